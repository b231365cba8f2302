"""Integrals over the time of a first death that the records do not show.

Let f(s) be the density that one life dies first at s, G(t | s) the survivor's probability of then
reaching t, and μ(t | s) its force. Over the times s at which that death may have come:

    alive at t     ∫ f(s)·G(t | s) ds
    dead by t      ∫ f(s)·(1 − G(t | s)) ds
    dying at t     ∫ f(s)·G(t | s)·μ(t | s) ds

Prices find these by adaptive quadrature. A fit differentiates them numerically, so here the nodes
are chosen once, and stay where they are as the parameters move.

Like the distribution that they come from, the results leave out any shock, and are not divided by
the probability of reaching the ages at entry.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...copulas.families.independence import INDEPENDENCE
from ...lives.distribution import DeathInterval, Exit, kinks_of, one_life_box
from ...lives.distributions.two_lives import strip
from ...lives.distributions.widowhood import Widowhood
from ...numerics.arrays import panel_edges
from ...numerics.quadrature import gauss_rule
from ...support.checks import Array, Numbers
from ..models.modelled import ModelledCouples

# The longest panel in years. A copula makes the survivor's fate turn more sharply with s.
_LONGEST, _LONGEST_WITH_COPULA = 5.5, 2.75
# Anchored at issue, most copulas are singular at time 0, so panels shrink towards it.
_TOWARDS_ENTRY = 5.0 ** -np.arange(4)[:, None]
# The nodes cannot follow a half-life as it moves, so these years since the death serve any.
_AFTER_THE_DEATH = 2.5 ** np.arange(-6, 2)[:, None]
_PANELS_AT_ONCE = 15_000


class _Nodes(NamedTuple):
    """Some of the couples, each with a column of nodes and weights."""

    places: Array
    nodes: Array
    weights: Array


class Widowings:
    """The couples of `rows`, with `survivor` widowed between `low` and `high`, as at the time `t`.

    Each time has a value for each row. By default the death may have come at any time before `t`.
    """

    def __init__(
        self, survivor: int, rows: Array, t: Array, low: Numbers = 0.0, high: Array | None = None
    ) -> None:
        self.survivor, self.rows, self.t = survivor, rows, t
        self.low, self.high = low + np.zeros(len(rows)), t if high is None else high
        self._blocks: list[_Nodes] | None = None

    def alive(self, modelled: ModelledCouples) -> Array:
        if modelled.model.bereavement:
            return self._integral(modelled, lambda hazard: np.exp(-hazard))
        box = strip(self.survivor, self.t, self.low, self.high)
        return modelled.distribution(self.rows).base.box_probability(box) + np.zeros(len(self.rows))

    def dead(self, modelled: ModelledCouples) -> Array:
        return self._integral(modelled, lambda hazard: -np.expm1(-hazard))

    def dying(self, modelled: ModelledCouples) -> Array:
        if modelled.model.bereavement:
            return self._integral(modelled, lambda hazard: np.exp(-hazard), times_force=True)
        box = one_life_box(1 - self.survivor, DeathInterval(self.low, self.high), 2)
        lives = modelled.distribution(self.rows).base
        return np.asarray(lives.box_probability(box, Exit(self.survivor, self.t)))

    def _integral(
        self, modelled: ModelledCouples, fate: Callable[[Array], Array], times_force: bool = False
    ) -> Array:
        """∫ f(s)·fate(H) ds, where H is the survivor's cumulative hazard from s to t."""
        if self._blocks is None:
            self._blocks = list(self._new_blocks(modelled))
        total = np.zeros(len(self.rows))
        for places, s, weights in self._blocks:
            rows, t = self.rows[places], self.t[places]
            lives = modelled.distribution(rows)
            values = lives.first_death(1 - self.survivor, s)
            values = values * fate(lives.cumulative_hazard(self.survivor, s, t))
            if times_force:
                values = values * lives.survivor(self.survivor).force(s, t)
            # Past the end of a table, a density of 0 can meet an infinite force.
            total[places] = np.where(np.isfinite(values), values * weights, 0.0).sum(axis=0)
        return total

    def _new_blocks(self, modelled: ModelledCouples) -> Iterator[_Nodes]:
        """Couples with spans of similar length go together, so that few panels are empty."""
        waiting = np.argsort(self.low - self.high, kind="stable")
        while waiting.size:
            count = max(_PANELS_AT_ONCE // len(self._edges(modelled, waiting[:1])), 1)
            places, waiting = waiting[:count], waiting[count:]
            yield _Nodes(places, *gauss_rule(self._edges(modelled, places)))

    def _edges(self, modelled: ModelledCouples, places: Array) -> Array:
        """The ends of panels within which the integrand is smooth."""
        model, lives = modelled.model, modelled.distribution(self.rows[places])
        low, high, t = self.low[places], self.high[places], self.t[places]
        has_copula = model.copula != INDEPENDENCE
        columns = [even_edges(low, high, _LONGEST_WITH_COPULA if has_copula else _LONGEST)]
        if has_copula and model.anchor == "issue":
            columns.append(_TOWARDS_ENTRY)
        columns += _birthdays(lives, 1 - self.survivor, low, high)
        # The survivor changes band at each of these times after the death.
        for lag in lives.bands.starts:
            birthdays = _birthdays(lives, self.survivor, low + lag, high + lag)
            columns += [times - lag for times in (t[None], *birthdays)]
            columns.append(lives.bands.turns(lives.curves[self.survivor]) - lag)
        if lives.bands.decay:
            columns.append(t - _AFTER_THE_DEATH)
        return panel_edges(columns, low, high)


def _birthdays(lives: Widowhood, life: int, start: Array, stop: Array) -> list[Array]:
    return [kink for curve in lives.curves_of(life) for kink in kinks_of(curve, start, stop)]


def even_edges(low: Numbers, high: Array, longest: float) -> Array:
    """A column of evenly spaced times from each `low` to its `high`, at most `longest` apart."""
    panels = max(math.ceil(np.max(high - low) / longest), 1)
    return np.asarray(low + (high - low) * np.linspace(0, 1, panels + 1)[:, None])
