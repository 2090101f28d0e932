import doctest
import re
from importlib import import_module
from pkgutil import iter_modules

import pytest

from fishcore import models
from fishcore.papers import load_paper, paper_keys
from tests.sandbox import ROOT

MODELS = [found.name for found in iter_modules(models.__path__, "fishcore.models.")]
LIBRARY = ROOT / "docs/library.md"


def test_examples_in_the_library_page(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile(str(LIBRARY), module_relative=False, encoding="utf-8")
    assert tried > failed == 0


@pytest.mark.parametrize("name", MODELS)
def test_examples_in_docstrings(name):
    failed, tried = doctest.testmod(import_module(name))
    assert tried > failed == 0


@pytest.mark.parametrize("name", ["fishcore", "fishcore.data", "fishcore.report", *MODELS])
def test_every_public_name_is_documented(name):
    documented = set(re.findall(r"(\w+)`", LIBRARY.read_text(encoding="utf-8")))
    assert set(import_module(name).__all__) <= documented


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        targets = re.findall(r'(?:\]\(|src=")([^)"#]+)', page.read_text(encoding="utf-8"))
        local = [target for target in targets if not target.startswith("https://")]
        assert [target for target in local if not (page.parent / target).exists()] == []


def test_the_page_of_results_lists_each_notebooks():
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    for key in paper_keys():
        for name, result in load_paper(key).results.items():
            assert f"| `{name}` | {result.meaning} | {result.unit} |" in page
