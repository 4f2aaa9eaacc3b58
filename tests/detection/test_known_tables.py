"""Detection on the shared tables, against their documented designs."""

import json

import numpy as np
import pytest
from tables import read, shared

import sp_notebook as sp

INSIDE = ("sub_plot_factors", "strip_factors", "sub_sub_plot_factors", "repeated")


def tables(*folders):
    for folder in folders:
        for name, about in json.loads(shared(folder, "designs.json").read_text()).items():
            yield name, read(shared(folder, f"{name}.csv")), about


def case(name):
    return read(shared("cases", f"{name}.csv"))


def treatments(design):
    return {name for role in ("whole_plot_factors", *INSIDE) for name in getattr(design, role)}


def layout(frame, design):
    """The factors of each stage, and how blocks and whole plots group the rows. Strips may be either way round."""
    block = design.site + design.block
    whole, strips = frozenset(design.whole_plot_factors), frozenset(design.strip_factors)
    keys = [
        block,
        design.site,
        design.crossed_block,
        block + design.whole_plot,
        (block + design.strip_factors) * bool(strips),
    ]
    groupings = {tuple(frame.groupby([*{*key}], sort=False, dropna=False).ngroup()) for key in keys if key}
    return {whole, strips}, {*design.sub_plot_factors}, {*design.sub_sub_plot_factors}, groupings


@pytest.mark.slow
@pytest.mark.parametrize("shuffled", [False, True])
def test_public_sets_have_their_treatments_and_none_is_wrongly_found(shuffled):
    right = []
    for name, frame, about in tables("data", "experiments"):
        frame = frame.sample(frac=1, random_state=7) if shuffled else frame
        found = sp.detect(frame)
        if not about["design"]:
            assert (found.status, found.kind) != ("found", "split-plot"), name
            continue
        truth = sp.Design(**about["design"])
        right.append(bool(found.candidates) and treatments(found.candidates[0]) == treatments(truth))
        assert found.status != "found" or layout(frame, found.candidates[0]) == layout(frame, truth), name
    assert np.mean(right) >= 0.95


def test_each_case_with_a_design_gets_it_first_and_its_covariates_offered():
    for name, frame, about in tables("cases"):
        if "design" in about:
            found, truth = sp.detect(frame), sp.Design(**about["design"])
            assert layout(frame, found.candidates[0]) == layout(frame, truth), name
            assert (found.kind, found.outcomes[0]) == (truth.kind, about["outcomes"][0]), name
            assert found.covariates == tuple(about.get("covariates", ())), name


@pytest.mark.parametrize(
    ("name", "kind", "whole_plot", "factors"),
    [
        ("fractional", "fraction", "Whole Plots", 5),
        ("centre_points", "design with centre points", "Block1", 3),
        ("unreplicated", "single replicate", "WP", 5),
    ],
)
def test_a_worksheet_gets_its_name(name, kind, whole_plot, factors):
    found = sp.detect(case(name))
    assert (found.kind, found.regression["whole_plot"], len(found.regression["factors"])) == (
        kind,
        (whole_plot,),
        factors,
    )


@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("trait_value", sp.Design(["rep", "irrigation"], "irrigation", "variety", "rep")),
        ("plus_control", sp.Design("plot", "irrigation", ["source", "rate"], "block")),
        ("absent_cell", sp.Design("plot", "irrigation", "variety", "block")),
        ("breedbase", sp.Design("plotNumber", "germplasmName", "ManagementFactor", "blockNumber")),
    ],
)
def test_the_other_cases_get_their_reading(name, design):
    found = sp.detect(case(name))
    assert found.candidates[0] == design and found.by == ("trait",) * (name == "trait_value")


def test_a_factorial_plus_a_control_keeps_both_factors():
    effects = sp.analyze(case("plus_control")).factorial_effects
    assert effects.loc[effects["term"] == "rate", "estimate"].abs().item() == pytest.approx(0.767, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "kept", "left_out"),
    [("daewr_splitpdes", "trayT", "batch"), ("agritutorial_greenrice", "W", "Main"), ("daewr_cakeb", "x1", "x1sq")],
)
def test_no_look_alike_takes_a_treatments_place(name, kept, left_out):
    found = treatments(sp.detect(read(next(shared().glob(f"*/{name}.csv")))).candidates[0])
    assert kept in found and left_out not in found
