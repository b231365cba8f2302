"""Made-up numbers in layouts that offices and publishers use, and the advice that each draws."""

import ast
import gzip
import io
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lifecopula as lc

SAMPLES = Path(__file__).parent / "samples"
EUROSTAT = {"sex": "female", "year": 2023, "where": {"indic_de": "PROBDEATH", "geo": "XA"}}
BY_BIRTH = {"year": "all", "years": "birth"}
PAR = {"coupons": 2, "unit": "percent"}
ENGLAND = {"kind": "continuous", "unit": "percent"}
JAPAN = {"encoding": "shift_jis", "where": {"基準日": "R9.4.2"}}


def read(name, **options):
    """The result and the warnings."""
    reader = lc.read_curve if name.startswith("curve") else lc.read_table
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = reader(SAMPLES / name, **options)
    return found, " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("name", "options", "start", "q", "warned"),
    [
        ("Mx_no_title.txt", {"column": "male", "year": 2001, "kind": "m"}, 60, [0.011928287], ""),
        ("Mx_above_one.txt", {"column": "male", "kind": "m"}, 106, [0.42305019], ""),
        ("per_100000.csv", {"column": "female", "unit": "per-100000"}, 60, [0.0052], ""),
        ("eurostat_sdmx.csv", {}, 0, [0.003, 0.001, 0.002, 1], "open group"),
        ("eurostat_bulk.tsv", EUROSTAT, 0, [0.00323, 0.00123, 0.00083, 0.00063, 1], "open group"),
        ("eurostat_bulk.tsv.gz", EUROSTAT, 0, [0.00323, 0.00123, 0.00083, 0.00063], "open group"),
        ("wordy_semicolons.csv", {"column": "male"}, 60, [0.011, 0.012, 0.013], ""),
        ("wordy_tabs.tsv", {"column": "male"}, 60, [0.011, 0.012, 0.013], ""),
        ("wordy_ages.csv", {"column": "male"}, 60, [0.011, 0.012, 0.013], ""),
        ("ages_years_old.csv", {}, 65, [0.011, 0.012], ""),
        ("ages_french.csv", {}, 0, [0.004, 0.0003, 0.0002], ""),
        ("ages_korean.csv", {"sex": "female", "encoding": "cp949"}, 65, [0.005], "open group"),
        ("hancom_styles.xlsx", {}, 60, [0.011, 0.012], ""),
        ("numbered_label.csv", {"column": "3: qx"}, 60, [0.007, 0.008], ""),
    ],
)
def test_tables(name, options, start, q, warned):
    table, said = read(name, **options)
    assert table.start_age == start and table.q[: len(q)] == pytest.approx(q, abs=1e-8)
    assert warned in said if warned else not said


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("cohort_in_header.xlsx", {"sheet": "males cohort qx", "year": "all"}, 'years="birth"'),
        ("cohort_in_title.xlsx", {"sheet": "males cohort qx", "year": "all"}, 'years="birth"'),
        ("cohort_in_title.xlsx", {"sheet": "males period qx", **BY_BIRTH}, 'years="calendar"'),
        ("generations_dashes.csv", {"kind": "l", "year": "all"}, 'years="birth"'),
        ("generations_zeros.csv", {"kind": "l", "year": "all"}, 'years="birth"'),
        ("Mx_no_title.txt", {"column": "male", "year": 2001}, 'kind="m"'),
        ("Mx_above_one.txt", {"column": "male"}, 'kind="m" for those$'),
        ("Deaths_no_title.txt", {"column": "male", "year": 2001}, "^[^=]*may hold counts[^=]*$"),
        ("Exposures_no_title.txt", {"column": "male", "year": 2001}, "^[^=]*counts[^=]*$"),
        ("per_100000.csv", {"column": "female"}, 'unit="per-100000"'),
        ("per_100000.csv", {"column": "female", "kind": "m"}, 'unit="per-100000"'),
        ("ages_korean.csv", {}, "encoding="),
        ("curve_par_in_title.csv", {}, "the title says 'par'.*coupons=2"),
        ("curve_half_yearly.csv", {"kind": "spot"}, "compounding=2"),
        ("curve_half_yearly.csv", {"compounding": 4}, "'semi-annual', against compounding=4"),
        ("curve_shift_jis.csv", {}, "encoding="),
    ],
)
def test_what_is_asked(name, options, words):
    with pytest.raises(lc.InputError, match=words):
        read(name, **options)


