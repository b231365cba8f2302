"""Compiled versions of the innermost formulas. The NumPy versions define what is right.

The copulas take flat arrays, and make one pass for each exp or log over a tile that stays in the
fastest cache: short loops keep the processor's pipelines full.
"""

from __future__ import annotations

import numpy as np

from ..support.checks import Array
from .vector_math import compiled, exp_and_expm1, inlined, log, small_expm1, small_log1p

_TILE = 480
_HALF = _TILE // 2  # a loop over both halves at once gives the processor more to overlap


@compiled
def surviving(hazard: Array) -> tuple[Array, Array]:
    p, q = np.empty(len(hazard)), np.empty(len(hazard))
    for i in range(len(hazard)):
        value, less_one = exp_and_expm1(-hazard[i])
        p[i], q[i] = (value, -less_one) if hazard[i] == hazard[i] else (np.nan, np.nan)
    return p, q


@compiled
def uniform_deaths(alive: Array, deaths: Array, ages: Array, times: Array) -> tuple[Array, Array]:
    """Survival from each age, counted from the table's first. `times` has one column, or many."""
    p, q = np.empty((len(times), len(ages))), np.empty((len(times), len(ages)))
    now, own, rows = np.empty(len(ages)), np.empty(len(ages)), np.empty(len(ages), np.int32)
    last = len(alive) - 1.0
    for i in range(len(ages)):
        now[i] = alive[int(ages[i])] - (ages[i] - np.floor(ages[i])) * deaths[int(ages[i])]
    for k in range(len(times)):
        out, complement, shared = p[k], q[k], times[k, 0]
        for i in range(len(ages)):
            own[i] = shared
        for i in range(times.shape[1]):
            own[i] = times[k, i]
        # Whole years and parts of a year are added apart, so that the parts keep their digits.
        for i in range(len(ages)):
            time = min(own[i], last + 1)
            part = (ages[i] - np.floor(ages[i])) + (time - np.floor(time))
            rows[i] = np.int32(min(np.floor(ages[i]) + np.floor(time) + np.floor(part), last))
            own[i] = part - np.floor(part)
        for i in range(len(ages)):
            out[i] = alive[np.uint32(rows[i])] - own[i] * deaths[np.uint32(rows[i])]
        for i in range(len(ages)):
            out[i] = min(out[i] / now[i], 1.0)
            complement[i] = 1 - out[i]
    return p, q


@compiled
def weighted_sums(levels: Array, weights: Array, counts: Array, drops: bool) -> Array:
    sums = np.zeros(levels.shape[1])
    for k in range(len(weights)):
        weight, here, after = weights[k], levels[k], levels[k + drops]
        for i in range(len(sums)):
            term = (here[i] - after[i] if drops else here[i]) * weight
            sums[i] += term if k < counts[i] else 0.0
    return sums


@inlined
def _logs(up: Array, uq: Array, vp: Array, vq: Array, low: Array, high: Array) -> None:
    for i in range(len(up)):
        low[i] = log(up[i], -uq[i])
    for i in range(len(up)):
        high[i] = log(vp[i], -vq[i])
    for i in range(len(up)):
        low[i], high[i] = min(low[i], high[i]), max(low[i], high[i])


@inlined
def _from_log_ratio(
    up: Array, uq: Array, vp: Array, vq: Array, sides: int, ratio: Array, out: Array
) -> None:
    """A quadrant from log(C / low). `sides` has bit 0 for U above, and bit 1 for V above."""
    if sides == 0:
        for i in range(len(up)):
            out[i] = min(up[i], vp[i]) * exp_and_expm1(ratio[i])[0]
        return
    for i in range(len(up)):
        out[i] = min(-min(up[i], vp[i]) * exp_and_expm1(ratio[i])[1], min(uq[i], vq[i]))
    if sides == 3:
        for i in range(len(up)):
            out[i] = min(uq[i], vq[i]) - out[i]
        return
    sign = 1.0 if sides == 2 else -1.0
    for i in range(len(up)):
        out[i] += max(sign * (vq[i] - uq[i] if up[i] > 0.5 else up[i] - vp[i]), 0.0)


@compiled
def clayton(theta: float, sides: int, u_p: Array, u_q: Array, v_p: Array, v_q: Array) -> Array:
    result, a, b, c = np.empty(len(u_p)), np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    corner = -0.5 / theta if sides == 3 else 1.0
    for start in range(0, len(result), _TILE):
        tile = slice(start, start + _TILE)
        up, uq, vp, vq, out = u_p[tile], u_q[tile], v_p[tile], v_q[tile], result[tile]
        _logs(up, uq, vp, vq, a, b)
        for i in range(len(up)):
            near_one = a[i] > corner
            power, less_one = exp_and_expm1(theta * (a[i] if near_one else a[i] - b[i]))
            c[i] = less_one if near_one else power
        for i in range(len(up)):
            c[i] *= -exp_and_expm1(theta * b[i])[1]
        for i in range(len(up)):
            c[i] = log(1 + c[i], c[i]) * (-1 / theta)
        if sides != 3:
            _from_log_ratio(up, uq, vp, vq, sides, c, out)
            continue
        for i in range(len(up)):
            near_one = a[i] > corner
            base = uq[i] * vq[i] if near_one else min(uq[i], vq[i])
            factor = up[i] * vp[i] if near_one else min(up[i], vp[i])
            out[i] = base + factor * exp_and_expm1(c[i])[1]
    return result


@compiled
def gumbel(theta: float, sides: int, u_p: Array, u_q: Array, v_p: Array, v_q: Array) -> Array:
    result, a, b = np.empty(len(u_p)), np.zeros(_TILE), np.zeros(_TILE)
    for start in range(0, len(result), _TILE):
        tile = slice(start, start + _TILE)
        up, uq, vp, vq = u_p[tile], u_q[tile], v_p[tile], v_q[tile]
        _logs(up, uq, vp, vq, a, b)
        for i in range(len(up)):
            b[i] = b[i] / min(a[i], -1e-307)
        for i in range(_HALF):
            x, y = b[i], b[i + _HALF]
            b[i], b[i + _HALF] = theta * log(x, x - 1), theta * log(y, y - 1)
        for i in range(_HALF):
            b[i], b[i + _HALF] = exp_and_expm1(b[i])[0], exp_and_expm1(b[i + _HALF])[0]
        for i in range(_HALF):
            b[i], b[i + _HALF] = small_log1p(b[i]), small_log1p(b[i + _HALF])
        for i in range(_HALF):
            x, y = small_expm1(b[i] * (0.5 / theta)), small_expm1(b[i + _HALF] * (0.5 / theta))
            b[i], b[i + _HALF] = a[i] * x * (2 + x), a[i + _HALF] * y * (2 + y)
        _from_log_ratio(up, uq, vp, vq, sides, b, result[tile])
    return result


@compiled
def frank(theta: float, u: Array, v: Array) -> Array:
    """The cdf, for a θ of either sign that is neither tiny nor large."""
    out = np.empty(len(u))
    scale = 1 / np.expm1(-theta)
    for i in range(len(u)):
        out[i] = exp_and_expm1(-theta * u[i])[1] * scale * exp_and_expm1(-theta * v[i])[1]
    for i in range(len(u)):
        both, low = log(1 + out[i], out[i]) * (-1 / theta), min(u[i], v[i])
        out[i] = low if max(u[i], v[i]) == 1 else min(both, low)
    return out
