"""A year's catch that comes in several rows."""

import pytest

from fishcore import data
from fishcore.errors import InputError
from tests.data.tables import CATCH, HISTORY, history, written


def split(column, labels=("1", "2", "3"), row="{y},{label},{b},{c}", shares=(1, 7, 2)):
    def year(y, b, c):
        parts = zip(labels, shares, strict=True)
        return "\n".join(row.format(y=y, label=label, b=b, c=c * n / 10) for label, n in parts)

    return written(f"year,{column},biomass,catch", year)


FLEETS = ("trawl", "line", "net")


@pytest.mark.parametrize(
    "content",
    [
        split("quarter"),
        split("Month", ("Jan", "Feb", "Mar")),
        split("season", ("spring", "summer", "autumn")),
        split("Fleet name", FLEETS),
        split("quarter,gear", ("1,trawl", "1,line", "2,trawl")),
        split("source", row="{y}-0{label}-01,log,{b},{c}"),
        written("year,qtr,biomass,catch", lambda y, b, c: f"{y},1,{b},100\n,2,,{c - 100}"),
        written("year,gear,biomass,catch", lambda y, b, c: f"{y},,{b},\n{y},a,,9\n{y},b,,{c - 9}"),
    ],
    ids=["quarter", "month", "season", "fleet", "both", "dates", "merged", "a row of biomass"],
)
def test_the_parts_of_a_year_are_summed(saved, content):
    table = data.read_history(saved(content))
    assert table.to_dict("list") == HISTORY
    assert table.attrs["notes"][-1].startswith("Summed the catches of each year over")
    assert table.attrs["cautions"] == []


def test_a_missing_part_leaves_the_years_catch_unknown(saved):
    catches = history(saved(split("quarter").replace("630.0", "NA")))["catch"]
    assert catches == pytest.approx([float("nan"), *CATCH[1:]], nan_ok=True)


@pytest.mark.parametrize(
    ("content", "where", "words"),
    [
        (split("quarter").replace("2006,3,7796,428.0\n", ""), {}, "catch of 2006 has fewer"),
        (split("quarter"), {"quarter": 1}, "the yield will be too low"),
        (split("gear", ("a", "b", "Samtals"), shares=(3, 7, 10)), {}, "counted twice"),
    ],
    ids=["an unfinished year", "one quarter", "a total in Icelandic"],
)
def test_a_sum_that_may_be_wrong_raises_a_doubt(saved, content, where, words):
    (caution,) = data.read_history(saved(content), "", {}, where).attrs["cautions"]
    assert words in caution


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (split("quarter", row="{y},{label},{b}{label},{c}"), "biomass at the start of the year"),
        (split("gear", FLEETS, shares=(10, 10, 10)), "the same catch for every 'gear'"),
        (split("gear", ("a", "b", ""), shares=(3, 7, 10)), "row 4 has a catch but no 'gear'"),
        (split("quarter").replace("630.0", "-9"), "row 3: catch -9 is negative"),
        (split("quarter", ("1", "1", "2")), "add them up"),
        (split("area"), "add them up in one row; only if each is the whole amount, keep one"),
        (written("year,biomass,Q1,Q2", "{},{},{},5".format), "list them all"),
    ],
    ids=range(7),
)
def test_what_cannot_be_summed_is_refused_with_safe_advice(saved, content, words):
    with pytest.raises(InputError, match=words):
        history(saved(content))


def test_a_total_among_the_parts_is_not_counted_twice(saved):
    path = saved(split("quarter", ("1", "2", "Total"), shares=(3, 7, 10)))
    with pytest.raises(InputError, match=r"data_filter \{quarter: Total\}"):
        history(path)
    table = data.read_history(path, "", {}, {"quarter": "Total"})
    assert (table.to_dict("list"), table.attrs["cautions"]) == (HISTORY, [])
