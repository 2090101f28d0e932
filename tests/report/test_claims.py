import pytest

from fishcore.papers import Paper
from fishcore.report.claims import FAIR, Ledger, VerdictChanged

CLAIMS = {
    "number": {"where": "p. 1", "says": "n", "printed": 10, "tolerance": 0.5, "basis": "rounding"},
    "wrong": {"where": "p. 2", "says": "it rises", "differs": "It falls."},
}


@pytest.fixture
def ledger():
    return Ledger(Paper(key="k", label="", title="", headline="", models=[], claims=CLAIMS))


@pytest.mark.parametrize(
    ("computed", "verdict"), [(10.5, "matches"), (10.51, "differs"), (float("nan"), "differs")]
)
def test_a_number_is_judged_by_its_tolerance(ledger, computed, verdict):
    ledger.judge("number", computed, applicable=True)
    assert ledger.records["number"]["verdict"] == verdict


def test_a_difference_carries_its_reason_and_evidence(ledger):
    ledger.judge("number", 10, applicable=True)
    ledger.judge("wrong", (False, "slope -1"), applicable=True)
    ledger.require_expected_verdicts()
    assert ledger.records["wrong"]["note"] == "It falls. Computed: slope -1."


def test_an_unexpected_match_and_an_unchecked_claim_both_fail(ledger):
    ledger.judge("wrong", (True, ""), applicable=True)
    with pytest.raises(VerdictChanged, match="number was never checked; wrong now matches"):
        ledger.require_expected_verdicts()


def test_a_tolerance_needs_a_basis():
    claims = {"x": {"where": "", "says": "", "printed": 1, "tolerance": 1}}
    with pytest.raises(ValueError, match="needs a basis"):
        Paper(key="k", label="", title="", headline="", models=[], claims=claims)


def test_readings_that_disagree_make_a_verdict_fragile(ledger):
    ledger.judge("wrong", (0.1 * FAIR > 0.3, ""), applicable=True)
    assert not ledger.records["wrong"]["fragile"]
    ledger.judge("wrong", (0.1 * FAIR > 0.15, ""), applicable=True)
    record = ledger.records["wrong"]
    assert (record["verdict"], record["kind"], record["fragile"]) == ("differs", "statement", True)


def test_the_scorecard_leaves_out_our_inputs_and_repeats_of_a_misprint():
    more = {
        "ours": CLAIMS["number"] | {"checks_our_input": True},
        "again": CLAIMS["wrong"] | {"same_as": "wrong"},
    }
    ledger = Ledger(
        Paper(key="k", label="", title="", headline="", models=[], claims=CLAIMS | more)
    )
    for claim, finding in {
        "number": 10,
        "ours": 10,
        "wrong": (False, ""),
        "again": (False, ""),
    }.items():
        ledger.judge(claim, finding, applicable=True)
    card = ledger.paper.scorecard(ledger.records.values())
    assert card == {
        "Table cells that match": "none",
        "Other claims that match": "1 of 2",
        "Differences, by cause": "unexplained 1",
        "Fragile": "0",
    }
