"""Sliders that redraw a figure."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any, NamedTuple

import ipywidgets
from IPython.display import display

from fishcore.errors import ConvergenceError, InputError
from fishcore.numerics.parameters import Parameters
from fishcore.report.figures import picture, render
from fishcore.report.plots import figure_of

_STEPS = 40
WITHOUT_A_KERNEL = "Run the notebook in JupyterLab to get sliders for this figure."


class Control(NamedTuple):
    """A slider for something that is not a field of the model."""

    low: float
    high: float
    start: float
    label: str


def sliders(draw: Callable[..., Any], model: Parameters, **ranges: tuple[Any, ...]) -> None:
    """Show `draw(model)`, then sliders that redraw it.

    The figure is an ordinary output, updated in place. It therefore shows without a kernel, an
    error in it fails the run, and papermill never waits on an Output widget, which can stall.

    Args:
        draw: Takes a model, and returns a figure, an axes or an array of axes.
        model: Holds the starting values.
        **ranges: A range `(low, high)` belongs to the model's field of that name, in its unit. One
            of the form `(low, high, start, label)` is passed to `draw` as a keyword argument.
    """
    show_sliders(draw, model, ranges, str)


def show_sliders(
    draw: Callable[..., Any],
    model: Parameters,
    ranges: Mapping[str, tuple[Any, ...]],
    own_unit: Callable[[str], str],
) -> None:
    """`own_unit` turns the unit in which the paper gives a field into the user's."""
    controls = {
        name: _slider(_control(model, name, given, own_unit)) for name, given in ranges.items()
    }
    message = ipywidgets.HTML()

    def drawn() -> Mapping[str, Any]:
        values = {name: slider.value for name, slider in controls.items()}
        fields = {name: values.pop(name) for name in ranges if len(ranges[name]) == 2}
        figure = figure_of(draw(model.replace(**fields), **values))
        return picture(render(figure, "png"), "The figure that the sliders redraw")

    first = drawn()
    handle = display(first["data"], metadata=first["metadata"], raw=True, display_id=True)

    def redraw(_change: object) -> None:
        try:
            shown = drawn()
        except (InputError, ConvergenceError) as error:
            message.value = f"<b>Not redrawn:</b> {escape(str(error))}"
            return
        message.value = ""
        handle.update(shown["data"], metadata=shown["metadata"], raw=True)

    for slider in controls.values():
        slider.observe(redraw, "value")
    box = ipywidgets.VBox([*controls.values(), message])
    display(box._repr_mimebundle_() | {"text/plain": WITHOUT_A_KERNEL}, raw=True)


def _control(
    model: Parameters, name: str, given: tuple[Any, ...], own_unit: Callable[[str], str]
) -> Control:
    if len(given) != 2:
        return Control(*given)
    about = model.describe(name)
    label = f"{about['meaning']} {about['symbol']}".strip()
    unit = f" ({own_unit(about['unit'])})" if about["unit"] else ""
    return Control(given[0], given[1], getattr(model, name), label + unit)


def _slider(control: Control) -> Any:
    low, high = min(control.low, control.start), max(control.high, control.start)
    options = {
        "value": control.start,
        "description": control.label.replace("$", "＄"),  # A pair of dollars would be typeset.
        "continuous_update": False,
        "style": {"description_width": "27em"},
        "layout": {"width": "50em", "max_width": "98%"},
    }
    if isinstance(control.start, int):
        return ipywidgets.IntSlider(min=low, max=high, **options)
    # Steps are counted from the starting value, so that it can be reached again.
    step = (high - low) / _STEPS or 1.0
    below, above = (int(span / step + 1e-9) for span in (control.start - low, high - control.start))
    ends = {"min": max(low, control.start - below * step), "max": control.start + above * step}
    readout = ",.0f" if step >= 10 else ".4g"
    return ipywidgets.FloatSlider(step=step, readout_format=readout, **ends, **options)
