"""The house style, with a user's style sheet laid over it."""

import logging
import tempfile
from dataclasses import dataclass, field
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager

from fishcore.data.sheets import decode, read_bytes
from fishcore.errors import InputError

_OURS = Path(__file__).with_name("style.mplstyle")
_NO_PART_OF_A_STYLE = ("backend", "interactive")


@dataclass
class _InUse:
    settings: dict[str, Any] = field(default_factory=dict)
    width: float = 0  # In inches, if a user's sheet sets one.


in_use = _InUse()


def use_style(sheet: Path | None = None) -> None:
    """Set matplotlib's defaults, except for any that a reader has set in her own cells."""
    hers = read_style(sheet) if sheet else {}
    with matplotlib.rc_context():
        matplotlib.style.use(["default", _OURS, hers])
        now: Any = matplotlib.rcParams
        wanted = {name: now[name] for name in now if name not in _NO_PART_OF_A_STYLE}
    before: Any = in_use.settings or matplotlib.rcParamsOrig
    now.update({name: value for name, value in wanted.items() if now[name] == before[name]})
    in_use.settings, in_use.width = wanted, hers.get("figure.figsize", [0])[0]


def read_style(sheet: Path) -> dict[str, Any]:
    """matplotlib only logs a line that it cannot use, and would then draw in the wrong style."""
    log, complaints = logging.getLogger("matplotlib"), BufferingHandler(10_000)
    complaints.setLevel(logging.WARNING)
    log.addHandler(complaints)
    try:
        with tempfile.TemporaryDirectory() as folder:
            (clean := Path(folder, "sheet")).write_text(decode(read_bytes(sheet)), encoding="utf-8")
            found: Any = matplotlib.rc_params_from_file(clean, use_default_template=False)
    finally:
        log.removeHandler(complaints)
    settings = {name: found[name] for name in found if name not in _NO_PART_OF_A_STYLE}
    if settings.get("savefig.dpi") == "figure":
        settings["savefig.dpi"] = settings.get("figure.dpi", 150)
    if complaints.buffer:
        first = complaints.buffer[0].getMessage().strip().partition("\n")[0]
        reason = first.replace(f" in file {clean!r}", "").replace(f" in file {clean}", "")
        fault = f"{reason[:200]}; write one `name: value` a line, as in `font.size: 8`"
    else:
        fault = _fault_in(settings)
    if fault:
        raise InputError(f"style_file {sheet.name}: {fault}")
    return settings


def _fault_in(settings: Any) -> str:
    if settings.get("text.usetex"):
        return "LaTeX cannot set our labels; remove text.usetex, and name its font in font.family"
    if not 2 <= settings.get("figure.figsize", [6])[0] <= 30:
        return "figure.figsize is in inches; give a width from 2 to 30"
    if not 30 <= settings.get("savefig.dpi", 150) <= 1200:
        return "give a savefig.dpi from 30 to 1200"
    if not 4 <= settings.get("font.size", 9) <= 40:
        return "font.size is in points; give one from 4 to 40"
    with matplotlib.rc_context(settings):
        try:
            font_manager.findfont(font_manager.FontProperties(), fallback_to_default=False)
        except ValueError:
            return "its font is not installed; name another, such as STIXGeneral or DejaVu Serif"
    return ""
