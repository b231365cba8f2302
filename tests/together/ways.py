"""The ways into the library. Each gives pairs: what it found, and what the quotes say."""

import contextlib

import numpy as np
import pandas as pd
from together import commands
from together.books import book_of
from together.files import FILES, saved
from together.quotes import numbers_of, policy_of, quote

import lifecopula as lc

RESULTS = ["present_value", "premium", "reserve"]


def sampled(case, size):
    """The rows that are set against their quotes."""
    return range(size) if case["size"] == "a mixed book" else sorted({0, size - 1})


def arrays_of(*stems):
    """Arrays of the numbers whose names start so, while the rest are shared by all the policies."""

    def way(case, valuation):
        row, size = valuation.rows[0], len(valuation.rows)
        each = [numbers_of(valuation, one) for one in valuation.rows]
        for k, numbers in enumerate(each):
            numbers |= {"rate": 0.06 - k / 2000} if "rate" in stems else {}
            if "t" in stems and "t" in numbers:
                numbers |= {name: x for name, x in each[0].items() if name.startswith("died_at")}
                numbers["t"] = each[0]["t"] + k / 64
        varied = [name for name in each[0] if name in stems or name[:-2] in stems]
        varied = [name for name in varied if all(name in numbers for numbers in each)]
        arrays = {name: np.array([numbers[name] for numbers in each]) for name in varied}
        found = np.broadcast_to(quote(valuation, row, each[0] | arrays).T, (size, 3))
        assert np.isfinite(found).all()
        for k in sampled(case, size):
            yield found[k], quote(valuation, row, each[0] | {x: each[k][x] for x in varied})

    return way


def other_calls(case, valuation):
    """Every other call on one policy agrees with its premium, or refuses it."""
    row = valuation.rows[0]
    numbers, interest = numbers_of(valuation, row), valuation.interest.make()[0]
    model, policy = valuation.model(tuple(x.sex for x in row.people)), policy_of(numbers)
    lives = model.at(numbers["age_1"], numbers["age_2"], year=numbers["year"])
    premium = lc.premium(policy, lives, interest)
    yield lc.sensitivities(policy, lives, interest)["value"][0], premium
    compared = lc.compare(policy, lives, [model], interest)
    assert abs(compared["lifetime_tau"][0]) < 1e-3
    yield compared["premium"], [lc.premium(policy, lives.independent(), interest), premium]
    yield (
        lc.life_expectancy(lives, "last", curtate=True),
        lives.survival(range(1, 1001), "last").sum(),
    )
    yield lives.joint_survival([3, 3], [3, 0]), [lives.survival(3), lives.survival(3, lc.alive(0))]
    with contextlib.suppress(lc.InputError):  # a copula with no density gives a survivor no force
        assert lives.force(1, 2.01, died_at=2) >= 0
        # The density of the first life's death, by a difference, where it is the first to die.
        before, after = lives.joint_survival([2 - 2e-4, 2 - 1e-4], 2)
        force = lives.force(0, 2 - 1.5e-4) - model.shock
        assert abs((before - after) / 1e-4 / lives.survival(2) - force) <= 0.01 * force + 1e-4
    if not (model.shock or model.bereavement):
        with contextlib.suppress(lc.InputError):
            low, high = lc.frechet_bounds(policy, lives, interest)
            assert low * (1 - 1e-9) <= premium <= high * (1 + 1e-9)
    if case["frequency"] != "continuous":
        flows = lc.cashflows(policy, lives, interest, premium=0)["present_value"]
        yield flows.sum(), lc.reserve(policy, lives, interest, 0, premium=0)
    if not (model.bereavement and case["frequency"] != "yearly"):
        # With profits discounted at the rate that is earned, the reserves make no difference.
        test = lc.profit_test(
            policy, lives, interest, interest, premium / 2, lives.independent(), 0.03
        )
        loss = lc.reserve(policy, lives, interest, 0, premium=premium / 2)
        yield [test.npv, numbers["amount"]], [-loss, numbers["amount"]]
    columns = lives.commutation(0.04, "last")
    yield columns["N"][0] / 1e5, lc.present_value(lc.Annuity("last"), lives, 0.04)
    # Under bereavement, the variance of frequent payments can take minutes.
    is_slow = model.bereavement and case["frequency"] != "yearly"
    is_refused = case["interest"] == "random" and (
        case["contract"] == "schedules and refunds" or case["mortality"] == "decrements"
    )
    if case["contract"] != "order of deaths" and not (is_slow or is_refused):
        losses = lc.simulate(policy, lives, interest, 200, rng=1, premium=0)
        spread = lc.variance(policy, lives, interest, premium=0) ** 0.5
        mean = lc.reserve(policy, lives, interest, 0, premium=0)
        assert abs(losses.mean() - mean) <= 6 * spread / 200**0.5 + 0.05 * numbers["amount"]


def frame_of(case, valuation):
    """The book as it arrives from its source, and the options of the call that values it."""
    book, options = book_of(valuation, case["wording"])
    if case["source"] == "Dask":
        import dask.dataframe as dd

        return dd.from_pandas(book, npartitions=min(len(book), 2)), options
    if case["source"] in FILES:
        name, reading = saved(book, case["source"])
        return lc.read_portfolio(name, columns=options.get("columns"), **reading), options
    return book, options


def against_quotes(case, valuation, valued):
    found = valued[RESULTS].to_numpy(float)
    assert found.shape[0] == len(valuation.rows) and np.isfinite(found).all()
    return [(found[k], quote(valuation, valuation.rows[k])) for k in sampled(case, len(found))]


