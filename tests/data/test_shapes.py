"""Tables whose header is short, absent or down the side."""

import pytest

from fishcore import data
from fishcore.errors import InputError
from tests.data.tables import BROODS, CATCH, HISTORY, history, written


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
