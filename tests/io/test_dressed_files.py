"""A clean file, dressed in titles, marks and footnotes, is read rightly or names the cause."""

import io
import os
import warnings

import numpy as np
import openpyxl
import pytest

import lifecopula as lc

SEEDS = range(int(os.environ.get("LIFECOPULA_SEEDS", "150")))
AGES, YEARS = np.arange(60, 66), np.arange(2030, 2034)
Q = np.round(0.01 * 1.1 ** (AGES[:, None] - 60) * 0.98 ** (YEARS - 2030), 5)
MATURITIES, SPOT = np.array([0.5, 1, 1.5, 10, 30]), np.array([0.03, 0.032, 0.035, 0.04, 0.045])
HARMLESS = [
    "Central Bureau of Statistics of Exampleland",
    "Table 4 (p) for the 25th percentile of schemes",
    "Prepared for the upper chamber at 3 percent interest",
    "Published monthly in a forward-looking report",
]
MARKS = ["", "", "*", " (p)", " (e)", "†", " [note 2]", "²"]
UNITS = {"": 1, "per 1,000": 1e3, "(‰)": 1e3, "per 100 000": 1e5, "in %": 100, "per mille": 1e3}


class Dress:
    """It puts each statement in a title, the sheet's name or a footnote, and saves the file."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.titles, self.notes, self.sheet = [], [], "Sheet"
        self.format = self.one_of([",", ";", "\t", "xlsx"])
        self.say(self.one_of(HARMLESS))

    def one_of(self, items):
        return list(items)[self.rng.integers(len(items))]

    def marked(self, text):
        return f"{text}{self.one_of(MARKS)}"

    def say(self, words):
        place = self.one_of(["title", "title", "note", "sheet"])
        if place == "sheet" and self.format == "xlsx" and self.sheet == "Sheet" and len(words) < 31:
            self.sheet = words or "Sheet"
        elif words:
            (self.notes if place == "note" else self.titles).append(words)

    def saved(self, rows):
        rows = [*([x] for x in self.titles), *rows, *([f"Note: {x}"] for x in self.notes)]
        if self.format != "xlsx":
            lines = (self.format.join(f'"{x}"' for x in row) for row in rows)
            return "\n".join(lines).encode()
        book = openpyxl.Workbook()
        book.active.title = self.sheet
        for row in rows:
            book.active.append(row)
        book.save(stream := io.BytesIO())
        return stream.getvalue()


def followed(read, data, answers, **options):
    """The result, once each question has had its true answer. No warning is allowed."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return read(data, **options)
        except lc.InputError as error:
            asked = [x for x in answers if f"{x}=" in str(error) and x not in options]
            assert asked, f"{error}\n{data}"
    return followed(read, data, answers, **options, **{asked[0]: answers[asked[0]]})


def in_unit(dress, values):
    """The values in some unit, and the words for it that belong in each header."""
    words = dress.one_of(UNITS)
    is_in_header = dress.one_of([True, False])
    dress.say(f"Figures {words}" if words and not is_in_header else "")
    name = {1: "probability", 100: "percent", 1e3: "per-mille", 1e5: "per-100000"}[UNITS[words]]
    return values * UNITS[words], f" {words}" * is_in_header, name


@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_by_year(seed):
    dress = Dress(seed)
    kind, words = dress.one_of(
        [
            ("q", "Mortality"),
            ("q", "Probability of dying"),
            ("m", "Central death rates"),
            ("m", "mx"),
            ("p", "Survival probabilities"),
            ("l", "Number of survivors, lx"),
        ]
    )
    dress.say(words)
    dress.titles += ["Death rates"] * (words == "Mortality")
    years = dress.one_of(["calendar", "birth"])
    dress.say(dress.one_of(["By year of birth", "Cohort table"]) if years == "birth" else "")
    survivors = 1e5 * np.cumprod(np.vstack([np.ones(4), 1 - Q[:-1]]), axis=0)
    values, suffix, unit = {"q": Q, "m": -np.log1p(-Q), "p": 1 - Q, "l": survivors}[kind], "", None
    if kind in "qm":
        values, suffix, unit = in_unit(dress, values)
    header = ["Age", *(f"{x}{suffix}" if suffix else dress.marked(x) for x in YEARS)]
    rows = [
        [dress.marked(x), *(dress.marked(f"{y:.9f}") for y in own)]
        for x, own in zip(AGES, values, strict=True)
    ]
    answers = {"kind": kind, "years": years, "unit": unit}
    table = followed(lc.read_table, dress.saved([header, *rows]), answers, year="all")
    for k, year in enumerate(YEARS):
        found = table.cohort(year) if years == "birth" else table.period(year)
        assert found.q[:5] == pytest.approx(Q[:5, k], abs=1e-8)


