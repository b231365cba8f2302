"""Fitting a copula to complete data, through their ranks."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...copulas.base import Copula
from ...copulas.evaluator import (
    CopulaEvaluator,
    free_parameters,
    label,
    parameter_at_tau,
    with_parameters,
)
from ...copulas.registry import family_named
from ...support import checks
from ...support.checks import Array, Seed
from ...support.errors import InputError, ParameterCountError, warn
from ...support.progress import with_progress
from ..estimation.family_space import Family, FamilySpace, family_name
from ..estimation.newton import LocalQuadratic, cautions, differences, maximise
from ..estimation.results import Estimate, Fit, ranking, warn_of_notes
from . import ranks
from .ties import tied_share, untied_tau

METHODS = ("tau", "mle")
# With more pairs tied than this, as with 8 values or fewer, mean ranks bias θ by several per cent.
_MANY_TIES = 0.12


class CopulaFit(Fit):
    """The result of `fit_copula`.

    Parameters
    ----------
    copula : Copula
        The fitted copula. It links the columns' distribution functions, so for lifetimes it goes
        with `on="cdf"`.
    estimate : Estimate
        The numbers behind `params`, `stderr`, `loglik` and `notes`.
    tau : float
        Kendall's tau of the data themselves.
    tau_stderr : float
        Its standard error.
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
    """Σ log c(u) over the rows, where c is the copula's density and u are the scaled ranks."""

    def __init__(self, space: FamilySpace, u: Array) -> None:
        self.space, self.u = space, u

    def terms(self, x: Array) -> Array:
        try:
            return np.asarray(self.space.copula(x).logpdf(self.u))
        except InputError:  # a parameter that is out of range for this many lives
            return np.full(len(self.u), -np.inf)

    def value(self, x: Array) -> float:
        return float(self.terms(x).sum())

    def local(self, x: Array) -> LocalQuadratic:
        steps = self.space.steps(x)
        return differences(lambda move: self.value(x + np.multiply(move, steps)), steps, True)

    def scores(self, x: Array) -> Array:
        moves = np.diag(self.space.steps(x))
        return np.array([(self.terms(x + m) - self.terms(x - m)) / (2 * m.sum()) for m in moves])

    def score_variance(self, x: Array) -> Array:
        """The variance of the score, allowing for the ranks (Genest, Ghoudi and Rivest, 1995)."""
        total = self.scores(x)
        for j, column in enumerate(self.u.T):
            step = 10 * self.space.step * np.minimum(column, 1 - column)
            move = np.outer(step, np.eye(self.u.shape[1])[j])
            up, down = (_PseudoLikelihood(self.space, self.u + m).scores(x) for m in (move, -move))
            order = np.argsort(column)
            tails = np.cumsum(((up - down) / (2 * step))[:, order[::-1]], axis=1)[:, ::-1]
            total = total + tails[:, np.searchsorted(column[order], column)] / len(column)
        return np.atleast_2d(np.cov(total) * len(self.u))


def _from_tau(family: Family, tau: float, lives: int) -> Copula:
    try:
        if not isinstance(family, Copula):
            kind = family_named(family)
            copula = kind.from_tau(tau) if kind.parameters else kind()
        elif family.parameters:
            copula = family.from_tau(tau)
        else:
            free = free_parameters(family)
            copula = with_parameters(family, [parameter_at_tau(family, tau)] if free else [])
        return CopulaEvaluator(copula, lives).copula
    except ParameterCountError as error:
        raise InputError(f'{error}: pass method="mle"') from None
    except InputError as error:
        sign = "negative, " if tau < 0 else ""
        raise InputError(
            f"the data's Kendall tau is {sign}{tau:.4g}, which {family_name(family)} cannot have: "
            f"{error}"
        ) from None


def _values(copula: Copula) -> Array:
    return np.array([one.value for one in free_parameters(copula).values()])


def _untied(family: Family, u: Array, tau_b: float) -> tuple[float, float]:
    """The tau that the family must have to show this tau-b, and its slope in tau-b."""
    if not (
        free_parameters(family) if isinstance(family, Copula) else family_named(family).parameters
    ):
        return tau_b, 1.0
    return untied_tau(u, tau_b, lambda tau: _from_tau(family, tau, 2))


def _by_tau(family: Family, u: Array, tau_b: float, spread: float) -> tuple[Copula, Estimate]:
    tau, per_tau_b = _untied(family, u, tau_b)
    copula = _from_tau(family, tau, u.shape[1])
    free = free_parameters(copula)
    at_bound = np.array([x in (allowed.low, allowed.high) for x, allowed in free.values()], bool)
    slopes = np.full(len(free), np.nan)
    if free and not at_bound.any():
        step = -np.copysign(1e-4 * min(1 - abs(tau), abs(tau) + 1e-3), tau)
        step = step if abs(step) < abs(tau) else -step  # stay on the same side of 0
        slopes = (_values(_from_tau(family, tau + step, 2)) - _values(copula)) / step
    covariance = np.outer(slopes, slopes) * (spread * per_tau_b) ** 2
    loglik = float(np.sum(copula.logpdf(u))) if copula.has_density else None
    notes = cautions(list(free), at_bound, covariance, converged=True)
    values = {name: one.value for name, one in free.items()}
    method = "inversion of tau" if tau == tau_b else "inversion of tau, allowing for ties"
    return copula, Estimate(values, covariance, len(u), method, loglik, notes=notes)


