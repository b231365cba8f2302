"""What the headers of a mortality table mean, in English and Indonesian."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..cells.sheet import is_numeric, key, plain

UNITS = {"probability": 1.0, "percent": 100.0, "per-mille": 1000.0, "per-100000": 100_000.0}
_UNIT_PATTERNS = (
    (100_000.0, r"(?<![\d.,])100[., ]?000(?![.,]?\d)"),
    (10_000.0, r"(?<![\d.,])10[., ]?000(?![.,]?\d)"),
    (1000.0, r"(?<![\d.,])1[., ]?000(?![.,]?\d)"),
    (1000.0, r"‰|[0o]/[0o]{2}|per[ _-]?(mil(?!lion)|thousand|seribu|ribu)|promil"),
    (100.0, r"%|per[ _-]?(cent|sen|100(?!\d))|pct"),
)
_AGE = {"age", "ages", "usia", "umur"}
_SEXES = {
    "male": {"male", "males", "man", "men", "m", "laki", "lakilaki", "lelaki", "pria", "lk"},
    "female": {"female", "females", "woman", "women", "f", "w", "perempuan", "wanita", "pr"},
}
_KINDS = {
    "q": {"q", "qx", "qy", "nqx"},
    "p": {"p", "px", "py", "npx"},
    "l": {"l", "lx", "ly", "survivors"},
    "m": {"mx", "nmx", "mu", "μ", "μx", "mux", "central"},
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
    | {"deaths", "exposure", "population", "expectancy", "improvement", "openinterval"},
}
_GROUPS = {
    "sex": {"sex", "gender", "jeniskelamin", "kelamin", "jk"},
    "year": {"year", "tahun", "period", "cohort"},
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


def sex_named(text: object) -> str | None:
    """The sex that a cell, or the user's `column`, names. Alone, L and P are Indonesian."""
    name = key(text)
    return {"l": "male", "p": "female"}.get(name) or next(
        (sex for sex, words in _SEXES.items() if name in words), None
    )


def heading(name: str) -> Heading:
    words = _words(name)
    # "q(x)" and "q_x" are "qx".
    terms = set(re.sub(r"\b([a-z]) ([xy])\b", r"\1\2", " ".join(words)).split())
    sexes = [sex for sex, names in _SEXES.items() if terms & names]
    kind = next((kind for kind, names in _KINDS.items() if terms & names), None)
    if kind == "q" and not sexes and terms & {"l", "p"}:
        sexes = ["male" if "l" in terms else "female"]
    sex = sexes[0] if len(sexes) == 1 else None
    if (
        kind is None
        and len(words) <= 5
        and (terms & _AGE or terms - _SEXES.get(sex or "", set()) == {"x"})
    ):
        return Heading(name, "age", sex)
    for role, names in _GROUPS.items():
        if key(name) in names:
            return Heading(name, role)
    return Heading(name, "value", sex, kind, None if kind == "l" else unit_in(name))


def header_score(cells: Sequence[str]) -> int:
    found = [heading(cell) for cell in cells[:100] if cell]
    # A heading over several columns leaves the cells beside it empty.
    if len(found) < 2 or not any(h.role == "age" for h in found):
        return 0
    return sum(h.role != "value" or bool(h.sex or h.kind) for h in found)


def stacked(upper: Sequence[str], lower: Sequence[object]) -> list[str]:
    """Two rows of headings as one; an upper cell spans the empty cells to its right."""
    names, over = [], ""
    for k, cell in enumerate(lower):
        own = upper[k] if k < len(upper) else ""
        over = own or ("" if heading(over).role == "age" else over)
        names.append(f"{over} {cell}".strip() if own or cell != "" else "")
    return names


def is_subheading(cells: Sequence[object]) -> bool:
    return not any(cell != "" and is_numeric(cell) for cell in cells)
