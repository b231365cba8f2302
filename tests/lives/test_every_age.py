"""Factors by age and with a half-life, and tables that are kept for a cohort."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import small_steps
from common import GOMPERTZ, REVERSION, TMI, reference
from scipy.integrate import quad
from widowed import assert_mean

import lifecopula as lc

SHAPES = [(86, 10), (90, 8)]
STATES = [lc.JOINT, lc.alive(0) & ~lc.alive(1), REVERSION]
ONCE = lc.Annuity(lc.JOINT, term=1)
# Each has its factors, their ages, the ends of its bands, and its half-life.
DECAY = ([[4, 1.2], [3, 1.1]], None, (), 0.5)
BANDS_BY_AGE = ([[[1.8, 1.4], [1.2, 1.1]], [[1.5, 1.2], [1.25, 1.0]]], [62, 87], (1,), None)
BOTH = ([[[5, 1.5], [2, 1.1]], [[4, 1.2], [1.5, 1]]], [72.5, 90], (), [1, 0.3])
LONG = ([[7, 1.3], [7, 1.3]], None, (), 3)
RELIEF = ([[0.2, 1.5], [0, 1.2]], None, (), [2, 0.3])
EVERY_WAY = pytest.mark.parametrize("kept", [False, True, "cohort"])
RULES = {"product": "pension", "survivor_share": 0.5, "frequency": 1}


def bereavement(effect):
    factors, ages, until, half_life = effect
    return lc.Bereavement(factors, until, ages=ages, half_life=half_life)


def model_of(effect, kept=False, tables=TMI, **others):
    own = lc.ready_bereavement(effect) if isinstance(effect, str) else bereavement(effect)
    return lc.JointModel(tables, bereavement=own, keep_tables=kept, **others)


def reserves(rows, model, **defaults):
    book = pd.DataFrame(rows).assign(amount=1)
    return lc.value_portfolio(book, model, 0.05, defaults=RULES | defaults)["reserve"].to_numpy()


@pytest.mark.parametrize("row", list(reference("widowhood-by-age").itertuples()))
def test_reference_values(row):
    effect = {"decay": DECAY, "bands-by-age": BANDS_BY_AGE}.get(row.effect, row.effect)
    model = model_of(effect, {"False": False, "True": True}.get(row.keep_tables, "cohort"))
    for ages in (row.age_1, row.age_1 + np.arange(64) * 1e-12):  # as a quote, and on a grid
        lives = model.at(ages, row.age_2)
        found = [np.ravel(lc.present_value(lc.Annuity(x), lives, 0.05))[0] for x in STATES]
        assert found == pytest.approx([row.both, row.only_first, row.only_second], abs=2e-6)
    if not np.isnan(row.widow):
        survivors = {"age_1": [row.age_1, row.age_2], "sex_1": ["M", "F"], "widowed": True}
        found = reserves(survivors, model, age_gap=3)
        assert found == pytest.approx([row.widower, row.widow], abs=2e-6)


def test_the_model_of_ji_hardy_and_li():
    laws = [lc.Gompertz.from_mode(87, 10.4), lc.Gompertz.from_mode(95, 9.3)]
    effect = lc.Bereavement([[1, 1], [1 + 3.3786, 1]], half_life=np.log(2) / 0.5225)
    couple = lc.JointModel(laws, bereavement=effect).at(65, 62)
    assert lc.present_value(lc.Annuity(REVERSION), couple, 0.05) == pytest.approx(
        3.494172, abs=1e-6
    )


@EVERY_WAY
@pytest.mark.parametrize(
    ("effect", "tables", "ages"),
    [
        (LONG, TMI, (95, 92)),
        (LONG, GOMPERTZ, (91, 93)),
        (BOTH, TMI, (80.5, 77.25)),
        (RELIEF, GOMPERTZ, (85, 82)),
    ],
)
def test_against_small_steps(effect, tables, ages, kept):
    model = model_of(effect, kept, tables)
    found = np.transpose([model.at(*ages).survival(np.arange(11.0), x) for x in STATES])
    expected = small_steps.states_by_year(tables, effect, ages, 10, kept)
    assert found == pytest.approx(expected, abs=3e-7)
    widow = lc.Annuity(REVERSION)
    on_a_grid = lc.present_value(widow, model.at(ages[0] + np.arange(64) * 1e-12, ages[1]), 0.05)
    assert on_a_grid[0] == pytest.approx(lc.present_value(widow, model.at(*ages), 0.05), abs=1e-5)


@pytest.mark.parametrize(("effect", "theta"), [(LONG, 0), (BOTH, 1.5), (BANDS_BY_AGE, 1.5)])
def test_a_widow_over_90_against_direct_integration(effect, theta):
    """Under Clayton's copula on survival, her force is known in closed form given his death."""
    ages, end = (93, 86), 6

    def alive(life, t):
        return float(GOMPERTZ[life].survival(t, ages[life]))

    def both(s, t):
        u, v = alive(0, s), alive(1, t)
        return (u**-theta + v**-theta - 1) ** (-1 / theta) if theta else u * v

    def her_force(t, s):
        unaffected = (
            (1 + theta) * (both(s, t) / alive(1, t)) ** theta * GOMPERTZ[1].force(ages[1] + t)
        )
        return small_steps.factor(effect, 1, ages[1] + t, t - s) * unaffected

    def widowed_at(s):
        his = (
            (both(s, s) / alive(0, s)) ** (1 + theta) * alive(0, s) * GOMPERTZ[0].force(ages[0] + s)
        )
        kinks = [x for x in (s + 1, 1, 4) if s < x < end]
        return his * np.exp(-quad(her_force, s, end, (s,), points=kinks or None, epsabs=1e-9)[0])

    copula = lc.Clayton(theta) if theta else lc.Independence()
    lives = model_of(effect, False, GOMPERTZ, copula=copula, on="survival").at(*ages)
    expected = quad(widowed_at, 0, end, points=[1, 3, 4, 5], epsabs=1e-9)[0]
    assert lives.survival(end, REVERSION) == pytest.approx(expected, abs=1e-7)
    assert lives.force(1, 5, died_at=4.2) == pytest.approx(her_force(5, 4.2), rel=1e-8)


