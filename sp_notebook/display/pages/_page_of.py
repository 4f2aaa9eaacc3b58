"""The page of any record."""

from collections.abc import Callable
from typing import Any

from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._comparisons import ComparisonSet
from sp_notebook.analysis._compliers import Compliers
from sp_notebook.analysis._curves import DoseResponse
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.analysis._side_by_side import SideBySide
from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.checks._coverage import Replayed
from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._randomization import Rerandomized
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.detection._detected import Detected
from sp_notebook.display._blocks import Block
from sp_notebook.display._records import Report, Traits
from sp_notebook.display.pages import (
    _analysis,
    _comparisons,
    _coverage,
    _curves,
    _detection,
    _diagnostics,
    _models,
    _optimal_design,
    _plan,
    _randomization,
    _regression,
    _share_plan,
    _side_by_side,
    _site_plan,
    _sites,
    _spillovers,
    _theory,
    _traits,
)
from sp_notebook.planning._optimal_design import FoundDesign
from sp_notebook.planning._plan import Planned
from sp_notebook.planning._share_plan import SharePlanned
from sp_notebook.planning._site_plan import SitesPlanned
from sp_notebook.theory._potential_outcomes import Population
from sp_notebook.theory._study import Rates, Study

_PAGES: dict[type, Callable[[Any], list[Block]]] = {
    Detected: _detection.page,
    Report: _analysis.page,
    Traits: _traits.page,
    Answer: _models.mixed_model,
    AnovaTable: _models.anova,
    ComparisonSet: _comparisons.page,
    DoseResponse: _curves.page,
    SideBySide: _side_by_side.page,
    Rerandomized: _randomization.page,
    Diagnosis: _diagnostics.page,
    RegressionDiagnosis: _diagnostics.regression_page,
    Rates: _coverage.coverage,
    Study: _coverage.study,
    Replayed: _coverage.design_coverage,
    Population: _theory.page,
    SiteVariation: _sites.page,
    SitesPlanned: _site_plan.page,
    Planned: _plan.page,
    SharePlanned: _share_plan.page,
    Compliers: _spillovers.compliers_page,
    FoundDesign: _optimal_design.page,
    RegressionAnalysis: _regression.page,
}


def page_of(record: Any) -> list[Block]:
    return next(_PAGES[kind] for kind in type(record).__mro__ if kind in _PAGES)(record)
