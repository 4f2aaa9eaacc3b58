"""What is learnt of a workbook before the real reader allocates anything.

That reader holds a sheet as a full rectangle, so one stray cell far away, one repeat count or one long shared string
can turn a small file into gigabytes. It also reads an error cell as a blank.
"""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError

Place = tuple[int, int]  # a row and a column, from 0


@dataclass
class Sheet:
    too_large: bool = False  # then the reader is given the workbook with this sheet emptied
    errors: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # where the reader does not report them


def unpacks_too_far() -> SplitPlotError:
    return SplitPlotError(
        f"The workbook unpacks to more than the limit of {_limits.UNPACKED_BYTES // 10**6} MB. Copy the sheet "
        "with the trial to a workbook of its own, or save it as CSV."
    )


def unpacked(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _limits.UNPACKED_BYTES:
            raise unpacks_too_far()
        if len({*archive.namelist()}) < len(archive.infolist()):
            raise zipfile.BadZipFile("two of its parts have one name")
        # Reading a part also proves its declared size: zipfile stops there and checks the checksum.
        return {part.filename: archive.open(part).read(part.file_size + 1) for part in archive.infolist()}


def packed(parts: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()
