"""The profit test, reserves where it is not known who is alive, and a thesis's tables."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from common import GOMPERTZ, TMI, couple

import lifecopula as lc

DEPENDENT = couple(lc.Clayton(0.3))
COSTS = lc.Expenses(initial=15_000, per_premium=0.05)
COVER = lc.whole_life("last", 1_000_000, expenses=COSTS)
WIDOWED = lc.JointModel(TMI, bereavement=lc.ready_bereavement("canada-unreported"))


def test_reference_values():
    apart = DEPENDENT.independent()
    right, wrong = (
        lc.profit_test(COVER, x, 0.05, 0.08, 19_000, apart, 0.04) for x in (apart, DEPENDENT)
    )
    assert (right.npv, wrong.npv) == pytest.approx((44_842.76, 32_703.53), abs=0.005)
    assert (right.irr, wrong.irr, wrong.margin) == pytest.approx(
        (0.94495, 0.86217, 0.143131), abs=5e-6
    )
    assert list(wrong.table["signature"][:3]) == pytest.approx(
        [-15_000, 16_600.27, 15_922.16], abs=0.005
    )
    ax = lc.plot.profit_signature({"as priced": right, "dependent": wrong})
    assert ax.lines[-1].get_ydata()[1] == wrong.table["signature"][1]


def test_an_endowment_with_lapses_worked_by_hand():
    q, lapse, premium = np.array([0.1, 0.2]), 0.25, 520
    life = lc.JointModel([lc.LifeTable([*q, 1], 60)]).at(60)
    costs = lc.Expenses(initial=30, per_policy=5, per_claim=10)
    policy = lc.endowment("joint", 2, 1000, expenses=costs, lapse=lapse, surrender=300)
    test = lc.profit_test(policy, life, 0.06, 0.1, premium, reserve_interest=0.0)
    held = 1010 + 5 - premium
    first = (premium - 5) * 1.06 - 0.1 * 1010 - 0.9 * (lapse * 300 + (1 - lapse) * held)
    second = 0.9 * (1 - lapse) * ((held + premium - 5) * 1.06 - 1010)
    assert list(test.table["signature"]) == pytest.approx([-30, first, second])
    assert test.margin == pytest.approx(test.npv / (premium * (1 + 0.9 * 0.75 / 1.1)))
    assert -30 + first / (1 + test.irr) + second / (1 + test.irr) ** 2 == pytest.approx(0, abs=1e-9)
    table = test.table
    income = table["premiums"] + table["interest"] - table["expenses"] - table["benefits"]
    assert list(income - table["increase_in_reserve"]) == pytest.approx(list(table["signature"]))


@pytest.mark.parametrize(
    "lives", [DEPENDENT, WIDOWED.at(80.3, 77), couple(lc.Frank(2), mortality=GOMPERTZ)]
)
@pytest.mark.parametrize(
    "policy",
    [
        lc.endowment(
            "joint",
            12,
            frequency=12,
            expenses=lc.Expenses(0, 0.002, 0.05, 0.01),
            lapse=0.04,
            surrender=0.05,
        ),
        lc.whole_life("last", premium_term=1, frequency="continuous"),
        lc.joint_and_survivor(0.6, defer=2.5, certain=6, growth=0.02, frequency=4, due=False),
        lc.Policy(
            [
                lc.Insurance("last", term=9, defer=0.5),
                lc.SurvivorPension(5),
                lc.PremiumRefund("joint", 4),
            ],
            lc.Annuity("joint", term=1),
        ),
    ],
    ids=["lapses", "continuous", "guarantee", "refund"],
)
def test_on_its_own_basis_a_policy_makes_nothing_in_any_year(policy, lives):
    curve = lc.Interest.from_yearly_rates([0.02, 0.06, 0.04])
    table = lc.profit_test(policy, lives, curve, 0.1).table
    assert table["reserve"].max() > 0.1 and not table["signature"].any()


def test_a_floor_only_moves_profit_between_years():
    test = lc.profit_test(COVER, DEPENDENT, 0.05, 0.05)
    assert test.npv == pytest.approx(0, abs=1e-6) and test.irr == pytest.approx(0.05)
    assert test.table["signature"][0] == -15_000 and (test.table["reserve"] >= 0).all()
    assert not test.table["signature"][5:].any()


def test_an_irr_that_does_not_exist_or_is_not_unique_is_said_to_be_so():
    none = lc.profit_test(lc.term_life("joint", 5, 1000), DEPENDENT, 0.05, 0.1, premium=100)
    heavy = lc.JointModel([lc.LifeTable([0, 0.9, 1])]).at(0)
    light = lc.JointModel([lc.LifeTable([0, 0.01, 1])]).at(0)
    policy = lc.term_life("joint", 2, 420, expenses=lc.Expenses(initial=100))
    two = lc.profit_test(policy, heavy, 0.0, 0.1, 244, light)
    assert two.rates_of_return == pytest.approx(np.sort(np.roots([-100, 244, -134])) - 1)
    for test, said in [(none, "does not exist"), (two, "is not unique")]:
        with pytest.warns(lc.ModelWarning, match=said):
            assert np.isnan(test.irr) and said in repr(test)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"earned": [0.04, 0.05]}, "from_yearly_rates"),
        ({"lives": couple(ages=([60, 61], 57))}, "one policy"),
        ({"reserve_lives": lc.JointModel(TMI[:1]).at(60)}, "must be 2 lives"),
        ({"reserve_lives": couple(mortality=[x.to_table(0, 85) for x in TMI])}, "make impossible"),
        ({"policy": lc.Annuity("last")}, "lc.Policy"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.profit_test(
            **{"policy": COVER, "lives": DEPENDENT, "earned": 0.05, "discount": 0.08} | given
        )


def test_the_reserve_when_only_a_status_is_known_is_facklers():
    policy, years = lc.whole_life("last"), np.arange(31)
    found = lc.reserve(policy, DEPENDENT, 0.04, years, alive="last")
    assert found[15] == pytest.approx(0.30115894, abs=1e-8)
    p, premium, held = DEPENDENT.survival(years, "last"), lc.premium(policy, DEPENDENT, 0.04), 0
    for t in years[1:]:
        q = 1 - p[t] / p[t - 1]
        held = ((held + premium) * 1.04 - q) / (1 - q)
        assert found[t] == pytest.approx(held, abs=1e-12)
    assert lc.reserve_table(policy, DEPENDENT, 0.04, alive=lc.LAST)["level"][15] == pytest.approx(
        found[15]
    )
    widow = lc.reserve(policy, DEPENDENT, 0.04, 9, died_at=(3, None))
    assert lc.reserve(policy, DEPENDENT, 0.04, 9, "last", died_at=(3, None)) == widow
    with pytest.raises(lc.InputError, match='retrospective formula.*alive="last"'):
        lc.reserve(policy, DEPENDENT, 0.04, 5, method="Fackler")
    with pytest.raises(lc.InputError, match="cannot hold"):
        lc.reserve(policy, DEPENDENT, 0.04, 9, "joint", died_at=(3, None))


@pytest.mark.parametrize("model", [DEPENDENT.model, WIDOWED], ids=["copula", "bereavement"])
@pytest.mark.parametrize(
    "cover",
    [lc.Insurance("joint", frequency=4), lc.Insurance(lc.alive(1), first=0), lc.SurvivorPension(8)],
    ids=repr,
)
def test_a_status_is_the_mean_of_its_states(cover, model):
    policy, t = lc.Policy(cover, lc.Annuity("joint", term=20)), 6.1
    lives = model.at(np.linspace(70, 80, 64 if getattr(cover, "first", None) is None else 1), 72)
    states = {
        (True, True): "joint",
        (False, True): "reversionary",
        (True, False): lc.alive(0) & ~lc.alive(1),
    }
    each = [
        lives.survival(t, x) * lc.reserve(policy, lives, 0.05, t, flags)
        for flags, x in states.items()
    ]
    expected = sum(each) / lives.survival(t, "last")
    assert lc.reserve(policy, lives, 0.05, t, "last") == pytest.approx(expected, abs=1e-6)


def test_unknown_in_a_book_is_given_that_the_policy_is_in_force():
    rows = [
        ("last", "unknown", "Unknown", "last"),
        ("last", "yes", "unknown", lc.alive(0)),
        ("last", "unknown", "no", (True, False)),
        ("joint", "unknown", "tidak diketahui", None),
    ]
    book = pd.DataFrame([x[:3] for x in rows], columns=["status", "alive_1", "alive_2"])
    book = book.assign(age_1=60, age_2=57, duration=15)
    expected = [lc.reserve(lc.whole_life(x[0]), DEPENDENT, 0.04, 15, x[3]) for x in rows]
    assert list(lc.value_portfolio(book, DEPENDENT.model, 0.04)["reserve"]) == pytest.approx(
        expected
    )
    for cells, cause in [
        ({"died_at_1": 3}, "has a date of death"),
        ({"product": "pension", "duration": 0}, "married"),
    ]:
        with pytest.raises(lc.InputError, match=cause):
            lc.value_portfolio(book[:1].assign(**cells), DEPENDENT.model, 0.04)


@pytest.mark.parametrize("tables", [TMI, GOMPERTZ])
def test_the_commutation_columns_of_a_status(tables):
    lives = couple(lc.Frank(3), mortality=tables)
    table = lives.commutation(lc.Interest(0.05), "last")
    assert list(table) == [*"pDNSCMR"] and table["D"][0] == 100_000
    assert table["p"][20] == lives.survival(20, "last")
    benefits = {
        "N": lc.Annuity("last"),
        "M": lc.Insurance("last"),
        "R": lc.Insurance("last", increase=1),
    }
    for column, benefit in benefits.items():
        assert table[column][0] / 100_000 == pytest.approx(lc.present_value(benefit, lives, 0.05))
    own, single = TMI[0].commutation(0.05).loc[60:], lc.JointModel(TMI[:1]).at(60).commutation(0.05)
    assert single[own.columns].to_numpy() == pytest.approx(own.to_numpy() * 1e5 / own["D"][60])
    with pytest.raises(lc.InputError, match="fails once"):
        lives.commutation(0.05, "reversionary")


def test_benefits_alone_are_bought_by_one_premium():
    annuity, model = lc.Annuity("last"), DEPENDENT.model
    value = lc.present_value(annuity, DEPENDENT, 0.05)
    assert lc.compare(annuity, DEPENDENT, [model], 0.05)["premium"][1] == pytest.approx(value)
    assert lc.sensitivities([annuity], DEPENDENT, 0.05)["value"][0] == pytest.approx(value)
    other = lc.JointModel(GOMPERTZ)
    ax = lc.plot.change_heatmap(annuity, model, [60, 70], [57], 0.05, baseline=other)
    change = 100 * (value / lc.present_value(annuity, other.at(60, 57), 0.05) - 1)
    assert ax.collections[0].get_array().ravel()[0] == pytest.approx(change)
    fit = lc.fit_couples(lc.sample_couples())
    found = fit.premium_interval(annuity, (65, 62), 0.05)
    assert found.estimate == pytest.approx(lc.present_value(annuity, fit.model.at(65, 62), 0.05))


def test_a_thesis_on_the_command_line(run, tmp_path):
    for sex in ("male", "female"):
        run(f"tables --show tmi-2019-{sex} --law gompertz --ages 30:65 -o {sex}.json")
    laws = [lc.fit_law(x, "gompertz", (30, 65), "log-least-squares").model for x in TMI]
    words = "--ages 35 32 --table male.json --table female.json --copula fgm:0.5 --copula frank:2"
    premium = lc.premium(lc.whole_life("last"), couple(lc.FGM(0.5), (35, 32), mortality=laws), 0.05)
    assert f"{premium:.7g}" in run(f"compare {words} --status last")
    methods = " ".join(f"--method {x}" for x in ("level", "illinois", "canadian"))
    shown = run(f"reserves {words} --status last --alive last {methods} -o r.xlsx --plot r.png")
    assert "without knowing who is alive" in shown
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["reserves", "premiums", "basis"]
    assert book["premiums"]["C5"].value == pytest.approx(premium)
    assert "--alive last" in run(f"reserves {words} --method fackler", status=2)
    lc.save(lc.Frank(2), tmp_path / "frank.json")
    assert "not one life's mortality" in run("compare --ages 35 --table frank.json", status=2)


def test_the_legend_of_many_reserves_stands_beside_them():
    methods = ["level", "illinois", "canadian", "new-jersey"]
    table = lc.reserve_table(lc.endowment("joint", 25), couple(ages=(35, 32)), 0.05, methods)
    ax = lc.plot.reserve_table(pd.concat({"one": table, "other": table / 2}, axis=1))
    ax.figure.canvas.draw()
    assert len(ax.lines) == 8 and len(ax.get_legend().get_texts()) == 6
    assert ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1
