"""Numbers and names as text, for people and for the formats that would misread them."""

import math
import re
from decimal import Decimal
from numbers import Integral, Real

_LONGEST_EXPONENT = 20
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
_LATEX |= {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= {"²": "$^2$", "₀": "$_0$", "₁": "$_1$", "−": "$-$", "±": r"$\pm$", "½": "1/2"}
_LATEX |= {"₂": "$_2$", "†": r"$\dagger$", "×": r"$\times$", "∞": r"$\infty$"}
_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "varepsilon",
    "eta",
    "theta",
    "mu",
    "rho",
    "sigma",
    "Delta",
]
_LATEX |= {letter: f"$\\{name}$" for letter, name in zip("αβγδεηθμρσΔ", _GREEK, strict=True)}


def readable(value: object, spec: str = "") -> str:
    """A cell as text: a number in the format `spec`, or to four significant digits without one."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple | list):
        return f"[{', '.join(readable(item, spec) for item in value)}]"
    if isinstance(value, dict) and not value:
        return ""
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return ""
    if not spec and isinstance(value, Integral):
        return str(value)
    text = format(number, spec or (",.0f" if 1000 <= abs(number) < 1e12 else ".4g"))
    # The sign of a number that rounds to zero is noise, and would differ between machines.
    return text if re.search("[1-9]", text) else text.lstrip("+-")


def without_exponent(number: str) -> str:
    """A formatted number without an exponent, as 57,140 or 0.000013, unless that would be very long."""
    exponent = re.search(r"\de([+-]\d+)$", number)
    if not exponent or abs(int(exponent[1])) > _LONGEST_EXPONENT:
        return number
    return format(Decimal(number.replace(",", "")), "+,f" if number[0] == "+" else ",f")


def about(number: float, unit: str = "") -> str:
    """Three significant digits and a unit: 1,480,000 t, 0.0231 or A$3.15 million.

    Args:
        number: The amount, in `unit`.
        unit: Follows the number, except that a currency sign goes before it.
    """
    digits = without_exponent(f"{number + 0.0:.3g}")
    if currency := re.fullmatch(r"([A-Z]{0,2}[$€£¥])( \w+)?", unit):
        return f"{currency[1]}{digits}{currency[2] or ''}"
    return f"{digits} {unit}".strip()


def for_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def for_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&])", r"\\\1", text)


def for_spreadsheet(cell: object) -> object:
    """Keep a spreadsheet from running a text cell as a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"[=+\-@\t\r]", cell) else cell
