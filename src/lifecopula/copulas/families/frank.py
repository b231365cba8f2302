"""The Frank family."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar, Self

import numpy as np
import scipy

from ...numerics.elementwise import expm1, log1p
from ...numerics.formulas import Constants
from ...numerics.probability import Probability, ordered, recompute_where
from ...support import checks
from ...support.checks import Array, Numbers, Range
from .. import high_precision
from ..base import Derivatives, TailDependence
from ..fast_cdf import ROUNDING, FastCdf, from_formulas
from ..frailty import FrailtyCopula, discrete_frailty_draws, log_polynomial, odds_polynomial
from ..registry import register


@register("frank")
class Frank(FrailtyCopula):
    """Frank's copula, which is symmetric and has no tail dependence.

    For two lives, `on="cdf"` and `on="survival"` give the same model.

    Parameters
    ----------
    theta : float
        Any number, where 0 is independence. Below 0 it joins only two lives.

    Notes
    -----
    For d lives, C(u) = −ln(1 + ∏(exp(−θ·uᵢ) − 1) / (exp(−θ) − 1)^(d − 1)) / θ.

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.Frank(3).tau, 4)
    0.3072
    """

    parameters: ClassVar = {"theta": Range()}

    @property
    def max_lives(self) -> float:
        return math.inf if self.theta >= 0 else 2

    @property
    def tau(self) -> float:
        x = abs(self.theta)
        if x < 0.5:  # the closed form cancels near 0
            k = np.arange(2, 16, 2)
            terms = scipy.special.bernoulli(14)[k] / scipy.special.factorial(k + 1)
            size = 4 * np.sum(terms * x ** (k - 1))
        else:
            rest = -math.expm1(-x)
            debye = math.pi**2 / 6 + x * math.log(rest) - scipy.special.spence(rest)
            size = 1 + 4 * (debye / x - 1) / x
        return math.copysign(size, self.theta)

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        tau = checks.number(tau, "the tau of Frank", Range(-1, 1, "neither"))
        return super().from_tau(tau) if tau else cls(0)

    @property
    def _is_independent(self) -> bool:
        return abs(self.theta) < 1e-30

    def _pair_cdf(self, low: Probability, high: Probability) -> Array:
        return _cdf(self.theta, low, high)

    def _shortfall(self, low: Probability, high: Probability) -> Array:
        return self._below_and_above(low, high)

    def _upper_corner(self, low: Probability, high: Probability) -> Array:
        return _cdf(self.theta, high.complement(), low.complement())

    # Reflecting both lives leaves the copula as it is; reflecting one changes the sign of θ.

    def _both_above(self, u: Probability, v: Probability) -> Array:
        return self._both_below(u.complement(), v.complement())

    def _below_and_above(self, u: Probability, v: Probability) -> Array:
        low, high = ordered(u, v.complement())
        return np.where(high.q == 0, low.p, np.fmin(_cdf(-self.theta, low, high), low.p))

    def _conditional_cdf(self, u: Probability, v: Probability) -> Probability:
        size = abs(self.theta)
        distance = (u if self.theta > 0 else u.complement()).minus(v)
        odds = np.exp(size * distance) * np.expm1(-size * v.q) / np.expm1(-size * v.p)
        return Probability(1 / (1 + odds), 1 / (1 + 1 / odds))

    def _log_odds(self, u: Probability) -> Array:
        """log(e^(θu) − 1)."""
        return np.asarray(self.theta * u.p + np.log(-np.expm1(-self.theta * u.p)))

    def _log_generator_slope(self, u: Probability) -> Array:
        return math.log(self.theta) - self._log_odds(u)

    def _log_inverse_derivative(self, c: Probability, order: int) -> Array:
        return log_polynomial(odds_polynomial(order, 0.0) / self.theta, self._log_odds(c))

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        if len(margins) > 2:
            return super()._log_density(margins)
        size = abs(self.theta)
        low, high = ordered(margins[0], margins[1] if self.theta > 0 else margins[1].complement())
        peak = math.log(size / -math.expm1(-size))
        return np.asarray(peak - size * high.minus(low) - 2 * _log_spread(size, low, high))

    def _both_alive_derivatives(self, first: Array, second: Array) -> Derivatives | None:
        # Outside this range the formulas below lose their digits.
        if not 0.01 < abs(self.theta) < 12:
            return None
        theta = self.theta
        # C = −ln(1 + z)/θ, and w = ln|z| is a sum of one term for each life and one for θ alone.
        (a, a1, a2), (b, b1, b2) = (_factor(theta * np.exp(-h)) for h in (first, second))
        g, g1, g2 = _factor(theta)
        z = a * b / g
        log, share = np.log1p(z), z / (1 + z)
        slope = share / log
        w = np.array([-first * a1, -second * b1, (a1 + b1 - g1) / theta])
        hessian = (slope * (1 - share - slope) * w)[:, None] * w
        for life, (cumulative_hazard, bend) in enumerate([(first, a1 + a2), (second, b1 + b2)]):
            weighted = slope * cumulative_hazard * bend
            hessian[life, life] += weighted * cumulative_hazard
            hessian[life, 2] = hessian[2, life] = hessian[life, 2] - weighted / theta
        hessian[2, 2] += (slope * (a2 + b2 - g2) + 1) / theta**2
        gradient = slope * w
        gradient[2] -= 1 / theta
        return np.log(np.abs(log)) - math.log(abs(theta)), gradient, hessian

    def _decimal_generator(self, u: Decimal, rest: Decimal) -> Decimal:
        theta = Decimal(self.theta)
        whole = high_precision.expm1(-theta)
        short = (-theta * u).exp() * high_precision.expm1(-theta * rest) / whole
        return -high_precision.log(high_precision.expm1(-theta * u) / whole, short)

    def _decimal_inverse(self, t: Decimal) -> Decimal:
        theta = Decimal(self.theta)
        inner = (-theta - t).exp() - high_precision.expm1(-t)
        return -high_precision.log(inner, -high_precision.expm1(-theta) * (-t).exp()) / theta

    def _fast_cdf(self) -> FastCdf | None:
        if not 1e-6 < abs(theta := self.theta) <= 8:
            return None
        rounding_error = ROUNDING + 2e-16 * math.expm1(theta) / theta
        return from_formulas(_transform, _combine, (theta, 1 / math.expm1(-theta)), rounding_error)

    def _fast_orthant(self, above: bool) -> FastCdf:
        """Reflecting both lives leaves this copula unchanged, so one formula serves both sides."""
        return super()._fast_orthant(False)

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        # The logarithmic frailty is geometric, with a probability of success of exp(−θU).
        size = abs(self.theta)
        t, log_inner = discrete_frailty_draws(-size * random.random((n, 1)), dim, random)
        if size < 1:
            draws = np.log1p(math.expm1(-size) * np.exp(-t)) / -size
        else:
            draws = np.logaddexp(log_inner, -size - t) / -size
        if self.theta < 0:
            draws[:, 1] = 1 - draws[:, 1]
        return np.asarray(np.clip(draws, 0.0, 1.0))


def _log_spread(theta: float, low: Probability, high: Probability) -> Array:
    """θ·(low − C) for θ > 0, as a sum of positive terms that cannot both underflow."""
    far = np.exp(-theta * high.minus(low)) * np.expm1(-theta * high.q)
    return np.asarray(np.log((np.expm1(-theta * high.p) + far) / math.expm1(-theta)))


def _cdf(theta: float, low: Probability, high: Probability) -> Array:
    size = abs(theta)
    share = np.expm1(-size * high.p) / math.expm1(-size)
    inner = np.expm1(-size * low.p) * share
    if theta > 0:
        both = np.log1p(inner) / -size
        both = recompute_where(
            both, inner < -0.99, lambda a, b: a.p - _log_spread(size, a, b) / size, low, high
        )
        lift = 0.0
    else:
        lift = size * (low.p - high.q)
        both = np.logaddexp(0, np.log(-inner) + lift) / size
    # Here θ·low is too small for a float to hold in full, so the formula's limit is used.
    return recompute_where(both, size * low.p < 1e-100, _near_zero, low, share, lift)


def _factor(x: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """g = e⁻ˣ − 1, and then x·f′(x) and x²·f″(x), where f = ln|g|."""
    value = np.expm1(-x)
    first = -x * (1 + value) / value
    return value, first, -first * (x + first)


def _near_zero(low: Probability, share: Array, lift: Array) -> Array:
    return np.asarray(low.p * share * np.exp(lift))


def _transform(constants: Constants, u: Array) -> Array:
    """e^(−θu) − 1."""
    theta, _ = constants
    return expm1(u * -theta)


def _combine(constants: Constants, a: Array, b: Array) -> Array:
    """C = −ln(1 + ab·scale) / θ, where the scale is 1 / (e^−θ − 1)."""
    theta, scale = constants
    return log1p(a * b * scale) * (-1 / theta)
