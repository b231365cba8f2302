"""`--basis` and `--save-basis`."""

import io
import json
import shutil
import tomllib

import click
import pandas as pd
import pytest
from common import TMI

import lifecopula as lc
from lifecopula.cli.app import app

BOOK = "Man,age_2,duration,table_1,plan\n45,42,3,heavy,WL\n60,57,1,heavy,WL\n"


@pytest.fixture
def study(tmp_path):
    """A folder with every kind of input, and with a name that is awkward in a joined table."""
    folder = tmp_path / "my a+b study"
    (folder / "data").mkdir(parents=True)
    rates = {"age": range(112), "male": TMI[0].q, "female": TMI[1].q}
    pd.DataFrame(rates).to_csv(folder / "data" / "tmi.csv", index=False)
    pd.DataFrame({"age": range(112), "qx": TMI[0].scaled(2).q}).to_csv(
        folder / "heavy.csv", index=False
    )
    (folder / "curve.csv").write_text("maturity,rate\n1,3\n30,5\n")
    (folder / "book.csv").write_text(BOOK)
    lc.sample_couples()[:400].to_csv(folder / "couples.csv", index=False)
    for name, theta in (("a", 2), ("b", 4)):
        lc.save(lc.JointModel(TMI, lc.Frank(theta)), folder / f"{name}.json")
    return folder


@pytest.mark.parametrize(
    ("command", "options"),
    [
        (
            "compare",
            "--ages 60:62 57:59 --product annuity --arrears --amount 1e8 --copula frank:tau=0.3 "
            "--table data/tmi.csv:male+heavy.csv@70 --table data/tmi.csv:column=female "
            "--interest curve.csv:unit=percent",
        ),
        ("compare", "--ages 65 62 --model a.json --model b.json --interest 4%:5%"),
        ("compare", "--ages 65 62 --keep-tables --bereavement 6,1.3 --until 0.25 --shock 1e-5"),
        (
            "portfolio {}book.csv",
            "--columns Man=age_1 --columns plan=product --code product:WL=whole-life --monthfirst "
            "--named-table heavy=heavy.csv --valuation-interest curve.csv:unit=percent "
            "--default amount=1000 --copula clayton:1",
        ),
        ("fit {}couples.csv", "--copula frank --anchor issue --table data/tmi.csv --multiples"),
        ("experience {}couples.csv", "--model a.json --by none"),
        ("reserves", "--ages 60 57 --status last --alive no,yes --method canadian --model a.json"),
        ("tables", "--show data/tmi.csv --column male"),
        ("copulas", ""),
    ],
)
def test_a_saved_basis_reruns_after_its_folder_has_moved(
    run, study, monkeypatch, tmp_path, command, options
):
    monkeypatch.chdir(study)
    first = run(f"{command.format('')} {options} --format json --save-basis data/basis.toml")
    assert len(json.loads(first)) > 0
    assert "my a+b" not in (study / "data" / "basis.toml").read_text()
    monkeypatch.chdir(tmp_path)
    shutil.move(study, tmp_path / "sent a+b")
    again = command.format("'sent a+b'/")
    assert run(f"{again} --basis 'sent a+b/data/basis.toml' --save-basis copy.toml") == first
    assert run(f"{again} --basis copy.toml") == first


def test_every_option_of_every_command_is_a_key_and_every_file_is_declared(run, file):
    for name, command in app.commands.items():
        options = [x for x in command.params if isinstance(x, click.Option)]
        file("no-such-key = 1", "b.toml")
        keys = run(f"{name} --basis b.toml", 2).split("Choose from: ")[1].strip().split(", ")
        assert {x.opts[0][2:] for x in options} - set(keys) == {"basis", "save-basis"}
        for option in options:
            if option.metavar in ("FILE", "TABLE", "SCALE"):
                assert option.type.name == "file", option


def test_a_new_option_needs_no_code(run, monkeypatch, tmp_path):
    seen, command = [], app.commands["copulas"]
    monkeypatch.setattr(command, "params", [*command.params, click.Option(["--new-one"], type=int)])
    monkeypatch.setattr(command, "callback", lambda style, new_one: seen.append(new_one))
    run("copulas --new-one 7 --save-basis b.toml")
    run("copulas --basis b.toml")
    assert seen == [7, 7]
    assert tomllib.loads((tmp_path / "b.toml").read_text()) == {"new-one": 7}


