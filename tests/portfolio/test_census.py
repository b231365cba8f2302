"""The product pension in a book, against the reference values and against direct sums."""

from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from common import FEMALE, MALE, TMI
from pensions import liability

import lifecopula as lc

TODAY = "2025-12-31"
MODEL, FRANK = lc.JointModel(TMI), lc.JointModel(TMI, lc.Frank(3))
RULES = {"product": "pension", "frequency": "monthly"}
REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference/pensions.csv", comment="#")
CENSUS = REFERENCE.drop(columns=["case", "independence", "frank_3"])
COUPLE = {"sex_1": "M", "age_1": 70, "age_2": 67, "survivor_share": 0.5}


def value(row, model=MODEL, defaults=None, **options):
    book = pd.DataFrame([row])
    valued = lc.value_portfolio(book, model, 0.05, defaults=RULES | (defaults or {}), **options)
    return valued["reserve"].item()


def annuity(mortality, age):
    return lc.present_value(
        lc.Annuity(lc.JOINT, frequency=12), lc.JointModel([mortality]).at(age), 0.05
    )


@pytest.mark.parametrize("tables", [TMI, TMI[::-1]], ids=["man first", "woman first"])
def test_the_reference_values(tables):
    models = {"independence": lc.JointModel(tables), "frank_3": lc.Frank(3)}
    valued = lc.value_portfolio(CENSUS, models, 0.05, defaults=RULES)
    for name in models:
        assert valued[f"reserve[{name}]"].to_numpy() == pytest.approx(REFERENCE[name], abs=0.006)
        assert valued[f"present_value[{name}]"].equals(valued[f"reserve[{name}]"])
        assert not valued[f"premium[{name}]"].any()


def test_a_random_census_against_direct_sums():
    random, n = np.random.default_rng(20), 60
    book = pd.DataFrame(
        {
            "sex_1": random.choice(["M", "F"], n),
            "age_1": random.uniform(45, 95, n),
            "age_2": np.where(random.random(n) < 0.5, random.uniform(45, 95, n), np.nan),
            "survivor_share": random.random(n),
            "married": random.choice([0, 0.35, 1], n),
            "age_gap": random.uniform(-5, 8, n),
            "retirement_age": random.choice([60, 65], n),
            "growth": random.choice([0, 0.03], n),
            "revaluation": 0.02,
            "certain": random.choice([0, 5], n),
            "due": random.choice([True, False], n),
            "count": random.integers(1, 4, n),
        }
    )
    expected = []
    for row in book.itertuples():
        terms = {x: getattr(row, x) for x in ("growth", "revaluation", "certain", "due")}
        terms["defer"], member = max(row.retirement_age - row.age_1, 0), (row.sex_1, row.age_1)
        terms["certain"] = max(row.certain - max(row.age_1 - row.retirement_age, 0), 0)
        assumed = row.age_1 - row.age_gap * (1 if row.sex_1 == "M" else -1)
        spouse = ("FM"[row.sex_1 == "F"], assumed if np.isnan(row.age_2) else row.age_2)
        couple = liability(member, spouse, row.survivor_share, 3, **terms)
        expected.append(
            row.count * (row.married * couple + (1 - row.married) * liability(member, **terms))
        )
    assert lc.value_portfolio(book, FRANK, 0.05, defaults=RULES)["reserve"].to_numpy() == (
        pytest.approx(expected, rel=1e-9)
    )
    flows = lc.project_portfolio(book, FRANK, 0.05, defaults=RULES)
    assert flows["present_value"].sum() == pytest.approx(sum(expected), rel=1e-9)
    assert not flows["premiums"].any()
    totals = lc.portfolio_totals(dd.from_pandas(book, npartitions=3), FRANK, 0.05, defaults=RULES)
    assert totals["reserve"].item() == pytest.approx(sum(expected), rel=1e-9)


@pytest.mark.parametrize("start", [{}, *({"Issue date": x} for x in (None, TODAY, "2015-04-01"))])
def test_the_start_date_does_not_matter(start):
    row = {"Sex": "M", "DOB": "1955-03-15", "Spouse's DOB": "1958-06-30", "Annual pension": 24_000}
    rules = {"survivor_share": "1/2"}
    assert value(row | start, defaults=rules, valuation_date=TODAY) == pytest.approx(
        282_642, abs=0.5
    )


@pytest.mark.parametrize(
    ("cell", "married"),
    [("yes", 1), (False, 0), ("80%", 0.8), ("0,8", 0.8), ("Kawin", 1), ("single", 0), (None, 0)],
)
def test_ways_to_write_married(cell, married):
    row = {"sex_1": "M", "age_1": 70, "survivor_share": 0.5, "married": cell, "age_gap": 3}
    couple, alone = liability(("M", 70), ("F", 67)), liability(("M", 70))
    assert value(row) == pytest.approx(married * couple + (1 - married) * alone)


