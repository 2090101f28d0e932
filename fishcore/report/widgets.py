"""Sliders that redraw a figure, and rewrite the sentence under it."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any, NamedTuple

import ipywidgets
from IPython.display import display
from matplotlib.figure import Figure

from fishcore.errors import ConvergenceError, InputError
from fishcore.numerics.parameters import Parameters
from fishcore.report.figures import picture, render
from fishcore.report.plots import figure_of
from fishcore.report.sentences import as_paragraph

_STEPS = 40
WITHOUT_A_KERNEL = "Run the notebook in JupyterLab to get sliders for this figure."


class Control(NamedTuple):
    """The range of one slider."""

    low: float
    high: float
    start: float
    label: str


class Exploration:
    """What a notebook's sliders control and draw. The book shows the same, for the first slider.

    `own_unit` turns the unit in which the paper gives a field into the user's, and `relabel` does
    the same to a figure.
    """

    def __init__(
        self,
        draw: Callable[..., Any],
        model: Parameters,
        ranges: Mapping[str, tuple[Any, ...]],
        own_unit: Callable[[str], str] = str,
        relabel: Callable[[Figure], Figure] = figure_of,
    ) -> None:
        self._draw, self._model, self._relabel = draw, model, relabel
        self._fields = [name for name, given in ranges.items() if len(given) == 2]
        self.controls = {name: _control(model, name, ranges[name], own_unit) for name in ranges}

    def at(self, **moved: float) -> tuple[Figure, str]:
        """The figure and its sentence, with the other sliders where they start."""
        values = {name: control.start for name, control in self.controls.items()} | moved
        fields = {name: values.pop(name) for name in self._fields}
        drawing, sentence = self._draw(self._model.replace(**fields), **values), ""
        if isinstance(drawing, tuple) and isinstance(drawing[-1], str):
            drawing, sentence = drawing
        return self._relabel(figure_of(drawing)), sentence


def sliders(draw: Callable[..., Any], model: Parameters, **ranges: tuple[Any, ...]) -> None:
    """Show `draw(model)`, then sliders that redraw it.

    The figure is an ordinary output, updated in place. It therefore shows without a kernel, an
    error in it fails the run, and papermill never waits on an Output widget, which can stall.

    Args:
        draw: Takes a model, and returns a figure, an axes or an array of axes. It may return a
            pair of that and a sentence, which is shown under the figure.
        model: Holds the starting values.
        **ranges: A range `(low, high)` belongs to the model's field of that name, in its unit. One
            of the form `(low, high, start, label)` is passed to `draw` as a keyword argument.
    """
    show_sliders(Exploration(draw, model, ranges))


def show_sliders(exploration: Exploration) -> None:
    controls = {name: _slider(control) for name, control in exploration.controls.items()}
    message = ipywidgets.HTML()

    def drawn() -> list[Mapping[str, Any]]:
        figure, sentence = exploration.at(**{name: each.value for name, each in controls.items()})
        image = picture(render(figure, "png"), "The figure that the sliders redraw")
        return [image, *[{"data": as_paragraph(sentence), "metadata": {}}] * bool(sentence)]

    handles = [
        display(shown["data"], metadata=shown["metadata"], raw=True, display_id=True)
        for shown in drawn()
    ]

    def redraw(_change: object) -> None:
        try:
            outputs = drawn()
        except (InputError, ConvergenceError) as error:
            message.value = f"<b>Not redrawn:</b> {escape(str(error))}"
            return
        message.value = ""
        for handle, shown in zip(handles, outputs, strict=False):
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
