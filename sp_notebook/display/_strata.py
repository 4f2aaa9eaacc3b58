"""The names of strata. Records know a stratum by its key, which public tables also show."""

from __future__ import annotations

from dataclasses import dataclass

from sp_notebook.design._units import CROSSING
from sp_notebook.text._language import catalogue
from sp_notebook.text._message import say


@dataclass(frozen=True)
class StratumName:
    """Prints in the current language, such as 'whole-plot × time'."""

    key: str
    columns: tuple[str, ...] = ()  # those that name units which the user gave; they stay as typed
    capital: bool = False

    def __str__(self) -> str:
        names = []
        for place, part in enumerate(self.key.split(CROSSING)):
            if part in self.columns or f"stratum.{part}" not in catalogue("en"):
                names.append(part)
            else:
                name = say(f"stratum.{part}")
                names.append(name.capitalize() if self.capital and place == 0 else name)
        return CROSSING.join(names)
