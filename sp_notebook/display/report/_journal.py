"""The tables that journals print: the analysis of variance with stars, and means with letters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.display import _letters, _scales
from sp_notebook.display._blocks import Block, Picture, Table, marked
from sp_notebook.display._drawing import draw
from sp_notebook.display._tables import BLANK, NumberStyle, degrees, fixed, p_value, to_precision
from sp_notebook.display._traits import Trait
from sp_notebook.inference._contrasts import Term
from sp_notebook.text._words import listed

STARS = "*, ** and *** mark p below 0.05, 0.01 and 0.001, and ns a larger p."
_MIXED = "mixed model (REML, type III tests)"
_OBSERVED = " Observed values are plain means, with no transform."
_LEAST = {"tukey": "HSD", "dunnett": "Dunnett's difference"}
_MOST_BARS = 60  # in a column of a figure that is to fit a page


def stars(p: float) -> str:
    return "" if math.isnan(p) else "*" * sum(p < level for level in (0.05, 0.01, 0.001)) or "ns"


def sources(experiment: Experiment) -> dict[str, str]:
    """Each term as 'A × B'."""
    return {name: " × ".join(experiment.factors[axis].name for axis in term) for name, term in experiment.terms.items()}


def _sources(found: AnovaTable) -> list[str]:
    names = {name: name.capitalize() for name in (*found.errors, "total")} | sources(found.experiment)
    return [names.get(name, name) for name in found.table["source"]]


def _tested(experiment: Experiment) -> str:
    return _scales.outcome_label(experiment) + _scales.on_scale(experiment)


def _means_of(experiment: Experiment) -> str:
    return f"{_scales.mean_word(experiment).capitalize()}s of {_scales.outcome_label(experiment)}"


def _cell(value: float, style: NumberStyle, mark: str = "") -> str:
    return "" if math.isnan(value) else marked(value, style, mark)


def _is_textbook(found: AnovaTable) -> bool:
    return found.textbook is not None


def anova_table(found: AnovaTable) -> Table:
    table, textbook = found.table, _is_textbook(found)
    squares = to_precision(table["mean_sq"] / 30)
    styles = {"df": ("df", fixed(0))}
    styles |= (
        {"sum_sq": ("Sum of squares", squares), "mean_sq": ("Mean square", squares)}
        if textbook
        else {"df_den": ("df of error", degrees)}
    )
    styles |= {"statistic": ("F", fixed(2)), "p_value": ("p", p_value), "partial_eta_squared": ("Partial η²", fixed(2))}
    rows = [
        [name, *(_cell(row[c], style, stars(row["p_value"]) * (c == "statistic")) for c, (_, style) in styles.items())]
        for name, (_, row) in zip(_sources(found), table.iterrows(), strict=True)
    ]
    cvs = [f"{fixed(1, '%')(cv)} for the {error}" for error, cv in zip(found.errors, found.cvs, strict=True) if cv >= 0]
    note = f"Coefficient of variation (CV): {listed(cvs)}. " * bool(cvs)
    note += f"{_scales.cv_note(found.experiment)} ".lstrip()
    note += f"{STARS} Partial η² is a term's share of itself and the error of its own stratum."
    caption = f"Analysis of variance of {_tested(found.experiment)}"
    if not textbook:
        caption += f", by the {_MIXED}, as {_scales.why_mixed(found.experiment)}"
    return Table(["Source", *(heading for heading, _ in styles.values())], rows, 1, note=note, caption=caption)


def anovas_table(every: Sequence[AnovaTable]) -> Table:
    """The traits side by side: mean squares if all share their degrees of freedom, and otherwise F."""
    first = every[0].table
    alike = all(_is_textbook(found) and found.table["df"].equals(first["df"]) for found in every)
    columns: list[dict[str, str]] = []
    for found in every:
        values = found.table["mean_sq" if alike else "statistic"]
        style = to_precision(values / 30) if alike else fixed(2)
        cells = zip(_sources(found), found.table["source"], values, found.table["p_value"], strict=True)
        shown = (cell for cell in cells if (cell[1] != "total" if alike else cell[1] in found.experiment.terms))
        columns.append({name: marked(value, style, stars(p)) for name, _, value, p in shown})
        columns[-1] |= {f"CV (%), {e}": marked(cv, fixed(1)) for e, cv in zip(found.errors, found.cvs, strict=True)}
    names = sorted(dict.fromkeys(name for column in columns for name in column), key=lambda n: n.startswith("CV (%)"))
    df = dict(zip(_sources(every[0]), map(str, first["df"]), strict=True))
    rows = [[name, *[df.get(name, "")] * alike, *(column.get(name, BLANK) for column in columns)] for name in names]
    mixed = {
        found.experiment.outcome: _scales.why_mixed(found.experiment) for found in every if not _is_textbook(found)
    }
    note = f"{STARS} CV: coefficient of variation."
    of_cv = {found.experiment.outcome: _scales.cv_note(found.experiment) for found in every}
    for text in filter(None, dict.fromkeys(of_cv.values())):
        note += f" For {listed((name for name, own in of_cv.items() if own == text), 30)}: {text[0].lower()}{text[1:]}"
    for why in dict.fromkeys(mixed.values()):
        traits = [name for name, own in mixed.items() if own == why]
        note += f" For {'every trait' if len(traits) == len(every) else listed(traits)}: {_MIXED}, as {why}."
    headings = ["Source", *["df"] * alike, *(_tested(found.experiment) for found in every)]
    caption = f"Analysis of variance: {'mean squares' if alike else 'F values'}"
    return Table(
        headings, rows, 1 + alike, note=note, caption=caption, footer=sum(n.startswith("CV (%)") for n in names)
    )


def _mean_style(means: LetteredMeans) -> NumberStyle:
    mean, error, back = means.numbers["estimate"], means.numbers["std_error"], means.answer.experiment.scale.back
    return to_precision((back(mean + error) - back(mean)).ravel())


def _cells(means: LetteredMeans) -> list[list[str]]:
    """On the user's scale."""
    style, shown = _mean_style(means), means.answer.experiment.scale.back(means.numbers["estimate"])
    rows = zip(shown.tolist(), _letters.marks(means), strict=True)
    return [[marked(mean, style, letters) for mean, letters in zip(*row, strict=True)] for row in rows]


