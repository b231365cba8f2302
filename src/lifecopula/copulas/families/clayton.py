"""The Clayton family."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import ClassVar, Self

import numpy as np

from ...numerics.elementwise import exp, expm1, log, log1p
from ...numerics.formulas import Constants
from ...numerics.probability import Probability, recompute_where
from ...support import checks
from ...support.checks import Array, Range
from .. import high_precision
from ..base import Copula, TailDependence
from ..fast_cdf import LARGEST_POWER, FastCdf, from_formulas
from ..frailty import FrailtyCopula, log_gamma_draws
from ..registry import register
from .frechet import Countermonotone


@register("clayton")
class Clayton(FrailtyCopula):
    """Clayton's copula, whose dependence is strongest in the lower tail.

    With `on="cdf"` that is among early deaths, and with `on="survival"` among late ones.

    Parameters
    ----------
    theta : float
        At least −1, where 0 is independence. Below 0 it joins only two lives.

    Notes
    -----
    For d lives, C(u) = max(Σ uᵢ^−θ − d + 1, 0)^(−1/θ), and Kendall's tau is θ / (θ + 2).

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.Clayton(2).tau
    0.5
    """

    parameters: ClassVar = {"theta": Range(-1)}

    def __init__(self, theta: float) -> None:
        super().__init__(theta)
        if self.theta == -1:
            self.has_density = False

    @property
    def max_lives(self) -> float:
        return math.inf if self.theta >= 0 else 2

    @property
    def tau(self) -> float:
        return self.theta / (self.theta + 2)

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0 if self.theta < 1e-30 else 2 ** (-1 / self.theta), 0.0)

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        tau = checks.number(tau, "the tau of Clayton", Range(-1, 1, "low"))
        return cls(2 * tau / (1 - tau))

    @property
    def _is_independent(self) -> bool:
        return abs(self.theta) < 1e-30

    @property
    def _simplest(self) -> Copula:
        return Countermonotone() if self.theta == -1 else super()._simplest

    def _log_ratio(self, low: Probability, high: Probability) -> Array:
        """log(C / low), arranged so that no power can overflow."""
        theta = self.theta
        excess = np.exp(theta * np.log(low.p / high.p)) * np.expm1(theta * high.log())
        return np.asarray(np.log1p(-np.minimum(excess, 1.0)) / -theta)

    def _pair_cdf(self, low: Probability, high: Probability) -> Array:
        return np.asarray(low.p * np.exp(self._log_ratio(low, high)))

    def _shortfall(self, low: Probability, high: Probability) -> Array:
        return np.asarray(-low.p * np.expm1(self._log_ratio(low, high)))

    def _upper_corner(self, low: Probability, high: Probability) -> Array:
        theta = self.theta
        product = np.expm1(theta * low.log()) * np.expm1(theta * high.log())
        both = low.q * high.q + low.p * high.p * np.expm1(np.log1p(-product) / -theta)
        return recompute_where(
            both, product > 0.5, lambda a, b: b.q - self._shortfall(a, b), low, high
        )

    def _conditional_cdf(self, u: Probability, v: Probability) -> Probability:
        theta, log_v = self.theta, v.log()
        if theta < 0:
            excess = np.minimum(np.exp(theta * (u.log() - log_v)) * np.expm1(theta * log_v), 1.0)
            return Probability.of_survival((1 + 1 / theta) * np.log1p(-excess))
        log_excess = theta * (u.log() - log_v) + np.log(-np.expm1(theta * log_v))
        return Probability.of_survival((1 + 1 / theta) * np.logaddexp(0, log_excess))

    def _log_generator_slope(self, u: Probability) -> Array:
        return -(self.theta + 1) * u.log()

    def _log_inverse_derivative(self, c: Probability, order: int) -> Array:
        constant = sum(math.log1p(j * self.theta) for j in range(order))
        log_size = (1 + order * self.theta) * c.log() + constant
        return np.where(c.p == 0, -np.inf, log_size) if self.theta < 0 else log_size

    def _decimal_generator(self, u: Decimal, rest: Decimal) -> Decimal:
        return high_precision.expm1(-Decimal(self.theta) * high_precision.log(u, rest))

    def _decimal_inverse(self, t: Decimal) -> Decimal:
        return (-high_precision.log1p(t) / Decimal(self.theta)).exp()

    def _fast_cdf(self) -> FastCdf | None:
        if not 1e-6 < self.theta <= LARGEST_POWER:
            return None
        return from_formulas(_transform, _combine, (self.theta,))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        # Below 0 there is no frailty, so V is drawn given U, by inverting its distribution.
        if self.theta < 0:
            u, w = random.random((2, n))
            rest = u**-self.theta * np.expm1(-self.theta / (1 + self.theta) * np.log(w))
            return np.column_stack([u, np.exp(np.log1p(rest) / -self.theta)])
        log_frailty = log_gamma_draws(1 / self.theta, n, random)
        log_t = np.log(random.standard_exponential((n, dim))) - log_frailty
        return np.asarray(np.exp(-np.logaddexp(0, log_t) / self.theta))


def _transform(constants: Constants, u: Array) -> Array:
    """The generator, u^−θ − 1."""
    (theta,) = constants
    return expm1(log(u) * -theta)


def _combine(constants: Constants, a: Array, b: Array) -> Array:
    """C = (1 + a + b)^(−1/θ)."""
    (theta,) = constants
    return exp(log1p(a + b) * (-1 / theta))
