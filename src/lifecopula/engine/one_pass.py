"""The sums of `grid.py` in one compiled pass over each policy, which needs no matrix at all."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..copulas.quick import MOST_STEPS, unchanged
from ..lives.law import Couple
from ..mortality.shapes import Ageing, Lines
from ..numerics.acceleration import kernel, packed, simd
from ..numerics.elementwise import Formula, compilable, name_of
from ..support.checks import Array, Numbers

# Both alive; each life, with the other alive at issue; and with the other alive now.
CURVES = 5
_LANES = 16  # a loop that is no multiple of this ends with slow, single steps


class Sums(NamedTuple):
    """What to add up, with a row for each leg."""

    mix: Array  # its weight on each curve
    weights: Array  # for each period
    first: Array  # for each policy
    last: Array
    lag: Array
    drops: Array


def one_pass(couple: Couple, now: Numbers, per_year: int, sums: Sums) -> tuple[Array, Array]:
    """For each leg and policy, the sum and the level at which its first period opens."""
    size, (encode, join, x, y, above) = sums.first.shape[1], couple.formulas
    times = np.arange(sums.weights.shape[1] + 3 * _LANES) / per_year
    first, second = (
        _life(*life, size, times) for life in zip(couple.shapes, couple.scales, strict=True)
    )
    others = np.array([packed(couple.level(1 - k, t), (size,)) for t in (0.0, now) for k in (0, 1)])
    steps = ((*own, *[unchanged] * (MOST_STEPS - len(own))) for own in (encode, join))
    return _compiled(*steps)(
        float(x), float(y), above, per_year, first, second, others, tuple(sums)
    )


def _life(shape: Lines | Ageing, scale: Numbers, size: int, times: Array) -> tuple[Array, ...]:
    """Both shapes in the same types, so that one kernel serves. A law has no rows."""
    if isinstance(shape, Ageing):
        none = np.empty(0, np.intp)
        level, scale = packed(shape.level, (size,)), packed(scale, (size,))
        return shape.constant * times, shape.grown(times), none, none, level, scale
    row, last = (packed(rows, (size,)).astype(np.intp) for rows in (shape.row, shape.last))
    part, scale = packed(shape.part, (size,)), packed(shape.scale * scale, (size,))
    return np.array(shape.alive), np.array(shape.deaths), row, last, part, scale


def _survive(life: tuple[Array, ...], i: int, per_year: int, size: int, out: Array) -> None:
    """`size` is a multiple of the lanes, and `out` has room for as many again."""
    shared, slope, row, last, own, scale = life
    step, part, factor = 1 / per_year, own[i], scale[i]
    if not len(row):
        for k in range(size):
            out[k] = factor * simd.exp_and_expm1(-(shared[k] + part * slope[k]))[0]
    elif per_year == 1:
        for k in range(size):
            here = np.uintp(min(row[i] + k, last[i]))
            out[k] = min((shared[here] - slope[here] * part) * factor, 1.0)
    else:
        for passed_years in range((size + per_year - 1) // per_year):
            year, at = row[i] + passed_years, passed_years * per_year
            here, after = np.uintp(min(year, last[i])), np.uintp(min(year + 1, last[i]))
            start, early, late = shared[here] * factor, slope[here] * factor, slope[after] * factor
            # What runs over into the next year is written again there.
            for chunk in range(_whole_lanes(min(per_year, size - at)) // _LANES):
                skip = chunk * _LANES
                passed = part + skip * step
                for k in range(_LANES):
                    x = passed + k * step
                    level = start - early * min(x, 1.0) - late * max(x - 1, 0.0)
                    out[np.uintp(at + skip + k)] = min(max(level, 0.0), 1.0)


def _whole_lanes(count: int) -> int:
    return (count + _LANES - 1) // _LANES * _LANES


@functools.cache
def _compiled(
    encode: tuple[Formula, ...], join: tuple[Formula, ...]
) -> Callable[..., tuple[Array, Array]]:
    for helper in (*encode, *join, _survive, _whole_lanes):
        compilable(helper)
    (encode_1, encode_2, encode_3), (join_1, join_2, join_3) = encode, join

    def run(
        x: float,
        y: float,
        above: bool,
        per_year: int,
        one: tuple[Array, ...],
        two: tuple[Array, ...],
        others: Array,
        sums: tuple[Array, ...],
    ) -> tuple[Array, Array]:
        mix, weights, first, last, lag, drops = sums
        totals, opening = np.zeros(first.shape), np.zeros(first.shape)
        room = weights.shape[1] + 3 * _LANES
        alive, codes = np.zeros((2, room)), np.zeros((2, room))
        curve, low, high = (
            np.zeros(room),
            np.empty(CURVES, np.intp),
            np.empty(CURVES, np.intp),
        )
        # For events above, P = C(1 − p, 1 − r) + p + r − 1.
        shift, sign = (1.0, -1.0) if above else (0.0, 1.0)
        for i in range(first.shape[1]):
            for c in range(CURVES):
                low[c], high[c] = len(curve), 0
                for leg in range(len(mix)):
                    if mix[leg, c] and last[leg, i] > first[leg, i]:
                        low[c] = min(low[c], first[leg, i] + lag[leg])
                        high[c] = max(high[c], last[leg, i] + lag[leg] + drops[leg])
            top = _whole_lanes(high.max())
            for life in range(2):
                levels, own = alive[life], codes[life]
                _survive(two if life else one, i, per_year, top, levels)
                for k in range(top):
                    level = shift + sign * levels[k]
                    own[k] = encode_1(x, y, level, level)
                for k in range(top):
                    own[k] = encode_2(x, y, own[k], own[k])
                for k in range(top):
                    own[k] = encode_3(x, y, own[k], own[k])
            for c in range(CURVES):
                if not high[c]:
                    continue
                span, life = slice(low[c], low[c] + _whole_lanes(high[c] - low[c])), (c + 1) % 2
                out, p, a = curve[span], alive[life, span], codes[life, span]
                if c and others[c - 1, i] == 1:
                    for k in range(len(out)):
                        out[k] = p[k]
                else:
                    r, b, other = alive[0, span], codes[0, span], others[c - 1, i]
                    if c:
                        code = shift + sign * other
                        code = encode_1(x, y, code, code)
                        code = encode_2(x, y, code, code)
                        code = encode_3(x, y, code, code)
                        for k in range(len(out)):
                            out[k] = join_1(x, y, a[k], code)
                    else:
                        for k in range(len(out)):
                            out[k] = join_1(x, y, a[k], b[k])
                    for k in range(len(out)):
                        out[k] = join_2(x, y, out[k], out[k])
                    for k in range(len(out)):
                        out[k] = join_3(x, y, out[k], out[k])
                    for k in range(len(out) * above):
                        out[k] += p[k] + (other if c else r[k]) - 1
                for leg in range(len(mix)):
                    begin, end = first[leg, i], last[leg, i]
                    if mix[leg, c] and end > begin:
                        paid = simd.dot(
                            curve[begin + lag[leg] :], weights[leg, begin:end], drops[leg] > 0
                        )
                        totals[leg, i] += mix[leg, c] * paid
                        opening[leg, i] += mix[leg, c] * curve[begin + lag[leg]]
        return totals, opening

    run.__qualname__ = f"one_pass_{name_of(join_1)}"
    return kernel(run)
