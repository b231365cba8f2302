"""The two Fréchet bounds: perfect positive and perfect negative dependence."""

from __future__ import annotations

import functools
import math
from typing import ClassVar, Self

import numpy as np

from ...numerics.probability import Probability, ordered
from ...support import checks
from ...support.checks import Array, Numbers, Range
from ..base import Copula, Point, Side, Sides, TailDependence, inclusion_exclusion
from ..registry import register


class _FrechetBound(Copula):
    """All lives are driven by one uniform, which the second life may see reflected."""

    has_density = False
    _is_precise = _is_exchangeable = True
    _sign: ClassVar[float]

    @property
    def tau(self) -> float:
        return self._sign

    @property
    def spearman(self) -> float:
        return self._sign

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(max(self._sign, 0.0), max(self._sign, 0.0))

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        checks.number(tau, f"the tau of {cls.__name__}", Range(cls._sign, cls._sign))
        return cls()

    def _on_driver(self, life: int, side: Side) -> Side:
        """A life's side as an event for the one uniform that drives all the lives."""
        return Side(side.u.complement(), not side.above) if self._sign < 0 and life == 1 else side

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        driven = [self._on_driver(life, side) for life, side in sides.items()]
        floors = [side.u for side in driven if side.above]
        ceilings = [side.u for side in driven if not side.above]
        if not floors or not ceilings:
            return np.asarray(functools.reduce(np.minimum, [s.probability for s in driven]))
        floor = functools.reduce(lambda u, v: ordered(u, v)[1], floors)
        ceiling = functools.reduce(lambda u, v: ordered(u, v)[0], ceilings)
        return np.where(floor.p == 0, ceiling.p, np.maximum(ceiling.minus(floor), 0.0))

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        at = at.complement() if self._sign < 0 else at
        holds = [
            ((side.u.minus(at) < 0) | (side.u.p == 0)) == side.above for side in sides.values()
        ]
        return np.asarray(functools.reduce(np.logical_and, holds), dtype=float)

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        draws = np.repeat(random.random((n, 1)), dim, axis=1)
        if self._sign < 0:
            draws[:, 1] = 1 - draws[:, 1]
        return draws


@register("comonotone")
class Comonotone(_FrechetBound):
    """The upper Fréchet bound C(u) = min(u₁, u₂, ...), which is perfect positive dependence.

    It has a Kendall's tau of 1, joins any number of lives, and has no density.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.Comonotone().cdf([0.3, 0.6])
    0.3
    """

    _sign = 1.0

    @property
    def max_lives(self) -> float:
        return math.inf


@register("countermonotone")
class Countermonotone(_FrechetBound):
    """The lower Fréchet bound C(u, v) = max(u + v − 1, 0), or perfect negative dependence.

    It has a Kendall's tau of −1, joins two lives, and has no density.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.Countermonotone().cdf([0.75, 0.5])
    0.25
    """

    _sign = -1.0


class LowerBound(Copula):
    """max(Σu − d + 1, 0). It is no copula for three lives, so its orthants may be negative."""

    has_density = False

    @property
    def max_lives(self) -> float:
        return math.inf

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        def bound(point: Point) -> Numbers:
            return np.maximum(1 - sum(margin.q for margin in point.values()), 0.0)

        return np.asarray(inclusion_exclusion(bound, sides))
