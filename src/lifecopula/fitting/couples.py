"""Fitting a joint model to censored, left-truncated couples."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..copulas.families.independence import Independence
from ..lives.bereavement import band_ends
from ..lives.fitted_ages import ages_of_data
from ..lives.model import ANCHORS, ON, JointModel, typical_tau
from ..mortality.survival_curve import age_limits_of
from ..support import checks
from ..support.checks import Array
from ..support.dates import DAYS_A_YEAR
from ..support.errors import InputError
from ..support.progress import with_progress
from .check import rejection
from .couples_fit import CouplesFit
from .covariate_fit import CovariateFit
from .covariates import CovariateNames, Covariates
from .entry_years import with_years
from .family_space import Family, FamilySpace
from .histories import Histories
from .likelihood import CouplesLikelihood
from .margins import FixedMargin, Laws, Margin, ScaledMargin, margins_for
from .model_space import ModelSpace
from .modelled import ModelledCouples
from .newton import Optimum, cautions, maximise
from .observed import checked_couples
from .results import Estimate, best_first, listed_families, ranking, warn_of_notes
from .widowhood import WidowhoodLikelihood

Bands = Sequence[float] | None
Choice = TypeVar("Choice", str, bool)
_USUAL_BANDS = (0.25, 1.0)
# Deaths within days of each other, and then the first three months.
_CLOSE_BANDS = (0.015, 0.25)
_WARM_UP_COUPLES = 500
_MANY_REPEATS = 0.01


class _CouplesStudy:
    """One set of couples with its laws, on which many models can be fitted with shared work.

    `window` is the time within which two deaths count only as close, in either order.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        law: Laws,
        tie_days: float | None,
        shock: bool,
        band_choices: Sequence[Bands],
        multiples: bool,
        covariates: CovariateNames,
    ) -> None:
        laws, self.couples = margins_for(law), checked_couples(data)
        tables = [margin.mortality for margin in laws if isinstance(margin, FixedMargin)]
        if checks.instance(multiples, bool | np.bool_, "multiples", "True or False") and not tables:
            raise InputError("multiples=True needs tables to multiply: give a list of two as law=")
        self.has_fixed_tables = bool(tables) and not multiples
        if any(age_limits_of(table).by_year for table in tables):
            self.couples = with_years(self.couples, data)
        self.covariates = Covariates.of(data, covariates)
        if self.covariates:
            self.couples = self.couples._replace(covariates=self.covariates.matrices(data))
        self.margins: list[Margin] = []
        for life, base in enumerate(laws):
            has_multiple = bool(multiples) and isinstance(base, FixedMargin)
            spreads = self.covariates.spreads(self.couples, life) if self.covariates else {}
            is_scaled = has_multiple or spreads
            self.margins.append(ScaledMargin(base, has_multiple, spreads) if is_scaled else base)
        if not self.couples.died.any():
            raise InputError("there are no deaths in the data, so nothing can be fitted")
        for life, margin in enumerate(self.margins):
            margin.check(self.couples, life)
        self.sample = self.couples.thinned(_WARM_UP_COUPLES)
        self.histories = Histories(self.couples)
        self._tie_days = tie_days
        bereavement = any(until is not None for until in band_choices)
        if tie_days is None:
            shortest = min((until[0] for until in band_choices if until), default=math.inf)
            is_close = shortest * DAYS_A_YEAR <= self.histories.tie_days
            needs_window = shock or is_close or (bereavement and self.histories.step)
            tie_days = self.histories.tie_days if needs_window else 0.0
        days = checks.number(
            tie_days, "tie_days", checks.POSITIVE if shock else checks.NON_NEGATIVE
        )
        self.window = days / DAYS_A_YEAR
        self.follows_widowhood = bool(days or bereavement)
        self._without_copula: dict[tuple[object, ...], tuple[Optimum, float, list[str]]] = {}

    @functools.cached_property
    def _independent_start(self) -> tuple[Optimum, float]:
        """The independent fit, from which every other starts."""
        start = np.concatenate([m.start(self.couples, life) for life, m in enumerate(self.margins)])
        return self._climb(
            ModelSpace(self.margins, FamilySpace(Independence), "cdf", "issue"), start
        )

    def _climb(self, space: ModelSpace, margins: Array) -> tuple[Optimum, float]:
        """The optimum without widowhood and its log-likelihood, from these starting `margins`."""
        rough, full = (
            CouplesLikelihood(couples, self.margins, space.family, space.on, space.anchor)
            for couples in (self.sample, self.couples)
        )
        start = margins
        if space.family.names:
            own = space.family.best_start(lambda x: rough.value(np.append(margins, x)))
            start = np.append(margins, own)
        # Most of the search is done on a small sample, which leaves only two or three steps on all
        # the couples.
        if len(self.sample.weight) < len(self.couples.weight) / 2:
            warm = maximise(
                rough, start, rough.low, rough.high, tolerance=1.0, is_wide=rough.is_wide
            )
            if warm.converged and math.isfinite(loglik := full.value(warm.x)):
                # The first guess can be the better one, as actual over expected is for a multiple.
                start = start if full.value(start) >= loglik else warm.x
        return _finish(full, space, start)

    def _independent(self, space: ModelSpace) -> tuple[Optimum, float, list[str]]:
        """The optimum without a copula, its log-likelihood and its notes, for all families."""
        if not self.follows_widowhood:
            return *self._independent_start, []
        if (key := (space.shock, space.until)) not in self._without_copula:
            space = dataclasses.replace(space, family=FamilySpace(Independence))
            likelihood = WidowhoodLikelihood(self.histories, space, self.window)
            found = _finish(likelihood, space, likelihood.start(self._independent_start[0].x))
            self._without_copula[key] = (*found, likelihood.notes)
        return self._without_copula[key]

    def _with_copula(self, space: ModelSpace, independent: Array) -> tuple[Optimum, float]:
        margins, rest = np.split(independent, [len(self._independent_start[0].x)])
        if not self.follows_widowhood:
            return self._climb(space, margins)
        likelihood = WidowhoodLikelihood(self.histories, space, self.window)
        if not rest.size:
            return _finish(likelihood, space, self._climb(space, margins)[0].x)
        own = space.family.best_start(
            lambda x: likelihood.value(np.concatenate([margins, x, rest]))
        )
        return _finish(likelihood, space, np.concatenate([margins, own, rest]))

    def fit(self, on: str, anchor: str, shock: bool, until: Bands, family: Family) -> CouplesFit:
        bands = None if until is None else tuple(until)
        shared = sum(end <= self.window + 1e-9 for end in bands or ())
        space = ModelSpace(self.margins, FamilySpace(family), on, anchor, shock, bands, shared)
        best, independent_loglik, notes = self._independent(space)
        loglik = independent_loglik
        if not space.family.is_independence:
            best, loglik = self._with_copula(space, best.x)
        covariance, model = best.covariance(), space.model(best.x)
        model.at(*self.couples.entry, year=self.couples.year)  # it refuses what it cannot cover
        ratios = space.hazard_ratios(best.x, self.couples.covariates)
        notes = [
            *rejection(self.histories, ModelledCouples(self.couples, model, ratios)),
            *notes,
            *cautions(space.names, best.at_bound, covariance, best.converged),
            *space.family.doubts(
                *(space.split(x)[2] for x in (best.x, np.diag(covariance) ** 0.5))
            ),
            *self._notes_on_tables(model),
            *self._notes_on_data,
        ]
        values, n = dict(zip(space.names, best.x, strict=True)), len(self.couples.weight)
        method = "maximum likelihood"
        if self.window:
            method += f", deaths under {self.window * DAYS_A_YEAR:.3g} days apart tied"
        estimate = Estimate(values, covariance, n, method, loglik, best.converged, notes)
        model = model.replace(fitted_ages=ages_of_data(self.couples.entry, self.couples.exit))
        if self.covariates:
            return CovariateFit(model, estimate, independent_loglik, self.covariates)
        return CouplesFit(model, estimate, independent_loglik)

    def _notes_on_tables(self, model: JointModel) -> list[str]:
        if not self.has_fixed_tables:
            return []
        if model.shock or model.bereavement:
            return [
                "the given tables are taken as those of the married, without the shock, so they "
                "are not kept: if they are of all lives, deaths are counted twice"
            ]
        if model.anchor == "birth" and model.copula != Independence():
            return [
                'with anchor="birth" the copula changes each life\'s own survival, so the given '
                'tables are not kept: to keep them, pass anchor="issue"'
            ]
        return []

    @functools.cached_property
    def _notes_on_data(self) -> list[str]:
        notes, histories = [], self.histories
        repeats = self.couples.repeated()
        if repeats > _MANY_REPEATS * len(self.couples.weight):
            notes.append(
                f"{repeats:,} rows repeat another: if they are the same couples, the standard "
                "errors are too small and every test overstates its evidence"
            )
        if self.follows_widowhood and histories.deaths_unused:
            notes.append(histories.note_on_unused_deaths)
        if self.follows_widowhood and histories.step and self._tie_days != histories.tie_days:
            unit, days = histories.step_name, f"{histories.tie_days:.3g}"
            advice = f"tie_days is {days}" if self._tie_days is None else f"use tie_days={days}"
            notes.append(
                f"deaths are dated only to the {unit}, so two in one {unit} cannot be told from "
                f"two at once: {advice}"
            )
        return notes


