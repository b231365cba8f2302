"""Words for yes and no, and for the lives."""

from __future__ import annotations

import re
from typing import Any

from .errors import InputError

# Code counts lives from 0 and columns count them from 1, so text names them in words.
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_YES = {"1", "true", "yes", "y", "ya", "benar"}
_NO = {"0", "false", "no", "n", "tidak", "salah"}


def yes_or_no(cell: Any) -> bool:
    word = re.sub(r"[.,]0+$", "", str(cell).strip().lower())
    if word not in _YES | _NO:
        raise InputError(f"expected 1 or 0, true or false, yes or no, not {cell!r}")
    return word in _YES
