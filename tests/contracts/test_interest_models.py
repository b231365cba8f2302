"""Rates by year, the end of a curve, and random interest."""

import pickle

import numpy as np
import pandas as pd
import pytest
from common import GOMPERTZ, TMI, couple
from scipy.integrate import solve_ivp
from widowed import assert_mean

import lifecopula as lc

VASICEK, CIR = (
    lc.Interest.vasicek(0.0425, 0.5, 0.055, 0.02),
    lc.Interest.cir(0.0425, 0.5, 0.055, 0.1),
)
RANDOM = pytest.mark.parametrize("interest", [VASICEK, CIR], ids=["vasicek", "cir"])
COUPLE, CERTAIN = couple(lc.Clayton(2), (65, 62)), lc.at_least(0)
SHORT = ([0.03, 0.05], [1, 10])


def test_yearly_rates_compound_and_the_last_one_holds():
    rates = [0.03, 0.05, 0.07]
    expected = 1 / np.cumprod([1, 1.03, 1.05, 1.07, 1.07, 1.07])
    for given in (rates, pd.Series(rates), pd.Series(rates[::-1], [2028, 2027, 2026])):
        assert lc.Interest.from_yearly_rates(given).discount(range(6)) == pytest.approx(expected)
    curve = lc.Interest.from_yearly_rates(rates)
    policy = lc.Policy(lc.PureEndowment(CERTAIN, 3), lc.Annuity(lc.JOINT, term=1))
    assert lc.reserve(policy, COUPLE, curve, [1, 2]) == pytest.approx([1 / 1.05 / 1.07, 1 / 1.07])
    assert lc.present_value(lc.Annuity("last"), COUPLE, curve) > 0  # with no warning of its end


def test_discount_factors_and_both_ways_past_the_last():
    prices = pd.Series([1, 0.97, 0.6], pd.Index([0, 1, 10], name="maturity"))
    for how, at_19 in [("spot", 0.6**1.9), ("forward", 0.6 * 0.6 / 0.97)]:
        curve = lc.Interest.from_discount_factors(prices, extrapolate=how)
        assert curve.discount([0, 1, 10, 19]) == pytest.approx([1, 0.97, 0.6, at_19])
        paid = lc.Annuity(CERTAIN, term=2, defer=17, frequency="continuous")
        t = np.linspace(17, 19, 2001)
        mean = curve.discount((t[1:] + t[:-1]) / 2).mean()
        assert lc.present_value(paid, COUPLE, curve) == pytest.approx(2 * mean)
    assert lc.Interest.from_discount_factors([0.97, 0.9]).discount(2) == pytest.approx(0.9)
    assert (
        lc.read_curve(b"years,spot\n1,0.03\n10,0.05", extrapolate="forward").extrapolate
        == "forward"
    )
    with pytest.warns(lc.ModelWarning, match="first discount factor is 1"):
        lc.Interest.from_discount_factors([1, 0.97, 0.9])


def test_a_list_that_looks_like_a_rate_for_each_year_is_warned_of():
    rates, policy = np.array([0.03, 0.05, 0.07]), lc.endowment("joint", 3)
    for call in (
        lambda: lc.reserve(lc.whole_life(), COUPLE, rates, np.arange(3)),
        lambda: lc.premium(policy, COUPLE, list(rates)),
        lambda: lc.compare(policy, COUPLE, [lc.Frank(1)], rates),
    ):
        with pytest.warns(lc.ModelWarning, match="from_yearly_rates"):
            call()
    lc.premium(policy, COUPLE, lc.Interest(rates))
    lc.premium(lc.endowment("joint", 10), COUPLE, rates)
    lc.premium(policy, COUPLE.model.at([60, 61, 62], 60), rates)
    lc.reserve(lc.whole_life(), COUPLE, rates, 5)
    assert lc.reserve(lc.whole_life(), COUPLE, rates[:, None], np.arange(3)).shape == (3, 3)


def test_a_curve_that_ends_too_soon_is_warned_of():
    curve, book = (
        lc.Interest.from_spot_rates(*SHORT),
        pd.DataFrame({"age_1": range(90, 60, -1), "age_2": 95}),
    )
    for call in (
        lambda x: lc.premium(lc.whole_life("last"), COUPLE, x),
        lambda x: lc.present_value(lc.PureEndowment(lc.JOINT, 11), COUPLE, x),
        lambda x: lc.simulate(lc.Annuity(lc.JOINT), COUPLE, x, 3, rng=1)[0],
        lambda x: lc.project_portfolio(book.assign(status="last"), COUPLE.model, x).iloc[3, -1],
    ):
        with pytest.warns(lc.ModelWarning, match='ends at 10 years.*extrapolate="spot"'):
            unsaid = call(curve)
        assert call(lc.Interest.from_spot_rates(*SHORT, extrapolate="spot")) == unsaid
    lc.premium(lc.endowment("joint", 10, frequency=12), COUPLE, curve)
    lc.premium(lc.whole_life("joint"), couple(ages=(97, 95)), curve)
    lc.reserve(lc.endowment("joint", 30), COUPLE, 0.05, 21, valuation_interest=curve)


