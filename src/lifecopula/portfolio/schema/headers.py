"""Which of a book's headers is which of our columns. Files and DataFrames share this."""

from __future__ import annotations

import collections
import functools
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from ...support.advice import Argument
from ...support.errors import InputError, unknown
from ...support.headers import Columns, checked_columns, mapped
from ...support.vocabulary import Vocabulary, header_key, spellings
from ...support.words import key
from .columns import COLUMNS, Column, column_named, each_life, our_names

# Keys of `DataFrame.attrs`, in which a reader says what it did.
HEADERS, WORDINGS, DISMISSED, SKIPPED = "headers", "wordings", "dismissed", "skipped"
# These headers are the amount only where no other is, and they speak of an annuity.
_INCOMES = (
    "annualincome annualpension yearlypension annualannuity annualpayment pensionpa pensiuntahunan "
    "pensiunpertahun accruedpension accruedannualpension"
)
INCOMES = frozenset(_INCOMES.split())
# Any of these columns gives a life its age.
AGES = ("age", "current_age", "birth_date")
# How we write a user's header beside our name for it: "Date of birth [birth_date_1]".
_BOTH_NAMES = re.compile(r"(.*\S) \[(\w+)\]", re.DOTALL)
# Of two headers that could be one column, the one that is earlier in this order is taken.
_MAPPED_BY_USER, _OUR_OWN_NAME, _USUAL_NAME, _NAMES_NO_LIFE, _INCOME = range(5)
# For each of our names, the headers that could be it: their places in that order and in the book.
_Candidates = dict[str, list[tuple[int, int]]]


@functools.cache
def _known_headers(columns: tuple[Column, ...]) -> tuple[dict[str, str], Vocabulary]:
    own = {key(name): name for column in columns for name in column.names()}
    fields = {column.name: column.headers for column in columns}
    return own, Vocabulary(fields, [column.name for column in columns if column.per_life])


def both_names(header: str, name: str) -> str:
    """A header that shows the user's own beside ours, and that we read as ours."""
    return name if key(header) == key(name) else f"{header} [{name}]"


def split_header(header: object) -> tuple[str, str]:
    """The two parts of a header from `both_names`. Any other header is both parts."""
    found = _BOTH_NAMES.fullmatch(str(header))
    return (found[1], found[2]) if found and column_named(found[2]) else (str(header),) * 2


def _meaning(header: object) -> tuple[str, int] | None:
    """Our name for a header, and its place in the order of preference."""
    own, vocabulary = _known_headers(tuple(COLUMNS.values()))
    if (word := header_key(split_header(header)[1])) in own:
        return own[word], _OUR_OWN_NAME
    if (found := vocabulary.meaning(header)) is None:
        return ("amount", _INCOME) if word in INCOMES else None
    if found.person:
        return f"{found.field}_{found.person.life}", _USUAL_NAME
    if COLUMNS[found.field].per_life:
        return f"{found.field}_1", _NAMES_NO_LIFE
    return found.field, _USUAL_NAME


def our_name(header: object) -> str | None:
    found = _meaning(header)
    return found[0] if found else None


def sex_in_header(header: str) -> str | None:
    """The sex of the life that a header such as "Wife DOB" speaks of."""
    found = _known_headers(tuple(COLUMNS.values()))[1].meaning(header)
    return found.person.sex if found and found.person else None


def names_age_at_entry(header: str) -> bool:
    return any(word in header_key(header) for word in spellings("entry_age"))


def is_our_own(header: str) -> bool:
    return header_key(header) in _known_headers(tuple(COLUMNS.values()))[0]


class ColumnPositions(NamedTuple):
    """Where each of our columns is, by position, and which others the user has set aside.

    `headers` has the user's header for each of our columns. `wordings` has the words by which we
    knew it: that header, or what the user mapped it to. They can say more than our name does, as
    "Wife DOB" gives a sex, or less, as "Age" does not say when.
    """

    used: dict[str, int]
    dismissed: set[int]
    headers: dict[str, str]
    wordings: dict[str, str]


