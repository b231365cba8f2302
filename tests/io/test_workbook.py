"""The workbook that an actuary hands on, and the command that makes it from an office's file."""

import datetime
import decimal
import io

import openpyxl
import pandas as pd
import pytest
from common import TMI
from pensions import liability

import lifecopula as lc
from lifecopula.cli import main

CENSUS = """No;Jenis kelamin;Usia;Usia pasangan;Pensiun tahunan (Rp);Kenaikan;Jenis
=1+1;L;70;67;24.000.000;3%;P
002;P;75;;9.000.000;0%;J
003;L;-4;;1.000.000;0%;P
"""
COLUMNS = {"Kenaikan": "growth", "Jenis": "widowed"}
OPTIONS = {
    "defaults": {"product": "pension", "survivor_share": 0.5, "frequency": 12},
    "codes": {"Jenis": {"P": "no", "J": "yes"}},
    "errors": "report",
}


def total(theta):
    couple = liability(("M", 70), ("F", 67), theta=theta, growth=0.03)
    return 24e6 * couple + 9e6 * liability(("F", 75))


@pytest.fixture
def written(tmp_path):
    book = lc.read_portfolio(io.BytesIO(CENSUS.encode()), columns=COLUMNS)
    models = {"=HYPERLINK(1)": lc.JointModel(TMI, lc.Frank(3))}
    lc.write_valuation(book, models, 0.05, tmp_path / "valued.xlsx", **OPTIONS)
    return tmp_path / "valued.xlsx"


def test_it_opens_on_a_summary_with_the_change_from_dependence_even_of_one_model(written):
    summary = openpyxl.load_workbook(written).active
    assert summary.title == "summary" and len(summary._charts) == 1
    top = next(row[0].row for row in summary.rows if row[0].value == "Model")
    row = {x.value: cell for x, cell in zip(summary[top], summary[top + 1], strict=True)}
    assert row["Model"].data_type == "s"
    assert row["Liability"].value == pytest.approx(total(3))
    assert row["Liability"].number_format == "#,##0.00"
    assert row["Change from dependence"].value == pytest.approx(total(3) / total(0) - 1)
    assert "%" in row["Change from dependence"].number_format
    text = str(list(summary.values))
    for words in ("1 of 3 rows could not", "5%", "tmi-2019-male", "J is yes", "0.5 (your default"):
        assert words in text


def test_the_rows_keep_the_users_headers_and_read_back_the_same(written):
    rows = openpyxl.load_workbook(written)["portfolio"]
    first = {header.value: cell for header, cell in zip(rows[1], rows[2], strict=True)}
    assert rows.freeze_panes == "A2" and first["No"].data_type == "s"
    assert first["Pensiun tahunan (Rp) [amount]"].number_format == "#,##0.00"
    assert first["Kenaikan [growth]"].number_format == "0.00%"
    again = lc.value_portfolio(lc.read_portfolio(written), lc.JointModel(TMI), 0.05, **OPTIONS)
    assert again["reserve"].sum() == pytest.approx(total(0))


def test_a_book_with_no_good_row_still_gets_its_summary(tmp_path):
    book = pd.DataFrame({"age_1": [-1], "age_2": 50})
    lc.write_valuation(book, lc.JointModel(TMI), 0.05, tmp_path / "a.xlsx", errors="report")
    assert "1 of 1 rows" in str(list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values))


def test_one_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "census.csv").write_text(CENSUS.replace("=1+1", "Zoë"), encoding="cp1252")
    command = (
        "portfolio census.csv --columns Kenaikan=growth --columns Jenis=widowed --errors report "
        "--defaults product=pension --defaults survivor_share=50% --defaults frequency=monthly "
        "--codes Jenis:P=no --codes Jenis:J=yes --copula independence --copula frank:3 -o out.xlsx"
    )
    main(command.split())
    header, _, frank, *_ = capsys.readouterr().out.splitlines()
    assert header.split() == ["model", "tau", "policies", "reserve", "reserve_change"]
    assert frank.split()[-2:] == [f"{total(3):,.2f}", f"{total(3) / total(0) - 1:+.2%}"]
    assert "cp1252" in str(list(openpyxl.load_workbook("out.xlsx").active.values))


def test_each_kind_of_value_reads_back_from_the_sheet_as_it_was(tmp_path):
    when = datetime.datetime(2020, 5, 17, 13, 30)
    given_and_read = [
        (0.1 + 0.2, 0.1 + 0.2),
        (1e-300, 1e-300),
        (-7, -7),
        (10**16, "10000000000000000"),
        (float("nan"), None),
        (float("inf"), "inf"),
        (None, None),
        ("", None),
        (True, True),
        (decimal.Decimal("12.50"), 12.5),
        ("=SUM(A1)", "=SUM(A1)"),
        ("#N/A", "#N/A"),
        (' <a> & "b"\r\n é ', ' <a> & "b"\r\n é '),
        (when, when),
        (when.date(), datetime.datetime(2020, 5, 17)),
        (datetime.date(1899, 1, 1), "1899-01-01"),
        (when.time(), when.time()),
    ]
    given, expected = zip(*given_and_read, strict=True)
    days = pd.to_datetime(["1900-02-28", "1900-03-01", None, "1850-01-01", "2262-01-01"])
    frame = pd.DataFrame({"any": pd.Series(given, dtype=object), "day": pd.Series(days)})
    lc.write_portfolio(frame, tmp_path / "all.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "all.xlsx")["portfolio"]
    assert [cell.value for cell in sheet["A"][1:]] == list(expected)
    assert not any(cell.data_type in "fe" for cell in sheet["A"])
    assert [cell.value for cell in sheet["B"][1:6]] == [*days[:2], None, "1850-01-01", days[4]]


def test_a_long_sheet_keeps_its_rows_in_order(tmp_path):
    frame = pd.DataFrame({"id": [f"{k:05}" for k in range(5003)], "age_1": range(5003)})
    lc.write_portfolio(frame, tmp_path / "long.xlsx")
    assert pd.read_excel(tmp_path / "long.xlsx", dtype={"id": str}).equals(frame)
