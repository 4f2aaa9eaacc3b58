"""The outcome as it was measured, and as a fit takes it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.design._scale import AS_MEASURED, Scale


@dataclass(frozen=True, eq=False)
class Response:
    """Arrays have a value for each row of the table, and NaN where it has no outcome that can be used."""

    name: str
    raw: Array
    scale: Scale = AS_MEASURED
    totals: Array | None = None  # what each is out of

    @cached_property
    def shown(self) -> Array:
        """The outcome on the user's scale, which with a total is the share."""
        return self.raw if self.totals is None else ratio(self.raw, self.totals, np.nan)

    @cached_property
    def analysed(self) -> Array:
        """The outcome on the scale that is tested."""
        return self.scale.forward(self.raw, self.totals)

    @cached_property
    def _range(self) -> tuple[float, float]:
        return float(np.fmin.reduce(self.analysed)), float(np.fmax.reduce(self.analysed))

    @property
    def offset(self) -> float:
        """The middle of the range. Fits take the outcome less this, so that a large common value costs no precision."""
        return 0.0 if self.scale.family else self._range[0] / 2 + self._range[1] / 2

    @property
    def spread(self) -> float:
        """Half the range."""
        return self._range[1] / 2 - self._range[0] / 2

    @property
    def noise(self) -> float:
        """The rounding error to expect in a mean."""
        return 2 * np.finfo(float).eps * abs(self.offset) + 1e-12 * self.spread

    @cached_property
    def binary(self) -> bool:
        """Whether it is a yes/no outcome, analysed as 0 and 1 or as a proportion."""
        if self.scale.family:
            return self.scale.family.bounded and self.scale.total is None
        if self._range != (0, 1) or self.scale.transform:
            return False
        return bool(((self.shown == 0) | (self.shown == 1) | np.isnan(self.shown)).all())
