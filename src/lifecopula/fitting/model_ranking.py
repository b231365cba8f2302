"""Fitting many models to the same couples, and ranking them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from numbers import Number
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..lives.basis import ANCHORS, ON
from ..lives.queries import typical_tau
from ..support import checks
from ..support.errors import InputError
from ..support.progress import with_progress
from .diagnostics.doubts import about_reporting
from .estimation.family_space import Family
from .estimation.results import best_first, listed_families, ranking, warn_of_notes
from .models.further_terms import (
    FittedBereavement,
    FurtherTerms,
    Unreported,
    checked_ages,
    checked_bereavement,
    checked_shock,
    checked_unreported,
    require_bereavement_for_ages,
)
from .models.margins import Laws
from .records.covariates import CovariateNames
from .study import CouplesStudy

Choice = TypeVar("Choice", str, bool)
Checked = TypeVar("Checked")
_Bereavement = tuple[float, ...] | str | None  # as `FurtherTerms` holds it
_USUAL_BANDS = (0.25, 1.0)
# Deaths within days of each other, and then the first three months.
_CLOSE_BANDS = (0.015, 0.25)


def rank_models(
    data: pd.DataFrame,
    law: Laws = "gompertz",
    copulas: Iterable[Family] | None = None,
    on: str | Sequence[str] = "cdf",
    anchor: str | Sequence[str] = "birth",
    shock: bool | Sequence[bool] = False,
    bereavement: FittedBereavement | Sequence[FittedBereavement] = None,
    tie_days: float | None = None,
    widowhood: bool = False,
    multiples: bool = False,
    covariates: CovariateNames = None,
    unreported: Unreported | Sequence[Unreported] = None,
    bereavement_ages: Sequence[float] | Sequence[Sequence[float] | None] | None = None,
) -> pd.DataFrame:
    """Fit several models of dependence to the same couples, and rank them by AIC.

    Every combination of `copulas`, `on`, `anchor`, `shock`, `bereavement`, `unreported` and
    `bereavement_ages` is fitted by `fit_couples`.

    Parameters
    ----------
    data : DataFrame
        The couples, as `read_couples` gives them, with any `died_within`.
    law : str or list of two, default "gompertz"
        "gompertz", "makeham" (with A at least 0) or "weibull" (with the `scale` and `shape` of the
        age at death), or one of those or a given table for each life.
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
    bereavement : list or "decaying", optional
        As for `fit_couples`, or several such choices, as in `[None, [0.25, 1], "decaying"]`.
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
    unreported : int or list, optional
        The lives whose first deaths may go unreported, as for `fit_couples`: 1, 2 or `[1, 2]`. Or
        several such choices, as in `[None, 2]`.
    bereavement_ages : list, optional
        The ages at which each factor is fitted, as for `fit_couples`. Or several such choices, as
        in `[None, [70, 90]]`.

    Returns
    -------
    DataFrame
        A row for each model, with the best first. It has `copula`, `on` and `anchor`; `shock` and
        `bereavement` if either is asked for; `bereavement_ages` and `unreported` if any row has
        them; `loglik`, `aic`, `delta_aic` and `bic`; the copula's `tau`, and `lifetime_tau` at the
        ages 65 and 62; any `note`; and the whole `fit`. A family that cannot be fitted comes last,
        with the reason in `note`.

    Warns
    -----
    ModelWarning
        If the couples may have been chosen for their deaths, their ages are whole years, or the
        best fit suggests unreported deaths. Each fit's other cautions are in its `note`.

    Notes
    -----
    `widowhood=True` fits no bereavement, one lasting factor, and the bands of `bereavement` (by
    default [0.25, 1]), each with and without a shock. It also fits a first band for close deaths in
    place of the shock (by default [0.015, 0.25]). Each of these is fitted alone and with each of
    `copulas`. If those are not given, each is fitted with Frank, and the other families are fitted
    on their own. With `bereavement="decaying"`, that stands in for the later bands.

    If the best of those suggests that some first deaths went unreported, the ranking gains that
    reading too, for each life in turn. It has the later bands alone (by default [0.25]). Give
    `unreported` to ask for it in any case. AIC may not be able to choose between the two readings,
    so price under both.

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
    shocks = list(dict.fromkeys(map(checked_shock, _listed(shock))))
    band_choices = _choices_of(bereavement, checked_bereavement)
    age_choices = _choices_of(bereavement_ages, checked_ages)
    if not (ons and anchors and shocks):
        raise InputError("on, anchor and shock each need at least one value")
    families = None if copulas is None else listed_families(copulas)
    readings = _choices_of(unreported, checked_unreported)
    if_doubted: list[_Candidates] = []
    if checks.instance(widowhood, bool | np.bool_, "widowhood", "True or False"):
        if any(shocks) or len(band_choices) > 1:
            raise InputError(
                "widowhood=True chooses its own combinations: leave out shock, and give "
                "bereavement at most one list of bands"
            )
        (until,) = band_choices
        candidates = _widowhood_candidates(families, until)
        candidates += _unreported_candidates(families, until, list(filter(None, readings)))
        if not any(readings):
            if_doubted = _unreported_candidates(families, until, [(1,), (2,)])
    else:
        choices = itertools.product(shocks, band_choices, readings)
        candidates = [_Candidates(families, FurtherTerms(*choice)) for choice in choices]
    candidates, if_doubted = (_at_ages(some, age_choices) for some in (candidates, if_doubted))
    terms = [one.terms for one in candidates]
    require_bereavement_for_ages(terms, max(age_choices))
    with np.errstate(all="ignore"):
        study = CouplesStudy(data, law, tie_days, terms, multiples, covariates)
        ranked = _ranked(study, anchors, ons, candidates)
        if (best := ranked["fit"][0]) is not None:
            doubts = about_reporting(best.notes)
            if doubts and if_doubted:
                ranked = best_first(pd.concat([ranked, _ranked(study, anchors, ons, if_doubted)]))
            warn_of_notes(best, [*study.doubts, *doubts])
    if not any(one.shock or one.bereavement is not None for one in terms):
        ranked = ranked.drop(columns=["shock", "bereavement"])
    idle = [name for name in ("bereavement_ages", "unreported") if not any(ranked[name])]
    ranked = ranked.drop(columns=idle)
    taus = [np.nan if one is None else typical_tau(one.model) for one in ranked["fit"]]
    ranked.insert(ranked.columns.get_loc("tau") + 1, "lifetime_tau", taus)
    return ranked


