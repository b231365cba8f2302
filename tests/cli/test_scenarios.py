"""A basis file's own scenarios, `--mortality-multiple` and `--by`."""

import html
import json
import re

import pandas as pd
import pytest
from common import TMI

import lifecopula as lc
from lifecopula.cli import portfolio
from lifecopula.io.books import reader

FRANK = lc.JointModel(TMI, lc.Frank(3))
BOOK = pd.DataFrame(
    {
        "Branch": ["b", "a", "b"],
        "age_1": [45, 60, 50],
        "age_2": [42, 57, 50],
        "duration": [3, 8, 0],
        "amount": 1000,
        "count": [2, 0, 3],
    }
)
CENSUS = "age_1,age_2,amount\n70,67,1000\n50,48,2000\n"
SCHEME = """copula = ["independence", "frank:3", "clayton:1"]
defaults = ["product=pension", "survivor_share=50%", "growth=2%", "retirement_age=65"]
"""


def rows(run, line):
    table = pd.DataFrame(json.loads(run(f"{line} --basis b.toml --sensitivities --format json")))
    return table.set_index(["model", "scenario"])["value"]


def test_a_book_keeps_the_premiums_of_its_base(run, file):
    BOOK.to_csv("book.csv", index=False)
    file(
        'copula = "frank:3"\n[scenario.low]\ninterest = "4%"\n[scenario.heavy]\n'
        'mortality-multiple = 1.1\n[scenario.other]\ncopula = "clayton:2"\ninterest = "6%"',
        "b.toml",
    )
    found = rows(run, "portfolio book.csv")["Frank(theta=3)"]
    assert found["low"] == pytest.approx(found["interest -1%"], rel=1e-12)
    assert found["heavy"] == pytest.approx(found["mortality +10%"], rel=1e-12)
    expected = 0
    for row in BOOK.itertuples():
        policy, ages = lc.whole_life(amount=1000), (row.age_1, row.age_2)
        paid, lives = lc.premium(policy, FRANK.at(*ages), 0.05), FRANK.with_copula(lc.Clayton(2))
        expected += row.count * lc.reserve(
            policy, lives.at(*ages), 0.06, row.duration, premium=paid
        )
    assert found["other"] == pytest.approx(expected, rel=1e-10)


def test_a_scenario_replaces_only_the_defaults_that_it_names(run, file, monkeypatch):
    file(CENSUS, "census.csv")
    file(SCHEME + '[scenario."Higher, by 1%"]\ndefaults.growth = "3%"', "b.toml")
    opened = []
    monkeypatch.setattr(
        portfolio, "portfolio_chunks", lambda *x: opened.append(x) or reader.portfolio_chunks(*x)
    )
    found = rows(run, "portfolio census.csv")
    assert len(opened) == 1
    for copula in (lc.Frank(3), lc.Clayton(1)):
        benefits = lc.pension([1000, 2000], 0.5, defer=[0, 15], growth=0.03)
        lives = lc.JointModel(TMI, copula).at([70, 50], [67, 48])
        expected = lc.present_value(benefits, lives, 0.05).sum()
        assert found[repr(copula).replace(".0", ""), "Higher, by 1%"] == pytest.approx(expected)
    printed = run("portfolio census.csv --basis b.toml")
    assert "Higher, by 1%" in printed and "interest +1%" not in printed


def test_scenarios_of_a_quote(run, file):
    file(
        'ages = ["60:61", "57:58"]\ncopula = "frank:3"\nterm = 10\n'
        "[scenario.longer]\nterm = 20\nmortality-multiple = 0.8",
        "b.toml",
    )
    found = rows(run, "compare")["Frank(theta=3)"]
    lives = lc.JointModel([x.scaled(0.8) for x in TMI], lc.Frank(3)).at([60, 61], [57, 58])
    assert list(found["longer"]) == pytest.approx(
        lc.premium(lc.term_life("joint", 20), lives, 0.05)
    )
    assert list(found.index[5:9]) == ["mortality +10%", "longer", "base", "independence"]


