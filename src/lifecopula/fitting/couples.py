"""Fitting a joint model to censored, left-truncated couples, and from the fit to a price."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ..contracts.interest import InterestLike
from ..contracts.policy import Policy
from ..copulas.base import Copula
from ..copulas.families.independence import Independence
from ..copulas.registry import family_named
from ..lives.model import ANCHORS, ON, JointModel
from ..mortality.base import Mortality
from ..support import checks
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError, warn
from ..valuation.comparison import label
from ..valuation.pricing import premium
from .copulas import HypothesisTest
from .family_space import FamilySpace
from .likelihood import CouplesLikelihood
from .margins import FittedMargin, FixedMargin, Margin, margins_for
from .newton import Optimum, cautions, maximise
from .observed import checked_couples
from .results import Estimate, Family, Fit, ranking

Laws = str | Sequence[str | Mortality]
_WARM_UP_COUPLES = 500


class Interval(NamedTuple):
    """An estimate, the ends of its confidence interval, and its standard error."""

    estimate: Numbers
    low: Numbers
    high: Numbers
    stderr: Numbers


class CouplesFit(Fit):
    """The result of `fit_couples`. `model` is the fitted `JointModel`.

    `independent_loglik` is that of the best independent model for the same data and laws.
    """

    def __init__(self, model: JointModel, estimate: Estimate, independent_loglik: float) -> None:
        self.model = checks.instance(model, JointModel, "model", "a JointModel")
        self.estimate = checks.instance(estimate, Estimate, "estimate", "an Estimate")
        self.independent_loglik = checks.number(independent_loglik, "independent_loglik")

    @property
    def copula(self) -> Copula:
        """The fitted copula. Its θ has meaning only with the model's `on` and `anchor`."""
        return self.model.copula

    def independence_test(self) -> HypothesisTest:
        """The likelihood-ratio test of independence, with statistic 2·(loglik − loglik₀).

        Where independence is an end of the parameter's range (Clayton, Gumbel, Joe), the statistic
        follows ½χ²₀ + ½χ²₁, which halves the p-value; otherwise it follows χ²₁.
        """
        family = type(self.copula)
        try:
            null = family.from_tau(0.0)
            ((name, allowed),) = family.parameters.items()
            points = np.array([[0.2, 0.7], [0.5, 0.5], [0.9, 0.8]])
            nested = np.allclose(null.cdf(points), points.prod(axis=1), atol=1e-5)
        except ValueError:
            nested = False
        if not nested:
            raise InputError(
                f"the test needs a one-parameter family that includes independence, "
                f"which {family.__name__} is not: compare AIC instead"
            )
        assert self.loglik is not None
        statistic = max(2 * (self.loglik - self.independent_loglik), 0.0)
        pvalue = math.erfc(math.sqrt(statistic / 2))
        on_edge = min(abs(getattr(null, name) - end) for end in (allowed.low, allowed.high)) < 1e-5
        if on_edge:
            pvalue = pvalue / 2 if statistic > 1e-6 else 1.0
        return HypothesisTest(statistic, pvalue)

    def interval(self, quantity: Callable[[JointModel], Any], level: float = 0.95) -> Interval:
        """A confidence interval for any function of the model, by the delta method.

        It is estimate ± z·√(gᵀΣg), with gradient g and the fit's covariance Σ. It covers sampling
        error only, not the choice of family, `on` or `anchor`.
        """
        z = scipy.special.ndtri((1 + checks.number(level, "level", Range(0, 1, "neither"))) / 2)
        errors, x = self.stderr.to_numpy(), self.params.to_numpy()
        free = np.isfinite(errors)
        if not free.any() or not self.converged:
            reason = "; ".join(self.notes) or "it has no parameters"
            raise InputError(f"this fit gives no interval: {reason}")
        if not free.all():
            held = ", ".join(self.params.index[~free])
            warn(f"the interval holds {held} fixed on its bound, so it is too narrow")
        estimate = np.asarray(quantity(self.model), dtype=float)
        slopes = []
        for k in np.flatnonzero(free):
            step = 1e-3 * errors[k] * (np.arange(len(x)) == k)
            up, down = (self._nearby(x, sign * step) for sign in (1, -1))
            rise = np.asarray(quantity(up[1])) - np.asarray(quantity(down[1]))
            slopes.append(rise / (up[0][k] - down[0][k]))
        covariance = self.estimate.covariance[np.ix_(free, free)]
        error = np.sqrt(np.einsum("i...,ij,j...->...", slopes, covariance, slopes))
        ends = (estimate, estimate - z * error, estimate + z * error, error)
        return Interval(*map(checks.unwrap, ends))

    def premium_interval(
        self, policy: Policy, ages: Sequence[ArrayLike], interest: InterestLike, level: float = 0.95
    ) -> Interval:
        """The premium for lives of these `ages`, with its confidence interval.

        It is `interval` taken on the log of the premium, so both ends are positive.
        """
        checks.instance(ages, Iterable, "ages", "the two ages, as (65, 62)")
        found = self.interval(lambda model: premium(policy, model.at(*ages), interest), level)
        factor = np.exp((found.high - found.estimate) / np.maximum(found.estimate, 1e-300))
        low, high = found.estimate / factor, found.estimate * factor
        return found._replace(low=checks.unwrap(low), high=checks.unwrap(high))

    def _nearby(self, x: Array, step: Array) -> tuple[Array, JointModel]:
        """The model one step away, or this one if the step leaves the range."""
        names = self.estimate.values
        margins = [
            FittedMargin("makeham" if f"A_{life}" in names else "gompertz")
            if f"mode_{life}" in names
            else FixedMargin(model)
            for life, model in enumerate(self.model.mortality, 1)
        ]
        space = FamilySpace(type(self.copula))
        try:
            return x + step, _model(margins, space, x + step, self.model.on, self.model.anchor)
        except InputError:
            return x, self.model

    def _heading(self) -> str:
        lives = " and ".join(dict.fromkeys(type(m).__name__ for m in self.model.mortality))
        model = self.model
        return f"{label(self.copula)} on {lives} lives, on={model.on!r}, anchor={model.anchor!r}"

    def _details(self) -> list[str]:
        try:
            test = self.independence_test()
        except InputError:
            return [f"Kendall's tau {self.copula.tau:.4f}"]
        return [
            f"Kendall's tau {self.copula.tau:.4f}; against independence, likelihood ratio "
            f"{test.statistic:.2f}, p = {test.pvalue:.2g}"
        ]


