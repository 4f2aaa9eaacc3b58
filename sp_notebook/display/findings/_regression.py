"""What a regression found, in sentences that are worked out from its predictions."""

from __future__ import annotations

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.display.words._regression import setting_text, with_rivals
from sp_notebook.model._terms import NamedTerm, term_name
from sp_notebook.text._words import confidence, figure, listed, p_phrase, quoted

_STEPS = 401
_MOST_LEVELS = 4  # at which a sentence gives an effect


def findings(fitted: RegressionAnalysis, most: int = 8) -> list[str]:
    """The terms with evidence, largest first. A factor's own term also has it if the factor's two ends differ."""
    model, tied = fitted.model, fitted.region.ties.names
    p_values = dict(zip(model.terms, fitted.tests["p_value"], strict=True))
    sizes = {term: np.abs(fitted.fit.sizes[model.columns_of(term)]).max() for term in model.terms}
    for name in fitted.named_in_settings:
        if fitted.runs.settings[name].width == 1 and name not in fitted.rivals and ((name,) in sizes or name in tied):
            change = fitted.change(name)
            if name in tied or change.p_value[0] < fitted.alpha:
                p_values[name,] = change.p_value[0]
                sizes[name,] = max(sizes.get((name,), 0), abs(change.estimate[0]) / 2 if name in tied else 0)
    blends = [(name,) for name in tied if p_values.get((name,), np.nan) >= fitted.alpha]  # told even if unclear
    active = [
        term for term in sorted(sizes, key=lambda t: -sizes[t]) if p_values[term] < fitted.alpha or term in blends
    ]
    out, curved = [], set()
    for term in active[:most]:
        name = term_name(term)
        if name in fitted.rivals:
            text = f"One or more of {with_rivals(fitted, name)} is active, and these runs cannot say which"
        elif len({*term}) > 1:
            text = _interaction(fitted, term)
        elif len(term) > 1:
            text = f"There is also evidence for '{name}'" if term[0] in curved else _curve(fitted, term[0])
            curved.add(term[0])
        elif fitted.runs.settings[name].width > 1:
            text = f"'{fitted.response.name}' differs between the levels of '{name}'"
        else:
            text = _change(fitted, name)
        out.append(f"{text} ({p_phrase(p_values[term])}).")
    if active[most:]:
        out.append(f"There is also evidence for {quoted(with_rivals(fitted, term_name(t)) for t in active[most:])}.")
    if quiet := [term for term, p_value in p_values.items() if p_value >= fitted.alpha and term not in blends]:
        names = [
            f"a difference between the ends of '{t[0]}'" if t[0] in curved and not t[1:] else f"'{term_name(t)}'"
            for t in quiet
        ]
        which = listed(names) if len(quiet) <= 3 else f"{len(quiet)} {'other terms' if active else 'terms'}"
        out.append(f"There is no clear evidence for {which}, which does not show that there is no effect.")
    return out or ["No term can be tested."]


def _spoken(fitted: RegressionAnalysis, name: str, value: float) -> str:
    setting = fitted.runs.settings[name]
    tried = np.flatnonzero(setting.values == value)
    return setting.factor.spoken[tried[0]] if len(tried) else setting_text(setting, value)


def _taking(fitted: RegressionAnalysis, name: str) -> str:
    """'a' from 1 to 2, and any factor that must move with it."""
    first, *others = (
        f"'{own}' from {_spoken(fitted, own, low)} to {_spoken(fitted, own, high)}"
        for own, (low, high) in fitted.along(name)[0].items()
    )
    return f"{first} (with {listed(others)})" if others else first


def _on_average(fitted: RegressionAnalysis, name: str) -> str:
    moving = {*fitted.along(name)[0]}
    interacts = any(moving & {*term} and {*term} - moving for term in fitted.model.terms)
    return " on average" if interacts else ""


def _change(fitted: RegressionAnalysis, name: str) -> str:
    found, outcome = fitted.change(name).columns(fitted.alpha), fitted.response.name
    change, bounds = found["estimate"][0], np.array([found["conf_low"][0], found["conf_high"][0]])
    interval, average = f"{confidence(fitted.alpha)} interval", _on_average(fitted, name)
    if not found["p_value"][0] < fitted.alpha:
        ends = "" if np.isnan(bounds).any() else f", {interval} {' to '.join(map(figure, bounds))}"
        text = f"Taking {_taking(fitted, name)} makes no clear difference to '{outcome}'{average}{ends}"
        return text if name in fitted.region.ties.names else f"{text}, but there is a slope at the centre of the range"
    return (
        f"Taking {_taking(fitted, name)} {'raises' if change > 0 else 'lowers'} '{outcome}' by {figure(abs(change))}"
        f"{average}, {interval} {' to '.join(map(figure, sorted(np.abs(bounds))))}"
    )


def _signs(values: Array, heights: Array) -> Array:
    return np.sign(values) * (np.abs(values) > 1e-12 * np.abs(heights).max())


def _curve(fitted: RegressionAnalysis, name: str) -> str:
    path, rows = fitted.along(name, _STEPS)
    heights = rows[:, 1:] @ fitted.fit.coefficients[1:]
    bends = {*_signs(np.diff(heights, 2), heights)} - {0}
    way = "curves both ways" if len(bends) > 1 else "curves"
    if len(bends) == 1:
        way += " upwards" if 1 in bends else " downwards"
    text = f"'{fitted.response.name}' {way} along '{name}'{_on_average(fitted, name)}"
    slopes = _signs(np.diff(heights), heights)
    moving = np.flatnonzero(slopes)
    turns = [
        f"a {'peak' if slopes[at] < 0 else 'trough'} near {setting_text(fitted.runs.settings[name], path[name][at])}"
        for at in moving[1:][np.diff(slopes[moving]) != 0]
    ]
    return f"{text}, with {listed(turns)}" if turns and not fitted.lacks_fit else text


def _interaction(fitted: RegressionAnalysis, term: NamedTerm) -> str:
    """For two factors, what the one does at each level or end of the other, since an average can hide a reversal."""
    settings, tied = fitted.runs.settings, fitted.region.ties.names
    name, *others = sorted(dict.fromkeys(term), key=lambda own: settings[own].width > 1)
    text = f"The effect of '{name}' depends on {quoted(others)}"
    by = settings[others[0]]
    if len(term) > 2 or settings[name].width > 1 or by.width >= _MOST_LEVELS or {*term} & {*tied}:
        return text
    levels = by.values if by.numbers is None else (by.values.min(), by.values.max())
    changes = [
        f"{_signed(fitted.change(name, {others[0]: level}).estimate[0])} at '{_spoken(fitted, others[0], level)}'"
        for level in levels
    ]
    return f"{text}: taking {_taking(fitted, name)} changes '{fitted.response.name}' by {listed(changes)}"


def _signed(value: float) -> str:
    return f"+{figure(value)}" if value > 0 else figure(value)
