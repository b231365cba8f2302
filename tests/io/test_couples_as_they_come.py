"""Files of couples with further columns, people alone, and an office's own codes."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from common import TMI

import lifecopula as lc
from lifecopula.cli import main

PERSONS = """couple;sex;entry_age;exit_age;event;smoker;region;income
A;F;60;70;0;no;east;1.500,5
A;M;63;68,5;1;yes;east;2.000,25
B;M;70;71;2;no;west;900,0
C;M;65;75;0;no;west;100,5
;F;50;55;1;no;west;0
C;F;64;66;2;no;west;100,5
"""


def read(text, **options):
    return lc.read_couples(io.BytesIO(text.encode()), **options)


def test_people_alone_are_counted_and_codes_are_mapped():
    with pytest.warns(lc.ModelWarning, match="2 of 6 people have no partner.*row 4"):
        with pytest.raises(lc.InputError, match="codes={'died': {'2': 'no'}}"):
            read(PERSONS)
        couples = read(PERSONS, codes={"died": {"2": "no"}})
        assert couples.equals(read(PERSONS, codes={"Event": {2: 0}}))
    assert couples.to_dict("list") == {
        "entry_age_1": [63, 65],
        "exit_age_1": [68.5, 75],
        "died_1": [1, 0],
        "entry_age_2": [60, 64],
        "exit_age_2": [70, 66],
        "died_2": [0, 0],
        "smoker_1": ["yes", "no"],
        "smoker_2": ["no", "no"],
        "region": ["east", "west"],
        "income_1": [2000.25, 100.5],
        "income_2": [1500.5, 100.5],
    }
    with pytest.raises(lc.InputError, match="codes= names 'outcome'"):
        read(PERSONS, codes={"outcome": {2: 0}})


def test_the_year_of_entry_follows_its_row():
    text = """id,birth_date_1,birth_date_2,entry_date,death_date_1,death_date_2
007,1940-01-01,1940-01-01,2000-01-01,,
008,1950-01-01,1950-01-01,2010-01-01,,
"""
    couples = read(text, end="2011-01-01")
    assert list(couples["id"]) == ["007", "008"]
    flat = lc.LifeTable([0.1] * 100 + [1], fractional="constant-force")
    improving = [flat.improved(lc.ImprovementScale([0.05]), 2000)] * 2
    later = couples.iloc[1:].reset_index(drop=True)
    table = lc.experience(later, improving, None)
    assert list(table["expected"]) == pytest.approx(-np.log(1 - 0.1 * 0.95**10) * table["exposure"])
    alike = lc.simulate_couples(lc.JointModel(improving), 2, (60, 60), 0.001, 1, [2000, 2010])
    expected = -np.log([0.9, 1 - 0.1 * 0.95**10]).sum() * 0.001
    assert list(lc.experience(alike, improving, None)["expected"]) == pytest.approx([expected] * 2)
    with pytest.raises(lc.InputError, match="not those that were read"):
        lc.experience(later.assign(exit_age_1=60.5), improving)


@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
def test_years_of_entry_survive_joining_and_saving(tmp_path, kind):
    header = "birth_date_1,birth_date_2,entry_date,death_date_1,death_date_2\n"
    early, late = (
        read(f"{header}1940-01-01,1944-01-01,{year}-01-01,,\n", end=f"{year + 1}-01-01")
        for year in (2000, 2010)
    )
    joined = pd.concat([late, early, late], ignore_index=True).iloc[1:]
    assert joined.shape == (2, 6)
    flat = lc.LifeTable([0.1] * 100 + [1], fractional="constant-force")
    improving = [flat.improved(lc.ImprovementScale([0.05]), 2000)] * 2
    path = tmp_path / f"couples.{kind.replace('excel', 'xlsx')}"
    getattr(joined, f"to_{kind}")(path, index=False)
    again = pd.read_parquet(path) if kind == "parquet" else lc.read_couples(path)
    assert list(again["entry_year"]) == [2000, 2010]
    expected = -np.log([0.9, 1 - 0.1 * 0.95**10]).sum()
    for couples in (joined, again):
        found = lc.experience(couples, improving, None)["expected"]
        assert list(found) == pytest.approx([expected] * 2, rel=0.003)
    # What has lost its ages, or had them changed, is saved as any frame is.
    for changed in (joined[["died_1"]], joined.assign(exit_age_1=99.0), joined.describe()):
        assert changed.to_csv() == pd.DataFrame(changed).to_csv()
    assert joined.to_csv(index=False, header=list("abcdef")).splitlines()[0] == "a,b,c,d,e,f"


def test_from_a_file_of_persons_to_a_price_on_the_command_line(tmp_path, monkeypatch, capsys):
    def run(command):
        main(command.split())
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    people = []
    for smoker, ratio in (("no", 1), ("yes", 2)):
        model = lc.JointModel([TMI[0].scaled(ratio), TMI[1]])
        couples = lc.simulate_couples(model, 500, rng=ratio)
        for life, sex in ((1, "M"), (2, "F")):
            own = couples.filter(like=f"_{life}").set_axis(
                ["entry_age", "exit_age", "died"], axis=1
            )
            own["smoker"] = smoker if life == 1 else np.resize(["no", "yes"], 500)
            people.append(own.assign(couple=own.index + 1000 * ratio, sex=sex))
    pd.concat(people).replace({"died": {0: 2}}).to_csv("people.csv", index=False)
    tables = "--table tmi-2019-male --table tmi-2019-female --codes died:2=no"
    terms = "--multiples --covariate smoker --copula independence"
    said = run(f"fit people.csv {tables} {terms} -o fit.json --plot km.png")
    assert "hazard ratio of life 1 for smoker_1 yes against no" in said
    fit = lc.load("fit.json")
    assert (
        abs(fit.params["beta_smoker_1[yes]_1"] - np.log(2)) < 3 * fit.stderr["beta_smoker_1[yes]_1"]
    )

    with pytest.raises(SystemExit):
        run("compare --ages 65 62 --model fit.json")
    assert "--covariate smoker_1=VALUE" in capsys.readouterr().err
    values = "--covariate smoker_1=yes --covariate smoker_2=no"
    prices = json.loads(run(f"compare --ages 65 62 --model fit.json {values} --format json"))
    smokers = fit.model_for(smoker_1="yes", smoker_2="no").at(65, 62)
    assert prices[-1]["premium"] == pytest.approx(lc.premium(lc.whole_life(), smokers, 0.05))

    rows = json.loads(run(f"experience people.csv {tables} --by none --format json --plot ae.png"))
    assert sum(row["actual"] for row in rows) == pd.concat(people)["died"].sum()
    assert rows[0]["low"] > 1
