"""Shock and bereavement, against reference values and a separate simulation."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
import widowed
from common import REVERSION, SINGULAR, TMI, reference
from widowed import assert_mean

import lifecopula as lc

SHAPES = [(87.035, 10.33), (95.548, 8.992)]
LAWS = [lc.Gompertz.from_mode(*shape) for shape in SHAPES]
STEPS = {"factors": [[6, 2, 1.3], [7, 3, 2]], "until": [0.25, 1]}
GRIEF, AGES, ONCE = lc.Bereavement(**STEPS), (68.5, 65), lc.Annuity(lc.JOINT, term=1)
HEAVIER = [table.scaled(1.4).to_table() for table in TMI]
CASES = {
    "shock": (LAWS, 1.5, "birth", 0.01, None),
    "independent": (LAWS, 0, "birth", 0.005, GRIEF),
    "copula at birth": (LAWS, 1.5, "birth", 0.005, GRIEF),
    "tables": (TMI, 0, "issue", 0.005, GRIEF),
    "copula on tables": (TMI, 1.5, "issue", 0, GRIEF),
    "own tables": (TMI, 1.5, "issue", 0.005, lc.Bereavement(**STEPS, mortality=HEAVIER)),
}
every_case = pytest.mark.parametrize("case", CASES)


def model_of(case):
    mortality, theta, anchor, shock, grief = CASES[case]
    copula = lc.Clayton(theta) if theta else lc.Independence()
    return lc.JointModel(mortality, copula, "survival", anchor, shock, grief, shock_on="all")


@functools.cache
def deaths(case):
    mortality, theta, anchor, shock, grief = CASES[case]
    curves = [widowed.gompertz(*shape) for shape in SHAPES]
    curves = curves if mortality is LAWS else [widowed.table(t.q) for t in mortality]
    steps = STEPS if grief else {}
    if grief and grief.mortality:
        steps = steps | {"own": [widowed.table(t.q) for t in HEAVIER]}
    return widowed.lifetimes(curves, AGES, 120_000, theta, anchor, shock, **steps)


def annuity(t, m=1):
    """The present value at 5% of payments in advance until t."""
    return (1 - 1.05 ** -(np.ceil(t * m) / m)) / (m * (1 - 1.05 ** (-1 / m)))


def claim(t, m=1):
    return 1.05 ** -(np.ceil(t * m) / m)


@pytest.mark.parametrize("row", list(reference("widowhood-values").fillna("").itertuples()))
def test_reference_values(row):
    def numbers(text):
        return [float(x) for x in str(text).split()]

    name, _, theta = row.copula.partition(":")
    copula = lc.copula(name, theta=float(theta)) if theta else lc.Independence()
    grief = lc.Bereavement([numbers(row.factors_1), numbers(row.factors_2)], numbers(row.until))
    model = lc.JointModel(LAWS, copula, "survival", row.anchor, row.shock, grief)
    lives, widow = model.at(row.age_1, row.age_2), lc.Policy([lc.Annuity(REVERSION)], ONCE)
    states = [lc.JOINT, lc.alive(0) & ~lc.alive(1), REVERSION]
    found = [lc.present_value(lc.Annuity(status), lives, 0.05) for status in states]
    for died in (None, 1, 9.9):
        found.append(lc.reserve(widow, lives, 0.05, 10, (False, True), died_at=(died, None)))
    assert found == pytest.approx(row[-6:], abs=1e-6)


@every_case
def test_every_kind_of_benefit(case):
    lives, (his, hers) = model_of(case).at(*AGES), deaths(case)
    first, last = np.minimum(his, hers), np.maximum(his, hers)
    expected = {
        lc.Annuity(lc.JOINT): annuity(first),
        lc.Annuity(lc.LAST, frequency=12): annuity(last, 12),
        lc.Annuity(REVERSION): annuity(hers) - annuity(first),
        lc.Annuity(lc.alive(0), frequency=lc.CONTINUOUS): (1 - 1.05**-his) / np.log(1.05),
        lc.Annuity(lc.LAST, certain=15): annuity(np.maximum(last, 15)),
        lc.Insurance(lc.LAST, frequency=lc.CONTINUOUS): 1.05**-last,
        lc.Insurance(lc.alive(1), term=10): claim(hers) * (hers <= 10),
        lc.Insurance(lc.JOINT, first=0): claim(his) * (his < hers),
        lc.Insurance(lc.alive(1), first=0): claim(hers) * (his < hers),
        lc.PureEndowment(REVERSION, 12): 1.05**-12 * (his < 12) * (hers > 12),
        lc.SurvivorPension(10): (annuity(last) - annuity(10)) * (first < 10) * (last > 10),
    }
    for benefit, draws in expected.items():
        assert_mean(lc.present_value(benefit, lives, 0.05), draws)


@every_case
def test_reserves_by_state_and_by_date(case):
    lives, (his, hers) = model_of(case).at(*AGES), deaths(case)
    policy, last = lc.Policy([lc.Annuity(lc.LAST)], ONCE), np.maximum(his, hers)
    for state in [(True, True), (True, False), (False, True)]:
        rows = ((his > 12) == state[0]) & ((hers > 12) == state[1])
        assert_mean(lc.reserve(policy, lives, 0.05, 12, state), annuity(last[rows] - 12))
    rows = (abs(his - 11.9) < 0.1) & (hers > 12)
    assert_mean(lc.reserve(policy, lives, 0.05, 12, died_at=(11.9, None)), annuity(hers[rows] - 12))


@every_case
def test_variance_cash_flows_and_simulation(case):
    lives, (his, hers) = model_of(case).at(*AGES), deaths(case)
    policy = lc.Policy([lc.Annuity(REVERSION)], lc.Annuity(lc.JOINT))
    premium, first = lc.premium(policy, lives, 0.05), np.minimum(his, hers)
    loss = annuity(hers) - (1 + premium) * annuity(first)
    assert_mean(0, loss)
    assert_mean(lc.variance(policy, lives, 0.05), loss**2)
    assert lc.cashflows(policy, lives, 0.05)["present_value"].sum() == pytest.approx(0, abs=1e-9)
    ours = lc.simulate(policy, lives, 0.05, 20_000, rng=3)
    assert_mean(0, ours)
    assert_mean(np.mean(loss**2), ours**2)


@every_case
def test_a_book_agrees_with_its_policies_one_by_one(case):
    random, model = np.random.default_rng(2), model_of(case)
    book = pd.DataFrame({"age_1": random.uniform(55, 75, 70), "age_2": random.uniform(55, 75, 70)})
    book = book.assign(product="joint-and-survivor", duration=random.uniform(1, 15, 70))
    book["alive_1"] = np.arange(70) > 1
    book["died_at_1"] = np.where(np.arange(70) == 0, book["duration"] - 0.1, np.nan)
    valued = lc.value_portfolio(book, model, 0.05)
    for row in valued[:4].itertuples():
        died = (None if np.isnan(row.died_at_1) else row.died_at_1, None)
        lives, policy = model.at(row.age_1, row.age_2), lc.joint_and_survivor()
        expected = lc.reserve(policy, lives, 0.05, row.duration, (row.alive_1, True), None, died)
        assert row.reserve == pytest.approx(expected, rel=1e-9)
        assert row.premium == pytest.approx(lc.premium(policy, lives, 0.05), rel=1e-9)


@every_case
def test_the_baseline_has_the_same_curves_and_the_model_is_a_value(case, tmp_path):
    model = model_of(case)
    lives, t = model.at(*AGES), np.array([0.1, 5, 20])
    own = [lives.survival(t, lc.alive(k)) for k in (0, 1)]
    assert lives.independent().survival(t) == pytest.approx(own[0] * own[1], rel=1e-9)
    prices = lc.compare(lc.whole_life(lc.LAST), lives, [model], 0.05)
    assert prices["from_dependence"][1] == pytest.approx(prices["change"][1])
    lc.save(model, tmp_path / "model.json")
    assert lc.load(tmp_path / "model.json") == model == pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize("copula", [lc.Frank(-3), lc.Gumbel(2), lc.Gaussian(0.5)], ids=repr)
@pytest.mark.parametrize("on", ["cdf", "survival"])
def test_factors_of_one_change_nothing(copula, on):
    grief = lc.Bereavement([[1, 1 + 1e-13], [1, 1 + 1e-13]], [1])
    plain, same = (lc.JointModel(TMI, copula, on, "birth", 0, x).at(70, 66) for x in (None, grief))
    benefit = lc.Annuity(REVERSION)
    expected = lc.present_value(benefit, plain, 0.05)
    assert lc.present_value(benefit, same, 0.05) == pytest.approx(expected, rel=1e-7)


def test_constant_forces_have_a_closed_form():
    mu, shock, delta = (0.03, 0.02), 0.004, np.log(1.05)
    laws, grief = [lc.ConstantForce(x) for x in mu], lc.Bereavement([[2], [3]])
    lives = lc.JointModel(laws, shock=shock, bereavement=grief).at(60, 60)
    found = lc.present_value(lc.Annuity(REVERSION, frequency=lc.CONTINUOUS), lives, 0.05)
    expected = mu[0] / (sum(mu) + shock + delta) / (3 * mu[1] + shock + delta)
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("grief", [None, GRIEF, lc.Bereavement(mortality=HEAVIER)])
@pytest.mark.parametrize("copula", SINGULAR, ids=repr)
def test_a_copula_without_a_density_takes_a_shock_and_bereavement(copula, grief):
    lives = lc.JointModel(TMI, copula, shock=0.003, bereavement=grief, shock_on="all").at(*AGES)
    draws = lc.simulate(lc.Annuity(lc.LAST), lives, 0.05, 40_000, rng=1)
    assert_mean(lc.present_value(lc.Annuity(lc.LAST), lives, 0.05), draws)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: lc.JointModel([*TMI, TMI[0]], shock=0.01), "two lives"),
        (lambda: lc.JointModel(TMI[:1], bereavement=GRIEF), "two lives"),
        (lambda: lc.JointModel(TMI, shock=-0.01), "shock"),
        (lambda: lc.Bereavement([[1, 2], [1, 2]]), "until"),
        (lambda: lc.Bereavement([[1, 2, 3], [1, 2, 3]], [1, 0.5]), "until"),
        (lambda: lc.Bereavement([[-1], [1]]), "factor"),
        (lambda: lc.Bereavement([[1], [1], [1]]), "factors"),
        (lambda: lc.Bereavement(), "factors"),
        (lambda: lc.frechet_bounds(lc.whole_life(), model_of("tables").at(60, 60), 0.05), "berea"),
    ],
)
def test_what_has_no_meaning_is_refused(make, cause):
    with pytest.raises(lc.InputError, match=cause):
        make()


def test_the_ready_model_values_the_widow_as_the_best_fit_does():
    lives = lc.ready_model("canada-widowhood-gompertz").at(65, 65)
    found = lc.reserve(lc.Policy([lc.Annuity(REVERSION)], ONCE), lives, 0.05, 10, (False, True))
    assert found == pytest.approx(9.21, abs=0.005)


def test_a_notebook_shows_a_model_with_its_names_as_text():
    named = lc.LifeTable([0.1, 1], name="<b>men</b>")
    page = lc.JointModel([named] * 2, shock=0.001, bereavement=GRIEF)._repr_html_()
    assert all(words in page for words in ("<table", "&lt;b&gt;men", "0.001"))
    assert "dispersion_1" in lc.fit_couples(lc.sample_couples())._repr_html_()


@pytest.mark.parametrize("effect", ["shor-2012", "us-gravesites"])
@pytest.mark.parametrize("alive", [(True, True), (False, True)])
def test_one_couples_reserves_at_many_times_are_those_at_each(effect, alive):
    model = lc.JointModel(TMI, bereavement=lc.ready_bereavement(effect))
    given = lc.whole_life("last"), model.at(45, 42), 0.05
    times = np.linspace(1, 60, 64)
    one_by_one = [lc.reserve(*given, t, alive) for t in times[::21]]
    assert lc.reserve(*given, times, alive)[::21] == pytest.approx(one_by_one, rel=1e-6)
