"""What users call on a whole book of policies."""

from __future__ import annotations

import datetime
import functools
from collections.abc import Mapping, Sequence
from typing import TypeVar, Unpack

import pandas as pd

from ..contracts.interest import InterestLike
from ..mortality.base import Mortality
from ..support import checks
from ..support.codes import Codes
from ..support.errors import import_extra
from ..support.headers import Columns
from ..support.progress import progress_bar, silenced
from .assumptions import Defaults
from .columns import kind_of
from .totals import RunningTotals
from .valuer import Conventions, Models, Options, ValuedFrame, Valuer

Frame = TypeVar("Frame", bound=pd.DataFrame)  # or Dask's


def value_portfolio(
    frame: Frame,
    model: Models,
    interest: InterestLike,
    *,
    tables: Mapping[str, Mortality | str] | None = None,
    errors: str = "raise",
    workers: int | None = None,
    progress: bool | None = None,
    valuation_interest: InterestLike | None = None,
    valuation_date: str | datetime.date | None = None,
    columns: Columns | None = None,
    sexes: Sequence[str] | None = None,
    ages: str = "exact",
    defaults: Defaults | None = None,
    codes: Codes | None = None,
) -> Frame:
    """The frame, in order and with all its columns, plus `present_value`, `premium` and `reserve`.

    Each row is a policy, with `age_1`, `age_2`, ... at issue, or dates and a `valuation_date`. The
    manual's page on portfolios lists the other columns. `columns` maps your headers to ours, or to
    None for "not needed". The present value and the premium are at issue, and the reserve at the
    valuation. `valuation_interest` discounts the reserve, and its curve starts at the valuation.

    `table_1`, ... name entries of `tables`, or each model's own tables. With `sex_1`, ... each life
    takes the mortality of its sex: a model's first life is the man, unless its table's name or
    `sexes` says otherwise. `ages` makes ages from dates "exact", or "last" or "nearest" birthday.

    `defaults`, such as {"product": "pension", "married": 0.8}, gives values for blank cells and
    absent columns, on the rows whose product uses them. `codes`, such as {"product": {"WL":
    "whole-life"}}, says what an office's own words mean. The result's `.attrs["defaults"]` lists
    the defaults that were used, both yours and ours.

    Several models give columns such as `premium[name]`; after the first, a bare copula will do.
    Bad rows raise one error that lists them by index label or, with `errors="report"`, get NaN and
    their cause in a column `error`. `workers` threads (by default, all cores) share the work.
    `progress` shows a bar: by default, on a terminal. A Dask DataFrame gives a lazy one.
    """
    options = Options(
        tables=tables,
        workers=workers,
        valuation_interest=valuation_interest,
        valuation_date=valuation_date,
        columns=columns,
        sexes=sexes,
        ages=ages,
        defaults=defaults,
        codes=codes,
    )
    valuer = Valuer(model, interest, _for(frame, options), errors)
    if not _is_dask(frame):
        valued: Frame
        valued, running_totals = _in_memory(frame, valuer, progress)
        valued.attrs["defaults"] = running_totals.defaults_in_words()
        return valued
    example = _example_of(frame, valuer)
    job, empty = functools.partial(_partition, valuer), valuer.value(example.iloc[:0]).frame
    lazy: Frame = frame.map_partitions(job, _conventions_of(frame, example, valuer), meta=empty)
    return lazy


def portfolio_totals(
    frame: pd.DataFrame,
    models: Models,
    interest: InterestLike,
    *,
    tables: Mapping[str, Mortality | str] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    valuation_interest: InterestLike | None = None,
    valuation_date: str | datetime.date | None = None,
    columns: Columns | None = None,
    sexes: Sequence[str] | None = None,
    ages: str = "exact",
    defaults: Defaults | None = None,
    codes: Codes | None = None,
) -> pd.DataFrame:
    """The sums of `value_portfolio`, with a row for each model. A bad row is an error.

    Columns: `model`, `tau`, `policies`, `present_value`, `premium`, `reserve`, and `ended`, the
    policies on which nothing more can be paid. `change` compares the premiums with those of the
    first model, and `reserve_change` the reserves. For several models, `from_dependence` and
    `reserve_from_dependence` compare them with each model's own independent lives. `tau` is the
    copula's, and `lifetime_tau` that of the lifetimes of a couple aged 65 and 62.
    """
    options = Options(
        tables=tables,
        workers=workers,
        valuation_interest=valuation_interest,
        valuation_date=valuation_date,
        columns=columns,
        sexes=sexes,
        ages=ages,
        defaults=defaults,
        codes=codes,
    )
    valuer = Valuer(models, interest, _for(frame, options), compared="if several")
    return _running_totals(frame, valuer, progress).totals(valuer.models, valuer.baselines)


