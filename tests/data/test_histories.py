"""Ordinary tables of a stock's history that once gave a wrong quota, or none."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fishcore import data
from fishcore.errors import InputError
from tests.data import tables
from tests.data.tables import BROODS, HISTORY, ROWS, written
from tests.data.test_surplus import estimates, history

STOCK, TRUTH = history(sd=0.1)
WITH_BIOMASS = STOCK.assign(biomass=STOCK["index"] / 3e-4).drop(columns="index")
PLAIN = written("year,biomass,catch", "{},{},{}".format)


@pytest.fixture
def file_of(saved):
    return lambda table, name="table.csv": saved(table.to_csv(index=False), name)


def depletion(table):
    return estimates(data.fit_growth(table))["depletion"].value


def with_a_crash(table, year=2016):
    """A last survey at a quarter of the one before, with no catch beside it."""
    survey = table.columns[-1]
    return pd.concat([table, pd.DataFrame({"year": [year], survey: table[survey].iloc[-1] / 4})])


def test_the_newest_survey_sets_todays_stock_however_the_table_is_read(file_of):
    biomass, index = with_a_crash(WITH_BIOMASS), with_a_crash(STOCK)
    two_files = (
        file_of(STOCK[["year", "catch"]], "a.csv"),
        file_of(index[["year", "index"]], "b.csv"),
    )
    read = [
        data.read_history(file_of(biomass)),
        data.read_table(file_of(biomass), ["year", "catch", "biomass"]),
        data.read_history(file_of(index)),
        data.read_history(*two_files),
    ]
    for table in read:
        assert depletion(table) < 0.5 * TRUTH["depletion"]


def test_a_table_that_was_cut_after_reading_does_not_get_its_newest_survey_back(file_of):
    table = data.read_table(file_of(with_a_crash(WITH_BIOMASS)), ["year", "catch", "biomass"])
    assert data.fit_growth(table[table.year < 2005]).history.index[-1] == 2005


@pytest.mark.parametrize("table", [STOCK, WITH_BIOMASS], ids=["index", "biomass"])
def test_a_survey_some_years_after_the_last_catch_is_used_and_named(table):
    fit = data.fit_growth(with_a_crash(table, 2018))
    assert fit.history.index[-1] == 2018
    assert estimates(fit)["depletion"].value == pytest.approx(TRUTH["depletion"] / 4, rel=0.25)
    assert "no catch is given from 2016 on" in fit.cautions[0]


@pytest.mark.parametrize("table", [STOCK, WITH_BIOMASS], ids=["index", "biomass"])
def test_closing_zeros_say_that_the_stock_is_too_small_to_measure(file_of, table):
    table = table.copy()
    table.iloc[-3:, -1] = 0, np.nan, 0
    fit = data.fit_growth(data.read_history(file_of(table)))
    assert "reads zero in 2013, 2015" in fit.cautions[0]
    assert not fit.draws["depletion"].any() and not fit.history["stock"].loc[2013:].any()
    assert 0 < estimates(fit)["depletion"].high < TRUTH["depletion"]


def test_a_zero_that_a_later_reading_outdates_is_only_left_out():
    fit = data.fit_growth(STOCK.assign(index=STOCK["index"].mask(STOCK.year == 2010, 0)))
    assert estimates(fit)["depletion"].value == pytest.approx(TRUTH["depletion"], rel=0.15)
    assert "zeros of the index in 2010" in " ".join(fit.notes)


@pytest.mark.parametrize(
    "header", ["effort", "Effort (days)", "Trawl effort", "hooks", "Angler trips", "Days per year"]
)
def test_catch_over_effort_is_the_index_and_effort_is_never_one(file_of, header):
    table = STOCK[["year", "catch"]].assign(**{header: STOCK["catch"] / STOCK["index"]})
    whole, apart = file_of(table), file_of(table[["year", header]], "effort.csv")
    for read in (data.read_history(whole), data.read_history(whole, apart)):
        pd.testing.assert_frame_equal(read, STOCK)
    with pytest.raises(InputError, match=r"is effort.*\{effort: "):
        data.read_history(whole, columns={"index": header})


def test_effort_under_any_header_can_be_named_and_a_year_of_none_has_no_index(saved):
    file = saved("year,catch,E\n2001,10,5\n2002,0,0\n2003,9,3\n")
    with pytest.raises(InputError, match=r"for fishing effort \{effort: HEADER\}"):
        data.read_history(file)
    index = data.read_history(file, columns={"effort": "E"})["index"]
    assert index.tolist() == pytest.approx([2, np.nan, 3], nan_ok=True)


def test_a_code_for_the_fleet_is_not_effort(saved):
    file = saved(written("year,biomass,catch,fleet", "{},{},{},1".format))
    need = ["year", "biomass", "catch", "effort"]
    assert data.read_table(file, need, optional=["effort"]).to_dict("list") == HISTORY


@pytest.mark.parametrize("years", [[2003], [2001, 2002, 2003], tables.YEARS])
@pytest.mark.parametrize("jotting", ["3.5,", ",3.5"])
def test_jottings_under_no_header_are_ignored(saved, years, jotting):
    content = written(
        "year,biomass,catch,,", lambda y, b, c: f"{y},{b},{c},{jotting if y in years else ','}"
    )
    table = data.read_history(saved(content))
    assert table.to_dict("list") == HISTORY
    assert "Ignored the columns that have no header." in table.attrs["notes"]


def test_a_number_that_a_comma_splits_is_no_jotting(saved):
    content = written("year,biomass,catch,,", "{},{},{},,".format).replace("8043", "8,043")
    with pytest.raises(InputError, match="row 5 has 4 cells"):
        data.read_history(saved(content))


def test_the_time_of_a_survey_is_given_to_its_year(file_of):
    survey = file_of(STOCK[["year", "index"]].assign(year=STOCK.year + 0.75), "survey.csv")
    table = data.read_history(file_of(STOCK[["year", "catch"]]), survey)
    pd.testing.assert_frame_equal(table, STOCK)
    assert "2015.75 to 2015" in " ".join(table.attrs["notes"])


@pytest.mark.parametrize(
    ("year", "typed"),
    [(1988, 2088), (2003, 20003), (1988, 2018), (1990, 199), (2015, 2051), (1980, 1890)],
)
@pytest.mark.parametrize("order", ["as typed", "newest first"])
def test_a_mistyped_year_is_refused_by_its_row(file_of, year, typed, order):
    table = WITH_BIOMASS.replace({"year": {year: typed}})[:: 1 if order == "as typed" else -1]
    row = table.year.tolist().index(typed) + 2
    with pytest.raises(InputError, match=f"row {row}: year {typed} "):
        data.read_history(file_of(table))


def test_a_mistyped_year_is_still_refused_once_the_rows_are_sorted(file_of):
    with pytest.raises(InputError, match="year 2088 is far from"):
        data.read_history(file_of(WITH_BIOMASS.replace({"year": {1988: 2088}}).sort_values("year")))


def test_true_gaps_are_no_typing_errors(file_of):
    years = [1950, *range(1980, 1990), 1991, 1993, *range(2003, 2010), 2014]
    table = WITH_BIOMASS[: len(years)].assign(year=years)
    for rows in (table, table.sample(frac=1, random_state=1)):
        assert data.read_history(file_of(rows))["year"].tolist() == years


@pytest.mark.parametrize(
    ("header", "extra", "units"),
    [
        ("year,spawners (kg),recruits (lb)", "", "kg and recruits in lb"),
        ("year,spawners (fish),recruits (thousands)", "", "fish and recruits in thousand"),
        ("year,SSB-MT,R-E00", "", "t and recruits in fish"),
        (
            "Year,StockSize,Recruitment,StockSizeUnits,UnitOfRecruitment",
            ",tonnes,thousands",
            "t and recruits in thousand",
        ),
    ],
)
def test_spawners_and_recruits_in_two_units_are_refused(saved, header, extra, units):
    table = data.read_table(saved(written(header, ("{},{},{}" + extra).format)), BROODS)
    for fit in (data.fit_stocks, data.fit_recruitment):
        with pytest.raises(InputError, match=f"spawners are in {units}"):
            fit(table)


def test_catches_in_two_units_are_not_summed(saved):
    file = saved(written("year,biomass,trawl (t),line (kg)", "{},{},{},5".format))
    with pytest.raises(InputError, match="catch are in kg and t"):
        data.read_history(file, columns={"catch": ["trawl", "line"]})


def test_two_stocks_without_names_are_told_to_add_them(saved):
    file = saved(written("year,spawners,recruits", "{},{},{}".format, ROWS + ROWS))
    with pytest.raises(InputError, match="different stocks, add a column of names"):
        data.read_table(file, BROODS)


def edited(path, *replacements):
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, text in parts.items():
            for old, new in replacements:
                text = text.replace(old, new)
            book.writestr(name, text)
    return path


def test_a_formula_stored_as_zero_is_refused_until_a_spreadsheet_has_calculated_it(workbook):
    rows = [["year", "biomass", "catch"], *ROWS[:-1], [2006, 7796, "=1-1"]]
    path = edited(workbook(rows), ("<v />", "<v>0</v>"), ("<v></v>", "<v>0</v>"))
    with pytest.raises(InputError, match="'catch' holds formulas that were never calculated"):
        data.read_history(path)
    assert data.read_history(edited(path, ('fullCalcOnLoad="1"', "")))["catch"].iloc[-1] == 0


def test_an_error_in_a_cell_is_not_taken_for_a_gap(workbook):
    with pytest.raises(InputError, match=r"row 3, column 'catch': '#DIV/0!' is not a number"):
        data.read_history(workbook([list(HISTORY), ROWS[0], [2002, 5, "#DIV/0!"], *ROWS[2:]]))


def test_hidden_rows_are_named(workbook):
    book = openpyxl.load_workbook(path := workbook([list(HISTORY), *ROWS]))
    book.active.row_dimensions[3].hidden = True
    book.save(path)
    table = data.read_history(path)
    assert table.to_dict("list") == HISTORY
    assert "hides 1 row (3)" in table.attrs["cautions"][0]


def test_a_stock_whose_catch_passes_its_biomass_gets_a_fit(file_of):
    """The biomass is counted before the year's growth, and the catch is taken after it."""
    table, _ = history(rate=1.8, effort=(0.3, 1.15, 0.5, 0.8), sd=0.001)
    escapement = table.pop("index") / 3e-4 - table["catch"]
    table["biomass"] = escapement.shift(fill_value=8000)
    assert (table["catch"] > table["biomass"]).any()
    fit = data.fit_growth(data.read_history(file_of(table)))
    assert estimates(fit)["msy"].value == pytest.approx(1.8 * 8000 / 4, rel=0.03)
    assert "catch reaches the biomass" in fit.cautions[0]
    fleet = data.fit_stock_and_fleet(table.assign(effort=table["catch"] / table["biomass"]), 0.2)
    assert "regressions leave out" in " ".join(fleet.notes)


