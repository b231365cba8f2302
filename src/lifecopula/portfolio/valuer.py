"""The settings of a valuation, applied to one pandas frame at a time."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from ..contracts.interest import Interest, InterestLike, as_interest
from ..engine.batch import count_workers, kernels_repay, work_of_payments
from ..engine.flows import add_by_year
from ..lives.model import JointModel
from ..lives.queries import needs_year
from ..mortality.base import Mortality
from ..numerics import acceleration
from ..numerics.arrays import anywhere
from ..support import checks, dates
from ..support.advice import Argument
from ..support.checks import Array
from ..support.codes import Codes
from ..support.errors import ElementError, InputError, warn
from ..support.headers import Columns, shown
from ..support.progress import Advance
from ..support.words import sex_named
from ..valuation.comparison import Alternative, named_models
from ..valuation.scenarios import SCENARIOS, models_to_stress, with_mortality_scaled
from . import subtotals
from .groups.group import ValuationBasis, have_ended, totals_by_scenario, value_group
from .groups.pensions import PensionGroup, pension_group
from .groups.policies import PolicyGroup, policy_group, read_book
from .groups.row_models import RowModels
from .membership import head_count
from .reading.ages import AGE_BASES
from .reading.assumptions import Assumptions, Defaults
from .reading.book import Book, GroupKey
from .reading.column_report import RESULTS, ColumnReport, may_have_pensions, report_on_columns
from .reading.defaults_used import defaults_used
from .reading.repeats import fingerprints, warn_of_repeats
from .reading.timeline import DateBasis
from .result_frame import PROBLEMS_SHOWN, beside, listing_of_bad_rows
from .schema.columns import each_life, kind_of, may_hold_dates
from .schema.headers import (
    ColumnPositions,
    columns_of,
    lives_in,
    lives_with_ages,
    needs_no_second_age,
)
from .schema.products import is_from_today
from .totals import COUNTS, VALUES, RunningTotals

Models = JointModel | Iterable[Alternative] | Mapping[str, Alternative]
# Rows that are read and grouped at once, which bounds the working memory.
ROWS_AT_ONCE = 262_144
_BEREAVEMENT_WORK = 32  # a policy under bereavement is at least as much work as so many others


class Options(TypedDict, total=False):
    tables: Mapping[str, Mortality | str] | None
    workers: int | None
    valuation_interest: InterestLike | None
    valuation_date: str | datetime.date | None
    columns: Columns | None
    sexes: Sequence[str] | None
    ages: str
    defaults: Defaults | None
    codes: Codes | None


class Conventions(NamedTuple):
    """What the cells of a book show of how it writes sexes and dates, which its pieces share."""

    sex_words: frozenset[object]
    orders: Mapping[bool, str]  # for each order of day and month, a date that shows it

    @classmethod
    def of_all(cls, pieces: Iterable[Conventions]) -> Conventions:
        words, orders = zip(*pieces, strict=True)
        return cls(frozenset().union(*words), {k: x for one in orders for k, x in one.items()})


class ValuedFrame(NamedTuple):
    frame: pd.DataFrame
    running_totals: RunningTotals


class Valuer:
    """Values pandas frames under some models, with one set of options.

    `compared` says when each model's independent lives are valued too, for `from_dependence`. With
    `projected`, the cash flows are worked out as well, and with `stressed` the sensitivities. The
    totals are also summed `by` each value of some columns. `multiple` multiplies every force of
    mortality. If the book is to be `described`, its lives are counted and its duration is found.
    """

    def __init__(
        self,
        models: Models,
        interest: InterestLike,
        options: Options,
        errors: str = "raise",
        compared: Literal["never", "if several", "always"] = "never",
        projected: bool = False,
        stressed: bool = False,
        by: subtotals.By = None,
        multiple: float = 1.0,
        described: bool = False,
    ) -> None:
        self.models = named_models(models, None)
        if len({len(model.mortality) for model in self.models.values()}) != 1:
            raise InputError("give one or more models, all with the same number of lives")
        self.suffixes = [""] if isinstance(models, JointModel) else [f"[{n}]" for n in self.models]
        self.row_models = RowModels(
            self.models.values(), options.get("tables"), options.get("sexes"), multiple
        )
        self.valued = list(self.row_models.models)
        scaled = [with_mortality_scaled(model, multiple) for model in self.valued]
        self.models = dict(zip(self.models, scaled, strict=True))
        is_compared = compared == "always" or (compared == "if several" and len(self.valued) > 1)
        apart = [model.independent() for model in self.valued] if is_compared else []
        self.valued += [model for model in dict.fromkeys(apart) if model not in self.valued]
        self.baselines = [self.valued.index(model) for model in apart]
        self.stressed = self.blocks() if stressed else {}
        later, date = options.get("valuation_interest"), options.get("valuation_date")
        self.basis = ValuationBasis(
            _one_basis(interest),
            None if later is None else _one_basis(later),
            count_workers(options.get("workers")),
            has_duration=described,
        )
        self.date_basis = DateBasis(
            None if date is None else dates.one_date(date, "valuation_date"),
            checks.choice(options.get("ages", "exact"), "value of ages", AGE_BASES),
        )
        self.assumptions = Assumptions(options.get("defaults"), options.get("codes"))
        self.columns, self.projected = options.get("columns"), projected
        self.report = checks.choice(errors, "value of errors", ("raise", "report")) == "report"
        self.by, self.described = subtotals.names_in(by), described
        # The first piece of a book settles this, since all its pieces need the same columns.
        self.shows_split: bool | None = None
        self._sexes: dict[object, str | None] = {}

    def blocks(self) -> dict[int, str]:
        """The names of the models, by position, that have a block of rows in sensitivities."""
        return {[*self.models].index(name): name for name in models_to_stress(self.models)}

    def column_positions(self, frame: pd.DataFrame) -> ColumnPositions:
        positions = columns_of(frame, self.columns)
        known = {*positions.used, *self.assumptions.defaults}
        lives, found = len(self.valued[0].mortality), lives_in(known)
        has_all = len(lives_with_ages(known)) == found
        if not has_all or not (found == lives or needs_no_second_age(known)):
            raise InputError(
                f"a model of {lives} lives needs exactly the age columns "
                f"{', '.join(each_life('age', lives))} (or birth_date_1, ...), or for single "
                f"lives age_1 and sex_1, but the portfolio has {shown(frame.columns)}: to say "
                f"which is which, pass {Argument('columns', {'your header': 'age_1'})}"
            )
        used = {
            n: k for n, k in positions.used.items() if not (n[-1].isdigit() and int(n[-1]) > lives)
        }
        return positions._replace(used=used, headers={n: positions.headers[n] for n in used})

    def column_report(self, frame: pd.DataFrame) -> ColumnReport:
        """What becomes of each column, with a warning for whatever may be ignored by mistake."""
        positions = self.column_positions(frame)
        self.assumptions.warn_of_idle_codes(positions)
        grouping = subtotals.positions_of(self.by, frame)
        found = report_on_columns(frame, positions, self.assumptions.defaults, grouping)
        doubts = list(found.doubts)
        if self.date_basis.ages != "exact" and "birth_date_1" not in found.used:
            doubts.append(f"{Argument('ages')} applies to dates of birth, and the book has none")
        is_dated = "date" in map(kind_of, [*found.used, *self.assumptions.defaults]) or any(
            map(needs_year, self.valued)
        )
        if self.date_basis.valuation is not None and not (
            is_dated or found.has_pensions or self.row_models.tables
        ):
            doubts.append(
                f"{Argument('valuation_date')} has no effect, because the book has no dates"
            )
        for doubt in doubts:
            warn(doubt)
        return found

    def conventions(self, frame: pd.DataFrame) -> Conventions:
        positions = self.column_positions(frame)
        dated = [name for name in positions.used if may_hold_dates(name)]
        return Conventions(
            frozenset(_distinct(frame, positions, each_life("sex"))),
            dates.orders_shown(_distinct(frame, positions, dated)),
        )

    def value(
        self,
        frame: pd.DataFrame,
        advance: Advance = lambda _: None,
        part: int | None = None,
        conventions: Conventions | None = None,
        premiums: Array | None = None,
    ) -> ValuedFrame:
        """For a Dask partition, `part` is its number and `conventions` are the whole book's.

        `premiums`, by model and row, are paid on the rows that have no `contract_premium`.
        """
        positions = self.column_positions(frame)
        if conventions is None:
            conventions = self.conventions(frame)
            conventions = conventions._replace(sex_words=self.sex_words(conventions.sex_words))
        sex_words, dayfirst = (
            {*conventions.sex_words},
            dates.day_comes_first(conventions.orders, None),
        )
        if self.shows_split is None:
            self.shows_split = may_have_pensions(frame, positions, self.assumptions)
        names = VALUES if self.shows_split else RESULTS
        results = np.empty((len(self.suffixes), len(names), len(frame)))
        faults = np.full(len(frame) if self.report else 0, "", dtype=object)
        examples: dict[int, str] = {}
        running_totals = RunningTotals(fingerprints=fingerprints(frame, positions))
        for start in range(0, len(frame), ROWS_AT_ONCE):
            some = slice(start, start + ROWS_AT_ONCE)
            book = Book(frame.iloc[some], positions, dayfirst)
            ledger = np.zeros((len(COUNTS) + len(self.valued) * len(VALUES), book.size))
            with acceleration.suggesting_kernels(), np.errstate(all="ignore"):
                read_book(book, self.row_models, self.date_basis, self.assumptions, sex_words)
                for k, paid in enumerate(() if premiums is None else premiums):
                    book.numbers[f"premium_kept_{k}"] = paid[some]
                self._warn_of_old_curve(book)
                groups = list(book.groups())
                with acceleration.using(self._repays_kernels(len(frame), groups)):
                    for rows, group_key in groups:
                        running_totals += self._value_good_rows(book, rows, group_key, ledger)
                        advance(len(rows))
            rejected = np.array(sorted(book.problems), dtype=int)
            running_totals.bad += len(rejected)
            values = ledger[len(COUNTS) :].reshape(len(self.valued), len(VALUES), book.size)
            results[:, :, some] = values[: len(self.suffixes), : len(names)]
            results[:, :, start + rejected] = np.nan
            if self.shows_split:
                is_policy = ~book.where("product", is_from_today)
                np.copyto(results[:, len(RESULTS) :, some], np.nan, where=is_policy)
            if self.by:
                is_good = book.is_good()
                cells = frame.iloc[some, subtotals.positions_of(self.by, frame)][is_good]
                sums = subtotals.sums_by(cells, ledger[:, is_good])
                running_totals += RunningTotals(subtotals=sums)
            if self.report:
                faults[start + rejected] = [book.problems[row] for row in rejected]
            examples |= {start + row: book.problems[row] for row in rejected[:PROBLEMS_SHOWN]}
        if running_totals.bad and not self.report:
            raise InputError(listing_of_bad_rows(frame, examples, running_totals.bad, part))
        added = {
            name + suffix: results[k, j]
            for k, suffix in enumerate(self.suffixes)
            for j, name in enumerate(names)
        }
        return ValuedFrame(
            beside(frame, added | ({"error": faults} if self.report else {})), running_totals
        )

    def _repays_kernels(self, size: int, groups: Iterable[tuple[Array, GroupKey]]) -> bool:
        """Whether all that is asked of a book repays them, even if each of its groups is small.

        If one group alone would load them, they cost the others nothing more.
        """
        work = [_BEREAVEMENT_WORK if model.bereavement else 1 for model in self.valued]
        projections = sum(work[: len(self.models)]) if self.projected else 0
        scenarios = len(SCENARIOS) * sum(work[k] for k in self.stressed)
        of_groups = [len(rows) * work_of_payments(key["frequency"]) for rows, key in groups]
        return kernels_repay(max([size * (sum(work) + projections + scenarios), *of_groups]))

    def totals(self, running_totals: RunningTotals) -> pd.DataFrame:
        """The result of `portfolio_totals`."""
        if self.by:
            return running_totals.by_columns(self.by, self.models, self.baselines)
        return running_totals.totals(self.models, self.baselines)

    def warn_of_whole_book(self, running_totals: RunningTotals) -> None:
        """Warn of what shows only once every row has been seen."""
        self.assumptions.warn_of_idle_defaults(running_totals.sums)
        warn_of_repeats(running_totals.fingerprints)

    def sex_words(self, found: frozenset[object]) -> frozenset[object]:
        """The words for the sexes in this frame and in earlier ones.

        They are read together, because "P" is a man beside "W" but a woman beside "L".
        """
        earlier = self._sexes
        words = found | set(earlier)
        meanings = {word: sex_named(word, words) for word in words}
        if changed := [word for word, sex in earlier.items() if meanings[word] != sex]:
            raise InputError(f"the sex {changed[0]!r} is ambiguous: write male and female")
        self._sexes = meanings
        return words

    def _warn_of_old_curve(self, book: Book) -> None:
        on_curve = self.basis.interest.rate is None and self.basis.valuation_interest is None
        if on_curve and anywhere(book.numbers["duration"] > 0):
            warn(
                "the curve of interest starts at each policy's own issue, so policies in force "
                f"are not valued on today's rates: pass {Argument('valuation_interest')} with the "
                "curve of today"
            )

    def _value_good_rows(
        self, book: Book, rows: Array, group_key: GroupKey, ledger: Array
    ) -> RunningTotals:
        """Value a group, setting aside the rows that each error names until the rest succeed.

        Each row's `COUNTS`, and its `VALUES` under each model, go into a column of the `ledger`.
        """
        make = pension_group if is_from_today(group_key["product"]) else policy_group
        while rows.size:
            try:
                group = make(book, rows, group_key, self.row_models, self.valued[0])
                ended = np.broadcast_to(have_ended(group), rows.shape)
                if ended.any() and not ended.all():
                    halves = (rows[ended], rows[~ended])
                    return sum(
                        (self._value_good_rows(book, x, group_key, ledger) for x in halves),
                        RunningTotals(),
                    )
                counts = book.column("count", rows)
                found = np.empty((len(ledger), len(rows)))
                by_model = found[len(COUNTS) :].reshape(len(self.valued), len(VALUES), len(rows))
                flows, scenarios = [], {}
                for k, model in enumerate(self.valued):
                    own = make(book, rows, group_key, self.row_models, model) if k else group
                    own = _keeping_premium(own, book, rows, f"premium_kept_{k}")
                    projected = self.projected and k < len(self.models)
                    values = value_group(own, self.basis, ended[0], counts if projected else None)
                    by_model[k] = np.broadcast_arrays(*values.results, *values.split, rows)[:-1]
                    if values.flows is not None:
                        flows.append(_for_model(values.flows, k, len(self.models)))
                    if k in self.stressed and not ended[0]:
                        scenarios[k] = totals_by_scenario(
                            own, self.basis, values, counts + np.zeros(len(rows))
                        )
            except InputError as error:
                rows = _set_aside(book, rows, error)
                continue
            by_model *= counts
            found[0], found[1], found[2] = 1, counts, counts * ended[0]
            ledger[:, rows if len(rows) < book.size else slice(None)] = found
            defaults = defaults_used(book, rows, group_key, group.product, self.assumptions.shown)
            all_flows = add_by_year(flows) if flows else None
            totals = RunningTotals({group.product: found.sum(axis=1)}, all_flows)
            totals.defaults, totals.scenarios = defaults, scenarios
            if self.described:
                reserves = by_model[0, VALUES.index("reserve")]
                totals.membership = head_count(
                    book, rows, group_key, group, self.row_models, reserves
                )
            return totals
        return RunningTotals()


def _keeping_premium(
    group: PolicyGroup | PensionGroup, book: Book, rows: Array, name: str
) -> PolicyGroup | PensionGroup:
    """The group paying the premiums in a column, if there is one, which are for whole rows."""
    if name not in book.numbers or isinstance(group, PensionGroup) or group.charged is not None:
        return group
    counts = book.column("count", rows)
    return group._replace(charged=book.column(name, rows) / np.where(counts, counts, 1.0))


def _for_model(flows: Array, model: int, models: int) -> Array:
    """One model's flows, indexed by year, model and kind, with zeros for the other models."""
    placed = np.zeros((len(flows), models, flows.shape[1]))
    placed[:, model] = flows
    return placed


def _distinct(frame: pd.DataFrame, positions: ColumnPositions, names: Iterable[str]) -> set[object]:
    columns = [frame.iloc[:, positions.used[name]] for name in names if name in positions.used]
    return {x for cells in columns if cells.dtype.kind != "M" for x in cells.dropna().unique()}


def _one_basis(interest: InterestLike) -> Interest:
    basis = as_interest(interest)
    if isinstance(basis.rate, np.ndarray):
        raise InputError("a portfolio takes one rate of interest or one curve, not an array")
    return basis


def _set_aside(book: Book, rows: Array, error: InputError) -> Array:
    if isinstance(error, ElementError) and error.bad.size == rows.size:
        book.reject_rows(
            rows[error.bad], lambda row: error.explain(int(np.searchsorted(rows, row)))
        )
        return np.asarray(rows[~error.bad])
    book.reject_rows(rows, lambda _: str(error))
    return rows[:0]
