"""Couples as people save them."""

import datetime

import numpy as np
import pytest

import lifecopula as lc

AGES = """entry_age_1,exit_age_1,died_1,entry_age_2,exit_age_2,died_2
65.5,70,1,60,65.25,0
70,75,0,68,69,1
"""
EXPECTED = [[65.5, 70, 1, 60, 65.25, 0], [70, 75, 0, 68, 69, 1]]
CAS = """"","EntryAgeM","EntryAgeF","DeathTimeM","DeathTimeF",\
"AnnuityExpiredM","AnnuityExpiredF","ExitAgeM","ExitAgeF"
"1",65.5,60,4.5,0,5.25,NA,70,60
"2",70,68,0,1,5,,70,69
"""
DATES = [
    datetime.date(*d)
    for d in [(1940, 3, 25), (1943, 1, 2), (2001, 5, 4), (2010, 7, 3), (2015, 12, 31)]
]
HEADER = "birth_date_1;birth_date_2;entry_date;death_date_1;end_date;death_date_2"


def from_dates():
    his, hers, entry, death, end = DATES
    days = [(a - b).days for a, b in [(entry, his), (death, his), (entry, hers), (end, hers)]]
    return [[days[0] / 365.25, days[1] / 365.25, 1, days[2] / 365.25, days[3] / 365.25, 0]]


@pytest.mark.parametrize(
    "text",
    [
        AGES,
        CAS,
        "Data 2020\n\n" + AGES.replace(",", ";").replace(".", ",").upper() + "Sumber: survei",
        "usia masuk suami;usia keluar suami;meninggal suami;usia masuk istri;usia keluar istri;"
        "meninggal istri\n65,5;70;ya;60;65,25;tidak\n70;75;Tidak;68;69;YA",
    ],
)
def test_ages(file, text):
    np.testing.assert_array_equal(lc.read_couples(file(text, encoding="utf-16")), EXPECTED)


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%b-%Y",
        "%B %d, %Y",
        "%Y%m%d",
        "%Y-%m-%d 00:00:00",
    ],
)
def test_dates(file, style):
    row = ";".join(date.strftime(style) for date in DATES).replace("May", "Mei")
    np.testing.assert_allclose(lc.read_couples(file(f"{HEADER}\n{row};")), from_dates())


def test_dates_in_a_workbook_and_an_end_given_as_an_argument(workbook):
    header = HEADER.replace(";end_date", "").split(";")
    path = workbook(couples=[header, DATES[:4]])
    with pytest.raises(lc.InputError, match="pass end="):
        lc.read_couples(path)
    np.testing.assert_allclose(lc.read_couples(path, end="2015-12-31"), from_dates())
    assert lc.read_couples(path, end="2009-01-01")["died_1"][0] == 0


def test_day_or_month_first(file):
    path = file(f"{HEADER}\n01/02/1940;01/01/1940;01/03/1940;;01/01/2000;")
    with pytest.raises(lc.InputError, match="row 2.*dayfirst"):
        lc.read_couples(path)
    days = [lc.read_couples(path, dayfirst=x)["entry_age_1"][0] * 365.25 for x in (True, False)]
    assert days == pytest.approx([29, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AGES + "70,69,0,68,69,1", "row 4: exit_age_1 .* before"),
        (AGES + "70,71,2,68,69,1", "row 4: died_1"),
        (AGES.replace("died_2", "other"), "died_2 is missing"),
        (f"{HEADER}\n25/03/40;02/01/43;04/05/01;;31/12/15;", "two digits"),
        (f"{HEADER}\n25/03/1940;01/22/1943;04/05/2001;;31/12/2015;", "mix"),
        (f"{HEADER}\n1940-02-30;1943-01-01;2001-01-01;;2015-01-01;", "row 2: birth_date"),
        (f"{HEADER}\n1940-02-03;1943-01-01;2001-01-01;2000-01-01;2015-01-01;", "before the entry"),
    ],
)
def test_bad_files(file, text, message):
    with pytest.raises(lc.InputError, match=message):
        lc.read_couples(file(text))


def test_dates_of_exit_with_flags(file):
    header = "dob_1,dob_2,entry_date,exit_date_1,exit_date_2,died_1,died_2"
    path = file(f"{header}\n{','.join(map(str, DATES))},yes,no")
    np.testing.assert_allclose(lc.read_couples(path), from_dates())
