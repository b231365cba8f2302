"""From a column for each year, of the calendar or of birth, to rates for every calendar year."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...mortality.base import LifeTable
from ...mortality.by_year import ProjectedTable
from ...support.advice import Argument
from ...support.errors import InputError, warn
from ...support.headers import shown
from ..cells.captions import meanings
from .cells import TableCells

CALENDAR, BIRTH = MEANINGS_OF_YEARS = ("calendar", "birth")


class YearOfTable(NamedTuple):
    table: LifeTable
    kind: str
    unit: str | None  # as its header gives it
    listed: tuple[float, float]  # the first and last ages that have a row, with a rate or without


def are_of_birth(cells: TableCells, years: str | None) -> bool:
    said = cells.said_of_years()
    # Some offices call a table by calendar year a cohort's, so only a header rules that out.
    is_clear = len(said) == 1 and (said[0].meaning == CALENDAR or said[0].place == "the header")
    if years is None and BIRTH in meanings(said):
        otherwise = "" if is_clear else f" if so, or else {Argument('years', CALENDAR)}"
        raise InputError(
            f"{said[0]}, so its years may be those of birth: pass {Argument('years', BIRTH)}"
            f"{otherwise}"
        )
    if years and is_clear and said[0].meaning != years:
        raise InputError(
            f"{said[0]}, against {Argument('years', years)}: pass "
            f"{Argument('years', said[0].meaning)}, or correct the file"
        )
    return years == BIRTH


def projected(
    each: Mapping[int, YearOfTable], years: str | None, gaps: str | None, source: str
) -> ProjectedTable:
    """`source` names the file in warnings."""
    (year, first), tables = next(iter(each.items())), {x: one.table for x, one in each.items()}
    for other, one in each.items():
        for what in ("kind", "unit"):
            if (own := getattr(one, what)) != getattr(first, what):
                raise InputError(
                    f"all the years must hold one kind of figure, but the {what} of {year} is "
                    f"{getattr(first, what) or 'not given'} and that of {other} is "
                    f"{own or 'not given'}: correct the headers, or pass {Argument(what)}"
                )
    rates = pd.DataFrame(
        {x: pd.Series(one.q, one.start_age + np.arange(len(one.q))) for x, one in tables.items()}
    )
    starts = {x: one.start_age for x, one in tables.items()}
    if years != BIRTH:
        _require_same_ages(each, may_ask=years is None)
    is_unfinished = rates.bfill().isna()
    # Once a column's survivors have run out, or its q is 1, there is nobody left to have a rate.
    is_over = (rates.ffill() == 1) | (first.kind == "l" and years == BIRTH)
    rates = rates.mask(is_unfinished & is_over, 1.0)
    if (lacking := rates.columns[(is_unfinished & ~is_over).any()]).size:
        warn(
            f"{source}: the oldest ages have no rates in {shown(lacking)}, and take those of the "
            "nearest earlier year that has them, or else of the nearest later one"
        )
    rates = _every_year(rates.ffill(axis=1).bfill(axis=1), gaps, source)
    if rates.isna().any(axis=None) or np.any(np.diff(rates.index) != 1):
        raise InputError("some ages have no rate in any year: add them")
    name, fractional, born = first.table.name, first.table.fractional, None
    if years == BIRTH:
        born, rates = year, by_calendar_year(rates)
        # A table such as TGH05 has no rates before the calendar year in which it was made.
        late = [x + age for x, age in starts.items() if age > rates.index[0]]
        rates = rates.loc[:, min(late, default=rates.columns[0]) :]
    return ProjectedTable(
        rates.to_numpy(), rates.index[0], rates.columns[0], fractional, name, born
    )


def _require_same_ages(each: Mapping[int, YearOfTable], may_ask: bool) -> None:
    """Only the oldest ages may be left blank, as they are where nobody was that old."""
    ages = {x: (one.table.start_age, one.listed[1]) for x, one in each.items()}
    year, first = next(iter(ages.items()))
    if odd := next((x for x in ages if ages[x] != first), None):
        spans = (f"{x} has {ages[x][0]} to {ages[x][1]:g}" for x in (year, odd))
        advice = f". If they are years of birth, pass {Argument('years', BIRTH)}" * may_ask
        raise InputError(f"every year needs the same ages, but {' and '.join(spans)}{advice}")


def _every_year(rates: pd.DataFrame, gaps: str | None, source: str) -> pd.DataFrame:
    """Between the years that are given, each rate changes by the same factor every year."""
    given = rates.columns.to_numpy()
    steps, every = np.diff(given), np.arange(given[0], given[-1] + 1)
    if len(every) == len(given):
        return rates
    if gaps != "interpolate":
        # Projections lengthen their steps, so a gap that single years follow is a slip.
        if (holes := np.flatnonzero((steps[:-1] > 1) & (steps[1:] == 1))).size:
            raise InputError(
                f"{Argument('year', 'all')} needs every calendar year, or steps of them, but "
                f"{given[holes[0]] + 1} is missing: add it, or pass "
                f"{Argument('gaps', 'interpolate')}"
            )
        warn(
            f"{source}: its years come in steps of up to {steps.max()}, and each rate is taken to "
            f"change geometrically in between. To confirm that, pass "
            f"{Argument('gaps', 'interpolate')}"
        )
    before = np.minimum(np.searchsorted(given, every, side="right") - 1, len(steps) - 1)
    share, q = (every - given[before]) / steps[before], rates.to_numpy()
    return pd.DataFrame(q[:, before] ** (1 - share) * q[:, before + 1] ** share, rates.index, every)


def by_calendar_year(by_birth: pd.DataFrame) -> pd.DataFrame:
    """The rate at age a for the year of birth b is that of the year b + a.

    Generations before the first and after the last take the nearest one's rates.
    """
    ages, births = by_birth.index.to_numpy(int), by_birth.columns.to_numpy(int)
    if np.any(np.diff(births) != 1):
        raise InputError("every year of birth is needed, from the first to the last")
    years = np.arange(births[0] + ages.min(), births[-1] + ages.max() + 1)
    columns = np.clip(years - ages[:, None] - births[0], 0, len(births) - 1)
    return pd.DataFrame(np.take_along_axis(by_birth.to_numpy(), columns, 1), by_birth.index, years)
