"""A run into figures/ leaves alone what it reproduces."""

import pytest

from fishcore.batch.agreement import differences
from fishcore.report import new_axes
from fishcore.report.figures import render
from tests.sandbox import contents


def test_last_digits_change_nothing_and_a_real_change_is_listed(sandbox):
    def rerun(old, new):
        sandbox.edit("notebooks/toy2000.ipynb", old, new)
        done = sandbox.run("run", "toy2000")
        assert done.returncode == 0, done.stderr
        files = contents(sandbox.work / "figures/toy2000")
        return done.stdout, {
            n: c for n, c in files.items() if not n.endswith(("ipynb", "core.json"))
        }

    _, first = rerun("[0, 1]", "[0, 1.0]")
    said, second = rerun("[0, 1.0]", "[0, 1.00001]")
    assert "reproduced every figure" in said
    assert second == first
    said, third = rerun("new_axes('x'", "new_axes('z'")
    assert "fig01.png: drawing" in said
    assert {name for name in first if third[name] != first[name]} == {"fig01.png", "fig01.csv"}


@pytest.mark.parametrize(
    ("change", "agrees"),
    [
        ({"top": 0.70001}, True),
        ({"top": 0.71}, False),
        ({"label": "0.6"}, False),
        ({"color": "0.4"}, False),
        ({"linewidth": 2.5}, False),
    ],
)
def test_pictures(change, agrees):
    def drawn(top=0.7, label="0.5", color="0.5", linewidth=1.7):
        ax = new_axes()
        ax.plot([0, 1], [0, top], color=color, linewidth=linewidth)
        ax.set(ylim=(0, 1), title=label)
        return {"fig01.png": render(ax.figure, "png")}

    assert differences(drawn(), drawn(**change)) == ({} if agrees else {"fig01.png": "drawing"})
