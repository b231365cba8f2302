"""Probabilities that keep their digits near both 0 and 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..support.checks import Array, Numbers
from .acceleration import kernel, kernel_array, kernels_on, simd

TINY = 1e-300


class Probability(NamedTuple):
    """A probability `p` together with its complement `q`.

    Both are kept because 1 − p loses a tiny q altogether, and a rare claim is such a q.
    """

    p: Array
    q: Array

    @classmethod
    def of(cls, p: Array) -> Probability:
        return cls(p, 1 - p)

    @classmethod
    def of_survival(cls, cumulative_hazard: Numbers) -> Probability:
        """The probability of survival exp(−H), for the cumulative hazard H."""
        if kernels_on():
            p, q = _survival_and_complement(
                kernel_array(cumulative_hazard, np.shape(cumulative_hazard)).ravel()
            )
            return cls(
                p.reshape(np.shape(cumulative_hazard)), q.reshape(np.shape(cumulative_hazard))
            )
        q = -np.expm1(-cumulative_hazard)
        return cls(
            recompute_where(1 - q, cumulative_hazard > 2, lambda h: np.exp(-h), cumulative_hazard),
            q,
        )

    def complement(self) -> Probability:
        return Probability(self.q, self.p)

    def log(self) -> Array:
        """log p, accurate even where p is so near 1 that only q holds its digits."""
        result: Array = np.log(self.p) + self.p * ((1 - self.p) - self.q)
        return result

    def minus(self, other: Probability) -> Array:
        """p − other.p, which is taken from the complements where those are more exact."""
        return np.where(self.p > 0.5, other.q - self.q, self.p - other.p)

    def inside(self, margin: float = TINY) -> Probability:
        """The same probability moved just off 0 and 1, where many formulas have only a limit."""
        return Probability(np.maximum(self.p, margin), np.maximum(self.q, margin))


def ordered(u: Probability, v: Probability) -> tuple[Probability, Probability]:
    """The smaller and the larger of two probabilities, element by element."""
    return (
        Probability(np.minimum(u.p, v.p), np.maximum(u.q, v.q)),
        Probability(np.maximum(u.p, v.p), np.minimum(u.q, v.q)),
    )


def recompute_where(values: Any, where: Any, formula: Callable[..., Any], *arguments: Any) -> Array:
    """Overwrite `values[where]` by a formula that is evaluated on those elements alone.

    Unlike `np.where`, this does not pay for a slow, careful formula everywhere. The `arguments` are
    arrays or probabilities that broadcast against `values`.
    """
    result = np.asarray(values, order="C")
    if where.shape != result.shape:
        where = np.broadcast_to(where, result.shape)
    positions = np.flatnonzero(where)
    if not positions.size:
        return result
    result.put(positions, formula(*(_select(x, positions, result.shape) for x in arguments)))
    return result


def _select(argument: Any, positions: Array, shape: tuple[int, ...]) -> Any:
    """Some elements of an array or a probability, once it is broadcast to `shape`."""
    if isinstance(argument, Probability):
        return Probability(*(_select(part, positions, shape) for part in (argument.p, argument.q)))
    if np.shape(argument) != shape:
        return np.broadcast_to(argument, shape).flat[positions]
    return np.take(argument, positions)


@kernel
def _survival_and_complement(cumulative_hazard: Array) -> tuple[Array, Array]:
    p, q = np.empty(len(cumulative_hazard)), np.empty(len(cumulative_hazard))
    for i in range(len(cumulative_hazard)):
        value, less_one = simd.exp_and_expm1(-cumulative_hazard[i])
        p[i], q[i] = (
            (value, -less_one) if cumulative_hazard[i] == cumulative_hazard[i] else (np.nan, np.nan)
        )
    return p, q
