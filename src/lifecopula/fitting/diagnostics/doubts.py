"""Signs that records were not made in the way that a fit or a study assumes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np
import scipy

from ...support.advice import Argument
from ...support.dates import DAYS_A_YEAR
from ...support.errors import warn
from ..models.model_space import HALF_LIFE, first_factor_names, unreported_name
from ..models.modelled import ModelledCouples
from ..records.histories import Histories
from ..records.observed import HALF_DAY, Couples

# Among 1.8 million Norwegians, the force in the week after a spouse's death was 1.7 times that of
# the married (Epidemiology 26(3), 2015). A factor is doubted if its 95% interval is all above this.
_CREDIBLE_FACTOR = 10.0
# The order of close deaths is doubted only if it is both beyond chance and far from the model's.
_CHANCE, _EXCESS_SHARE = 1e-4, 0.1
_LEVELS = ("mode_1", "mode_2", "scale_1", "scale_2")  # Weibull's scale is close to the modal age
_MANY_AGES = 8
_VAGUE_MODE = 5.0  # a standard error, in years


class Misfit(str):
    """A fit's note on the survivors' deaths, which says what it found without being read.

    It is saved as plain text, so these are known only for a fit that has just been made.
    """

    is_rejection = doubts_reporting = False


def doubts_about_couples(couples: Couples) -> list[str]:
    """What would mislead any study of these couples, under any model."""
    doubts = []
    if couples.may_be_selected:
        which = "" if np.isnan(couples.died_within).all() else " without a died_within"
        doubts.append(
            f"both have died in every couple{which}, and nothing says how they were chosen. If "
            "they are listed because both died, as in a cemetery, mortality and dependence come "
            "out far too high. Add a column died_within, with the years from entry within which "
            f"both had to die, or read a file of dates with {Argument('start')}, "
            f"{Argument('end')} and {Argument('all_died', True)}. If every couple was followed to "
            "the end, set died_within to inf"
        )
    if _has_whole_ages(couples):
        doubts.append(
            "ages are in whole years, and are taken as exact. If they are ages last birthday, "
            "every life is half a year too young and mortality is about 5% too high: add 0.5 to "
            "every age at entry and exit, except an age at entry that really is exact"
        )
    return doubts


def _has_whole_ages(couples: Couples) -> bool:
    """Whether the ages look rounded. A study may well start everyone at a few exact ages."""
    at_death, entry = couples.exit[couples.died], couples.entry
    if not (entry % 1).any() and min(len(np.unique(ages)) for ages in entry) >= _MANY_AGES:
        return True
    # Dates that are a year alone give whole ages at death too, but those are right on average.
    is_from_years = np.allclose(entry % 1, 0.5, atol=0.01)
    return len(np.unique(at_death)) >= _MANY_AGES and not (at_death % 1).any() and not is_from_years


def warn_of_couples(couples: Couples) -> None:
    for doubt in doubts_about_couples(couples):
        warn(doubt)


def doubts_about_level(couples: Couples, errors: Mapping[str, float]) -> list[str]:
    """A list with one note if the windows leave a modal age all but unknown."""
    errors_of_modes = [errors[name] for name in _LEVELS if name in errors]
    if not couples.has_windows or all(error < _VAGUE_MODE for error in errors_of_modes):
        return []
    return [
        "the windows are too short, or the couples too few, to show the level of mortality: give "
        f"the tables of such lives as {Argument('law')}, with {Argument('anchor', 'issue')}"
    ]


def doubts_about_reporting(
    histories: Histories,
    modelled: ModelledCouples,
    values: Mapping[str, float],
    errors: Mapping[str, float],
) -> list[str]:
    """A list with one note if some first deaths may have gone unreported, or else an empty one."""
    fitted = [life for life in (1, 2) if unreported_name(life) in values]
    signs = []
    advice = (
        f"{Argument('unreported', 2)} (or {Argument('unreported', 1)}, if it is the first life's "
        "deaths)"
    )
    for dead in {1, 2}.difference(fitted):
        if sign := _lopsided_order(histories, modelled, dead - 1):
            signs, advice = [sign], str(Argument("unreported", dead))
    if not fitted and (factor := _incredible_factor(modelled, values, errors)):
        signs.append(
            f"the first band has a factor of {factor:.3g}, though all of Norway shows 1.7 in the "
            "week after a spouse's death"
        )
    if not signs:
        return []
    return [
        f"{', and '.join(signs)}. Some first deaths may have been reported only when the survivor "
        "died. The data alone may not choose between the two readings, so also fit "
        f"{advice}, with no shock and no band for close deaths, and price under both"
    ]


def doubts_about_decay(
    histories: Histories,
    modelled: ModelledCouples,
    values: Mapping[str, float],
    errors: Mapping[str, float],
) -> list[str]:
    """A list with one note if a fitted half-life is unlikely to be that of grief."""
    if not modelled.model.bereavement or modelled.model.bereavement.half_life is None:
        return []
    days, window = values[HALF_LIFE] * DAYS_A_YEAR, max(modelled.tie_days, histories.tie_days)
    if days <= window:
        return [
            f"the half-life has run down to {days:.2g} days, inside the {window:.3g} days "
            "(tie_days) within which deaths count only as close. It describes those close pairs "
            "and not how grief fades, and the factors at the death mean little: use bands, as in "
            f"{Argument('bereavement', [0.015, 0.25])}"
        ]
    # Without unreported deaths in the model, `doubts_about_reporting` speaks of such a factor.
    if any(modelled.unreported) and (factor := _incredible_factor(modelled, values, errors)):
        return [
            f"a factor of {factor:.3g} at the death is far beyond the 1.7 that all of Norway shows "
            "in the first week. It may be delay in the reports, and not widowhood"
        ]
    return []


def about_reporting(notes: Iterable[str]) -> list[str]:
    """Those of a fit's notes that doubt whether every first death was reported."""
    return [note for note in notes if isinstance(note, Misfit) and note.doubts_reporting]


