"""A study of experience: actual against expected deaths, for the married and the widowed."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...lives.bereavement import band_ends
from ...lives.distribution import kinks_of
from ...lives.queries import shock_on_survivors
from ...numerics.arrays import panel_edges
from ...support import checks
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, require_rows, warn
from ..estimation.confidence import checked_level, poisson_interval
from ..models.modelled import ModelledCouples, ModelLike
from ..records.histories import Histories
from .check import band_in_words, default_ends
from .doubts import warn_of_couples

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_COUPLES_AT_ONCE = 2000
_SAME_INSTANT = 1e-9


class BandTotals(NamedTuple):
    """Years of exposure, deaths and expected deaths, each with a value for each band."""

    exposure: Array
    actual: Array
    expected: Array


def experience(
    data: pd.DataFrame,
    model: ModelLike,
    by: str | None = "age",
    until: ArrayLike | None = None,
    year: int | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Actual against expected deaths, for each spouse while married and while widowed.

    The expected deaths are the model's force of mortality, integrated over the time for which each
    life was watched. No fit is needed.

    Parameters
    ----------
    data : DataFrame
        The couples, as `read_couples` gives them.
    model : JointModel, CouplesFit, or a list of two tables
        Tables stand for independent lives. A fit with covariates gives each couple its own.
    by : {"age", "time", None}, default "age"
        Whether to band by the life's own age, by the years since the spouse's death, or not at all.
    until : list of float, optional
        The ends of all bands but the last, in years. By default they are the ages 60, 70, 80 and
        90, or 5.5 days, 3 months and 1 year.
    year : int, optional
        The calendar year of entry, for mortality that improves, in place of the data's
        `entry_year`.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    DataFrame
        A row for each `life` (1 is the man), `state` and `band` that has any exposure or death,
        with `start`, `end`, `exposure` in years, `actual`, `expected`, their `ratio`, and its exact
        Poisson interval from `low` to `high`. Two deaths at one instant are both of the married.

    Raises
    ------
    InputError
        If the data have a finite `died_within`, or the model is a fit with `unreported`. The
        exposure is then unknown, so use `fit_couples` with `multiples=True`.

    Examples
    --------
    >>> import lifecopula as lc
    >>> study = lc.experience(lc.sample_couples(), ["tmi-2019-male", "tmi-2019-female"], by=None)
    >>> print(study[["life", "state", "actual", "expected", "ratio"]].round(2))
       life    state  actual  expected  ratio
    0     1  married     765    739.90   1.03
    1     1  widowed     123     78.29   1.57
    2     2  married     265    420.29   0.63
    3     2  widowed     239    155.60   1.54
    """
    modelled = ModelledCouples.of(data, model, year)
    modelled.require_plain_records("a study of experience")
    warn_of_couples(modelled.couples)
    histories = Histories(modelled.couples)
    level = checked_level(level)
    if by is None and until is not None:
        raise InputError(
            f"{Argument('until')} gives the ends of bands, so it needs {Argument('by', 'age')} or "
            f"{Argument('by', 'time')}"
        )
    view = "age" if by is None else checks.choice(by, "value of by", ("age", "time"))
    ends = default_ends(histories, view) if until is None else band_ends(until, "until")
    one_band = np.array([0.0, np.inf])
    edges = one_band if by is None else np.array([0.0, *ends, np.inf])
    if histories.deaths_unused:
        warn(histories.note_on_unused_deaths)
    parts = []
    for life in (0, 1):
        by_age = edges if view == "age" else one_band
        married = totals_while_married(histories, modelled, life, by_age)
        widowed = totals_while_widowed(histories, modelled, life, edges, view)
        parts += [
            _rows(life, "married", by_age, view, married),
            _rows(life, "widowed", edges, view, widowed),
        ]
    table = pd.concat(parts, ignore_index=True)
    table = table[(table["exposure"] > 0) | (table["actual"] > 0)].reset_index(drop=True)
    actual, expected = table["actual"], table["expected"]
    low, high = poisson_interval(actual, level)
    return table.assign(ratio=actual / expected, low=low / expected, high=high / expected)


