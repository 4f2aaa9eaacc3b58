"""The diagnostics."""

from __future__ import annotations

from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.display._blocks import Block, Callout, Heading
from sp_notebook.display._drawing import picture
from sp_notebook.display._verdicts import conclusion, verdict_table

_VERDICTS = {"warning": "Warning", "note": "Note", "ok": "Fine"}


def page(diagnosis: Diagnosis) -> list[Block]:
    table = verdict_table(diagnosis)
    tone = "warning" if (table["verdict"] == "warning").any() else "ok"
    rows = [row for verdict in _VERDICTS for row in table[table["verdict"] == verdict].itertuples()]
    return [
        Heading(f"Diagnostics for '{diagnosis.evidence.experiment.outcome}'", major=True),
        Callout(conclusion(diagnosis), tone, "Conclusion"),
        *(
            Callout(f"{row.finding} {row.advice}", row.verdict, f"{row.check}: {_VERDICTS[row.verdict].lower()}")
            for row in rows
        ),
        picture(diagnosis.evidence.experiment, "layout", "A map of the blocks, whole plots and sub-plot treatments"),
        picture(diagnosis.evidence, "checks", "Residual, quantile, additivity and influence plots"),
    ]
