"""From a column of a file to one-year death probabilities."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...mortality.base import LifeTable
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, require_rows, warn
from .headers import UNITS

_RARE_UNITS = ("per-10000", "per-million")
_VERY_OLD = 90  # from this age a central rate may pass 1


def in_order(
    ages: Array, rows: Array, duplicates: str | None, telling_apart: Callable[[Array], str | None]
) -> Array:
    """The positions that sort the ages, with each age once.

    `telling_apart` gives advice if some rows with one age belong to different tables.
    """
    order = np.argsort(ages, kind="stable")
    repeats = np.diff(ages[order]) == 0
    if repeats.any():
        pair = rows[order[repeats.argmax() :][:2]]
        problem = (
            f"age {ages[order][repeats.argmax()]:g} is repeated, in rows {pair[0]} and {pair[1]}"
        )
        advice = telling_apart(pair)
        if duplicates is None:
            advice = advice or (
                f"remove one, or pass {Argument('duplicates', 'first')} or "
                f"{Argument('duplicates', 'last')}"
            )
            raise InputError(f"{problem}: {advice}")
        if advice:
            warn(f"{Argument('duplicates')} takes the {duplicates} row of each age, but {advice}")
    kept = np.append(~repeats, True) if duplicates == "last" else np.append(True, ~repeats)
    return np.asarray(order[kept])


def likely_unit(ages: Array, values: Array) -> str:
    """The unit in which the values are nearest to human death rates, for advice alone."""
    typical = np.minimum(0.0004 + 0.00004 * np.exp(0.09 * ages) + 0.005 * (ages == 0), 0.7)
    ratios = (values / typical)[values > 0]
    size = np.median(np.log(ratios)) if ratios.size else 0.0
    # Mortality varies widely, so a rare unit must fit clearly better than a usual one.
    return min(UNITS, key=lambda name: abs(np.log(UNITS[name]) - size) + (name in _RARE_UNITS))


def death_rates(
    ages: Array, values: Array, rows: Array, kind: str, gaps: str | None, last_width: float = 1
) -> Array:
    """q for every age from the first, given q, p, l or m at sorted, distinct ages.

    If groups are spread, the last covers `last_width` years.
    """
    _require_sensible(ages, values, rows, kind)
    steps = np.diff(ages)
    if (steps > 1).any() and gaps is None:
        k = int((steps > 1).argmax())
        if np.median(steps) >= 2:
            raise InputError(
                f"the ages come in {np.median(steps):g}-year groups (row {rows[k + 1]}). Pass "
                f"{Argument('gaps', 'spread')} if each rate covers its whole group, or "
                f"{Argument('gaps', 'interpolate')} if each is a one-year rate"
            )
        raise InputError(
            f"age {ages[k] + 1:g} is missing, before row {rows[k + 1]}: add it, or pass "
            f"{Argument('gaps', 'interpolate')}"
        )
    every = np.arange(ages[0], ages[-1] + 1)
    with np.errstate(all="ignore"):
        if kind == "l":
            alive = values if len(every) == len(ages) else _log_linear(every, ages, values)
            return np.array(LifeTable.from_lx(alive, int(ages[0])).q)
        q = {"q": values, "p": np.round(1 - values, 15), "m": -np.expm1(-values)}[kind]
        if len(every) == len(ages):
            return q
        if gaps == "interpolate":
            return _log_linear(every, ages, q)
        spans = np.append(steps, last_width if q[-1] < 1 else 1).astype(int)
        return np.repeat(q if kind == "m" else -np.expm1(np.log1p(-q) / spans), spans)


def _log_linear(every: Array, ages: Array, values: Array) -> Array:
    filled = np.exp(np.interp(every, ages, np.log(np.maximum(values, 1e-300))))
    filled[(ages - ages[0]).astype(int)] = values
    return np.asarray(np.minimum.accumulate(filled) if (np.diff(values) <= 0).all() else filled)


def _require_sensible(ages: Array, values: Array, rows: Array, kind: str) -> None:
    def say(problem: str) -> Any:
        return lambda k: f"{kind} at age {ages[k]:g} is {values[k]:g}, {problem}"

    require_rows(np.isfinite(values) & (values >= 0), rows, say("but must be 0 or more"))
    falling = np.append(True, np.diff(values) <= 0)
    if kind == "l":
        require_rows(falling, rows, say("more than at the age before, which survivors cannot be"))
        return
    allowed = values <= (np.where(ages < _VERY_OLD, 1, 10) if kind == "m" else 1)
    if kind == "m" and likely_unit(ages, values) == "probability":
        return
    if not allowed.all():
        limit = "too high for a central rate" if kind == "m" else "above 1"
        require_rows(allowed, rows, say(f"{limit}: {_advice_on_size(ages, values, kind)}"))


def _advice_on_size(ages: Array, values: Array, kind: str) -> str:
    """Only what would give believable rates is advised."""
    counts = "They may also be counts of deaths or of people, which are not rates"
    if kind == "q" and len(values) > 2 and (np.diff(np.trim_zeros(values, "f")) <= 0).all():
        return f"for the survivors of one generation, pass {Argument('kind', 'l')}. {counts}"
    if kind == "p":
        unit = next((name for name, x in UNITS.items() if x >= values.max()), "probability")
    else:
        unit = likely_unit(ages, values)
        fits = [name for name, x in UNITS.items() if x >= max(UNITS[unit], values.max())]
        if unit == "probability" and ages[values > 1].min() >= _VERY_OLD:
            return f"for central rates, pass {Argument('kind', 'm')}"
        unit = fits[0] if fits and np.mean(values > 1) > 0.2 else unit
    if unit == "probability":
        return "correct that row"
    return f"if the rates have a unit, it seems to be {Argument('unit', unit)}. {counts}"


def warn_if_odd(name: str, first_age: int, q: Array) -> None:
    """A rate that collapses at an old age is a typing error, or a placeholder."""
    drops = np.flatnonzero((q[:-1] > 0.2) & (q[:-1] < 1) & (q[1:] < 0.2 * q[:-1]))
    for k in drops[drops + first_age > 20][:1]:
        warn(f"{name}: q falls from {q[k]:g} to {q[k + 1]:g} at age {first_age + k + 1}: check it")
