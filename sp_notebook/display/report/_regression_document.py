"""The report of a regression: the page, and the tables at full precision."""

from __future__ import annotations

import pandas as pd

from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.display.formats._export import Document, about_sheet
from sp_notebook.display.notices._regression import notices_of_regression
from sp_notebook.display.report import _regression_chapter
from sp_notebook.display.report._documents import to_repeat
from sp_notebook.display.words import _regression as words
from sp_notebook.text._message import paragraph


def document(fitted: RegressionAnalysis) -> Document:
    return Document(
        _regression_chapter.title(fitted),
        lambda: _regression_chapter.chapter(fitted),
        lambda: _sheets(fitted),
        code=lambda: to_repeat(words.code(fitted)),
    )


def _sheets(fitted: RegressionAnalysis) -> dict[str, pd.DataFrame]:
    about = [
        ("outcome", fitted.response.name),
        *(("notice", str(notice)) for notice in notices_of_regression(fitted)),
        ("methods", paragraph(_regression_chapter.methods(fitted))),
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
