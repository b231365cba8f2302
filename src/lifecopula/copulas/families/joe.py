"""The Joe family."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import ClassVar, Self

import numpy as np
import scipy

from ...numerics.elementwise import exp, log
from ...numerics.formulas import Constants
from ...numerics.probability import Probability, recompute_where
from ...support import checks
from ...support.checks import Array, Range
from .. import high_precision
from ..base import TailDependence
from ..fast_cdf import LARGEST_POWER, FastCdf, from_formulas
from ..frailty import (
    FrailtyCopula,
    discrete_frailty_draws,
    log_gamma_draws,
    log_polynomial,
    odds_polynomial,
)
from ..registry import register
from .gumbel import log_norm_ratio


@register("joe")
class Joe(FrailtyCopula):
    """Joe's copula, whose dependence lies almost wholly in the upper tail.

    With `on="cdf"` that is among late deaths.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.

    Notes
    -----
    C(u) = 1 − (1 − ∏(1 − (1 − uᵢ)^θ))^(1/θ).

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.Joe(2).tau, 4)
    0.3551
    """

    parameters: ClassVar = {"theta": Range(1)}

    @property
    def tau(self) -> float:
        if self._is_independent:
            return 0.0
        step = 2 / self.theta - 1
        if abs(step) < 1e-4:  # the difference quotient is 0/0 at θ = 2
            slope = sum(
                scipy.special.polygamma(k + 1, 2) * step**k / math.factorial(k + 1)
                for k in range(3)
            )
        else:
            slope = (scipy.special.digamma(2 + step) - scipy.special.digamma(2)) / step
        return max(float(1 - 2 * slope / self.theta), 0.0)

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 2 - 2 ** (1 / self.theta))

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        return super().from_tau(checks.number(tau, "the tau of Joe", Range(0, 1, "low")))

    @property
    def _is_independent(self) -> bool:
        return self.theta == 1

    def _inner(self, u: Probability) -> Array:
        """1 − (1 − u)^θ."""
        return np.asarray(-np.expm1(self.theta * u.complement().log()))

    def _pair_cdf(self, low: Probability, high: Probability) -> Array:
        product = self._inner(low) * self._inner(high)
        both = -np.expm1(np.log1p(-product) / self.theta)
        return recompute_where(
            both, product > 0.5, lambda a, b: a.p - self._shortfall(a, b), low, high
        )

    def _shortfall(self, low: Probability, high: Probability) -> Array:
        excess = np.exp(
            self.theta * (high.complement().log() - low.complement().log())
        ) * self._inner(low)
        return np.asarray(low.q * np.expm1(np.log1p(excess) / self.theta))

    def _upper_corner(self, low: Probability, high: Probability) -> Array:
        theta, ratio = self.theta, high.q / low.q
        overlap = np.log1p(-(high.q**theta) / (1 + ratio**theta)) / theta
        return np.asarray(-(low.q + high.q) * np.expm1(log_norm_ratio(ratio, theta) + overlap))

    def _conditional_cdf(self, u: Probability, v: Probability) -> Probability:
        theta, log_rest = self.theta, v.complement().log()
        log_excess = theta * (log_rest - u.complement().log()) + np.log(self._inner(u))
        cumulative_hazard = (1 - 1 / theta) * np.logaddexp(0, log_excess)
        return Probability.of_survival(
            cumulative_hazard - Probability.of_survival(-theta * log_rest).complement().log()
        )

    def _log_generator_slope(self, u: Probability) -> Array:
        theta = self.theta
        return np.asarray((theta - 1) * u.complement().log() - np.log(self._inner(u) / theta))

    def _log_inverse_derivative(self, c: Probability, order: int) -> Array:
        theta, log_rest = self.theta, c.complement().log()
        log_odds = np.log(self._inner(c)) - theta * log_rest
        return log_rest + log_polynomial(odds_polynomial(order, 1 / theta) / theta, log_odds)

    def _decimal_generator(self, u: Decimal, rest: Decimal) -> Decimal:
        exponent = Decimal(self.theta) * high_precision.log(rest, u)
        return -high_precision.log(-high_precision.expm1(exponent), exponent.exp())

    def _decimal_inverse(self, t: Decimal) -> Decimal:
        return 1 - ((-high_precision.expm1(-t)).ln() / Decimal(self.theta)).exp()

    def _fast_cdf(self) -> FastCdf | None:
        if self.theta > LARGEST_POWER:
            return None
        return from_formulas(_transform, _combine, (self.theta,))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        # The Sibuya frailty is geometric, with a Beta(α, 1 − α) probability of success.
        alpha = 1 / self.theta
        first, second = (log_gamma_draws(shape, n, random) for shape in (alpha, 1 - alpha))
        _, log_inner = discrete_frailty_draws(first - np.logaddexp(first, second), dim, random)
        return np.asarray(-np.expm1(alpha * log_inner))


def _transform(constants: Constants, u: Array) -> Array:
    """(1 − u)^θ."""
    (theta,) = constants
    return exp(log(1 - u) * theta)


def _combine(constants: Constants, a: Array, b: Array) -> Array:
    """C = 1 − (a + b − ab)^(1/θ)."""
    (theta,) = constants
    return 1 - exp(log(a + b - a * b) * (1 / theta))
