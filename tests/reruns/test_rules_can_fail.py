"""Each rule passes a sound figure or run, and fails once that is broken in the way that it names."""

import copy
from unittest import mock

import numpy as np
import pytest

from fishcore import report
from fishcore.models import adaptive_catch, mixed_stocks
from tests.reruns import answer_rules, figure_rules, text_rules
from tests.reruns.faults import FEWER_HISTORIES, RULES, faults_in
from tests.reruns.finished import finish
from tests.reruns.fisheries import fishery
from tests.reruns.review import THREE_RIVERS


def squeeze(ax):
    ax.set_box_aspect(0.05)


def crowd_the_ticks(ax):
    ax.set_xticks(np.linspace(0, 1, 12), [f"{x:,}" for x in range(10**6, 10**6 + 12)])


def span_only_dust(ax):
    ax.lines[0].set_ydata(1 + 1e-9 * np.linspace(0, 1))
    ax.set_ylim(1, 1 + 1e-9)


BROKEN_FIGURES = [
    (figure_rules.empty_panel, lambda ax: ax.lines[0].remove()),
    (figure_rules.empty_panel, lambda ax: ax.lines[0].set_ydata(np.zeros(50))),
    (figure_rules.empty_panel, lambda ax: ax.lines[0].set_ydata(np.full(50, np.nan))),
    (figure_rules.sliver, squeeze),
    (figure_rules.sliver, lambda ax: ax.set_xlim(0, 30)),
    (figure_rules.sliver, lambda ax: ax.set_ylim(0, 30)),
    (figure_rules.outside_the_axes, lambda ax: ax.plot(2, 2, "o", scalex=False, scaley=False)),
    (figure_rules.outside_the_axes, lambda ax: ax.set_ylim(0, 0.1)),
    (figure_rules.overlapping_labels, lambda ax: [ax.text(0.5, 0.5, word) for word in "ab"]),
    (figure_rules.overlapping_labels, lambda ax: [report.mark(ax, 0.5, 0.5, w) for w in "ab"]),
    (figure_rules.overlapping_labels, crowd_the_ticks),
    (figure_rules.cut_off_labels, lambda ax: report.mark(ax, 1, 0.5, "a label at the right edge")),
    (figure_rules.cut_off_labels, lambda ax: ax.set_ylabel("A very long label. " * 6)),
    (figure_rules.repeated_ticks, span_only_dust),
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


def test_a_figure_may_say_why_it_is_empty_or_what_it_leaves_out():
    report.note(empty := report.new_axes(), "No fleet pays.")
    assert figure_faults(figure_rules.empty_panel, empty) == []
    (ax := sound_axes()).plot(2, 2, "o", scalex=False, scaley=False)
    assert figure_faults(figure_rules.outside_the_axes, ax, "One point is off the axes.") == []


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
    (text_rules.scientific_notation, "prose", "It catches 3.7e-19 t."),
    (text_rules.scientific_notation, "tables", table("5.714e+04", "1")),
    (text_rules.dust, "prose", "It catches 0.00000000000000000037."),
    (text_rules.dust, "prose", "It gains -0.0%."),
    (text_rules.dust, "tables", table("catch", "41,000", "0.000002")),
    (text_rules.absurd_percentage, "prose", "A survey is worth 8,000,000%."),
    (text_rules.absurd_percentage, "tables", table("gain (%)", "4,879.5")),
    (text_rules.the_papers_own, "prose", "Whiting were twice as many."),
    (text_rules.the_papers_own, "prose", "It is worth $3."),
    (text_rules.the_papers_own, "tables", table("catch (t)", "1")),
]


@pytest.mark.parametrize(("rule", "where", "text"), BROKEN_TEXTS)
def test_a_broken_sentence_or_table(sound, rule, where, text):
    assert list(rule(sound)) == []
    broken = copy.copy(sound)
    setattr(broken, where, [*getattr(sound, where), text])
    assert list(rule(broken))


def test_the_papers_curve_in_a_run_with_another(sound):
    other = copy.copy(sound)
    other.prose = ["Ricker curves and steady yields."]
    for curve, faults in {"ricker": 0, "beverton_holt": 1}.items():
        other.given = sound.given | {"recruitment_curve": curve}
        assert len(list(text_rules.the_papers_own(other))) == faults


def test_a_default_that_is_shown_but_not_used(sound):
    assert list(answer_rules.unused_default(sound)) == []
    broken = copy.copy(sound)
    broken.summary = sound.summary | {"parameters": sound.summary["parameters"] | {"seed": 7}}
    assert list(answer_rules.unused_default(broken)) == ["seed is shown as 1990, but 7 is used"]


def test_a_solver_with_an_amount_built_in_depends_on_the_units(sound):
    assert list(answer_rules.change_of_units(sound)) == []
    real, floor = adaptive_catch.rule, 0.2 * sound.names["unfished"]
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
    broken, optimal = copy.copy(sound), sound.names["optimal"]
    at_the_edge = mock.Mock(
        target_escapement=optimal._valued._grid.points[-1], _valued=optimal._valued
    )
    broken.names = sound.names | {"optimal": at_the_edge}
    assert list(answer_rules.edge_of_the_grid(broken))


def test_every_rule_of_figures_and_text_has_a_broken_case():
    shown = {rule for rule, *_ in BROKEN_FIGURES + BROKEN_TEXTS}
    assert shown == set(RULES) - set(answer_rules.RULES)
