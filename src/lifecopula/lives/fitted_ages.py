"""The ages of the couples to which a model was fitted, and a warning for lives far from them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..support import checks
from ..support.advice import Argument
from ..support.checks import Array, Numbers
from ..support.errors import InputError, warn
from ..support.words import ORDINALS

FittedAges = tuple[tuple[float, float], ...]
# A few rows with wrong or freak ages should not widen the range.
_MIDDLE_SHARE = 0.98
_YEARS_BEYOND = 10


def ages_of_data(entry_ages: Array, exit_ages: Array) -> FittedAges:
    """For each life, the whole ages between which nearly all came under observation.

    If they were then followed for decades, the range runs on, so that no age at which many were
    seen draws a warning.
    """
    tail = (1 - _MIDDLE_SHARE) / 2
    low, high = np.quantile(entry_ages, [tail, 1 - tail], axis=1)
    high = np.maximum(high, np.quantile(exit_ages, 1 - tail, axis=1) - _YEARS_BEYOND)
    return tuple(zip(low.round().tolist(), high.round().tolist(), strict=True))


def checked_fitted_ages(given: ArrayLike | None, lives: int) -> FittedAges | None:
    if given is None:
        return None
    ages = np.asarray(checks.numbers(given, "fitted_ages", checks.NON_NEGATIVE))
    if ages.shape != (lives, 2) or (ages[:, 0] > ages[:, 1]).any():
        raise InputError(
            f"fitted_ages needs a lowest and a highest age for each of the {lives} lives, or None, "
            f"not {given!r}"
        )
    return tuple((low, high) for low, high in ages.tolist())


def warn_if_far_outside(ages: Sequence[Numbers], fitted: FittedAges) -> None:
    for life, (age, (low, high)) in enumerate(zip(ages, fitted, strict=True)):
        is_young, is_old = np.any(age < low - _YEARS_BEYOND), np.any(age > high + _YEARS_BEYOND)
        if is_young or is_old:
            whose = f"the {ORDINALS[life]} life" if len(ages) > 1 else "the life"
            warn(
                f"{whose} is over {_YEARS_BEYOND} years {'younger' if is_young else 'older'} than "
                f"the ages of {low:g} to {high:g} to which this model was fitted, so its value is "
                "an extrapolation. Price such lives on tables that cover them, with any "
                f"bereavement and {Argument('keep_tables', True)}"
            )
