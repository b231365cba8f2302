"""The choices of mortality, dependence and interest, in Python and on the command line."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import lifecopula as lc

MAN, WOMAN = "male", "female"
BASE_YEAR, FIRST_PROJECTED_YEAR = 2005, 2000


def tmi(sex, fractional="udd"):
    return lc.table(f"tmi-2019-{sex}", fractional=fractional)


def for_sex(sex, his, hers):
    return his if sex == MAN else hers


class Mortality(NamedTuple):
    """`make` takes the sex, and a year of birth if one generation's table is wanted.

    `source` takes the sex, and gives what follows --table. `words` are any further options.
    """

    make: Callable
    source: Callable | None = None
    words: tuple[str, ...] = ()
    by_year: bool = False


def generation(table, born):
    return table if born is None else table.cohort(born)


def improvement(sex):
    return pd.Series(for_sex(sex, 0.02, 0.012) * np.linspace(1.2, 0.3, 101), name="rate")


@functools.cache
def improved(sex):
    return tmi(sex).improved(lc.ImprovementScale(improvement(sex).to_numpy()), BASE_YEAR)


@functools.cache
def improved_by_year(sex):
    rates = np.outer(improvement(sex)[20:], np.linspace(1.5, 0.5, 30))
    return tmi(sex).improved(lc.ImprovementScale(rates, 20, BASE_YEAR, "made up"), BASE_YEAR)


def projected_rates(sex):
    years, q = np.arange(FIRST_PROJECTED_YEAR, 2050), tmi(sex).q
    rates = np.where(q[:, None] == 1, 1.0, np.outer(q, 0.985 ** (years - years[0])))
    return pd.DataFrame(rates, pd.RangeIndex(len(q), name="age"), years)


@functools.cache
def projected(sex):
    return lc.read_table(projected_rates(sex), year="all", kind="q")


def rates_by_birth(sex):
    births, q = np.arange(1890, 2010), tmi(sex).q
    rates = np.where(q[:, None] == 1, 1.0, np.outer(q, 0.995 ** (births - births[0])))
    return pd.DataFrame(rates, pd.RangeIndex(len(q), name="age"), births)


@functools.cache
def by_birth(sex):
    return lc.read_table(rates_by_birth(sex), year="all", years="birth", kind="q")


@functools.cache
def select(sex):
    rates = {age: tmi(sex).q[age : age + 2] * [0.5, 0.8] for age in range(108)}
    return lc.SelectTable(rates, tmi(sex), f"select {sex}")


def with_withdrawal(table, rate=0.05):
    leaving = lc.RateTable([rate] * 100, start_age=1, name="withdrawal")
    return lc.DecrementTable.from_single_rates({"death": table, "withdrawal": leaving})


class OwnLaw(lc.Law):
    """A user's law, with the kind of constructor that names none of its arguments."""

    def __init__(self, **given):
        self.level = given["level"]

    def hazard(self, age):
        return 0.0005 + self.level * np.exp(0.1 * np.asarray(age))

    def cumulative_hazard(self, t, age):
        return 0.0005 * t + self.level * np.exp(0.1 * age) * np.expm1(0.1 * t) / 0.1


def unlike(his, hers):
    return Mortality(lambda sex, _: for_sex(sex, his, hers)())


def by_name(sex):
    return f"tmi-2019-{sex}"


