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
from .bands import Bands

# The panels grow in number with `Bands.speed`. At this speed, one couple takes about a minute.
FASTEST_KEPT = 1000
# A life is followed until its cumulative hazard is this, when 1e-10 are left.
_LAST_HAZARD = 23.0
# A panel holds at most so much cumulative hazard at first. As ever fewer are left, the allowance
# grows by a factor of e with each `_EASING` of cumulative hazard, up to a limit. Beyond that, the
# search for the married forces could oscillate without converging.
_PANEL_HAZARD, _EASING, _MOST_HAZARD = 0.06, 3.0, 1.2
# Every year has at least this many panels, until so many years have passed.
_PANELS_A_YEAR, _OLDEST = 5, 150.0
# Kept tables are costly, and no less accurate if a cut is left out within a week of a greater one.
_A_WEEK = 0.02
_FIRST_HALF_LIVES = (0.5, 1, 1.5, 2, 3, 4, 5.5, 7.5, 10, 14)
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


def hazard_levels(bands: Bands, keeps_tables: bool) -> Array:
    """The cumulative hazards at which panels must end."""
    # Under a factor below 1 the survivors outlast the married, and are followed for longer.
    slowest = 1.0 if keeps_tables else bands.slowest()
    levels, first, speed = [0.0], _PANEL_HAZARD, bands.speed
    if not keeps_tables:
        first /= 2  # such books must match exact quotes, and their panels are solved only once
    while (hazard := levels[-1] * slowest) < _LAST_HAZARD and levels[-1] < 600:
        levels.append(levels[-1] + min(first * math.exp(hazard / _EASING), _MOST_HAZARD) / speed)
    return np.array(levels[1:])


def edges_for(lives: Sequence[FollowedLife], bands: Bands, keeps_tables: bool) -> Array:
    """A column of times for each couple. Short columns end with repeats of their last time."""
    starts, last = np.array(bands.starts), np.max([x.end for x in lives], axis=0)
    # A table's force jumps at each birthday. So the flow out of a band has a jump or a kink when
    # those who were then widowed, or who then entered an earlier band, come to leave it.
    lags = np.unique(np.abs(starts - starts[:, None]))
    if keeps_tables:
        distance = np.abs(lags - starts[:, None]).min(axis=0)
        lags = lags[(distance == 0) | (distance > _A_WEEK)]
    cuts, lengths = _cuts_in_a_year(lives, lags)
    years = np.arange(min(last.max(), _OLDEST))[:, None, None]
    # Nobody is widowed at issue, so there is a kink when the first survivors reach each band. Under
    # kept tables that kink passes into the married forces, and so into the widowings, which makes
    # another one a band's start later.
    after_issue = np.add.outer(starts, starts) if keeps_tables else lags
    columns = [np.unique(after_issue)[:, None], (years + cuts).reshape(-1, len(last))]
    if bands.decay:
        # Nor has anybody's factor begun to decay, so the mean factor at first changes as fast.
        soon = np.outer(bands.decay.half_life, _FIRST_HALF_LIVES).ravel()
        columns.append(soon[soon < 1, None])
    for life in lives:
        columns += [bands.turns(life.curve) + start for start in starts]
        # A panel that is shorter than the gaps between these times holds little enough as it is.
        within = (life.times[:, None] % 1 >= cuts).sum(axis=1) - 1
        gaps = np.diff(life.times, axis=0, prepend=0.0, append=life.times[-1:])
        is_close = np.minimum(gaps[:-1], gaps[1:]) < np.take_along_axis(lengths, within, axis=0)
        is_needed = is_close | (life.times > _OLDEST)
        columns += [np.where(is_needed, life.times, np.inf), life.end + starts[1:, None]]
        if life.curve.age_limits.last_instant:
            at_once = np.where(life.times > life.last_instant, life.times, np.inf)
            columns += [at_once + start for start in starts[1:]]
    return panel_edges(columns, 0.0, last, closest=1e-11)


def _cuts_in_a_year(lives: Sequence[FollowedLife], lags: Array) -> tuple[Array, Array]:
    """The times at which every year is cut, and the length of the panel after each.

    It is cut at these lags after each birthday. The longest panel is then halved until there are
    enough.
    """
    birthdays = [
        (birthday - life.curve.age + lags[:, None]) % 1
        for life in lives
        if (birthday := life.curve.age_limits.birthday) is not None
    ]
    cuts = np.concatenate(birthdays or [np.zeros((1, len(lives[0].end)))])
    while True:
        cuts.sort(axis=0)
        lengths = np.diff(cuts, axis=0, append=cuts[:1] + 1)
        is_short_of_panels = (lengths > 1e-9).sum(axis=0) < _PANELS_A_YEAR
        if not is_short_of_panels.any():
            return cuts, lengths
        middle = np.take_along_axis(cuts + lengths / 2, lengths.argmax(axis=0)[None], axis=0)
        cuts = np.concatenate([cuts, np.where(is_short_of_panels, middle % 1, cuts[:1])])
