"""Books as an office holds them: sexes, single lives, dates, counts, and their projection."""

import io

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from common import FEMALE, MALE, REVERSION, TMI, couple, single

import lifecopula as lc

MODEL, TODAY = lc.JointModel(TMI, lc.Clayton(2)), {"valuation_date": "2026-07-01"}
IMPROVING = [table.improved(lc.ImprovementScale([0.015] * 112), 2019) for table in TMI]
MODELS = {
    "frank": lc.JointModel(IMPROVING, lc.Frank(3), anchor="birth"),
    "widowhood": lc.JointModel(IMPROVING, shock=0.001, bereavement=lc.Bereavement([[1.3], [2]])),
}
ROWS = """\
product,status,sex_1,birth_date_1,birth_date_2,issue_date,death_date_1,term,frequency,count
joint-and-survivor,,M,1950-03-15,1953-11-02,2015-04-01,,,12,1
joint-and-survivor,,F,1948-01-31,1945-05-20,2010-02-28,2024-12-24,,12,2
annuity,,F,1955-02-28,,2020-02-29,,,4,1
term,joint,M,1980-06-30,1982-07-01,2019-07-01,,20,12,3
term,joint,M,1960-06-30,1962-07-01,2001-07-01,,20,1,1
whole-life,last,M,1960-01-01,1961-01-01,2005-10-10,2020-01-01,,continuous,1
endowment,joint,F,1990-09-09,1988-08-08,2026-07-01,,10,1,1
"""
BOOK = pd.read_csv(io.StringIO(ROWS)).assign(amount=1000, per_policy=5, initial=20)


def value(model=MODEL, **columns):
    return lc.value_portfolio(pd.DataFrame(columns, index=[0]), model, 0.05).iloc[0]


def test_each_life_takes_the_mortality_of_its_sex():
    pension = {"age_1": 65, "age_2": 62, "product": "annuity", "status": "reversionary"}
    assert value(**pension, sex_1="M").present_value == pytest.approx(1.86, abs=0.005)
    assert value(**pension, sex_1="F").present_value == pytest.approx(0.87, abs=0.005)
    women = couple(lc.Clayton(2), (65, 62), mortality=[FEMALE, FEMALE])
    expected = lc.present_value(lc.Annuity(REVERSION), women, 0.05)
    assert value(**pension, sex_1="female", sex_2="F").present_value == pytest.approx(expected)


@pytest.mark.parametrize("sexes", [("female", "male"), ("F", "M"), ("wanita", "pria")])
def test_sexes_says_whose_table_is_whose(sexes):
    unnamed = [lc.LifeTable(FEMALE.q), lc.LifeTable(MALE.q)]
    book = pd.DataFrame({"age_1": 65, "age_2": [np.nan, np.nan, 62], "sex_1": ["F", "M", "M"]})
    found = lc.value_portfolio(book, lc.JointModel(unnamed), 0.05, sexes=sexes)["premium"]
    lives = [single(FEMALE, 65), single(MALE, 65), couple(ages=(65, 62))]
    assert list(found) == pytest.approx([lc.premium(lc.whole_life(), x, 0.05) for x in lives])
    with pytest.warns(lc.ModelWarning, match='sexes=."female", "male"'):
        unsaid = lc.value_portfolio(book, lc.JointModel(unnamed), 0.05)["premium"]
    assert list(unsaid[:2]) == pytest.approx([found[1], found[0]])


@pytest.mark.parametrize(
    ("sexes", "message"), [(["male"], "each of the model's 2"), (["M", "X"], "male or female")]
)
def test_sexes_is_checked(sexes, message):
    with pytest.raises(lc.InputError, match=message):
        lc.value_portfolio(BOOK, MODEL, 0.05, sexes=sexes, **TODAY)


def test_sexes_on_the_command_line(run, file):
    file("age_1,sex_1\n65,F\n", "book.csv")
    tables = "--table tmi-2019-male --table tmi-2019-female"
    printed = run(f"portfolio book.csv {tables} --sexes female,male --format csv")
    expected = lc.premium(lc.whole_life(), single(MALE, 65), 0.05)
    assert pd.read_csv(io.StringIO(printed))["premium"][0] == pytest.approx(expected)


