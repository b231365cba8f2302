"""The BB1 family."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import ClassVar

import numpy as np

from ...numerics.elementwise import exp, expm1, log, log1p
from ...numerics.formulas import Constants
from ...numerics.probability import Probability
from ...support.checks import POSITIVE, Array, Range
from ..base import Copula, TailDependence
from ..fast_cdf import LARGEST_POWER, FastCdf, from_formulas
from ..frailty import FrailtyCopula, log_gamma_draws, log_polynomial
from ..registry import register
from .clayton import Clayton
from .gumbel import log_norm_ratio, log_stable_draws, root_polynomial


@register("bb1")
class BB1(FrailtyCopula):
    """The BB1 copula, in which each tail has its own dependence.

    Parameters
    ----------
    theta : float
        Above 0. As it nears 0, the copula becomes Gumbel's.
    delta : float
        At least 1. At 1 the copula is Clayton's.

    Notes
    -----
    C(u) = (1 + (Σ (uᵢ^−θ − 1)^δ)^(1/δ))^(−1/θ), and Kendall's tau is 1 − 2 / (δ·(θ + 2)).

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.BB1(theta=0.5, delta=1.2).tau, 4)
    0.3333
    """

    parameters: ClassVar = {"theta": POSITIVE, "delta": Range(1)}
    delta: float

    def __init__(self, theta: float, delta: float) -> None:
        Copula.__init__(self, theta, delta)
        self._clayton = Clayton(self.theta)

    @property
    def tau(self) -> float:
        return (self.delta * self.theta + 2 * (self.delta - 1)) / (self.delta * (self.theta + 2))

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(2 ** (-1 / (self.theta * self.delta)), 2 - 2 ** (1 / self.delta))

    @property
    def _simplest(self) -> Copula:
        return self._clayton._simplest if self.delta == 1 else self

    def _rest(self, u: Probability) -> Array:
        """1 − u^θ."""
        return np.asarray(-np.expm1(self.theta * u.log()))

    def _log_excess(self, u: Probability) -> Array:
        """log(u^−θ − 1), which cannot overflow."""
        return np.asarray(np.log(self._rest(u)) - self.theta * u.log())

    def _growth(self, u: Probability, v: Probability) -> Array:
        """log(E(C(u, v)) / E(u)), where E(x) is the excess x^−θ − 1."""
        power = self.delta * (self._log_excess(v) - self._log_excess(u))
        return np.asarray(np.logaddexp(0, power) / self.delta)

    def _log_ratio(self, u: Probability, v: Probability) -> Array:
        """log(C / u)."""
        growth = self._growth(u, v)
        log_rise = np.log(self._rest(u)) + growth + np.log(-np.expm1(-growth))
        return np.asarray(np.logaddexp(0, log_rise) / -self.theta)

    def _pair_cdf(self, low: Probability, high: Probability) -> Array:
        return np.asarray(low.p * np.exp(self._log_ratio(low, high)))

    def _shortfall(self, low: Probability, high: Probability) -> Array:
        return np.asarray(-low.p * np.expm1(self._log_ratio(low, high)))

    def _upper_corner(self, low: Probability, high: Probability) -> Array:
        """Clayton's upper corner, plus the excess of C over Clayton's. Both are positive."""
        clayton = self._clayton._associate(low, high)
        shrink = log_norm_ratio(np.exp(self._log_excess(high) - self._log_excess(low)), self.delta)
        gain = np.expm1(np.log1p(self._rest(clayton) * np.expm1(shrink)) / -self.theta)
        return np.asarray(self._clayton._upper_corner(low, high) + clayton.p * gain)

    def _conditional_cdf(self, u: Probability, v: Probability) -> Probability:
        u = u.inside()
        cumulative_hazard = (self.delta - 1) * self._growth(u, v) - (
            self.theta + 1
        ) * self._log_ratio(u, v)
        return Probability.of_survival(cumulative_hazard)

    def _log_generator_slope(self, u: Probability) -> Array:
        own = (self.delta - 1) * self._log_excess(u) - (self.theta + 1) * u.log()
        return own + math.log(self.theta * self.delta)

    def _log_inverse_derivative(self, c: Probability, order: int) -> Array:
        rising = np.cumprod([1.0, *(1 + self.theta * np.arange(order))])
        terms = log_polynomial(
            root_polynomial(order, self.delta) * rising, np.log(self._rest(c) / self.theta)
        )
        return np.asarray(c.log() + terms - order * self.delta * self._log_excess(c))

    def _decimal_generator(self, u: Decimal, rest: Decimal) -> Decimal:
        return (Decimal(self.delta) * self._clayton._decimal_generator(u, rest).ln()).exp()

    def _decimal_inverse(self, t: Decimal) -> Decimal:
        return self._clayton._decimal_inverse((t.ln() / Decimal(self.delta)).exp())

    def _fast_cdf(self) -> FastCdf | None:
        if self.theta <= 1e-3 or max(self.theta, 2) * self.delta > LARGEST_POWER:
            return None
        return from_formulas(_transform, _combine, (self.theta, self.delta))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        # The frailty is positive stable, scaled by a power of a gamma variable.
        log_frailty = log_gamma_draws(1 / self.theta, n, random)
        log_frailty += log_stable_draws(1 / self.delta, n, random)
        log_excess = np.log(random.standard_exponential((n, dim))) / self.delta - log_frailty
        return np.asarray(np.exp(-np.logaddexp(0, log_excess) / self.theta))


def _transform(constants: Constants, u: Array) -> Array:
    """The generator, (u^−θ − 1)^δ."""
    theta, delta = constants
    return exp(log(expm1(log(u) * -theta)) * delta)


def _combine(constants: Constants, a: Array, b: Array) -> Array:
    """C = (1 + (a + b)^(1/δ))^(−1/θ)."""
    theta, delta = constants
    return exp(log1p(exp(log(a + b) * (1 / delta))) * (-1 / theta))
