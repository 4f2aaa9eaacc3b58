"""Simulated tables that each raise a notice, with the call that raises it, by the key of that notice."""

import numpy as np
import pandas as pd
from tables import designed, trial
from trials import grid, noise
from worksheets import factorial, surface

ROLES = {"outcome": "y", "whole_plot": "plot", "whole_plot_factors": "A", "sub_plot_factors": "B"}
BLOCKED = {"outcome": "y", "whole_plot_factors": "A", "sub_plot_factors": "B", "block": "block"}


def measured(frame, *units):
    """With a `y` that has no effects, and an error for the rows and for each unit."""
    rng = np.random.default_rng(0)
    return frame.assign(
        y=(20 + rng.normal(size=len(frame)) + sum(noise(frame, rng, 1, *own) for own in units)).round(2)
    )


def blanked(frame, query):
    return frame.assign(y=frame["y"].mask(frame.eval(query)))


def _split(plots=(3, 3), units=(1, 1)):
    return trial(plots, units).drop(columns="block")


def _with_covariate(frame):
    return frame.assign(x=np.sin(np.arange(len(frame))))


def _confounded():
    frame = grid(rep=3, N=2, P=2, K=2)
    sign = sum(frame[name].str[-1].astype(int) for name in "NPK") % 2
    return measured(frame.assign(block=frame["rep"] + "." + sign.astype(str)).drop(columns="rep"))


