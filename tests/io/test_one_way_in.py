"""Files as offices and publishers save them: read rightly, or refused with advice that works."""

import ast
import csv
import io
import json
import re
import shlex
import sys
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from common import TMI

import lifecopula as lc
from lifecopula.cli import main
from lifecopula.io import files
from lifecopula.io.writing.writers import write_chunks

FILES = Path(__file__).with_name("files")
MODEL = lc.JointModel(TMI)


def advised(read, *arguments, **options):
    """The first argument that a reader's refusal tells the user to pass."""
    with pytest.raises(lc.InputError) as caught:
        read(*arguments, **options)
    name, value = re.search(r"""[Pp]ass (\w+)=("[^"]*"|\{.*?\})""", str(caught.value)).groups()
    return {name: ast.literal_eval(value)}


def errors_of(book):
    return list(
        lc.value_portfolio(book, MODEL, 0.05, errors="report", valuation_date="2025-12-31")["error"]
    )


# Books


@pytest.mark.parametrize("first_is_clean", [False, True])
def test_a_bad_cell_stays_bad_through_parquet(tmp_path, first_is_clean):
    header = "age_1,age_2,term,duration,death_date_1\n"
    rows = ["60,55,20,5,2023-01-01\n", "60,55,20 yrs,5,\n", "60,55,20,5,unknown\n"]
    pieces = rows if first_is_clean else ["".join(rows)]
    write_chunks([lc.read_portfolio((header + x).encode()) for x in pieces], tmp_path / "a.parquet")
    again = lc.read_portfolio(tmp_path / "a.parquet")
    good, term, death = errors_of(again)
    assert not good and "'20 yrs" in term and "'unknown'" in death
    assert (again["term"].iloc[0], str(again["death_date_1"].iloc[0])[:10]) == (20, "2023-01-01")
    assert [path.name for path in tmp_path.iterdir()] == ["a.parquet"]


@pytest.mark.parametrize("name", ["zero_date.xls", "zero_date.ods"])
def test_a_date_of_zero_is_a_bad_row(name):
    first, second = errors_of(lc.read_portfolio(FILES / name))
    assert not first and second.startswith("issue_date")


@pytest.mark.filterwarnings("ignore:a lapse is paid nothing")
@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("year", [1900, 1904])
def test_one_book_in_every_kind_of_workbook(kind, year):
    """The rows have a formula that gives a blank, a serial number, a date of 0, and #N/A."""
    book = lc.read_portfolio(FILES / f"from_{year}.{kind}")
    assert list(book["id"]) == ["001", "002", "003", "004"]
    assert list(book["issue_date"][:2]) == [pd.Timestamp("2015-01-01")] * 2
    assert np.isnan(book["term"].iloc[0]) and book["term"].iloc[1] == 20
    assert list(book["lapse"]) == [0.02] * 4
    assert [error.partition(" ")[0] for error in errors_of(book)] == ["", "", "issue_date", "term"]


def test_workbooks_of_other_kinds():
    with pytest.raises(lc.InputError, match="row 3: term.*never calculated"):
        lc.read_portfolio(FILES / "formula_never_calculated.xls")
    dates = lc.read_portfolio(FILES / "serial_1904.xlsx")["issue_date"]
    assert list(dates) == [pd.Timestamp("2015-01-01")] * 2
    assert len(lc.read_portfolio(FILES / "with_macro.ods")) == 1
    for name in ("wide_other_sheet.ods", "odd_date_other_sheet.xls"):
        assert lc.read_portfolio(FILES / name).equals(lc.read_portfolio(FILES / name, sheet="Book"))
    assert list(lc.read_portfolio(FILES / "address_lines.csv")["id"]) == ["1", "2", "3"]


