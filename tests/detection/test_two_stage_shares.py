"""Knowing a two-stage randomisation by its shares, and uptake from the offer."""

import numpy as np
import pytest
from villages import VILLAGES, villages

import sp_notebook as sp


@pytest.mark.parametrize("shares", [(0, 0.4, 0.8), (0.3, 0.7), (0, 0.5, 1), (0, 0.5), (0, 0.25, 0.5, 0.75, 1)])
@pytest.mark.parametrize("names", [{}, {"village": "g", "share": "u", "offered": "w", "took_up": "k"}])
def test_the_offer_is_the_factor_and_uptake_is_only_offered(shares, names):
    frame = villages(shares, each=8).drop(columns="before").sample(frac=1, random_state=0)
    if names:
        frame["share"] = frame["share"].map(dict(zip(shares, "edcba", strict=False)))
    found = sp.detect(frame[["village", "took_up", "share", "offered", "income"]].rename(columns=names))
    cluster, arm, offer, uptake = (names.get(name, name) for name in ("village", "share", "offered", "took_up"))
    assert found.status in ("found", "assumed") and found.candidates[0] == sp.Design(cluster, arm, offer)
    assert (found.uptake, found.outcomes) == (uptake, ("income",))
    assert not any(uptake in design.factors for design in found.candidates)


def test_a_yes_no_outcome_that_follows_the_offer_stays_an_outcome():
    frame = villages(each=10).drop(columns=["took_up", "before"])
    frame["voted"] = np.random.default_rng(0).random(len(frame)) < 0.2 + 0.5 * frame["offered"]
    found = sp.detect(frame)
    assert found.candidates[0] == VILLAGES and {*found.outcomes} == {"income", "voted"}


def test_a_yes_no_outcome_of_a_cluster_trial_shows_no_two_stages():
    frame = villages((0.3, 0.7), each=15)[["village", "share"]].rename(columns={"share": "arm"})
    frame["cured"] = (np.random.default_rng(0).random(len(frame)) < frame["arm"]) * 1
    found = sp.detect(frame.assign(arm=frame["arm"].map({0.3: "usual", 0.7: "new"})))
    assert found.status != "found" and "two-stage" not in " ".join(found.reasons)


def test_an_arm_coded_0_and_1_is_not_taken_for_uptake():
    frame = villages((0.2, 0.8)).drop(columns=["took_up", "before"])
    found = sp.detect(frame.assign(share=(frame["share"] > 0.5) * 1))
    assert (found.candidates[0], found.uptake) == (VILLAGES, None)
