import numpy as np
import pytest
from common import BASES, COPULAS, FEMALE, GOMPERTZ, MALE, REVERSION, TMI, couple, single

import lifecopula as lc

AGES = ([28, 65.25, 109, 111, 111.5], [27, 61.7, 88, 90, 30])
UNEVEN = [MALE, lc.LifeTable([*FEMALE.q[:90], 1])]


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
@pytest.mark.parametrize("on", ["cdf", "survival"])
@pytest.mark.parametrize("mortality", [TMI, UNEVEN, GOMPERTZ], ids=["tmi", "uneven", "laws"])
@pytest.mark.parametrize("frequency", [1, 4, lc.CONTINUOUS])
def test_whole_life_identities(copula, on, mortality, frequency):
    rate = lc.Interest(0.05)
    d = rate.delta if frequency == lc.CONTINUOUS else rate.nominal_discount(frequency)
    tolerance = 1e-8 if frequency == lc.CONTINUOUS else 1e-12

    def value(kind, status, lives):
        return lc.present_value(kind(status, frequency=frequency), lives, rate)

    lives = couple(copula, AGES, on, mortality=mortality)
    joint, last = (value(lc.Annuity, status, lives) for status in (lc.JOINT, lc.LAST))
    np.testing.assert_allclose(value(lc.Insurance, lc.JOINT, lives), 1 - d * joint, rtol=tolerance)
    np.testing.assert_allclose(value(lc.Insurance, lc.LAST, lives), 1 - d * last, rtol=tolerance)
    apart = sum(
        value(lc.Annuity, lc.JOINT, single(m, x)) for m, x in zip(mortality, AGES, strict=True)
    )
    np.testing.assert_allclose(joint + last, apart, rtol=tolerance)
    low, high = (
        value(lc.Annuity, lc.JOINT, couple(bound, AGES, mortality=mortality))
        for bound in (lc.Countermonotone(), lc.Comonotone())
    )
    assert ((low * (1 - tolerance) <= joint) & (joint <= high * (1 + tolerance))).all()


@pytest.mark.parametrize(
    "copula", [lc.Clayton(0), lc.Gumbel(1), lc.Clayton(1e-12), lc.Frank(1e-12)], ids=repr
)
@pytest.mark.parametrize(("on", "anchor"), BASES)
def test_theta_at_independence(copula, on, anchor):
    expected = lc.premium(lc.whole_life(), couple(), 0.05)
    assert lc.premium(lc.whole_life(), couple(copula, on=on, anchor=anchor), 0.05) == pytest.approx(
        expected, rel=1e-11
    )


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
@pytest.mark.parametrize("anchor", ["issue", "birth"])
@pytest.mark.parametrize("rule", ["udd", "balducci"])
def test_one_of_the_two_dies_first(copula, anchor, rule):
    tables = [
        lc.LifeTable([0.05, 0.1, 0.2, 0.3, 0.4, 1], fractional=rule),
        lc.LifeTable([0.02, 0.3, 0.1, 0.5, 1], fractional=rule),
    ]
    lives = couple(copula, (1.5, 0.25), anchor=anchor, mortality=tables)
    for status, frequency in [(lc.JOINT, 1), (lc.JOINT, lc.CONTINUOUS), (lc.LAST, 2)]:
        *parts, whole = (
            lc.present_value(
                lc.Insurance(status, frequency=frequency, increase=1, first=i), lives, 0.05
            )
            for i in (0, 1, None)
        )
        assert sum(parts) == pytest.approx(whole, rel=1e-8)


def test_contingent_insurance_on_constant_forces():
    a, b, c, delta = 0.02, 0.03, 0.05, np.log(1.05)
    lives = lc.JointModel([lc.ConstantForce(mu) for mu in (a, b, c)]).at(30, 30, 30)
    first, then = (
        lc.present_value(lc.Insurance(status, frequency=lc.CONTINUOUS, first=0), lives, 0.05)
        for status in (lc.JOINT, lc.alive(1))
    )
    assert first == pytest.approx(a / (a + b + c + delta), rel=1e-9)
    assert then == pytest.approx(first * b / (b + delta), rel=1e-9)


