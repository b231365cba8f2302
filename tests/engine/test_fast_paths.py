"""Grids and the compiled pass give the plain path's values and errors, on seeded random books."""

import functools
import logging
import math
import os

import numpy as np
import pandas as pd
import pytest
from common import BASES, COPULAS, GOMPERTZ, TMI, run_python

import lifecopula as lc
from lifecopula.engine import batch, flows, grid
from lifecopula.lives.distributions import widowed_integrals
from lifecopula.lives.distributions.kept_tables import KeptTables
from lifecopula.numerics import acceleration

SEEDS = range(int(os.environ.get("LIFECOPULA_SEEDS", 36)))
SCALE = lc.ImprovementScale([0.01] * 112)
MORTALITY = [
    TMI,
    GOMPERTZ,
    [table.improved(SCALE, 2019) for table in TMI],
    [lc.table("tmi-2019-male", fractional="constant-force"), TMI[1].scaled(1.2).shifted(-2.5)],
    [lc.Makeham(0.001, 3e-5, 1.1), GOMPERTZ[1]],
]
WIDER = [lc.BB1(0.6, 1.3), lc.AliMikhailHaq(0.7), lc.Clayton(-0.2), lc.StudentT(0.4, 5)]
WIDER += [lc.Rotated(lc.Clayton(2), 180), lc.Mixture([lc.Frank(3), lc.Gumbel(2)], [0.4, 0.6])]
WIDER += [
    lc.Frank(40),
    lc.FGM(0.8),
    lc.Frank(1e-7),
    lc.Clayton(28),
    lc.Gumbel(17),
    lc.Khoudraji(lc.Joe(2), 0.5, 1),
]
RESULTS = ["present_value", "premium", "reserve"]
# A path that steps through time promises less than one that evaluates formulas.
EXACT, STEPPED = {"rel": 1e-9, "abs": 1e-10}, {"rel": 1e-6, "abs": 1e-7}
pytestmark = pytest.mark.filterwarnings("ignore::lifecopula.ModelWarning")


def random_book(random, n=48):
    product = random.choice(["annuity", "joint-and-survivor", "term", "endowment", "whole-life"], n)
    pays = np.isin(product, ["annuity", "joint-and-survivor"])
    term = np.where(pays | (product == "whole-life"), np.nan, random.choice([5, 20, 35], n))
    statuses = [random.choice(["joint", "last", "reversionary"]), random.choice(["joint", "last"])]
    book = {
        "age_1": random.uniform(20, 88, n).round(random.choice([0, 3])),
        "age_2": random.uniform(20, 88, n),
        "product": product,
        "status": np.where(product == "annuity", *statuses),
        "term": term,
        "frequency": random.choice([1, 4, 12]),
        "duration": random.uniform(0, 18, n).round(random.choice([0, 3])),
        "alive_1": random.random(n) > 0.3,
        "defer": pays * random.choice([0, 0, 3, 2.4]),
        "growth": pays * random.choice([0, 0.02]),
        "due": ~pays | (random.random() < 0.6),
        "lapse": random.choice([0, 0, 0.03]),
        "issue_year": random.integers(2000, 2026, n),
    }
    return pd.DataFrame(book)


def assert_paths_agree(monkeypatch, book, model, interest, steps=False):
    def valued(grids, kernels):
        monkeypatch.setattr(batch, "_ROWS_FOR_GRIDS", grids)
        monkeypatch.setattr(batch, "_ROWS_FOR_KERNELS", kernels)
        return lc.value_portfolio(
            book, model, interest, errors="report", valuation_interest=interest
        )

    plain = valued(math.inf, math.inf)
    assert plain["premium"].notna().mean() > 0.5
    for fast in (valued(1, math.inf), valued(1, 1)):
        assert fast["error"].equals(plain["error"])
        assert fast[RESULTS].to_numpy() == pytest.approx(
            plain[RESULTS].to_numpy(), **(STEPPED if steps else EXACT), nan_ok=True
        )


