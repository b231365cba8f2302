"""A program written against the releases, and the interface of any release.

`python program.py FILE`, run with a release installed, records both. A record is never redone,
so a part of the program is never changed: new features get a new part.
"""

import contextlib
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import lifecopula as lc
from lifecopula.cli import main


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def interface():
    """Each public name and member, with its parameters."""
    names = {}
    for prefix, module in [("", lc), ("plot.", lc.plot)]:
        for name in module.__all__:
            value = getattr(module, name)
            names[prefix + name] = parameters(value) if callable(value) else []
            if inspect.isclass(value) and not issubclass(value, Exception):
                for member, content in inspect.getmembers(value):
                    if not member.startswith("_"):
                        is_call = inspect.isroutine(content)
                        names[f"{name}.{member}"] = parameters(content) if is_call else []
    return names


def flags():
    commands = sys.modules[main.__module__].app.commands
    return {
        name: sorted(flag for p in command.params for flag in p.opts + p.secondary_opts)
        for name, command in commands.items()
    }


class Logistic(lc.Law):
    def __init__(self, level):
        self.level = level

    def hazard(self, age):
        return 0.1 / (1 + np.exp(self.level - 0.1 * age))

    def cumulative_hazard(self, t, age):
        before, after = (np.logaddexp(0, 0.1 * x - self.level) for x in (age, age + t))
        return after - before


class Morgenstern(lc.Copula):
    parameters = {"theta": lc.Range(-1, 1)}

    def cdf(self, u):
        return u.prod(axis=-1) * (1 + self.theta * (1 - u).prod(axis=-1))


class Rational(lc.Archimedean):
    parameters = {"theta": lc.Range(1)}

    def generator(self, u):
        return (1 / u - 1) ** self.theta


TMI = [lc.table("tmi-2019-male"), lc.table("tmi-2019-female")]


