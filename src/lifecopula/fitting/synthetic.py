"""Simulated couples, as a study would see them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..lives.model import JointModel, probabilities_of
from ..support import checks
from ..support.checks import Array, Seed
from ..support.dates import DAYS_A_YEAR
from ..support.errors import InputError
from .records.entry_years import with_entry_years
from .records.histories import TIE_DAYS
from .records.observed import DIED_WITHIN


def simulate_couples(
    model: JointModel,
    n: int,
    entry_ages: Sequence[ArrayLike] | None = None,
    follow_up: ArrayLike | None = 15,
    rng: Seed = None,
    year: ArrayLike | None = None,
    all_died: bool = False,
    unreported: Mapping[int, float] | None = None,
) -> pd.DataFrame:
    """Simulate couples as a study would see them, with late entry and censoring.

    Parameters
    ----------
    model : JointModel
        A model of two lives.
    n : int
        The number of couples who enter. With `all_died`, fewer are listed.
    entry_ages : pair of float or array, optional
        Each life's age at entry, or `n` such ages. By default the first is uniform from 55 to 80,
        and the second is from 7 years younger to 2 years older.
    follow_up : float, array or None, default 15
        The years after which the living are censored. None follows everyone until death.
    rng : int or numpy.random.Generator, optional
        A seed or a generator, which makes the result repeatable.
    year : int or array, optional
        The calendar year of entry, for mortality that improves. A fit to the result knows it.
    all_died : bool, default False
        Whether to list only the couples who both die within `follow_up`, as a cemetery does.
    unreported : dict, optional
        For life 1 or 2, the probability that its death, if it comes first, is not recorded until
        the other dies, as in `{2: 0.5}`. It is then dated under 5.5 days before that death.

    Returns
    -------
    DataFrame
        A row for each couple, in the columns that `fit_couples` takes. If every listed couple has
        died, `died_within` says why: it is `follow_up` with `all_died`, and otherwise infinity.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couples = lc.simulate_couples(lc.ready_model("canada-bereavement-gompertz"), 500, rng=1)
    >>> list(couples.columns)
    ['entry_age_1', 'exit_age_1', 'died_1', 'entry_age_2', 'exit_age_2', 'died_2']
    >>> model = lc.ready_model("canada-frank-gompertz")
    >>> graves = lc.simulate_couples(model, 500, rng=1, all_died=True)
    >>> len(graves), float(graves["died_within"][0])
    (94, 15.0)
    """
    checks.instance(model, JointModel, "model", "a JointModel")
    if len(model.mortality) != 2:
        raise InputError(f"a couple needs a model of two lives, not {len(model.mortality)}")
    n, random = checks.whole(n, "n", 1, 1e8), checks.generator(rng)
    checks.instance(all_died, bool | np.bool_, "all_died", "True or False")
    hidden = _checked_probabilities(unreported)
    if entry_ages is None:
        first = random.uniform(55, 80, n)
        entry_ages = (first, first + random.uniform(-7, 2, n))
    lives = model.at(*entry_ages, year=year)
    ages = lives.ages
    years = np.inf if follow_up is None else checks.numbers(follow_up, "follow_up", checks.POSITIVE)
    if any(
        np.shape(values) not in ((), (n,))
        for values in (*ages, years, 0.0 if lives.year is None else lives.year)
    ):
        raise InputError(f"entry ages and follow_up must each be one number, or {n} numbers")
    with np.errstate(all="ignore"):
        lifetimes = probabilities_of(lives, (n,)).distribution.draw(n, random).times
    for life, probability in hidden.items():
        lifetimes = _with_unreported(lifetimes, life - 1, probability, random)
    columns = {}
    for life, (age, lifetime) in enumerate(zip(ages, lifetimes, strict=True), 1):
        columns[f"entry_age_{life}"] = age + np.zeros(n)
        columns[f"exit_age_{life}"] = age + np.minimum(lifetime, years)
        columns[f"died_{life}"] = (lifetime <= years).astype(np.int64)
    frame = pd.DataFrame(columns)
    if lives.year is not None:
        frame = with_entry_years(frame, lives.year + np.zeros(n))
    both_died = (lifetimes <= years).all(axis=0)
    if all_died or both_died.all():
        frame[DIED_WITHIN] = years if all_died else np.inf
    return frame[both_died].reset_index(drop=True) if all_died else frame


def _checked_probabilities(unreported: Mapping[int, float] | None) -> dict[int, float]:
    if unreported is None:
        return {}
    if not isinstance(unreported, Mapping) or not set(unreported) <= {1, 2}:
        raise InputError(
            "unreported must give a probability for life 1 or life 2, as in {2: 0.5}, not "
            f"{unreported!r}"
        )
    return {
        int(life): checks.number(x, f"unreported[{life}]", checks.PROBABILITY)
        for life, x in sorted(unreported.items())
    }


def _with_unreported(
    lifetimes: Array, life: int, probability: float, random: np.random.Generator
) -> Array:
    """The times on record, if some of this life's deaths come to light only with the other's."""
    n, recorded = lifetimes.shape[1], lifetimes.copy()
    late = lifetimes[1 - life] - random.uniform(0, TIE_DAYS / DAYS_A_YEAR, n)
    is_hidden = (random.random(n) < probability) & (lifetimes[life] < late)
    recorded[life, is_hidden] = late[is_hidden]
    return recorded