def test_annuities_against_direct_sums():
    lives = couple(lc.Clayton(2), (60.5, 57.2))
    k = np.arange(1, 41)
    t = 2.5 + k / 4
    chance = lives.survival(np.where(k <= 12, 2.5, t), lc.LAST)
    curve = lc.Interest.from_spot_rates([0.01, 0.03, 0.06], [1, 5, 10], "spot")
    expected = np.sum(25 * 1.03 ** ((k - 1) // 4) * chance * curve.discount(t))
    annuity = lc.Annuity(
        lc.LAST, 100, term=10, defer=2.5, frequency=4, due=False, certain=3, growth=0.03
    )
    assert lc.present_value(annuity, lives, curve) == pytest.approx(expected, rel=1e-13)
    t = np.arange(60)
    expected = np.sum((lives.survival(t) / 3 + 2 / 3 * lives.survival(t, lc.LAST)) / 1.05**t)
    assert lc.premium(lc.joint_and_survivor(), lives, 0.05) == pytest.approx(expected)


def test_terms_at_the_edges():
    lives = couple(lc.Gumbel(2))

    def value(benefit, rate=0.05):
        return lc.present_value(benefit, lives, rate)

    assert value(lc.Insurance(lc.JOINT, term=0)) == value(lc.Annuity(lc.JOINT, term=0)) == 0
    assert value(lc.PureEndowment(lc.JOINT, [0, 200])).tolist() == [1, 0]
    assert value(lc.Insurance(lc.LAST, term=1e9)) == value(lc.Insurance(lc.LAST))
    assert value(lc.Annuity(lc.LAST, defer=200)) == 0
    assert value(lc.Insurance(lc.LAST), 0) == pytest.approx(1)
    half = lives.survival(1) - lives.survival(1.5)
    assert value(lc.Insurance(lc.JOINT, term=0.5, defer=1)) == pytest.approx(half / 1.05**2)
    assert value(lc.Annuity(~lc.LAST)) + value(lc.Annuity(lc.LAST)) == pytest.approx(21, rel=1e-13)
    assert value(lc.Annuity(lc.JOINT, term=np.empty(0))).shape == (0,)


def test_whole_life_runs_until_nothing_is_left():
    life = single(lc.ConstantForce(0.004), 30)
    assert lc.present_value(lc.Annuity(lc.JOINT), life, -0.002) == pytest.approx(
        1 / (1 - np.exp(-0.004) / 0.998), rel=1e-11
    )


def test_gross_premium():
    lives = couple(lc.Frank(3))
    costs = lc.Expenses(initial=500, per_policy=20, per_premium=0.05, per_claim=100)
    policy = lc.endowment(lc.JOINT, 20, 10_000, premium_term=10, expenses=costs)
    t = np.arange(21)
    worth = lives.survival(t) / 1.05**t
    cover = 1 - 0.05 / 1.05 * worth[:20].sum()
    expected = (10_100 * cover + 500 + 20 * worth[:20].sum()) / (0.95 * worth[:10].sum())
    assert lc.premium(policy, lives, 0.05) == pytest.approx(expected, rel=1e-12)


def test_the_policy_fee_runs_while_any_benefit_is_in_force():
    lives, t = couple(lc.Frank(3)), np.arange(60)
    benefits = [lc.Insurance(lc.JOINT, 0), lc.Insurance(lc.LAST, 0, term=10)]
    policy = lc.Policy(benefits, lc.Annuity(lc.JOINT, term=1), lc.Expenses(per_policy=1))
    expected = np.where(t < 10, lives.survival(t, lc.LAST), lives.survival(t)) @ 1.05**-t
    assert lc.premium(policy, lives, 0.05) == pytest.approx(expected)


def test_compare():
    table = lc.compare(
        lc.whole_life(),
        couple(ages=(28, 27)),
        [lc.Clayton(28), lc.JointModel(TMI, lc.Gumbel(17))],
        0.05,
    )
    assert table.model.tolist() == ["Independence", "Clayton(theta=28)", "Gumbel(theta=17)"]
    assert table.premium.round(9).tolist() == [0.007230577, 0.005462278, 0.005479203]
    assert table.change.tolist() == pytest.approx(table.premium / 0.007230577 - 1, abs=1e-7)
    assert table.tau.tolist() == pytest.approx([0, 28 / 30, 16 / 17])
    grid = lc.compare(
        lc.whole_life(), couple(ages=([28, 55], [27, 54])), {"strong": lc.Clayton(28)}, 0.05
    )
    assert grid.age_1.tolist() == [28, 28, 55, 55]
    assert (grid.model[3], round(grid.premium[3], 9)) == ("strong", 0.020068537)


FOREVER = single(lc.ConstantForce(0.02), 40)


@pytest.mark.parametrize(
    ("contract", "lives", "message"),
    [
        (lc.Insurance(REVERSION), couple(), "come .back. to life"),
        (lc.Insurance(lc.JOINT, 10, increase=-1), couple(), "below zero in year 12"),
        (lc.Insurance(lc.JOINT, first=2), couple(), "first must be"),
        (lc.PremiumRefund(lc.JOINT, 5), couple(), "within a Policy"),
        (lc.SurvivorPension(5, {(0, 1): 1}), couple(), "some but not all"),
        (lc.Annuity(lc.JOINT, growth=0.08), FOREVER, "diverges"),
        (lc.Annuity(lc.JOINT, frequency=100_000), FOREVER, "limit"),
        (lc.Annuity(lc.JOINT, term=[1, 2, 3]), couple(ages=([1, 2], 3)), "do not broadcast"),
        (lc.Annuity(lc.JOINT), lc.JointModel(TMI), "model.at"),
    ],
)
def test_refusals(contract, lives, message):
    with pytest.raises(lc.InputError, match=message):
        lc.present_value(contract, lives, 0.05)


def test_a_premium_without_a_solution():
    with pytest.raises(lc.InputError, match="annuity is worth 0"):
        lc.premium(lc.whole_life(premium_term=0), couple(), 0.05)
    refunded = lc.Policy(
        [lc.Insurance(lc.JOINT), lc.PremiumRefund(lc.JOINT, None)], lc.Annuity(lc.JOINT)
    )
    with pytest.raises(lc.InputError, match="no positive premium"):
        lc.premium(refunded, couple(), 0)
