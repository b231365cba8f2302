"""Each couple's calendar year of entry, which mortality that improves needs.

A frame may have the column `entry_year`. A file of dates reads as the usual six columns, on which
programs rely, so its years go in the frame's `attrs` instead. There each year is listed beside its
couple's ages, and so still finds its row after the rows are filtered or sorted. The list is text,
because pandas copies and compares `attrs` at every step.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Self

import numpy as np
import pandas as pd

from ...mortality.by_year import calendar_years
from ...support.checks import Array
from ...support.dates import DAYS_A_YEAR
from ...support.errors import InputError
from .observed import COLUMNS, Couples

ENTRY_YEAR = "entry_year"
_REMEDY = f"add a column {ENTRY_YEAR}, or pass year= where the call takes it"


def _saved_with_years(method: str) -> Callable[..., object]:
    @functools.wraps(getattr(pd.DataFrame, method))
    def save(self: pd.DataFrame, *arguments: object, **named: object) -> object:
        plain = pd.DataFrame(self)
        # A list of new headers has no room for a further column. A frame whose ages were dropped
        # or changed has no years to save.
        if ENTRY_YEAR not in plain and isinstance(named.get("header", True), bool):
            with contextlib.suppress(KeyError, ValueError):
                plain = plain.assign(entry_year=pd.Series(_noted(self)).astype(np.int64).to_numpy())
        return getattr(plain, method)(*arguments, **named)

    return save


class CouplesWithYears(pd.DataFrame):  # type: ignore[misc]
    """A frame whose years of entry survive `pd.concat`, and are saved as the column entry_year."""

    @property
    def _constructor(self) -> type[CouplesWithYears]:
        return CouplesWithYears

    def __finalize__(self, other: object, method: str | None = None, **named: object) -> Self:
        super().__finalize__(other, method, **named)
        # pandas 3 renamed the list of frames that are joined.
        names = ("input_objs", "objs") if method == "concat" else ()
        joined = next((getattr(other, name) for name in names if hasattr(other, name)), ())
        if lists := [x.attrs[ENTRY_YEAR] for x in joined if ENTRY_YEAR in x.attrs]:
            self.attrs[ENTRY_YEAR] = " ".join(dict.fromkeys(lists))
        return self

    to_csv, to_excel, to_parquet = map(_saved_with_years, ("to_csv", "to_excel", "to_parquet"))


def with_entry_years(data: pd.DataFrame, years: Array) -> pd.DataFrame:
    listed, noted = _keys(data).assign(year=years.astype(np.int64)), CouplesWithYears(data)
    noted.attrs[ENTRY_YEAR] = " ".join(map(str, listed.to_numpy().ravel().tolist()))
    return noted


def _noted(data: pd.DataFrame) -> Array:
    names, numbers = [*COLUMNS, "year"], np.array(data.attrs[ENTRY_YEAR].split(), np.int64)
    return _looked_up(_keys(data), pd.DataFrame(numbers.reshape(-1, len(names)), columns=names))


def with_years(couples: Couples, data: pd.DataFrame, year: int | None = None) -> Couples:
    """The couples with their years of entry: the `year` given for all, or else the data's."""
    if year is not None:
        return couples._replace(year=calendar_years(year) + np.zeros(len(data)))
    if ENTRY_YEAR in data.columns:
        cells = data[ENTRY_YEAR]
        years = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        couples.require(
            years % 1 == 0, lambda k: f"{ENTRY_YEAR} must be a year, not {cells.iloc[k]}"
        )
    elif ENTRY_YEAR in data.attrs:
        years = _noted(data)
        couples.require(
            ~np.isnan(years),
            lambda _: f"its ages are not those that were read, so its year is unknown: {_REMEDY}",
        )
    else:
        raise InputError(
            "mortality that improves needs each couple's calendar year of entry: take the couples "
            f"from files of dates, {_REMEDY}"
        )
    return couples._replace(year=np.asarray(calendar_years(years)))


def _keys(data: pd.DataFrame) -> pd.DataFrame:
    """The six columns as whole numbers, with the ages in days."""
    units = [1 if name.startswith("died") else DAYS_A_YEAR for name in COLUMNS]
    return (data[list(COLUMNS)].astype(float) * units).round().astype(np.int64)


def _looked_up(keys: pd.DataFrame, listed: pd.DataFrame) -> Array:
    """Each row's year, or NaN. Couples alike in all six columns take their years in turn."""
    names = list(COLUMNS)
    alike = keys.merge(listed.groupby(names).size().reset_index(name="rows"), "left", names)["rows"]
    turn = keys.groupby(names).cumcount().to_numpy() % alike.fillna(1).to_numpy(np.int64)
    listed = listed.assign(turn=listed.groupby(names).cumcount())
    return np.asarray(keys.assign(turn=turn).merge(listed, "left", [*names, "turn"])["year"], float)
