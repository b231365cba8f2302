"""Files of couples who are listed only once both have died. The two files are simulated."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lifecopula as lc

FILES = Path(__file__).with_name("files")
PERIOD = {"start": "2000-01-01", "end": "2020-12-31", "all_died": True}
pytestmark = pytest.mark.filterwarnings("ignore:.*(are left out|a year alone)")
HEADER = "Husband born,Husband died,Wife born,Wife died"


def read(*rows, header=HEADER, **options):
    return lc.read_couples("\n".join([header, *rows]).encode(), **PERIOD | options)


def test_a_cemetery_of_independent_lives_shows_no_dependence():
    with pytest.warns(lc.ModelWarning, match="513 of 900 couples are left out"):
        couples = lc.read_couples(FILES / "gravestones.csv", **PERIOD)
    assert (len(couples), list(couples["No"][:3])) == (387, [2, 3, 5])
    assert couples["exit_age_1"].corr(couples["exit_age_2"], "kendall") == pytest.approx(0.31, 0.01)
    modes = lc.fit_couples(couples, copula="independence").params[["mode_1", "mode_2"]]
    assert list(modes) == pytest.approx([75.94, 81.08], abs=0.005)
    assert lc.fit_couples(couples).copula.tau < 0


def test_years_alone_give_nearly_the_same_fit_but_no_bereavement():
    with pytest.warns(lc.ModelWarning, match="a year alone, and are taken as its middle"):
        couples = lc.read_couples(FILES / "gravestones_years.csv", **PERIOD)
    fit = lc.fit_couples(couples, copula="independence")
    assert list(fit.params[["mode_1", "mode_2"]]) == pytest.approx([75.94, 81.08], abs=0.15)
    for terms in ({"bereavement": []}, {"shock": True}, {"unreported": 2}):
        with pytest.raises(lc.InputError, match="only to the year"):
            lc.fit_couples(couples, **terms)


@pytest.mark.parametrize(
    "header",
    [
        "Tahun lahir suami,Tahun wafat suami,Tahun lahir isteri,Tahun wafat isteri",
        "Lahir suami,Meninggal suami,Lahir istri,Wafat istri",
        "birth_year_1,death_year_1,birth_year_2,death_year_2",
        "Husband's year of birth,Husband's year of death,Wife's year of birth,Wife's year of death",
    ],
)
def test_headers_of_years(header):
    couples = read("1790,1861,1795,1869", header=header, start=1850, end="1869")
    assert list(couples.iloc[0]) == pytest.approx([59.5, 71, 1, 54.5, 74, 1, 20], abs=0.01)


def test_years_with_thousands_marks_and_serial_numbers_that_look_like_years():
    assert read('"1,930",2.006,1 935,2018.0').equals(read("1930,2006,1935,2018"))
    serials = read("1700,2006,1935,2018", "10959,2006,1935,2018")
    assert list(serials["entry_age_1"]) == pytest.approx([95.35, 70], abs=0.01)


def test_a_row_for_each_grave():
    rows = ["A,F,1935,2018-03-04", "A,M,1930,2006", "B,M,1930,2006", "B,F,1931,"]
    couples = read(*rows, header="Couple,Sex,Year of birth,Died")
    assert couples.to_numpy()[0] == pytest.approx([69.5, 76, 1, 64.5, 82.67, 1, 21], abs=0.01)
    assert len(couples) == 1


def test_couples_enter_at_their_marriage_and_those_outside_the_period_are_counted():
    rows = [
        "1930-01-01,2012-01-01,1940-01-01,2015-01-01,2010-12-31",
        "1930-01-01,2012-01-01,1940-01-01,2015-01-01,",
        "1930-01-01,1999-12-31,1940-01-01,2015-01-01,1960-01-01",
        "1930-01-01,2012-01-01,1940-01-01,2021-01-01,1960-01-01",
        "1930-01-01,2000-01-01,1940-01-01,2020-12-31,1960-01-01",
    ]
    with pytest.warns(lc.ModelWarning, match="2 of 5.*1 had a death before entry and 1 had not"):
        couples = read(*rows, header=f"{HEADER},Married")
    assert list(couples["died_within"]) == pytest.approx([10, 21, 21], abs=0.01)
    assert list(couples["entry_age_1"]) == pytest.approx([81, 70, 70], abs=0.01)
    watched = read(*rows, header=f"{HEADER},Married", all_died=False)
    assert (list(watched["died_2"]), "died_within" in watched) == ([1, 1, 0, 1], False)


def test_a_year_of_birth_beside_ages_stays_a_covariate():
    ages = lc.sample_couples()[:3].assign(birth_year_1=1930, death_year_1=2001, married=1960)
    assert list(lc.read_couples(ages).columns) == list(ages.columns)


def test_windows_survive_saving(tmp_path):
    rows = lc.sample_couples().query("died_1 == 1 and died_2 == 1")[:3]
    couples = rows.reset_index(drop=True).assign(died_within=[15.5, np.inf, np.nan])
    couples.to_excel(tmp_path / "couples.xlsx", index=False)
    text = couples.to_csv(index=False, sep=";", decimal=",").replace("died_within", "Died within")
    for source in (couples, tmp_path / "couples.xlsx", io.StringIO(text)):
        pd.testing.assert_frame_equal(lc.read_couples(source), couples)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": None}, "entry_date is missing.*start="),
        ({"end": None}, "all_died=True needs end="),
        ({"start": 2021}, "start= must be before end="),
        ({"start": 2010}, "no couple is left"),
        ({"start": "2006-05-01"}, "dated only as 2006.*give start= as a year"),
        ({"start": 1929}, "life 1 is born after the start.*marriage"),
        ({"all_died": "yes"}, "True or False"),
    ],
)
def test_periods_that_cannot_be(options, message):
    with pytest.raises(lc.InputError, match=message):
        read("1930,2006,1935,2018", **options)


def test_a_file_of_ages_is_told_to_add_the_column():
    with pytest.raises(lc.InputError, match="add a column died_within"):
        lc.read_couples(lc.sample_couples(), all_died=True)


def test_a_period_that_the_file_does_not_fill_is_doubted():
    with pytest.warns(lc.ModelWarning, match=r"no death is within 5\.\d years of end="):
        lc.read_couples(FILES / "gravestones.csv", **PERIOD | {"end": 2025})
    with pytest.warns(lc.ModelWarning, match="life 2 is still a child"):
        read("1920,2006,1935,2018", start=1940)


def test_on_the_command_line(run, tmp_path):
    shutil.copy(FILES / "gravestones.csv", tmp_path / "makam.csv")
    assert "--start with" in run("fit makam.csv", status=2)
    options = "--copula independence --plot check.png"
    printed = run(f"fit makam.csv --start 2000 --end 2020 --all-died {options}")
    assert "75.9397" in printed and (tmp_path / "check.png").exists()
    assert run(f"fit makam.csv:start=2000:end=2020:all_died=yes {options}") == printed
    assert "--multiples" in run("experience makam.csv --start 2000 --end 2020 --all-died", status=2)