def find_columns(headers: Iterable[Hashable], columns: Columns | None = None) -> ColumnPositions:
    names = list(headers)
    said = mapped(names, columns)
    candidates: _Candidates = collections.defaultdict(list)
    for k, header in enumerate(names):
        if said.get(k) is not None:
            if (meant := our_name(said[k])) is None:
                raise unknown("column of a book", said[k], our_names(lives=2))
            candidates[meant].append((_MAPPED_BY_USER, k))
        elif k not in said and (found := _meaning(header)):
            candidates[found[0]].append((found[1], k))
    wordings = [str(said.get(k) or split_header(header)[0]) for k, header in enumerate(names)]
    _move_husband_second(candidates, wordings)
    _move_current_ages(candidates, wordings)
    used = {}
    for name, rivals in candidates.items():
        (rank, best), *others = sorted(rivals)
        if others and others[0][0] == rank:
            one, other = names[best], names[others[0][1]]
            raise InputError(
                f"the portfolio has two columns for {name}, {one!r} and {other!r}: remove one, or "
                f"pass {Argument('columns', {other: None})}"
            )
        used[name] = best
    in_order = dict(sorted(used.items(), key=lambda pair: pair[1]))
    return ColumnPositions(
        in_order,
        {k for k, meaning in said.items() if meaning is None},
        {name: split_header(names[k])[0] for name, k in in_order.items()},
        # Beside our name, a header that we do not know by itself says nothing more.
        {name: wordings[k] if our_name(wordings[k]) else name for name, k in in_order.items()},
    )


def _move_husband_second(candidates: _Candidates, wordings: list[str]) -> None:
    """Beside the member's own "DOB", "Husband DOB" and his other columns are the second life's."""

    def husbands(name: str) -> list[tuple[int, int]]:
        return [rival for rival in candidates.get(name, []) if sex_in_header(wordings[rival[1]])]

    ages = [f"{stem}_1" for stem in AGES]
    has_rival = any(0 < len(husbands(name)) < len(candidates[name]) for name in ages)
    if has_rival and 2 not in lives_with_ages(candidates):
        for name in [name for name in candidates if name.endswith("_1") and husbands(name)]:
            _move(candidates, husbands(name), name, f"{name.removesuffix('1')}2")


def _move_current_ages(candidates: _Candidates, wordings: list[str]) -> None:
    """Beside "Age at entry", a bare "Age" is the age today."""
    for name in [name for name in candidates if name in each_life("age")]:
        at_entry = [x for x in candidates[name] if names_age_at_entry(wordings[x[1]])]
        bare = [x for x in candidates[name] if x not in at_entry and x[0] >= _USUAL_NAME]
        if at_entry and bare:
            _move(candidates, bare, name, f"current_{name}")


def _move(candidates: _Candidates, rivals: list[tuple[int, int]], name: str, other: str) -> None:
    candidates.setdefault(other, []).extend(rivals)
    candidates[name] = [rival for rival in candidates[name] if rival not in rivals]
    if not candidates[name]:
        del candidates[name]


def columns_of(frame: pd.DataFrame, columns: Columns | None) -> ColumnPositions:
    """The columns of a frame, with what its reader noted of the file's own headers.

    So `columns` may use the headers of the file, although the reader has renamed them.
    """
    in_file: Mapping[str, str] = frame.attrs.get(HEADERS, {})
    in_frame = {key(header): name for name, header in in_file.items() if name in frame.columns}
    said: dict[str, str | None] = {
        name: None for name in frame.attrs.get(DISMISSED, ()) if name in frame.columns
    }
    for header, meaning in checked_columns(columns).items():
        said[header if header in frame.columns else in_frame.get(key(header), header)] = meaning
    found = find_columns(frame.columns, said)
    for name, k in found.used.items():
        label = frame.columns[k]
        found.headers[name] = in_file.get(label, found.headers[name])
        if label not in said:
            found.wordings[name] = frame.attrs.get(WORDINGS, {}).get(label, found.wordings[name])
    return found


def life_aged_by(name: str) -> int | None:
    """The life, counted from 1, to which one of our columns gives an age."""
    stem, _, life = name.rpartition("_")
    return int(life) if stem in AGES and life.isdigit() else None


def written_headers(frame: pd.DataFrame, with_users_own: bool = False) -> list[object]:
    """The headers under which to write a frame that a reader has renamed.

    A header such as "Wife DOB" always stays beside our name, which would not say whose date it is.
    """
    in_file: Mapping[str, str] = frame.attrs.get(HEADERS, {})
    needs_sex = "sex_1" in in_file or "sex_2" in in_file
    return [
        both_names(in_file[name], name)
        if name in in_file and (with_users_own or (needs_sex and sex_in_header(in_file[name])))
        else name
        for name in frame.columns
    ]


def lives_with_ages(used: Iterable[str]) -> set[int]:
    return {life for name in used if (life := life_aged_by(name))}


def lives_in(used: Iterable[str]) -> int:
    """The highest life that has an age or a date of birth."""
    return max(lives_with_ages(used), default=0)


def needs_no_second_age(used: Collection[str]) -> bool:
    """Whether a book with one age on each row can be valued under a model of a couple.

    Either each row says which of the model's lives it follows, or it is a pension whose spouse is
    assumed.
    """
    return lives_in(used) == 1 and any(
        x in used for x in ("sex_1", "table_1", "married", "age_gap")
    )
