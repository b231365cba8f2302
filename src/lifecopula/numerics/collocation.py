"""Integrals and linear differential equations, panel by panel, by Gauss–Legendre collocation.

A function is a cubic on each panel, and is held as three rows: its values, or its slopes, at the
three Gauss nodes. Making the slopes obey an equation there is the Gauss–Legendre method of order 6,
which stays stable however large a rate is. Slopes and rates are for each unit of u, the fraction of
the panel. All of this is written as `lanes.py` allows.
"""

from __future__ import annotations

import numpy as np

from ..support.checks import Array
from .acceleration import compilable
from .lanes import Matrix, Series, carried, matrix, stack
from .quadrature import gauss_rule

_NODES, _WEIGHTS = map(np.ravel, gauss_rule(np.array([[0.0], [1.0]])))
_POWERS = np.vander(_NODES, 4, increasing=True)
NODES, _MEAN = matrix(_NODES[:, None]), matrix(_WEIGHTS[None])
# From a cubic's slopes, these give its coefficients of u, u² and u³, and its rises to the nodes.
_COEFFICIENTS = matrix(np.linalg.inv(_POWERS[:, :3] * [1, 2, 3]))
RISES = matrix(_POWERS[:, 1:] @ _COEFFICIENTS)
# From a quadratic's values at the nodes, this gives those at the panel's two ends.
AT_ENDS = matrix(np.vander([0, 1], 3) @ np.linalg.inv(np.vander(_NODES)))


def slopes_from_values_at(fractions: Array) -> Matrix:
    """The matrix that gives a polynomial's slopes at the nodes, from its values at these fractions.

    If those include both ends of the panel, the slopes add up to its exact rise.
    """
    powers = np.arange(1, len(fractions))
    slopes = powers * _NODES[:, None] ** (powers - 1)
    return matrix(slopes @ np.linalg.inv(np.vander(fractions, increasing=True))[1:])


@compilable
def cubic(level: Array, slopes: Array) -> Array:
    """The four coefficients of the cubic that opens at this level."""
    return stack(level, _COEFFICIENTS @ slopes)


@compilable
def levels_of_integral(series: Series, slopes: Array) -> Array:
    """The integral of these slopes as each panel opens."""
    return carried(series, 1.0, (_MEAN @ slopes)[0])


@compilable
def decaying(series: Series, rate: Array, gains: Array) -> tuple[Array, Array]:
    """y as each panel opens and at its nodes, where y′ = gains − rate·y."""
    # At the nodes (1 + M)·y is the opening level plus the rises of the gains, where M·y is the
    # rises of rate·y. By Cayley and Hamilton, the inverse of 1 + M is (M² − a·M + b) / c. Here a, b
    # and c are 1 plus the first one, two and three coefficients of M's characteristic polynomial.
    first, middle, last = rate[0], rate[1], rate[2]
    a = 1 + (first + last) * (5 / 36) + middle * (2 / 9)
    b = a + (first + last) * middle / 24 + first * last / 60
    scale = 1 / (b + first * middle * last / 120)
    # So y at each node is a share of the opening level, and something added.
    share = (RISES @ (rate * (RISES @ rate - a)) + b) * scale
    rises = RISES @ gains
    added = (RISES @ (rate * (RISES @ (rate * rises) - a * rises)) + b * rises) * scale
    level = carried(series, 1 - (_MEAN @ (rate * share))[0], (_MEAN @ (gains - rate * added))[0])
    return level, level * share + added
