"""A fast form of a symmetric distribution's quantile function, for many probabilities at once.

A quantile grows without bound towards 0 and 1, but it is a smooth function of the log odds
x = ln(p / (1 − p)). So x is cut into equal pieces, with a polynomial on each.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..support.checks import Array
from .acceleration import kernel_array, kernel_or_numpy
from .elementwise import each, log
from .probability import Probability

# Beyond this log odds a probability is below rounding, and the score there is taken as level.
_REACH = 40
_PIECES_A_UNIT, _TERMS = 4, 8  # which give about 14 digits
_VALUES_AT_ONCE = 8192
_NODES = chebyshev.chebpts1(_TERMS) / 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


class ScoreTable:
    """A table of `score`, an odd function of the log odds, given for probabilities above ½."""

    def __init__(self, score: Callable[[Probability], Array]) -> None:
        x = (np.arange(_REACH * _PIECES_A_UNIT + 1) + 0.5 + _NODES[:, None]) / _PIECES_A_UNIT
        scores = score(Probability(1 / (1 + np.exp(-x)), 1 / (1 + np.exp(x))))
        # The constant is kept out of the product, so that it does not cost the others digits.
        self.powers = np.einsum("kn,np->kp", _TO_POWERS, scores - scores[0])
        self.powers[0] += scores[0]

    def __call__(self, p: Array) -> Array:
        scores = np.empty(p.shape)
        _look_up(self.powers, kernel_array(p, (p.size,)), scores.reshape(-1))
        return scores


@kernel_or_numpy
def _look_up(powers: Array, probabilities: Array, scores: Array) -> None:
    room = np.empty(_VALUES_AT_ONCE, np.uintp)
    for start in range(0, len(scores), _VALUES_AT_ONCE):
        p, out = probabilities[start:][:_VALUES_AT_ONCE], scores[start:][:_VALUES_AT_ONCE]
        pieces = room[: len(p)]
        for i in each(p):
            odds = np.maximum(p[i], 1 - p[i]) / np.maximum(np.minimum(p[i], 1 - p[i]), 1e-300)
            position = np.fmin(log(odds), _REACH) * _PIECES_A_UNIT
            pieces[i], out[i] = position, position - np.floor(position) - 0.5
        for i in each(p):
            total = powers[_TERMS - 1][pieces[i]]
            for power in range(_TERMS - 2, -1, -1):
                total = total * out[i] + powers[power][pieces[i]]
            out[i] = np.copysign(total, p[i] - 0.5)