def test_the_proportion_married_is_only_for_members_whose_spouse_is_unknown():
    assumed = {"married": 0.8, "age_gap": 3, "survivor_share": 0.5}
    couple, alone = liability(("M", 70), ("F", 67)), liability(("M", 70))
    assert value({"Age": 70}, defaults=assumed) == pytest.approx(0.8 * couple + 0.2 * alone)
    assert value(COUPLE, defaults=assumed) == pytest.approx(couple)
    assert value({"age_1": 70, "alive_2": "no"}, defaults=assumed) == pytest.approx(alone)
    widow = {"age_1": 55, "sex_1": "F", "widowed": "yes"}
    assert value(widow, defaults=assumed | {"retirement_age": 65}) == pytest.approx(
        liability(("F", 55))
    )


ASSUMED = {"married": 0.8, "age_gap": 3, "survivor_share": 0.5}


@pytest.mark.parametrize(
    ("header", "single", "married"),
    [
        ("Marital status", "Single", "Married"),
        ("MARITAL_STATUS", "D", "M"),
        ("Status perkawinan", "Belum kawin", "Kawin"),
        ("Status Pernikahan", "Cerai hidup", "Menikah"),
        ("Status kawin", "TK/0", "K/2"),
    ],
)
def test_a_marital_status_comes_before_the_proportion_married(header, single, married):
    row = {"Sex": "M", "Age": 70, "Spouse DOB": None}
    assert value(row | {header: single}, defaults=ASSUMED) == pytest.approx(liability(("M", 70)))
    couple = liability(("M", 70), ("F", 67))
    assert value(row | {header: married}, defaults=ASSUMED) == pytest.approx(couple)


def test_a_member_whose_status_is_widowed_is_a_survivor():
    model = lc.JointModel(TMI, bereavement=lc.Bereavement(mortality=[MALE.scaled(1.5), FEMALE]))
    for status in ("Widowed", "Cerai mati"):
        found = value({"Sex": "M", "Age": 70, "Marital status": status}, model, ASSUMED)
        assert found == pytest.approx(annuity(MALE.scaled(1.5), 70))


@pytest.mark.parametrize("defaults", [ASSUMED, {"age_2": 70, "survivor_share": 0.5}, {}])
def test_no_default_invents_a_widow(defaults):
    row = {"sex_1": "M", "birth_date_1": "1930-05-01", "death_date_1": "2005-02-01"}
    with pytest.warns(lc.ModelWarning, match="taken to have left no spouse"):
        assert value(row, defaults=defaults, valuation_date=TODAY) == 0


@pytest.mark.parametrize("is_alive", [True, False])
def test_a_spouse_who_is_said_to_be_alive_is_certain(is_alive):
    row = {"sex_1": "M", "age_1": 70, "alive_1": is_alive, "alive_2": "yes"}
    expected = liability(("M", 70), ("F", 67)) if is_alive else liability(("F", 67)) / 2
    assert value(row, defaults=ASSUMED) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bereavement", "widows", "widowers"),
    [
        (None, FEMALE, MALE),
        (
            lc.Bereavement(mortality=[MALE.scaled(1.5), FEMALE.scaled(1.2)]),
            FEMALE.scaled(1.2),
            MALE.scaled(1.5),
        ),
    ],
)
def test_survivors_take_the_survivors_table(bereavement, widows, widowers):
    model = lc.JointModel(TMI, lc.Frank(3), bereavement=bereavement)
    assert value({"sex_1": "F", "age_1": 67, "widowed": True}, model) == pytest.approx(
        annuity(widows, 67)
    )
    for death in (
        {"alive_1": False},
        {"death_date_1": "2019-05-01"},
        {"alive_1": 0, "age_1": None},
    ):
        found = value(COUPLE | death, model, valuation_date=TODAY)
        assert found == pytest.approx(annuity(widows, 67) / 2)
    assert value(COUPLE | {"sex_1": "F", "alive_1": 0}, model) == pytest.approx(
        annuity(widowers, 67) / 2
    )
    assert value(COUPLE | {"alive_2": 0}, model) == pytest.approx(annuity(widowers, 70))


def test_a_guarantee_outlives_a_member_with_no_spouse():
    row = {"sex_1": "M", "age_1": 70, "alive_1": "no", "married": "no"}
    certain = sum(1.05 ** (-k / 12) for k in range(36)) / 12
    assert value(row | {"certain": 3}) == pytest.approx(certain)
    totals = lc.portfolio_totals(pd.DataFrame([row]), MODEL, 0.05, defaults=RULES)
    assert totals[["reserve", "ended"]].to_numpy().tolist() == [[0, 1]]


def test_when_the_pension_starts():
    row, options = COUPLE | {"age_1": 60}, {"valuation_date": TODAY}
    deferred, paid = (liability(("M", 60), ("F", 67), defer=years) for years in (5, 0))
    for start in (
        {"defer": 5},
        {"NRA": 65},
        {"retirement_date": "2030-12-31", "retirement_age": 65},
    ):
        assert value(row | start, **options) == pytest.approx(deferred)
    early = {"retirement_date": "2024-01-01", "retirement_age": 65}
    assert value(row | early, **options) == pytest.approx(paid)


