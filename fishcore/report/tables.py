"""Show a table as rounded text, and write it as CSV or LaTeX."""

import re
from collections.abc import Mapping
from html import escape

import pandas as pd
from IPython.display import display

from fishcore.text import for_latex, for_spreadsheet, readable, without_exponent

Specs = str | Mapping[str, str]


def show_table(table: pd.DataFrame, caption: str = "", specs: Specs = "") -> None:
    """Display `table`.

    Args:
        table: Its index is shown too, unless it only counts the rows.
        caption: A heading in plain text.
        specs: A format such as ".2f", for all columns or by column name.
    """
    rows, numeric = _as_text(table, specs)

    def html_row(cells: list[str], tag: str) -> str:
        sides = ("right" if is_number else "left" for is_number in numeric)
        pairs = zip(cells, sides, strict=True)
        inner = "".join(f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for c, s in pairs)
        return f"<tr>{inner}</tr>\n"

    heading = f"<p><b>{escape(caption)}</b></p>" if caption else ""
    body = "".join(html_row(row, "td") for row in rows[1:])
    html = (
        f'<div class="tex2jax_ignore mathjax_ignore">{heading}<table style="table-layout:auto">\n'
        f"<thead>{html_row(rows[0], 'th')}</thead><tbody>\n{body}</tbody></table></div>"
    )
    text = "\n".join([caption, *(" | ".join(row) for row in rows)]).strip()
    display({"text/html": html, "text/plain": text}, raw=True)


def as_csv(table: pd.DataFrame) -> bytes:
    safe = _flat(table).rename(columns=for_spreadsheet)
    words = safe.select_dtypes(exclude="number").columns
    safe[words] = safe[words].map(lambda cell: for_spreadsheet(_rounded(cell)))
    return safe.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode()


def as_latex(table: pd.DataFrame, specs: Specs) -> bytes:
    """A bare `tabular` that needs no package."""
    (names, *rows), numeric = _as_text(table, specs)
    header = " & ".join(map(_latex_heading, names)) + r" \\"
    body = [" & ".join(map(_latex_cell, row)) + r" \\" for row in rows]
    alignment = "".join("r" if is_number else "l" for is_number in numeric)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""]).encode()


def _latex_heading(name: str) -> str:
    """A letter with a subscript, such as X_R or α1, or a letter before a word, is a symbol."""
    symbol = re.fullmatch(r"([A-Zα-ω])(?:_([A-Za-z])|(\d)|( (?:low|mid|high)))", name)
    if not symbol:
        return _latex_cell(name)
    letter, below = for_latex(symbol[1]).strip("$"), symbol[2] or symbol[3]
    return f"${letter}_{below}$" if below else f"${letter}${symbol[4]}"


def _latex_cell(cell: str) -> str:
    return for_latex(re.sub(r"^-(?=[\d.,]+$)", "−", cell))


def _rounded(cell: object) -> object:
    return float(f"{cell:.8g}") if isinstance(cell, float) else cell


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index as columns, unless the index only counts the rows."""
    counts_rows = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    return table.reset_index(drop=counts_rows)


def _as_text(table: pd.DataFrame, specs: Specs) -> tuple[list[list[str]], list[bool]]:
    flat = _flat(table)
    by_column = dict.fromkeys(table.columns, specs) if isinstance(specs, str) else specs
    columns = [
        [str(name), *(in_full(cell, by_column.get(name, "")) for cell in flat[name].tolist())]
        for name in flat
    ]
    numeric = [pd.api.types.is_numeric_dtype(flat[name]) for name in flat]
    return [list(row) for row in zip(*columns, strict=True)], numeric


def in_full(cell: object, spec: str = "") -> str:
    """A number as a table shows it, with no exponent: 57,140 or 0.000013.

    Args:
        cell: A number or a list of them. Text is returned as it is.
        spec: A format such as ",.6g". Without one, four significant digits.
    """
    if isinstance(cell, tuple | list):
        items = [in_full(item, spec) for item in cell]
        return f"[{('; ' if ',' in ''.join(items) else ', ').join(items)}]"
    return cell if isinstance(cell, str) else without_exponent(readable(cell, spec))
