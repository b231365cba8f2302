"""`lifecopula compare`."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click
import numpy as np
import pandas as pd

from .. import plot
from ..contracts.interest import Interest
from ..contracts.policy import Policy
from ..copulas.evaluator import free_parameters
from ..copulas.registry import copula, spelling_of
from ..fitting.estimation.results import warn_of_notes
from ..fitting.models.covariate_fit import CovariateFit
from ..io.writing.report import interest_in_words
from ..io.writing.summary import ON_DEPENDENCE, effect_in_words
from ..lives.description import bases_in_brief
from ..lives.model import JointModel, Lives, same_ages
from ..lives.queries import needs_year, shape_of
from ..portfolio.schema.products import PRODUCTS
from ..portfolio.schema.terms import policy_from, product_of
from ..support.checks import Numbers
from ..support.errors import InputError
from ..valuation import comparison
from ..valuation.scenarios import models_to_stress, sensitivities
from . import output, parsing
from .command import Command
from .files import INPUT, OUTPUT
from .models import ChosenModels, chosen_models
from .options import basis_options, format_option, sensitivities_option, table_file_options
from .report import report_option, section, sensitivities_sections, write_report
from .sources import TableSources, interest_from, is_curve
from .terms import term_options, terms_given, terms_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = {
    "age": "Premium by age",
    "interest": "Premium by interest",
    "survival": "Probability of the status",
    "first-death": "Year of the first death",
    "tau": "Premium by strength of dependence",
    "heatmap": "Change by both ages",
    "contours": "The copula",
    "reserves": "Reserves",
    "sensitivities": "Sensitivities",
}


class _ManyAges(Command):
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


@click.command(cls=_ManyAges)
@click.option(
    "--ages",
    multiple=True,
    required=True,
    metavar="AGE...",
    help="An age, or a range FIRST:LAST[:STEP], for each life.",
)
@click.option(
    "--interest",
    type=INPUT,
    multiple=True,
    default=["5%"],
    metavar="RATE",
    help="0.05, 5%, a range such as 5%:10%, or a file with a curve.  [default: 5%]",
)
@term_options
@click.option("--issue-year", type=int, help="The calendar year, for mortality that improves.")
@basis_options
@click.option(
    "--same-tau",
    "families",
    multiple=True,
    metavar="FAMILY",
    help="With --keep-tables, add this copula at each model's lifetime tau. Repeat for more.",
)
@table_file_options()
@format_option
@sensitivities_option
@report_option
@click.option("--plot", "picture", type=OUTPUT, help="Save a figure as png, svg or pdf.")
@click.option(
    "--figure",
    type=click.Choice(list(_FIGURES)),
    help="Which one.  [default: by the range given, else survival]",
)
def compare(
    ages: tuple[str, ...],
    interest: tuple[str, ...],
    style: str,
    picture: str | None,
    figure: str | None,
    report: str | None,
    **options: Any,
) -> None:
    """Price a policy under independence and under dependence.

    \b
    Examples:
      lifecopula compare --ages 28 27 --copula clayton:28 --copula gumbel:17
      lifecopula compare --ages 30:60:5 28:58:5 --copula frank:tau=0.3 --plot premiums.png
      lifecopula compare --ages 45 42 --product endowment --term 20 --amount 1e8 --model fit.json
      lifecopula compare --ages 65 62 --keep-tables --bereavement shor-2012 --same-tau gumbel
      lifecopula compare --ages 45 42 --table tmi2011.xlsx --copula frank:3 --interest 4%:7%
    """
    sources = TableSources(options)
    chosen = chosen_models(len(ages), options, sources)
    sources.warn_if_unused()
    rates = _rates(interest)
    if figure and not (picture or report):
        raise InputError("--figure needs --plot FILE or --report FILE")
    if options["issue_year"] is None and any(
        map(needs_year, [chosen.base, *chosen.alternatives.values()])
    ):
        raise InputError("mortality that improves needs --issue-year")
    terms = terms_given(options)
    lives = chosen.base.at(*parsing.ages(ages), year=options["issue_year"])
    if options["families"]:
        chosen.alternatives = _with_copulas_alike(chosen.alternatives, lives, options["families"])
    policy = policy_from(terms, len(ages))
    # With ranges of both, each rate gets all the ages.
    grid = rates[:, None] if isinstance(rates, np.ndarray) and shape_of(lives) else rates
    table = comparison.compare(policy, lives, chosen.alternatives, grid)
    models = dict(comparison.against_independence(lives, chosen.alternatives))
    scenarios = None
    if options["sensitivities"] or figure == "sensitivities":
        scenarios = _sensitivities(policy, lives, models, grid)
    kind = figure or (
        "age" if shape_of(lives) else "interest" if isinstance(rates, np.ndarray) else "survival"
    )
    draw = functools.partial(_draw, kind, policy, lives, chosen, rates, scenarios)
    if picture:
        with output.figure(picture) as ax:
            draw(ax)
    is_annuity = PRODUCTS[product_of(terms)].is_annuity
    headings = {"benefits": "benefits" if is_annuity else "insurance"}
    headings |= dict.fromkeys(("policy", "on", "anchor"), "")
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
    is_read = "policy" not in table and (report or style == "table")
    interval = _interval(chosen, policy, lives, rates) if is_read else ""
    if report:
        sections = [section("Premiums", f"{ON_DEPENDENCE} {interval}", table, headings)]
        # With ranges of both ages and rates, no one figure shows the premiums.
        if figure != "sensitivities" and (figure or grid is rates):
            sections.append(section(_FIGURES[kind], draw=draw))
        if scenarios is not None:
            sections += sensitivities_sections(scenarios, "premium")
        write_report(report, "Premiums under dependence", _result(table), sections, basis)
    if style != "table":
        output.show(scenarios if options["sensitivities"] else table, style)
        return
    output.show(table, style, headings)
    if interval:
        click.echo(f"\n{interval}")
    if scenarios is not None:
        output.show_sensitivities(scenarios, "premium")
    output.show_basis(basis)


def _sensitivities(
    policy: Policy, lives: Lives, models: Mapping[str, JointModel], rates: Numbers | Interest
) -> pd.DataFrame:
    tables = {
        name: sensitivities(policy, same_ages(lives, model), rates)
        for name, model in models_to_stress(models).items()
    }
    return pd.concat(tables, names=["model", None]).reset_index(level=0).reset_index(drop=True)


def _interval(chosen: ChosenModels, policy: Policy, lives: Lives, rates: Numbers | Interest) -> str:
    fit = chosen.fit
    if not (fit and fit.converged and fit.params.size and fit.stderr.notna().all()):
        return ""
    values = chosen.covariates if isinstance(fit, CovariateFit) else None
    year = None if lives.year is None else int(lives.year)
    _, low, high, _ = fit.premium_interval(policy, lives.ages, rates, covariates=values, year=year)
    return f"95% interval of the fitted model's premium: {low:.5g} to {high:.5g}."


def _result(table: pd.DataFrame) -> str:
    apart = table["premium"][table["model"] == table["model"][0]]
    ends = dict.fromkeys(map(output.figure_in_words, (apart.min(), apart.max())))
    effect = effect_in_words(table, "from_dependence")
    return f"For independent lives the premium is {' to '.join(ends)}. {effect}".strip()


def _rates(texts: Sequence[str]) -> Numbers | Interest:
    """Some rates, or one curve."""
    if not any(map(is_curve, texts)):
        return parsing.rates(texts)
    if len(texts) > 1:
        raise InputError("--interest takes one curve, with no other rate beside it")
    return interest_from(texts[0], "--interest")


def _in_words(rates: Numbers | Interest) -> str:
    if isinstance(rates, Interest):
        return interest_in_words(rates)
    return ", ".join(f"{100 * rate:.6g}%" for rate in np.ravel(rates))


def _with_copulas_alike(
    models: dict[str, JointModel], lives: Lives, families: Sequence[str]
) -> dict[str, JointModel]:
    """The models, with each that keeps its tables followed by copulas of the same Kendall's tau."""
    if shape_of(lives) or not any(model.keep_tables for model in models.values()):
        raise InputError("--same-tau needs --keep-tables, and one age for each life")
    together = {}
    for name, model in models.items():
        together[name] = model
        if model.keep_tables:
            tau = float(same_ages(lives, model).lifetime_tau())
            for family in families:
                together[f"{family} like {name}"] = model.with_copula(copula(family, tau=tau))
    return together


