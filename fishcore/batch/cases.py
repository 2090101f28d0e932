"""The runs of a sweep, from a grid or a table, each checked before any starts."""

import itertools
import math
import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fishcore.batch.jobs import Job, digest
from fishcore.batch.parameter_files import LABEL, read_parameter_table
from fishcore.errors import InputError
from fishcore.papers.inputs import Inputs
from fishcore.text import readable

MOST_RUNS = 10_000
_LONGEST_NAME = 60

# Turns the values of one row into a job, or refuses them.
Check = Callable[[Mapping[str, Any]], Job]


@dataclass(frozen=True)
class Case:
    """`folder` depends on this run alone, so a sweep can be extended or reordered and resume.

    `values` has every parameter, defaults too, and `varied` names those that the sweep varies.
    """

    folder: str
    varied: list[str]
    values: dict[str, Any]
    job: Job
    label: str


def cases_from_grid(options: Sequence[str], check: Check) -> list[Case]:
    axes: dict[str, list[str]] = {}
    for option in options:
        name, _, text = (part.strip() for part in option.partition("="))
        values = _split_outside_brackets(text)
        if not name or not all(values):
            raise InputError(f"--vary {option!r}: write NAME=V1,V2 with no value left empty")
        if name in axes:
            raise InputError(f"--vary names {name} twice: list all its values in one")
        axes[name] = values
    _require_few(math.prod(map(len, axes.values())))
    rows = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return [_case(check(row), list(axes), "") for row in rows]


def cases_from_table(
    path: Path, inputs: Inputs, check: Check, tell: Callable[[str], None]
) -> list[Case]:
    defaults = {name: about["default"] for name, about in inputs.describe().items()}
    names, rows, skipped = read_parameter_table(path, defaults)
    _require_few(len(rows))
    if skipped:
        tell(f"{path.name}: skipped the notes in rows {skipped}")
    cases, first_rows = [], dict[str, int]()
    for number, row in rows.items():
        label = row.pop(LABEL, "")
        try:
            cases.append(_case(check(row), names, label))
            # On a Mac, an accent names the same folder whether or not it is joined to its letter.
            name = unicodedata.normalize("NFC", cases[-1].folder).casefold()
            twin = first_rows.setdefault(name, number)
            if label and twin != number:
                raise InputError(f"{label!r} names the same folder as row {twin}: rename one")
        except InputError as error:
            raise InputError(f"{path.name}, row {number}: {error}") from None
    return cases


def _case(job: Job, names: list[str], label: str) -> Case:
    values = job.source.inputs.check(job.parameters)
    given = sorted(set(names) & set(job.parameters))
    words = "_".join(f"{name}-{_slug(readable(values[name], '.6g'))}" for name in given)
    unlabelled = f"{_slug(words) or 'base'}_{digest(job.parameters)[:8]}"
    folder = _slug(label, keep_marks=True) or unlabelled
    # Windows keeps these names for devices, whatever follows a dot.
    folder = re.sub(r"(?i)^(con|prn|aux|nul|(com|lpt)[\d¹²³])(?=\.|$)", r"\1_", folder)
    try:
        os.fsencode(folder)
    except UnicodeEncodeError:
        raise InputError(
            f"this locale cannot name a folder {folder!r}: set PYTHONUTF8=1 in the environment"
        ) from None
    return Case(folder, names, values, job, label)


def _slug(text: str, keep_marks: bool = False) -> str:
    """Safe as one folder's name, and never the name of a file that the sweep writes beside it."""
    # The vowels of Devanagari, Thai and other scripts are marks, which \w does not match.
    marks = "".join(c for c in text if keep_marks and unicodedata.category(c).startswith("M"))
    slug = re.sub(rf"[^\w{marks}.-]+", "-", text)[:_LONGEST_NAME].strip("-.").lstrip(marks + "-.")
    return re.sub(r"(?i)\.(csv|json|png|svg|pdf)$", r"-\1", slug)


def _split_outside_brackets(text: str) -> list[str]:
    values, depth = [""], 0
    for character in text:
        depth += (character in "[({") - (character in "])}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def _require_few(count: int) -> None:
    if count > MOST_RUNS:
        raise InputError(
            f"the sweep has {count:,} runs: split it into sweeps of at most {MOST_RUNS:,}"
        )