@pytest.mark.parametrize(
    "model",
    [
        lc.JointModel(TMI, lc.Gumbel(1.5), on="survival", anchor="birth"),
        lc.JointModel(
            TMI,
            lc.Frank(2),
            shock=0.002,
            bereavement=lc.Bereavement([[2, 1.2], [3, 1.1]], until=[1]),
        ),
        lc.JointModel([x.improved(lc.ImprovementScale([0.015]), 2012) for x in TMI], lc.Clayton(1)),
    ],
)
def test_a_row_is_the_benefit_under_every_model_and_on_todays_curve(model):
    curve = lc.Interest.from_spot_rates([0.02, 0.03, 0.04], [1, 5, 20], "spot")
    terms = {"growth": 0.02, "revaluation": 0.01, "certain": 5}
    lives = model.at(60, 67, year=2025)
    expected = lc.present_value(lc.pension(1, 0.5, 5, 12, **terms), lives, curve)
    row = COUPLE | terms | {"age_1": 60, "retirement_age": 65}
    found = value(row, model, valuation_date=TODAY, valuation_interest=curve)
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_yearly_expense_is_part_of_the_liability():
    row = {"sex_1": "F", "age_1": 70, "amount": 100, "per_policy": 2}
    expected = 100 * liability(("F", 70)) + 2 * liability(("F", 70), frequency=1)
    assert value(row) == pytest.approx(expected)


def test_pensions_beside_other_products_keep_their_own_times():
    book = pd.DataFrame(
        {
            "product": ["pension", "whole-life"],
            "current_age_1": 70,
            "current_age_2": 67,
            "duration": 10,
        }
    )
    valued = lc.value_portfolio(book, FRANK, 0.05, defaults={"survivor_share": 0.5})
    policy = lc.reserve(lc.whole_life(lc.JOINT), FRANK.at(60, 57), 0.05, 10)
    pension = liability(("M", 70), ("F", 67), theta=3, frequency=1)
    assert list(valued["reserve"]) == pytest.approx([pension, policy])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"survivor_share": None}, "needs a survivor_share"),
        ({"age_2": None, "married": 0.8}, "give age_2, a date of birth, or an age_gap"),
        ({"married": 80}, "a probability such as 0.8"),
        ({"widowed": "yes"}, "has a living spouse"),
        ({"widowed": "yes", "age_2": None, "sex_1": None}, "needs the sex"),
        ({"age_2": None, "alive_1": "no", "sex_2": "F"}, "spouse has no age"),
        ({"age_2": None, "married": 1, "age_gap": 2, "sex_2": "M"}, "the other sex"),
        ({"reduces_on": "first-death"}, "takes no reduces_on"),
        ({"contract_premium": 5}, "nobody pays a premium"),
        ({"defer": 3, "retirement_age": 80}, "disagree"),
        ({"issue_date": "2030-01-01"}, "'retirement_date'"),
        ({"birth_date_1": "1960-01-01"}, "age_1 is 70 in a row where birth_date_1 gives 66.00"),
        ({"alive_1": "yes", "death_date_1": "2020-01-01"}, "alive, but has a date of death"),
    ],
)
def test_bad_rows(changes, message):
    with pytest.raises(lc.InputError, match=message):
        value(COUPLE | changes, valuation_date=TODAY)


@pytest.mark.parametrize(
    ("changes", "message", "remedy"),
    [
        ({"age_1": 35}, "already in payment", {"retirement_age": 65}),
        ({"age_2": None, "age_gap": 3}, "no effect without married", {"married": 0.8}),
        ({"age_2": None, "alive_1": 0}, "left no spouse", {"married": "no"}),
        ({"age_2": None, "sex_2": "F"}, "are left out", {"married": 1, "age_gap": 3}),
        ({"lapse": 0.05}, "does not use lapse", {"lapse": None}),
        (
            {"duration": 8, "age_2": None},
            "duration is not added",
            {"age_1": None, "current_age_1": 78},
        ),
    ],
)
def test_warnings_and_their_remedies(changes, message, remedy):
    with pytest.warns(lc.ModelWarning, match=message):
        value(COUPLE | changes)
    assert value(COUPLE | changes | remedy) >= 0


def test_a_census_column_under_another_product_draws_a_warning():
    with pytest.warns(lc.ModelWarning, match="'married' is used only for the product pension"):
        value({"age_1": 70, "age_2": 67, "product": "term", "term": 5, "married": "M"})


def test_an_assumed_spouse_is_of_the_other_sex_than_the_members_table():
    row = {"age_1": 70, "table_1": "tmi-2019-female", "married": 1, "age_gap": 3}
    assert value(row | {"survivor_share": 0.5}) == pytest.approx(liability(("F", 70), ("M", 73)))


def test_a_spouse_aged_0_is_no_spouse_only_if_the_user_says_so():
    with pytest.raises(lc.InputError, match="codes={'age_2': {'0': ''}}"):
        value(COUPLE | {"age_2": 0})
    assert value(COUPLE | {"age_2": 0}, codes={"age_2": {"0": ""}}) == pytest.approx(
        liability(("M", 70))
    )
