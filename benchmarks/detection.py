"""How often detection reads public experiments rightly, with their rows as given and shuffled.

Run with the folders that hold the tables and their `designs.json`; by default `data` and `experiments` in `../shared`.
"""

import json
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

import sp_notebook as sp

INSIDE = ("sub_plot_factors", "strip_factors", "sub_sub_plot_factors", "repeated")
SHUFFLES = 3


def treatments(design: sp.Design) -> frozenset[str]:
    return frozenset(name for role in ("whole_plot_factors", *INSIDE) for name in getattr(design, role))


def stages(frame: pd.DataFrame, design: sp.Design) -> set[Any]:
    """Each size of unit, as the way it groups the rows, so that other ids for the same plots count as equal."""
    block = design.site + design.block
    plot = block + design.whole_plot
    units = {"block": block, "crossed": design.crossed_block, "plot": plot, "site": design.site}
    lone_time = len(treatments(design) - {*design.whole_plot_factors}) == 1
    units["sub"] = plot + design.sub_plot_factors + design.repeated * lone_time
    units["strip"] = (block + design.strip_factors) * bool(design.strip_factors)
    grouped = (frame.groupby([*{*own}], sort=False, dropna=False).ngroup() for own in units.values() if own)
    return {tuple(codes) for codes in grouped} - {tuple(range(len(frame)))}


def verdict(frame: pd.DataFrame, roles: dict[str, Any] | None) -> dict[str, Any]:
    """A table without documented roles has no two-stage design."""
    found = sp.detect(frame)
    if roles is None:
        return {"status": found.status, "wrongly found": found.status == "found" and found.kind == "split-plot"}
    truth = sp.Design(**roles)
    same = [treatments(design) == treatments(truth) for design in found.candidates] or [False]
    right = [ok and stages(frame, own) == stages(frame, truth) for ok, own in zip(same, found.candidates, strict=False)]
    return {
        "status": found.status,
        "wrongly found": found.status == "found" and not right[0],
        "treatments": same[0],
        "stages": any(right[:1]),
        "listed": any(right),
    }


def main(folders: list[Path]) -> None:
    rows = []
    for folder in folders:
        for name, about in json.loads((folder / "designs.json").read_text()).items():
            frame = sp.read_table(folder / f"{name}.csv")
            for seed in range(SHUFFLES + 1):
                own = frame.sample(frac=1, random_state=seed) if seed else frame
                rows.append(
                    {"table": name, "rows": "shuffled" if seed else "as given", **verdict(own, about["design"])}
                )
    table = pd.DataFrame(rows)
    print("| rows | treatments right | stages right too | right design listed | wrongly found | statuses |")
    print("|---|---|---|---|---|---|")
    for order, own in table.groupby("rows"):
        known = own.dropna()
        shares = (
            f"{known[c].sum()} of {len(known)} ({known[c].mean():.0%})" for c in ("treatments", "stages", "listed")
        )
        statuses = ", ".join(f"{count} {status}" for status, count in Counter(own["status"]).most_common())
        print(f"| {order} | {' | '.join(shares)} | {own['wrongly found'].sum()} of {len(own)} | {statuses} |")
    for what in ("treatments", "stages", "listed"):
        print(f"\nMissed, {what}:", ", ".join(table.loc[table[what].eq(False), "table"].unique()) or "none")
    print("\nWrongly found:", ", ".join(table.loc[table["wrongly found"], "table"].unique()) or "none")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    shared = Path(__file__).parents[2] / "shared"
    main([Path(name) for name in sys.argv[1:]] or [shared / "data", shared / "experiments"])
