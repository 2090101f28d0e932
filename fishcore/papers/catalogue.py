"""Find the papers, and load one paper's file."""

import tomllib
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, get_args

from fishcore.errors import unknown_name
from fishcore.papers.printed import Cause, Claim, Entry, Table

_HERE = Path(__file__).parent
FIRST_LESSON = "start_here"  # A notebook with no paper, no parameters and no saved outputs.
SCORECARD = (
    "Table cells that match",
    "Other claims that match",
    "Differences, by cause",
    "Fragile",
)


class Setting(Entry):
    """A notebook parameter that belongs to no model: a grid size, a seed, a file."""

    default: bool | int | float | str | dict[str, Any]
    meaning: str
    unit: str = ""
    least: float | None = None
    most: float | None = None
    changes_problem: bool = False
    printed: float | None = None  # The paper's own value, where the default only says "choose one".


class Paper(Entry):
    key: str
    label: str
    title: str
    headline: str
    seconds: float = 0  # Roughly how long a run takes.
    models: list[str]
    settings: dict[str, Setting] = {}
    claims: dict[str, Claim] = {}
    tables: dict[str, Table] = {}
    constants: dict[str, Any] = {}

    @property
    def notebook(self) -> Path:
        return shipped_folder("notebooks") / f"{self.key}.ipynb"

    @cached_property
    def all_claims(self) -> dict[str, Claim]:
        """Every claim by id. A table's cell has the id TABLE/ROW/COLUMN."""
        cells = {
            f"{name}/{row}/{column}": claim
            for name, table in self.tables.items()
            for row, column, claim in table.cells()
        }
        return cells | self.claims

    def scorecard(self, records: Iterable[Mapping[str, Any]]) -> dict[str, str]:
        """What matches, and why the rest differs. Our inputs and repeats of a misprint do not count."""
        judged = [
            (claim, record)
            for record in records
            if (claim := self.all_claims.get(record["id"]))
            and record["verdict"] != "not_applicable"
            if claim.kind != "input" and not claim.same_as
        ]

        def matching(is_cell: bool) -> str:
            matches = [r["verdict"] == "matches" for claim, r in judged if claim.is_cell == is_cell]
            return f"{sum(matches)} of {len(matches)}" if matches else "none"

        causes = [claim.cause for claim, record in judged if record["verdict"] == "differs"]
        counts = [
            f"{c.replace('_', ' ')} {causes.count(c)}" for c in get_args(Cause) if c in causes
        ]
        fragile = sum(record.get("fragile", False) for _, record in judged)
        cells = matching(True), matching(False), ", ".join(counts) or "none", str(fragile)
        return dict(zip(SCORECARD, cells if judged else ["n/a"] * 4, strict=True))


def shipped_folder(name: str) -> Path:
    """`notebooks`, `examples` or `docs`: inside the package in a wheel, beside it in a checkout."""
    packaged = _HERE.parent / name
    return packaged if packaged.is_dir() else _HERE.parents[1] / name


def paper_keys() -> list[str]:
    """The papers' keys, oldest first."""
    return sorted((path.stem for path in _HERE.glob("*.toml")), key=lambda key: (key[-4:], key))


@cache
def load_paper(key: str) -> Paper:
    if key not in paper_keys():
        raise unknown_name("paper", key, paper_keys())
    return Paper(key=key, **tomllib.loads((_HERE / f"{key}.toml").read_text(encoding="utf-8")))
