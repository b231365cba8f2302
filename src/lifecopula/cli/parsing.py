"""The values of options: rates, ranges and copulas."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation

import numpy as np

from ..copulas.base import Copula
from ..copulas.registry import copula
from ..support.checks import Numbers
from ..support.errors import InputError

_MAX_STEPS = 10_000


def _decimal(text: str, name: str) -> Decimal:
    try:
        value = Decimal(text.strip().replace(",", "."))
    except InvalidOperation:
        raise InputError(f"{name} must be a number, not {text!r}") from None
    if not value.is_finite() or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {text!r}")
    return value


def _rate(text: str) -> Decimal:
    if text.strip().endswith("%"):
        return _decimal(text.strip()[:-1], "--interest") / 100
    value = _decimal(text, "--interest")
    if abs(value) >= 1:
        raise InputError(f"--interest {text} is ambiguous: write {text}% or {value / 100}")
    return value


def _span(text: str, read: Callable[[str], Decimal], default_step: str) -> list[float]:
    """One value, or FIRST:LAST[:STEP] with both ends included."""
    parts = text.split(":")
    if len(parts) == 1:
        return [float(read(text))]
    first, last, step = map(read, [*parts, default_step][:3])
    if len(parts) > 3 or step <= 0 or not 0 <= last - first <= step * _MAX_STEPS:
        raise InputError(
            f"a range is FIRST:LAST[:STEP], rising in at most {_MAX_STEPS:,} steps: {text}"
        )
    return [float(first + k * step) for k in range(int((last - first) / step) + 1)]


def rates(texts: Sequence[str]) -> Numbers:
    values = [value for text in texts for value in _span(text, _rate, "1%")]
    return values[0] if len(values) == 1 else np.array(values)


def ages(texts: Sequence[str]) -> list[Numbers]:
    spans = [_span(text, lambda part: _decimal(part, "an age"), "1") for text in texts]
    if len({len(span) for span in spans} - {1}) > 1:
        raise InputError(f"ranges of ages go in step, so they need one length: {' '.join(texts)}")
    return [span[0] if len(span) == 1 else np.array(span) for span in spans]


def copula_from(text: str) -> Copula:
    """NAME, NAME:VALUE[,VALUE], or NAME:PARAMETER=VALUE, where the parameter may be tau."""
    name, _, arguments = text.partition(":")
    values, named = [], {}
    for argument in filter(None, arguments.split(",")):
        parameter, _, value = argument.rpartition("=")
        number = float(_decimal(value, f"a parameter of {name}"))
        if parameter.strip() == "name":
            raise InputError(f"{name} has no parameter 'name'")
        if parameter:
            named[parameter.strip()] = number
        else:
            values.append(number)
    return copula(name, *values, **named)
