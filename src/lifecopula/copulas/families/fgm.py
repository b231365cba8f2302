"""The Farlie–Gumbel–Morgenstern family. Each formula is arranged as a sum of positive terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from ...numerics.formulas import Constants
from ...numerics.probability import Probability
from ...support import checks
from ...support.checks import Array, Numbers, Range
from ...support.errors import InputError
from ..base import Copula, Side, Sides, TailDependence
from ..fast_cdf import FastCdf, from_formulas, unchanged
from ..registry import register


@register("fgm")
class FGM(Copula):
    """The Farlie–Gumbel–Morgenstern copula of two lives, whose dependence is mild.

    Parameters
    ----------
    theta : float
        From −1 to 1, where 0 is independence.

    Notes
    -----
    C(u, v) = u·v·(1 + θ·(1 − u)·(1 − v)). Kendall's tau is 2θ/9, so it lies within ±2/9. The copula
    is the same on the survival functions as on the distribution functions.

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.FGM(0.9).tau, 4)
    0.2
    """

    parameters: ClassVar = {"theta": Range(-1, 1)}
    theta: float
    _is_precise = _is_exchangeable = True

    @property
    def tau(self) -> float:
        return 2 * self.theta / 9

    @property
    def spearman(self) -> float:
        return self.theta / 3

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        tau = checks.number(tau, "tau")
        if abs(tau) > 2 / 9:
            raise InputError(
                f"the tau of FGM must lie within ±2/9, or ±0.2222, not {tau:g}: for stronger "
                "dependence, use a family such as Frank"
            )
        return cls(min(max(4.5 * tau, -1.0), 1.0))

    @property
    def _is_independent(self) -> bool:
        return self.theta == 0

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        if len(sides) < 2:
            return np.asarray(next((side.probability for side in sides.values()), 1.0))
        # Turning one life's side over turns the sign of θ.
        theta = self.theta if sides[0].above == sides[1].above else -self.theta
        a, b = _event(sides[0]), _event(sides[1])
        return np.asarray(a.p * b.p * _lift(theta, Probability(a.p + a.q * b.p, a.q * b.q)))

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        (side,) = sides.values()
        theta, event = -self.theta if side.above else self.theta, _event(side)
        return np.asarray(event.p * (at.q * _lift(theta, event) + at.p * _lift(-theta, event)))

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        u, v = margins
        alike, unlike = u.p * v.p + u.q * v.q, u.p * v.q + u.q * v.p
        return np.asarray(np.log((1 + self.theta) * alike + (1 - self.theta) * unlike))

    def _fast_cdf(self) -> FastCdf:
        return from_formulas(unchanged, _combine, (self.theta,))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        # V is drawn given U, by solving v·(1 + pull·(1 − v)) = w.
        u, w = random.random((2, n))
        pull = self.theta * (1 - 2 * u)
        return np.column_stack([u, 2 * w / (1 + pull + np.sqrt((1 + pull) ** 2 - 4 * pull * w))])


def _event(side: Side) -> Probability:
    return side.u.complement() if side.above else side.u


def _lift(theta: float, u: Probability) -> Array:
    """1 + θ(1 − u)."""
    return 1 + theta * u.q if theta > 0 else 1 + theta - theta * u.p


def _combine(constants: Constants, a: Array, b: Array) -> Array:
    (theta,) = constants
    both: Array = a * b * (1 + theta * (1 - a) * (1 - b))
    return both
