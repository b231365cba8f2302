"""The sums of a book for each value of some of the user's own columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..support.advice import Argument
from ..support.checks import Array
from ..support.errors import InputError, unknown
from ..support.words import key
from .reading.book import is_blank
from .schema.headers import HEADERS, split_header

By = str | Sequence[str] | None


def names_in(by: By) -> list[str]:
    names = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{Argument('by')} takes the header of a column, or a list, not {by!r}")
    return list(dict.fromkeys(map(str, names)))


def positions_of(names: Sequence[str], frame: pd.DataFrame) -> list[int]:
    """Where these columns are. A reader may have renamed them, so the file's header will do too."""
    labels = [str(label) for label in frame.columns]
    in_file = [frame.attrs.get(HEADERS, {}).get(x, split_header(x)[0]) for x in labels]

    def position(name: str) -> int:
        for headers in (labels, in_file):
            if name in headers:
                return headers.index(name)
        for k, header in enumerate(in_file):
            if key(name) and key(name) in (key(header), key(labels[k])):
                return k
        raise unknown(f"column for {Argument('by')}", name, in_file)

    return [position(name) for name in names]


def sums_by(cells: pd.DataFrame, values: Array) -> pd.DataFrame:
    """The sums for each distinct row of `cells`. `values` has a column for each of its rows."""
    keys = [_keys(cells.iloc[:, k]) for k in range(cells.shape[1])]
    return pd.DataFrame(values.T).groupby(keys, sort=False).sum()


def _keys(cells: pd.Series) -> Array:
    """The cells as plain values. Every kind of blank is "", since pandas would drop a NaN."""
    codes, distinct = pd.factorize(cells)
    words = ["" if is_blank(x) else x.strip() if isinstance(x, str) else x for x in distinct]
    return np.asarray(np.array([*words, ""], dtype=object)[codes])


def added(first: pd.DataFrame | None, second: pd.DataFrame | None) -> pd.DataFrame | None:
    if first is None or second is None:
        return second if first is None else first
    levels = list(range(first.index.nlevels))
    return pd.concat([first, second]).groupby(level=levels, sort=False).sum()


def in_order(sums: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The values and their sums. Numbers come in order even if they are text, and a blank last."""
    keys = sums.index.to_frame(index=False)
    keys = keys.astype(object).where(keys != "", None)
    ranks = [
        rank
        for _, cells in keys.items()
        for rank in (cells.isna(), pd.to_numeric(cells, errors="coerce"), cells.astype(str))
    ]
    order = pd.concat(ranks, axis=1, ignore_index=True).sort_values([*range(len(ranks))]).index
    return keys.iloc[order].infer_objects(), sums.to_numpy()[order]


def value_in_words(value: object) -> str:
    if pd.isna(value):
        return "(blank)"
    return f"{value:.12g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")
