"""Each call answers the question that an actuary would take it to ask. TMI 2019 at 5%.

The figures are from direct sums.
"""

import numpy as np
import pandas as pd
import pytest
from common import BASES, FEMALE, GOMPERTZ, MALE, TMI, couple, single
from scipy import optimize

import lifecopula as lc

CANADA = lc.ready_model("canada-frank-gompertz")
CURVE = lc.Interest.from_spot_rates([0.02, 0.03, 0.04, 0.045], [1, 5, 10, 30], "spot")
V = 1.05 ** -np.arange(120.0)


def alive(table, age, years=120):
    """The chance of being alive after 0, 1, ... years."""
    return np.append(1, np.cumprod(1 - np.append(table.q[age:], np.ones(years))))[:years]


@pytest.mark.parametrize(("ages", "change"), [((80, 80), 0.057), ((60, 80), 0.032)])
def test_the_baseline_keeps_each_survival_curve(ages, change):
    lives, t = CANADA.at(*ages), np.arange(120.0)
    prices = lc.compare(lc.whole_life(lc.LAST), lives, [CANADA], 0.05)
    p, r = (lives.survival(t, lc.alive(k)) for k in (0, 1))
    assert prices["premium"][0] == pytest.approx(1 / (V @ (p + r - p * r)) - 0.05 / 1.05)
    assert prices["change"][1] == pytest.approx(change, abs=5e-4)
    assert prices["from_dependence"].tolist() == pytest.approx([0, prices["change"][1]])


def test_dependence_does_not_change_a_policy_on_one_life():
    prices = lc.compare(lc.whole_life(lc.alive(0)), CANADA.at(60, 80), [CANADA], 0.05)
    assert prices["change"][1] == pytest.approx(0, abs=1e-12)


def test_other_mortality_is_not_passed_off_as_dependence():
    heavier = lc.JointModel([table.scaled(1.5) for table in TMI])
    prices = lc.compare(lc.whole_life(), couple(), [heavier, lc.Frank(3)], 0.05)
    assert prices["change"][1] > 0.2
    assert prices["from_dependence"].tolist() == pytest.approx([0, 0, prices["change"][2]])


@pytest.mark.parametrize(("on", "anchor"), BASES)
def test_independent_lives_multiply_their_own_curves(on, anchor):
    lives = lc.JointModel([*GOMPERTZ, MALE], lc.Clayton(2), on, anchor).at([60, 75], 70.5, 40)
    t = np.array([[0.5], [7], [22]])
    own = [lives.survival(t, lc.alive(k)) for k in range(3)]
    assert lives.independent().survival(t) == pytest.approx(np.prod(own, axis=0))


def test_each_model_reads_table_names_as_its_own_tables():
    book = pd.DataFrame({"age_1": [60], "age_2": 57, "amount": 100_000})
    book = book.assign(table_1="tmi-2019-male", table_2="tmi-2019-female")
    stress = [lc.LifeTable(t.scaled(1.5).to_table().q, name=t.name) for t in TMI]
    models = {"base": lc.JointModel(TMI), "stress": lc.JointModel(stress)}
    totals = lc.portfolio_totals(book, models, 0.05)
    assert totals["premium"].tolist() == pytest.approx([3243.44, 4131.13], abs=0.005)


@pytest.mark.parametrize(("died", "owed"), [(21, 6.786), (19, 0)])
def test_a_deferred_guarantee_turns_on_the_date_of_death(died, owed):
    pension = lc.Policy([lc.Annuity(lc.JOINT, defer=20, certain=10)], lc.Annuity(lc.JOINT, term=1))
    found = lc.reserve(pension, single(MALE, 45), 0.05, 22, [False], died_at=[died])
    assert found == pytest.approx(owed, abs=5e-4)
    with pytest.warns(lc.ModelWarning, match="died_at"):
        assert lc.reserve(pension, single(MALE, 45), 0.05, 22, [False]) == pytest.approx(0.87, 1e-3)


def test_a_survivor_pension_turns_on_the_date_of_death():
    policy = lc.Policy([lc.SurvivorPension(10)], lc.Annuity(lc.JOINT, term=10))
    found = lc.reserve(policy, couple(), 0.05, 20, (False, True), died_at=([4, 15], None))
    assert found == pytest.approx([V @ alive(FEMALE, 77), 0])
    assert found[0] == pytest.approx(9.406, abs=5e-4)
    with pytest.warns(lc.ModelWarning, match="died_at"):
        lc.reserve(policy, couple(), 0.05, 20, (False, True))


