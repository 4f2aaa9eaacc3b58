"""Texts that stand where a measurement should, each with its cause and its remedy."""

import re

from sp_notebook.reading._cells import Cells
from sp_notebook.reading._levels import are_measurements
from sp_notebook.reading._numbers import looks_numeric
from sp_notebook.text._message import Message

#: What stands in a workbook's cell whose value is not known, so that it stops only an analysis that needs it.
UNCALCULATED, MERGED = "#UNCALCULATED", "#MERGED"
RECALCULATE = Message("misfit.recalculate")

_NUMBER = r"[+\-−]?[0-9]+(?:[.,][0-9]+)*"
#: How each kind is written, by its key in the catalogues' section 'misfit'.
_FORMS = {
    "formula": UNCALCULATED,
    "merged": MERGED,
    "date": r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9:.]+)?|[0-9]{1,2}[/.][0-9]{1,2}[/.][0-9]{2}(?:[0-9]{2})?"
    r"|[0-9]{1,2}[-. ]+(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    "time": r"(?:-?[0-9]+ days?,? )?\+?[0-9]+:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)?|-?PT[0-9][0-9HMS.]*"
    r"|[0-9]+ ?(?:h|min) ?[0-9]+ ?(?:m|min|s)?",
    "spread": rf"{_NUMBER} ?(?:±|\+/?-) ?{_NUMBER}.{{0,5}}|{_NUMBER} ?\({_NUMBER}\)",
    "percentage": rf"{_NUMBER} ?%",
    "limit": rf"[<>≤≥] ?{_NUMBER}",
    "unit": rf"{_NUMBER} [^\W\d_]\S{{0,9}}",
    "grouping": r"[0-9]+(?:[,' _][0-9]{2,4}){2,}(?:\.[0-9]+)?|[0-9]+(?:[,' _][0-9]{2,4})+\.[0-9]+"
    r"|[0-9]+[' _][0-9]{3,4}",
}
_WITH_DECIMALS = re.compile(r"[<>≤≥ ]*[+\-−]?[0-9]+[.,][0-9]")


def is_misfit(text: str) -> bool:
    """Whether a text that is no number was likely meant as a measurement."""
    return misfit(text) is not None


def misfit(text: str) -> Message | None:
    """What such a text is and how to mend it, to follow 'row 5 holds'."""
    kind = next((kind for kind, form in _FORMS.items() if re.fullmatch(form, text, re.I)), None)
    return Message(f"misfit.{kind}", text=text, recalculate=RECALCULATE) if kind else None


def first_misfit(cells: Cells) -> int | None:
    """In a column of measurements that are mostly written as misfits, the first row with one."""
    texts = cells.texts[1:200]
    misfits = [bool(_WITH_DECIMALS.match(text)) and is_misfit(text) and not looks_numeric(text) for text in texts]
    if 2 * sum(misfits) < max(1, len(texts)) or not are_measurements(cells.labels):
        return None
    return int((cells.codes == 1 + misfits.index(True)).argmax())
