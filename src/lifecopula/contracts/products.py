"""Everyday products in one line."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..lives.status import JOINT, LAST, Status, StatusLike, alive
from ..support import checks
from ..support.checks import Numbers
from ..support.errors import require
from ..support.words import hyphenated
from .benefits import Annuity, FrequencyLike, Insurance, PureEndowment
from .policy import Expenses, Policy
from .schedule import AmountLike, as_amount, size_of

REDUCES_ON = {"first-death": JOINT, "member": alive(0)}


def whole_life(
    status: StatusLike = JOINT,
    amount: AmountLike = 1,
    *,
    premium_term: ArrayLike | None = None,
    frequency: FrequencyLike = 1,
    expenses: Expenses | None = None,
    cause: str | None = None,
    lapse: AmountLike = 0,
    lapse_until: str | None = None,
    surrender: AmountLike | None = None,
) -> Policy:
    """Whole-life insurance, with level premiums in advance while the status holds.

    Parameters
    ----------
    status : Status or str, default JOINT
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    amount : float, array or Schedule, default 1
        The sum insured.
    premium_term : float or array, optional
        Years of premiums. By default they are paid for life.
    frequency : int or str, default 1
        Premiums a year: a number, a word such as "monthly", or "continuous". A claim is paid at the
        end of the same period.
    expenses : Expenses, optional
        The costs that the premium must also cover. Without them the premium is net.
    cause : str, optional
        On a `DecrementTable`, the one exit that is covered, such as "death".
    lapse : float, array or Schedule, default 0
        The share of the policies in force that lapses at the end of each policy year.
    lapse_until : {"premiums", "premium-term", "end"}, optional
        When lapses stop, as for `Policy`.
    surrender : float, array or Schedule, optional
        The sum that is paid on a lapse, as for `Policy`.

    Returns
    -------
    Policy
        The policy, for `premium`, `reserve` or `compare`.

    Notes
    -----
    The net yearly premium is amount·A / ä.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(28, 27)
    >>> round(lc.premium(lc.whole_life("joint"), couple, 0.05), 9)
    0.007230577
    """
    premiums = Annuity(status, term=premium_term, frequency=frequency)
    cover = Insurance(status, amount, frequency=frequency, cause=cause)
    return Policy(cover, premiums, expenses, lapse, lapse_until, surrender)


def term_life(
    status: StatusLike,
    term: ArrayLike,
    amount: AmountLike = 1,
    *,
    premium_term: ArrayLike | None = None,
    frequency: FrequencyLike = 1,
    expenses: Expenses | None = None,
    cause: str | None = None,
    lapse: AmountLike = 0,
    lapse_until: str | None = None,
    surrender: AmountLike | None = None,
) -> Policy:
    """Term insurance, with level premiums in advance while the status holds.

    Parameters
    ----------
    status : Status or str
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    term : float or array
        Years of cover.
    amount : float, array or Schedule, default 1
        The sum insured.
    premium_term : float or array, optional
        Years of premiums. By default they are paid for the whole term.
    frequency : int or str, default 1
        Premiums a year: a number, a word such as "monthly", or "continuous". A claim is paid at the
        end of the same period.
    expenses : Expenses, optional
        The costs that the premium must also cover. Without them the premium is net.
    cause : str, optional
        On a `DecrementTable`, the one exit that is covered, such as "death".
    lapse : float, array or Schedule, default 0
        The share of the policies in force that lapses at the end of each policy year.
    lapse_until : {"premiums", "premium-term", "end"}, optional
        When lapses stop, as for `Policy`.
    surrender : float, array or Schedule, optional
        The sum that is paid on a lapse, as for `Policy`.

    Returns
    -------
    Policy
        The policy, for `premium`, `reserve` or `compare`.

    Notes
    -----
    The net yearly premium is amount·A¹ / ä, where A¹ is the term insurance of 1 and ä runs for the
    term of the premiums.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(45, 42)
    >>> round(lc.premium(lc.term_life("joint", 20, 100_000), couple, 0.05), 2)
    920.63
    """
    premiums = premiums_within(status, term, premium_term, frequency)
    cover = Insurance(status, amount, term, frequency=frequency, cause=cause)
    return Policy(cover, premiums, expenses, lapse, lapse_until, surrender)


def endowment(
    status: StatusLike,
    term: ArrayLike,
    amount: AmountLike = 1,
    *,
    premium_term: ArrayLike | None = None,
    frequency: FrequencyLike = 1,
    expenses: Expenses | None = None,
    cause: str | None = None,
    lapse: AmountLike = 0,
    lapse_until: str | None = None,
    surrender: AmountLike | None = None,
) -> Policy:
    """Endowment insurance, which pays when the status fails or else at the end of the term.

    Parameters
    ----------
    status : Status or str
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    term : float or array
        Years until maturity.
    amount : float, array or Schedule, default 1
        The sum that is paid on a claim or at maturity.
    premium_term : float or array, optional
        Years of premiums. By default they are paid for the whole term.
    frequency : int or str, default 1
        Premiums a year: a number, a word such as "monthly", or "continuous". A claim is paid at the
        end of the same period.
    expenses : Expenses, optional
        The costs that the premium must also cover. Without them the premium is net.
    cause : str, optional
        On a `DecrementTable`, the one exit that is covered, such as "death".
    lapse : float, array or Schedule, default 0
        The share of the policies in force that lapses at the end of each policy year.
    lapse_until : {"premiums", "premium-term", "end"}, optional
        When lapses stop, as for `Policy`.
    surrender : float, array or Schedule, optional
        The sum that is paid on a lapse, as for `Policy`.

    Returns
    -------
    Policy
        The policy, for `premium`, `reserve` or `compare`.

    Notes
    -----
    The net yearly premium is amount·(A¹ + ₙE) / ä, where A¹ is the term insurance of 1, ₙE is the
    pure endowment, and ä runs for the term of the premiums.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(45, 42)
    >>> round(lc.premium(lc.endowment("joint", 20, 100_000), couple, 0.05), 2)
    3370.99
    """
    premiums = premiums_within(status, term, premium_term, frequency)
    cover = Insurance(status, amount, term, frequency=frequency, cause=cause)
    return Policy(
        [cover, PureEndowment(status, term, amount)],
        premiums,
        expenses,
        lapse,
        lapse_until,
        surrender,
    )


def mortgage_protection(
    status: StatusLike,
    term: ArrayLike,
    loan: ArrayLike,
    loan_rate: ArrayLike,
    *,
    premium_term: ArrayLike | None = None,
    frequency: FrequencyLike = 1,
    expenses: Expenses | None = None,
    cause: str | None = None,
    lapse: AmountLike = 0,
    lapse_until: str | None = None,
    surrender: AmountLike | None = None,
) -> Policy:
    """Insurance of what is still owed on a loan with level repayments.

    The repayments are at the end of each period. A claim pays what was owed at the start of the
    period in which the status failed.

    Parameters
    ----------
    status : Status or str
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    term : float or array
        Years of the loan and of the cover.
    loan : float or array
        The sum that is borrowed.
    loan_rate : float or array
        The effective yearly interest on the loan, such as 0.09.
    premium_term : float or array, optional
        Years of premiums. By default they are paid for the whole term.
    frequency : int or str, default 1
        Repayments and premiums a year: a number, a word such as "monthly", or "continuous". A claim
        is paid at the end of the same period.
    expenses : Expenses, optional
        The costs that the premium must also cover. Without them the premium is net.
    cause : str, optional
        On a `DecrementTable`, the one exit that is covered, such as "death".
    lapse : float, array or Schedule, default 0
        The share of the policies in force that lapses at the end of each policy year.
    lapse_until : {"premiums", "premium-term", "end"}, optional
        When lapses stop, as for `Policy`.
    surrender : float, array or Schedule, optional
        The sum that is paid on a lapse, as for `Policy`.

    Returns
    -------
    Policy
        The policy, for `premium`, `reserve` or `compare`.

    Notes
    -----
    At time t the sum owed is loan·(1 − wⁿ⁻ᵗ) / (1 − wⁿ), where n is the term and w = 1 / (1 +
    loan_rate).

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(35, 33)
    >>> policy = lc.mortgage_protection("joint", 20, 500_000, 0.09, premium_term=12)
    >>> round(lc.premium(policy, couple, 0.05), 2)
    1677.89
    """
    premiums = premiums_within(status, term, premium_term, frequency)
    owed, rate = (
        checks.numbers(loan, "loan", checks.NON_NEGATIVE),
        checks.numbers(loan_rate, "loan_rate"),
    )
    cover = Insurance(status, owed, term, frequency=frequency, cause=cause, loan_rate=rate)
    return Policy(cover, premiums, expenses, lapse, lapse_until, surrender)


def joint_and_survivor(
    survivor_share: ArrayLike = 2 / 3,
    amount: AmountLike = 1,
    *,
    term: ArrayLike | None = None,
    defer: ArrayLike = 0,
    premium_term: ArrayLike = 1,
    frequency: FrequencyLike = 1,
    expenses: Expenses | None = None,
    reduces_on: str = "first-death",
    certain: ArrayLike = 0,
    growth: ArrayLike = 0,
    due: bool = True,
) -> Policy:
    """An annuity that is paid in full while all live, and in part while anyone does.

    Parameters
    ----------
    survivor_share : float or array, default 2/3
        The share of `amount` that continues after the reduction.
    amount : float, array or Schedule, default 1
        The full yearly payment.
    term : float or array, optional
        Years of payment from the end of `defer`. By default they are for life.
    defer : float or array, default 0
        Years until the payments start.
    premium_term : float or array, default 1
        Years of yearly premiums while all live. The default is one single premium.
    frequency : int or str, default 1
        Payments a year: a number, a word such as "monthly", or "continuous".
    expenses : Expenses, optional
        The costs that the premium must also cover. Without them the premium is net.
    reduces_on : {"first-death", "member"}, default "first-death"
        Whether the payment falls at the first death, or only when the first-named life dies.
    certain : float or array, default 0
        Years for which the payment that is due at the end of `defer`, full or reduced, goes on
        whatever happens.
    growth : float or array, default 0
        The rate by which the amount rises at each anniversary of the end of `defer`.
    due : bool, default True
        Whether payments are in advance rather than in arrears.

    Returns
    -------
    Policy
        The policy, for `premium`, `reserve` or `compare`.

    See Also
    --------
    pension : A pension as it stands today, with no premium.

    Notes
    -----
    The present value of 1 a year is ä_xy + survivor_share·(ä − ä_xy), where ä is the last-survivor
    annuity.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> round(lc.premium(lc.joint_and_survivor(0.5, 12_000, frequency=12), couple, 0.05))
    153707
    """
    share = checks.numbers(survivor_share, "survivor_share", checks.PROBABILITY)
    full = as_amount(amount, "amount")
    checks.common_shape("survivor_share and amount", [share, size_of(full)])
    in_full = REDUCES_ON[checks.choice(hyphenated(reduces_on), "value of reduces_on", REDUCES_ON)]

    def paying(status: Status, part: Numbers | None = None) -> Annuity:
        sums = full if part is None else full * part
        return Annuity(status, sums, term, defer, frequency, due, certain, growth)

    if np.any(checks.numbers(certain, "certain", checks.NON_NEGATIVE)):
        # A guarantee needs a status that fails once and for all. So the pension is split into a
        # share while anyone lives, and the rest while it is paid in full.
        benefits = [paying(in_full, 1 - share), paying(LAST, share)]
    else:
        benefits = [paying(in_full), paying(LAST & ~in_full, share)]
    return Policy(benefits, Annuity(JOINT, term=premium_term), expenses)


def premiums_within(
    status: StatusLike, term: ArrayLike, premium_term: ArrayLike | None, frequency: FrequencyLike
) -> Annuity:
    """The premiums of a policy that runs for `term` years, which they must not outlast."""
    years = checks.numbers(term, "term", checks.NON_NEGATIVE)
    premiums = Annuity(
        status, term=term if premium_term is None else premium_term, frequency=frequency
    )
    checks.common_shape("term and premium_term", [years, premiums.term])
    covered, paid = np.broadcast_arrays(years, np.asarray(premiums.term))
    require(
        paid <= covered,
        lambda k: f"premium_term ({paid.flat[k]:g}) is longer than the term ({covered.flat[k]:g})",
    )
    return premiums
