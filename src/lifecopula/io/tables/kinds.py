"""What a table's column holds: as its header or the captions say, and as its figures allow."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, warn
from ...support.words import key
from ..cells.captions import TABLE_KINDS, Statement, meanings, nearest, said_in, warn_if_overruled
from .cells import TableCells
from .headers import Heading

# Without their titles, the Human Mortality Database's rates, deaths and exposures look alike.
_OF_THE_DATABASE = ["year", "age", "female", "male", "total"]
_HIGHEST_CENTRAL_RATE = 10


def _said_in_captions(cells: TableCells) -> list[Statement]:
    return nearest([one for one in cells.captions.say(TABLE_KINDS) if one.meaning != "other"])


def may_be_survivors(cells: TableCells, texts: Sequence[object]) -> bool:
    """Whether the captions speak only of survivors, and the column falls from a hundred or more.

    The rates of widows are those of "survivors" too.
    """
    filled = [str(x) for x in texts if str(x).strip("0.,- ")]
    is_large = bool(filled and re.match(r"[1-9]\d\d|[1-9]\d?[., ]\d{3}\b", filled[0]))
    sizes = [
        int(re.sub(r"\D", "", re.sub(r"[.,](\d\d?|\d{4,})$", "", x))[:20] or 0) for x in filled
    ]
    return is_large and sizes[0] > sizes[-1] and meanings(_said_in_captions(cells)) == {"l"}


def _why_counts(cells: TableCells) -> str | None:
    if cells.has_counts():
        return "the sexes add up to the total"
    said = cells.captions.say(TABLE_KINDS | {"rates": r"rate|mortal|table|tabel|\bper\b"})
    return str(said[0]) if meanings(said) == {"other"} else None


def kind_of(cells: TableCells, chosen: Heading, values: Array, given: str | None) -> str:
    """The kind that is `given` or else that the file shows. `values` are in the order of age."""
    said = _said_in_captions(cells)
    if chosen.kind:
        said = [Statement(chosen.kind, chosen.name, "the header")]
    elif values.max() > 1 and (why := _why_counts(cells)):
        problem = f"{chosen.name!r} may hold counts of deaths or of people, and not rates: {why}"
        if not given:
            raise InputError(f"{problem}. Divide the deaths by the exposures, or fit a law to both")
        warn(problem)
    kinds = meanings(said)
    if given:
        # Survivors and improvements are in many a title that is not about them.
        is_clear = len(said) == 1 and kinds <= (
            {*"qplm", "improvement"} if chosen.kind else {*"qpm"}
        )
        warn_if_overruled(said[0] if is_clear else None, "kind", given, given in kinds)
        return given
    is_falling = values[-1] < values[0]
    is_like_survival = is_falling and 0.5 < np.median(values) <= values[0] <= 1
    if "m" in kinds or "improvement" in kinds:
        _ask_for_conversion(said, chosen)
    if not kinds and [key(h.name) for h in cells.headings] == _OF_THE_DATABASE:
        _ask_as_of_the_database(chosen, values)
    if kinds == {"other"}:
        raise InputError(
            f"the column {chosen.name!r} does not hold q, p or l. If it does, pass "
            f"{Argument('kind')}"
        )
    if kinds == {"p"} and np.median(values) < 0.5 and not is_falling:
        if chosen.kind and not said_in(chosen.name, TABLE_KINDS):
            return "q"  # the letter p alone marks them as provisional
        raise InputError(
            f"{said[0]}, but the figures look like death rates: pass {Argument('kind', 'q')} if "
            "they are"
        )
    if (
        chosen.kind
        or kinds == {"p"}
        or (kinds == {"l"} and is_falling and (values[0] == 1 or values[0] >= 100))
    ):
        return said[0].meaning
    if is_like_survival:
        raise InputError(
            f"{chosen.name!r} looks like chances of survival: pass {Argument('kind', 'p')}, "
            f"{Argument('kind', 'l')} or {Argument('kind', 'q')}"
        )
    return "q"


def _ask_for_conversion(said: Sequence[Statement], chosen: Heading) -> None:
    """The step from m to q is an assumption, and a scale is no table, so the user must say."""
    odd = next(one for one in said if one.meaning in ("m", "improvement"))
    what = "central death rates, not q" if odd.meaning == "m" else "rates of improvement"
    advice = f"pass {Argument('kind', odd.meaning)}"
    if chosen.kind:
        raise InputError(
            f"{chosen.name!r} holds {what}: {'to convert, ' * (odd.meaning == 'm')}{advice}"
        )
    otherwise = f", or else {Argument('kind', 'q')}" if len(said) > 1 or odd.meaning != "m" else ""
    raise InputError(f"{odd}. If {chosen.name!r} holds {what}, {advice}{otherwise}")


def _ask_as_of_the_database(chosen: Heading, values: Array) -> None:
    if values.max() > _HIGHEST_CENTRAL_RATE:
        return  # they have a unit, or are counts
    otherwise = f", or {Argument('kind', 'q')} for chances of dying" if values.max() <= 1 else ""
    raise InputError(
        f"nothing says what {chosen.name!r} holds. In this layout the Human Mortality Database has "
        f"central death rates: pass {Argument('kind', 'm')} for those{otherwise}"
    )
