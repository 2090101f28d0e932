"""Whatever a release named still stands."""

import json
from pathlib import Path

import pytest

from fishcore.papers.inputs import inputs_of
from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_bytes())


def takes_the_same_calls(old, new):
    if old is None or new is None:
        return old == new
    by_position = [argument for argument in old if not argument.startswith("*")]
    before, after = ({argument.lstrip("*") for argument in side} for side in (old, new))
    return (
        new[: len(by_position)] == by_position
        and before <= after
        and all("=" in added for added in after - before)
    )


@pytest.mark.parametrize(
    ("new", "verdict"),
    [
        (["a", "b=1", "d=0", "*c=2"], True),
        (["a", "d=0", "b=1", "*c=2"], False),
        (["a", "b=2", "*c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "*c=2", "*d"], False),
    ],
)
def test_only_optional_arguments_may_be_added(new, verdict):
    assert takes_the_same_calls(["a", "b=1", "*c=2"], new) == verdict


def test_functions_classes_and_arguments(released, today):
    now = today["calls"]
    broken = [
        name
        for name, old in released["calls"].items()
        if name not in now or not takes_the_same_calls(old, now[name])
    ]
    assert broken == []


def test_commands_and_flags(released, today):
    for command, flags in released["flags"].items():
        assert set(flags) <= set(today["flags"][command])


def test_parameters_outputs_results_and_claims(released, today):
    for key, parts in released["papers"].items():
        for part, names in parts.items():
            assert set(names) - set(today["papers"][key][part]) == set(), (key, part)
        assert inputs_of(key).changed(inputs_of(key).check(parts["parameters"])) == []
