"""The page and the workbook of a pension scheme, as a trustee reads them."""

import html
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from common import TMI

import lifecopula as lc

CENSUS = """Fund,Sex,age_1,age_2,Accrued pension,widowed,alive_1,married,count
=A,M,70,67,1000,,,,2
=A,M,80,75,3000,,,,1
B,F,72,,1500,,,,1
B,M,50,,2000,,,no,1
B,F,85,,500,yes,,,1
B,M,77,74,800,,no,,1
B,M,90,,900,,no,no,1
"""
BASIS = """title = "=Trustees' <b>report</b>"
author = "+A & B"
currency = "@Rp"
defaults = ["product=pension", "survivor_share=0.5", "married=0.8", "age_gap=3", "growth=0.02",
    "retirement_age=65", "frequency=12"]
"""


def table_under(sheet, heading):
    rows = list(sheet.values)
    top = next(k for k, row in enumerate(rows) if heading in row)
    end = next(k for k in range(top + 1, len(rows)) if not any(rows[k][1:]))
    return pd.DataFrame(rows[top + 1 : end], columns=rows[top])


@pytest.fixture
def report(run, file, tmp_path):
    file(CENSUS, "census.csv")
    file(BASIS, "b.toml")
    run(
        "portfolio census.csv --basis b.toml --bereavement shor-2012 --keep-tables --by Fund "
        "--sensitivities -o v.xlsx --report r.html"
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8").partition("<body>")[2]
    text = " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())
    return text, openpyxl.load_workbook(tmp_path / "v.xlsx")


def test_who_was_valued(report):
    table = table_under(report[1].active, "Valued as").map(lambda x: "" if pd.isna(x) else x)
    assert table.iloc[:, :5].to_numpy().tolist() == [
        ["In payment, known spouse", "Men", 3, 5000, pytest.approx(220 / 3)],
        ["In payment, assumed spouse", "Women", 1, 1500, 72],
        ["Deferred, no spouse", "Men", 1, 2000, 50],
        ["Survivors", "Women", 2, 900, 79.5],
        ["Nothing more to pay", "Men", 1, 0, ""],
        ["All", "Men", 5, 7000, 67.5],
        ["All", "Women", 3, 2400, 77],
        ["All", "", 8, 9400, pytest.approx(501 / 7)],
    ]
    rows = pd.DataFrame(report[1]["portfolio"].values).pipe(
        lambda x: x[1:].set_axis(x.iloc[0], axis=1)
    )
    assert table["Liability"][0] == pytest.approx(rows["reserve"].iloc[:2].sum())
    assert table["Liability"][7] == pytest.approx(rows["reserve"].sum())


def test_it_speaks_to_a_trustee_and_users_text_stays_text(report):
    text, workbook = report
    cells = [x for row in workbook.active.rows for x in row if x.value is not None]
    assert not [x for x in cells if x.data_type == "f"]
    for said in (text, " ".join(str(x.value) for x in cells)):
        body = said.partition("Appendix")[0]
        assert not re.search(r"(?i)premium|polic|option|default|_", body)
        for words in (
            "=Trustees' <b>report</b>",
            "Prepared by +A & B",
            "under shor-2012",
            "Shor et al. (2012)",
            "for men by 1.27",
            "50% of the member's pension",
            "Pensions are paid monthly",
            "=A",
        ):
            assert words in body
        assert re.search(r"The liability is @Rp \d+,\d00 under", body)
    assert not re.search("(?i)premium|polic", text)
    assert [row[0] for row in workbook["subtotals"].values] == ["Fund", "=A", "B"]


def test_the_specimen_expectations_are_those_of_the_tables(report):
    expected = [0.5 + np.cumprod(1 - table.q[65:]).sum() for table in TMI]
    assert list(table_under(report[1].active, "Life")["Years"]) == pytest.approx(expected)


def test_the_cash_flows_add_up_to_the_projection(report):
    shown = table_under(report[1].active, "Pensions").set_index("Year")["Pensions"]
    flows = np.array([row[2] for row in report[1]["projection"].values][1:])
    assert [shown["1"], shown["11 to 20"]] == pytest.approx([flows[0], flows[10:20].sum()])
    assert shown["All"] == pytest.approx(flows.sum())


CURVE = lc.Interest.from_spot_rates([0.02, 0.06], [1, 20], extrapolate="spot")


@pytest.mark.parametrize("interest", [lc.Interest(0.05), CURVE], ids=["level", "curve"])
@pytest.mark.parametrize(("frequency", "due"), [(1, True), (1, False), (12, True)])
@pytest.mark.parametrize("rows", [1, 20])
def test_the_duration_has_each_payments_own_time(tmp_path, interest, frequency, due, rows):
    ages = 60 + np.arange(rows)
    book = pd.DataFrame({"age_1": ages, "product": "pension", "frequency": frequency, "due": due})
    lc.write_valuation(book.assign(amount=1), lc.JointModel(TMI[:1]), interest, tmp_path / "v.xlsx")
    times = np.arange(0 if due else 1, 60 * frequency) / frequency
    alive = sum(
        np.interp(times, range(113 - age), np.append(1, np.cumprod(1 - TMI[0].q[age:])))
        for age in ages
    )
    worth = alive * interest.discount(times)
    found = table_under(openpyxl.load_workbook(tmp_path / "v.xlsx").active, "Duration in years")
    assert found["Duration in years"][0] == pytest.approx(times @ worth / worth.sum(), abs=2e-4)


def test_a_book_of_policies_by_product(tmp_path):
    book = pd.DataFrame(
        {
            "age_1": [40, 50, 60],
            "age_2": [38, None, 58],
            "product": ["whole-life", "whole-life", "annuity"],
            "amount": [1e5, 2e5, 1e3],
            "duration": [5, 2, 1],
            "frequency": "continuous",
        }
    )
    law = lc.ConstantForce(0.03)
    lc.write_valuation(book, lc.JointModel([law, law]), 0.05, tmp_path / "v.xlsx", title="A book")
    sheet = openpyxl.load_workbook(tmp_path / "v.xlsx").active
    table = table_under(sheet, "Product").map(lambda x: "" if pd.isna(x) else x)
    assert sheet["A1"].value == "A book" and table.iloc[-1, :4].tolist() == ["All", "", 3, ""]
    assert table.iloc[:3, 4].tolist() == [44, 52, 60]
    # Under constant forces, the mean time of each payment is 1 / (force + interest).
    rates = np.log(1.05) + np.array([0.06, 0.03, 0.06])
    worth = np.array([1e5 * 0.06, 2e5 * 0.03, 1e3]) / rates
    found = table_under(sheet, "Duration in years")["Duration in years"][0]
    assert found == pytest.approx((worth / rates).sum() / worth.sum(), abs=3e-4)


def test_a_title_without_a_document_is_not_ignored(tmp_path):
    book = pd.DataFrame({"age_1": [40], "age_2": 38})
    with pytest.warns(lc.ModelWarning, match="title has no effect"):
        lc.write_valuation(book, lc.JointModel(TMI), 0.05, tmp_path / "v.csv", title="A book")
