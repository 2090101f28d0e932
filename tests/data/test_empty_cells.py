"""Cells that look full in a spreadsheet but are empty in the file, and columns that are empty."""

import pytest

from fishcore import data
from fishcore.errors import InputError
from tests.data.tables import BIOMASS, BROODS, HISTORY, ROWS, history, written


def test_a_merged_name_belongs_to_every_row_under_it(workbook):
    rows = [[coast, coast + " river", *row] for coast in ("East", "West") for row in ROWS]
    header = ["coast", "river", "year", "recruits", "spawners"]
    path = workbook([header, *rows], ["A2:A7", "B2:B7", "A8:A13", "B8:B13"])
    assert data.read_table(path, BROODS).recruits.tolist() == 2 * BIOMASS
    west = data.read_table(path, BROODS, {}, {"coast": "West"})
    assert west.stock.tolist() == 6 * ["West river"]


def test_a_merged_catch_is_not_counted_twice(workbook):
    path = workbook([list(HISTORY), *ROWS], ["C2:C3"])
    assert data.read_history(path)["catch"].isna().tolist()[:3] == [False, True, False]


@pytest.mark.parametrize("columns", [{}, {"catch": "catch"}])
@pytest.mark.parametrize("typed", [0, 4])
def test_formulas_with_no_stored_values_are_named(workbook, columns, typed):
    rows = [*ROWS[:typed], *([y, b, f"={c}*1"] for y, b, c in ROWS[typed:])]
    with pytest.raises(
        InputError, match=r"'catch' holds formulas that were never calculated.*save it"
    ):
        history(workbook([list(HISTORY), *rows]), columns)


def test_formulas_that_are_not_used_do_no_harm(workbook):
    rows = [[*HISTORY, "rate"], *([*row, "=C2/B2"] for row in ROWS), ["Total", "", "=SUM(C2:C7)"]]
    assert history(workbook(rows)) == HISTORY


@pytest.mark.parametrize("columns", [{}, {"biomass": "biomass"}])
@pytest.mark.parametrize(
    ("cell", "words"), [("", "is empty"), ("NA", "is empty"), ("9 kt", "holds text such as '9 kt'")]
)
def test_a_column_without_numbers_is_not_called_missing(saved, columns, cell, words):
    path = saved(written("year,biomass,catch", lambda y, b, c: f"{y},{cell},{c}"))
    with pytest.raises(InputError, match=f"column 'biomass' {words}"):
        history(path, columns)


def test_an_index_stands_in_for_an_empty_biomass(saved):
    path = saved(written("year,biomass,catch,cpue", lambda y, b, c: f"{y},,{c},{b}"))
    assert history(path)["index"] == BIOMASS


def test_an_empty_column_of_years_is_called_empty(saved):
    with pytest.raises(InputError, match="column 'year' is empty"):
        history(saved(written("year,biomass,catch", ",{1},{2}".format)))


def test_numbers_with_units_do_not_make_the_header_missing(saved):
    with pytest.raises(InputError, match="write plain numbers"):
        data.read_table(saved(written("recruits", "{1} kg".format)), ["recruits"])
