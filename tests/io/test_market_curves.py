"""Curves with their tenors across the columns, and of par yields."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import TMI

import lifecopula as lc

FILES = Path(__file__).with_name("files")
DAILY = pd.read_csv(FILES / "curve_across.csv")
TENORS = [1 / 12, 0.5, 1, 2, 3, 5, 10]
TREASURY = {"kind": "par", "coupons": 2, "unit": "percent"}


def price(curve, rate, years, coupons):
    dates = np.arange(1, round(years * coupons) + 1) / coupons
    return 100 * (rate / coupons * curve.discount(dates).sum() + curve.discount(years))


def test_the_reference_discount_factors():
    curve = lc.read_curve(FILES / "curve_par.csv", kind="par")
    expected = [0.970873786, 0.924197162, 0.862139479]
    assert curve.discount([1, 2, 3]) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("coupons", [1, 2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_each_par_bond_is_worth_100(seed, coupons):
    random, years = np.random.default_rng(seed), np.array([1, 2, 3, 5, 7, 10, 20, 30, 50])
    rates = [-0.005, 0.02, 0.065, 0.15][seed] + np.cumsum(random.normal(0, 0.001, 9) / years**0.5)
    curve = lc.read_curve(pd.DataFrame({"Tenor": years, "Swap": rates}), coupons=coupons)
    prices = [price(curve, rate, n, coupons) for rate, n in zip(rates, years, strict=True)]
    assert prices == pytest.approx([100] * 9, abs=1e-10)


def test_level_half_yearly_yields_and_short_periods():
    curve = lc.read_curve(b"tenor,par\n6M,0.06\n2Y,0.06\n30Y,0.06", coupons="half-yearly")
    assert curve.spot_rates == pytest.approx(1.03**2 - 1)
    v = lc.read_curve(b"tenor,par\n3M,0.04\n18M,0.05", kind="par").discount
    assert (1.01 * v(0.25), 0.025 * v(0.5) + 1.05 * v(1.5)) == pytest.approx((1, 1))


def test_one_date_of_a_daily_file_however_it_is_saved(tmp_path):
    expected = lc.read_curve(FILES / "curve_across.csv", where={"Date": "12/30/2025"}, **TREASURY)
    assert list(expected.maturities) == pytest.approx(TENORS)
    assert expected.discount(1 / 12) == pytest.approx(1 / (1 + 0.0412 / 12))
    for years, rate in zip(TENORS[1:], DAILY.iloc[1, 2:], strict=True):
        assert price(expected, rate / 100, years, 2) == pytest.approx(100, abs=1e-10)
    dated = DAILY.assign(Date=pd.to_datetime(DAILY["Date"]), **{"1.5 Month": ["4", "N/A"]})
    dated.to_excel(tmp_path / "a.xlsx", index=False, startrow=2)
    in_months = dated.iloc[:, :-1].set_axis(["Tanggal", *(round(12 * x) for x in TENORS)], axis=1)
    for source, options in (
        (tmp_path / "a.xlsx", {"where": {"Date": "2025-12-30"}}),
        (dated.set_index("Date"), {"where": {"Date": pd.Timestamp("2025-12-30").date()}}),
        (DAILY[1:].iloc[:, :0:-1].to_csv(sep=";", decimal=",", index=False).encode(), {}),
        (in_months[1:], {"maturities": "months"}),
    ):
        found = lc.read_curve(source, **TREASURY, **options)
        assert found.spot_rates == pytest.approx(expected.spot_rates, abs=1e-14)


def test_the_advice_leads_to_the_treasurys_curve_on_the_command_line(run, file):
    file((FILES / "curve_across.csv").read_bytes(), "daily.csv")
    curve, line = "daily.csv", "compare --ages 65 62 --format json --interest"
    for wanted in ("where=Date=12/31/2025", "coupons=2", "unit=percent"):
        assert f'"daily.csv:{wanted}"' in run(f"{line} {shlex.quote(curve)}", 2)
        curve += f":{wanted}"
    rates = lc.read_curve("daily.csv", where={"Date": "12/31/2025"}, extrapolate="spot", **TREASURY)
    expected = lc.premium(lc.whole_life(), lc.JointModel(TMI).at(65, 62), rates)
    assert json.loads(run(f"{line} {curve} --extrapolate spot"))[0]["premium"] == expected


def test_yields_to_maturity_are_read_either_way():
    path = FILES / "curve_ytm.csv"
    with pytest.raises(lc.InputError, match='yields to maturity.*kind="par".*kind="spot"'):
        lc.read_curve(path)
    assert lc.read_curve(path, kind="spot").spot_rates[-1] == pytest.approx(0.0675)
    assert price(lc.read_curve(path, coupons=2), 0.0675, 10, 2) == pytest.approx(100)


def test_a_title_gives_the_unit_but_not_the_compounding():
    text = b"Zero-coupon rates (%)\nDate,1Y,10Y\n2025-12-31,3,4"
    with pytest.raises(lc.InputError, match='kind="continuous"'):
        lc.read_curve(text)
    assert lc.read_curve(text, kind="continuous").discount(10) == pytest.approx(np.exp(-0.4))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Date,1Y,2Y\n1/2/2025,0.03,0.04", {}, "do not say what the rates are"),
        ("tenor,yield to maturity\n1,0.03", {}, "yields to maturity"),
        ("tenor,swap rate\n1,0.03", {}, "how often they are paid"),
        ("tenor,rate\n1,0.03", {"kind": "spot", "coupons": 2}, "coupons are for par yields"),
        ("tenor,zero rate\n1,0.03", {"coupons": 2}, "holds spot rates"),
        ("tenor,par\n1,0.03", {"coupons": 365}, "coupons must be"),
        ("tenor,par\n29,0.01\n30,0.25", {"kind": "par"}, "no curve gives the par yield of 25"),
        ("Date,1Y,2Y\n1/2/2025,0.03,x", {"kind": "spot"}, "row 2: rate must be a number"),
    ],
)
def test_what_is_refused(text, options, words):
    with pytest.raises(lc.InputError, match=re.escape(words)):
        lc.read_curve(text.encode(), **options)