@pytest.mark.parametrize("ending", [".csv", ".tsv", ".xlsx", ".parquet"])
@pytest.mark.parametrize("seed", range(8))
def test_what_we_write_we_read_back_the_same(tmp_path, ending, seed):
    random, n = np.random.default_rng(seed), 12
    bits = ["Jl. Sudirman", ", ", ",", "\n", '"', "12", ";", "\t", "=", "'", "Zoë", " ", "#", "-"]

    def texts():
        return [
            f"{random.choice(['a', '=', '0'])}{''.join(random.choice(bits, random.integers(9)))}z"
            for _ in range(n)
        ]

    book = pd.DataFrame(
        {
            "name": texts(),
            "age_1": random.uniform(20, 80, n).round(seed),
            "issue_date": pd.Timestamp("2000-01-01")
            + pd.to_timedelta(random.integers(0, 9000, n), "D"),
            "address": texts(),
            "amount": random.uniform(1, 1e4, n).round(seed),
        }
    )
    lc.write_portfolio(book, tmp_path / f"book{ending}")
    assert lc.read_portfolio(tmp_path / f"book{ending}").to_dict("list") == book.to_dict("list")


@pytest.mark.parametrize("scheduler", ["sync", "threads"])
def test_no_result_depends_on_the_partitions(scheduler):
    """Alone, P is a woman and 01/02/2020 has no order. The other partition settles both."""
    book = pd.DataFrame(
        {"age_1": 50, "sex_1": ["P", "W"], "issue_date": ["01/02/2020", "25/02/2020"]}
    )
    plain = book.assign(sex_1=["male", "female"], issue_date=["2020-02-01", "2020-02-25"])
    options = {"valuation_date": "2025-12-31"}
    expected = lc.value_portfolio(plain, MODEL, 0.05, **options)["reserve"]
    parts = dd.from_pandas(book, npartitions=2)
    found = lc.value_portfolio(parts, MODEL, 0.05, **options).compute(scheduler=scheduler)
    assert list(found["reserve"]) == list(expected)
    totals = lc.portfolio_totals(parts, MODEL, 0.05, **options)
    assert totals["reserve"].item() == pytest.approx(expected.sum())


@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".parquet"])
def test_where_on_a_book(tmp_path, ending):
    book = pd.DataFrame(
        {
            "age_1": [40, 50, 60, 70],
            "age_2": 45,
            "State": ["IF", "out", None, "if"],
            "fund": [1, 1, 2, 3],
        }
    )
    path = tmp_path / f"book{ending}"
    lc.write_portfolio(book, path)
    assert list(lc.read_portfolio(path, where={"state": "IF"})["age_1"]) == [40, 70]
    assert list(
        lc.read_portfolio(path, where={"fund": [1, 2], "State": ["out", None]})["age_1"]
    ) == [50, 60]
    with pytest.raises(lc.InputError, match="that column holds .*'out'"):
        lc.read_portfolio(path, where={"State": "in force"})


