"""Tables whose header is short, absent or down the side."""

import pytest

from fishcore import data
from fishcore.errors import InputError
from tests.data.tables import BIOMASS, BROODS, CATCH, HISTORY, YEARS, history, written


@pytest.mark.parametrize("name", [lambda y: y - 2000, lambda y: 3 * (y - 2000), str, "r{}".format])
@pytest.mark.parametrize("last", ['"survey"', "0.5"])
@pytest.mark.parametrize("corner", ["", '"" '], ids=["write.table", "write.csv"])
@pytest.mark.parametrize("separator", " \t,;")
def test_row_names_do_not_shift_the_columns(saved, name, last, corner, separator):
    header = f'{corner}"year" "biomass" "catch" "source"'
    content = written(header, lambda y, b, c: f'"{name(y)}" {y} {b} {c} {last}')
    assert history(saved(content.replace(" ", separator))) == HISTORY


@pytest.mark.parametrize("header", ["biomass,catch", ",biomass,catch"])
def test_years_may_be_the_row_names(saved, header):
    assert history(saved(written(header, "{},{},{}".format))) == HISTORY


def test_one_column_with_row_names_is_not_a_column_of_thousands(saved):
    path = saved(written('"recruits"', lambda y, b, c: f'"{y - 2000}" {c // 10 + 100}'))
    assert data.read_table(path, ["recruits"]).recruits.tolist() == [c // 10 + 100 for c in CATCH]


def test_a_last_column_without_a_header_shifts_nothing(saved):
    assert history(saved(written("year,biomass,catch", "{},{},{},survey".format))) == HISTORY


def test_a_short_header_that_nothing_explains_is_refused(saved):
    path = saved(written("spawners,recruits", "{2},{1},survey".format))
    with pytest.raises(InputError, match="3 cells under 2 headers: add a header"):
        data.read_table(path, BROODS)


@pytest.mark.parametrize(
    "row", ["{},{},{}", "{}\t{}\t{}", "{} {} {}", "{};{},0;{},0", "{},{},{},survey", "{},{},{},NA"]
)
@pytest.mark.parametrize("title", ["", "Our hake"])
def test_a_table_without_a_header_is_read_by_position(saved, row, title):
    path = saved(written(title, row.format))
    with pytest.raises(InputError, match=r"no header, for row 2 .*\{year: POSITION, biomass"):
        history(path)
    assert history(path, {"year": 1, "biomass": 2, "catch": 3}) == HISTORY


def across(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


SERIES = [["biomass", *BIOMASS], ["catch", *CATCH]]


@pytest.mark.parametrize(
    "top",
    [
        ["year", *YEARS],
        ["", *YEARS],
        ["series", *YEARS, "Total"],
        YEARS,
        ["name", *(f"X{year}" for year in YEARS)],
    ],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_years_may_run_across(saved, workbook, top, separator):
    rows = [["Our hake"], top, *SERIES, ["Source: a survey"]]
    assert history(saved(across(*rows, separator=separator))) == HISTORY
    if top != YEARS:
        assert history(workbook(rows)) == HISTORY


def test_years_across_with_stocks_and_units(saved):
    rows = [["A", "t", *SERIES[0]], ["A", "t", *SERIES[1]], ["B", "t", "catch", *BIOMASS]]
    path = saved(across(["stock", "unit", "what", *YEARS], *rows))
    with pytest.raises(InputError, match="2 stocks"):
        history(path)
    assert history(path, {}, {"stock": "A"}) == HISTORY
    table = data.read_table(path, ["stock", "year", "catch"])
    assert table.catch.tolist() == CATCH + BIOMASS
    assert table.attrs["units"]["catch"] == "t"


def test_a_bad_cell_under_years_across_is_named_by_its_year(saved):
    path = saved(across(["year", *YEARS], *SERIES).replace("1400", "-1"))
    with pytest.raises(InputError, match="row 2003: catch -1 is negative"):
        history(path)


def test_decimal_commas_are_not_taken_for_two_columns_without_a_header(saved):
    with pytest.raises(InputError, match="one number with a comma"):
        data.read_table(saved("3,5\n7,25\n4,5\n"), ["recruits"], {"recruits": 1})


def test_under_years_across_the_names_may_come_last_but_must_be_there(saved):
    rows = [[*YEARS, "series"], [*BIOMASS, "biomass"], [*CATCH, "catch"]]
    assert history(saved(across(*rows))) == HISTORY
    with pytest.raises(InputError, match="the rows under it have no names"):
        history(saved(across(YEARS, BIOMASS, CATCH)))


def test_a_row_of_text_under_years_across_can_mark_a_forecast(saved):
    path = saved(across(["year", *YEARS], *SERIES, ["era", *5 * ["past"], "forecast"]))
    assert history(path)["catch"] == CATCH[:5]
