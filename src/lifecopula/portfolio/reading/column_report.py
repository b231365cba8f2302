"""A report on a book's columns: what each was used as, and which defaults apply."""

from __future__ import annotations

import contextlib
import difflib
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from ...support.advice import Argument
from ...support.codes import code_key
from ...support.errors import InputError
from ...support.words import BLANKS, key, plain, sex_named
from ..schema.columns import COLUMNS, described, marital_status, our_names, same_fact
from ..schema.headers import HEADERS, INCOMES, ColumnPositions, lives_in, our_name
from ..schema.products import is_from_today, product_named
from .assumptions import Assumptions

RESULTS = ("present_value", "premium", "reserve")
SPLIT = ("member_reserve", "spouse_reserve")  # of a pension, without its expenses

# Without one of these, an unknown column of numbers may well be it.
_MAIN_COLUMNS = ("product", "term", "amount", "status", "frequency", "duration")
_LABEL = re.compile(
    r"\b(id|no|nr|number|nomor|nik|nip|ref|reference|code|kode|key|index|unnamed|name|nama|surname|"
    r"branch|cabang|office|kantor|region|wilayah|city|kota|country|agent|agen|broker|address|"
    r"alamat|zip|postcode|phone|email|notes?|comments?|remarks?|catatan|keterangan|currency|"
    r"error)\b|^(policy|polis|contract|policyid|policyno|policyholder|member)$"
)
_SURVIVORS = re.compile(r"widow|surviv|spouse|dependa|benefici|janda|duda")
_NOT_RETIRED = re.compile(r"defer|activ|vested|aktif|(di)?tunda")
_QUANTITY = re.compile(
    r"(?!0\d+$)[^\w]*([a-z]{1,3}\.? )?[-+]?\d[\d.,/: -]*(e[-+]?\d+)? ?(%|[a-z]{1,6})?"
)
_DATE = re.compile(r"\d+([-/.])(\d\d?|[a-z]+)\1\d+")
_OTHER_UNIT = re.compile("month|week|bulan|000|thousand|million|ribu|juta")
_SAMPLE = 200


class _Guess(NamedTuple):
    remark: str = ""
    meaning: str | None = None  # what the advice maps the column to, if that would work


class ColumnReport(NamedTuple):
    used: dict[str, str]  # our name, and the user's header
    unused: list[str]
    doubts: list[str]
    has_pensions: bool

    def for_products(self, products: Collection[str]) -> ColumnReport:
        """The report once the rows are valued. A column that no product took was not used."""
        idle = {
            name: header
            for name, header in self.used.items()
            if products and not set(products) & set(described(name).products)
        }
        used = {name: header for name, header in self.used.items() if name not in idle}
        return self._replace(used=used, unused=[*self.unused, *idle.values()])

    def lines(self, defaults: Mapping[str, str]) -> list[str]:
        used = [
            name if key(name) == key(header) else f"{header} as {name}"
            for name, header in self.used.items()
        ]
        parts = {
            "Columns used": ", ".join(used),
            "Not used": ", ".join(self.unused),
            "Defaults": "; ".join(f"{name}: {value}" for name, value in defaults.items()),
        }
        return [f"{title}: {text}." for title, text in parts.items() if text]


class _Known(NamedTuple):
    """What a book is known to have, against which each unused column is judged."""

    columns: set[str]  # with those whose facts other columns give
    assumed: set[str]  # those for which the user has given a default
    headers: list[str]
    has_pensions: bool


def report_on_columns(
    frame: pd.DataFrame,
    positions: ColumnPositions,
    defaults: Mapping[str, object],
    grouping: Collection[int] = (),
) -> ColumnReport:
    """The columns at `grouping` divide the totals, and so are of use whatever they hold."""
    original: Mapping[str, str] = frame.attrs.get(HEADERS, {})
    headers = [str(original.get(name, name)) for name in frame.columns]
    used = positions.headers
    has = {name for name in our_names() if not used.keys().isdisjoint([name, *same_fact(name)])}
    # Other columns may give a fact on only some of the rows, and a default then fills the rest.
    has -= defaults.keys() - used.keys()
    products = {str(defaults["product"])} if "product" in defaults else set()
    if "product" in positions.used:
        products |= _some_values(frame.iloc[:, positions.used["product"]])
    known = _Known(has, {*defaults}, headers, any(map(_is_pension, products)))
    rest = [k for k in range(len(headers)) if k not in positions.used.values()]
    doubtful = {
        headers[k]: guess
        for k in rest
        if k not in positions.dismissed
        and (guess := _doubt(headers[k], frame.iloc[:, k], known)) is not None
        and (guess.remark or k not in grouping)
    }
    doubts = [_advice_on_unused(doubtful)] if doubtful else []
    if key(used.get("amount", "")) in INCOMES and "product" not in {*has, *defaults}:
        doubts.append(
            f"{used['amount']!r} is taken as the amount, but without a column product each policy "
            "is valued as an insurance, not an annuity: for a census of pensions, pass "
            f"{Argument('defaults', {'product': 'pension'})}"
        )
    unused = [headers[k] for k in rest if k not in grouping]
    return ColumnReport(used, unused, doubts, known.has_pensions)


def _advice_on_unused(doubtful: Mapping[str, _Guess]) -> str:
    names = ", ".join(f"{header!r}{guess.remark}" for header, guess in doubtful.items())
    for header, (_, meaning) in doubtful.items():
        if meaning:
            return (
                f"not used in the valuation: {names}. Say what a column is, as in "
                f"{Argument('columns', {header: meaning})}, or dismiss it with "
                f"{Argument('columns', {header: None})}"
            )
    return (
        f"not used in the valuation: {names}. Say what a column is with {Argument('columns')}, or "
        f"dismiss it with {Argument('columns', {next(iter(doubtful)): None})}"
    )


