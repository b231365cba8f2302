"""Sensitivities, against separate valuations on models that are written out here."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from common import GOMPERTZ, TMI

import lifecopula as lc
from lifecopula.portfolio import valuer

ROWS = ["base", "independence", "interest -1%", "interest +1%", "mortality -10%", "mortality +10%"]
SCALE = lc.ImprovementScale([0.01] * 112)
GRIEF = lc.ready_bereavement("canada-unreported")


def tmi(k):
    return [lc.LifeTable(1 - (1 - table.q) ** k) for table in TMI]


def laws(k):
    return [lc.Gompertz(k * law.B, law.c) for law in GOMPERTZ]


def select(k):
    rates = {age: 1 - (1 - 0.5 * TMI[0].q[age : age + 2]) ** k for age in range(60, 70)}
    return lc.SelectTable(rates, tmi(k)[0])


def with_disability(k, death):
    causes = {"death": death(k), "disability": lc.RateTable([0.01] * 112)}
    return lc.DecrementTable.from_single_rates(causes)


def by_forces(k):
    """Dependent rates, from constant forces of 0.02·k for death and 0.05 for withdrawal."""
    total = 0.02 * k + 0.05
    rates = {"death": 0.02 * k, "withdrawal": 0.05}
    return lc.DecrementTable({c: [x / total * -np.expm1(-total)] * 100 for c, x in rates.items()})


# Each gives the model whose forces of mortality are k times those of the base.
MODELS = {
    "tables": lambda k: lc.JointModel(tmi(k), lc.Frank(3)),
    "laws from birth": lambda k: lc.JointModel(laws(k), lc.Clayton(1), anchor="birth"),
    "separated": lambda k: lc.JointModel(laws(k), lc.Gumbel(2), anchor="birth").independent(),
    "kept": lambda k: lc.JointModel(tmi(k), bereavement=GRIEF, keep_tables=True),
    "shock": lambda k: lc.JointModel(laws(k), shock=0.002 * k, bereavement=GRIEF),
    "survivors": lambda k: lc.JointModel(tmi(k), bereavement=lc.Bereavement(mortality=laws(2 * k))),
    "improved": lambda k: lc.JointModel(
        [table.improved(SCALE, 2019).scaled(k) for table in TMI], lc.Frank(2)
    ),
    "select, rated": lambda k: lc.JointModel(
        [select(1).scaled(k), tmi(k)[1].shifted(-3)], lc.Joe(2)
    ),
    "single rates": lambda k: lc.JointModel([with_disability(k, lambda k: tmi(k)[0]), laws(k)[1]]),
    "select decrements": lambda k: lc.JointModel([with_disability(k, select), laws(k)[1]]),
    "dependent rates": lambda k: lc.JointModel([by_forces(k), laws(k)[1]], lc.Frank(2)),
}


def flat(shift):
    return 0.05 + shift


def curve(shift):
    return lc.Interest.from_spot_rates([0.005 + shift, 0.04 + shift], [1, 12], "spot")


def separately(value, model, interest):
    base = model(1)
    cases = [(base, 0), (base.independent(), 0), (base, -0.01), (base, 0.01)]
    cases += [(model(0.9), 0), (model(1.1), 0)]
    return np.array([value(one, interest(shift)) for one, shift in cases])


@pytest.mark.parametrize("interest", [flat, curve])
@pytest.mark.parametrize("name", MODELS)
def test_a_policy(name, interest):
    cover = lc.Insurance(lc.JOINT, term=20, frequency=2, cause="death")
    policy = lc.Policy([cover, lc.PureEndowment(lc.LAST, 20)], lc.Annuity(lc.JOINT, term=10))
    expected = separately(
        lambda model, rate: lc.premium(policy, model.at(65.5, 62, year=2025), rate),
        MODELS[name],
        interest,
    )
    found = lc.sensitivities(policy, MODELS[name](1).at(65.5, 62, year=2025), interest(0))
    assert list(found.columns) == ["scenario", "value", "change"]
    assert list(found["scenario"]) == ROWS
    assert found["value"].to_numpy() == pytest.approx(expected, rel=1e-9)
    assert found["change"].to_numpy() == pytest.approx(expected / expected[0] - 1, abs=1e-9)


def test_constant_forces_in_closed_form():
    """A continuous premium for the first of two deaths is the sum of the forces."""
    lives = lc.JointModel([lc.ConstantForce(0.02), lc.ConstantForce(0.03)]).at(40, 40)
    found = lc.sensitivities(lc.whole_life(frequency=lc.CONTINUOUS), lives, 0.05)
    assert list(found["value"]) == pytest.approx([0.05] * 4 + [0.045, 0.055])


def test_arrays_give_a_block_for_each_policy():
    model, policy = MODELS["tables"](1), lc.whole_life()
    found = lc.sensitivities(policy, model.at([50, 60], 55), [0.03, 0.05])
    second = found[found["policy"] == 1]
    assert (set(second["age_1"]), set(second["interest"])) == ({60}, {0.05})
    alone = lc.sensitivities(policy, model.at(60, 55), 0.05)
    assert list(second["change"]) == pytest.approx(list(alone["change"]))
    with pytest.raises(lc.InputError, match="one policy"):
        lc.plot.sensitivities(found)


BOOK = pd.DataFrame(
    {
        "age_1": [61, 65.5, 68, 62, 66],
        "age_2": [58, 62, 63, 60, 64],
        "product": ["whole-life", "endowment", "annuity", "term", "term"],
        "status": ["last", "joint", "last", "joint", "joint"],
        "term": [None, 20, None, 5, 15],
        "duration": [6, 3.5, 2, 9, 0],
        "alive_2": [False, True, True, True, True],
        "contract_premium": [None, 40, None, None, None],
        "amount": 1000,
        "count": [1, 2, 1, 1, 3],
        "issue_year": 2020,
    }
)


@pytest.mark.filterwarnings("ignore::lifecopula.ModelWarning")
@pytest.mark.parametrize("later", [None, curve])
@pytest.mark.parametrize("name", ["tables", "kept", "survivors", "improved", "dependent rates"])
def test_a_book_keeps_the_premiums_of_its_base(name, later):
    model = MODELS[name]
    premiums = lc.value_portfolio(BOOK, model(1), 0.05)["premium"] / BOOK["count"]
    fixed = BOOK.assign(contract_premium=BOOK["contract_premium"].fillna(premiums))
    expected = separately(
        lambda one, rate: lc.value_portfolio(fixed, one, 0.05, valuation_interest=rate)[
            "reserve"
        ].sum(),
        model,
        later or flat,
    )
    found = lc.portfolio_sensitivities(BOOK, model(1), 0.05, valuation_interest=later and later(0))
    assert list(found.columns) == ["scenario", "value", "change"]
    assert found["value"].to_numpy() == pytest.approx(expected, rel=1e-8)
    assert found["change"].to_numpy() == pytest.approx(expected / expected[0] - 1, abs=1e-8)


CENSUS = pd.DataFrame(
    {
        "sex_1": ["M", "F", "F", "M"],
        "age_1": [70, 55.5, 81, 66],
        "age_2": [66, None, None, 64],
        "married": [None, 0.8, None, None],
        "widowed": [False, False, True, False],
        "table_1": [None, None, None, "heavy"],
    }
)
RULES = {"product": "pension", "survivor_share": 0.5, "age_gap": 3, "retirement_age": 65}


@pytest.mark.parametrize("name", ["tables", "kept", "shock"])
def test_a_census_with_widows_and_its_own_tables(name):
    def total(model, rate, k=1):
        own = {"heavy": tmi(1.5 * k)[0]}
        return lc.value_portfolio(CENSUS, model, rate, defaults=RULES, tables=own)["reserve"].sum()

    model = MODELS[name]
    expected = [
        *separately(total, model, flat)[:4],
        *(total(model(k), 0.05, k) for k in (0.9, 1.1)),
    ]
    for frame in (CENSUS, dd.from_pandas(CENSUS, npartitions=2)):
        found = lc.portfolio_sensitivities(
            frame, model(1), 0.05, defaults=RULES, tables={"heavy": tmi(1.5)[0]}
        )
        assert list(found["value"]) == pytest.approx(expected, rel=1e-8)


def test_the_book_is_read_once_and_valued_six_times(monkeypatch):
    from lifecopula.portfolio.groups import group

    calls = []
    for module, name in ((valuer, "read_book"), (valuer, "value_group"), (group, "value_group")):
        own = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *x, f=own, n=name: calls.append(n) or f(*x))
    lc.portfolio_sensitivities(BOOK[:1].drop(columns="issue_year"), MODELS["tables"](1), 0.05)
    assert calls == ["read_book", *["value_group"] * 6]


def test_new_policies_have_no_relative_change_and_say_so():
    book, model = pd.DataFrame({"age_1": [45], "age_2": 42}), MODELS["tables"](1)
    with pytest.warns(lc.ModelWarning, match="reserve of the base is 0"):
        found = lc.portfolio_sensitivities(book, model, 0.05)
    premium = lc.premium(lc.whole_life(), model.at(45, 42), 0.05)
    loss = lc.reserve(lc.whole_life(), model.at(45, 42), 0.04, 0, premium=premium)
    assert found["value"][2] == pytest.approx(loss) and np.isnan(found["change"][2])


def test_several_models_and_their_bars():
    models = {"apart": lc.JointModel(TMI), "_weak $1$": lc.Frank(1), "strong": lc.Frank(4)}
    found = lc.portfolio_sensitivities(BOOK.drop(columns="issue_year"), models, 0.05)
    assert list(found["model"].unique()) == ["_weak $1$", "strong"]
    ax = lc.plot.sensitivities(found)
    changes = 100 * found["change"][found["scenario"] != "base"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(list(changes))
    assert [x.get_text() for x in ax.get_legend().get_texts()] == [r"_weak \$1\$", "strong"]
