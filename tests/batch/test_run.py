import json
import signal

import nbformat
import pytest

from tests.sandbox import contents, finish, has_ended, wait_for


def earlier_outputs(sandbox, folder="out"):
    outputs = sandbox.work / folder / "toy2000"
    outputs.mkdir(parents=True)
    (outputs / "fig01.png").write_text("an earlier figure")
    (outputs / "results.json").write_text("earlier results")
    return outputs, contents(outputs)


def test_default_run_fills_figures_and_changed_run_leaves_it_alone(sandbox):
    done = sandbox.run("run", "toy2000")
    assert done.returncode == 0, done.stderr
    assert "Toy (2000)" in done.stdout
    figures = contents(sandbox.work / "figures")
    names = {"fig01.png", "fig01.csv", "table01.csv", "results.json", "toy2000.ipynb"}
    assert {f"toy2000/{name}" for name in names} | {"README.md"} <= set(figures)
    rows = b"panel,series,x,y,x_label,y_label\n1,revenue,0,0,x,y\n1,revenue,1,12,x,y\n"
    assert figures["toy2000/fig01.csv"] == rows
    assert json.loads(figures["toy2000/toy2000.ipynb"])["metadata"]["fishcore"]["versions"]["numpy"]
    assert sandbox.results("figures/toy2000")["claims"][0]["verdict"] == "matches"

    (sandbox.work / "p.yaml").write_text("price: 1e6\ndoubled: false\nweights: [9]\n")
    assert (
        sandbox.run("run", "toy2000", "-f", "p.yaml", "-p", "weights", "[1, 2.5]").returncode == 0
    )
    (folder,) = sandbox.work.glob("runs/*/toy2000")
    results = sandbox.results(folder)
    assert results["results"]["revenue"] == 3.5e6
    assert results["claims"][0]["verdict"] == "not_applicable"
    assert contents(sandbox.work / "figures") == figures


def test_a_second_run_into_the_same_folder_is_refused(sandbox):
    first = sandbox.start("run", "toy2000", "--out", "out", "-p", "gate", "gate")
    sandbox.waiting_process(2)
    second = sandbox.run("run", "toy2000", "--out", "out", "-p", "price", "1")
    (sandbox.work / "gate").touch()
    assert (finish(first).returncode, second.returncode) == (0, 2)
    assert "another run of toy2000 is writing in 'out'" in second.stderr
    assert sandbox.results("out/toy2000")["results"]["revenue"] == 12


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-p", "fail_above", "1"], "cell 5 (assert price <= fail_above"),
        (["-p", "gate", "gate", "--timeout", "3"], "cell 4 (if gate:) ran for more than 3 s"),
    ],
)
def test_failure_names_the_cell_and_keeps_earlier_outputs(sandbox, arguments, words):
    outputs, before = earlier_outputs(sandbox)
    done = sandbox.run("run", "toy2000", "--out", "out", *arguments)
    assert done.returncode == 1
    assert words in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert contents(outputs) == before
    assert nbformat.read(sandbox.work / "out/toy2000.failed.ipynb", 4).cells


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_interrupt_ends_the_process_and_keeps_earlier_outputs(sandbox, stop):
    outputs, before = earlier_outputs(sandbox)
    command = sandbox.start("run", "toy2000", "--out", "out", "-p", "gate", "gate")
    process = sandbox.waiting_process(2)
    command.send_signal(stop)
    done = finish(command)
    wait_for(lambda: has_ended(process))
    assert contents(outputs) == before
    if stop != signal.SIGKILL:
        assert done.returncode == 1
        assert "cell 4 (if gate:) was interrupted" in done.stderr
    else:
        assert (
            sandbox.run("run", "toy2000", "--out", "out", "-p", "fail_above", "1").returncode == 1
        )
    assert not list(outputs.parent.glob(".unfinished*"))


def test_changed_verdict_fails_the_run(sandbox):
    outputs, before = earlier_outputs(sandbox, "figures")
    sandbox.edit("fishcore/models/toy.py", "2 if", "3 if")
    done = sandbox.run("run", "toy2000")
    assert done.returncode == 1
    assert "revenue now differs (printed 12.0, computed 18.0)" in done.stderr
    assert contents(outputs) == before


