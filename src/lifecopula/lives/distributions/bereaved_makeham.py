"""Bereavement on a grid of dates, for independent lives under Gompertz's or Makeham's law.

It computes W(t) = ∫ f(s)·G(t | s) ds of `bereaved.py` at every date. Under these laws a life's
cumulative hazard is linear in its level L, the size of its ageing term at issue. So at each node s
of a Gauss rule, the integrand times the node's weight is

    exp(−(a + b·L₁ + c·L₂))·(d + e·L₂)

where L₁ is the survivor's level and L₂ the other life's. The numbers a to e depend on the dates but
not on the ages, so all policies share them. Those in the last band, whose factor is k, are carried
on from the date before by exp(−k·(H(t) − H(t′))), so each date needs only the recent deaths.

The forward pass could serve these laws too. To come within 2e-9 of these values, which are good to
ten digits, it takes 2.3 to 4 times as long over a book.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...copulas.fast_cdf import ROUNDING
from ...mortality.closed_forms import MakehamForce
from ...numerics.acceleration import kernel, kernel_array, kernels_on, simd
from ...numerics.arrays import carry_down
from ...numerics.dates import PaymentDates
from ...numerics.elementwise import exp
from ...numerics.formulas import Constants, apply_binary
from ...support.checks import Array, Numbers
from ...support.lazy import lazy
from .widowhood import survival_from_hazards

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# The error of that rule for exp(x) over [0, 1]. For exp(rx) it grows as the 8th power of r.
_ERROR = 5.7e-10


class MakehamGrid:
    """The `SurvivalGrid` of such a couple, with bands of bereavement that end at `until`."""

    def __init__(
        self,
        lives: Sequence[MakehamForce],
        factors: Array,
        until: Sequence[float],
        dates: PaymentDates,
    ) -> None:
        self.lives, self.factors, self.edges = lives, factors, [0.0, *until]
        self.times, self.step = dates.times, 1 / dates.per_year
        self.cumulative_hazards = np.broadcast_arrays(
            *(life.cumulative_hazard(self.times) for life in lives)
        )
        self.both = apply_binary(survival_from_hazards, (1.0, 1.0), *self.cumulative_hazards)
        self._since_issue: dict[int, Array] = {}

    @lazy
    def rounding_error(self) -> Array:
        """An estimate of the rules' error, which is large only where the forces are."""
        widths = np.minimum([*np.diff(self.edges), self.step], 1.0)
        steepest = float(max((np.abs(self.factors - 1) * widths).max(), widths.max()))
        ageing = max(life.rate for life in self.lives) * float(widths.max())
        force = np.maximum(*(life.force(self.times) for life in self.lives))
        return apply_binary(_error, (steepest, ageing), force, self.both)

    def all_alive(self) -> Array:
        return self.both

    def alive_with_other_at(self, life: int, time: Numbers) -> Array:
        if life not in self._since_issue:
            self._since_issue[life] = self._from_issue(life)
        widowed = self._since_issue[life]
        if isinstance(time, float) and not time:
            return np.asarray(self.both + widowed)
        # Those widowed before `time` must be left out. At the first few dates after it, only the
        # later deaths are integrated. From then on, the earlier widowed are all in the last band,
        # and one factor takes them forward.
        (size, width), factor = widowed.shape, self.factors[life, -1]
        first = np.floor((time - self.times[0]) / self.step) + np.zeros(width)
        near = first + np.arange(math.ceil(self.edges[-1] / self.step) + 2)[:, None]
        near = np.clip(near, 0, size - 1).astype(np.intp)
        t = self.times[0] + near * self.step
        nodes = self._recent(life, time, t) + self._band(
            life, len(self.edges) - 1, time, t - self.edges[-1], t
        )
        recent, last = self._total(life, nodes), (near[-1], np.arange(width))
        cumulative_hazard = self.cumulative_hazards[life]
        later = apply_binary(
            survival_from_hazards, (factor, -factor), cumulative_hazard, cumulative_hazard[last]
        )
        later *= recent[-1] - widowed[last]
        later += widowed
        np.put_along_axis(later, near, recent, 0)
        later += self.both
        return later

    def _from_issue(self, life: int) -> Array:
        """W(t) at every date: the probability that this life is alive and widowed."""
        t, cumulative_hazard, last = self.times, self.cumulative_hazards[life], len(self.edges) - 1
        settled = t - self.edges[-1]
        total = self._total(
            life, self._band(life, last, np.maximum(settled - self.step, 0.0), settled, t)
        )
        if opening := self._band(life, last, 0.0, settled[:1] - self.step, t[:1]):
            total[:1] += self._total(life, opening)
        factor = self.factors[life, -1]
        kept = apply_binary(
            survival_from_hazards, (factor, -factor), cumulative_hazard[1:], cumulative_hazard[:-1]
        )
        carry_down(total, kept)
        if recent := self._recent(life, 0.0, t):
            total += self._total(life, recent)
        return total

    def _recent(self, life: int, since: Numbers, t: Array) -> list[Array]:
        """The nodes for those widowed after `since` who, at `t`, are not yet in the last band."""
        bands = enumerate(itertools.pairwise(self.edges))
        return [
            x
            for k, (start, end) in bands
            for x in self._band(life, k, np.maximum(t - end, since), t - start, t)
        ]

    def _band(self, life: int, band: int, low: Numbers, high: Array, t: Array) -> list[Array]:
        """The numbers a to e at the nodes of each panel, for deaths from `low` to `high`.

        The survivor is in this `band` at time `t`. No panel is longer than a year.
        """
        own, other, factors = self.lives[life], self.lives[1 - life], self.factors[life]
        span = np.maximum(high - low, 0.0)
        panels = max(math.ceil(span.max() - 1e-9), 1)
        width, found = span / panels, []
        # The survivor's cumulative hazard has a piece before the death and one for each band since.
        # Collecting the terms at each band's edge leaves the changes of the factor there.
        changes, edges = -np.diff([1.0, *factors[: band + 1]]), np.array(self.edges[: band + 1])
        for panel in range(panels):
            s = np.where(span > 0, low + width * (panel + (_NODES[:, None, None] + 1) / 2), 0.0)
            rise, weight = np.exp(other.rate * s), width * _WEIGHTS[:, None, None] / 2
            before = np.exp(own.rate * s) * (changes @ np.exp(own.rate * edges)) - changes.sum()
            grown = before / own.rate + factors[band] * own.ageing_integral(t)
            constant = other.constant * s + own.constant * (
                changes.sum() * s + changes @ edges + factors[band] * t
            )
            found.append(
                np.array(
                    [
                        constant,
                        grown,
                        (rise - 1) / other.rate,
                        np.broadcast_to(other.constant * weight, s.shape),
                        rise * weight,
                    ]
                )
            )
        return found

    def _total(self, life: int, panels: list[Array]) -> Array:
        """The sum of the integrand over the nodes, for each date and policy."""
        nodes, width = np.concatenate(panels, axis=1), self.both.shape[1]
        own, other = (kernel_array(self.lives[k].level, (width,)) for k in (life, 1 - life))
        if kernels_on():
            return _node_sums(nodes, own, other)
        terms = (
            exp(-(a + b * own + c * other)) * (d + e * other)
            for a, b, c, d, e in nodes.swapaxes(0, 1)
        )
        return np.asarray(functools.reduce(np.add, terms))


def _error(constants: Constants, force: Array, both: Array) -> Array:
    """The Gauss rule's error at one date, from the 8th power of the integrand's rate of change."""
    steepest, ageing = constants
    square = (force * steepest + ageing) ** 2
    return (square * square) * (square * square) * force * both * _ERROR + ROUNDING


@kernel
def _node_sums(nodes: Array, own: Array, other: Array) -> Array:
    """The compiled form of `MakehamGrid._total`."""
    total = np.zeros((nodes.shape[2], len(own)))
    for date in range(len(total)):
        out = total[date]
        for node in range(nodes.shape[1]):
            a, b, c = nodes[0, node, date], nodes[1, node, date], nodes[2, node, date]
            d, e = nodes[3, node, date], nodes[4, node, date]
            for i in range(len(out)):
                k = i if len(a) > 1 else 0  # from issue, all policies share their nodes
                exponent = min(-(a[k] + b[k] * own[i] + c[k] * other[i]), 700.0)
                out[i] += simd.exp_and_expm1(exponent)[0] * (d[k] + e[k] * other[i])
    return total
