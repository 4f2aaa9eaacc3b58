"""The result of `Result.compliers`."""

from __future__ import annotations

from functools import cached_property

import pandas as pd

from sp_notebook.analysis._compliers import Compliers
from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.display.notices._uptake import weak_uptake
from sp_notebook.display.words import _spillovers


class ComplierEffects(Shown[Compliers]):
    """The effects on those who took up the offer because it was made, by the randomisation-based method.

    `table` has the rows and columns of `spillovers`, and `uptake`, the same contrast on uptake. Its intervals are
    Fieller's, and run from -inf to inf where uptake hardly moved.
    """

    table = FromRecord[pd.DataFrame]()

    @cached_property
    def uptake(self) -> pd.DataFrame:
        """arm, share, treated, uptake, people: how many took it up, among the treated and the untreated of each arm."""
        return self._record.uptake_by_arm.copy()

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What must hold beyond the randomisation."""
        return tuple(map(str, _spillovers.ASSUMPTIONS))

    @property
    def notices(self) -> tuple[str, ...]:
        """The warning that uptake hardly moved, if it did so anywhere."""
        return tuple(weak_uptake(self._record))
