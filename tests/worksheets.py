"""Simulated experiments without full replication."""

from itertools import product

import numpy as np
import pandas as pd


def factorial(whole, inside, seed=0, **generators):
    """Two levels of each letter, with one whole plot for each combination of `whole`. E="ABC" sets a further factor."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(product([-1, 1], repeat=len(whole + inside)), columns=[*whole, *inside])
    frame = frame.assign(**{name: frame[list(letters)].prod(axis=1) for name, letters in generators.items()})
    frame.insert(0, "plot", frame.index // 2 ** len(inside) + 1)
    noise = rng.normal(size=len(frame))[frame["plot"] - 1] + rng.normal(0, 0.5, len(frame))
    return frame.assign(y=(20 + 4 * frame[whole[0]] + 2 * frame[inside[0]] + noise).round(2))


def surface(seed=0):
    """A dome over temperature, set for each of eight whole plots, and speed."""
    rng = np.random.default_rng(seed)
    plot, speed = np.repeat(np.arange(8), 3), np.tile([20, 35, 50], 8)
    temp = np.array([150, 150, 175, 175, 175, 200, 200, 175])[plot]
    y = 60 - (temp - 182) ** 2 / 100 - (speed - 31) ** 2 / 40 + (temp - 175) * (speed - 35) / 200
    noise = rng.normal(size=8)[plot] + rng.normal(0, 0.5, len(plot))
    return pd.DataFrame({"plot": plot + 1, "temp": temp, "speed": speed, "y": (y + noise).round(2)})
