"""Which header holds which role, and in what unit."""

import json
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

from fishcore.data.numerals import cell_at, is_missing, is_number
from fishcore.data.sheets import Sheet, are_row_numbers, refuse_unstored
from fishcore.errors import InputError, unknown_name

# By role: a header, a position, or a list of them.
Columns = Mapping[str, Any]
ALL_OTHERS = "*"
VALUE_HEADERS = {"tsvalue", "value", "values", "val", "obsvalue"}

_SPAWNING = "ssb spawningstock spawningbiomass spawningstockbiomass"
# Each list of a role is tried only when nothing in those before it is present. Single letters are
# left out on purpose: E is effort in one table and exploitation rate in the next.
_SYNONYMS = {
    "year": (
        "year years yr broodyear broodyr fishingyear calendaryear tsyear",
        "season yearclass cohort date by",
    ),
    "stock": ("stock stockname fishstock population substock", "stockid river species"),
    "spawners": (f"spawners spawner escapement parents {_SPAWNING}", "stock stocksize"),
    "recruits": ("recruits recruit recruitment rec re00", "returns return"),
    "catch": ("catch catches landings landing harvest yield", "tcbest", "tc", "landed tl"),
    "biomass": (
        "biomass stockbiomass tbiomass tsb tbbest",
        "tb",
        "bio totbio totbiom totbiomass tbio totb btot btotal totalb biotot bioall biomassall",
        "biosmry smrybio summarybiomass exploitablebiomass vulnerablebiomass fishablebiomass",
        "biomass stockbiomass",  # Again, for one that its brackets or a row above call spawning.
        "stocksize abundance",
        _SPAWNING,
    ),
    "effort": (
        "effort fishingeffort vessels boats fleetsize",
        "vesseldays boatdays days daysfished fishingdays daysatsea seadays kwdays hours hoursfished"
        " fishinghours trawlhours trips hooks sets hauls tows traps pots traphauls potlifts",
    ),
    "index": (
        "index cpue lpue abundanceindex biomassindex surveyindex relativeabundance",
        "survey",
    ),
}
ROLES = tuple(_SYNONYMS)
_ALL_NAMES = {name for names in _SYNONYMS.values() for name in " ".join(names).split()}
_EFFORTS = set(" ".join(_SYNONYMS["effort"]).split())
_EFFORT_WORDS = {"effort", "days", "nights", "hours", "trips", "hooks", "vessels", "boats"}
_INDEX_WORDS = {"cpue", "lpue", "index", "tow"}
_ERROR = re.compile(
    r"(?i)(?<![a-z])(s\.?[ed]|c\.?v|ci|[lu]cl|low|high|lower|upper|lwr|upr|var|variance"
    r"|std\w*|err|error)(?![a-z])"
)

_IF_SPLIT = ". If columns hold parts of the catch, list them all, as in {catch: [trawl, line]}"

