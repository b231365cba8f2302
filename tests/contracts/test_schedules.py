"""Schedules, loans, lapses, pensions and modified reserves."""

import numpy as np
import pytest
from common import FEMALE, MALE, TMI, couple, single
from widowed import assert_mean

import lifecopula as lc
from lifecopula import JOINT, LAST, Annuity, Expenses, Insurance, Policy, Schedule

SULT = lc.Makeham(0.00022, 2.7e-6, 1.124)  # the SOA's Standard Ultimate Life Table
ONCE, YEARS = Annuity(JOINT, term=1), np.arange(21)
V = 1.05**-YEARS
BOTH = MALE.survival(YEARS, 60) * FEMALE.survival(YEARS, 57)


def costs(per_policy=0, per_premium=0, **others):
    each = [Schedule(x) if isinstance(x, list) else x for x in (per_policy, per_premium)]
    return Expenses(per_policy=each[0], per_premium=each[1], **others)


def bought(benefit, years=None, expenses=None):
    return Policy(benefit, Annuity(JOINT, term=years), expenses)


# The SOA's sample questions for exam FAM-L: the age, the policy, the published answer and the
# unit to which that is rounded.
EXAM = {
    "6.7": (
        40,
        bought([lc.PureEndowment(JOINT, 20, 1e5), lc.PremiumRefund(JOINT, 20, 0.05)], 20),
        2880,
        10,
    ),
    "6.8": (
        60,
        bought(Insurance(JOINT, 0), None, costs([50] + [10] * 9 + [5] * 10 + [0])),
        9.5,
        0.5,
    ),
    "6.9": (50, bought(Insurance(JOINT, 1e5, 20), 10, costs([75, 25], [0.42, 0.12])), 647, 1),
    "6.14": (
        40,
        Policy(Insurance(JOINT, 1e5), Annuity(JOINT, Schedule([1] * 10 + [0.5]), 20)),
        1150,
        100,
    ),
    "6.28": (40, bought(Insurance(JOINT, 1000), 5, costs([10, 5, 5, 5, 5, 0], [0.2, 0.05])), 36, 1),
    "6.35": (35, bought(Insurance(JOINT, 1e5), None, costs(0, [0.19, 0.04])), 530, 10),
    "6.37": (35, bought(Insurance(JOINT, 5e4), 10, costs([0, 100], per_claim=100)), 820, 20),
    "6.43": (30, bought(Insurance(JOINT, 2e5, 10), 5, costs([8, 4], [0.35, 0.15])), 170, 10),
    "6.47": (70, bought(Annuity(JOINT, 1e5, defer=10), 10, costs(0, [0.75, 0.05])), 66_400, 100),
}


@pytest.mark.parametrize("question", EXAM)
def test_published_exam_answers(question):
    age, policy, answer, unit = EXAM[question]
    assert lc.premium(policy, single(SULT, age), 0.05) == pytest.approx(answer, abs=unit / 2)


def test_exam_question_6_27_is_continuous():
    cover = Insurance(JOINT, Schedule([1e6] * 20 + [5e5]), frequency=lc.CONTINUOUS)
    policy = Policy(cover, Annuity(JOINT, Schedule([3] * 20 + [1]), frequency=lc.CONTINUOUS))
    found = lc.premium(policy, single(lc.ConstantForce(0.03), 40), np.expm1(0.06))
    assert found == pytest.approx(10_310, abs=5)


def test_schedules_and_lapses_by_direct_sums():
    sums, lapses = np.array([5, 4, 3] + [2] * 17), np.array([0.1, 0.05] + [0.02] * 18)
    fees, commission = np.array([0.3] + [0.01] * 19), np.array([0.5] + [0.05] * 19)
    policy = Policy(
        [Insurance(JOINT, Schedule(sums[:4]), 20), lc.PureEndowment(JOINT, 20, 7)],
        Annuity(JOINT, term=20),
        costs(list(fees[:2]), list(commission[:2])),
        lapse=Schedule(lapses[:3]),
        surrender=0,
    )
    kept = np.append(1, np.cumprod(1 - lapses))[:20]
    outgo = kept * (V[1:] * sums * -np.diff(BOTH) + (V * BOTH)[:20] * fees)
    outgo[-1] += kept[-1] * 7 * V[20] * BOTH[20]
    income = kept * (V * BOTH)[:20] * (1 - commission)
    premium = outgo.sum() / income.sum()
    assert lc.premium(policy, couple(), 0.05) == pytest.approx(premium)
    for t in (1, 2, 11):
        expected = (outgo - premium * income)[t:].sum() / (kept[t] * V[t] * BOTH[t])
        assert lc.reserve(policy, couple(), 0.05, t) == pytest.approx(expected)


@pytest.mark.parametrize("m", [1, 12])
def test_mortgage_protection_pays_what_is_owed(m):
    t, growth = np.arange(20 * m + 1) / m, 1.08 ** (1 / m)
    repayment, owed = 1000 * (growth - 1) / (1 - 1.08**-20), [1000.0]
    for _ in range(20 * m - 1):
        owed.append(owed[-1] * growth - repayment)
    both = MALE.survival(t, 60) * FEMALE.survival(t, 57)
    expected = (1.05 ** -t[1:] * owed) @ -np.diff(both) / (1.05 ** -t[:-1] @ both[:-1] / m)
    policy = lc.mortgage_protection(JOINT, 20, 1000, 0.08, frequency=m)
    assert lc.premium(policy, couple(), 0.05) == pytest.approx(expected)


