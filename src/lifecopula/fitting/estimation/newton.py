"""Maximising a log-likelihood within bounds, by Newton's method.

SciPy's one bounded method that uses a Hessian, trust-constr, takes 1.7 times as long over the
Canadian couples, and as an interior method it never says that an estimate is on its bound.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...support.checks import Array, Numbers
from ...support.progress import with_progress

_MAX_STEPS = 200
# A parameter whose observed information is below this is taken as not determined by the data.
_FLAT = 1e-7


class LocalQuadratic(NamedTuple):
    """A function's value, gradient and Hessian at one point."""

    value: Numbers
    gradient: Array
    hessian: Array


class Objective(Protocol):
    def value(self, x: Array) -> float: ...

    def local(self, x: Array) -> LocalQuadratic: ...


class Optimum(NamedTuple):
    x: Array
    hessian: Array
    at_bound: Array
    converged: bool

    def covariance(self) -> Array:
        """The inverse of the observed information; NaN for a parameter on a bound."""
        return inverse_information(-self.hessian, ~self.at_bound, _FLAT)


def inverse_information(information: Array, free: Array, flat: float = 0.0) -> Array:
    """The inverse over the `free` parameters, or NaN if the data do not determine them."""
    covariance = np.full(information.shape, np.nan)
    free = free & ~(np.abs(np.diag(information)) < flat)
    block = information[np.ix_(free, free)]
    if block.size and np.isfinite(block).all() and (np.diag(block) > 0).all():
        scale = np.outer(*[np.sqrt(np.diag(block))] * 2)
        if np.linalg.eigvalsh(block / scale).min() > 1e-13:
            covariance[np.ix_(free, free)] = np.linalg.inv(block / scale) / scale
    return covariance


def cautions(
    names: Sequence[str], at_bound: Array, covariance: Array, converged: bool
) -> list[str]:
    """What a user must be told about an optimum."""
    notes = [] if converged else ["the search did not converge, so do not rely on the estimates"]
    notes += [
        f"{name} is on a bound of its range, so it has no standard error"
        for name, bound in zip(names, at_bound, strict=True)
        if bound
    ]
    unknown = np.isnan(np.diag(covariance)) & ~at_bound
    if unknown.any() and np.isnan(covariance).all():
        notes.append("the data do not determine every parameter, so there are no standard errors")
    elif unknown.any():
        notes.append(f"these data do not identify {' and '.join(np.array(names)[unknown])}")
    return notes


def maximise(
    objective: Objective,
    start: Array,
    low: Array,
    high: Array,
    tolerance: float = 1e-4,
    is_wide: Array | None = None,
) -> Optimum:
    """The maximum within the bounds, searched for from `start`.

    The search ends with the first step that is shorter than √`tolerance` standard errors. A
    parameter on a bound is held there while the gradient points outwards.
    """
    x = np.clip(start, low, high)
    here = objective.local(x)
    # The steps are given as an iterator, so that the bar shows no total that is never reached.
    for _ in with_progress(iter(range(_MAX_STEPS)), "steps of the fit"):
        held = ((x <= low) & (here.gradient < 0)) | ((x >= high) & (here.gradient > 0))
        if not all(np.isfinite(part).all() for part in here):
            break
        step, gain = _step(
            here, x, held, high, np.zeros(len(x), bool) if is_wide is None else is_wide
        )
        if gain < tolerance:
            x = np.clip(x + step, low, high)
            return Optimum(x, here.hessian, (x <= low) | (x >= high), converged=True)
        trial = np.clip(x + step, low, high)
        there = objective.local(trial)
        if not there.value > here.value:
            shorter = (np.clip(x + step / 2**k, low, high) for k in range(1, 40))
            better = next((t for t in shorter if objective.value(t) > here.value), None)
            if better is None:
                # No shorter step helps, so rounding hides any further gain. That counts as
                # convergence only if the gain expected was small.
                return Optimum(x, here.hessian, held, gain < 1e-2)
            trial, there = better, objective.local(better)
        x, here = trial, there
    return Optimum(x, here.hessian, (x <= low) | (x >= high), converged=False)


def _step(
    here: LocalQuadratic, x: Array, held: Array, high: Array, is_wide: Array
) -> tuple[Array, float]:
    """Newton's step, and twice the gain that it promises.

    A parameter that `is_wide`, as Student's ν is, is positive and ranges over orders of magnitude.
    It steps in its reciprocal, in which the likelihood is far closer to a parabola.
    """
    slope, bend = np.where(is_wide, -x * x, 1.0), np.where(is_wide, 2 * x**3, 0.0)
    gradient = here.gradient * slope
    hessian = here.hessian * np.outer(slope, slope) + np.diag(here.gradient * bend)
    step = np.zeros(len(x))
    step[~held] = _ascent(gradient[~held], hessian[np.ix_(~held, ~held)])
    reached = 1 / np.maximum(1 / x[is_wide] + step[is_wide], 1 / (2 * high[is_wide]))
    gain, step[is_wide] = float(gradient @ step), reached - x[is_wide]
    return step, gain


def _ascent(gradient: Array, hessian: Array) -> Array:
    """Newton's step, turned uphill wherever the function is not concave."""
    if not gradient.size:
        return gradient
    scale = np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-12))
    curvatures, directions = np.linalg.eigh(-hessian / np.outer(scale, scale))
    along = directions.T @ (gradient / scale) / np.maximum(np.abs(curvatures), 1e-9)
    return np.asarray(directions @ along / scale)


def differences(
    function: Callable[[tuple[int, ...]], Numbers], steps: Sequence[float], symmetric: bool
) -> LocalQuadratic:
    """The gradient and Hessian by finite differences.

    `function` is told how many steps to move in each variable: −1, 0 or 1. `symmetric` takes each
    mixed term in both directions, which long steps need in order to be accurate.
    """
    count = len(steps)

    def at(sign: int, *moved: int) -> Numbers:
        return function(tuple(sign if k in moved else 0 for k in range(count)))

    centre = at(0)
    rises = {sign: [at(sign, k) - centre for k in range(count)] for sign in (1, -1)}
    gradient = np.empty((count, *np.shape(centre)))
    hessian = np.empty((count, count, *np.shape(centre)))
    for k, step in enumerate(steps):
        gradient[k] = (rises[1][k] - rises[-1][k]) / (2 * step)
        hessian[k, k] = (rises[1][k] + rises[-1][k]) / step**2
    signs = (1, -1) if symmetric else (1,)
    for j, k in itertools.combinations(range(count), 2):
        twist = sum(at(s, j, k) - centre - rises[s][j] - rises[s][k] for s in signs)
        hessian[j, k] = hessian[k, j] = twist / math.prod([len(signs), steps[j], steps[k]])
    return LocalQuadratic(centre, gradient, hessian)
