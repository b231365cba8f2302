"""Widowhood, improvement and books with dates, on the command line."""

import json
from pathlib import Path

import pandas as pd
import pytest
import recorded
from common import TMI

import lifecopula as lc

BOOK = (
    "Policy No,Sex,DOB,Spouse DOB,issue_date,product,Annual pension,Branch\n"
    "001,M,15/03/1950,02/11/1953,01/04/2015,joint-and-survivor,1000,Bogor\n"
    "002,F,28/02/1955,,29/02/2020,annuity,2000,Depok\n"
)


def premiums(output):
    return [row["premium"] for row in json.loads(output)]


def test_compare_takes_a_shock_bereavement_and_copulas_made_from_others(run):
    line = "compare --ages 65 62 --status last --format json "
    found = run(line + "--shock 0.001 --bereavement 6,1.3 --bereavement 7,2 --until 0.25")
    model = lc.JointModel(TMI, shock=0.001, bereavement=lc.Bereavement([[6, 1.3], [7, 2]], [0.25]))
    lives, policy = model.at(65, 62), lc.whole_life(lc.LAST)
    expected = [lc.premium(policy, one, 0.05) for one in (lives.independent(), lives)]
    assert premiums(found) == pytest.approx(expected)
    found = run(line + "--copula 'rotated(clayton(2), 180)' --copula student-t:0.4,5")
    copulas = [lc.Rotated(lc.Clayton(2), 180), lc.StudentT(0.4, 5)]
    expected = [lc.premium(policy, lc.JointModel(TMI, c).at(65, 62), 0.05) for c in copulas]
    assert premiums(found)[1:] == pytest.approx(expected)


def test_compare_improves_and_joins_tables(run):
    tables = "--table '3123:Employee+3123:Healthy Annuitant@62' --scale 3135 --base-year 2014"
    pension = "--product annuity --defer 17 --frequency monthly --interest 6% --format json"
    found = run(f"compare --ages 45 {tables} --issue-year 2014 {pension}")
    assert premiums(found) == pytest.approx([4.474795], abs=1e-6)
    assert "--issue-year" in run(f"compare --ages 45 {tables}", status=2)


def test_fit_says_when_the_data_reject_it_and_widowhood_then_wins(run):
    model = lc.ready_model("canada-widowhood-gompertz")
    lc.simulate_couples(model, 3000, rng=1).to_csv("couples.csv", index=False)
    assert "--widowhood" in run("fit couples.csv --copula frank")
    output = run("fit couples.csv --copula frank --widowhood -o f.json --plot f.png --figure check")
    assert "reject" not in output.split("Best:")[1]
    assert lc.load("f.json").model.shock == pytest.approx(model.shock, rel=0.5)
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_two_outputs_cannot_be_one_file(run):
    lc.sample_couples().to_csv("couples.csv", index=False)
    assert "x.png" in run("fit couples.csv -o x.png --plot x.png", status=2)
    assert not Path("x.png").exists()


def test_a_book_with_dates_goes_to_a_workbook_cash_flows_and_a_figure(run, file):
    book, curve = file(BOOK, "book.csv"), "maturity,rate\n1,2%\n30,4.5%\n"
    file(curve, "curve.csv")
    output = run(
        "portfolio book.csv --valuation-date 2026-07-01 --valuation-interest curve.csv "
        "--model canada-frank-gompertz --model canada-widowhood-gompertz "
        "-o out.xlsx --cashflows flows.csv --plot flows.png"
    )
    assert all(words in output for words in ("Annual pension", "Branch", "frequency"))
    name = "canada-widowhood-gompertz"
    expected = lc.value_portfolio(
        lc.read_portfolio(book),
        lc.ready_model(name),
        0.05,
        valuation_date="2026-07-01",
        valuation_interest=lc.Interest.from_spot_rates([0.02, 0.045], [1, 30], "spot"),
        defaults={"reduces_on": "first-death", "survivor_share": 2 / 3},
    )["reserve"]
    assert pd.read_excel("out.xlsx")[f"reserve[{name}]"].tolist() == pytest.approx([*expected])
    flows = pd.read_csv("flows.csv")
    assert flows[f"present_value[{name}]"].sum() == pytest.approx(expected.sum())
    assert Path("flows.png").read_bytes().startswith(b"\x89PNG")


def test_columns_are_mapped_and_dismissed(run, file):
    file("Hij,Zij,Jaren,Score\n60,57,20,3\n", "book.csv")
    assert "--columns" in run("portfolio book.csv", status=2)
    mapping = "--columns Hij=age_1 --columns Zij=age_2 --columns Jaren=term --columns Score="
    expected = lc.premium(lc.term_life(lc.JOINT, 20), lc.JointModel(TMI).at(60, 57), 0.05)
    assert premiums(run(f"portfolio book.csv {mapping} --format json")) == pytest.approx([expected])


def test_fit_shows_a_price_under_both_readings_and_saves_the_one_asked_for(run, tmp_path):
    data = recorded.study(2500, 1, 10, unreported=(0, 0.5), factors=[[3, 1.3], [2.5, 1.5]])
    data.to_csv(tmp_path / "annuities.csv", index=False)
    command = "fit annuities.csv --widowhood --copula independence"
    printed = run(f"{command} --unreported 2 --output fit.json --plot check.png")
    fit = lc.load(tmp_path / "fit.json")
    annuity = lc.present_value(lc.Annuity("reversionary"), fit.model.at(65, 62), 0.05)
    assert fit.params["unreported_2"] == pytest.approx(0.5, abs=0.1)
    assert f"some unreported  bereavement  {fit.aic:.2f}  {annuity:.6f}" in printed
    assert "\nas recorded " in printed and (tmp_path / "check.png").exists()
