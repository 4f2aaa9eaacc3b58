"""What the report says: its keys and numbers, and then its wording in each language."""

import re

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.text import Text as Label
from reports import ENGLISH, assert_shows, blocks_of, manuscript, trait_of, word_tables, word_text
from scipy import stats
from tables import DESIGNS, analyze, designed, trial
from traits import DESIGN, TRAITS, wheat
from worksheets import factorial, surface

import sp_notebook as sp
from sp_notebook.display._blocks import Picture, Table, Text
from sp_notebook.display.formats._paper import numbered
from sp_notebook.display.report import _journal, _methods, _results
from sp_notebook.display.words import _checks
from sp_notebook.text._language import catalogue, in_language

YIELD, WEEDS = TRAITS[0], TRAITS[-1]


def square():
    row, column = np.divmod(np.arange(16), 4)
    y = np.random.default_rng(0).normal(10, 1, 16)
    return pd.DataFrame({"block": row, "column": column, "A": (row + column) % 4, "y": y})


@pytest.mark.parametrize(
    ("name", "base", "scheme"),
    [
        ("factorial", "complete_blocks", "factorial"),
        ("split-plot", "complete_blocks", "split"),
        ("split-split", "complete_blocks", "split_split"),
        ("strip", "complete_blocks", "strip"),
        ("strips across splits", "complete_blocks", "strip_split"),
        ("sites", "complete_blocks", "split"),
        ("latin square", "latin_square", "split"),
        ("units", "complete_blocks", "strata"),
    ],
)
def test_a_design_is_named_from_its_roles(name, base, scheme):
    frame, roles = designed(name, blocks=3)
    first = next(_methods.design(trait_of(sp.analyze(frame, **roles))))
    assert (first.key, first.facts["scheme"].key) == ("design.stated_scheme", f"design.{scheme}")
    assert first.facts["base"].key == f"design.{base}" and first.facts["base"].facts.get("blocks", 3) == 3


@pytest.mark.parametrize("method", ["neyman", "classical"])
@pytest.mark.parametrize(
    ("roles", "base"),
    [
        ({}, "completely_randomised"),
        ({"block": "block"}, "complete_blocks"),
        ({"block": "block", "crossed_block": "column"}, "latin_square"),
    ],
)
def test_a_plain_design_has_its_own_name_and_no_whole_plots_even_with_a_lost_plot(roles, base, method):
    frame = square()[["A", "y", *roles.values()]].assign(y=lambda own: own["y"].mask(own.index == 5))
    result = sp.analyze(frame, outcome="y", factors="A", method=method, **roles)
    first, second = _methods.design(trait_of(result))
    assert (first.key, first.facts["base"].key, second.facts["plots"]) == ("design.stated", f"design.{base}", 16)
    assert first.facts["base"].facts.get("replicates", 4) == 4
    assert not re.search("whole.plot|sub-plot|split", manuscript(blocks_of(result)).partition("Zhao, A.")[0], re.I)


def test_an_assumed_design_is_not_stated_as_a_fact():
    keys = [own.key for own in _methods.design(trait_of(sp.analyze(wheat(missing=False), outcome=YIELD)))]
    assert keys == ["design.assumed_scheme", "design.stages_assumed"]


@pytest.mark.parametrize("seed", range(6))
def test_the_sentence_on_a_factor_follows_from_tukeys_test_worked_out_here(seed):
    y = np.random.default_rng(seed).normal(size=(4, 5)) + np.array([[0], [0.5], [2], [2 + seed / 2]])
    frame = pd.DataFrame({"A": np.repeat([*"abcd"], 5), "y": y.ravel()})
    trait = trait_of(sp.analyze(frame, outcome="y", factors="A", method="classical"))
    [[sentence], _] = _results.main_effects(trait, _results.SharedTables([trait]))
    clause, top, p = sentence.facts["clause"], y.mean(1).argmax(), stats.tukey_hsd(*y).pvalue
    tied = {"abcd"[other] for other in range(4) if other != top and p[top, other] >= 0.05}
    assert clause.key == ("results.shared" if tied else "results.clear") and {*clause.facts.get("tied", ())} == tied
    assert clause.facts["top"].facts["levels"] == ("abcd"[top],)
    assert float(clause.facts["high"]) == pytest.approx(y.mean(1).max(), abs=0.0051)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_difference_of_two_levels_is_the_higher_less_the_lower(sign):
    y = np.random.default_rng(0).normal(size=(2, 6)) + np.array([[0], [3 * sign]])
    frame = pd.DataFrame({"A": np.repeat([*"ab"], 6), "y": y.ravel()})
    trait = trait_of(sp.analyze(frame, outcome="y", factors="A", method="classical"))
    [[_, difference], _] = _results.main_effects(trait, _results.SharedTables([trait]))
    low, high = stats.ttest_ind(*y[::-sign]).confidence_interval()
    assert [float(difference.facts[end]) for end in ("low", "high")] == pytest.approx([low, high], abs=0.0051)