def test_reference_values():
    assert VASICEK.discount([10, 30]) == pytest.approx([0.594789972, 0.201211234], abs=1e-9)
    assert CIR.discount([10, 30]) == pytest.approx([0.595653659, 0.202539815], abs=1e-9)
    annuity = lc.Annuity("last")
    assert lc.present_value(annuity, COUPLE, VASICEK) == pytest.approx(13.860421, abs=1e-6)
    assert lc.variance(annuity, COUPLE, VASICEK) == pytest.approx(11.977439, abs=1e-6)
    fixed = lc.Interest.from_discount_factors(VASICEK.discount(np.arange(1, 61)))
    assert lc.variance(annuity, COUPLE, fixed) == pytest.approx(10.580319, abs=1e-6)


@pytest.mark.parametrize("make", [lc.Interest.vasicek, lc.Interest.cir])
@pytest.mark.parametrize(("speed", "volatility"), [(1e-4, 0.01), (0.2, 0), (0.1, 0.05), (8, 0.3)])
def test_moments_of_the_discount_factor_against_their_differential_equations(
    make, speed, volatility
):
    def slopes(_, y, power):
        noise = volatility**2 * y[1] ** 2 / 2
        in_a, in_b = (noise, 0) if make is lc.Interest.vasicek else (0, noise)
        return [speed * 0.05 * y[1] - in_a, power - speed * y[1] - in_b]

    interest = make(0.02, speed, 0.05, volatility)
    for power in (1, 2, 3):
        a, b = solve_ivp(slopes, (0, 12), [0, 0], args=(power,), rtol=1e-11, atol=1e-13).y[:, -1]
        found = lc.present_value(lc.PureEndowment(CERTAIN, 12), COUPLE, interest, moment=power)
        assert found == pytest.approx(np.exp(-a - 0.02 * b), rel=1e-8)


@pytest.mark.parametrize(
    "interest", [VASICEK, lc.Interest.cir(0.01, 0.3, 0.05, 0.3), lc.Interest.cir(0.1, 6, 0.04, 0.4)]
)
def test_200_000_draws_show_no_bias(interest):
    certain = lc.Annuity(CERTAIN, term=15)
    draws, mean = (
        lc.simulate(certain, COUPLE, interest, 200_000, rng=7),
        interest.discount(range(15)).sum(),
    )
    assert_mean(mean, draws)
    assert_mean(lc.variance(certain, COUPLE, interest), (draws - mean) ** 2)


@RANDOM
@pytest.mark.parametrize(
    "policy",
    [
        lc.term_life(
            "joint", 8, frequency="continuous", expenses=lc.Expenses(0.01, 0.01, 0.05, 0.1)
        ),
        lc.endowment("last", 8, frequency=4, lapse=0.05, surrender=0.2),
        lc.Policy(
            [
                lc.Annuity("reversionary", term=9, defer=0.3, due=False),
                lc.PremiumRefund("joint", 5),
            ],
            lc.Annuity("joint", term=5),
        ),
    ],
    ids=["continuous", "lapses", "refund"],
)
def test_the_variance_of_a_policy_agrees_with_its_simulation(policy, interest):
    lives = couple(lc.Frank(3), (80, 77))
    losses = lc.simulate(policy, lives, interest, 20_000, rng=2)
    assert_mean(0, losses)
    assert_mean(lc.variance(policy, lives, interest), losses**2)


def test_continuous_payments_that_are_certain_have_only_the_variance_of_the_rates():
    monthly, continuous = (
        lc.variance(lc.Annuity(CERTAIN, term=5, frequency=x), COUPLE, CIR)
        for x in (365, "continuous")
    )
    assert continuous == pytest.approx(monthly, rel=2e-3)


def test_a_variance_that_is_not_computed_says_so():
    both = [lc.Insurance("joint"), lc.Insurance("last")]
    with pytest.raises(lc.InputError, match="under random interest.*lc.simulate"):
        lc.variance(both, COUPLE, VASICEK)
    assert_mean(
        lc.present_value(both, COUPLE, VASICEK), lc.simulate(both, COUPLE, VASICEK, 9999, 1)
    )


