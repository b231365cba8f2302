"""The totals and the projection of a book, which add up piece by piece."""

from __future__ import annotations

import collections
import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..engine.flows import add_by_year
from ..lives.model import JointModel
from ..lives.queries import typical_tau
from ..support.checks import Array, Numbers
from ..support.errors import warn
from ..valuation.comparison import relative_change
from ..valuation.scenarios import BASE, SCENARIOS
from . import subtotals
from .groups.group import FLOWS, TIMING
from .membership import Segment
from .reading.column_report import RESULTS, SPLIT
from .reading.defaults_used import Default
from .reading.repeats import Fingerprints
from .schema.columns import our_names
from .schema.products import is_from_today

# The totals are worked out once for each product, with the same models.
_typical_tau = functools.lru_cache(32)(typical_tau)
Key = TypeVar("Key")
COUNTS, VALUES = ("rows", "policies", "ended"), (*RESULTS, *SPLIT)


@dataclasses.dataclass
class RunningTotals:
    """The totals of the rows valued so far.

    For each product, `sums` has the counts of rows, policies and ended policies, and then each
    model's `VALUES`. `subtotals` has the same for each value of the user's chosen columns.
    """

    sums: dict[str, Array] = dataclasses.field(default_factory=dict)
    flows: Array | None = None  # by year, model and kind
    bad: int = 0
    defaults: collections.Counter[Default] = dataclasses.field(default_factory=collections.Counter)
    # By a model's position, its reserve in the base and in each scenario.
    scenarios: dict[int, Array] = dataclasses.field(default_factory=dict)
    fingerprints: list[Fingerprints] = dataclasses.field(default_factory=list)
    subtotals: pd.DataFrame | None = None
    membership: dict[Segment, Array] = dataclasses.field(default_factory=dict)

    def __add__(self, other: RunningTotals) -> RunningTotals:
        flows = [one for one in (self.flows, other.flows) if one is not None]
        return RunningTotals(
            _added(self.sums, other.sums),
            add_by_year(flows) if flows else None,
            self.bad + other.bad,
            self.defaults + other.defaults,
            _added(self.scenarios, other.scenarios),
            self.fingerprints + other.fingerprints,
            subtotals.added(self.subtotals, other.subtotals),
            _added(self.membership, other.membership),
        )

    @property
    def rows(self) -> int:
        return self.bad + int(sum(x[0] for x in self.sums.values()))

    def defaults_in_words(self) -> dict[str, str]:
        """Each default that was used, with whose it is and, unless on all, on how many rows."""
        described: dict[str, str] = {}
        names = our_names()
        for default in sorted(
            self.defaults, key=lambda x: (names.index(x.name), not x.is_the_users)
        ):
            rows = self.defaults[default]
            remarks = ["your default"] if default.is_the_users else []
            if rows < self.rows - self.bad:
                remarks.append(f"{rows:,} {'row' if rows == 1 else 'rows'}")
            text = f"{default.value} ({', '.join(remarks)})" if remarks else default.value
            earlier = described.get(default.name)
            described[default.name] = f"{earlier}, else {text}" if earlier else text
        return described

    @property
    def has_pensions(self) -> bool:
        return any(map(is_from_today, self.sums))

    def reserve(self, position: int) -> float:
        """The whole book's, under the model at this position."""
        place = len(COUNTS) + position * len(VALUES) + VALUES.index("reserve")
        return float(sum(sums[place] for sums in self.sums.values()))

    def totals(self, models: Mapping[str, JointModel], baselines: Sequence[int]) -> pd.DataFrame:
        """`baselines` gives the place among the results of each model's independent lives."""
        sums = sum(self.sums.values(), np.zeros(_width(models, baselines)))
        return self._table(pd.DataFrame(index=[0]), sums[None], models, baselines)

    def by_product(
        self, models: Mapping[str, JointModel], baselines: Sequence[int]
    ) -> pd.DataFrame:
        sums = dict(sorted(self.sums.items()))
        sums["all"] = sum(sums.values(), np.zeros(_width(models, baselines)))
        keys = pd.DataFrame({"product": [*sums]})
        return self._table(keys, np.array([*sums.values()]), models, baselines)

    def by_columns(
        self, names: Sequence[str], models: Mapping[str, JointModel], baselines: Sequence[int]
    ) -> pd.DataFrame:
        if self.subtotals is None:
            keys, sums = pd.DataFrame(columns=names), np.zeros((0, _width(models, baselines)))
        else:
            keys, sums = subtotals.in_order(self.subtotals)
        return self._table(keys.set_axis(names, axis=1), sums, models, baselines)

    def _table(
        self,
        keys: pd.DataFrame,
        sums: Array,
        models: Mapping[str, JointModel],
        baselines: Sequence[int],
    ) -> pd.DataFrame:
        """For each row of `keys` and of `sums`, a row for each model."""
        size = len(models)
        counts = dict(zip(COUNTS, sums.T[:, :, None], strict=False))
        counts = {name: x if np.any(x % 1) else x.astype(int) for name, x in counts.items()}
        every = {name: sums[:, len(COUNTS) + k :: len(VALUES)] for k, name in enumerate(VALUES)}
        scale = np.abs(sums[:, len(COUNTS) :]).max(axis=1, keepdims=True)
        premiums = every["premium"][:, :size]

        def changes_in(name: str) -> dict[str, Array]:
            own, apart = every[name][:, :size], every[name][:, baselines]
            changes = {f"{name}_change": _change_in_reserve(own, own[:, :1], scale)}
            if baselines:
                changes[f"{name}_from_dependence"] = _change_in_reserve(own, apart, scale)
            return changes

        columns: dict[str, ArrayLike] = {
            "model": list(models),
            "tau": [model.copula.tau for model in models.values()],
            "policies": counts["policies"],
            **{name: every[name][:, :size] for name in RESULTS},
            "change": np.where(premiums[:, :1], relative_change(premiums, premiums[:, :1]), 0.0),
        }
        if baselines:
            columns["from_dependence"] = relative_change(premiums, every["premium"][:, baselines])
        columns |= {"ended": counts["ended"], **changes_in("reserve")}
        columns["lifetime_tau"] = [_typical_tau(model) for model in models.values()]
        if self.has_pensions:
            columns |= {name: every[name][:, :size] for name in SPLIT}
            columns |= changes_in("spouse_reserve")
        table = pd.DataFrame(
            {name: np.broadcast_to(x, premiums.shape).ravel() for name, x in columns.items()}
        )
        leading = keys.iloc[np.repeat(np.arange(len(keys)), size)].reset_index(drop=True)
        leading = leading.rename(columns={name: f"{name}_input" for name in table})
        table = pd.concat([leading, table], axis=1) if leading.shape[1] else table
        table.attrs["defaults"] = self.defaults_in_words()
        return table

    def sensitivities(
        self, models: Mapping[int, str], built_in: bool = True, own: Mapping[str, Array] = {}
    ) -> pd.DataFrame:
        """A block of rows for each of the models, which are named by their positions.

        Each of the user's `own` scenarios has a reserve for each block.
        """
        blocks, names = [], [BASE, *(SCENARIOS if built_in else ()), *own]
        for k, (position, model) in enumerate(models.items()):
            values = np.array([self.reserve(position)])
            if built_in:
                values = self.scenarios.get(position, np.zeros(1 + len(SCENARIOS)))
            values = np.append(values, [reserves[k] for reserves in own.values()])
            change = _change_in_reserve(values, values[0], float(np.abs(values).max()))
            if np.isnan(change).any():
                warn(
                    "the reserve of the base is 0, as for new policies, so the sensitivities have "
                    "no relative change: read each scenario's value, which is its loss at the "
                    "premiums of the base"
                )
            columns = {"model": model, "scenario": names, "value": values, "change": change}
            blocks.append(pd.DataFrame(columns))
        return pd.concat(blocks, ignore_index=True)

    def durations(self) -> Numbers:
        """For each model, the mean time to the benefits and expenses, weighted by present value."""
        if self.flows is None:
            return np.nan
        outgo, weighted = self.flows[:, :, -len(TIMING) :].sum(axis=0).T
        return np.asarray(weighted / np.where(outgo, outgo, np.nan))

    def projection(self, suffixes: Sequence[str]) -> pd.DataFrame:
        columns = [name + suffix for suffix in suffixes for name in FLOWS]
        flows = (
            np.zeros((0, len(columns)))
            if self.flows is None
            else self.flows[:, :, : len(FLOWS)].reshape(len(self.flows), -1)
        )
        # Under a mortality law the flows run on for years in negligible amounts, which are cut.
        is_paid = (np.abs(flows) > 1e-15 * np.abs(flows).max(initial=0.0)).any(axis=1)
        table = pd.DataFrame(
            flows[: np.flatnonzero(is_paid).max(initial=-1) + 1] + 0.0, columns=columns
        )
        table.insert(0, "year", np.arange(1, len(table) + 1))
        return table


def _width(models: Mapping[str, JointModel], baselines: Sequence[int]) -> int:
    return len(COUNTS) + len(VALUES) * (max(len(models) - 1, *baselines, 0) + 1)


def _added(first: dict[Key, Array], second: dict[Key, Array]) -> dict[Key, Array]:
    return first | {key: first.get(key, 0.0) + x for key, x in second.items()}


def _change_in_reserve(reserves: Array, baseline: Numbers, scale: Numbers) -> Array:
    """The rise as a share of the baseline's size, so that it is positive even from a negative one.

    The reserve of a new policy is 0 but for rounding, which is judged against the book's `scale`.
    """
    rise, rounding = reserves - baseline, 1e-12 * scale
    size = np.where(np.abs(baseline) > rounding, np.abs(baseline), np.nan)
    return np.where(np.abs(rise) > rounding, rise / size, 0.0)
