"""A user's own scenarios, each of which values a book again at the premiums of the base."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..support.errors import InputError, warn
from ..valuation.scenarios import require_change
from .totals import RunningTotals
from .valuer import Valuer


class BookScenarios:
    """It follows the `base` through a book, piece by piece, so that the file is read only once.

    Each of the `others` reports its bad rows, and has a model for each block of sensitivities.
    """

    def __init__(self, base: Valuer, others: Mapping[str, Valuer]) -> None:
        self.base, self.others, self.blocks = base, others, base.blocks()
        self._totals = {name: RunningTotals() for name in others}

    def add(self, rows: pd.DataFrame, valued: pd.DataFrame) -> None:
        """`valued` is the base's result for these rows."""
        if not self.others:
            return
        premiums = valued[[f"premium{self.base.suffixes[k]}" for k in self.blocks]].to_numpy()
        is_good = ~np.isnan(premiums[:, 0])
        # A bad row may be all that shows the order of day and month.
        conventions = self.base.conventions(rows)
        conventions = conventions._replace(sex_words=self.base.sex_words(conventions.sex_words))
        good, paid = (rows, premiums) if is_good.all() else (rows[is_good], premiums[is_good])
        for name, valuer in self.others.items():
            again, totals = valuer.value(good, conventions=conventions, premiums=paid.T)
            if totals.bad:
                faults = again["error"][again["error"] != ""]
                raise InputError(
                    f"in the scenario {name!r}, row {faults.index[0]}: {faults.iloc[0]}"
                )
            totals.fingerprints = []  # the base has them
            self._totals[name] += totals

    def sensitivities(self, base: RunningTotals, columns: Mapping[str, str]) -> pd.DataFrame | None:
        """The built-in ones, if they were asked for, and then these. `columns` are the book's."""
        if not (self.others or self.base.stressed):
            return None
        before, reserves = [base.reserve(position) for position in self.blocks], {}
        scale = max((float(np.abs(sums).max()) for sums in base.sums.values()), default=0.0)
        for name, totals in self._totals.items():
            reserves[name] = np.array([totals.reserve(k) for k in range(len(self.blocks))])
            self._warn_of_defaults(name, totals, columns)
            require_change(name, reserves[name], before, scale)
        return base.sensitivities(self.blocks, bool(self.base.stressed), reserves)

    def _warn_of_defaults(
        self, name: str, totals: RunningTotals, columns: Mapping[str, str]
    ) -> None:
        """A default reaches only blank cells, so a scenario may move less than its name says."""
        taken = {default.name for default in totals.defaults if default.is_the_users}
        for column, value in self.others[name].assumptions.defaults.items():
            if value == self.base.assumptions.defaults.get(column):
                continue
            if column in columns:
                warn(
                    f"the scenario {name!r} changes {column} only on the rows where "
                    f"{columns[column]!r} is blank"
                )
            elif column not in taken:
                warn(f"the scenario {name!r} changes {column}, which no row uses")
