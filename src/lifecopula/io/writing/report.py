"""A valuation written to a file, with all that is needed to sign it."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Unpack

import pandas as pd

from ...contracts.interest import InterestLike
from ...lives.description import bases_in_brief, basis_of
from ...lives.model import JointModel, SeparatedModel
from ...mortality.base import Adjusted, Mortality, WithExtraDeaths, YearlyTable
from ...mortality.by_year import ProjectedTable
from ...mortality.improvement import ImprovedTable
from ...mortality.select import SelectTable
from ...portfolio.groups.group import ValuationBasis
from ...portfolio.reading.column_report import ColumnReport
from ...portfolio.scenarios import BookScenarios
from ...portfolio.schema.headers import SKIPPED, our_name
from ...portfolio.subtotals import By
from ...portfolio.totals import RunningTotals
from ...portfolio.valuer import Models, Options, Valuer
from ...portfolio.values import checked_options
from ...support import checks, dates
from ...support.errors import recorded_warnings, warn
from ...support.progress import progress_bar
from ..files import PathLike
from .plain_words import interest_in_words
from .summary import Cover, Summary
from .summary_sheet import write_summary
from .valuation_parts import ValuationParts
from .writers import ending_of, write_chunks
from .xlsx import WorkbookWriter


def write_valuation(
    frame: pd.DataFrame,
    model: Models,
    interest: InterestLike,
    path: PathLike,
    *,
    errors: str = "raise",
    by: str | Sequence[str] | None = None,
    title: str | None = None,
    author: str | None = None,
    currency: str | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Value a book, and write the result to a file that can be handed on.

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
    path : path
        The file to write, ending in .xlsx, .csv, .tsv or .parquet. It appears whole or not at all.
    errors : {"raise", "report"}, default "raise"
        Whether bad rows raise one error that lists them, or get NaN and their cause in a column
        `error`.
    by : str or list of str, optional
        The header of any column, such as a fund or an employer, for totals by its values.
    title, author, currency : str, optional
        Text for a workbook's summary. They change no number.
    **options
        Any of `tables`, `workers`, `valuation_interest`, `valuation_date`, `columns`, `sexes`,
        `ages`, `defaults` and `codes`, as for `value_portfolio`.

    Returns
    -------
    DataFrame
        The totals, as `portfolio_totals` gives them.

    Notes
    -----
    The file holds the rows of `value_portfolio`. A workbook has them in its first sheet,
    `portfolio`, under your own headers and ours. It opens on a `summary`, with the liability by
    model, who was valued, the assumptions, the cash flows and any warnings. Its other sheets are
    `totals`, `projection`, `basis`, `tables`, and any `subtotals`, `scales` and `curves`.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecopula as lc
    >>> book = pd.DataFrame({"age_1": [45, 60], "age_2": [42, 57], "amount": [100_000, 50_000]})
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3))
    >>> totals = lc.write_valuation(book, model, 0.05, "valued.xlsx")
    >>> totals["premium"].round().tolist()
    [2998.0]
    """
    checks.instance(frame, pd.DataFrame, "frame", "a pandas DataFrame")
    is_workbook = ending_of(path) == ".xlsx"
    cover = Cover(title, author, currency)
    for name, text in cover._asdict().items():
        if text is not None and checks.instance(text, str, name, "text") and not is_workbook:
            warn(f"{name} has no effect: only a workbook has a summary")
    options = checked_options(options)
    valuer = valuer_for_report(model, interest, options, errors, is_workbook, by=by)
    return Valuation(valuer, cover=cover).run([frame], path).totals(by_columns=True)


def valuer_for_report(
    models: Models,
    interest: InterestLike,
    options: Options,
    errors: str,
    has_summary: bool,
    projected: bool = False,
    stressed: bool = False,
    by: By = None,
    multiple: float = 1.0,
) -> Valuer:
    """A summary needs the cash flows, and the change from dependence even of a single model."""
    return Valuer(
        models,
        interest,
        options,
        errors,
        compared="always" if has_summary else "if several",
        projected=projected or has_summary,
        stressed=stressed,
        by=by,
        multiple=multiple,
        described=has_summary,
    )


