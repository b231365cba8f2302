"""Valuing a whole book of policies."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..contracts.catalogue import default_product, make_policy
from ..contracts.interest import Interest, InterestLike, as_interest
from ..engine.batch import count_workers
from ..lives.model import JointModel
from ..mortality.base import Mortality
from ..support import checks
from ..support.checks import Array
from ..support.errors import ElementError, InputError, import_extra
from ..valuation.comparison import Alternative, named_models
from ..valuation.pricing import state_of, totals_at_issue, totals_in_force
from .book import Book, find_columns

Models = JointModel | Iterable[Alternative] | Mapping[str, Alternative]
RESULTS = ("present_value", "premium", "reserve")
# Rows that are read and grouped at once, which bounds the working memory.
SLAB_ROWS = 262_144
_PROBLEMS_SHOWN = 10


def value_portfolio(
    frame: Any,
    model: Models,
    interest: InterestLike,
    *,
    tables: Mapping[str, Mortality] | None = None,
    errors: str = "raise",
    workers: int | None = None,
    progress: bool | None = None,
) -> Any:
    """The frame, in order and with all its columns, plus `present_value`, `premium` and `reserve`.

    Each row is a policy: `age_1`, `age_2`, ... at issue and, optionally, `product`, `status`,
    `term`, `premium_term`, `frequency`, `amount`, `defer` and `survivor_share`; if in force,
    `duration`, `alive_1`, ... and `contract_premium`; and `table_1`, ..., which name entries of
    `tables` or the model's own tables. The present value and the net premium are at issue, the
    reserve at `duration`.

    Several models give columns such as `premium[name]`; after the first, a bare copula will do.
    Bad rows raise one error that lists them by index label or, with `errors="report"`, get NaN and
    their cause in a column `error`. `workers` threads (by default, all cores) share the work.
    `progress` shows a bar: by default, on a terminal. A Dask DataFrame gives a lazy one.
    """
    valuer = Valuer(model, interest, tables, errors, workers)
    if type(frame).__module__.startswith("dask") and hasattr(frame, "map_partitions"):
        if workers is None:
            valuer.workers = 1  # Dask has the cores
        return frame.map_partitions(valuer, meta=valuer(frame._meta))
    checks.instance(frame, pd.DataFrame, "frame", "a pandas or Dask DataFrame")
    with progress_bar(len(frame) * len(valuer.models), progress) as bar:
        return valuer(frame, bar.update)


def portfolio_totals(
    frame: Any,
    models: Models,
    interest: InterestLike,
    *,
    tables: Mapping[str, Mortality] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """The sums of `value_portfolio`, with a row for each model.

    Columns: `model`, `tau`, `policies`, `present_value`, `premium`, `reserve`, and `change` (of
    the premiums, against the first model). A bad row is an error.
    """
    named = named_models(models, None)
    valued = value_portfolio(
        frame, named, interest, tables=tables, workers=workers, progress=progress
    )
    valuer = Valuer(named, interest)
    sums, policies = valued[valuer.result_columns].sum(), valued.shape[0]
    if not isinstance(valued, pd.DataFrame):
        sums, policies = import_extra("dask", "dask").compute(sums, policies)
    return valuer.totals(sums, policies)


def progress_bar(total: int | None, wanted: bool | None) -> Any:
    from tqdm import tqdm

    disable = None if wanted is None else not wanted
    delay = 0 if wanted else 1
    return tqdm(
        total=total, unit=" policies", unit_scale=True, disable=disable, delay=delay, leave=False
    )


class Valuer:
    """The settings of a valuation, applied to one pandas frame at a time."""

    def __init__(
        self,
        models: Models,
        interest: InterestLike,
        tables: Mapping[str, Mortality] | None = None,
        errors: str = "raise",
        workers: int | None = None,
    ) -> None:
        self.models = named_models(models, None)
        counts = {len(model.mortality) for model in self.models.values()}
        if len(counts) != 1:
            raise InputError("give one or more models, all with the same number of lives")
        (self.lives,) = counts
        suffixes = [""] if isinstance(models, JointModel) else [f"[{n}]" for n in self.models]
        self.result_columns = [result + suffix for suffix in suffixes for result in RESULTS]
        self.interest = as_interest(interest)
        if isinstance(self.interest.rate, np.ndarray):
            raise InputError("a portfolio takes one rate of interest or one curve, not an array")
        own = next(iter(self.models.values())).mortality
        self.tables = {name: m for m in own if (name := getattr(m, "name", ""))}
        self.tables |= checks.instance(tables or {}, Mapping, "tables", "a mapping by name")
        self.report = checks.choice(errors, "value of errors", ("raise", "report")) == "report"
        self.workers = count_workers(workers)

    def __call__(
        self, frame: pd.DataFrame, advance: Callable[[int], Any] = lambda _: None
    ) -> pd.DataFrame:
        columns = find_columns(frame.columns, self.lives)
        results = [np.empty(len(frame)) for _ in self.result_columns]
        faults = np.full(len(frame) * self.report, "", dtype=object)
        shown: dict[int, str] = {}
        bad = 0
        for start in range(0, len(frame), SLAB_ROWS):
            slab = slice(start, start + SLAB_ROWS)
            book = Book(frame.iloc[slab], columns, self.lives, self.tables)
            for k, model in enumerate(self.models.values()):
                outputs = [result[slab] for result in results[3 * k : 3 * k + 3]]
                for rows, choices in book.groups():
                    job = functools.partial(
                        _value, book, choices, model, self.interest, self.workers
                    )
                    _value_good_rows(job, book, rows, outputs)
                    advance(len(rows))
            rejected = np.array(sorted(book.problems), dtype=int)
            bad += len(rejected)
            for result in results:
                result[start + rejected] = np.nan
            if self.report:
                faults[start + rejected] = [book.problems[row] for row in rejected]
            shown |= {start + row: book.problems[row] for row in rejected[:_PROBLEMS_SHOWN]}
        if bad and not self.report:
            raise InputError(_listing(frame.index, shown, bad))
        added = dict(zip(self.result_columns, results, strict=True))
        return _beside(frame, added | ({"error": faults} if self.report else {}))

    def totals(self, sums: pd.Series, policies: int) -> pd.DataFrame:
        table = pd.DataFrame(sums[self.result_columns].to_numpy().reshape(-1, 3), columns=RESULTS)
        table.insert(0, "model", list(self.models))
        table.insert(1, "tau", [model.copula.tau for model in self.models.values()])
        table.insert(2, "policies", policies)
        first = table["premium"].iloc[0]
        return table.assign(change=table["premium"] / first - 1 if first else 0.0)


def _value(
    book: Book,
    choices: Mapping[str, Any],
    model: JointModel,
    interest: Interest,
    workers: int,
    rows: Array,
) -> tuple[Any, Any, Any]:
    numbers = range(1, len(model.mortality) + 1)
    own = [choices[f"table_{k}"] or m for k, m in zip(numbers, model.mortality, strict=True)]
    lives = JointModel(own, model.copula, model.on, model.anchor).at(
        *(book.column(f"age_{k}", rows) for k in numbers)
    )
    terms = {name: book.column(name, rows) for name in ("amount", "defer", "survivor_share")}
    terms |= {n: book.column(n, rows) for n in ("term", "premium_term") if choices[f"has_{n}"]}
    product = choices["product"] or default_product(choices["has_term"])
    policy = make_policy(
        product, choices["status"], len(own), frequency=choices["frequency"], **terms
    )
    totals = totals_at_issue(policy, lives, interest, workers)
    premium = charged = totals.level_premium()
    alive = [choices[f"alive_{k}"] for k in numbers]
    if choices["has_contract_premium"]:
        given = book.column("contract_premium", rows)
        charged = checks.numbers(given, "contract_premium", checks.NON_NEGATIVE)
    if choices["in_force"] or not all(alive):
        t = checks.numbers(book.column("duration", rows), "duration", checks.NON_NEGATIVE)
        later = totals_in_force(
            policy, lives, interest, t, state_of(alive, len(own)), workers=workers
        )
        return totals.benefit, premium, later.loss(charged)
    return totals.benefit, premium, 0.0 if charged is premium else totals.loss(charged)


def _value_good_rows(
    job: Callable[[Array], tuple[Any, ...]], book: Book, rows: Array, outputs: list[Array]
) -> None:
    """Value a group, setting aside the rows that each error names until the rest succeed."""
    while rows.size:
        try:
            values = job(rows)
        except InputError as error:
            rows = _set_aside(book, rows, error)
            continue
        for output, value in zip(outputs, values, strict=True):
            output[rows if len(rows) < book.size else slice(None)] = value
        return


def _set_aside(book: Book, rows: Array, error: InputError) -> Array:
    if isinstance(error, ElementError) and error.bad.size == rows.size:
        book.reject(rows[error.bad], lambda row: error.explain(int(np.searchsorted(rows, row))))
        return np.asarray(rows[~error.bad])
    book.reject(rows, lambda _: str(error))
    return rows[:0]


def _listing(labels: pd.Index, problems: Mapping[int, str], count: int) -> str:
    lines = [f"row {labels[row]}: {problems[row]}" for row in list(problems)[:_PROBLEMS_SHOWN]]
    if count > len(lines):
        lines.append(f"and {count - len(lines):,} more")
    if count == 1:
        return f'{lines[0]}. To value the other rows, pass errors="report"'
    heading = f'{count:,} rows cannot be valued. To value the others, pass errors="report"'
    return "\n".join([heading, *lines])


def _beside(frame: pd.DataFrame, added: Mapping[str, Array]) -> pd.DataFrame:
    """The frame with new columns. One of its own with the same name gets the suffix `_input`."""
    taken = {*frame.columns, *added}

    def kept(name: Any) -> Any:
        if name in added:
            while name in taken:
                name += "_input"
        return name

    # Where pandas copies on write, this shares the frame's memory; elsewhere it is a copy.
    columns = [frame.iloc[:, k].reset_index(drop=True) for k in range(frame.shape[1])]
    columns += [pd.Series(values, dtype=values.dtype, copy=False) for values in added.values()]
    result = pd.DataFrame(dict(enumerate(columns)), copy=False)
    result.index, result.columns = frame.index, [*map(kept, frame.columns), *added]
    return result
