"""The fit's intervals and the advice that follows, against a truth that neither sees.

`python -m tests.data.closed_loop` tries 200 simulated stocks, and prints the figures of docs/fit.md.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from fishcore import data
from fishcore.models import multiple_uncertainty as mu
from tests.data.simulated import random_stock
from tests.models.replay import ACCEPTABLE, Sea

FLEET_NOISE = 0.1
UNSEEN = 2000, 2200  # Lower seeds were used to choose the priors and the precautions.


def fitted(seed):
    table, truth = random_stock(seed)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder) / "stock.csv", index=False)
        return data.fit_production(data.read_history(str(file))), truth


def intervals(fit, truth):
    row = {"kind": truth["kind"], "doubted": bool(fit.doubts), "cautioned": bool(fit.cautions)}
    for e in fit.estimates:
        if e.name in truth:
            row[f"{e.name} held"] = e.low <= truth[e.name] <= e.high
            row[f"{e.name} span"] = e.high / e.low
            row[f"{e.name} error"] = abs(e.value / truth[e.name] - 1)
    return row


def chain(fit, truth, paths=10_000):
    """The true risk of the advice, and its value over that of advice given the truth."""
    model, estimate = mu.Model(**fit.parameters), fit.draws.loc[0]
    advice = mu.advise(model, estimate["depletion"], truth=fit.truth(), paths=paths)
    fields = {name: truth.get(name, FLEET_NOISE) for name in fit.parameters}
    sea = Sea(fields, truth["depletion"], paths)
    if not sea.can_be_safe:
        return {"can be safe": False, "fishes": advice.value > 0}
    bias = truth["catchability"] / estimate["catchability"]
    value, risk = sea.judge(lambda m: advice.quota(bias * m))
    informed = mu.advise(mu.Model(**fields), truth["depletion"], paths=paths)
    share = value / (sea.judge(informed.quota)[0] or np.nan)
    return {"can be safe": True, "fishes": advice.value > 0, "risk": risk, "share": share}


if __name__ == "__main__":
    rows = []
    for seed in range(*map(int, sys.argv[1:] or UNSEEN)):
        case = fitted(seed)
        rows.append(intervals(*case) | chain(*case))
    rows = pd.DataFrame(rows)
    print(rows.filter(regex="held|doubted|cautioned|can be safe|fishes").mean().round(3))
    print("Medians:", rows.filter(regex="span|share").median().round(2), sep="\n")
    print(rows.groupby("kind")[["msy held", "depletion held"]].mean().round(2))
    print(rows.groupby("kind")["msy error"].median().round(3))
    print(f"Too risky: {(rows['risk'] > ACCEPTABLE).sum()} of {rows['risk'].count()}.")
    print("Their risks:", np.sort(rows["risk"][rows["risk"] > ACCEPTABLE]).round(3))