@pytest.mark.parametrize("name", ["cohort_in_header.xlsx", "cohort_in_title.xlsx"])
def test_a_table_by_birth_is_the_same_as_its_period_table(name, tmp_path):
    by_birth, said = read(name, sheet="males cohort qx", **BY_BIRTH)
    period, _ = read(name, sheet="males period qx", year="all")
    assert by_birth.cohort(2001).q[4] == pytest.approx(0.0086) and not said
    assert by_birth.period(2005).q == pytest.approx(period.period(2005).q)
    assert lc.JointModel([by_birth]).at(2, year=2004).survival(2) == pytest.approx(0.9933 * 0.9924)
    lc.save(by_birth, tmp_path / "table.json")
    for table in (lc.load(tmp_path / "table.json"), by_birth.scaled(2), by_birth.scaled(2, "q")):
        with pytest.raises(
            lc.InputError, match=r"born in 2000, but .* first generation is of 2001"
        ):
            lc.JointModel([table]).at(3, year=2003)


@pytest.mark.parametrize("name", ["generations_dashes.csv", "generations_zeros.csv"])
def test_survivors_by_generation(name):
    table, said = read(name, kind="l", **BY_BIRTH)
    assert table.cohort(1932).q[1:5] == pytest.approx([0.1, 0.2, 0.375, 0.8]) and not said
    assert lc.JointModel([table]).at(62, year=1993).survival(2) == pytest.approx(0.4)
    with pytest.raises(lc.InputError, match="before 1993"):
        lc.JointModel([table]).at(60, year=1992)


def test_tables_by_year_with_marks_steps_and_dots():
    marked, said = read("projected_provisional.csv", year="all", kind="q")
    assert marked.period(2032).q[1] == 0.01056 and not said
    steps, said = read("projected_steps.csv", year="all")
    assert steps.period(2032).q[1] == pytest.approx(0.011 * 0.9**0.4) and "geometric" in said
    dots, said = read("dots_at_oldest_ages.txt", column="male", kind="m", year="all")
    assert dots.period(2001).q[[1, 3]] == pytest.approx(-np.expm1([-0.65, -0.74]))
    assert "nearest" in said and "'2001'" in said


def test_the_last_group_is_spread_too():
    table, said = read("abridged.csv", gaps="spread")
    assert table.q[95:100] == pytest.approx([0.27321121] * 5) and not said
    with pytest.warns(lc.ModelWarning, match="taken to be 90 to 94"):
        unsaid = lc.read_table(b"age,nqx\n80,0.3\n85,0.4\n90,0.5", gaps="spread")
    assert unsaid == lc.read_table(b"age,nqx\n80-84,0.3\n85-89,0.4\n90-94,0.5", gaps="spread")


def test_deaths_in_groups_of_ages(tmp_path):
    data = pd.read_csv(SAMPLES / "grouped_deaths.csv")
    with pytest.raises(lc.InputError, match=r"group of ages.*column width"):
        lc.fit_law(data, "gompertz")
    widths = np.diff(data["age"], append=100)
    labels = [f"{x}-{x + n - 1}" for x, n in zip(data["age"], widths, strict=True)]
    for frame in (data.assign(width=widths), data.assign(age=labels)):
        fit = lc.fit_law(frame, "gompertz", method="likelihood")
        assert (fit.model.mode, fit.model.dispersion) == pytest.approx((86, 10), abs=0.02)
        assert fit.errors["relative_error"].abs().max() < 0.005
    lc.save(fit, tmp_path / "fit.json")
    assert lc.load(tmp_path / "fit.json").errors.equals(fit.errors)
    with pytest.raises(lc.InputError, match="overlap"):
        lc.fit_law(data.assign(width=5), "gompertz")


