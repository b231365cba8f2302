"""Files as offices, spreadsheets and statistical agencies write them."""

import decimal
import errno
import io
import os
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from common import MALE, TMI

import lifecopula as lc
from lifecopula.io.cells import arrow, body
from lifecopula.io.writing import csv_text

FILES = Path(__file__).with_name("files")
MODEL = lc.JointModel(TMI)


def in_small_pieces(monkeypatch, has_arrow):
    for name, size in {"PIECE_CELLS": 500, "_BLOCK": 3000, "_FAST_FROM": 100}.items():
        monkeypatch.setattr(body, name, size)
    monkeypatch.setattr(arrow, "is_installed", lambda: has_arrow)


@pytest.mark.parametrize("name", ["book_unused_columns.csv", "book_model_points.csv"])
def test_usual_names_are_known(name):
    totals = lc.portfolio_totals(lc.read_portfolio(FILES / name), lc.JointModel([MALE]), 0.05)
    assert totals["present_value"][0] == pytest.approx(217_147.40, abs=0.005)


@pytest.mark.parametrize(
    ("name", "policies"),
    [
        ("ditto_marks.tsv", 5),
        ("quoted_newline.csv", 2),
        ("coloured_cell.xlsx", 1),
        ("strict_ooxml.xlsx", 1),
        ("decimal_nulls.parquet", 3),
        ("text_numbers.parquet", 3),
    ],
)
def test_every_policy_is_valued(name, policies):
    valued = lc.value_portfolio(lc.read_portfolio(FILES / name), MODEL, 0.05)
    assert valued["premium"].notna().tolist() == [True] * policies


def test_merged_cells_errors_and_sheets():
    assert lc.read_portfolio(FILES / "merged_term.xlsx")["term"].tolist() == [20, 20]
    with pytest.raises(lc.InputError, match="2 rows"):
        lc.value_portfolio(lc.read_portfolio(FILES / "error_rows.xlsx"), MODEL, 0.05)
    sheets = pd.read_excel(FILES / "similar_sheets.xlsx", sheet_name=None)
    for name, expected in sheets.items():
        found = lc.read_portfolio(FILES / "similar_sheets.xlsx", sheet=name)
        assert found["amount"].tolist() == expected["amount"].tolist()
    book = openpyxl.load_workbook(FILES / "hidden_sheet.xlsx")
    [visible] = [sheet for sheet in book if sheet.sheet_state == "visible"]
    assert lc.read_portfolio(FILES / "hidden_sheet.xlsx").iloc[0].tolist() == [
        *[*visible.values][1]
    ]
    assert lc.read_table(FILES / "padded_format.xlsx").q[0] == pytest.approx(0.00049)


@pytest.mark.parametrize("name", ["formula_placeholder.xlsx", "formula_prefixed.xlsx"])
def test_a_formula_that_was_never_calculated_is_refused(name):
    with pytest.raises(lc.InputError, match=r"open .* save"):
        lc.read_portfolio(FILES / name)


@pytest.mark.parametrize("name", ["office.xls", "office.ods"])
def test_older_and_open_workbooks(name):
    book = lc.read_portfolio(FILES / name)
    assert book["id"].tolist() == ["001", "002", "003"]
    assert book["term"].tolist() == [20, 20, 10]
    assert book["lapse"].tolist() == [0.03, 0.03, 0]
    assert pd.Timestamp(book["issue_date"].iloc[0]) == pd.Timestamp("2020-02-29")
    valued = lc.value_portfolio(book, MODEL, 0.05, errors="report")
    expected = lc.premium(lc.term_life(lc.JOINT, 20, 100, lapse=0.03), MODEL.at(40, 38), 0.05)
    assert valued["premium"].iloc[0] == pytest.approx(expected)
    assert "#DIV/0!" in valued["error"].iloc[2]
    assert lc.read_table(FILES / name, sheet="rates", sex="female").q[:2].tolist() == pytest.approx(
        [0.13, 0.14]
    )