def test_a_broken_pyarrow_is_done_without(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.csv", None)
    assert len(lc.read_portfolio(("age_1,age_2\n" + "60,55\n" * 50_000).encode())) == 50_000


def test_a_copy_is_closed_before_it_is_deleted(monkeypatch):
    streams, still_open, open_path = [], [], Path.open

    def recording(self, *arguments, **options):
        streams.append(open_path(self, *arguments, **options))
        return streams[-1]

    class Folder(files.tempfile.TemporaryDirectory):
        def cleanup(self):
            still_open.extend(stream for stream in streams if not stream.closed)
            super().cleanup()

    monkeypatch.setattr(Path, "open", recording)
    monkeypatch.setattr(files.tempfile, "TemporaryDirectory", Folder)
    for read, text in [
        (lc.read_portfolio, "age_1,age_2\n1,2\n1,2,3\n"),
        (lc.read_table, "age,qx\n1,0\n2,0,3\n"),
    ]:
        with pytest.raises(lc.InputError, match="3 cells"):
            read((text + "3,0\n" * 300).encode())
    assert streams and not still_open


# Tables


def test_an_unknown_column_is_not_death_rates_in_silence():
    with pytest.warns(lc.ModelWarning, match='kind="improvement"'):
        lc.read_table(FILES / "scale_as_table.csv")
    assert isinstance(
        lc.read_table(FILES / "scale_as_table.csv", kind="improvement"), lc.ImprovementScale
    )
    for text in ((FILES / "deaths_and_pop.csv").read_bytes(), b"age,deaths,lives\n60,0.1,0.4\n"):
        with pytest.raises(lc.InputError, match="pass column=|pass kind="):
            lc.read_table(text)


def test_the_column_that_tells_tables_apart_is_named():
    path = FILES / "long_by_indicator.csv"
    options = advised(lc.read_table, path)
    options |= advised(lc.read_table, path, **options)
    assert options == {"where": {"indicator": "nqx"}, "gaps": "spread"}
    assert lc.read_table(path, **options).q[0] == pytest.approx(0.01977, abs=5e-6)
    assert advised(lc.read_table, path, where={"indicator": "nMx"}) == {"kind": "m"}
    assert list(advised(lc.read_table, FILES / "long_by_group.csv")["where"]) == ["group"]
    assert lc.read_table(FILES / "long_by_group.csv", where={"group": "retiree"}).q[0] == 0.006
    with pytest.warns(lc.ModelWarning, match="'group' tells several tables apart"):
        lc.read_table(FILES / "long_by_group.csv", duplicates="first")


def test_long_labels_beside_a_column_for_each_sex():
    labels = ["nMx - death rate between ages x and x+n", "nqx - probability of dying between ages"]
    rows = [f"{label},{age},0.{k}{age},0.0{k}" for k, label in enumerate(labels) for age in (1, 2)]
    text = "\n".join(["Indicator,Age Group,Male,Female", *rows]).encode()
    options = advised(lc.read_table, text, sex="male")
    assert list(lc.read_table(text, sex="male", **options).q) == [0.11, 0.12]


def test_a_label_written_once_serves_the_rows_below_it():
    text = b"group,age,qx\n,,(%)\na,60,1\n,61,2\nb,60,3\n,61,4\n"
    assert list(lc.read_table(text, where={"group": "b"}).q) == [0.03, 0.04]
    by_letter = b"class,age,mortality\nP,60,0.01\nL,60,0.02\n"
    assert list(lc.read_table(by_letter, where={"class": "P"}).q) == [0.01]


@pytest.mark.parametrize(
    ("name", "sex", "q"),
    [
        ("flags_beside_rates.csv", "male", [0.004, 0.0003, 0.0002]),
        ("flags_beside_rates.csv", "female", [0.003, 0.0002, 0.0001]),
        ("three_row_header.csv", "female", [0.006, 0.007]),
        ("legend_beside.xlsx", "male", [0.01, 0.02, 0.03]),
        ("legend_beside.xlsx", "female", [0.006, 0.007, 0.008]),
    ],
)
def test_publishers_layouts(name, sex, q):
    assert (
        list(lc.read_table(FILES / name, sex=sex).q)
        == list(lc.read_table(FILES / name, sex).q)
        == q
    )


def test_a_select_export_and_row_names():
    assert lc.read_table(FILES / "soa_select_export.csv").survival(2, 90) == pytest.approx(
        0.92 * 0.88
    )
    couples = lc.read_couples(
        FILES / "row_names.txt", columns={"time": "exit_age", "status": "died"}
    )
    assert couples[["exit_age_1", "exit_age_2"]].to_numpy().tolist() == [[70.5, 80.1], [66.2, 75]]
    with pytest.raises(lc.InputError, match="no column of ages"):
        lc.read_table(b",qx\n0,0.1\n1,0.2\n")  # pandas' own index is not the age


def test_a_select_export_at_the_size_and_in_the_form_of_the_sites_own():
    """As the site saves table 1076: padded to one width, with blank first years for children."""
    table = lc.soa_table(1076)

    def part(number, axes, rows):
        facts = [["Table # ", number], ["Nation:", "United States"], ["Scaling Factor:", 0]]
        facts += [[f"Row, Column (if applicable)->{name}:", *axes] for name in ("id", "AxisName")]
        facts.append(["Row, Column (if applicable)->MinScaleValue:", *range(len(axes))])
        return [[], *facts, [], ["Row\\Column", *range(1, len(rows[0]))], *rows]

    rows = [["Table Name:", "Select – Male, ANB"], ["Table Identity:", 1076]]
    rows += [["Comments:", "“Age”, sex, " * 150], ["Content Type:", "CSO/CET"]]
    select = [[15, "", *[0.0005] * 24], *([age, *q] for age, q in table.select.items())]
    rows += part(1, ["Age", "Duration"], select)
    rows += part(2, ["Age"], [*map(list, enumerate(table.ultimate.q, table.ultimate.start_age))])
    text = io.StringIO()
    csv.writer(text).writerows(row and row + [""] * (26 - len(row)) for row in rows)
    found = lc.read_table(text.getvalue().encode("cp1252"))
    assert found.survival(40, [16, 50, 70]) == pytest.approx(table.survival(40, [16, 50, 70]))


# Curves


@pytest.mark.parametrize(
    ("text", "years", "rates"),
    [
        ("Tenor (mths),rate\n12,0.02\n360,0.05", [1, 30], [0.02, 0.05]),
        ("Tenor,Rate\n6M,3%\n1Y,3.1%\n10 years,3.5%", [0.5, 1, 10], [0.03, 0.031, 0.035]),
        ("year,zero_spot\n0,0\n1,0.03\n5,0.035", [1, 5], [0.03, 0.035]),
        ("year,disc_rate_ann\n0,0\n1,0.00555", [1], [0.00555]),
        ("maturity,zero coupon price\n1,0.98\n2,0.81", [1, 2], [1 / 0.98 - 1, 1 / 0.9 - 1]),
        ("tenor;bunga (%)\n1;6,25\n2;6,5", [1, 2], [0.0625, 0.065]),
        ("maturity,continuous rate (bp)\n1,500", [1], [np.expm1(0.05)]),
    ],
)
def test_curves_that_say_what_they_are(text, years, rates):
    curve = lc.read_curve(text.encode())
    assert (list(curve.maturities), list(curve.spot_rates)) == (years, pytest.approx(rates))


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("maturity,fwd rate\n1,0.02\n3,0.04", (3, (1.02 * 1.04**2) ** (1 / 3) - 1)),
        ("maturity,rate\n1,0.10\n30,0.85", (30, 0.0085)),
        ("tenor,rate\n12,0.02\n24,0.03\n60,0.04", (5, 0.04)),
        ("tenor,par yield\n1,0.02", (1, 0.02)),
    ],
)
def test_the_advice_on_a_curve_works(text, last):
    curve = lc.read_curve(text.encode(), **advised(lc.read_curve, text.encode()))
    assert (curve.maturities[-1], curve.spot_rates[-1]) == pytest.approx(last)


