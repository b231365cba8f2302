"""Cutting each couple's time into panels, within which the forward equations are smooth."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...mortality.survival_curve import SurvivalCurve
from ...numerics.arrays import panel_edges
from ...numerics.elementwise import log
from ...numerics.formulas import Constants, apply_unary
from ...support.checks import Array
from ..bereavement import Bereavement
from ..distribution import kinks_of

# A life is followed until its cumulative hazard is this, when 1e-10 are left.
_LAST_HAZARD = 23.0
# A panel holds at most so much cumulative hazard at first. As ever fewer are left, the allowance
# grows by a factor of e with each `_EASING` of cumulative hazard, up to a limit.
_PANEL_HAZARD, _EASING, _MOST_HAZARD = 0.07, 5.0, 1.5
# A law has no birthdays, so its panels are this many years long until so many years have passed.
_PANEL_YEARS, _OLDEST = 0.25, 150.0
# Some tables kill all who reach their last birthday at once. Here they die within a minute.
_LAST_FORCE = 2e7
# Nearer than this many years to the end of a table, panels would be lost in rounding.
_SHORT_OF_END = 1e-8


class FollowedLife:
    """A life's cumulative hazard, for as long as the forward pass follows it."""

    def __init__(self, curve: SurvivalCurve, levels: Array) -> None:
        self.curve, limits = curve, curve.age_limits
        self.last_instant = (limits.last_instant or math.inf) - curve.age
        # These are the times at which the cumulative hazard reaches each of the levels.
        self.times = curve.time_at_survival(np.exp(-levels[:, None]) + np.zeros_like(curve.age))
        if limits.last_instant:
            beyond = levels[:, None] - curve.cumulative_hazard(self.last_instant - 1e-12)
            self.times = np.where(beyond > 0, self.last_instant + beyond / _LAST_FORCE, self.times)
        self.times = np.minimum(self.times, np.maximum(limits.limit - curve.age - _SHORT_OF_END, 0))
        self.end = self.times[-1]

    def cumulative_hazard(self, t: Array) -> Array:
        t = np.minimum(t, self.end)
        if not self.curve.age_limits.last_instant:
            return apply_unary(_minus_log, (), self.curve.survival(t).p)
        before = self.curve.cumulative_hazard(np.clip(self.last_instant - 1e-12, 0.0, t))
        return np.asarray(before + _LAST_FORCE * np.maximum(t - self.last_instant, 0.0))


def _minus_log(constants: Constants, survival: Array) -> Array:
    return -log(survival)


def speed_of(bereavement: Bereavement) -> float:
    """How many times as fast as the tables' own forces the factors can make things change."""
    lasting, widths = bereavement.factors[:, -1], np.diff(bereavement.until, prepend=0.0)
    sustained = bereavement.factors[:, :-1] * np.minimum(widths, 1.0)
    return float(max(lasting.max() / 3, 1 / lasting.min(), sustained.max(initial=0.0) / 3, 1.0))


def hazard_levels(bereavement: Bereavement, keeps_tables: bool) -> Array:
    """The cumulative hazards at which panels must end."""
    # Under a factor below 1 the survivors outlast the married, and are followed for longer.
    slowest = 1.0 if keeps_tables else min(bereavement.factors[:, -1].min(), 1.0)
    levels, first = [0.0], _PANEL_HAZARD / speed_of(bereavement)
    if len(bereavement.until) and not keeps_tables:
        first /= 2  # such books must match exact quotes, and their panels are solved only once
    while levels[-1] * slowest < _LAST_HAZARD and levels[-1] < 600:
        levels.append(
            levels[-1] + min(first * math.exp(levels[-1] * slowest / _EASING), _MOST_HAZARD)
        )
    return np.array(levels[1:])


def edges_for(lives: Sequence[FollowedLife], bereavement: Bereavement, keeps_tables: bool) -> Array:
    """A column of times for each couple. Short columns end with repeats of their last time."""
    starts, last = np.append(0.0, bereavement.until), np.max([x.end for x in lives], axis=0)
    # A force jumps at each birthday, and the flow out of a band feels that jump when those who then
    # entered the band come to leave it.
    lags = np.unique(np.abs(starts - starts[:, None]))
    # Once a table has ended and its survivors have reached the last band, nobody changes band.
    settled = np.minimum(lives[0].end, lives[1].end) + starts[-1]
    # At issue nobody is widowed, and kept tables feel that start several times over.
    after_issue = np.add.outer(np.add.outer(lags, lags), starts) if keeps_tables else lags
    columns, in_a_year = [np.unique(after_issue)[:, None], last[None]], []
    for life in lives:
        columns.append(life.end + lags[:, None])
        for kinks in kinks_of(life.curve, 0.0, life.end):
            kinks = np.where(kinks < life.end, kinks, np.inf)
            columns += [kinks, *(np.where(kinks < settled, kinks + x, np.inf) for x in lags[1:])]
            in_a_year += [(kinks[0] + x) % 1 for x in lags]
    if all(life.curve.age_limits.birthday is not None for life in lives):
        # Every year is cut alike. Its longest piece is halved, if that is over half of it.
        cuts = np.sort(np.nan_to_num(in_a_year), axis=0)
        pieces = np.diff(cuts, axis=0, append=cuts[:1] + 1)
        longest, opening = pieces.max(axis=0), cuts[pieces.argmax(axis=0), np.arange(len(last))]
        middles = opening + longest / 2 + np.arange(-1, last.max())[:, None]
        columns.append(np.where(longest > 0.5, middles, np.inf))
        longest = np.minimum(longest, 0.5)
    else:
        longest = _PANEL_YEARS
        columns.append(np.arange(0, min(last.max(), _OLDEST), _PANEL_YEARS)[:, None])
    for life in lives:
        # Where these times are far apart, the panels are short enough without them.
        is_close = np.diff(life.times, axis=0, append=life.times[-1:]) < longest
        is_needed = is_close | np.roll(is_close, 1, axis=0) | (life.times > _OLDEST)
        columns.append(np.where(is_needed, life.times, np.inf))
        if life.curve.age_limits.last_instant:
            at_once = np.where(life.times > life.last_instant, life.times, np.inf)
            columns += [at_once + start for start in starts[1:]]
    return panel_edges(columns, 0.0, last, closest=1e-11)