@pytest.mark.parametrize("effect", [BOTH, BANDS_BY_AGE])
def test_benefits_and_reserves_against_a_separate_simulation(effect):
    lives = model_of(effect, False, GOMPERTZ).at(80, 77)
    his, hers = small_steps.lifetimes(SHAPES, effect, (80, 77), 200_000, seed=1)
    cover = lc.Insurance(lc.alive(1), frequency="continuous", first=0)
    assert_mean(lc.present_value(cover, lives, 0.05), 1.05**-hers * (his < hers))
    policy = lc.Policy(lc.Insurance(lc.LAST), ONCE)
    for died_at, rows in [(None, his < 6), (5.8, abs(his - 5.8) < 0.1)]:
        found = lc.reserve(policy, lives, 0.05, 6, (False, True), died_at=(died_at, None))
        assert_mean(found, 1.05 ** -np.ceil(hers[rows & (hers > 6)] - 6))


@EVERY_WAY
def test_the_simulation_the_variance_and_the_densities_agree_with_the_values(kept):
    lives = model_of(BOTH, kept).at(84.3, 82)
    for benefit in (lc.Annuity(REVERSION, term=8), lc.Insurance(lc.alive(1), term=8, first=0)):
        draws, mean = (
            lc.simulate(benefit, lives, 0.05, 20_000, rng=2),
            lc.present_value(benefit, lives, 0.05),
        )
        assert_mean(mean, draws)
        assert_mean(lc.variance(benefit, lives, 0.05), (draws - mean) ** 2)
    by_order = [lc.Insurance(lc.LAST, term=8, first=life) for life in (0, 1)]
    expected = lc.present_value(lc.Insurance(lc.LAST, term=8), lives, 0.05)
    assert lc.present_value(by_order, lives, 0.05) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("effect", [BOTH, "shor-2012"])