def _lopsided_order(histories: Histories, modelled: ModelledCouples, dead: int) -> str:
    """What is odd, if the life `dead` comes first in far too many close pairs."""
    window, shock = histories.tie_days / DAYS_A_YEAR, modelled.model.shock
    close = [
        own.where(
            own.died & (own.exit - own.widowed > HALF_DAY) & (own.exit < own.widowed + window)
        )
        for own in histories.survivors
    ]
    rows, s = (np.concatenate(x) for x in zip(*((c.rows, c.widowed) for c in close), strict=True))
    if not rows.size:
        return ""
    lives = modelled.distribution(rows)
    rates = [
        lives.married_force(life, s) * -np.expm1(-lives.cumulative_hazard(1 - life, s, s + window))
        + shock / 2
        for life in (0, 1)
    ]
    # Rounded ages put some pairs in the wrong order, which moves the share towards a half.
    share = max(float(np.mean(rates[dead] / (rates[0] + rates[1]))), 0.5)
    seen, pairs = len(close[1 - dead].rows), len(rows)
    if not (scipy.special.bdtrc(seen - 1, pairs, share) < _CHANCE):
        return ""
    if seen < (share + _EXCESS_SHARE) * pairs:
        return ""
    return (
        f"life {dead + 1} is recorded as dying first in {seen:,} of the {pairs:,} pairs of deaths "
        f"that are a few days apart, where the model expects at most {share * pairs:,.0f}"
    )


def _incredible_factor(
    modelled: ModelledCouples, values: Mapping[str, float], errors: Mapping[str, float]
) -> float:
    """The largest factor of the first band that is far beyond the evidence, or else 0."""
    factors = [
        x
        for name in first_factor_names(modelled.model)
        if (x := values.get(name)) and x * math.exp(-1.96 * errors[name] / x) > _CREDIBLE_FACTOR
    ]
    return max(factors, default=0.0)
