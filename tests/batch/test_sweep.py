import json
import re
import sys
from contextlib import suppress

import pandas as pd
import psutil
import pytest

from tests.sandbox import contents, finish, has_ended, wait_for


def summary(sandbox):
    return pd.read_csv(sandbox.work / "out/summary.csv")


def sweep(*options):
    return ["sweep", "toy2000", "--out", "out", *options]


def test_grid_with_a_failure_then_a_resume(sandbox):
    command = sweep("--vary", "price=1,3", "--vary", "weights=[1,2],[5]", "-p", "fail_above", "2")
    done = sandbox.run(*command)
    assert done.returncode == 1
    assert done.stderr.count("AssertionError: too dear") == 2
    table = summary(sandbox)
    assert list(table.status) == ["ok", "ok", "failed", "failed"]
    assert table[["price", "revenue", "threads"]][:2].to_numpy().tolist() == [[1, 6, 1], [1, 10, 1]]
    assert (sandbox.work / "out/summary.png").read_bytes().startswith(b"\x89PNG")

    first = sandbox.work / "out" / table.run[0] / "toy2000"
    before = contents(first)
    (sandbox.work / "out" / table.run[1] / "toy2000/fig01.png").write_bytes(b"cut short")
    again = sandbox.run(
        *sweep("--vary", "weights=[5],[1,2]", "--vary", "price=1.0", "-p", "fail_above", "2")
    )
    assert again.returncode == 0, again.stderr
    assert "1 already finished, 1 to do" in again.stdout
    assert contents(first) == before
    assert (
        sandbox.run("run", "toy2000", "-f", first / "parameters.yaml", "--out", "alone").returncode
        == 0
    )
    assert (sandbox.work / "alone/toy2000/results.json").read_bytes() == before["results.json"]


def test_a_killed_sweep_resumes_and_a_second_one_is_kept_out(sandbox):
    command = sweep("--vary", "price=1,2,3", "-p", "gate", "gate", "--jobs", "1")
    running = sandbox.start(*command)
    process = sandbox.waiting_process(2)
    rival = sandbox.run(*command)
    assert rival.returncode == 2
    assert "another sweep" in rival.stderr
    running.kill()
    finish(running)
    wait_for(lambda: has_ended(process))
    (sandbox.work / "gate").touch()
    done = sandbox.run(*command)
    assert "1 already finished, 2 to do" in done.stdout
    assert list(summary(sandbox).revenue) == [6, 12, 18]
    assert not list(sandbox.work.rglob(".unfinished*"))


def test_an_interrupt_leaves_a_true_summary(sandbox):
    running = sandbox.start(*sweep("--vary", "price=1,2,3", "-p", "gate", "gate", "--jobs", "1"))
    sandbox.waiting_process(2)
    running.terminate()
    assert "repeat the command" in finish(running).stderr
    assert list(summary(sandbox).status) == ["ok", "pending", "pending"]


def test_changed_data_notebook_or_library_is_not_taken_for_finished(sandbox):
    (sandbox.work / "data.txt").write_text("one")
    command = sweep("--vary", "price=1", "-p", "data_file", "data.txt")
    changes = [
        (lambda: None, [3, 6]),
        (lambda: (sandbox.work / "data.txt").write_text("three"), [5, 6]),
        (lambda: sandbox.edit("notebooks/toy2000.ipynb", "length=len", "length=2 * len"), [10, 6]),
        (lambda: sandbox.edit("fishcore/models/toy.py", "2 if", "4 if"), [10, 12]),
    ]
    for change, expected in changes:
        change()
        assert sandbox.run(*command).returncode == 0
        assert summary(sandbox).loc[0, ["length", "revenue"]].tolist() == expected


def test_every_complete_row_is_a_run_and_keeps_its_label(sandbox):
    labels = ["#12", "Total", "=1+1", "CON", "Ann van Dyk"]
    rows = "".join(f"{label},{price}\n" for price, label in enumerate(labels, start=1))
    (sandbox.work / "t.csv").write_text(f"name,price\n{rows}# a comment\nTotal,\n")
    done = sandbox.run(*sweep("--table", "t.csv"))
    assert "skipped the notes in rows [7, 8]" in done.stdout
    table = summary(sandbox)
    assert list(table.label) == ["#12", "Total", "'=1+1", "CON", "Ann van Dyk"]
    assert list(table.run) == ["12", "Total", "1-1", "CON_", "Ann-van-Dyk"]
    assert list(table.revenue) == [6, 12, 18, 24, 30]


def test_table_from_a_spreadsheet_names_its_folders(sandbox):
    text = "Class list\n\nStudent;Price ($);doubled\nAnn Ré;0,5;FALSE\n../up;;\n\nSource: my own notes\n"
    (sandbox.work / "class.csv").write_bytes(text.encode("cp1252"))
    done = sandbox.run(*sweep("--table", "class.csv"))
    assert done.returncode == 0, done.stderr
    assert summary(sandbox)[["run", "price", "revenue"]].to_numpy().tolist() == [
        ["Ann-Ré", 0.5, 1.5],
        ["up", 2, 12],
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="file names are always Unicode elsewhere")
def test_a_name_that_the_locale_cannot_spell_is_refused_before_any_run(sandbox):
    (sandbox.work / "class.csv").write_text("student,price\nAl,1\nJosé,2\n", encoding="utf-8")
    done = sandbox.run(*sweep("--table", "class.csv"), cold=True, LC_ALL="C", PYTHONUTF8="0")
    assert done.returncode == 2
    assert "row 3" in done.stderr
    assert "PYTHONUTF8=1" in done.stderr
    assert [path.name for path in sandbox.work.iterdir()] == ["class.csv"]


