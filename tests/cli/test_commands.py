"""The command line, end to end."""

import csv
import io
import json
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from common import TMI, run_python

import lifecopula as lc

PNG = b"\x89PNG"


def test_the_main_job(tmp_path):
    words = ["compare", "--ages", "28", "27", "--copula", "clayton:28", "--copula", "gumbel:17"]
    lines = run_python("-m", "lifecopula", *words, cwd=tmp_path, check=True).stdout.splitlines()
    assert lines[0].split() == ["model", "tau", "insurance", "annuity", "premium", "change"]
    assert [line.split()[4] for line in lines[1:4]] == ["0.007230577", "0.005462278", "0.005479203"]
    assert "  Mortality          tmi-2019-male and tmi-2019-female (udd)" in lines


def test_csv_and_json_are_the_librarys_frame(run):
    lives = lc.JointModel(TMI).at(28, 27)
    expected = lc.compare(lc.whole_life(), lives, [lc.copula("clayton", tau=0.3)], 0.07)
    line = "compare --ages 28 27 --copula clayton:tau=0.3 --interest {} --format {}"
    as_csv = list(csv.DictReader(io.StringIO(run(line.format("7%", "csv")))))
    assert as_csv == [{k: str(x) for k, x in row.items()} for row in expected.to_dict("records")]
    assert json.loads(run(line.format("0.07", "json"))) == expected.to_dict("records")


def test_every_option_reaches_the_price(run, file):
    file("usia;pria;wanita\n60;0,1;0,05\n61;0,2;0,1\n62;0,4;0,3\n63;1;1", "t.csv")
    line = (
        "compare --ages 60:61 60.5 --interest 4%:6%:2% --table t.csv --product endowment --term 2 "
        "--premium-term 1 --status last --frequency monthly --amount 1e6 --copula frank:3 "
        "--on survival --fractional balducci --format json"
    )
    rows = json.loads(run(line))
    tables = [lc.LifeTable(q, 60, "balducci") for q in ([0.1, 0.2, 0.4, 1], [0.05, 0.1, 0.3, 1])]
    policy = lc.endowment(lc.LAST, 2, 1e6, premium_term=1, frequency=12)
    lives = lc.JointModel(tables, lc.Frank(3), "survival").at(61, 60.5)
    assert len(rows) == 8
    assert rows[-1]["premium"] == pytest.approx(lc.premium(policy, lives, 0.06))


def test_three_lives_by_name_and_soa_id(run):
    line = "compare --ages 50 45 15 --table 50013 --table tmi-1999-female --table tmi-2019-male"
    lives = lc.JointModel([lc.soa_table(50013), lc.soa_table(50014), TMI[0]]).at(50, 45, 15)
    (row,) = json.loads(run(line + " --format json"))
    assert row["premium"] == lc.premium(lc.whole_life(), lives, 0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--ages 28 27 --interest 5", "write 5% or 0.05"),
        ("--ages -1 27", "at least 0"),
        ("--ages nan 27", "finite"),
        ("--ages 28 130", "below 112"),
        ("--ages 28", "2 ages"),
        ("--ages 28 27 26", "2 ages"),
        ("--ages 28 27 --copula claytn:2", "Did you mean 'clayton'"),
        ("--ages 28 27 --copula gumbel:0.5", "at least 1"),
        ("--ages 28 27 --copula gumbel", "takes theta"),
        ("--ages 28 27 --table tmi-2019-mal", "Did you mean"),
        ("--ages 28 27 --table absent.csv", "no such file"),
        ("--ages 28 27 --table 900", "improvement scale"),
        ("--ages 28 27 --status reversionary", "fails once"),
        ("--ages 28 27 --plot a.doc", "figure ending"),
        ("--ages 28 27 --plot absent/a.png", "cannot be written"),
        ("--ages 28 27 --trem 3", "No such option"),
        ("", "Missing option"),
    ],
)
def test_bad_input_gets_one_line(run, options, message):
    error = run(f"compare {options}", status=2)
    assert message in error
    assert error.count("\n") == 1


