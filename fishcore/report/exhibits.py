"""The figures, tables and sliders of a run, shown in the user's units and kept as files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fishcore.errors import ConvergenceError, InputError
from fishcore.numerics.parameters import Parameters
from fishcore.report import widgets
from fishcore.report.figures import image_files, plotted_numbers, show_png
from fishcore.report.plots import figure_of, new_axes, note, plain
from fishcore.report.sentences import say
from fishcore.report.settings import Settings
from fishcore.report.tables import Specs, as_csv, as_latex, show_table

_FILE_UNIT = "file's units"
_UNRELIABLE = "Illustration only: the data do not identify the model"


class Exhibits(Settings):
    def __init__(self, *settings: Any) -> None:
        super().__init__(*settings)
        self._files: dict[str, bytes] = {}
        self._figures: dict[str, str] = {}  # Captions by name, as for tables.
        self._tables: dict[str, str] = {}
        self._unidentified = False

    def figure(
        self, name: str, drawing: Any, caption: str, data: pd.DataFrame | None = None
    ) -> None:
        """Show and keep a figure. Its CSV holds its lines and markers, or `data` if given.

        The paper's unit of stock, in brackets on an axis, gives way to the user's.

        Args:
            name: The stem of its files, such as "fig01".
            drawing: A figure, an axes or an array of axes.
            caption: Plain text, which is also the alt text.
            data: The numbers behind a drawing that has no lines, such as a map.
        """
        figure = self._with_own_unit(figure_of(drawing))
        if self._unidentified:
            figure.suptitle(_UNRELIABLE, color="#B00020", fontsize=10, weight="bold")
        self._files[f"{name}.csv"] = as_csv(plotted_numbers(figure) if data is None else data)
        self._files |= image_files(name, figure, ["png", *self._values["formats"]])
        self._figures[name] = caption
        show_png(self._files[f"{name}.png"], caption)

    def table(self, name: str, table: pd.DataFrame, caption: str, specs: Specs = "") -> None:
        """Show a table rounded to `specs`, and keep it at full precision.

        Args:
            name: The stem of its files, such as "table01".
            table: The index is kept unless it only counts the rows.
            caption: Plain text.
            specs: A format such as ".2f", for all columns or by column.
        """
        caption = f"{caption} {_UNRELIABLE}." if self._unidentified else caption
        self._files[f"{name}.csv"] = as_csv(table)
        if "tex" in self._values["formats"]:
            self._files[f"{name}.tex"] = as_latex(table, caption, specs)
        self._tables[name] = caption
        show_table(table, caption, specs)

    def sliders(
        self, draw: Callable[..., Any], model: Parameters, **ranges: tuple[Any, ...]
    ) -> None:
        """`report.sliders`, with the user's units on the axes and beside each slider.

        Args:
            draw: As for `report.sliders`.
            model: Holds the starting values.
            **ranges: As for `report.sliders`.
        """
        units = self._in_own_units, self._with_own_unit
        widgets.show_sliders(widgets.Exploration(draw, model, ranges, *units))

    @contextmanager
    def side_case(self, *figures: str, table: str = "") -> Iterator[None]:
        """Guard work on a variation that we chose, so that it cannot end a run on another fishery.

        If it fails, each of the `figures` and the `table` that it has not made says so instead.
        """
        with self._excused() as failures:
            yield
        for error in failures:
            known = isinstance(error, InputError | ConvergenceError)
            reason = str(error) if known else "it has no meaning at these parameters"
            text = f"This variation of your fishery could not be computed: {reason}."
            missing = [name for name in figures if name not in self._figures]
            for name in missing:
                ax = new_axes(figsize=(6.6, 1.6))
                ax.set_axis_off()
                note(ax, text)
                self.figure(name, ax, text, data=pd.DataFrame({"note": [text]}))
            if table and table not in self._tables:
                self.table(table, pd.DataFrame({"note": [text]}), "Not computed.")
            elif not missing:
                say(text)

    def _with_own_unit(self, figure: Figure) -> Figure:
        usual = self._paper.settings.get("stock_unit")
        for label in (axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
            for unit in (_FILE_UNIT, usual.default) if usual else ():
                label.set_text(label.get_text().replace(f"({unit})", f"({plain(self.unit)})"))
        return figure
