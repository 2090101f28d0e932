"""List every name that a user's program may rely on.

`python -m tests.released.surface` prints the list, to be frozen beside the others at a release.
"""

import dataclasses
import inspect
import json
from importlib import import_module

from pydantic import BaseModel

from fishcore.cli import commands
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.inputs import inputs_of
from tests.sandbox import ROOT


def surface():
    models = {f"fishcore.models.{name}" for key in paper_keys() for name in load_paper(key).models}
    calls = {}
    for module in map(
        import_module, sorted({"fishcore", "fishcore.data", "fishcore.report", *models})
    ):
        for name in module.__all__:
            calls |= _calls(f"{module.__name__}.{name}", getattr(module, name))
    flags = {
        name: sorted(flag for option in command.params for flag in option.opts if flag[0] == "-")
        for name, command in commands.commands.items()
    }
    return {"calls": calls, "flags": flags, "papers": {key: _names(key) for key in paper_keys()}}


def _calls(name, thing):
    """Each dotted name with its arguments, or with None if it cannot be called."""
    if not inspect.isclass(thing):
        return {name: _arguments(thing) if inspect.isfunction(thing) else None}
    if issubclass(thing, Exception):
        return {name: None}
    fields = getattr(thing, "model_fields", ())
    if dataclasses.is_dataclass(thing):
        fields = [field.name for field in dataclasses.fields(thing)]
    found = {name: _arguments(thing)}
    for member in sorted({*dir(thing), *fields} - {*dir(BaseModel), *dir(tuple)}):
        if not member.startswith("_"):
            found |= _calls(f"{name}.{member}", getattr(thing, member, None))
    return found


def _arguments(function):
    """Each as `name` or `name=default`, after a star if it is given by keyword only."""
    return [
        "*" * (p.kind >= p.KEYWORD_ONLY) + p.name + _default(p)
        for p in inspect.signature(function).parameters.values()
    ]


def _default(parameter):
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "=..."
    if parameter.default is parameter.empty:
        return ""
    return f"={getattr(parameter.default, '__name__', repr(parameter.default))}"


def _names(key):
    saved = json.loads((ROOT / "figures" / key / "results.json").read_bytes())
    return {
        "parameters": {name: about["default"] for name, about in inputs_of(key).describe().items()},
        **{part: list(saved[part]) for part in ("figures", "tables", "results")},
        "claims": [claim["id"] for claim in saved["claims"]],
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1, ensure_ascii=False))
