"""Pins the public names, arguments, columns and flags. Lines may be added to the pin, never changed or removed."""

import inspect
import re
from pathlib import Path

import pandas as pd
from trials import at_sites
from worksheets import surface

import sp_notebook as sp
from sp_notebook.notebook._commands._flags import FLAGS


def arguments(name, function):
    yield f"{name}()"
    for place, (argument, about) in enumerate(inspect.signature(function).parameters.items()):
        position = "" if about.kind is about.KEYWORD_ONLY else f"{place}: "
        yield f"{name}({position}{argument}{'' if about.default is about.empty else f'={about.default!r}'})"


def members(name, value):
    if isinstance(value, pd.DataFrame):
        yield from (f"{name}[{column!r}]" for column in value)
        return
    for attribute in (attribute for attribute in dir(value) if not attribute.startswith("_")):
        own, path = getattr(value, attribute), f"{name}.{attribute}"
        yield from (
            arguments(path, own) if callable(own) else members(path, own) if isinstance(own, pd.DataFrame) else [path]
        )


def interface():
    for name in sp.__all__:
        value = getattr(sp, name)
        made_by_users = inspect.isfunction(value) or name in ("Design", "PotentialOutcomes")
        yield from arguments(name, value) if made_by_users else [name]
    for name in sp.datasets.__all__:
        yield from arguments(f"datasets.{name}", getattr(sp.datasets, name))
        yield from members(f"datasets.{name}()", getattr(sp.datasets, name)())
    result, science = (
        sp.analyze(sp.datasets.field_trial()),
        sp.simulate_outcomes("IV", "none", whole_plots=4, sub_plots=2),
    )
    plan = sp.plan(whole_plots=4, whole_plot_sd=1, residual_sd=1)
    logged = sp.analyze(sp.datasets.field_trial(), transform="log")
    model = sp.regress(surface(), outcome="y", whole_plot="plot")
    sample = sp.analyze(at_sites(), outcome="y", factors="a", block="rep", site="site", random_sites=True)
    villages = sp.analyze(sp.datasets.villages(), uptake="took_up")
    shares = sp.plan(treated_shares=(0, 0.5), whole_plots=4, sub_plots=2, whole_plot_sd=1, residual_sd=1, draws=5)
    returned = {
        "sites": sample.sites(),
        "sites_plan": sp.plan(pilot=sample),
        "design": result.design,
        "detection": sp.detect(sp.datasets.schools()),
        "result": result,
        "comparisons": result.compare("nitrogen", letters=True),
        "curve": result.curve("nitrogen"),
        "curve.predict()": result.curve("nitrogen").predict(40),
        "curve.dose_for()": result.curve("nitrogen").dose_for(5),
        "mixed_model": result.mixed_model(),
        "anova": result.anova(),
        "methods": result.compare_methods(),
        "randomization_test": result.randomization_test(draws=5),
        "diagnostics": result.diagnose(),
        "design_coverage": result.coverage(draws=5),
        "logged.means": logged.means,
        "logged.effects": logged.effects,
        "results": sp.analyze_all(sp.datasets.field_trial()),
        "regression": model,
        "regression.diagnose()": model.diagnose(),
        "regression.best()": model.best(),
        "regression.predict()": model.predict({"temp": 170, "speed": 30}),
        "optimal_design": sp.optimal_design(
            whole_plot_factors={"oven": (0, 1)},
            sub_plot_factors={"speed": (0, 1)},
            draws=2,
            effort=0.1,
            budget=12,
            whole_plot_cost=1,
            unit_cost=1,
        ),
        "villages.spillovers": villages.spillovers,
        "villages.spillover_tests": villages.spillover_tests,
        "compliers": villages.compliers(),
        "share_plan": shares,
        "share_plan.curve()": shares.curve(),
        "share_plan.randomize()": shares.randomize(),
        "science": science,
        **{
            f"science.{name}()": getattr(science, name)()
            for name in ("variances", "effects", "covariances", "assignment_moments")
        },
        "coverage": sp.coverage(science, draws=5),
        "study": sp.coverage_study(sizes=[(4, 2)], outcome_types=["IV"], draws=5),
        "plan": plan,
        **{f"plan.{name}()": getattr(plan, name)() for name in ("curve", "trade", "randomize")},
    }
    for name, value in returned.items():
        yield from members(name, value)
    planning = sp.plan_form()
    yield from (f"form.{name}" for name in ("result", "results", "model") if hasattr(sp.form(), name))
    yield from (f"plan_form.{name}" for name in ("plan", "field_book", "design") if hasattr(planning, name))
    for command, flags in FLAGS.items():
        yield f"%splitplot {command}"
        yield from (f"%splitplot {command} --{flag.replace('_', '-')}" for flag in flags)


def test_the_public_interface_is_as_pinned():
    pinned, actual = set(Path(__file__).with_name("public_interface.txt").read_text().splitlines()), set(interface())
    now_optional = {line.partition("=")[0] + ")" for line in actual if "=" in line}
    # A new keyword moves **options along, and no program can depend on where that stands.
    moved = {line for line in pinned if re.fullmatch(r"analyze_all\(\d+: options\)", line)}
    assert moved & actual
    assert not pinned - actual - now_optional - moved, "These were public, and programs may rely on them."
    assert not actual - pinned, "Add these to public_interface.txt, or make them private."
