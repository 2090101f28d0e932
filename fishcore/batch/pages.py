"""An executed notebook as one HTML page that needs no network and no script."""

from copy import deepcopy
from html import escape
from typing import Any

from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbconvert.preprocessors import CoalesceStreamsPreprocessor
from pygments.formatters import HtmlFormatter

_STYLE = """
body { max-width: 54em; margin: 2em auto; padding: 0 1em; font: 16px/1.55 system-ui, sans-serif; }
h2 { margin-top: 1.8em; }
pre { font-size: 13px; margin: 0.6em 0; }
.input_area pre { background: #f5f5f5; padding: 0.7em; }
pre, .output_html, math[display="block"] { overflow-x: auto; }
math[display="block"] { margin: 1em 0; padding: 0.2em 0; }
img { max-width: 100%; height: auto; }
table { border-collapse: collapse; font-size: 14px; margin: 0.8em 0; }
th, td { text-align: left; padding: 0.25em 0.7em; border-bottom: 1px solid #ddd; vertical-align: top; }
.prompt, .anchor-link { display: none; }
"""


class _MathMLRenderer(IPythonRenderer):
    """Browsers draw MathML themselves, whereas nbconvert's pages fetch MathJax."""

    def inline_math(self, body: str) -> str:
        return convert(body)

    def block_math(self, body: str) -> str:
        return convert(body, display="block")


def drop_widgets(notebook: Any) -> None:
    """Without the kernel that made it, a stored widget shows as an error."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    notebook.metadata.pop("widgets", None)


def as_page(notebook: Any, title: str) -> bytes:
    shown = deepcopy(notebook)
    for number, cell in enumerate(shown.cells):
        cell.id = f"cell-{number}"  # papermill gives its own cell a random one.
    drop_widgets(shown)

    def markdown(source: str) -> str:
        return MarkdownWithMath(renderer=_MathMLRenderer(escape=False)).render(source)

    exporter = HTMLExporter(template_name="basic", filters={"markdown2html": markdown})
    # Where the kernel breaks printed text into pieces depends on timing.
    exporter.register_preprocessor(CoalesceStreamsPreprocessor, enabled=True)
    body, _ = exporter.from_notebook_node(shown)
    style = _STYLE + HtmlFormatter().get_style_defs(".highlight")
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<style>{style}</style></head>\n<body>{body}</body></html>\n"
    ).encode()
