"""What `lifecopula fit` says of its best fit, beyond the ranking: prices, and the report."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .. import plot
from ..contracts.benefits import Annuity, Insurance
from ..fitting.diagnostics.check import observed_and_expected
from ..fitting.estimation.confidence import standard_errors_at
from ..fitting.estimation.results import details_of, heading_of
from ..fitting.models.couples_fit import CouplesFit
from ..fitting.models.covariate_fit import CovariateFit
from ..fitting.models.further_terms import DECAYING
from ..lives.description import bases_in_brief, dependence_of
from ..lives.model import JointModel, Lives
from ..lives.queries import TYPICAL_AGES, typical_couple
from ..support.checks import Array
from ..support.errors import InputError
from ..valuation.pricing import present_value
from .report import section, write_report

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INTEREST = 0.05
_AT = "at ages {} and {} and {:.0%}".format(*TYPICAL_AGES, _INTEREST)
_WIDOWS = "annuity to the second life after the first has died"
_BENEFITS = {
    _WIDOWS: Annuity("reversionary"),
    "annuity while either lives": Annuity("last"),
    "insurance on the first death": Insurance("joint"),
    "insurance on the second death": Insurance("last"),
}
ON_READINGS = (
    "The data alone may not choose between these two readings. Under the best fit of each, an "
    f"annuity of 1 to the second life after the first has died, {_AT}, is:"
)


def prices_by_reading(readings: Mapping[str, CouplesFit]) -> pd.DataFrame | None:
    """What the choice between two readings does to a price, if there are two."""
    if len(readings) < 2:
        return None
    rows = []
    for reading, one in readings.items():
        try:
            couple = typical_couple(one.model)
        except InputError:  # the given tables do not cover these ages
            return None
        (value,), (apart,) = _values(couple, [_WIDOWS])
        rows.append(
            {
                "first deaths": reading,
                "model": dependence_of(one.model),
                "aic": one.aic,
                "annuity": value,
                "if independent": apart,
                "change": value / apart - 1,
            }
        )
    return pd.DataFrame(rows)


def report_fit(
    path: str,
    data: pd.DataFrame,
    ranking: pd.DataFrame,
    best: CouplesFit,
    readings: pd.DataFrame | None,
    draw: Callable[[Axes], object] | None,
) -> None:
    """`draw` makes any figure besides that of the check."""
    which = " with unreported deaths" if best.aic != ranking["aic"][0] else ""
    result = f"The best fit{which} to {best.n:,} couples is {heading_of(best)}."
    covariates = (
        best.covariates.typical(data, TYPICAL_AGES) if isinstance(best, CovariateFit) else {}
    )
    said = "".join(f", with {name} {value}" for name, value in covariates.items())
    try:
        prices = _prices(best, covariates)
    except InputError as error:
        effect = section("Effect on a price", f"There is no price {_AT}: {error}.")
    else:
        result += (
            f" Its dependence changes an {_WIDOWS} by {prices['change'][0]:+.2%}, {_AT}{said}."
        )
        text = (
            f"These are present values of 1, {_AT}{said}. Independent lives keep their own curves."
        )
        effect = section("Effect on a price", text, prices)
    check = observed_and_expected(data, best)[["band", "observed", "expected"]]
    sections = [
        section(
            "Ranking",
            "The lowest AIC is best. A difference of under about 2 is little evidence.",
            _in_few_columns(ranking),
        ),
        section("Estimates", table=_estimates(best))._replace(notes=details_of(best)),
        section(
            "Check",
            "The survivors' deaths are set against the model's, by the time since the first death.",
            check,
            draw=functools.partial(plot.observed_and_expected, data, best, None, "time"),
        ),
        *([section("The fit against the data", draw=draw)] if draw else []),
        effect,
    ]
    if readings is not None:
        other = readings["change"][readings["aic"] != best.aic].iloc[-1]
        result += f" Another reading of the records, which is given below, makes that {other:+.2%}."
        sections.append(section("Two readings of the records", ON_READINGS, readings))
    basis = [("Couples", f"{best.n:,}"), ("Method", best.estimate.method)]
    basis += bases_in_brief({dependence_of(best.model): best.model})
    write_report(path, "Dependence between spouses", result, sections, basis)


def _in_few_columns(ranking: pd.DataFrame) -> pd.DataFrame:
    """The ranking with each model described in one cell, so that it fits a page."""
    names = []
    for row in ranking.to_dict("records"):
        parts = [] if row["copula"] == "independence" else [row["copula"]]
        parts += [f"{x} {row[x]}" for x in ("on", "anchor") if parts and ranking[x].nunique() > 1]
        parts += ["shock"] if row.get("shock") else []
        if ends := row.get("bereavement"):
            kinds = {"[]": "lasting bereavement", DECAYING: "decaying bereavement"}
            ages = row.get("bereavement_ages")
            parts.append(
                kinds.get(ends, f"bereavement, bands {ends}")
                + (f", at ages {ages}" if ages else "")
            )
        lives = row.get("unreported")
        names.append(
            ("; ".join(parts) or "independence") + (f"; unreported {lives}" if lives else "")
        )
    numbers = [
        x for x in ("loglik", "aic", "delta_aic", "bic", "tau", "lifetime_tau") if x in ranking
    ]
    notes = ["note"] if ranking["note"].any() else []
    return ranking.assign(model=names)[["model", *numbers, *notes]]


def _estimates(fit: CouplesFit) -> pd.DataFrame:
    """Normal intervals, on the log scale for what is positive and the logit for a probability."""
    rows, z = [], standard_errors_at(0.95)
    for name, x, error in zip(fit.params.index, fit.params, fit.stderr, strict=True):
        steps = np.array([-z, z]) * error
        if name.startswith("unreported") and 0 < x < 1:
            ends = 1 / (1 + (1 / x - 1) * np.exp(np.minimum(-steps / (x * (1 - x)), 700)))
        elif name.startswith(("factor", "half_life", "shock", "multiple", "A_")) and x > 0:
            ends = x * np.exp(np.minimum(steps / x, 700))
        else:
            ends = x + steps
        interval = "none" if np.isnan(error) else "{:.4g} to {:.4g}".format(*ends)
        rows.append((name, f"{x:.5g}" + ("" if np.isnan(error) else f" ({error:.3g})"), interval))
    return pd.DataFrame(rows, columns=["parameter", "estimate (standard error)", "95% interval"])


def _values(couple: Lives, names: Collection[str]) -> Array:
    """A row of these benefits' present values, and a row of them for independent lives."""
    both = couple, couple.independent()
    return np.array(
        [[present_value(_BENEFITS[name], x, _INTEREST) for name in names] for x in both]
    )


def _prices(fit: CouplesFit, covariates: Mapping[str, object]) -> pd.DataFrame:
    def changes(model: JointModel) -> Array:
        value, apart = _values(typical_couple(model), _BENEFITS)
        return np.asarray(value / apart - 1)

    value, apart = _values(typical_couple(fit.model_for(**covariates)), _BENEFITS)
    columns = {"benefit": [*_BENEFITS], "value": value, "if independent": apart}
    table = pd.DataFrame(columns).assign(change=value / apart - 1)
    if fit.converged and fit.stderr.notna().any():
        _, low, high, _ = fit.interval(changes, covariates=covariates)
        ends = zip(np.asarray(low), np.asarray(high), strict=True)
        table["95% interval"] = ["{:+.1%} to {:+.1%}".format(*pair) for pair in ends]
    return table