@pytest.mark.parametrize(
    "given", [{}, {"kept": True}, {"kept": "cohort"}, {"copula": lc.Frank(3)}], ids=str
)
def test_either_order_of_deaths_is_counted_once_where_a_table_ends_at_an_instant(given, effect):
    tables = [lc.LifeTable([*x.q[:95], 1], 0, "constant-force", x.name) for x in TMI]
    lives = model_of(effect, tables=tables, **given).at(91.3, 89.7)
    for status in (lc.JOINT, lc.LAST):
        by_order = [lc.Insurance(status, first=life) for life in (0, 1)]
        assert lc.present_value(by_order, lives, 0.0) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    "given", [{}, {"bereavement": bereavement(DECAY), "keep_tables": "cohort"}]
)
def test_rounding_of_the_ages_does_not_lose_a_tables_last_instant(given):
    tables = [lc.LifeTable([*x.q[:95], 1], 0, "balducci") for x in TMI]
    ages = np.random.default_rng(0).uniform(25, 35, (2, 12))
    by_order = [lc.Insurance(lc.JOINT, first=life) for life in (0, 1)]
    found = lc.present_value(by_order, lc.JointModel(tables, **given).at(*ages), 0.0)
    assert found == pytest.approx(1, abs=1e-5)


def test_flat_factors_by_age_are_the_factors_and_equal_ends_of_a_decay_are_one():
    value = [
        lc.present_value(
            lc.Annuity(REVERSION), lc.JointModel(TMI, bereavement=x).at(70.2, 66), 0.05
        )
        for x in (
            lc.Bereavement([1.4, 1.2]),
            lc.Bereavement([[1.4, 1.4], [1.2, 1.2]], ages=[70.5, 90]),
            lc.Bereavement([[1.4, 1.4], [1.2, 1.2]], half_life=1),
        )
    ]
    assert value[1:] == pytest.approx([value[0]] * 2, abs=1e-9)


def improving(table):
    return table.improved(lc.ImprovementScale([0.015]), 1990)


def projected(table):
    rates = np.where(table.q[:, None] == 1, 1, np.outer(table.q, 0.985 ** np.arange(60)))
    frame = pd.DataFrame(rates, pd.RangeIndex(len(rates), name="age"), range(2000, 2060))
    return lc.read_table(frame, year="all", kind="q")


@pytest.mark.parametrize("change", [None, improving, projected])
@pytest.mark.parametrize("effect", ["pri-2012", "canada-unreported", DECAY])
def test_a_couple_that_is_priced_again_later_agrees_with_its_reserve(effect, change):
    model = model_of(effect, "cohort", list(map(change, TMI)) if change else TMI, shock=1e-5)
    for status, (ages, t) in itertools.product(
        (lc.JOINT, REVERSION), [((65.4, 62.1), 20), ((31.3, 44), 7), ((78, 75), 23)]
    ):
        annuity, later = lc.Annuity(status), model.at(ages[0] + t, ages[1] + t, year=2025 + t)
        reserve = lc.reserve(lc.Policy(annuity, ONCE), model.at(*ages, year=2025), 0.05, t)
        assert lc.present_value(annuity, later, 0.05) == pytest.approx(reserve, abs=1e-6)


def test_a_cohort_starts_at_20_or_with_its_tables_or_at_issue():
    def widow(kept, tables, *ages):
        return lc.present_value(
            lc.Annuity(REVERSION), model_of(DECAY, kept, tables).at(*ages), 0.05
        )

    from_50 = [lc.LifeTable(table.q[50:], 50) for table in TMI]
    for tables, ages in [(TMI, (23, 20)), (TMI, (17, 40)), (from_50, (50, 58))]:
        assert widow("cohort", tables, *ages) == pytest.approx(widow(True, tables, *ages), abs=1e-9)
    lives = model_of(DECAY, True, from_50).at(53, 50)
    reserve = lc.reserve(lc.Policy(lc.Annuity(REVERSION), ONCE), lives, 0.05, 20)
    assert widow("cohort", from_50, 73, 70) == pytest.approx(reserve, abs=1e-7)


