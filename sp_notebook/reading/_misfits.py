"""Texts that stand where a measurement should, each with its cause and its remedy."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from sp_notebook._errors import Notice, caution
from sp_notebook.reading._cells import Cells
from sp_notebook.reading._levels import are_measurements
from sp_notebook.reading._numbers import looks_numeric

#: What stands in a workbook's cell whose value is not known, so that it stops only an analysis that needs it.
UNCALCULATED, MERGED = "#UNCALCULATED", "#MERGED"
RECALCULATE = "Open the workbook in Excel or LibreOffice, recalculate it (Ctrl+Shift+F9 in LibreOffice), and save it."

_NUMBER = r"[+\-−]?[0-9]+(?:[.,][0-9]+)*"
_CAUSES = {
    UNCALCULATED: f"a formula that was saved without its value. {RECALCULATE}",
    MERGED: "a cell that is merged with the one above. Unmerge them, and give each row its own value or a blank.",
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9:.]+)?|[0-9]{1,2}[/.][0-9]{1,2}[/.][0-9]{2}(?:[0-9]{2})?"
    r"|[0-9]{1,2}[-. ]+(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)": (
        "a date: '{}'. A spreadsheet can turn a number such as 12.8 into a date as it is typed. Give the column a "
        "number format and type the value again, or work out the days from a starting date."
    ),
    r"(?:-?[0-9]+ days?,? )?\+?[0-9]+:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)?|-?PT[0-9][0-9HMS.]*"
    r"|[0-9]+ ?(?:h|min) ?[0-9]+ ?(?:m|min|s)?": (
        "a time or a duration: '{}'. Write it as a number in one unit, such as minutes. In a spreadsheet, multiply "
        "it by 1440 and give the result a number format."
    ),
    rf"{_NUMBER} ?(?:±|\+/?-) ?{_NUMBER}.{{0,5}}|{_NUMBER} ?\({_NUMBER}\)": (
        "a number with its spread: '{}'. Give each plot's own value alone, not a mean with its error."
    ),
    rf"{_NUMBER} ?%": (
        "a percentage: '{}'. Write all of the column's numbers on one scale, with no % sign, since a bare 0.5 could "
        "be 0.5% or 50%."
    ),
    rf"[<>≤≥] ?{_NUMBER}": "a limit, not a value: '{}'. Put the number that should stand for it, or leave it blank.",
    rf"{_NUMBER} [^\W\d_]\S{{0,9}}": (
        "a number with a unit or a remark: '{}'. Write the column's numbers in one unit, with nothing after them."
    ),
    r"[0-9]+(?:[,' _][0-9]{2,4}){2,}(?:\.[0-9]+)?|[0-9]+(?:[,' _][0-9]{2,4})+\.[0-9]+|[0-9]+[' _][0-9]{3,4}": (
        "digits that are grouped in an unusual way: '{}'. Write the number with no separator but the decimal mark."
    ),
}
_WITH_DECIMALS = re.compile(r"[<>≤≥ ]*[+\-−]?[0-9]+[.,][0-9]")


def is_misfit(text: str) -> bool:
    """Whether a text that is no number was likely meant as a measurement."""
    return misfit(text) is not None


def misfit(text: str) -> str | None:
    """What such a text is and how to mend it, to follow 'row 5 holds'."""
    return next((cause.format(text) for form, cause in _CAUSES.items() if re.fullmatch(form, text, re.I)), None)


def misfit_notice(name: str, cells: Cells, cell: Callable[[int], str]) -> list[Notice]:
    """A caution for measurements that stay text, lest another column become the outcome unnoticed."""
    texts = cells.texts[1:200]
    misfits = [bool(_WITH_DECIMALS.match(text)) and is_misfit(text) and not looks_numeric(text) for text in texts]
    if 2 * sum(misfits) < max(1, len(texts)) or not are_measurements(cells.labels):
        return []
    row = int(np.argmax(cells.codes == 1 + misfits.index(True)))
    return [caution(f"'{name}' was not read as numbers, since {cell(row)} holds {misfit(cells[row])}")]
