"""Names in scripts that the figures' own font lacks, which it would draw as boxes."""

import re
from contextlib import suppress

from IPython import get_ipython
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from fishcore.report.sentences import say

_NO_FONT = "No installed font has the letters of the names shown as numbers in brackets."
# Kept for the whole run, so that a name has the same number in every figure.
_numbers: dict[str, int] = {}


def make_legible(figure: Figure, missing: set[str]) -> None:
    """Draw the `missing` letters in installed fonts. Number the names that no font can draw."""
    families, missing = _fonts_with(missing)
    for text in figure.findobj(Text):
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if not missing:
        return
    letters = re.escape("".join(missing))
    name = re.compile(rf"[{letters}]+(?: [{letters}]+)*")
    key: dict[str, str] = {}

    def numbered(found: re.Match[str]) -> str:
        key[found[0]] = f"[{_numbers.setdefault(found[0], len(_numbers) + 1)}]"
        return key[found[0]]

    # The labels of ticks are written afresh at each drawing, so they are changed at their source.
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if any(map(name.search, labels)):
            axis.set_ticks(axis.get_ticklocs(), [name.sub(numbered, label) for label in labels])
    for text in figure.findobj(Text):
        text.set_text(name.sub(numbered, text.get_text()))
    figure.supxlabel(f"{figure.get_supxlabel()}\n{_NO_FONT}".strip(), fontsize=8, style="italic")
    if get_ipython():
        names = ", ".join(f"{number} is {text}" for text, number in key.items())
        say(
            f"In the next figure, {names}.",
            "To draw these names, install a font such as Noto Sans for their script.",
        )


def _fonts_with(letters: set[str]) -> tuple[list[str], set[str]]:
    """The families of installed fonts that have any of the `letters`, and the letters left over."""
    families = []
    # matplotlib's own list of fonts is a cache, which lacks any font that was installed later.
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError):  # Not every font can be opened or scaled.
            font = FT2Font(path)
            found = {letter for letter in letters if font.get_char_index(ord(letter))}
            # A Last Resort font has a box for every letter.
            if found and not re.search(r"(?i)last ?resort", font.family_name):
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                letters = letters - found
        if not letters:
            break
    return families, letters
