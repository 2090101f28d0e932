"""Every statement that matches would fail on some plausible wrong answer.

Each wrong answer is a function that alters a paper's module, or an instance of its `Claims`.
"""

import contextlib
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from fishcore.models import adaptive_catch, cohort, fleet_investment, mixed_stocks
from fishcore.models import multiple_uncertainty as mu
from fishcore.papers import charles1983, clark1985, conrad1990, load_paper
from tests.findings.test_replications import WITH_CLAIMS, judge_for

pytestmark = pytest.mark.slow

fleet_solved = cache(lambda m: fleet_investment.solve(m, nodes=90))
quota_solved = cache(lambda m: mu.solve(m, nodes=80))


def _hilborn_with(policy_of):
    def wrong(judge, patch):
        def solve(model, **_):
            return SimpleNamespace(harvest_rate=policy_of(model))

        patch.setattr(mixed_stocks, "solve", solve)
        patch.setattr(type(judge), "optimal", staticmethod(solve))

    return wrong


def _too_gentle(model):
    target = mixed_stocks.equilibrium(model, keep_all=True).escapement
    return lambda runs: mixed_stocks.fixed_escapement(target)(
        runs
        * (
            0.3
            + 1.2 * np.prod(runs, axis=-1, keepdims=True) ** 0.5 / runs.sum(axis=-1, keepdims=True)
        )
    )


def _fixed(model):
    return mixed_stocks.fixed_escapement(mixed_stocks.equilibrium(model, keep_all=True).escapement)


def _charles_solving(change):
    def wrong(judge, patch):
        judge.optimum = lambda model: fleet_solved(change(model))
        judge.finely = judge.optimum

    return wrong


def _curves_in_the_wrong_place(judge, patch):
    def optimum(model):
        real, times = fleet_solved(model), 1 + 3 * model.noise_sd
        return SimpleNamespace(
            target_escapement=lambda fleet: times * real.target_escapement(fleet),
            target_capacity=lambda stock: (
                real.target_capacity(stock) * (1 + model.depreciation) ** -9
            ),
        )

    def cloud(model):
        real = fleet_investment.distribution(fleet_solved(model.replace(noise_sd=0.2)))
        return real._replace(escapement=real.escapement * (4 if model == judge.whale else 1))

    judge.optimum, judge.cloud = optimum, cloud


def _a_sharp_optimum(judge, patch):
    judge.lost_at = {0.8: 20, 0.9: 10, 1.1: 10, 1.2: 20}
    judge.optimum, judge.largest_loss = fleet_solved, lambda *_: 29
    patch.setattr(
        charles1983,
        "distribution",
        lambda _: fleet_investment.distribution(fleet_solved(judge.whale)),
    )


def _clark_with(change):
    def wrong(judge, patch):
        real = clark1985.optima
        patch.setattr(clark1985, "optima", lambda model: change(real(model), model))

    return wrong


def _recruitment_never_fails(judge, patch):
    real = cohort.gross_value

    def gross_value(model, sizes, **options):
        safe = model.replace(noise_sd=0, threshold=1e-9)
        return np.sqrt(sizes) if model.schooling else real(safe, sizes, **options)

    patch.setattr(cohort, "gross_value", gross_value)


def _every_stock_schools(judge, patch):
    school = clark1985.as_a_school(judge.schaefer)
    judge.schaefer = school
    patch.setattr(clark1985, "expected_return", lambda model, fleets, **_: 1e7 * fleets)


def _effort_in_the_wrong_years(judge, patch):
    record = judge.record.assign(
        effort=judge.record["effort"].sample(frac=1, random_state=0).to_numpy()
    )
    judge.fits = conrad1990.production_functions(record)


def _catches_that_alternate(judge, patch):
    catch = judge.record["catch"] * np.resize([0.7, 1.3], 9)
    judge.fits = conrad1990.production_functions(judge.record.assign(catch=catch))


def _subcases_swapped(judge, patch):
    real, swap = judge.row, dict(zip("ACBEDGFIHKJ", "ABCDEFGHIJK", strict=True))
    judge.row = lambda name: real(swap.get(name, "A"))


def _a_rule_that_bends_the_wrong_way(judge, patch):
    def rule(model, biomass):
        return adaptive_catch.rule(model, biomass)._replace(
            effort=1e-12 * np.square(np.subtract(biomass, 1.4e6))
        )

    patch.setattr(conrad1990, "rule", rule)
    patch.setattr(conrad1990, "equilibrium", lambda _: adaptive_catch.Equilibrium(2e6, 30, 1e5))


def _sethi_solving(change):
    def wrong(judge, patch):
        def solved(solver, model):
            return 47.5 if solver is mu.best_constant_escapement else change(model)

        judge.solved = solved

    return wrong


def _noise(**noises):
    usual = dict.fromkeys(("growth_noise", "measurement_noise", "implementation_noise"), 0.1)
    return lambda _: quota_solved(mu.Model(**usual | noises))


def _rotated(model):
    """Each noise is taken for another."""
    growth, survey, fleet = model.growth_noise, model.measurement_noise, model.implementation_noise
    return quota_solved(
        model.replace(
            measurement_noise=min(growth + fleet, 0.9), growth_noise=survey, implementation_noise=0
        )
    )


WRONG = {
    "hilborn1975": [_hilborn_with(_fixed), _hilborn_with(_too_gentle)],
    "charles1983": [
        _charles_solving(charles1983.certain),
        _charles_solving(lambda m: m.replace(depreciation=1)),
        _charles_solving(lambda m: m.replace(capital_cost=m.capital_cost / 5)),
        _curves_in_the_wrong_place,
        _a_sharp_optimum,
    ],
    "clark1985": [
        _clark_with(lambda fleets, m: fleets[[1, 1, 1]]),
        _clark_with(lambda fleets, m: fleets * [0.7 if m.stock_exponent > 0.1 else 0.3, 1, 1]),
        _clark_with(lambda fleets, m: 9 - fleets),
        _recruitment_never_fails,
        _every_stock_schools,
    ],
    "conrad1990": [
        _effort_in_the_wrong_years,
        _catches_that_alternate,
        _subcases_swapped,
        _a_rule_that_bends_the_wrong_way,
    ],
    "sethi2004": [
        _sethi_solving(_noise()),
        _sethi_solving(_noise(measurement_noise=0.5)),
        _sethi_solving(_rotated),
        _sethi_solving(lambda _: SimpleNamespace(quota=mu.constant_escapement(30))),
    ],
}
QUICKER = {"hilborn1975": {"paths": 40}, "clark1985": {"paths": 1000}, "sethi2004": {"nodes": 80}}


@pytest.mark.parametrize("key", WITH_CLAIMS)
def test_each_matching_statement_fails_on_a_wrong_answer(key):
    claims = load_paper(key).claims
    unshaken = {name for name, c in claims.items() if c.kind == "statement" and not c.differs}
    for wrong in WRONG[key]:
        judge, failing = judge_for(key, **QUICKER.get(key, {})), set()
        with pytest.MonkeyPatch.context() as patch, np.errstate(all="ignore"):
            wrong(judge, patch)
            for name in unshaken:
                # A check that only crashes gives no verdict, and so does not count as failing.
                with contextlib.suppress(ArithmeticError, AttributeError, LookupError, ValueError):
                    if np.ravel(getattr(judge, name)()[0])[0] != claims[name].printed:
                        failing.add(name)
        unshaken -= failing
    assert not unshaken, sorted(unshaken)