class _Candidates(NamedTuple):
    """Families to fit, each with the same further terms. None is all with a density."""

    families: Sequence[Family] | None
    terms: FurtherTerms


def _at_ages(
    candidates: Sequence[_Candidates], choices: Sequence[tuple[float, ...]]
) -> list[_Candidates]:
    """Each candidate that has factors, once for each choice of their ages."""
    return [
        one._replace(terms=one.terms._replace(ages=ages))
        for one in candidates
        for ages in ([()] if one.terms.bereavement is None else choices)
    ]


def _ranked(
    study: CouplesStudy,
    anchors: Sequence[str],
    ons: Sequence[str],
    candidates: Sequence[_Candidates],
) -> pd.DataFrame:
    tables = []
    combinations = list(itertools.product(anchors, ons, candidates))
    for anchor, on, (families, terms) in with_progress(combinations, "kinds of model"):
        table = ranking(families, functools.partial(study.fit, on, anchor, terms))
        labels = {
            "on": on,
            "anchor": anchor,
            "shock": terms.shock,
            "bereavement": _in_words(terms.bereavement),
            "bereavement_ages": _in_words(terms.ages or None),
            "unreported": ", ".join(map(str, terms.unreported)),
        }
        table = table.assign(**labels)[["copula", *labels, *table.columns[1:]]]
        # Independence is the same under every `on` and `anchor`, so it is listed only once.
        is_first = (anchor, on) == (anchors[0], ons[0])
        tables.append(table if is_first else table[table["copula"] != "independence"])
    return best_first(pd.concat(tables))


def _widowhood_candidates(
    families: Sequence[Family] | None, until: _Bereavement
) -> list[_Candidates]:
    combined = _with_independence(families)
    band_choices = dict.fromkeys([None, (), _USUAL_BANDS if until is None else until])
    terms = [FurtherTerms(*choice) for choice in itertools.product((False, True), band_choices)]
    terms.append(FurtherTerms(bereavement=(_CLOSE_BANDS[0], *_later_bands(until))))
    candidates = [_Candidates(combined, one) for one in dict.fromkeys(terms)]
    if not families:
        # Widowhood with every family would take minutes, so the others are fitted alone.
        others = [family for family in listed_families(None) if family not in combined]
        candidates.append(_Candidates(others, FurtherTerms()))
    return candidates


def _unreported_candidates(
    families: Sequence[Family] | None, until: _Bereavement, readings: Sequence[tuple[int, ...]]
) -> list[_Candidates]:
    """Unreported deaths explain the close pairs, in place of a shock or a band for those."""
    combined = _with_independence(families)
    later = until if isinstance(until, str) else _later_bands(until)
    return [_Candidates(combined, FurtherTerms(False, later, lives)) for lives in readings]


def _with_independence(families: Sequence[Family] | None) -> Sequence[Family]:
    return listed_families(["independence", *(families or ["frank"])])


def _later_bands(until: _Bereavement) -> tuple[float, ...]:
    ends = until if until and isinstance(until, tuple) else _CLOSE_BANDS
    return tuple(end for end in ends if end > _CLOSE_BANDS[0])


def _listed(choices: Choice | Sequence[Choice]) -> list[Choice]:
    is_several = isinstance(choices, Iterable) and not isinstance(choices, str)
    return list(choices) if is_several else [choices]  # type: ignore[arg-type, list-item]


def _choices_of(given: object, check: Callable[..., Checked]) -> list[Checked]:
    """A list of numbers is one choice, and a list that holds None, a word or a list is several."""
    if isinstance(given, list | tuple) and not all(isinstance(x, Number | np.bool_) for x in given):
        return list(dict.fromkeys(map(check, given)))
    return [check(given)]


def _in_words(choice: _Bereavement) -> str:
    if choice is None or isinstance(choice, str):
        return choice or ""
    return f"[{', '.join(f'{x:g}' for x in choice)}]"