def test_swapped_columns_are_refused(saved):
    with pytest.raises(InputError, match="as in most years: check for swapped columns"):
        data.read_history(saved(PLAIN.replace("biomass,catch", "catch,biomass")))


@pytest.mark.parametrize("row", ["2007,3000,TBD", "2007 (prelim.),3000,", "2007*,3000,pending"])
def test_a_newest_row_with_words_in_it_keeps_its_survey(saved, row):
    assert data.read_history(saved(PLAIN + row)).iloc[-1, :2].tolist() == [2007, 3000]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN + "2007,3000,see below", "row 8, column 'catch': 'see below'"),
        (PLAIN.replace("200", "9", 3).replace("\n200", "\n0"), "two digits"),
        (written("year,biomass (t),catch (10^3 t)", "{},{},{}".format), "in kt and biomass in t"),
        (written("year,biomass,catch,biomass_unit,catch_unit", "{},{},{},kg,t".format), "one unit"),
        (
            written("year,series,value,unit", "{0},biomass,{1},lb\n{0},catch,{2},t".format),
            "one unit",
        ),
        (
            written(
                "year,biomass,catch,unit", lambda *r: "{},{},{},".format(*r) + ("t", "kg")[r[0] % 2]
            ),
            "both kg and t",
        ),
        (written("year,catch,,cpue\n,trawl,line,", "{0},{2},5,{1}".format), "may head several"),
    ],
)
def test_what_would_be_misread_is_refused(saved, content, words):
    with pytest.raises(InputError, match=words):
        data.read_history(saved(content))


