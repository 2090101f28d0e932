"""What a paper prints: single claims, and tables whose every cell is a claim."""

import math
import re
from collections.abc import Iterator
from typing import Literal, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, model_validator

Cause = Literal["misprint", "numerical_method", "unprinted_assumption", "error", "unexplained"]


class Entry(BaseModel):
    """A table of a paper's TOML file. A misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Claim(Entry):
    """A number, or (with `printed` left true) a statement that holds or fails.

    `differs` gives the reason that our result is expected to differ; without it, a match is.
    `cause` is the kind of that reason. `under` names the figure or table under which the verdict is shown,
    if `where` does not.
    `fragile` says what flips the verdict. `allowance` marks a tolerance that is our choice, which is
    also tried at half and double. `same_as` names a claim whose misprint this one only repeats.
    """

    where: str
    says: str
    printed: bool | float = True
    tolerance: float = 0.0
    basis: str = ""
    differs: str = ""
    cause: Cause = "unexplained"
    under: str = ""
    fragile: str = ""
    allowance: bool = False
    same_as: str = ""
    checks_our_input: bool = False
    is_cell: bool = False

    @model_validator(mode="after")
    def _tolerance_has_a_basis(self) -> Self:
        if self.tolerance and not self.basis:
            raise ValueError(f"the tolerance of {self.says!r} needs a basis")
        return self

    @property
    def kind(self) -> Literal["cell", "number", "statement", "input"]:
        if self.checks_our_input:
            return "input"
        if isinstance(self.printed, bool):
            return "statement"
        return "cell" if self.is_cell else "number"

    @property
    def shown_under(self) -> str:
        """A claim of "Figure 4b" belongs under fig04b."""
        named = re.fullmatch(r"(Fig|Table)\w* (\d+)([a-z]?)", self.where)
        return self.under or (f"{named[1].lower()}{int(named[2]):02}{named[3]}" if named else "")

    def agrees_with(self, computed: float, leniency: float = 1) -> bool:
        return bool(abs(computed - self.printed) <= leniency * self.tolerance)


class Table(Entry):
    """Printed cells by row and column; `nan` stands where nothing is printed or legible.

    `tolerance` is keyed by ROW/COLUMN, by COLUMN or by "default", and `differs`, `cause` and `fragile`
    by ROW/COLUMN.
    """

    where: str
    columns: list[str]
    rows: dict[str, list[float]]
    tolerance: dict[str, float] = {}
    relative_tolerance: float = 0.0
    basis: str = ""
    differs: dict[str, str] = {}
    cause: dict[str, Cause] = {}
    fragile: dict[str, str] = {}

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame.from_dict(self.rows, orient="index", columns=self.columns)

    def cells(self) -> Iterator[tuple[str, str, Claim]]:
        """Row, column and claim for each printed cell. A table with no basis is data, not results."""
        if not self.basis:
            return
        for row, values in self.rows.items():
            for column, printed in zip(self.columns, values, strict=True):
                if math.isnan(printed):
                    continue
                keys = (f"{row}/{column}", column, "default")
                tolerance = next((self.tolerance[k] for k in keys if k in self.tolerance), 0.0)
                claim = Claim(
                    where=self.where,
                    says=f"{row}: {column}",
                    printed=printed,
                    tolerance=max(tolerance, self.relative_tolerance * abs(printed)),
                    basis=self.basis,
                    differs=self.differs.get(f"{row}/{column}", ""),
                    cause=self.cause.get(f"{row}/{column}", "unexplained"),
                    fragile=self.fragile.get(f"{row}/{column}", ""),
                    is_cell=True,
                )
                yield row, column, claim