def may_have_pensions(
    frame: pd.DataFrame, positions: ColumnPositions, assumptions: Assumptions
) -> bool:
    """Whether a product is a pension, or a column is one that only a pension has."""
    products = [assumptions.defaults.get("product")]
    if "product" in positions.used:
        codes = assumptions.codes_for(positions.headers).get("product", {})
        cells = frame.iloc[:, positions.used["product"]].dropna()
        with contextlib.suppress(TypeError):  # a list in a cell is refused on its own row
            products += [codes.get(code_key(cell), cell) for cell in cells.unique()]
    has_own_column = any(described(name).role == "census" for name in positions.used)
    return has_own_column or any(_is_pension(str(product)) for product in products)


def _is_pension(product: str) -> bool:
    with contextlib.suppress(InputError):
        return is_from_today(product_named(product))
    return False


def words_of(header: object) -> str:
    """A header's words in lower case, as "member no" for "MemberNo."."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header))
    return " ".join(re.findall(r"[a-z]+", plain(apart)))


def is_label(header: object) -> bool:
    """Whether a header looks like that of an id, a name or an address."""
    return bool(_LABEL.search(words_of(header)))


def _doubt(header: str, cells: pd.Series, known: _Known) -> _Guess | None:
    """What an unused column may be, or None if it cannot matter to the valuation."""
    has, headers = known.columns, known.headers
    stem = re.sub(r"(_input)+$|\[.*\]$", "", header.lower())
    if stem in (*RESULTS, *SPLIT):
        is_ours = any(name.startswith("present_value") for name in headers)
        is_paid = stem == "premium" and "duration" in has and "contract_premium" not in has
        return _perhaps("contract_premium", "did you mean") if is_paid and not is_ours else None
    absent = {key(name): name for name in our_names(lives=2) if name not in has}
    near = difflib.get_close_matches(key(header), absent, n=1, cutoff=0.85)
    if near and not is_label(header):
        return _perhaps(absent[near[0]], "did you mean")
    if rival := our_name(header):
        return None if key(header) in INCOMES else _Guess(f" (another column is {rival})")
    values = _some_values(cells)
    if not values:
        return None
    suggested = _hinted_at(header, known)
    statuses = {marital_status(value) if len(value) > 2 else None for value in values}
    if known.has_pensions and None not in statuses and statuses != {"widowed"}:
        suggested.append("married")
    # A default would take the place of this column, whatever its header looks like.
    if overridden := [name for name in suggested if name in known.assumed - has]:
        suggested = overridden + suggested
    elif is_label(header) and not re.search(r"(number|no|nr)\W*of", plain(header)):
        return None
    if known.has_pensions:
        if any(map(_SURVIVORS.match, values)):
            suggested.append("widowed")
        if any(map(_NOT_RETIRED.match, values)) and "retirement_age" not in has | known.assumed:
            return _Guess(" (members who have not retired need a retirement_age)")
    elif "duration" not in has and all(_DATE.match(value) for value in values):
        suggested.insert(0, "issue_date")
    if missing := [name for name in (*suggested, *_readable_as(values)) if name not in has]:
        if _OTHER_UNIT.search(plain(header)) and missing[0] in ("term", "duration", "amount"):
            unit = "units of money, a year for a pension" if missing[0] == "amount" else "years"
            return _Guess(f" (if it is {missing[0]!r}, first turn it into {unit})")
        return _perhaps(missing[0], "is it")
    has = has | known.assumed
    is_bare = "amount" not in has or not has & {"product", "term"}
    is_quantity = all(_QUANTITY.fullmatch(value) for value in values)
    return _Guess() if is_bare or (is_quantity and not has.issuperset(_MAIN_COLUMNS)) else None


def _hinted_at(header: str, known: _Known) -> list[str]:
    """The columns that a header's words suggest. The last word counts most, as in "Plan term"."""
    words = " ".join(re.findall(r"[a-z]+", plain(header)))
    matches = []
    for column in COLUMNS.values():
        is_of_census = column.role == "census"
        if is_of_census and not known.has_pensions:
            continue
        if column.hint and (found := re.search(column.hint, words)):
            # A book must have its first age, and can use nothing else of a life that has none.
            lives = 2 if column.name == "age" or known.has_pensions else lives_in(known.columns)
            rank = (not is_of_census, -found.end(), found.start())
            matches += [(rank, name) for name in column.names(lives)]
    return [name for _, name in sorted(matches)]


def _perhaps(name: str, question: str) -> _Guess:
    return _Guess(f" ({question} {name!r}?)", name)


def _some_values(cells: pd.Series) -> set[str]:
    values = {plain(cell).strip() for cell in cells.iloc[:_SAMPLE].dropna()} - BLANKS
    if values or len(cells) <= _SAMPLE:
        return values
    return {plain(cell).strip() for cell in cells.dropna().unique()[:_SAMPLE]} - BLANKS


def _readable_as(values: set[str]) -> Iterator[str]:
    """Those of our columns of words that would accept every one of these values."""
    readers: dict[str, Callable[[str], object] | None] = {
        name: COLUMNS[name].read for name in ("product", "status", "frequency")
    }
    readers["sex_1"] = sex_named
    if any(value[0].isdigit() for value in values):
        return
    for name, read in readers.items():
        with contextlib.suppress(InputError):
            if read and all(read(value) is not None for value in values):
                yield name
