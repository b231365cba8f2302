import itertools

import mpmath as mp
import numpy as np
import oracle
import pytest
from common import BASES, GOMPERTZ, MALE, REVERSION, SMOOTH, TMI, couple, single

import lifecopula as lc

STATES = [(True, True), (True, False), (False, True), (False, False)]


def exactly(state):
    first, *others = (lc.alive(i) if flag else ~lc.alive(i) for i, flag in enumerate(state))
    for other in others:
        first &= other
    return first


@pytest.mark.parametrize(("on", "anchor"), BASES)
@pytest.mark.parametrize("copula", [*SMOOTH, lc.MarshallOlkin(0.3, 0.6)], ids=repr)
@pytest.mark.parametrize("lives", [2, 3])
def test_zero_at_issue_and_the_recursion_across_states(copula, on, anchor, lives):
    lives = min(lives, copula.max_lives)
    group = couple(copula, (70.5, 67, 75)[:lives], on, anchor, [*TMI, MALE][:lives])
    benefits = [lc.Insurance(lc.LAST, 10), lc.Annuity(REVERSION), lc.PureEndowment(lc.JOINT, 30)]
    policy = lc.Policy(benefits, lc.Annuity(lc.JOINT), lc.Expenses(initial=1, per_premium=0.1))
    assert lc.reserve(policy, group, 0.05, 0) == pytest.approx(0, abs=1e-12)
    held = sum(
        group.survival([12, 13], exactly(state)) * lc.reserve(policy, group, 0.05, [12, 13], state)
        for state in itertools.product([True, False], repeat=lives)
    )
    income = 0.9 * lc.premium(policy, group, 0.05) * group.survival(12) - group.survival(
        12, REVERSION
    )
    claims = -10 * np.diff(group.survival([12, 13], lc.LAST))[0]
    assert (held[0] + income) * 1.05 == pytest.approx(claims + held[1], rel=1e-10)


def test_the_recursion_from_one_state():
    lives, policy = couple(lc.Clayton(2)), lc.whole_life(lc.LAST)
    now = oracle.joint_survival(lives, (10, 10))
    both, man, woman = (
        float(oracle.joint_survival(lives, t) / now) for t in [(11, 11), (11, 10), (10, 11)]
    )
    # A widow's reserve at 11 averages over all times of death, so take out the earlier deaths.
    values = [lc.reserve(policy, lives, 0.05, [10, 11], state) for state in STATES[:3]]
    level = lc.premium(policy, lives, 0.05)
    total = (values[0][0] + level) * 1.05 - both * values[0][1] - (1 - man - woman + both)
    for life, state in ((0, STATES[1]), (1, STATES[2])):
        then, later = lives.survival([10, 11], exactly(state))
        stays = lives.survival(11, lc.alive(life)) - (man, woman)[life] * float(now)
        carried = (values[1 + life][0] + level) * 1.05 * then - (then - stays)
        total -= (later * values[1 + life][1] - carried) / float(now)
    assert total == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("on", "anchor"), BASES)
@pytest.mark.parametrize("copula", [lc.Clayton(28), lc.Gumbel(17), lc.Frank(60)], ids=repr)
def test_a_very_unlikely_widower_keeps_his_digits(copula, on, anchor):
    lives = couple(copula, (75, 57), on, anchor, GOMPERTZ)
    policy = lc.Policy(lc.PureEndowment(lc.LAST, 6), lc.Annuity(lc.JOINT))
    with mp.workdps(150):
        now, later = (
            oracle.joint_survival(lives, (t, 0)) - oracle.joint_survival(lives, (t, 5))
            for t in (5, 6)
        )
        expected = float(later / now)
    assert lc.reserve(policy, lives, 0.0, 5, (True, False)) == pytest.approx(expected, rel=1e-8)


def test_independent_lives_restart_at_their_attained_ages():
    policy = lc.whole_life(lc.LAST, frequency=lc.CONTINUOUS)
    level = lc.premium(policy, couple(), 0.05)
    cover, paying = (
        lc.present_value(b, single(MALE, 70.3), 0.05) for b in (*policy.benefits, policy.premiums)
    )
    assert lc.reserve(policy, couple(), 0.05, 10.3, (True, False)) == pytest.approx(
        cover - level * paying, rel=1e-9
    )


def test_timing_at_and_between_payment_dates():
    life, policy = single(MALE, 50), lc.endowment(lc.JOINT, 10)
    assert lc.reserve(policy, life, 0.05, [9.5, 10, 10.1]) == pytest.approx([1.05**-0.5, 1, 0])
    assert lc.reserve(policy, life, 0.05, 9, premium=0.25) == pytest.approx(1 / 1.05 - 0.25)


def test_benefits_that_depend_on_the_past():
    lives, paying = couple(), lc.Annuity(lc.JOINT, term=5)

    def held(benefit, t, alive):
        return lc.reserve(
            lc.Policy(benefit, paying),
            lives,
            0.05,
            t,
            alive,
            premium=0 + isinstance(benefit, lc.PremiumRefund),
        )

    assert held(lc.Annuity(lc.LAST, certain=10), 8, STATES[3]) == pytest.approx(1 + 1 / 1.05)
    died_by_term = (1 - TMI[1].survival(5, 57)) / (1 - TMI[1].survival(8, 57))
    pension = lc.present_value(lc.Annuity(lc.JOINT), single(MALE, 68), 0.05)
    with pytest.warns(lc.ModelWarning, match="died_at"):
        assert held(lc.SurvivorPension(5), 8, STATES[1]) == pytest.approx(died_by_term * pension)
    refund = 5 * lc.present_value(lc.Insurance(lc.JOINT, term=2), couple(ages=(68, 65)), 0.05)
    assert held(lc.PremiumRefund(lc.JOINT, 10), 8, STATES[0]) == pytest.approx(refund)
    second = lc.present_value(lc.Insurance(lc.JOINT), single(MALE, 68), 0.05)
    assert held(lc.Insurance(lc.LAST, first=1), 8, STATES[1]) == pytest.approx(second)
    assert held(lc.Insurance(lc.LAST, first=0), 8, STATES[1]) == 0


@pytest.mark.parametrize(
    ("lives", "t", "alive", "message"),
    [
        (couple(), 0, (True, False), "is zero"),
        (couple(), 60, (True, True), "at t=60 is zero"),
        (couple(lc.Comonotone()), 10, (True, False), "is zero"),
        (couple(), 10, (True,), "2 values"),
        (couple(), -1, (True, True), "t must be"),
    ],
)
def test_impossible_states(lives, t, alive, message):
    with pytest.raises(lc.InputError, match=message):
        lc.reserve(lc.whole_life(lc.LAST), lives, 0.05, t, alive)