class Valuation:
    """A book valued chunk by chunk, with what was learnt on the way.

    `warnings` are those that were issued before, as the book was opened and the models were made.
    `further_basis` has labelled lines on what only the caller knows, such as its scenarios.
    """

    column_report: ColumnReport

    def __init__(
        self,
        valuer: Valuer,
        source: str = "a DataFrame",
        warnings: Sequence[str] = (),
        scenarios: Mapping[str, Valuer] = {},
        cover: Cover | None = None,
        further_basis: Sequence[tuple[str, str]] = (),
    ) -> None:
        self.further_basis = further_basis
        self.scenarios, self.cover = BookScenarios(valuer, scenarios), cover or Cover()
        self.valuer, self.source, self.running_totals = valuer, source, RunningTotals()
        self.skipped: list[str] = []
        self.sensitivities: pd.DataFrame | None = None
        self._earlier_warnings, self._warnings = list(warnings), list[str]()

    def run(self, chunks: Iterable[pd.DataFrame], path: PathLike | None) -> Valuation:
        with recorded_warnings() as self._warnings:
            if path is None:
                for _ in self._valued(chunks, is_written=False):
                    pass
            else:
                write_chunks(self._valued(chunks, is_written=True), path, self._add_sheets)
        return self

    def _valued(self, chunks: Iterable[pd.DataFrame], is_written: bool) -> Iterator[pd.DataFrame]:
        with progress_bar("policies") as advance:
            for chunk in chunks:
                self.column_report = self.valuer.column_report(chunk)
                self.skipped = chunk.attrs.get(SKIPPED, [])
                frame, running_totals = self.valuer.value(chunk, advance)
                self.running_totals += running_totals
                self.scenarios.add(chunk, frame)
                yield frame
        self.column_report = self.column_report.for_products(self.running_totals.sums)
        self.valuer.warn_of_whole_book(self.running_totals)
        if self.running_totals.has_pensions and not self.valuer.shows_split and is_written:
            warn(
                "the rows that are written have no member_reserve and spouse_reserve, because the "
                "book's first pension comes too late: to get them, move a pension to the top"
            )
        self.sensitivities = self.scenarios.sensitivities(
            self.running_totals, self.column_report.used
        )

    def totals(self, by_columns: bool = False) -> pd.DataFrame:
        """The result of `portfolio_totals`, which compares only when there are several models."""
        valuer, sums = self.valuer, self.running_totals
        totals = valuer.totals(sums) if by_columns else sums.totals(valuer.models, valuer.baselines)
        changes = [f"{x}from_dependence" for x in ("", "reserve_", "spouse_reserve_")]
        return totals.drop(columns=changes if len(valuer.models) == 1 else [], errors="ignore")

    def projection(self) -> pd.DataFrame:
        return self.running_totals.projection(self.valuer.suffixes)

    def basis_in_brief(self) -> list[tuple[str, str]]:
        """Labelled lines for the date, the interest and the models."""
        terms, used = dict(self._terms_of_valuation()), self.column_report.used
        if "birth_date_1" not in used:
            del terms["ages from dates"]
        lines = [(item.capitalize(), text) for item, text in terms.items()]
        if any(name.startswith("table_") for name in used):
            lines.append(("Tables", f"rows may name their own{self._improvement_of_tables}"))
        return [*lines, *bases_in_brief(self.valuer.models), *self.further_basis]

    @property
    def _improvement_of_tables(self) -> str:
        is_improved = self.valuer.row_models.improves_tables
        return ", improved like the model's table of the same sex" if is_improved else ""

    def _add_sheets(self, writer: WorkbookWriter) -> None:
        workbook = writer.book
        summary = workbook.create_sheet("summary")
        for name, frame in self._sheets().items():
            writer.add_sheet(name, [frame])
        further = [("Skipped", "; ".join(self.skipped))] if self.skipped else []
        further.append(("Made with", f"lifecopula {_version()}. The sheet basis has every detail."))
        content = self.summary()
        content = content._replace(appendix=[*content.appendix, *further])
        write_summary(summary, content, self.cover, self.projection(), workbook["projection"])
        # The rows stay in the first sheet, which is the one that `pandas.read_excel` takes.
        workbook.active = workbook.sheetnames.index("summary")

    def _all_warnings(self) -> list[str]:
        return list(dict.fromkeys([*self._earlier_warnings, *self._warnings]))

    def summary(self) -> Summary:
        """What the workbook opens on and a report shows. It holds no row of the book."""
        valuer, running_totals = self.valuer, self.running_totals
        rows, bad = running_totals.rows, running_totals.bad
        left_out = (
            f"{bad:,} of {rows:,} rows could not be valued and are not in these totals: see the "
            "column error beside the valued rows"
        )
        basis = self.basis_in_brief()
        lines = self.column_report.lines(running_totals.defaults_in_words())
        basis += [(title, text) for title, _, text in (line.partition(": ") for line in lines)]
        basis += [
            (f"Codes in {x}", text) for x, text in valuer.assumptions.codes_in_words().items()
        ]
        date = valuer.date_basis.valuation
        title = "Valuation" if date is None else f"Valuation at {dates.as_dates(date)}"
        warnings = [left_out] * bool(bad) + self._all_warnings()
        report = ValuationParts(valuer, running_totals, self.column_report.used, self.source)
        result, parts = report.headline(self.cover.currency), report.parts(self.sensitivities)
        return Summary(title, result, list(parts), warnings, basis)

    def _terms_of_valuation(self) -> Iterator[tuple[str, str]]:
        (date, ages), (interest, later, *_) = self.valuer.date_basis, self.valuer.basis
        undated = "each policy's duration"
        if self.running_totals.has_pensions:
            undated = "not given: each row is valued as it stands"
        yield "valuation date", undated if date is None else str(dates.as_dates(date))
        yield "ages from dates", ages
        yield "interest", interest_in_words(interest)
        start = ", from issue, or for a pension from the valuation" if interest.rate is None else ""
        yield "interest for reserves", interest_in_words(later) if later else f"the same{start}"

    def _sheets(self) -> dict[str, pd.DataFrame]:
        valuer = self.valuer
        models = dict.fromkeys(
            one for model in valuer.models.values() for one in _mortality_in(model)
        )
        named = {part for table in valuer.row_models.tables.values() for part in _parts_of(table)}
        every = [*models, *sorted(named - set(models), key=repr)]
        scales = dict.fromkeys(one.scale for one in every if isinstance(one, ImprovedTable))
        sheets = {
            "totals": self.running_totals.by_product(valuer.models, valuer.baselines),
            "subtotals": self._subtotals(),
            "sensitivities": self.sensitivities,
            "projection": self.projection(),
            "basis": pd.DataFrame(self._basis(), columns=["item", "value"]),
            "tables": _stacked([(repr(one), _rates(one)) for one in every]),
            "scales": _stacked([(repr(scale), scale.to_frame()) for scale in scales]),
            "curves": _curves(valuer.basis),
        }
        return {
            name: sheet
            for name, sheet in sheets.items()
            if sheet is not None and (len(sheet) or name == "projection")
        }

    def _subtotals(self) -> pd.DataFrame | None:
        """No header may be one of a book's, or `read_portfolio` could take this sheet for it."""
        if not self.valuer.by:
            return None
        table = self.valuer.totals(self.running_totals)
        return table.rename(columns={x: f"each {x}" for x in self.valuer.by if our_name(x)})

    def _basis(self) -> Iterator[tuple[str, object]]:
        valuer, column_report = self.valuer, self.column_report
        yield "lifecopula version", _version()
        yield from ((name, text) for name, text in self.cover._asdict().items() if text)
        yield "book", self.source
        yield "rows read", self.running_totals.rows
        yield "bad rows, left out of the totals", self.running_totals.bad
        yield from self._terms_of_valuation()
        yield from self.further_basis
        for name, model in valuer.models.items():
            yield from ((f"{name}: {fact}", text) for fact, text in basis_of(model).items())
            yield f"{name}: sexes of the lives", ", ".join(valuer.row_models.sexes_of(model))
        yield from (
            (f"the table named {name}", f"{x!r}{self._improvement_of_tables}")
            for name, x in valuer.row_models.tables.items()
        )
        yield from (
            (f"column '{header}'", f"used as {name}") for name, header in column_report.used.items()
        )
        yield from ((f"column '{header}'", "not used") for header in column_report.unused)
        defaults = self.running_totals.defaults_in_words()
        yield from ((f"default for {name}", f"taken as {x}") for name, x in defaults.items())
        codes = valuer.assumptions.codes_in_words()
        yield from ((f"codes in '{header}'", text) for header, text in codes.items())
        yield from (("skipped", line) for line in self.skipped)
        yield from (("warning", text) for text in self._all_warnings())


