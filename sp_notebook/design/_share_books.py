"""The marker of a list of assignments for a two-stage randomisation: version 5 of the field book."""

from __future__ import annotations

from urllib.parse import parse_qs, urlencode

import pandas as pd

from sp_notebook.design._design import Design
from sp_notebook.design._stages import MARKER, SHARES_VERSION

#: The columns that follow the roster's own.
SHARE, TREATED = "share", "treated"
_START = f"v{SHARES_VERSION} treated shares: "


def share_marker(design: Design) -> str:
    """It names the columns of the clusters and blocks. As a URL's query it has nothing like a delimiter."""
    return _START + urlencode({"whole_plot": design.whole_plot, "block": design.block}, doseq=True)


def read_share_book(frame: pd.DataFrame) -> Design | None:
    """The design that the table states, if it is such a list and still has the columns that it names."""
    text = str(frame[MARKER].iloc[0]).strip() if MARKER in frame and len(frame) else ""
    if not text.startswith(_START):
        return None
    stated = parse_qs(text.removeprefix(_START))
    cluster, block = stated.get("whole_plot", []), stated.get("block", [])
    if not cluster or not {*cluster, *block, SHARE, TREATED} <= {*frame.columns}:
        return None
    return Design(cluster, SHARE, TREATED, [name for name in block if frame[name].nunique() > 1])
