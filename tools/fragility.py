"""Rerun each paper with other seeds, grids and assumptions, and list the verdicts that flip.

Exits with 1 if one flips that its paper's file does not mark as fragile. Other readings of a
statement's words need no rerun: the notebooks judge those as they go.
"""

import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from fishcore.folders import FIGURES
from fishcore.papers import load_paper
from fishcore.results import read_results

TRIALS: dict[str, list[dict[str, Any]]] = {
    "hilborn1975": [
        {"seed": 1},
        {"seed": 2},
        {"levels": 60, "rates": 30},
        {"levels": 150, "rates": 72},
        {"noise_form": "lognormal"},
        {"shared_noise": True},
    ],
    "charles1983": [{"nodes": 180}, {"nodes": 400}],
    "clark1985": [
        *({"seed": seed} for seed in (1, 2, 3)),
        {"paths": 16_000},
        {"first_escapement_fished": False},
        {"scales_with_mean": False},
        {"takes_remainder": False},
    ],
    "conrad1990": [{"nodes": 250}, {"nodes": 1000}, {"noise_sd": 0.5}, {"noise_sd": 1.5}],
    "sethi2004": [{"nodes": 120}, {"nodes": 320}, {"belief": "inverse"}],
}


def flips(key: str, changes: dict[str, Any]) -> list[str]:
    """The claims whose verdict under `changes` is not the committed one."""
    options = [word for name, value in changes.items() for word in ("-p", name, str(value))]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fishcore", "run", key, "--out", folder, *options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        # A changed assumption makes every verdict "not applicable", so judge what was computed.
        computed = {c["id"]: c["computed"] for c in read_results(Path(folder, key))["claims"]}
    claims = load_paper(key).all_claims
    return [
        record["id"]
        for record in read_results(FIGURES / key)["claims"]
        if (value := computed[record["id"]]) is None
        or claims[record["id"]].agrees_with(value) != (record["verdict"] == "matches")
    ]


def main(keys: list[str]) -> int:
    trials = [(key, changes) for key in keys for changes in TRIALS[key]]
    causes = defaultdict(list)
    with ThreadPoolExecutor(2) as pool:
        for (key, changes), flipped in zip(
            trials, pool.map(lambda t: flips(*t), trials), strict=True
        ):
            for claim in flipped:
                causes[key, claim].append(changes)
    unmarked = [
        (key, claim) for key, claim in causes if not load_paper(key).all_claims[claim].fragile
    ]
    for (key, claim), changes_tried in causes.items():
        print(key, claim, "flips with", *changes_tried, "NOT MARKED" * ((key, claim) in unmarked))
    print(
        f"{len(trials)} trials: {len(causes)} verdicts flip, and {len(unmarked)} are not marked fragile."
    )
    return int(bool(unmarked))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(TRIALS)))
