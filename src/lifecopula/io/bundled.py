"""The tables and sample data that ship with the package."""

from __future__ import annotations

import csv
from pathlib import Path

from ..mortality.table import LifeTable
from ..support.errors import unknown

_TMI_2019 = {"tmi-2019-male": "male", "tmi-2019-female": "female"}


def bundled_file(name: str) -> Path:
    """A file of the folder `tables`: inside an installed package, or at the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "tables" / name
    return installed if installed.exists() else package.parents[1] / "tables" / name


def table(name: str, fractional: str = "udd") -> LifeTable:
    """A table by name."""
    if name not in _TMI_2019:
        raise unknown("table", name, _TMI_2019)
    with bundled_file("tmi-2019.csv").open(encoding="utf-8", newline="") as file:
        q = [float(row[_TMI_2019[name]]) for row in csv.DictReader(file)]
    return LifeTable(q, 0, fractional, name)
