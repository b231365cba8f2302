"""Fitting a copula to complete data, through their ranks."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..copulas.base import Copula
from ..copulas.registry import family_named
from ..support import checks
from ..support.checks import Array, Seed
from ..support.errors import InputError, warn
from ..valuation.comparison import label
from . import ranks
from .family_space import FamilySpace
from .newton import Local, cautions, differences, maximise
from .results import Estimate, Family, Fit, ranking

METHODS = ("tau", "mle")


class CopulaFit(Fit):
    """The result of `fit_copula`: `copula`, and the data's own `tau` with `tau_stderr`.

    The copula links the columns' distribution functions, so for lifetimes it goes with
    `on="cdf"`.
    """

    def __init__(self, copula: Copula, estimate: Estimate, tau: float, tau_stderr: float) -> None:
        self.copula = checks.instance(copula, Copula, "copula", "a copula")
        self.estimate = checks.instance(estimate, Estimate, "estimate", "an Estimate")
        self.tau = checks.number(tau, "tau")
        self.tau_stderr = checks.number(tau_stderr, "tau_stderr")

    def _heading(self) -> str:
        return label(self.copula)

    def _details(self) -> list[str]:
        return [
            f"Kendall's tau {self.copula.tau:.4f}; in the data {self.tau:.4f} "
            f"(standard error {self.tau_stderr:.4f})"
        ]


class HypothesisTest(NamedTuple):
    """A test's statistic, and the chance of one as large if the hypothesis were true."""

    statistic: float
    pvalue: float


class _PseudoLikelihood:
    def __init__(self, space: FamilySpace, u: Array) -> None:
        self.space, self.u = space, u

    def terms(self, x: Array) -> Array:
        try:
            return np.asarray(self.space.copula(x).logpdf(self.u))
        except InputError:  # a parameter that is out of range for this many lives
            return np.full(len(self.u), -np.inf)

    def value(self, x: Array) -> float:
        return float(self.terms(x).sum())

    def local(self, x: Array) -> Local:
        steps = self.space.steps(x)
        return differences(lambda move: self.value(x + np.multiply(move, steps)), steps, True)

    def scores(self, x: Array) -> Array:
        moves = np.diag(self.space.steps(x))
        return np.array([(self.terms(x + m) - self.terms(x - m)) / (2 * m.sum()) for m in moves])

    def score_variance(self, x: Array) -> Array:
        """With the part that comes from using ranks (Genest, Ghoudi and Rivest, 1995)."""
        total = self.scores(x)
        for j, column in enumerate(self.u.T):
            step = 10 * self.space.step * np.minimum(column, 1 - column)
            move = np.outer(step, np.eye(self.u.shape[1])[j])
            up, down = (_PseudoLikelihood(self.space, self.u + m).scores(x) for m in (move, -move))
            order = np.argsort(column)
            tails = np.cumsum(((up - down) / (2 * step))[:, order[::-1]], axis=1)[:, ::-1]
            total = total + tails[:, np.searchsorted(column[order], column)] / len(column)
        return np.atleast_2d(np.cov(total) * len(self.u))


def _from_tau(family: type[Copula], tau: float, lives: int) -> Copula:
    try:
        copula = family.from_tau(tau) if family.parameters else family()
        copula._require_lives(lives)
    except InputError as error:
        sign = "negative, " if tau < 0 else ""
        raise InputError(
            f"the data's Kendall tau is {sign}{tau:.4g}, which {family.__name__} cannot have: "
            f"{error}"
        ) from None
    return copula


def _by_tau(family: type[Copula], u: Array, tau: float, spread: float) -> tuple[Copula, Estimate]:
    copula = _from_tau(family, tau, u.shape[1])
    values = {name: getattr(copula, name) for name in family.parameters}
    at_bound = np.array([values[n] in (r.low, r.high) for n, r in family.parameters.items()], bool)
    slopes = np.full(len(values), np.nan)
    if values and not at_bound.any():
        step = -np.copysign(1e-4 * min(1 - abs(tau), abs(tau) + 1e-3), tau)
        step = step if abs(step) < abs(tau) else -step  # stay on the same side of 0
        nearby = family.from_tau(tau + step)
        slopes = np.array([(getattr(nearby, name) - x) / step for name, x in values.items()])
    covariance = np.outer(slopes, slopes) * spread**2
    loglik = float(np.sum(copula.logpdf(u))) if family.has_density else None
    notes = cautions(list(values), at_bound, covariance, converged=True)
    return copula, Estimate(values, covariance, len(u), "inversion of tau", loglik, notes=notes)


