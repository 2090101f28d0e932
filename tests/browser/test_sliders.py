"""Student copies in real JupyterLab: run all, move each slider, and see the figure change.

Set FISHCORE_SCREENSHOTS to a folder to keep pictures of each notebook.
"""

import json
import os
import secrets
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

from fishcore.batch.copies import copy_into
from fishcore.papers import paper_keys
from tests.sandbox import Sandbox, finish, wait_for

pytestmark = pytest.mark.browser

SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
FIGURE = ".jp-Cell:has(.noUi-handle) img.widget-image"
IDLE = """() => {
    const notebook = window.jupyterapp?.shell.currentWidget;
    return notebook?.sessionContext?.session?.kernel?.status === "idle";
}"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The address of a notebook in a JupyterLab that has its own settings, on loopback."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    sandbox = Sandbox.of_project(home)
    list(copy_into(sandbox.work, student=True))
    for name, values in SETTINGS.items():
        path = home / f"config/lab/user-settings/@jupyterlab/{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    server = sandbox.start(
        *("--ip=127.0.0.1", "--port=0", "--no-browser", "--allow-root", "--log-level=CRITICAL"),
        *("--expose-app-in-browser", f"--IdentityProvider.token={token}"),
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        module="jupyterlab",
        cold=True,
        JUPYTER_CONFIG_DIR=str(home / "config"),
        JUPYTER_DATA_DIR=str(home / "data"),
        JUPYTER_RUNTIME_DIR=str(home / "runtime"),
    )
    try:
        record = wait_for(
            lambda: next(
                (p for p in home.glob("runtime/jpserver-*.json") if p.stat().st_size), None
            )
        )
        url = json.loads(record.read_text())["url"]
        yield (
            sandbox.work,
            lambda name: f"{url}lab/workspaces/{name}/tree/{name}.ipynb?token={token}",
        )
    finally:
        server.terminate()
        finish(server)


def run_all(page, address):
    page.goto(address)
    page.wait_for_function(IDLE)
    page.evaluate("() => window.jupyterapp.commands.execute('notebook:run-all-cells')")
    page.wait_for_function(IDLE)
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").all_inner_texts() == []
    page.locator(".noUi-handle").first.wait_for()


@pytest.mark.parametrize("key", paper_keys())
def test_every_slider_redraws_the_figure(lab, page, key):
    run_all(page, lab[1](key))
    figure, handles = page.locator(FIGURE), page.locator(".noUi-handle").all()
    assert handles
    sentence = page.locator(".jp-Cell:has(.noUi-handle) .widget-html-content p")
    first_sentence = sentence.inner_text()
    for handle in handles:
        before = figure.get_attribute("src")
        at_top = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        handle.press("ArrowLeft" if at_top else "ArrowRight")
        expect(figure).not_to_have_attribute("src", before, timeout=60_000)
    assert sentence.inner_text() != first_sentence
    clipped = "labels => labels.filter(l => l.scrollWidth > l.clientWidth).map(l => l.innerText)"
    assert page.locator(".widget-slider .widget-label").evaluate_all(clipped) == []
    assert page.locator("mjx-container").count() > 20
    assert page.locator("mjx-merror").count() == 0
    if folder := os.environ.get("FISHCORE_SCREENSHOTS"):
        for name, part in {"sliders": FIGURE, "maths": "mjx-container[display]"}.items():
            page.locator(part).first.evaluate("part => part.scrollIntoView({block: 'center'})")
            page.screenshot(path=Path(folder, f"{key}-{name}.png"))


def test_an_impossible_combination_shows_as_a_message(lab, page):
    source = """
from fishcore import report
from fishcore.models.cohort import Model
report.sliders(lambda m: report.new_axes(), Model(breeding_age=20), breeding_age=(1, 30))
"""
    kernel = {"name": "python3", "display_name": "Python 3"}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source)], metadata={"kernelspec": kernel}
    )
    nbformat.write(notebook, lab[0] / "impossible.ipynb")
    run_all(page, lab[1]("impossible"))
    page.locator(".noUi-handle").press("ArrowRight")
    expect(page.locator(".widget-html-content").last).to_contain_text(
        "breeding_age = 21", timeout=60_000
    )


def test_a_slider_works_after_a_reload_and_says_when_its_kernel_has_gone(lab, page):
    name = "reloaded"
    (lab[0] / f"{name}.ipynb").write_bytes((lab[0] / "conrad1990.ipynb").read_bytes())
    run_all(page, lab[1](name))
    page.evaluate("() => window.jupyterapp.commands.execute('docmanager:save')")
    page.reload()
    before = page.locator(FIGURE).get_attribute("src")
    page.locator(".noUi-handle").first.press("ArrowRight")
    expect(page.locator(FIGURE)).not_to_have_attribute("src", before, timeout=60_000)
    expect(page.locator(".no-kernel")).to_be_hidden()
    page.evaluate("() => window.jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    expect(page.get_by_text("need a kernel").filter(visible=True)).to_have_count(1, timeout=60_000)