def test_a_wife_first_also_turns_the_dependence_round():
    grief = lc.Bereavement([[1.2], [3]])
    model = lc.JointModel(TMI, lc.Khoudraji(lc.Gumbel(3), 0.3, 0.9), bereavement=grief)
    found = value(model, age_1=62, age_2=65, sex_1="F", product="annuity", status="reversionary")
    widower = lc.Annuity(lc.alive(0) & ~lc.alive(1))
    assert found.present_value == pytest.approx(lc.present_value(widower, model.at(65, 62), 0.05))


@pytest.mark.parametrize(("sex", "table"), [("M", MALE), ("F", FEMALE)])
def test_a_blank_second_age_is_a_single_life(sex, table):
    expected = lc.premium(lc.whole_life(), single(table, 50), 0.05)
    assert value(age_1=50, age_2=np.nan, sex_1=sex).premium == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ages", "expected"),
    [("exact", (60 + 274 / 366, 57)), ("last", (60, 57)), ("nearest", (61, 57))],
)
def test_ages_and_durations_run_by_the_calendar(ages, expected):
    dates = {"birth_date_1": "1955-10-01", "birth_date_2": "1959-07-01", "issue_date": "2016-07-01"}
    book = pd.DataFrame([dates | {"death_date_1": "2020-07-01", "status": "last"}])
    valued = lc.value_portfolio(book, MODELS["frank"], 0.05, ages=ages, **TODAY)
    his, hers = MODELS["frank"].mortality
    lives = MODELS["frank"].replace(mortality=[his.cohort(1955), hers.cohort(1959)]).at(*expected)
    reserve = lc.reserve(lc.whole_life(lc.LAST), lives, 0.05, 10, died_at=(4, None))
    assert valued["reserve"][0] == pytest.approx(reserve, rel=1e-4 if ages == "exact" else 1e-12)


@pytest.mark.parametrize(
    ("column", "date"),
    [
        ("birth_date_1", "2016-01-01"),
        ("birth_date_2", "1953-02-30"),
        ("issue_date", "2027-01-01"),
        ("death_date_1", "2014-01-01"),
        ("death_date_1", "2026-07-02"),
    ],
)
def test_impossible_dates_are_bad_rows(column, date):
    book = BOOK.copy()
    book.loc[0, column] = date
    valued = lc.value_portfolio(book, MODEL, 0.05, errors="report", **TODAY)
    assert column in valued["error"][0]
    assert valued["reserve"].isna().tolist() == [True] + [False] * 6


def test_counts_multiply_and_ended_policies_are_counted():
    valued = lc.value_portfolio(BOOK, MODEL, 0.05, **TODAY)
    each = lc.value_portfolio(BOOK.drop(columns="count"), MODEL, 0.05, **TODAY)
    assert valued["reserve"].tolist() == pytest.approx((each["reserve"] * BOOK["count"]).tolist())
    assert valued["reserve"][4] == 0
    totals = lc.portfolio_totals(BOOK, MODEL, 0.05, **TODAY).iloc[0]
    assert (totals.policies, totals.ended) == (10, 1)


def test_contract_columns_are_the_arguments_of_those_names():
    terms = {"reduces_on": "member", "certain": 5, "growth": 0.02, "due": False}
    fees = {"initial": 0.3, "per_policy": 0.01, "per_premium": 0.04}
    policy = lc.joint_and_survivor(expenses=lc.Expenses(**fees), **terms)
    found = value(age_1=60, age_2=57, product="joint-and-survivor", **terms, **fees)
    assert found.premium == pytest.approx(lc.premium(policy, MODEL.at(60, 57), 0.05))
    policy = lc.mortgage_protection(lc.JOINT, 20, 1000, 0.07, lapse=0.03)
    found = value(age_1=60, age_2=57, term=20, amount=1000, loan_rate=0.07, lapse=0.03)
    assert found.premium == pytest.approx(lc.premium(policy, MODEL.at(60, 57), 0.05))


@pytest.mark.parametrize(
    "later", [None, lc.Interest.from_spot_rates([0.02, 0.04], [1, 20], "spot")]
)
def test_the_projection_sums_to_the_reserve(later):
    options = TODAY | {"valuation_interest": later}
    flows = lc.project_portfolio(BOOK, MODELS, 0.05, **options)
    totals = lc.portfolio_totals(BOOK, MODELS, 0.05, **options).set_index("model")
    for name in MODELS:
        assert flows[f"present_value[{name}]"].sum() == pytest.approx(totals["reserve"][name], 1e-8)


