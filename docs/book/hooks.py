"""What Sphinx does not do by itself: maths with no network, and a reference with no machinery."""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from fishcore.batch.pages import as_mathml


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_html_math_renderer("mathml", (_inline, None), (_displayed, None))
    app.connect("autodoc-skip-member", _skip_machinery)
    app.connect("autodoc-process-signature", _hide_fields)
    return {"parallel_read_safe": True}


def _inline(writer: Any, node: nodes.Element) -> None:
    writer.body.append(as_mathml(node.astext(), block=False))
    raise nodes.SkipNode


def _displayed(writer: Any, node: nodes.Element) -> None:
    """Equations that stand side by side may take a line each on a phone."""
    parts = (as_mathml(part, block=True) for part in re.split(r"\\qquad", node.astext()))
    writer.body.append(f'<div class="equations">{"".join(parts)}</div>')
    raise nodes.SkipNode


def _skip_machinery(_app: Any, _what: str, name: str, thing: Any, *_rest: Any) -> bool | None:
    """What pydantic and named tuples add to a class."""
    return name.startswith("model_") or str(thing.__doc__).startswith("Alias for field") or None


def _hide_fields(_app: Any, what: str, *_rest: Any) -> tuple[str, None] | None:
    """A class lists its public fields in its text, and its signature would show the private ones."""
    return ("", None) if what == "class" else None
