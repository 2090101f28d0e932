import pytest

from fishcore import data
from tests.data.tables import HISTORY, history, written

PAST = written("year,biomass,catch,era", "{},{},{},history".format)
FLAGGED = written("year,biomass,catch,is_forecast", "{},{},{},FALSE".format)


@pytest.mark.parametrize(
    "content",
    [
        PAST + "2007,8000,0,forecast\n2008,8500,0,forecast\n",
        PAST + "2007,8000,500,FORE\n2008,8500,500,FORE\n",
        PAST + "2007,8000,0,Projection (F=0)\n2007,7000,900,Projection (Fmsy)\n",
        PAST + "Short-term forecast:\n2007,8000,500\n2008,8500,500\n",
        FLAGGED + "2007,8000,500,TRUE\n2008,8500,500,TRUE\n",
        PAST.replace("era\n", "era\n2008,8500,0,projected\n2007,8000,0,projected\n"),
    ],
    ids=["word", "Stock Synthesis", "scenarios", "subheading", "flag", "latest first"],
)
def test_a_marked_forecast_is_left_out_and_reported(saved, content):
    table = data.read_history(saved(content))
    assert table.to_dict("list") == HISTORY
    assert table.attrs["notes"][-1].endswith("marked as a forecast, from 2007 on.")
    assert table.attrs["cautions"] == []


@pytest.mark.parametrize(
    "content",
    [
        PAST.replace("history", "predicted"),
        PAST.replace("1400,history", "1400,predicted"),
        PAST.replace("2140,history", "2140,Forest Creek"),
    ],
    ids=["every row", "within the history", "another word"],
)
def test_other_rows_are_history(saved, content):
    assert history(saved(content)) == HISTORY


def test_closing_years_of_no_catch_raise_a_doubt_whose_remedy_works(saved):
    path = saved(PAST + "2007,8000,0\n2008,8500,0\n")
    table = data.read_history(path)
    assert len(table) == 8
    (caution,) = table.attrs["cautions"]
    assert "no catch from 2007 on" in caution
    assert "data_filter {year: 2001-2006}" in caution
    assert history(path, {}, {"year": "2001-2006"}) == HISTORY


def test_a_filter_does_not_hide_the_subheading_of_a_forecast(saved):
    path = saved(PAST + "Forecast\n2007,8000,500\n")
    assert history(path, {}, {"year": "2001-2010"}) == HISTORY