def _version() -> str:
    return str(importlib.import_module(__name__.partition(".")[0]).__version__)


def _curves(basis: ValuationBasis) -> pd.DataFrame:
    """Every point of each curve, under headers that no reader would take for those of a book."""
    named = {"interest": basis.interest, "interest for reserves": basis.valuation_interest}
    frames = [
        pd.DataFrame({"of": name, "maturity": curve.maturities, "spot rate": curve.spot_rates})
        for name, curve in named.items()
        if curve is not None and curve.maturities is not None
    ]
    return pd.concat(frames) if frames else pd.DataFrame()


def _mortality_in(model: JointModel) -> Iterator[Mortality]:
    model = model.source if isinstance(model, SeparatedModel) else model
    widowed = model.bereavement.mortality if model.bereavement else None
    for one in (*model.mortality, *(widowed or ())):
        yield from _parts_of(one)


def _parts_of(mortality: Mortality) -> Iterator[Mortality]:
    yield mortality
    if isinstance(mortality, Adjusted | WithExtraDeaths):
        yield from _parts_of(mortality.base)
    elif isinstance(mortality, ImprovedTable | SelectTable):
        yield mortality.table if isinstance(mortality, ImprovedTable) else mortality.ultimate


def _rates(mortality: Mortality) -> pd.DataFrame:
    """The rates to print for a table. A law has none, because its name gives its constants."""
    if isinstance(mortality, ProjectedTable):
        return mortality.to_frame().add_prefix("q in ")
    if isinstance(mortality, SelectTable):
        years = {
            age: {f"q in year {k + 1}": x for k, x in enumerate(q)}
            for age, q in mortality.select.items()
        }
        return pd.DataFrame.from_dict(years, orient="index")
    return (
        mortality.to_frame().filter(regex="^q")
        if isinstance(mortality, YearlyTable)
        else pd.DataFrame()
    )


def _stacked(frames: list[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Named frames one above the other.

    The headers are chosen to be unlike a book's, or `read_portfolio` would take this sheet for one.
    """
    filled = [(name, frame) for name, frame in frames if len(frame)]
    if not filled:
        return pd.DataFrame()
    names, parts = zip(*filled, strict=True)
    return pd.concat(parts, keys=names, names=["of", "at age"]).reset_index()
