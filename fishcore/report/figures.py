"""Turn a figure into files that are the same bytes on every run, and into its plotted numbers."""

import base64
import io
import re
import struct
import warnings
from collections.abc import Collection
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishcore.report import sentences
from fishcore.report.lettering import make_legible
from fishcore.report.plots import figure_of, note, unshown
from fishcore.report.spacing import lay_out

_NO_DATES: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_SCREEN_PIXELS_PER_INCH = 102
_MISSING_GLYPH = r"Glyph (\d+) .* missing from"


def image_files(name: str, figure: Figure, formats: Collection[str]) -> dict[str, bytes]:
    """The figure in each of the `formats` that is one of images."""
    return {f"{name}.{kind}": render(figure, kind) for kind in _NO_DATES if kind in formats}


def render(figure: Figure, kind: str) -> bytes:
    unshown[:] = [other for other in unshown if other is not figure]
    content, missing = _drawn(figure, kind)
    if missing:
        make_legible(figure, missing)
        figure.set_layout_engine("constrained")  # The new labels take other room.
        content, _ = _drawn(figure, kind)
    return content


def _drawn(figure: Figure, kind: str) -> tuple[bytes, set[str]]:
    """The file, and the letters that its font lacks, as it may for a name from a user's table."""
    buffer, missing = io.BytesIO(), set()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        lay_out(figure)
        figure.savefig(buffer, format=kind, metadata=_NO_DATES[kind])
    for warning in caught:
        if glyph := re.match(_MISSING_GLYPH, str(warning.message)):
            missing.add(chr(int(glyph[1])))
        else:
            warnings.warn(warning.message, stacklevel=1)
    return buffer.getvalue(), missing


def show_figure(drawing: Any, caption: str) -> None:
    """Display a figure without keeping it, in a notebook that has no `Run`.

    Args:
        drawing: A figure, an axes or an array of axes.
        caption: Plain text, which is also the alt text.
    """
    show_png(render(figure_of(drawing), "png"), caption)


def _show_what_is_left(result: Any) -> None:
    """As pyplot would, so that a reader's own cell needs no call to show its figure."""
    for figure in list(unshown) if result.success else ():
        show_figure(figure, "")
    unshown.clear()


def show_figures_after_each_cell() -> None:
    shell: Any = get_ipython()
    if shell and _show_what_is_left not in shell.events.callbacks["post_run_cell"]:
        shell.events.register("post_run_cell", _show_what_is_left)


def show_png(png: bytes, caption: str) -> None:
    image = picture(png, caption)
    display(image["data"], metadata=image["metadata"], raw=True)
    if caption:
        sentences.caption(caption)


def picture(png: bytes, description: str) -> dict[str, Any]:
    """The arguments with which IPython's `display` shows a PNG at reading size."""
    (dots,) = struct.unpack(">I", png[16:20])
    inches = dots / matplotlib.rcParams["savefig.dpi"]
    size = {"width": round(inches * _SCREEN_PIXELS_PER_INCH), "alt": description}
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": description}
    return {"data": data, "metadata": {"image/png": size}}


def plotted_numbers(figure: Figure) -> pd.DataFrame:
    """Every line and marker drawn in data coordinates, read back from the figure itself."""
    frames = []
    for panel, ax in enumerate(figure.axes, start=1):
        lines = [line for line in ax.lines if line.get_transform() == ax.transData]
        for number, line in enumerate(lines, start=1):
            label = str(line.get_label())
            series = f"line {number}" if label.startswith("_child") else label.lstrip("_")
            x, y = np.asarray(line.get_xydata()).T
            about = {"panel": panel, "series": series.replace(r"\$", "$")}
            labels = {f"{name}_label": _axis_label(ax, name) for name in "xy"}
            frames.append(pd.DataFrame({**about, "x": x, "y": y, **labels}))
    if not frames:
        raise ValueError("this figure has no lines or markers: pass its numbers as `data`")
    return pd.concat(frames, ignore_index=True)


def _axis_label(ax: Axes, name: str) -> str:
    """A panel that shares an axis may leave its label to another."""
    sharing = [ax, *getattr(ax, f"get_shared_{name}_axes")().get_siblings(ax)]
    labels = (getattr(each, f"get_{name}label")() for each in sharing)
    return " ".join(next(filter(None, labels), "").split()).replace(r"\$", "$")


def explain_flat_panels(figure: Figure) -> None:
    """A panel whose curves all lie on its axis looks empty."""
    for ax in figure.axes:
        heights = [line.get_ydata() for line in ax.lines if line.get_transform() == ax.transData]
        is_explained = any(text.get_gid() == "note" for text in ax.texts)
        if heights and not is_explained and not any(np.nan_to_num(y).any() for y in heights):
            note(ax, "Every value here is zero.")
