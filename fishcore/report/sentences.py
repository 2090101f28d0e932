"""Computed sentences, doubts and amounts."""

import re
from html import escape

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

from fishcore.numerics.arrays import Values, unwrap

_MINUS_NOTHING = r"(?<!\S)-(?=0(\.0+)?%)"  # The sign of a percentage that rounds to zero.
_DOUBT_STYLE = "border-left:4px solid #B00020;padding-left:0.7em"
_ROUNDING = 1e-6


def say(*sentences: str) -> None:
    """Show `sentences` as one paragraph of plain text. Empty ones are left out."""
    _paragraph(re.sub(_MINUS_NOTHING, "", " ".join(filter(None, sentences))), "")


def warn(text: str) -> None:
    _paragraph(f"Doubt: {text}", _DOUBT_STYLE)


def notice(text: str) -> None:
    _paragraph(text, "border-left:4px solid #0072B2;padding-left:0.7em")


def caption(text: str) -> None:
    _paragraph(text, "font-style:italic")


def percent(share: float, decimals: int = 0) -> str:
    """A share as a percentage, such as 37%. One that would round to zero reads "under 1%".

    Args:
        share: 0.37 for 37%. A negative one that is as small counts as rounding error.
        decimals: The digits after the point. With 1, the smallest reads "under 0.1%".
    """
    smallest = 10.0 ** -(decimals + 2)
    if abs(share) <= smallest / 2:
        return f"under {smallest:.{decimals}%}"
    return f"{share:.{decimals}%}"


def _paragraph(text: str, style: str) -> None:
    html = f'<p class="tex2jax_ignore mathjax_ignore" style="{style}">{escape(text)}</p>'
    display({"text/html": html, "text/plain": text}, raw=True)


def without_rounding_error(values: ArrayLike, scale: float) -> Values:
    """`values`, with zero in place of any that is under a millionth of `scale`.

    Args:
        values: A number or an array, from a solver or a simulation.
        scale: A typical size for such a value in this fishery, in the same unit.
    """
    return unwrap(np.where(np.abs(values) < _ROUNDING * scale, 0, values))


def percent_lost(best: ArrayLike, other: ArrayLike) -> Values:
    """By what percentage `other` falls short of `best`, or zero where `best` is not above zero.

    Args:
        best: The values of the best plan.
        other: Those of another plan, in the same unit. The two broadcast.
    """
    most = np.asarray(best, dtype=float)
    return unwrap(100 * (most - np.asarray(other)) / np.where(most > 0, most, np.inf) + 0.0)
