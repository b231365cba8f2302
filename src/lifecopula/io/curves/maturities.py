"""A curve's maturities, as numbers or as labels such as 6M."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError
from ...support.words import plain
from ..cells.numbers import NumberReader, at_most
from ..cells.values import Cell
from .kinds import _said

MATURITY_UNITS = {"years": 1.0, "months": 12.0, "days": 365.0}
_MATURITY_WORDS = {"months": r"month|\bm(th|o)?s?\b|bulan|\bbln\b", "days": r"\bdays?\b|hari"}
_TENOR = re.compile(r"(\d+(?:[.,]\d+)?) ?(y|t|m|b|w|d)[a-z]*\.?")
_TENOR_UNITS = {"y": 1.0, "t": 1.0, "m": 12.0, "b": 12.0, "w": 365 / 7, "d": 365.0}
_LONGEST_MATURITY = 300


def _years(
    cells: Sequence[Cell], header: str, rows: Array, unit: str | None, reader: NumberReader
) -> Array:
    tenors = [_TENOR.fullmatch(plain(cell).strip()) for cell in cells]
    bare = ["" if tenor else cell for cell, tenor in zip(cells, tenors, strict=True)]
    per_year = MATURITY_UNITS[unit or _said(_MATURITY_WORDS, header) or "years"]
    years = (
        reader.column(bare, header, rows, at_most(_LONGEST_MATURITY * per_year)).values / per_year
    )
    for k, tenor in enumerate(tenors):
        if tenor:
            years[k] = float(tenor[1].replace(",", ".")) / _TENOR_UNITS[tenor[2]]
    if 1900 < np.nanmin(years, initial=np.inf) <= np.nanmax(years, initial=0) < 2400:
        raise InputError(
            f"{header} holds calendar years, but a curve needs the years from its own date: "
            "subtract the year in which it starts"
        )
    is_yearly_months = len(years) > 2 and not np.any(years % 12)
    if unit is None and (np.any(years > _LONGEST_MATURITY) or is_yearly_months):
        raise InputError(
            f"{header} runs to {np.nanmax(years):g}, which may not be years: pass "
            f"{Argument('maturities', 'months')}, or whichever unit it has"
        )
    return years
