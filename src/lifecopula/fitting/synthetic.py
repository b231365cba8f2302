"""Simulated couples, as a study would see them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..lives.model import JointModel, probabilities_of
from ..support import checks
from ..support.checks import Seed
from ..support.errors import InputError
from .entry_years import note_entry_years


def simulate_couples(
    model: JointModel,
    n: int,
    entry_ages: Sequence[ArrayLike] | None = None,
    follow_up: ArrayLike | None = 15,
    rng: Seed = None,
    year: ArrayLike | None = None,
) -> pd.DataFrame:
    """Simulate couples as a study would see them, with late entry and censoring.

    Parameters
    ----------
    model : JointModel
        A model of two lives.
    n : int
        The number of couples.
    entry_ages : pair of float or array, optional
        Each life's age at entry, or `n` such ages. By default the first is uniform from 55 to 80,
        and the second is from 7 years younger to 2 years older.
    follow_up : float, array or None, default 15
        The years after which the living are censored. None follows everyone until death.
    rng : int or numpy.random.Generator, optional
        A seed or a generator, which makes the result repeatable.
    year : int or array, optional
        The calendar year of entry, for mortality that improves. A fit to the result knows it.

    Returns
    -------
    DataFrame
        A row for each couple, in the columns that `fit_couples` takes.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couples = lc.simulate_couples(lc.ready_model("canada-bereavement-gompertz"), 500, rng=1)
    >>> list(couples.columns)
    ['entry_age_1', 'exit_age_1', 'died_1', 'entry_age_2', 'exit_age_2', 'died_2']
    """
    checks.instance(model, JointModel, "model", "a JointModel")
    if len(model.mortality) != 2:
        raise InputError(f"a couple needs a model of two lives, not {len(model.mortality)}")
    n, random = checks.whole(n, "n", 1, 1e8), checks.generator(rng)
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
    columns = {}
    for life, (age, lifetime) in enumerate(zip(ages, lifetimes, strict=True), 1):
        columns[f"entry_age_{life}"] = age + np.zeros(n)
        columns[f"exit_age_{life}"] = age + np.minimum(lifetime, years)
        columns[f"died_{life}"] = (lifetime <= years).astype(np.int64)
    frame = pd.DataFrame(columns)
    if lives.year is not None:
        note_entry_years(frame, lives.year + np.zeros(n))
    return frame
