"""Everyday products in one line."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..lives.status import JOINT, LAST, Status
from ..support import checks
from ..support.errors import require
from .benefits import Annuity, Frequency, Insurance, PureEndowment
from .policy import Expenses, Policy


def whole_life(
    status: Status = JOINT,
    amount: ArrayLike = 1,
    *,
    premium_term: ArrayLike | None = None,
    frequency: Frequency = 1,
    expenses: Expenses | None = None,
) -> Policy:
    """Whole-life insurance, with premiums in advance while `status` holds: P = A / ä.

    `frequency` applies to both the claim and the premiums.
    """
    premiums = Annuity(status, term=premium_term, frequency=frequency)
    return Policy(Insurance(status, amount, frequency=frequency), premiums, expenses)


def term_life(
    status: Status,
    term: ArrayLike,
    amount: ArrayLike = 1,
    *,
    premium_term: ArrayLike | None = None,
    frequency: Frequency = 1,
    expenses: Expenses | None = None,
) -> Policy:
    """Insurance for `term` years, with premiums over `premium_term` (by default, the term)."""
    term = checks.numbers(term, "term", checks.NON_NEGATIVE)
    paying = Annuity(status, term=term if premium_term is None else premium_term).term
    checks.common_shape("term and premium_term", [term, paying])
    covered, paid = np.broadcast_arrays(term, np.asarray(paying))
    require(
        paid <= covered,
        lambda k: f"premium_term ({paid.flat[k]:g}) is longer than the term ({covered.flat[k]:g})",
    )
    premiums = Annuity(status, term=paying, frequency=frequency)
    return Policy(Insurance(status, amount, term, frequency=frequency), premiums, expenses)


def endowment(
    status: Status,
    term: ArrayLike,
    amount: ArrayLike = 1,
    *,
    premium_term: ArrayLike | None = None,
    frequency: Frequency = 1,
    expenses: Expenses | None = None,
) -> Policy:
    """Endowment insurance: `amount` when `status` fails, or at `term` if it still holds."""
    cover = term_life(status, term, amount, premium_term=premium_term, frequency=frequency)
    return Policy([*cover.benefits, PureEndowment(status, term, amount)], cover.premiums, expenses)


def joint_and_survivor(
    survivor_share: ArrayLike = 2 / 3,
    amount: ArrayLike = 1,
    *,
    term: ArrayLike | None = None,
    defer: ArrayLike = 0,
    premium_term: ArrayLike = 1,
    frequency: Frequency = 1,
    expenses: Expenses | None = None,
) -> Policy:
    """An annuity-due of `amount` while all live, then `survivor_share` of it while any does.

    Its value is ä_xy + share·(ä_last − ä_xy). Premiums are yearly while all live, for
    `premium_term` years: by default one single premium.
    """
    share = checks.numbers(survivor_share, "survivor_share", checks.PROBABILITY)
    full = Annuity(JOINT, amount, term, defer, frequency)
    checks.common_shape("survivor_share and amount", [share, full.amount])
    reduced = Annuity(LAST & ~JOINT, share * full.amount, term, defer, frequency)
    return Policy([full, reduced], Annuity(JOINT, term=premium_term), expenses)