def prices():
    laws = [lc.Gompertz.from_mode(86, 10).scaled(1.1), lc.Makeham(5e-4, 2e-6, 1.12).shifted(2)]
    copulas = [lc.Independence(), lc.Clayton(2), lc.Gumbel(1.5), lc.Frank(-2), lc.Joe(2)]
    copulas += [lc.Gaussian(0.4), lc.MarshallOlkin(0.2, 0.4), Morgenstern(0.5), Rational(1.2)]
    costs = lc.Expenses(50, 5, 0.04, 20)
    pension = [lc.SurvivorPension(12), lc.PremiumRefund(lc.JOINT, 12)]
    policies = [
        lc.whole_life(lc.LAST, 1000, premium_term=20, expenses=costs),
        lc.endowment(lc.JOINT, 15, 1000, frequency=12),
        lc.term_life(lc.alive(1), 10, frequency=lc.CONTINUOUS),
        lc.joint_and_survivor(0.5, 12, defer=3, frequency=4),
        lc.Policy(pension, lc.Annuity(lc.JOINT, term=12)),
    ]
    for k, copula in enumerate(copulas):
        basis = (("cdf", "survival")[k % 2], ("issue", "birth")[k // 2 % 2])
        lives = lc.JointModel((TMI, laws, TMI)[k % 3], copula, *basis).at(60.5, 57)
        yield f"premium {k}", [lc.premium(p, lives, 0.05) for p in policies]
        for alive in [(True, True), (False, True)]:
            yield f"reserve {k} {alive}", [lc.reserve(p, lives, 0.05, 7.5, alive) for p in policies]
        yield f"copula {k}", [copula.tau, copula.cdf([0.3, 0.6]), copula.conditional([0.3, 0.6])]


def benefits():
    lives = lc.JointModel([*TMI, Logistic(9)], lc.Frank(3)).at(50, 45, 20)
    curve = lc.Interest.from_spot_rates([0.02, 0.04], [1, 10])
    each = [
        lc.Insurance(lc.at_least(2), 10, 20, 2, 4, increase=1),
        lc.Insurance(lc.JOINT, first=0, term=30),
        lc.Annuity(lc.alive(1) & ~lc.alive(0), due=False, growth=0.02),
        lc.Annuity(lc.JOINT, defer=5, certain=10, frequency=lc.CONTINUOUS, term=20),
        lc.PureEndowment(lc.LAST, 30),
    ]
    yield "benefits", [lc.present_value(benefit, lives, curve) for benefit in each]
    couple, policy = lc.JointModel(TMI, lc.Clayton(2)).at(60, 57), lc.whole_life(lc.LAST)
    losses = lc.simulate(policy, couple, 0.05, 1000, rng=1)
    yield "risk", [lc.variance(policy, couple, 0.05), *lc.frechet_bounds(policy, couple, 0.05)]
    yield "draws", [losses.mean(), lc.value_at_risk(losses), lc.tail_expectation(losses)]
    yield "flows", lc.cashflows(lc.term_life(lc.JOINT, 3), couple, 0.05)["present_value"]
    yield "expectancy", [lc.life_expectancy(couple), couple.survival(10, lc.LAST)]
    yield "compare", lc.compare(policy, couple, [lc.Frank(3)], 0.05)[["premium", "change"]]
    both = lc.DecrementTable.from_single_rates({"death": TMI[0], "lapse": lc.RateTable([0.1], 41)})
    cover = lc.Insurance(lc.JOINT, term=5, cause="death")
    yield "cause", lc.present_value(cover, lc.JointModel([both]).at(40), 0.05)
    yield "commutation", TMI[0].commutation(0.05).loc[60]


def fits():
    couples = lc.sample_couples()
    fit = lc.fit_couples(couples, "gompertz", "gumbel", "survival", "issue")
    yield "fit couples", [*fit.params, fit.aic, *fit.premium_interval(lc.whole_life(), (65, 62), 0)]
    pairs = lc.Gumbel(2).sample(300, rng=0)
    yield "fit copula", [lc.fit_copula(pairs, "frank", m).copula.theta for m in ("tau", "mle")]
    yield "fit law", lc.fit_law(TMI[0], "makeham", (30, 90), "log-least-squares").params
    yield "fit curve", lc.kaplan_meier(couples, fit.model).iloc[[50, -50]]
    yield "simulated", lc.simulate_couples(lc.ready_model("canada-frank-gompertz"), 3, rng=2)


def files():
    book = pd.DataFrame(
        {"id": ["01", "02"], "age_1": [45.5, 60], "age_2": [42, 57], "term": [20, None]}
        | {"status": ["joint", "last"], "amount": 1e5, "duration": [0, 9], "alive_1": [1, 0]}
    )
    model = lc.JointModel(TMI, lc.Clayton(2))
    lc.save(model, "model.json")
    results = ["present_value", "premium", "reserve"]
    for name in ("book.csv", "book.xlsx", "book.parquet"):
        lc.write_portfolio(book, name)
        yield (
            name,
            lc.value_portfolio(lc.read_portfolio(name), lc.load("model.json"), 0.05)[results],
        )
    yield "totals", lc.portfolio_totals(book, [model, lc.Frank(3)], 0.05)[[*results, "change"]]
    Path("table.csv").write_text("usia;pria;wanita\n60;0,1;0,05\n61;1;1\n")
    yield "table", lc.read_table(path="table.csv", column="female").q
    for line in [
        "compare --ages 45 42 --term 20 --product endowment --copula frank:tau=0.3 --interest 4%",
        "portfolio book.csv --model model.json --copula gumbel:2",
    ]:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([*line.split(), "--format", "json"])
        yield line, [row["premium"] for row in json.loads(printed.getvalue())]


def widowhood():
    """Written against release 1.2.0."""
    policy = lc.whole_life("last", 1000)
    for name in ("shor-2012", "moon-2011", "canada"):
        married = lc.JointModel(TMI, shock=1e-4, bereavement=lc.ready_bereavement(name))
        for model in (married, married.replace(keep_tables=True)):
            couple = model.at(66.5, 61)
            widowed = lc.reserve(policy, couple, 0.05, 8, died_at=(7.9, None))
            values = [lc.premium(policy, couple, 0.05), widowed, couple.lifetime_tau()]
            yield f"{name}, kept {model.keep_tables}", values
    couples = lc.simulate_couples(lc.ready_model("canada-bereavement-gompertz"), 2000, rng=3)
    fit = lc.fit_couples(
        couples, TMI, "independence", bereavement=[0.015, 0.25], multiples=True, covariates=["gap"]
    )
    yield "fit", [fit.aic, lc.premium(policy, fit.model_for(gap=3).at(65, 62), 0.05)]
    yield "experience", lc.experience(couples, TMI, by=None)[["expected", "low", "high"]]


def pensions():
    """Written against release 1.2.0."""
    model = lc.JointModel(TMI, lc.Frank(2))
    curve = lc.read_curve(b"date,tenor,rate (%)\na,6M,3\na,20Y,4\nb,6M,9", where={"date": "a"})
    deferred = lc.pension(1000, 0.6, 9.5, 12, growth=0.02, revaluation=0.01, certain=5)
    yield "pension", lc.present_value(deferred, model.at(55.5, 52), curve)
    census = lc.read_portfolio(
        b"Kind,Sex,Date of birth,Annual pension\n"
        b"P,M,1950-04-30,38400\nP,F,1969-10-21,10400\nW,F,1937-08-08,6200",
        columns={"Kind": "widowed"},
    )
    rules = {"product": "pension", "survivor_share": 0.5, "retirement_age": 65}
    options = {
        "valuation_date": "2025-12-31",
        "defaults": rules | {"married": 0.8, "age_gap": 3},
        "codes": {"Kind": {"P": "no", "W": "yes"}},
    }
    yield "census", lc.value_portfolio(census, model, curve, **options)["reserve"]
    totals = lc.portfolio_totals(census, [model, lc.Clayton(1)], 0.05, **options)
    yield "totals", totals[["reserve", "reserve_change", "reserve_from_dependence"]]
    yield "flows", lc.project_portfolio(census, model, 0.05, **options)["benefits"][:12]


def records():
    """Written against release 1.3.0."""
    truth = lc.JointModel([lc.Weibull(8 / 86**8, 7), lc.Weibull(10 / 91**10, 9)], lc.Frank(2))
    graves = lc.simulate_couples(truth, 3000, follow_up=30, all_died=True, rng=4)
    fit = lc.fit_couples(graves, "weibull", "frank", anchor="issue")
    yield "window", [fit.aic, fit.model.copula.tau]
    late = lc.JointModel(truth.mortality, bereavement=lc.ready_bereavement("canada-unreported"))
    couples = lc.simulate_couples(late, 2000, follow_up=10, unreported={2: 0.5}, rng=5)
    fit = lc.fit_couples(couples, copula="independence", bereavement=[0.25], unreported=2)
    yield "unreported", [fit.aic, fit.params["unreported_2"]]


def reserves():
    """Written against release 1.3.0."""
    couple, policy = lc.JointModel(TMI, lc.FGM(0.8)).at(35, 32), lc.endowment("joint", 25, 1000)
    methods = ["commissioners", "illinois", "new-jersey", "canadian"]
    yield "methods", lc.reserve_table(policy, couple, 0.05, methods, zillmer=25).loc[[1, 10, 21]]
    lapsing = lc.endowment("joint", 20, lapse=0.05, surrender=lc.Schedule([0.1, 0.2, 0.3]))
    yield "surrender", [lc.premium(lapsing, couple, 0.05), lc.reserve(lapsing, couple, 0.05, 4)]
    daily = b"Date,6 Mo,1 Yr,5 Yr\n12/31/2025,4.00,3.90,4.05"
    curve = lc.read_curve(daily, kind="par", coupons=2, unit="percent")
    yield "sensitivities", lc.sensitivities(policy, couple, curve)["value"]
    book = pd.DataFrame({"age_1": [60], "age_2": [57], "duration": [5]})
    yield "book", lc.portfolio_sensitivities(book, lc.JointModel(TMI, lc.Frank(2)), 0.05)["value"]
    rates = lc.read_table(b"age,2025,2026\n60,0.1,0.09\n61,0.2,0.18\n62,1,1", year="all", kind="q")
    yield "projected", lc.JointModel([rates]).at(60, year=2025).survival(2)
    Path("basis.toml").write_text('ages = [45, 42]\ninterest = "4%"\ncopula = ["fgm:0.5"]')
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["reserves", "--basis", "basis.toml", "--method", "canadian", "--format", "json"])
    yield "command", [row["canadian"] for row in json.loads(printed.getvalue())[:3]]


def cohorts():
    """Written against release 1.4.0."""
    pension = lc.Annuity("reversionary")
    effects = {
        "by age": lc.ready_bereavement("pri-2012"),
        "decaying": lc.Bereavement([[4, 1.2], [3, 1.1]], half_life=0.5),
    }
    for name, effect in effects.items():
        couple = lc.JointModel(TMI, bereavement=effect, keep_tables="cohort").at(65, 62)
        yield name, lc.present_value(pension, couple, 0.05)
    shocked = lc.JointModel(TMI, shock=0.002, shock_on="couple").at(60, 57)
    yield "shock", lc.premium(lc.whole_life(lc.LAST), shocked, 0.05)
    groups = pd.DataFrame({"age": ["60-64", "65-69", "70-79", "80+"], "exposure": 1000})
    fit = lc.fit_law(groups.assign(deaths=[10, 17, 36, 120]), "gompertz", method="likelihood")
    yield "groups", [fit.model.mode, fit.model.dispersion]


def offices():
    """Written against release 1.4.0."""
    couple, policy = lc.JointModel(TMI, lc.Frank(2)).at(50, 47), lc.term_life("joint", 10, 1000)
    yield "profit", lc.profit_test(policy, couple, 0.06, 0.1, premium=20).npv
    yield "variance", lc.variance(policy, couple, lc.Interest.vasicek(0.0425, 0.5, 0.055, 0.02))
    yield "unknown", lc.reserve(lc.whole_life(lc.LAST), couple, 0.05, 10, alive="last")
    curve = lc.read_curve(b"tenor,rate\n1Y,0.03\n10Y,0.05", compounding=2, extrapolate="forward")
    yield "curve", curve.discount([1, 5, 20])
    text = b"age,1960,1961\n60,0.1,0.09\n61,0.2,0.18\n62,1,1"
    born = lc.read_table(text, year="all", years="birth", kind="q")
    yield "by birth", lc.JointModel([born]).at(60, year=2021).survival(2)
    Path("census.csv").write_text("Fund,age_1,age_2,next_increase\nA,70,67,0.25\nB,80,75,0.5")
    rules = {"product": "pension", "survivor_share": 0.5, "growth": 0.02}
    census = lc.read_portfolio("census.csv")
    totals = lc.portfolio_totals(census, couple.model, 0.05, defaults=rules, by="Fund")
    yield "by fund", totals[["member_reserve", "spouse_reserve"]]
    Path("basis.toml").write_text("ages = [45, 42]\n[scenario.light]\nmortality-multiple = 0.8")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["compare", "--basis", "basis.toml", "--sensitivities", "--format", "json"])
    yield "scenario", json.loads(printed.getvalue())[-1]["value"]


PARTS = [prices, benefits, fits, files, widowhood, pensions, records, reserves, cohorts, offices]


def results(part):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return {name: np.ravel(np.asarray(found, float)).tolist() for name, found in part()}


if __name__ == "__main__":
    record = {"interface": interface(), "flags": flags()}
    record |= {part.__name__: results(part) for part in PARTS}
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(x)}" for k, x in entries.items())
        + "\n}"
        for title, entries in record.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")
