"""The checks of the exercises, held against each lesson's own worked solutions."""

import re

import numpy as np
import pytest

from fishcore import InputError, exercises
from fishcore.models import fleet_investment
from fishcore.models.adaptive_catch import Model
from tests.lessons import code_cells, execute, quietly, tags

# The paper's fishery, and one whose right answers are all different.
FISHERIES = {
    "conrad1990": {"price": 150.0, "natural_mortality": 0.15, "nodes": 100, "paths": 200},
    "hilborn1975": {"productivity": [1.6, 2.0], "replacement": [300.0, 40.0], "levels": 30},
    "charles1983": {"effort_cost": 0.003, "capital_cost": 0.2, "nodes": 60},
    "clark1985": {"capacity_cost": 5e6, "years_observed": 1, "discount_factor": 0.7},
    "sethi2004": {"growth_rate": 0.4, "measurement_noise": 0.8, "nodes": 60, "paths": 200},
    "harvest_rules": {"growth_rate": 0.5, "growth_noise": 0.2, "nodes": 40, "paths": 100},
}


def solved(key, **given):
    """The answers of the lesson's first three solutions. Its run is then the one that is checked."""
    names = execute(key, "answer", **given)
    with quietly():
        for cell in code_cells(key):
            if (
                "method" in tags(cell)
                or "answer_" in cell.source
                or cell.source.startswith("def grid_of")
            ):
                exec(
                    cell.source.partition("\n\n\n")[0] if "method" in tags(cell) else cell.source,
                    names,
                )
    return [names[f"answer_{number}"] for number in (1, 2, 3)]


def verdicts(key, answers):
    with quietly() as said:
        for number, answer in enumerate(answers, start=1):
            exercises.check(key, number, answer)
    return said.getvalue().splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("key", FISHERIES)
def test_a_check_follows_the_parameters_and_its_hint_holds_no_answer(key):
    usual = solved(key)
    assert verdicts(key, usual) == ["That is right."] * 3
    hints = verdicts(key, 1.2 * np.array(usual) + 0.01)
    assert verdicts(key, solved(key, **FISHERIES[key])) == ["That is right."] * 3
    assert verdicts(key, usual) == hints
    assert all(hint.startswith("Not yet. Hint: ") for hint in hints)


def test_the_first_lesson_accepts_a_rounded_target_and_not_the_catch():
    assert verdicts("start_here", [25, 52, 50]) == ["That is right."] * 3
    assert all("Not yet" in said for said in verdicts("start_here", [47.5, 52.5, 47.5]))


@pytest.mark.parametrize("answer", [115, 115.4, np.float32(115), np.int64(116), np.array([115.0])])
def test_a_rounded_number_of_any_type_is_right(capsys, answer):
    exercises.check("conrad1990", 1, answer, Model())
    assert capsys.readouterr().out == "That is right.\n"


@pytest.mark.parametrize(
    ("answer", "words"),
    [(None, "no answer yet"), (np.nan, "Not yet"), (np.inf, "Not yet")]
    + [(odd, "one number") for odd in ("115", [115], (1, 115), np.arange(200), True, Model(), 1j)],
)
def test_any_other_answer_gets_a_sentence_and_fails_only_for_nbgrader(
    capsys, monkeypatch, answer, words
):
    exercises.check("conrad1990", 1, answer, Model())
    assert re.fullmatch(rf".*{words}.*\n", capsys.readouterr().out)
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    with pytest.raises(AssertionError, match=words):
        exercises.check("conrad1990", 1, answer, Model())


def test_an_answer_that_cannot_be_checked_earns_no_marks(capsys, monkeypatch):
    unsolvable = fleet_investment.Model(price_flexibility=0.3, capital_cost=1e3)
    exercises.check("charles1983", 3, 12.0, unsolvable)
    assert "cannot be checked" in capsys.readouterr().out
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    with pytest.raises(AssertionError, match="cannot be checked"):
        exercises.check("charles1983", 3, 12.0, unsolvable)


def test_an_exercise_without_a_check_is_refused():
    with pytest.raises(InputError, match="exercise 4 of 'conrad1990' has no check"):
        exercises.check("conrad1990", 4, 1, Model())