def _by_likelihood(
    family: type[Copula], u: Array, tau: float, with_errors: bool = True
) -> tuple[Copula, Estimate]:
    space = FamilySpace(family)
    if tau < 0 and len(space.names) == 1:
        _from_tau(family, max(tau, -1e-3), u.shape[1])
    likelihood = _PseudoLikelihood(space, u)
    low = space.low
    with contextlib.suppress(InputError):
        if len(low) == 1 and space.copula(low).max_lives < u.shape[1]:
            low = np.array([next(iter(family.from_tau(1e-3)._arguments().values()))])
    with np.errstate(all="ignore"):
        best = maximise(likelihood, space.best_start(likelihood.value), low, space.high, 1e-7)
        covariance = best.covariance()
        if with_errors and space.names and np.isfinite(covariance).all():
            covariance = covariance @ likelihood.score_variance(best.x) @ covariance
    x = space.onto_bounds(best.x)
    notes = cautions(space.names, best.at_bound, covariance, best.converged)
    values = dict(zip(space.names, x, strict=True))
    method = "maximum pseudo-likelihood"
    estimate = Estimate(
        values, covariance, len(u), method, likelihood.value(x), best.converged, notes
    )
    return space.copula(x), estimate


def _ranked(pairs: ArrayLike) -> Array:
    u = ranks.pseudo_observations(ranks.checked_pairs(pairs))
    ranks.warn_if_ageing(u)
    return u


def _fit(family: type[Copula], u: Array, method: str, tau: float, spread: float) -> CopulaFit:
    if method == "tau":
        return CopulaFit(*_by_tau(family, u, tau, spread), tau, spread)
    try:
        return CopulaFit(*_by_likelihood(family, u, tau), tau, spread)
    except InputError:
        if tau < 0 and family.has_density and len(family.parameters) == 1:
            _from_tau(family, tau, u.shape[1])  # says it with the data's own tau
        raise


def fit_copula(pairs: ArrayLike, copula: Family, method: str = "tau") -> CopulaFit:
    """Fit a family to complete data (n × d), which are ranked first.

    `method="tau"` solves τ(θ) = the data's Kendall tau-b, averaged over pairs of columns.
    `method="mle"` maximises Σ log c(ranks / (n + 1)). Standard errors allow for the ranking.
    For censored lifetimes use `fit_couples`.
    """
    family, method = family_named(copula), checks.choice(method, "method", METHODS)
    u = _ranked(pairs)
    fit = _fit(family, u, method, ranks.mean_tau(u), ranks.tau_stderr(u))
    fit._warn()
    return fit


def rank_copulas(
    pairs: ArrayLike, copulas: Iterable[Family] | None = None, method: str = "mle"
) -> pd.DataFrame:
    """Fit `copulas` (by default, every family with a density) to complete data; best AIC first.

    Columns: `copula`, `loglik`, `aic`, `delta_aic`, `bic`, `tau`, `note` and `fit`. A family that
    does not suit the data comes last, without numbers and with the reason in `note`.
    """
    method = checks.choice(method, "method", METHODS)
    u = _ranked(pairs)
    tau, spread = ranks.mean_tau(u), ranks.tau_stderr(u)

    def fit(family: type[Copula]) -> CopulaFit:
        FamilySpace(family)  # refuses a family without a density, which has no AIC
        return _fit(family, u, method, tau, spread)

    return ranking(copulas, fit, lambda result: result.copula)


def goodness_of_fit(
    pairs: ArrayLike, copula: Family, method: str = "tau", n: int = 200, rng: Seed = None
) -> HypothesisTest:
    """A parametric bootstrap test that complete data come from this family.

    The statistic is Σ (Cₙ(uᵢ) − C_θ(uᵢ))², where Cₙ is the empirical copula. Each of the `n`
    simulated samples is given the data's pattern of ties, and fitted afresh.
    """
    family, method = family_named(copula), checks.choice(method, "method", METHODS)
    n, random = checks.whole(n, "n", 1, 1e6), checks.generator(rng)
    u = _ranked(pairs)

    def refit(sample: Array) -> Copula:
        tau = ranks.mean_tau(sample)
        if method == "tau":
            return _from_tau(family, tau, u.shape[1])
        return _by_likelihood(family, sample, tau, with_errors=False)[0]

    def distance(sample: Array, fitted: Copula) -> float:
        return float(np.sum((ranks.empirical_copula(sample) - fitted.cdf(sample)) ** 2))

    fitted = refit(u)
    observed, ordered, simulated = distance(u, fitted), np.sort(u, axis=0), []
    for _ in range(n):
        positions = fitted.sample(len(u), u.shape[1], random).argsort(axis=0).argsort(axis=0)
        sample = np.take_along_axis(ordered, positions, axis=0)
        # The data had a tau that the family can have, so the reference samples must too.
        with contextlib.suppress(InputError):
            simulated.append(distance(sample, refit(sample)))
    if len(simulated) < n / 2:
        warn(f"only {len(simulated)} of {n} simulated samples could be fitted")
    larger = sum(value >= observed for value in simulated)
    return HypothesisTest(observed, (larger + 1) / (len(simulated) + 1))
