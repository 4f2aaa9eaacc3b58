"""The results of a sample of sites."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.display._drawing import draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Sites(Shown[SiteVariation]):
    """How far each effect varies between random sites.

    `table` has term, contrast, estimate, conf_low, conf_high, site_sd, and pred_low and pred_high for a new site.
    `effects` has term, contrast, site and estimate, and `means` each treatment's mean at each site. If `predicted`,
    they are the mixed model's predictions (BLUP). Otherwise they are as observed, with the plots' own error.
    """

    table = FromRecord[pd.DataFrame]()
    effects = FromRecord[pd.DataFrame]()
    means = FromRecord[pd.DataFrame]()
    predicted = FromRecord[bool]()

    def plot(self, term: str | None = None, ax: Axes | None = None) -> Figure:
        """One difference of each factor at each site, or the first 12 effects of a `term`. Given `ax`, only one."""
        return draw(self._record, "sites", term, ax)
