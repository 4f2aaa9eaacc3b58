"""Every language has every sentence, and messages take its numbers, lists and plurals."""

import ast
import string
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import sp_notebook as sp
from sp_notebook.display.plots._ticks import word_ticks
from sp_notebook.text._language import Language, catalogue, in_language, languages
from sp_notebook.text._message import Message, numeral, say


def gaps(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name is not None}


@pytest.mark.parametrize("code", languages())
def test_a_language_has_every_key_and_no_other(code):
    assert set(catalogue(code)) == set(catalogue("en"))


def calls():
    """The key and the names of the facts, wherever the package writes them out."""
    for file in Path(sp.__file__).parent.rglob("*.py"):
        source = file.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)) if "text._message" in source else ():
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Message", "say") and node.args:
                first = node.args[0]
                for key in (first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,):
                    if isinstance(key, ast.Constant):
                        yield key.value, {keyword.arg for keyword in node.keywords}


def test_every_key_in_the_code_has_a_sentence_that_asks_only_for_the_facts_it_is_given():
    for key, facts in calls():
        for code in languages():
            assert key in catalogue(code), (code, key)
            assert None in facts or gaps(catalogue(code)[key]) <= facts, (code, key)


@pytest.mark.parametrize(
    ("code", "decimal", "expected"),
    [("en", None, "−1,241.85"), ("pt", None, "−1.241,85"), ("es", ".", "−1,241.85"), ("en", ",", "−1.241,85")],
)
def test_numbers_take_the_marks_of_the_language_and_halves_round_away_from_zero(code, decimal, expected):
    with in_language(code, decimal):
        assert numeral(-1241.845, ",.2f") == expected
    assert numeral(0.0625, "p") == "p = 0.063"


def test_a_message_is_worded_when_it_is_printed_and_a_name_stays_as_it_was_typed(monkeypatch):
    sentence = "{n} {n:plot|plots} of {names} at {doses:level}, {p:p}"
    monkeypatch.setitem(catalogue("en"), "test.plots", sentence)
    facts = {"n": 1, "names": ["{a}.1", "b", "irrigación"], "doses": ["0.5", "1.5", "v1.2"], "p": 0.02}
    message = Message("test.plots", **facts)
    assert message == Message("test.plots", **facts) and message.facts["n"] == 1 and len({message, message}) == 1
    assert str(message) == "1 plot of {a}.1, b and irrigación at 0.5, 1.5 and v1.2, p = 0.020"
    with in_language("es"):
        assert str(message) == "1 plot of {a}.1, b e irrigación at 0,5; 1,5 y v1.2, p = 0,020"
        assert say("test.plots", **facts | {"n": 10**6}).startswith("1.000.000 plots")
    assert Language("pt").listed(["a", "b", "c"]) == "a, b e c"


def test_ticks_keep_the_language_that_the_plot_was_drawn_in():
    ax = Figure().add_subplot(xticks=[0, 0.5, 1])
    with in_language("pt"):
        word_ticks([ax])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0,0", "0,5", "1,0"]


@pytest.mark.parametrize(("arguments", "cause"), [(["fr"], "'pt'"), ([["en"]], "'es'"), (["pt", ";"], "decimal mark")])
def test_an_unknown_language_or_mark_is_refused_with_the_choices(arguments, cause):
    with pytest.raises(sp.SplitPlotError, match=cause), in_language(*arguments):
        pass
