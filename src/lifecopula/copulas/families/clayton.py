"""The Clayton family."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any, ClassVar, Self

import numpy as np

from ...numerics.chance import Chance, patch
from ...support import checks
from ...support.checks import Array, Range
from .. import long_digits
from ..base import TailDependence
from ..frailty import FrailtyCopula, log_gamma_draws
from ..registry import register


@register("clayton")
class Clayton(FrailtyCopula):
    """C(u) = (Σ uᵢ^−θ − d + 1)^(−1/θ), θ ≥ 0, with τ = θ / (θ + 2). θ = 0 is independence.

    Dependence is strongest in the lower tail: with `on="cdf"`, among early deaths.
    """

    parameters: ClassVar = {"theta": Range(0)}

    @property
    def tau(self) -> float:
        return self.theta / (self.theta + 2)

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0 if self._is_independent else 2 ** (-1 / self.theta), 0.0)

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        tau = checks.number(tau, "the tau of Clayton", Range(0, 1, "low"))
        return cls(2 * tau / (1 - tau))

    @property
    def _is_independent(self) -> bool:
        return self.theta < 1e-30

    def _log_ratio(self, low: Chance, high: Chance) -> Array:
        """log(C / low), in which no power can overflow."""
        theta = self.theta
        excess = np.exp(theta * np.log(low.p / high.p)) * np.expm1(theta * high.log())
        return np.asarray(np.log1p(-excess) / -theta)

    def _compiled(self, fast: Any, sides: int, *columns: Array) -> Array | None:
        return fast.clayton(self.theta, sides, *columns) if 1e-6 < self.theta < 500 else None

    def _pair(self, low: Chance, high: Chance) -> Array:
        return np.asarray(low.p * np.exp(self._log_ratio(low, high)))

    def _gap(self, low: Chance, high: Chance) -> Array:
        return np.asarray(-low.p * np.expm1(self._log_ratio(low, high)))

    def _corner(self, low: Chance, high: Chance) -> Array:
        theta = self.theta
        product = np.expm1(theta * low.log()) * np.expm1(theta * high.log())
        both = low.q * high.q + low.p * high.p * np.expm1(np.log1p(-product) / -theta)
        return patch(both, product > 0.5, lambda a, b: b.q - self._gap(a, b), low, high)

    def _given(self, u: Chance, v: Chance) -> Chance:
        theta, log_v = self.theta, v.log()
        log_excess = theta * (u.log() - log_v) + np.log(-np.expm1(theta * log_v))
        return Chance.surviving((1 + 1 / theta) * np.logaddexp(0, log_excess))

    def _log_slope(self, u: Chance) -> Array:
        return -(self.theta + 1) * u.log()

    def _log_derivative(self, c: Chance, order: int) -> Array:
        constant = sum(math.log1p(j * self.theta) for j in range(order))
        return (1 + order * self.theta) * c.log() + constant

    def _long_generator(self, u: Decimal, rest: Decimal) -> Decimal:
        return long_digits.expm1(-Decimal(self.theta) * long_digits.log(u, rest))

    def _long_inverse(self, t: Decimal) -> Decimal:
        return (-long_digits.log1p(t) / Decimal(self.theta)).exp()

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        log_frailty = log_gamma_draws(1 / self.theta, n, random)
        log_t = np.log(random.standard_exponential((n, dim))) - log_frailty
        return np.asarray(np.exp(-np.logaddexp(0, log_t) / self.theta))
