"""Checking a model against the survivors' deaths that were seen.

In each band of time or age, the expected deaths are the model's force summed over the time for
which each survivor was watched there. If the model is right, the actual deaths are nearly Poisson
with that mean.

In a file of couples who both died within the time W, every survivor dies by W. The force of such a
survivor is the model's, divided by its probability of dying between then and W.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ...lives.bereavement import band_ends
from ...support import checks
from ...support.advice import Argument
from ...support.dates import DAYS_A_YEAR
from ...support.errors import InputError
from ..models.modelled import ModelledCouples, ModelLike
from ..records.histories import TIE_DAYS, Histories
from .doubts import warn_of_couples
from .sudden_pairs import expected_sudden_pairs

_AGES = {"age": (60.0, 70.0, 80.0, 90.0), "close": (70.0, 80.0)}
# Each way to band the deaths, with how a sentence says where some of them fell.
VIEWS = {
    "time": "{count:,} survivors died {band} after their spouse",
    "age": "{count:,} survivors died at ages {band}",
    "close": "{count:,} couples of a mean age {band} died within days of each other",
}
# A band rejects a model only if it is both beyond chance and large enough to matter.
_CHANCE = 1e-4
_RATIO = 1.2


def observed_and_expected(
    data: pd.DataFrame,
    model: ModelLike,
    until: ArrayLike | None = None,
    by: str = "time",
    year: int | None = None,
) -> pd.DataFrame:
    """Check a model against the deaths of survivors, in bands of time or of age.

    Parameters
    ----------
    data : DataFrame
        The couples, as `read_couples` gives them.
    model : JointModel, CouplesFit, or a list of two tables
        Tables stand for independent lives. A fit with covariates gives each couple its own. To
        allow for unreported deaths, give the fit itself and not its `model`.
    until : list of float, optional
        The ends of all bands but the last, in years. By default they are 5.5 days, 3 months and 1
        year for "time"; 60, 70, 80 and 90 for "age"; and 70 and 80 for "close".
    by : {"time", "age", "close"}, default "time"
        "time" bands the deaths by the time since the first death, and "age" by the survivor's age.
        "close" counts only those under 5.5 days after the first death, by the couple's mean age.
        That tells a constant shock from one that grows with mortality.
    year : int, optional
        The calendar year of entry, for mortality that improves, in place of the data's
        `entry_year`.

    Returns
    -------
    DataFrame
        A row for each `band`, with its `start` and `end`, the `observed` and `expected` deaths,
        their `ratio`, and a two-sided `pvalue` for a Poisson count.

    See Also
    --------
    experience : Actual against expected deaths of the married too.

    Notes
    -----
    The expected deaths are the model's force, integrated over the time for which each survivor was
    watched. A shock that takes both lives at once counts as a survivor's death after no time, and
    at the couple's mean age. So does a death that is recorded with an unreported one. With
    `died_within`, each force is that of a couple known to die within that time.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couples, model = lc.sample_couples(), lc.ready_model("canada-frank-gompertz")
    >>> check = lc.observed_and_expected(couples, model, until=[1])
    >>> print(check[["band", "observed", "expected"]].round(1))
               band  observed  expected
    0  under 1 year        47      51.6
    1   over 1 year       315     303.7
    """
    modelled = ModelledCouples.of(data, model, year)
    warn_of_couples(modelled.couples)
    histories = Histories(modelled.couples)
    by = checks.choice(by, "value of by", VIEWS)
    ends = _ends(histories, modelled, by) if until is None else band_ends(until, "until").tolist()
    days = modelled.tie_days if any(modelled.unreported) else 0.0
    if by == "time" and ends and ends[0] < 0.99 * days / DAYS_A_YEAR:
        raise InputError(
            f"this fit dates an unreported death anywhere within {days:.3g} days of the other, so "
            f"the first band must last at least {days / DAYS_A_YEAR:.3g} years"
        )
    with np.errstate(all="ignore"):
        sudden = expected_sudden_pairs(histories, modelled, () if by == "time" else ends)
        return _table(histories, modelled, sudden, ends, by)


def default_ends(histories: Histories, by: str, tie_days: float = 0.0) -> Sequence[float]:
    if by in _AGES:
        return _AGES[by]
    close, step = max(histories.tie_days, tie_days) / DAYS_A_YEAR, histories.step
    ends = [close, *(end for end in (0.25, 1.0) if end > close)]
    # Where dates are rounded, each edge is moved halfway between two possible values.
    return sorted({(math.floor(end / step + 1e-9) + 0.5) * step for end in ends}) if step else ends


def _ends(histories: Histories, modelled: ModelledCouples, by: str) -> Sequence[float]:
    """The default ends, with a first band of time that holds every unreported death."""
    return default_ends(histories, by, modelled.tie_days if any(modelled.unreported) else 0.0)


def _table(
    histories: Histories,
    modelled: ModelledCouples,
    sudden: Mapping[float, float],
    ends: Sequence[float],
    by: str,
) -> pd.DataFrame:
    edges, window = np.array([0.0, *ends, np.inf]), _ends(histories, modelled, "time")[0]
    observed, expected = np.zeros(len(edges) - 1, dtype=np.int64), np.zeros(len(edges) - 1)
    for life, own in enumerate(histories.survivors):
        origin = own.widowed if by == "time" else -own.entry[life]
        times, died = np.clip(origin + edges[:, None], own.widowed, own.exit), own.died
        when, mean_age = own.exit - origin, own.widowed + own.entry.mean(axis=0)
        if by == "age":
            is_sudden = own.exit - own.widowed < (window if any(modelled.unreported) else 1e-9)
            when = np.where(is_sudden, mean_age, when)
        elif by == "close":
            # All of a couple's window falls in the band of its mean age at the first death.
            closes = own.widowed + window
            times = np.where(edges[:, None] > mean_age, np.minimum(closes, own.exit), own.widowed)
            when, died = mean_age, own.died & (own.exit < closes)
        hazards = np.diff(modelled.hazards_as_listed(life, own, times, histories.step), axis=0)
        expected += np.where(np.diff(times, axis=0) > 0, hazards, 0.0).sum(axis=1)
        observed += np.histogram(when[died], edges)[0]
    places = np.zeros(len(sudden)) if by == "time" else [*sudden]
    expected += np.histogram(places, edges, weights=[*sudden.values()])[0]
    tails = scipy.special.pdtr(observed, expected), scipy.special.pdtrc(observed - 1, expected)
    return pd.DataFrame(
        {
            "band": [band_in_words(*pair, by) for pair in itertools.pairwise(edges)],
            "start": edges[:-1],
            "end": edges[1:],
            "observed": observed,
            "expected": expected,
            "ratio": np.where(observed == expected, 1.0, observed / expected),
            "pvalue": np.minimum(2 * np.fmin(*tails), 1.0),
        }
    )


def band_in_words(start: float, end: float, by: str) -> str:
    def shown(years: float) -> str:
        if by in _AGES:
            return f"{years:g}"
        if years < 0.08:
            count, unit = years * DAYS_A_YEAR, "day"
        elif years < 1:
            count, unit = years * 12, "month"
        else:
            count, unit = years, "year"
        return f"{count:.3g} {unit}" if count == 1 else f"{count:.3g} {unit}s"

    if end == np.inf:
        return f"over {shown(start)}" if start else "all"
    return f"{shown(start)} to {shown(end)}" if start else f"under {shown(end)}"


def rejection(histories: Histories, modelled: ModelledCouples) -> list[str]:
    """A list with one sentence if the data plainly reject the model, and otherwise an empty one."""
    sudden = expected_sudden_pairs(histories, modelled, sorted(set().union(*_AGES.values())))
    for by, sentence in VIEWS.items():
        table = _table(histories, modelled, sudden, _ends(histories, modelled, by), by)
        is_large = np.abs(np.log(table["ratio"].to_numpy())) > math.log(_RATIO)
        failing = table[(table["pvalue"] < _CHANCE) & is_large]
        if len(failing):
            counts = ", and ".join(
                f"{sentence.format(count=row.observed, band=row.band)}, where it expects "
                f"{row.expected:,.1f}"
                for row in failing.itertuples()
            )
            return [f"the data reject this model: {counts}; try {_remedy(histories, modelled, by)}"]
    return []


def _remedy(histories: Histories, modelled: ModelledCouples, by: str) -> str:
    model = modelled.model
    if modelled.couples.may_be_selected:
        return "again with died_within, before any other model"
    if histories.is_too_coarse:
        return f"{Argument('law', 'makeham')}, or another copula"
    ends = model.bereavement.until.tolist() if model.bereavement else []
    if model.bereavement and model.bereavement.half_life is not None and by == "time":
        bands = [0.25] if any(modelled.unreported) else [0.015, 0.25]
        return f"{Argument('bereavement', bands)} in place of the half-life"
    if model.bereavement and model.bereavement.half_life is not None:
        return f"{Argument('law', 'makeham')}, or a copula as well"
    if any(modelled.unreported):
        if not ends:
            return f"{Argument('bereavement', [0.25])} as well"
    elif not ends or ends[0] * DAYS_A_YEAR > TIE_DAYS:
        instead = " in place of the shock" if model.shock else ""
        return f"{Argument('bereavement', [0.015, 0.25])}{instead}"
    if by == "close":
        return "it without the shock" if model.shock else f"{Argument('shock', True)} as well"
    return (
        "other bands of bereavement"
        if by == "time"
        else f"{Argument('law', 'makeham')}, or a copula as well"
    )
