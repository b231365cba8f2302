"""Surrender values, against the reference figures and against sums that are written out here."""

import json

import numpy as np
import pandas as pd
import pytest
from common import GOMPERTZ, TMI
from widowed import assert_mean

import lifecopula as lc

MODEL = lc.JointModel(TMI, lc.Clayton(2))
COUPLE, OLDER = MODEL.at(35, 32), MODEL.at(68, 66)
RISING = lc.Schedule(0.04 * np.arange(1, 21))
RATES = lc.Schedule([0.2, 0.1, 0.05])


@pytest.mark.parametrize(("paid", "premium"), [(0, 0.017172664), (RISING, 0.030437841)])
def test_the_reference_premiums(paid, premium):
    policy = lc.endowment(lc.JOINT, 20, lapse=0.05, surrender=paid)
    assert lc.premium(policy, COUPLE, 0.05) == pytest.approx(premium, abs=1e-9)


def test_a_surrender_of_the_reserve_makes_lapses_cost_nothing():
    plain, years = lc.endowment(lc.JOINT, 20, premium_term=12), np.arange(1, 21)
    reserves = lc.reserve(plain, OLDER, 0.05, years)
    lapses = {"lapse": RATES, "lapse_until": "end", "surrender": lc.Schedule(reserves)}
    policy = lc.endowment(lc.JOINT, 20, premium_term=12, **lapses)
    assert lc.premium(policy, OLDER, 0.05) == pytest.approx(lc.premium(plain, OLDER, 0.05))
    assert lc.reserve(policy, OLDER, 0.05, years) == pytest.approx(reserves)


def test_the_second_moment_against_a_sum_over_the_year_and_way_of_exit():
    policy = lc.endowment(lc.JOINT, 6, lapse=0.1, surrender=RISING)
    k = np.arange(1, 7)
    alive, stay, v = OLDER.survival(np.arange(7)), 0.9 ** (k - 1), 1.05**-k
    deaths, leavers = -np.diff(alive) * stay, alive[1:] * stay * np.where(k < 6, 0.1, 1)
    for moment in (1, 2):
        expected = deaths @ v**moment + leavers @ (v * np.where(k < 6, 0.04 * k, 1)) ** moment
        assert lc.present_value(policy, OLDER, 0.05, moment) == pytest.approx(expected)


def lapsing(benefits, premiums, until="end", expenses=None):
    return lc.Policy(benefits, premiums, expenses, RATES, until, RISING)


COSTS = lc.Expenses(0.02, 0.001, 0.05, 0.01)
POLICIES = {
    "last survivor": lc.whole_life("last", lapse=0.05, surrender=0.3, expenses=COSTS),
    "paid up": lc.endowment(
        "joint", 12.5, premium_term=5, frequency=4, lapse=0.1, lapse_until="premiums", surrender=0.5
    ),
    "guarantee": lapsing(lc.Annuity("last", 0.1, 9, 4, certain=5), lc.Annuity("joint", term=4)),
    "by order": lapsing(lc.Insurance("last", term=15, first=0), lc.Annuity("joint", term=15)),
    "two covers": lapsing(
        [lc.Insurance("last", term=4), lc.PureEndowment("joint", 9)], lc.Annuity("joint", term=4)
    ),
}


@pytest.mark.parametrize("name", POLICIES)
def test_cash_flows_variance_and_simulation_agree(name):
    policy, lives = POLICIES[name], lc.JointModel(GOMPERTZ, lc.Frank(2), shock=0.002).at(75, 72)
    flows = lc.cashflows(policy, lives, 0.05)
    assert flows["present_value"].sum() == pytest.approx(0, abs=1e-10)
    first = flows[flows["benefit"] == "surrender"].iloc[0]
    assert (first["time"], first["kind"]) == (1, "benefit")
    losses = lc.simulate(policy, lives, 0.05, 40_000, rng=3)
    assert_mean(0, losses)
    assert_mean(lc.variance(policy, lives, 0.05), losses**2)


