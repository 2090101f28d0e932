import pytest


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_text(content, encoding=encoding)
        return tmp_path / name

    return saved
