"""Lay out the pages that Sphinx reads: the docs as they are, and the rest from what is stored."""

import base64
import os
import re
import shutil
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from pkgutil import iter_modules

import nbformat

from book import lessons
from fishcore import models
from fishcore.batch.copies import notebook_copy
from fishcore.papers import load_paper, paper_keys, shipped_folder

WHEEL = f"fishcore-{version('fishcore')}-py3-none-any.whl"
MODULES = [found.name for found in iter_modules(models.__path__, "fishcore.models.")]
MODULES += ["fishcore.data", "fishcore.report", "fishcore"]
# Classes that a public function returns, and that nobody needs to import.
_RETURNED = {
    "fishcore.models.adaptive_catch": ["Valuation", "Simulation"],
    "fishcore.data": ["regression.Regression", "fit.Panel", "fit.Estimate"],
    "fishcore": ["numerics.shocks.Estimate"],
}


def write_all(source: Path, site: Path) -> None:
    pages = {str(path): path.read_text("utf-8") for path in Path("docs").glob("*.md")}
    pages |= {name: Path(name).read_text("utf-8") for name in ("README.md", "CHANGELOG.md")}
    pages["index.md"] = Path(__file__).with_name("index.md").read_text("utf-8")
    pages["docs/glossary.md"], terms = _glossary(pages["docs/glossary.md"])
    for key in lessons.LESSONS:
        title, _, rest = lessons.lesson_page(key, site, terms).partition("\n")
        pages[f"notebooks/{key}.md"] = f"{title}\n\n{lessons.raw(_offers(key))}\n{rest}"
    for key in paper_keys():
        opening = f"[The lesson](../notebooks/{key}.md) explains each of these, and shows its code."
        body = lessons.paper_page(key, site)
        pages[f"figures/{key}.md"] = (
            f"# {load_paper(key).label}: figures and tables\n\n{opening}\n\n{body}"
        )
    pages["figures/README.md"] = _contents("Figures and tables", paper_keys())
    pages["reference/index.md"] = _contents("Reference", MODULES)
    pages |= {f"reference/{module}.rst": _reference(module) for module in MODULES}
    for name, text in pages.items():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text(re.sub(r"(\]\([\w./]+)\.ipynb\)", r"\1.md)", text), "utf-8")
    shutil.copy("CITATION.cff", source)
    others = shutil.ignore_patterns(".*", "*.ipynb", "*.md", "*.html")
    for folder in (source, site):
        shutil.copytree(lessons.FIGURES, folder / "figures", ignore=others, dirs_exist_ok=True)


def _contents(title: str, pages: list[str]) -> str:
    return "\n".join([f"# {title}", "", "```{toctree}", ":maxdepth: 1", "", *pages, "```"])


def _glossary(text: str) -> tuple[str, set[str]]:
    """GitHub shows its tables. Sphinx's own form gives each term an anchor and a place in a search."""
    terms: set[str] = set()

    def entries(table: re.Match[str]) -> str:
        parts = []
        for row in table[0].splitlines()[2:]:
            names, meaning = (cell.strip() for cell in row.strip("|").split("|"))
            names = names.replace(" (", ", ").replace(")", "")
            new = [name for name in names.split(", ") if name.lower() not in terms]
            terms.update(name.lower() for name in new)
            parts.append("\n".join([*new, f"  {meaning}"]))
        return "```{glossary}\n" + "\n\n".join(parts) + "\n```\n"

    return re.sub(r"(?m)(?:^\|.*\n)+", entries, text), terms


def _reference(module: str) -> str:
    package, _, name = module.rpartition(".")
    line = f"from {package} import {name}" if package else f"import {name}"
    extras = "".join(f"\n.. autoclass:: {module}.{each}\n" for each in _RETURNED.get(module, []))
    members = ", ".join(n for n in import_module(module).__all__ if not n.isupper())
    return (
        f"{name}\n{'=' * len(name)}\n\n.. code-block:: python\n\n   {line}\n\n"
        f".. automodule:: {module}\n   :members: {members}\n{extras}"
    )


def _offers(key: str) -> str:
    """From a folder, a browser would show a notebook as text. So the link holds the file itself."""
    notebook = nbformat.reads(notebook_copy(shipped_folder("notebooks") / f"{key}.ipynb", True), 4)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs, cell.execution_count = [], None
    content = base64.b64encode(nbformat.writes(notebook).encode()).decode()
    links = [f'<a href="../pdf/{key}.pdf">This lesson as a PDF</a>']
    if key in paper_keys():
        links.append(f'<a href="../figures/{key}.html">Its figures and tables alone</a>')
    steps = (
        f'<p>Download <a href="data:application/x-ipynb+json;base64,{content}" download="{key}.ipynb">the'
        f' notebook</a>, which has no solutions, and <a href="../{WHEEL}">our library</a>. Then, with'
        f" Python 3.11 or later, type this in their folder:</p>"
        f"<pre>pip install {WHEEL}\njupyter lab {key}.ipynb</pre>"
    )
    if repository := os.environ.get("GITHUB_REPOSITORY"):
        commit, path = os.environ.get("GITHUB_SHA", "HEAD"), f"notebooks/{key}.ipynb"
        steps += (
            f'<p>Or open it in <a href="https://mybinder.org/v2/gh/{repository}/{commit}?labpath={path}">Binder</a>,'
            f' or in <a href="https://colab.research.google.com/github/{repository}/blob/{commit}/{path}">Colab</a>.'
            f" In Colab, first run:</p><pre>%pip install git+https://github.com/{repository}</pre>"
        )
    folded = f'<details class="run-it"><summary>Run it yourself</summary>{steps}</details>'
    return f'<p class="files">{"".join(links)}</p>{folded}'
