"""A user's edited copy, run by its path."""

import nbformat
import pandas as pd
import pytest


def copy_with(sandbox, *edits):
    text = sandbox.toy_notebook.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (sandbox.work / "class").mkdir(exist_ok=True)
    (sandbox.work / "class/mine.ipynb").write_text(text)
    return "class/mine.ipynb"


def test_a_copy_runs_with_its_edits_beside_its_files_and_never_in_figures(sandbox):
    path = copy_with(
        sandbox,
        ("price: float = 2.0", "price: float = 5"),
        ("data_file: str = ''", "data_file: str = 'data.txt'"),
        ("output_dir: str = ''", "output_dir: str = 'figures'"),
        ("run.save()", "import helper; run.record(mine=helper.SEVEN); run.save()"),
    )
    (sandbox.work / "class/data.txt").write_text("four")
    (sandbox.work / "class/helper.py").write_text("SEVEN = 7")
    done = sandbox.run("run", path, "--format", "html")
    assert done.returncode == 0, done.stderr
    (folder,) = sandbox.work.glob("runs/*/toy2000")
    saved = sandbox.results(folder)
    assert saved["results"] == {"revenue": 30, "threads": 1, "length": 4, "later": 1, "mine": 7}
    assert saved["parameters"]["data_file"] == "class/data.txt"
    assert (folder / "toy2000.html").exists()
    assert not list(sandbox.work.rglob("figures"))


def test_a_sweep_varies_the_copys_own_parameter_and_notices_an_edit(sandbox):
    own = ("doubled: bool = True", "doubled: bool = True; tax: float = 0")
    command = ["sweep", "class/mine.ipynb", "--vary", "tax=0.5", "--out", "out"]
    for factor, finished, expected in [(1, 0, 0.5), (1, 1, 0.5), (4, 0, 2)]:
        copy_with(sandbox, own, ("run.save()", f"run.record(due={factor} * tax); run.save()"))
        done = sandbox.run(*command)
        assert f"{finished} already finished" in done.stdout, done.stderr
        assert list(pd.read_csv(sandbox.work / "out/summary.csv").due) == [expected]


@pytest.mark.parametrize(
    ("edit", "options", "words"),
    [
        (("price: float = 2.0", "price: float = -1"), [], "price = -1.0: should be greater than 0"),
        (("price: float = 2.0", "price: float = = 2"), [], "not plain Python"),
        (('"parameters"', '"settings"'), [], "no cell tagged `parameters`"),
        (("report.start(", "begin("), [], "never calls report.start"),
        (('"cells"', '"cellars"'), [], "is not a notebook"),
        (("", ""), ["-p", "prise", "1"], "did you mean 'price'"),
        (("", ""), ["toy2000"], "two of these notebooks are toy2000"),
        (("", ""), ["--out", "figures"], "the notebook is changed"),
        (("", ""), ["absent.ipynb"], "cannot read 'absent.ipynb'"),
    ],
)
def test_a_copy_gets_the_same_checks(sandbox, edit, options, words):
    done = sandbox.run("run", copy_with(sandbox, edit), *options)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert words in done.stderr
    assert [path.name for path in sandbox.work.iterdir()] == ["class"]


def test_a_notebook_is_not_replaced_by_its_own_run(sandbox):
    assert sandbox.run("run", "toy2000", "--out", "out", "-p", "price", "3").returncode == 0
    executed = sandbox.work / "out/toy2000/toy2000.ipynb"
    before = nbformat.read(executed, 4)
    done = sandbox.run("run", executed, "--out", "out")
    assert "toy2000.ipynb' is yours" in done.stderr
    assert nbformat.read(executed, 4) == before
    assert sandbox.results("out/toy2000.unpublished")["results"]["revenue"] == 18


def test_a_later_cell_that_changes_a_parameter_is_told_so(sandbox):
    done = sandbox.run(
        "run", copy_with(sandbox, ("assert price <= fail_above, 'too dear'", "price = 9"))
    )
    assert done.returncode == 2
    assert "price has changed since the run started (it is a parameter" in done.stderr
