"""A notebook's parameters: its models' fields, its settings, and where its outputs go.

The command line and the notebook check values through this one module, so both refuse a bad
value in the same words.
"""

import ast
import inspect
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any, Literal

from pydantic import create_model

from fishcore import models
from fishcore.errors import InputError, unknown_name
from fishcore.numerics.parameters import Parameters, parameter
from fishcore.papers.catalogue import Setting, load_paper

Format = Literal["png", "svg", "pdf", "tex", "html"]


class Outputs(Parameters):
    output_dir: str = parameter("", "where to save; empty for a new folder under runs/")
    formats: tuple[Format, ...] = parameter(("png",), "svg, pdf or tex, to save beside png and csv")


class Style(Parameters):
    style_file: str = parameter(
        "", "a matplotlib style sheet, which sets fonts and the figures' width"
    )


class OwnData(Parameters):
    data_file: str = parameter("", "a table of your own to fit: CSV, TSV, text or a workbook")
    data_columns: dict[str, str | int | list[str | int]] = parameter(
        {}, "columns by role, as {biomass: B, catch: [trawl, line]}"
    )
    data_filter: dict[str, Any] = parameter({}, "rows to keep, as {Stock: [A, B], year: 1990-2005}")
    hold: tuple[str, ...] = parameter((), "parameters that the fit must leave as typed")


@dataclass(frozen=True)
class Group:
    """Parameters that are checked together. `fields` maps a notebook's name to the class's."""

    kind: type[Parameters]
    fields: dict[str, str]
    module: ModuleType | None = None

    @property
    def name(self) -> str:
        return self.module.__name__.rpartition(".")[2] if self.module else ""

    def build(self, values: Mapping[str, Any]) -> Parameters:
        own = {field: values[name] for name, field in self.fields.items() if name in values}
        try:
            return self.kind(**own)
        except InputError as error:
            names = {field: name for name, field in self.fields.items()}
            message = re.sub(r"\w+(?= = )", lambda word: names.get(word[0], word[0]), str(error))
            raise InputError(message) from None


@dataclass(frozen=True)
class Inputs:
    key: str
    groups: list[Group]

    def describe(self) -> dict[str, dict[str, Any]]:
        """Meaning, symbol, unit, default and the assumed flag, by parameter name."""
        return {
            name: group.kind.describe(field)
            for group in self.groups
            for name, field in group.fields.items()
        }

    def check(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's value, with `given` read and checked and defaults for the rest."""
        known = self.describe()
        for name in given:
            if name not in known:
                raise self._unknown(name)
        built = [(group, group.build(given)) for group in self.groups]
        values = {
            name: getattr(instance, field)
            for group, instance in built
            for name, field in group.fields.items()
        }
        for name in values["hold"]:
            if name not in known:
                raise unknown_name("parameter to hold", name, known)
        for name, path in files_in(values).items():
            if not os.path.isfile(path):  # noqa: PTH113 (a path that is too long is no error)
                raise InputError(
                    f"{name} = {values[name]!r}: no such file; give a path from the working folder"
                )
        for group, instance in built:
            if check_grid := getattr(group.module, "check_grid", None):
                sizes = list(inspect.signature(check_grid).parameters)[1:]
                check_grid(instance, **{name: values[name] for name in sizes if name in values})
        return values

    def changed(self, values: Mapping[str, Any]) -> list[str]:
        """The parameters, other than where and how to save, that are off the paper's values."""
        about, settings = self.describe(), load_paper(self.key).settings
        return [
            name
            for name, value in values.items()
            if name in about and name not in Outputs.model_fields
            if name not in settings
            or settings[name].printed is None
            or value != settings[name].printed
            if (tuple(value) if isinstance(value, list) else value) != about[name]["default"]
        ]

    def is_the_papers_problem(self, values: Mapping[str, Any]) -> bool:
        """True when nothing is changed but numerical settings, such as a grid or a seed."""
        settings = load_paper(self.key).settings
        return all(
            name == "style_file" or (name in settings and not settings[name].changes_problem)
            for name in self.changed(values)
        )

    def with_own(self, declared: Mapping[str, Any]) -> "Inputs":
        """These inputs and those that a user has added to her copy's parameters cell."""
        known = self.describe()
        fields: dict[str, Any] = {}
        names: dict[str, str] = {}
        for name, value in declared.items():
            kind: Any = type(value)
            if kind in (list, tuple) and all(type(item) in (int, float) for item in value):
                kind, value = tuple[float, ...], tuple(value)
            if name not in known and kind in (bool, int, float, str, tuple[float, ...]):
                names[name] = f"own_{len(names)}"  # Her name may be one that pydantic keeps.
                fields[names[name]] = kind, parameter(value, "added in this copy")
        own = create_model("Own", __base__=Parameters, **fields)
        return Inputs(self.key, [*self.groups, Group(own, names)])

    def _unknown(self, name: str) -> InputError:
        known = self.describe()
        for candidate, about in known.items():
            if about["symbol"] == name:
                return InputError(f"unknown parameter {name!r}: did you mean {candidate!r}?")
        return unknown_name(f"{self.key} parameter", name, known)


def files_in(values: Mapping[str, Any]) -> dict[str, Path]:
    """The files that a run reads, which are the parameters whose names end in `_file`."""
    named = {name: value for name, value in values.items() if name.endswith("_file") and value}
    return {name: Path(os.path.expanduser(str(value))) for name, value in named.items()}  # noqa: PTH111


def inputs_of(key: str) -> Inputs:
    return _inputs(key, load_paper(key).own_text)


@cache
def _inputs(key: str, _own_text: str) -> Inputs:
    paper = load_paper(key)
    groups: list[Group] = []
    for name in paper.models:
        if name not in (known := [found.name for found in iter_modules(models.__path__)]):
            raise unknown_name("model", name, known)
        module = import_module(f"fishcore.models.{name}")
        if any(field.is_required() for field in module.Model.model_fields.values()):
            continue  # The notebook states such a model itself.
        # A later model's field takes the model's name as a prefix where an earlier one has its name.
        taken = {field for group in groups for field in group.fields}
        fields = {f"{name}_{f}" if f in taken else f: f for f in module.Model.model_fields}
        groups.append(Group(module.Model, fields, module))
    declared = {name: _declare(setting) for name, setting in paper.settings.items()}
    settings = create_model("Settings", __base__=Parameters, **declared)
    for kind in (settings, OwnData, Style, Outputs):
        groups.append(Group(kind, {field: field for field in kind.model_fields}))
    return Inputs(key, groups)


def _declare(setting: Setting) -> Any:
    bounds = {"ge": setting.least, "le": setting.most}
    kind: Any = dict[str, Any] if isinstance(setting.default, dict) else type(setting.default)
    limits: dict[str, Any] = {name: kind(at) for name, at in bounds.items() if at is not None}
    return kind, parameter(setting.default, setting.meaning, unit=setting.unit, **limits)


def declared_values(source: str) -> dict[str, Any]:
    """The names that a cell sets to literals, with their values. `x: float = 1` gives 1.0."""
    values: dict[str, Any] = {}
    for node in ast.parse(source).body:
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
        values.pop(name, None)
        with suppress(ValueError, TypeError, OverflowError):
            value = ast.literal_eval(node.value)
            real = isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "float"
            if name.isidentifier():
                values[name] = float(value) if real and type(value) is int else value
    return values