@pytest.mark.parametrize(
    ("name", "options", "first", "last_age"),
    [
        ("age_start_age_end.csv", {}, 0.16, 99),
        ("age_and_interval.csv", {}, 0.16, 99),
        ("long_form_note_column.csv", {"sex": "male"}, 0.16, 99),
        ("long_form_note_column.csv", {"sex": "F"}, 0.13, 99),
        ("long_form_two_value_columns.csv", {"sex": "female"}, 0.13, 99),
        ("long_form_two_value_columns.csv", {"column": "male"}, 0.16, 99),
        ("open_age_words.csv", {}, 0.16, 100),
        ("title_percent_interest.csv", {}, 0.16, 99),
        ("same_header_twice.csv", {"column": "Loaded", "sex": "male"}, 0.144, 99),
        ("age_word_german.csv", {}, 0.16, 99),
        ("soa_site_export.csv", {}, 0.13, 99),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the open group of ages")
def test_tables(name, options, first, last_age):
    table = lc.read_table(FILES / name, **options)
    assert (table.start_age, table.q[0], 89 + len(table.q)) == (90, first, last_age)


@pytest.mark.filterwarnings("ignore:.*the open group of ages")
def test_the_layouts_of_the_nchs_and_the_ssa(file):
    nchs = (
        "Table 2. Life table for males,,,,,,\n"
        "Age (years),Probability of dying between ages x and x + 1,Number surviving to age x,"
        "Number dying between ages x and x + 1,Person-years lived between ages x and x + 1,"
        "Total number of person-years lived above age x,Expectation of life at age x\n"
        ",qx,lx,dx,Lx,Tx,ex\n"
        '98–99,0.30,"1,000",300,850,"2,100",2.1\n99–100,0.35,700,245,578,"1,250",1.8\n'
        "100 and over,1.000000,455,455,672,672,1.5\nSOURCE: made up,,,,,,\n"
    )
    assert lc.read_table(file(nchs)).q.tolist() == [0.3, 0.35, 1]
    ssa = (
        "Period Life Table,,,,,,\nExact age,Male,,,Female,,\n"
        ",Death probability a,Number of lives b,Life expectancy,"
        "Death probability a,Number of lives b,Life expectancy\n"
        '0,0.005860,"100,000",73.54,0.005063,"100,000",79.30\n'
        '1,0.000420,"99,414",72.97,0.000393,"99,494",78.70\n'
        "a Probability of dying within one year.,,,,,,\n"
    )
    assert lc.read_table(file(ssa), sex="female").q.tolist() == [0.005063, 0.000393]
    years = (
        "United States life table functions and actuarial functions at 2.3 percent interest\n"
        "Males\nYear,x,q(x),l(x),d(x),L(x),T(x),e(x),D(x),M(x),A(x),N(x),a(x),12a(x)\n"
    )
    for year, age in [(2020, 0), (2020, 1), (2021, 0), (2021, 1)]:
        years += f"{year},{age},0.00{year - 2015 - age},{100000 - 500 * age}" + ",1" * 10 + "\n"
    assert lc.read_table(file(years), year=2021).q.tolist() == [0.006, 0.005]


def test_a_select_table_as_the_soa_exports_it(file):
    head = "Table Name:,Example\nTable Identity:,9\nContent Type:,Insured Lives Mortality\n\n"
    part = 'Table # ,{}\nTable Description:,{}\n"Row, Column (if applicable)->id:",{}\n\n'
    text = head + part.format(1, "Select", "Age,Duration")
    text += "Row\\Column,1,2\n60,0.01,0.02\n61,0.011,0.022\n\n" + part.format(2, "Ultimate", "Age")
    text += "Row\\Column,1\n62,0.03\n63,0.04\n64,1\n"
    assert lc.read_table(file(text)).selected(61).q.tolist() == [0.011, 0.022, 0.04, 1]


def test_any_header_can_be_named(file):
    path = file("Jaren oud;Sterfte;Opslag\n90;0,16;0,5\n91;0,17;0,5\n")
    with pytest.raises(lc.InputError, match="Jaren oud"):
        lc.read_table(path)
    assert lc.read_table(path, "Sterfte", age="Jaren oud").q.tolist() == [0.16, 0.17]
    mapped = {"Jaren oud": "age", "Sterfte": "qx", "Opslag": None}
    assert lc.read_table(path, columns=mapped).q.tolist() == [0.16, 0.17]
    book = file("Hij,Zij,Dekking\n60,57,1000\n")
    with pytest.raises(lc.InputError, match="Hij"):
        lc.read_portfolio(book)
    found = lc.read_portfolio(book, columns={"Hij": "age_1", "Zij": "age_2", "Dekking": "amount"})
    assert found.iloc[0].to_dict() == {"age_1": 60, "age_2": 57, "amount": 1000}


def test_a_blank_first_rate_is_not_passed_over(file):
    with pytest.raises((lc.InputError, lc.ModelWarning), match="blank|missing"):
        lc.read_table(file("age,qx\n90,\n91,0.17\n92,0.19\n"))


def test_one_row_for_each_person():
    couples = lc.read_couples(FILES / "pairs_long.csv")
    assert len(couples) == 6
    assert couples.iloc[0].tolist() == [0, 61, 1, 0, 68, 0]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (lambda x: lc.read_table(x).q.tolist(), "age,qx\n90,0.16\n91,0.17\n"),
        (lambda x: lc.read_portfolio(x).to_dict("list"), "age_1,Sum Assured\n60,10\n61,5\n"),
        (lambda x: lc.read_couples(x).to_dict("list"), lc.sample_couples()[:3].to_csv(index=False)),
    ],
)
def test_readers_take_open_files_buffers_and_frames(file, read, text):
    path, frame, workbook = file(text), pd.read_csv(io.StringIO(text)), io.BytesIO()
    frame.to_excel(workbook, index=False)
    with path.open() as as_text, path.open("rb") as as_bytes:
        sources = [as_text, as_bytes, io.StringIO(text), text.encode(), frame, workbook]
        assert [read(source) for source in sources] == [read(path)] * len(sources)


