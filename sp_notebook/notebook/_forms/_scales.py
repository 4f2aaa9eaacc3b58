"""The scale that each trait is tested on: chosen by hand, or in one click where the checks suggest one."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets

from sp_notebook._words import quoted
from sp_notebook.api._results_front import Suggestion
from sp_notebook.display._blocks import Callout
from sp_notebook.display._scales import SCALE_NAMES
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Panel, field, offer, reveal, row

_SCALES = [("As measured", None), *((text.capitalize(), name) for name, text in SCALE_NAMES.items())]
_MOST_BUTTONS = 4  # past this many suggestions, one button takes them all


class Scales:
    """`controls` go among the options, and `suggested` where it will be seen."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._changes = on_change, _parts.Changes()
        self._transforms: dict[str, str] = {}
        self._totals: dict[str, float] = {}
        self._trait = field(widgets.Dropdown, "For the trait", "17em")
        self._scale = field(widgets.Dropdown, "Test on which scale?", "15em", options=_SCALES)
        self._changes.watch(self._show_scale, self._trait)
        self._changes.watch(self._choose, self._scale)
        self._why, self._buttons = Panel(), row()
        self.controls = [self._trait, self._scale]
        self.suggested = widgets.VBox([self._why, self._buttons])

    def arguments(self) -> dict[str, Any]:
        """Mappings by trait."""
        return {name: dict(own) for name, own in (("transform", self._transforms), ("total", self._totals)) if own}

    def forget(self) -> None:
        self._transforms, self._totals = {}, {}

    def offer_traits(self, names: Sequence[str]) -> None:
        with self._changes.muted():
            offer(self._trait, ((name, name) for name in names), self._trait.value)
        reveal(self._trait, len(names) > 1)
        self._show_scale()

    def suggest(self, suggestions: Sequence[Suggestion]) -> None:
        for old in self._buttons.children:
            old.close()
        text = (
            f"The checks suggest another scale for {quoted(found.trait for found in suggestions)}; the Diagnostics tab "
            "says why. Means are still shown on the scale of your data."
        )
        self._why.show(*[Callout(text, "warning")] * bool(suggestions))
        groups = {f"Use the {SCALE_NAMES[found.transform]} scale for '{found.trait}'": [found] for found in suggestions}
        if len(groups) > _MOST_BUTTONS:
            groups = {f"Use the suggested scale for all {len(groups)}": list(suggestions)}
        self._buttons.children = [_parts.button(label, partial(self._take, own)) for label, own in groups.items()]

    def _show_scale(self) -> None:
        with self._changes.muted():
            offer(self._scale, _SCALES, self._transforms.get(self._trait.value))

    def _choose(self) -> None:
        self._take([Suggestion(self._trait.value, self._scale.value, None)])

    def _take(self, choices: Iterable[Suggestion]) -> None:
        for trait, transform, total in choices:
            self._transforms.pop(trait, None)
            if transform:
                self._transforms[trait] = transform
            if total:
                self._totals[trait] = total
            elif transform not in ("logit", "arcsine"):
                self._totals.pop(trait, None)
        self._show_scale()
        self._on_change()
