"""The mixed model and the analysis of variance."""

from __future__ import annotations

from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._findings import findings_by
from sp_notebook.design._units import PLOT, SUB_PLOT
from sp_notebook.display import _numbers, _tables
from sp_notebook.display._blocks import Block, Fold, Heading, Table, Text
from sp_notebook.display._numbers import degrees, fixed, p_value
from sp_notebook.display._tables import table_of, variances_table
from sp_notebook.display.findings._headlines import headlines
from sp_notebook.display.notices._results import notices_of_anova, notices_of_mixed
from sp_notebook.display.pages import _means
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words._designs import plots_word
from sp_notebook.display.words._mixed_models import error_sentences, has_random_groups
from sp_notebook.display.words._scales import on_scale
from sp_notebook.text._words import counted, figure, listed


def _assumptions(answer: Answer, usual: str) -> list[str]:
    options = answer.experiment.options
    if options.random_sites:
        usual = "It takes the sites as a sample, and each effect as varying normally between them."
    elif options.scale.family:
        usual = "It assumes that each ratio is the same in every plot, and allows for overdispersion."
    elif options.unequal_spread:
        usual = "It assumes constant effects."
    return [usual, *map(str, error_sentences(answer))]


def mixed_model(answer: Answer) -> list[Block]:
    """What the mixed model finds, its means and tests, and in folds its effects and variances."""
    experiment = answer.experiment
    usual = {PLOT: f"between {plots_word(experiment)}", SUB_PLOT: "inside them"}
    places = usual if [*answer.variances] == [*usual] else {name: f"for the {name} error" for name in answer.variances}
    variances = listed((f"{figure(variance, 4)} {places[name]}" for name, variance in answer.variances.items()), 40)
    effects = f"{counted(len(answer.effects), 'contrast')} with intervals."
    title, how = "Mixed model", "They are estimated by REML."
    if experiment.scale.family:
        title = "Generalised mixed model"
        how = f"They are{on_scale(experiment)}, by pseudo-likelihood, and add to what chance alone gives a count."
    own = Part(
        about=_assumptions(
            answer, "It assumes that effects are the same in every plot, and that all treatments vary equally."
        ),
        findings=headlines(findings_by(answer)),
        pictures=[_means.picture_of(answer)],
        tables=[Heading("Tests of whole terms (type III)"), _tables.tests_table(answer.tests, answer.alpha, False)],
        folds=[
            Fold("Effects", effects, [_tables.effects_table(answer)], ".effects"),
            Fold("Variances", f"{variances}.", [Text(how)], ".variances"),
        ],
    )
    parts = [own, of_notices(notices_of_mixed(answer))]
    return assembled(f"{title} of '{experiment.outcome}'", parts, names_in(experiment))


def anova(found: AnovaTable) -> list[Block]:
    """What the analysis of variance finds, its table, and in a fold the critical differences."""
    table, cv, family = found.table, fixed(1, "%"), found.experiment.scale.family
    if found.textbook:
        how, squares = "against the first error below it", _numbers.to_precision(table["mean_sq"] / 30)
        middle = [("sum_sq", "Sum of squares", squares), ("mean_sq", "Mean square", squares)]
    else:
        how = "by the generalised mixed model, which has no sums of squares" if family else "by the mixed model"
        middle = [("df_den", "df of error", degrees)]
    numbers = [("df", "df", fixed(0)), *middle, ("statistic", "F", fixed(2)), ("p_value", "p", p_value)]
    note = f"Each term is tested {how}. Grand mean {figure(found.grand_mean, 4)}."
    cvs = [f"{cv(own)} for the {error}" for error, own in zip(found.errors, found.cvs, strict=True) if own >= 0]
    if cvs:
        note += f" Coefficient of variation: {listed(cvs, 40)}."
    components = [variances_table(found.answer)] if has_random_groups(found.experiment) else []
    summary = "the standard errors, and how far apart two means must be to differ."
    own = Part(
        about=_assumptions(found.answer, "It assumes constant effects and equal spread."),
        findings=headlines(findings_by(found.answer)),
        tables=[
            table_of(table, {"source": "Source"}, numbers, table["p_value"] < found.answer.alpha, note),
            *components,
        ],
        folds=[Fold("Critical differences", summary, [_critical_differences(found)], ".critical_differences")],
    )
    parts = [own, of_notices(notices_of_anova(found))]
    title = "Tests of fixed effects on" if family else "Analysis of variance of"
    return assembled(f"{title} '{found.experiment.outcome}'", parts, names_in(found.experiment))


def _critical_differences(found: AnovaTable) -> Table:
    """The standard errors and the least significant difference of each kind of comparison."""
    table = found.critical_differences
    number = _numbers.to_precision(table["std_error_of_mean"] / 3)
    numbers = [
        ("std_error_of_mean", "SEm", number),
        ("std_error", "SED", number),
        ("df", "df", degrees),
        ("lsd", f"LSD ({100 * found.answer.alpha:.6g}%)", number),
    ]
    note = (
        "Two means differ if they are farther apart than the least significant difference (LSD). That holds for one "
        "comparison chosen beforehand, not for all pairs at once. SED is the standard error of a difference, and SEm "
        "is SED/√2."
    )
    if not found.textbook:
        note += " Under the mixed model they are averages over the pairs."
    return table_of(table, {"comparison": "Two levels of"}, numbers, note=note)