def test_the_married_outlive_a_cohorts_table_and_independence_keeps_their_survival():
    lives = model_of("pri-2012", "cohort").at(70, 67)
    own = [lives.survival(15, lc.alive(life)) for life in (0, 1)]
    assert own[0] > TMI[0].survival(15, 70) and own[1] > TMI[1].survival(15, 67)
    assert lives.independent().survival(15) == pytest.approx(own[0] * own[1], rel=1e-12)


@pytest.mark.parametrize("expense", [0, 0.1])
def test_a_row_says_what_is_known_and_a_default_only_assumes(expense):
    model = model_of("shor-2012", "cohort")
    cost = lc.Expenses(per_policy=expense)

    def value(benefits, lives):
        return lc.reserve(lc.Policy(benefits, ONCE, cost), lives, 0.05, 0, premium=0)

    couple, member = (
        value(benefits, model.at(65, 62)) for benefits in (lc.pension(), lc.pension()[0])
    )
    on_table = value(lc.Annuity(lc.alive(0)), lc.JointModel(TMI).at(65, 62))
    widower, widow = 12.001896 * (1 + expense), 13.850497  # from the reference values
    rows = {
        "married": ["yes", None, "no", "widowed", 0.8, None],
        "age_2": [None, 62, None, None, None, None],
        "age_1": 65,
        "sex_1": "M",
        "per_policy": expense,
    }
    assumed = [on_table + share * (couple - member) for share in (0.8, 1)]
    for default, last in [
        ({}, on_table),
        ({"married": "yes"}, assumed[1]),
        ({"married": "no"}, on_table),
    ]:
        expected = [couple, couple, widower, widower, assumed[0], last]
        assert reserves(rows, model, age_gap=3, **default) == pytest.approx(expected, abs=2e-6)
    dead = {"age_1": [65.2], "age_2": 62, "sex_1": "M", "alive_1": "no"}
    assert reserves(dead, model, age_gap=9) == pytest.approx(widow / 2, abs=1e-6)
    own_row = {"age_1": [62], "sex_1": "F", "widowed": "yes"}
    assert reserves(own_row, model) == reserves(own_row, model, age_gap=0) != widow


def test_a_survivors_sensitivity_is_her_value_on_the_scaled_tables():
    book = pd.DataFrame({"age_1": [80], "sex_1": "F", "widowed": "yes", "amount": 1})
    for kept in (False, "cohort"):
        table = lc.portfolio_sensitivities(book, model_of("pri-2012", kept), 0.05, defaults=RULES)
        heavier = model_of("pri-2012", kept, [x.scaled(1.1) for x in TMI])
        assert table["value"].iloc[-1] == pytest.approx(reserves(book, heavier)[0], abs=1e-8)


def test_each_half_life_follows_its_sex_into_a_book():
    model, (factors, ages, _, half_life) = model_of(BOTH), BOTH
    swapped = model_of((factors[::-1], ages, (), half_life[::-1]), tables=TMI[::-1])
    row = {"age_1": [70], "age_2": 75, "sex_1": "F"}
    assert reserves(row, model) == pytest.approx(
        lc.present_value(lc.pension(), swapped.at(70, 75), 0.05)
    )


def test_the_last_few_of_a_cohort_are_warned_of_and_then_refused():
    model = model_of("canada-unreported", "cohort", GOMPERTZ)
    with pytest.warns(lc.ModelWarning, match="so old.*keep_tables=True"):
        model.at(108, 100).survival(1)
    with pytest.raises(lc.InputError, match="of the cohort reach this age"):
        model.at(115, 100).survival(1)


