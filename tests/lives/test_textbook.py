"""The four-state model of the examinations, and a couple's forces."""

import pickle

import numpy as np
import pandas as pd
import pytest
import small_steps
from common import GOMPERTZ, REVERSION, TMI
from widowed import assert_mean

import lifecopula as lc

STANDARD = lc.Makeham(0.00022, 2.7e-6, 1.124)
DELTA, SHOCK, MARRIED, WIDOWED = 0.05, 0.0061, (0.067, 0.061), (0.0804, 0.0671)
FORCE = lc.Interest.from_force(DELTA)


def constant_forces(shock_on):
    own = lc.Bereavement(mortality=[lc.ConstantForce(x) for x in WIDOWED])
    married = [lc.ConstantForce(x) for x in MARRIED]
    return lc.JointModel(married, shock=SHOCK, bereavement=own, shock_on=shock_on).at(50, 50)


def at_once(status, **terms):
    return lc.Insurance(status, frequency="continuous", **terms)


def test_a_premium_under_constant_forces():
    policy = lc.Policy(
        at_once("last", amount=1e5), lc.Annuity("joint", term=10, frequency="continuous")
    )
    assert lc.premium(policy, constant_forces("couple"), FORCE) == pytest.approx(9758.51, abs=0.005)


def test_question_20_of_the_soas_altam_sample():
    own = lc.Bereavement(mortality=[STANDARD.scaled(1.2), STANDARD.scaled(1.05)])
    married = [STANDARD.plus(-0.0005)] * 2
    lives = lc.JointModel(married, shock=0.0005, shock_on="couple", bereavement=own).at(40, 50)
    assert lives.survival(10) == pytest.approx(0.9776547, abs=5e-8)
    annuity = lc.Annuity("joint", term=10, frequency="continuous")
    assert lc.present_value(annuity, lives, 0.05) == pytest.approx(7.8487, abs=5e-5)
    cover = at_once("joint", term=10, cause="shock")
    assert lc.present_value(cover, lives, 0.05) == pytest.approx(0.00392435, abs=1e-8)


@pytest.mark.parametrize("shock_on", ["couple", "all"])
def test_cover_of_the_shock_and_the_forces_in_closed_form(shock_on):
    lives, later = constant_forces(shock_on), SHOCK * (shock_on == "all")
    together = 1 / (sum(MARRIED) + SHOCK + DELTA)
    as_survivor = [later / (own + later + DELTA) for own in WIDOWED]
    for status, survivors in [("joint", []), (lc.alive(1), [1]), ("last", [0, 1])]:
        expected = together * (SHOCK + sum(MARRIED[1 - k] * as_survivor[k] for k in survivors))
        cover = at_once(status, cause="shock")
        assert lc.present_value(cover, lives, FORCE) == pytest.approx(expected, rel=1e-8)
    draws = lc.simulate(cover, lives, FORCE, 100_000, rng=1)
    assert_mean(expected, draws)
    assert_mean(lc.variance(cover, lives, FORCE), (draws - expected) ** 2)
    policy = lc.Policy(cover, lc.Annuity("joint", term=1))
    for died_at in (None, 1.0):
        widow = lc.reserve(policy, lives, FORCE, 3, (False, True), died_at=(died_at, None))
        assert widow == pytest.approx(as_survivor[1], rel=1e-5)  # two densities need a window
    assert lives.force(0, [0, 7]) == pytest.approx([MARRIED[0] + SHOCK] * 2)
    assert lives.force(1, 7, died_at=[0, 7]) == pytest.approx([WIDOWED[1] + later] * 2)
    leaving, hers = sum(MARRIED) + SHOCK, WIDOWED[1] + later
    widowed = MARRIED[0] * np.exp(-9 * hers) * np.diff(np.exp(np.array([2, 9]) * (hers - leaving)))
    expected = np.exp(-9 * leaving) + widowed[0] / (hers - leaving)
    assert lives.joint_survival(2, 9) == pytest.approx(expected, rel=1e-9)