def test_the_policies_of_one_draw_share_its_rates_and_its_future():
    lives = [lc.JointModel([x.scaled(k) for x in GOMPERTZ]).at([70, 70], 67) for k in (1e-6, 1e6)]
    paid = lc.simulate(lc.PureEndowment(lc.JOINT, 5), lives, VASICEK, 500, rng=1)
    assert (paid[:, 0] == paid[:, 1]).all() and 200 < len(set(paid[:, 0])) < 300


def test_futures_of_mortality_are_equally_likely():
    futures = [lc.JointModel([lc.ConstantForce(mu)]).at(60) for mu in (0.01, 0.1)]
    p = np.exp([-0.1, -1.0]).mean()
    assert lc.variance(lc.PureEndowment(lc.JOINT, 10), futures, 0.0) == pytest.approx(p * (1 - p))
    policy = lc.term_life("joint", 10)
    losses = lc.simulate(policy, futures, CIR, 40_000, rng=1)
    assert_mean(0, losses)
    assert_mean(lc.variance(policy, futures, CIR), losses**2)


@RANDOM
def test_random_interest_serves_wherever_a_curve_does(interest, tmp_path):
    years = np.arange(1, 81)
    curve = lc.Interest.from_discount_factors(interest.discount(years))
    policy = lc.whole_life("last")
    for call in (
        lambda x: lc.sensitivities(policy, COUPLE, x)["value"],
        lambda x: lc.reserve(policy, COUPLE, x, [5, 20]),
        lambda x: lc.reserve(policy, COUPLE, 0.05, [5, 20], valuation_interest=x),
        lambda x: lc.value_portfolio(
            pd.DataFrame({"age_1": years[:70] / 9 + 60, "age_2": 60}), COUPLE.model, x
        )["premium"],
    ):
        assert list(call(interest)) == pytest.approx(list(call(curve)), rel=1e-10)
    for one in (interest, curve, lc.Interest(0.05), lc.Interest.from_yearly_rates([0.03])):
        lc.save(one, tmp_path / "interest.json")
        assert lc.load(tmp_path / "interest.json") == one == pickle.loads(pickle.dumps(one))
    assert eval(repr(interest), {"Interest": lc.Interest}) == interest


def test_the_command_line(run, tmp_path):
    words = "compare --ages 65 62 --product annuity --status last --copula clayton:2"
    shown = run(f"{words} --interest vasicek:4.25%,0.5,0.055,volatility=0.02 --save-basis b.toml")
    assert "13.86042" in shown and "Vasicek" in shown and run("compare --basis b.toml") == shown
    (tmp_path / "curve.csv").write_text("years,spot\n1,0.03\n10,0.05")
    assert "then the last forward rate" in run(
        f"{words} --interest curve.csv --extrapolate forward"
    )
    assert "RATE,SPEED,MEAN,VOLATILITY" in run(f"{words} --interest cir:0.04,0.5", status=2)
    assert "there is none" in run(f"{words} --extrapolate spot", status=2)
    run("compare --ages 65 62 --product term --term 3 --interest 4%:6%")
    pd.DataFrame({"age_1": [65], "age_2": 62}).to_csv(tmp_path / "book.csv", index=False)
    assert "Ingersoll" in run("portfolio book.csv --interest cir:4%,0.5,5%,0.1 -o valued.xlsx")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: lc.Interest.vasicek(4.25, 0.5, 0.05, 0.02), "0.05 for about 5%"),
        (lambda: lc.Interest.vasicek(0.04, 0, 0.05, 0.02), "speed"),
        (lambda: lc.Interest.cir(-0.01, 0.5, 0.05, 0.1), "rate"),
        (lambda: lc.Interest.cir(0.04, 0.5, 0.05, -0.1), "volatility"),
        (lambda: lc.Interest.from_discount_factors([97, 95]), "such as 0.95"),
        (lambda: lc.Interest.from_discount_factors([0.99, 0.9], [0, 1]), "maturity of 0 is 1"),
        (lambda: lc.Interest.from_yearly_rates(pd.Series([0.03, 0.04], [1, 5])), "consecutive"),
        (lambda: lc.Interest.from_spot_rates([0.03], extrapolate="flat"), "extrapolation"),
        (lambda: lc.Interest(0.05, extrapolate="spot"), "for a curve"),
        (lambda: VASICEK.i, "no single rate"),
        (lambda: TMI[0].commutation(VASICEK), "one level rate"),
        (lambda: lc.variance(lc.Annuity("last"), [], 0.05), "one or more futures"),
        (
            lambda: lc.simulate(lc.Annuity("last"), [COUPLE, couple(ages=([1, 2], 3))], 0.05, 9),
            "same policies",
        ),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(lc.InputError, match=cause):
        make()