def _by_likelihood(
    family: Family, u: Array, tau: float, with_errors: bool = True
) -> tuple[Copula, Estimate]:
    space = FamilySpace(family)
    if len(space.names) == 1 and tau < 0:
        _require_sign(family, tau, u.shape[1])
    likelihood = _PseudoLikelihood(space, u)
    low = space.low
    with contextlib.suppress(InputError):
        if len(low) == 1 and space.copula(low).max_lives < u.shape[1]:
            low = _values(_from_tau(family, 1e-3, 2))
    with np.errstate(all="ignore"):
        best = maximise(likelihood, space.best_start(likelihood.value), low, space.high, 1e-7)
        covariance = best.covariance()
        known = np.isfinite(np.diag(covariance))
        if with_errors and known.any():
            free = np.ix_(known, known)
            spread = likelihood.score_variance(best.x)[free]
            covariance[free] = covariance[free] @ spread @ covariance[free]
        x = space.onto_bounds(best.x)
        notes = cautions(space.names, best.at_bound, covariance, best.converged)
        notes += space.doubts(x, np.diag(covariance) ** 0.5)
        loglik = likelihood.value(x)
    if space.names and (share := max(map(tied_share, u.T))) > _MANY_TIES:
        notes.append(
            f"{share:.0%} of pairs are tied in one column, which biases this method by several per "
            'cent: use finer values, or method="tau", which allows for ties'
        )
    values = dict(zip(space.names, x, strict=True))
    method = "maximum pseudo-likelihood"
    return space.copula(x), Estimate(
        values, covariance, len(u), method, loglik, best.converged, notes
    )


def _require_sign(family: Family, tau: float, lives: int) -> None:
    """Refuse a family that has no negative dependence, with the data's own tau in the message."""
    try:
        _from_tau(family, max(tau, -1e-3), lives)
    except InputError:
        _from_tau(family, tau, lives)


def _known(family: Family) -> Family:
    return family if isinstance(family, Copula) else family_named(family)


def _ranked(pairs: ArrayLike) -> Array:
    u = ranks.pseudo_observations(ranks.checked_pairs(pairs))
    ranks.warn_if_ageing(u)
    return u


def _fit(family: Family, u: Array, method: str, tau: float, spread: float) -> CopulaFit:
    found = _by_tau(family, u, tau, spread) if method == "tau" else _by_likelihood(family, u, tau)
    return CopulaFit(*found, tau, spread)


def fit_copula(pairs: ArrayLike, copula: Family, method: str = "tau") -> CopulaFit:
    """Fit a copula family to complete data, through their ranks.

    Parameters
    ----------
    pairs : array or DataFrame
        Complete observations, with a row for each couple or group and a column for each life. Only
        their ranks are used.
    copula : str, class or Copula
        A family such as "frank", or a copula such as `Rotated(Clayton(1), 180)`, all of whose
        parameters are fitted.
    method : {"tau", "mle"}, default "tau"
        Whether to match the data's Kendall tau or to maximise the pseudo-likelihood. A family with
        several parameters needs "mle".

    Returns
    -------
    CopulaFit
        The fitted copula, with standard errors that allow for the ranking.

    Raises
    ------
    InputError
        If `pairs` is a frame with a finite `died_within`. A column of only infinities is left out.

    See Also
    --------
    fit_couples : Use this if any lifetime is censored, or if couples were chosen for having died.

    Notes
    -----
    Ages at death from a cemetery, a register or closed claims are not complete data. Both deaths
    had to fall in one window of time, and spouses are born at about the same time, so they must
    have died at similar ages. Independent lives can then show a tau of 0.3. Two columns of ages
    cannot reveal this: read such a file with `all_died=True`, and use `fit_couples`.

    "tau" solves τ(θ) = the data's Kendall tau, averaged over the pairs of columns. With ties, as in
    whole years of age, it finds the copula that has the data's tau-b once it is grouped in the same
    way. "mle" maximises Σ log c(ranks / (n + 1)), where c is the copula's density, and tied values
    share their mean rank.

    References
    ----------
    Genest, Ghoudi and Rivest (1995). A semiparametric estimation procedure of dependence parameters
    in multivariate families of distributions. Biometrika 82, 543–552.

    Examples
    --------
    >>> import lifecopula as lc
    >>> pairs = lc.Gumbel(2).sample(500, rng=1)
    >>> fit = lc.fit_copula(pairs, "gumbel", method="mle")
    >>> round(fit.copula.theta, 2), round(float(fit.stderr["theta"]), 2)
    (1.98, 0.09)
    """
    family, method = _known(copula), checks.choice(method, "method", METHODS)
    u = _ranked(pairs)
    fit = _fit(family, u, method, ranks.mean_tau(u), ranks.tau_stderr(u))
    warn_of_notes(fit)
    return fit


