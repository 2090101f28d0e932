"""One simulated stock, published in the ways that the big sources publish theirs."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml

from fishcore import data
from fishcore.errors import InputError

NEED = ["year", "biomass", "catch"]


def simulated_stock():
    biomass, rows = 9000, []
    for year, share in enumerate(np.interp(range(24), [0, 12, 23], [0.05, 0.45, 0.1]), start=2000):
        rows.append((year, biomass, catch := 10 * round(share * biomass / 10)))
        left = biomass - catch
        biomass = round(left + 0.6 * left * (1 - left / 10_000))
    return rows


ROWS = simulated_stock()
STOCK = pd.DataFrame(ROWS, columns=NEED).astype({"biomass": float, "catch": float})


def lines(header, *patterns):
    rows = (
        pattern.format(y=y, b=b, c=c, half_b=b // 2, half_c=c // 2)
        for pattern in patterns
        for y, b, c in ROWS
    )
    return "\n".join([header, *rows]) + "\n"


LONG = lines(
    "stockid,tsid,tsyear,tsvalue", "A,SSB-MT,{y},{half_b}", "A,TB-MT,{y},{b}", "A,TC-MT,{y},{c}"
)
TWO_STOCKS = lines("stock,year,biomass,catch", "A,{y},{b},{c}", "B,{y},{half_b},{half_c}")
STACKED = lines("Year Abundance Abundance Catch\n_ Total Adult Weight", "{y} {b} {half_b} {c}")
LAYOUTS = {
    "long": (LONG, {}, {}),
    "long, with a row of units": (LONG.replace("\n", "\n,,-,-\n", 1), {}, {}),
    "long, by name": (LONG.replace("TB-MT", "Bio"), {"biomass": "Bio"}, {}),
    "total over spawning": (
        lines("Year,SSB,TBiomass,Landings,Catches", "{y},{half_b},{b},,{c}"),
        {},
        {},
    ),
    "stacked, by position": (STACKED, {"biomass": 2}, {}),
    "stacked, by words": (STACKED, {"biomass": "Abundance Total"}, {}),
    "fleets": (
        lines("year,biomass,net,line", "{y},{b},{half_c},{half_c}"),
        {"catch": ["net", "line"]},
        {},
    ),
    "a bad cell in another stock": (TWO_STOCKS + "B,2030,1,2,3\nB,2031,x,1\n", {}, {"stock": "A"}),
    "a range": (lines("year,biomass,catch\n1990,?!,1", "{y},{b},{c}"), {}, {"year": "2000-2023"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_stock(saved, layout):
    content, columns, where = LAYOUTS[layout]
    pd.testing.assert_frame_equal(data.read_table(saved(content), NEED, columns, where), STOCK)


def suggested(error, option):
    return yaml.safe_load(re.search(rf"{option} (?:to )?(\{{.*?\}})", str(error.value))[1])


def test_stocks_side_by_side_are_refused_with_a_filter_that_works(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Stock Name", "North", "North", "South", "South"])
    book.active.append(["Year", "Abundance", "Catch", "Abundance", "Catch"])
    for year, biomass, catch in ROWS:
        book.active.append([year, biomass, catch, 2 * biomass, catch])
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="2 stocks side by side") as error:
        data.read_table(path, NEED)
    pd.testing.assert_frame_equal(
        data.read_table(path, NEED, {}, suggested(error, "data_filter")), STOCK
    )


@pytest.mark.parametrize(
    ("content", "need", "columns"),
    [
        (TWO_STOCKS, ["biomass", "catch"], {}),
        (LONG, ["recruits"], {"recruits": "tsvalue"}),
        (lines("year,biomass,catch,Run", "{y},{b},{c},new", "{y},{b},{half_c},old"), NEED, {}),
    ],
    ids=["stocks", "series", "assessments"],
)
def test_nothing_is_pooled_and_the_filter_that_is_offered_works(saved, content, need, columns):
    with pytest.raises(InputError) as error:
        data.read_table(saved(content), need, columns)
    assert (
        len(data.read_table(saved(content), need, columns, suggested(error, "data_filter"))) == 24
    )


def test_a_filter_that_loses_a_stock_says_so(saved):
    path = saved(lines("Stock,Use,spawners,recruits", "A,0,{c},{b}", "B,1,{c},{b}"))
    with pytest.raises(InputError, match="no row whose Stock is 'A'"):
        data.read_table(
            path, ["stock", "spawners", "recruits"], {}, {"Stock": ["A", "B"], "Use": 1}
        )


def test_only_columns_with_numbers_are_offered(saved):
    with pytest.raises(InputError, match=r"with one of 'B'$"):
        data.read_table(saved(lines("year,catch,Empty,Report,B", "{y},{c},,final,{b}")), NEED)


def test_spawning_biomass_under_the_catch_is_offered_as_an_index(saved):
    path = saved(lines("year,catch,ssb", "{y},{c},{half_b}").replace(f",{ROWS[3][2]},", ",90000,"))
    with pytest.raises(InputError, match="catch can exceed spawning biomass") as error:
        data.read_history(path)
    assert "index" in data.read_history(path, "", suggested(error, "data_columns"))


@pytest.mark.parametrize(
    "content",
    [
        lines("Year,SSB,Recruits age 3", "{y},{c},{b}"),
        lines("Year,SSB,Recruitment,RecruitmentAge", "{y},{c},{b},3"),
    ],
    ids=["in the header", "in a column"],
)
def test_the_recruits_age_points_to_the_lag(saved, content):
    def cautions(lag):
        table = data.read_table(saved(content), ["stock", "spawners", "recruits"], recruit_lag=lag)
        return data.fit_stocks(table).cautions

    assert "set recruit_lag to 3" in cautions(0)[0]
    assert cautions(3) == []


def test_biomass_is_fitted_across_the_years_without_a_survey(saved):
    rows = "".join(f"{y},{'' if y % 3 else b},{c}\n" for y, b, c in ROWS)
    fit = data.fit_growth(data.read_history(saved(f"year,biomass,catch\n{rows}")))
    assert fit.parameters["growth_rate"] == pytest.approx(0.6, rel=0.01)
    assert fit.parameters["carrying_capacity"] == pytest.approx(10_000, rel=0.01)


def test_indices_in_a_second_file_are_joined_by_year(saved):
    indices = "Year,trawl,trawl SE,acoustic\n" + "".join(
        f"{y},{b / 80},1,{b}\n" for y, b, _ in ROWS[:3:-1]
    )
    table = data.read_history(saved(lines("year,catch", "{y},{c}")), saved(indices, "cpue.csv"))
    assert list(table) == ["year", "catch", "index trawl", "index acoustic"]
    assert table["index acoustic"].tolist()[4:] == STOCK["biomass"].tolist()[4:]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Камчатка", "Озерная река"], "cp1251"),
        (["さけ北海道", "ますオホーツク"], "cp932"),
        (["Rivière", "Åland"], "cp1252"),
        (["Fróðá", "Þverá"], "cp1252"),
        (["Þórðará", "“Víðidalsá”", "Laxá í Aðaldal"], "cp1252"),
        (["Камчатка A", "Озерная B2"], "cp1251"),
        (["石狩川", "十勝川", "オホーツク"], "cp932"),
    ],
)
def test_names_survive_a_legacy_code_page(saved, names, encoding):
    content = lines("stock,spawners,recruits", *(name + ",{c},{b}" for name in names))
    table = data.read_table(saved(content, encoding=encoding), ["stock", "spawners", "recruits"])
    assert set(table["stock"]) == set(names)


@pytest.mark.parametrize("spawning", ["SSB", "Biomass (spawning)"])
@pytest.mark.parametrize(
    "total", ["TotBio", "TOTALBIO", "Tot. biomass (t)", "Bio_all", "B_total", "Total B", "Bio_smry"]
)
def test_total_biomass_is_taken_under_any_usual_name(saved, spawning, total):
    table = data.read_history(
        saved(lines(f"year,{spawning},{total},catch", "{y},{half_b},{b},{c}"))
    )
    pd.testing.assert_frame_equal(table, STOCK)
    assert table.attrs["cautions"] == []