def test_only_a_policy_in_force_is_paid():
    """After a death, the two covers can pay only until the first of them ends."""
    flows = lc.cashflows(POLICIES["two covers"], OLDER, 0.05)
    found = flows[flows["benefit"] == "surrender"].groupby("time")["probability"].sum()
    k = np.arange(1, 9)
    in_force = np.where(k < 4, OLDER.survival(k, "last"), OLDER.survival(k))
    lapsed = -np.diff(np.cumprod([1, 0.8, 0.9, *[0.95] * 6]))
    assert list(found.index) == list(k) and list(found) == pytest.approx(in_force * lapsed)


@pytest.mark.parametrize("t", [3, 3.4])
def test_a_survivors_reserve(t):
    lives = lc.JointModel(TMI).at(68, 66)
    both, bare = (lc.term_life("last", 9, lapse=0.1, surrender=x) for x in (0.3, 0))
    found, without = (lc.reserve(x, lives, 0.05, t, (False, True), 0.02) for x in (both, bare))
    k = np.arange(4, 9)
    paid = 0.3 * 0.1 * 0.9 ** (k - 4) * TMI[1].survival(k - t, 66 + t) @ 1.05 ** (t - k)
    assert found - without == pytest.approx(paid)


def test_a_book_and_the_command_line(run):
    ages = np.linspace(30, 60, 80)
    book = pd.DataFrame({"age_1": ages, "age_2": 32, "surrender": ages / 200, "duration": 2.5})
    book = book.assign(product="endowment", term=20, lapse=0.05, frequency=12)
    policy = lc.endowment("joint", 20, frequency=12, lapse=0.05, surrender=ages[7] / 200)
    valued, lives = lc.value_portfolio(book, MODEL, 0.05), MODEL.at(ages[7], 32)
    assert valued["reserve"][7] == pytest.approx(lc.reserve(policy, lives, 0.05, 2.5), rel=1e-9)
    flows = lc.project_portfolio(book, MODEL, 0.05)
    assert flows["present_value"].sum() == pytest.approx(valued["reserve"].sum(), rel=1e-9)
    line = f"compare --ages {ages[7]} 32 --copula clayton:2 --product endowment --term 20"
    rows = run(f"{line} --frequency 12 --lapse 5% --surrender {ages[7] / 200} --format json")
    assert json.loads(rows)[1]["premium"] == pytest.approx(valued["premium"][7], rel=1e-9)


@pytest.mark.parametrize(
    "policy",
    [
        lc.endowment("joint", 20, lapse=0.05),
        lc.whole_life(lapse=RATES),
        lc.term_life("joint", 65, lapse=0.05),
    ],
)
def test_a_large_reserve_that_is_forfeited_warns(policy):
    with pytest.warns(lc.ModelWarning, match="surrender=0 if that is meant"):
        lc.premium(policy, COUPLE, 0.05)


def test_what_does_not_warn_and_what_has_no_effect():
    single = lc.endowment("joint", 20, premium_term=1, lapse=0.05, lapse_until="premiums")
    for policy in (lc.term_life("joint", 20, lapse=0.05), single):
        assert lc.premium(policy, COUPLE, 0.05) > 0
    with pytest.warns(lc.ModelWarning, match="nothing lapses"):
        found = lc.premium(lc.whole_life(surrender=0.2), COUPLE, 0.05)
    assert found == lc.premium(lc.whole_life(), COUPLE, 0.05)


def test_the_advice_can_be_followed_on_a_mortgage():
    def premium(**terms):
        policy = lc.mortgage_protection("joint", 25, 1, 0.05, lapse=0.05, **terms)
        return lc.premium(policy, OLDER, 0.05)

    with pytest.warns(lc.ModelWarning, match="surrender=0"):
        assert premium() == premium(surrender=0)
    # Of those in force, 5% take 0.1 at each anniversary, just before the other 95% pay a premium.
    in_force = OLDER.survival(np.arange(25)) * (0.95 / 1.05) ** np.arange(25)
    added = 0.1 * in_force[1:].sum() * 0.05 / 0.95 / in_force.sum()
    assert premium(surrender=0.1) == pytest.approx(premium(surrender=0) + added)