def test_under_a_copula_the_date_changes_the_survivors_outlook():
    policy = lc.Policy([lc.Annuity(lc.alive(1))], lc.Annuity(lc.JOINT, term=1))
    lives = couple(lc.Clayton(2), on="survival")
    for died in (1, 9):
        u, v = alive(MALE, 60)[died], alive(FEMALE, 57, 50)[10:]
        given = (u**-2 + v**-2 - 1) ** -1.5  # ∂C/∂u, without its factor in u
        tail = alive(FEMALE, 57)[50:55]
        given = np.append(given, (u**-2 + tail**-2 - 1) ** -1.5)
        found = lc.reserve(policy, lives, 0.05, 10, died_at=(died, None))
        assert found == pytest.approx(V[:45] @ given / given[0], rel=1e-9)


@pytest.mark.parametrize(
    ("alive", "died_at"), [((True, True), (3, None)), (None, (12, None)), (None, (3,))]
)
def test_dates_that_contradict_the_state_are_refused(alive, died_at):
    with pytest.raises(lc.InputError, match="died_at"):
        lc.reserve(lc.whole_life(lc.LAST), couple(), 0.05, 10, alive, died_at=died_at)


def test_todays_curve_values_an_old_policy_as_a_new_one():
    book = pd.DataFrame({"age_1": [70, 60], "age_2": [67, 57], "duration": [0, 10]})
    book = book.assign(product="annuity", status="last", amount=1000)
    valued = lc.value_portfolio(book, lc.JointModel(TMI), CURVE, valuation_interest=CURVE)
    assert valued["present_value"][0] == pytest.approx(15_220.48, abs=0.005)
    assert valued["reserve"][1] == pytest.approx(15_220.48, abs=0.005)
    with pytest.warns(lc.ModelWarning, match="valuation_interest"):
        lc.value_portfolio(book, lc.JointModel(TMI), CURVE)


def test_valuation_interest_leaves_the_premium_alone():
    policy = lc.whole_life(lc.LAST)
    premium = lc.premium(policy, couple(), 0.05)
    found = lc.reserve(policy, couple(), 0.05, 10, valuation_interest=0.03)
    assert found == pytest.approx(lc.reserve(policy, couple(), 0.03, 10, premium=premium))


def expense_value(benefit, lives):
    policy = lc.Policy([benefit], lc.Annuity(lc.JOINT, term=1), lc.Expenses(per_policy=1))
    return lc.premium(policy, lives, 0.05) - lc.present_value(benefit, lives, 0.05)


def test_the_yearly_expense_stops_when_nothing_more_can_be_paid():
    pension = lc.SurvivorPension(10)
    assert expense_value(pension, couple()) == pytest.approx(9.32, abs=0.005)
    policy = lc.Policy([pension], lc.Annuity(lc.JOINT, term=10), lc.Expenses(per_policy=1))
    assert lc.reserve(policy, couple(), 0.05, 11) == 0


def test_the_yearly_expense_goes_on_through_a_guarantee():
    annuity = lc.Annuity(lc.JOINT, certain=20)
    assert expense_value(annuity, single(MALE, 80)) == pytest.approx(13.11, abs=0.005)


def test_the_yearly_expense_of_a_contingent_insurance_follows_the_order_of_deaths():
    p, r = alive(MALE, 60), alive(FEMALE, 57)
    assert expense_value(lc.Insurance(lc.JOINT, first=0), couple()) == pytest.approx(V @ (p * r))
    assert expense_value(lc.Insurance(lc.alive(1), first=0), couple()) == pytest.approx(V @ r)
    p, r = p[:-1], r[:-1]
    he_died_first = np.cumsum(-np.diff(alive(MALE, 60)) * (r + np.diff(alive(FEMALE, 57)) / 2))
    assert 0 < he_died_first[-1] < 1
    found = lc.present_value(lc.Insurance(lc.JOINT, first=0), couple(), 0)
    assert found == pytest.approx(he_died_first[-1])