@pytest.mark.parametrize(
    ("name", "options", "years", "price"),
    [
        ("curve_par_in_title.csv", {"coupons": 2}, 30, 0.220533323),
        ("curve_continuous.csv", {}, 30, np.exp(-1.8)),
        ("curve_half_yearly.csv", {}, 30, 1.03**-60),
        ("curve_weeks.csv", {}, 14 / 365, 1.03 ** (-14 / 365)),
        ("curve_shift_jis.csv", JAPAN | {"coupons": 2}, 10, 1.0201**-10),
        *(
            (f"curve_years_row.{ending}", ENGLAND | sheet | {"where": date}, 1, np.exp(-0.031))
            for ending, sheet in [("csv", {}), ("xlsx", {"sheet": "4. spot curve"})]
            for date in ({"years:": "03 Mar 2031"}, {"Date": "2031-03-03"})
        ),
    ],
)
def test_curves(name, options, years, price):
    curve, said = read(name, **options)
    assert curve.discount(years) == pytest.approx(price, abs=1e-9) and not said


def test_every_maturity_is_used_or_named():
    curve, said = read("curve_odd_tenors.csv", **PAR)
    assert curve.maturities.tolist() == [0.25, 0.5, 1, 1.5, 10, 20, 30] and not said
    short, _ = read(
        "curve_years_row.xlsx", sheet="3. spot, short end", where={"Date": "2031-03-05"}, **ENGLAND
    )
    assert short.maturities.tolist() == [1 / 6, 0.25, 0.5]
    with pytest.warns(lc.ModelWarning, match="under 'Long bond' are not used"):
        lc.read_curve(b"Date,1Y,2Y,Long bond\n2031-01-02,3,3.1,4", **PAR)
    for text in (b"tenor,rate\n1Y,0.03\n2 decades,0.04", b"Date,1Y,2Y,2 dec\n2031-01-02,3,3,4"):
        with pytest.raises(lc.InputError, match="unit that we do not know"):
            lc.read_curve(text)


def test_compounded_forward_rates():
    curve = lc.read_curve(b"year,fwd\n1,0.04\n3,0.06", kind="forward", compounding=4)
    assert curve.discount(3) == pytest.approx(1.01**-4 * 1.015**-8)
    with pytest.raises(lc.InputError, match="compounding is for spot or forward"):
        lc.read_curve(b"year,rate\n1,0.04", coupons=2, compounding=2)


def test_a_line_break_in_a_workbooks_header():
    assert lc.read_portfolio(SAMPLES / "book_line_break.xlsx")["amount"].tolist() == [1000]


def test_hancoms_styles_keep_their_percentages(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["age", "qx (%)"])
    book.active.append([60, 0.011])
    book.active["B2"].number_format = "0.00%"
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as copy:
        for name in source.namelist():
            twice = (
                rb'<mc:AlternateContent xmlns:mc="x"><mc:Choice Requires="hs">\g<0></mc:Choice>'
                rb"<mc:Fallback>\g<0></mc:Fallback></mc:AlternateContent>"
            )
            copy.writestr(name, re.sub(rb'<xf numFmtId="10"[^>]*/>', twice, source.read(name)))
    assert lc.read_table(tmp_path / "t.xlsx").q[0] == 0.011


def test_a_month_without_a_day():
    with pytest.warns(lc.ModelWarning, match="2 dates are a month alone.*no shock"):
        couples = lc.read_couples(
            SAMPLES / "graves_months.csv", start=2000, end=2020, all_died=True
        )
    days = [
        pd.Timestamp(x) - pd.Timestamp(y)
        for x, y in [("2005-06-15 12:00", "1930"), ("2010-03-16", "1932")]
    ]
    found = couples[["exit_age_1", "exit_age_2"]].iloc[1]
    assert list(found) == pytest.approx([x / pd.Timedelta(days=365.25) for x in days])
    with pytest.raises(lc.InputError, match="dated only as 2005-06"):
        lc.read_couples(SAMPLES / "graves_months.csv", start="2005-06-10", end=2020)


