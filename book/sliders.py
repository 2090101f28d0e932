"""A slider that works in the built site: it chooses among pictures that `cases.py` has drawn."""

import json
import os
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from html import escape
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from fishcore.papers import paper_keys

PLACE = "<!-- slider of {} -->"
_FOLDER = "_static/sliders"
_drawing: dict[str, Future[subprocess.CompletedProcess[bytes]]] = {}


def start_drawing(app: Sphinx) -> None:
    """The lessons are solved in other processes, while Sphinx reads the pages."""
    (folder := Path(app.outdir, _FOLDER)).mkdir(parents=True, exist_ok=True)
    pool, one_thread = ThreadPoolExecutor(os.cpu_count()), {"OPENBLAS_NUM_THREADS": "1"}
    for key in reversed(paper_keys()):  # The last takes longest.
        command = [sys.executable, "-m", "book.cases", key, str(folder)]
        _drawing[key] = pool.submit(
            subprocess.run, command, check=True, cwd=app.srcdir, env=os.environ | one_thread
        )
    pool.shutdown(wait=False)


def put_in_pages(app: Sphinx, error: Exception | None) -> None:
    for key in [] if error else paper_keys():
        _drawing[key].result()
        described = Path(app.outdir, _FOLDER, f"{key}.json")
        page, slider = Path(app.outdir, "notebooks", f"{key}.html"), _as_html(described)
        before, place, after = page.read_text(encoding="utf-8").partition(PLACE.format(key))
        if not place:
            raise ExtensionError(f"{key}.ipynb has no stored output of its sliders: make notebooks")
        page.write_text(before + slider + after, encoding="utf-8")
        described.unlink()


def _as_html(described: Path) -> str:
    """Without JavaScript, the control stays hidden and the first case shows as a plain figure."""
    slider = json.loads(described.read_text(encoding="utf-8"))
    label, cases, start = escape(slider["label"]), slider["cases"], slider["start"]
    figures = "".join(
        f'<figure data-value="{case["value"]}"{" hidden" * (place != start)}>'
        f'<img src="../{_FOLDER}/{case["file"]}" alt="The figure when the {label} is'
        f' {case["value"]}. {escape(case["sentence"])}">'
        f"<figcaption>{escape(case['sentence'])}</figcaption></figure>"
        for place, case in enumerate(cases)
    )
    return (
        f'<div class="slider"><label hidden><span>{label[0].upper()}{label[1:]}: <b></b></span>'
        f'<input type="range" max="{len(cases) - 1}" value="{start}" autocomplete="off"></label>'
        f'<div aria-live="polite">{figures}</div></div>'
    )
