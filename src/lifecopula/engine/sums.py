"""Matrices with a row for each date and a column for each policy, and their sums."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..numerics.acceleration import kernel, kernels_on, packed
from ..numerics.arrays import column_sums
from ..support.checks import Array, Numbers


def numbered(first: Numbers, count: int) -> Array:
    """Columns of `count` consecutive period numbers."""
    if isinstance(first, float):
        return np.arange(first, first + count)[:, None]
    return np.asarray(first + np.arange(count)[:, None])


def as_matrix(values: Array, rows: int) -> Array:
    """Probabilities as a matrix, even if the status did not depend on time."""
    if values.ndim == 2 and len(values) == rows:
        return values
    return np.broadcast_to(values, (rows, values.shape[-1] if values.ndim else 1))


def weighted_sums(levels: Array, weights: Array, counts: Numbers, *, drops: bool = False) -> Array:
    """Σ level·weight, or Σ (level − the next)·weight, over each column's first `counts` rows."""
    if kernels_on() and levels.shape[1] >= max(np.size(counts), weights.shape[1]):
        ends = packed(counts, levels.shape[1:]).astype(np.intp)
        return window_sums([(1, levels)], weights, np.zeros_like(ends), ends, drops=drops)
    terms = (levels[:-1] - levels[1:] if drops else levels) * weights
    if not isinstance(counts, float) and (common := max(int(counts.min()), 0)) < len(terms):
        if terms.shape[1] < len(counts):
            terms = np.repeat(terms, len(counts), axis=1)
        terms[common:][np.arange(common, len(terms))[:, None] >= counts] = 0.0
    return column_sums(terms)


def window_sums(
    curves: Sequence[tuple[int, Array]],
    weights: Array,
    first: Array,
    last: Array,
    *,
    drops: bool = False,
) -> Array:
    """Like `weighted_sums` for a signed sum of curves, over each column's rows `first` to `last`.

    Without curves it is the sum of the weights.
    """
    low, high = int(first.min()), int(last.max())
    if not curves and weights.shape[1] == 1:
        totals = np.append(0.0, np.cumsum(weights[:high]))
        return np.asarray(totals[last] - totals[first])
    curves = curves or [(1, np.ones((high, 1)))]
    if kernels_on():
        # Three curves are the most that a status needs; a repeat with no weight is read from cache.
        signs, levels = zip(*[*curves, *[(0, curves[0][1])] * (3 - len(curves))], strict=True)
        a, b, c = (packed(curve, (len(curve), len(first))) for curve in levels)
        return _window_sums(
            a, b, c, np.array(signs, float), packed(weights, weights.shape), first, last, drops
        )
    (weight, total), *others = ((w, curve[low : high + drops]) for w, curve in curves)
    if others or weight != 1:
        total = total * weight
        for weight, curve in others:
            if weight == -1:
                total = total - curve
            else:
                total = total + (curve if weight == 1 else weight * curve)
    terms = (total[:-1] - total[1:] if drops else total) * weights[low:high]
    terms = terms if terms.shape[1] == len(first) else np.repeat(terms, len(first), axis=1)
    periods, opened, closing = np.arange(low, high)[:, None], first.max() - low, last.min() - low
    np.copyto(terms[:opened], 0.0, where=periods[:opened] < first)
    np.copyto(terms[closing:], 0.0, where=periods[closing:] >= last)
    return column_sums(terms)


@kernel
def _window_sums(
    a: Array,
    b: Array,
    c: Array,
    signs: Array,
    weights: Array,
    first: Array,
    last: Array,
    drops: bool,
) -> Array:
    sums, level = np.zeros(len(first)), np.zeros(len(first))
    x, y, z = signs[0], signs[1], signs[2]
    low, high, lag = first.min(), last.max(), int(drops)
    for k in range(low - lag, high):
        p, q, r, weight = a[k + lag], b[k + lag], c[k + lag], weights[max(k, 0)]
        if drops or len(weight) > 1:
            step = int(len(weight) > 1)
            for i in range(len(sums)):
                here = x * p[i] + y * q[i] + z * r[i]
                term = (level[i] - here if drops else here) * (weight[i] if step else weight[0])
                sums[i] += term if (k >= first[i]) & (k < last[i]) else 0.0
                level[i] = here
        else:
            shared = weight[0]
            for i in range(len(sums)):
                term = (x * p[i] + y * q[i] + z * r[i]) * shared
                sums[i] += term if (k >= first[i]) & (k < last[i]) else 0.0
    return sums
