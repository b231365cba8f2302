"""Matrices with a row for each date and a column for each policy, and sums down their columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..numerics.acceleration import kernel, kernel_array, kernels_on
from ..numerics.arrays import carry_down, column_sums
from ..support.checks import Array, Numbers

SignedCurves = Sequence[tuple[int, Array]]


def period_numbers(first: Numbers, count: int) -> Array:
    """For each policy, a column of `count` consecutive period numbers that starts at `first`."""
    if isinstance(first, float):
        return np.arange(first, first + count)[:, None]
    return np.asarray(first + np.arange(count)[:, None])


def as_matrix(values: Array, rows: int) -> Array:
    """Probabilities as a matrix with so many rows, even if the status did not depend on time."""
    if values.ndim == 2 and len(values) == rows:
        return values
    return np.broadcast_to(values, (rows, values.shape[-1] if values.ndim else 1))


def weighted_sums(levels: Array, weights: Array, counts: Numbers, *, drops: bool = False) -> Array:
    """Σ wₖ·Pₖ over each column's first `counts` rows or, with `drops`, Σ wₖ·(Pₖ − Pₖ₊₁)."""
    terms = (levels[:-1] - levels[1:] if drops else levels) * weights
    if not isinstance(counts, float) and (common := max(int(counts.min()), 0)) < len(terms):
        if terms.shape[1] < len(counts):
            terms = np.repeat(terms, len(counts), axis=1)
        terms[common:][np.arange(common, len(terms))[:, None] >= counts] = 0.0
    return column_sums(terms)


def weight_totals(weights: Array, first: Array, last: Array) -> Array:
    """Σ wₖ over each column's rows from `first` to before `last`."""
    if weights.shape[1] > 1:
        return window_sums([(1, np.ones((len(weights), 1)))], weights, first, last)
    running = np.append(0.0, np.cumsum(weights[: last.max()]))
    return np.asarray(running[last] - running[first])


def window_sums(
    curves: SignedCurves, weights: Array, first: Array, last: Array, *, drops: bool = False
) -> Array:
    """`weighted_sums` of a signed sum of curves, over each column's rows `first` to `last` − 1."""
    if kernels_on():
        shared = (kernel_array(weights, weights.shape), first, last, drops)
        each = (
            sign * _window_sums(kernel_array(curve, (len(curve), len(first))), *shared)
            for sign, curve in curves
        )
        return np.asarray(sum(each))
    low, high = int(first.min()), int(last.max())
    terms = _terms(curves, weights, low, high, drops)
    if terms.shape[1] != len(first):
        terms = np.repeat(terms, len(first), axis=1)
    # Only the rows near the top and the bottom can lie outside some column's window.
    periods = np.arange(low, high)[:, None]
    top, bottom = slice(first.max() - low), slice(last.min() - low, None)
    np.copyto(terms[top], 0.0, where=periods[top] < first)
    np.copyto(terms[bottom], 0.0, where=periods[bottom] >= last)
    return column_sums(terms)


def sums_between(curves: SignedCurves, weights: Array, ends: Array, *, drops: bool) -> Array:
    """`window_sums` between each two consecutive rows of `ends`."""
    low, high = int(ends[0].min()), int(ends[-1].max())
    running = np.zeros((high - low + 1, ends.shape[1]))
    is_counted = np.arange(low, high)[:, None] >= ends[0]
    np.copyto(running[1:], _terms(curves, weights, low, high, drops), where=is_counted)
    # This adds whole rows at a time, and so is several times as fast as np.cumsum.
    carry_down(running, np.ones((high - low, ends.shape[1])))
    return np.diff(np.take_along_axis(running, ends - low, axis=0), axis=0)


def _terms(curves: SignedCurves, weights: Array, low: int, high: int, drops: bool) -> Array:
    """What each period from `low` to before `high` adds."""
    dates = slice(low, high + 1 if drops else high)
    (sign, curve), *others = curves
    total = curve[dates] if sign == 1 else sign * curve[dates]
    for sign, curve in others:
        if sign == -1:
            total = total - curve[dates]
        else:
            total = total + (curve[dates] if sign == 1 else sign * curve[dates])
    return np.asarray((total[:-1] - total[1:] if drops else total) * weights[low:high])


@kernel
def _window_sums(levels: Array, weights: Array, first: Array, last: Array, drops: bool) -> Array:
    sums = np.zeros(len(first))
    for k in range(first.min(), last.max()):
        level, following, weight = levels[k], levels[k + 1 if drops else k], weights[k]
        is_shared, shared = len(weight) == 1, weight[0]
        for i in range(len(sums)):
            paid = level[i] - following[i] if drops else level[i]
            term = paid * (shared if is_shared else weight[i])
            sums[i] += term if (k >= first[i]) & (k < last[i]) else 0.0
    return sums