def test_the_multiple_reaches_the_rows_own_tables(run, file):
    file("age_1,table_1,sex_1,amount\n60,tmi-2019-female,M,1000\n", "book.csv")
    (found,) = json.loads(run("portfolio book.csv --mortality-multiple 1.5 --format json"))
    life = lc.JointModel([TMI[1].scaled(1.5)]).at(60)
    assert found["premium"] == pytest.approx(lc.premium(lc.whole_life(amount=1000), life, 0.05))
    assert "give 0.9" in run("portfolio book.csv --mortality-multiple 90", 2)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("[scenario.x]", "'x' changes nothing"),
        ('[scenario.x]\ninterest = "5%"', "'x' changes nothing"),
        ("[scenario.x]\ninterest = 0.05", "'x' changes nothing"),
        ('[scenario.x]\ndefaults = ["growth=0.02"]', "'x' changes nothing"),
        ('[scenario.x]\ndefaults = ["amount=5"]', "only on the rows where 'amount' is blank"),
        ('[scenario.x]\nintrest = "4%"', "scenario 'x': unknown key.*'interest'"),
        ('[scenario.x]\nreport = "r.html"', "report is not an assumption"),
        ('[scenario.x]\nwhere = "a=b"', "where is not an assumption"),
        ('[scenario.base]\ninterest = "4%"', "taken by a built-in row"),
        ('[scenario]\ninterest = "4%"', "a table with a name"),
        ('[scenario.x]\ncopula = ["frank:1", "frank:2", "frank:4"]', "one for each"),
        ('[scenario.x]\ndefaults = ["survivor_share=7"]', "scenario 'x', row 2"),
    ],
)
def test_a_bad_scenario_is_refused_and_nothing_is_written(run, file, tmp_path, scenario, message):
    file(CENSUS, "census.csv")
    file(SCHEME + scenario, "b.toml")
    assert re.search(message, run("portfolio census.csv --basis b.toml -o v.csv", 2))
    assert not (tmp_path / "v.csv").exists()


def test_scenarios_are_saved_and_printed_with_their_files(run, file, tmp_path):
    file(CENSUS + "x,1,1\n", "census.csv")
    file("maturity,rate\n1,3%\n30,4%\n", "curve.csv")
    file(
        SCHEME + 'errors = "report"\n[scenario.\'a "b"\']\ninterest = "curve.csv"\n'
        'extrapolate = "spot"\ncopula = []',
        "b.toml",
    )
    first = rows(run, "portfolio census.csv --save-basis saved.toml --report r.html")
    page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert "<dt>curve.csv</dt>" in page
    assert '<dt>Scenario a "b"</dt><dd>interest = "curve.csv";' in page
    for text in (tmp_path / "saved.toml").read_text(), re.search("<pre>(.*)</pre>", page, re.S)[1]:
        file(text, "b.toml")
        pd.testing.assert_series_equal(rows(run, "portfolio census.csv"), first)
    assert "curve.csv" in run("portfolio census.csv --basis b.toml -o curve.csv", 2)


def test_totals_by_a_column(run):
    BOOK.to_csv("book.csv", index=False)
    found = json.loads(run("portfolio book.csv --copula frank:3 --by branch --format json"))
    expected = lc.value_portfolio(BOOK, FRANK, 0.05).groupby("Branch")["reserve"].sum()
    assert {x["branch"]: x["reserve"] for x in found} == pytest.approx(expected.to_dict())
    printed = run("portfolio book.csv --by Branch")
    assert "By Branch:" in printed and "Not used" not in printed


def test_a_lone_ready_model_keeps_its_name(run, file):
    file(CENSUS, "census.csv")
    for options in ("--bereavement shor-2012 --keep-tables", "--model canada-frank-gompertz"):
        (found,) = json.loads(run(f"portfolio census.csv {options} -o v.csv --format json"))
        assert found["model"] == options.split()[1] and "reserve" in pd.read_csv("v.csv")


def test_a_scenarios_files_of_one_name_are_told_apart(run, file, tmp_path):
    file(CENSUS, "census.csv")
    for folder, table in zip(["men", "women"], TMI, strict=True):
        (tmp_path / folder).mkdir()
        rates = pd.DataFrame({"age": range(len(table.q)), "qx": table.q**0.9})
        rates.to_csv(f"{folder}/qx.csv", index=False)
    file(SCHEME + '[scenario.own]\ntable = ["men/qx.csv", "women/qx.csv"]', "b.toml")
    printed = run("portfolio census.csv --basis b.toml")
    assert 'table = ["men/qx.csv", "women/qx.csv"]' in printed
