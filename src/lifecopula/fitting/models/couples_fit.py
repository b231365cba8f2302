"""The result of a fit to couples, and from it to a price."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...contracts.benefits import Benefits
from ...contracts.interest import InterestLike
from ...contracts.policy import Policy, as_policy
from ...copulas.base import Copula
from ...copulas.evaluator import free_parameters, parameter_at_tau, with_parameters
from ...copulas.families.independence import INDEPENDENCE
from ...lives.description import dependence_of
from ...lives.model import JointModel, has_copulas_tau
from ...lives.queries import TYPICAL_AGES, typical_tau
from ...mortality.base import Adjusted, Mortality
from ...support import checks
from ...support.checks import Array, Numbers
from ...support.errors import InputError, warn
from ...support.words import listed
from ...valuation.pricing import premium
from ..complete.copulas import HypothesisTest
from ..estimation.confidence import standard_errors_at
from ..estimation.results import Estimate, Fit
from .model_space import ModelSpace


class Interval(NamedTuple):
    """An estimate, the ends of its confidence interval, and its standard error."""

    estimate: Numbers
    low: Numbers
    high: Numbers
    stderr: Numbers


class CouplesFit(Fit):
    """The result of `fit_couples`, from which you can price with a confidence interval.

    Parameters
    ----------
    model : JointModel
        The fitted model, with its own `on` and `anchor`.
    estimate : Estimate
        The numbers behind `params`, `stderr`, `loglik` and `notes`.
    independent_loglik : float
        The log-likelihood of the best model without a copula, for the same data and laws, and with
        the same terms for a shock, bereavement and unreported deaths.
    tie_days : float, optional
        The window for close deaths that the fit used. It is None if saved by 1.2.0 or earlier.

    Examples
    --------
    >>> import lifecopula as lc
    >>> fit = lc.fit_couples(lc.sample_couples())
    >>> round(fit.copula.theta, 2), round(float(fit.stderr["theta"]), 2)
    (3.44, 0.31)
    """

    def __init__(
        self,
        model: JointModel,
        estimate: Estimate,
        independent_loglik: float,
        tie_days: float | None = None,
    ) -> None:
        self.model = checks.instance(model, JointModel, "model", "a JointModel")
        self.estimate = checks.instance(estimate, Estimate, "estimate", "an Estimate")
        self.independent_loglik = checks.number(independent_loglik, "independent_loglik")
        self.tie_days = None if tie_days is None else checks.number(tie_days, "tie_days")

    @property
    def copula(self) -> Copula:
        """The fitted copula. Its θ has meaning only with the model's `on` and `anchor`."""
        return self.model.copula

    def model_for(self, /, **covariates: object) -> JointModel:
        """The fitted model, which for a fit without covariates is simply `model`.

        Parameters
        ----------
        **covariates
            The value of each covariate. Only a `CovariateFit` takes any.

        Returns
        -------
        JointModel
            The fitted model.
        """
        if covariates:
            raise InputError(
                f"this fit has no covariates, so it takes no {listed(covariates, 'or')}"
            )
        return self.model

    def _model_at(self, x: Array, covariates: Mapping[str, object]) -> JointModel:
        """What `model_for` would give if the estimates were `x`."""
        return self._space.model(x)

    @property
    def _space(self) -> ModelSpace:
        return ModelSpace.of_fit(self.model, list(self.params.index))

    def independence_test(self) -> HypothesisTest:
        """The likelihood-ratio test of the fitted copula against independence.

        A shock and bereavement are in both models, so it tests the copula alone.

        Returns
        -------
        statistic : float
            Twice the gain in the log-likelihood.
        pvalue : float
            The probability of so large a gain if the lives were independent.

        Raises
        ------
        InputError
            Unless the family has one parameter and includes independence.

        Notes
        -----
        The statistic follows χ² with one degree of freedom. Where independence is an end of the
        parameter's range, as for Gumbel and Joe, the p-value is halved.

        References
        ----------
        Self and Liang (1987). Journal of the American Statistical Association 82, 605–610.

        Examples
        --------
        >>> import lifecopula as lc
        >>> test = lc.fit_couples(lc.sample_couples()).independence_test()
        >>> round(test.statistic, 1), test.pvalue < 0.001
        (145.6, True)
        """
        family, free = type(self.copula), free_parameters(self.copula)
        try:
            ((_, allowed),) = free.values()
            null = parameter_at_tau(self.copula, 0.0)
            points = np.array([[0.2, 0.7], [0.5, 0.5], [0.9, 0.8]])
            found = with_parameters(self.copula, [null]).cdf(points)
            nested = np.allclose(found, points.prod(axis=1), atol=1e-5)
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
        on_edge = min(abs(null - end) for end in (allowed.low, allowed.high)) < 1e-5
        if on_edge:
            pvalue = pvalue / 2 if statistic > 1e-6 else 1.0
        return HypothesisTest(statistic, pvalue)

    def interval(
        self,
        quantity: Callable[[JointModel], ArrayLike],
        level: float = 0.95,
        covariates: Mapping[str, object] | None = None,
    ) -> Interval:
        """A confidence interval for any function of the model, by the delta method.

        Parameters
        ----------
        quantity : callable
            A function that takes a `JointModel` and gives a number or an array.
        level : float, default 0.95
            The confidence level.
        covariates : dict, optional
            For a fit with covariates, the value of each, as `model_for` takes them.

        Returns
        -------
        estimate : float or array
            The value under the fitted model.
        low, high : float or array
            The ends of its interval.
        stderr : float or array
            Its standard error.

        Notes
        -----
        The interval is estimate ± z·√(gᵀΣg), where g is the gradient of the quantity and Σ is the
        fit's covariance. It covers sampling error only, and not the choice of family, `on` or
        `anchor`.

        Examples
        --------
        >>> import lifecopula as lc
        >>> fit = lc.fit_couples(lc.sample_couples())
        >>> years = fit.interval(lambda model: lc.life_expectancy(model.at(65, 62), "last"))
        >>> round(years.low, 1), round(years.high, 1)
        (25.3, 26.4)
        """
        z = standard_errors_at(level)
        errors, x = self.stderr.to_numpy(), self.params.to_numpy()
        free = np.isfinite(errors)
        if not free.any() or not self.converged:
            reason = "; ".join(self.notes) or "it has no parameters"
            raise InputError(f"this fit gives no interval: {reason}")
        if not free.all():
            held = ", ".join(self.params.index[~free])
            warn(f"the interval holds {held} fixed on its bound, so it is too narrow")
        values = dict(covariates or {})
        fitted = self.model_for(**values) if values else self.model
        estimate = np.asarray(quantity(fitted), dtype=float)

        def nearby(step: Array) -> tuple[Array, JointModel]:
            """The model one step away, or the fitted one if the step leaves the range."""
            try:
                return x + step, self._model_at(x + step, values)
            except InputError:
                return x, fitted

        slopes = []
        for k in np.flatnonzero(free):
            step = np.zeros(len(x))
            step[k] = 1e-3 * errors[k]
            up, down = (nearby(sign * step) for sign in (1, -1))
            rise = np.asarray(quantity(up[1])) - np.asarray(quantity(down[1]))
            slopes.append(rise / (up[0][k] - down[0][k]))
        covariance = self.estimate.covariance[np.ix_(free, free)]
        error = np.sqrt(np.einsum("i...,ij,j...->...", slopes, covariance, slopes))
        ends = (estimate, estimate - z * error, estimate + z * error, error)
        return Interval(*map(checks.unwrap, ends))

    def premium_interval(
        self,
        policy: Policy | Benefits,
        ages: Sequence[ArrayLike],
        interest: InterestLike,
        level: float = 0.95,
        covariates: Mapping[str, object] | None = None,
        year: int | None = None,
    ) -> Interval:
        """The premium under the fitted model, with its confidence interval.

        Parameters
        ----------
        policy : Policy, Benefit or list of Benefit
            The benefits and the premiums, such as `whole_life("joint")`. Benefits alone are bought
            by one premium.
        ages : pair of float or array
            The two ages at issue.
        interest : float, array or Interest
            The effective yearly rate, such as 0.05 for 5%, or a curve of spot rates.
        level : float, default 0.95
            The confidence level.
        covariates : dict, optional
            For a fit with covariates, the value of each, as `model_for` takes them.
        year : int, optional
            The calendar year of issue, for mortality that improves.

        Returns
        -------
        estimate : float or array
            The yearly premium.
        low, high : float or array
            The ends of its interval.
        stderr : float or array
            Its standard error.

        Notes
        -----
        This is `interval` taken on the log of the premium, so both ends are positive.

        Examples
        --------
        >>> import lifecopula as lc
        >>> fit = lc.fit_couples(lc.sample_couples())
        >>> found = fit.premium_interval(lc.whole_life("last", 1000), (65, 62), interest=0.05)
        >>> round(found.estimate, 1), round(found.low, 1), round(found.high, 1)
        (20.0, 19.3, 20.8)
        """
        checks.instance(ages, Iterable, "ages", "the two ages, as (65, 62)")
        found = self.interval(
            lambda model: premium(as_policy(policy), model.at(*ages, year=year), interest),
            level,
            covariates,
        )
        factor = np.exp((found.high - found.estimate) / np.maximum(found.estimate, 1e-300))
        low, high = found.estimate / factor, found.estimate * factor
        return found._replace(low=checks.unwrap(low), high=checks.unwrap(high))

    def _heading(self) -> str:
        lives = " and ".join(dict.fromkeys(map(_kind_of, self.model.mortality)))
        model = self.model
        return f"{dependence_of(model)} on {lives} lives, on={model.on!r}, anchor={model.anchor!r}"

    def _terms_of_likelihood(self) -> str:
        if self.tie_days is None:
            return ""
        return f" (compare only with fits at tie_days={self.tie_days:.10g})"

    def _details(self) -> list[str]:
        lines = []
        if bereavement := self.model.bereavement:
            ends = ", ".join(f"{end:g}" for end in bereavement.until)
            bands = f"; bands end {ends} years after the death" if ends else ", which lasts"
            which = f"in band k{bands}"
            if bereavement.half_life is not None:
                which = "at the death (k = 1) and lasting (k = 2); half_life is in years"
            at_age = "" if bereavement.ages is None else "_at_x"
            whose = "life i as the survivor" + (" at age x" if at_age else "")
            lines.append(f"factor_i_k{at_age} is for {whose}, {which}")
            if any(name.startswith("factor_both") for name in self.estimate.values):
                lines.append(
                    "factor_both_k is for either life, as band k is too short for an order"
                )
        if any(name.startswith("unreported_") for name in self.estimate.values):
            lines.append(
                "unreported_i is the probability that life i's death, if first, is recorded only "
                "with the second"
            )
        if not has_copulas_tau(self.model) and not math.isnan(tau := typical_tau(self.model)):
            ages = " and ".join(map(str, TYPICAL_AGES))
            lines.append(f"Kendall's tau of the lifetimes at ages {ages} is {tau:.3f}")
        try:
            test = self.independence_test()
        except InputError:
            has_copula = self.copula != INDEPENDENCE or not (bereavement or self.model.shock)
            return [*lines, f"Kendall's tau {self.copula.tau:.4f}"] if has_copula else lines
        return [
            *lines,
            f"Kendall's tau {self.copula.tau:.4f}; against independence, likelihood ratio "
            f"{test.statistic:.2f}, p = {test.pvalue:.2g}",
        ]


def _kind_of(mortality: Mortality) -> str:
    if isinstance(mortality, Adjusted) and not mortality.years:
        return f"scaled {_kind_of(mortality.base)}"
    return type(mortality).__name__
