"""Whatever lies in the target, no command loses any of it."""

import random

import pytest

from tests.sandbox import contents

BESIDE = [".lock", "README.md", "summary.svg", "summary.pdf", "toy2000.failed.ipynb", "notes.txt"]
BESIDE += [".unfinished-notes/a.txt", "toy2000.ipynb", "examples/whiting.csv"]
WITHIN = ["fig11.svg", "fig01.svg", "table07.csv", "table01.tex", "extra_notes.csv", "drafts/a.txt"]
WITHIN += ["toy2000.html", "toy2000.ipynb", "parameters.yaml", "fig01.png", "results.json"]
COMMANDS = {
    "run": ("fishcore", "run toy2000 --out out -p price {}", ""),
    "sweep": ("fishcore", "sweep toy2000 --table t.csv --out out -p price {}", "Ann/"),
    "papermill": (
        "papermill",
        "../project/notebooks/toy2000.ipynb o.ipynb -p output_dir out -p price {}",
        "",
    ),
    "copy": ("fishcore", "copy out", ""),
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "name", ["run", "sweep", "copy", pytest.param("papermill", marks=pytest.mark.slow)]
)
def test_scattered_files_are_found_whole(sandbox, name, seed):
    module, command, run_folder = COMMANDS[name]
    (sandbox.work / "t.csv").write_text("name,doubled\nAnn,true\n")
    chance, mine = random.Random(f"{name} {seed}"), {}
    places = BESIDE + [f"{run_folder}toy2000/{file}" for file in WITHIN]
    # The second round lands on the outputs of the first, as edits.
    for price in (3, 4):
        for place in chance.sample([p for p in places if p not in mine], 7):
            path, mine[place] = sandbox.work / "out" / place, chance.randbytes(20)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(mine[place])
        done = sandbox.run(*command.format(price).split(), module=module)
        assert done.returncode == 0 or "is yours" in done.stderr, done.stderr
        found = contents(sandbox.work / "out")
        for place, content in mine.items():
            edited = ".edited.".join(place.rsplit(".", 1))
            assert content in (found.get(place), found.get(edited)), place
        if name != "copy":
            revenues = [text for path, text in found.items() if path.endswith("results.json")]
            assert any(b'"revenue": %d' % (6 * price) in text for text in revenues)
