import numpy as np
import pytest
from common import COPULAS, GOMPERTZ, MALE, REVERSION, TMI, couple, single

import lifecopula as lc

CURVE = lc.Interest.from_spot_rates([0.02, 0.05, 0.04], [1, 4, 9], "spot")
# Some of these insurances are meant to pay on every exit from a decrement table.
pytestmark = pytest.mark.filterwarnings("ignore:the table has several causes")

TABLE = lc.LifeTable([0.03, 0.05, 0.08, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 1])
EXITS = lc.DecrementTable.from_single_rates({"death": TABLE, "disability": lc.RateTable([0.1] * 6)})
GROUPS = {
    "two": couple(lc.Clayton(2), (1.5, 0.25), mortality=[EXITS, TABLE]),
    "three from birth": couple(
        lc.Gumbel(1.6), (2, 1, 0.5), "survival", "birth", [EXITS, TABLE, EXITS]
    ),
    "shock": couple(lc.MarshallOlkin(0.4, 0.4), (1, 1), "survival", mortality=[EXITS, EXITS]),
}
BENEFITS = [
    lc.Insurance(lc.JOINT),
    lc.Insurance(lc.LAST, 5, term=4.5, defer=1.25, frequency=4, increase=-1),
    lc.Insurance(lc.at_least(2), frequency=lc.CONTINUOUS, increase=2),
    lc.Insurance(lc.JOINT, first=1),
    lc.Insurance(lc.LAST, first=0),
    lc.Insurance(lc.LAST, cause="disability", frequency=lc.CONTINUOUS),
    lc.Annuity(REVERSION, frequency=4, due=False),
    lc.Annuity(lc.JOINT, defer=1, certain=3, growth=0.1),
    lc.Annuity(lc.LAST, term=6, frequency=lc.CONTINUOUS, certain=1.5, growth=0.1),
    lc.PureEndowment(REVERSION, 4, 3),
    lc.SurvivorPension(3),
    lc.SurvivorPension(3, {(0,): 2, (1,): 5}),
    lc.PremiumRefund(lc.JOINT, 5),
    lc.PremiumRefund(lc.LAST, 6),
]


def assert_mean(draws, expected):
    assert abs(draws.mean() - expected) <= 4 * draws.std() / np.sqrt(len(draws))


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.parametrize("benefit", BENEFITS, ids=repr)
def test_simulation_and_cashflows_agree_with_the_formulas(benefit, group):
    lives = GROUPS[group]
    costs = lc.Expenses(0.1, 0.02, 0.05, 0.03)
    policy = lc.Policy(benefit, lc.Annuity(lc.JOINT, term=4, frequency=2), costs)
    losses = lc.simulate(policy, lives, CURVE, 40_000, rng=7)
    assert_mean(losses, 0)
    assert_mean(losses**2, lc.variance(policy, lives, CURVE))
    flows = lc.cashflows(policy, lives, CURVE)
    assert flows.present_value.sum() == pytest.approx(0, abs=1e-8)
    paid = flows[flows.kind == "benefit"]
    assert (paid.probability * paid.amount * paid.discount).sum() == pytest.approx(
        lc.present_value(policy, lives, CURVE), rel=1e-8
    )
    assert flows.probability.between(-1e-12, 1 + 1e-12).all()


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
@pytest.mark.parametrize(("ages", "anchor"), [((60, 57), "issue"), ((70, 66), "birth")])
def test_simulation_under_every_copula(copula, ages, anchor):
    lives = couple(copula, ages, anchor=anchor, mortality=[MALE, GOMPERTZ[1]])
    benefits = [lc.Insurance(lc.JOINT, 10), lc.Annuity(REVERSION)]
    assert_mean(
        lc.simulate(benefits, lives, 0.05, 40_000, rng=3), lc.present_value(benefits, lives, 0.05)
    )


@pytest.mark.parametrize("on", ["cdf", "survival"])
def test_simulating_centenarians_from_birth(on):
    lives = couple(lc.Clayton(2), (105, 103), on, "birth")
    annuity = lc.Annuity(REVERSION, frequency=lc.CONTINUOUS)
    assert_mean(
        lc.simulate(annuity, lives, 0.05, 20_000, rng=3), lc.present_value(annuity, lives, 0.05)
    )


def test_continuous_premiums_with_a_refund():
    policy = lc.Policy(
        [lc.PureEndowment(lc.JOINT, 5), lc.PremiumRefund(lc.JOINT, 5)],
        lc.Annuity(lc.JOINT, term=5, frequency=lc.CONTINUOUS),
    )
    assert_mean(lc.simulate(policy, GROUPS["two"], 0.05, 100_000, rng=1), 0)


@pytest.mark.parametrize("frequency", [1, lc.CONTINUOUS])
def test_second_moments_in_closed_form(frequency):
    lives, rate = couple(lc.Frank(3), mortality=GOMPERTZ), lc.Interest(0.05)
    policy = lc.whole_life(lc.LAST, frequency=frequency)
    (cover,), d = policy.benefits, rate.d if frequency == 1 else rate.delta
    doubled = lc.present_value(cover, lives, 1.05**2 - 1)
    assert lc.present_value(cover, lives, rate, moment=2) == pytest.approx(doubled)
    spread = doubled - lc.present_value(cover, lives, rate) ** 2
    assert lc.variance(policy.premiums, lives, rate) == pytest.approx(spread / d**2, rel=1e-7)
    factor = (1 + lc.premium(policy, lives, rate) / d) ** 2
    assert lc.variance(policy, lives, rate) == pytest.approx(factor * spread, rel=1e-7)
    third = lc.present_value(lc.PureEndowment(lc.JOINT, 10, 2), lives, rate, moment=3)
    assert third == pytest.approx(8 * 1.05**-30 * lives.survival(10))


