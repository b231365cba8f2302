"""Words as people type them, and words for the lives."""

from __future__ import annotations

import re
from typing import Any

from .errors import InputError

# Code counts lives from 0 and columns count them from 1, so text names them in words.
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_YES = {"1", "true", "yes", "y", "ya", "benar"}
_NO = {"0", "false", "no", "n", "tidak", "salah"}


def hyphenated(text: Any) -> str:
    """A name as we spell it: "Whole life" and "whole_life" are "whole-life"."""
    return re.sub(r"[\s_]+", "-", str(text).strip().lower())


def yes_or_no(cell: Any) -> bool:
    word = re.sub(r"[.,]0+$", "", str(cell).strip().lower())
    if word not in _YES | _NO:
        raise InputError(f"expected 1 or 0, true or false, yes or no, not {cell!r}")
    return word in _YES
