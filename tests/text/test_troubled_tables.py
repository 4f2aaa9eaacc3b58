"""The notices of troubled tables: a translated report of them has no English, and the ways out that they offer work."""

import re
from functools import cache

import docx
import numpy as np
import pytest
from reports import blocks_of, word_text
from tables import DESIGNS, designed, shared
from traits import DESIGN, TRAITS, wheat
from troubles import ANALYSES, REGRESSIONS

import sp_notebook as sp
from sp_notebook._audience import read_by
from sp_notebook.api._shown import record_of
from sp_notebook.display._blocks import Bullets, Code, Table
from sp_notebook.text._language import catalogue
from sp_notebook.text._message import Message

TROUBLES = {**ANALYSES, **REGRESSIONS}
WORD = re.compile(r"[^\W\d_]{2,}")
#: What a report may have in English: a line of code, a name in quotation marks, and its references and versions.
AS_TYPED = re.compile(r"\b(sp|result)\.\w+(\(.*\))?|\b\w+=\S+|(?<!\w)'[^']*'|(?i:zhao), A\..*|sp_notebook.*")


@cache
def result_of(key, reader="python"):
    frame, options = TROUBLES[key]
    with read_by(reader):
        return (sp.analyze if key in ANALYSES else sp.regress)(frame, **options)


def keys_in(fact):
    if isinstance(fact, Message):
        return {fact.key} | keys_in(tuple(fact.facts.values()))
    return {key for own in fact for key in keys_in(own)} if isinstance(fact, tuple) else set()


def notice_of(key, reader="python"):
    """The notice that its table is there to raise."""
    with read_by(reader):
        worded = [notice for notice in result_of(key, reader).notices if hasattr(notice, "sentences")]
    return next(notice for notice in worded if key in keys_in(notice.sentences + notice.commands))


@cache
def vocabulary(language):
    text = re.sub(r"\{\w+(:[^|}]*\})?", " ", " ".join(catalogue(language).values()))
    return set(WORD.findall(text.lower()))


def english_in(text, language, frame):
    """The lines with a word that only the English catalogue has, and that is not the user's own."""
    typed = set(WORD.findall(frame.to_csv().lower()))
    english = vocabulary("en") - vocabulary(language) - typed
    return [
        (found, line)
        for line in text.splitlines()
        if (found := english.intersection(WORD.findall(AS_TYPED.sub(" ", line).lower())))
    ]


def text_of(blocks):
    lines = []
    for block in (block for block in blocks if not isinstance(block, Code)):
        lines += [getattr(block, part, "") for part in ("title", "text", "caption", "note", "description")]
        lines += block.items if isinstance(block, Bullets) else ()
        lines += [" ".join(row) for row in (block.headings, *block.rows)] if isinstance(block, Table) else ()
    return "\n".join(lines)


def test_a_sentence_left_in_english_would_be_found():
    frame, _ = TROUBLES["notice.alpha"]
    for key in TROUBLES:
        assert english_in(str(notice_of(key)), "pt", frame) and english_in(str(notice_of(key)), "es", frame)


@pytest.mark.parametrize("key", TROUBLES)
def test_the_report_of_a_troubled_table_has_its_notice_and_no_english(key):
    for reader, language in (("python", "pt"), ("form", "es")):
        with read_by(reader):
            text = text_of(blocks_of(result_of(key, reader), language))
        assert english_in(text, language, TROUBLES[key][0]) == []
    assert str(notice_of(key)) in text_of(blocks_of(result_of(key)))


@pytest.mark.slow
def test_no_report_of_a_faulty_file_has_english():
    analysed = 0
    for file in sorted(shared("faults").glob("*.[ctx][sl][vs]*")):
        try:
            result = sp.analyze(file)
        except sp.SplitPlotError:
            continue
        analysed += 1
        for language in ("pt", "es"):
            text = text_of(blocks_of(result, language)).replace(file.name, "")
            assert english_in(text, language, record_of(result).analysis.detection.table.frame) == [], file.name
    assert analysed >= 25


def test_a_saved_report_of_several_traits_has_english_only_where_it_quotes_an_error(tmp_path):
    frame = wheat().assign(vazia=np.nan)[[*wheat().columns[:3], *TRAITS[:2], "vazia"]]
    results = sp.analyze_all(frame, outcomes=[*TRAITS[:2], "vazia"], progress=False, **DESIGN)
    text = word_text(docx.Document(results.save(tmp_path / "tese.docx", language="pt", progress=False)))
    [(_, line)] = english_in(text.partition(catalogue("pt")["notes.repeat"])[0], "pt", frame)
    assert line.endswith(f"A mensagem de erro, em inglês: {results.failed['vazia']}")


