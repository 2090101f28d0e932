"""A slider that works in the built site: it chooses among pictures that `cases.py` has drawn."""

import json
from html import escape
from pathlib import Path

PLACE, FOLDER = "<!-- slider -->", "sliders"


def put_in_pages(site: Path) -> None:
    for described in (site / FOLDER).glob("*.json"):
        page = site / "notebooks" / f"{described.stem}.html"
        page.write_text(page.read_text("utf-8").replace(PLACE, _as_html(described)), "utf-8")
        described.unlink()


def _as_html(described: Path) -> str:
    """Without JavaScript, the control stays hidden and the first case shows as a plain figure."""
    slider = json.loads(described.read_text(encoding="utf-8"))
    label, cases, start = escape(slider["label"]), slider["cases"], slider["start"]
    figures = "".join(
        f'<figure data-value="{case["value"]}"{" hidden" * (place != start)}>'
        f'<img src="../{FOLDER}/{case["file"]}" alt="The figure when the {label} is'
        f' {case["value"]}. {escape(case["sentence"])}">'
        f"<figcaption>{escape(case['sentence'])}</figcaption></figure>"
        for place, case in enumerate(cases)
    )
    return (
        f'<div class="slider"><label hidden><span>{label[0].upper()}{label[1:]}: <b></b></span>'
        f'<input type="range" max="{len(cases) - 1}" value="{start}" autocomplete="off"></label>'
        f'<div aria-live="polite">{figures}</div></div>'
    )
