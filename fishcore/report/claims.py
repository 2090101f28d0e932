"""Judge computed values against printed ones, and summarise the verdicts."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fishcore.errors import unknown_name
from fishcore.papers import Paper
from fishcore.papers.judging import FAIR, Finding
from fishcore.results import ClaimRecord, Verdict
from fishcore.text import readable

_BY_READING = "Another fair reading gives the other verdict."
_BY_DEFAULT = "It matches at the default settings."


class VerdictChanged(AssertionError):
    """At the paper's parameters, a claim did not get the verdict that is on record."""


@dataclass
class Ledger:
    paper: Paper
    records: dict[str, ClaimRecord] = field(default_factory=dict)
    evidence: dict[str, str] = field(default_factory=dict)
    recovered: dict[str, str] = field(default_factory=dict)

    def judge(
        self,
        claim_id: str,
        finding: Finding | None,
        applicable: bool,
        recovered: Finding | None = None,
    ) -> None:
        """A finding of None means that there was nothing to compute. `recovered` is the paper's way."""
        if claim_id not in self.paper.all_claims:
            raise unknown_name("claim", claim_id, self.paper.all_claims)
        claim = self.paper.all_claims[claim_id]
        if finding is not None and isinstance(finding, tuple) != isinstance(claim.printed, bool):
            raise TypeError(f"{claim_id}: give a number for a number, else (holds, evidence)")
        if isinstance(finding, tuple) and re.search(r"\b(nan|inf)\b", finding[1]):
            finding = None  # Its evidence divides by a fleet or a value of zero.
        computed: bool | float | None = None
        evidence, agrees = "", [False]
        if isinstance(finding, tuple):
            holds, evidence = np.ravel(finding[0]).astype(bool).tolist(), finding[1]
            computed, agrees = holds[0], [reading == claim.printed for reading in holds]
        elif finding is not None and (computed := significant(finding)) is not None:
            agrees = [
                claim.agrees_with(computed, times) for times in FAIR[: 3 if claim.allowance else 1]
            ]
        verdict: Verdict
        if not applicable:
            verdict, reason = "not_applicable", "The parameters are not the paper's."
        elif agrees[0]:
            verdict, reason = "matches", f"Tolerance: {claim.basis}." if claim.basis else ""
        else:
            verdict, reason = "differs", claim.differs or _BY_DEFAULT * (not self.paper.own_text)
        fragility = (claim.fragile or _BY_READING * (len(set(agrees)) > 1)) * applicable
        again = recovered[1] if isinstance(recovered, tuple) else readable(recovered)
        self.recovered[claim_id] = "" if recovered is None else again
        notes = [
            reason,
            fragility and f"Fragile: {fragility}",
            evidence and f"Computed: {evidence}.",
            self.recovered[claim_id] and f"The paper's way: {again}.",
        ]
        self.evidence[claim_id] = evidence
        self.records[claim_id] = ClaimRecord(
            id=claim_id,
            where=claim.where,
            says=claim.says,
            printed=claim.printed,
            computed=computed,
            tolerance=float(f"{claim.tolerance:.10g}"),
            verdict=verdict,
            note=" ".join(filter(None, notes)),
            kind=claim.kind,
            fragile=bool(fragility),
            cause=claim.cause if verdict == "differs" else None,
            holds=computed if isinstance(computed, bool) else None,
        )

    def require_expected_verdicts(self) -> None:
        """A verdict on record as fragile may flip, on another processor or in an older copy.

        A user who is still reading her own paper has no verdicts on record.
        """
        surprises = []
        for claim_id, claim in self.paper.all_claims.items():
            expected = "differs" if claim.differs else "matches"
            record = self.records.get(claim_id)
            if record is None:
                surprises.append(f"{claim_id} was never checked")
            elif record["verdict"] != expected and not (claim.fragile or self.paper.own_text):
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
            remarks = [(record["cause"] or "").replace("_", " "), "fragile" * record["fragile"]]
            remark = ", ".join(filter(None, [*remarks, "our input" * (record["kind"] == "input")]))
            verdict = f"{record['verdict']} ({remark})" if remark else record["verdict"]
            if record["verdict"] == "not_applicable":
                verdict = {True: "holds here", False: "fails here", None: "not computed"}[
                    record["holds"]
                ]
            rows.append(
                {
                    "Where": record["where"],
                    "The paper says": record["says"],
                    "Printed": printed,
                    "Computed": self.evidence[claim_id] or readable(record["computed"]) or "none",
                    "The paper's way": self.recovered[claim_id],
                    "Verdict": verdict,
                }
            )
        table = pd.DataFrame(rows)
        return table.loc[:, table.any()]

    def against_the_paper(self, table: str) -> pd.DataFrame:
        """Each printed cell of a table, with ours."""
        cells = [
            (row, column, self.records[f"{table}/{row}/{column}"])
            for row, column, _ in self.paper.tables[table].cells()
        ]
        return pd.DataFrame(
            [
                (row, column, r["printed"], r["computed"], r["tolerance"], r["verdict"])
                for row, column, r in cells
            ],
            columns=["row", "column", "printed", "ours", "tolerance", "verdict"],
        )

    def differences(self) -> pd.DataFrame | None:
        ids = [key for key, record in self.records.items() if record["verdict"] == "differs"]
        if not ids:
            return None
        reasons = [self.paper.all_claims[key].differs or self.records[key]["note"] for key in ids]
        return self.side_by_side(ids).assign(Why=reasons)

    def fragile(self) -> pd.DataFrame | None:
        """The verdicts that are fragile for more reason than a limit of our choosing."""
        claims = {key: claim for key, claim in self.paper.all_claims.items() if claim.fragile}
        ids = [key for key in self.records if key in claims]
        if not ids:
            return None
        table = self.side_by_side(ids)[["Where", "The paper says", "Verdict"]]
        return table.assign(Why=[claims[key].fragile for key in ids])


def beside_ours(cells: pd.DataFrame) -> pd.DataFrame:
    """A table in its printed shape. Each cell has the printed value, and then ours less that."""

    def shown(cell: Any) -> str:
        places = max(-math.floor(math.log10(cell.tolerance or 1)), 0)
        gap = readable(cell.ours - cell.printed, f"+,.{places}f")
        return f"{cell.printed:,.10g} ({gap})" + " †" * (cell.verdict == "differs")

    texts = cells.assign(text=[shown(cell) for cell in cells.itertuples()])
    grid = texts.pivot(index="row", columns="column", values="text")
    return grid.loc[cells["row"].unique(), cells["column"].unique()].fillna("")


def significant(value: float) -> float | None:
    """`value` to ten digits, which drops floating-point dust; None if it is not finite."""
    return float(f"{float(value):.10g}") if math.isfinite(value) else None
