"""Legs that depend on who dies first, or on the cause of exit.

They need the density of each life's exit. With c(t) the present value of a claim at t:

    value = Σ over the lives i of ∫ c(t)·fᵢ(t) dt

Here fᵢ(t) is the density of life i leaving at t, by the named cause, while the other lives are in a
state where that exit ends the status.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..lives.distribution import BY_SHOCK, INSTANT, Exit
from ..lives.truth_table import TruthTable
from ..mortality.base import DEATH
from ..numerics.arrays import greater, lesser
from ..support.checks import Array, Numbers
from .claims import Claims, plain_claims
from .leg import Leg, SharedResults
from .payments import Payments
from .sources import ProbabilitySource, SamplePaths
from .weighted import ValueWeighted


@dataclasses.dataclass(kw_only=True)
class ContingentClaims(Claims):
    """Claims that are paid only if life `first` dies first, and the deciding exit is by `cause`.

    For a second moment, `partner` is another claim on the same exit, by which this is multiplied.
    """

    cause: str | None = None
    first: int | None = None
    partner: Claims | None = None

    @property
    def pays_at_that_exit(self) -> bool:
        """Whether the exit that the conditions name is the one that ends the status."""
        return self.first is None or not self.status.holds(self.status.everyone - {self.first})

    def unconditional(self) -> Leg:
        return plain_claims(self).replace(conditions=self.conditions)

    def deciding_status(self) -> TruthTable:
        if self.first is None or not self.pays_at_that_exit:
            return self.status
        return TruthTable.exactly(self.status.lives, self.status.everyone)

    def points_needed(self, probabilities: ProbabilitySource) -> Numbers:
        return (self.horizon - self.begin) * 15.0 * ((self.per_year or 1) + self.status.lives) + 15

    def _value(self, probabilities: ProbabilitySource, shared: SharedResults) -> Numbers:
        count, first = self.status.lives, self.first
        lives = range(count)
        if first is None:
            # Simultaneous exits are taken in the order of the lives.
            return sum(
                self._exits(probabilities, life, deciding, [np.sign(life - j) for j in lives])
                for life in lives
                if (deciding := self.status.hinges_on(life)).is_possible
            )
        if self.pays_at_that_exit:
            others = TruthTable.all_of(count, self.status.everyone - {first})
            fails = self.status.hinges_on(first).both(others)
            return self._exits(probabilities, first, fails, [j != first for j in lives])
        if count > 2:
            return after_first_death(plain_claims(self), first, probabilities)
        # With two lives, the claim falls on the other life's death as a survivor. That needs no
        # nested integral.
        widowed = self.status.hinges_on(1 - first).both(TruthTable.all_of(2, [first]).negated())
        return self._exits(probabilities, 1 - first, widowed, [-(j == first) for j in lives])

    def _weight(self, t: Numbers) -> Numbers:
        return self.claim_at(t) * (1.0 if self.partner is None else self.partner.claim_at(t))

    def _exits(
        self,
        probabilities: ProbabilitySource,
        life: int,
        others: TruthTable,
        later: Sequence[float],
    ) -> Numbers:
        """The value of the claims for exits of one life, at moments when `others` holds.

        `later` settles simultaneous exits. It is 1 for each life that must outlast this exit, and
        −1 for each that counts as alive if it leaves at the same instant.
        """
        own = probabilities.distribution.curves[life]
        if self.cause not in (None, BY_SHOCK, *own.mortality.causes):
            return 0.0
        tie_break = tuple(INSTANT * float(sign) for sign in later)
        ties = tie_break if probabilities.distribution.has_ties else None

        def density(leg: ContingentClaims, probabilities: ProbabilitySource, t: Array) -> Numbers:
            return leg._weight(t) * probabilities.exit_density(
                Exit(life, t, self.cause), others, ties
            )

        breaks = [leg.dates(leg.per_year or 1) for leg in (self, self.partner) if leg]
        breaks += self.partner.jump_times() if self.partner else []
        total = self.integral(density, probabilities, breaks, noise_factor=10.0)
        present = others.both(TruthTable.all_of(others.lives, [life]))
        gone = tuple(INSTANT / 2 if k == life else x for k, x in enumerate(tie_break))
        # Some tables end with all who are left dying at one instant, which has no density.
        instants = {
            curve.age_limits.last_instant for curve in probabilities.distribution.curves_of(life)
        }
        for age in (x for x in instants if x is not None):
            # It is taken a little early, or rounding could put it after they have died.
            last = np.atleast_2d(greater(age - own.age - INSTANT / 10, 0.0))
            mass = probabilities.probability(present, last, tie_break) - probabilities.probability(
                present, last, gone
            )
            share = 1.0 if self.cause is None else own.cause_share(self.cause, last + INSTANT)
            covered = (last + INSTANT / 5 >= self.begin) & (last + INSTANT / 5 < self.horizon)
            total = total + np.where(covered, mass * share * self._weight(last + INSTANT), 0.0)[0]
        return total

    def times(self, other: ContingentClaims) -> ContingentClaims | None:
        """The product of two claims on one exit, or None if they exclude each other."""
        causes = {self.cause, other.cause} - {None}
        if BY_SHOCK in causes:
            causes.discard(DEATH)  # a death by the shock is both
        firsts = {self.first, other.first} - {None}
        if len(causes) > 1 or len(firsts) > 1:
            return None
        return self.replace(
            cause=next(iter(causes), None),
            first=next(iter(firsts), None),
            begin=greater(self.begin, other.begin),
            horizon=lesser(self.horizon, other.horizon),
            partner=plain_claims(other),
        )

    def _realised(self, paths: SamplePaths) -> Array:
        value = super()._realised(paths)
        if self.first is not None:
            value = value * paths.dies_first(self.first)
        if self.cause is not None:
            who = np.take_along_axis(paths.order, self.failure(paths)[0], axis=0)[0]
            left_by = [(who == i) & c.get(self.cause, False) for i, c in enumerate(paths.causes)]
            value = value * np.any(left_by, axis=0)
        return np.asarray(value)


@dataclasses.dataclass(kw_only=True)
class ContingentPayments(Payments):
    """Payments made only once life `first` has died before all the others."""

    first: int
    cause: None = None

    def unconditional(self) -> Leg:
        return Payments(**{k: x for k, x in vars(self).items() if k not in ("first", "cause")})

    def _value(self, probabilities: ProbabilitySource, shared: SharedResults) -> Numbers:
        return after_first_death(
            self.unconditional().replace(conditions=()), self.first, probabilities
        )

    def _realised(self, paths: SamplePaths) -> Array:
        return np.asarray(super()._realised(paths) * paths.dies_first(self.first))


Contingent = ContingentClaims | ContingentPayments


def after_first_death(leg: Leg, first: int, probabilities: ProbabilitySource) -> Numbers:
    """The value of a leg that pays only if this life dies first, integrated over that time."""
    count = leg.status.lives
    counter = ContingentClaims(
        status=leg.status, start=0.0, begin=0.0, end=leg.end, horizon=leg.horizon, per_year=None
    )
    others = TruthTable.all_of(count, leg.status.everyone - {first})
    return counter._exits(
        ValueWeighted(probabilities, leg), first, others, [j != first for j in range(count)]
    )