def _in_larger_plots():
    frame = grid(block=4, A=3, B=2)
    return measured(frame.assign(main_plot=frame.index // 2 + 1), ["main_plot"])


def _half_crossed(blocks):
    """Each block has half of the combinations with `variety`, and the next has the others."""
    frame = grid(block=blocks, A=2, B=2)
    odd = sum(frame[name].str[-1].astype(int) for name in ("block", "A", "B")) % 2
    return measured(frame.assign(variety=np.where(odd, "early", "late")))


def _numbered_sub_plots():
    frame = grid(block=3, A=2, B=2, C=2)
    return measured(frame.assign(whole_plot=frame.index // 4 + 1, sub_plot=frame.index // 2 + 1))


def _wide():
    frame = grid(block=4, A=3)
    return frame.assign(**{f"y week {n}": measured(frame)["y"] + np.sin(frame.index * n) for n in (1, 2, 3)})


def _mixture():
    shares = [(a, b, 100 - a - b) for a in range(0, 101, 25) for b in range(0, 101 - a, 25)]
    return measured(pd.DataFrame(shares, columns=["agua", "areia", "cal"]))


def _slipped():
    frame = surface()
    frame.loc[4, "temp"] = 170
    return frame


TWO_INSIDE = BLOCKED | {"sub_plot_factors": ["B", "C"]}
PLAIN = {"outcome": "y", "factors": ["A", "B"], "block": "block"}
NPK = {"outcome": "y", "factors": [*"NPK"], "block": "block"}
ANALYSES = {
    "notice.alpha": (_split(), ROLES | {"alpha": 0.95}),
    "notice.constant": (_split().assign(y=2.5), ROLES),
    "notice.exact": (_split().assign(y=lambda own: own["plot"] ** 2 + own.index % 2), ROLES),
    "notice.too_narrow": (_split(), ROLES | {"interval": "normal"}),
    "notice.unused_options": (_split(), ROLES | {"interval": "normal", "method": "classical"}),
    "notice.several_rows": (_split(units=(3, 3)), ROLES | {"method": "classical"}),
    "notice.maybe_covariates": (_split().assign(baseline=np.sin(np.arange(12))), ROLES),
    "notice.much_filled": (blanked(_split((4, 4), (1, 1, 1)), "index in [0, 4, 8, 13, 17, 18]"), ROLES),
    "family.maybe_count": (
        _split().assign(y=np.arange(12) % 5).rename(columns={"y": "count"}),
        ROLES | {"outcome": "count"},
    ),
    "family.untested": (_split().assign(y=np.arange(12) // 11), ROLES | {"family": "count"}),
    "gap_notice.regression": (_with_covariate(blanked(_split((5, 5)), "index == 1")), ROLES | {"covariates": "x"}),
    "gap_notice.no_estimate": (blanked(_split((3, 3), (1, 1, 1)), "A == 'a0' and B == 'b2'"), ROLES),
    "gap_notice.no_interval": (blanked(_split((3, 3, 3)), "plot < 3"), ROLES),
    "gap_notice.interactions": (
        blanked(_split((3, 3), (1, 1, 1)), "A == 'a0' and B == 'b2'"),
        ROLES | {"method": "classical", "transform": "log"},
    ),
    "design_notice.larger_plots": (_in_larger_plots(), PLAIN),
    "design_notice.samples": (measured(grid(block=4, A=3, B=2, sample=3)), PLAIN | {"whole_plot": []}),
    "design_notice.within_subjects": (
        measured(grid(subject=8, B=2, C=2)).assign(A=lambda own: np.where(own.index < 16, "a1", "a2")),
        ROLES | {"whole_plot": "subject", "sub_plot_factors": ["B", "C"]},
    ),
    "design_notice.inside_numbered": (_numbered_sub_plots(), TWO_INSIDE | {"whole_plot": "whole_plot"}),
    "design_notice.times": (measured(grid(block=3, A=2, B=2, week=3)), BLOCKED | {"sub_plot_factors": ["B", "week"]}),
    "design_notice.averaged": (measured(grid(block=3, A=2, B=2, variety=2)), BLOCKED),
    "design_notice.left_out": (_half_crossed(4), BLOCKED),
    "design_notice.regression": (_half_crossed(2), BLOCKED),
    "design_notice.confounded_between": (_confounded(), NPK),
    "design_notice.confounded_fixed": (_confounded(), NPK | {"method": "classical"}),
    "wide_form.offer": (_wide(), {"factors": "A", "block": "block"}),
    "notice.repeated": designed("repeated", gaps=2),
}

_SURFACE = {"outcome": "y", "whole_plot": "plot", "factors": ["temp", "speed"]}
_RUNS = {"outcome": "y", "whole_plot": "plot", "factors": [*"ABCD"]}
REGRESSIONS = {
    "regression_notice.misfit": (surface(), _SURFACE | {"terms": ["temp", "speed"]}),
    "regression_notice.misfit_exact": (
        surface().eval("y = speed ** 2 + temp"),
        _SURFACE | {"terms": ["temp", "speed"]},
    ),
    "regression_notice.not_alone": (
        _mixture(),
        {"outcome": "y", "factors": ["agua", "areia", "cal"], "whole_plot": []},
    ),
    "regression_notice.follows": (surface().eval("v2 = speed ** 2"), _SURFACE | {"factors": ["temp", "speed", "v2"]}),
    "regression_notice.varies_once": (_slipped(), _SURFACE),
    "regression_notice.implied": (surface(), _SURFACE | {"terms": ["temp", "temp:speed"]}),
    "regression_notice.quantity": (surface().eval("speed = (speed - 5) // 15"), _SURFACE),
    "regression_notice.two_values": (surface().eval("y = 1 * (y > 55)"), _SURFACE),
    "regression_notice.like_blocks": (surface().eval("block = plot % 2 + 1"), {"outcome": "y", "whole_plot": "plot"}),
    "regression_notice.no_error": (factorial("A", "BCD"), _RUNS),
    "regression_notice.missed": (factorial("AB", "CD"), _RUNS | {"terms": ["A", "B", "D"]}),
    "regression_notice.in_blocks": (factorial("AB", "CD").eval("block = A * B"), _RUNS | {"block": "block"}),
    "regression_notice.not_factors": (surface().assign(run=range(24), operator="Ana"), {"outcome": "y"}),
    "notice.rivals": (factorial("AB", "C", D="ABC"), _RUNS),
    "notice.rests_on_model": (blanked(surface(), "index == 2"), _SURFACE),
}