def test_maturities_under_no_header():
    curve = lc.read_curve(b",EUR,USD\n1,0.03,0.01\n2,0.04,0.01", "EUR", columns={"": "maturity"})
    assert list(curve.spot_rates) == [0.03, 0.04]


def test_curves_that_are_refused():
    with pytest.raises(lc.InputError, match="calendar years"):
        lc.read_curve(b"year,rate\n2026,0.02\n2027,0.03")
    long = b"date,maturity,rate\n2024-12-31,1,0.02\n2024-12-31,2,0.02\n"
    long += b"2025-12-31,1,0.03\n2025-12-31,2,0.04"
    assert list(advised(lc.read_curve, long)["where"]) == ["date"]
    assert list(lc.read_curve(long, where={"date": "2025-12-31"}).spot_rates) == [0.03, 0.04]


def test_a_long_curve_has_a_sheet_of_its_own(tmp_path):
    curve = lc.Interest.from_spot_rates(np.linspace(0.02, 0.04, 1800), np.arange(1, 1801) / 12)
    lc.write_valuation(
        pd.DataFrame({"age_1": [60], "age_2": 57}), MODEL, curve, tmp_path / "a.xlsx"
    )
    assert list(pd.read_excel(tmp_path / "a.xlsx", "curves")["spot rate"]) == pytest.approx(
        list(curve.spot_rates)
    )


# The command line


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The last premium of a command, or its error."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        try:
            main([*shlex.split(command), "--format", "json"])
        except SystemExit:
            return capsys.readouterr().err
        return json.loads(capsys.readouterr().out)[-1]["premium"]

    return run


