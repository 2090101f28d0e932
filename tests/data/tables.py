"""One short history, for tests to write down in many ways."""

from fishcore import data

YEARS = list(range(2001, 2007))
BIOMASS = [9000, 8739, 8219, 8043, 7909, 7796]
CATCH = [900, 1180, 1400, 1640, 1900, 2140]
ROWS = list(zip(YEARS, BIOMASS, CATCH, strict=True))
HISTORY = {"year": YEARS, "biomass": BIOMASS, "catch": CATCH}
BROODS = ["stock", "spawners", "recruits"]


def written(header, row, rows=ROWS):
    """`row` gives the text for a year, its biomass and its catch."""
    return "\n".join([header, *(row(*values) for values in rows)]) + "\n"


def history(path, columns=None, where=None):
    return data.read_history(path, "", columns, where).to_dict("list")
