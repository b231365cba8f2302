"""Couples as they were observed: entering late, and mostly leaving alive."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..lives.model import OLDEST
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.dates import DAYS_A_YEAR
from ..support.errors import InputError, Labels, require_rows

COLUMNS = ("entry_age_1", "exit_age_1", "died_1", "entry_age_2", "exit_age_2", "died_2")
# Anchored at issue, most copulas have a density of 0 or infinity at time 0. So a death on the day
# of entry is counted half a day later.
HALF_DAY = 0.5 / DAYS_A_YEAR


class Couples(NamedTuple):
    """Each array has a row for each spouse and a column for each couple."""

    entry: Array
    exit: Array
    died: Array
    weight: Array
    labels: Labels
    year: Array | None = None  # of entry, for mortality that improves
    covariates: Sequence[Array] | None = None  # for each spouse, a row for each covariate

    def take(self, rows: Array, weight: Numbers = 1.0) -> Couples:
        entry, exit, died = (part.take(rows, axis=1) for part in (self.entry, self.exit, self.died))
        year = None if self.year is None else self.year[rows]
        covariates = self.covariates and [own[:, rows] for own in self.covariates]
        return Couples(entry, exit, died, self.weight[rows] * weight, rows, year, covariates)

    def with_no_instant_deaths(self) -> Couples:
        """The same couples, with a death on the day of entry moved half a day on."""
        is_instant = self.died & (self.exit == self.entry)
        return self._replace(exit=np.where(is_instant, self.exit + HALF_DAY, self.exit))

    def require(self, ok: Array, explain: Callable[[int], str]) -> None:
        require_rows(ok, self.labels, explain)

    def repeated(self) -> int:
        """How many rows repeat another. Whole ages often coincide, so with those none count."""
        if not (self.entry % 1).any():
            return 0
        columns = np.vstack([self.entry, self.exit, self.died])
        # With irrational weights, two rows have the same sum only if they are the same.
        keys = np.exp(np.arange(6) / 7) @ columns
        return len(keys) - len(pd.unique(keys))

    def thinned(self, size: int) -> Couples:
        """A weighted systematic sample of about `size` couples for each pattern of deaths."""
        pattern = self.died[0] + 2 * self.died[1]
        rows, weights = [], []
        for code in np.unique(pattern):
            group = np.flatnonzero(pattern == code)
            if len(group) > size:
                # A stable sort breaks ties in the same way on every machine.
                group = group[np.argsort(self.exit[:, group].sum(axis=0), kind="stable")]
            kept = min(size, len(group))
            rows.append(group[((np.arange(kept) + 0.5) * len(group) / kept).astype(int)])
            weights.append(np.full(kept, len(group) / kept))
        return self.take(np.concatenate(rows), np.concatenate(weights))


def checked_couples(data: pd.DataFrame) -> Couples:
    """The couples in a frame, or an error that names a bad row by its index label."""
    checks.instance(data, pd.DataFrame, "data", "a DataFrame, as lc.read_couples returns")
    missing = [name for name in COLUMNS if list(data.columns).count(name) != 1]
    if missing:
        raise InputError(f"data needs exactly one column of each name: {', '.join(missing)}")
    if not len(data):
        raise InputError("data has no couples")
    values = np.array([_column(data, name) for name in COLUMNS])
    couples = Couples(values[0::3], values[1::3], values[2::3] == 1, np.ones(len(data)), data.index)
    backwards = couples.exit < couples.entry

    def explain(k: int) -> str:
        life = int(backwards[:, k].argmax())
        entry, exit = couples.entry[life, k], couples.exit[life, k]
        return f"exit_age_{life + 1} ({exit:g}) is before entry_age_{life + 1} ({entry:g})"

    couples.require(~(backwards[0] | backwards[1]), explain)
    return couples


def _column(data: pd.DataFrame, name: str) -> Array:
    values = pd.to_numeric(data[name], errors="coerce").to_numpy(float, na_value=np.nan)
    if name.startswith("died"):
        ok, allowed = (values == 0) | (values == 1), "0 or 1"
    else:
        ok, allowed = (values >= 0) & (values <= OLDEST), f"an age from 0 to {OLDEST}"
    require_rows(ok, data.index, lambda k: f"{name} must be {allowed}, not {data[name].iloc[k]}")
    return np.asarray(values)