def as_book(case, valuation):
    frame, options = frame_of(case, valuation)
    interest = valuation.interest.make()[0]
    valued = lc.value_portfolio(frame, valuation.model(), interest, errors="report", **options)
    if case["source"] == "Dask":
        valued.to_parquet("valued")
        valued = pd.read_parquet("valued")
    if problems := set(valued["error"].dropna()) - {""}:
        raise lc.InputError(problems.pop())
    return against_quotes(case, valuation, valued)


def as_totals(case, valuation):
    frame, options = frame_of(case, valuation)
    given = valuation.model(), valuation.interest.make()[0]
    plain, plain_options = book_of(valuation, case["wording"])
    valued = lc.value_portfolio(plain, *given, **plain_options | {"workers": 1})
    yield from against_quotes(case, valuation, valued)
    totals = valued[RESULTS].sum().to_numpy()
    yield lc.portfolio_totals(frame, *given, **options)[RESULTS].to_numpy()[0], totals
    parts = lc.portfolio_totals(frame, *given, **options, by=plain.columns[0])
    yield parts[RESULTS].sum().to_numpy(), totals
    if valuation.rows[0].is_pension and "per_policy" not in valuation.rows[0].terms:
        yield [*totals[:2], parts[["member_reserve", "spouse_reserve"]].sum().sum()], totals
    flows = lc.project_portfolio(frame, *given, **options)
    yield [*totals[:2], flows["present_value"].sum()], totals
    if len(plain) < 10:
        scenarios = lc.portfolio_sensitivities(frame, *given, **options)["value"]
        assert np.isfinite(scenarios).all()
        yield [*totals[:2], scenarios[0]], totals


def read_back(path):
    readers = {"csv": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}
    return readers[path.rpartition(".")[2]](path)


def written_as(path):
    def way(case, valuation):
        frame, options = frame_of(case, valuation)
        lc.write_valuation(frame, valuation.model(), valuation.interest.make()[0], path, **options)
        return against_quotes(case, valuation, read_back(path))

    return way


def portfolio_words(case, valuation):
    book, options = book_of(valuation, case["wording"])
    name, reading = saved(book, case["source"])
    if "tables" in options and not commands.has_words(valuation, valuation.sexes):
        # A saved model's own tables have no words by which to name them again.
        name, reading = saved(book.drop(columns="table_1"), case["source"])
        del options["tables"]
    return name, commands.book_words(valuation, options, reading)


def by_portfolio_command(case, valuation):
    name, words = portfolio_words(case, valuation)
    commands.run(
        ["portfolio", name, *words, "--output", "valued.csv", "--save-basis", "basis.toml"]
    )
    pairs = against_quotes(case, valuation, valued := read_back("valued.csv"))
    if len(valued) < 10:
        (again,) = commands.run(["portfolio", name, "--basis", "basis.toml"])
        pairs.append(([again[x] for x in RESULTS], valued[RESULTS].sum().to_numpy()))
        # A scenario of the user's own is the built-in one that it spells out.
        with open("basis.toml", "a", encoding="utf-8") as basis:
            basis.write("[scenario.heavy]\nmortality-multiple = 1.1\n")
        if (valued["present_value"] > 0).any() and not again["ended"]:
            rows = commands.run(["portfolio", name, "--basis", "basis.toml", "--sensitivities"])
            *_, built_in, own = ([again["present_value"], 0, row["value"]] for row in rows)
            pairs.append((own, np.array(built_in)))
    return pairs


def undated(row):
    """The commands on one policy say who is alive, and not since when."""
    return [not person.died for person in row.people]


def reserves_words(row, numbers):
    words = ["--alive", ",".join("yes" if flag else "no" for flag in undated(row))]
    words += ["--method", numbers.get("method", "level")]
    return words + (["--zillmer", numbers["zillmer"]] if "zillmer" in numbers else [])


def by_quote_commands(case, valuation):
    row = valuation.rows[0]
    numbers, interest = numbers_of(valuation, row), valuation.interest.make()[0]
    words, policy = commands.quote_words(valuation, row, numbers), policy_of(numbers)
    model = valuation.model(tuple(person.sex for person in row.people))
    lives = model.at(numbers["age_1"], numbers["age_2"], year=numbers["year"])
    yield commands.run(["compare", *words])[-1]["premium"], lc.premium(policy, lives, interest)
    rows = commands.run(["reserves", *words, *reserves_words(row, numbers)])
    method = {"method": numbers.get("method", "level"), "zillmer": numbers.get("zillmer", 0)}
    own = [x for x in rows if x["model"] == rows[-1]["model"]][:3][-1]
    expected = lc.reserve(policy, lives, interest, own["t"], undated(row), **method)
    yield [own[method["method"]], numbers["amount"]], [expected, numbers["amount"]]


ARRAYS = {
    "arrays of ages": arrays_of("age", "year"),
    "arrays of times": arrays_of("t", "certain"),
    "arrays of terms and rates": arrays_of(
        "rate", "amount", "term", "growth", "survivor_share", "lapse", "per_policy", "zillmer"
    ),
}
ON_ONE_POLICY = {"other calls": other_calls, "compare and reserves": by_quote_commands}
BOOKS = {
    "a book": as_book,
    "totals and projection": as_totals,
    "the portfolio command": by_portfolio_command,
    "written as xlsx": written_as("valued.xlsx"),
    "written as Parquet": written_as("valued.parquet"),
}
WAYS = ARRAYS | BOOKS | ON_ONE_POLICY
