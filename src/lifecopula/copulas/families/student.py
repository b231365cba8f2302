"""The Student t family, for any real degrees of freedom ν."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import scipy

from ...numerics.probability import Probability, recompute_where
from ...numerics.scores import ScoreTable
from ...support.checks import POSITIVE, Array, Numbers, Range
from ..base import Copula, Derivatives, Sides, TailDependence, within_bounds
from ..fast_cdf import FastCdf, Transformed
from ..registry import register
from ..student_integral import student_integral

# Scores are cached only for arrays up to this size.
_REMEMBERED = 30_000
# If the log of a score is above this, both scores are scaled down together.
_LARGEST_LOG = 200.0
# Up to this total of cumulative hazards, the fast cdf has enough digits for a fit.
_GREATEST_HAZARD = 10.0


@register("student-t")
class StudentT(Copula):
    """Student's t copula of two lives, which has equal dependence in both tails.

    Parameters
    ----------
    rho : float
        The correlation, strictly between −1 and 1.
    df : float
        The degrees of freedom, above 0. As they grow, the copula becomes the Gaussian. A fit looks
        from 1 to 100.

    Notes
    -----
    C(u, v) is the bivariate t distribution function at the t quantiles of u and v. Kendall's tau is
    (2/π)·arcsin ρ. The tails are dependent even at ρ = 0.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.StudentT(rho=0.5, df=4).tail_dependence.upper, 4)
    0.2532
    """

    parameters: ClassVar = {"rho": Range(-1, 1, "neither"), "df": POSITIVE}
    _search_ranges: ClassVar = {"df": Range(1, 100)}
    rho: float
    df: float
    _is_precise = _is_exchangeable = True

    def __init__(self, rho: float, df: float) -> None:
        super().__init__(rho, df)

    @property
    def tau(self) -> float:
        return 2 / math.pi * math.asin(self.rho)

    @property
    def tail_dependence(self) -> TailDependence:
        reach = math.sqrt((self.df + 1) * (1 - self.rho) / (1 + self.rho))
        return TailDependence(*[2 * float(scipy.special.stdtr(self.df + 1, -reach))] * 2)

    def _score(self, u: Probability) -> tuple[Array, Array]:
        """The sign of T⁻¹(u), and the log of its size over √ν: a small ν overflows the score."""
        tail = np.asarray(np.maximum(2 * np.minimum(u.p, u.q), 1e-305))
        invert = _remembered_log_size if tail.size <= _REMEMBERED else _log_size
        return np.sign(u.p - u.q), invert(self.df, tail.tobytes()).reshape(tail.shape)

    def _scaled(self, u: Probability, v: Probability) -> tuple[Array, Array, Array]:
        """Both scores over √ν·e^shift, and that shift."""
        (sign_h, log_h), (sign_k, log_k) = self._score(u), self._score(v)
        shift = np.maximum(np.maximum(log_h, log_k) - _LARGEST_LOG, 0.0)
        return sign_h * np.exp(log_h - shift), sign_k * np.exp(log_k - shift), shift

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        if len(sides) == 1:
            return next(iter(sides.values())).probability
        # Reflecting a life turns "above" into "below" and flips the sign of ρ.
        u, v = (side.u.complement() if side.above else side.u for side in sides.values())
        rho = self.rho if sides[0].above == sides[1].above else -self.rho
        h, k, shift = self._scaled(u, v)
        added = student_integral(self.df, math.atanh(rho), (h + k) ** 2, (h - k) ** 2)
        rise = added * np.exp(-self.df * shift)
        return within_bounds(np.maximum(u.minus(v.complement()), 0.0) + rise, sides)

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        (side,) = sides.values()
        h, k, shift = self._scaled(at, side.u)
        spread = np.sqrt((np.exp(-2 * shift) + h * h) * (1 - self.rho**2) / (self.df + 1))
        score = (k - self.rho * h) / spread
        value = scipy.special.stdtr(self.df + 1, -score if side.above else score)
        return np.where((side.u.p == 0) | (side.u.q == 0), side.probability, value)

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        rho, half = self.rho, self.df / 2
        h, k, shift = self._scaled(*margins)
        form = (h + k) ** 2 / (2 + 2 * rho) + (h - k) ** 2 / (2 - 2 * rho)
        own = sum(np.logaddexp(0, 2 * self._score(margin)[1]) for margin in margins)
        level = math.log(half / math.pi) + 2 * scipy.special.betaln(half, 0.5)
        joint = (half + 1) * (np.log1p(form) + 2 * shift)
        return np.asarray(level - math.log1p(-rho * rho) / 2 - joint + (half + 0.5) * own)

    def _fast_orthant(self, above: bool) -> FastCdf:
        """The same integral, with a table in place of the slow inverse of Student's cdf."""
        if self.df < 1:
            return super()._fast_orthant(above)

        def transform(p: Array) -> Transformed:
            return p, np.sinh(_score_table(self.df)(p))

        def combine(first: Transformed, second: Transformed) -> Array:
            return _fast_cdf(self.rho, self.df, *first, *second)

        return FastCdf(transform, combine, 3e-13)

    def _both_alive_derivatives(self, first: Array, second: Array) -> Derivatives | None:
        """Those in u, v and ρ have closed forms, so only ν needs finite differences."""
        hazards = np.array([first, second])
        if self.df < 1 or not hazards.sum(axis=0).max(initial=0.0) < _GREATEST_HAZARD:
            return None
        alive, step = Probability.of_survival(hazards), 1e-3 * self.df
        # A relative change in a cumulative hazard H moves survival S by −H·S, and bends it by H²·S.
        moves = np.concatenate([-hazards * alive.p, np.ones((1, len(first)))])

        def cdf_and_scores(df: float) -> tuple[Array, Array, Array]:
            h, k = np.sinh(_score_table(df)(alive.p))
            return _fast_cdf(self.rho, df, alive.p[0], h, alive.p[1], k), h, k

        (lower, *_), (value, h, k), (higher, *moved) = (
            cdf_and_scores(self.df + sign * step) for sign in (-1, 0, 1)
        )
        slopes = _cdf_slopes(self.rho, self.df, h, k) * moves / value
        hessian = np.empty((4, 4, len(value)))
        bends = _cdf_bends(self.rho, self.df, h, k) * moves * moves[:, None] / value
        hessian[:3, :3] = bends - slopes * slopes[:, None]
        hessian[[0, 1], [0, 1]] -= hazards * slopes[:2]
        moved_slopes = _cdf_slopes(self.rho, self.df + step, *moved) * moves / higher
        hessian[3, :3] = hessian[:3, 3] = (moved_slopes - slopes) / step
        hessian[3, 3] = np.log(higher / value * (lower / value)) / step**2
        gradient = np.concatenate([slopes, [np.log(higher / lower) / (2 * step)]])
        return np.log(value), gradient, hessian

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        normals = random.standard_normal((n, 2))
        normals[:, 1] = self.rho * normals[:, 0] + math.sqrt(1 - self.rho**2) * normals[:, 1]
        spread = np.sqrt(random.chisquare(self.df, (n, 1)) / self.df)
        return np.asarray(scipy.special.stdtr(self.df, normals / spread))


