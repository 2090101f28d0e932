"""The site that `make book` built, and an exported page, opened from a folder.

Set FISHCORE_SCREENSHOTS to a folder to keep a picture of each page.
"""

import base64
import os
import re
import zipfile
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import pytest
from playwright.sync_api import expect

from fishcore.batch.pages import as_page
from fishcore.papers import load_paper, paper_keys
from tests.sandbox import ROOT

pytestmark = pytest.mark.browser

SITE = ROOT / "site"
WIDTHS = {"desktop": 1366, "phone": 390}
CAN_BE_CLIPPED = ".bd-article :is(pre, .equations math, div:has(> table))"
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
    if path.is_relative_to(SITE):
        page.evaluate("document.fonts.ready.then(fit)")
        scrolls = (
            "a => a.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerHTML.slice(-90))"
        )
        assert page.locator(CAN_BE_CLIPPED).evaluate_all(scrolls) == [], path
    assert re.findall(r"\\[a-zA-Z]+|\$\$|\$[a-zA-Z]\w?\$|[_^]\{", page.evaluate(PROSE)) == [], path
    unfit = (
        "all => all.filter(i => i.alt.length < 20 || !i.naturalWidth).map(i => i.src.slice(-60))"
    )
    assert page.locator("img").evaluate_all(unfit) == [], path
    assert faults == [], path
    for event, listener in listeners.items():
        page.remove_listener(event, listener)


@pytest.mark.parametrize("width", WIDTHS)
def test_every_page_is_whole_offline_and_fits_the_screen(page, width):
    pages = [p for p in SITE.rglob("*.html") if not p.relative_to(SITE).parts[0].startswith("_")]
    assert {*paper_keys(), "index", "fishcore.data", *(p.stem for p in ROOT.glob("docs/*.md"))} <= {
        path.stem for path in pages
    }
    for path in pages:
        visit(page, path, width)
        links = page.locator("a[href]").evaluate_all("all => all.map(link => link.href)")
        assert [link for link in links if is_broken(link)] == [], path


def test_next_leads_through_the_lessons_in_the_reading_order(page):
    teaching = (ROOT / "docs/teaching.md").read_text(encoding="utf-8")
    order = re.findall(r"(?m)^\| [2-7] \| `(\w+)`", teaching)
    assert sorted(order) == sorted(paper_keys())
    page.goto((SITE / "index.html").as_uri())
    assert page.locator(".lessons img").count() == len(order)
    page.locator("a.right-next").click()
    page.wait_for_url("**/start_here.html")
    assert page.locator("img[alt^='Figure']").count() == 2
    for key in order:
        page.locator("a.right-next").click()
        page.wait_for_url(f"**/{key}.html")
        assert page.locator("math").count() > 20
        expect(page.get_by_text("report.start(")).to_be_visible()
        expect(page.get_by_text("Solution.").first).to_be_hidden()
        link = page.locator(f"a[download='{key}.ipynb']").get_attribute("href")
        offered = base64.b64decode(link.partition(",")[2]).decode()
        assert "answer_1 = None" in offered and "BEGIN SOLUTION" not in offered


@pytest.mark.parametrize("width", WIDTHS)
def test_a_replicator_reaches_a_table_and_a_figures_files_from_the_front_page(page, width):
    visit(page, SITE / "index.html", width)
    page.locator(".bd-article").get_by_role("link", name="Charles", exact=True).click()
    expect(page.get_by_text("Table 2 as printed")).to_be_visible()
    files = page.locator("#figure-3 .files a").evaluate_all("all => all.map(link => link.href)")
    assert [file.rpartition("/")[2] for file in files] == ["fig03.png", "fig03.pdf", "fig03.csv"]
    page.locator("#figure-3 img").click()
    page.wait_for_url("**/fig03.png")


def test_a_reader_can_download_a_notebook_and_the_library_from_a_folder(page):
    page.goto((SITE / "notebooks/conrad1990.html").as_uri())
    page.get_by_text("Run it yourself").click()
    for words, end in (("the notebook", "conrad1990.ipynb"), ("our library", ".whl")):
        with page.expect_download() as download:
            page.locator(".run-it").get_by_role("link", name=words).click()
        assert download.value.suggested_filename.endswith(end)
    assert "course/own_model.ipynb" in zipfile.ZipFile(SITE / "course.zip").namelist()


def test_a_term_leads_to_the_glossary_from_a_lesson_and_from_a_search(page):
    page.goto((SITE / "notebooks/start_here.html").as_uri())
    page.get_by_role("link", name="escapement", exact=True).click()
    page.wait_for_url("**/glossary.html#term-Escapement")
    page.goto(f"{(SITE / 'search.html').as_uri()}?q=escapement")
    expect(page.locator("#search-results a").first).to_have_attribute(
        "href", re.compile("glossary")
    )


def test_the_reference_shows_no_private_name():
    for path in (SITE / "reference").glob("fishcore*.html"):
        text = re.sub(r"<[^>]*>", "", path.read_text(encoding="utf-8").partition("<article")[2])
        assert re.findall(r"(?<![\w)])_[a-z]\w+", text) == [], path


def test_dark_mode_follows_the_system(page):
    page.emulate_media(color_scheme="dark")
    page.goto((SITE / "figures/conrad1990.html").as_uri())
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    expect(page.locator(".shown img").first).to_have_css("filter", re.compile("invert"))


@pytest.mark.parametrize("key", paper_keys())
def test_an_exported_page_is_whole_offline(page, tmp_path, key):
    path = tmp_path / f"exported-{key}.html"
    path.write_bytes(as_page(nbformat.read(load_paper(key).notebook, 4), key))
    for width in WIDTHS:
        visit(page, path, width)