def test_a_shock_on_the_couple_against_a_separate_simulation():
    effect = ([[4, 1.2], [3, 1.1]], None, (), 0.5)
    own = lc.Bereavement(effect[0], half_life=0.5)
    model = lc.JointModel(GOMPERTZ, shock=0.03, shock_on="couple", bereavement=own)
    his, hers = small_steps.lifetimes([(86, 10), (90, 8)], effect, (80, 77), 200_000, 3, shock=0.03)
    lives = model.at(80, 77)
    assert_mean(lives.joint_survival(9, 4), (his > 9) & (hers > 4))
    assert_mean(lc.present_value(at_once("last"), lives, 0.05), 1.05 ** -np.maximum(his, hers))
    assert_mean(
        lc.present_value(at_once("joint", first=1), lives, 0.05), 1.05**-hers * (hers < his)
    )
    check = lc.observed_and_expected(lc.simulate_couples(model, 20_000, rng=1), model)
    assert (check["pvalue"] > 0.001).all()


def test_a_survivor_in_a_book_is_spared_a_shock_on_the_couple():
    book = pd.DataFrame({"age_1": [70], "sex_1": "F", "widowed": "yes", "product": "pension"})
    values = [
        lc.value_portfolio(book, lc.JointModel(TMI, **given), 0.05)["reserve"][0]
        for given in ({}, {"shock": 0.01, "shock_on": "couple"}, {"shock": 0.01})
    ]
    assert values[0] == values[1] > values[2]


def test_an_unstated_shock_on_survivors_with_their_own_tables_is_warned_of():
    own = lc.Bereavement(mortality=TMI)
    with pytest.warns(lc.ModelWarning, match='shock_on="couple"'):
        unstated = lc.JointModel(TMI, shock=0.001, bereavement=own)
    assert unstated == lc.JointModel(TMI, shock=0.001, bereavement=own, shock_on="all")
    assert unstated.replace(shock=0.002).shock_on == "all"
    for model in (plain := lc.JointModel(TMI, bereavement=own), pickle.loads(pickle.dumps(plain))):
        with pytest.warns(lc.ModelWarning, match="striking survivors"):
            model.replace(shock=0.001)


@pytest.mark.parametrize("base", [STANDARD, TMI[0], TMI[0].shifted(2).scaled(1.2)], ids=type)
@pytest.mark.parametrize("constant", [0.01, -0.0005])
def test_plus(base, constant, tmp_path):
    model, t = base.plus(constant), np.array([0, 0.5, 30])
    expected = base.survival(t, 50.2) * np.exp(-constant * t)
    assert model.survival(t, 50.2) == pytest.approx(expected, rel=1e-13)
    assert model.force(60) == base.force(60) + constant
    on_a_grid = lc.JointModel([model]).at(np.linspace(50.2, 60, 70))
    endowment = lc.present_value(lc.PureEndowment(lc.JOINT, 30), on_a_grid, 0.0)
    assert endowment[0] == pytest.approx(expected[-1], rel=1e-12)
    lc.save(model, tmp_path / "law.json")
    assert lc.load(tmp_path / "law.json") == model


def test_a_negative_force_is_refused_only_where_it_is_used():
    less, dip = STANDARD.plus(-0.0005), lc.LifeTable([0.1, 0.001, 0.1, 1]).plus(-0.01)
    assert dip.survival(1, 0) == pytest.approx(0.9 * np.exp(0.01)) and dip.force(2) > 0
    assert less.to_table(40).q[0] > 0
    couple = [less, less]
    for use in (
        lambda: less.force([50, 30]),
        lambda: less.scaled(2).survival(1, 30),
        lambda: dip.survival(1.5, 0),
        less.to_table,
        lambda: lc.JointModel([dip]).at(0),
        lambda: lc.JointModel(couple).at(50, 30),
        lambda: lc.JointModel(couple, lc.Frank(2), anchor="birth").at(50, 50),
        lambda: lc.JointModel(couple, bereavement=lc.Bereavement(2), keep_tables="cohort").at(
            50, 50
        ),
        lambda: lc.JointModel(TMI, bereavement=lc.Bereavement(mortality=couple)).at(30, 30),
    ):
        with pytest.raises(lc.InputError, match="negative at age"):
            use()
    book = pd.DataFrame({"age_1": [50, 30], "age_2": 50})
    errors = lc.value_portfolio(book, lc.JointModel(couple), 0.05, errors="report")["error"]
    assert not errors[0] and "negative at age 30" in errors[1]


