"""Turn a figure into files that are the same bytes on every run, and into its plotted numbers."""

import base64
import io
import struct
import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

_NO_DATES: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
IMAGE_FORMATS = tuple(_NO_DATES)
_SCREEN_PIXELS_PER_DOT = 0.68


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name from a user's file may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=kind, metadata=_NO_DATES[kind])
    return buffer.getvalue()


def picture(png: bytes, description: str) -> dict[str, Any]:
    """The arguments with which IPython's `display` shows a PNG at reading size."""
    (dots,) = struct.unpack(">I", png[16:20])
    size = {"width": round(dots * _SCREEN_PIXELS_PER_DOT), "alt": description}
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
            frames.append(pd.DataFrame({**about, "x": x, "y": y}))
    if not frames:
        raise ValueError("this figure has no lines or markers: pass its numbers as `data`")
    return pd.concat(frames, ignore_index=True)
