"""`read_table` against pandas and python-calamine, and how its cost grows. All tables are simulated.

Memory is the rise in a fresh process's peak, since both peers allocate where tracemalloc cannot see. That needs Linux.
"""

import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter
from python_calamine import CalamineWorkbook
from timing import heading, report, seconds

import sp_notebook as sp

ROWS, COLUMNS = 100_000, 20
PEAK = """
import sys
from pathlib import Path
import reading_speed
def kilobytes(name):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(name))
job = getattr(reading_speed, sys.argv[1])
job(sys.argv[3])
Path("/proc/self/clear_refs").write_text("5")
before = kilobytes("VmRSS")
job(sys.argv[2])
print((kilobytes("VmHWM") - before) / 1000)
"""


def table(rows: int = ROWS, columns: int = COLUMNS) -> pd.DataFrame:
    """A block, a plot, two treatments as words, and measurements."""
    rng, row = np.random.default_rng(0), np.arange(rows)
    design = {
        "block": row // 8 + 1,
        "plot": row // 4 + 1,
        "irrigation": np.array(["dry", "wet"])[row // 4 % 2],
        "variety": np.array(["Alba", "Bora", "Cora", "Dana"])[row % 4],
    }
    return pd.DataFrame(design | {f"trait{n}": rng.normal(50, 10, rows).round(2) for n in range(columns - 4)})


def with_ids_and_gaps(frame: pd.DataFrame) -> pd.DataFrame:
    traits = frame.filter(like="trait")
    traits = traits.mask(np.random.default_rng(0).random(traits.shape) < 0.05)
    return frame.assign(plot=[f"U{row}" for row in range(len(frame))], **traits)


def write(frame: pd.DataFrame, path: Path) -> Path:
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for row, values in enumerate([list(frame), *frame.to_numpy().tolist()]):
                sheet.write_row(row, 0, values)
    elif path.suffix == ".txt":
        path.write_text("Field trial\n\n" + frame.to_csv(index=False, sep=";", decimal=","))
    else:
        frame.to_csv(path, index=False)
    return path


def ours(path: Path) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.ReadingNotice)
        return sp.read_table(path)


def refused(path: Path) -> None:
    with suppress(sp.SplitPlotError):
        ours(path)


def peer(path: Path) -> object:
    if Path(path).suffix == ".xlsx":
        return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    return pd.read_csv(path, sep=";", decimal=",", skiprows=2) if Path(path).suffix == ".txt" else pd.read_csv(path)


def megabytes(job: str, path: Path) -> float:
    """A small file of the same kind is read first, so that imports do not count."""
    if sys.platform != "linux":
        return np.nan
    small = write(table(600, 6), path.with_stem("small"))
    command = [sys.executable, "-c", PEAK, job, path, small]
    return float(subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, check=True).stdout)


def compare(what: str, first: tuple[str, Path], second: tuple[str, Path], time: float, memory: float = 0) -> None:
    jobs = [partial(globals()[job], path) for job, path in (first, second)]
    report(what, *seconds(*jobs, rounds=3 if first[1].suffix == ".xlsx" else 31), within=time)
    if memory:
        report(f"{what}: memory", megabytes(*first), megabytes(*second), within=memory, unit="MB")


def main(folder: Path) -> None:
    heading()
    kinds = {
        "csv": ("Tidy CSV", "read_csv", 2, 3),
        "txt": ("Title, semicolons and decimal commas", "read_csv told so", 5, 0),
        "xlsx": ("xlsx", "python-calamine", 1.5, 0),
    }
    for ending in sys.argv[1:] or kinds:
        kind, other, *targets = kinds[ending]
        full = write(table(), folder / f"full.{ending}")
        pd.testing.assert_frame_equal(ours(full), table())
        compare(f"{kind}, {ROWS:,} × {COLUMNS}, against {other}", ("ours", full), ("peer", full), *targets)
        if ending != "txt":
            short = write(table(ROWS // 10), folder / f"short.{ending}")
            broad = write(table(ROWS // 10, 10 * COLUMNS), folder / f"broad.{ending}")
            compare(f"{kind}, 10 times the rows", ("ours", full), ("ours", short), 13, 13)
            compare(f"{kind}, 10 times the columns", ("ours", broad), ("ours", short), 13, 13)
        if ending == "csv":
            gaps = write(with_ids_and_gaps(table()), folder / "gaps.csv")
            compare("CSV with a text id for each row and 5% gaps, against read_csv", ("ours", gaps), ("peer", gaps), 2)
            (large := folder / "large.csv").write_bytes(b"1 2 3 4 5 6 7 8 9 0\n" * 4_900_000)
            compare("Refusing 98 MB, against reading the tidy CSV", ("refused", large), ("peer", full), 3, 3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