def _model(
    margins: Sequence[Margin], space: FamilySpace, x: Array, on: str, anchor: str
) -> JointModel:
    *own, rest = np.split(x, np.cumsum([len(margin.names) for margin in margins]))
    laws = [margin.model(values) for margin, values in zip(margins, own, strict=True)]
    return JointModel(laws, space.copula(rest), on, anchor)


class _Study:
    """One data set and basis, with the independent fit from which every family starts."""

    def __init__(self, data: pd.DataFrame, law: Laws, on: str, anchor: str) -> None:
        self.on = checks.choice(on, "value of on", ON)
        self.anchor = checks.choice(anchor, "anchor", ANCHORS)
        self.margins = margins_for(law)
        self.couples = checked_couples(data)
        if not self.couples.died.any():
            raise InputError("there are no deaths in the data, so nothing can be fitted")
        for life, margin in enumerate(self.margins):
            margin.check(self.couples, life)
        self.sample = self.couples.thinned(_WARM_UP_COUPLES)
        start = np.concatenate([m.start(self.couples, life) for life, m in enumerate(self.margins)])
        self.independent, self.independent_loglik = self._climb(FamilySpace(Independence), start)

    def _climb(self, space: FamilySpace, margins: Array) -> tuple[Optimum, float]:
        rough, full = (
            CouplesLikelihood(couples, self.margins, space, self.on, self.anchor)
            for couples in (self.sample, self.couples)
        )
        start = margins
        if space.names:
            start = np.append(
                margins, space.best_start(lambda x: rough.value(np.append(margins, x)))
            )
        # Most of the climb is made on a small sample, which leaves two or three full steps.
        if len(self.sample.weight) < len(self.couples.weight) / 2:
            warm = maximise(rough, start, rough.low, rough.high, tolerance=1.0)
            start = warm.x if warm.converged and math.isfinite(full.value(warm.x)) else start
        best = maximise(full, start, full.low, full.high)
        best.x[full.own] = space.onto_bounds(best.x[full.own])
        loglik = full.value(best.x)
        if not math.isfinite(loglik):
            raise InputError(f"{space.family.__name__} gives these couples a likelihood of zero")
        return best, loglik

    def fit(self, family: type[Copula]) -> CouplesFit:
        space = FamilySpace(family)
        best, loglik = self.independent, self.independent_loglik
        if family is not Independence:
            best, loglik = self._climb(space, self.independent.x)
        names = [f"{n}_{life}" for life, m in enumerate(self.margins, 1) for n in m.names]
        names += space.names
        covariance = best.covariance()
        estimate = Estimate(
            dict(zip(names, best.x, strict=True)),
            covariance,
            len(self.couples.weight),
            "maximum likelihood",
            loglik,
            best.converged,
            cautions(names, best.at_bound, covariance, best.converged),
        )
        model = _model(self.margins, space, best.x, self.on, self.anchor)
        return CouplesFit(model, estimate, self.independent_loglik)