def _finish(
    likelihood: CouplesLikelihood | WidowhoodLikelihood, space: ModelSpace, start: Array
) -> tuple[Optimum, float]:
    is_wide = np.zeros(len(start), bool)
    is_wide[likelihood.own] = space.family.is_wide
    best = maximise(likelihood, start, likelihood.low, likelihood.high, is_wide=is_wide)
    best.x[likelihood.own] = space.family.onto_bounds(best.x[likelihood.own])
    loglik = likelihood.value(best.x)
    if not math.isfinite(loglik):
        raise InputError(f"{space.family.name} gives these couples a likelihood of zero")
    return best, loglik


def _bands(bereavement: Bands) -> Bands:
    if bereavement is None:
        return None
    example = "the ends of bands in years, as [0.25, 1]; [] for one lasting factor; or None"
    checks.instance(bereavement, list | tuple | np.ndarray, "bereavement", example)
    return tuple(band_ends(bereavement, "bereavement").tolist())


def _flag(shock: bool) -> bool:
    return bool(checks.instance(shock, bool | np.bool_, "shock", "True to fit one, or False"))


def fit_couples(
    data: pd.DataFrame,
    law: Laws = "gompertz",
    copula: Family = "frank",
    on: str = "cdf",
    anchor: str = "birth",
    shock: bool = False,
    bereavement: Bands = None,
    tie_days: float | None = None,
    multiples: bool = False,
    covariates: CovariateNames = None,
) -> CouplesFit:
    """Fit both spouses' mortality and their dependence to censored data, by maximum likelihood.

    Parameters
    ----------
    data : DataFrame
        A row for each couple, with `entry_age_1`, `exit_age_1` and `died_1`, and the same for the
        second life. `read_couples` gives them.
    law : str or list of two, default "gompertz"
        "gompertz" or "makeham" (with A at least 0), or one of those or a given table for each life.
        Only `anchor="issue"` keeps a given table as it is. Tables that improve need dates or a
        column `entry_year`.
    copula : str, class or Copula, default "frank"
        A family such as "frank", or a copula such as `Rotated(Clayton(1), 180)`, all of whose
        parameters are fitted.
    on : {"cdf", "survival"}, default "cdf"
        What the copula joins, as for `JointModel`.
    anchor : {"birth", "issue"}, default "birth"
        Whether the copula links the ages at death or the lifetimes from entry. The default differs
        from that of `JointModel`.
    shock : bool, default False
        Whether to fit a common shock.
    bereavement : list of float, optional
        The ends of the bands of bereavement in years, such as `[0.015, 0.25]`. An empty list fits
        one lasting factor for each life. By default there is no bereavement.
    tie_days : float, optional
        Two deaths under this many days apart count only as that close, in either order, so a band
        that ends within this window has one factor for both lives. By default it is 5.5 with a
        shock or such a band, and otherwise 0. Where dates go only by the month, it is half a month.
    multiples : bool, default False
        Whether to fit a multiple of the force of each table that is given as `law`.
    covariates : list of str, or two such lists, optional
        Columns z of `data` that multiply each life's force by exp(Σ β·z). Each life has its own β
        for each column of numbers, and for each category but a column's first. Two lists give each
        life its own columns. "gap" is the first life's age less the second's.

    Returns
    -------
    CouplesFit
        The estimates and the fitted `model`. With covariates it is a `CovariateFit`.

    Warns
    -----
    ModelWarning
        If the data plainly reject the model by `observed_and_expected`, an estimate is on its
        bound, or the search did not converge.

    See Also
    --------
    rank_models : Fit many models and rank them by AIC.
    fit_copula : Fit a copula to complete lifetimes.

    Notes
    -----
    Let S(x, y) be the joint survival function. Under a copula alone, a couple that leaves at the
    ages x and y contributes::

        S(x, y)     if both leave alive       −∂S/∂x    if only the first dies
        ∂²S/∂x∂y    if both die               −∂S/∂y    if only the second dies

    Each is conditional on both being alive at entry. The manual's page on methods has the
    likelihood with a shock and bereavement. AICs compare only between fits with the same
    `tie_days`.

    References
    ----------
    Frees, Carriere and Valdez (1996). Annuity valuation with dependent mortality. Journal of Risk
    and Insurance 63(2), 229–261.

    Examples
    --------
    >>> import lifecopula as lc
    >>> fit = lc.fit_couples(lc.sample_couples(), law="gompertz", copula="frank")
    >>> fit.params.round(1).to_dict()
    {'mode_1': 86.0, 'dispersion_1': 9.5, 'mode_2': 89.3, 'dispersion_2': 8.1, 'theta': 3.4}
    >>> round(lc.premium(lc.whole_life("last", 1000), fit.model.at(65, 62), 0.05), 1)
    20.0
    """
    on, anchor = checks.choice(on, "value of on", ON), checks.choice(anchor, "anchor", ANCHORS)
    shock, until = _flag(shock), _bands(bereavement)
    with np.errstate(all="ignore"):
        study = _CouplesStudy(data, law, tie_days, shock, [until], multiples, covariates)
        fit = study.fit(on, anchor, shock, until, copula)
    warn_of_notes(fit)
    return fit