def _log_size(df: float, tails: bytes) -> Array:
    """log(|score| / √ν) for two-sided tail probabilities, given as bytes for the cache."""
    half, tail = df / 2, np.frombuffer(tails)
    power_law = -(np.log(tail * half) + scipy.special.betaln(half, 0.5)) / df

    def exactly(tail: Array) -> Array:
        x = scipy.special.betaincinv(half, 0.5, tail)
        near = functools.partial(scipy.special.betainccinv, 0.5, half)
        return np.asarray(np.log(recompute_where(1 - x, x > 0.99, near, tail) / x) / 2)

    return recompute_where(power_law, power_law < 18, exactly, tail)


# A fit's finite differences ask for the same scores many times, so they are cached.
_remembered_log_size = functools.lru_cache(24)(_log_size)


@functools.lru_cache(16)
def _score_table(df: float) -> ScoreTable:
    """arsinh(score / √ν), which is smooth even where the score grows as a power."""
    return ScoreTable(
        lambda u: np.arcsinh(np.exp(_log_size(df, (2 * u.q).tobytes()))).reshape(u.q.shape)
    )


def _fast_cdf(rho: float, df: float, u: Array, h: Array, v: Array, k: Array) -> Array:
    """The cdf from both scores over √ν, accurate only in absolute terms."""
    rise = student_integral(df, math.atanh(rho), (h + k) ** 2, (h - k) ** 2, tails=False)
    return np.asarray(np.maximum(u + v - 1, 0.0) + rise)


def _cdf_slopes(rho: float, df: float, h: Array, k: Array) -> Array:
    """The cdf's derivatives in u, v and ρ, from both scores over √ν."""
    spread = 1 - rho * rho
    given = [
        scipy.special.stdtr(df + 1, (b - rho * a) * np.sqrt((df + 1) / (spread * (1 + a * a))))
        for a, b in [(h, k), (k, h)]
    ]
    form = (h * h - 2 * rho * h * k + k * k) / spread
    return np.array([*given, (1 + form) ** (-df / 2) / (2 * math.pi * math.sqrt(spread))])


def _cdf_bends(rho: float, df: float, h: Array, k: Array) -> Array:
    """The cdf's second derivatives in u, v and ρ. Each is a multiple of the scores' density."""
    spread = 1 - rho * rho
    form = (h * h - 2 * rho * h * k + k * k) / spread
    density = df * (1 + form) ** (-df / 2 - 1) / (2 * math.pi * math.sqrt(spread))
    # These are the rates at which the two scores move with u and with v.
    per_u, per_v = (scipy.special.beta(df / 2, 0.5) * (1 + x * x) ** (df / 2 + 0.5) for x in (h, k))
    u_rho, v_rho = per_u * (rho * k - h) / spread, per_v * (rho * h - k) / spread
    rho_rho = (rho * (1 + form) / df + h * k - rho * form) / spread
    bends = [
        [-(rho + h * k) * per_u**2 / (1 + h * h), per_u * per_v, u_rho],
        [per_u * per_v, -(rho + h * k) * per_v**2 / (1 + k * k), v_rho],
        [u_rho, v_rho, rho_rho],
    ]
    return np.asarray(np.array(bends) * density)