def rank_copulas(
    pairs: ArrayLike, copulas: Iterable[Family] | None = None, method: str = "mle"
) -> pd.DataFrame:
    """Fit several copula families to complete data, and rank them by AIC.

    Parameters
    ----------
    pairs : array or DataFrame
        Complete observations, with a row for each couple or group and a column for each life. Only
        their ranks are used.
    copulas : list of str, class or Copula, optional
        The families to fit. By default they are all those with a density.
    method : {"tau", "mle"}, default "mle"
        Whether to match the data's Kendall tau or to maximise the pseudo-likelihood. A family with
        several parameters needs "mle".

    Returns
    -------
    DataFrame
        A row for each family, with the best first, and the columns `copula`, `loglik`, `aic`,
        `delta_aic`, `bic`, `tau`, `note` and `fit`. A family that does not suit the data comes
        last, with the reason in `note`.

    See Also
    --------
    rank_models : Use this if any lifetime is censored.

    Examples
    --------
    >>> import lifecopula as lc
    >>> pairs = lc.Gumbel(2).sample(500, rng=1)
    >>> list(lc.rank_copulas(pairs, ["clayton", "frank", "gumbel"])["copula"])
    ['gumbel', 'frank', 'clayton']
    """
    method = checks.choice(method, "method", METHODS)
    u = _ranked(pairs)
    tau, spread = ranks.mean_tau(u), ranks.tau_stderr(u)

    def fit(family: Family) -> CopulaFit:
        FamilySpace(family)  # refuses a family without a density, which has no AIC
        return _fit(family, u, method, tau, spread)

    return ranking(copulas, fit)


def goodness_of_fit(
    pairs: ArrayLike, copula: Family, method: str = "tau", n: int = 200, rng: Seed = None
) -> HypothesisTest:
    """Test whether complete data come from a copula family, by a parametric bootstrap.

    Parameters
    ----------
    pairs : array or DataFrame
        Complete observations, with a row for each couple or group and a column for each life. Only
        their ranks are used.
    copula : str, class or Copula
        A family such as "frank", or a copula such as `Rotated(Clayton(1), 180)`, all of whose
        parameters are fitted.
    method : {"tau", "mle"}, default "tau"
        Whether to match the data's Kendall tau or to maximise the pseudo-likelihood. A family with
        several parameters needs "mle".
    n : int, default 200
        The number of simulated samples.
    rng : int or numpy.random.Generator, optional
        A seed or a generator, which makes the result repeatable.

    Returns
    -------
    statistic : float
        The distance between the data and the fitted copula.
    pvalue : float
        The probability of so large a distance if the family were right.

    Notes
    -----
    The statistic is Σ (Cₙ(uᵢ) − C(uᵢ))², where Cₙ is the empirical copula and C is the fitted one.
    Each simulated sample is given the data's pattern of ties, and is fitted afresh.

    References
    ----------
    Genest, Rémillard and Beaudoin (2009). Goodness-of-fit tests for copulas: a review and a power
    study. Insurance: Mathematics and Economics 44, 199–213.

    Examples
    --------
    >>> import lifecopula as lc
    >>> pairs = lc.Gumbel(2).sample(200, rng=1)
    >>> round(lc.goodness_of_fit(pairs, "clayton", n=99, rng=2).pvalue, 2)
    0.01
    """
    family, method = _known(copula), checks.choice(method, "method", METHODS)
    n, random = checks.whole(n, "n", 1, 1e6), checks.generator(rng)
    u = _ranked(pairs)

    def refit(sample: Array) -> Copula:
        tau = ranks.mean_tau(sample)
        if method == "tau":
            return _from_tau(family, _untied(family, sample, tau)[0], u.shape[1])
        return _by_likelihood(family, sample, tau, with_errors=False)[0]

    def distance(sample: Array, fitted: Copula) -> float:
        return float(np.sum((ranks.empirical_copula(sample) - fitted.cdf(sample)) ** 2))

    fitted = refit(u)
    observed, ordered, simulated = distance(u, fitted), np.sort(u, axis=0), []
    for _ in with_progress(range(n), "samples"):
        positions = fitted.sample(len(u), u.shape[1], random).argsort(axis=0).argsort(axis=0)
        sample = np.take_along_axis(ordered, positions, axis=0)
        # A sample whose tau the family cannot have is left out, since the real data had one that it
        # can.
        with contextlib.suppress(InputError):
            simulated.append(distance(sample, refit(sample)))
    if len(simulated) < n / 2:
        warn(f"only {len(simulated)} of {n} simulated samples could be fitted")
    larger = sum(value >= observed for value in simulated)
    return HypothesisTest(observed, (larger + 1) / (len(simulated) + 1))