def test_critical_differences_do_not_depend_on_what_a_factor_is_called():
    name = "A at one level of B"
    frame, roles = designed("split-split")
    result = sp.analyze(frame.rename(columns={"C": name}), **roles | {"sub_sub_plot_factors": name}, method="classical")
    rows = {row[0]: row[1] for row in _journal.means_by_factor([trait_of(result)])[name].rows}
    error = result.anova().strata["mean_sq"].iloc[-1]
    assert rows["SEm"].value == pytest.approx(np.sqrt(error / (len(frame) / 2)))


def _covariate():
    return analyze(trial((1, 1, 1), (1, 1), blocks=5).assign(x=np.sin(np.arange(30))), covariates="x")


def _of_design(name):
    frame, roles = designed(name, blocks=3, gaps=1)
    return sp.analyze(frame, **roles, method="classical")


RESULTS = {
    **{name: lambda name=name: _of_design(name) for name in DESIGNS},
    "gaps": lambda: sp.analyze(wheat(), outcome=WEEDS, transform="log", **DESIGN),
    "covariate": _covariate,
    "several": lambda: sp.analyze_all(wheat(), outcomes=TRAITS[:2], **DESIGN),
    "surface": lambda: sp.regress(surface(), whole_plot="plot"),
    "fraction": lambda: sp.regress(factorial("AB", "CD", E="ABCD"), whole_plot="plot"),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_manuscript_cites_all_that_it_shows_gives_no_advice_and_has_no_english_when_translated(name):
    result = RESULTS[name]()
    blocks = blocks_of(result)
    prose = " ".join(block.text for block in blocks if isinstance(block, Text))
    assert re.findall(r"(?:Table|Figure)\xa0\d+", prose)
    assert [*dict.fromkeys(re.findall(r"(?:Table|Figure)\xa0\d+", prose))] == [
        label.replace(" ", "\xa0") for label, _ in numbered(blocks) if label
    ]
    assert not re.search(r"\b(Report|Check|Use|Prefer|Find out|Caution|you|your)\b|\w\(\)|\w=", manuscript(blocks))
    for language in ("pt", "es"):
        words = re.sub(
            r"(?i:Zhao|Bell|Brunner|Holm), [A-Z]\..*|vers\w+ [\d.]+", "", manuscript(blocks_of(result, language))
        )
        assert not ENGLISH.search(words), ENGLISH.search(words)


@pytest.mark.parametrize("name", ["gaps", "repeated", "fraction"])
def test_the_notes_and_figures_of_an_ordinary_trial_are_translated_too(name):
    result = RESULTS[name]()
    blocks = blocks_of(result, "pt")
    assert not any("inglês" in str(getattr(block, part, "")) for block in blocks for part in ("text", "items"))
    with in_language("pt"):
        figures = [block.draw() for block in blocks if isinstance(block, Picture)]
    labels = [label.get_text() for figure in figures for label in figure.findobj(Label)]
    assert labels and [label for label in labels if ENGLISH.search(label)] == []
    assert not any(re.search("[ãç]", notice) for notice in result.notices)


def test_every_case_of_a_check_has_its_sentences():
    names = {name for pair in _checks._SENTENCES.values() for own in pair for name in own.split()}
    assert {f"verdict.{name}" for name in names | {*_checks._ONLY_IF, *_checks._UNLESS}} <= {*catalogue("en")}


@pytest.mark.parametrize(
    ("language", "scheme", "error", "caption"),
    [
        ("pt", "parcelas subdivididas", "Erro", "Análise de variância de"),
        ("es", "parcelas divididas", "Error", "Análisis de varianza de"),
    ],
)
def test_a_split_plot_has_the_terms_and_marks_of_each_language(language, scheme, error, caption, tmp_path):
    result = sp.analyze(wheat(missing=False), outcome=YIELD, method="classical", **DESIGN)
    document = docx.Document(result.save(tmp_path / "a.docx", language=language))
    tables = word_tables(document)
    assert scheme in word_text(document) and "***" not in word_text(document)
    anova = tables[f"{caption} {YIELD}"]
    assert {f"{error} a", f"{error} b", f"CV (%), {error.lower()} a", f"CV (%), {error.lower()} b"} < {*anova.index}
    assert all(re.fullmatch(r"\d,\d\d [a-d]+[A-C]+", cell) for cell in [*tables.values()][1].to_numpy().ravel())


def test_a_language_changes_the_report_sheet_and_the_marks_of_a_csv_but_no_table(tmp_path):
    result = sp.analyze(wheat(), outcome=YIELD, **DESIGN)
    english, spanish = (
        pd.read_excel(result.save(tmp_path / "a.xlsx", language=own), None, engine="openpyxl") for own in ("en", "es")
    )
    assert [*english] == [*spanish] and [name for name in english if not english[name].equals(spanish[name])] == [
        "report"
    ]
    numbers = [
        [v for v in book["report"].to_numpy().ravel() if isinstance(v, float) and v == v] for book in (english, spanish)
    ]
    assert numbers[0] == numbers[1] != []
    table = pd.read_csv(result.save(tmp_path / "a.csv", language="pt"), sep=";", decimal=",")
    assert table["estimate"].tolist() == pytest.approx(result.effects["estimate"].tolist())


def test_a_workbook_says_which_columns_are_on_a_transformed_scale(tmp_path):
    result = sp.analyze(wheat(), outcome=WEEDS, transform="log", **DESIGN)
    book = openpyxl.load_workbook(result.save(tmp_path / "a.xlsx"))
    remarked = [cell.value for cell in book["means"][1] if cell.comment and "log scale" in cell.comment.text]
    assert remarked == ["mean", "std_error", "conf_low", "conf_high"]
    assert any(item == "scale" and "'means'" in text for item, text in book["about"].values)


def test_a_regression_is_saved_in_a_language_with_a_mark_of_ones_own(tmp_path):
    text = RESULTS["surface"]().save(tmp_path / "a.tex", language="es", decimal=".").read_text("utf-8")
    assert "Materiales y métodos" in text and "0.001" in text and "0,001" not in text


@pytest.mark.parametrize(
    ("language", "words"), [("pt", "Foram excluídas: linha 1 e linha 2."), ("es", "Se excluyeron: fila 1 y fila 2.")]
)
def test_the_lost_runs_of_a_regression_are_noted_in_the_language(tmp_path, language, words):
    frame = surface()
    frame.loc[[1, 2], "y"] = np.nan
    text = sp.regress(frame, whole_plot="plot").save(tmp_path / "a.tex", language=language).read_text("utf-8")
    assert words in text and "Left out" not in text


def test_many_levels_are_grouped_by_scott_and_knott_and_ranked_in_the_language():
    y = np.random.default_rng(0).normal(np.repeat(np.arange(50) // 10, 3), 0.5)
    result = sp.analyze(
        pd.DataFrame({"A": np.repeat(range(50), 3), "y": y}), outcome="y", factors="A", method="classical"
    )
    assert next(_methods.comparisons(trait_of(result, "scott-knott"))).key == "methods.grouped"
    with in_language("pt"):
        _, [picture] = _journal.figures(trait_of(result))
        labels = " ".join(label.get_text() for label in picture.draw().findobj(Label))
    assert "Diferença mínima" in labels and not ENGLISH.search(labels + picture.description)


def test_the_methods_say_which_rows_were_used():
    result = sp.analyze(wheat(missing=False), outcome=YIELD, where={"Variety": ["Amber", "Baron"]}, **DESIGN)
    assert "Variety is Amber or Baron were used (18 of 36)" in manuscript(blocks_of(result)).partition("Results")[0]


def test_a_latex_fragment_cites_by_label_and_cites_no_figure_that_it_lacks(tmp_path):
    text = sp.analyze(wheat(), outcome=YIELD, **DESIGN).save(tmp_path / "a.tex", language="pt").read_text("utf-8")
    assert {*re.findall(r"Tabela~\\ref\{(.*?)\}", text)} == {*re.findall(r"\\label\{(.*?)\}", text)} != set()
    assert "Figura" not in text


def _methods_of(result, language="en"):
    return " ".join(block.text for block in blocks_of(result, language)[2:5])


def _tables_of(result, language="en"):
    return {block.caption: block for block in blocks_of(result, language) if isinstance(block, Table)}


@pytest.mark.parametrize(
    ("adjust", "footer"),
    [("tukey", ["EPM", "DMS (5%)"]), ("lsd", ["EPM", "DMS (5%)"]), ("scott-knott", ["EPM"])],
)
def test_a_portuguese_table_has_the_critical_difference_of_its_own_test_and_explains_no_other(adjust, footer):
    result = sp.analyze(square(), outcome="y", factors="A", block="block", method="classical")
    with in_language("pt"):
        table = _journal.means_by_factor([trait_of(result, adjust)])["A"]
    rows = dict(table.rows[-table.footer :])
    assert [*rows] == [*footer, "p (teste F)"] and table.note.count("DMS:") == ("DMS (5%)" in footer)
    multiples = {"tukey": stats.studentized_range.ppf(0.95, 4, 9), "lsd": np.sqrt(2) * stats.t.ppf(0.975, 9)}
    if adjust in multiples:
        assert rows["DMS (5%)"].value == pytest.approx(multiples[adjust] * rows["EPM"].value, rel=1e-4)


@pytest.mark.parametrize("times", [2, 5])
def test_error_a_is_that_of_the_whole_plots_however_few_the_times(times):
    frame = pd.DataFrame(np.ndindex(3, 4, times), columns=["block", "A", "time"])
    frame["y"] = np.random.default_rng(0).normal(10, 1, len(frame))
    result = sp.analyze(frame, outcome="y", factors="A", block="block", repeated="time", method="classical")
    rows = _tables_of(result, "es")["Análisis de varianza de y"].rows
    assert [row[0] for row in rows[:8]] == [
        "Bloques",
        "A",
        "Error a",
        "time",
        "Error b",
        "A × time",
        "Error c",
        "Total",
    ]
    assert rows[2][1].value == 2 * 3 and rows[8][0] == "CV (%), error a"
    assert rows[8][3].value == pytest.approx(100 * np.sqrt(rows[2][3].value) / frame["y"].mean())


def test_the_methods_name_the_random_and_the_fixed_effects_that_the_model_has():
    frame = pd.DataFrame(np.ndindex(3, 3, 3), columns=["rep", "row", "column"])
    small = np.choose(frame["rep"], [frame["row"], frame["column"], (frame["row"] + frame["column"]) % 3])
    frame = frame.assign(gen=3 * frame["row"] + frame["column"], small=small, y=np.sin(np.arange(27) ** 2) + small)
    lattice = sp.analyze(frame, outcome="y", factors="gen", block="rep", incomplete_block="small", method="classical")
    assert "in the incomplete block stratum. Replicates were fixed effects." in _methods_of(lattice)
    assert "the 9 levels of gen" in _methods_of(lattice)
    counts = square().assign(y=lambda own: own["y"].round() * 3)
    roles = {"factors": "A", "block": "block", "crossed_block": "column"}
    methods = _methods_of(sp.analyze(counts, outcome="y", family="count", method="classical", **roles))
    assert "Rows and columns were fixed" in methods and "had random" not in methods


def test_a_table_without_errors_has_no_key_to_them():
    frame = trial((1, 1, 1), (1, 1), blocks=4).assign(y=np.arange(24) % 7 + 10)
    table = _tables_of(analyze(frame, family="count", method="classical"), "pt")
    assert not any("erro a" in own.note for own in table.values())


def test_one_variable_analysed_in_parts_is_still_one_variable():
    frame = pd.concat([square().assign(farm="hill"), square().assign(farm="vale", y=lambda own: own["y"] ** 2)])
    results = sp.analyze_all(frame, outcomes=["y"], each="farm", factors="A", block="block")
    assert blocks_of(results)[0].text == "Statistical analysis of y"
    assert "The response variable was y." in _methods_of(results) and "as in y (hill)" in _methods_of(results)


def test_a_trial_of_spillovers_is_described_in_clusters_and_people():
    text = _methods_of(sp.analyze(sp.datasets.villages(), uptake="took_up"))
    assert "clusters" in text.partition("The response")[0] and not re.search("plots?\\b", text)


def test_very_many_means_are_listed_by_rank_and_their_highest_is_said_to_share_a_group():
    y = np.random.default_rng(0).normal(np.repeat(np.arange(50) % 5 * 3, 3), 0.5)
    frame = pd.DataFrame({"A": np.repeat([f"L{at}" for at in range(50)], 3), "y": y})
    results = sp.analyze_all(frame, outcomes=["y"], factors="A", method="classical", adjust="scott-knott")
    rows = _tables_of(results)["Means of y by A"].rows[:50]
    assert [name for name, _ in rows] == [*frame.groupby("A")["y"].mean().sort_values(ascending=False).index]
    assert "was in the same group as" in manuscript(blocks_of(results))


def test_the_columns_in_which_nothing_differs_share_a_sentence():
    frame = (
        pd.DataFrame(np.ndindex(4, 3, 3), columns=["A", "B", "rep"])
        .astype({"A": str})
        .replace({"B": dict(enumerate("pqr"))})
    )
    frame["y"] = frame["rep"] + 20.0 * ((frame["A"] == "0") & (frame["B"] == "q"))
    text = manuscript(blocks_of(sp.analyze(frame, outcome="y", factors=["A", "B"], method="classical")))
    assert (
        "With B p and r, the levels of A did not differ significantly." in text
        and "With B q, the mean with A 0" in text
    )
    assert "See also the two-way means." in text and "For y" not in text


def test_a_regression_tells_each_change_as_a_rise_or_a_fall_with_true_minus_signs():
    frame = factorial("AB", "CD").assign(y=lambda own: own["y"] - 5 * own["D"])
    text = manuscript(blocks_of(sp.regress(frame, whole_plot="plot", terms=[*"ABCD"])))
    told = re.findall(r"As (\w) went from −1 to 1, the predicted y (\w+) by (\S+) .*? interval (\S+) to (\S+)\)", text)
    assert {"C": "rose", "D": "fell"}.items() <= {name: verb for name, verb, *_ in told}.items()
    for name, _, size, low, high in told:
        assert_shows(size, abs(frame.groupby(name)["y"].mean().diff().iloc[1]))
        assert 0 < float(low) < float(size) < float(high)
    assert not re.search(r"(?<!\w)-\d", text)


def test_a_sentence_does_not_deny_a_difference_that_the_letters_of_its_table_show():
    result = sp.analyze(wheat(missing=False), outcome="Protein (%)", method="classical", alpha=0.2, **DESIGN)
    keys = {}
    for adjust in ("lsd", "tukey"):
        trait = trait_of(result, adjust)
        paragraphs = _results.main_effects(trait, _results.SharedTables([trait]))
        keys[adjust] = [own[0].facts["clause"].key for own in paragraphs if own]
    assert "results.alike_as_a_whole" in keys["lsd"] and "results.alike_as_a_whole" not in keys["tukey"]


def test_the_contrasts_of_a_factorial_with_a_control_have_the_marks_of_the_language():
    treatments = [("none", 0), *((source, rate) for source in ("urea", "manure") for rate in (0.5, 1.5))]
    frame = pd.DataFrame(
        [(block, *own) for block in range(3) for own in treatments], columns=["block", "source", "rate"]
    )
    result = sp.analyze(
        frame.assign(y=np.sin(np.arange(15) ** 2)), outcome="y", factors=["source", "rate"], block="block"
    )
    [table] = (own for caption, own in _tables_of(result, "pt").items() if caption.startswith("Contrastes"))
    assert table.rows[-1][0] == "source × rate" and "(1,5 vs 0,5)" in table.rows[-1][1]


def test_one_sentence_says_that_no_curve_fits_in_any_group():
    frame = pd.DataFrame(np.ndindex(3, 6, 3), columns=["A", "dose", "rep"])
    frame = frame.assign(y=10 * (frame["dose"] % 2) * (1 + frame["A"]) + frame["rep"], dose=50 * frame["dose"])
    result = sp.analyze(
        frame.assign(A=frame["A"].map("pqr".__getitem__)), outcome="y", factors=["A", "dose"], method="classical"
    )
    assert manuscript(blocks_of(result)).lower().count("no simple curve") == 1


@pytest.mark.parametrize("levels", [2, 4])
def test_the_ratio_of_the_extremes_of_several_counts_is_said_to_be_unadjusted(levels):
    frame = pd.DataFrame(np.ndindex(levels, 4), columns=["A", "rep"])
    frame = frame.assign(y=10 * 2 ** frame["A"] + frame["rep"], A=frame["A"].map("pqrs".__getitem__))
    text = manuscript(blocks_of(sp.analyze(frame, outcome="y", factors="A", family="count", method="classical")))
    assert "confidence interval" in text and ("not adjusted for the choice" in text) == (levels > 2)


def test_the_sentence_on_the_bars_names_their_factor_and_not_a_dose_that_has_its_curve():
    frame = pd.DataFrame(np.ndindex(2, 4, 3), columns=["A", "dose", "rep"])
    frame = frame.assign(
        y=3 * frame["dose"] + frame["rep"], dose=50 * frame["dose"], A=frame["A"].map("pq".__getitem__)
    )
    text = manuscript(blocks_of(sp.analyze(frame, outcome="y", factors=["A", "dose"], method="classical")))
    assert "The means by A are also shown graphically" in text and "The response to dose is shown" in text


def _unequally_precise():
    """In every block, b lies close to 3 above a, and c lies anywhere about 5 above it."""
    y = np.array([[0, 0, 0, 0], [3, 3.1, 2.9, 3], [-3, 13, 0, 10]]) + np.arange(4) + 20
    return pd.DataFrame({"A": np.repeat([*"abc"], 4), "block": np.tile(range(4), 3), "y": y.ravel()})


def test_letters_out_of_order_are_explained_and_the_pair_that_differs_is_named():
    result = sp.analyze(_unequally_precise(), outcome="y", factors="A", block="block")
    pairs = result.compare("A").table
    assert (pairs["p_adjusted"] < 0.05).tolist() == [True, False, False]
    clause = _results._ranking(trait_of(result).means((0,)), slice(None), 0)
    assert str(clause).endswith("but the only significant difference was between A a and b")
    assert "do not follow the order" in _tables_of(result)["Means of y by A"].note
    pooled = sp.analyze(square(), outcome="y", factors="A", block="block", method="classical")
    assert "do not follow the order" not in manuscript(blocks_of(pooled))


def test_dunnetts_test_names_the_levels_that_differ_from_the_reference():
    frame = square().assign(y=lambda own: own["y"] + 9 * (own["A"] == 2))
    trait = trait_of(sp.analyze(frame, outcome="y", factors="A", block="block", method="classical"), "dunnett")
    [[sentence], _] = _results.main_effects(trait, _results.SharedTables([trait]))
    assert "that with A 2 differed significantly from that of the reference level" in str(sentence)


def test_an_interaction_comes_before_the_main_effects_and_levels_are_named_as_levels():
    result = sp.analyze(wheat(missing=False), outcome=YIELD, method="classical", **DESIGN)
    captions = [*_tables_of(result)]
    assert "(rows)" in captions[1] and captions[2] == f"Means of {YIELD} by Irrigation"
    assert "con el nivel “Full” de Irrigation" in manuscript(blocks_of(result, "es"))


def test_the_levels_at_which_nothing_differs_are_named():
    frame = pd.DataFrame(np.ndindex(3, 2, 3), columns=["A", "B", "rep"])
    frame["y"] = frame["rep"] + 20.0 * frame["B"] * (frame["A"] > 0)
    result = sp.analyze(frame.astype({"A": str}), outcome="y", factors=["A", "B"], method="classical", curves=False)
    assert "between levels of B with A 1 and 2, but not with A 0." in manuscript(blocks_of(result))


@pytest.mark.parametrize(
    ("method", "adjust", "authors"),
    [("neyman", None, ["Bell", "Brunner", "Holm", "Zhao"]), ("classical", "holm", ["Holm"]), ("classical", None, [])],
)
def test_the_references_are_the_works_that_the_methods_cite(method, adjust, authors):
    results = sp.analyze_all(wheat(missing=False), outcomes=[YIELD], method=method, adjust=adjust, **DESIGN)
    text, _, references = manuscript(blocks_of(results)).partition("\nReferences\n")
    assert re.findall(r"^(\w+), [A-Z]\.", references, re.M) == authors
    assert sorted({*re.findall(r"\((\w+)[\w .]*, \d{4}\)", text)}) == authors


def test_only_a_table_with_fractional_degrees_of_freedom_explains_them():
    tests, anova, *_ = _tables_of(sp.analyze(wheat(missing=False), outcome=YIELD, **DESIGN)).values()
    assert any("." in row[1] for row in tests.rows)
    assert "not whole numbers" in tests.note and "not whole numbers" not in anova.note


def test_several_traits_get_figures_only_of_what_is_significant_and_the_base_of_a_log_is_named():
    names = [TRAITS[3], TRAITS[4], WEEDS]
    results = sp.analyze_all(wheat(missing=False), outcomes=names, method="classical", transform="log", **DESIGN)
    blocks = blocks_of(results)
    captions = " ".join(block.description for block in blocks if isinstance(block, Picture))
    drawn = {name: f"of {name} by" in captions for name in names}
    assert drawn == {name: bool((results[name].tests["p_value"] < 0.05).any()) for name in names}
    assert f"{TRAITS[3]} by Variety" in captions and f"{TRAITS[3]} by Irrigation" not in captions
    assert "Logarithms were natural" in manuscript(blocks)


@pytest.mark.parametrize("shift", [0, 1800])
def test_the_equation_of_a_regression_gives_its_predictions_back(shift):
    frame = surface().assign(temp=lambda own: own["temp"] + shift)
    model = sp.regress(frame, whole_plot="plot")
    [equation] = (block.text for block in blocks_of(model) if getattr(block, "text", "").startswith("ŷ = "))
    python = re.sub(r"(?<=\d) (?=[a-z])", "*", equation[4:]).translate({0x2212: "-", 0xD7: "*", 0xB2: "**2"})
    predicted = model.predict(frame[["temp", "speed"]])["estimate"].to_numpy()
    assert frame.eval(python).to_numpy() == pytest.approx(predicted, abs=0.002 * np.ptp(frame["y"]))


def test_the_caption_of_a_surface_says_where_it_is_cut_and_its_dots_do_not_claim_to_lie_there():
    model = sp.regress(factorial("AB", "CD"), whole_plot="plot", terms=[*"ABCD"])
    [picture] = (own for own in blocks_of(model) if getattr(own, "description", "").startswith("Predicted"))
    [ax] = picture.draw().axes
    assert re.match(r"Predicted y by A and C, at B = −?1 and D = −?1\.", picture.description)
    assert not ax.get_title("left") and "at any setting" in ax.get_legend().get_texts()[0].get_text()


def test_where_no_curve_fits_the_table_names_the_curve_that_lacks_fit_and_the_figure_has_no_title():
    frame = pd.DataFrame(np.ndindex(3, 2, 5), columns=["block", "A", "week"])
    frame["y"] = 10 * (frame["week"] % 2) + np.random.default_rng(0).normal(size=len(frame))
    result = sp.analyze(frame, outcome="y", factors="A", block="block", repeated="week", method="classical")
    blocks = blocks_of(result)
    rows = {row[-5]: row[-4].value for row in _tables_of(result)["Trends of y over week"].rows}
    assert rows == {"Linear": 1, "Quadratic": 1, "Cubic": 1, "Lack of fit of a parabola": 5 - 3}
    assert "Mitscherlich" not in manuscript(blocks)
    course = next(block for block in blocks if isinstance(block, Picture))
    assert [ax.get_title("left") for ax in course.draw().axes] == [""]


def test_letters_stand_clear_of_the_diamond_of_an_observed_mean():
    frame = pd.DataFrame({"A": np.repeat([*"ab"], 8), "y": ([1] * 7 + [400]) * 2})
    figure = sp.analyze(frame, outcome="y", factors="A", transform="log", method="classical").plot("bars")
    figure.draw_without_rendering()
    [ax] = figure.axes
    [diamonds] = (line for line in ax.lines if line.get_marker() == "D")
    assert min(text.get_window_extent().y0 for text in ax.texts) > diamonds.get_window_extent().y1 + 2