def _observed_cells(means: LetteredMeans) -> list[list[str]]:
    """The plain means, or no rows if every back-transformed mean is near its own."""
    observed = means.numbers["observed"]
    if not _scales.far_from_observed(means.answer.experiment, means.numbers["estimate"], observed).any():
        return []
    style = _mean_style(means)
    return [[marked(mean, style) for mean in row] for row in observed.tolist()]


def _differences(trait: Trait, means: LetteredMeans, factor: Factor) -> dict[str, str]:
    """SEm and the critical differences, for two levels of `factor` at one level of the table's other factors."""
    if trait.anova is None:
        return {}
    experiment, level = trait.anova.experiment, f"({100 * means.answer.alpha:.6g}%)"
    others = sorted(experiment.axis(f.name) for f in (*means.row_factors, *means.across) if f is not factor)
    name = factor.name + f" at one level of {' and '.join(experiment.factors[a].name for a in others)}" * bool(others)
    table = trait.anova.critical_differences.set_index("comparison")
    if name not in table.index:
        return {}
    numbers = {"SEm": table.loc[name, "std_error_of_mean"], f"LSD {level}": table.loc[name, "lsd"]}
    if means.adjust in _LEAST:
        numbers[f"{_LEAST[means.adjust]} {level}"] = means.least_difference(factor)
    style = to_precision([numbers["SEm"]])
    return {name: marked(float(value), style) for name, value in numbers.items()}


def _note(traits: Sequence[Trait], means: LetteredMeans) -> str:
    anovas = [trait.anova for trait in traits if trait.anova]
    note = _letters.key(means)
    if anovas:
        note += " SEm: standard error of a mean. LSD: least significant, or critical, difference."
        note += " HSD: Tukey's honestly significant difference." * (means.adjust == "tukey")
        note += " These come from the analysis of variance, and the letters do not." * (
            not means.answer.method.model_based
        )
        note += " Under the mixed model they are averages over the pairs." * (not all(map(_is_textbook, anovas)))
    return note


def means_tables(traits: Sequence[Trait]) -> list[Block]:
    """One for each factor, with the traits side by side."""
    factors = traits[0].report.analysis.experiment.factors
    return [_means_table(traits, axis) for axis in range(len(factors))]


def _columns(trait: Trait, axis: int) -> Iterator[tuple[str, dict[str, str], dict[str, str]]]:
    """Heading, cells by level and cells by footer. The critical differences go under means of their own scale."""
    means = trait.means((axis,))
    experiment, levels = means.answer.experiment, [level for (level,) in means.rows]
    p = float(means.answer.tests["p_value"].iloc[axis])
    cells = {level: cell for level, (cell,) in zip(levels, _cells(means), strict=True)}
    differences, test = _differences(trait, means, means.down), {"p": marked(p, p_value, stars(p))}
    if not experiment.scale.transform:
        yield _scales.outcome_label(experiment), cells, differences | test
        return
    if observed := _observed_cells(means):
        plain = {level: cell for level, (cell,) in zip(levels, observed, strict=True)}
        yield f"Observed {_scales.outcome_label(experiment)}", plain, dict.fromkeys(differences | test, "")
    yield _scales.outcome_label(experiment), cells, dict.fromkeys(differences, "") | test
    style = to_precision(means.numbers["std_error"].ravel())
    tested: dict[str, str] = {
        level: marked(mean, style) for level, (mean,) in zip(levels, means.numbers["estimate"].tolist(), strict=True)
    }
    yield _tested(experiment), tested, differences | {"p": ""}


