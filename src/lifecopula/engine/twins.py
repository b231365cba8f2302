"""Finding policies that are the same, so that each is valued once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..support.checks import Array

_TWIN_SAMPLE = 4096


def distinct_rows(columns: Sequence[Array], size: int) -> tuple[Array, Array] | tuple[None, None]:
    """One row for each set of identical rows, and for every row its place among those.

    On a million rows this hash takes 24 ms, `groupby().ngroup()` 53 ms and `np.unique` 3 s, in a
    job that takes 90 ms in all.
    """
    if not columns:
        return np.zeros(1, dtype=np.intp), np.zeros(size, dtype=np.intp)
    columns = list({id(column): column for column in columns}.values())

    def digest(rows: Array | slice) -> Array:
        mixed = np.zeros(1, dtype=np.uint64)
        for column in columns:
            mixed = (mixed ^ column[rows].view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(32)
        return mixed

    if size > 4 * _TWIN_SAMPLE:
        # Hashing a million different rows is wasted work, and a sample shows that.
        sample = np.unique(np.random.default_rng(0).integers(size, size=_TWIN_SAMPLE))
        if len(pd.unique(digest(sample))) == len(sample):
            return None, None
    twins, keys = pd.factorize(digest(slice(None)), size_hint=_TWIN_SAMPLE)
    distinct = np.empty(len(keys), dtype=np.intp)
    distinct[twins] = np.arange(size)
    collided = any((column[distinct].take(twins) != column).any() for column in columns)
    return (None, None) if collided or len(keys) == size else (distinct, twins)
