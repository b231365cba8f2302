"""What a valuation gives back: the rows with their results, or a list of the bad ones."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from ..support.advice import Argument
from ..support.checks import Array
from .reading.column_report import is_label

PROBLEMS_SHOWN = 10


def listing_of_bad_rows(
    frame: pd.DataFrame, problems: Mapping[int, str], count: int, part: int | None
) -> str:
    def named(row: int) -> str:
        if part is None:
            return f"row {frame.index[row]}"
        label = next((k for k, name in enumerate(frame.columns) if is_label(name)), None)
        known_as = "" if label is None else f" ({frame.columns[label]} {frame.iat[row, label]})"
        return f"partition {part}, index {frame.index[row]}{known_as}"

    lines = [f"{named(row)}: {problems[row]}" for row in list(problems)[:PROBLEMS_SHOWN]]
    if count > len(lines):
        lines.append(f"and {count - len(lines):,} more")
    if count == 1:
        return f"{lines[0]}. To value the other rows, pass {Argument('errors', 'report')}"
    heading = (
        f"{count:,} rows cannot be valued. To value the others, pass {Argument('errors', 'report')}"
    )
    return "\n".join([heading, *lines])


def beside(frame: pd.DataFrame, added: Mapping[str, Array]) -> pd.DataFrame:
    """The frame with new columns. One of its own with the same name gets the suffix `_input`."""
    taken = {*frame.columns, *added}

    def kept(name: str) -> str:
        if name in added:
            while name in taken:
                name += "_input"
        return name

    # Where pandas copies on write, this shares the frame's memory; elsewhere it is a copy.
    columns = [frame.iloc[:, k].reset_index(drop=True) for k in range(frame.shape[1])]
    # Text gets pandas' own type for it even when there are no rows, from which Dask takes types.
    kinds = [str if values.dtype == object else values.dtype for values in added.values()]
    columns += [
        pd.Series(x, dtype=kind, copy=False) for x, kind in zip(added.values(), kinds, strict=True)
    ]
    result = pd.DataFrame(dict(enumerate(columns)), copy=False)
    result.index, result.columns = frame.index, [*map(kept, frame.columns), *added]
    result.attrs = frame.attrs
    return result