def test_such_models_are_values(tmp_path):
    model = model_of(BOTH, "cohort")
    lc.save(model, tmp_path / "model.json")
    assert lc.load(tmp_path / "model.json") == model == pickle.loads(pickle.dumps(model))
    assert model != model_of(BOTH, True) != model_of((*BOTH[:3], [1, 0.4]), True)


@pytest.mark.parametrize(
    "given",
    [
        {"factors": [1.3, 1.2], "ages": [60, 80]},
        {"factors": [[1.3, 1.2], [1.2]], "ages": [60, 80]},
        {"factors": [[1.3, 1.2]] * 2, "ages": [60, 80], "until": [1]},
        {"factors": [[1.3, 1.2]] * 2, "ages": [60, 80], "half_life": 1},
        {"factors": [1.3, 1.2], "half_life": 1},
        {"factors": [[3, 1.2]] * 2, "half_life": 1, "until": [1]},
        *({"factors": [[3, 1.2]] * 2, "half_life": x} for x in (0, -1, [1, 2, 3], np.nan, "1")),
    ],
)
def test_a_bad_shape_or_half_life_is_shown_a_call_that_works(given):
    with pytest.raises(lc.InputError, match=r"as in Bereavement\(") as error:
        lc.Bereavement(**given)
    call = str(error.value).partition("as in ")[2].partition(")")[0] + ")"
    assert isinstance(eval(call, vars(lc) | {"Bereavement": lc.Bereavement}), lc.Bereavement)


@pytest.mark.parametrize("ages", [70, [70], [80, 60], [60, 60], [1950, 1970], [60, np.nan], "old"])
def test_bad_ages(ages):
    with pytest.raises(lc.InputError, match=r"as in ages=\[70, 90\]"):
        lc.Bereavement([[1.3, 1.2]] * 2, ages=ages)


SELECT = lc.SelectTable({60: [0.005, 0.007]}, TMI[0])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: model_of(DECAY, "cohort", [SELECT, TMI[1]]), "no select table.*ultimate"),
        (lambda: model_of(DECAY, "cohort", copula=lc.Frank(2)), "takes no copula"),
        (lambda: model_of(DECAY, "generation"), 'True, False or "cohort"'),
        (lambda: model_of(DECAY, copula=lc.Comonotone()), "gives none"),
        (lambda: model_of(([[90, 1]] * 2, None, (), 500), True), "shorter half-life"),
        (lambda: model_of(DECAY, "cohort", shock=0.001).at(70, 70), "above the force.*age 20"),
        (lambda: lc.Bereavement([[2, 0]] * 2, half_life=1), "lasting factor must be above 0"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(lc.InputError, match=cause):
        make()


def test_the_command_line(run):
    words = "compare --ages 65 62 --product annuity --status reversionary"
    shown = run(f"{words} --bereavement 4,1.2 --bereavement 3,1.1 --half-life 0.5 --cohort-tables")
    assert "2.65835" in shown and "half-life of 0.5 years" in shown and "cohort" in shown
    assert "Independence on the tables" in run(
        f"{words} --bereavement 2 --cohort-tables --copula independence"
    )
    by_age = "--bereavement 1.8,1.4,1.2,1.1 --bereavement 1.5,1.2,1.25,1 --bereavement-ages 62,87"
    assert "2.77436" in run(f"{words} {by_age} --until 1")
    for wrong, cause in {
        "--bereavement 4 --half-life 1": "as in --bereavement 2,1.2",
        "--bereavement 4,1 --half-life 1 --until 1": "only one",
        "--bereavement pri-2012 --bereavement-ages 60,70": "has its own factors",
        "--bereavement pri-2012 --keep-tables --cohort-tables": "give one",
        "--cohort-tables": "--cohort-tables needs --bereavement",
        "--shock-on couple": "needs --shock",
    }.items():
        assert cause in run(f"{words} {wrong}", status=2)
