"""Many integrals at once, by Gauss–Lobatto panels.

All panels of all integrals are evaluated in one array. The few whose highest Legendre
coefficients show a kink or a singularity are split and evaluated again, also in one array.
Lobatto nodes include the ends of a panel, so no kink can hide beyond the outer nodes.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from ..support.checks import Array, Numbers
from ..support.errors import warn

Integrand = Callable[[Array, Array | None], Array]

_MAX_DEPTH = 48
# If one integral needs more panels than this at one depth, it is chasing rounding errors.
_MAX_SPLITS = 4096
# Nodes are crowded towards 0 only in rules of this order or more, which can follow the change of
# variable.
_GRADED_FROM = 15
# The end nodes move this far into their panel, to stay on their own side of any jump.
_INSET = 1e-12
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


def gauss_rule(edges: Array) -> tuple[Array, Array]:
    """Three fixed nodes on each panel and their weights, in a column for each column of edges."""
    half = np.diff(edges, axis=0)[:, None] / 2
    nodes = edges[:-1, None] + half * (_GAUSS_NODES[:, None] + 1)
    weights = half * _GAUSS_WEIGHTS[:, None]
    return nodes.reshape(-1, edges.shape[1]), weights.reshape(-1, edges.shape[1])


@functools.cache
def _rule(order: int) -> tuple[Array, Array]:
    """Nodes on [0, 1], and weights for the integral and the four highest Legendre terms."""
    legendre = np.polynomial.legendre.Legendre
    top = legendre.basis(order - 1)
    x = np.concatenate([[-1.0], np.sort(top.deriv().roots().real), [1.0]])
    weights = 1 / (order * (order - 1) * top(x) ** 2)
    terms = [weights * legendre.basis(order - k)(x) for k in (1, 2, 3, 4)]
    return (x + 1) / 2, np.array([weights, *terms])


def _nodes(low: Array, high: Array, unit: Array) -> Array:
    width = high - low
    nodes: Array = low + unit * width
    inset = np.minimum(_INSET, 1e-3 * width)
    nodes[0] += inset
    nodes[-1] -= inset
    return nodes


def _resample(integrand: Integrand, low: Array, high: Array, rows: Array, order: int) -> Array:
    """The integrand at the nodes of new panels.

    Copulas are often singular at t = 0. A panel that starts there is integrated in the variable u,
    where t is proportional to u³, which crowds the nodes towards 0.
    """
    unit = _rule(order)[0][:, None]
    is_graded = (low == 0) & (order >= _GRADED_FROM)
    nodes = _nodes(low, high, np.where(is_graded, unit**3, unit))
    values = np.broadcast_to(integrand(nodes, rows), nodes.shape)
    samples: Array = values * np.where(is_graded, 3 * unit**2, 1.0)
    # The change of variable gives the first node no weight, so a steep fall before the second would
    # go unseen. Putting that fall in its place makes the error estimate show it.
    samples[0] = np.where(is_graded, (values[0] - values[1]) * unit[1] ** 3, values[0])
    return samples


def _apply(samples: Array, width: Array) -> tuple[Array, Array]:
    """The integral over each panel (a column of `samples`), and a bound on its error."""
    # einsum adds in a fixed order only where there are several columns, so a lone one is doubled.
    columns = samples if len(width) > 1 else np.repeat(samples, 2, axis=1)
    sums = np.einsum("kn,nc->kc", _rule(len(samples))[1], np.ascontiguousarray(columns))
    value, *terms = sums[:, : len(width)]
    top, second, third, fourth = np.abs(terms)
    # One term can vanish by accident at a kink. There the terms also fall slowly, whereas on a
    # smooth panel they fall fast, and the rule is far better than its highest term.
    high, low = top + second, third + fourth
    caution = np.clip(np.square(16 * high / (low + 1e-300)), 0.02, 16.0)
    return value * width, np.maximum(top, caution * high) * width


def integrate(
    integrand: Integrand,
    edges: Array,
    size: int,
    *,
    order: int = 15,
    offset: Numbers = 0.0,
    tolerance: float = 1e-9,
    rounding_error: float = 0.0,
) -> Array:
    """`size` integrals, each over a column of sorted panel `edges`.

    `integrand(t, rows)` gets one column of points for each entry of `rows`; None means all rows
    in order. One column of edges may serve all rows. `tolerance` is relative both to an integral
    and to its sum with `offset`; `rounding_error` is the absolute rounding error of the integrand.
    """
    used = (edges[1:] > edges[:-1]).any(axis=1)
    low, high = edges[:-1][used], edges[1:][used]
    total = np.zeros(size)
    if not len(low):
        return total
    shape = (len(low), size)
    nodes = _nodes(low, high, _rule(order)[0][:, None, None]).reshape(order * len(low), -1)
    samples = np.broadcast_to(integrand(nodes, None), (len(nodes), size)).reshape(order, -1)
    low, high = np.broadcast_to(low, shape).ravel(), np.broadcast_to(high, shape).ravel()
    rows = np.tile(np.arange(size), shape[0])
    unresolved_error = np.zeros(size)
    for depth in range(_MAX_DEPTH + 1):
        width = high - low
        value, error = _apply(samples, width)
        value[width == 0] = 0.0
        estimate = total + np.bincount(rows, value, size)
        scale = np.minimum(np.abs(estimate), np.abs(estimate + offset))
        rough = error > np.maximum(tolerance * scale[rows], rounding_error * width + 1e-305)
        if not rough.any():
            total = estimate
            break
        crowded = np.bincount(rows, rough, size)[rows] > _MAX_SPLITS
        abandoned = rough & (crowded | (depth == _MAX_DEPTH))
        unresolved_error += np.bincount(rows, error * abandoned, size)
        rough &= ~abandoned
        total += np.bincount(rows, np.where(rough, 0.0, value), size)
        if not rough.any():
            break
        low, high, rows = low[rough], high[rough], rows[rough]
        # A rough panel is halved or, if it starts at 0, cut nearer to that end.
        cut = np.where(low == 0, high / 5, (low + high) / 2)
        low, high = np.concatenate([low, cut]), np.concatenate([cut, high])
        rows = np.concatenate([rows, rows])
        samples = _resample(integrand, low, high, rows, order)
    if (unresolved_error > 1e-6 * np.abs(total) + 1e-14).any():
        warn(
            "an integral did not converge: its error may be as large as "
            f"{unresolved_error.max():.1e}"
        )
    return total
