import openpyxl
import pytest


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_text(content, encoding=encoding)
        return tmp_path / name

    return saved


@pytest.fixture
def workbook(tmp_path):
    def workbook(rows, merged=()):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook
