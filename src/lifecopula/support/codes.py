"""The argument `codes`, by which users say what their own words in a column mean."""

from __future__ import annotations

import re
from collections.abc import Mapping

from . import checks

# For each column, what each of the user's codes stands for.
Codes = Mapping[str, Mapping[object, object]]
# What the reader of books leaves in a cell that should hold a number.
UNREADABLE = " (unreadable)"


def checked_codes(codes: Codes | None) -> Codes:
    wanted = 'a mapping such as {"product": {"WL": "whole-life"}}'
    given = {} if codes is None else checks.instance(codes, Mapping, "codes", wanted)
    return {name: checks.instance(x, Mapping, "codes", wanted) for name, x in given.items()}


def code_key(cell: object) -> str:
    """A code in the form in which it is compared: " wl" is "WL", and 1, 1.0 and "01" are one."""
    text = "" if cell is None else str(cell).strip().lower().removesuffix(UNREADABLE)
    text = text.removesuffix(" 00:00:00")  # a workbook's date has a time
    return str(float(text)) if re.fullmatch(r"-?\d+(\.\d*)?", text) else text
