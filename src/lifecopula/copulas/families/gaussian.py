"""The Gaussian family."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import ClassVar, Self

import numpy as np
import scipy

from ...numerics.arrays import for_rows
from ...numerics.elementwise import exp
from ...numerics.formulas import Constants, sum_over_nodes
from ...numerics.probability import Probability, recompute_where
from ...numerics.quadrature import integrate
from ...numerics.scores import ScoreTable
from ...support import checks
from ...support.checks import Array, Numbers, Range
from ..base import Copula, Side, Sides, TailDependence, within_bounds
from ..fast_cdf import FastCdf, Transformed
from ..registry import register

_FAR = 38.5  # the normal score beyond which a tail underflows
_POINTS_AT_ONCE = 2048


@register("gaussian")
class Gaussian(Copula):
    """The Gaussian copula, which has no tail dependence.

    Parameters
    ----------
    rho : float
        The correlation of every pair of lives, strictly between −1 and 1. Below 0 it joins only two
        lives.

    Notes
    -----
    C(u) is the multivariate normal distribution function at the normal scores Φ⁻¹(uᵢ). Kendall's
    tau is (2/π)·arcsin ρ.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.Gaussian(0.5).tau, 4)
    0.3333
    """

    parameters: ClassVar = {"rho": Range(-1, 1, "neither")}
    rho: float
    _is_precise = _is_exchangeable = True

    def __init__(self, rho: float) -> None:
        super().__init__(rho)

    @property
    def max_lives(self) -> float:
        return math.inf if self.rho >= 0 else 2

    @property
    def tau(self) -> float:
        return 2 / math.pi * math.asin(self.rho)

    @property
    def spearman(self) -> float:
        return 6 / math.pi * math.asin(self.rho / 2)

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        tau = checks.number(tau, "the tau of Gaussian", Range(-1, 1, "neither"))
        return cls(math.sin(math.pi / 2 * tau))

    @property
    def _is_independent(self) -> bool:
        return self.rho == 0

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        return _normal_orthant(list(sides.values()), self.rho)

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        rho = self.rho
        spread = math.sqrt((1 - rho) * (1 + rho))
        moved = []
        for side in sides.values():
            score = _score(side.u)
            score = np.where(np.isinf(score), score, (score - rho * _score(at)) / spread)
            margin = Probability(scipy.special.ndtr(score), scipy.special.ndtr(-score))
            moved.append(Side(margin, side.above))
        return _normal_orthant(moved, rho / (1 + rho))

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        rho, lives = self.rho, len(margins)
        scores = np.array(np.broadcast_arrays(*map(_score, margins)))
        mean = scores.mean(axis=0)
        common = 1 + (lives - 1) * rho
        quadratic = ((scores - mean) ** 2).sum(axis=0) * rho / (1 - rho)
        quadratic -= lives * mean**2 * (lives - 1) * rho / common
        return np.asarray(-(quadratic + (lives - 1) * math.log1p(-rho) + math.log(common)) / 2)

    def _fast_orthant(self, above: bool) -> FastCdf:
        """uv plus the integral of ∂Φ_ρ/∂ρ from 0, by one Gauss rule in the angle arcsin ρ."""
        if abs(self.rho) > 0.9:
            return super()._fast_orthant(above)
        x, weights = scipy.special.roots_legendre(6 + 2 * math.ceil(9 * self.rho**2))
        angle = math.asin(self.rho)
        sines, weights = np.sin(angle * (x + 1) / 2), weights * angle / (4 * math.pi)
        squeeze = 1 / (1 - sines * sines)
        nodes = np.column_stack([sines * squeeze, squeeze / 2, weights, np.zeros_like(sines)])

        def combine(first: Transformed, second: Transformed) -> Array:
            (u, h), (v, k) = first, second
            return sum_over_nodes(_plackett_term, nodes, h, k, start=u * v)

        return FastCdf(lambda p: (p, _score_table()(p)), combine, 1e-14)

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        normals = random.standard_normal((n, dim))
        mean = normals.mean(axis=1, keepdims=True)
        scores = math.sqrt(1 - self.rho) * (normals - mean)
        return np.asarray(scipy.special.ndtr(scores + math.sqrt(1 + (dim - 1) * self.rho) * mean))


def _plackett_term(constants: Constants, h: Array, k: Array) -> Array:
    on_product, on_squares, weight, _ = constants
    return exp(h * k * on_product - (h * h + k * k) * on_squares) * weight


@functools.cache
def _score_table() -> ScoreTable:
    return ScoreTable(_score)


def _score(u: Probability) -> Array:
    """The normal score Φ⁻¹(u), taken from whichever tail is more exact."""
    return np.asarray(np.copysign(scipy.special.ndtri(np.minimum(u.p, u.q)), u.p - u.q))


def _normal_orthant(sides: Sequence[Side], rho: float) -> Array:
    if len(sides) == 1:
        return sides[0].probability
    # Reflecting a life turns "above" into "below" and flips the sign of its correlations.
    margins = [side.u.complement() if side.above else side.u for side in sides]
    signs = [-1.0 if side.above else 1.0 for side in sides]
    if len(sides) == 2:
        value = _bivariate(margins[0], margins[1], rho * signs[0] * signs[1])
    else:
        scores = np.broadcast_arrays(*(np.clip(_score(m), -_FAR, _FAR) for m in margins))
        integral = functools.partial(_one_factor, rho, signs)
        value = _in_batches(integral, *map(np.ravel, scores)).reshape(scores[0].shape)
    return within_bounds(value, dict(enumerate(sides)))


def _in_batches(formula: Callable[..., Array], *columns: Array) -> Array:
    """Apply a formula to some points at a time, to limit the memory that its nodes take."""
    starts = range(0, len(columns[0]), _POINTS_AT_ONCE)
    parts = [formula(*(column[k : k + _POINTS_AT_ONCE] for column in columns)) for k in starts]
    return np.concatenate([np.empty(0), *parts])


def _bivariate(u: Probability, v: Probability, rho: float) -> Array:
    """The bivariate normal cdf, by Owen's T function.

    Where that loses its digits by cancellation, Plackett's integral is used, which is positive.
    """
    h, k = (np.where(x == 0, 1e-150, x) for x in (_score(u), _score(v)))
    spread = math.sqrt((1 - rho) * (1 + rho))
    sign = math.copysign(1.0, rho)

    def owen(a: Array, b: Array) -> Array:
        slope = ((b - sign * a) + (sign - rho) * a) / (a * spread)
        return np.asarray(scipy.special.owens_t(a, slope))

    opposed = np.where(h < 0, u.p - v.q, v.p - u.q)
    value = np.where((h < 0) == (k < 0), u.p + v.p, opposed) / 2 - owen(h, k) - owen(k, h)
    largest_term = np.maximum(np.minimum(u.p, u.q), np.minimum(v.p, v.q))
    cancelled = (value < 1e-3 * largest_term) & np.isfinite(h) & np.isfinite(k)

    def by_integral(u: Probability, v: Probability, h: Array, k: Array) -> Array:
        start = u.p * v.p if rho > 0 else np.maximum(u.minus(v.complement()), 0.0)
        return _in_batches(functools.partial(_plackett, rho), start, h, k)

    return recompute_where(value, cancelled, by_integral, u, v, h, k)


def _plackett(rho: float, start: Array, h: Array, k: Array) -> Array:
    """`start` (the value at ρ = 0 or −1) plus the integral of ∂Φ_ρ/∂ρ from there."""
    k = k if rho > 0 else -k
    cross = h * k
    square = (h - k) ** 2

    def density(angle: Array, rows: Array | None) -> Array:
        index = slice(None) if rows is None else rows
        exponent = square[index] / (2 * np.sin(angle) ** 2) + cross[index] / (1 + np.cos(angle))
        return np.asarray(np.exp(-exponent) / (2 * math.pi))

    ends = (math.acos(rho), math.pi / 2) if rho > 0 else (0.0, math.acos(-rho))
    edges = np.linspace(*ends, 2)[:, None]
    return np.asarray(start + integrate(density, edges, len(h), order=24, tolerance=1e-10))


def _one_factor(rho: float, signs: Sequence[float], *scores: Array) -> Array:
    """An orthant of three or more lives, as an integral over their common normal factor.

    Given that factor, the lives are independent.
    """
    loading, spread = math.sqrt(rho), math.sqrt(1 - rho)

    def density(z: Array, rows: Array | None) -> Array:
        value = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        for sign, score in zip(signs, scores, strict=True):
            at = score if rows is None else for_rows(score, rows)
            value = value * scipy.special.ndtr((at - sign * loading * z) / spread)
        return np.asarray(value)

    steps = [sign * score / loading for sign, score in zip(signs, scores, strict=True)]
    fixed = [np.full(len(scores[0]), z) for z in (-_FAR, -8, -3, 0.5, 3, 8, _FAR)]
    edges = np.sort(np.clip(fixed + (steps if rho > 0.9 else []), -_FAR, _FAR), axis=0)
    return integrate(density, edges, len(scores[0]), order=24, tolerance=1e-10)
