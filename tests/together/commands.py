"""A valuation as the words of a command line, with the files that they name."""

import contextlib
import io
import json

from together.bases import CURVE, MAN, WOMAN, improvement, projected_rates, rates_by_birth
from together.books import NAMED_TABLES

import lifecopula as lc
from lifecopula.cli import main


def run(words):
    """The rows that a command prints. Its refusal is raised as the library's."""
    printed, said = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(said):
            main([*map(str, words), "--format", "json"])
    except SystemExit:
        raise lc.InputError(said.getvalue()) from None
    return json.loads(printed.getvalue())


def has_words(valuation, sexes):
    """Whether options can describe the model. Those for factors are written with the man first."""
    words = valuation.dependence.words
    fits = words is not None and (
        sexes == (MAN, WOMAN) or not {"1.4", "5,1.3", "5,1.3,2,1"} & {*words}
    )
    return fits and valuation.mortality.source is not None


def model_words(valuation, sexes):
    if not has_words(valuation, sexes):
        lc.save(valuation.model(sexes), "model.json")
        return ["--model", "model.json"]
    mortality = valuation.mortality
    words = [*mortality.words, *valuation.dependence.words]
    for sex in sexes:
        words += ["--table", mortality.source(sex)]
        if "--base-year" in words:
            improvement(sex).rename_axis("age").to_csv(f"scale-{sex}.csv")
            words += ["--scale", f"scale-{sex}.csv"]
        elif mortality.by_year:
            projected_rates(sex).to_csv(f"projected-{sex}.csv")
            rates_by_birth(sex).to_csv(f"born-{sex}.csv")
    return words


def interest_words(valuation):
    CURVE.to_csv("curve.csv", index=False)
    return list(valuation.interest.words)


def flag(name):
    return f"--{name.replace('_', '-')}"


def book_words(valuation, options, reading):
    words = [*model_words(valuation, valuation.sexes), *interest_words(valuation)]
    words += ["--valuation-date", options["valuation_date"], "--sexes", ",".join(options["sexes"])]
    words += ["--ages", options.get("ages", "exact"), "--workers", 2, "--errors", "raise"]
    words += ["--mortality-multiple", 1]
    for name, value in reading.items():
        words += [flag(name)] if value is True else [flag(name), value]
    for name in ("defaults", "columns"):
        for key, value in options.get(name, {}).items():
            words += [flag(name), f"{key}={'' if value is None else value}"]
    for name, meanings in options.get("codes", {}).items():
        words += [x for pair in meanings.items() for x in ("--codes", f"{name}:{'='.join(pair)}")]
    for name in options.get("tables", ()):
        words += ["--named-table", f"{name}={valuation.mortality.source(NAMED_TABLES[name])}"]
    return words


def quote_words(valuation, row, numbers):
    """For `compare` and `reserves`, which take no second rate of interest."""
    words = model_words(valuation, tuple(person.sex for person in row.people))
    interest = interest_words(valuation)
    words += [*interest[:2], "--ages", numbers["age_1"], numbers["age_2"]]
    words += ["--issue-year", numbers["year"]] if valuation.mortality.by_year else []
    for name, value in numbers.items():
        if name == "due":
            words.append("--due" if value else "--arrears")
        elif name in (*row.terms, "defer") and name not in ("method", "zillmer"):
            words += [flag(name), value]
    return words
