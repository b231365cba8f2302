"""A valuation's rules and assumptions, in words for a trustee."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from ...contracts.interest import Interest, RandomInterest
from ...contracts.short_rates import Vasicek
from ...copulas.evaluator import label
from ...copulas.families.independence import INDEPENDENCE
from ...lives.basis import COHORT, COUPLE
from ...lives.bereavement import Bereavement
from ...lives.description import mortality_in_words
from ...lives.model import JointModel, SeparatedModel
from ...portfolio.reading.defaults_used import Default
from ...portfolio.schema.columns import COLUMNS, described, read_number
from ...support.checks import Array
from ...support.errors import InputError
from ...support.words import FEMALE, MALE, ORDINALS
from ..bundled import source_of

_POINTS_SHOWN = 12
# For each of a pension's columns, a label and the wording of a value.
_RULES = {
    "frequency": ("Pensions are paid", "{}"),
    "due": ("Each payment is", "{}"),
    "growth": ("Increases in payment", "{} a year"),
    "next_increase": ("Next increase", "{}"),
    "retirement_age": ("Retirement age", "{}"),
    "revaluation": ("Increases before retirement", "{} a year"),
    "certain": ("Guarantee", "{} years"),
    "survivor_share": ("Spouse's pension", "{} of the member's pension"),
    "married": ("Members with a spouse", "{}"),
    "age_gap": ("Difference in age", "the man is {} years older than the woman"),
    "per_policy": ("Expenses", "{} a year for each member"),
}
_ALSO_SAID_BY = dict.fromkeys(("married", "age_gap"), ("age_2", "current_age_2", "birth_date_2"))
_FREQUENCIES = {1: "yearly", 2: "twice a year", 4: "quarterly", 12: "monthly"}
_KEPT = {
    False: "These deaths come on top of those in the tables.",
    True: "The married die a little later, so that each life still follows its table.",
    COHORT: "The married die a little later, so that the tables hold for married and widowed "
    "together.",
}


def rules_in_words(
    defaults: Iterable[Default], columns: Collection[str], is_scheme: bool
) -> dict[str, tuple[str, str]]:
    """By column, a labelled line on what was taken from the book and what was assumed."""
    assumed = {x.name: x for x in sorted(defaults, key=lambda x: x.is_the_users)}
    if not is_scheme:
        return {
            name: (name.replace("_", " ").capitalize(), f"{x.value}, where the book does not say")
            for name, x in assumed.items()
            if x.value != "0" and described(name).role != "row"
        }
    lines = {}
    for name, (heading, wording) in _RULES.items():
        sources = {name, *COLUMNS[name].or_from, *_ALSO_SAID_BY.get(name, ())}
        parts = ["as in the census"] if sources & {*columns} else []
        if name in assumed:
            parts.append(_rule(assumed[name], wording))
        if parts:
            lines[name] = heading, ", and where it does not say, ".join(parts)
    return lines


def _rule(default: Default, wording: str) -> str:
    name, text, column = default.name, default.value, COLUMNS[default.name]
    if not default.is_the_users and name in ("married", "retirement_age"):
        return "none" if name == "married" else "the pension is already in payment"
    with contextlib.suppress(InputError):  # what is no number stands as it was given
        if column.read and name in ("frequency", "due"):
            value = column.read(text)
            if name == "due":
                return "in advance" if value else "in arrears"
            return (
                _FREQUENCIES.get(value, f"{value} times a year") if isinstance(value, int) else text
            )
        is_rate = column.kind == "rate" or name == "married"
        number = read_number(text, "rate" if is_rate else "number")
        if name == "next_increase":
            return text if number > 1000 else f"{12 * number:.3g} months after the valuation"
        if name == "age_gap" and number <= 0:
            return f"the woman is {-number:g} years older than the man" if number else "none"
        if not number and name != "retirement_age":
            return "none"
        text = f"{100 * number:.4g}%" if is_rate else f"{number:,.10g}"
    return wording.format(text)


def lives_in_words(sexes: Sequence[str]) -> list[str]:
    """What to call each life of a model."""
    if sorted(sexes) == [FEMALE, MALE]:
        return ["men" if sex == MALE else "women" for sex in sexes]
    return ["all lives"] if len(sexes) == 1 else [f"the {x} life" for x in ORDINALS[: len(sexes)]]


def tables_in_words(model: JointModel, sexes: Sequence[str]) -> str:
    model = model.source if isinstance(model, SeparatedModel) else model
    pairs = zip(lives_in_words(sexes), model.mortality, strict=True)
    return " ".join(f"For {who}, {mortality_in_words(table)}." for who, table in pairs)


def dependence_in_words(model: JointModel, sexes: Sequence[str]) -> str:
    if isinstance(model, SeparatedModel):
        source = dependence_in_words(model.source, sexes)
        return f"The lives are independent, and each survives as under this model: {source}"
    return " ".join(_sentences(model, sexes)) or "One death makes no other more or less likely."


def _sentences(model: JointModel, sexes: Sequence[str]) -> Iterator[str]:
    if model.copula != INDEPENDENCE:
        how = "long lives tend to go together" if model.copula.tau > 0 else "the lives are linked"
        yield f"By the copula {label(model.copula)}, {how}."
    if model.shock:
        whom = "both spouses" if model.shock_on == COUPLE else "all in a household who are alive"
        yield f"An event such as an accident kills {whom}, at a rate of {model.shock:.3%} a year."
    if effect := model.bereavement:
        whose = lives_in_words(sexes)
        if effect.mortality:
            pairs = zip(whose, map(mortality_in_words, effect.mortality), strict=True)
            yield f"Once widowed, the table is {' and '.join(f'{y} for {x}' for x, y in pairs)}."
        if np.any(effect.factors != 1):
            each = "; ".join(f"for {x} by {_factors(effect, k)}" for k, x in enumerate(whose))
            yield f"After a spouse's death, the survivor's death rate is multiplied {each}."
    if model.shock or model.bereavement:
        yield _KEPT[model.keep_tables]
    if source := source_of(model):
        yield f"Source: {source}."


def _factors(effect: Bereavement, life: int) -> str:
    def over_time(factors: Array) -> str:
        if effect.half_life is not None:
            half_life = _span(np.broadcast_to(effect.half_life, 2)[life])
            return f"{factors[0]:.3g}, fading to {factors[1]:.3g} with a half-life of {half_life}"
        bands = itertools.zip_longest(factors, effect.until)
        return ", then ".join(
            f"{x:.3g} up to {_span(end)}" if end else f"{x:.3g}" for x, end in bands
        )

    if effect.ages is None:
        return over_time(effect.factors[life])
    ends = dict.fromkeys([0, len(effect.ages) - 1])
    return " to ".join(
        f"{over_time(effect.factors[life, k])} at age {effect.ages[k]:g}" for k in ends
    )


def _span(years: float) -> str:
    unit, each = ("day", 365.25) if years < 1 / 12 else ("month", 12) if years < 1 else ("year", 1)
    return f"{years * each:.3g} {unit}{'' if years * each == 1 else 's'}"


def interest_in_words(interest: Interest) -> str:
    if interest.rate is not None:
        return f"{100 * interest.rate:.10g}%"
    if isinstance(interest, RandomInterest):
        model = interest.model
        name = "Vasicek" if isinstance(model, Vasicek) else "Cox, Ingersoll and Ross"
        return (
            f"the bond prices of {name}, with a force of {100 * model.rate:.10g}% that reverts to "
            f"{100 * model.mean:.10g}% at a speed of {model.speed:.10g}, and a volatility of "
            f"{model.volatility:.10g}"
        )
    after = f", and then the last {interest.extrapolate or 'spot'} rate"
    pairs = zip(np.asarray(interest.spot_rates), np.asarray(interest.maturities), strict=True)
    points = [f"{100 * rate:.10g}% at {years:g}" for rate, years in pairs]
    if len(points) > _POINTS_SHOWN:
        return f"{len(points):,} spot rates, from {points[0]} to {points[-1]}{after}"
    return f"spot rates {', '.join(points)}{after}"
