"""Closed-form derivatives for the commonest term of the default fit: both alive, under Frank."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..copulas.base import Copula
from ..copulas.families.frank import Frank
from ..support.checks import Array
from .newton import Local


def both_alive(copula: Copula, first: Array, second: Array) -> Local | None:
    """log C(S₁, S₂) for two cumulative hazards, in their relative changes and in θ.

    None for other families, and for a θ at which these formulas would lose digits.
    """
    if type(copula) is not Frank or not 0.01 < abs(copula.theta) < 12:
        return None
    theta = copula.theta
    # C = −ln(1 + z)/θ, and w = ln|z| is a sum of one term for each life and one for θ alone.
    (a, a1, a2), (b, b1, b2) = (_factor(theta * np.exp(-h)) for h in (first, second))
    g, g1, g2 = _factor(theta)
    z = a * b / g
    log, share = np.log1p(z), z / (1 + z)
    slope = share / log
    w = np.array([-first * a1, -second * b1, (a1 + b1 - g1) / theta])
    hessian = (slope * (1 - share - slope) * w)[:, None] * w
    for life, (hazard, bend) in enumerate([(first, a1 + a2), (second, b1 + b2)]):
        weighted = slope * hazard * bend
        hessian[life, life] += weighted * hazard
        hessian[life, 2] = hessian[2, life] = hessian[life, 2] - weighted / theta
    hessian[2, 2] += (slope * (a2 + b2 - g2) + 1) / theta**2
    gradient = slope * w
    gradient[2] -= 1 / theta
    return Local(np.log(np.abs(log)) - math.log(abs(theta)), gradient, hessian)


def _factor(x: Any) -> tuple[Any, Any, Any]:
    """e⁻ˣ − 1, then x·f′(x) and x²·f″(x) for the log f of its size."""
    value = np.expm1(-x)
    first = -x * (1 + value) / value
    return value, first, -first * (x + first)
