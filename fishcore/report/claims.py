"""Judge computed values against printed ones, and summarise the verdicts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from fishcore.errors import unknown_name
from fishcore.papers import Paper
from fishcore.results import ClaimRecord, Verdict
from fishcore.text import readable

# A number, or whether a statement holds together with the evidence.
Finding = float | tuple[bool, str]


class VerdictChanged(AssertionError):
    """At the paper's parameters, a claim did not get the verdict that is on record."""


@dataclass
class Ledger:
    paper: Paper
    records: dict[str, ClaimRecord] = field(default_factory=dict)
    evidence: dict[str, str] = field(default_factory=dict)

    def judge(self, claim_id: str, finding: Finding, applicable: bool) -> None:
        if claim_id not in self.paper.all_claims:
            raise unknown_name("claim", claim_id, self.paper.all_claims)
        claim = self.paper.all_claims[claim_id]
        if isinstance(finding, tuple) != isinstance(claim.printed, bool):
            raise TypeError(f"{claim_id}: give a number for a number, else (holds, evidence)")
        computed: bool | float | None
        if isinstance(finding, tuple):
            computed, evidence = bool(finding[0]), finding[1]
            agrees = computed == claim.printed
        else:
            computed, evidence = significant(finding), ""
            agrees = computed is not None and claim.agrees_with(computed)
        verdict: Verdict
        if not applicable:
            verdict, reason = "not_applicable", "The parameters are not the paper's."
        elif agrees:
            verdict, reason = "matches", f"Tolerance: {claim.basis}." if claim.basis else ""
        else:
            verdict, reason = "differs", claim.differs or "It matches at the default settings."
        self.evidence[claim_id] = evidence
        self.records[claim_id] = ClaimRecord(
            id=claim_id,
            where=claim.where,
            says=claim.says,
            printed=claim.printed,
            computed=computed,
            tolerance=float(f"{claim.tolerance:.10g}"),
            verdict=verdict,
            note=f"{reason} Computed: {evidence}.".strip() if evidence else reason,
        )

    def require_expected_verdicts(self) -> None:
        surprises = []
        for claim_id, claim in self.paper.all_claims.items():
            expected = "differs" if claim.differs else "matches"
            record = self.records.get(claim_id)
            if record is None:
                surprises.append(f"{claim_id} was never checked")
            elif record["verdict"] != expected:
                found = f"printed {record['printed']}, computed {record['computed']}"
                surprises.append(f"{claim_id} now {record['verdict']} ({found})")
        if surprises:
            more = f"; and {len(surprises) - 3} more" if len(surprises) > 3 else ""
            raise VerdictChanged("; ".join(surprises[:3]) + more)

    def side_by_side(self, ids: Iterable[str]) -> pd.DataFrame:
        rows = []
        for claim_id in ids:
            record = self.records[claim_id]
            printed = "" if isinstance(record["printed"], bool) else f"{record['printed']:,.10g}"
            rows.append(
                {
                    "Where": record["where"],
                    "The paper says": record["says"],
                    "Printed": printed,
                    "Computed": self.evidence[claim_id] or readable(record["computed"]) or "none",
                    "Verdict": record["verdict"].replace("_", " "),
                }
            )
        table = pd.DataFrame(rows)
        return table if table["Printed"].any() else table.drop(columns="Printed")

    def differences(self) -> pd.DataFrame | None:
        ids = [key for key, record in self.records.items() if record["verdict"] == "differs"]
        if not ids:
            return None
        reasons = [self.paper.all_claims[key].differs or self.records[key]["note"] for key in ids]
        return self.side_by_side(ids).drop(columns="Verdict").assign(Why=reasons)

    def summary(self, ids: Iterable[str]) -> str:
        verdicts = [self.records[claim_id]["verdict"] for claim_id in ids]
        if "not_applicable" in verdicts:
            return "not compared, because the parameters are not the paper's"
        return f"{verdicts.count('matches')} of {len(verdicts)} match"


def listed(values: Iterable[float], spec: str) -> str:
    """Numbers as the evidence for a statement, without the sign that dust would give a zero."""
    return ", ".join(format(round(value, 6) + 0.0, spec) for value in values)


def significant(value: float) -> float | None:
    """`value` to ten digits, which drops floating-point dust; None if it is not finite."""
    return float(f"{float(value):.10g}") if math.isfinite(value) else None
