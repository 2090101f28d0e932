"""A stored notebook as Markdown, with a picture for each figure and links to what its run saved."""

import base64
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat.v4 import new_markdown_cell

from book.sliders import PLACE
from fishcore.batch.solutions import tags_of, with_solutions_folded
from fishcore.papers import paper_keys, shipped_folder
from fishcore.results import read_results

FIGURES = Path("figures")
LESSONS = ["start_here", "conrad1990", "hilborn1975", "charles1983", "clark1985", "sethi2004"]
LESSONS += ["harvest_rules", "own_model"]


class Shown(NamedTuple):
    """One output. `name` is that of its files, if the run saved it."""

    name: str
    text: str
    html: str
    png: bytes


def cells_of(key: str) -> list[Any]:
    cells = nbformat.read(shipped_folder("notebooks") / f"{key}.ipynb", 4).cells
    for cell in cells:
        cell.source = cell.source.partition("<style>")[0]  # That is for slides.
    return cells


def outputs_of(key: str, cell: Any) -> Iterator[Shown]:
    saved: Any = read_results(FIGURES / key) if key in paper_keys() else {}
    captions = saved.get("figures", {}) | saved.get("tables", {})
    names = {caption: name for name, caption in captions.items()}
    for output in cell.get("outputs", []):
        data = output.get("data", {"text/plain": output.get("text", "")})
        text, png = data["text/plain"], base64.b64decode(data.get("image/png", ""))
        html = data.get("text/html", f"<pre>{escape(text)}</pre>")
        is_a_caption = not png and "<table" not in html
        yield Shown("" if is_a_caption else names.get(text.partition("\n")[0], ""), text, html, png)


def as_html(key: str, cell: Any, site: Path) -> str:
    """The outputs of a cell, for a page that lies one folder down in the site."""
    parts = []
    for place, (name, text, html, png) in enumerate(outputs_of(key, cell)):
        stem, links = f"figures/{key}/{name or f'{cell.id}-{place}'}", {}
        if png:
            (site / stem).parent.mkdir(parents=True, exist_ok=True)
            if not name:
                (site / f"{stem}.png").write_bytes(png)
            html = f'<a href="../{stem}.png"><img src="../{stem}.png" alt="{escape(text)}"></a>'
        if name:
            links = {"PNG": ".png", "PDF": ".pdf"} if png else {}
            links["Data (CSV)"] = ".csv"
            if (FIGURES / key / f"{name}_vs_paper.csv").exists():
                links["Beside the printed values (CSV)"] = "_vs_paper.csv"
        files = (f'<a href="../{stem}{end}" download>{words}</a>' for words, end in links.items())
        parts += [html, f'<p class="files">{"".join(files)}</p>' * bool(links)]
    return raw(f'<div class="shown">{"".join(parts)}</div>') if parts else ""


def raw(html: str) -> str:
    return f"````{{raw}} html\n{html}\n````"


def lesson_page(key: str, site: Path, terms: set[str]) -> str:
    def linked(found: re.Match[str]) -> str:
        term = " ".join(found[1].split())
        return f"**{{term}}`{term}`**" if term.lower() in terms else found[0]

    parts = []
    for cell in with_solutions_folded(cells_of(key), new_markdown_cell):
        if cell.cell_type == "markdown":
            parts.append(re.sub(r"\*\*([^*]+)\*\*", linked, cell.source))
            continue
        parts.append(f"```python\n{cell.source}\n```")
        parts.append(raw(PLACE) if "sliders" in tags_of(cell) else as_html(key, cell, site))
    return "\n\n".join(parts)


def paper_page(key: str, site: Path) -> str:
    """The numbered figures and tables in order, each with its verdicts, and then all the differences."""
    parts = []
    for cell in cells_of(key):
        numbered = [s.text for s in outputs_of(key, cell) if re.match("fig|table", s.name)]
        if numbered:
            titles = dict.fromkeys(text.partition(".")[0] for text in numbered)
            parts += [f"## {', '.join(titles)}", as_html(key, cell, site)]
        elif "run.scorecard" in cell.source:
            parts += ["## Parameters, other claims and differences", as_html(key, cell, site)]
    return "\n\n".join(parts)
