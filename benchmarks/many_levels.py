"""The time of Tukey's letters for 200 varieties, and the level and power of Scott–Knott. All data are simulated."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from timing import heading, report, seconds

import sp_notebook as sp
from sp_notebook.inference._multiplicity import scott_knott

DRAWS = 4_000


def tukey() -> None:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(product(range(3), range(3), range(200)), columns=["block", "irrigation", "variety"])
    frame["y"] = 3 * rng.normal(size=200)[frame["variety"]] + rng.normal(size=len(frame))
    frame["y"] += rng.normal(size=(3, 3))[frame["block"], frame["irrigation"]]
    roles = {"whole_plot_factors": "irrigation", "sub_plot_factors": "variety", "block": "block"}
    for name, table in (("balanced", frame), ("5 plots lost", frame.drop(rng.choice(len(frame), 5, replace=False)))):
        result = sp.analyze(table, outcome="y", whole_plot=["block", "irrigation"], **roles, method="classical")

        def letters(by: str | None, result: sp.Result = result) -> object:
            return result.compare("variety", by=by, adjust="tukey", letters=True).letters

        times = seconds(partial(letters, "irrigation"), partial(letters, None), rounds=3)
        report(f"Tukey's letters for 200 varieties within 3 irrigations, against once ({name})", *times, within=3.3)


def level_and_power() -> None:
    """Each mean has a standard error of 1, and the error has the degrees of freedom of four blocks."""
    rng = np.random.default_rng(0)
    print("\n| means | any cut, all equal | any cut, halves 4 standard errors apart | a cut inside a half, 10 apart |")
    print("|---|---|---|---|")
    for count in (4, 10, 30, 200):
        df, upper = 3 * (count - 1), np.arange(count) < count // 2
        rates = []
        for gap, true_groups in ((0, 1), (4, 1), (10, 2)):
            means, variances = gap * upper + rng.normal(size=(DRAWS, count)), rng.chisquare(df, DRAWS) / df
            found = [len(scott_knott(*drawn, df, 0.05)) for drawn in zip(means, variances, strict=True)]
            rates.append(f"{np.mean(np.array(found) > true_groups):.1%}")
        print(f"| {count} | {' | '.join(rates)} |")


if __name__ == "__main__":
    heading()
    tukey()
    level_and_power()
