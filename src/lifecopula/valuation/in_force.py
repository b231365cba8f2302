"""When a policy is in force, and so bears its per-policy expense and can be surrendered.

It is in force while any of its benefits is being paid or still can be. The benefits' spells can
overlap, so they are cut into disjoint ones, and no year's expense is counted twice.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..engine.contingent import ContingentClaims, ContingentPayments
from ..engine.leg import Leg
from ..engine.payments import Payments
from ..lives.probabilities import Condition
from ..lives.truth_table import TruthTable, reachable
from ..numerics.arrays import anywhere, greater, lesser
from ..support import checks
from ..support.checks import Numbers
from .benefit_legs import LegBasis


class Spell(NamedTuple):
    """The time from `begin` to `end` during which `status` holds.

    It counts only if the `conditions` held and, if one is named, life `first` died first.
    """

    status: TruthTable
    begin: Numbers
    end: Numbers
    conditions: tuple[Condition, ...] = ()
    first: int | None = None

    @property
    def is_possible(self) -> bool:
        statuses = [self.status, *(condition.status for condition in self.conditions)]
        return all(status.is_possible for status in statuses) and anywhere(self.begin < self.end)

    def yearly_payments(self, basis: LegBasis, begin: Numbers, end: Numbers) -> Payments:
        """1 at the start of each policy year between two times, if the spell then holds."""
        timing = basis.timing(0.0, None)
        timing["begin"], timing["end"] = greater(begin, basis.now), end
        leg = Payments(status=self.status, conditions=self.conditions, **timing)
        return leg if self.first is None else ContingentPayments(**vars(leg), first=self.first)

    def given(self, condition: Condition) -> Spell:
        """The spell with a further condition, merged with any other for the same time."""
        same = [known.status for known in self.conditions if known.time is condition.time]
        merged = Condition(
            functools.reduce(TruthTable.both, same, condition.status), condition.time
        )
        rest = (known for known in self.conditions if known.time is not condition.time)
        return self._replace(conditions=(*rest, merged))

    def without(self, other: Spell) -> Iterator[Spell]:
        """Disjoint spells that make up what is in this one and not in the other."""
        begin, end = greater(self.begin, other.begin), lesser(self.end, other.end)
        during = self._replace(begin=begin, end=end)
        overlap = functools.reduce(Spell.given, other.conditions, during)
        if not overlap._replace(status=self.status.both(other.status)).is_possible:
            yield self
            return
        yield self._replace(end=lesser(self.end, other.begin))
        yield self._replace(begin=greater(self.begin, greater(other.begin, other.end)))
        for condition in other.conditions:
            yield during.given(condition._replace(status=condition.status.negated()))
            during = during.given(condition)
        yield during._replace(status=self.status.both(other.status.negated()))


def spells_in_force(legs: Sequence[Leg]) -> list[Spell]:
    """Disjoint spells, from the legs at issue of all of a policy's benefits."""
    pays = [leg.amount + abs(getattr(leg, "increase", 0.0)) > 0 for leg in legs]
    # If every amount is 0, the user wants the expenses alone, so all the benefits count.
    idle = sum(pays) == 0
    spells = [
        spell._replace(end=_where(paying | idle, spell.end))
        for leg, paying in zip(legs, pays, strict=True)
        for spell in _spells(leg)
    ]
    spells.sort(key=lambda spell: (spell.first is not None, len(spell.conditions)))
    disjoint: list[Spell] = []
    for k, spell in enumerate(spells):
        pieces: Iterable[Spell] = [spell]
        for earlier in spells[:k]:
            if earlier.first in (None, spell.first):
                pieces = [x for piece in pieces for x in piece.without(earlier) if x.is_possible]
        disjoint += [piece for piece in pieces if piece.is_possible]
    return disjoint


def _where(condition: Numbers, end: Numbers) -> Numbers:
    return checks.unwrap(np.where(condition, end, 0.0))


def _spells(leg: Leg) -> Iterator[Spell]:
    """The spells during which one leg is paying, or can still come to pay."""
    lives, status, end = leg.status.lives, reachable(leg.status), leg.maturity
    if leg.conditions:
        (condition,) = leg.conditions
        yield Spell(reachable(condition.status), 0.0, lesser(condition.time, end))
        yield Spell(status, condition.time, end, leg.conditions)
    elif isinstance(leg, ContingentClaims) and leg.first is not None:
        others = status.everyone - {leg.first}
        others_alive = TruthTable.all_of(lives, others)
        yield Spell(status.both(others_alive), 0.0, end)
        # After two deaths, who is alive no longer shows which came first.
        two_deaths = TruthTable.all_of(lives, [leg.first]).either(others_alive).negated()
        yield Spell(status.both(two_deaths), 0.0, end, first=leg.first)
    else:
        yield Spell(status, 0.0, end)
