"""The report of a regression: the page, and the tables at full precision."""

from __future__ import annotations

import pandas as pd

from sp_notebook._version import __version__
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.display import _regression_words as words
from sp_notebook.display.formats._export import Document, about_sheet
from sp_notebook.display.pages import _regression
from sp_notebook.display.report._documents import to_repeat


def document(fitted: RegressionAnalysis) -> Document:
    return Document(
        words.title(fitted),
        lambda: _regression.report(fitted, words.methods_paragraph(fitted, __version__)),
        lambda: _sheets(fitted),
        code=lambda: to_repeat(words.code(fitted)),
    )


def _sheets(fitted: RegressionAnalysis) -> dict[str, pd.DataFrame]:
    about = [
        ("outcome", fitted.response.name),
        *(("notice", str(notice)) for notice in words.notices(fitted)),
        ("methods", words.methods_paragraph(fitted, __version__)),
        ("code", words.code(fitted)),
    ]
    extremes = {} if fitted.lacks_fit else fitted.extremes
    return {
        **{name: getattr(fitted, name) for name in ("coefficients", "coded", "tests", "strata", "aliases")},
        **{f"{goal} setting": fitted.prediction_at(point) for goal, point in extremes.items()},
        **({} if fitted.lack_of_fit.empty else {"lack of fit": fitted.lack_of_fit}),
        "residuals": fitted.residuals.reset_index(names="row"),
        "about": about_sheet(about),
    }
