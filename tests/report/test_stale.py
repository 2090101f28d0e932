"""A reader who changes a parameter and reruns some cells, in a real kernel."""

import re

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel

from fishcore.papers import FIRST_LESSON, LAST_LESSON, load_paper, paper_keys
from fishcore.results import read_results
from tests.lessons import code_cells, is_exercise, tags
from tests.sandbox import ROOT, contents

pytestmark = pytest.mark.slow

CELLS = [
    c for c in nbformat.read(load_paper("conrad1990").notebook, 4).cells if c.cell_type == "code"
]
PARAMETERS, START, *_, LAST = (cell.source for cell in CELLS)
ANSWER = next(at for at, cell in enumerate(CELLS) if "answer" in tags(cell))
QUICK = "\nnodes, paths = 60, 100\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs cells, and returns the text of each one's error."""
    manager, client = start_new_kernel(cwd=tmp_path_factory.mktemp("kernel"))

    def run(*sources):
        replies = (
            client.execute_interactive(s, output_hook=id, stop_on_error=False) for s in sources
        )
        return ["\n".join(reply["content"].get("traceback", [])) for reply in replies]

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def to_the_answer(run, changes=""):
    rest = [cell.source for cell in CELLS[1 : ANSWER + 1] if "illustration" not in tags(cell)]
    assert not any(run(PARAMETERS + QUICK + changes, *rest))


def stops(errors):
    return all(error.endswith("run all cells") and "\n" not in error for error in errors)


@pytest.mark.parametrize("again", [[], [START]], ids=["alone", "with the start"])
def test_after_a_change_no_cell_shows_or_saves_the_earlier_run(run, again):
    to_the_answer(run)
    assert run("mine, earlier = advice.effort, run", PARAMETERS + QUICK + "price = 150") == ["", ""]
    assert not any(run(*again))
    assert stops(run(CELLS[ANSWER].source, "print(advice)", "earlier.save()"))
    to_the_answer(run, "price = 150")
    assert run("assert advice.effort > 1.1 * mine") == [""]


@pytest.mark.parametrize(
    "change", ["price = -1", "data_file = 'absent.csv'", f"data_file = {__file__!r}"]
)
def test_after_a_failed_start_nothing_is_saved(run, change):
    to_the_answer(run)
    assert "InputError" in run(PARAMETERS + QUICK + change, START)[1]
    assert stops(run("model", CELLS[ANSWER].source, LAST))


def test_the_same_parameters_and_a_readers_own_mistakes_change_nothing(run):
    fitted = f"data_file = {str(ROOT / 'examples/whiting.csv')!r}"
    to_the_answer(run, fitted)
    check = "assert run.fit and mean_recruitment == model.mean_recruitment != 250_000"
    assert not any(run(PARAMETERS + QUICK + fitted, CELLS[ANSWER].source, check, START, check))
    assert run("assert 'mean_recruitment' not in run.given") == [""]
    assert "is not defined" in run("no_such_name")[0]


def test_a_partial_run_never_removes_what_a_whole_one_wrote(run, tmp_path):
    changes = f"price, output_dir = 120, {str(tmp_path / 'mine')!r}"
    assert not any(run(PARAMETERS + QUICK + changes, *(cell.source for cell in CELLS[1:])))
    whole = contents(tmp_path / "mine/conrad1990")
    assert "partial" not in read_results(tmp_path / "mine/conrad1990")
    to_the_answer(run, changes)
    assert "run all cells, or name another output_dir" in run("run.save()")[0]
    assert contents(tmp_path / "mine/conrad1990") == whole
    to_the_answer(run, changes.replace("mine", "other"))
    assert run("run.save()") == [""]
    assert read_results(tmp_path / "other/conrad1990")["partial"]


def test_an_answer_may_use_a_parameters_name(run):
    to_the_answer(run)
    assert not any(run("noise_sd = 0.5\nanswer_3 = noise_sd", CELLS[ANSWER].source))


READERS_NAMES = """a b c i n r s t x y z K U V ax axes best cases cost data df fig fishery fleet grid
names policy rate result results rows stock stocks table target values weights year"""


@pytest.mark.parametrize("key", [FIRST_LESSON, *paper_keys(), LAST_LESSON])
def test_every_cell_can_run_twice_among_a_readers_own_names(key, tmp_path):
    manager, client = start_new_kernel(cwd=tmp_path)

    def shown(source):
        outputs = []
        reply = client.execute_interactive(source, output_hook=outputs.append)["content"]
        assert reply["status"] == "ok", (source, reply.get("evalue"))
        contents = [each["content"] for each in outputs]
        pictures = sum("image/png" in content.get("data", {}) for content in contents)
        texts = (c.get("text") or c.get("data", {}).get("text/plain", "") for c in contents)
        return pictures, re.sub(r"runs/\S+", "", "".join(texts))

    names = READERS_NAMES.split() + ["years"] * (key != "harvest_rules")
    try:
        for cell in code_cells(key):
            if not is_exercise(cell):
                first = shown(cell.source)
                shown(" = ".join(names) + " = 'mine'")
                assert shown(cell.source) == first
        hers = "import matplotlib as mpl\nmpl.rcParams['lines.linewidth'] = 5\n"
        hers += "print(report.new_axes().plot([1, 2])[0].get_linewidth())"
        assert shown(hers) == (1, "5.0\n")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    if key in paper_keys():
        saved = read_results(max(tmp_path.glob(f"runs/*/{key}")))["results"]
        assert saved == pytest.approx(
            read_results(ROOT / "figures" / key)["results"], rel=3e-4, abs=1e-6
        )
