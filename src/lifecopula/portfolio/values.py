"""What users call on a whole book of policies."""

from __future__ import annotations

import datetime
import functools
from collections.abc import Mapping, Sequence
from typing import TypeVar, Unpack

import pandas as pd

from ..contracts.interest import InterestLike
from ..lives.model import JointModel
from ..mortality.base import Mortality
from ..support import checks
from ..support.codes import Codes
from ..support.errors import import_extra
from ..support.headers import Columns
from ..support.progress import progress_bar, silenced
from .reading.assumptions import Defaults
from .schema.columns import may_hold_dates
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
    """Value every policy of a book, or every member of a pension scheme.

    Parameters
    ----------
    frame : DataFrame
        A row for each policy, with `age_1`, `age_2` and so on at issue, or with dates. The manual's
        page on portfolios lists the other columns.
    model : JointModel, or a list or dict of them
        The model, or several to set side by side. After the first, a copula alone will do. The keys
        of a dict name the models.
    interest : float or Interest
        The effective yearly rate, such as 0.05, or a curve that starts at each policy's issue.
    tables : dict, optional
        The tables that the columns `table_1`, `table_2` and so on name, apart from the models' own.
    errors : {"raise", "report"}, default "raise"
        Whether bad rows raise one error that lists them, or get NaN and their cause in a column
        `error`.
    workers : int, optional
        The number of threads. By default all cores are used.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.
    valuation_interest : float or Interest, optional
        The interest that discounts the reserve. Its curve starts at the valuation, and `interest`
        then only sets the premiums.
    valuation_date : str or date, optional
        The date of the valuation, which a book with dates needs.
    columns : dict, optional
        What other headers mean, as in `{"Jaren": "term"}`. None dismisses a column.
    sexes : list of str, optional
        The sex of each of the model's lives, for a book with `sex_1`. By default the tables' names
        say, or else the first life is the man.
    ages : {"exact", "last", "nearest"}, default "exact"
        Whether ages from dates are exact, or those at the last or the nearest birthday.
    defaults : dict, optional
        Values for blank cells and absent columns, on the rows whose product uses them, as in
        `{"product": "pension", "married": 0.8}`.
    codes : dict, optional
        What an office's own words mean, as in `{"product": {"WL": "whole-life"}}`.

    Returns
    -------
    DataFrame
        The rows in order and with all their columns, and then `present_value` and the yearly
        `premium` at issue, and `reserve` at the valuation. Several models give columns such as
        `premium[name]`. A book with pensions also has `member_reserve` and `spouse_reserve`, which
        add up to `reserve` less expenses. `.attrs["defaults"]` lists the defaults that were used. A
        Dask DataFrame gives a lazy one.

    See Also
    --------
    portfolio_totals, project_portfolio : The book's totals, and its yearly cash flows.
    write_valuation : All of these in one workbook.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecopula as lc
    >>> book = pd.DataFrame({"age_1": [45, 60], "age_2": [42, 57], "term": [20, None]})
    >>> book = book.assign(amount=100_000, duration=5)
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3))
    >>> valued = lc.value_portfolio(book, model, 0.05)
    >>> print(valued[["present_value", "premium", "reserve"]].round())
       present_value  premium  reserve
    0        10627.0    862.0   2064.0
    1        38577.0   2991.0   8897.0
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
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """The totals of a book under each of several models.

    Parameters
    ----------
    frame : DataFrame
        A row for each policy, with `age_1`, `age_2` and so on at issue, or with dates. The manual's
        page on portfolios lists the other columns.
    models : JointModel, or a list or dict of them
        The models to set side by side. After the first, a copula alone will do. The keys of a dict
        name the models.
    interest : float or Interest
        The effective yearly rate, such as 0.05, or a curve that starts at each policy's issue.
    tables : dict, optional
        The tables that the columns `table_1`, `table_2` and so on name, apart from the models' own.
    workers : int, optional
        The number of threads. By default all cores are used.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.
    valuation_interest : float or Interest, optional
        The interest that discounts the reserve. Its curve starts at the valuation, and `interest`
        then only sets the premiums.
    valuation_date : str or date, optional
        The date of the valuation, which a book with dates needs.
    columns : dict, optional
        What other headers mean, as in `{"Jaren": "term"}`. None dismisses a column.
    sexes : list of str, optional
        The sex of each of the model's lives, for a book with `sex_1`. By default the tables' names
        say, or else the first life is the man.
    ages : {"exact", "last", "nearest"}, default "exact"
        Whether ages from dates are exact, or those at the last or the nearest birthday.
    defaults : dict, optional
        Values for blank cells and absent columns, on the rows whose product uses them, as in
        `{"product": "pension", "married": 0.8}`.
    codes : dict, optional
        What an office's own words mean, as in `{"product": {"WL": "whole-life"}}`.
    by : str or list of str, optional
        The header of any column, such as a fund or an employer, for totals by its values.

    Returns
    -------
    DataFrame
        A row for each model, with the sums of `value_portfolio` and the columns that the notes
        list. With `by`, there is such a block for each value, which is in a first column.

    Raises
    ------
    InputError
        If any row is bad, since the totals would then leave it out.

    Notes
    -----
    Beside `model`, `present_value`, `premium` and `reserve`, the columns are these::

        policies                 the number of policies
        ended                    those on which nothing more can be paid
        tau                      Kendall's tau of the copula
        lifetime_tau             that of the lifetimes of a couple aged 65 and 62
        change                   the premium over that of the first model, less 1
        reserve_change           the same for the reserve
        from_dependence          the premium over that of the model's own independent lives, less 1
        reserve_from_dependence  the same for the reserve

    The last two are there only for several models. A book with pensions also has `member_reserve`
    and `spouse_reserve`, and the changes in the second as `spouse_reserve_change` and
    `spouse_reserve_from_dependence`.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecopula as lc
    >>> census = pd.DataFrame({"age_1": [70, 82], "age_2": [67, 80], "amount": [24_000, 9_000]})
    >>> models = [lc.JointModel(["tmi-2019-male", "tmi-2019-female"]), lc.Frank(3)]
    >>> rules = {"product": "pension", "survivor_share": 0.5}
    >>> totals = lc.portfolio_totals(census, models, 0.05, defaults=rules)
    >>> print(totals[["model", "reserve"]].round())
                model   reserve
    0    Independence  369337.0
    1  Frank(theta=3)  361769.0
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
    valuer = Valuer(models, interest, _for(frame, options), compared="if several", by=by)
    return valuer.totals(_running_totals(frame, valuer, progress))


