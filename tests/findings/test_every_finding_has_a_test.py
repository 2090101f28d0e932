import importlib
import re

import nbformat
import pytest

from fishcore.papers import FIRST_LESSON, paper_keys
from tests.findings import QUOTED, flowed
from tests.lessons import notebook_of, tags
from tests.sandbox import ROOT

# A fixed statement of a result says in one of these ways that it does not follow the parameters.
NAMES_THE_PAPER = "(?i)in the paper's fishery|with the (paper's|default) numbers"

for module in sorted((ROOT / "tests/findings").glob("test_*.py")):
    if module.stem != __name__.rpartition(".")[2]:
        importlib.import_module(f"tests.findings.{module.stem}")


def text_and_findings(where):
    """All the fixed prose, and the passages in it that state a result."""
    if where == "README":
        text = (ROOT / "README.md").read_text(encoding="utf-8")
        section = text.partition("## What the papers find")[2].partition("\n## ")[0]
        return text, re.findall(r"(?m)^\| (?!Paper).*", section) + section.split("\n\n")[-1:]
    cells = [c for c in nbformat.read(notebook_of(where), 4).cells if c.cell_type == "markdown"]
    text = "\n\n".join(cell.source for cell in cells)
    solutions = [cell.source for cell in cells if "solution" in tags(cell)]
    results = [p for p in text.split("\n\n") if re.search(NAMES_THE_PAPER, flowed(p))]
    return text, results + solutions


@pytest.mark.parametrize("where", [FIRST_LESSON, *paper_keys(), "README"])
def test_each_finding_is_quoted_by_a_test_and_each_quotation_is_current(where):
    text, findings = text_and_findings(where)
    assert findings
    assert [phrase for phrase in QUOTED[where] if phrase not in flowed(text)] == []
    untested = [f for f in map(flowed, findings) if not any(p in f for p in QUOTED[where])]
    assert untested == []