def test_from_simulated_couples_to_a_figure(run, tmp_path):
    lc.sample_couples().to_csv("couples.csv", index=False, sep=";", decimal=",")
    assert "Best: Frank" in run("fit couples.csv --output fit.json --plot fit.png")
    fit = lc.load("fit.json")
    assert fit.loglik == pytest.approx(lc.fit_couples(lc.sample_couples()).loglik)
    text = run("compare --ages 65 62 --model fit.json --plot curves.png")
    assert f"{lc.premium(lc.whole_life(), fit.model.at(65, 62), 0.05):.7g}" in text
    assert "95% interval" in text
    assert [(tmp_path / name).read_bytes()[:4] for name in ("fit.png", "curves.png")] == [PNG] * 2


@pytest.mark.parametrize(
    "options",
    [
        "--ages 30:50:10 28:48:10",
        "--ages 30 28 --interest 3%:6%",
        "--ages 30:50:10 30:50:10 --figure heatmap",
        *(
            f"--ages 60 58 --figure {name}"
            for name in ("first-death", "tau", "contours", "reserves")
        ),
    ],
)
def test_figures(run, tmp_path, options):
    run(f"compare --copula frank:3 --plot figure.png {options}")
    assert (tmp_path / "figure.png").read_bytes()[:4] == PNG


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_portfolio(run, ending):
    book = pd.DataFrame({"id": ["00123", "=A1"], "age_1": [40, 50], "age_2": 38, "amount": 1e6})
    lc.write_portfolio(book.assign(table_2=["", "tmi-2019-male"]), f"in.{ending}")
    line = f"portfolio in.{ending} --copula frank:3 --output out.{ending} --format json"
    (totals,) = json.loads(run(line))
    models = [lc.JointModel([TMI[0], second], lc.Frank(3)) for second in TMI[::-1]]
    policy = lc.whole_life(amount=1e6)
    expected = [
        lc.premium(policy, m.at(age, 38), 0.05) for m, age in zip(models, (40, 50), strict=True)
    ]
    valued = lc.read_portfolio(f"out.{ending}")
    assert list(valued["id"]) == ["00123", "=A1"]
    assert list(valued["premium"].astype(float)) == pytest.approx(expected)
    assert totals["premium"] == pytest.approx(sum(expected))


def test_named_tables_and_totals_alone(run, file):
    file("age,qx\n40,0.5\n41,1", "sick.csv")
    file("age_1,age_2,table_1,product,status\n40,38,sick,annuity,alive(0)", "in.csv")
    (row,) = json.loads(
        run("portfolio in.csv --named-table sick=sick.csv --interest 0 --format json")
    )
    assert row["present_value"] == 1.5


def test_a_bad_portfolio_writes_nothing_and_the_input_is_safe(run, file, tmp_path):
    path = file("age_1,age_2\n40,38\n400,38\n", "in.csv")
    assert "row 3" in run("portfolio in.csv -o out.csv", status=2)
    assert "also an input" in run("portfolio in.csv -o ./in.csv", status=2)
    assert list(tmp_path.iterdir()) == [path]
    run("portfolio in.csv -o out.csv --errors report")
    assert list(pd.read_csv("out.csv")["error"].notna()) == [False, True]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_run_leaves_no_file(file, tmp_path):
    rows = "".join(f"{30 + k / 1e4},30,12\n" for k in range(300_000))
    path = file("age_1,age_2,frequency\n" + rows, "in.csv")
    command = [sys.executable, "-m", "lifecopula", "portfolio", path, "-o", tmp_path / "out.csv"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not list(tmp_path.glob(".*.part")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        assert process.communicate()[1].strip() == "error: interrupted"
    assert list(tmp_path.iterdir()) == [path]


def test_listings_and_help(run):
    assert "tmi-2019-female" in run("tables")
    assert "50013" in run("tables indonesia")
    assert json.loads(run("tables --show tmi-2019-male --format json"))[0]["q"] == TMI[0].q[0]
    assert "Makeham on ages 0 to 110" in run(
        "tables --show tmi-2019-male --law makeham --plot a.svg"
    )
    assert [row["name"] for row in json.loads(run("copulas --format json"))] == lc.families()
    for command in ("", "compare", "fit", "portfolio", "tables", "copulas"):
        assert "Example" in run(f"{command} --help")


@pytest.mark.parametrize("command", ["compare", "fit", "experience", "portfolio"])
def test_help_has_the_everyday_options_first_and_the_rest_in_groups(run, command):
    everyday, _, rest = run(f"{command} --help").partition("\nOptions:\n")[2].partition("\n\n")
    assert "--table " in everyday and everyday.count("\n  -") <= 18
    assert "--encoding" in rest.partition("Reading a file:")[2].partition("Reading a table:")[0]