@pytest.mark.parametrize(
    ("options", "table", "words"),
    [
        (["--vary", "price=1,-1"], "", "price = '-1'"),
        (["--vary", "prise=1"], "", "did you mean 'price'"),
        (["--vary", "price=1,,2"], "", "no value left empty"),
        ([], "", "either --vary"),
        (["--vary", "price=1", "--scheduler", "nonsense://"], "", "tcp://HOST:PORT"),
        (["--table", "t.csv"], "price\n1\n2\nabc\n", "row 4: price = 'abc'"),
        (["--table", "t.csv"], "price,dubled\n1,true\n", "did you mean 'doubled'"),
        (["--table", "t.csv"], "name,price\nAl,1\nal,2\n", "same folder as row 2"),
        (["--table", "t.csv"], "price\n", "no runs"),
    ],
)
def test_every_row_is_checked_before_any_starts(sandbox, options, table, words):
    (sandbox.work / "t.csv").write_text(table)
    done = sandbox.run(*sweep(*options))
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert words in done.stderr
    assert not (sandbox.work / "out").exists()


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("summary.csv", "mine", "summary.csv' is yours"),
        ("sweep.json", json.dumps({"format": 1, "paper": "conrad1990"}), "sweep of conrad1990"),
        ("sweep.json", json.dumps({"format": 99, "paper": "toy2000"}), "upgrade"),
    ],
)
def test_a_folder_that_is_not_this_sweeps_is_left_alone(sandbox, name, content, words):
    (sandbox.work / "out").mkdir()
    (sandbox.work / "out" / name).write_text(content)
    done = sandbox.run(*sweep("--vary", "price=1"))
    assert done.returncode == 2
    assert words in done.stderr
    assert (sandbox.work / "out" / name).read_text() == content


@pytest.mark.slow
def test_dask_cluster_with_no_shared_folder_survives_a_killed_worker(sandbox, tmp_path):
    """The command runs from a clone, the workers from its wheel, and the scheduler has no fishcore."""
    site = sandbox.installed_from_a_wheel(tmp_path / "site")
    (without := tmp_path / "without").mkdir()
    (without / "fishcore.py").write_text("raise ImportError('not installed')")

    def service(name, *options):
        (tmp_path / name).mkdir()
        module = f"distributed.cli.dask_{name.rstrip('12')}"
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        place = {
            "folder": tmp_path / name,
            "PYTHONPATH": str(without if name == "scheduler" else site),
        }
        return sandbox.start(*options, *local, module=module, cold=True, **place)

    contact = tmp_path / "scheduler.json"
    services = [service("scheduler", "--port", "0", "--scheduler-file", contact)]
    try:
        found = wait_for(
            lambda: contact.exists() and re.search(r"tcp://[\d.:]+", contact.read_text())
        )
        services += [service(f"worker{n}", found[0], "--nthreads", "1", "--nanny") for n in (1, 2)]
        (sandbox.work / "data.txt").write_text("seven..")
        given = ["-p", "gate", sandbox.work / "gate", "-p", "data_file", "data.txt"]
        (sandbox.work / "mine.ipynb").write_bytes(sandbox.toy_notebook.read_bytes())
        command = ["sweep", "mine.ipynb", "--out", "out", "--vary", "price=1,2,3", *given]
        running = sandbox.start(*command, "--scheduler", found[0])
        sandbox.waiting_process(3)
        process = sandbox.waiting_process(2)
        process.parent().parent().kill()  # The worker, whose fork server made this process.
        (sandbox.work / "gate").touch()
        done = finish(running)
        brief = sandbox.run(*command, "--scheduler", found[0], "--brief", "--out", "brief")
    finally:
        for process in services:
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            process.kill()
            finish(process)
    assert done.returncode == 0, done.stderr
    table = summary(sandbox)
    assert table[["revenue", "length"]].to_numpy().tolist() == [[6, 7], [12, 7], [18, 7]]
    assert len(list(sandbox.work.glob("gate.2.*.waiting"))) == 3  # Killed, redone, and brief.
    assert brief.returncode == 0, brief.stderr
    assert pd.read_csv(sandbox.work / "brief/summary.csv").brief.all()
    assert sandbox.results(f"out/{table.run[1]}/toy2000")["parameters"]["data_file"] == "data.txt"
    assert "3 already finished" in sandbox.run(*command).stdout


def test_labels_that_differ_only_in_their_vowel_signs_have_their_own_folders(sandbox):
    (sandbox.work / "t.csv").write_text("name,price\nराम,1\nरीमा,2\n", encoding="utf-8")
    assert sandbox.run(*sweep("--table", "t.csv")).returncode == 0
    assert list(summary(sandbox).run) == ["राम", "रीमा"]
