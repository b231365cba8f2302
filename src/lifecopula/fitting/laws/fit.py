"""Fitting a mortality law to a table, or to deaths and exposures."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ...mortality.base import Mortality, YearlyTable
from ...mortality.heligman_pollard import HeligmanPollard
from ...mortality.survival_curve import SurvivalCurve
from ...support import checks
from ...support.checks import Array
from ...support.errors import InputError, require
from ..estimation.newton import cautions, inverse_information
from ..estimation.results import Estimate, Fit, warn_of_notes
from .forms import FORMS, LawForm, central_rates

METHODS = ("least-squares", "log-least-squares", "likelihood")
_OLDEST = 120  # where an open group of ages ends
_WIDTH = checks.Range(1, _OLDEST)


class LawFit(Fit):
    """The result of `fit_law`.

    Parameters
    ----------
    model : Mortality
        The fitted law.
    estimate : Estimate
        The numbers behind `params`, `stderr`, `loglik` and `notes`.
    ages : array
        The whole ages that were fitted.
    observed : array
        The observed force in each of those years of age.
    widths : array, optional
        If the ages start groups, the years in each. A group's central rate is then observed.
    """

    def __init__(
        self,
        model: Mortality,
        estimate: Estimate,
        ages: ArrayLike,
        observed: ArrayLike,
        widths: ArrayLike | None = None,
    ) -> None:
        self.widths = (
            None if widths is None else np.asarray(checks.numbers(widths, "widths", _WIDTH))
        )
        self.model = checks.instance(model, Mortality, "model", "a mortality law")
        self.estimate = checks.instance(estimate, Estimate, "estimate", "an Estimate")
        self.ages = np.asarray(checks.numbers(ages, "ages", checks.NON_NEGATIVE))
        self.observed = np.asarray(checks.numbers(observed, "observed", checks.NON_NEGATIVE))

    @property
    def errors(self) -> pd.DataFrame:
        """The `observed` and `fitted` force by age, with their `error` and `relative_error`.

        The force of a year of age is −ln pₓ, and the error is fitted less observed. Relative to an
        observed force of 0 it is infinite.
        """
        with np.errstate(all="ignore"):
            fitted = central_rates(
                lambda x: SurvivalCurve(self.model, x).cumulative_hazard(np.ones(len(x))),
                self.ages,
                self.widths,
            )
            error = fitted - self.observed
            columns = {"observed": self.observed, "fitted": fitted, "error": error}
            columns["relative_error"] = error / self.observed
        return pd.DataFrame(columns, index=pd.Index(self.ages.astype(int), name="age"))

    def _heading(self) -> str:
        return f"{type(self.model).__name__} on ages {self.ages.min():g} to {self.ages.max():g}"

    def _details(self) -> list[str]:
        errors = self.errors
        worst = errors["relative_error"][errors["observed"] > 0].abs().idxmax()
        return [
            f"root mean square error of the force {np.sqrt((errors['error'] ** 2).mean()):.3g}; "
            f"largest relative error {errors['relative_error'][worst]:+.1%}, at age {worst}"
        ]


def _observations(table: object) -> pd.DataFrame:
    """The observed force by age and, if known, the deaths and exposure behind it."""
    if isinstance(table, YearlyTable):
        q = table.to_frame()["q"]
        return pd.DataFrame({"force": -np.log1p(-q[q < 1])})
    needed = ["age", "deaths", "exposure"]
    if isinstance(table, pd.DataFrame) and "age" not in table:
        table = table.reset_index()
    if not isinstance(table, pd.DataFrame) or not set(needed) <= set(table):
        raise InputError(f"table must be a life table, or a DataFrame with the columns {needed}")
    rows = _with_groups_read(table)
    ages, deaths, exposure = (
        np.asarray(checks.numbers(rows[name], name, checks.NON_NEGATIVE)) for name in needed
    )
    require(ages % 1 == 0, lambda k: f"ages must be whole, not {ages[k]:g}")
    require(~pd.Index(ages).duplicated(), lambda k: f"age {ages[k]:g} appears twice")
    require((exposure > 0) | (deaths == 0), lambda k: f"age {ages[k]:g} has deaths but no exposure")
    frame = pd.DataFrame({"deaths": deaths, "exposure": exposure}, index=ages)
    if "width" in rows:
        frame["width"] = widths = np.asarray(checks.numbers(rows["width"], "width", _WIDTH))
        require(widths % 1 == 0, lambda k: f"a width must be whole years, not {widths[k]:g}")
    frame = frame.sort_index()
    steps = np.diff(frame.index)
    if "width" in frame:
        ends = frame.index + frame["width"].to_numpy()
        require(
            ends[:-1] <= frame.index[1:], lambda k: f"the groups overlap at age {ends[k] - 1:g}"
        )
    elif steps.size and np.median(steps) >= 2:
        raise InputError(
            f"the ages come in steps of {np.median(steps):g}, so each row may be a group of ages. "
            "Add a column width with the years in each row, which is 1 for a single age, or write "
            'the ages as in "60-64" and "95+"'
        )
    frame = frame[frame["exposure"] > 0]
    return frame.assign(force=frame["deaths"] / frame["exposure"])


def _with_groups_read(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a first age and a width, if its ages are labels such as "60-64" and "95+"."""
    labels = table["age"].astype(str).str.extract(r"^ *(\d+) *(?:[-–] *(\d+)|(\+))? *$")
    first, last = labels[0].astype(float), labels[1].astype(float)
    if first.isna().any() or labels[[1, 2]].isna().all(axis=None):
        return table
    width = (last.fillna(first) - first + 1).mask(labels[2].notna(), np.maximum(_OLDEST - first, 1))
    return table.assign(age=first, width=width)