def rank_models(
    data: pd.DataFrame,
    law: Laws = "gompertz",
    copulas: Iterable[Family] | None = None,
    on: str | Sequence[str] = "cdf",
    anchor: str | Sequence[str] = "birth",
    shock: bool | Sequence[bool] = False,
    bereavement: Bands | Sequence[Bands] = None,
    tie_days: float | None = None,
    widowhood: bool = False,
    multiples: bool = False,
    covariates: CovariateNames = None,
) -> pd.DataFrame:
    """Fit several models of dependence to the same couples, and rank them by AIC.

    Every combination of `copulas`, `on`, `anchor`, `shock` and `bereavement` is fitted by
    `fit_couples`.

    Parameters
    ----------
    data : DataFrame
        The couples, as `read_couples` gives them.
    law : str or list of two, default "gompertz"
        "gompertz" or "makeham" (with A at least 0), or one of those or a given table for each life.
        Only `anchor="issue"` keeps a given table as it is. Tables that improve need dates or a
        column `entry_year`.
    copulas : list of str, class or Copula, optional
        The families to fit. By default they are all those with a density.
    on : str or list of str, default "cdf"
        "cdf", "survival" or both.
    anchor : str or list of str, default "birth"
        "birth", "issue" or both.
    shock : bool or list of bool, default False
        Whether to fit a common shock. `[False, True]` tries both.
    bereavement : list, optional
        The ends of the bands in years, or several such choices, as in `[None, [0.25, 1]]`.
    tie_days : float, optional
        The window for close deaths, in days, as for `fit_couples`. All rows use the same one, so
        that their AICs compare.
    widowhood : bool, default False
        Whether to try the usual combinations of a shock and bereavement, which the notes list.
    multiples : bool, default False
        Whether to fit a multiple of the force of each table that is given as `law`.
    covariates : list of str, or two such lists, optional
        Columns z of `data` that multiply each life's force by exp(Σ β·z). Each life has its own β
        for each column of numbers, and for each category but a column's first. Two lists give each
        life its own columns. "gap" is the first life's age less the second's.

    Returns
    -------
    DataFrame
        A row for each model, with the best first. It has `copula`, `on` and `anchor`; `shock` and
        `bereavement` if either is asked for; `loglik`, `aic`, `delta_aic` and `bic`; the copula's
        `tau`, and `lifetime_tau` at the ages 65 and 62; any `note`; and the whole `fit`. A family
        that cannot be fitted comes last, with the reason in `note`.

    Notes
    -----
    `widowhood=True` fits no bereavement, one lasting factor, and the bands of `bereavement` (by
    default [0.25, 1]), each with and without a shock. It also fits a first band for close deaths in
    place of the shock (by default [0.015, 0.25]). Each of these is fitted alone and with each of
    `copulas`. If those are not given, each is fitted with Frank, and the other families are fitted
    on their own.

    Examples
    --------
    >>> import lifecopula as lc
    >>> ranking = lc.rank_models(lc.sample_couples(), copulas=["independence", "clayton", "frank"])
    >>> print(ranking[["copula", "delta_aic"]].round(1))
             copula  delta_aic
    0         frank        0.0
    1       clayton       37.4
    2  independence      143.6
    """
    ons = [checks.choice(x, "value of on", ON) for x in _listed(on)]
    anchors = [checks.choice(x, "anchor", ANCHORS) for x in _listed(anchor)]
    shocks = list(dict.fromkeys(map(_flag, _listed(shock))))
    band_choices = _band_choices(bereavement)
    if not (ons and anchors and shocks):
        raise InputError("on, anchor and shock each need at least one value")
    families = None if copulas is None else listed_families(copulas)
    if checks.instance(widowhood, bool | np.bool_, "widowhood", "True or False"):
        if any(shocks) or len(band_choices) > 1:
            raise InputError(
                "widowhood=True chooses its own combinations: leave out shock, and give "
                "bereavement at most one list of bands"
            )
        candidates = _widowhood_candidates(families, band_choices[0])
    else:
        candidates = [_Candidates(families, *x) for x in itertools.product(shocks, band_choices)]
    has_shock = any(one.shock for one in candidates)
    has_bereavement = any(one.until is not None for one in candidates)
    tables: list[pd.DataFrame] = []
    with np.errstate(all="ignore"):
        study = _CouplesStudy(
            data, law, tie_days, has_shock, [one.until for one in candidates], multiples, covariates
        )
        combinations = list(itertools.product(anchors, ons, candidates))
        for one_anchor, one_on, some in with_progress(combinations, "kinds of model"):
            fit = functools.partial(study.fit, one_on, one_anchor, some.shock, some.until)
            table = ranking(some.families, fit)
            table.insert(1, "on", one_on)
            table.insert(2, "anchor", one_anchor)
            if has_shock or has_bereavement:
                table.insert(3, "shock", some.shock)
                table.insert(4, "bereavement", _bands_in_words(some.until))
            # Independence is the same under every `on` and `anchor`, so it is listed only once.
            is_first = (one_anchor, one_on) == (anchors[0], ons[0])
            tables.append(table if is_first else table[table["copula"] != "independence"])
    ranked = best_first(pd.concat(tables))
    taus = [np.nan if one is None else typical_tau(one.model) for one in ranked["fit"]]
    ranked.insert(ranked.columns.get_loc("tau") + 1, "lifetime_tau", taus)
    return ranked


