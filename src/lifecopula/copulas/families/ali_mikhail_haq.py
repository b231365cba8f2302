"""The Ali–Mikhail–Haq family. Each formula is arranged as a sum of positive terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar, Self

import numpy as np

from ...numerics.formulas import Constants
from ...numerics.probability import Probability
from ...support import checks
from ...support.checks import Array, Range
from .. import high_precision
from ..base import TailDependence
from ..fast_cdf import FastCdf, from_formulas, unchanged
from ..frailty import FrailtyCopula, log_polynomial, odds_polynomial
from ..registry import register


@register("ali-mikhail-haq")
class AliMikhailHaq(FrailtyCopula):
    """The Ali–Mikhail–Haq copula, whose dependence is mild.

    Parameters
    ----------
    theta : float
        From −1 to below 1, where 0 is independence. Below 0 it joins only two lives.

    Notes
    -----
    C(u, v) = u·v / (1 − θ·(1 − u)·(1 − v)). Kendall's tau runs from −0.18 to 1/3.

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.AliMikhailHaq(0.75).tau, 4)
    0.2138
    """

    parameters: ClassVar = {"theta": Range(-1, 1, "low")}

    @property
    def max_lives(self) -> float:
        return math.inf if self.theta >= 0 else 2

    @property
    def tau(self) -> float:
        theta = self.theta
        if abs(theta) < 0.3:  # the closed form cancels near 0
            return 4 / 3 * sum(theta**k / (k * (k + 1) * (k + 2)) for k in range(1, 30))
        return 1 - 2 * (theta + (1 - theta) ** 2 * math.log1p(-theta)) / (3 * theta**2)

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        tau = checks.number(tau, "the tau of AliMikhailHaq", Range(cls(-1).tau, 1 / 3, "low"))
        return super().from_tau(tau) if tau else cls(0)

    @property
    def _is_independent(self) -> bool:
        return abs(self.theta) < 1e-30

    def _spread(self, u: Probability) -> Array:
        """1 − θ(1 − u)."""
        return 1 - self.theta + self.theta * u.p if self.theta > 0 else 1 - self.theta * u.q

    def _divisor(self, u: Probability, v: Probability) -> Array:
        """1 − θ(1 − u)(1 − v)."""
        return self._spread(Probability(u.p + u.q * v.p, u.q * v.q))

    def _pair_cdf(self, low: Probability, high: Probability) -> Array:
        return np.asarray(low.p * (high.p / self._divisor(low, high)))

    def _shortfall(self, low: Probability, high: Probability) -> Array:
        return np.asarray(low.p * high.q * self._spread(low) / self._divisor(low, high))

    def _upper_corner(self, low: Probability, high: Probability) -> Array:
        theta = self.theta
        lift = (
            1 - theta + theta * (low.p + high.p)
            if theta > 0
            else 1 + theta - theta * (low.q + high.q)
        )
        return np.asarray(low.q * high.q * lift / self._divisor(low, high))

    def _both_above(self, u: Probability, v: Probability) -> Array:
        exact = np.minimum(u.q, v.q)
        return np.where((u.p == 0) | (v.p == 0), exact, np.minimum(self._upper_corner(u, v), exact))

    def _conditional_cdf(self, u: Probability, v: Probability) -> Probability:
        theta, square = self.theta, self._divisor(u, v) ** 2
        if theta > 0:
            rest = self._spread(u) ** 2 + theta * v.p * self._divisor(u, u)
        else:
            rest = 1 + theta - theta * (2 * u.q + v.q) + (theta * u.q) ** 2 * v.q
        return Probability(v.p * self._spread(v) / square, v.q * rest / square)

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        if len(margins) > 2:
            return super()._log_density(margins)
        theta, (u, v) = self.theta, margins
        if theta > 0:
            top = (1 - theta) * (1 - theta + theta * (u.p + v.p)) + theta * (1 + theta) * u.p * v.p
        else:
            top = (1 + theta) * (1 + theta * u.q * v.q) - 2 * theta * (u.q + v.q)
        return np.asarray(np.log(top) - 3 * np.log(self._divisor(u, v)))

    def _log_generator_slope(self, u: Probability) -> Array:
        return np.asarray(math.log1p(-self.theta) - u.log() - np.log(self._spread(u)))

    def _log_inverse_derivative(self, c: Probability, order: int) -> Array:
        log_odds = math.log(self.theta / (1 - self.theta))
        return log_polynomial(odds_polynomial(order + 1, 0.0), c.log() + log_odds) - log_odds

    def _decimal_generator(self, u: Decimal, rest: Decimal) -> Decimal:
        u, rest = (u, 1 - u) if u < rest else (1 - rest, rest)
        return high_precision.log1p((1 - Decimal(self.theta)) * rest / u)

    def _decimal_inverse(self, t: Decimal) -> Decimal:
        rest = 1 - Decimal(self.theta)
        return rest / (high_precision.expm1(t) + rest)

    def _fast_cdf(self) -> FastCdf | None:
        if self.theta >= 0.999:
            return None
        return from_formulas(unchanged, _combine, (self.theta,))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        theta = self.theta
        if theta > 0:  # the frailty is geometric
            t = random.standard_exponential((n, dim)) / random.geometric(1 - theta, (n, 1))
            return np.asarray((1 - theta) / (np.expm1(t) + 1 - theta))
        # With no frailty, V is drawn given U, by solving a quadratic in v.
        u, w = random.random((2, n))
        pull = theta * (1 - u)
        a, b, c = theta - w * pull**2, 1 - theta - 2 * w * pull * (1 - pull), w * (1 - pull) ** 2
        return np.column_stack([u, np.minimum(2 * c / (b + np.sqrt(b * b + 4 * a * c)), 1.0)])


def _combine(constants: Constants, a: Array, b: Array) -> Array:
    """C = ab / (1 − θ(1 − a)(1 − b))."""
    (theta,) = constants
    both: Array = a * b / (1 - theta + theta * (a + b - a * b))
    return both