@pytest.mark.parametrize("seed", range(10))
def test_projections(monkeypatch, seed):
    random = np.random.default_rng(seed)
    grief = {"shock": 0.002, "bereavement": lc.Bereavement([[3, 1.2], [4, 2]], [0.25])}
    dependence = {"copula": lc.Clayton(1), "anchor": "birth"} if seed % 5 else grief
    model = lc.JointModel(MORTALITY[seed % 3], **dependence)
    book = random_book(random, 20).assign(per_policy=0.01, per_premium=0.05, per_claim=0.1)
    book = book[book["duration"] > 1].assign(age_1=lambda x: x.age_1.clip(0, 80))

    def projected(grids, kernels):
        monkeypatch.setattr(flows, "_ROWS_FOR_GRIDS", grids)
        monkeypatch.setattr(batch, "_ROWS_FOR_KERNELS", kernels)
        return lc.project_portfolio(book, model, 0.05).to_numpy()

    plain = projected(math.inf, math.inf)
    tolerance = 1e-6 if model.bereavement and seed % 3 != 1 else 1e-9
    for kernels in (math.inf, 1):
        fast = projected(1, kernels)
        years = min(len(plain), len(fast))
        assert fast[:years] == pytest.approx(plain[:years], rel=tolerance, abs=tolerance)
        reserve = lc.value_portfolio(book, model, 0.05)["reserve"].sum()
        assert fast[:, -1].sum() == pytest.approx(reserve, rel=tolerance)


