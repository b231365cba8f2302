"""The Gumbel family."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import ClassVar, Self

import numpy as np

from ...numerics.elementwise import exp, log
from ...numerics.formulas import Constants
from ...numerics.probability import Probability
from ...support import checks
from ...support.checks import Array, Range
from .. import high_precision
from ..base import TailDependence
from ..fast_cdf import LARGEST_POWER, FastCdf, from_formulas
from ..frailty import FrailtyCopula, log_polynomial
from ..registry import register


@register("gumbel")
class Gumbel(FrailtyCopula):
    """Gumbel's copula, whose dependence is strongest in the upper tail.

    With `on="cdf"` that is among late deaths, and with `on="survival"` among early ones.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.

    Notes
    -----
    C(u) = exp(−(Σ (−ln uᵢ)^θ)^(1/θ)), and Kendall's tau is 1 − 1/θ.

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.Gumbel(2).tau
    0.5
    """

    parameters: ClassVar = {"theta": Range(1)}

    @property
    def tau(self) -> float:
        return (self.theta - 1) / self.theta

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 2 - 2 ** (1 / self.theta))

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        return cls(1 / (1 - checks.number(tau, "the tau of Gumbel", Range(0, 1, "low"))))

    @property
    def _is_independent(self) -> bool:
        return self.theta == 1

    def _log_ratio(self, low: Probability, high: Probability) -> Array:
        """log(C / low), arranged so that no power can overflow."""
        log_low = low.log()
        power = np.exp(self.theta * np.log(high.log() / log_low))
        return np.asarray(log_low * np.expm1(np.log1p(power) / self.theta))

    def _pair_cdf(self, low: Probability, high: Probability) -> Array:
        return np.asarray(low.p * np.exp(self._log_ratio(low, high)))

    def _shortfall(self, low: Probability, high: Probability) -> Array:
        return np.asarray(-low.p * np.expm1(self._log_ratio(low, high)))

    def _upper_corner(self, low: Probability, high: Probability) -> Array:
        a, b = -low.log(), -high.log()
        excess = -(a + b) * np.expm1(log_norm_ratio(b / a, self.theta))
        return np.asarray(low.q * high.q + low.p * high.p * np.expm1(excess))

    def _conditional_cdf(self, u: Probability, v: Probability) -> Probability:
        theta, a, b = self.theta, -u.log(), -v.log()
        growth = np.logaddexp(0, theta * np.log(b / a)) / theta
        cumulative_hazard = a * np.expm1(growth) + (theta - 1) * growth
        return Probability.of_survival(
            np.where(u.p == 0, 0.0, np.where(u.q == 0, np.inf, cumulative_hazard))
        )

    def _log_generator_slope(self, u: Probability) -> Array:
        log_u = u.log()
        return np.asarray(math.log(self.theta) + (self.theta - 1) * np.log(-log_u) - log_u)

    def _log_inverse_derivative(self, c: Probability, order: int) -> Array:
        coefficients = root_polynomial(order, self.theta)
        log_c = c.log()
        log_a = np.log(-log_c)
        return np.asarray(log_c - order * self.theta * log_a + log_polynomial(coefficients, log_a))

    def _decimal_generator(self, u: Decimal, rest: Decimal) -> Decimal:
        return (Decimal(self.theta) * (-high_precision.log(u, rest)).ln()).exp()

    def _decimal_inverse(self, t: Decimal) -> Decimal:
        return (-(t.ln() / Decimal(self.theta)).exp()).exp()

    def _fast_cdf(self) -> FastCdf | None:
        if self.theta > LARGEST_POWER:
            return None
        return from_formulas(_transform, _combine, (self.theta,))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        alpha = 1 / self.theta
        log_frailty = log_stable_draws(alpha, n, random)
        log_shocks = np.log(random.standard_exponential((n, dim)))
        return np.asarray(np.exp(-np.exp(alpha * log_shocks - log_frailty)))


def log_stable_draws(alpha: float, n: int, random: np.random.Generator) -> Array:
    """α·log V for a positive stable V, by Kanter's representation."""
    angle = np.pi * (1 - random.random((n, 1)))
    wait = random.standard_exponential((n, 1))
    log_frailty = alpha * np.log(np.sin(alpha * angle)) - np.log(np.sin(angle))
    log_frailty += (1 - alpha) * np.log(np.sin((1 - alpha) * angle) / wait)
    return np.asarray(log_frailty)


def root_polynomial(order: int, theta: float) -> Array:
    """The aⱼ in |dᵏ g(x) / dtᵏ| = Σ aⱼ·xʲ·|g⁽ʲ⁾(x)| / tᵏ, for x = t^(1/θ)."""
    powers = np.arange(order + 1)
    coefficients = (powers == 0).astype(float)
    for k in range(order):
        kept = (k * (theta - 1) + (k - powers)) * coefficients
        coefficients = (np.roll(coefficients, 1) + kept) / theta
    return np.asarray(coefficients)


def log_norm_ratio(r: Array, theta: float) -> Array:
    """log((1 + r^θ)^(1/θ) / (1 + r)) for r ≤ 1, without cancellation as θ nears 1."""
    shrink = np.log1p(r * np.expm1((theta - 1) * np.log(r)) / (1 + r))
    return np.asarray((shrink - (theta - 1) * np.log1p(r)) / theta)


def _transform(constants: Constants, u: Array) -> Array:
    """The generator, (−ln u)^θ."""
    (theta,) = constants
    return exp(log(-log(u)) * theta)


def _combine(constants: Constants, a: Array, b: Array) -> Array:
    """C = exp(−(a + b)^(1/θ))."""
    (theta,) = constants
    return exp(-exp(log(a + b) * (1 / theta)))
