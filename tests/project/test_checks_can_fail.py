"""Every statement that matches would fail on some plausible wrong answer.

Each notebook is run once. Then a wrong answer is put in place of the right one, as a few lines run
among the notebook's own names, and its appendix judges the paper again.
"""

import contextlib
import copy

import numpy as np
import pytest

from fishcore.papers import load_paper, paper_keys
from tests.lessons import code_cells, execute, quietly, tags

pytestmark = pytest.mark.slow

HILBORN = {
    "the optimum is Paulik's fixed escapement": """
relative_target = lambda m: np.ones(len(SHARES))
earned = earned.assign(**{"best escapement": 0.0, "Paulik escapement": -1.0})
diverse = {2: optimal(cases[2]).harvest_rate}
""",
    "the stocks are managed apart, so the mix always matters": """
relative_target = lambda m: 0.5 + 2 * SHARES * (1 - SHARES)
""",
    "a high floor on the grid gives free fish": """
crowded = SimpleNamespace(average_yield=1.13 * crowded.average_yield)
""",
}
CHARLES = {
    "the solver ignores the noise": """
optimum = lambda m, real=optimum: real(certain(m))
whales = dict.fromkeys(whales, whales[0.0])
whale_cloud = unaware
distribution = lambda policy: long_run
""",
    "the solver never builds for the long run: it takes each boat to last a year": """
optimum = lambda m, real=optimum: real(m.replace(depreciation=1))
""",
    "the curves lie in the wrong place": """
best = SimpleNamespace(target_escapement=lambda fleet, real=best: 2 * real.target_escapement(fleet))
whale_cloud = whale_cloud._replace(escapement=3 * whale_cloud.escapement)
target_shift = lambda m: 0.2
""",
    "the optimum is sharp, so that loss is in proportion to the error": """
shifted = lambda policy, factor: SimpleNamespace(value=lambda *at: (1 - abs(factor - 1)) * policy.value(*at))
naive_loss = 29.0
""",
}
CLARK = {
    "updating is ignored": """
optima = lambda m, real=optima: real(m)[[1, 1, 1]]
best, twice = best[[2, 1, 2]], once * 0.9
curves = {part: c[[2, 1, 1]] for part, c in curves.items()}
""",
    "returns are in proportion to the fleet, and cost has the wrong sign": """
returns, once, twice = best * 1e7, once[::-1], twice[::-1]
""",
    "the first fleet is never added to once spawners matter": """
optima = lambda m, real=optima: real(m) * ([0.7, 1, 1] if m.stock_exponent > 0.1 else 1)
""",
    "recruitment never fails, and there is no noise": """
revenue = lambda m, capacities: cohort.gross_value(m.replace(noise_sd=0, threshold=1e-9), capacities)
certain = noisy = revenue(schaefer, mortalities)
school_certain = school_noisy = np.sqrt(catches)
""",
    "the Schaefer stock behaves like the schooling one": """
schaefer_loss = school_loss
second = second[second["catch form"] == "schooling"].assign(**{"catch form": "Schaefer"})
""",
    "the two fits and the two biomasses are confused": """
bent, ratios = bent | {"error": 1.3 * smooth["error"]}, ratios[::-1]
""",
}
CONRAD = {
    "effort is paired with the wrong years": """
shuffled = record["effort"].sample(frac=1, random_state=0).to_numpy()
A, B, C = data.production_functions(record.assign(effort=shuffled)).values()
""",
    "the rows of Table 4 are swapped in pairs": """
table4 = table4.set_axis(list("ACBEDGFIHKJ"))
row_of = lambda m, real=row_of: real(model)
""",
    "the curves bend the wrong way, and the equilibrium is the stock of the 1980s": """
rule = lambda m, x, real=rule: real(m, x)._replace(effort=1e-9 * np.square(x))
steady_effort = lambda m, x, real=steady_effort: -real(m, x)
rest = rest._replace(biomass=2e6)
""",
}
SETHI = {
    "every policy is the one for low noise": """
quota = dict.fromkeys(quota, quota["all low"])
combined = dict.fromkeys(combined, quota["all low"])
unseen = reed[::-1]
cdf = dict.fromkeys(cdf, cdf["optimal policy"])
values = table1["optimal value"].iloc[[0, 1, 2, 3, 1, 1]].to_numpy()
table1 = table1.assign(**{"optimal value": values, "CE risk": 0.0})
""",
    "every policy is the one for a poor survey": """
quota = dict.fromkeys(quota, quota["measurement"])
combined = dict.fromkeys(combined, quota["measurement"])
reed, unseen = unseen, [unseen[0]] * 3
""",
    "a poor survey only lowers the target": """
quota = quota | {"measurement": mu.constant_escapement(30)}
""",
}
WITH_CLAIMS = [key for key in paper_keys() if load_paper(key).claims]
WRONG_ANSWERS = dict(zip(WITH_CLAIMS, (HILBORN, CHARLES, CLARK, CONRAD, SETHI), strict=True))
QUICKER = {
    "hilborn1975": {"levels": 50, "paths": 100},
    "charles1983": {"nodes": 180},
    "conrad1990": {"nodes": 200, "paths": 200},
    "sethi2004": {"nodes": 100, "paths": 200},
}
# Slow work beyond the papers, on which no claim rests.
UNJUDGED = {
    "hilborn1975": ["extra_floor", "extra_other_noise"],
    "charles1983": ["extra_demand"],
    "clark1985": ["extra_survey_value"],
    "sethi2004": ["extra_survey_value", "extra_managers"],
}


def verdicts(key, namespace, wrong):
    """The appendix's verdicts, once `wrong` has been run. Its helper functions see the change too."""
    before, run = dict(namespace), copy.copy(namespace["run"])
    run._ledger = copy.copy(run._ledger)
    run._ledger.records = {}
    namespace["run"], run._cells = run, None
    with quietly(), np.errstate(all="ignore"):
        exec(f"from types import SimpleNamespace\n{wrong}", namespace)
        mistaken = {
            name: thing for name, thing in namespace.items() if thing is not before.get(name)
        }
        for cell in code_cells(key):
            if "check" in tags(cell):
                helpers, start, judging = cell.source.partition("with run.checking():")
                exec(helpers if start else "", namespace)
                namespace |= mistaken
                # A check that only crashes gives no verdict, and so does not count as failing.
                with contextlib.suppress(ArithmeticError, LookupError, ValueError):
                    exec(start + judging, namespace)
    namespace |= before
    return {claim: record["verdict"] for claim, record in run._ledger.records.items()}


@pytest.mark.parametrize("key", WITH_CLAIMS)
def test_each_matching_statement_fails_on_a_wrong_answer(key):
    claims = load_paper(key).claims
    unshaken = {name for name, c in claims.items() if c.kind == "statement" and not c.differs}
    namespace = execute(key, without=UNJUDGED.get(key, ()), **QUICKER.get(key, {}))
    right = namespace["run"]._ledger.records
    assert [name for name in unshaken if right[name]["verdict"] != "matches"] == []
    for story, wrong in WRONG_ANSWERS[key].items():
        failing = {
            name
            for name, verdict in verdicts(key, namespace, wrong).items()
            if verdict == "differs"
        }
        assert failing & unshaken, f"nothing new fails if {story}"
        unshaken -= failing
    assert not unshaken, sorted(unshaken)
