"""A book's totals and sensitivities, as the command prints them."""

from __future__ import annotations

import click
import numpy as np
import pandas as pd

from ..io.writing.report import Valuation
from ..portfolio.subtotals import value_in_words
from ..support.errors import warn
from ..support.words import listed
from . import output


def show_totals(valuation: Valuation, style: str) -> None:
    scenarios, valuer = valuation.sensitivities, valuation.valuer
    if style == "table":
        _show_readable(valuation.totals(), [])
        if valuer.by:
            click.echo(f"\nBy {listed(valuer.by)}:")
            parts = valuation.totals(by_columns=True)
            _show_readable(parts, list(parts.columns[: len(valuer.by)]))
    elif valuer.stressed and scenarios is not None:
        output.show(scenarios, style)
        scenarios = None
        if valuer.by:
            warn(f"the sensitivities are of the whole book: for --by in {style}, drop them")
    else:
        output.show(valuation.totals(by_columns=True), style)
    if scenarios is not None:
        has_premiums = valuation.totals()["premium"].any()
        remark = ", with the premiums of the base" if has_premiums else ""
        output.show_sensitivities(scenarios, "reserve", remark, err=style != "table")


def _show_readable(totals: pd.DataFrame, leading: list[str]) -> None:
    """Each change is labelled, and stands beside what it compares."""
    readable = {"change": "premium_change", "from_dependence": "premium_from_dependence"}
    order = ["model", "tau", "policies", "present_value", "premium", *readable, "reserve"]
    order += ["reserve_change", "reserve_from_dependence", "ended", "lifetime_tau"]
    # Pensions have no premiums, and their present value is their reserve.
    if not totals["premium"].any() and np.allclose(totals["present_value"], totals["reserve"]):
        readable = dict.fromkeys(["present_value", "premium", *readable], "")
    totals = totals.assign(**{name: totals[name].map(value_in_words) for name in leading})
    output.show(totals[[*leading, *(x for x in order if x in totals)]], "table", readable)
    if "spouse_reserve" in totals and not leading:
        click.echo("\nMembers' and spouses' pensions:")
        output.show(totals.filter(regex="^(model|member_|spouse_)"), "table")
