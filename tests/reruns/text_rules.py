"""What makes a sentence or a table broken. Each rule takes a finished run and yields its faults."""

import math
import re

from tests.reruns.figure_rules import labels

_UNITS = {
    "stock_unit": {
        "stock units": r"stock units",
        "million kg": r"\bkg\b",
        "t": r"\(t\)|\d t\b|/t\b|^t$|^t/|\btonnes\b",
    },
    "money_unit": {"A$ million": r"A\\?\$", "$": r"\$|\bdollars?\b"},
}
_THE_PAPERS = ("extra_replay", "extra_paper_grid", "illustration")


def not_a_number(done):
    yield from _matching(done, r"(?i)\b(nan|inf)\b")
    for name, value in done.summary["results"].items():
        if not math.isfinite(value):
            yield f"result {name} is {value}"
    for message in done.warnings:
        yield f"warning: {message}"


def the_papers_units(done):
    """The paper's unit or currency, on a figure of a fishery that has its own."""
    described = done.names["run"]._inputs.describe()
    defaults = {name: described[name]["default"] for name in _UNITS if name in described}
    patterns = [
        _UNITS[n].get(usual, "^$")
        for n, usual in defaults.items()
        if done.given.get(n, usual) != usual
    ]
    for name, figure in done.figures.items():
        texts = [text.get_text() for text in labels(figure)] if name not in _THE_PAPERS else []
        yield from (f"{name}: {t}" for t in texts for each in patterns if re.search(each, t))


def swallowed_error(done):
    """A variation failed, and the run could not say why."""
    yield from _matching(done, "it needs an earlier one that failed")


RULES = [swallowed_error, not_a_number, the_papers_units]


def _matching(done, pattern):
    cells = [cell for rows in done.tables for row in rows for cell in row]
    drawn = [text.get_text() for figure in done.figures.values() for text in labels(figure)]
    return (text for text in (*done.prose, *cells, *drawn) if re.search(pattern, text))