def test_edited_parameters_cell_cannot_overwrite_figures(sandbox):
    outputs, before = earlier_outputs(sandbox, "figures")
    sandbox.edit("notebooks/toy2000.ipynb", "price: float = 2.0", "price: float = 3.0")
    done = sandbox.run("run", "toy2000")
    assert done.returncode == 2
    assert "price is changed" in done.stderr
    assert contents(outputs) == before


@pytest.mark.slow
def test_plain_papermill_reads_text_values_and_saves_under_runs(sandbox):
    given = ["-p", "doubled", "false", "-p", "weights", "[1, 4]", "-y", "price: 1e2"]
    done = sandbox.run(sandbox.toy_notebook, "out.ipynb", *given, module="papermill")
    assert done.returncode == 0, done.stderr
    (folder,) = sandbox.work.glob("runs/*/toy2000")
    assert sandbox.results(folder)["results"]["revenue"] == 500
    assert not (sandbox.work / "figures").exists()


@pytest.mark.slow
@pytest.mark.parametrize("pair", [("prise", "3"), ("price", "0,5")])
def test_plain_papermill_refuses_in_the_same_words(sandbox, pair):
    message = sandbox.run("run", "toy2000", "-p", *pair).stderr.removeprefix("fishcore: ").strip()
    done = sandbox.run(sandbox.toy_notebook, "out.ipynb", "-p", *pair, module="papermill")
    assert done.returncode != 0
    assert f"InputError: {message}" in done.stderr
    assert not (sandbox.work / "runs").exists()


@pytest.mark.slow
def test_plain_papermill_tells_what_was_given_from_what_was_declared(sandbox):
    notebook = nbformat.read(sandbox.toy_notebook, 4)
    parameters, set_up, *_ = notebook.cells
    parameters.source += "\ntax = 0.5"
    set_up.source = f"In.clear()\n{set_up.source}"
    set_up.source += "\nrun.record(**{f'given_{name}': value for name, value in run.given.items()})"
    nbformat.write(notebook, sandbox.work / "mine.ipynb")
    command = ["mine.ipynb", "out.ipynb", "-p", "price", "2"]
    done = sandbox.run(*command, "-r", "tax", "0.25", module="papermill")
    assert done.returncode == 0, done.stderr
    results = sandbox.results(*sandbox.work.glob("runs/*/toy2000"))["results"]
    given = {name: value for name, value in results.items() if name.startswith("given_")}
    assert given == {"given_price": 2, "given_tax": 0.25}
    assert (
        "did you mean 'tax'" in sandbox.run(*command, "-p", "taxx", "1", module="papermill").stderr
    )


def test_ipython_startup_files_do_not_run(sandbox):
    startup = sandbox.work / "ipython/profile_default/startup"
    startup.mkdir(parents=True)
    (startup / "mine.py").write_text("open('started', 'w').close()")
    settings = {
        "IPYTHONDIR": str(sandbox.work / "ipython"),
        "PYTHONSTARTUP": str(startup / "mine.py"),
    }
    assert sandbox.run("run", "toy2000", **settings).returncode == 0
    assert not (sandbox.work / "started").exists()


def test_a_process_that_dies_says_why(sandbox):
    sandbox.edit("notebooks/toy2000.ipynb", "run.save()", "os.write(2, b'no libzmq'); os._exit(3)")
    done = sandbox.run("run", "toy2000")
    assert done.returncode == 1
    assert "lost its process (no libzmq)" in done.stderr


def test_a_failed_export_keeps_the_run(sandbox):
    sandbox.edit("fishcore/batch/pages.py", "shown = deepcopy(notebook)", "shown = 1 / 0")
    done = sandbox.run("run", "toy2000", "--out", "out", "--format", "html")
    assert done.returncode == 1
    assert "the run is saved, but not as HTML (ZeroDivisionError" in done.stderr
    assert sandbox.results("out/toy2000")["results"]["revenue"] == 12


def test_a_file_over_the_size_limit_is_named(sandbox):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)); run.save()"
    sandbox.edit("notebooks/toy2000.ipynb", "run.save()", limit)
    assert "cannot write fig01.png (File too large)" in sandbox.run("run", "toy2000").stderr