@pytest.mark.parametrize("seed", SEEDS[:50])
def test_a_scale(seed):
    dress = Dress(seed)
    dress.say("Mortality improvement rates")
    dress.say("Rates in %" if (is_percent := dress.one_of([True, False])) else "")
    rows = [
        [x, *(own * (100 if is_percent else 1)).round(9)] for x, own in zip(AGES, Q, strict=True)
    ]
    data = dress.saved([["Age", *map(dress.marked, YEARS)], *rows])
    answers = {"kind": "improvement", "unit": "percent"}
    assert followed(lc.read_table, data, answers, year="all").rates == pytest.approx(Q)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_curve(seed):
    dress = Dress(seed)
    words, values, answers = dress.one_of(
        [
            ("", SPOT, {"kind": "spot"}),
            ("zero-coupon, derived from swaps", SPOT, {"kind": "spot"}),
            ("continuously compounded", np.log1p(SPOT), {"compounding": "continuous"}),
            ("semi-annual", 2 * ((1 + SPOT) ** 0.5 - 1), {"compounding": 2, "kind": "spot"}),
            ("compounded quarterly", 4 * ((1 + SPOT) ** 0.25 - 1), {"compounding": 4}),
            ("par yields", np.full(5, 0.04), {"coupons": 2}),
            ("par, semi-annual coupons", np.full(5, 0.04), {}),
        ]
    )
    unit, factor = dress.one_of([("", 1), ("(%)", 100), ("in basis points", 1e4)])
    labels = dress.one_of(
        [
            ["6M", "1Y", "1Y6M", "10-Year", "30 yrs"],
            ["6 bulan", "1 tahun", "18 bln", "10 thn", "30 tahun"],
            ["2 quarters", "12 Mo", "1.5Y", "120 months", "30Y"],
        ]
    )
    labels, figures = (
        [*map(dress.marked, labels)],
        [dress.marked(f"{x:.10f}") for x in values * factor],
    )
    is_across = dress.one_of([True, False])
    is_in_header = not is_across and "derived" not in words and dress.one_of([True, False])
    if not is_in_header:
        dress.say(words)
        dress.say(unit and f"Rates {unit}")
    rows = [
        ["Tenor", f"rate {words} {unit}" if is_in_header else "rate"],
        *zip(labels, figures, strict=True),
    ]
    if is_across:
        rows = [["Date", *labels], ["2031-03-03", *figures]]
    answers["unit"] = {1: "fraction", 100: "percent", 1e4: "basis-points"}[factor]
    curve = followed(lc.read_curve, dress.saved(rows), answers)
    assert curve.maturities == pytest.approx(MATURITIES)
    assert curve.spot_rates == pytest.approx(
        np.full(5, 0.0404) if "par" in words else SPOT, abs=1e-9
    )


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (
            "Mortality\nage,2030,2031,Ultimate\n60,.01,.009,.005\n61,.02,.019,.007",
            {"year": "all"},
            "'Ultimate'",
        ),
        ("age,qx,loading\n60,0.01,1.5\n61,0.02,1.25", {}, "under 'loading' are not used"),
        ("age,mx\n60,0.01", {"kind": "q"}, "the header says 'mx', but kind=\"q\" is used"),
        ("age,qx (%)\n60,1.1", {"unit": "per-mille"}, "says '%', but unit=\"per-mille\""),
        ("Par yields\ntenor,rate\n1,0.03", {"kind": "spot"}, "the title says 'par', but kind="),
        ("tenor,rate,spread\n1,0.03,0.01\n2,0.03,0.02", {}, "under 'spread' are not used"),
        ("Instantaneous\ntenor,fwd\n1,0.03", {"kind": "forward"}, "says 'instantaneous', but"),
        ("tenor (fortnights),rate\n1,0.03", {}, "no unit that we know"),
        ("tenor (months),rate\n6,0.03", {"maturities": "years"}, "says 'months', but"),
    ],
)
def test_what_is_not_used_is_named(text, options, words):
    with pytest.warns(lc.ModelWarning, match=words):
        (lc.read_curve if "tenor" in text else lc.read_table)(text.encode(), **options)


