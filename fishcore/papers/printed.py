"""What a paper prints: single claims, and tables whose every cell is a claim."""

import math
from collections.abc import Iterator
from typing import Self

from pydantic import BaseModel, ConfigDict, model_validator


class Entry(BaseModel):
    """A table of a paper's TOML file. A misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Claim(Entry):
    """A number, or (with `printed` left true) a statement that holds or fails.

    `differs` gives the reason that our result is expected to differ; without it, a match is.
    """

    where: str
    says: str
    printed: bool | float = True
    tolerance: float = 0.0
    basis: str = ""
    differs: str = ""

    @model_validator(mode="after")
    def _tolerance_has_a_basis(self) -> Self:
        if self.tolerance and not self.basis:
            raise ValueError(f"the tolerance of {self.says!r} needs a basis")
        return self

    def agrees_with(self, computed: float) -> bool:
        return bool(abs(computed - self.printed) <= self.tolerance)


class Table(Entry):
    """Printed cells by row and column; `nan` stands where nothing is printed or legible.

    `tolerance` is keyed by ROW/COLUMN, by COLUMN or by "default", and `differs` by ROW/COLUMN.
    """

    where: str
    columns: list[str]
    rows: dict[str, list[float]]
    tolerance: dict[str, float] = {}
    relative_tolerance: float = 0.0
    basis: str = ""
    differs: dict[str, str] = {}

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
                )
                yield row, column, claim
