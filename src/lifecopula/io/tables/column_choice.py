"""Which of a file's columns holds the table, and which its ages."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, unknown
from ...support.headers import shown
from ...support.words import key, plain, sex_named
from ..cells.body import is_numeric
from ..cells.captions import TABLE_KINDS, meanings
from .ages import age_in
from .cells import TableCells, advice_on_years
from .headers import Heading, has_words, heading, year_among

_OF_DEATHS = re.compile(r"\bmort|death|dying|sterb|sterft|kematian|life table|\btmi|deces|muerte")
# The order of preference where a file gives the same lives in several ways. None is a column whose
# header says only its sex.
_PREFERRED = ("q", None, "p", "l", "m", "improvement", "other")

_NOT_THE_START = re.compile(
    r"end|upper|\bto\b|int(erval)?\b|width|span|length|next|max|akhir|bis\b"
)

# Headings by the position of their column.
_Headings = dict[int, Heading]


def choose_column(cells: TableCells, column: str | None, kind: str | None) -> int:
    """The position of the one column that fits the user's `column` and `kind`."""
    candidates = _candidates(cells, column)
    found = _without_years_lived(_preferred(candidates, kind, is_named=column is not None))
    if len(found) > 1 and {h.kind for h in found.values()} == {"other"} and not kind:
        raise InputError(
            f"there is no column of rates among {cells.headers_shown()}. Divide counts of deaths "
            "by their exposures, or fit a law to both. Only if a header is wrong, pass "
            f"{Argument('column')} and {Argument('kind')}"
        )
    if len(found) > 1:
        raise _several(found)
    # Beside counts of deaths, a column that we do not know is as likely to be another count.
    is_guess = not (column or kind) and all(is_unknown(cells, h) for h in found.values())
    if not found or (is_guess and any(has_words(h.name, "deaths") for h in candidates.values())):
        raise InputError(
            f"there is no column of rates among {cells.headers_shown()}: pass "
            f"{Argument('column')} with its header"
        )
    return next(iter(found))


def is_unknown(cells: TableCells, chosen: Heading) -> bool:
    """Whether nothing in a column's header, or in the title, says that it holds death rates."""
    is_said = chosen.kind or chosen.sex or _OF_DEATHS.search(f"{plain(chosen.name)} {cells.title}")
    return not (is_said or meanings(cells.captions.say(TABLE_KINDS)) - {"other"})


def _candidates(cells: TableCells, column: str | None) -> _Headings:
    """The columns of values that are not empty, or those of them that `column` names."""
    filled = {
        k: h
        for k, h in enumerate(cells.headings)
        if h.role == "value" and h.name and any(cell != "" for cell in cells.columns[k])
    }
    if column is not None:
        filled = _named(cells, filled, column)
    elif not filled and (empty := [h.name for h in cells.headings if h.role == "value"]):
        raise InputError(f"there are no rates under {shown(empty)}")
    # A column of remarks beside the rates is no rival to them.
    return {k: h for k, h in filled.items() if any(map(is_numeric, cells.columns[k]))} or filled


def _named(cells: TableCells, headings: _Headings, column: str) -> _Headings:
    """The columns that `column` names: by header, sex, words of the header, or number."""
    sex = sex_named(column)
    rest = " ".join(word for word in column.split() if len(word) < 3 or not sex_named(word))
    sex_among_words = heading(column).sex
    found = (
        {k: h for k, h in headings.items() if h.name == column}
        or {k: h for k, h in headings.items() if key(h.name) == key(column)}
        or {k: h for k, h in headings.items() if h.sex and h.sex == sex}
        or {k: h for k, h in headings.items() if has_words(h.name, column)}
        or {
            k: h
            for k, h in headings.items()
            if has_words(h.name, rest) and h.sex == sex_among_words
        }
        or {k: h for k, h in headings.items() if column in (f"{k + 1}", f"{k + 1}: {h.name}")}
    )
    if found:
        return found
    if sex and sex == cells.sex_in_title() and not any(h.sex for h in headings.values()):
        return headings
    names = [h.name for h in headings.values()]
    if not names:
        raise InputError(f"there is no column of rates among {cells.headers_shown()}")
    if sex:
        raise InputError(f"unknown column {column!r}: only {', '.join(names)} hold rates")
    raise unknown("column", column, names)


def _preferred(candidates: _Headings, kind: str | None, is_named: bool) -> _Headings:
    """The candidates of the best kind or, where the kinds cannot decide, all that may be rates."""
    may_be_rates = {k: h for k, h in candidates.items() if h.kind != "other"}
    has_both_sexes = len({h.sex for h in candidates.values()} - {None}) > 1
    for best in (kind or "q", *_PREFERRED):
        if found := {k: h for k, h in candidates.items() if h.kind == best and (h.kind or h.sex)}:
            # To prefer a lone column for its kind would also choose a sex, unasked.
            picks_a_sex = has_both_sexes and len(found) == 1
            is_undecided = picks_a_sex or (best == "other" and not is_named)
            return (may_be_rates or found) if is_undecided else found
    return may_be_rates


def _without_years_lived(found: _Headings) -> _Headings:
    """In a national table, lx is the survivors and Lx the years that they live."""
    symbols = {k: re.sub(r"[\W_]", "", h.name) for k, h in found.items()}
    if set(symbols.values()) != {"lx", "Lx"}:
        return found
    return {k: h for k, h in found.items() if symbols[k] == "lx"}


def _several(found: _Headings) -> InputError:
    names = [h.name for h in found.values()]
    if len(set(names)) < len(names):
        names = [f"{k + 1}: {h.name}" for k, h in found.items()]
    advice = f"pass {Argument('column')}"
    if len({year_among(name) for name in names} - {None}) > 1:
        advice = f"{advice_on_years()}, or {advice}"
    return InputError(f"several columns could be the table ({shown(names)}): {advice}")


def age_column(headings: Sequence[Heading], columns: Sequence[Array], position: int) -> int:
    """The ages that go with the rates at `position`. Tables side by side each have their own."""
    ages = [k for k, h in enumerate(headings) if h.role == "age"]
    # A legend beside the table may explain "age" or "x", but holds no ages.
    ages = [k for k in ages if any(age_in(cell) is not None for cell in columns[k])] or ages
    nearest = max((k for k in ages if k < position), default=ages[0])

    def are_together(k: int) -> bool:
        between = headings[min(k, nearest) : max(k, nearest)]
        return headings[k].sex == headings[nearest].sex and not any(
            h.role == "value" and (h.kind or h.sex) for h in between
        )

    rivals = [k for k in ages if are_together(k)]
    readings = {k: tuple(map(age_in, columns[k])) for k in rivals}
    varied = [k for k in rivals if len(set(readings[k]) - {None}) > 1] or rivals
    spaced = {k: re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", headings[k].name).lower() for k in varied}
    starts = [k for k in varied if not _NOT_THE_START.search(spaced[k])] or varied
    if len({readings[k] for k in starts}) > 1:
        names = ", ".join(headings[k].name for k in starts)
        raise InputError(
            f"several columns could be the age ({names}): pass {Argument('age')} with one"
        )
    return starts[0]
