"""A run can be repeated from what it prints, and says no more of a member than it should."""

import html
import json
import re
import shutil

import pytest
from common import TMI

import lifecopula as lc

BOOK = "age_1,age_2,duration,amount\n45,42,3,1000\n60,57,8,2000\n"


def table_at(path, table):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("age,qx\n" + "".join(f"{x},{q}\n" for x, q in enumerate(table.q)))


@pytest.mark.parametrize(
    ("his", "hers", "shown"),
    [
        ("men/qx.csv", "women/qx.csv", ["men/qx.csv", "women/qx.csv"]),
        ("qx.csv", "women/qx.csv", ["qx.csv", "women/qx.csv"]),
        ("x/men/new/qx.csv", "x/women/new/qx.csv", ["men/new/qx.csv", "women/new/qx.csv"]),
        ("a/b/c/qx.csv", "d/e/QX.csv", ["c/qx.csv", "e/QX.csv"]),
        ("private/his.csv", "private/too/hers.csv", ["his.csv", "hers.csv"]),
    ],
)
def test_the_printed_basis_gives_the_same_totals(run, file, tmp_path, his, hers, shown):
    file(BOOK, "book.csv")
    for name, table in zip((his, hers), TMI, strict=True):
        table_at(tmp_path / name, table)
    tables = f"--table '{tmp_path / his}' --table {hers}"
    first = run(f"portfolio book.csv {tables} --copula frank:3 --report r.html --format json")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    basis = html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1])
    assert f"table = {json.dumps(shown)}" in basis and tmp_path.name not in page
    for name, copy in zip((his, hers), shown, strict=True):
        (tmp_path / "sent" / copy).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(tmp_path / name, tmp_path / "sent" / copy)
    (tmp_path / "sent/basis.toml").write_text(basis)
    assert run("portfolio book.csv --basis sent/basis.toml") == first


def test_a_flag_of_a_basis_file_is_turned_off_by_typing(run, file, tmp_path):
    file('ages = [65, 62]\nbereavement = "1.3"\nkeep-tables = true\nsensitivities = true', "b.toml")
    typed = "--no-keep-tables --no-sensitivities --format json"
    rows = json.loads(run(f"compare --basis b.toml {typed} --save-basis again.toml"))
    lives = lc.JointModel(TMI, bereavement=lc.Bereavement(1.3)).at(65, 62)
    assert rows[-1]["premium"] == pytest.approx(lc.premium(lc.whole_life(), lives, 0.05))
    assert "keep-tables = false" in (tmp_path / "again.toml").read_text()
    assert json.loads(run("compare --basis again.toml")) == rows
    assert "--no-keep-tables" in run("compare --basis b.toml --cohort-tables", 2)
    run("compare --basis b.toml --cohort-tables --no-keep-tables")


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("ages = [65, 62]\nkeep-tables = True", "true or false, in small letters"),
        ("ages = [65, 62]\nkeep-tables = yes # always", "true or false, in small letters"),
        ('ages = "65,62"', "ages = [65, 62]"),
        ('ages = "65 62"', "ages = [65, 62]"),
    ],
)
def test_hints_for_a_basis_file(run, file, line, hint):
    file(line, "b.toml")
    assert hint in run("compare --basis b.toml", 2)


def test_no_warning_on_a_page_quotes_a_members_age_or_date(run, file, tmp_path):
    file(
        "Age at entry,birth_date_1,age_2,issue_date,duration,issue_year,amount\n"
        "47,1971-03-04,42,2013-05-06,7.77,2011,1000\n",
        "book.csv",
    )
    file("age,improvement\n" + "".join(f"{x},0.01\n" for x in range(112)), "scale.csv")
    run(
        "portfolio book.csv --valuation-date 2025-12-31 --scale scale.csv --base-year 2000 "
        "--report r.html"
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    warnings = re.findall("<li>(.*?)</li>", page, re.S)
    assert len(warnings) == 3 and not re.search(r"\d\d|\d\.\d", " ".join(warnings))


def test_the_lines_of_the_basis_fit_a_terminal(run):
    printed = run(
        "compare --ages 65 62 --cohort-tables --bereavement pri-2012 --bereavement canada"
    )
    lines = printed.partition("Basis:")[2].splitlines()
    assert max(map(len, lines)) <= 100 and any(line.startswith(" " * 10) for line in lines)
