"""What 1,180 and 1.180 mean."""

import pytest

from fishcore import data
from fishcore.errors import InputError
from tests.data.tables import BIOMASS, CATCH, HISTORY, history, written


@pytest.mark.parametrize(
    "content",
    [
        written("year,biomass,catch,areas", lambda y, b, c: f'{y},"{b:,}","{c:,}","4,7"'),
        written("year\tbiomass\tcatch\tareas", lambda y, b, c: f"{y}\t{b:,}\t{c:,}\t4,7"),
        written("area;year;biomass;catch", lambda y, b, c: f"27.4;{y};{b:_};{c:_}").replace(
            "_", "."
        ),
        written("stock;year;biomass;catch", lambda y, b, c: f"27.4;{y};{b:_};{c:_}").replace(
            "_", "."
        ),
    ],
    ids=["commas", "tabs", "points", "the name of the stock"],
)
def test_a_column_that_is_not_used_does_not_decide_the_decimal_mark(saved, content):
    assert history(saved(content)) == HISTORY


def test_thousands_in_a_file_with_commas_are_read_and_reported(saved):
    content = written(
        "year,biomass,catch,areas", lambda y, b, c: f'{y},"{b * 10:,}","{c * 10:,}","4,7"'
    )
    table = data.read_history(saved(content))
    assert table.catch.tolist() == [10 * catch for catch in CATCH]
    assert "Read 90,000 in 'biomass' as 90000, not as 90.000." in table.attrs["notes"]


@pytest.mark.parametrize("mark", ".,")
def test_what_nothing_explains_is_refused_with_a_remedy_that_works(saved, mark):
    content = written("area;year;biomass;catch", lambda y, b, c: f"27.4;{y};{b * 10:_};{c * 10:_}")
    content = content.replace("_", mark)
    with pytest.raises(InputError, match=f"could be 90000 or 90.000.* write it as 90{mark}0000"):
        history(saved(content))
    mended = history(saved(content.replace(f"90{mark}000", f"90{mark}0000")))
    assert mended["biomass"] == [biomass / 100 for biomass in BIOMASS]


def test_text_among_a_workbooks_numbers_is_not_taken_for_decimals(workbook):
    def recruits(*cells):
        path = workbook([["recruits"], *([cell] for cell in cells)])
        return data.read_table(path, ["recruits"]).recruits.tolist()

    assert recruits(748, "2,157", 594) == [748, 2157, 594]
    assert recruits(1.5, "2.157", 3) == [1.5, 2.157, 3]
    with pytest.raises(InputError, match=r"could be 2157 or 2\.157"):
        recruits(748, "2.157", 594)
