"""A curve's maturities, as numbers or as labels such as 6M."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, warn
from ...support.words import plain
from ..cells.captions import (
    TIME_UNITS,
    Captions,
    Statement,
    figure_in,
    said_in,
    warn_if_overruled,
    without_mark,
)
from ..cells.numbers import NumberReader, at_most
from ..cells.values import Cell

MATURITY_UNITS = {name: per_year for name, (per_year, _) in TIME_UNITS.items()}
_LONGEST_MATURITY = 300
_PART = re.compile(r"(\d+(?:[.,]\d+)?)[ -]?([^\W\d_]+)\.? ?")
_TENOR = re.compile(rf"((?:{_PART.pattern}){{1,3}})(?:\(%\)|%)?")
# Years come last, since "half-years" has that word too. Most single letters mean other things.
_IN_HEADERS = {
    name: rf"\b(?![abjqt]\b)(?:{words})\b" + "|month|bulan" * (name == "months")
    for name, (_, words) in reversed(TIME_UNITS.items())
}
_IN_TITLES = {
    name: rf"\b(?:maturit|tenor|term)\w* (?:(?:are |is )?(?:in|dalam) |\()(?:{words})\b"
    for name, (_, words) in TIME_UNITS.items()
}


def parts_of_tenor(cell: object) -> list[tuple[str, str]]:
    """The numbers and units of a label such as 1Y6M, or nothing if it is no such label."""
    found = _TENOR.fullmatch(plain(without_mark(str(cell)[:60])).strip())
    return _PART.findall(found[1]) if found else []


def unit_of_time(word: str) -> str | None:
    return next(
        (name for name, (_, words) in TIME_UNITS.items() if re.fullmatch(words, word)), None
    )


def is_tenor(cell: object) -> bool:
    parts = parts_of_tenor(cell)
    return bool(parts) and all(unit_of_time(word) for _, word in parts)


def _years_in_label(cell: object, row: int) -> float:
    years = 0.0
    for number, word in parts_of_tenor(cell):
        if (unit := unit_of_time(word)) is None:
            raise InputError(
                f"row {row}: the maturity {cell!r} has a unit that we do not know: write it as in "
                "14D, 2W, 6M or 10Y"
            )
        years += float(number.replace(",", ".")) / MATURITY_UNITS[unit]
    return years


def _unit_said(header: str, captions: Captions, given: str | None) -> Statement | None:
    said = next(iter(said_in(header, _IN_HEADERS) or captions.say(_IN_TITLES)), None)
    if given:
        warn_if_overruled(said, "maturities", given, not said or said.meaning == given)
    elif not said and (word := re.search(r"\((?:in )?([^\W\d_]{4,})\)", header)):
        warn(
            f"{word[1]!r} is no unit that we know, so {header!r} is taken to be in years. To say "
            f"what it is in, pass {Argument('maturities')}"
        )
    return said


def years_of(
    cells: Sequence[Cell],
    header: str,
    captions: Captions,
    rows: Array,
    unit: str | None,
    reader: NumberReader,
) -> Array:
    is_label = [bool(parts_of_tenor(cell)) for cell in cells]
    labelled = np.flatnonzero(is_label).tolist()
    bare = ["" if is_label[k] else figure_in(cell) for k, cell in enumerate(cells)]
    said = _unit_said(header, captions, unit) if any(x != "" for x in bare) else None
    per_year = MATURITY_UNITS[unit or (said.meaning if said else "years")]
    plausible = at_most(_LONGEST_MATURITY * per_year)
    years = reader.column(bare, header, rows, plausible).values / per_year
    years[labelled] = [_years_in_label(cells[k], rows[k]) for k in labelled]
    # A month may be written as 0.08333333 years.
    months = np.round(12 * years)
    years = np.where((np.abs(12 * years - months) < 1e-6) & (months > 0), months / 12, years)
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