def project_portfolio(
    frame: pd.DataFrame,
    model: Models,
    interest: InterestLike,
    *,
    progress: bool | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """A book's expected cash flows, with a row for each `year` from the valuation, counted from 1.

    `premiums`, `benefits` and `expenses` are positive and not discounted. `present_value` is that
    of benefits and expenses less premiums, and sums to the book's reserve. A payment on an
    anniversary of the valuation counts in the year that it opens if it is in advance, and else in
    the year that it closes. Several models stand side by side, as in `benefits[name]`.

    The `options` are those of `value_portfolio`. A bad row is an error.
    """
    valuer = Valuer(model, interest, _for(frame, checked_options(options)), projected=True)
    return _running_totals(frame, valuer, progress).projection(valuer.suffixes)


def checked_options(options: Options) -> Options:
    for name in options:
        checks.choice(name, "argument", Options.__annotations__)
    return options


def _is_dask(frame: object) -> bool:
    return type(frame).__module__.startswith("dask") and hasattr(frame, "map_partitions")


def _for(frame: object, options: Options) -> Options:
    """The options for this frame. Dask uses every core, so each partition gets one thread."""
    is_shared = _is_dask(frame) and options.get("workers") is None
    return {**options, "workers": 1} if is_shared else options


def _in_memory(frame: pd.DataFrame, valuer: Valuer, progress: bool | None) -> ValuedFrame:
    checks.instance(frame, pd.DataFrame, "frame", "a pandas or Dask DataFrame")
    valuer.column_report(frame)
    is_unwanted = progress is not None and not progress
    with silenced(is_unwanted), progress_bar("policies", len(frame), bool(progress)) as advance:
        valued = valuer.value(frame, advance)
    valuer.assumptions.warn_of_idle_defaults(valued.running_totals.sums)
    return valued


def _example_of(frame: pd.DataFrame, valuer: Valuer) -> pd.DataFrame:
    """A made-up frame with a Dask frame's types, to check its columns before any work."""
    tools = import_extra("dask.dataframe.utils", "dask")
    example = tools.meta_nonempty(tools.make_meta(frame))
    valuer.column_report(example)
    return example


def _conventions_of(frame: pd.DataFrame, example: pd.DataFrame, valuer: Valuer) -> object:
    """A lazy look at all partitions, so that no result depends on where one of them ends.

    A book with no sexes and no dates in text needs none.
    """
    used = valuer.column_positions(example).used
    in_text = [name for name, k in used.items() if example.dtypes.iloc[k].kind != "M"]
    if not any(name.startswith("sex_") or kind_of(name) == "date" for name in in_text):
        return None
    delayed = import_extra("dask", "dask").delayed
    return delayed(Conventions.of_all)([delayed(valuer.conventions)(x) for x in frame.to_delayed()])


def _partition(
    valuer: Valuer,
    frame: pd.DataFrame,
    conventions: Conventions | None,
    partition_info: Mapping[str, int] | None = None,
) -> pd.DataFrame:
    part = partition_info["number"] if partition_info else None
    valued = valuer.value(frame, part=part, conventions=conventions)
    valuer.assumptions.warn_of_idle_defaults(valued.running_totals.sums)
    return valued.frame


def _partition_totals(
    valuer: Valuer, frame: pd.DataFrame, part: int, conventions: Conventions | None
) -> RunningTotals:
    return valuer.value(frame, part=part, conventions=conventions).running_totals


def _running_totals(frame: pd.DataFrame, valuer: Valuer, progress: bool | None) -> RunningTotals:
    if not _is_dask(frame):
        return _in_memory(frame, valuer, progress).running_totals
    conventions = _conventions_of(frame, _example_of(frame, valuer), valuer)
    dask = import_extra("dask", "dask")
    job = dask.delayed(functools.partial(_partition_totals, valuer))
    jobs = [job(piece, k, conventions) for k, piece in enumerate(frame.to_delayed())]
    running_totals: RunningTotals = sum(dask.compute(*jobs), RunningTotals())
    valuer.assumptions.warn_of_idle_defaults(running_totals.sums)
    return running_totals
