"""Claims that depend on who dies first, or on the cause of exit."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..lives.outlook import Exit
from ..lives.truth import Truth
from ..numerics.arrays import greater, lesser
from ..support.checks import Array
from .claims import Claims, plain
from .leg import Curves, Odds, Paths
from .weighted import Weighted

_INSTANT = 1e-10


@dataclasses.dataclass(kw_only=True)
class ContingentClaims(Claims):
    """Claims paid only if life `first` dies first, and the deciding exit is by `cause`.

    `partner` is a second claim on the same exit, by which this one is multiplied.
    """

    cause: str | None = None
    first: int | None = None
    partner: Claims | None = None

    @property
    def pays_at_that_exit(self) -> bool:
        """Whether the exit that the conditions name is the one that ends the status."""
        return self.first is None or not self.status.holds(self.status.everyone ^ 1 << self.first)

    def statuses(self) -> list[Truth]:
        if self.first is None or not self.pays_at_that_exit:
            return [self.status]
        return [Truth.exactly(self.status.lives, self.status.everyone)]

    def points(self, odds: Odds) -> Any:
        return (self.stop - self.begin) * 15.0 * ((self.per_year or 1) + len(odds.ages)) + 15

    def value(self, odds: Odds, curves: Curves) -> Any:
        lives = range(self.status.lives)
        if self.first is None:
            # Simultaneous exits are taken in the order of the lives.
            return sum(
                self._exits(odds, life, deciding, [np.sign(life - j) for j in lives])
                for life in lives
                if (deciding := self.status.hinges_on(life)).bits
            )
        others = Truth.all_of(self.status.lives, self.status.everyone ^ 1 << self.first)
        strictly = [j != self.first for j in lives]
        if self.pays_at_that_exit:
            fails = self.status.hinges_on(self.first).both(others)
            return self._exits(odds, self.first, fails, strictly)
        # Integrate, over the time of the first death, the value of the claim that follows it.
        counter = self.undiscounted().but(
            start=0.0, begin=0.0, per_year=None, amount=1.0, increase=0.0, power=1
        )
        return counter._exits(Weighted(odds, plain(self)), self.first, others, strictly)

    def _weight(self, t: Any) -> Any:
        return self.claim_at(t) * (1.0 if self.partner is None else self.partner.claim_at(t))

    def _exits(self, odds: Odds, life: int, others: Truth, later: Sequence[float]) -> Any:
        """The claims for exits of one life at moments when `others` holds.

        `later` is 1 for each life that must outlast a simultaneous exit, and −1 if it need not.
        """
        model = odds.model.mortality[life]
        if self.cause is not None and self.cause not in model.causes:
            return 0.0
        tilt = tuple(_INSTANT * float(sign) for sign in later)
        ties = None if odds.model._copula.has_density else tilt

        def density(leg: ContingentClaims, odds: Odds, t: Array) -> Any:
            return leg._weight(t) * odds.exit_density(Exit(life, t, self.cause), others, ties)

        breaks = [leg.dates(leg.per_year or 1) for leg in (self, self.partner) if leg]
        total = self.integral(density, odds, breaks, noise_factor=10.0)
        if not model._ends_abruptly:
            return total
        age = odds.ages[life]
        last = np.atleast_2d(model._limit - 1 - age)
        mass = odds.probability(others.both(Truth.all_of(others.lives, 1 << life)), last, tilt)
        share = 1.0 if self.cause is None else model._share(self.cause, last + _INSTANT, age)
        covered = (last >= self.begin) & (last < self.stop)
        return total + np.where(covered, mass * share * self._weight(last + _INSTANT), 0.0)[0]

    def times(self, other: ContingentClaims) -> ContingentClaims | None:
        """The product of two claims on one exit, or None if they exclude each other."""
        causes = {self.cause, other.cause} - {None}
        firsts = {self.first, other.first} - {None}
        if len(causes) > 1 or len(firsts) > 1:
            return None
        return self.but(
            cause=next(iter(causes), None),
            first=next(iter(firsts), None),
            begin=greater(self.begin, other.begin),
            stop=lesser(self.stop, other.stop),
            partner=plain(other),
        )

    def realised(self, paths: Paths) -> Array:
        value = super().realised(paths)
        if self.first is not None:
            alone = len(paths.deaths) == 1 or paths.deaths[0] < paths.deaths[1]
            value = value * ((paths.order[0] == self.first) & alone)
        if self.cause is not None:
            who = np.take_along_axis(paths.order, self.failure(paths)[0], axis=0)[0]
            left_by = [(who == i) & c.get(self.cause, False) for i, c in enumerate(paths.causes)]
            value = value * np.any(left_by, axis=0)
        return np.asarray(value)
