"""A test of the copula axioms, for authors of new families."""

from __future__ import annotations

import inspect
import math
from typing import Any

import numpy as np

from ..support import checks
from ..support.checks import Array
from ..support.errors import InputError
from . import numerical
from .archimedean import Archimedean
from .base import Copula
from .registry import family_named


def check_copula(
    copula: Copula | type[Copula] | str, dim: int = 2, tolerance: float = 1e-9
) -> None:
    """Test that a new family satisfies the axioms of a copula.

    On a grid that is denser near the edges, C must be 0 when any u is 0, have uniform margins, and
    give no box a negative probability. A `tau` of the family's own must match its cdf.

    Parameters
    ----------
    copula : Copula, class or str
        One copula, or a family or its name. Of a family, members across its ranges are tested.
    dim : int, default 2
        The number of lives, from 2 to 5.
    tolerance : float, default 1e-09
        The absolute error in a probability that is put down to rounding.

    Raises
    ------
    InputError
        If an axiom fails. The message names the axiom and the point.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.check_copula(lc.Frank(3))
    """
    dim = checks.whole(dim, "dim", 2, 5)
    tolerance = checks.number(tolerance, "tolerance", checks.POSITIVE)
    members = [copula] if isinstance(copula, Copula) else _members(family_named(copula))
    # A family may join more than two lives only where its dependence is positive.
    for member in [one for one in members if one.max_lives >= dim] or members:
        member._require_lives(dim)
        with np.errstate(all="ignore"):
            _check_edges(member, dim, tolerance)
            _check_volumes(member, dim, tolerance)
        if abs(member.tau - (implied := numerical.kendall_tau(member.cdf))) > 2e-3:
            raise InputError(f"{member!r} says tau = {member.tau:g}, but its cdf has {implied:.4f}")


def _members(family: type[Copula]) -> list[Copula]:
    ranges = {**family.parameters, **family._search_ranges}
    middle = {name: numerical.middle_of(allowed) for name, allowed in ranges.items()}
    members = [family(**middle)]
    for name, allowed in ranges.items():
        for end, direction in zip(numerical.search_range(allowed, 1e-3), (-1, 1), strict=True):
            value = end if math.isfinite(end) else middle[name] + 8 * direction
            members.append(family(**middle | {name: value}))
    return members


def _formula(copula: Copula, points: Array) -> Any:
    """The family's own formula, without the guard that makes its edges exact."""
    if isinstance(copula, Archimedean):
        return copula._formula(points)
    return inspect.unwrap(type(copula).cdf)(copula, points)


def _check_edges(copula: Copula, dim: int, tolerance: float) -> None:
    near = 1e-9
    inner = np.linspace(0.02, 0.98, 25)
    for life in range(dim):
        margin = np.full((len(inner), dim), 1 - near)
        margin[:, life] = inner
        ground = np.repeat(inner[:, None], dim, axis=1)
        ground[:, life] = near
        for axiom, points, expected in (("uniform margins", margin, inner), ("C = 0", ground, 0)):
            found = np.asarray(_formula(copula, points))
            wrong = ~(np.abs(found - expected) <= 100 * near + tolerance)
            if wrong.any():
                k = np.argmax(wrong)
                raise InputError(
                    f"{copula!r} fails on an edge ({axiom}): C{points[k].round(6).tolist()} "
                    f"is {np.ravel(found)[k]:.9g}"
                )


def _check_volumes(copula: Copula, dim: int, tolerance: float) -> None:
    knots = (1 - np.cos(np.linspace(0, np.pi, round(2e4 ** (1 / dim))))) / 2
    mass = np.asarray(copula.cdf(np.stack(np.meshgrid(*[knots] * dim, indexing="ij"), axis=-1)))
    for axis in range(dim):
        mass = np.diff(mass, axis=axis)
    if mass.min() < -tolerance:
        corner = np.array(np.unravel_index(mass.argmin(), mass.shape))
        raise InputError(
            f"{copula!r} gives the negative probability {mass.min():.3g} to the box from "
            f"{knots[corner].round(4).tolist()} to {knots[corner + 1].round(4).tolist()}"
        )
