"""Frozen parameter sets that read values as a person types them and refuse bad ones by name."""

import re
import reprlib
from collections.abc import Mapping
from html import escape
from inspect import cleandoc
from types import FunctionType, UnionType
from typing import Any, ClassVar, Literal, Self, Union, get_args, get_origin

import numpy as np
import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from fishcore import plain_yaml
from fishcore.errors import InputError, unknown_name
from fishcore.text import readable

_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring, _BRIEF.maxother = 2, 80, 80


def parameter(
    default: Any,
    meaning: str,
    symbol: str = "",
    unit: str = "",
    assumed: bool = False,
    **bounds: Any,
) -> Any:
    """Declare a field. `assumed` marks a default that the paper does not print."""
    notes: dict[str, Any] = {"symbol": symbol, "unit": unit, "assumed": assumed}
    return Field(default, description=meaning, json_schema_extra=notes, **bounds)


class Parameters(BaseModel):
    """The base of every `Model`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    # The methods that every solver honours when a subclass overrides them.
    _overridable: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **values: Any) -> None:
        _refuse_ignored_overrides(type(self))
        for name in values:
            if name not in type(self).model_fields:
                raise unknown_name("parameter", name, type(self).model_fields)
        try:
            super().__init__(**values)
        except ValidationError as failure:
            raise InputError(_one_line(failure, values)) from None

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        """`help` and the book's reference list the fields."""
        lines = [cleandoc(cls.__doc__ or ""), "", "Args:"]
        for name, field in cls.model_fields.items():
            about = cls.describe(name)
            notes = ", ".join(filter(None, [about.get("symbol"), about.get("unit")]))
            default = f" Default: {readable(field.default, 'g') or None}" * (
                not field.is_required()
            )
            default += ", assumed." if about.get("assumed") else "." * bool(default)
            lines.append(f"    {name}: {about['meaning']}{f' ({notes})' * bool(notes)}.{default}")
        cls.__doc__ = "\n".join(lines)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in type(self).model_fields:
            raise InputError(
                f"a model never changes: make another, with model.replace({name}={_BRIEF.repr(value)})"
            )
        super().__setattr__(name, value)

    def __str__(self) -> str:
        rows = self._as_rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">{}</td>'
        rows = ("".join(cell.format(escape(text)) for text in row) for row in self._as_rows())
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'

    def _as_rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("Field", "Value", "Unit", "Symbol", "Meaning")]
        for name, value in self:
            shown = getattr(value, "__name__", None) or readable(value, ",.10g")
            about = (self.describe(name).get(part) or "" for part in ("unit", "symbol", "meaning"))
            rows.append((name, shown, *about))
        return rows

    def __hash__(self) -> int:
        """A user's function may have no hash."""
        return hash(tuple(value for _, value in self if isinstance(value, float | int | str)))

    def replace(self, **changes: Any) -> Self:
        """A copy with `changes` to the fields named, checked like a new one."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**{**given, **changes})

    def _follow_curve(self, name: str, found: Any, may_set: bool = True) -> None:
        """Set a field that follows from a user's curve, or refuse a given value that is far from it."""
        given = getattr(self, name)
        if may_set and name not in self.model_fields_set:
            self.__dict__[name] = found
        elif np.shape(given) != np.shape(found) or not _within_double(given, found):
            shown = ", ".join(f"{each:.6g}" for each in np.ravel(found))
            raise ValueError(
                f"{name} = {given}: by your curve the stock replaces itself at {shown}; give that"
                f" value, or leave {name} out"
            )

    @classmethod
    def describe(cls, name: str) -> dict[str, Any]:
        """The `meaning`, `symbol`, `unit`, `assumed` flag and `default` of the field `name`."""
        field = cls.model_fields[name]
        notes = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        return {"meaning": field.description, **notes, "default": field.default}

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if get_origin(kind) is Union and get_origin(get_args(kind)[0]) is Literal:
            kind = get_args(kind)[0]  # The name of a curve, or the user's own.
        if get_origin(kind) is tuple:
            return [_not_boolean(item) for item in _as_list(value)]
        if get_origin(kind) is UnionType:  # One number, or a list of them.
            items = [_not_boolean(item) for item in _as_list(value)]
            return items[0] if len(items) == 1 else items
        if get_origin(kind) is Literal and isinstance(value, str):
            return re.sub(r"[ -]", "_", value.strip().lower())
        if get_origin(kind) is dict:
            return _as_mapping(value)
        if kind is int and isinstance(value, str) and re.fullmatch(r"[\d.]+[eE]\+?\d+", value):
            return float(value)
        return _not_boolean(value) if kind in (int, float) else value


def _refuse_ignored_overrides(kind: type[Parameters]) -> None:
    """A solver may use a closed form in place of a method, and would then ignore a user's own."""
    ours = next(base for base in kind.__mro__ if base.__module__.startswith("fishcore."))
    if not ours.__module__.startswith("fishcore.models."):
        return
    for name, member in vars(ours).items():
        is_method = isinstance(member, FunctionType | property) and not name.startswith(
            ("_", "model_")
        )
        if is_method and name not in kind._overridable and getattr(kind, name) is not member:
            curve = next((field for field in kind.model_fields if field.endswith("_curve")), None)
            raise InputError(
                f"{kind.__name__} overrides {name}, which the solvers would ignore: "
                + (f"give your function as {curve}, or " if curve else "")
                + "state your model with single_stock"
            )


def _within_double(one: Any, other: Any) -> bool:
    return bool((np.abs(np.log2(np.divide(one, other))) < 1).all())


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if not isinstance(value, str):
        return [value]
    if re.fullmatch(r"\d+,\d+", value.strip()):
        raise ValueError("could be one number or two: use a decimal point, or brackets for a list")
    items = re.split(r"[,\s]+", value.strip().strip("[]()"))
    return [item.strip("'\"") for item in items if item]


def _as_mapping(value: Any) -> Any:
    if value is None or value == "":
        return {}
    if not isinstance(value, str):
        return value
    try:
        parsed = plain_yaml.load(value)
    except yaml.YAMLError:
        parsed = None
    if not isinstance(parsed, dict):
        raise ValueError("should be a mapping, written like '{name: value, other: [a, b]}'")
    return parsed


def _one_line(failure: ValidationError, values: Mapping[str, Any]) -> str:
    error = failure.errors()[0]
    reason = re.sub(r"^(Value error,|Input|Tuple|String) ", "", error["msg"])
    if not error["loc"]:
        return reason
    name = str(error["loc"][0])
    if error["type"] == "missing":
        return f"{name} is missing: see help(Model)"
    reason = re.sub(r"(, unable to parse|, got a| after validation).*", "", reason)
    if error["type"].endswith("_parsing") and re.search(r"\d,\d", _BRIEF.repr(error["input"])):
        reason += ", with a decimal point and no thousands separator (0.5, 250000)"
    return f"{name} = {_BRIEF.repr(values.get(name))}: {reason}{_as_a_share(error)}"


def _as_a_share(error: Mapping[str, Any]) -> str:
    """The remedy, if a percentage seems to have been given where a share or a rate is wanted."""
    bounds = error.get("ctx", {})
    is_a_share = isinstance(most := bounds.get("le", bounds.get("lt")), float) and most <= 3
    typed = re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?(%?)", _BRIEF.repr(error["input"]).strip("'"))
    if typed and (error["type"] == "float_parsing" or (is_a_share and 2 <= float(typed[1]) < 100)):
        return f"; for {typed[1]}%, write {float(typed[1]) / 100:g}"
    return ""
