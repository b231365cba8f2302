"""Commutation columns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..support import checks
from ..support.checks import Array, Numbers
from ..support.errors import InputError


class HasDiscount(Protocol):
    def discount(self, t: ArrayLike) -> Numbers: ...


def level_discount(interest: float | HasDiscount) -> float:
    """v, for one level rate."""
    if getattr(interest, "rate", 0.0) is None:
        raise InputError("commutation columns need one level rate, not a curve of spot rates")
    if hasattr(interest, "discount"):
        return checks.number(interest.discount(1), "the discount factor")
    return 1 / (1 + checks.number(checks.yearly_rate(interest, "interest"), "interest"))


def commutation_columns(
    alive: pd.Series, q: Array, q_by_cause: Mapping[str, Array], v: float
) -> pd.DataFrame:
    """The columns for these survivors, whose index is the power of `v`."""
    discounted = alive.to_numpy() * np.exp(math.log(v) * alive.index.to_numpy())
    columns = {"D": discounted, "N": _tail_sums(discounted)}
    columns["S"] = _tail_sums(columns["N"])
    for suffix, rates in {"": q, **{f"_{cause}": x for cause, x in q_by_cause.items()}}.items():
        columns["C" + suffix] = v * discounted * rates
        columns["M" + suffix] = _tail_sums(columns["C" + suffix])
        columns["R" + suffix] = _tail_sums(columns["M" + suffix])
    return pd.DataFrame(columns, index=alive.index)


def _tail_sums(column: Array) -> Array:
    return np.cumsum(column[::-1])[::-1]
