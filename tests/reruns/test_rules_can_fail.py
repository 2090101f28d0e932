"""Each rule passes a sound figure or run, and fails once that is broken in the way that it names."""

import copy
from unittest import mock

import numpy as np
import pytest

from fishcore import report
from fishcore.models import adaptive_catch, mixed_stocks
from tests.reruns import answer_rules, figure_rules, text_rules
from tests.reruns.faults import FEWER_HISTORIES, faults_in
from tests.reruns.finished import finish
from tests.reruns.fisheries import fishery
from tests.reruns.review import THREE_RIVERS

BROKEN_FIGURES = [
    (figure_rules.empty_panel, lambda ax: ax.lines[0].remove()),
    (figure_rules.empty_panel, lambda ax: ax.lines[0].set_ydata(np.zeros(50))),
    (figure_rules.empty_panel, lambda ax: ax.lines[0].set_ydata(np.full(50, np.nan))),
]


def sound_axes():
    ax = report.new_axes("Stock", "Catch")
    ax.plot(np.linspace(0, 1), np.linspace(0, 1), label="rule")
    return ax


def figure_faults(rule, ax, caption=""):
    ax.figure.draw_without_rendering()
    return list(rule(ax.figure, caption))


@pytest.mark.parametrize(("rule", "break_it"), BROKEN_FIGURES)
def test_a_broken_figure(rule, break_it):
    ax = sound_axes()
    assert figure_faults(rule, ax) == []
    break_it(ax)
    assert figure_faults(rule, ax)


def test_a_figure_may_say_why_it_is_empty():
    report.note(empty := report.new_axes(), "No fleet pays.")
    assert figure_faults(figure_rules.empty_panel, empty) == []


@pytest.fixture(scope="module")
def sound():
    settings = {"nodes": 200, "paths": 2000, "stock_unit": "lb"}
    return finish("conrad1990", fishery("conrad1990", 0) | settings)


def table(header, *cells):
    return [["A caption"], ["case", header], *(["a", cell] for cell in cells)]


BROKEN_TEXTS = [
    (text_rules.swallowed_error, "prose", "Not computed: it needs an earlier one that failed."),
    (text_rules.not_a_number, "prose", "It adds nan%."),
    (text_rules.not_a_number, "tables", table("threshold", "inf")),
    (text_rules.not_a_number, "warnings", "invalid value encountered in divide"),
]


@pytest.mark.parametrize(("rule", "where", "text"), BROKEN_TEXTS)
def test_a_broken_sentence_or_table(sound, rule, where, text):
    assert list(rule(sound)) == []
    broken = copy.copy(sound)
    setattr(broken, where, [*getattr(sound, where), text])
    assert list(rule(broken))


def test_the_papers_unit_in_a_run_with_another(sound):
    assert list(text_rules.the_papers_units(sound)) == []
    broken = copy.copy(sound)
    broken.figures = {"fig01": report.new_axes("Biomass (t)").figure}
    assert list(text_rules.the_papers_units(broken))


def test_a_default_that_is_shown_but_not_used(sound):
    assert list(answer_rules.unused_default(sound)) == []
    broken = copy.copy(sound)
    broken.summary = sound.summary | {"parameters": sound.summary["parameters"] | {"seed": 7}}
    assert list(answer_rules.unused_default(broken)) == ["seed is shown as 1990, but 7 is used"]


def test_a_solver_with_an_amount_built_in_depends_on_the_units(sound):
    assert list(answer_rules.change_of_units(sound)) == []
    real, floor = adaptive_catch.rule, 0.2 * sound.names["model"].unfished_biomass
    with mock.patch.object(adaptive_catch, "rule", lambda m, x: real(m, x + floor)):
        assert list(answer_rules.change_of_units(finish(sound.key, sound.given, brief=True)))


def test_a_coarse_grid_moves_the_answer():
    coarse = finish("hilborn1975", {"levels": 6, "rates": 6, "paths": 16}, brief=True)
    coarse.summary["doubts"] = []
    assert list(answer_rules.finer_and_wider_grid(coarse))


def test_a_grid_that_is_too_narrow_for_one_stock_moves_the_answer():
    def never(runs, inside, escapement):
        return np.zeros(len(runs), bool)

    given = THREE_RIVERS | FEWER_HISTORIES["hilborn1975"] | {"levels": 16}
    with mock.patch.object(mixed_stocks._solver, "_needs_a_search", never):
        faults = faults_in(
            finish("hilborn1975", given, brief=True), [answer_rules.finer_and_wider_grid]
        )
    assert any("the curve 'optimal' moves" in fault for _, fault in faults)


def test_an_answer_on_the_edge_of_its_search(sound):
    assert list(answer_rules.edge_of_the_grid(sound)) == []
    broken = copy.copy(sound)
    broken.summary = sound.summary | {"results": {"target_escapement": 1e30}}
    assert list(answer_rules.edge_of_the_grid(broken))
