"""Which rows are data, and whose they are."""

import pytest

from fishcore import data
from fishcore.errors import InputError
from tests.data.tables import BIOMASS, BROODS, CATCH, ROWS

AWKWARD = ["NA", "ND", "None", "Sum", "Total", "Mean", "#3 Creek", "All Saints"]


def broods(stocks, header="stock,year,spawners,recruits"):
    """`stocks` has a factor for each name, which multiplies its numbers."""
    rows = (
        {"stock": name, "year": y, "spawners": c * factor, "recruits": b * factor}
        for name, factor in stocks.items()
        for y, b, c in ROWS
    )
    lines = (",".join(str(row[column]) for column in header.split(",")) for row in rows)
    return "\n".join([header, *lines]) + "\n"


@pytest.mark.parametrize(
    "header",
    ["stock,year,spawners,recruits", "year,stock,spawners,recruits", "stock,spawners,recruits"],
)
@pytest.mark.parametrize("name", AWKWARD)
def test_a_stock_may_have_any_name(saved, name, header):
    path = saved(broods({"Alder": 1, name: 7, "Birch": 2}, header))
    table = data.read_table(path, BROODS)
    assert table.recruits[table.stock == name].tolist() == [7 * biomass for biomass in BIOMASS]
    assert data.read_table(path, ["recruits"], {}, {"stock": name}).recruits[0] == 63_000
    with pytest.raises(InputError, match="3 stocks"):
        data.read_table(path, ["recruits"])


@pytest.mark.parametrize(("name", "factor"), [("Sum", 3), ("All rivers", 3), ("Mean", 1.5)])
def test_yearly_totals_are_known_by_their_numbers(saved, name, factor):
    table = data.read_table(saved(broods({"Alder": 1, "Birch": 2, name: factor})), BROODS)
    assert set(table.stock) == {"Alder", "Birch"}
    assert "Skipped 6 rows (14, 15, 16, 17, 18, 19) of totals." in table.attrs["notes"]


@pytest.mark.parametrize("has_years", [True, False])
def test_the_total_under_each_stock_is_left_out(saved, has_years):
    header = f"stock,{'year,' * has_years}spawners,recruits"
    total = f"Total,{',' * has_years}{sum(CATCH)},{sum(BIOMASS)}\n"
    content = "".join(broods({name: 1}, header).removeprefix(header) + total for name in "AB")
    assert data.read_table(saved(header + content), BROODS).recruits.tolist() == 2 * BIOMASS


def test_rows_that_are_commented_out_stay_out(saved):
    content = broods({"7": 1, "#7": 2, "# Birch": 3, "#Cedar": 4})
    assert data.read_table(saved(content), BROODS).recruits.tolist() == BIOMASS


def test_a_name_that_is_written_once_belongs_to_the_rows_under_it(saved):
    content = broods({"Alder": 1, "Birch": 2})
    for name in ("Alder", "Birch"):
        content = content.replace(f"{name},", ",").replace("\n,2001", f"\n{name},2001", 1)
    table = data.read_table(saved(content), BROODS)
    assert table.stock.tolist() == 6 * ["Alder"] + 6 * ["Birch"]
    assert "Empty cells of 'stock' took the value above them." in table.attrs["notes"]


def test_a_name_that_is_only_missing_is_not_guessed(saved):
    content = broods({"Alder": 1, "Birch": 2}).replace("Birch,2001", ",2001")
    assert len(data.read_table(saved(content), BROODS)) == 11


@pytest.mark.parametrize("typed", ["ALDER", "Alder.", "Ａｌｄｅｒ"])
def test_a_name_typed_in_another_way_is_the_same_stock(saved, typed):
    path = saved(broods({"Alder": 1}).replace("Alder,2003", f"{typed},2003"))
    assert data.read_table(path, BROODS).stock.tolist() == 6 * ["Alder"]
    assert data.read_table(path, ["recruits"], {}, {"stock": "Alder"}).recruits.tolist() == BIOMASS
