"""Dependence within groups of lives, and none between them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...numerics.probability import Probability
from ...support import checks
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ...support.immutable import FrozenMap
from ..base import PRODUCT, Copula, Sides, TailDependence
from ..construction import Construction
from ..registry import construction


@construction("groups")
class Groups(Construction):
    """A copula that joins the lives within each group, and leaves the groups independent.

    Lives that are in no group, such as a child, are independent too. `tau`, `spearman` and
    `tail_dependence` are those of lives 0 and 1.

    Parameters
    ----------
    groups : dict
        A copula for each tuple of lives, which are counted from 0. The order within a tuple is that
        of the copula's arguments.

    Examples
    --------
    >>> import lifecopula as lc
    >>> tables = ["tmi-2019-male", "tmi-2019-female", "tmi-2019-male"]
    >>> family = lc.JointModel(tables, lc.Groups({(0, 1): lc.Frank(3)})).at(50, 47, 20)
    >>> round(family.survival(30), 4)
    0.5433
    """

    def __init__(self, groups: Mapping[tuple[int, ...], Copula]) -> None:
        example = "a mapping such as {(0, 1): lc.Frank(3)}"
        checks.instance(groups, Mapping, "groups", example)
        super().__init__(groups.values())
        self.groups = FrozenMap({_members(lives): copula for lives, copula in groups.items()})
        named = [life for lives in self.groups for life in lives]
        if not named or len(set(named)) < len(named):
            raise InputError(f"groups must be {example}, with no life named twice: {list(groups)}")
        for lives, copula in self.groups.items():
            copula._require_all_lives(len(lives))
        self._needed = max(named) + 1

    @property
    def max_lives(self) -> float:
        return math.inf

    @property
    def _first_pair(self) -> Copula | None:
        return next((c for lives, c in self.groups.items() if {0, 1} <= set(lives)), None)

    @property
    def tau(self) -> float:
        return self._first_pair.tau if self._first_pair else 0.0

    @property
    def spearman(self) -> float:
        return self._first_pair.spearman if self._first_pair else 0.0

    @property
    def tail_dependence(self) -> TailDependence:
        return self._first_pair.tail_dependence if self._first_pair else TailDependence(0.0, 0.0)

    @property
    def _is_independent(self) -> bool:
        return all(copula._is_independent for copula in self.groups.values())

    def _require_all_lives(self, lives: int) -> None:
        if lives < self._needed:
            raise InputError(
                f"{self!r} names life {self._needed - 1}, counted from 0, but there are {lives}"
            )

    def _with_parameters(self, values: Iterator[float]) -> Copula:
        return Groups(
            {lives: copula._with_parameters(values) for lives, copula in self.groups.items()}
        )

    def _split(self, sides: Sides) -> Iterator[tuple[Copula, Sides, tuple[int, ...]]]:
        """Each group that has some of the sides, which are renumbered; then the other lives."""
        rest = dict(sides)
        for lives, copula in self.groups.items():
            if own := {k: rest.pop(life) for k, life in enumerate(lives) if life in rest}:
                yield copula._simplest, own, lives
        if rest:
            yield PRODUCT, rest, ()

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        parts = (
            copula._orthant(own, len(group), scale) for copula, own, group in self._split(sides)
        )
        return np.asarray(math.prod(parts))

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        parts = (
            copula._conditional_orthant(group.index(given), at, own, len(group))
            if given in group
            else copula._orthant(own, len(group))
            for copula, own, group in self._split(sides)
        )
        return np.asarray(math.prod(parts))

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        self._require_all_lives(len(margins))
        logs = (
            c._simplest._log_density([margins[k] for k in lives])
            for lives, c in self.groups.items()
        )
        return np.asarray(sum(logs) + PRODUCT._log_density(margins))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        draws = random.random((n, max(dim, self._needed)))
        for lives, copula in self.groups.items():
            draws[:, list(lives)] = copula.sample(n, len(lives), random)
        return draws[:, :dim]


def _members(lives: tuple[int, ...]) -> tuple[int, ...]:
    if not isinstance(lives, tuple) or len(lives) < 2:
        raise InputError(f"a group must be a tuple of two or more lives, as (0, 1), not {lives!r}")
    return tuple(checks.whole(life, "a life in a group", 0, 999) for life in lives)