class _Candidates(NamedTuple):
    """Families to fit, each with the same terms for widowhood. None is all with a density."""

    families: Sequence[Family] | None
    shock: bool
    until: Bands


def _widowhood_candidates(families: Sequence[Family] | None, until: Bands) -> list[_Candidates]:
    combined = listed_families(["independence", *(families or ["frank"])])
    band_choices = dict.fromkeys([None, (), _USUAL_BANDS if until is None else tuple(until)])
    candidates = [_Candidates(combined, *x) for x in itertools.product((False, True), band_choices)]
    later = [end for end in (until or _CLOSE_BANDS) if end > _CLOSE_BANDS[0]]
    if (close := (_CLOSE_BANDS[0], *later)) not in band_choices:
        candidates.append(_Candidates(combined, False, close))
    if not families:
        # Widowhood with every family would take minutes, so the others are fitted alone.
        others = [family for family in listed_families(None) if family not in combined]
        candidates.append(_Candidates(others, False, None))
    return candidates


def _listed(choices: Choice | Sequence[Choice]) -> list[Choice]:
    is_several = isinstance(choices, Iterable) and not isinstance(choices, str)
    return list(choices) if is_several else [choices]  # type: ignore[arg-type, list-item]


def _band_choices(bereavement: Bands | Sequence[Bands]) -> list[Bands]:
    """A list of numbers is one choice of bands, and a list of lists is several."""
    several = isinstance(bereavement, list | tuple) and not all(map(np.isscalar, bereavement))
    return list(dict.fromkeys(map(_bands, bereavement if several else [bereavement])))  # type: ignore[arg-type]


def _bands_in_words(until: Bands) -> str:
    return "" if until is None else f"[{', '.join(f'{end:g}' for end in until)}]"