def project_portfolio(
    frame: pd.DataFrame,
    model: Models,
    interest: InterestLike,
    *,
    progress: bool | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """The expected cash flows of a book, year by year from the valuation.

    Parameters
    ----------
    frame : DataFrame
        A row for each policy, with `age_1`, `age_2` and so on at issue, or with dates. The manual's
        page on portfolios lists the other columns.
    model : JointModel, or a list or dict of them
        The model, or several to set side by side. After the first, a copula alone will do. The keys
        of a dict name the models.
    interest : float or Interest
        The effective yearly rate, such as 0.05, or a curve that starts at each policy's issue.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.
    **options
        Any of `tables`, `workers`, `valuation_interest`, `valuation_date`, `columns`, `sexes`,
        `ages`, `defaults` and `codes`, as for `value_portfolio`.

    Returns
    -------
    DataFrame
        A row for each `year`, counted from 1. `premiums`, `benefits` and `expenses` are positive
        and not discounted. `present_value` is that of benefits and expenses less premiums, and sums
        to the book's reserve. Several models stand side by side, as in `benefits[name]`.

    Raises
    ------
    InputError
        If any row is bad.

    Notes
    -----
    A payment on an anniversary of the valuation counts in the year that it opens if it is in
    advance, and otherwise in the year that it closes.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecopula as lc
    >>> book = pd.DataFrame({"age_1": [60], "age_2": [57], "term": [2], "amount": [100_000]})
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"])
    >>> print(lc.project_portfolio(book, model, 0.05).round())
       year  premiums  benefits  expenses  present_value
    0     1    1511.0    1556.0       0.0          -29.0
    1     2    1488.0    1594.0       0.0           29.0
    """
    valuer = Valuer(model, interest, _for(frame, checked_options(options)), projected=True)
    return _running_totals(frame, valuer, progress).projection(valuer.suffixes)


def portfolio_sensitivities(
    frame: pd.DataFrame,
    model: Models,
    interest: InterestLike,
    *,
    progress: bool | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Value a book again with one assumption changed, to see which matters most.

    Parameters
    ----------
    frame : DataFrame
        A row for each policy, with `age_1`, `age_2` and so on at issue, or with dates. The manual's
        page on portfolios lists the other columns.
    model : JointModel, or a list or dict of them
        The model of the base. With several, each that has dependence gets a block of rows, which a
        first column `model` names.
    interest : float or Interest
        The effective yearly rate, such as 0.05, or a curve that starts at each policy's issue.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.
    **options
        Any of `tables`, `workers`, `valuation_interest`, `valuation_date`, `columns`, `sexes`,
        `ages`, `defaults` and `codes`, as for `value_portfolio`.

    Returns
    -------
    DataFrame
        For each `scenario` of `sensitivities`, the book's total reserve as `value`. `change` is its
        rise from the first row, as a share of that row's size.

    Raises
    ------
    InputError
        If any row is bad.

    Notes
    -----
    Every policy keeps the premium of the base, or its `contract_premium`. So the row `independence`
    differs from a valuation of independent lives in `portfolio_totals`, which sets the premiums
    again. The interest that moves is `valuation_interest`, if that is given. Mortality moves on the
    rows' own tables too.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecopula as lc
    >>> book = pd.DataFrame({"age_1": [45, 60], "age_2": [42, 57], "amount": 1000, "duration": 10})
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(1))
    >>> print(lc.portfolio_sensitivities(book, model, 0.05).round(3))
             scenario    value  change
    0            base  341.520   0.000
    1    independence  368.900   0.080
    2    interest -1%  433.688   0.270
    3    interest +1%  268.806  -0.213
    4  mortality -10%  299.693  -0.122
    5  mortality +10%  379.929   0.112
    """
    valuer = Valuer(model, interest, _for(frame, checked_options(options)), stressed=True)
    table = _running_totals(frame, valuer, progress).sensitivities(valuer.stressed)
    return table.drop(columns="model") if isinstance(model, JointModel) else table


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
    valuer.warn_of_whole_book(valued.running_totals)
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
    if not any(name.startswith("sex_") or may_hold_dates(name) for name in in_text):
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
    valuer.warn_of_whole_book(valued.running_totals)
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
    valuer.warn_of_whole_book(running_totals)
    return running_totals