MORTALITY = {
    "table": Mortality(lambda sex, _: tmi(sex), by_name),
    "constant force between birthdays": Mortality(
        lambda sex, _: tmi(sex, "constant-force"), by_name, ("--fractional", "constant-force")
    ),
    "scaled and joined": Mortality(
        lambda sex, _: lc.LifeTable(
            tmi(sex).scaled(1.3, of="q").joined(tmi(sex).scaled(0.9), 70).q[:], 0, "balducci", sex
        )
    ),
    "Gompertz": Mortality(lambda sex, _: lc.Gompertz.from_mode(for_sex(sex, 85, 90), 9)),
    "Makeham, loaded": Mortality(
        lambda sex, _: (
            lc.Makeham(6e-4, 3e-5, 1.1).plus(-1e-4).scaled(1.2).shifted(for_sex(sex, 1.5, -0.5))
        )
    ),
    # A list stands for one of its members, which each case draws.
    "other laws": [
        unlike(lambda: lc.DeMoivre(112), lambda: lc.Weibull(3e-15, 7)),
        unlike(lambda: lc.ConstantForce(0.06), lambda: lc.Gompertz.from_moments(86, 12)),
        unlike(
            lambda: lc.HeligmanPollard(1e-3, 0.03, 0.13, 3e-4, 23, 21, 4e-5, 1.09, 118, "balducci"),
            lambda: lc.Gompertz(1e-5, 1.1).to_table(1, 119, "constant-force"),
        ),
    ],
    "own law": Mortality(lambda sex, _: OwnLaw(level=for_sex(sex, 2e-5, 1.2e-5))),
    "select": Mortality(lambda sex, _: select(sex)),
    "improved": Mortality(
        lambda sex, born: generation(improved(sex), born),
        by_name,
        ("--base-year", str(BASE_YEAR)),
        by_year=True,
    ),
    "improved by year, then loaded": Mortality(
        lambda sex, born: (
            generation(improved_by_year(sex).scaled(0.8, of="q"), born and born - 2)
            .shifted(2)
            .scaled(1.1)
        ),
        by_year=True,
    ),
    "projected": Mortality(
        lambda sex, born: generation(projected(sex), born),
        lambda sex: f"projected-{sex}.csv:year=all:kind=q",
        by_year=True,
    ),
    "by year of birth": Mortality(
        lambda sex, born: generation(by_birth(sex), born),
        lambda sex: f"born-{sex}.csv:year=all:years=birth:kind=q",
        by_year=True,
    ),
    "decrements": Mortality(lambda sex, _: with_withdrawal(tmi(sex))),
}


class Dependence(NamedTuple):
    """`make` takes the two sexes in order and their mortality, and gives a model's arguments."""

    make: Callable
    words: tuple[str, ...] | None = None  # for a model with the man first
    accuracy: float = 1e-9  # as the manual's page on validation states it


def plain(**arguments):
    return lambda sexes, mortality: arguments


def family(make, spelling, accuracy=1e-9):
    return Dependence(lambda *_: {"copula": make()}, ("--copula", spelling), accuracy)


def lopsided(sexes, _):
    """A copula that changes when the lives change places."""
    a, b = (0.4, 0.9) if sexes != (WOMAN, MAN) else (0.9, 0.4)
    return {"copula": lc.Khoudraji(lc.Gumbel(2), a, b), "on": "survival"}


def bereaved(his, hers, until=(), ages=None, half_life=None, **others):
    def make(sexes, _):
        factors = [for_sex(sex, his, hers) for sex in sexes]
        years = half_life and [for_sex(sex, *half_life) for sex in sexes]
        return {"bereavement": lc.Bereavement(factors, until, None, ages, years), **others}

    return make


def ready(name, keep_tables=True):
    """Ready factors follow the sexes in the tables' names. For laws we turn them round."""

    def make(sexes, mortality):
        effect = lc.ready_bereavement(name)
        if sexes[0] == WOMAN and WOMAN not in repr(mortality[0]):
            effect = lc.Bereavement(effect.factors[::-1], effect.until, ages=effect.ages)
        return {"bereavement": effect, "keep_tables": keep_tables}

    return make


def on_survivors_tables(sexes, _):
    tables = [tmi(sex).scaled(1.25) for sex in sexes]
    return {"bereavement": lc.Bereavement(mortality=tables), "shock": 2e-4, "shock_on": "all"}