def _rows(life: int, state: str, edges: Array, view: str, totals: BandTotals) -> pd.DataFrame:
    bands = [band_in_words(*pair, view) for pair in itertools.pairwise(edges)]
    which = {"life": life + 1, "state": state, "band": bands, "start": edges[:-1], "end": edges[1:]}
    return pd.DataFrame(which | totals._asdict())


def totals_while_married(
    histories: Histories, modelled: ModelledCouples, life: int, edges: Array
) -> BandTotals:
    """One life's experience by bands of its age, while both were alive."""
    entry, together = modelled.couples.entry[life], histories.together
    exposure = np.diff(np.clip(edges[:, None] - entry, 0.0, together), axis=0).sum(axis=1)
    own, other = histories.survivors[life], histories.survivors[1 - life]
    at_once = own.where(own.died & (own.exit - own.widowed < _SAME_INSTANT))
    ages_at_death = [side.entry[life] + side.widowed for side in (other, at_once)]
    expected = modelled.model.shock * exposure
    for first in range(0, len(entry), _COUPLES_AT_ONCE):
        rows = np.arange(first, min(first + _COUPLES_AT_ONCE, len(entry)))
        expected = expected + _married_hazards(modelled, life, rows, together[rows], edges)
    return BandTotals(exposure, np.histogram(np.concatenate(ages_at_death), edges)[0], expected)


def _married_hazards(
    modelled: ModelledCouples, life: int, rows: Array, together: Array, edges: Array
) -> Array:
    """The integral of the married force in each band, summed over some couples.

    Under a copula that force depends on the spouse's age too, so it is integrated numerically.
    """
    distribution, entry = modelled.distribution(rows), modelled.couples.entry[life, rows]
    # The pieces end at the bands' edges, at any birthdays on a table, and at least once a year.
    yearly = np.arange(np.ceil(together.max()) + 1)[:, None]
    own_kinks = kinks_of(distribution.curves[life], 0.0, together)
    cuts = panel_edges([yearly, edges[:, None] - entry, *own_kinks], 0.0, together)
    half = np.diff(cuts, axis=0) / 2
    hazards = np.zeros_like(half)
    with np.errstate(all="ignore"):
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            force = distribution.married_force(life, cuts[:-1] + half * (node + 1))
            hazards += np.where(half > 0, weight * half * force, 0.0)
    _require_possible(hazards, modelled, rows)
    return np.histogram(entry + cuts[:-1] + half, edges, weights=hazards)[0]


def totals_while_widowed(
    histories: Histories, modelled: ModelledCouples, life: int, edges: Array, view: str
) -> BandTotals:
    """One life's experience as the survivor, by bands of its age or of time since the death."""
    own = histories.survivors[life]
    own = own.where(own.exit - own.widowed >= _SAME_INSTANT)
    origin = own.widowed if view == "time" else -own.entry[life]
    times = np.clip(origin + edges[:, None], own.widowed, own.exit)
    with np.errstate(all="ignore"):
        hazards = modelled.distribution(own.rows).cumulative_hazard(life, own.widowed, times)
    _require_possible(hazards, modelled, own.rows)
    exposure = np.diff(times, axis=0).sum(axis=1)
    expected = np.diff(hazards, axis=0).sum(axis=1) + shock_on_survivors(modelled.model) * exposure
    return BandTotals(exposure, np.histogram((own.exit - origin)[own.died], edges)[0], expected)


def _require_possible(hazards: Array, modelled: ModelledCouples, rows: Array) -> None:
    couples = modelled.couples
    require_rows(
        np.asarray(np.isfinite(hazards).all(axis=0)),
        np.asarray(couples.labels)[rows],
        lambda k: (
            "the model makes it impossible for this couple to be seen until the ages "
            f"{couples.exit[0, rows[k]]:g} and {couples.exit[1, rows[k]]:g}"
        ),
    )
