"""Gather stored runs into one table."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishcore.errors import InputError
from fishcore.results import FILE_NAME, SCRAP, read_results

if TYPE_CHECKING:
    import pandas as pd


def load_runs(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """A row for each run under `folder`, whether a command, a sweep, Jupyter or papermill made it.

    The columns are `run` (its path within `folder`), `paper`, the parameters, the results, `holds`
    (the paper's main statement), `brief` and `doubts`. A result that has the name of a parameter
    begins with `result_`.

    Args:
        folder: It is searched to any depth.
    """
    import pandas as pd  # The models load this module too, and need no tables.

    top = Path(folder).expanduser()
    runs = dict(_runs_under(top))
    if not runs:
        raise InputError(
            f"{str(folder)!r} {'holds no run' if top.is_dir() else 'is no folder'}: name a folder"
            f" that has a {FILE_NAME} in it or under it"
        )
    parameters = {name: None for run in runs.values() for name in run["parameters"]}
    results = {name: None for run in runs.values() for name in run["results"]}
    ours = "run", "paper", "holds", "brief", "doubts"
    own = {name: f"parameter_{name}" if name in ours else name for name in parameters}
    found = {name: f"result_{name}" if name in (*own, *ours) else name for name in results}
    rows = [
        {own[name]: value for name, value in run["parameters"].items()}
        | {found[name]: value for name, value in run["results"].items()}
        | {"run": path.relative_to(top).as_posix(), "paper": run["paper"]}
        | {"holds": run.get("conclusion", {}).get("holds"), "brief": run.get("brief", False)}
        | {"doubts": " ".join(run["doubts"])}
        for path, run in runs.items()
    ]
    columns = [*ours[:2], *own.values(), *found.values(), *ours[2:]]
    return pd.DataFrame(rows, columns=columns).astype({"holds": "boolean"})


def _runs_under(top: Path) -> Iterator[tuple[Path, Mapping[str, Any]]]:
    """A notebook that papermill wrote counts only if the folder that it saved is not here too."""
    notebooks, saved = list[Path](), list[Mapping[str, Any]]()
    for place, inside, names in os.walk(top):
        inside[:] = sorted(name for name in inside if not name.startswith("."))
        if FILE_NAME in names and _is_ours(Path(place, FILE_NAME)):
            saved.append(read_results(Path(place)))
            yield Path(place), saved[-1]
        else:
            notebooks += [Path(place, name) for name in sorted(names) if name.endswith(".ipynb")]
    for path in notebooks:
        run = _carried_by(path)
        if run and not any(run.items() <= each.items() for each in saved):
            yield path, run


def _is_ours(path: Path) -> bool:
    """Other programs use the same name. A damaged file of ours must not pass for one of theirs."""
    with path.open("rb") as file:
        return b'"paper"' in file.read(200) or path.with_name(".fishcore.json").exists()


def _carried_by(path: Path) -> dict[str, Any]:
    try:
        notebook = json.loads(path.read_bytes())
        outputs = [out for cell in notebook["cells"] for out in cell.get("outputs", [])]
        scraps = [out["data"][SCRAP] for out in outputs if SCRAP in out.get("data", {})]
        return next((scrap["data"] for scrap in scraps if scrap["name"] == "fishcore"), {})
    except (ValueError, LookupError, TypeError):
        return {}