def test_a_curve_in_eiopas_layout(run):
    """The rates are made up."""
    book = openpyxl.Workbook()
    for name, spread in (("RFR_spot_no_VA", 0), ("RFR_spot_with_VA", 0.002)):
        sheet = book.create_sheet(name)
        sheet.append([])
        sheet.append([None, "Main menu", "Euro", "Austria", "Belgium"])
        sheet.append([None, None, *(f"{x}_31_12_2025_SWP_LLP_20" for x in ("EUR", "AT", "BE"))])
        for label in ("Coupon_freq", "LLP", "Convergence", "UFR", "alpha", "CRA", "VA"):
            sheet.append([None, label, 20, 20, 20])
        for year in range(1, 151):
            sheet.append([None, year, 0.03 + spread, 0.01, 0.01])
    book.save("rfr.xlsx")
    command = "compare --ages 60 57 --interest rfr.xlsx"
    assert "rfr.xlsx:sheet=" in run(command)
    assert "rfr.xlsx:column=" in run(f"{command}:sheet=RFR_spot_with_VA")
    expected = lc.premium(lc.whole_life(), MODEL.at(60, 57), 0.032)
    assert run(f"{command}:sheet=RFR_spot_with_VA:column=Euro") == pytest.approx(expected)


def test_each_file_takes_its_own_arguments(run):
    for name in ("scale_sheet_per_sex.xlsx", "long_by_group.csv"):
        Path(name).write_bytes((FILES / name).read_bytes())
    table = lc.LifeTable([0.006, 0.007], 60)
    improved = [table.improved(lc.ImprovementScale([rate], 60), 2019) for rate in (0.01, 0.02)]
    expected = lc.premium(
        lc.term_life(lc.JOINT, 2), lc.JointModel(improved).at(60, 60, year=2021), 0.05
    )
    command = (
        "compare --ages 60 60 --term 2 --issue-year 2021 --base-year 2019 --table long_by_group.csv"
    )
    scale = "--scale scale_sheet_per_sex.xlsx"
    assert '--where "group=' in run(f"{command} {scale}")
    assert run(f"{command} --where group=retiree {scale}") == pytest.approx(expected)
    each = f"{scale}:sheet=Male {scale}:sheet=Female"
    assert run(f"{command}:where=group=retiree {each}") == pytest.approx(expected)
    assert "Did you mean 'sheet'" in run(f"{command}:shet=1 {scale}")

    Path("book.csv").write_text("x,age_2,fund\n60,57,a\n70,67,b\n")
    expected = lc.premium(lc.whole_life(), MODEL.at(70, 67), 0.05)
    assert run("portfolio book.csv:where=fund=b:columns=x=age_1") == pytest.approx(expected)


def test_where_on_couples():
    couples = lc.sample_couples()[:4].assign(region=["east", "west"] * 2)
    found = lc.read_couples(couples, where={"region": "west"})
    assert list(found["entry_age_1"]) == list(couples["entry_age_1"][1::2])


def test_a_parquet_page_that_cannot_be_read_loses_no_rows_in_silence():
    stream = io.BytesIO()
    pd.DataFrame({"age_1": [40.0, 41, 42]}).to_parquet(
        stream, index=False, use_dictionary=False, row_group_size=2
    )
    # The first page's header starts with its kind, and readers pass over an index page (kind 1).
    damaged = stream.getvalue()[:5] + b"\x02" + stream.getvalue()[6:]
    with pytest.raises(lc.InputError, match="damaged: [01] of its 3 rows"):
        lc.read_portfolio(damaged)


@pytest.mark.filterwarnings("error")
def test_openpyxl_says_nothing_of_an_impossible_date(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Policies sold", 50_000_000])
    book.active["B1"].number_format = "yyyy-mm-dd"
    rates = book.create_sheet("rates")
    for row in (["age", "qx"], [60, 0.1], [61, 1]):
        rates.append(row)
    book.save(tmp_path / "a.xlsx")
    assert list(lc.read_table(tmp_path / "a.xlsx").q) == [0.1, 1]
    rates["B2"], rates["B2"].number_format = 50_000_000, "yyyy-mm-dd"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(lc.InputError, match="row 2"):
        lc.read_table(tmp_path / "a.xlsx")
