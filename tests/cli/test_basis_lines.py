"""The basis as it is printed: what the models share once, and a line for what each changes."""

import re


def basis(printed):
    lines = re.sub(r"\n {4,}", " ", printed.split("Basis:\n")[1].split("\n\n")[0]).splitlines()
    return dict(re.split(r"  +", line.strip(), maxsplit=1) for line in lines)


def test_the_tables_stand_once_and_each_model_has_a_line(run):
    printed = run(
        "compare --ages 65 62 --keep-tables --bereavement shor-2012 --bereavement canada "
        "--copula frank:2"
    )
    lines = basis(printed)
    assert printed.count("tmi-2019-male") == 1
    assert lines["Independence"] == "no dependence"
    assert lines["shor-2012"].startswith("bereavement factors 1.27 and 1.15; tables kept")
    assert "bands ending at 0.015, 0.25 years" in lines["canada"]
    assert lines["Frank(theta=2)"] == "copula Frank(theta=2)"
    assert lines["Copulas"] == "on=cdf, anchor=issue"


def test_models_with_their_own_mortality_say_so_without_repeating_it(run):
    printed = run(
        "compare --ages 65 62 --model canada-widowhood-gompertz --model canada-frank-gompertz"
    )
    lines = basis(printed)
    assert "Mortality" not in lines and printed.count("mode 87.035") == 1
    assert "is removed; each life keeps its own curve" in lines["Independence"]
    assert lines["canada-widowhood-gompertz"].startswith("mortality as for Independence; shock")
    assert "mode 85.81" in lines["canada-frank-gompertz"]


def test_a_book_names_its_date_and_both_rates(run, file):
    file("birth_date_1,birth_date_2,issue_date\n1960-05-01,1962-07-09,2020-01-15\n", "book.csv")
    lines = basis(run("portfolio book.csv --valuation-date 2025-12-31 --valuation-interest 4%"))
    assert (lines["Valuation date"], lines["Ages from dates"]) == ("2025-12-31", "exact")
    assert (lines["Interest"], lines["Interest for reserves"]) == ("5%", "4%")