def test_the_cross_ratio():
    def ratio(lives, life, t):
        return lives.force(life, t, died_at=t) / lives.force(life, t)

    laws = [lc.Gompertz.from_mode(85.82, 9.98), lc.Gompertz.from_mode(89.4, 8.12)]
    frank = lc.JointModel(laws, lc.Frank(3.367), anchor="birth")
    for life, (age, t) in enumerate([(75, 0), (60, 15)]):
        assert ratio(frank.at(age, age), life, t) == pytest.approx(2.457674, abs=1e-6)
    t = np.array([0, 3.5, 20])
    assert ratio(frank.at(60, 60).independent(), 0, t) == pytest.approx(1)
    assert ratio(lc.JointModel(TMI, lc.Clayton(2), "survival").at(60, 57), 1, t) == pytest.approx(3)
    for kept in (False, True, "cohort"):
        model = lc.JointModel(TMI, bereavement=lc.ready_bereavement("pri-2012"), keep_tables=kept)
        assert ratio(model.at(60, 60), 0, t) == pytest.approx([2.441, 2.42, 1.36], rel=1e-5)


def test_the_force_of_independent_lives_is_their_tables_even_on_a_birthday():
    lives = lc.JointModel([*TMI, GOMPERTZ[0]]).at([60, 70], 57, 30)
    assert lives.force(0, 5) == pytest.approx(TMI[0].force([65, 75]))
    assert lives.force(2, 5) == pytest.approx(GOMPERTZ[0].force(35))


def test_the_figure_of_the_cross_ratio():
    effect = lc.JointModel(TMI, bereavement=lc.ready_bereavement("shor-2012"), keep_tables="cohort")
    ax = lc.plot.cross_ratio(lc.JointModel(TMI, on="survival").at(60, 57), [lc.Clayton(1), effect])
    for line, expected in zip(ax.lines, (1, 2, 1.15), strict=True):
        assert line.get_ydata() == pytest.approx(expected, rel=1e-4) and line.get_xdata()[0] == 57.5


COUPLE = lc.JointModel(TMI, shock=0.001).at(60, 57)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lc.JointModel(TMI, shock=0.001, shock_on="both"), "shock_on"),
        (
            lambda: lc.JointModel(TMI, shock=1e-4, shock_on="couple", keep_tables=True),
            'shock_on="all"',
        ),
        (
            lambda: lc.present_value(
                at_once("joint", cause="shock"), lc.JointModel(TMI).at(60, 57), 0
            ),
            "has none",
        ),
        (
            lambda: lc.present_value(at_once("joint", cause="shock", first=0), COUPLE, 0),
            "neither is first",
        ),
        (
            lambda: lc.frechet_bounds(
                lc.Annuity(REVERSION), COUPLE.model.replace(shock_on="couple").at(60, 57), 0
            ),
            "own survival",
        ),
        (lambda: COUPLE.force(2, 1), "counted from 0"),
        (lambda: COUPLE.force(0, 1, died_at=2), "at most t"),
        (lambda: COUPLE.force(0, 60), "too few"),
        (lambda: COUPLE.joint_survival(-1, 2), "s must be"),
        (lambda: lc.JointModel(TMI[:1]).at(60).joint_survival(1, 2), "two lives"),
        (lambda: lc.JointModel(TMI[:1]).at(60).force(0, 2, 1), "spouse in a couple"),
        (lambda: STANDARD.plus(np.nan), "constant"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(lc.InputError, match=cause):
        call()
