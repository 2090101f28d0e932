"""Find the papers, and load one paper's file."""

import tomllib
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from fishcore.errors import InputError, UnknownName, unknown_name
from fishcore.papers.printed import Cause, Claim, Entry, Table

_HERE = Path(__file__).parent
# Notebooks with no paper, no parameters and no saved outputs.
FIRST_LESSON, LAST_LESSON = "start_here", "own_model"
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


class Result(Entry):
    """A number that a notebook records."""

    meaning: str
    unit: str = ""


class Paper(Entry):
    """`main` is the id of its main statement. `own_text` is the file itself, if it is a user's."""

    key: str
    own_text: str = ""
    label: str
    title: str
    headline: str
    main: str = ""
    seconds: float = 0  # Roughly how long a run takes.
    models: list[str] = []
    results: dict[str, Result] = {}
    settings: dict[str, Setting] = {}
    claims: dict[str, Claim] = {}
    tables: dict[str, Table] = {}
    constants: dict[str, Any] = {}

    @property
    def notebook(self) -> Path:
        return (Path() if self.own_text else shipped_folder("notebooks")) / f"{self.key}.ipynb"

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


#: The text of a user's own papers by key, as a command found them beside their notebooks.
own_papers: dict[str, str] = {}


def load_paper(key: str) -> Paper:
    """One of ours, or else a user's own, whose file is in the working folder."""
    if key in paper_keys():
        return _parsed(key, "")
    if key not in own_papers and not (key.isidentifier() and Path(f"{key}.toml").is_file()):
        raise unknown_paper(key, "in the working folder")
    return _parsed(key, own_papers.get(key) or read_paper_file(Path(f"{key}.toml")))


def unknown_paper(key: str, place: str) -> InputError:
    error = unknown_name("paper", key, paper_keys())
    return (
        error
        if "did you mean" in str(error)
        else UnknownName(f"{error}, or put your KEY.toml {place}")
    )


def read_paper_file(path: Path) -> str:
    from fishcore.data.sheets import decode, read_bytes  # pandas would delay `fishcore list`.

    return decode(read_bytes(path)) + "\n"


@cache
def _parsed(key: str, own_text: str) -> Paper:
    text = own_text or (_HERE / f"{key}.toml").read_text(encoding="utf-8")
    try:
        paper = Paper.model_validate(tomllib.loads(text) | {"key": key, "own_text": own_text})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{key}.toml: {error}; write `name = "text"` or `name = 1.5`') from None
    except ValidationError as failure:
        first = failure.errors()[0]
        place = ".".join(map(str, first["loc"][:3]))
        raise InputError(f"{key}.toml: {place}: {first['msg']}; see Adding a paper") from None
    statements = [name for name, claim in paper.claims.items() if claim.kind == "statement"]
    if paper.main and paper.main not in statements:
        raise InputError(f"{key}.toml: main = {paper.main!r} must name a claim that is a statement")
    return paper