@pytest.mark.parametrize("has_arrow", [True, False])
def test_no_value_depends_on_where_a_chunk_ends(file, monkeypatch, has_arrow):
    in_small_pieces(monkeypatch, has_arrow)
    rows = ["age_1;age_2;amount;issue_date;"] + ["40;38;123.456;01/02/2020;"] * 4000
    rows += ["40,5;38;123.456;13/02/2020;late", "40;38;7;;"]
    book = lc.read_portfolio(file("\n".join(rows)))
    assert set(book["amount"]) == {123456, 7}
    assert book["issue_date"].iloc[0] == pd.Timestamp("2020-02-01")
    assert book.iloc[-2, -1] == "late"


ODD_CELLS = [
    "",
    " 41 ",
    "4,5",
    '"4,5"',
    "1e2",
    "nan",
    "inf",
    "#N/A",
    "5%",
    '"',
    "0x10",
    "+3",
    "1_0",
]
ODD_CELLS += ["'=A1", '"a\nb"', 'a"b', "é", "-", "1.", ".5", "Total", "1 000", "\u00a07", '""']


@pytest.mark.parametrize("seed", range(40))
def test_the_fast_way_through_a_file_reads_what_the_careful_way_does(file, monkeypatch, seed):
    random, mark = np.random.default_rng(seed), ";,\t"[seed % 3]
    rows = [[f"{k:04}", f"{40 + k % 7}.5", "38", "100", "last", "x"] for k in range(900)]
    for _ in range(3):
        rows[random.integers(900)][random.integers(6)] = str(random.choice(ODD_CELLS))
    rows.insert(
        random.integers(900), [[], ["# a note"], [""] * 6, ["Total", "", "", "5"]][seed % 4]
    )
    rows.insert(0, ["id", "age_1", "age_2", "amount", "status", "note"])
    path = file(["\n", "\r\n"][seed % 2].join(map(mark.join, rows)))

    def outcome():
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                book = lc.read_portfolio(path)
                found = (book.to_csv(), book.attrs)
            except lc.InputError as error:
                found = str(error)
        return found, [str(warning.message) for warning in caught]

    careful = outcome()
    for has_arrow in (True, False):
        in_small_pieces(monkeypatch, has_arrow)
        assert outcome() == careful


@pytest.mark.parametrize("ending", ["parquet", "csv", "xlsx"])
def test_columns_first_filled_in_a_late_chunk_are_written(file, run, monkeypatch, ending):
    in_small_pieces(monkeypatch, has_arrow=True)
    rows = ["age_1,age_2,duration,death_date_1,status,issue_date,"]
    rows += ["60,57,5,,last,,"] * 600 + ["60,57,5,2024-01-01,last,2021-01-01,late"]
    file("\n".join([*rows, *rows[1:300]]), "book.csv")
    run(f"portfolio book.csv --valuation-date 2026-01-01 -o out.{ending}")
    written = lc.read_portfolio(f"out.{ending}")
    assert written["column_7"].iloc[600] == "late"
    assert written["death_date_1"].notna().tolist() == [k == 600 for k in range(900)]