STEPPED, KEPT = 1e-6, 1e-5
BANDS = ("--bereavement", "5,1.3", "--bereavement", "3,1.1", "--until", "0.25")
BY_AGE = (
    "--bereavement",
    "5,1.3,2,1",
    "--bereavement",
    "3,1.4,2,1.1",
    "--bereavement-ages",
    "60,90.5",
)
DEPENDENCE = {
    "none": Dependence(plain(), ()),
    "Frank": Dependence(
        lambda *_: {"copula": lc.copula("frank", tau=0.3)}, ("--copula", "frank:tau=0.3")
    ),
    "Clayton from birth": Dependence(
        lambda *_: {"copula": lc.Clayton(0.8), "anchor": "birth", "on": "survival"},
        ("--copula", "clayton:0.8", "--anchor", "birth", "--on", "survival"),
    ),
    "other families": [
        family(lambda: lc.Gaussian(-0.3), "gaussian:-0.3"),
        family(lambda: lc.copula("joe", 1.5), "joe:1.5"),
        family(lambda: lc.copula("fgm", theta=-0.8), "fgm:-0.8"),
        family(lambda: lc.StudentT(0.3, 5), "student-t:0.3,5", accuracy=1e-8),
        family(lambda: lc.BB1(0.4, 1.2), "bb1:0.4,1.2"),
        family(lambda: lc.MarshallOlkin(0.2, 0.2), "marshall-olkin:0.2,0.2"),
        family(lambda: lc.Rotated(lc.Clayton(1), 180), "rotated(clayton(1), 180)"),
        family(
            lambda: lc.Mixture([lc.Gumbel(2), lc.AliMikhailHaq(0.5)], [0.3, 0.7]),
            "mixture([gumbel(2), ali-mikhail-haq(0.5)], [0.3, 0.7])",
        ),
    ],
    "lopsided": Dependence(lopsided),
    "shock": Dependence(plain(shock=0.002), ("--shock", "0.002")),
    "shock, tables kept": Dependence(
        plain(shock=5e-5, keep_tables=True), ("--shock", "5e-5", "--keep-tables")
    ),
    "lasting factors": Dependence(
        bereaved([1.4], [1.15]), ("--bereavement", "1.4", "--bereavement", "1.15"), STEPPED
    ),
    "bands": Dependence(bereaved([5, 1.3], [3, 1.1], [0.25]), BANDS, STEPPED),
    "ready factors, tables kept": Dependence(
        ready("shor-2012"), ("--bereavement", "shor-2012", "--keep-tables"), KEPT
    ),
    "bands, tables kept": Dependence(
        bereaved([5, 1.3], [3, 1.1], [0.25], keep_tables=True), (*BANDS, "--keep-tables"), KEPT
    ),
    "factors by age, for a cohort": Dependence(
        ready("pri-2012", "cohort"), ("--bereavement", "pri-2012", "--cohort-tables"), KEPT
    ),
    "a half-life, by age": Dependence(
        bereaved([[5, 1.3], [2, 1]], [[3, 1.4], [2, 1.1]], ages=[60, 90.5], half_life=(0.1, 0.2)),
        (*BY_AGE, "--half-life", "0.1,0.2"),
        STEPPED,
    ),
    "a half-life, for a cohort": Dependence(
        bereaved([5, 1.3], [3, 1.1], half_life=(0.2, 0.2), keep_tables="cohort"),
        (*BANDS[:4], "--half-life", "0.2", "--cohort-tables"),
        KEPT,
    ),
    "a shock on the couple": Dependence(
        plain(shock=0.002, shock_on="couple"), ("--shock", "0.002", "--shock-on", "couple"), STEPPED
    ),
    "survivors' tables": Dependence(on_survivors_tables, None, STEPPED),
    "a copula and factors": Dependence(
        lambda *x: bereaved([1.4], [1.15], copula=lc.Frank(2))(*x),
        ("--copula", "frank:2", "--bereavement", "1.4", "--bereavement", "1.15"),
        STEPPED,
    ),
}


class Interest(NamedTuple):
    """The interest for premiums and any other for reserves, and what the options take for them."""

    make: Callable
    words: tuple[str, ...]


CURVE = pd.DataFrame({"years": [1, 5, 10, 30], "spot": [0.03, 0.04, 0.052, 0.047]})
PRICES = ((1 + CURVE["spot"]) ** -CURVE["years"]).to_numpy()


def curve(extrapolate=None):
    return lc.Interest.from_spot_rates(
        CURVE["spot"].to_numpy(), CURVE["years"].to_numpy(), extrapolate
    )


INTEREST = {
    "level": Interest(lambda: (0.05, None), ("--interest", "5%")),
    "zero, then a force": Interest(
        lambda: (0.0, lc.Interest.from_force(np.log(1.04))),
        ("--interest", "0", "--valuation-interest", "4%"),
    ),
    "negative": Interest(lambda: (lc.Interest(-0.01), None), ("--interest=-1%",)),
    "a curve from issue": Interest(
        lambda: (curve("forward"), None), ("--interest", "curve.csv:extrapolate=forward")
    ),
    "yearly rates, then prices": Interest(
        lambda: (
            lc.Interest.from_yearly_rates([0.05] * 3, "spot"),
            lc.Interest.from_discount_factors(PRICES, CURVE["years"].to_numpy(), "forward"),
        ),
        ("--interest", "5%", "--valuation-interest", "curve.csv", "--extrapolate", "forward"),
    ),
    "random": Interest(
        lambda: (
            lc.Interest.vasicek(0.03, 0.3, 0.05, 0.015),
            lc.Interest.cir(0.06, 0.2, 0.04, 0.1),
        ),
        ("--interest", "vasicek:3%,0.3,5%,0.015", "--valuation-interest", "cir:6%,0.2,4%,0.1"),
    ),
    "a curve of today": Interest(
        lambda: (lc.Interest.from_nominal(0.06, 2), curve()),
        ("--interest", "6.09%", "--valuation-interest", "curve.csv"),
    ),
}
