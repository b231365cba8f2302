"""The Clayton family."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import ClassVar, Self

import numpy as np

from ...numerics.acceleration import kernel, simd
from ...numerics.chance import Chance, patch
from ...numerics.elementwise import expm1, log1p
from ...support import checks
from ...support.checks import Array, Range
from .. import long_digits
from ..base import Copula, TailDependence
from ..frailty import TILE, FrailtyCopula, log_gamma_draws
from ..quick import LARGEST_POWER, Quick, exp_by_y, logarithm, separable
from ..registry import register
from .frechet import Countermonotone


@register("clayton")
class Clayton(FrailtyCopula):
    """C(u) = (Σ uᵢ^−θ − d + 1)^(−1/θ), with τ = θ / (θ + 2). θ = 0 is independence.

    Dependence is strongest in the lower tail: with `on="cdf"`, among early deaths. For two lives
    θ may go down to −1, and C is then 0 wherever the sum is negative.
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
    def _core(self) -> Copula:
        return Countermonotone() if self.theta == -1 else super()._core

    def _log_ratio(self, low: Chance, high: Chance) -> Array:
        """log(C / low), in which no power can overflow."""
        theta = self.theta
        excess = np.exp(theta * np.log(low.p / high.p)) * np.expm1(theta * high.log())
        return np.asarray(np.log1p(-np.minimum(excess, 1.0)) / -theta)

    def _compiled(self, sides: int, *columns: Array) -> Array | None:
        return _quadrant(self.theta, sides, *columns) if 1e-6 < self.theta < 500 else None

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
        if theta < 0:
            excess = np.minimum(np.exp(theta * (u.log() - log_v)) * np.expm1(theta * log_v), 1.0)
            return Chance.surviving((1 + 1 / theta) * np.log1p(-excess))
        log_excess = theta * (u.log() - log_v) + np.log(-np.expm1(theta * log_v))
        return Chance.surviving((1 + 1 / theta) * np.logaddexp(0, log_excess))

    def _log_slope(self, u: Chance) -> Array:
        return -(self.theta + 1) * u.log()

    def _log_derivative(self, c: Chance, order: int) -> Array:
        constant = sum(math.log1p(j * self.theta) for j in range(order))
        log_size = (1 + order * self.theta) * c.log() + constant
        return np.where(c.p == 0, -np.inf, log_size) if self.theta < 0 else log_size

    def _long_generator(self, u: Decimal, rest: Decimal) -> Decimal:
        return long_digits.expm1(-Decimal(self.theta) * long_digits.log(u, rest))

    def _long_inverse(self, t: Decimal) -> Decimal:
        return (-long_digits.log1p(t) / Decimal(self.theta)).exp()

    def _quick_cdf(self) -> Quick | None:
        return (
            separable(
                [logarithm, _generator_of_log], [_log_of_sum, exp_by_y], self.theta, -1 / self.theta
            )
            if 1e-6 < self.theta <= LARGEST_POWER
            else None
        )

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        if self.theta < 0:  # there is no frailty, but the conditional law inverts
            u, w = random.random((2, n))
            rest = u**-self.theta * np.expm1(-self.theta / (1 + self.theta) * np.log(w))
            return np.column_stack([u, np.exp(np.log1p(rest) / -self.theta)])
        log_frailty = log_gamma_draws(1 / self.theta, n, random)
        log_t = np.log(random.standard_exponential((n, dim))) - log_frailty
        return np.asarray(np.exp(-np.logaddexp(0, log_t) / self.theta))


@kernel
def _quadrant(theta: float, sides: int, u_p: Array, u_q: Array, v_p: Array, v_q: Array) -> Array:
    result, a, b, c = np.empty(len(u_p)), np.empty(TILE), np.empty(TILE), np.empty(TILE)
    corner = -0.5 / theta if sides == 3 else 1.0
    for start in range(0, len(result), TILE):
        tile = slice(start, start + TILE)
        up, uq, vp, vq, out = u_p[tile], u_q[tile], v_p[tile], v_q[tile], result[tile]
        simd.ordered_logs(up, uq, vp, vq, a, b)
        for i in range(len(up)):
            near_one = a[i] > corner
            power, less_one = simd.exp_and_expm1(theta * (a[i] if near_one else a[i] - b[i]))
            c[i] = less_one if near_one else power
        for i in range(len(up)):
            c[i] *= -simd.exp_and_expm1(theta * b[i])[1]
        for i in range(len(up)):
            c[i] = simd.log(1 + c[i], c[i]) * (-1 / theta)
        if sides != 3:
            simd.quadrant(up, uq, vp, vq, sides, c, out)
            continue
        for i in range(len(up)):
            near_one = a[i] > corner
            base = uq[i] * vq[i] if near_one else min(uq[i], vq[i])
            factor = up[i] * vp[i] if near_one else min(up[i], vp[i])
            out[i] = base + factor * simd.exp_and_expm1(c[i])[1]
    return result


def _generator_of_log(theta: float, power: float, a: Array, __: Array) -> Array:
    return expm1(a * -theta)


def _log_of_sum(theta: float, power: float, a: Array, b: Array) -> Array:
    return log1p(a + b)
