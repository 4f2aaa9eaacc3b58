"""Every assignment of a small 2×2 design, written out with no help from the package."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd

SIGNS = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1], [1, -1, -1, 1]])


def _indicators(size, ones):
    return [np.isin(np.arange(size), chosen) for chosen in combinations(range(size), ones)]


def split_plot(plots, units, high_plots, high_units):
    """(assignments, plots, units): each unit's treatment, 0 to 3."""
    a = np.array(_indicators(plots, high_plots))[:, None, :, None]
    b = np.array(list(product(_indicators(units, high_units), repeat=plots)))
    return (2 * a + b).reshape(-1, plots, units)


def completely_randomized(plots, units, high_plots, high_units):
    one = split_plot(plots, units, high_plots, high_units)[0].ravel()
    return np.array(sorted(set(permutations(one)))).reshape(-1, plots, units)


def observed(values, assignments):
    return np.take_along_axis(values[None], assignments[..., None], -1)[..., 0]


def estimates(values, assignments):
    y = observed(values, assignments)
    means = [(y * (assignments == t)).sum((1, 2)) / (assignments == t).sum((1, 2)) for t in range(4)]
    return np.transpose(means) @ SIGNS.T / 2


def table(values, assignment):
    plot, y = np.indices(assignment.shape)[0], observed(values, assignment[None])[0]
    columns = {"plot": plot, "A": assignment // 2, "B": assignment % 2, "y": y}
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()})