def _widths(frame: pd.DataFrame) -> Array | None:
    return frame["width"].to_numpy() if "width" in frame else None


def _fitted(form: LawForm, frame: pd.DataFrame) -> Callable[[Array], Array]:
    """The law's rate for each row, as a function of a point of the search."""
    ages, widths = frame.index.to_numpy(float), _widths(frame)
    return lambda x: central_rates(lambda each: form.yearly_force(x, each), ages, widths)


def _chosen(frame: pd.DataFrame, ages: Iterable[float] | None, table: object) -> pd.DataFrame:
    if ages is None:
        return frame
    wanted = np.ravel(
        checks.numbers(list(checks.instance(ages, Iterable, "ages", "a range")), "ages")
    )
    if isinstance(ages, tuple) and len(ages) == 2:
        return frame.loc[wanted[0] : wanted[1]]
    if isinstance(table, YearlyTable):
        require(
            np.isin(wanted, table.to_frame().index),
            lambda k: f"age {wanted[k]:g} is not a whole age of the table",
        )
    return frame[frame.index.isin(wanted)]


def _residuals(frame: pd.DataFrame, method: str) -> Callable[[Array], Array]:
    force = frame["force"].to_numpy()
    if method == "least-squares":
        return lambda fitted: (fitted - force) / force.mean()
    if method == "log-least-squares":
        return lambda fitted: np.log(np.maximum(fitted, 1e-300) / force)
    deaths, exposure = frame["deaths"].to_numpy(), frame["exposure"].to_numpy()
    # These are the Poisson deviance residuals. Minimising their squares maximises the likelihood.
    return lambda fitted: (
        np.sign(fitted - force)
        * np.sqrt(
            2 * np.maximum(scipy.special.kl_div(deaths, exposure * np.maximum(fitted, 1e-300)), 0)
        )
    )


def _search(form: LawForm, frame: pd.DataFrame, method: str) -> Any:
    def solve(start: Any, rows: pd.DataFrame, scale: str, effort: int) -> Any:
        fitted, residuals = _fitted(form, rows), _residuals(rows, scale)
        return scipy.optimize.least_squares(
            lambda x: np.clip(residuals(fitted(x)), -1e50, 1e50),
            np.clip(start, form.low, form.high),
            bounds=(form.low, form.high),
            x_scale="jac",
            max_nfev=effort,
            **dict.fromkeys(("ftol", "xtol", "gtol"), 1e-13),
        )

    # On the log scale the problem is nearly linear in these coordinates. A fit there is a safe
    # start for the method that was asked for.
    positive = frame[frame["force"] > 0]
    rough = [solve(start, positive, "log-least-squares", 150).x for start in form.starts]
    best = min((solve(x, frame, method, 150) for x in rough), key=lambda found: found.cost)
    return best if best.success else solve(best.x, frame, method, 3000)


def _jacobian(function: Callable[[Array], Array], x: Array, form: LawForm) -> Array:
    columns = []
    for step in np.diag(1e-6 * np.maximum(np.abs(x), 0.1)):
        up, down = np.minimum(x + step, form.high), np.maximum(x - step, form.low)
        columns.append((function(up) - function(down)) / (up - down).sum())
    return np.column_stack(columns)


