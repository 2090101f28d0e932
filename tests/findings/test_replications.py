"""Each paper run its own way, and the findings that came of that."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fishcore.models import adaptive_catch, fleet_investment
from fishcore.models import multiple_uncertainty as mu
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.inputs import inputs_of
from fishcore.papers.judging import judge_of
from fishcore.papers.sethi2004 import with_high
from fishcore.results import read_results
from tests.sandbox import ROOT

WITH_CLAIMS = [key for key in paper_keys() if load_paper(key).claims]


def judge_for(key, **given):
    values = inputs_of(key).check(given)
    models = [group.build(values) for group in inputs_of(key).groups if group.module]
    return judge_of(load_paper(key))(load_paper(key), values, models)


def stored(name):
    return pd.read_csv(ROOT / "figures" / f"{name}.csv")


@pytest.mark.parametrize("key", WITH_CLAIMS)
def test_a_difference_has_a_cause_and_nothing_else_has(key):
    for claim in read_results(ROOT / "figures" / key)["claims"]:
        assert (claim["cause"] is not None) == (claim["verdict"] == "differs")
        assert (claim["holds"] is not None) == isinstance(claim["printed"], bool)


@pytest.mark.parametrize("key", WITH_CLAIMS)
def test_what_we_blame_on_a_method_or_an_assumption_comes_out_the_papers_way(key):
    judge = judge_for(key)
    for name, claim in load_paper(key).claims.items():
        if claim.differs and claim.cause in ("numerical_method", "unprinted_assumption"):
            found = getattr(judge, f"recovered_{name}")()
            if isinstance(found, tuple):
                assert np.ravel(found[0])[0] == claim.printed, name
            else:
                assert claim.agrees_with(found, 2), name


def test_a_printed_table_is_saved_beside_ours():
    cells = stored("conrad1990/table04_vs_paper")
    assert list(cells) == ["row", "column", "printed", "ours", "tolerance", "verdict"]
    (slip,) = cells.query("verdict == 'differs'").itertuples()
    assert (slip.row, slip.column, slip.printed, round(slip.ours)) == (
        "G",
        "Y mid",
        239_956,
        239_596,
    )


def test_conrads_table_1_implies_twice_his_recruitment_and_a_larger_catch():
    record = load_paper("conrad1990").tables["table01"].frame()
    biomass, catch = record["biomass"].to_numpy(), record["catch"].to_numpy()
    assert np.mean(biomass[1:] - 0.75 * (biomass - catch)[:-1]) == approx(506_000, abs=500)
    rich = adaptive_catch.Model(mean_recruitment=500_000)

    def rule(stock):
        return adaptive_catch.rule(rich, stock).catch

    replayed = adaptive_catch.replay(rich, biomass, catch, rule)
    assert [replayed.catch.mean(), catch.mean()] == approx([215_000, 94_000], abs=500)
    lived = adaptive_catch.simulate(rich, rule, 1.5e6, paths=4000)
    assert lived.catch.mean == approx(230_000, rel=0.02)
    assert 1 - lived.value.mean / adaptive_catch.solve(rich).value(1.5e6) == approx(0.07, abs=0.015)


def test_noise_removes_costly_boats_only_if_they_cannot_be_sold():
    def added(resale):
        boats = fleet_investment.Model(productivity=14, resale_share=resale)
        plans = (fleet_investment.solve(boats.replace(noise_sd=sd)) for sd in (0.58, 0))
        return np.subtract(*(plan.quasi_equilibrium().capacity for plan in plans))

    assert [added(0), added(1)] == approx([-1.07, 0.27], abs=0.05)


def test_charles_main_statement_flips_near_a_capital_cost_of_0_31():
    holds = [judge_for("charles1983", capital_cost=c).noise_adds_boats()[0] for c in (0.29, 0.33)]
    assert holds == [True, False]


def test_what_a_best_guess_loses_on_a_school_is_a_range():
    lost = stored("clark1985/extra_schooling_readings")["at 50%"]
    assert [lost.min(), lost.max()] == approx([9, 78], abs=1.5)


def test_two_fixed_quotas_beat_the_papers_policy_with_a_poor_survey():
    random, stock, value = np.random.default_rng(0), np.full(20_000, 100.0), 0
    for year in range(50):
        catch = np.minimum(stock, (22 if year else 45) * random.uniform(0.9, 1.1, stock.size))
        value += catch.mean() / 1.05**year
        stock = mu.Model().growth(stock - catch) * random.uniform(0.9, 1.1, stock.size)
    assert value == approx(445, abs=2)


FACKLER = ROOT.parent / "shared/data/sethi_replications/fackler_figure3.csv"


@pytest.mark.skipif(not FACKLER.exists(), reason="Fackler's curves are not part of this project")
@pytest.mark.parametrize("high", ["all_low", "growth", "measurement", "implementation"])
def test_figure_3_is_facklers_with_his_belief_and_no_ceiling(high):
    curves = pd.read_csv(FACKLER)
    quota = mu.solve(with_high(mu.Model(belief="inverse"), high), ceiling=400).quota
    seen = curves["measured"].to_numpy()
    assert seen - quota(seen) == approx(curves[high].to_numpy(), abs=0.5)