def test_the_fast_way_to_write_csv_gives_the_same_cells(monkeypatch):
    frame = pd.DataFrame(
        {
            "text": ["=A1", "-5", "a,b", 'say "x"', " @x", "é\nb", None, "'+1"],
            "number": [1.0, np.nan, 1e-7, 1e22, -0.1, 1 / 3, 123456789.0, 5e-324],
            "flag": [True, False] * 4,
            "when": pd.to_datetime(["2020-02-29", None] * 4),
            "whole": pd.array([1, None] * 4, "Int64"),
        }
    )

    def cells(fast_from):
        monkeypatch.setattr(csv_text, "_FAST_FROM", fast_from)
        data = io.BytesIO(csv_text.csv_bytes(frame, True, ","))
        return pd.read_csv(data, dtype=dict.fromkeys(frame, str) | {"number": float})

    assert cells(1)["text"][0] == "'=A1"
    pd.testing.assert_frame_equal(cells(1), cells(100))


def test_xtbml_does_not_ignore_a_unit_or_a_kind(file):
    values = "".join(f'<Y t="{90 + k}">{x}</Y>' for k, x in enumerate([0.9, 0.8]))
    path = file(
        "<XTbML><ContentClassification><ContentType>Population Mortality</ContentType>"
        "</ContentClassification><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef>"
        f"</MetaData><Values><Axis>{values}</Axis></Values></Table></XTbML>",
        "table.xml",
    )
    assert lc.read_table(path, unit="percent").q[0] == pytest.approx(0.009)
    assert lc.read_table(path, kind="p").q[0] == pytest.approx(0.1)


def test_types_survive_the_writers(tmp_path):
    frame = pd.DataFrame(
        {
            "age_1": pd.array([60, None], "Int64"),
            "flag": pd.array([True, None], "boolean"),
            "sum": [decimal.Decimal("1.25"), None],
            "when": [pd.Timestamp("2020-02-29"), None],
            "note": ["a", "=A1"],
        }
    )
    with pytest.raises(lc.InputError, match="cannot hold"):
        lc.write_portfolio(frame.assign(note="a\uffffb"), tmp_path / "a.xlsx")
    lc.write_portfolio(frame, tmp_path / "a.xlsx")
    first, second = [*openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_rows(min_row=2)]
    assert [cell.data_type for cell in first] == ["n", "b", "n", "d", "s"]
    assert (second[-1].value, second[-1].data_type) == ("=A1", "s")
    lc.write_portfolio(lc.read_portfolio(tmp_path / "a.xlsx"), tmp_path / "a.parquet")
    types = [
        str(x).removeprefix("large_")[:4] for x in pq.read_schema(tmp_path / "a.parquet").types
    ]
    assert types[1:] == ["bool", "doub", "time", "stri"]
    lc.write_portfolio(pd.DataFrame([[1, 2]], columns=["x", "x"]), tmp_path / "b.parquet")
    assert pd.read_parquet(tmp_path / "b.parquet").iloc[0].tolist() == [1, 2]


@pytest.mark.parametrize("name", ["large_string", "string_view"])
def test_arrows_kinds_of_text(tmp_path, name):
    if not hasattr(pa, name):
        pytest.skip(f"this version of pyarrow has no {name}")
    kind = getattr(pa, name)()
    columns = {"age_1": pa.array(["60"], kind), "age_2": [57], "status": pa.array(["last"], kind)}
    pq.write_table(pa.table(columns), tmp_path / "book.parquet")
    valued = lc.value_portfolio(lc.read_portfolio(tmp_path / "book.parquet"), MODEL, 0.05)
    expected = lc.premium(lc.whole_life(lc.LAST), MODEL.at(60, 57), 0.05)
    assert valued["premium"].iloc[0] == pytest.approx(expected)


def test_troubles_with_files_are_named(file, tmp_path, monkeypatch):
    with pytest.raises(lc.InputError, match="lock"):
        lc.read_portfolio(file(b"\x05Owner" + b" " * 160, "~$book.xlsx"))
    with pytest.raises(lc.InputError, match="too long"):
        lc.read_table(tmp_path / ("x" * 300 + ".csv"))
    with pytest.raises(lc.InputError, match="cells"):
        lc.read_table(file("age,qx" + "," * 990 + "\n" + "1,0.1\n" * 130_000))

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = set(tmp_path.iterdir())
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(lc.InputError, match="space"):
        lc.write_portfolio(pd.DataFrame({"age_1": np.arange(3)}), tmp_path / "out.csv")
    assert set(tmp_path.iterdir()) == before