def test_the_variance_of_claims_by_cause():
    life = single(EXITS, 0)
    benefits = [
        lc.Insurance(lc.JOINT, 3, cause="death"),
        lc.Insurance(lc.JOINT, 2, 4, cause="disability"),
        lc.Insurance(lc.JOINT, 1, 2, cause="death"),
    ]
    assert_mean(
        lc.simulate(benefits, life, 0.05, 200_000, rng=1) ** 2,
        lc.present_value(benefits, life, 0.05, moment=2),
    )


def test_arrays_of_policies():
    lives, policy = couple(lc.Frank(3), ([40, 60], 50)), lc.term_life(lc.JOINT, 20, [[1], [5]])
    losses = lc.simulate(policy, lives, 0.05, 30_000, rng=0)
    assert losses.shape == (30_000, 2, 2)
    np.testing.assert_allclose(losses.var(axis=0), lc.variance(policy, lives, 0.05), rtol=0.08)


def test_quantile_and_tail_expectation():
    losses = [0] * 90 + [10] * 8 + [100] * 2
    assert lc.value_at_risk(losses, [0.9, 0.95]).tolist() == [0, 10]
    assert lc.tail_expectation(losses, [0.9, 0.95]) == pytest.approx([28, 46])


def test_a_cashflow_line_by_hand():
    flows = lc.cashflows(lc.term_life(lc.JOINT, 1, 1000), couple(ages=(28, 27)), 0.05)
    q = 1 - (1 - 0.00065) * (1 - 0.00046)
    numbers = flows[["time", "probability", "amount", "discount"]].to_numpy()
    np.testing.assert_allclose(numbers, [[0, 1, -1000 * q / 1.05, 1], [1, q, 1000, 1 / 1.05]])


@pytest.mark.parametrize(
    "policy",
    [
        lc.whole_life(),
        lc.whole_life(lc.LAST, premium_term=10),
        lc.endowment(lc.JOINT, 20, frequency=lc.CONTINUOUS),
        lc.term_life(lc.LAST, 15, frequency=12),
        lc.joint_and_survivor(0.75),
    ],
)
def test_frechet_bounds_hold_every_copula(policy):
    low, high = lc.frechet_bounds(policy, couple(), 0.05)
    prices = [lc.premium(policy, couple(copula), 0.05) for copula in COPULAS]
    assert (low, high) == (min(prices), max(prices))


TRIO = lc.JointModel([*TMI, TMI[0]])


def test_frechet_bounds_of_three_lives():
    t, ages = np.arange(70), (60, 57, 50)
    alive = np.array([m.survival(t, age) for m, age in zip(TRIO.mortality, ages, strict=True)])
    extremes = {
        lc.JOINT: [alive.min(axis=0), np.maximum(alive.sum(axis=0) - 2, 0)],
        lc.LAST: [np.minimum(alive.sum(axis=0), 1), alive.max(axis=0)],
    }
    for status, curves in extremes.items():
        expected = 1 / (curves @ 1.05**-t) - 0.05 / 1.05
        found = lc.frechet_bounds(lc.whole_life(status), TRIO.at(*ages), 0.05)
        assert found == pytest.approx(expected, rel=1e-12)
        policy = lc.term_life(status, 30, frequency=lc.CONTINUOUS)
        low, high = lc.frechet_bounds(policy, TRIO.at(*ages), 0.05)
        assert low < lc.premium(policy, TRIO.with_copula(lc.Gumbel(2)).at(*ages), 0.05) < high


def test_frechet_bounds_of_a_present_value():
    t = np.arange(60)
    first, second = TMI[0].survival(t, 60), TMI[1].survival(t, 57)
    expected = [np.maximum(first + second - 1, 0) @ 1.05**-t, np.minimum(first, second) @ 1.05**-t]
    assert lc.frechet_bounds(lc.Annuity(lc.JOINT), couple(), 0.05) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("contract", "lives", "message"),
    [
        (lc.Insurance(lc.JOINT, defer=10), couple(), "at some times"),
        (
            lc.Policy(lc.Annuity(lc.JOINT, defer=5), lc.Annuity(lc.JOINT, term=5)),
            couple(),
            "at some times",
        ),
        (lc.SurvivorPension(5), couple(), "two different times"),
        (lc.Insurance(lc.JOINT, first=0), couple(), "order"),
        (lc.whole_life(), couple(anchor="birth"), "anchor"),
        (lc.whole_life(lc.at_least(2)), TRIO.at(60, 57, 50), "no other group"),
        (lc.Insurance(lc.JOINT, first=0), TRIO.at(60, 57, 50), "order"),
    ],
)
def test_frechet_bounds_are_refused_where_they_fail(contract, lives, message):
    with pytest.raises(lc.InputError, match=message):
        lc.frechet_bounds(contract, lives, 0.05)
