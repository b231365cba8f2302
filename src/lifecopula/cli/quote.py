"""One policy with its lives, models and interest, as `compare` and `reserves` take them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import click
import numpy as np

from ..contracts.interest import Interest
from ..contracts.policy import Policy
from ..copulas.registry import copula
from ..fitting.estimation.results import warn_of_notes
from ..io.writing.plain_words import interest_in_words
from ..lives.description import bases_in_brief
from ..lives.model import JointModel, Lives, same_ages
from ..lives.queries import needs_year, shape_of
from ..portfolio.schema.terms import policy_from
from ..support.checks import Numbers
from ..support.errors import InputError, warn
from ..valuation import comparison
from . import parsing
from .command import Command
from .files import INPUT
from .models import ChosenModels, chosen_models, mortality_multiple
from .options import (
    OptionValues,
    all_of,
    basis_options,
    extrapolate_option,
    table_file_options,
)
from .sources import TableSources, interest_from, is_curve, require_curve_for
from .terms import term_options, terms_given, terms_in_words


class ManyAges(Command):
    """Lets --ages take any number of values, which click's options cannot."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            follows_an_age = spread[-2:-1] == ["--ages"] or "".join(spread[-1:]).startswith(
                "--ages="
            )
            is_option = re.match(r"-(-|[a-zA-Z]$)", word)
            spread += ["--ages", word] if follows_an_age and not is_option else [word]
        return super().parse_args(ctx, spread)


quote_options = all_of(
    click.option(
        "--ages",
        multiple=True,
        required=True,
        metavar="AGE...",
        help="An age, or a range FIRST:LAST[:STEP], for each life.",
    ),
    click.option(
        "--interest",
        type=INPUT,
        multiple=True,
        default=["5%"],
        metavar="RATE",
        help="0.05, 5%, a range such as 5%:10%, a file with a curve, or "
        "vasicek:RATE,SPEED,MEAN,VOLATILITY or cir:... for a random rate.  [default: 5%]",
    ),
    extrapolate_option,
    term_options,
    click.option("--issue-year", type=int, help="The calendar year, for mortality that improves."),
    basis_options,
    click.option(
        "--same-tau",
        "families",
        multiple=True,
        metavar="FAMILY",
        help="With --keep-tables, add this copula at each model's lifetime tau. Repeat for more.",
    ),
    table_file_options(),
)


class Quote(NamedTuple):
    policy: Policy
    lives: Lives
    rates: Numbers | Interest
    chosen: ChosenModels
    models: dict[str, JointModel]  # independence, and then the chosen ones
    basis: list[tuple[str, str]]

    @property
    def has_two_ranges(self) -> bool:
        """Whether there are several ages and several rates."""
        return isinstance(self.rates, np.ndarray) and bool(shape_of(self.lives))

    @property
    def interest(self) -> Interest:
        """With ranges of both, each rate gets all the ages. A range is never a rate by year."""
        if isinstance(rates := self.rates, Interest):
            return rates
        return Interest(np.asarray(rates)[:, None] if self.has_two_ranges else rates)


def quote_from(options: OptionValues) -> Quote:
    ages, sources = options["ages"], TableSources(options)
    _check_for_two_ages_in_one(
        ages, may_be_one_life=len(options["tables"]) == 1 or bool(options["models"])
    )
    chosen = chosen_models(len(ages), options, sources).scaled(mortality_multiple(options))
    sources.warn_if_unused()
    rates = _rates(options["interest"], options["extrapolate"])
    require_curve_for(options["extrapolate"], rates)
    if options["issue_year"] is None and any(
        map(needs_year, [chosen.base, *chosen.alternatives.values()])
    ):
        raise InputError("mortality that improves needs --issue-year")
    spans = parsing.ages(ages)
    couples, each = max(map(np.size, spans)), np.size(rates) if isinstance(rates, np.ndarray) else 1
    comparison.require_few_policies(couples * each, f"{couples:,} ages at {each:,} rates")
    if options.get("figure") == "heatmap":
        comparison.require_few_policies(couples**2, f"{couples:,} ages by {couples:,}")
    lives = chosen.base.at(*spans, year=options["issue_year"])
    if options["families"]:
        chosen.alternatives = _with_copulas_alike(chosen.alternatives, lives, options["families"])
    policy = policy_from(terms_given(options), len(ages))
    models = dict(comparison.against_independence(lives, chosen.alternatives))
    year = "" if lives.year is None else f" in {lives.year:g}"
    basis = [
        ("Policy", terms_in_words(options)),
        ("Premiums", "yearly totals, paid in advance"),
        ("Ages", ", ".join(ages) + year),
        ("Interest", _in_words(rates)),
        *chosen.covariates_in_words,
        *bases_in_brief(models),
    ]
    if chosen.fit:
        warn_of_notes(chosen.fit)
    return Quote(policy, lives, rates, chosen, models, basis)


def _check_for_two_ages_in_one(ages: Sequence[str], may_be_one_life: bool) -> None:
    """With a decimal comma, 65,62 is one age. It can be meant so only for a model of one life."""
    if len(ages) == 1 and (two := re.fullmatch(r"(\d+)(, ?|; ?| )([1-9]\d)", ages[0].strip())):
        first, mark, second = two.groups()
        advice = (
            f"for two lives, type --ages {first} {second}, or in a basis file write "
            f"ages = [{first}, {second}]"
        )
        if mark != ",":
            raise InputError(f"{ages[0]!r} is not an age: {advice}")
        if not may_be_one_life:
            raise InputError(f"{ages[0]!r} is one age, {first}.{second}: {advice}")
        warn(f"{ages[0]!r} is taken as one age, {first}.{second}: {advice}")


def _rates(texts: Sequence[str], extrapolate: str | None) -> Numbers | Interest:
    """Some rates, or one curve."""
    if not any(map(is_curve, texts)):
        return parsing.rates(texts)
    if len(texts) > 1:
        raise InputError("--interest takes one curve, with no other rate beside it")
    return interest_from(texts[0], "--interest", extrapolate)


def _in_words(rates: Numbers | Interest) -> str:
    if isinstance(rates, Interest):
        return interest_in_words(rates)
    return ", ".join(f"{100 * rate:.6g}%" for rate in np.ravel(rates))


def _with_copulas_alike(
    models: dict[str, JointModel], lives: Lives, families: Sequence[str]
) -> dict[str, JointModel]:
    """The models, with each that keeps its tables followed by copulas of the same Kendall's tau."""
    if shape_of(lives) or not any(model.keep_tables is True for model in models.values()):
        raise InputError("--same-tau needs --keep-tables, and one age for each life")
    together = {}
    for name, model in models.items():
        together[name] = model
        if model.keep_tables is True:
            tau = float(same_ages(lives, model).lifetime_tau())
            for family in families:
                together[f"{family} like {name}"] = model.with_copula(copula(family, tau=tau))
    return together
