"""The integral of a force of mortality, times a weight that is linear or that decays.

Over a panel of width h, let the cumulative hazard rise by σ·x + R(x), where R is 0 at both ends.
With a linear factor k, integration by parts gives

    ∫ k·e^(−λx)·μ dx = ∫ e^(−λx)·(σ·k + (λ·k − k′)·R) dx

That needs no force, is exact for a constant weight, and leaves only the small R to Gauss's rule.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..support.checks import Array, Numbers
from .arrays import carry_down

# A weight may fall by any amount within a panel. So the nodes are spread in a variable whose 4th
# power is e^(−λx), in which the integrand is nearly a cubic.
_POWER = 4
_LEVEL_RULE, _DECAYING_RULE = (
    np.column_stack(np.polynomial.legendre.leggauss(count)) / 2 + [0.5, 0.0] for count in (3, 6)
)


def over_panel(
    hazard: Callable[[Array], Array],
    low: Numbers,
    high: Numbers,
    factors: tuple[Numbers, Numbers] = (1.0, 1.0),
    decay: Numbers | None = None,
) -> Array:
    """∫ k(u)·e^(−decay·(u − low))·μ(u) du from `low` to `high`.

    `hazard` is the cumulative hazard, and k runs straight between the two `factors`.
    """
    width, rise_of_factor = high - low, factors[1] - factors[0]
    opening = hazard(np.asarray(low))
    rise, total = hazard(np.asarray(high)) - opening, np.zeros(())
    z = 0.0 if decay is None else np.maximum(decay * width, 1e-100)
    fall = -np.expm1(-z / _POWER)
    for node, weight in _LEVEL_RULE if decay is None else _DECAYING_RULE:
        part = node
        if decay is not None:
            left = 1 - node * fall
            part = np.log1p(-node * fall) * (-_POWER / z)
            weight = weight * left * left * left * fall * (_POWER / z)
        factor = factors[0] + part * rise_of_factor
        off_the_chord = hazard(np.asarray(low + part * width)) - opening - part * rise
        total = total + weight * (factor * rise + (z * factor - rise_of_factor) * off_the_chord)
    return np.where(width > 0, total, 0.0)


def still_to_come(panels: Array, edges: Array, decay: float) -> Array:
    """J at each of the `edges`: the decaying integral from there on, given those of the `panels`.

    From any s to a later t the integral is then J(s) − e^(−decay·(t − s))·J(t).
    """
    shape, columns = edges.shape, edges[0].size
    totals = np.concatenate([np.zeros((1, columns)), panels.reshape(-1, columns)[::-1]])
    kept = np.exp(-decay * np.diff(edges, axis=0)).reshape(-1, columns)
    carry_down(totals, kept[::-1].copy())
    return totals[::-1].reshape(shape)