def _estimate(form: LawForm, frame: pd.DataFrame, method: str) -> Estimate:
    found, ages = _search(form, frame, method), frame.index.to_numpy(float)
    x, fitted = found.x, _fitted(form, frame)
    near = 1e-7 * np.maximum(np.abs(x), 1e-2)
    at_bound = (x - form.low < near) | (form.high - x < near)
    loglik = None
    if method == "likelihood":
        deaths, exposure = frame["deaths"].to_numpy(), frame["exposure"].to_numpy()
        mean = exposure * fitted(x)
        loglik = np.sum(
            scipy.special.xlogy(deaths, mean) - mean - scipy.special.gammaln(deaths + 1)
        )
        slopes = _jacobian(lambda y: 2 * np.sqrt(exposure * fitted(y)), x, form)
        spread = 1.0
    else:
        residuals = _residuals(frame, method)
        slopes = _jacobian(lambda y: residuals(fitted(y)), x, form)
        spread = 2 * found.cost / (len(ages) - len(x))
    free = np.ix_(~at_bound, ~at_bound)
    covariance = spread * inverse_information(slopes.T @ slopes, ~at_bound)
    to_law = _jacobian(form.parameters, x, form)[free]
    covariance[free] = to_law @ covariance[free] @ to_law.T
    notes = cautions(form.names, at_bound, covariance, found.success)
    values = dict(zip(form.names, form.parameters(x), strict=True))
    return Estimate(values, covariance, len(ages), method, loglik, found.success, notes)


def fit_law(
    table: Mortality | pd.DataFrame,
    law: str,
    ages: Iterable[float] | None = None,
    method: str = "least-squares",
) -> LawFit:
    """Fit a mortality law to a life table, or to deaths and exposures.

    Parameters
    ----------
    table : LifeTable or DataFrame
        A table, or a frame with the columns `age`, `deaths` and `exposure`, which is central and in
        years. For groups of ages, add a column `width`, or write them as in "60-64" and "95+".
    law : str
        "gompertz", "makeham", "weibull", "de-moivre", "constant-force" or "heligman-pollard".
    ages : list or tuple, optional
        A list of the ages to fit, or a tuple of the first and the last. By default all are fitted,
        except for a q of 1.
    method : {"least-squares", "log-least-squares", "likelihood"}, default "least-squares"
        Under least squares the oldest ages dominate, and on logs the relative errors count alike.
        The Poisson likelihood needs deaths and exposures.

    Returns
    -------
    LawFit
        The fitted `model`, with its `errors` by age. Read those before you use it.

    Notes
    -----
    What is matched is the force of each year of age, which is −ln pₓ or deaths over exposure. For a
    group, it is the central rate of a population that has lived under the law.

    Examples
    --------
    >>> import lifecopula as lc
    >>> fit = lc.fit_law(lc.table("tmi-2019-male"), "gompertz", (30, 90), "log-least-squares")
    >>> round(fit.model.mode, 2), round(fit.model.dispersion, 2)
    (86.46, 11.88)
    """
    by_letters = {name.replace("-", ""): name for name in FORMS}
    law = checks.choice(by_letters.get(re.sub(r"[\s_-]", "", str(law).lower()), law), "law", FORMS)
    method = checks.choice(method, "method", METHODS)
    everything = _observations(table)
    frame = _chosen(everything, ages, table)
    if method == "likelihood" and "deaths" not in frame:
        raise InputError("a likelihood needs a DataFrame of age, deaths and exposure, not a table")
    zeros = frame.index[frame["force"] == 0]
    if len(zeros) == len(frame):
        raise InputError("there are no deaths at the chosen ages, so nothing can be fitted")
    if method == "log-least-squares" and len(zeros):
        raise InputError(
            f"the force at age {zeros[0]:g} is 0, which has no log: leave that age out"
        )
    with np.errstate(all="ignore"):
        form = FORMS[law](frame.index.to_numpy(float), frame["force"].to_numpy())
        if len(frame) <= len(form.names):
            raise InputError(f"{law} needs more than {len(form.names)} ages, not {len(frame)}")
        estimate = _estimate(form, frame, method)
    closing = {}
    if form.law is HeligmanPollard:
        closing["last_age"] = max(everything.index[-1] + 1, 0 if "deaths" not in frame else 110)
    model = form.law(*estimate.values.values(), **closing)
    fit = LawFit(
        model, estimate, frame.index.to_numpy(float), frame["force"].to_numpy(), _widths(frame)
    )
    warn_of_notes(fit)
    return fit