def test_the_blank_rows_of_several_traits_are_told_in_one_note():
    frame, roles = designed("split-plot")
    frame = frame.assign(u=frame["y"] * 2, v=frame["y"] + frame.index % 3, whole=frame["y"] ** 2)
    frame.loc[3, ["y", "u"]] = frame.loc[[5, 8], "v"] = np.nan
    results = sp.analyze_all(frame, outcomes=[*"uv", "whole"], method="classical", progress=False, **roles)
    assert [line for line in text_of(blocks_of(results)).splitlines() if " blank " in line] == [
        "'y' and 'u' are blank in 1 row (3). 'v' is blank in 2 rows (5 and 8). "
        "This assumes that the loss is unrelated to the outcome."
    ]


@pytest.mark.filterwarnings("ignore::sp_notebook.ReadingNotice")
@pytest.mark.parametrize("key", [key for key in ANALYSES if re.match("design_notice.(?!conf)|wide|.*maybe", key)])
def test_a_command_that_a_notice_offers_runs_and_ends_the_notice(key):
    commands = re.findall(r"sp\.\w+\(.*\)", notice_of(key))
    assert commands
    for command in commands:
        corrected = eval(command, {"sp": sp, "df": ANALYSES[key][0]})
        assert notice_of(key).opening[:40] not in " ".join(corrected.notices), command


@pytest.mark.parametrize("key", ["notice.too_narrow", "notice.several_rows", "notice.alpha"])
def test_an_argument_that_a_notice_offers_ends_the_notice(key):
    frame, options = ANALYSES[key]
    offered = eval("dict({})".format(re.search(r"\w+=('\w+'|\[\[.*\]\]|[\d.]+)", notice_of(key))[0]))
    assert notice_of(key) not in sp.analyze(frame, **options | offered).notices


@pytest.mark.parametrize(("key", "more"), [("notice.exact", {}), ("family.untested", {"family": "count"})])
def test_no_randomisation_test_is_offered_in_confounded_blocks_which_have_none(key, more):
    frame, options = ANALYSES["design_notice.confounded_between"]
    result = sp.analyze(frame.assign(y=frame.index // 22 if more else frame.index // 4), **options, **more)
    [notice] = [own for own in result.notices if key in keys_in(own.sentences)]
    assert "randomization_test" in notice_of(key) and "randomization_test" not in notice


def test_the_mixed_model_is_offered_only_if_it_can_be_fitted():
    assert "result.mixed_model()" in notice_of("notice.much_filled")
    assert len(result_of("notice.much_filled").mixed_model().tests) == 3
    frame, roles = designed("strip", blocks=3, gaps=5)
    result = sp.analyze(frame, **roles)
    with pytest.raises(sp.SplitPlotError):
        result.mixed_model()
    assert any(notice.endswith("alone. Check the roles.") for notice in result.notices)


@pytest.mark.filterwarnings("ignore::sp_notebook.ReadingNotice")
def test_an_option_of_reading_is_offered_with_the_function_that_takes_it(tmp_path):
    frame, roles = designed("split-plot")
    frame.T.to_csv(tmp_path / "a.csv", header=False)
    [notice] = [own for own in sp.analyze(tmp_path / "a.csv", **roles).notices if "on its side" in own]
    assert notice.endswith("give header_row=1 to sp.read_table.")
    assert len(sp.read_table(tmp_path / "a.csv", header_row=1)) == len(frame.columns) - 1


def test_the_way_out_for_sub_samples_is_a_flag_for_the_user_of_a_magic():
    assert notice_of("notice.several_rows", "magic").endswith("add --units plot,B.")


def test_a_square_is_told_to_be_written_as_the_square_of_its_root_and_that_works():
    frame, _ = REGRESSIONS["regression_notice.follows"]
    [notice] = [own for own in result_of("regression_notice.follows").notices if " follows from " in own]
    assert notice.endswith("write the term as 'speed^2'.")
    assert "speed^2" in {*sp.regress(frame, outcome="y", whole_plot="plot", terms=["speed", "speed^2"]).tests["term"]}


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "factorial"])
def test_the_plan_that_the_checks_offer_works_even_if_the_pilot_has_no_effects(name):
    frame, roles = designed(name, blocks=3, gaps=1)
    result = sp.analyze(frame, **roles)
    [line] = re.findall(r"sp\.plan\(.*?\)", " ".join(result.diagnose().table["advice"]))
    assert eval(line, {"sp": sp, "result": result}).whole_plots >= 18