def fit_couples(
    data: pd.DataFrame,
    law: Laws = "gompertz",
    copula: Family = "frank",
    on: str = "cdf",
    anchor: str = "birth",
) -> CouplesFit:
    """Fit both spouses' mortality and their copula by full maximum likelihood.

    `data` has `entry_age_1, exit_age_1, died_1, entry_age_2, exit_age_2, died_2`. With S the joint
    survival function, a couple contributes S, −∂S/∂x, −∂S/∂y or ∂²S/∂x∂y at its exit ages, by who
    died, conditional on both being alive at entry. `law` is "gompertz", "makeham" (with A ≥ 0), or
    a list of two of those names or fixed mortality models.
    """
    family = family_named(copula)
    with np.errstate(all="ignore"):
        fit = _Study(data, law, on, anchor).fit(family)
    fit._warn()
    return fit


def rank_models(
    data: pd.DataFrame,
    law: Laws = "gompertz",
    copulas: Iterable[Family] | None = None,
    on: str | Sequence[str] = "cdf",
    anchor: str | Sequence[str] = "birth",
) -> pd.DataFrame:
    """`fit_couples` for each of `copulas` (by default, all with a density); best AIC first.

    `on` and `anchor` may each be a list, to rank every combination. Columns: `copula`, `on`,
    `anchor`, `loglik`, `aic`, `delta_aic`, `bic`, `tau`, `note` and `fit`. A family that cannot be
    fitted comes last, without numbers and with the reason in `note`.
    """
    copulas = copulas if copulas is None or isinstance(copulas, str | type) else list(copulas)
    tables: list[pd.DataFrame] = []
    for one_anchor in [anchor] if isinstance(anchor, str) else anchor:
        for one_on in [on] if isinstance(on, str) else on:
            with np.errstate(all="ignore"):
                table = ranking(
                    copulas, _Study(data, law, one_on, one_anchor).fit, lambda f: f.copula
                )
            table.insert(1, "on", one_on)
            table.insert(2, "anchor", one_anchor)
            tables.append(table[table["copula"] != "independence"] if tables else table)
    if not tables:
        raise InputError("on and anchor each need at least one value")
    ranked = pd.concat(tables).sort_values("aic", kind="stable", ignore_index=True)
    return ranked.assign(delta_aic=ranked["aic"] - ranked["aic"].min())
