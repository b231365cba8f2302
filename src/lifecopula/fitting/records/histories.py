"""Each couple's history: how long both lived, who died first, and what became of the survivor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.checks import Array
from ...support.dates import DAYS_A_YEAR
from .observed import HALF_DAY, ROUNDING, Couples

TIE_DAYS = 5.5
_STEPS = {1.0: "year", 1 / 4: "quarter", 1 / 12: "month"}


class Widowed(NamedTuple):
    """The men, or the women, who outlived their spouses. Times are years from entry."""

    rows: Array  # the couples' positions in the data
    entry: Array  # both ages
    widowed: Array
    exit: Array
    died: Array

    def where(self, chosen: Array) -> Widowed:
        return Widowed(*(part[..., chosen] for part in self))


class Histories:
    """The couples' histories, with `together` the time for which both were seen alive.

    Once one spouse is lost to view, nobody knows whether the other is widowed, so both are
    censored. `step` is the unit to which dates of death were rounded, or 0.
    """

    def __init__(self, couples: Couples) -> None:
        self.couples = couples
        times = couples.exit - couples.entry
        times = np.where(couples.died, np.maximum(times, HALF_DAY), times)
        self.together = times.min(axis=0)
        first_death = np.where(couples.died, times, np.inf).min(axis=0)
        self.is_widowed = is_widowed = first_death <= self.together + ROUNDING
        self.together = np.where(is_widowed, first_death, self.together)
        self.deaths_unused = int((np.isfinite(first_death) & ~is_widowed).sum())
        second_is_first = couples.died[1] & (times[1] == first_death)
        self.survivors = [
            Widowed(
                np.flatnonzero(rows),
                couples.entry[:, rows],
                first_death[rows],
                np.maximum(times[life, rows], first_death[rows]),
                couples.died[life, rows],
            )
            for life, rows in enumerate(
                [is_widowed & second_is_first, is_widowed & ~second_is_first]
            )
        ]
        gaps = np.concatenate([(s.exit - s.widowed)[s.died] for s in self.survivors])
        self.step = _step_of(gaps[gaps > ROUNDING])

    @property
    def tie_days(self) -> float:
        """The default window. Deaths in one recorded month count as under half a month apart."""
        return max(TIE_DAYS, self.step * DAYS_A_YEAR / 2)

    @property
    def is_too_coarse(self) -> bool:
        """Whether these couples, all chosen for their deaths, have those dated only by the year."""
        return self.step == 1 and self.couples.has_windows

    @property
    def step_name(self) -> str:
        return _STEPS[self.step]

    @property
    def note_on_unused_deaths(self) -> str:
        return (
            f"{self.deaths_unused:,} deaths came after the spouse was lost to view, so those "
            "couples count only until then"
        )

    def while_both_live(self) -> Couples:
        couples = self.couples
        return couples._replace(
            exit=couples.entry + self.together, died=np.zeros_like(couples.died)
        )


def _step_of(gaps: Array) -> float:
    """The unit to which dates of death were rounded, or 0 if they show none."""
    for step in _STEPS:
        off = np.abs(gaps - step * np.round(gaps / step))
        if len(gaps) >= 8 and np.mean(off < 0.012) >= 0.9:
            return step
    return 0.0
