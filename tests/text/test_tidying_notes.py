"""The notes on how a file was tidied are English on a page, and in the report's language in a report."""

import copy

import pytest
from traits import wheat, write_messy

from sp_notebook.reading._arithmetic import _KINDS, _LESSER_KINDS
from sp_notebook.reading._read import load
from sp_notebook.text._language import catalogue, in_language


@pytest.mark.parametrize(("language", "skipped"), [("pt", "Foi ignorada 1 linha"), ("es", "Se omitió 1 fila")])
def test_the_notes_on_a_messy_workbook_and_a_spreadsheets_csv_are_translated(language, skipped, tmp_path):
    wheat().rename(columns={"Irrigation": "Irrigação"}).to_csv(
        tmp_path / "a.csv", sep=";", decimal=",", index=False, encoding="cp1252"
    )
    notices = [*load(write_messy(wheat(), tmp_path / "a.xlsx")).notices, *load(tmp_path / "a.csv").notices]
    assert len(notices) >= 7 and "Skipped 1 row above the heading, which is in row 3." in notices
    with in_language(language):
        notes = [notice.worded() for notice in copy.deepcopy(notices)]  # as pandas copies a frame's attrs
    assert any(note.startswith(skipped) for note in notes)
    assert not {*notes} & {*notices}


def test_every_kind_of_summary_has_a_name():
    assert all(catalogue("en")[f"summary.{kind}"] == kind for kind in _KINDS + _LESSER_KINDS)
