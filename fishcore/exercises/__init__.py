"""Check a student's answer to an exercise, without showing the right one.

The right answers are computed here and not in the notebooks, so that no student's copy holds them.
"""

import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from fishcore.errors import ConvergenceError, InputError
from fishcore.exercises._answers import EXERCISES, Answer

__all__ = ["check"]

_RIGHT = "That is right."
_cases: dict[str, tuple[Any, ...]] = {}


def set_case(lesson: str, models: list[Any], values: Mapping[str, Any]) -> None:
    """`report.start` names the fishery, so that no variable of a student's can change it.

    While nbgrader runs the notebook, a second start cannot change it either.
    """
    if lesson not in _cases or not os.environ.get("NBGRADER_EXECUTION"):
        _cases[lesson] = (*models, *([values["depletion"]] if lesson == "harvest_rules" else []))


def check(lesson: str, number: int, answer: Any, *fishery: Any) -> None:
    """Print whether `answer` is right, or else a hint.

    While nbgrader runs the notebook, anything but a right answer raises `AssertionError`, which is
    how nbgrader learns that the marks are lost.

    Args:
        lesson: The notebook's name, such as "conrad1990".
        number: The exercise's number.
        answer: One number, or None if there is no answer yet.
        *fishery: The model that the exercise is about, if not that of the lesson's run.
    """
    if (lesson, number) not in EXERCISES:
        raise InputError(f"exercise {number!r} of {lesson!r} has no check: see the notebook's text")
    if not (fishery or lesson in _cases or lesson == "start_here"):
        raise InputError("the lesson's run has not started: run all cells")
    try:
        verdict = _verdict(
            answer, number, EXERCISES[lesson, number], fishery or _cases.get(lesson, ())
        )
    except (InputError, ConvergenceError) as error:
        verdict = f"This exercise cannot be checked for this fishery: {error}."
    if verdict != _RIGHT and os.environ.get("NBGRADER_EXECUTION"):
        raise AssertionError(verdict)
    print(verdict)


def _verdict(answer: Any, number: int, exercise: Any, fishery: tuple[Any, ...]) -> str:
    if answer is None:
        return f"There is no answer yet. Set answer_{number} in the cell above, and run both cells."
    given = answer.item() if isinstance(answer, np.ndarray) and answer.size == 1 else answer
    if isinstance(given, bool) or not isinstance(given, Real):
        return f"answer_{number} should be one number, with no quotation marks and no unit."
    right: Answer = exercise(*fishery)
    if np.isclose(float(given), right.values, rtol=right.share, atol=right.amount).any():
        return _RIGHT
    return f"Not yet. Hint: {right.hint}"