def _means_table(traits: Sequence[Trait], axis: int) -> Table:
    headings, *parts = zip(*(column for trait in traits for column in _columns(trait, axis)), strict=True)
    body, footer = ([[row, *(column.get(row, BLANK) for column in part)] for row in _merged(part)] for part in parts)
    first, experiments = traits[0].means((axis,)), [trait.report.analysis.experiment for trait in traits]
    name, note, several = first.down.name, _note(traits, first), len(traits) > 1
    if moved := [experiment.outcome for experiment in experiments if experiment.scale.transform]:
        note += f" The means of {listed(moved)} are back-transformed from the scale beside them, which was tested."
    if any(_observed_cells(trait.means((axis,))) for trait in traits):
        note += _OBSERVED
    if covariates := experiments[0].covariates:
        note += f" Means are adjusted for {listed(covariates.names)}."
    if mixed := [trait.name for trait in traits if any(axis in term for term in trait.interactions)]:
        on = f" on {listed(mixed)}" * several
        note += f" The effect of {name}{on} may depend on another factor: see the two-way table."
    if apart := [trait.name for trait in traits if _letters_overrule_the_test(trait.means((axis,)), axis)]:
        note += (
            f" For {listed(apart)}, letters separate levels although the test of {name} as a whole finds no evidence. "
            "They are different tests, so take that difference as tentative."
        )
    caption = f"{'Means' if several else _means_of(experiments[0])} by {name}"
    return Table([name, *headings], body + footer, 1, note=note, caption=caption, footer=len(footer))


def _letters_overrule_the_test(means: LetteredMeans, axis: int) -> bool:
    if not means.answer.tests["p_value"].iloc[axis] >= means.answer.alpha:
        return False
    return len({letters for (letters,) in _letters.marks(means) if letters}) > 1


def _merged(columns: Sequence[dict[str, str]]) -> list[str]:
    """Every row that some trait has, in the order of the fullest."""
    return list(dict.fromkeys(name for column in sorted(columns, key=len, reverse=True) for name in column))


def two_way_table(trait: Trait, term: Term) -> Table:
    means = trait.means(term)
    labels, across = means.row_factors, means.across[0]
    rows = [
        [*(name * (not at % len(means.down.levels)) for name in names[:-1]), names[-1], *cells]
        for at, (names, cells) in enumerate(zip(means.rows, _cells(means), strict=True))
    ]
    scale = _scales.on_scale(means.answer.experiment)
    differences = [
        f"{where}{scale}: {', '.join(f'{name} {value}' for name, value in found.items())}. "
        for where, factor in (("Within a column", means.down), ("Within a row", across))
        if (found := _differences(trait, means, factor))
    ]
    by = f"{listed(factor.name for factor in labels)} (rows) and {across.name} (columns)"
    headings = [*(factor.name for factor in labels), *means.columns]
    note = "".join(differences) + _note([trait], means)
    if observed := _observed_cells(means):
        headings += [f"{column} (observed)" for column in means.columns]
        rows = [row + plain for row, plain in zip(rows, observed, strict=True)]
        note += _OBSERVED
    if over := next(found.averaged_over for found in trait.report.findings if found.term == term):
        names = listed(means.answer.experiment.factors[axis].name for axis in over)
        note += f" Means are averaged over {names}, with which these factors interact."
    return Table(headings, rows, len(labels), note=note, caption=f"{_means_of(means.answer.experiment)} by {by}")


def bar_pictures(trait: Trait) -> list[Block]:
    """Small terms share a figure. Very many levels are ranked. A term too long for a page is left to its table."""
    rankings = [ranking for means in trait.telling if (ranking := means.long_ranking)]
    ranked = [_letters.ranked_picture(ranking) for ranking in rankings if len(ranking.groups) <= _letters.MOST_RANKINGS]
    terms = [means for means in trait.telling if len(means.rows) * math.ceil(len(means.columns) / 4) <= _MOST_BARS]
    terms = [means for means in terms if not means.long_ranking]
    small = [means for means in terms if len(means.rows) <= 12 and not means.across][:4]
    groups = [small] * bool(small) + [[means] for means in terms if means not in small]
    bars = [Picture(partial(draw, group, "bars"), _description(group), captioned=True) for group in groups]
    return [*ranked, *bars]


def _description(terms: Sequence[LetteredMeans]) -> str:
    by = listed(factor.name for means in terms for factor in (*means.row_factors, *means.across))
    experiment = terms[0].answer.experiment
    return (
        f"{_means_of(experiment)} by {by}, ± 1 standard error{_scales.on_scale(experiment)}. {_letters.key(terms[0])}"
    )
