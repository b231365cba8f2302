"""What the headers of a mortality table mean, in English and Indonesian."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...support.words import AGE_WORDS, FEMALE, MALE, SEX_WORDS, SEXES, key, plain
from ..cells.body import is_numeric

UNITS = {"probability": 1.0, "percent": 100.0, "per-mille": 1000.0, "per-100000": 100_000.0}
_UNIT_PATTERNS = (
    (100_000.0, r"(?<![\d.,])100[., ]?000(?![.,]?\d)"),
    (10_000.0, r"(?<![\d.,])10[., ]?000(?![.,]?\d)"),
    (1000.0, r"(?<![\d.,])1[., ]?000(?![.,]?\d)"),
    (1000.0, r"‰|[0o]/[0o]{2}|per[ _-]?(mil(?!lion)|thousand|seribu|ribu)|promil"),
    (100.0, r"%|per[ _-]?(cent|sen|100(?!\d))|pct"),
)
_KINDS = {
    "q": {"q", "qx", "qy", "nqx", "probdeath"},
    "p": {"p", "px", "py", "npx", "probsurv"},
    "l": {"l", "lx", "ly", "survivors"},
    "m": {"mx", "nmx", "mu", "μ", "μx", "mux", "central", "deathrate"},
    "improvement": {"improvement", "improvements", "scale"},
    "other": {
        "d",
        "dx",
        "dy",
        "ndx",
        "e",
        "ex",
        "ey",
        "tx",
        "ax",
        "nax",
        "nlx",
        "nx",
        "cx",
        "sx",
        "rx",
        "no",
    }
    | {"deaths", "exposure", "population", "pop", "expectancy", "openinterval"},
}
# Headers that say it in words.
_PHRASES = (
    (
        "q",
        r"(death|mortality) prob|(probability|chance) of (dying|death)|sterbewahrsch|quotient de",
    ),
    ("l", r"number (of )?(lives|living|alive|surviving)"),
    ("other", r"life exp|expectation of life|number dying|person years|lebenserwartung|esperan"),
)
_YEAR = r"(?:1[6-9]|2[0-3])\d\d"
_GROUPS = {
    "sex": SEX_WORDS,
    "year": {
        "year",
        "tahun",
        "period",
        "cohort",
        "jahr",
        "annee",
        "ano",
        "anno",
        "jaar",
        "timeperiod",
    },
}


class Heading(NamedTuple):
    """`role` is "age", "sex", "year" or "value"; the rest describe a column of values."""

    name: str
    role: str
    sex: str | None = None
    kind: str | None = None
    unit: float | None = None


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    return re.findall(r"[^\W\d_]+", plain(spaced))


def unit_in(text: str) -> float | None:
    return next((unit for unit, pattern in _UNIT_PATTERNS if re.search(pattern, plain(text))), None)


# A table with a column for each year asks of the same headers many times over.
@functools.lru_cache(4096)
def heading(name: str) -> Heading:
    words = _words(name)
    # "q(x)" and "q_x" are "qx".
    terms = set(re.sub(r"\b([a-z]) ([xy])\b", r"\1\2", " ".join(words)).split())
    sexes = [sex for sex, names in SEXES.items() if terms & names]
    kind = next((kind for kind, names in _KINDS.items() if terms & names), None)
    if kind == "q" and not sexes and terms & {"l", "p"}:
        sexes = [MALE if "l" in terms else FEMALE]
    sex = sexes[0] if len(sexes) == 1 else None
    if kind in (None, "other"):
        phrase = " ".join(words)
        kind = next((kind for kind, pattern in _PHRASES if re.search(pattern, phrase)), kind)
    is_age = terms & AGE_WORDS or terms - SEXES.get(sex or "", set()) == {"x"}
    is_age = is_age and not year_in(name)  # R puts an X before a header that is a number
    if kind is None and len(words) <= 5 and (is_age or key(name) in ("attainedage", "exactage")):
        return Heading(name, "age", sex)
    for role, names in _GROUPS.items():
        if key(name) in names:
            return Heading(name, role)
    return Heading(name, "value", sex, kind, None if kind == "l" else unit_in(name))


def has_words(name: str, wanted: str) -> bool:
    return bool(_parts(wanted)) and _parts(wanted) <= _parts(name)


@functools.lru_cache(4096)
def _parts(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W_]+", plain(text)))


def header_score(cells: Sequence[str]) -> int:
    """How well a row serves as a table's header: the number of headings that we understand."""
    if ages_across(cells):
        return 3
    found = [heading(cell) for cell in cells[:100] if cell]
    # A heading over several columns leaves the cells beside it empty.
    if not any(h.role == "age" for h in found):
        # Statistical offices leave the cell above the ages empty. A header that has one wins.
        return int(bool(found) and not cells[0] and all(h.sex or h.kind for h in found))
    if len(found) < 2:
        return 0
    return 1 + sum(h.role != "value" or bool(h.sex or h.kind) for h in found)


def year_in(name: str) -> int | None:
    found = re.fullmatch(rf"X?({_YEAR})(?:\.0)? ?(?:\+|and (?:later|after))?", name)
    return int(found[1]) if found else None


def year_among(name: str) -> int | None:
    """The one year that a header holds, perhaps among words, as in "Male 2024" or R's "X2024"."""
    found = re.findall(rf"(?<!\d)({_YEAR})(?!\d)", name)
    return int(found[0]) if len(found) == 1 else None


def ages_across(cells: Sequence[str]) -> list[int]:
    """The positions of the ages, if they are the header of a table with a row for each year."""
    if not any(key(cell) in _GROUPS["year"] for cell in cells[:5]):
        return []
    ages = [k for k, cell in enumerate(cells) if re.fullmatch(r"\d{1,3}(\.0)?\+?", cell)]
    return ages if len(ages) > 2 else []


def scale_score(cells: Sequence[str]) -> int:
    """A scale's header may be a row of years, with nothing above the ages."""
    years = sum(year_in(cell) is not None for cell in cells)
    return header_score(cells) + (years if years > 2 else 0)


def stacked(upper: Sequence[str], lower: Sequence[object]) -> list[str]:
    """Two rows of headings as one; an upper cell spans the empty cells to its right."""
    names, over = [], ""
    for k, cell in enumerate(lower):
        own = upper[k] if k < len(upper) else ""
        over = own or ("" if heading(over).role == "age" else over)
        name = f"{over} {cell}".strip() if own or cell != "" else ""
        # A long title above the ages must not hide what they are.
        is_hidden = heading(str(cell)).role == "age" != heading(name).role
        names.append(str(cell) if is_hidden else name)
    return names


def is_subheading(cells: Sequence[object]) -> bool:
    return not any(cell != "" and is_numeric(cell) for cell in cells)
