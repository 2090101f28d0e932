"""Sliders that redraw a figure, and rewrite the sentence under it."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any, NamedTuple

import ipywidgets
import numpy as np
from IPython.display import display
from matplotlib.figure import Figure

from fishcore.errors import ConvergenceError, InputError
from fishcore.numerics.parameters import Parameters
from fishcore.report.figures import explain_flat_panels, picture, render
from fishcore.report.plots import figure_of
from fishcore.report.tables import in_full

WITHOUT_A_KERNEL = "This figure has sliders, which need a kernel: run all cells in JupyterLab."
# The browser gives a widget that class when its kernel goes, which the kernel itself cannot report.
_IF_THE_KERNEL_GOES = (
    "<style>.no-kernel {display: none} .jupyter-widgets-disconnected .no-kernel {display: block}"
    f'</style><b class="no-kernel">{WITHOUT_A_KERNEL}</b>'
)


class Control(NamedTuple):
    """The range of one slider."""

    low: float
    high: float
    start: float
    label: str

    def stops(self, steps: int = 40) -> list[Any]:
        """Both ends, the start, and about so many round values between them."""
        even = (self.high - self.low) / steps or 1
        sizes = 10 ** np.floor(np.log10(even)) * np.array([1, 2, 5, 10])
        step = sizes[np.abs(np.log(sizes / even)).argmin()]
        between = step * np.arange(np.ceil(self.low / step), self.high / step)
        others = {float(f"{value:.6g}") for value in (self.low, *between, self.high)}
        stops = {self.start, *(value for value in others if abs(value - self.start) > step / 1000)}
        return sorted(set(map(round, stops)) if isinstance(self.start, int) else stops)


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
        explain_flat_panels(figure := figure_of(drawing))
        return self._relabel(figure), sentence


def sliders(draw: Callable[..., Any], model: Parameters, **ranges: tuple[Any, ...]) -> None:
    """Show `draw(model)`, with sliders that redraw it.

    A page without a kernel shows the first picture. An error in that picture fails the run, and
    papermill never waits on an Output widget, which can stall.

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
    image, words = ipywidgets.Image(layout={"max_width": "100%"}), ipywidgets.HTML()

    def draw() -> str:
        figure, sentence = exploration.at(**{name: each.value for name, each in controls.items()})
        image.value = render(figure, "png")
        words.value = f'<p class="tex2jax_ignore mathjax_ignore">{escape(sentence)}</p>'
        return sentence

    def redraw(_change: object) -> None:
        try:
            draw()
        except (InputError, ConvergenceError) as error:
            words.value = f"<b>Not redrawn:</b> {escape(str(error))}"

    sentence = draw()
    still = picture(bytes(image.value), sentence or "The figure that the sliders redraw")
    image.width = str(still["metadata"]["image/png"]["width"])
    for slider in controls.values():
        slider.observe(redraw, "value")
    box = ipywidgets.VBox([*controls.values(), ipywidgets.HTML(_IF_THE_KERNEL_GOES), image, words])
    shown = box._repr_mimebundle_() | still["data"] | {"text/plain": WITHOUT_A_KERNEL}
    display(shown, metadata=still["metadata"], raw=True)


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
    return ipywidgets.SelectionSlider(
        options=[(in_full(stop, ",.6g"), stop) for stop in control.stops()],
        value=control.start,
        description=control.label.replace("$", "＄"),  # A pair of dollars would be typeset.
        continuous_update=False,
        style={"description_width": "27em"},
        layout={"width": "50em", "max_width": "98%"},
    )
