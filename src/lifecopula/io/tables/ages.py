"""Finding and reading a table's column of ages."""

from __future__ import annotations

import re

import numpy as np

from ...mortality.columns import MAX_AGE
from ...support.checks import Array
from ...support.errors import InputError
from ...support.words import plain
from ..cells.captions import without_mark

_OPEN = (
    r"\+|(?:and|or|&) (?:over|older|above|more|up|under|younger)|ke atas|und (?:alter|mehr)"
    r"|(?:et|ou) plus|y mas|e (?:oltre|piu|mais)|(?:of|en) ouder"
    rf"|{plain('이상')}|以上"
)
_YEARS = (
    rf"years?(?: old| of age)?|yrs?|tahun|thn?|jahren?|jahr|ans?|anos?|anni|jaar|{plain('세')}|歳"
)
_INFANTS = re.compile(
    r"(?:<|under|less than|unter|moins d|menos de|meno di|kurang dari|di bawah)['’e ]*(?:1|one|un)"
    rf" ?(?:{_YEARS})?"
)
_AGE_CELL = re.compile(
    rf"'?(?:aged? |usia |umur |>=?|≥|<=|≤)?\s*(\d{{1,4}})(?:[.,]0*)?\s*"
    rf"(?:(?:-|–|—|~|to|a|s/?d)\s*(\d{{1,4}}))?\s*(?:{_YEARS})?"
    rf"\s*(?:{_OPEN})?\s*(?:{_YEARS})?[\s.]*"
)
_OPEN_GROUP = re.compile(rf"^'?[>≥]|{_OPEN}")
# SDMX's codes are Y5, Y5-9, Y_LT1 and Y_GE85, perhaps with a label after a colon.
_CODED = re.compile(r"y(?:_?(lt|le|ge|gt))?(\d{1,3})(?:[-t](\d{1,3}))?(?::.*)?")


def _spelt_out(cell: object) -> str:
    text = plain(without_mark(str(cell))).strip()
    if text.isdigit():
        return text
    if re.fullmatch(r"\d(\.\d*)?e\+?0*\d", text):  # as numpy.savetxt writes
        return str(float(text))
    if coded := _CODED.fullmatch(text):
        side, age = coded[1], int(coded[2])
        group = f"{age}-{coded[3]}" if coded[3] else f"{age}"
        return {None: group, "lt": "0", "le": "0", "ge": f"{age}+", "gt": f"{age + 1}+"}[side]
    return "0" if _INFANTS.fullmatch(text) else text


def is_open_group(cell: object) -> bool:
    text = _spelt_out(cell)
    return bool(_OPEN_GROUP.search(text)) and not re.search("under|younger", text)


def age_in(cell: object) -> float | None:
    found = _AGE_CELL.fullmatch(_spelt_out(cell))
    return float(found[1]) if found and int(found[1]) <= MAX_AGE else None


def width_in(cell: object) -> float | None:
    """The number of years in a group such as 95-99."""
    found = _AGE_CELL.fullmatch(_spelt_out(cell))
    return float(found[2]) - float(found[1]) + 1 if found and found[2] else None


def read_ages(cells: Array, rows: Array) -> Array:
    ages = [age_in(cell) for cell in cells]
    if None in ages:
        k = ages.index(None)
        raise InputError(
            f"row {rows[k]}: the age must be a whole number, not {str(cells[k])[:40]!r}. "
            "Correct that row, or remove it if it is a total"
        )
    return np.array(ages)
