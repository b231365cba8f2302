"""Kaplan–Meier curves with late entry, and what a model expects of them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...lives.status import alive
from ...support import checks
from ...support.checks import Array
from ...support.errors import InputError
from ..models.modelled import ModelledCouples, ModelLike
from ..records.histories import Histories
from ..records.observed import checked_couples, require_no_windows
from .doubts import warn_of_couples
from .experience import totals_while_married, totals_while_widowed

_ENOUGH_AT_RISK = 30
_STEP = 0.5


def kaplan_meier(
    data: pd.DataFrame, model: ModelLike | None = None, from_age: float | None = None
) -> pd.DataFrame:
    """Each spouse's Kaplan–Meier survival curve by age, allowing for late entry.

    Parameters
    ----------
    data : DataFrame
        The couples, as `read_couples` gives them.
    model : JointModel, CouplesFit, or a list of two tables, optional
        A model whose curve is added as the column `fitted`.
    from_age : float, optional
        The age at which the curves start from 1. By default it is the first age with 30 lives at
        risk, or with as many as there ever are, since one death among a few would distort all that
        follows.

    Returns
    -------
    DataFrame
        The columns `life` (1 or 2), `age`, `at_risk`, `deaths`, `survival`, and Greenwood's
        `stderr`.

    Raises
    ------
    InputError
        If the data have a finite `died_within`, or the model is a fit with `unreported`. The
        numbers at risk are then unknown, so use `observed_and_expected`.

    Notes
    -----
    The survival is the product of 1 − deaths / at_risk over the ages of death so far. A death on
    the day of entry counts half a day later.

    `fitted` is the curve that the model expects for the lives at risk. Anchored at birth it differs
    from the life's own law, because a couple is seen only if both lived to enter.

    References
    ----------
    Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. Journal of the
    American Statistical Association 53, 457–481.

    Examples
    --------
    >>> import lifecopula as lc
    >>> curves = lc.kaplan_meier(lc.sample_couples(), from_age=65)
    >>> curves.query("age <= 85").groupby("life")["survival"].last().round(3).to_dict()
    {1: 0.464, 2: 0.658}
    """
    study = "a Kaplan–Meier curve"
    modelled = None if model is None else ModelledCouples.of(data, model)
    couples = checked_couples(data).with_no_instant_deaths()
    require_no_windows(couples, study)
    if modelled is not None:
        modelled.require_plain_records(study)
    warn_of_couples(couples)
    if from_age is not None:
        from_age = checks.number(from_age, "from_age", checks.NON_NEGATIVE)
    curves = []
    for life in (0, 1):
        entry, exit = np.sort(couples.entry[life]), np.sort(couples.exit[life])
        start = from_age
        if start is None:
            present = np.arange(1, len(entry) + 1) - np.searchsorted(exit, entry)
            start = entry[np.argmax(present >= min(_ENOUGH_AT_RISK, present.max()))]
        died = couples.died[life] & (couples.exit[life] > np.maximum(couples.entry[life], start))
        ages, deaths = np.unique(couples.exit[life][died], return_counts=True)
        at_risk = np.searchsorted(entry, ages) - np.searchsorted(exit, ages)
        survival = np.cumprod(1 - deaths / at_risk)
        spread = np.cumsum(deaths / (at_risk * np.maximum(at_risk - deaths, 1.0)))
        at_start = np.searchsorted(entry, start, "right") - np.searchsorted(exit, start, "right")
        curve = pd.DataFrame(
            {
                "life": life + 1,
                "age": np.append(start, ages),
                "at_risk": np.append(at_start, at_risk),
                "deaths": np.append(0, deaths),
                "survival": np.append(1.0, survival),
                "stderr": np.append(0.0, survival * np.sqrt(spread)),
            }
        )
        if modelled is not None:
            curve["fitted"] = _expected(modelled, life, curve["age"].to_numpy())
        curves.append(curve)
    return pd.concat(curves, ignore_index=True)


def _expected(modelled: ModelledCouples, life: int, ages: Array) -> Array:
    """exp(−∫ the mean of the model's force over the lives at risk)."""
    edges = np.arange(ages[0], ages[-1] + 2 * _STEP, _STEP)
    find = _by_own_survival if modelled.hazard_ratios is None else _by_states
    cumulative_hazards = np.append(0.0, np.cumsum(_STEP * find(modelled, life, edges)))
    return np.asarray(np.exp(-np.interp(ages, edges, cumulative_hazards)))


def _by_states(modelled: ModelledCouples, life: int, edges: Array) -> Array:
    """The mean force in each band, from the married and the widowed. It serves any covariates."""
    histories = Histories(modelled.couples)
    married = totals_while_married(histories, modelled, life, edges)
    widowed = totals_while_widowed(histories, modelled, life, edges, "age")
    return np.asarray(
        (married.expected + widowed.expected)
        / np.maximum(married.exposure + widowed.exposure, 1e-12)
    )


def _by_own_survival(modelled: ModelledCouples, life: int, edges: Array) -> Array:
    """The mean force in each band, from each life's own survival curve."""
    couples, forces = modelled.couples, []
    for low in edges[:-1]:
        begin = np.maximum(couples.entry[life], low)
        end = np.minimum(couples.exit[life], low + _STEP)
        rows = np.flatnonzero(end > begin)
        times = np.array([begin[rows], end[rows]]) - couples.entry[life, rows]
        some = couples.take(rows)
        lives = modelled.model.at(*some.entry, year=some.year)
        before, after = np.asarray(lives.survival(times, alive(life)))
        if (after <= 0).any():
            raise InputError(f"the model makes it impossible for life {life + 1} to pass {low:g}")
        exposure = np.sum(end[rows] - begin[rows])
        forces.append(np.log(before / after).sum() / exposure if rows.size else 0.0)
    return np.array(forces)