def test_a_book_with_one_age_is_told_what_it_lacks(run):
    line = f"portfolio '{SAMPLES / 'book_one_age.csv'}' --copula frank:3"
    message = run(line, 2)
    assert "age_2" in message and "sex_1" in message and "--table" not in message
    assert "Frank" in run(f"{line} --defaults sex_1=male")


def test_gzip_within_the_limits(run, file):
    assert len(lc.read_portfolio(gzip.compress(b"age_1,age_2\n60,57\n"))) == 1
    packed = gzip.compress(b"age,qx\n" + b"60,0.01\n" * 4_000_000)
    with pytest.raises(lc.InputError, match="unpacks past the limit"):
        lc.read_table(packed)
    with pytest.raises(lc.InputError, match="gzip file is damaged"):
        lc.read_table(packed[:200])


def test_years_of_birth_on_the_command_line(run):
    table = f"--table '{SAMPLES / 'generations_zeros.csv'}' --kind l --year all"
    line = f"compare --ages 61 --issue-year 1993 --product term --term 1 {table} --format csv"
    assert "--years birth" in run(line, 2)
    found = pd.read_csv(io.StringIO(run(f"{line} --years birth")))
    assert found["premium"][0] == pytest.approx(0.1 / 1.05)


def choices_in(message):
    """Each argument that a message advises, with every value that it lists for it."""
    advised = re.findall(r"""\b([a-z]+)=("[^"]*"|\{[^}]*\}|\d+)?""", message)
    lists = re.findall(r"""\(((?:'[^']*'(?:, )?)+)\)""", message)
    listed = [x for text in lists for x in ast.literal_eval(f"[{text}]")]
    if sheets := re.search(r"sheets hold such data \((.*)\)", message):
        listed = re.split(r", (?=\d\.|males)", sheets[1])
    if span := re.search(r"the years (\d+) to (\d+)", message):
        listed = list(span.groups())
    if sexes := re.search(r"holds the sexes (\[.*?\])", message):
        listed = ast.literal_eval(sexes[1])
    for name, value in advised:
        if value:
            value = ast.literal_eval(value)
            is_open = isinstance(value, dict) and "one of them" in value.values()
            yield from (
                ((name, dict.fromkeys(value, x)) for x in listed) if is_open else [(name, value)]
            )
        else:
            years = [found[0] for x in listed if (found := re.search(r"\d{4}", x))]
            yield from ((name, x) for x in (years if name == "year" else listed))


def outcomes(name, options):
    """What following each piece of advice ends in: a result, or a refusal with no advice."""
    try:
        return [read(name, **options)[0]]
    except lc.InputError as error:
        message = str(error)
    found = []
    for argument, value in choices_in(message):
        if isinstance(value, dict):
            value = options.get(argument, {}) | value
        if argument not in options or isinstance(value, dict):
            assert value != options.get(argument), f"{options} draws its own advice: {message}"
            found += outcomes(name, options | {argument: value})
    return found or [message]


ENCODINGS = {"ages_korean.csv": "cp949", "curve_shift_jis.csv": "shift_jis"}
NOT_RATES = ("Deaths_no_title.txt", "Exposures_no_title.txt")


@pytest.mark.parametrize(
    "name",
    sorted(x.name for x in SAMPLES.iterdir() if not x.name.startswith(("book", "graves", "group"))),
)
def test_all_advice_leads_to_plausible_rates(name):
    found = outcomes(name, {"encoding": ENCODINGS[name]} if name in ENCODINGS else {})
    refusals = [x for x in found if isinstance(x, str)]
    if name in NOT_RATES:
        assert refusals == found and all("counts" in x for x in found)
        return
    assert all("there are no rates under" in x for x in refusals) and refusals != found
    found = [x for x in found if x not in refusals]
    for result in found:
        if isinstance(result, lc.Interest):
            assert (result.spot_rates > 0.005).all() and (result.spot_rates < 0.07).all()
        else:
            first = np.ravel(result.q)[0]
            low, high = (0.3, 0.6) if result.start_age > 100 else (1e-5, 0.21)
            assert low < first < high
