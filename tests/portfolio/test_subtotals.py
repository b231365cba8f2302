"""Totals by any column, and a liability's split between members and spouses."""

import numpy as np
import pandas as pd
import pytest
from common import TMI

import lifecopula as lc
from lifecopula.portfolio import valuer

MODELS = [lc.JointModel(TMI), lc.JointModel(TMI, lc.Frank(3))]
RULES = {"product": "pension", "survivor_share": 0.6}
CENSUS = pd.DataFrame(
    {
        "Region": ["10", "2", None, " 2", "", "10"],
        "age_1": [70, 50, 80, 75, 66, 72],
        "sex_1": ["M", "M", "F", "M", "M", "M"],
        "age_2": [67, 48, None, 71, None, 70],
        "amount": [1000, 2000, 500, 800, 300, 900],
        "defer": [0, 15, 0, 0, 0, 0],
        "widowed": [None, None, "yes", None, None, None],
        "alive_1": [None, None, None, "no", None, None],
        "married": [None, None, None, None, 0.5, None],
        "age_gap": [None, None, None, None, 3, None],
        "per_policy": [0, 0, 0, 0, 0, 10],
        "count": [1, 2, 1, 1, 3, 1],
    }
)


def survival(table, age):
    return np.append(1, np.cumprod(1 - table.q[age:]))


def annuity(*curves, defer=0):
    years = np.arange(defer, min(map(len, curves)))
    return np.sum(np.prod([x[years] for x in curves], axis=0) / 1.05**years)


def test_the_split_agrees_with_sums_over_the_tables():
    def his(age, defer=0):
        return annuity(survival(TMI[0], age), defer=defer)

    def hers(age):
        return annuity(survival(TMI[1], age))

    def after_him(x, y):
        return 0.6 * (hers(y) - annuity(survival(TMI[0], x), survival(TMI[1], y)))

    valued = lc.value_portfolio(CENSUS, MODELS[0], 0.05, defaults=RULES)
    size = CENSUS["amount"] * CENSUS["count"]
    members = size * [his(70), his(50, 15), 0, 0, his(66), his(72)]
    spouses = [after_him(70, 67), after_him(50, 48), hers(80), 0.6 * hers(71)]
    spouses = size * [*spouses, 0.5 * after_him(66, 63), after_him(72, 70)]
    assert list(valued["member_reserve"]) == pytest.approx(list(members), rel=1e-12)
    assert list(valued["spouse_reserve"]) == pytest.approx(list(spouses), rel=1e-12)
    expenses = [0, 0, 0, 0, 0, 10 * (his(72) + after_him(72, 70) / 0.6)]
    assert list(valued["reserve"]) == pytest.approx(list(members + spouses + expenses), rel=1e-12)


def test_a_copula_changes_only_the_spouses_pensions():
    apart, linked = lc.portfolio_totals(CENSUS, MODELS, 0.05, defaults=RULES).to_dict("records")
    assert linked["member_reserve"] == pytest.approx(apart["member_reserve"], rel=1e-12)
    change = linked["spouse_reserve"] / apart["spouse_reserve"] - 1
    assert change < -0.03 and linked["spouse_reserve_from_dependence"] == pytest.approx(change)


def test_only_pensions_have_a_split():
    book = pd.DataFrame({"age_1": 60, "age_2": 57, "product": ["WL"] * 300 + ["PEN"]})
    options = {"codes": {"product": {"WL": "whole-life", "PEN": "pension"}}}
    valued = lc.value_portfolio(book, MODELS[0], 0.05, defaults={"survivor_share": 0.5}, **options)
    assert list(valued["spouse_reserve"].notna()) == [False] * 300 + [True]
    assert "spouse_reserve" not in lc.value_portfolio(book[:9], MODELS[0], 0.05, **options)
    assert "spouse_reserve" not in lc.portfolio_totals(book[:9], MODELS, 0.05, **options)


@pytest.mark.parametrize("way", ["whole", "in pieces", "dask"])
def test_each_value_has_the_totals_of_its_own_rows(way, monkeypatch):
    book = CENSUS
    if way == "dask":
        book = pytest.importorskip("dask.dataframe").from_pandas(CENSUS, npartitions=3)
    monkeypatch.setattr(valuer, "ROWS_AT_ONCE", 2 if way == "in pieces" else 100)
    found = lc.portfolio_totals(book, MODELS, 0.05, defaults=RULES, by="region")
    assert list(found["region"].fillna("blank")) == ["2", "2", "10", "10", "blank", "blank"]
    parts = [
        lc.portfolio_totals(CENSUS.iloc[rows], MODELS, 0.05, defaults=RULES)
        for rows in ([1, 3], [0, 5], [2, 4])
    ]
    pd.testing.assert_frame_equal(found.drop(columns="region"), pd.concat(parts, ignore_index=True))


def test_by_several_columns_under_the_headers_of_the_file():
    text = b"Usia suami,Usia istri,tau,Sum assured\n50,47,x,10\n9,8,x,20\n50,40,y,30\n50,41,x,5"
    book = lc.read_portfolio(text)
    found = lc.portfolio_totals(book, MODELS[0], 0.05, by=["Usia suami", "tau"])
    assert found[["Usia suami", "tau_input", "policies"]].to_numpy().tolist() == [
        [9, "x", 1],
        [50, "x", 2],
        [50, "y", 1],
    ]
    assert lc.portfolio_totals(book[:0], MODELS[0], 0.05, by="tau").empty
    with pytest.raises(lc.InputError, match="Did you mean 'Usia suami'"):
        lc.portfolio_totals(book, MODELS[0], 0.05, by="usia suamy")
