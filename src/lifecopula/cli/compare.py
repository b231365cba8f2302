"""`lifecopula compare`."""

from __future__ import annotations

import re
from typing import Any

import click
import numpy as np

from .. import plot
from ..contracts.catalogue import (
    PRODUCTS,
    default_product,
    frequency_named,
    make_policy,
    product_named,
)
from ..contracts.policy import Policy
from ..io.files import refuse_overwriting
from ..lives.model import Lives
from ..lives.status import status_named
from ..support.checks import Numbers
from ..support.errors import InputError
from ..valuation import comparison
from . import output, parsing
from .basis import Basis, basis_from, basis_options, format_option

_FIGURES = ("age", "interest", "survival", "first-death", "tau", "heatmap", "contours", "reserves")


class _ManyAges(click.Command):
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
    multiple=True,
    default=["5%"],
    metavar="RATE",
    help="0.05, 5% or a range such as 5%:10%.  [default: 5%]",
)
@click.option("--product", help=f"{', '.join(PRODUCTS)}.  [default: whole-life; with --term, term]")
@click.option(
    "--status",
    default="joint",
    show_default=True,
    help="joint, last, reversionary, or as in 'at_least(2)'.",
)
@click.option("--term", type=float, help="Years of cover or of payment.")
@click.option(
    "--premium-term", type=float, help="Years of premiums.  [default: the term; 1 for annuities]"
)
@click.option("--frequency", default="1", show_default=True, help="Payments a year, or continuous.")
@click.option(
    "--amount",
    type=float,
    default=1,
    show_default=True,
    help="The sum insured, or the yearly payment.",
)
@click.option("--defer", type=float, default=0, help="Years until an annuity starts.")
@click.option(
    "--survivor-share", type=float, default=2 / 3, help="For joint-and-survivor.  [default: 2/3]"
)
@basis_options
@format_option
@click.option("--plot", "picture", metavar="FILE", help="Save a figure as png, svg or pdf.")
@click.option(
    "--figure",
    type=click.Choice(_FIGURES),
    help="Which one.  [default: by the range given, else survival]",
)
def compare(
    ages: tuple[str, ...],
    interest: tuple[str, ...],
    product: str | None,
    status: str,
    frequency: str,
    style: str,
    picture: str | None,
    figure: str | None,
    **options: Any,
) -> None:
    """Price a policy under independence and under dependence.

    \b
    Examples:
      lifecopula compare --ages 28 27 --copula clayton:28 --copula gumbel:17
      lifecopula compare --ages 30:60:5 28:58:5 --copula frank:tau=0.3 --plot premiums.png
      lifecopula compare --ages 45 42 --product endowment --term 20 --amount 1e8 --model fit.json
      lifecopula compare --ages 45 42 --table tmi2011.xlsx --copula frank:3 --interest 4%:7%
    """
    basis = basis_from(len(ages), options)
    refuse_overwriting(picture, *basis.files)
    if figure and not picture:
        raise InputError("--figure needs --plot FILE")
    name = product_named(product or default_product(options["term"] is not None))
    terms = {k: options[k] for k in ("amount", "term", "premium_term", "defer", "survivor_share")}
    lives, rates = basis.base.at(*parsing.ages(ages)), parsing.rates(interest)
    often = frequency_named(frequency)
    policy = make_policy(name, status_named(status), len(ages), frequency=often, **terms)
    # With ranges of both, each rate gets all the ages.
    grid = np.reshape(rates, (-1, 1)) if np.ndim(rates) and lives._shape else rates
    table = comparison.compare(policy, lives, basis.alternatives, grid)
    if picture:
        with output.figure(picture) as ax:
            _draw(ax, figure, policy, lives, basis, rates)
    if style != "table":
        output.show(table, style)
        return
    headings = {"benefits": "benefits" if "annuity" in name or "survivor" in name else "insurance"}
    output.show(table, style, headings | dict.fromkeys(("policy", "on", "anchor"), ""))
    details = [
        f"{k.replace('_', ' ')} {x:,.12g}" for k, x in terms.items() if x and k != "survivor_share"
    ]
    details += [f"survivor share {terms['survivor_share']:.4g}"] * (name == "joint-and-survivor")
    click.echo(
        f"\nBasis: {name}, status {status}, {', '.join(details)}, frequency {often}; "
        f"ages {', '.join(ages)}; interest "
        f"{', '.join(f'{100 * r:.6g}%' for r in np.ravel(rates))}; "
        f"{basis.describe()}. Premiums are yearly totals, paid in advance."
    )
    if (
        basis.fit
        and basis.fit.converged
        and not basis.fit.notes
        and basis.fit.params.size
        and "policy" not in table
    ):
        _, low, high, _ = basis.fit.premium_interval(policy, lives.ages, rates)
        click.echo(f"95% interval of the fitted model's premium: {low:.5g} to {high:.5g}.")


def _draw(
    ax: Any, kind: str | None, policy: Policy, lives: Lives, basis: Basis, rates: Numbers
) -> None:
    models = basis.alternatives
    kind = kind or ("age" if lives._shape else "interest" if np.ndim(rates) else "survival")
    if np.ndim(rates) and kind in ("age", "tau", "heatmap", "reserves"):
        raise InputError(f"the figure {kind} needs one rate of interest, not a range")
    if not models and kind in ("tau", "heatmap", "contours"):
        raise InputError(f"the figure {kind} needs a --copula or a --model")
    if kind == "heatmap" and (len(lives.ages) != 2 or not all(map(np.ndim, lives.ages))):
        raise InputError("the figure heatmap needs two ranges of ages, as in --ages 30:70 30:70")
    first = models[0] if models else basis.base
    families = dict.fromkeys(type(m.copula) for m in models if m.copula.parameters)
    draw: dict[str, Any] = {
        "age": lambda: plot.premium_by_age(policy, lives, models, rates, ax),
        "interest": lambda: plot.premium_by_interest(policy, lives, models, rates, ax),
        "survival": lambda: plot.survival(lives, models, vars(policy.benefits[0])["status"], ax),
        "first-death": lambda: plot.first_death(lives, models, ax),
        "tau": lambda: plot.premium_by_tau(policy, lives, families, rates, ax=ax),
        "heatmap": lambda: plot.change_heatmap(
            policy, first, lives.ages[0], lives.ages[1], rates, ax
        ),
        "contours": lambda: plot.copula_contours(first.copula, ax),
        "reserves": lambda: plot.reserves(policy, first.at(*lives.ages), rates, ax=ax),
    }
    draw[kind]()