def test_a_unit_that_is_written_twice_is_one_unit(saved):
    content = PLAIN.replace("biomass,catch", "biomass (mt),catch (metric tons; mt)")
    assert data.read_history(saved(content)).to_dict("list") == HISTORY


def test_a_row_with_no_year_is_named(saved):
    assert (
        "Left out 1 row (8) with no year."
        in data.read_history(saved(PLAIN + ",3000,5")).attrs["notes"]
    )


def test_a_row_of_nothing_but_formulas_is_not_lost(workbook):
    with pytest.raises(InputError, match="never calculated"):
        data.read_history(workbook([list(HISTORY), *ROWS, ["=A7+1", "=B7/2", "=C7"]]))


@pytest.mark.parametrize("header", ["CPUE (CV)", "CPUE s.e.", "cpue_stderr", "cpue_lwr", "index"])
def test_an_error_or_a_count_of_rows_is_no_index(saved, header):
    rest = "" if header == "index" else ".5"
    content = written(f"year,cpue,catch,{header}", lambda y, b, c: f"{y},{b},{c},{y - 2001}{rest}")
    assert list(data.read_history(saved(content))) == ["year", "catch", "index"]


def test_surveys_at_two_times_of_a_year_share_its_row(saved):
    surveys = saved(written("year,spring,autumn", "{0}.25,{1},\n{0}.75,,{2}".format), "surveys.csv")
    table = data.read_history(saved(PLAIN), surveys)
    assert table.iloc[:, 2:].to_numpy().T.tolist() == [tables.BIOMASS, tables.CATCH]


def test_closing_zeros_in_one_of_two_surveys_are_named():
    fit = data.fit_growth(STOCK.assign(**{"index b": STOCK["index"].mask(STOCK.year > 2012, 0)}))
    assert "'index b' ends in a zero" in fit.cautions[0]


def test_the_newest_biomass_still_counts_where_a_catch_once_passed_it():
    table = with_a_crash(WITH_BIOMASS)
    table.loc[table.year == 1997, "biomass"] = 0.95 * table["catch"][table.year == 1997]
    stocks = data.fit_growth(table).history["stock"]
    assert stocks[2016] < 0.5 * stocks[2014]
