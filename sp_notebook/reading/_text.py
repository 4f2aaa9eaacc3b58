"""Delimited text to a grid of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter

from sp_notebook import _limits
from sp_notebook._errors import Notice, SplitPlotError, caution

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
]  # fmt: skip
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "mac_roman",
    "cp850",
    "cp932",
    "gb18030",
    "cp949",
]
_DELIMITERS = ["\t", ";", ",", "|"]


def decode(data: bytes, encoding: str | None, notices: list[Notice]) -> str:
    head = data[:4000]
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise SplitPlotError(f"There is no encoding '{encoding}'. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError:
        if encoding:
            raise SplitPlotError(
                f"The file is not {encoding} text. Save it again as CSV UTF-8, or give the right encoding."
            ) from None
        encoding = _code_page(data)
        text = data.decode(encoding, errors="replace")
        notices.append(
            caution(f"The file is not UTF-8, and was read as {encoding}. If letters in its labels look wrong, "
                    "save it as CSV UTF-8 or give its encoding.")
        )  # fmt: skip
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:4000]):
        raise SplitPlotError("This is not a table in a known format. Save it as CSV, xlsx, xls or ods.")
    return text


def _code_page(data: bytes) -> str:
    """Western European unless that reading is garbled; a few accents are too little to guess from."""
    from charset_normalizer import from_bytes

    words = list(dict.fromkeys(re.findall(rb"[^\s,;\"]*[\x80-\xff][^\s,;\"]*", data[:1_000_000])))[:2000]
    sample = b" ".join(words)
    western = sample.decode("cp1252", errors="replace")
    if not re.search(r"[^\x00-\x7f]{3}|\ufffd|[A-Za-z][‚ƒ„…†‡ˆ‰‹¹³¿¾¡][A-Za-z]", western):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _rows(text: str, delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+(?=\r?$)", "", text).replace("\t", " ")
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True))


def _sniff(text: str) -> str:
    """The delimiter that splits most lines into one number of cells. Ties go against the comma."""

    def regularity(delimiter: str) -> float:
        widths = [len(row) for row in _rows(text[:50_000], delimiter)[:200] if "".join(row).strip()]
        common = Counter(width for width in widths if width > 1).most_common(1)
        if not common:
            return 0.0
        split = sum(width > 1 for width in widths)
        return (common[0][1] + split) / (2 * len(widths))

    scores = {delimiter: regularity(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    if best < 0.5 and regularity(" ") > best:
        return " "
    return next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.9 * best)


def split(text: str, delimiter: str | None) -> tuple[list[list[str]], str]:
    """The grid, and the delimiter used."""
    if re.match(r"\s*(<[?!a-zA-Z]|[\[{]\s*[\[{\"]|%PDF)", text):
        raise SplitPlotError("This looks like HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    if hint := re.match(r'"?sep=(.)"?\r?(?=\n)', text):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise SplitPlotError(f"The delimiter must be one character, such as ',' or ';', not {delimiter!r}.")
    try:
        delimiter = delimiter or _sniff(text)
        lines = max(text.count("\n"), text.count("\r"))
        if lines + (0 if delimiter == " " else text.count(delimiter)) > _limits.FILE_CELLS:
            raise too_many_cells()
        rows = _rows(text, delimiter)
    except csv.Error:
        raise SplitPlotError(
            "A cell of the file runs on for too long, which usually means a quotation mark that is never "
            "closed. Correct it, or save the file again as CSV."
        ) from None
    if len(rows) < lines:
        usual = max(map(len, rows[:20]))
        for number, row in enumerate(rows, 1):
            if any("\n" in cell and cell.count(delimiter) >= max(2, usual - 1) for cell in row):
                raise SplitPlotError(
                    f"Row {number} opens a quotation mark that swallows the rows after it. Remove or close it."
                )
    return rows, delimiter


def too_many_cells() -> SplitPlotError:
    return SplitPlotError(
        f"The table spans more than the limit of {_limits.FILE_CELLS:,} cells or {_limits.FILE_COLUMNS:,} "
        "columns. Delete stray cells and unused columns, or load it with pandas and pass the DataFrame."
    )
