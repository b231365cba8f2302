"""The date of a pension's next increase."""

import datetime

import numpy as np
import pandas as pd
import pytest
from common import TMI, couple
from widowed import assert_mean

import lifecopula as lc

COUPLE = couple(ages=(70, 67))
RULES = {"product": "pension", "frequency": 12, "growth": 0.03, "survivor_share": 0.5}
IN_A_QUARTER = 15.997593


def valued(cells, date="2025-12-31", **defaults):
    book = pd.DataFrame({"age_1": 70, "age_2": 67} | cells)
    options = {"defaults": RULES | defaults, "valuation_date": date}
    return list(lc.value_portfolio(book, COUPLE.model, 0.05, **options)["reserve"])


def test_reference_values():
    found = lc.present_value(
        lc.pension(frequency=12, growth=0.03, next_increase=[1, 0.25]), COUPLE, 0.05
    )
    assert found == pytest.approx([15.649573, IN_A_QUARTER], abs=1e-6)


@pytest.mark.parametrize("first", [0, 0.25, 0.3, 2.5])
@pytest.mark.parametrize(("per_year", "due"), [(1, True), (1, False), (4, True), (4, False)])
def test_against_a_direct_sum(per_year, due, first):
    t = (np.arange(50 * per_year) + (not due)) / per_year
    rises = first + np.arange(60)[:, None]
    count = (rises <= t if due else rises < t).sum(axis=0)
    his, hers = TMI[0].survival(t, 70), TMI[1].survival(t, 67)
    paid = np.where(t < 3 + (not due) * 1e-6, 1, his + 0.5 * hers * (1 - his))
    benefits = lc.pension(1, 0.5, 0, per_year, due, 0.03, certain=3, next_increase=first)
    expected = np.sum(paid * 1.03**count * 1.05**-t) / per_year
    assert lc.present_value(benefits, COUPLE, 0.05) == pytest.approx(expected, rel=1e-12)
    assert lc.cashflows(benefits, COUPLE, 0.05)["present_value"].sum() == pytest.approx(expected)


def test_continuous_payments():
    often, benefits = (
        lc.pension(frequency=x, growth=0.2, next_increase=0.3) for x in (1000, "continuous")
    )
    value = lc.present_value(benefits, COUPLE, 0.25)
    assert value == pytest.approx(lc.present_value(often, COUPLE, 0.25), rel=3e-4)
    assert lc.cashflows(benefits, COUPLE, 0.25)["present_value"].sum() == pytest.approx(value)
    assert_mean(value, lc.simulate(benefits, COUPLE, 0.25, 20_000, rng=1))


def test_a_book_takes_years_or_a_date():
    cells = [
        0.25,
        "0,25",
        "2026-03-31",
        "2026-04-01",
        datetime.date(2026, 4, 1),
        "1 April 2026",
        None,
    ]
    assert valued({"next_increase": cells}) == pytest.approx(
        [IN_A_QUARTER] * 6 + [15.649573], abs=1e-6
    )
    rows = {"defer": [0, 5]}
    assert valued(rows, next_increase="2026-04-01") == pytest.approx(
        [IN_A_QUARTER, valued(rows)[1]]
    )
    with pytest.warns(lc.ModelWarning, match="for a pension in payment"):
        assert valued(rows | {"next_increase": 0.25})[1] == valued(rows)[1]


@pytest.mark.parametrize(
    ("cell", "date", "cause"),
    [
        ("2025-04-01", "2025-12-31", "before the valuation"),
        ("2026-04-01", None, "valuation_date"),
        (-1, None, "next_increase"),
        ("soon", "2025-12-31", "next_increase"),
    ],
)
def test_a_bad_cell(cell, date, cause):
    with pytest.raises(lc.InputError, match=cause):
        valued({"next_increase": [cell]}, date)


def test_an_accrued_pension_is_an_amount():
    assert valued({"Accrued pension": [2000]}) == pytest.approx([2000 * 15.649573])


@pytest.mark.parametrize(
    ("born", "rises"), [("30/04/1950", "01/04/2026"), ("4/30/1950", "4/1/2026")]
)
@pytest.mark.parametrize("way", ["csv", "parquet", "frame"])
def test_its_date_follows_the_files_order_of_day_and_month(born, rises, way, tmp_path):
    book = pd.DataFrame({"birth_date_1": born, "sex_1": "M", "next_increase": [rises, "0.25"]})
    if way != "frame":
        lc.write_portfolio(book, tmp_path / f"book.{way}")
        book = lc.read_portfolio(tmp_path / f"book.{way}")
    rules = {"product": "pension", "growth": 0.03, "frequency": 12, "amount": 1}
    valued = lc.value_portfolio(
        book, lc.JointModel(TMI), 0.05, valuation_date="2025-12-31", defaults=rules
    )
    assert valued["reserve"].iloc[0] == pytest.approx(valued["reserve"].iloc[1], rel=1e-12)
