"""The survivors of a forward pass, carried on from the time at which they were widowed.

All who have the lasting factor share one force, so only the recently widowed are followed by the
date of the death.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import panel_edges
from ...numerics.elementwise import exp
from ...numerics.formulas import Constants, apply_binary
from ...numerics.quadrature import gauss_rule
from ...support.checks import Array, Numbers
from ..distribution import kinks_of
from .bands import BandHazards
from .forward_pass import ForwardPass
from .survivor import Survivor

_FEW = 1e-11  # a share too small to matter


class _ByDateOfDeath(NamedTuple):
    """The nodes of some integrals over the date of the death, with a column for each panel."""

    alive: Array  # the probability that each node stands for
    since_death: Array
    whose: Array  # the integral of each panel, as a flat position in `shape`
    shape: tuple[int, ...]

    def total(self, values: Array) -> Array:
        sums = np.bincount(self.whose, values.sum(axis=0), math.prod(self.shape))
        return sums.reshape(self.shape)


class SolvedSurvivor(Survivor):
    """One life of these `couples` of a pass. They broadcast against the times in the methods."""

    def __init__(self, life: int, solution: ForwardPass, couples: Array) -> None:
        super().__init__(life, solution.bands, np.take(solution.lives[life].curve.age, couples))
        self.solution, self.couples = solution, couples

    @property
    def end(self) -> Array:
        return self.solution.survivors_end(self.life, self.couples)

    def _of(self, couples: Array) -> SolvedSurvivor:
        return SolvedSurvivor(self.life, self.solution, couples)

    def _hazards(self, t: Numbers, bands: Sequence[int]) -> list[Array]:
        moment = self.solution.at(t, self.couples)
        return [moment.hazard_in(self.life, band) for band in bands]

    def band_hazards(self, s: Numbers) -> BandHazards:
        return self._hazards

    def decaying_hazard(self, s: Numbers, t: Numbers) -> Array:
        return self.solution.decaying_hazard(self.life, s, t, self.couples)

    def lasting_hazard(self, t: Numbers) -> Array:
        """The last band's cumulative hazard from issue."""
        return self._hazards(t, [self.bands.last])[0]

    def unaffected_force(self, s: Numbers, t: Numbers) -> Array:
        if not self.solution.keeps_tables:
            return self.solution.lives[self.life - 2].curve.take(self.couples).force(t)
        return np.where(t < self.end, self.solution.at(t, self.couples).married_force(self.life), 0)

    def cumulative_hazard(self, s: Numbers, t: Numbers) -> Array:
        total = np.maximum(super().cumulative_hazard(s, t), 0.0)
        return np.where((t > s) & (t > self.end), np.inf, total)

    def widowed_between(self, low: Numbers, high: Numbers, t: Numbers) -> Array:
        """P(alive at `t`, and widowed between `low` and `high`), for a short span."""
        widowed = self._by_date_of_death(low, high, t)
        return widowed.total(widowed.alive)

    def excess_over_lasting(self, after: Numbers, t: Numbers) -> Array:
        """P(alive at `t`, and widowed after `after`), weighted by the factor less the lasting."""
        since = np.clip(t - self.bands.settles_after(self.life), after, t)
        widowed = self._by_date_of_death(since, t, t)
        age = np.broadcast_to(self.age + t, widowed.shape).ravel()[widowed.whose]
        factor = self.bands.factor_at(self.life, age, widowed.since_death)
        lasting = self.bands.factor(self.life, self.bands.last).at(age)
        return widowed.total(widowed.alive * (factor - lasting))

    def _by_date_of_death(self, low: Numbers, high: Numbers, t: Numbers) -> _ByDateOfDeath:
        shape = np.broadcast(low, high, t, self.couples).shape
        low, high, t, couples = (
            np.broadcast_to(x, shape).ravel() for x in (low, high, t, self.couples)
        )
        edges = self._of(couples)._edges_between(low, high, t)
        # Most couples have fewer panels than the most, and their empty ones are left out.
        panel, whose = np.nonzero(edges[1:] > edges[:-1])
        if not whose.size:
            return _ByDateOfDeath(np.zeros((3, 0)), np.zeros((3, 0)), whose, shape)
        s, weights = gauss_rule(np.array([edges[panel, whose], edges[panel + 1, whose]]))
        widowings = self.solution.at(s, couples[whose]).widowings(self.life)
        alive = np.exp(-self._of(couples[whose]).cumulative_hazard(s, t[whose]))
        return _ByDateOfDeath(weights * widowings * alive, t[whose] - s, whose, shape)

    def _edges_between(self, low: Array, high: Array, t: Array) -> Array:
        """The times between which the widowings, and their survival to `t`, are smooth.

        They have kinks where the pass's panels end, and where a survivor changes band just at `t`
        or just on a birthday.
        """
        cubics, ends = self.solution.cubics, np.array([low, high])
        first, last = cubics.places(ends, self.couples).position // cubics.size
        passed = np.minimum(first + np.arange((last - first).max(initial=0))[:, None] + 1, last)
        columns = [ends, cubics.edges[passed, self.couples]]
        curve = self.solution.lives[self.life - 2].curve.take(self.couples)
        columns += [(t - lag)[None] for lag in self.bands.lags(self.life)]
        for end in self.bands.ends:
            columns += [times - end for times in kinks_of(curve, low + end, high + end)]
        return panel_edges(columns, low, high, closest=1e-11)

    def share_still_alive(self, widowed: Array, now: Numbers, t: Numbers, hazard: Array) -> Array:
        """Of the `widowed` who are alive `now`, the share that is alive at the later time `t`.

        `hazard` is the `lasting_hazard` at `t`.
        """
        all_in_last_band = now + self.bands.starts[-1]
        share = apply_binary(_surviving, (), self.lasting_hazard(all_in_last_band), hazard)
        if self.bands.decay:
            return np.asarray(share * self._share_spared_by_excess(widowed, now, t, share > _FEW))
        if not self.bands.ends:
            return share
        since = np.maximum(now - self.bands.starts[-1], 0.0)
        recent = self.widowed_between(since, now, now)
        earlier = np.where(since > 0, np.maximum(widowed - recent, 0.0), 0.0)
        known = (earlier, earlier + recent, since, now)
        share = np.atleast_1d(share) * self._share_soon_after(*known, all_in_last_band)
        # At the few dates before all have reached the last band, each needs its own integral.
        is_soon = np.broadcast_to((t < all_in_last_band) & (t > now), share.shape)
        np.copyto(share, 1.0, where=t <= now)
        if (soon := np.unravel_index(np.flatnonzero(is_soon), share.shape))[0].size:
            *some, couples = (
                np.broadcast_to(x, share.shape)[soon] for x in (*known, t, self.couples)
            )
            share[soon] = self._of(couples)._share_soon_after(*some)
        return np.reshape(share, np.broadcast(widowed, now, t, self.couples).shape)

    def _share_spared_by_excess(
        self, widowed: Array, now: Numbers, t: Numbers, matters: Array
    ) -> Array:
        """The mean of e^(−B·y) over the `widowed`, where y is what is left `now` of each's excess.

        B is the decaying hazard from `now` to `t` of one who has just been widowed. The series
        e^(−B)·Σ Bⁿ/n!·(1 − y)ⁿ parts the dates of the deaths from the dates `t`.
        """
        assert self.bands.decay is not None
        since = np.maximum(now - self.bands.settles_after(self.life), 0.0)
        recent = self._by_date_of_death(since, now, now)
        gone = -np.expm1(-self.bands.decay.rates[self.life] * recent.since_death)
        earlier = np.where(since > 0, np.maximum(widowed - recent.total(recent.alive), 0.0), 0.0)
        hazard = np.where(matters & (t > now), self.decaying_hazard(now, t), 0.0)
        total, weighted, poisson = np.zeros(()), recent.alive, np.exp(-hazard)
        for n in itertools.count(1):
            total = total + poisson * recent.total(weighted)
            poisson, weighted = poisson * hazard / n, weighted * gone
            if not np.any((np.abs(poisson) > _FEW) | (hazard > n)):
                break
        everyone = earlier + recent.total(recent.alive)
        return np.where(everyone > 0, (earlier + total) / everyone, 1.0)

    def _share_soon_after(
        self, earlier: Array, total: Array, since: Numbers, now: Numbers, t: Numbers
    ) -> Array:
        """Of the `total` who are widowed `now`, those widowed `earlier` than `since` die alike."""
        surviving = _surviving((), self.lasting_hazard(now), self.lasting_hazard(t))
        alive = earlier * surviving + self.widowed_between(since, now, t)
        return np.where(total > 0, alive / total, surviving)


def _surviving(constants: Constants, earlier: Array, later: Array) -> Array:
    """The share that lives from one cumulative hazard to a later one."""
    share: Array = exp(np.minimum(earlier - later, 0.0))
    return share
