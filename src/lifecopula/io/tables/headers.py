"""What the headers of a mortality table mean, in English and Indonesian."""

from __future__ import annotations

import collections
import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...support.words import AGE_WORDS, FEMALE, MALE, SEX_WORDS, SEXES, key, plain
from ..cells.body import is_numeric
from ..cells.captions import (
    DIVISORS,
    TABLE_KINDS,
    UNITS_IN_HEADERS,
    Statement,
    meanings,
    said_in,
    without_mark,
)
from .ages import age_in

UNITS = {"probability": 1.0} | dict(reversed(DIVISORS.items()))
# Symbols that settle a header, but that mean nothing or something else in a title.
_OTHER_SYMBOLS = "d dx dy ndx e ex ey tx ax nax nlx nx cx sx rx no id code index pop openinterval"
_SYMBOLS = {
    "q": {"q"},
    "p": {"p"},
    "l": {"l"},
    "m": {"mu", "μ", "central"},
    "improvement": {"improvement", "improvements", "scale"},
    "other": set(_OTHER_SYMBOLS.split()),
}
_YEAR = r"(?:1[6-9]|2[0-3])\d\d"
_OF_YEARS = (
    "year tahun period cohort jahr annee ano anno jaar timeperiod refdate calendaryear generation "
    "birthyear yearofbirth tahunlahir geburtsjahr"
)
_GROUPS = {"sex": SEX_WORDS, "year": frozenset(_OF_YEARS.split())}
# A year may be marked as provisional or estimated, in words or by a letter.
_YEAR_AND_MARK = re.compile(rf"(.*(?<!\d){_YEAR}) ?(?:\(([a-z. ]+)\)|([a-z]))")


class Heading(NamedTuple):
    """`role` is "age", "sex", "year" or "value"; the rest describe a column of values."""

    name: str
    role: str
    sex: str | None = None
    kind: str | None = None
    unit: Statement | None = None


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    return re.findall(r"[^\W\d_]+", plain(spaced))


# A table with a column for each year asks of the same headers many times over.
@functools.lru_cache(4096)
def heading(name: str) -> Heading:
    words = _words(name)
    # "q(x)" and "q_x" are "qx".
    phrase = re.sub(r"\b([a-zμ]) ([xy])\b", r"\1\2", " ".join(words))
    terms = set(phrase.split())
    sexes = [sex for sex, names in SEXES.items() if terms & names]
    said = meanings(said_in(phrase, TABLE_KINDS))
    kind = next((kind for kind, names in _SYMBOLS.items() if kind in said or terms & names), None)
    if kind == "q" and not sexes and terms & {"l", "p"}:
        sexes = [MALE if "l" in terms else FEMALE]
    sex = sexes[0] if len(sexes) == 1 else None
    is_age = terms & AGE_WORDS or terms - SEXES.get(sex or "", set()) == {"x"}
    is_age = is_age and not year_in(name)  # R puts an X before a header that is a number
    # A long header that only mentions the age is more likely that of the rates.
    is_plain = len(words) <= 5 or (
        words[0] in AGE_WORDS and not re.search("rate|mort|spec", phrase)
    )
    if kind is None and is_plain and (is_age or key(name) in ("attainedage", "exactage")):
        return Heading(name, "age", sex)
    for role, names in _GROUPS.items():
        if key(name) in names:
            return Heading(name, role)
    units = [] if kind == "l" else said_in(name, UNITS_IN_HEADERS)
    return Heading(name, "value", sex, kind, units[0] if units else None)


def headings_of(names: Sequence[str]) -> list[Heading]:
    """The headings of a row, in which "2032 (p)" is a provisional year and not chances of survival.

    A letter is no mark if it tells two columns apart, as in "2030 (m)" and "2030 (f)", or if all
    the years have it.
    """
    bare = [without_mark(name) for name in names]
    bare = [x[1] if (x := _YEAR_AND_MARK.fullmatch(name)) and x[3] else name for name in bare]
    counts = collections.Counter(bare)
    endings = {
        name.removeprefix(own) for name, own in zip(names, bare, strict=True) if year_among(own)
    }
    found = []
    for name, own in zip(names, bare, strict=True):
        letter = key(name.removeprefix(own))
        is_symbol = (
            counts[own] > 1
            or letter == "q"
            or not year_among(own)
            or (len(endings) < 2 and letter != "e")
        )
        found.append(heading(name if is_symbol else own)._replace(name=name))
    return found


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
    """The year that a header or a label is, perhaps with a mark."""
    name = x[1] if (x := _YEAR_AND_MARK.fullmatch(name)) else without_mark(name)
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
    ages = [k for k, cell in enumerate(cells) if age_in(cell) is not None]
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
    return not any(cell != "" and (is_numeric(cell) or age_in(cell) is not None) for cell in cells)
