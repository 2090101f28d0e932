"""The lessons as a course pack: pandoc turns them into Typst, which needs no LaTeX."""

import re
import tempfile
from pathlib import Path

import pypandoc
import typst

from book import lessons
from fishcore.batch.solutions import tags_of

_STYLE = """
#set page(paper: "a4", margin: 2cm, numbering: "1")
#set text(size: 10.5pt)
#show heading.where(level: 1): it => { pagebreak(weak: true); it; v(0.6em) }
#show raw.where(block: true): it => block(fill: luma(246), inset: 6pt, width: 100%, text(7pt, it))
#show figure: set block(breakable: true)
#show table: set text(7.5pt)
#set table(inset: 3pt, stroke: (x, y) => (bottom: 0.3pt + luma(180)))
#show table.cell: set align(left)
#show table.cell.where(y: 0): strong
#show math.equation.where(block: true): it => layout(room => context {
  scale(calc.min(100%, room.width / measure(it).width * 100%), reflow: true, box(it))
})
#show math.equation.where(block: true): set align(center)
"""


def write_all(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        options = {"format": "markdown-implicit_figures-auto_identifiers", "to": "typst"}
        texts = {
            key: pypandoc.convert_text(
                _markdown(key, Path(scratch)), extra_args=["--columns=9999"], **options
            )
            for key in lessons.LESSONS
        }
        title = "#text(22pt)[Managing a fishery under uncertainty] #v(1em) #outline(title: none, depth: 1)\n"
        for name, text in (texts | {"course": title + "\n".join(texts.values())}).items():
            (source := Path(scratch, f"{name}.typ")).write_text(_STYLE + text, "utf-8")
            typst.compile(str(source), output=str(folder / f"{name}.pdf"))


def _markdown(key: str, pictures: Path) -> str:
    """A handout has the exercises, and neither their solutions nor the sliders."""
    parts = []
    for cell in lessons.cells_of(key):
        if {"solution", "marking", "sliders"} & set(tags_of(cell)) or cell.source.startswith(
            "### Explore"
        ):
            continue
        if cell.cell_type == "markdown":  # A link to another page would lead nowhere on paper.
            parts.append(re.sub(r"\[([^]]+)\]\((?!http)[\w./#-]+\)", r"\1", cell.source))
            continue
        parts.append(f"```python\n{cell.source}\n```")
        for place, shown in enumerate(lessons.outputs_of(key, cell)):
            if shown.png:
                (pictures / (name := f"{key}-{cell.id}-{place}.png")).write_bytes(shown.png)
                inches = int.from_bytes(shown.png[16:20]) / 150
                parts.append(f"![]({name}){{width={min(11 * inches, 100):.0f}%}}")
            else:
                parts.append(_as_markdown(shown))
    return "\n\n".join(parts)


def _as_markdown(shown: lessons.Shown) -> str:
    if shown.html.startswith("<pre>"):
        return f"```\n{shown.text}\n```"
    lines = re.sub(r"([^\w\s|]|_)", r"\\\1", shown.text).splitlines()
    if "<table" not in shown.html:
        return f"*{' '.join(lines).strip()}*"
    caption = f"#### {lines.pop(0)}\n\n" if "<b>" in shown.html else ""
    columns = shown.html.count("<th ")
    rows = ["| " * (columns - line.count("|")) + line + " |" for line in lines]
    return caption + "\n".join([rows[0], "|---" * columns + "|", *rows[1:]])