@pytest.mark.parametrize("copula", [lc.Independence(), lc.Frank(3), lc.Gumbel(1.5)], ids=repr)
@pytest.mark.parametrize("mortality", [0, 1, 2])
def test_antiderivatives_agree_with_an_integral_for_each_date(monkeypatch, copula, mortality):
    own = lc.Bereavement([[6, 1.3], [7, 0.8]], [0.25], MORTALITY[mortality])
    lives = lc.JointModel(TMI, copula, bereavement=own).at([60.3, 88], [57, 70.9], year=2026)
    policy = lc.joint_and_survivor(frequency=12)

    def values(dates):
        monkeypatch.setattr(widowed_integrals, "_DATES_A_YEAR", dates)
        states = [(True, True), (False, True)]
        return np.array([lc.reserve(policy, lives, 0.05, 7.7, state) for state in states])

    assert values(2) == pytest.approx(values(1e9), rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_copulas(monkeypatch, seed):
    random, copulas = np.random.default_rng(seed), COPULAS[:-1] + WIDER
    basis = BASES[random.integers(4)]
    model = lc.JointModel(MORTALITY[seed % len(MORTALITY)], copulas[seed % len(copulas)], *basis)
    curve = lc.Interest.from_spot_rates([0.02, 0.05], [1, 30], "spot")
    assert_paths_agree(monkeypatch, random_book(random), model, curve if seed % 3 == 0 else 0.04)


@pytest.mark.parametrize("mortality", [0, 1, 4])
@pytest.mark.parametrize("until", [[], [0.25, 1], [0.3]])
def test_widowhood(monkeypatch, mortality, until):
    random = np.random.default_rng(mortality + len(until))
    grief = lc.Bereavement(random.uniform(0.8, 6, (2, len(until) + 1)), until)
    model = lc.JointModel(MORTALITY[mortality], shock=0.002, bereavement=grief)
    assert_paths_agree(monkeypatch, random_book(random, 20), model, 0.05, steps=True)


CANADA = lc.ready_bereavement("canada")
SHORT = [lc.LifeTable([*table.q[:100], 1], fractional="constant-force") for table in TMI]
SELECT = lc.SelectTable({age: TMI[0].q[age : age + 2] * 0.6 for age in range(20, 90)}, TMI[0])
BEREAVED = {
    "bands": (TMI, CANADA),
    "improving": (MORTALITY[2], lc.ready_bereavement("moon-2011")),
    "other rules": (MORTALITY[3], CANADA),
    "select and a law": ([SELECT, GOMPERTZ[1]], CANADA),
    "closed at 100": (SHORT, CANADA),
    "q jumps": ([lc.LifeTable([0.001] * 70 + [0.4] * 30 + [1]), TMI[1]], CANADA),
    "below 1": (TMI, lc.Bereavement([[40, 0, 0.7], [1, 9, 0.5]], [0.1, 0.33])),
    "survivors' tables": (TMI, lc.Bereavement([[3, 1], [2, 1]], [0.5], MORTALITY[2])),
    "survivors outlast": (SHORT, lc.Bereavement(mortality=GOMPERTZ)),
}


@pytest.mark.parametrize("name", BEREAVED)
def test_steps_through_time_agree_with_exact_integrals(monkeypatch, name):
    tables, effect = BEREAVED[name]
    book = random_book(np.random.default_rng(len(name)), 20)
    model = lc.JointModel(tables, bereavement=effect)
    assert_paths_agree(monkeypatch, book, model, 0.05, steps=True)


@pytest.mark.parametrize("name", list(BEREAVED)[:-2])
def test_kept_tables(monkeypatch, name):
    tables, effect = BEREAVED[name]
    book = random_book(np.random.default_rng(len(name)), 20)
    model = lc.JointModel(tables, shock=1e-5, bereavement=effect, keep_tables=True)
    assert_paths_agree(monkeypatch, book, model, 0.05, steps=True)


@pytest.mark.parametrize(
    ("mortality", "effect"),
    [
        (0, lc.Bereavement([[4, 1.2], [3, 1.1]], half_life=0.5)),
        (1, lc.Bereavement([[7, 1.3], [0.5, 1]], half_life=3)),
        (3, lc.Bereavement([[26, 1.3], [13, 1.1]], half_life=0.04)),
    ],
)
def test_under_a_half_life_two_policies_share_a_grid_and_agree_with_their_quotes(
    monkeypatch, mortality, effect
):
    model, ages = lc.JointModel(MORTALITY[mortality], bereavement=effect), [61.3, 91.7]
    policy = lc.Policy(lc.Insurance("last"), lc.Annuity("joint", frequency=2))
    on_grids = share_kept(monkeypatch, "value_on_grids")
    quotes = [lc.reserve(policy, model.at(age, age - 2.6), 0.04, 3.2) for age in ages]
    assert on_grids() == 0
    both = lc.reserve(policy, model.at(ages, np.subtract(ages, 2.6)), 0.04, 3.2)
    assert on_grids() > 0.5
    assert both == pytest.approx(quotes, **STEPPED)


def test_a_law_with_a_jump_is_not_stepped_over(monkeypatch):
    class Jumping(lc.Law):
        def hazard(self, age):
            return np.where(age < 75.1, 0.02, 0.2)

        def cumulative_hazard(self, t, age):
            return 0.02 * t + 0.18 * (np.maximum(age + t, 75.1) - np.maximum(age, 75.1))

    model = lc.JointModel([Jumping(), TMI[1]], bereavement=lc.ready_bereavement("moon-2011"))
    lives, pension = model.at([60.3, 70], [62, 66.6]), lc.Annuity("last", term=30)
    exact = lc.present_value(pension, lives, 0.05)
    monkeypatch.setattr(batch, "_ROWS_FOR_GRIDS", 1)
    assert lc.present_value(pension, lives, 0.05) == pytest.approx(exact, rel=1e-8)


def test_two_tables_that_end_on_one_payment_date_in_different_ways(monkeypatch):
    at_once = lc.LifeTable(TMI[0].q[:91], fractional="constant-force")
    tables = [at_once, lc.LifeTable([0] * 70 + [0.1] * 20 + [1])]
    lives = lc.JointModel(tables, bereavement=lc.Bereavement([0.7, 2])).at([70], [70])
    pension = lc.Annuity("last", frequency=4)
    exact = lc.present_value(pension, lives, 0.04)
    monkeypatch.setattr(batch, "_ROWS_FOR_GRIDS", 1)
    assert lc.present_value(pension, lives, 0.04) == pytest.approx(exact, rel=1e-7)


def test_a_large_factor_on_a_law_does_not_overflow():
    """An antiderivative that serves all dates overflows here, unlike an integral for each."""
    couple = lc.JointModel(GOMPERTZ, bereavement=CANADA).at(65, 62)
    pension = lc.Annuity(lc.alive(1) & ~lc.alive(0), frequency=12)
    dates = np.arange(1, 60 * 12) / 12
    alive = couple.survival(dates, pension.status)
    assert lc.present_value(pension, couple, 0.05) == pytest.approx(alive @ 1.05**-dates / 12, 1e-9)


def test_the_bad_rows_of_every_thread_are_set_aside_together(monkeypatch):
    monkeypatch.setattr(KeptTables, "rows_at_once", 4)
    ages = np.linspace(60, 70, 30)
    book = pd.DataFrame({"age_1": ages, "age_2": 60, "duration": np.resize([5, 5, 60], 30)})
    model = lc.JointModel(TMI, bereavement=lc.ready_bereavement("shor-2012"), keep_tables=True)
    found = lc.value_portfolio(book.assign(status="last"), model, 0.05, errors="report")
    assert list(found["error"].str.contains("at t=60 is zero")) == list(book["duration"] == 60)
    last = lc.reserve(lc.whole_life(lc.LAST), model.at(ages[28], 60), 0.05, 5)
    assert found["reserve"][28] == pytest.approx(last, rel=1e-6)


def share_kept(monkeypatch, name):
    """Watches a function of `grid`, and gives the share of its rows that it did not reject."""
    function, kept = getattr(grid, name), []

    def watched(*arguments):
        found = function(*arguments)
        kept.append(~np.isnan(found[0] if isinstance(found, tuple) else found).ravel())
        return found

    monkeypatch.setattr(grid, name, watched)
    return lambda: np.concatenate([[False], *kept]).mean()


ORDINARY = {
    "frank": lc.JointModel(TMI, lc.Frank(3)),
    "clayton from birth": lc.JointModel(GOMPERTZ, lc.Clayton(1), anchor="birth"),
    "gaussian": lc.JointModel(TMI, lc.Gaussian(0.4)),
    "widowhood": lc.ready_model("canada-widowhood-gompertz"),
    "separated": lc.ready_model("canada-widowhood-gompertz").independent(),
    "bands on tables": lc.JointModel(TMI, bereavement=CANADA),
    "kept tables": lc.JointModel(TMI, bereavement=CANADA, keep_tables=True),
}


def ordinary_book():
    ages = np.linspace(55, 70, 300)
    products = np.resize(["joint-and-survivor", "whole-life"], 300)
    columns = {"age_1": ages, "age_2": ages - 3, "product": products, "duration": ages - 54.9}
    return pd.DataFrame(columns).assign(frequency=4)


@pytest.mark.parametrize("kernels_from", [1, math.inf], ids=["kernels", "numpy"])
@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_book_is_valued_on_grids(monkeypatch, name, kernels_from):
    monkeypatch.setattr(batch, "_ROWS_FOR_KERNELS", kernels_from)
    valued, projected = (share_kept(monkeypatch, x) for x in ("value_on_grids", "by_year_on_grids"))
    lc.project_portfolio(ordinary_book(), ORDINARY[name], 0.05)
    assert valued() > 0.95
    assert projected() > 0.95


@pytest.mark.parametrize("name", ["frank", "clayton from birth"])
def test_with_kernels_an_ordinary_book_takes_one_pass(monkeypatch, name):
    pytest.importorskip("numba")
    monkeypatch.setattr(batch, "_ROWS_FOR_KERNELS", 1)
    monkeypatch.setattr(grid, "_BlockCurves", None)  # so that making a matrix would fail
    valued = share_kept(monkeypatch, "value_on_grids")
    lc.value_portfolio(ordinary_book(), ORDINARY[name], 0.05)
    assert valued() > 0.95


@pytest.mark.parametrize(("name", "copies"), [("frank", 30), ("bands on tables", 5)])
def test_a_small_book_never_waits_for_the_compiler(monkeypatch, name, copies):
    asked = functools.cache(lambda: False)
    monkeypatch.setattr(acceleration, "load", asked)
    book = pd.concat([ordinary_book()] * copies).assign(frequency=12)
    assert (lc.value_portfolio(book, ORDINARY[name], 0.05)["reserve"] > 0).all()
    assert not asked.cache_info().misses


def test_a_long_job_without_kernels_says_so_once(monkeypatch, caplog):
    class Absent:
        cache_info = staticmethod(lambda: type("Info", (), {"currsize": 1}))

        def __call__(self):
            return False

    monkeypatch.setattr(acceleration, "load", Absent())
    monkeypatch.setattr(acceleration, "_LONG_JOB", 1e-9)
    monkeypatch.setattr(acceleration, "_seconds_without", 0.0)
    with caplog.at_level(logging.WARNING):
        for _ in range(2):
            lc.value_portfolio(pd.DataFrame({"age_1": [60], "age_2": 57}), lc.JointModel(TMI), 0.05)
    assert caplog.text.count(".[fast]") == 1


@pytest.mark.parametrize("trouble", ["no jit", "unwritable cache", "damaged cache"])
def test_trouble_with_numba_changes_no_result(monkeypatch, tmp_path, trouble):
    # Every kernel is cached alike, and those for this table are the quickest to compile.
    script = (
        "import numpy as np, lifecopula as lc;"
        "table = lc.table('tmi-2019-male', fractional='constant-force');"
        "model = lc.JointModel([table] * 2, lc.Frank(3));"
        "lives = model.at(np.linspace(60, 70, 70_000), 57);"
        "print(lc.present_value(lc.Annuity(lc.JOINT, term=5), lives, 0.05)[0])"
    )
    cache = tmp_path / "cache"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    monkeypatch.setenv("NUMBA_DISABLE_JIT", str(int(trouble == "no jit")))
    if trouble == "unwritable cache":
        cache.write_text("a file, not a folder")
    elif trouble == "damaged cache":
        run_python("-c", script, check=True)
        indexes = list(cache.rglob("*.nbi"))
        assert indexes
        for index in indexes:
            index.write_bytes(b"damaged")
    lives = lc.JointModel([MORTALITY[3][0]] * 2, lc.Frank(3)).at(60, 57)
    expected = lc.present_value(lc.Annuity(lc.JOINT, term=5), lives, 0.05)
    assert float(run_python("-c", script, check=True).stdout) == pytest.approx(expected, 1e-10)


def test_a_numba_that_cannot_be_used_is_mentioned_once(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('needs NumPy 1.0')")
    script = (
        "import numpy as np, lifecopula as lc;"
        "lives = lc.JointModel([lc.ConstantForce(0.1)] * 2).at(np.linspace(60, 70, 70_000), 57);"
        "[print(lc.present_value(lc.Annuity(lc.JOINT, term=2), lives, 0)[0]) for _ in 'ab']"
    )
    result = run_python("-c", script, path=[tmp_path], check=True)
    assert list(map(float, result.stdout.split())) == pytest.approx([1 + np.exp(-0.2)] * 2)
    assert result.stderr.count("cannot be used (ImportError: needs NumPy 1.0)") == 1


@pytest.mark.parametrize(
    ("call", "first_frequency", "is_compiled"),
    [
        (lc.value_portfolio, 1, False),
        (lc.value_portfolio, 12, True),
        (lc.portfolio_sensitivities, 1, True),
    ],
)
def test_the_choice_to_compile_counts_a_whole_call(monkeypatch, call, first_frequency, is_compiled):
    """The second group is never large enough alone."""
    pytest.importorskip("numba")
    seen, value_directly = set(), batch._value_directly

    def watched(batches):
        seen.add(acceleration.kernels_on())
        return value_directly(batches)

    monkeypatch.setattr(batch, "_ROWS_FOR_KERNELS", 100)
    monkeypatch.setattr(batch, "_value_directly", watched)
    book = pd.DataFrame({"age_1": np.linspace(60, 70, 20), "age_2": 60, "product": "annuity"})
    book["frequency"] = np.repeat([first_frequency, 2], 10)
    call(book, lc.JointModel(TMI, lc.Frank(3)), 0.05)
    assert seen == {is_compiled}
