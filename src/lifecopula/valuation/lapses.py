"""When a policy can lapse, and what it is then paid.

An expected value needs only the share of policies still in force. A second moment or a simulation
needs the year of the lapse as a random time, because it ends all of a policy's legs together.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from ..contracts.benefits import Annuity
from ..contracts.policy import Policy
from ..contracts.schedule import Schedule, size_of
from ..engine.leg import DATE_TOLERANCE, Leg
from ..engine.payments import Payments
from ..engine.yearly_values import YearlyValues
from ..lives.model import Lives
from ..lives.status import truth_table_of
from ..lives.truth_table import TruthTable, reachable
from ..numerics.arrays import anywhere, greater, largest, lesser
from ..support import checks
from ..support.advice import Argument
from ..support.checks import Array, Numbers
from ..support.errors import require, warn
from .benefit_legs import LegBasis, paying
from .in_force import spells_in_force

_FOR_LIFE = 90  # cover to this age builds a reserve much as whole-life cover does


class Lapses(TypedDict, total=False):
    """The fields of a leg that describe lapses."""

    log_persistency: Numbers | YearlyValues
    last_lapse: Numbers


def lapses_of(policy: Policy, benefits: Sequence[Leg]) -> Lapses:
    """The lapses of a policy with these benefits' legs, as far as `lapse_until` lets them run."""
    lapse, last = policy.lapse, _last_lapse_before_a_premium(policy.premiums)
    rates = lapse.values * lapse.scale if isinstance(lapse, Schedule) else lapse
    # A rate of 1 gets a finite log, so that the share in force can be conditioned on later years.
    logs = np.log(np.maximum(1 - rates, 1e-150))
    yearly = YearlyValues(logs) if isinstance(lapse, Schedule) else checks.unwrap(logs)
    if policy.lapse_until == "end":
        return {"log_persistency": yearly}
    after_a_death = _lapses_between(yearly, 0.0, last) & _outlasts_premiums(policy, benefits)
    if policy.lapse_until == "premiums":
        require(
            ~after_a_death,
            lambda _: (
                "a death can stop these premiums and not the benefits, but lapses cannot depend "
                f"on deaths: pass {Argument('lapse_until', 'premium-term')} to let a survivor "
                "lapse until the last premium would have been due"
            ),
        )
    if policy.lapse_until is not None:
        return {"log_persistency": yearly, "last_lapse": last} if anywhere(last) else {}
    last_that_matters = _anniversary_before(
        functools.reduce(greater, [x.maturity for x in benefits])
    )
    if anywhere(after_a_death):
        warn(
            "lapses go on after a death has stopped the premiums, so a survivor's benefit can "
            f"lapse: pass {Argument('lapse_until', 'premium-term')} to stop them when the "
            f"premiums would have ended, or {Argument('lapse_until', 'end')} to keep them (a book "
            "has the column lapse_until)"
        )
    elif anywhere(_lapses_between(yearly, last, last_that_matters)):
        warn(
            "lapses go on after the last premium, so paid-up cover or a pension in payment lapses "
            f"too: pass {Argument('lapse_until', 'premiums')} to stop them there, or "
            f"{Argument('lapse_until', 'end')} if that is meant (a book has the column "
            "lapse_until)"
        )
    return {"log_persistency": yearly}


def surrender_legs(
    policy: Policy, benefits: Sequence[Leg], lapses: Lapses, basis: LegBasis
) -> list[Payments]:
    """What is paid on a lapse, at each anniversary on which the policy is still in force."""
    rates = lapses.get("log_persistency", 0.0)
    can_lapse = _lapses_between(rates, 0.0, lapses.get("last_lapse", math.inf))
    if policy.surrender is None:
        if anywhere(can_lapse & _builds_a_reserve(benefits, basis.lives)):
            warn(
                "a lapse is paid nothing, though this policy builds a large reserve, so the "
                f"premium counts on those gains: pass {Argument('surrender')} with what is paid, "
                f"or {Argument('surrender', 0)} if that is meant (a book has the column surrender)"
            )
        return []
    if not anywhere(size_of(policy.surrender)):
        return []
    if not anywhere(can_lapse):
        warn(f"surrender has no effect, because nothing lapses: pass {Argument('lapse')} as well")
        return []

    legs = []
    for spell in spells_in_force(benefits):
        begin, end = _anniversary_before(spell.begin), _anniversary_before(spell.end)
        leg = spell.yearly_payments(basis, begin, lesser(end, lapses.get("last_lapse", math.inf)))
        legs.append(paying(leg.replace(due=False, is_surrender=True), policy.surrender))
    return legs


def _builds_a_reserve(benefits: Sequence[Leg], lives: Lives) -> Array:
    """Whether something is paid on survival, or the cover lasts until a claim is likely."""
    youngest = functools.reduce(lesser, lives.ages)
    saves = [isinstance(x, Payments) | np.asarray(youngest + x.end >= _FOR_LIFE) for x in benefits]
    return np.asarray(functools.reduce(np.logical_or, saves))


def _last_lapse_before_a_premium(premiums: Annuity) -> Numbers:
    """The last anniversary after which, or on which, a premium still falls due."""
    end = premiums.defer + (math.inf if premiums.term is None else premiums.term)
    if isinstance(premiums.amount, Schedule) and premiums.amount.values[-1] == 0:
        end = lesser(end, float(len(np.trim_zeros(premiums.amount.values, "b"))))
    return _anniversary_before(end)


def _anniversary_before(t: Numbers) -> Numbers:
    return checks.unwrap(np.maximum(np.ceil(t - DATE_TOLERANCE) - 1, 0.0))


def _lapses_between(log_persistency: Numbers | YearlyValues, after: Numbers, by: Numbers) -> Array:
    """Whether a policy can lapse on an anniversary later than `after`, and no later than `by`."""
    if not isinstance(log_persistency, YearlyValues):
        return np.asarray(np.less(log_persistency, 0) & np.less(after, by))
    # The schedule's last rate continues, so any time far beyond its end stands for infinity.
    after, by = np.minimum(after, 1e6), np.clip(by, 0, 1e6)
    return np.asarray(log_persistency.total_before(by) < log_persistency.total_before(after))


def _outlasts_premiums(policy: Policy, benefits: Sequence[Leg]) -> bool:
    """Whether some benefit can still be paid after a death that stops the premiums."""
    lives = benefits[0].status.lives
    unpaid = reachable(truth_table_of(policy.premiums.status, lives)).negated()
    needed = ([leg.status, *(one.status for one in leg.conditions)] for leg in benefits)
    return any(
        functools.reduce(TruthTable.both, map(reachable, statuses), unpaid).is_possible
        for statuses in needed
    )


def lapse_years(legs: Sequence[Leg]) -> tuple[Array, Array]:
    """The years after which a policy can lapse, and their probabilities by policy.

    The legs must have their horizons. The last year stands for all those after the last payment.
    """
    last = max(math.ceil(max(largest(leg.horizon) for leg in legs)), 0) + 1
    years = np.arange(1.0, last + 1)
    in_force = np.exp(legs[0].log_in_force(years[:, None] - 1))
    return years, in_force - np.append(in_force[1:], np.zeros_like(in_force[:1]), axis=0)
