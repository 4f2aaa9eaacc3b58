"""The plan for a number of random sites."""

from __future__ import annotations

from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._sites import has_replicates_at_sites
from sp_notebook.display._blocks import Block, Fold
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import degrees, fixed, general
from sp_notebook.display._tables import table_of
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words import _scales
from sp_notebook.display.words._designs import plots_word
from sp_notebook.display.words._methods import method_word
from sp_notebook.planning._site_plan import SitesPlanned
from sp_notebook.text._words import counted, figure, listed, quoted, whole_percent

_FEW_SITES = 8


def explanation(found: SitesPlanned) -> str:
    """The size of the plan and its power, in a sentence."""
    experiment = found.pilot.experiment
    scale = " in the log of the ratio" if experiment.scale.family else _scales.on_scale(experiment)
    powers = [
        f"{whole_percent(row.power)} power for an average difference of {figure(row.effect)}{scale} ('{row.term}')"
        for row in found.table.itertuples()
    ]
    return (
        f"With {found.sites:,} sites and {counted(found.replicates, 'replicate')} of the pilot's design at each, the "
        f"{method_word(found.method)} method has {listed(powers)}."
    )


def notices(found: SitesPlanned) -> tuple[Notice, ...]:
    """What the plan takes from the pilot, and how far that can be trusted."""
    experiment, out = found.pilot.experiment, []
    if steady := [name for name, term in found.terms.items() if term.between_sites == 0]:
        out.append(
            caution(
                f"The pilot estimates that the effects of {quoted(steady)} do not vary between sites at all. That is "
                "unlikely to be so, and the plan may have too few sites."
            )
        )
    elif experiment.layout.blocks < _FEW_SITES:
        out.append(
            caution(
                f"The variation between sites rests on the pilot's {experiment.layout.blocks} sites, so the number "
                "needed is rough. Allow for more."
            )
        )
    if found.pilots_effect:
        out.append(
            caution(
                "The difference to find is the largest in the pilot, which chance makes too large. Give the smallest "
                "that would matter as effects."
            )
        )
    out.append(
        Notice(
            "The power is that of one comparison chosen beforehand, such as two levels of a factor, with no adjustment "
            "for others. The sites are new ones like the pilot's, with its variances and its share of gaps."
        )
    )
    if experiment.as_run.incomplete_block and not found.method.model_based:
        out.append(caution("The plan counts on the gain from incomplete blocks, which only the classical method has."))
    if not has_replicates_at_sites(experiment):
        out.append(
            Notice("With one replicate at each site, the variation between sites includes the plots' own error.")
        )
    return tuple(out)


def page(found: SitesPlanned) -> list[Block]:
    """The number of sites, the power curve, and the trade between sites and replicates."""
    experiment = found.pilot.experiment
    numbers = [
        ("effect", "Difference", general),
        ("site_sd", "SD between sites", general),
        ("std_error", "Std. error", general),
        ("df", "df", degrees),
        ("power", "Power", fixed(0, "%", 100)),
    ]
    sizes = [("sites", "Sites", fixed(0)), ("whole_plots", f"{plots_word(experiment).capitalize()} in all", fixed(0))]
    trade = table_of(found.trade, {"replicates": "Replicates at each site"}, sizes)
    summary = f"other ways to reach {whole_percent(found.target_power)} power."
    own = Part(
        findings=[explanation(found)],
        pictures=[picture(found, "site_plan", "Power by the number of sites")],
        tables=[table_of(found.table, {"term": "Term"}, numbers)],
        folds=[Fold("Sites or replicates", summary, [trade], ".trade()")] if len(found.trade) > 1 else [],
    )
    return assembled(
        f"A plan with {found.sites:,} sites", [own, of_notices(notices(found))], names_in(experiment), "The plan"
    )
