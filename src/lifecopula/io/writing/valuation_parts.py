"""The parts of a valuation's report. The first few are enough for one who reads no further."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from ...lives.model import DatedLives, JointModel
from ...lives.queries import at_any_ages, needs_year
from ...portfolio.groups.row_models import RowLife
from ...portfolio.membership import ALL, membership_table
from ...portfolio.schema.products import is_from_today
from ...portfolio.subtotals import value_in_words
from ...portfolio.totals import RunningTotals
from ...portfolio.valuer import Valuer
from ...support import dates
from ...support.errors import InputError
from ...support.words import listed
from ...valuation.pricing import life_expectancy
from ...valuation.scenarios import BASE, SCENARIOS
from . import plain_words
from .summary import ON_DEPENDENCE, ON_SENSITIVITIES, Kind, Part, TableColumn, effect_in_words
from .xlsx import CHANGES

_LARGE_SUMS = {1e12: "trillion", 1e9: "billion", 1e6: "million"}
_SPECIMEN_AGE, _YEARS_AHEAD = 65, 20
_SINGLE_YEARS, _VALUES_SHOWN = 10, 60
_MAIN_RULES = ("growth", "revaluation", "survivor_share")


class ValuationParts:
    """`columns` are those of ours that the book has, and `source` names its file."""

    def __init__(
        self, valuer: Valuer, sums: RunningTotals, columns: Collection[str], source: str
    ) -> None:
        self.valuer, self.sums, self.source = valuer, sums, source
        self.totals = sums.totals(valuer.models, valuer.baselines)
        self.totals["duration"] = sums.durations()
        self.is_scheme = bool(sums.sums) and all(map(is_from_today, sums.sums))
        self.liability = "Liability" if self.is_scheme else "Liability (reserve)"
        self.rules = plain_words.rules_in_words(sums.defaults, columns, self.is_scheme)
        self.expectations = self._expectations()
        self.under_first = f" under {self.totals['model'][0]}" if len(self.totals) > 1 else ""

    def headline(self, currency: str | None) -> str:
        """The liability in a sentence or, for new policies, the premiums."""
        totals = self.totals
        is_new = totals["reserve"].abs().max() < 1e-9 * totals["present_value"].abs().max()
        values = [
            f"{' '.join(filter(None, [currency, _rounded(value)]))} under {model}"
            for model, value in totals[["model", "premium" if is_new else "reserve"]].to_numpy()
        ]
        sentences = [f"The {'yearly premiums are' if is_new else 'liability is'} {values[0]}."]
        if values[1:]:
            sentences.append(f"{'They are' if is_new else 'It is'} {listed(values[1:])}.")
        change = "from_dependence" if is_new else "reserve_from_dependence"
        if self.is_scheme and values[1:]:
            whole, spouses = (_range(totals[f"{x}reserve_change"][1:]) for x in ("", "spouse_"))
            sentences.append(
                f"That is a change of {whole} in all, and {spouses} in spouses' pensions."
            )
        elif self.is_scheme and totals[change].any():
            whole, spouses = (_range(totals[x]) for x in (change, f"spouse_{change}"))
            effect = f"The link between spouses' deaths changes it by {whole}"
            sentences.append(f"{effect}, and the spouses' pensions by {spouses}.")
        else:
            sentences.append(effect_in_words(totals, change))
        return " ".join(sentences).strip()

    def parts(self, sensitivities: pd.DataFrame | None) -> Iterator[Part]:
        yield Part("", self._main_assumptions())
        yield from self._results()
        if self.sums.membership:
            yield self._who_was_valued()
        if sensitivities is not None:
            yield self._sensitivities(sensitivities)
        if self.valuer.by:
            yield self._by_columns()
        yield Part("Rules and assumptions", facts=[*self.rules.values(), *self._assumptions()])
        if not self.expectations.empty:
            yield self._specimens()
        if len(flows := self.sums.projection(self.valuer.suffixes)):
            yield self._cash_flows(flows)

    @property
    def _discounting(self) -> str:
        interest = self.valuer.basis.valuation_interest or self.valuer.basis.interest
        return plain_words.interest_in_words(interest) + " a year" * (interest.rate is not None)

    def _main_assumptions(self) -> str:
        sentences = [f"Payments are discounted at {self._discounting}."]
        for heading, text in (self.rules[name] for name in _MAIN_RULES if name in self.rules):
            sentences.append(f"{heading}: {text}.")
        if not self.expectations.empty:
            now = self.expectations.iloc[:, 0].xs(0, level=1)
            years = listed([f"{x:.1f} years for {who}" for who, x in now.items()])
            sentences.append(f"The expectation of life at {_SPECIMEN_AGE} is {years}.")
        return " ".join(sentences)

    def _results(self) -> Iterator[Part]:
        totals = self.totals

        def columns(*wanted: tuple[str, str, Kind]) -> list[TableColumn]:
            """The model, and those columns that say something."""
            return [TableColumn("Model", totals["model"], "text")] + [
                TableColumn(heading, totals[name], kind)
                for name, heading, kind in wanted
                if name == "reserve" or totals[name].fillna(0).any()
            ]

        def changes(prefix: str) -> list[tuple[str, str, Kind]]:
            first, own = f"{prefix}change", f"{prefix}from_dependence"
            headings = CHANGES
            if self.is_scheme:
                what = "Change in spouses' pensions" if "spouse" in prefix else "Change"
                headings = {first: f"{what} from the first model", own: f"{what} from dependence"}
            is_same = np.allclose(totals[first], totals[own], rtol=0, atol=1e-9)
            return [(x, headings[x], "change") for x in ([own] if is_same else [first, own])]

        tau: list[tuple[str, str, Kind]] = [
            ("lifetime_tau", "Kendall's tau of the lifetimes at ages 65 and 62", "tau")
        ]
        main = columns(
            *([] if self.is_scheme else tau),
            ("reserve", self.liability, "money"),
            *changes("reserve_"),
            ("premium", "Yearly premiums", "money"),
            *changes(""),
            ("duration", "Duration in years", "years"),
        )
        note = (
            "The duration is the mean time to the payments of benefits and expenses, weighted by "
            f"their present values (Macaulay's). {ON_DEPENDENCE}"
        )
        if totals["premium"].any():
            note = f"The premiums are those at issue, and include any single premium. {note}"
        if len(totals) > 1 and not np.allclose(
            totals["reserve_change"], totals["reserve_from_dependence"]
        ):
            note += " A change from the first model also has any difference between those curves."
        if not self.sums.has_pensions:
            yield Part("Totals", table=main, note=note)
            return
        rest = totals["reserve"] - totals["member_reserve"] - totals["spouse_reserve"]
        totals["rest"] = rest.where(rest.abs() > 1e-9 * totals["reserve"].abs(), 0.0)
        split = columns(
            ("member_reserve", "Members' pensions", "money"),
            ("spouse_reserve", "Spouses' pensions", "money"),
            ("rest", "Expenses" if self.is_scheme else "Expenses and other products", "money"),
            *changes("spouse_reserve_"),
        )
        yield Part("Totals", table=main)
        yield Part("", table=split, note=f"Spouses' pensions include those being paid. {note}")

    def _who_was_valued(self) -> Part:
        table, sums = membership_table(self.sums.membership), self.sums
        count, ended = self.totals["policies"][0], self.totals["ended"][0]
        text = f"Rows valued: {sums.rows - sums.bad:,} of {sums.rows:,} in {self.source}. "
        text += f"{'Members' if self.is_scheme else 'Policies'}: {count:,.10g}"
        text += f", of which {ended:,.10g} can pay nothing more." if ended else "."
        headings = ["Product", "Lives", "Policies", "Sum insured or yearly amount"]
        note = "Ages are those of the living at the valuation."
        if self.is_scheme:
            headings = ["Valued as", "Sex", "Members", "Yearly pensions"]
            note = "A spouse is assumed where the census has no age for one, or only a probability."
        if self.under_first:
            note += f" The liability is that{self.under_first}."
        kinds: list[Kind] = ["text", "text", "count", "money", "years", "money"]
        values = [table[x] for x in ("kind", "sex", "count", "amount", "age", "reserve")]
        columns = map(TableColumn, [*headings, "Average age", self.liability], values, kinds)
        return Part("Who was valued", text, [*columns], int(sum(table["kind"] == ALL)), note)

    def _sensitivities(self, table: pd.DataFrame) -> Part:
        blocks = dict(list(table.groupby("model", sort=False)))
        names = next(iter(blocks.values()))["scenario"]
        columns = [TableColumn("Scenario", names, "text")]
        for k, (model, own) in enumerate(blocks.items()):
            has_room = k == 0 or len(blocks) == 2
            if has_room:
                columns.append(TableColumn(f"Liability under {model}", own["value"], "money"))
            heading = "Change" if has_room else f"Change under {model}"
            columns.append(TableColumn(heading, own["change"], "change"))
        notes = [ON_SENSITIVITIES] if self.valuer.stressed else []
        if {*names} - {BASE, *SCENARIOS}:
            notes.append("The appendix defines each further scenario.")
        if not self.is_scheme:
            notes.append("Every policy keeps the premium of the base.")
        return Part("Sensitivities", table=columns, note=" ".join(notes))

    def _by_columns(self) -> Part:
        table, by = self.valuer.totals(self.sums), self.valuer.by
        first, heading = table.iloc[:: len(self.totals)], f"Totals by {listed(by)}"
        if len(first) > _VALUES_SHOWN:
            return Part(
                heading, f"There are {len(first):,} values, which is too many to list here."
            )
        columns = [
            TableColumn(name, first.iloc[:, k].map(value_in_words), "text")
            for k, name in enumerate(by)
        ]
        count = "Members" if self.is_scheme else "Policies"
        columns.append(TableColumn(count, first["policies"], "count"))
        if first["premium"].any():
            columns.append(
                TableColumn(f"Yearly premiums{self.under_first}", first["premium"], "money")
            )
        for model, own in table.groupby("model", sort=False):
            columns.append(TableColumn(f"Liability under {model}", own["reserve"], "money"))
        return Part(heading, table=columns)

    def _assumptions(self) -> Iterator[tuple[str, str]]:
        models, sexes_of = self.valuer.models, self.valuer.row_models.sexes_of
        yield "Discount rate", self._discounting
        tables = {name: plain_words.tables_in_words(x, sexes_of(x)) for name, x in models.items()}
        if len({*tables.values()}) == 1:
            yield "Mortality", tables.popitem()[1]
            tables.clear()
        if self.valuer.row_models.tables:
            yield "Other tables", f"Some rows may name {listed(self.valuer.row_models.tables)}."
        for name, model in models.items():
            text = plain_words.dependence_in_words(model, sexes_of(model))
            yield name, f"{tables.get(name, '')} {text}".strip()

    def _expectations(self) -> pd.DataFrame:
        """By life and by the years until it is 65, with a column for each model that differs."""
        found = {
            name: self._expectations_under(x)
            for name, x in zip(self.valuer.models, self.valuer.valued, strict=False)
        }
        table = pd.DataFrame({name: pd.Series(x, dtype=float) for name, x in found.items() if x})
        return table.loc[:, ~table.T.round(2).duplicated()] if len(table) else table

    def _expectations_under(self, model: JointModel) -> Mapping[tuple[str, int], float]:
        row_models, day = self.valuer.row_models, self.valuer.date_basis.valuation
        if needs_year(model) and day is None:
            return {}
        found, today = {}, float(dates.calendar_time(day or 0.0))
        for ahead in (0, _YEARS_AHEAD) if needs_year(model) else (0,):
            for k, who in enumerate(plain_words.lives_in_words(row_models.sexes_of(model))):
                # A table may not cover the age, and a model may have no life on its own.
                with contextlib.suppress(InputError):
                    alone = at_any_ages(row_models.model_for(model, [RowLife(k, None, None)]))
                    time = today + ahead
                    life = (
                        DatedLives(alone, [_SPECIMEN_AGE], dates.year_at(time), [time])
                        if needs_year(alone)
                        else alone.at(_SPECIMEN_AGE)
                    )
                    found[who, ahead] = float(life_expectancy(life))
        return found

    def _specimens(self) -> Part:
        table = self.expectations
        lives = [
            f"{who.capitalize()} aged {_SPECIMEN_AGE - ahead} now" for who, ahead in table.index
        ]
        columns = [TableColumn("Life", pd.Series(lives), "text")]
        for model, years in table.items():
            heading = f"Years under {model}" if table.shape[1] > 1 else "Years"
            columns.append(TableColumn(heading, years, "years"))
        note = (
            "These are the years that a life on its own can expect after 65, on the tables above."
        )
        return Part(f"Expectation of life at {_SPECIMEN_AGE}", table=columns, note=note)

    def _cash_flows(self, flows: pd.DataFrame) -> Part:
        year, suffix = flows["year"], self.valuer.suffixes[0]
        # The years after the first ten are added up by decades, and all after the fiftieth at once.
        bands = flows.groupby(
            year.where(year <= _SINGLE_YEARS, ((year + 9) // 10 * 10).clip(upper=60))
        )
        ends = bands["year"].agg(["min", "max"]).to_numpy()
        years = [" to ".join(map(str, dict.fromkeys(pair))) for pair in ends]
        columns = [TableColumn("Year", pd.Series([*years, ALL]), "text")]
        headings = {
            "premiums": "Premiums",
            "benefits": "Pensions" if self.is_scheme else "Benefits",
        }
        headings |= {"expenses": "Expenses", "present_value": "Present value of the net outgo"}
        if self.is_scheme:
            headings["present_value"] = "Present value"
        for name, heading in headings.items():
            if (sums := bands[name + suffix].sum()).any():
                columns.append(TableColumn(heading, pd.Series([*sums, sums.sum()]), "money"))
        text = f"The expected payments{self.under_first}, by year from the valuation."
        return Part("Expected cash flows", text, columns, total_rows=1, has_chart=True)


def _rounded(value: float) -> str:
    """Four significant digits, which is more than any assumption can claim."""
    value = float(f"{value:.4g}")
    size, word = next(((x, f" {y}") for x, y in _LARGE_SUMS.items() if abs(value) >= x), (1, ""))
    decimals = max(3 - math.floor(math.log10(abs(value / size))), 0) if value else 0
    return f"{value / size:,.{decimals}f}{word}"


def _range(changes: pd.Series) -> str:
    ends = sorted([changes.min(), changes.max()], key=abs)
    return " to ".join(dict.fromkeys(f"{x:+.2%}" for x in ends))