def test_a_projection_by_direct_sums():
    book = pd.DataFrame({"age_1": [55], "age_2": 52, "term": 8, "duration": 5, "amount": 1000})
    book = book.assign(contract_premium=12, per_policy=2, count=3)
    flows = lc.project_portfolio(book, lc.JointModel(TMI), 0.05)
    both = 3 * couple().survival(np.arange(4))
    assert flows["year"].tolist() == [1, 2, 3]
    assert flows["premiums"].tolist() == pytest.approx(12 * both[:3])
    assert flows["expenses"].tolist() == pytest.approx(2 * both[:3])
    assert flows["benefits"].tolist() == pytest.approx(-1000 * np.diff(both))


def test_dask_gives_the_same_and_names_a_bad_row_by_its_label():
    book = BOOK.copy()
    lazy = lc.value_portfolio(dd.from_pandas(book, npartitions=3), MODELS, 0.05, **TODAY)
    expected = lc.value_portfolio(book, MODELS, 0.05, **TODAY)
    assert lazy.compute()["reserve[frank]"].tolist() == expected["reserve[frank]"].tolist()
    flows = lc.project_portfolio(dd.from_pandas(book, npartitions=3), MODEL, 0.05, **TODAY)
    whole = lc.project_portfolio(book, MODEL, 0.05, **TODAY)
    assert flows.to_numpy() == pytest.approx(whole.to_numpy(), abs=1e-9)
    book.loc[6, "product"] = "unknown"
    with pytest.raises(lc.InputError, match="index 6"):
        lc.value_portfolio(dd.from_pandas(book, npartitions=3), MODEL, 0.05, **TODAY).compute()


def test_a_workbook_holds_the_totals_the_projection_and_the_basis(tmp_path):
    totals = lc.write_valuation(BOOK, MODELS, 0.05, tmp_path / "out.xlsx", **TODAY)
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None)
    assert {"totals", "projection", "basis", "tables", "scales"} < set(sheets)
    reserve = totals["reserve"][0]
    assert sheets["projection"]["present_value[frank]"].sum() == pytest.approx(reserve)
    assert next(iter(sheets.values()))["reserve[frank]"].sum() == pytest.approx(reserve)
    basis = str(list(openpyxl.load_workbook(tmp_path / "out.xlsx")["basis"].values))
    for words in ("tmi-2019-male", "Frank", "5%", "2026-07-01", lc.__version__, "birth_date_1"):
        assert words in basis


@pytest.mark.parametrize("header", ["Years covered", "Cover", "Jahresrente"])
def test_an_unused_column_that_may_matter_is_named(header):
    book = pd.DataFrame({"age_1": [60], "age_2": 57, header: 20})
    with pytest.warns(lc.ModelWarning, match=header):
        lc.value_portfolio(book, MODEL, 0.05)
    mapped = lc.value_portfolio(book, MODEL, 0.05, columns={header: "term"})
    assert mapped["premium"][0] == value(age_1=60, age_2=57, term=20).premium
    dismissed = lc.value_portfolio(book, MODEL, 0.05, columns={header: None})
    assert dismissed["premium"][0] == value(age_1=60, age_2=57).premium


def test_frames_share_the_vocabulary_of_files_and_ids_stay_quiet():
    usual = {"Term (yrs)": 20, "Sum Assured": 1000, "Policy No": 123, "Branch": "Bogor"}
    expected = value(age_1=60, age_2=57, term=20, amount=1000)
    assert value(age_1=60, age_2=57, **usual).premium == expected.premium


def test_the_advice_for_an_unused_date_works_when_followed():
    book = BOOK[:1].rename(columns={"issue_date": "Retired on"})
    with (
        pytest.warns(lc.ModelWarning, match="columns={'Retired on': 'issue_date'}"),
        pytest.warns(lc.ModelWarning, match="single premium is taken as still due"),
    ):
        lc.value_portfolio(book, MODEL, 0.05, **TODAY)


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"age_2": np.nan, "sex_2": "F"}, "one life"),
        ({"age_2": 57, "product": "annuity", "survivor_share": 0.5}, "joint-and-survivor"),
        ({"age_2": 57, "term_months": 120}, "into years"),
    ],
)
def test_cells_that_suggest_another_contract_are_named(columns, doubt):
    with pytest.warns(lc.ModelWarning, match=doubt):
        value(age_1=60, **columns)
