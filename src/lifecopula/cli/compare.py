"""`lifecopula compare`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click
import numpy as np
import pandas as pd

from .. import plot
from ..contracts.interest import Interest
from ..contracts.policy import Policy
from ..copulas.evaluator import free_parameters
from ..copulas.registry import spelling_of
from ..fitting.models.covariate_fit import CovariateFit
from ..io.writing.summary import ON_DEPENDENCE, effect_in_words
from ..lives.model import Lives, same_ages
from ..lives.queries import shape_of
from ..portfolio.schema.products import PRODUCTS
from ..portfolio.schema.terms import product_of
from ..support.checks import Numbers
from ..support.errors import InputError
from ..valuation import comparison
from . import output
from .files import OUTPUT
from .models import ChosenModels
from .options import format_option, sensitivities_option
from .quote import ManyAges, quote_from, quote_options
from .report import report_option, section, sensitivities_sections, write_report
from .scenarios import sensitivities_of
from .terms import terms_given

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


@click.command(cls=ManyAges)
@quote_options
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
    if figure and not (picture or report):
        raise InputError("--figure needs --plot FILE or --report FILE")
    options["figure"] = figure
    policy, lives, rates, chosen, _, basis = quote = quote_from(options)
    table = comparison.compare(policy, lives, chosen.alternatives, quote.interest)
    built_in = options["sensitivities"] or figure == "sensitivities"
    scenarios = sensitivities_of(quote, options, built_in)
    kind = figure or (
        "age" if shape_of(lives) else "interest" if isinstance(rates, np.ndarray) else "survival"
    )
    draw = functools.partial(_draw, kind, policy, lives, chosen, rates, scenarios)
    if picture:
        with output.figure(picture) as ax:
            draw(ax)
    is_annuity = PRODUCTS[product_of(terms_given(options))].is_annuity
    headings = {"benefits": "benefits" if is_annuity else "insurance"}
    headings |= dict.fromkeys(("policy", "on", "anchor"), "")
    is_read = "policy" not in table and (report or style == "table")
    interval = _interval(chosen, policy, lives, rates) if is_read else ""
    if report:
        sections = [section("Premiums", f"{ON_DEPENDENCE} {interval}", table, headings)]
        # With ranges of both ages and rates, no one figure shows the premiums.
        if figure != "sensitivities" and (figure or not quote.has_two_ranges):
            sections.append(section(_FIGURES[kind], draw=draw))
        if scenarios is not None:
            sections += sensitivities_sections(scenarios, "premium")
        write_report(report, "Premiums under dependence", _result(table), sections, basis)
    if style != "table":
        output.show(scenarios if options["sensitivities"] else table, style)
        if scenarios is not None and not options["sensitivities"]:
            output.show_sensitivities(scenarios, "premium", err=True)
        return
    output.show(table, style, headings)
    if interval:
        click.echo(f"\n{interval}")
    if scenarios is not None:
        output.show_sensitivities(scenarios, "premium")
    output.show_basis(basis)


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
