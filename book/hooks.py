"""What Sphinx does not do by itself: offline maths, alt text, sliders, and tables of a model's fields."""

import re
from collections.abc import Callable
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from book import lessons, sliders
from fishcore.batch.pages import as_mathml
from fishcore.numerics.parameters import Parameters
from fishcore.text import readable


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_html_math_renderer("mathml", (_maths(False), None), (_maths(True), None))
    app.connect("builder-inited", sliders.start_drawing)
    app.connect("build-finished", sliders.put_in_pages)
    app.connect("source-read", _anchors_as_labels)
    app.connect("doctree-read", _describe_figures)
    app.connect("autodoc-process-docstring", _list_fields)
    app.connect("autodoc-skip-member", _skip_machinery)
    return {"parallel_read_safe": True}


def _maths(block: bool) -> Callable[[Any, nodes.Element], None]:
    def visit(writer: Any, node: nodes.Element) -> None:
        writer.body.append(as_mathml(node.astext(), block))
        raise nodes.SkipNode

    return visit


def _anchors_as_labels(_app: Sphinx, _name: str, source: list[str]) -> None:
    """The gallery is written for GitHub, whose anchors MyST cannot link to."""
    source[0] = re.sub(r'(?m)^<a id="(\w+)"></a>$', r"(\1)=", source[0])


def _describe_figures(app: Sphinx, tree: nodes.document) -> None:
    """myst-nb drops the alt text that each output carries."""
    path = app.env.doc2path(app.env.docname)
    if read := {".ipynb": lessons.read, ".appendix": lessons.read_appendix}.get(path.suffix):
        cells = read(path.read_text(encoding="utf-8")).cells
        outputs = (out for cell in cells for out in cell.get("outputs", []))
        pictures = [
            out.metadata["image/png"] for out in outputs if "image/png" in out.get("data", {})
        ]
        for image, picture in zip(tree.findall(nodes.image), pictures, strict=True):
            image["alt"] = picture["alt"]


def _list_fields(
    _app: Any, _what: str, _name: str, thing: Any, _how: Any, lines: list[str]
) -> None:
    if isinstance(thing, type) and issubclass(thing, Parameters):
        lines.append("")
        for name in thing.model_fields:
            about = thing.describe(name)
            unit = f" ({about['unit']})" if about["unit"] else ""
            default = readable(about["default"], "g") + ", assumed" * about["assumed"]
            lines.append(f":param {name}: {about['meaning']}{unit}. Default: {default}.")


def _skip_machinery(_app: Any, _what: str, name: str, thing: Any, *_rest: Any) -> bool | None:
    """What pydantic and named tuples add to a class."""
    return name.startswith("model_") or str(thing.__doc__).startswith("Alias for field") or None
