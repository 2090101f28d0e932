"""An executed notebook as one HTML page that needs no network and no script."""

import re
from copy import deepcopy
from html import escape
from typing import Any

from jinja2 import pass_context
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat.v4 import new_raw_cell
from pygments.formatters import HtmlFormatter

from fishcore.batch.solutions import with_solutions_folded

_IN_THE_PROJECT = re.compile(r"\.\./docs/|\w+\.ipynb")
_STYLE = """
body { max-width: 54em; margin: 2em auto; padding: 0 1em; font: 16px/1.55 system-ui, sans-serif; }
h1 { line-height: 1.2; }
h2 { margin-top: 1.8em; }
pre { font-size: 13px; margin: 0.6em 0; }
.input_area pre { background: #f5f5f5; padding: 0.7em; }
table { display: block; }
pre, table, math[display="block"] { overflow-x: auto; }
math[display="block"] { margin: 1em 0; padding: 0.2em 0; }
img { max-width: 100%; height: auto; }
table { border-collapse: collapse; font-size: 14px; margin: 0.8em 0; }
th, td { text-align: left; padding: 0.25em 0.7em; border-bottom: 1px solid #ddd; vertical-align: top; }
.prompt, .anchor-link { display: none; }
summary { cursor: pointer; color: #555; font-size: 13px; }
details.solution { border-left: 3px solid #0072B2; padding-left: 0.8em; }
"""
_TEMPLATE = """{% extends "classic/base.html.j2" %}{% block input_group -%}
{% set tags = cell.metadata.get("tags", []) %}
{% if "hide-input" in tags -%}
<details><summary>Show the code</summary>
{{ super() }}</details>
{%- elif cell.source %}{{ super() }}{% endif %}{% endblock input_group %}
{% block rawcell %}{{ cell.source }}{% endblock rawcell %}"""


class _MathMLRenderer(IPythonRenderer):
    """Browsers draw MathML themselves, whereas nbconvert's pages fetch MathJax."""

    def inline_math(self, body: str) -> str:
        return as_mathml(body, block=False)

    def block_math(self, body: str) -> str:
        return as_mathml(body, block=True)

    def latex_environment(self, name: str, body: str) -> str:
        return as_mathml(rf"\begin{{{name}}}{body}\end{{{name}}}", block=True)

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """The page stands alone, so the lessons and docs that it names are not beside it."""
        return text if _IN_THE_PROJECT.match(url) else super().link(text, url, title)


def as_mathml(latex: str, block: bool) -> str:
    mathml = convert(latex, display="block" if block else "inline")
    # Browsers would space a slash like a plus sign.
    return mathml.replace("<mo>&#x0002F;", '<mo lspace="0" rspace="0">&#x0002F;')


def drop_widgets(notebook: Any) -> None:
    """Without the kernel that made it, a stored widget shows as an error."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    notebook.metadata.pop("widgets", None)


def as_page(notebook: Any, title: str) -> bytes:
    shown = deepcopy(notebook)
    # A brief run leaves cells unexecuted, and its page ends with the last that ran.
    ran = [at for at, cell in enumerate(shown.cells) if cell.get("execution_count")]
    if ran and any(cell.cell_type == "code" and cell.source for cell in shown.cells[ran[-1] + 1 :]):
        shown.cells = shown.cells[: ran[-1] + 1]
    shown.cells = with_solutions_folded(shown.cells, new_raw_cell)
    for number, cell in enumerate(shown.cells):
        cell.id = f"cell-{number}"  # papermill gives its own cell a random one.
    drop_widgets(shown)

    @pass_context
    def markdown(context: Any, source: str) -> str:
        pasted = context.get("cell", {}).get("attachments", {})
        return MarkdownWithMath(_MathMLRenderer(escape=False, attachments=pasted)).render(source)

    exporter = HTMLExporter(
        template_name="basic", raw_template=_TEMPLATE, filters={"markdown2html": markdown}
    )
    body, _ = exporter.from_notebook_node(shown)
    style = _STYLE + HtmlFormatter().get_style_defs(".highlight")
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<style>{style}</style></head>\n<body>{body}</body></html>\n"
    ).encode()
