"""The site that `make book` built, and an exported page, opened from a folder.

Set FISHCORE_SCREENSHOTS to a folder to keep a picture of each page.
"""

import os
import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import pytest
from playwright.sync_api import expect

from fishcore.batch.pages import as_page
from fishcore.papers import load_paper, paper_keys
from tests.lessons import is_exercise, tags
from tests.sandbox import ROOT

pytestmark = pytest.mark.browser

SITE = ROOT / "site"
WIDTHS = {"desktop": 1366, "phone": 360}
PROSE = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll("pre, code, script").forEach(part => part.remove());
    return copy.textContent;
}"""


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]*)"', path.read_text(encoding="utf-8")))


def is_broken(link):
    parts = urlsplit(link)
    if parts.scheme != "file":
        return False
    path = Path(url2pathname(parts.path))
    if not (path.is_file() and path.is_relative_to(SITE)):
        return True
    return bool(parts.fragment) and unquote(parts.fragment) not in anchors(path)


def visit(page, path, width):
    """Open a page, and hold it to what every page must do."""
    faults = []
    listeners = {
        "request": lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url),
        "requestfailed": lambda r: faults.append(r.url),
        "pageerror": lambda error: faults.append(str(error)),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    page.set_viewport_size({"width": WIDTHS[width], "height": 768})
    page.goto(path.as_uri())
    if folder := os.environ.get("FISHCORE_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{path.stem}-{width}.png"), full_page=True)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= WIDTHS[width], path
    scrolls = "all => all.filter(code => code.scrollWidth > code.clientWidth + 1).length"
    assert page.locator(".cell_input pre").evaluate_all(scrolls) == 0, path
    assert re.findall(r"\\[a-zA-Z]+|\$\$|\$[a-zA-Z]\w?\$|[_^]\{", page.evaluate(PROSE)) == [], path
    unfit = (
        "all => all.filter(i => i.alt.length < 20 || !i.naturalWidth).map(i => i.src.slice(-60))"
    )
    assert page.locator("img").evaluate_all(unfit) == [], path
    assert faults == [], path
    for event, listener in listeners.items():
        page.remove_listener(event, listener)


def check_folds(page, key, code):
    """`code` selects the code of a cell. Only the cells that teach are in view."""
    cells = nbformat.read(load_paper(key).notebook, 4).cells
    taught = [
        cell.source.split()
        for cell in cells
        if cell.cell_type == "code" and "hide-input" not in tags(cell) and not is_exercise(cell)
    ]
    assert [part.inner_text().split() for part in page.locator(f"{code}:visible").all()] == taught
    for words, hidden in (
        ("Show the parameters", "output_dir"),
        ("Show the solution", "Solution."),
    ):
        fold = page.locator("details", has_text=words).first
        expect(fold.get_by_text(hidden).first).to_be_hidden()
        fold.get_by_text(words).click()
        expect(fold.get_by_text(hidden).first).to_be_visible()


@pytest.mark.parametrize("width", WIDTHS)
def test_every_page_is_whole_offline_and_fits_the_screen(page, width):
    pages = [p for p in SITE.rglob("*.html") if not p.relative_to(SITE).parts[0].startswith("_")]
    assert {*paper_keys(), "index", "reference", *(p.stem for p in ROOT.glob("docs/*.md"))} <= {
        path.stem for path in pages
    }
    for path in pages:
        visit(page, path, width)
        links = page.locator("a[href]").evaluate_all("all => all.map(link => link.href)")
        assert [link for link in links if is_broken(link)] == [], path


def test_next_leads_through_the_lessons_in_the_reading_order(page):
    teaching = (ROOT / "docs/teaching.md").read_text(encoding="utf-8")
    order = re.findall(r"(?m)^\| [2-9] \| `(\w+)`", teaching)
    assert sorted(order) == sorted(paper_keys())
    page.goto((SITE / "index.html").as_uri())
    assert page.locator(".lessons img").count() == len(order)
    page.locator("a.right-next").click()
    page.wait_for_url("**/start_here.html")
    assert page.locator("img[alt^='Figure']").count() == 2
    for key in order:
        page.locator("a.right-next").click()
        page.wait_for_url(f"**/{key}.html")
        check_folds(page, key, ".cell_input")
        assert page.locator("math").count() > 20
        assert page.get_by_text("Show the code", exact=True).filter(visible=True).count() == 0
        page.get_by_label("Show the code behind the results").check()
        assert page.get_by_text("Show the code", exact=True).filter(visible=True).count() > 5
        expect(page.locator("p.sliders")).to_contain_text("install fishcore")
        offered = SITE / "notebooks" / page.locator("a[download]").first.get_attribute("href")
        assert nbformat.read(offered, 4) == nbformat.read(load_paper(key).notebook, 4)


def test_search_finds_a_lesson_from_a_folder(page):
    page.goto(f"{(SITE / 'search.html').as_uri()}?q=overfish")
    expect(page.locator("#search-results a[href*='harvest_rules']").first).to_be_visible()


@pytest.mark.parametrize("key", paper_keys())
def test_an_appendix_has_a_page_of_its_own(page, key):
    page.goto((SITE / f"notebooks/{key}.html").as_uri())
    assert page.get_by_text("The parameters of this run").count() == 0
    page.get_by_role("link", name="The appendix", exact=True).click()
    expect(page.get_by_role("heading", name="The parameters of this run")).to_be_visible()
    page.get_by_role("link", name="Back to the lesson").click()
    page.wait_for_url(f"**/notebooks/{key}.html")


@pytest.mark.parametrize("key", paper_keys())
def test_an_exported_page_folds_the_same_cells(page, tmp_path, key):
    path = tmp_path / f"exported-{key}.html"
    path.write_bytes(as_page(nbformat.read(load_paper(key).notebook, 4), key))
    for width in reversed(WIDTHS):
        visit(page, path, width)
    page.reload()
    check_folds(page, key, ".input_area")