def test_everyday_products_pay_on_their_cause():
    lapse = lc.RateTable([0.05] * 35, start_age=30)
    model = lc.JointModel(
        [lc.DecrementTable.from_single_rates({"death": t, "lapse": lapse}) for t in TMI]
    )
    policy = lc.term_life(lc.JOINT, 20, 100_000, cause="death")
    assert lc.premium(policy, model.at(40, 38), 0.05) == pytest.approx(458, abs=0.5)
    with pytest.warns(lc.ModelWarning, match="cause"):
        lc.premium(lc.term_life(lc.JOINT, 20), model.at(40, 38), 0.05)
    book = pd.DataFrame({"age_1": [40], "age_2": 38, "term": 20, "amount": 100_000})
    valued = lc.value_portfolio(book.assign(cause="death"), model, 0.05)
    assert valued["premium"][0] == pytest.approx(458, abs=0.5)
    with pytest.warns(lc.ModelWarning, match="cause"):
        lc.value_portfolio(book, model, 0.05)


def test_a_fit_says_when_it_does_not_keep_the_given_tables():
    data = lc.simulate_couples(lc.JointModel(TMI, lc.Frank(3)), 1500, rng=1)
    with pytest.warns(lc.ModelWarning, match="not kept"):
        assert 'anchor="issue"' in lc.fit_couples(data, law=TMI).notes[0]
    kept = lc.fit_couples(data, law=TMI, anchor="issue")
    assert not kept.notes
    assert 1 - kept.model.at(60, 80).survival(1, lc.alive(0)) == pytest.approx(0.00999)


def test_the_labels_of_a_series_are_its_ages():
    q = pd.Series([0.1, 0.2, 1], index=[60, 61, 62])
    assert lc.LifeTable(q).survival(2, 60) == pytest.approx(0.72)
    assert lc.LifeTable(q[::-1]).survival(2, 60) == pytest.approx(0.72)
    lx = pd.Series([100, 90, 72, 0], index=range(60, 64))
    assert lc.LifeTable.from_lx(lx).survival(2, 60) == pytest.approx(0.72)
    with pytest.warns(lc.ModelWarning, match="labelled 60 to 62"):
        lc.LifeTable(q, start_age=50)
    with pytest.raises(lc.InputError, match="each whole age"):
        lc.LifeTable(q.set_axis(pd.Index([60, 65, 70], name="age")))


def test_series_with_labels_in_another_order_are_not_paired_by_position():
    men, women = pd.Series({"a": 60, "b": 40}), pd.Series({"b": 38, "a": 57})
    with pytest.raises(lc.InputError, match="labels"):
        lc.JointModel(TMI).at(men, women)
    with pytest.raises(lc.InputError, match="labels"):
        lc.premium(lc.whole_life(amount=women), couple(ages=(men, men)), 0.05)


def test_causes_that_exhaust_a_year_share_it():
    rates = {"death": [0.7, 0.1, 1], "lapse": [0.6, 0.1, 0]}
    life = single(lc.DecrementTable(rates, 0, "constant-force", True, lc.Countermonotone()), 0)
    found = [lc.present_value(lc.Insurance(lc.JOINT, cause=c), life, 0) for c in rates]
    none_left = optimize.brentq(lambda t: 0.3**t + 0.4**t - 1, 0, 1)
    assert found == pytest.approx([1 - 0.3**none_left, 1 - 0.4**none_left], abs=1e-6)


def test_an_annuity_that_barely_converges_is_valued():
    found = lc.present_value(
        lc.Annuity(lc.JOINT, growth=0.07), single(lc.ConstantForce(0.02), 40), 0.05
    )
    assert found == pytest.approx(1 / (1 - 1.07 / 1.05 * np.exp(-0.02)))


def test_a_select_table_is_a_single_decrement():
    select, lapse = lc.soa_table(2360), lc.RateTable([0.05] * 35, start_age=30)
    assert isinstance(select, lc.SelectTable)
    both = lc.DecrementTable.from_single_rates({"death": select, "lapse": lapse})
    found = single(both, 40).survival(5)
    assert found == pytest.approx(single(select, 40).survival(5) * 0.95**5)


def test_the_variance_of_a_monthly_contingent_insurance():
    cover = lc.Insurance(lc.alive(1), first=0, frequency=12)
    policy = lc.Policy([cover], lc.Annuity(lc.JOINT, frequency=12))
    losses = lc.simulate(policy, couple(lc.Frank(3)), 0.05, 200_000, rng=1)
    assert lc.variance(policy, couple(lc.Frank(3)), 0.05) == pytest.approx(losses.var(), rel=0.015)
