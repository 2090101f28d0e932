"""A stored notebook, as the book shows it: the lesson on one page, and its appendix on another."""

from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell

from book.sliders import PLACE
from fishcore.batch.jobs import paper_started_in
from fishcore.batch.solutions import with_solutions_folded
from fishcore.papers import FIRST_LESSON, load_paper
from fishcore.report.widgets import WITHOUT_A_KERNEL

_SWITCH = '<label><input type="checkbox" id="all-code"> Show the code behind the results</label>'
_MORE_SLIDERS = """<p class="sliders">In JupyterLab this figure has more sliders. To get them,
<a href="../docs/commands.html#installing">install fishcore</a>, and run all cells of {}.</p>"""


def read(text: str) -> Any:
    notebook = nbformat.reads(text, 4)
    key = paper_started_in(notebook) or FIRST_LESSON
    link = f'<a href="../_sources/notebooks/{key}.ipynb" download>{key}.ipynb</a>'
    lesson, appendix = _parted(notebook.cells)
    notebook.cells = []
    for cell in with_solutions_folded(lesson, new_markdown_cell):
        notebook.cells.append(cell)
        if "parameters" in cell.metadata.get("tags", []):
            cell.metadata["mystnb"] = {"code_prompt_show": "Show the parameters"}
        if any(
            out.get("data") == {"text/plain": WITHOUT_A_KERNEL} for out in cell.get("outputs", [])
        ):
            cell.outputs = []
            html = f"{PLACE.format(key)}\n{_MORE_SLIDERS.format(link)}"
            notebook.cells.append(new_markdown_cell(f"```{{raw}} html\n{html}\n```"))
    title, _, opening = notebook.cells[0].source.partition("\n")
    offers = [f"<span>Download {link}</span>", _SWITCH]
    if appendix:
        offers.insert(1, f'<a href="../book/appendix/{key}.html">The appendix</a>')
        onward = f"The [appendix](../book/appendix/{key}.appendix) has the details and the checks."
        notebook.cells.append(new_markdown_cell(onward))
    notebook.cells[0].source = f'{title}\n\n<p class="offer">{"".join(offers)}</p>\n{opening}'
    return notebook


def read_appendix(text: str) -> Any:
    """`text` is a paper's key on one line, and the title of the page on the next."""
    key, title = text.strip().splitlines()
    notebook = nbformat.read(load_paper(key).notebook, 4)
    appendix = _parted(notebook.cells)[1]
    for cell in (cell for cell in appendix if cell.cell_type == "markdown"):
        cell.source = cell.source.replace("](../", "](../../")
    back = f'<a href="../../notebooks/{key}.html">Back to the lesson</a>'
    opening = new_markdown_cell(f'# {title}\n\n<p class="offer">{back}{_SWITCH}</p>')
    notebook.cells = [opening, *appendix]
    return notebook


def _parted(cells: list[Any]) -> tuple[list[Any], list[Any]]:
    starts = (place for place, cell in enumerate(cells) if cell.source.startswith("## Appendix"))
    start = next(starts, len(cells))
    return cells[:start], cells[start:]
