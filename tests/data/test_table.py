import openpyxl
import pandas as pd
import pytest

from fishcore.data import read_table, sheets
from fishcore.errors import InputError

NEED = ["year", "catch", "biomass"]
CLEAN = "year,catch,biomass\n1990,120.5,2400\n1991,1350,12500.25\n1992,98,3100\n"
EXPECTED = {
    "year": [1990, 1991, 1992],
    "catch": [120.5, 1350, 98],
    "biomass": [2400, 12500.25, 3100],
}


@pytest.fixture
def read(tmp_path):
    def read(content, need=NEED, *arguments, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, need, *arguments, **options)

    return read


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows-1252 with a dash": f"Pêche côtière\n{CLEAN}1993,–,4000\n".encode("cp1252"),
    "one stray byte": CLEAN.replace("catch", "catch (µt)").encode() + b"caf\xe9\n",
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "points for thousands": "year;catch;biomass\n1990;120,5;2.400\n1991;1.350;12.500,25\n1992;98;3.100",
    "quoted thousands": 'year,catch,biomass\n1990,120.5,"2,400"\n1991,"1,350","12,500.25"\n1992,98,3100',
    "spaces for thousands": CLEAN.replace(",", ";").replace("12500", "12\u202f500"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "single spaces": CLEAN.replace(",", " ").replace("catch", "catch (t)"),
    "title and notes": f"Catch and biomass, by year\n\n{CLEAN}\nTotal,1568.5,\nSource: survey of 1993\n",
    "full width": CLEAN.replace("120.5", "１２０．５").replace("catch", "catch（weight）"),
    "blank rows": CLEAN.replace("\n", "\n,,\n\n"),
    "synonyms": CLEAN.replace("year,catch,biomass", " YEAR , Total Landings [t],SSB (t)"),
    "a row of units": CLEAN.replace("biomass\n", "biomass\n,tonnes,tonnes\n"),
    "unsorted": "year,catch,biomass\n1992,98,3100\n1990,120.5,2400\n1991,1350,12500.25\n1989,NA,1\n",
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_same_table(read, form):
    assert read(SAVED_AS[form]).to_dict("list") == EXPECTED


def test_workbook_with_a_cover_sheet(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    for row in [
        ["Survey"],
        [],
        ["Year", "Catch", "Biomass"],
        *zip(*EXPECTED.values(), strict=True),
    ]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    monkeypatch.chdir(tmp_path)
    assert read_table("book.xlsx", NEED).to_dict("list") == EXPECTED


def test_dropped_rows_are_reported(read):
    notes = read(CLEAN + "1993,NA,10\n1994,-,10\n").attrs["notes"]
    assert "Dropped 2 rows (5, 6) with a value missing." in notes


def test_columns_filter_and_a_lag_that_never_spans_a_gap(read):
    rows = ["river,yr,S,R", "A,1,10,11", "A,2,20,21", "A,4,40,41", "A,5,50,51", "B,3,7,8"]
    table = read(
        "\n".join(rows),
        ["spawners", "recruits"],
        {"spawners": "S", "recruits": "R"},
        {"river": "a"},
        recruit_lag=1,
    )
    pd.testing.assert_frame_equal(
        table, pd.DataFrame({"spawners": [10.0, 40], "recruits": [21.0, 51]})
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("year,catch,biomass,landings\n1990,5,90,4\n", "'catch'.*'landings'.*data_columns"),
        (
            'year,catch,biomass\n1990,12,"1,234"\n1991,12,"2,234"\n',
            "row 2, column 'biomass'.*1234 or",
        ),
        (CLEAN.replace("1992", "1990"), "row 4: year 1990 repeats row 2"),
        (CLEAN.replace("98", "9800"), "row 4: catch 9800 is over 3 times the biomass"),
        (CLEAN.replace("98", "-999"), "row 4: catch -999 is negative"),
        (CLEAN.replace("1350", "135O"), "row 3, column 'catch'"),
        (CLEAN.replace("1350", "1,350"), "row 3 has 4 cells"),
        (CLEAN.replace("catch", "C"), "no column for catch"),
        (CLEAN.replace("catch,biomass", "catch (t),biomass (kt)"), "one unit"),
        ("", "empty"),
        (b"%PDF-1.4", "save it as CSV"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        (b"1" * (sheets.MAX_BYTES + 1), "over 10 MB"),
    ],
    ids=range(13),
)
def test_what_is_ambiguous_or_impossible_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)