_UNITS = {
    "t": "t mt ton tons tonne tonnes",
    "kt": "kt kilotonne kilotonnes kiloton kilotons",
    "kg": "kg kilograms",
    "lb": "lb lbs pounds",
    "thousand lb": "klb",
    "million lb": "mlb mlbs",
    "thousand": "thousand thousands 000 000s 1000 1000s e03",
    "million": "million millions e06",
    "billion": "billion billions",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_COUNTED = re.compile(r"(?i)[(\[]\W*(n|no|numbers?|fish|individuals|e00)\W*[)\]]|-e00$")
# ICES states its units in columns of their own.
_UNIT_COLUMNS = {
    "recruitment": "unitofrecruitment",
    "stocksize": "stocksizeunits",
    "tbiomass": "totalbiomassunits",
    "catches": "catchesladingsunits",
    "landings": "catchesladingsunits",
}
_QUALIFIERS = re.compile(
    r"total|annual|mean|average|estimated|number|no|n|of|in|fish|metric|age\d*|\d+"
)


class NoSuchColumn(InputError):
    """No column holds a role's numbers. `is_empty` if one has its header."""

    def __init__(self, message: str, role: str = "", is_empty: bool = False) -> None:
        super().__init__(message)
        self.role, self.is_empty = role, is_empty


def plain_name(header: str) -> str:
    """A header without its case, spacing, punctuation and bracketed unit."""
    return "".join(_words(header))


def unit_of(header: str) -> str:
    """The unit that a header states, in a standard spelling; empty if it states none."""
    text = re.sub(
        r"10(\^|\*\*)(\d)", r"e0\2", header.casefold().replace("³", "^3").replace("⁶", "^6")
    )
    words = re.findall(r"\be0\d|[a-z]+|\d+s?", text)[1:]
    unit = " ".join(dict.fromkeys(_UNIT_OF[word] for word in words if word in _UNIT_OF))
    return unit.replace("thousand t", "kt") or ("fish" if _COUNTED.search(header) else "")


def unit_in(sheet: Sheet, at: int) -> str:
    """A column's unit, from its header, the rows stacked under that, or a column of units."""
    cells = [cell_at(row, at) for row in reversed(sheet.stack) if row.number > sheet.number]
    cells += [cell_at(row, place) for place in unit_columns(sheet, at) for row in sheet.rows[:1]]
    texts = [sheet.header[at], *(f"in ({cell})" for cell in cells if not is_number(cell))]
    return next(filter(None, map(unit_of, texts)), "")


def unit_columns(sheet: Sheet, at: int) -> list[int]:
    """The columns that state the unit of column `at`, row by row."""
    own = plain_name(sheet.header[at])
    names = {"unit", "units", f"{own}unit", f"{own}units", _UNIT_COLUMNS.get(own)}
    return [place for place, header in enumerate(sheet.header) if plain_name(header) in names]


def column_named(sheet: Sheet, name: object) -> list[int]:
    """The columns that a user's `name` can mean: spelt so, loosely so, at that position, or so
    described by the words of a stacked header."""
    text, words = str(name).strip(), set(_words(str(name)))
    shown = [at for at in range(len(sheet.header)) if at not in sheet.hidden]
    return (
        [at for at in shown if text in (sheet.header[at], sheet.name_of(at))]
        or [at for at in shown if words and plain_name(sheet.header[at]) == plain_name(text)]
        or [at for at in shown if text == str(at + 1)]
        or [
            at
            for at in shown
            if words and sheet.stack[1:] and words <= set(_words(sheet.name_of(at)))
        ]
    )


def recognised(
    sheet: Sheet, role: str, excluded: Collection[int] = (), taken_names: Sequence[str] = ()
) -> list[int]:
    """The columns whose headers suggest a role. One that is empty, or text where numbers belong, does not."""
    cores = {
        at: _core(text)
        for at, text in enumerate(sheet.header)
        if at not in excluded and at not in sheet.hidden
    }
    for tier, names in enumerate(_SYNONYMS[role]):
        wanted = set(names.split()) - set(taken_names if tier else ())
        found = [at for at, core in cores.items() if core in wanted]
        if role == "index" and not tier:
            found = [at for at, core in cores.items() if core in wanted or _is_index(sheet, at)]
            found = [at for at in found if not _is_no_measurement(sheet, at)]
        elif role == "effort" and tier:
            found = [at for at in cores if is_effort(sheet, at)]
        elif role == "biomass":
            found = [at for at in found if not _is_index(sheet, at)]
            found = [at for at in found if tier or not is_spawning(sheet, at)]
        elif role == "spawners" and tier:
            found += [
                at for at, core in cores.items() if core == "abundance" and is_spawning(sheet, at)
            ]
        if found := [at for at in found if role in ("stock", "year") or has_numbers(sheet, at)]:
            return found
    return []


def candidates(sheet: Sheet, role: str, need: Sequence[str], columns: Columns) -> list[int]:
    if role in columns:
        return [at for name in _listed(columns[role]) for at in column_named(sheet, name)]
    taken = {
        at for names in columns.values() for n in _listed(names) for at in column_named(sheet, n)
    }
    others = [name for other in need for name in _SYNONYMS[other][0].split()]
    return recognised(sheet, role, taken, others)


def roles_named(header: list[str], need: Sequence[str], columns: Columns) -> int:
    """How well a row serves as the header. A position would fit any row, so it counts for nothing."""
    named = {
        role: n
        for role, n in columns.items()
        if not str(_listed(n)[0]).isdecimal() or str(n) in header
    }
    if not named and not any(_core(text) in _ALL_NAMES or _says_index(text) for text in header):
        return 0
    sheet = Sheet(header, [], "")
    # The rows of a long table name roles too, so its column of values has to outweigh them.
    is_long = bool(recognised(sheet, "year")) and any(
        plain_name(t) in VALUE_HEADERS for t in header
    )
    return is_long + sum(
        bool(candidates(sheet, role, need, named) or recognised(sheet, role))
        for role in {*need, "year"}
    )


def find_columns(
    sheet: Sheet, roles: Sequence[str], need: Sequence[str], columns: Columns
) -> dict[str, list[int]]:
    """The columns of each role. One error names every role that is in doubt."""
    places = {
        role: _given(sheet, role, columns[role])
        if role in columns
        else candidates(sheet, role, need, columns)
        for role in roles
    }
    several = {
        role: found
        for role, found in places.items()
        if found[1:] and role not in (*columns, "index")
    }
    if several:
        raise InputError(_choice_among(sheet, several))
    for at in filter(lambda at: is_effort(sheet, at), places.get("index", [])):
        raise InputError(
            f"{sheet.name_of(at)!r} is effort, which does not follow the stock as an index does: set"
            f" data_columns to {{effort: {as_option(sheet, at)}}}, and catch over effort is the index."
            " If it is a catch rate, put CPUE in its header"
        )
    for at in places.get("catch", []) if "catch" not in columns else ():
        # A header that is merged over several fleets stands only above the first.
        under = [
            cell_at(row, at + 1)
            for row in [*sheet.stack, *sheet.rows[:1]]
            if row.number > sheet.number
        ]
        is_named = any(not is_number(cell) and not is_missing(cell) for cell in under)
        if is_named and not any(sheet.header[at + 1 : at + 2]) and has_numbers(sheet, at + 1):
            raise InputError(
                f"{sheet.header[at]!r} may head several columns: give each its own header{_IF_SPLIT}"
            )
    used = sheet.hidden | {at for found in places.values() for at in found}
    for role, found in places.items():
        if role not in ("stock", "year") and not any(has_numbers(sheet, at) for at in found):
            for at in found or candidates(sheet._replace(rows=[]), role, need, columns):
                raise _without_numbers(sheet, role, at)
        elif found and sheet.rows and all(cell_at(row, found[0]) == "" for row in sheet.rows):
            raise InputError(
                f"column {sheet.name_of(found[0])!r} is empty: fill it in, or delete it"
            )
        if not found:
            usable = [
                at
                for at in range(len(sheet.header))
                if at not in used and has_numbers(sheet, at) and not is_effort(sheet, at)
            ]
            shown = ", ".join(repr(sheet.name_of(at)[:30]) for at in usable[:12]) + (
                ", ..." if usable[12:] else ""
            )
            remedy = (
                f"set data_columns to {{{role}: HEADER}}, with one of {shown}"
                if usable
                else "add one"
            )
            advice = _IF_SPLIT * (role == "catch" and len(usable) > 1)
            raise NoSuchColumn(f"no column for {role}: {remedy}{advice}", role)
    return places


def has_numbers(sheet: Sheet, at: int) -> bool:
    """True too of a header by itself, which has no rows to tell by."""
    return not sheet.rows or any(is_number(cell_at(row, at)) for row in sheet.rows)


def is_effort(sheet: Sheet, at: int) -> bool:
    """Catch per unit of effort is not, however it is written."""
    header = sheet.header[at]
    words = set(_words(header))
    is_a_rate = re.search(r"(?i)(/|\bper\b|_per_)(?!\W*(year|yr))", header) or words & {
        "catch",
        *_INDEX_WORDS,
    }
    is_named_so = words & _EFFORT_WORDS or _core(header) in _EFFORTS
    return bool(is_named_so and not is_a_rate and not _ERROR.search(header))


def is_spawning(sheet: Sheet, at: int) -> bool:
    """ICES says in a column of its own what its StockSize is."""
    is_ices = plain_name(sheet.header[at]) == "stocksize"
    about = column_named(sheet, "StockSizeDescription") if is_ices else []
    texts = [
        sheet.name_of(at),
        *(str(cell_at(row, place)) for place in about for row in sheet.rows[:1]),
    ]
    words = _words(re.sub(r"[()\[\]]", " ", " ".join(texts)))
    return not {"ssb", "spawning", "spawners", "mature", "adult"}.isdisjoint(words)


def described(sheet: Sheet, role: str, found: list[int]) -> str:
    """The columns chosen, for the reader to check."""
    names = (" and " if role == "index" else " + ").join(repr(sheet.name_of(at)) for at in found)
    passed_over = (
        role == "biomass"
        and not is_spawning(sheet, found[0])
        and any(
            is_spawning(sheet, at) and has_numbers(sheet, at)
            for at in set(range(len(sheet.header))) - sheet.hidden
        )
    )
    return names + " (and not the spawning biomass)" * passed_over


def quoted(text: str) -> str:
    """Text as it has to be typed inside a YAML mapping."""
    return text if re.fullmatch(r"\w[\w .+/-]*", text) else json.dumps(text, ensure_ascii=False)


def as_option(sheet: Sheet, at: int) -> str:
    return quoted(sheet.header[at]) if sheet.header.count(sheet.header[at]) == 1 else str(at + 1)


def as_filter(sheet: Sheet, at: int, value: str) -> str:
    return f"data_filter {{{quoted(sheet.header[at])}: {quoted(value)}}}"


def _listed(names: Any) -> list[Any]:
    return list(names) or [""] if isinstance(names, list | tuple) else [names]


def _given(sheet: Sheet, role: str, names: Any) -> list[int]:
    everything = [at for at in range(len(sheet.header)) if at not in sheet.hidden]
    if role == "index" and names == ALL_OTHERS:
        known = {at for other in ("year", "catch", "effort") for at in recognised(sheet, other)}
        others = [
            at
            for at in everything
            if at not in known and sheet.header[at] and has_numbers(sheet, at)
            if not is_effort(sheet, at) and not _is_no_measurement(sheet, at)
        ]
        return recognised(sheet, role) or others
    places = []
    for name in _listed(names):
        found = column_named(sheet, name)
        if len(found) > 1:
            raise InputError(_choice_among(sheet, {role: found}))
        if not found:
            usable = [
                at for at in everything if role in ("stock", "year") or has_numbers(sheet, at)
            ]
            raise unknown_name("column", name, map(sheet.name_of, usable[:60]))
        places += found
    if len(set(places)) < len(places) or (places[1:] and role in ("stock", "year")):
        raise InputError(
            f"data_columns gives {role} as {names}: list each column once, and only amounts"
        )
    if role != "index" and len(units := {unit_in(sheet, at) for at in places} - {""}) > 1:
        raise InputError(
            f"the columns of {role} are in {' and '.join(sorted(units))}: put them in one unit"
        )
    return places


def _without_numbers(sheet: Sheet, role: str, at: int) -> InputError:
    refuse_unstored(sheet, sheet.rows, [at])
    text = next((c for row in sheet.rows if not is_missing(c := cell_at(row, at))), "")
    problem = (
        f"holds text such as {str(text)[:40]!r}: write plain numbers"
        if text
        else "is empty in the rows read: fill it in"
    )
    return NoSuchColumn(
        f"no numbers for {role}, because column {sheet.name_of(at)!r} {problem}, or name another"
        f" column with data_columns {{{role}: HEADER}}",
        role,
        is_empty=True,
    )


def _choice_among(sheet: Sheet, several: Mapping[str, list[int]]) -> str:
    columns = [at for found in several.values() for at in found]
    for row in (row for row in sheet.stack if row.number != sheet.number):
        labels = list(dict.fromkeys(str(cell_at(row, at)) for at in columns))
        if labels[1:] and _core(str(row.cells[0])) in _SYNONYMS["stock"][0].split():
            option = f"{quoted(str(row.cells[0]))}: {quoted(labels[0])}"
            shown = ", ".join(labels[:4]) + (", ..." if labels[4:] else "")
            return (
                f"it holds {len(labels)} stocks side by side ({shown}): keep one, as with"
                f" data_filter {{{option}}}"
            )
    doubts = (
        f"{role} could be any of "
        + ", ".join(f"{sheet.name_of(at)[:60]!r} (column {at + 1})" for at in found[:5])
        for role, found in several.items()
    )
    options = ", ".join(f"{role}: {as_option(sheet, found[0])}" for role, found in several.items())
    advice = _IF_SPLIT * ("catch" in several)
    return f"{'; '.join(doubts)}: choose, and set data_columns to {{{options}}} or the like{advice}"


def _is_index(sheet: Sheet, at: int) -> bool:
    words = set(_words(sheet.name_of(at)))
    measures = _core(sheet.header[at]) == "abundance" or _says_index(sheet.header[at])
    return bool(measures and words & _INDEX_WORDS)


def _is_no_measurement(sheet: Sheet, at: int) -> bool:
    """A survey's error, or the count of rows that pandas calls an index."""
    is_a_count = (
        sheet.header[at] == "index" and len(sheet.rows) > 4 and are_row_numbers(sheet.rows[:8], at)
    )
    header = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", sheet.name_of(at))
    return is_a_count or bool(_ERROR.search(header))


def _says_index(header: str) -> bool:
    return not {"cpue", "lpue"}.isdisjoint(_words(header))


@lru_cache(maxsize=2**16)
def _words(header: str) -> list[str]:
    text = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", unicodedata.normalize("NFKD", header[:200]))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


@lru_cache(maxsize=2**16)
def _core(header: str) -> str:
    """A header without its unit and qualifiers. RecruitmentAge is an age, and no recruitment."""
    words = _words(header)
    if "".join(words) in _ALL_NAMES or words[-1:] == ["age"]:
        return "".join(words)
    kept = "".join(w for w in words if w not in _UNIT_OF and not _QUALIFIERS.fullmatch(w))
    return kept.removeprefix("total")
