"""What makes a sentence or a table broken. Each rule takes a finished run and yields its faults."""

import math
import re

from tests.reruns.figure_rules import labels

_LARGEST_PERCENT = 1000
_NUMBER = r"\d[\d,]*(?:\.\d+)?"
_UNITS = {
    "stock_unit": {
        "stock units": r"stock units",
        "million kg": r"\bkg\b",
        "kg": r"\bkg\b",
        "t": r"\(t\)|\d t\b|/t\b|^t$|^t/|\btonnes\b",
    },
    "money_unit": {"A$ million": r"A\\?\$", "$": r"\$|\bdollars?\b"},
}
_SPECIES = (
    r"(?i)\b(prawn|whiting|whale|herring|salmon)(?!\w*\.csv)"  # The name of a file is the user's.
)
_CURVES = {"ricker": "Ricker", "beverton_holt": "Beverton", "logistic": "[Ll]ogistic"}


def not_a_number(done):
    yield from _matching(done, r"(?i)\b(nan|inf)\b")
    for name, value in done.summary["results"].items():
        if not math.isfinite(value):
            yield f"result {name} is {value}"
    for message in done.warnings:
        yield f"warning: {message}"


def scientific_notation(done):
    yield from _matching(done, r"\d[eE][+\-−]?\d")


def dust(done):
    """Rounding error that is shown as if it were an amount, or a zero with a minus sign."""
    yield from _matching(done, r"\b0\.0{10}|[\-−]0(\.0+)?(?![\d.,])")
    for caption, header, rows in _tables(done):
        if header[0] in ("Parameter", "parameter", "catch form"):  # Their columns mix units.
            continue
        for name, column in zip(header, zip(*rows, strict=False), strict=False):
            sizes = [size for size in map(_size, column) if size]
            if sizes and min(sizes) < 1e-8 * max(sizes):
                yield f"{min(sizes)} beside {max(sizes)} in column {name!r} of {caption!r}"


def absurd_percentage(done):
    for text, _ in _texts(done):
        if any(_size(size) > _LARGEST_PERCENT for size in re.findall(rf"({_NUMBER})%", text)):
            yield text
    for caption, header, rows in _tables(done):
        for name, column in zip(header, zip(*rows, strict=False), strict=False):
            if "(%)" in name and max(map(_size, column)) > _LARGEST_PERCENT:
                yield f"{max(map(_size, column))} in column {name!r} of {caption!r}"
    for name, figure in done.figures.items():
        for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
            reach = max(map(abs, axis.get_view_interval()))
            if "%" in axis.label.get_text() and reach > 1.2 * _LARGEST_PERCENT:
                yield f"{name}: {axis.label.get_text()!r} reaches {reach:.0f}"
    for name, value in done.summary["results"].items():
        if name.endswith("_percent") and abs(value) > _LARGEST_PERCENT:
            yield f"result {name} is {value}"


def the_papers_own(done):
    """The paper's units, currency, species or curve, where nothing says that they are the paper's."""
    patterns = [_SPECIES]
    for name, by_default in _UNITS.items():
        default = done.names["run"]._inputs.describe().get(name, {}).get("default")
        if done.given.get(name, default) != default:
            patterns.append(by_default[default])
    curve = done.given.get("recruitment_curve") or done.given.get("growth_curve")
    patterns += [words for name, words in _CURVES.items() if curve not in (None, name)]
    for text, context in _texts(done):
        if not re.search(r"paper's|'s paper|under other assumptions", context):
            yield from (text for pattern in patterns if re.search(pattern, text))


def swallowed_error(done):
    """A variation failed, and the run could not say why."""
    yield from _matching(done, "it needs an earlier one that failed")


RULES = [
    swallowed_error,
    not_a_number,
    scientific_notation,
    dust,
    absurd_percentage,
    the_papers_own,
]


def _texts(done):
    """Each piece of text that the run computed, with the text that a reader would see beside it."""
    for paragraph in done.prose:
        yield paragraph, paragraph
    for caption, header, rows in _tables(done):
        if header[0] == "Parameter":  # A row may rightly list the curves that can be chosen.
            header, rows = [], [row[3:] for row in rows]
        for cell in (caption, *header, *(cell for row in rows for cell in row)):
            yield cell, caption
    for name, figure in done.figures.items():
        drawn = [text.get_text() for text in labels(figure)]
        context = " ".join([done.summary["figures"].get(name, ""), *drawn])
        yield from ((text, context) for text in drawn)


def _tables(done):
    for rows in done.tables:
        has_caption = len(rows[0]) == 1 and len(rows) > 2
        yield (rows[0][0] if has_caption else ""), rows[has_caption], rows[1 + has_caption :]


def _matching(done, pattern):
    return (text for text, _ in _texts(done) if re.search(pattern, text))


def _size(cell):
    found = re.fullmatch(rf"[+\-−]?({_NUMBER}(?:e[+\-]\d+)?)", cell.strip())
    return float(found[1].replace(",", "")) if found else 0.0