def test_a_loan_without_interest_falls_in_a_line():
    falling = Policy(Insurance(JOINT, 20, 20, increase=-1), Annuity(JOINT, term=20))
    found = lc.premium(lc.mortgage_protection(JOINT, 20, 20, 0), couple(), 0.05)
    assert found == pytest.approx(lc.premium(falling, couple(), 0.05))


@pytest.mark.parametrize("due", [True, False])
@pytest.mark.parametrize("reduces_on", ["member", "first-death"])
def test_a_pension_with_a_guarantee_and_growth(reduces_on, due):
    k = np.arange(70)
    t = k + (not due)
    p, r = MALE.survival(t, 60), FEMALE.survival(t, 57)
    full = p if reduces_on == "member" else p * r
    paid = np.where(k < 5, 1, full + 0.6 * (p + r - p * r - full))
    policy = lc.joint_and_survivor(0.6, reduces_on=reduces_on, certain=5, growth=0.02, due=due)
    assert lc.premium(policy, couple(), 0.05) == pytest.approx(paid @ (1.02**k * 1.05**-t))


def test_premiums_are_refunded_with_interest():
    policy = bought([lc.PureEndowment(JOINT, 20), lc.PremiumRefund(JOINT, 20, 0.03)], 20)
    refunds = np.cumsum(1.03 ** YEARS[1:]) * V[1:] @ -np.diff(BOTH)
    expected = V[20] * BOTH[20] / (V[:20] @ BOTH[:20] - refunds)
    assert lc.premium(policy, couple(), 0.05) == pytest.approx(expected)


def test_full_preliminary_term_is_the_policy_issued_a_year_later():
    t = np.array([1, 5, 19])
    found = lc.reserve(lc.endowment(JOINT, 20), couple(), 0.05, t, method="full-preliminary-term")
    later = lc.reserve(lc.endowment(JOINT, 19), couple(ages=(61, 58)), 0.05, t - 1)
    assert found == pytest.approx(later, abs=1e-12)


def test_a_zillmer_reserve_of_an_endowment():
    policy, lives = lc.endowment(JOINT, 20), couple(lc.Frank(3))
    level = lc.reserve(policy, lives, 0.05, [1, 10])
    found = lc.reserve(policy, lives, 0.05, [1, 10], zillmer=0.035)
    assert found == pytest.approx(1.035 * level - 0.035)


POLICIES = [
    lc.mortgage_protection(
        LAST, 12, 10, 0.07, premium_term=8, frequency=4, lapse=0.04, lapse_until="end"
    ),
    lc.endowment(JOINT, 15, Schedule([1, 2, 3]), expenses=costs([0.1, 0.01], [0.4, 0.02])),
    lc.whole_life(LAST, frequency=lc.CONTINUOUS, lapse=Schedule([0.2, 0.03]), surrender=0),
    lc.joint_and_survivor(0.5, defer=5, premium_term=5, reduces_on="member", certain=8, due=False),
    Policy(
        [Annuity(LAST, Schedule([0] * 5 + [2, 1])), lc.PremiumRefund(JOINT, 5, 0.04)],
        Annuity(JOINT, Schedule([2, 1]), 5),
        lapse=Schedule([0.1] * 4 + [0]),
        lapse_until="end",
        surrender=0,
    ),
]


@pytest.mark.parametrize("policy", POLICIES, ids=range(len(POLICIES)))
@pytest.mark.parametrize("shock", [0, 0.01])
def test_cash_flows_variance_and_simulation_follow(policy, shock):
    grief = lc.Bereavement([[1.5], [2]]) if shock else None
    # A variance takes as long as the square of the term, so the two slowest are bought late.
    ages = (82, 79) if policy in (POLICIES[2], POLICIES[4]) else (66, 63)
    lives = lc.JointModel(TMI, lc.Frank(3 * (not shock)), shock=shock, bereavement=grief).at(*ages)
    losses = lc.simulate(policy, lives, 0.05, 40_000, rng=7)
    assert_mean(0, losses)
    if policy.premiums.frequency != lc.CONTINUOUS:
        assert lc.cashflows(policy, lives, 0.05)["present_value"].sum() == pytest.approx(
            0, abs=1e-9
        )
    if policy.premiums.frequency != lc.CONTINUOUS or not shock:
        assert_mean(lc.variance(policy, lives, 0.05), losses**2)


def test_a_list_as_long_as_the_term_points_to_schedule():
    with pytest.warns(lc.ModelWarning, match="Schedule"):
        lc.premium(lc.term_life(JOINT, 3, [300, 200, 100]), couple(), 0.05)


def test_words_will_do_for_tables_statuses_and_frequencies():
    lives = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(60, 57)
    expected = lc.premium(lc.whole_life(LAST, frequency=12), couple(), 0.05)
    assert lc.premium(lc.whole_life("last", frequency="monthly"), lives, 0.05) == expected
    assert lives.survival(10, "last") == lives.survival(10, LAST)
