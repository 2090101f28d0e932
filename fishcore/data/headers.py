"""Which header holds which role, and in what unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from fishcore.errors import InputError, unknown_name

# The second list of each role is tried only when nothing in the first is present. Single letters
# are left out on purpose: E is effort in one table and exploitation rate in the next.
_SYNONYMS = {
    "year": (
        "year years yr broodyear broodyr fishingyear calendaryear",
        "season yearclass cohort date",
    ),
    "stock": ("stock stockname population substock", "stockid river species"),
    "spawners": (
        "spawners spawner escapement ssb spawningstock spawningbiomass spawningstockbiomass parents",
        "stock stocksize",
    ),
    "recruits": ("recruits recruit recruitment rec", "returns return"),
    "catch": ("catch catches landings landing harvest yield", "landed"),
    "biomass": (
        "biomass stockbiomass tsb tb stocksize",
        "ssb spawningbiomass spawningstockbiomass abundance",
    ),
    "effort": ("effort fishingeffort vessels boats fleet fleetsize", "vesseldays boatdays"),
}
ROLES = tuple(_SYNONYMS)

_UNITS = {
    "t": "t mt ton tons tonne tonnes",
    "kt": "kt kilotonnes kilotons",
    "kg": "kg kilograms",
    "lb": "lb lbs pounds",
    "thousand": "thousand thousands 000 000s 1000 1000s",
    "million": "million millions",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_QUALIFIERS = re.compile(
    r"total|annual|mean|average|estimated|number|no|n|of|in|fish|metric|age\d*|\d+"
)


def plain_name(header: str) -> str:
    """A header without its case, spacing, punctuation and bracketed unit."""
    return "".join(_words(header))


def unit_of(header: str) -> str:
    """The unit that a header states, in a standard spelling; empty if it states none."""
    words = re.findall(r"[a-z]+|\d+s?", header.casefold())[1:]
    return " ".join(_UNIT_OF[word] for word in words if word in _UNIT_OF).replace(
        "thousand t", "kt"
    )


def column_named(header: Sequence[str], name: object) -> list[int]:
    """The columns that a user's `name` can mean: those spelt exactly so, or else loosely so."""
    exact = [place for place, text in enumerate(header) if text == str(name).strip()]
    loose = plain_name(str(name))
    return exact or [
        place for place, text in enumerate(header) if loose and plain_name(text) == loose
    ]


def candidates(
    header: Sequence[str], role: str, need: Sequence[str], columns: Mapping[str, str]
) -> list[int]:
    if role in columns:
        return column_named(header, columns[role])
    taken = {place for name in columns.values() for place in column_named(header, name)}
    cores = {place: _core(text) for place, text in enumerate(header) if place not in taken}
    usual, fallback = (set(names.split()) for names in _SYNONYMS[role])
    fallback -= {name for other in need for name in _SYNONYMS[other][0].split()}
    for names in (usual, fallback):
        if found := [place for place, core in cores.items() if core in names]:
            return found
    return []


def find_column(
    header: Sequence[str], role: str, need: Sequence[str], columns: Mapping[str, str]
) -> int:
    found = candidates(header, role, need, columns)
    if len(found) == 1:
        return found[0]
    if found:
        names = [header[place] for place in found]
        remedy = (
            "rename one" if len(set(names)) == 1 else f"set data_columns to {{{role}: {names[0]}}}"
        )
        raise InputError(f"{role} could be any of the columns {names}: choose, and {remedy}")
    if role in columns:
        raise unknown_name("column", columns[role], header)
    shown = ", ".join(repr(name[:30]) for name in header[:12]) + (
        ", ..." if len(header) > 12 else ""
    )
    raise InputError(f"no column for {role} among {shown}: set data_columns to {{{role}: HEADER}}")


def _words(header: str) -> list[str]:
    text = unicodedata.normalize("NFKD", re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", header[:200]))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def _core(header: str) -> str:
    words = _words(header)
    if "".join(words) in {name for names in _SYNONYMS.values() for name in names[0].split()}:
        return "".join(words)
    kept = "".join(w for w in words if w not in _UNIT_OF and not _QUALIFIERS.fullmatch(w))
    return kept.removeprefix("total")
