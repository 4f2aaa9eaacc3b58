"""What docs/architecture.md says of adding a method or a family is all that it takes."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from tables import analyze, trial

from sp_notebook.inference._families import COUNT, FAMILIES, Family
from sp_notebook.inference._model import ErrorSource
from sp_notebook.model._methods import CHOICES, Method
from sp_notebook.text._language import catalogue


def copy_words(monkeypatch, old, new):
    words = catalogue("en")
    for key in [key for key in words if old in key]:
        monkeypatch.setitem(words, key.replace(old, new), words[key])


def saved(result, folder):
    result.save(folder / "report.tex")
    return (folder / "report.tex").read_text(encoding="utf-8")


def test_a_new_method_needs_only_its_entry_and_its_words(monkeypatch, tmp_path):
    monkeypatch.setitem(CHOICES, "reml", Method("reml", ErrorSource.REML))
    monkeypatch.setitem(catalogue("en"), "method.reml", "likelihood-based")
    monkeypatch.setitem(catalogue("en"), "method_title.reml", "Likelihood-based")
    frame = trial((1, 1, 1), (1, 1), blocks=4, seed=1)
    result, mixed = analyze(frame, method="reml"), analyze(frame).mixed_model()
    assert result.tests["p_value"].tolist() == pytest.approx(mixed.tests["p_value"].tolist())
    assert repr(result).startswith("Likelihood-based analysis") and "method='reml'" in result.code()
    assert len(result.compare("A", adjust="tukey", letters=True).letters) == 3
    assert "Tukey" in saved(result, tmp_path)


@pytest.mark.parametrize("method", CHOICES)
def test_a_new_family_needs_only_its_link_its_variance_and_its_words(method, monkeypatch, tmp_path):
    monkeypatch.setitem(FAMILIES, "tally", Family("tally", COUNT.link, COUNT.inverse, COUNT.variance, bounded=False))
    copy_words(monkeypatch, "count", "tally")
    frame = trial((1, 1, 1), (1, 1), blocks=4, seed=1)
    frame["y"] = np.random.default_rng(0).poisson(20, len(frame))
    result, counts = (analyze(frame, method=method, family=name) for name in ("tally", "count"))
    assert_frame_equal(result.effects, counts.effects)
    assert result.tests["p_value"].notna().all() and "log" in saved(result, tmp_path)