@pytest.mark.parametrize(
    ("header", "words"),
    [("age,qx 2030,px 2031", "look like death rates"), ("age,2030 (%),2031", "unit of 2030 is")],
)
def test_all_the_years_hold_one_kind_of_figure(header, words):
    with pytest.raises(lc.InputError, match=words):
        lc.read_table(f"{header}\n60,0.1,0.1\n61,0.2,0.2".encode(), year="all")
    with pytest.raises(lc.InputError, match="one kind of figure"):
        lc.read_table(b"age,qx 2030,px 2031\n60,0.1,0.9\n61,0.2,0.8", year="all")


@pytest.mark.parametrize(
    "title",
    [
        "Mortality of contingent survivors",
        "Projected with improvement scale MP-2020",
        "Deaths per person in the population of Central Java",
        "By the cohort-component method",
    ],
)
def test_titles_that_say_nothing_of_the_figures(title):
    table = lc.read_table(
        f"Death rates\n{title}\nage,2030,2031\n60,0.01,0.009\n61,0.02,0.019".encode(), year="all"
    )
    assert table.period(2031).q[:2].tolist() == [0.009, 0.019]


def test_a_unit_is_a_whole_word():
    assert lc.read_table(b"age,qx per military member (90th percentile)\n60,0.01").q[0] == 0.01
    weeks = lc.read_curve(b"Maturity (weeks),rate\n2,0.03\n5,0.04")
    assert weeks.maturities == pytest.approx([14 / 365, 35 / 365])
    with pytest.warns(lc.ModelWarning, match="open group"):
        across = lc.read_table(b"Death rates\nYear,<1,1,2*,3 and over\n2030,.004,.001,.002,1")
    assert across.q.tolist() == [0.004, 0.001, 0.002, 1]


@pytest.mark.parametrize(
    "text",
    [
        "age,Male (p)\n60,0.01\n61,0.02",
        "age,Male (p)\n60,0.99\n61,0.98",
        "Survivors per 1000\nage,male\n60,10\n61,20",
        "Survivors of 100,000 born\nage,male\n60,90000\n61,89100\n62,87318",
    ],
)
def test_the_figures_settle_what_a_word_leaves_open(text):
    assert lc.read_table(text.encode()).q[:2] == pytest.approx([0.01, 0.02])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Number of deaths\nage,male\n60,480\n61,520", "^[^=]*counts[^=]*$"),
        ("Population\nage,male\n60,4800\n61,4700\n62,4600", "^[^=]*counts[^=]*$"),
        ("age,deaths,exposure\n60,480,40000", "no column of rates.*fit a law"),
        ("age,qx per 500\n20,0.4", "'per 500' is not one that we know"),
        ("age,qx\n60,.01\n61,.02\n62,1.5\n63,.03\n64,.04\n65,.05", "row 4.*correct that row"),
    ],
)
def test_no_advice_turns_other_figures_into_rates(text, words):
    with pytest.raises(lc.InputError, match=words):
        lc.read_table(text.encode())


@pytest.mark.parametrize("header", ["continuous", "force of interest"])
def test_a_header_that_gives_only_the_compounding_holds_the_rates(header):
    curve = lc.read_curve(f"tenor,{header}\n1,0.03".encode())
    assert curve.spot_rates == pytest.approx([np.expm1(0.03)])


def test_a_sex_given_as_the_column_is_the_users_word_that_it_holds_death_rates():
    text = b"sex,age,value\nmale,60,0.01\nfemale,60,0.005"
    assert lc.read_table(text, "male").q[0] == 0.01


def test_par_yields_are_never_compounded_continuously():
    text = b"tenor,par (continuous)\n1,0.04\n2,0.04"
    with pytest.raises(lc.InputError, match=r"coupons=(?!.continuous)"):
        lc.read_curve(text)
    for options, spot in [({"kind": "par"}, 0.04), ({"coupons": 2}, 0.0404)]:
        with pytest.warns(lc.ModelWarning, match="is used"):
            assert lc.read_curve(text, **options).spot_rates == pytest.approx([spot, spot])
