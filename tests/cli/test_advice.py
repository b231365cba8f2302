"""The library's advice, in Python's words and in those of the command line."""

import ast
import re

import pytest
from common import ROOT

import lifecopula as lc
from lifecopula.cli import main
from lifecopula.cli.app import app
from lifecopula.cli.wording import as_option
from lifecopula.support.advice import Argument


@pytest.mark.parametrize(
    ("argument", "python", "option"),
    [
        (Argument("valuation_date"), "valuation_date=", "--valuation-date"),
        (Argument("kind", "m"), 'kind="m"', "--kind m"),
        (Argument("all_died", True), "all_died=True", "--all-died"),
        (Argument("dayfirst", False), "dayfirst=False", "--monthfirst"),
        (Argument("sexes", ["female", "male"]), 'sexes=["female", "male"]', "--sexes female,male"),
        (Argument("columns", {"It's": None}), 'columns={"It\'s": None}', '--columns "It\'s="'),
        (Argument("defaults", {"age_gap": 3}), "defaults={'age_gap': 3}", "--defaults age_gap=3"),
        (Argument("codes", {"a": {"0": ""}}), "codes={'a': {'0': ''}}", '--codes "a:0="'),
    ],
)
def test_both_wordings(argument, python, option):
    assert (str(argument), as_option(argument)) == (python, option)


def test_every_argument_that_is_advised_has_an_option():
    flags = {
        flag
        for command in app.commands.values()
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
    }
    advised = set()
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            # A curve's arguments follow the name of its file.
            if path.parent.name == "curves" or not isinstance(node, ast.Call):
                continue
            if getattr(node.func, "id", "") == "Argument" and type(node.args[0]) is ast.Constant:
                try:
                    values = [ast.literal_eval(x) for x in node.args]
                except ValueError:
                    values = [node.args[0].value, "x"]
                advised.add(as_option(Argument(*values)).split()[0])
    assert len(advised) > 25
    assert advised <= flags


def test_a_users_own_text_is_not_taken_for_advice(tmp_path, capsys):
    book = tmp_path / "year=2020 end=x.csv"
    book.write_text("age_1,age_2,sex=\n40,-1,a\n")
    with pytest.raises(SystemExit):
        main(["portfolio", str(book), "--where", "no=1"])
    assert re.search(r"year=2020 end=x.csv: --where names 'no'.*sex=", capsys.readouterr().err)
    with pytest.raises(lc.InputError, match="where= names 'no'"):
        lc.read_portfolio(book, where={"no": 1})