def _draw(
    kind: str,
    policy: Policy,
    lives: Lives,
    chosen: ChosenModels,
    rates: Numbers | Interest,
    scenarios: pd.DataFrame | None,
    ax: Axes,
) -> None:
    models = chosen.alternatives
    if isinstance(rates, np.ndarray) and kind in ("age", "tau", "heatmap", "reserves"):
        raise InputError(f"the figure {kind} needs one rate of interest, not a range")
    if not models and kind in ("tau", "heatmap", "contours"):
        raise InputError(f"the figure {kind} needs a --copula or a --model")
    if kind == "heatmap" and (len(lives.ages) != 2 or not all(map(np.ndim, lives.ages))):
        raise InputError("the figure heatmap needs two ranges of ages, as in --ages 30:70 30:70")
    if kind == "interest" and isinstance(rates, Interest):
        raise InputError("the figure interest needs a range of rates, not a curve")
    first = next(iter(models.values()), chosen.base)
    families = {
        spelling_of(m.copula): m.copula for m in models.values() if free_parameters(m.copula)
    }
    if kind == "tau" and not families:
        raise InputError("the figure tau needs a copula with a parameter")
    status = getattr(policy.benefits[0], "status", policy.premiums.status)
    year = None if lives.year is None else int(lives.year)
    draw: dict[str, Callable[[], Axes]] = {
        "age": lambda: plot.premium_by_age(policy, lives, models, rates, ax),
        "interest": lambda: plot.premium_by_interest(policy, lives, models, np.asarray(rates), ax),
        "survival": lambda: plot.survival(lives, models, status, ax),
        "first-death": lambda: plot.first_death(lives, models, ax),
        "tau": lambda: plot.premium_by_tau(policy, lives, families.values(), rates, ax=ax),
        "heatmap": lambda: plot.change_heatmap(
            policy, first, lives.ages[0], lives.ages[1], rates, ax, year
        ),
        "contours": lambda: plot.copula_contours(first.copula, ax),
        "reserves": lambda: plot.reserves(policy, same_ages(lives, first), rates, ax=ax),
        "sensitivities": lambda: plot.sensitivities(scenarios, ax),
    }
    draw[kind]()
