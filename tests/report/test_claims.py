import pytest

from fishcore.papers import Paper
from fishcore.report.claims import Ledger, VerdictChanged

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
