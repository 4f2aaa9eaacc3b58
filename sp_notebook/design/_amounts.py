"""Whether a factor's numbers are amounts, or only labels, judged by its name and by its levels' values and spacing."""

from __future__ import annotations

import re

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._factor import Factor
from sp_notebook.design._names import names_occasions, words_of

# Each is matched against a whole word, in small letters and without accents.
_UNIT = re.compile(
    r"kg|mg|ug|ml|cm|mm|ha|lbs?|oz|ppm|ppb|rpm|psi|[km]pa|mmol|ton(ne)?s?|percent|pct|degrees?|min|hrs?|wk|yr|da[pest]"
    r"|(second|minute|minuto|hour|hora|heure|day|dia|jour|week|semana|semaine|month|year|ano)s?|mes(es)?|tage?|wochen?"
)
_UNIT_AFTER_A_NUMBER = re.compile(r"\d\s*([%°]|[gtlmhdsx]\b)", re.IGNORECASE)
_AMOUNT = re.compile(
    r"[npk]|ph|dos(e|es|is|age)|rates?|amount|quanti\w+|cantidad|menge|conc\w*|dens\w+|spacing|espacamento|distanc\w+"
    r"|nitro\w*|azot\w|stickstoff|phosph\w+|fosforo|potas\w+|lime|calcario|gypsum|gesso|urea|ureia|manure|fert\w*"
    r"|adub\w*|abono|salin\w+|lamina|temp|temperatur\w?|pressure|speed|load|age|idade|edad|duration"
)
_LABEL = re.compile(
    r"var|varie\w+|cult|cultivar\w*|cv|gen|geno\w*|entry|entries|lines?|linea|linhagem|clon\w*|access\w+|acesso|sorte"
    r"|h[yi]brid\w*|ibrido|famil\w+|progen\w+|provenance|species|especie|strain|isolate|breed|(root)?stock|crop|type"
    r"|tipo|method\w?|metodo|operator|machine|supplier|brand|product|batch|lot|lote|recipe|id|code|codigo|position"
)


def lies_on_a_scale(factor: Factor) -> bool:
    """Whether the levels have distances between them, as numbers and dates do."""
    return factor.line is not None and bool(factor.line.unit)


def _words(factor: Factor) -> list[str]:
    """Those of the name, and of the levels. A single letter, as in 'P3732', says nothing."""
    return [*words_of(factor.name), *(word for word in words_of(factor.labels[0]) if len(word) > 1)]


def names_an_amount(factor: Factor) -> bool:
    """Whether the factor is called after something that comes in doses, such as nitrogen or density."""
    return any(map(_AMOUNT.fullmatch, _words(factor)))


def holds_amounts(factor: Factor, is_time: bool = False) -> bool:
    """Whether the levels are amounts, such as 0, 60 and 120 or '2 kg', and not varieties numbered 1 to 8.

    A unit settles it, and then a name such as 'variety'. Levels that run 1, 2, 3 are codes whatever they stand for.
    Other numbers are amounts if the name says so, or if they are spaced as people space doses.
    """
    if factor.line is None or factor.line.unit != "unit":
        return False
    values = np.sort(np.array(factor.line.places, float))
    words = _words(factor)
    if any(map(_UNIT.fullmatch, words)) or "%" in factor.name or _UNIT_AFTER_A_NUMBER.search(factor.labels[0]):
        return True
    if any(map(_LABEL.fullmatch, words)):
        return False
    named = is_time or names_occasions(factor.name) or names_an_amount(factor)
    if _is_a_numbering(values):
        return bool(values[0] < 0 or (named and values[0] != 1))
    return named or _is_spaced_as_doses(values)


def _is_a_numbering(values: Array) -> bool:
    """Whole numbers, most of which follow one another."""
    return bool((values % 1 == 0).all() and (np.diff(values) == 1).mean() > 0.5)


def _is_spaced_as_doses(values: Array) -> bool:
    """From zero, with fractions, in steps of one size or its multiples, or by a constant factor."""
    if values[0] <= 0 or (values % 1 != 0).any():
        return True
    steps, factors = np.diff(values), values[1:] / values[:-1]
    return bool(
        (steps.min() > 1 and (steps % steps.min() == 0).all()) or (values % 5 == 0).all() or not np.ptp(factors)
    )
