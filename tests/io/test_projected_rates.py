"""Rates by age and calendar year."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from common import TMI

import lifecopula as lc

FILES, FIXTURES = (Path(__file__).with_name(name) for name in ("files", "fixtures"))
WIDE = pd.read_csv(FILES / "projected_rates_wide.csv", index_col="Age").rename(columns=int)
LONG = pd.read_csv(FILES / "projected_rates_long.csv")
# The same mortality in two forms, since nobody here lives to see the projection's last year.
IMPROVED = [table.improved(lc.ImprovementScale([0.015]), 2000) for table in TMI]
FRAMES = [
    pd.DataFrame(
        np.where(x.q[:, None] < 1, x.q[:, None] * 0.985 ** np.arange(150), 1),
        columns=range(2000, 2150),
    ).rename_axis("age")
    for x in TMI
]
PROJECTED = [lc.read_table(frame, year="all", kind="q") for frame in FRAMES]


def both_sexes(frame):
    return pd.concat([frame.assign(Sex="F", qx=0.5), frame.assign(Sex="M")])


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (FILES / "projected_rates_long.csv", {}),
        (FILES / "projected_rates_wide.csv", {"kind": "q"}),
        (WIDE.rename_axis(None), {"kind": "q"}),
        (
            WIDE.iloc[::-1, ::-1].add_prefix("X").to_csv(sep=";", decimal=",").encode(),
            {"kind": "q"},
        ),
        (WIDE.rename_axis("").to_csv().encode(), {"kind": "q"}),
        (b"Death probabilities\n" + WIDE.T.rename_axis("Year").to_csv().encode(), {}),
        (-np.log1p(-WIDE), {"kind": "m"}),
        (both_sexes(LONG).sample(frac=1, random_state=0), {"sex": "male"}),
        (
            pd.concat([WIDE.add_prefix("Male "), WIDE.add_prefix("Female ") / 2], axis=1),
            {"sex": "M"},
        ),
    ],
    ids=range(9),
)
def test_every_layout_gives_the_reference_survival(source, options):
    table = lc.read_table(source, year="all", **options)
    assert lc.JointModel([table]).at(65, year=2026).survival(15) == pytest.approx(
        0.695316449, abs=1e-9
    )
    assert lc.read_table(source, year=2030, **options).q == pytest.approx(WIDE[2030].to_numpy())


@pytest.mark.parametrize(
    "dependence",
    [
        {"copula": lc.Frank(3)},
        {"copula": lc.Clayton(1), "anchor": "birth", "shock": 0.001},
        {"bereavement": lc.ready_bereavement("canada-unreported"), "keep_tables": True},
    ],
    ids=["copula", "from birth", "kept"],
)
def test_it_serves_as_an_improved_table_does(dependence):
    ours, theirs = (lc.JointModel(tables, **dependence) for tables in (PROJECTED, IMPROVED))
    ages = np.linspace(55, 75, 70)
    book = pd.DataFrame({"age_1": ages, "age_2": ages - 2.5, "duration": 3, "status": "last"})
    book = book.assign(issue_year=np.arange(2000, 2070) // 3 + 1340, sex_1=["M", "F"] * 35)
    for call in (lc.value_portfolio, lc.portfolio_sensitivities):
        found, expected = (call(book, x, 0.05).select_dtypes(float) for x in (ours, theirs))
        assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-7)


def test_a_fit_follows_each_couples_year():
    years = np.arange(600) % 20 + 2000
    data = lc.simulate_couples(lc.JointModel(IMPROVED, lc.Frank(2)), 600, rng=1, year=years)
    ours, theirs = (
        lc.fit_couples(data, x, anchor="issue", multiples=True) for x in (PROJECTED, IMPROVED)
    )
    assert list(ours.params) == pytest.approx(list(theirs.params), rel=1e-5)
    with pytest.raises(lc.InputError, match="1999 is before 2000"):
        lc.fit_couples(data.assign(entry_year=1999), PROJECTED, anchor="issue")


def test_an_earlier_year_is_refused_and_a_later_one_takes_the_last_rates():
    table = lc.read_table(LONG, year="all")
    for early in (
        lambda: lc.JointModel([table.shifted(2)]).at(65, year=2023),
        lambda: table.period(2023),
    ):
        with pytest.raises(lc.InputError, match="2023 is before 2024"):
            early()
    book = pd.DataFrame({"age_1": 65, "term": 5, "issue_year": [2023, 2090]})
    valued = lc.value_portfolio(book, lc.JointModel([table]), 0.05, errors="report")
    last = lc.JointModel([lc.LifeTable(WIDE[2034])]).at(65)
    assert "before 2024" in valued["error"][0]
    assert valued["premium"][1] == pytest.approx(lc.premium(lc.term_life("joint", 5), last, 0.05))


def test_rates_that_reach_one_at_different_ages():
    frame = pd.DataFrame(
        {2030: [0.5, 1, 1], 2031: [0.4, 0.9, 1]}, pd.Index([98, 99, 100], name="age")
    )
    model = lc.JointModel([lc.read_table(frame, year="all", kind="q")])
    assert model.at(98, year=2030).survival([1, 2, 3]) == pytest.approx([0.5, 0.05, 0])
    assert model.at(99, year=2030).survival(1) == pytest.approx(0, abs=2e-6)


def test_saving_the_command_line_and_the_workbook(run, tmp_path):
    for frame, sex in zip(FRAMES, ("male", "female"), strict=True):
        frame.to_csv(tmp_path / f"{sex}.csv")
    model = lc.JointModel(PROJECTED, lc.Frank(3))
    lc.save(model, tmp_path / "m.json")
    assert lc.load(tmp_path / "m.json") == model
    tables = "--table male.csv --table female.csv --kind q"
    line = f"compare --ages 65 62 --issue-year 2026 {tables} --copula frank:3"
    assert "or --year all to follow them all" in run(line, 2)
    expected = lc.premium(lc.whole_life(), model.at(65, 62, year=2026), 0.05)
    assert json.loads(run(f"{line} --year all --format json"))[1]["premium"] == pytest.approx(
        expected
    )
    (tmp_path / "b.csv").write_text("age_1,age_2,issue_year\n65,62,2026\n")
    assert "by year from 2000 to 2149" in run(f"portfolio b.csv {tables} --year all -o v.xlsx")
    assert "q in 2149" in next(openpyxl.load_workbook(tmp_path / "v.xlsx")["tables"].values)


def test_the_saved_fixture():
    table = lc.load(FIXTURES / "version-4-projected-table.json")
    assert table.cohort(1961).q[:2].tolist() == [WIDE[2024][60], WIDE[2024][61]]
    assert table.period(2040).q.tolist() == WIDE[2026][:5].tolist()


@pytest.mark.parametrize(
    ("source", "year", "words"),
    [
        (LONG, None, 'pass year= with one, or year="all"'),
        (WIDE, None, 'pass year= with one, or year="all"'),
        (LONG[LONG["Year"] != 2026], "all", "needs every calendar year"),
        (LONG.assign(Year=LONG["Year"].map("{0}-{0}".format)), "all", "needs every calendar year"),
        (LONG[LONG["Year"] == 2026].drop(columns="Year"), "all", "the table has none"),
        (LONG.rename(columns={"Year": "Cohort"}), "all", "those of birth"),
        (LONG[:-1], "all", "2024 has 60 to 100 and 2034 has 60 to 99"),
        (WIDE.reset_index(drop=True), "all", "rename_axis"),
    ],
    ids=range(8),
)
def test_what_is_refused(source, year, words):
    with pytest.raises(lc.InputError, match=words):
        lc.read_table(source, year=year, kind="q")


def test_rates_that_may_be_central_ones_warn_once():
    with pytest.warns(lc.ModelWarning, match='kind="m" for central rates') as caught:
        lc.read_table(WIDE, year="all")
    assert len(caught) == 1


def test_a_stray_year_or_an_empty_column_is_named():
    one_year = LONG[LONG["Year"] == 2024].astype({"Year": object}).reset_index(drop=True)
    one_year.loc[3, "Year"] = "#DIV/0!"
    with pytest.raises(lc.InputError, match="row 5: the year must be a number, not '#DIV/0!'"):
        lc.read_table(one_year.to_csv(index=False).encode())
    gap = WIDE.rename(columns=str).assign(**{"2030": ""})
    with pytest.raises(lc.InputError, match="there are no rates under '2030'"):
        lc.read_table(gap.to_csv().encode(), year="all", kind="q")


def test_a_book_with_sexes_on_projections_whose_names_give_none():
    men = lc.read_table(LONG, year="all")
    women = lc.read_table(
        LONG.assign(qx=LONG["qx"].where(LONG["qx"] == 1, LONG["qx"] / 2)), year="all"
    )
    book = pd.DataFrame({"age_1": [65], "sex_1": "F", "age_2": 66, "term": 5, "issue_year": 2025})
    couple = lc.JointModel([men, women]).at(66, 65, year=2025)
    found = lc.value_portfolio(book, couple.model, 0.05)["premium"]
    assert found.item() == pytest.approx(lc.premium(lc.term_life("joint", 5), couple, 0.05))
    with pytest.warns(lc.ModelWarning, match="the man's mortality is then the lighter"):
        lc.value_portfolio(book, lc.JointModel([women, men]), 0.05)


def test_the_advice_on_years_serves_a_scale_too():
    text = (
        b"age,Male 2024,Male 2025,Female 2024,Female 2025\n60,.01,.02,.03,.04\n61,.05,.06,.07,.08"
    )
    with pytest.raises(lc.InputError, match='year="all"'):
        lc.read_table(text, sex="female", kind="improvement")
    scale = lc.read_table(text, sex="female", kind="improvement", year="all")
    assert (scale.start_year, scale.rates.tolist()) == (2024, [[0.03, 0.04], [0.07, 0.08]])
