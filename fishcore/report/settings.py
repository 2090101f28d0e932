"""The parameters of a run: their values, their units, and where each came from."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from fishcore.errors import InputError
from fishcore.numerics.parameters import Parameters
from fishcore.papers import load_paper
from fishcore.papers.inputs import Inputs
from fishcore.report.sentences import say
from fishcore.report.tables import in_full, show_table

ModelT = TypeVar("ModelT", bound=Parameters)


class Settings:
    def __init__(self, inputs: Inputs, values: Mapping[str, Any], given: set[str]) -> None:
        self._paper, self._inputs = load_paper(inputs.key), inputs
        self._values, self._given = dict(values), given
        self._fitted: set[str] = set()

    @property
    def at_paper_parameters(self) -> bool:
        """Whether nothing is changed but numerical settings, such as a grid or a seed."""
        return self._inputs.is_the_papers_problem(self._values)

    @property
    def constants(self) -> dict[str, Any]:
        """Values that the paper's file holds for its notebook, such as the cases it runs."""
        return self._paper.constants

    @property
    def given(self) -> dict[str, Any]:
        """The parameters that the user set, which no fit may change."""
        return {name: self._values[name] for name in self._given}

    @property
    def unit(self) -> str:
        """The name of the unit of stock: the one given, that of `data_file`, or the paper's."""
        return self._values.get("stock_unit", "")

    def derive(self, **values: Any) -> tuple[Any, ...]:
        """Set parameters that follow from the fishery, unless they were given. Returns them all.

        Args:
            values: Each parameter's value, in its own unit.
        """
        self._values |= {name: value for name, value in values.items() if name not in self._given}
        return tuple(self._values[name] for name in values)

    def model(self, kind: type[ModelT]) -> ModelT:
        """The `Model`, of the class `kind`, that the notebook's parameters describe."""
        (group,) = (group for group in self._inputs.groups if group.kind is kind)
        return cast(ModelT, group.build(self._values))

    def show_parameters(self, kind: type[Parameters] | None = None) -> None:
        """Tabulate the parameters of every model, or of one `kind`, with the source of each value."""
        described = self._inputs.describe()
        first = next(group for group in self._inputs.groups if group.module)
        groups = [g for g in self._inputs.groups if g.module and kind in (None, g.kind)]
        # A notebook's second model is another stock, which has a unit of stock of its own.
        stock_units = [f"{g.name}_unit" if g is not first else "stock_unit" for g in groups]
        untouched = first not in groups and set(self._inputs.changed(self._values)).isdisjoint(
            [*stock_units, *(name for group in groups for name in group.fields)]
        )
        rows = [
            {
                "Parameter": name,
                "Symbol": described[name]["symbol"],
                "Meaning": described[name]["meaning"],
                "Value": in_full(self._values[name]),
                "Unit": self._in_own_units(described[name]["unit"], stock_unit),
                "Source": self._source(name, described[name]),
            }
            for group, stock_unit in zip(groups, stock_units, strict=True)
            for name in group.fields
        ]
        show_table(pd.DataFrame(rows), "These values are the paper's." * untouched)
        if self._fitted and any(row["Source"] in ("paper", "assumed") for row in rows):
            say(
                "Your data say nothing about the values whose source is 'paper' or 'assumed'. They are",
                "still the paper's numbers, so set any that do not suit your fishery and its units.",
            )

    def _take_fitted(self, parameters: Mapping[str, Any], assumed: frozenset[str]) -> None:
        fitted = {name: value for name, value in parameters.items() if name not in self._given}
        try:
            self._values = self._inputs.check(self._values | fitted)
        except InputError as error:
            raise InputError(
                f"the fit to data_file is outside the model ({error}): give that parameter yourself"
            ) from None
        self._fitted = set(fitted) - assumed

    @contextmanager
    def _excused(self) -> Iterator[list[Exception]]:
        """Collect a failure, except in the paper's own problem, where it can only be our bug."""
        failures: list[Exception] = []
        try:
            with np.errstate(**({} if self.at_paper_parameters else {"all": "ignore"})):  # type: ignore[arg-type]
                yield failures
        except Exception as error:
            if self.at_paper_parameters:
                raise
            failures.append(error)

    def _in_own_units(self, unit: str, stock_unit: str = "stock_unit") -> str:
        for name in (stock_unit, "money_unit"):
            if name in self._paper.settings:
                usual = re.escape(str(self._paper.settings[name].default))
                unit = self._values[name].join(re.split(rf"(?<![^ /]){usual}(?![^/])", unit))
        return unit

    def _source(self, name: str, about: Mapping[str, Any]) -> str:
        if name in self._fitted:
            return "fitted"
        if name in self._given:
            return "given"
        is_derived = self._values[name] != about["default"]
        return "assumed" if about["assumed"] or is_derived else "paper"
