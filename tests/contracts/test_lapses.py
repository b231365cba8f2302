"""Lapses that stop with the last premium."""

import json

import numpy as np
import pandas as pd
import pytest
from common import MALE, TMI, couple, single

import lifecopula as lc

V, YEARS = 1 / 1.05, np.arange(72)
MAN = single(MALE, 40)
pytestmark = pytest.mark.filterwarnings("ignore:a lapse is paid nothing")


def paid_up(**lapses):
    return lc.whole_life(amount=100_000, premium_term=10, **lapses)


def test_the_premium_by_direct_sums():
    alive, kept = MALE.survival(np.arange(73), 40), 0.95 ** np.minimum(YEARS, 9)
    claims = 100_000 * np.sum(V ** (YEARS + 1) * kept * -np.diff(alive))
    annuity = np.sum((V**YEARS * kept * alive[:-1])[:10])
    policy = paid_up(lapse=0.05, lapse_until="premiums")
    assert lc.premium(policy, MAN, 0.05) == pytest.approx(claims / annuity, rel=1e-12)


@pytest.mark.parametrize("t", [9, 9.5, 10, 15.25])
def test_once_the_last_premium_is_due_nothing_lapses(t):
    policy = paid_up(lapse=0.05, lapse_until="premiums")
    expected = lc.reserve(paid_up(), MAN, 0.05, t, premium=900)
    assert lc.reserve(policy, MAN, 0.05, t, premium=900) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("frequency", [1, 12, lc.CONTINUOUS])
def test_it_is_a_schedule_that_ends_in_zero_for_every_call(frequency):
    def policy(**lapses):
        return lc.term_life("joint", 15, premium_term=4, frequency=frequency, **lapses)

    lives = couple(lc.Clayton(1))
    both = policy(lapse=0.1, lapse_until="premiums"), policy(lapse=lc.Schedule([0.1] * 3 + [0]))
    for call in (
        lambda one: lc.premium(one, lives, 0.05),
        lambda one: lc.reserve(one, lives, 0.05, 1.5),
        lambda one: lc.simulate(one, lives, 0.05, 500, rng=1),
        lambda one: lc.cashflows(one, lives, 0.05)["present_value"].to_numpy(),
        lambda one: lc.variance(one, lives, 0.05) if frequency == 1 else 0,
    ):
        assert call(both[0]) == pytest.approx(call(both[1]), rel=1e-9)


@pytest.mark.parametrize("lapse", [0.05, lc.Schedule([0.1, 0.02])], ids=repr)
def test_lapses_after_the_last_premium_warn_unless_they_are_meant(lapse):
    with pytest.warns(lc.ModelWarning, match='lapse_until="premiums"'):
        unsaid = lc.premium(paid_up(lapse=lapse), MAN, 0.05)
    assert lc.premium(paid_up(lapse=lapse, lapse_until="end"), MAN, 0.05) == unsaid
    assert lc.premium(paid_up(lapse=lapse, lapse_until="premiums"), MAN, 0.05) > unsaid
    assert lc.premium(lc.endowment("joint", 10, lapse=lapse), MAN, 0.05) > 0


def test_a_book_stops_each_policy_at_its_own_last_premium():
    years = np.arange(100) % 20 + 1
    book = pd.DataFrame({"age_1": np.linspace(30, 60, 100), "premium_term": years, "duration": 5.5})
    model, book = lc.JointModel([MALE]), book.assign(lapse=0.05)
    with pytest.warns(lc.ModelWarning, match="column lapse_until"):
        lc.value_portfolio(book, model, 0.05)
    book["lapse_until"] = "premiums"
    found = lc.value_portfolio(book, model, 0.05)["reserve"]
    for k in (0, 3, 6, 17, 99):
        lapse = lc.Schedule([0.05] * (years[k] - 1) + [0])
        policy = lc.whole_life(premium_term=years[k], lapse=lapse)
        assert found[k] == pytest.approx(lc.reserve(policy, model.at(book["age_1"][k]), 0.05, 5.5))
    assert lc.project_portfolio(book, model, 0.05)["present_value"].sum() == pytest.approx(
        found.sum()
    )


def test_an_annuity_bought_by_one_premium_does_not_lapse(run):
    row = {"age_1": [65], "age_2": 62, "product": "joint-and-survivor", "duration": 3}

    def reserve(**lapses):
        return lc.value_portfolio(pd.DataFrame(row | lapses), lc.JointModel(TMI), 0.05)["reserve"][
            0
        ]

    with pytest.warns(lc.ModelWarning, match="pension in payment"):
        reserve(lapse=0.05)
    assert reserve(lapse=0.05, lapse_until="premiums") == reserve()
    line = "compare --ages 65 62 --product annuity --format json"
    quotes = [json.loads(run(line + x)) for x in ("", " --lapse 5% --lapse-until premiums")]
    assert quotes[0] == quotes[1]


def test_premiums_that_a_death_can_stop_are_refused():
    def policy(until):
        return lc.Policy(
            lc.Insurance("last"), lc.Annuity("joint", term=6), lapse=0.05, lapse_until=until
        )

    with pytest.raises(lc.InputError, match='lapse_until="premium-term"'):
        lc.premium(policy("premiums"), couple(), 0.05)
    with pytest.warns(lc.ModelWarning, match="after a death"):
        unsaid = lc.premium(policy(None), couple(), 0.05)
    assert lc.premium(policy("end"), couple(), 0.05) == unsaid
    stopping = lc.Schedule([0.05] * 5 + [0])
    scheduled = lc.Policy(lc.Insurance("last"), policy(None).premiums, None, stopping, "end")
    expected = lc.premium(scheduled, couple(), 0.05)
    assert lc.premium(policy("premium-term"), couple(), 0.05) == pytest.approx(expected)