def premiums(printed):
    return [row["premium"] for row in json.loads(printed)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_written_by_hand_on_windows(run, study, encoding):
    text = (
        "# Basis für 2025\r\nages = [65, 62]\r\ninterest = 0.04\r\npremium_term = 10\r\n"
        "table = 'data\\tmi.csv'\r\ncopula = 'frank:3'\r\nformat = 'json'\r\n"
        "plot = 'data\\lives.svg'\r\n"
    )
    (study / "basis.toml").write_bytes(text.encode(encoding))
    found = premiums(run(f"compare --basis '{study}/basis.toml'"))
    policy = lc.whole_life(premium_term=10)
    assert found[1] == lc.premium(policy, lc.JointModel(TMI, lc.Frank(3)).at(65, 62), 0.04)
    assert (study / "data" / "lives.svg").exists()


def test_typed_options_override_the_file(run, file):
    file('ages = [65, 62]\ninterest = "4%"\ncopula = ["frank:3", "frank:4"]', "b.toml")
    typed = "--interest 6% --copula clayton:2 --format json"
    assert run(f"compare {typed} --basis b.toml") == run(f"compare --ages 65 62 {typed}")


def test_a_typed_default_overrides_only_the_default_of_that_name(run, file):
    file("age_1,age_2,plan\n65,62,A\n", "book.csv")
    file(
        "format = 'csv'\ncolumns.plan = 'product'\ncodes.plan.A = 'annuity'\n"
        "[defaults]\namount = 100\nstatus = 'last'\ndue = false\n",
        "b.toml",
    )
    found = pd.read_csv(io.StringIO(run("portfolio book.csv --basis b.toml --default amount=7")))
    expected = lc.present_value(
        lc.Annuity("last", 7, due=False), lc.JointModel(TMI).at(65, 62), 0.05
    )
    assert found["present_value"].item() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("intrest = '4%'", "b.toml: unknown key for compare 'intrest'. Did you mean 'interest'?"),
        ("basis = 'other.toml'", "unknown key"),
        ("interest = 4%", "line 1, column 13). Text needs straight quotes"),
        ("copula = 'frank:1'\ncopula = 'frank:2'", "repeat an option in a list"),
        (r'table = "C:\Users\men.csv"', "between single quotes"),
        (r'table = "C:\data\men.csv"', "between single quotes"),
        (r'table = "old\tables\new.csv"', "between single quotes"),
        ("keep-tables = 'no'", "keep-tables must be true or false"),
        ("term = [10, 20]", "term takes one text or number"),
        ("term = true", "term takes one text or number"),
        ("shock = 'big'", "b.toml: shock: 'big' is not a valid float"),
        ("due = true\narrears = true", "arrears sets --due a second time"),
        ("plot = 'b.toml'", "also an input"),
    ],
)
def test_faults_are_named(run, file, text, words):
    file(text, "b.toml")
    assert words in run("compare --ages 65 62 --basis b.toml", 2)


def test_a_path_is_never_looked_for_in_the_current_folder(run, study, tmp_path):
    shutil.move(study / "heavy.csv", tmp_path)
    (study / "b.toml").write_text("table = 'heavy.csv'")
    assert "study/heavy.csv: there is no such file" in run(
        f"compare --ages 65 --basis '{study}/b.toml'", 2
    ).replace("\\", "/")


def test_a_failed_run_saves_nothing_and_no_input_is_replaced(run, study, monkeypatch):
    monkeypatch.chdir(study)
    assert "age" in run("compare --ages 65 620 --save-basis b.toml", 2)
    assert not (study / "b.toml").exists()
    assert "also an input" in run("compare --ages 65 --table heavy.csv --save-basis heavy.csv", 2)
    assert "no such folder" in run("compare --ages 65 62 --plot a.png --save-basis x/b.toml", 2)
    assert not (study / "a.png").exists()
