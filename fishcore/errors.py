"""The errors that fishcore raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches

_LONGEST_MESSAGE = 700


def shortened(message: str) -> str:
    """A message may quote a huge value. Its start names that value, and its end has the remedy."""
    half = _LONGEST_MESSAGE // 2
    return message if len(message) <= 2 * half + 5 else f"{message[:half]} ... {message[-half:]}"


class InputError(ValueError):
    """A parameter or a file cannot be used. The message names the value and the remedy."""

    def __str__(self) -> str:
        return shortened(super().__str__())

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of a traceback, which would only bury the message.
        return [f"InputError: {self}"]


class UnknownName(InputError):
    """A name is misspelt, or belongs to nothing."""


class ConvergenceError(RuntimeError):
    """A solver stopped before it reached its tolerance."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest that is."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(str(name)[:200].casefold(), choices, n=1)
    if nearest:
        return UnknownName(f"unknown {kind} {name!r}: did you mean {choices[nearest[0]]!r}?")
    return UnknownName(f"unknown {kind} {name!r}: choose from {', '.join(choices.values())}")
