"""A sweep's summary.csv."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fishcore.batch.execute import Failure
from fishcore.batch.sweep.cases import Case
from fishcore.results import read_results
from fishcore.text import for_spreadsheet

SUMMARY = "summary.csv"


def summary_rows(
    folder: Path, cases: Sequence[Case], outcomes: Mapping[str, Failure | None]
) -> list[dict[str, Any]]:
    """One row for each case. A case with no outcome is pending."""
    given = dict.fromkeys(name for case in cases for name in [*case.varied, *case.job.parameters])
    return [_row(folder, case, list(given), outcomes) for case in cases]


def as_summary(rows: list[dict[str, Any]], cases: Sequence[Case]) -> bytes:
    names = {name: None for row in rows for name in row}
    if any(case.label for case in cases):
        # Last, so that every other column keeps its place.
        rows = [row | {"label": case.label} for row, case in zip(rows, cases, strict=True)]
        names["label"] = None
    text = io.StringIO()
    writer = csv.DictWriter(text, list(names), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _as_cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue().encode()


def stored_labels(folder: Path) -> dict[str, str | None]:
    """The label of each run in the summary that is already there, if there is one."""
    try:
        with (folder / SUMMARY).open(encoding="utf-8-sig", newline="") as file:
            return {row["run"]: row.get("label") for row in csv.DictReader(file)}
    except (OSError, ValueError, KeyError, csv.Error):
        return {}


def _row(
    folder: Path, case: Case, given: list[str], outcomes: Mapping[str, Failure | None]
) -> dict[str, Any]:
    values = dict(case.values)
    status, message, numbers = "pending", "", dict[str, Any]()
    if failure := outcomes.get(case.folder):
        status, message = "failed", failure.message
    elif case.folder in outcomes:
        saved = read_results(folder / case.folder / case.job.paper)
        status, message, numbers = "ok", " ".join(saved["doubts"]), saved["results"]
        if saved.get("brief"):
            numbers = numbers | {"brief": True}
        values |= {name: saved["parameters"][name] for name in saved["fitted"]}
    row = {"run": case.folder, **{name: values[name] for name in given}}
    named = {f"result_{name}" if name in given else name: value for name, value in numbers.items()}
    return row | {"status": status, "message": message} | named


def _as_cell(value: Any) -> Any:
    if isinstance(value, tuple | list | dict | bool):
        return json.dumps(value, ensure_ascii=False)
    return for_spreadsheet(value)
