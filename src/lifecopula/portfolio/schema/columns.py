"""The columns of a book, each described once.

The readers of files, the valuation, the options of `lifecopula compare`, the help and the manual's
table all work from this list. The products that use a term of the contract are those whose builders
in `products.py` name it, and a value that no builder takes is refused or warned of.
"""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import math
import re
from collections.abc import Callable
from typing import Literal

import numpy as np

from ...contracts.benefits import as_frequency
from ...contracts.policy import as_lapse_until
from ...contracts.products import REDUCES_ON
from ...lives.status import JOINT, LAST, MAX_LIVES, Status, status_named
from ...support import checks
from ...support.errors import InputError
from ...support.vocabulary import spellings
from ...support.words import hyphenated, key, listed, yes_or_no
from .products import PRODUCTS, is_from_today, product_named, products_using

# A rate may be written as a percentage, and money may be large enough to have thousands marks.
Kind = Literal["number", "rate", "money", "date", "word"]


@dataclasses.dataclass(frozen=True, eq=False)
class Column:
    """One column of a book or, if it is `per_life`, the columns name_1, name_2 and so on."""

    name: str
    kind: Kind
    meaning: str  # its line in the help
    if_blank: str = ""  # its default, in words
    default: object = None  # None means that a blank cell has no value
    headers: tuple[str, ...] = ()  # other spellings of its name, in lower case without spaces
    hint: str = ""  # a pattern for unknown headers that may mean this column
    read: Callable[[object], object] | None = None  # from a cell of words to its value
    per_life: bool = False
    is_required: bool = False  # whether a blank cell is a fault, where the book has the column
    # A "term" goes to the product's builder. The "policy" columns apply to every product, and
    # `policies.py` passes them on. The "row" columns say who is insured, when, and how many times.
    # The "census" columns say more of the lives on a row that is valued from today.
    role: Literal["term", "policy", "row", "census"] = "term"
    is_from_issue: bool = False  # whether it means nothing for a row that is valued from today
    # What becomes of a term's value, other than the default, under a product that does not use it.
    if_unused: Literal["refuse", "warn", "ignore"] = "refuse"
    refusal: str = "the product {product} takes no {name}"
    harmless: tuple[object, ...] = ()  # further values that need no refusal or warning
    # Other columns that give the same fact. The user's default is not for rows that have one.
    or_from: tuple[str, ...] = ()

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "rate", "money")

    def names(self, lives: int = MAX_LIVES) -> list[str]:
        return each_life(self.name, lives) if self.per_life else [self.name]

    @property
    def products(self) -> list[str]:
        """The products that use it."""
        if self.role == "term":
            return products_using(self.name)
        if self.role == "census":
            return [name for name in PRODUCTS if is_from_today(name)]
        return [name for name in PRODUCTS if not (self.is_from_issue and is_from_today(name))]

    @property
    def help(self) -> str:
        """Its meaning, and the products that use it unless all of them do."""
        users = self.products
        others = [name for name in PRODUCTS if name not in users]
        if not others:
            return self.meaning
        if len(others) < len(users):
            return f"{self.meaning} Not for {listed(others, 'or')}."
        return f"{self.meaning} For {listed(users)}."


def each_life(stem: str, lives: int = MAX_LIVES) -> list[str]:
    return [f"{stem}_{life}" for life in range(1, lives + 1)]


def _status(cell: object) -> Status:
    return cell if isinstance(cell, Status) else status_named(str(cell))


def _reduces_on(cell: object) -> str:
    return checks.choice(hyphenated(cell), "value", REDUCES_ON)


def _due(cell: object) -> bool:
    word = hyphenated(cell).removeprefix("in-")
    return word == "advance" if word in ("advance", "arrears") else yes_or_no(cell)


def read_number(value: object, kind: Kind = "rate") -> float:
    """A number that a person has typed, perhaps with a decimal comma, as "3%" or as "2/3"."""
    text = str(value).strip()
    if kind == "money" and isinstance(value, str) and re.fullmatch(r"[1-9]\d{,2}[.,]\d{3}", text):
        raise InputError(f"{value!r} may have a thousands mark: write the number without one")
    unit = 100 if kind == "rate" and text.endswith("%") else 1
    top, slash, bottom = text.replace(",", ".").removesuffix("%" * (unit > 1)).partition("/")
    with contextlib.suppress(ValueError, ZeroDivisionError):
        if math.isfinite(number := float(top) / (float(bottom) if slash else 1) / unit):
            return number
    raise InputError(f"expected a number, not {value!r}")


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


UNKNOWN = "unknown"


def read_alive(cell: object) -> bool | str:
    return UNKNOWN if key(cell) in (UNKNOWN, "notknown", "tidakdiketahui") else yes_or_no(cell)


def marital_status(cell: object) -> str | None:
    """Whether a word means "married", "unmarried" or "widowed"."""
    # Indonesia's tax codes, such as K/2 and TK/0, add the number of dependants.
    word = re.sub(r"^(t?k)[/-]?\d$", r"\1", hyphenated(cell))
    return next((status for status, words in _MARITAL.items() if word in words), None)


def _married(cell: object) -> float:
    """The probability that there is a spouse, from a number or a word."""
    if status := marital_status(cell):
        return float(status == "married")
    with contextlib.suppress(InputError):
        return float(yes_or_no(cell))
    with contextlib.suppress(InputError):
        if 0 <= (probability := read_number(cell)) <= 1:
            return probability
    raise InputError(f"expected yes, no, or a probability such as 0.8 or 80%, not {cell!r}")


def _years_or_date(cell: object) -> object:
    """A number of years or else, as it stands, what may be a date."""
    # 1/4 might be a date without its year, and a spreadsheet's date may come as its number.
    if isinstance(cell, datetime.date | np.datetime64) or re.search(
        r"[^\d.,].*\D|/|[.,].*[.,]|[a-z]{3}", str(cell).strip().lower()
    ):
        return cell
    years = read_number(cell, "number")
    return years if years < 1000 else cell


def _widowed(cell: object) -> bool:
    word = hyphenated(cell)
    return word in _WIDOWED or (word not in _RETIRED and yes_or_no(cell))


def _expense(name: str, kind: Kind, meaning: str, is_from_issue: bool = True) -> Column:
    headers = (f"{name.replace('_', '')}expense",)
    return Column(
        name, kind, meaning, "0", 0.0, headers, role="policy", is_from_issue=is_from_issue
    )


_RETIRED = _words("member pensioner retired retiree peserta pensiunan")
_WIDOWED = _words("widow widower widowed survivor janda duda")
_MARITAL = {
    "married": _words("married m kawin menikah nikah sudah-kawin sudah-menikah k"),
    "unmarried": _words(
        "single s unmarried never-married not-married divorced d lajang cerai cerai-hidup "
        "belum-kawin tidak-kawin belum-menikah tidak-menikah belum-nikah tk"
    ),
    "widowed": (*_WIDOWED, "w", "cerai-mati", "janda/duda", "duda/janda"),
}


_COLUMNS = [
    Column(
        "age",
        "number",
        "The age at issue, or for a pension at the valuation.",
        "from the date of birth; without either, the policy is on the first life alone",
        headers=spellings("age", "entry_age"),
        hint=r"\bage\b|birth|\bdob\b",
        or_from=("birth_date", "current_age"),
        per_life=True,
        role="row",
    ),
    Column(
        "current_age",
        "number",
        "The age at the valuation, in place of that at issue.",
        headers=_words(
            "currentage attainedage ageatvaluation valuationage agenow agetoday usiasaatini "
            "usiasekarang"
        ),
        or_from=("age", "birth_date"),
        per_life=True,
        role="row",
    ),
    Column(
        "birth_date",
        "date",
        "The date of birth, in place of the age.",
        headers=spellings("birth_date"),
        or_from=("age", "current_age"),
        per_life=True,
        role="row",
    ),
    Column(
        "sex",
        "word",
        "Male or female. Each life takes the mortality of its sex.",
        "the order of the model's lives; a blank beside a sex is the other sex",
        headers=spellings("sex"),
        hint="sex|gender",
        or_from=("table",),
        per_life=True,
        role="row",
    ),
    Column(
        "table",
        "word",
        "A key of tables=, or the name of one of the models' tables.",
        "the model's",
        headers=_words("table tabel mortalitytable"),
        hint="smok",
        per_life=True,
        role="row",
    ),
    Column(
        "product",
        "word",
        f"One of {listed(PRODUCTS, 'or')}.",
        "term where there is a term, else whole-life",
        headers=_words("produk producttype policytype"),
        hint="product|plan",
        read=product_named,
        is_required=True,
        role="policy",
    ),
    Column(
        "status",
        "word",
        "joint, last, reversionary (the second life after the first), or as in at_least(2).",
        "joint",
        default=JOINT,
        read=_status,
        if_unused="warn",
        harmless=(LAST,),
    ),
    Column(
        "amount",
        "money",
        "The sum insured, the loan, or the yearly payment: as at issue, or for a pension as today.",
        "1",
        default=1.0,
        headers=_words(
            "sumassured suminsured faceamount facevalue deathbenefit benefitamount coveramount "
            "loanamount uangpertanggungan santunan amountatissue"
        ),
        hint="amount|sum|benefit|face|income|pension|pensiun",
        is_required=True,
        or_from=("current_amount",),
    ),
    Column(
        "current_amount",
        "money",
        "The yearly payment after its increases to the valuation, in place of that at issue.",
        headers=_words("currentannualpension currentannualpayment"),
        or_from=("amount",),
        role="row",
    ),
    Column(
        "term",
        "number",
        "Years of cover or of payment.",
        "for life",
        headers=_words(
            "policyterm termyears termyrs coverterm benefitterm coverageperiod jangkawaktu "
            "masapertanggungan masaasuransi"
        ),
        hint="term|matur|expir",
        refusal="a {product} policy has no term: leave it out, or use the product term",
    ),
    Column(
        "premium_term",
        "number",
        "Years of premiums.",
        "the term, or for annuities one single premium",
        headers=_words(
            "premiumpayingterm premiumpaymentterm paymentterm masapembayaranpremi masabayar"
        ),
        hint="paying.*|prem.*(term|year|period)",
    ),
    Column(
        "frequency",
        "word",
        "Payments a year, a word such as monthly, or continuous. For an insurance it applies to "
        "both the claim and the premiums; an annuity's premiums are yearly.",
        "yearly",
        default=1,
        headers=_words("frekuensi paymentfrequency"),
        hint="freq|mode",
        read=lambda cell: as_frequency(str(cell)),
    ),
    Column(
        "defer",
        "number",
        "Years until the payments start.",
        "0",
        default=0.0,
        headers=_words("deferral deferment deferredperiod"),
        hint="defer|retire",
        or_from=("retirement_age", "retirement_date"),
        refusal="only annuities can be deferred, not {product}",
    ),
    Column(
        "survivor_share",
        "rate",
        "The share of the amount that is paid to the survivor. A pension has no default.",
        "2/3",
        default=2 / 3,
        headers=_words("spouseshare spousesshare spousefraction survivorfraction"),
        hint="share|revers|surviv|(spouse|widow).*(pension|perc|pct|fraction|proportion)",
        if_unused="warn",
        harmless=(0,),
    ),
    Column(
        "reduces_on",
        "word",
        "Which death reduces the payment: first-death, or member for that of the first life.",
        "first-death",
        default="first-death",
        read=_reduces_on,
    ),
    Column(
        "certain",
        "number",
        "Years for which payment is guaranteed, from its start.",
        "0",
        default=0.0,
        headers=_words("guaranteeperiod guaranteedperiod certainperiod"),
        hint="guarant",
    ),
    Column(
        "growth",
        "rate",
        "The yearly increase of the payment.",
        "0",
        default=0.0,
        headers=_words("escalation escalationrate"),
        hint="escal|indexation|cola|increase|kenaikan",
    ),
    Column(
        "revaluation",
        "rate",
        "The yearly increase of a pension until it starts.",
        "0",
        default=0.0,
        headers=_words("revaluationrate"),
        hint="reval",
        if_unused="warn",
    ),
    Column(
        "due",
        "word",
        "Whether payment is in advance rather than in arrears.",
        "in advance",
        default=True,
        read=_due,
    ),
    Column("loan_rate", "rate", "The yearly interest on the loan.", harmless=(0,)),
    Column(
        "cause",
        "word",
        "The exit that is covered, on a table with several.",
        "every exit",
        read=lambda cell: str(cell).strip(),
        # A book on such a table may well give the cause on every row, annuities included.
        if_unused="ignore",
    ),
    Column(
        "lapse",
        "rate",
        "The share of the policies that lapses each year.",
        "0",
        default=0.0,
        headers=("lapserate",),
        is_from_issue=True,
        role="policy",
    ),
    Column(
        "lapse_until",
        "word",
        "When lapses stop: with the last of the premiums, at the end of the premium-term whoever "
        "is alive, or at the end.",
        "the end, with a warning where that is after the last premium",
        read=as_lapse_until,
        is_from_issue=True,
        role="policy",
    ),
    Column(
        "surrender",
        "money",
        "The sum that is paid on a lapse, in any year.",
        "nothing, with a warning where the policy builds a large reserve",
        is_from_issue=True,
        role="policy",
    ),
    _expense("initial", "money", "The expense at issue. With any expense, the premium is gross."),
    _expense("per_policy", "money", "The expense of each year in force.", is_from_issue=False),
    _expense("per_premium", "rate", "The share of each premium that goes in expenses."),
    _expense("per_claim", "money", "The expense of each claim or maturity."),
    Column(
        "count",
        "money",
        "How many policies the row stands for. Its results are their sum.",
        "1",
        default=1.0,
        headers=_words("policycount numberofpolicies jumlahpolis"),
        hint="count(?!r|y)|weight",
        is_required=True,
        role="row",
    ),
    Column(
        "contract_premium",
        "money",
        "The yearly premium that is being paid, for the reserve.",
        "the model's own premium",
        is_from_issue=True,
        role="row",
    ),
    Column(
        "duration",
        "number",
        "Years in force.",
        "0, a new policy",
        headers=_words("durasi yearsinforce"),
        hint="durat|elapsed",
        or_from=("issue_date",),
        is_from_issue=True,
        role="row",
    ),
    Column(
        "issue_date",
        "date",
        "The date of issue, which with a valuation date gives the duration.",
        headers=spellings("issue_date"),
        or_from=("duration",),
        is_from_issue=True,
        role="row",
    ),
    Column(
        "issue_year",
        "number",
        "The calendar year of issue, for mortality that improves.",
        "from the dates",
        or_from=("issue_date",),
        is_from_issue=True,
        role="row",
    ),
    Column(
        "alive",
        "word",
        "Whether the life is alive at the valuation: yes, no, or unknown.",
        "yes, unless there is a date of death",
        headers=spellings("alive"),
        hint="alive|dead|deceased|died|widow",
        or_from=("death_date", "died_at"),
        per_life=True,
        role="row",
    ),
    Column(
        "died_at",
        "number",
        "Years from issue to the death.",
        "unknown",
        or_from=("death_date",),
        headers=("diedat",),
        per_life=True,
        role="row",
    ),
    Column(
        "death_date",
        "date",
        "The date of death, in place of the two above.",
        headers=spellings("death_date"),
        per_life=True,
        role="row",
    ),
    Column(
        "retirement_age",
        "number",
        "The age at which the pension starts. Once it is passed, the pension is in payment.",
        "in payment",
        headers=_words("normalretirementage nra pensionage usiapensiun usiapensiunnormal"),
        hint="retire.*age|age.*retire",
        or_from=("defer", "retirement_date"),
        role="census",
    ),
    Column(
        "retirement_date",
        "date",
        "The date on which the pension starts or started, in place of the age.",
        headers=_words("dateofretirement tanggalpensiun tglpensiun"),
        hint="retire",
        or_from=("defer", "retirement_age"),
        role="census",
    ),
    Column(
        "next_increase",
        "word",
        "The years to the next increase of a pension in payment, or its date.",
        "1",
        headers=_words("nextincreasedate dateofnextincrease nextrise kenaikanberikutnya"),
        hint="(next|date).*(increase|rise)|increase.*date",
        read=_years_or_date,
        role="census",
    ),
    Column(
        "married",
        "word",
        "Yes, no, a marital status such as single, or the probability of a spouse today.",
        "yes if a spouse's age is given, else no",
        headers=_words(
            "proportionmarried ismarried maritalstatus civilstatus statusperkawinan statuskawin "
            "statuspernikahan statusnikah statusmenikah statusmarital"
        ),
        hint="marri|marital|kawin|nikah|ptkp",
        read=_married,
        or_from=("age_2", "current_age_2", "birth_date_2"),
        role="census",
    ),
    Column(
        "age_gap",
        "number",
        "The man's age minus the woman's, for a spouse of the other sex whose age is not given.",
        hint="age.*(gap|diff)|(selisih|beda) usia",
        or_from=("age_2", "current_age_2", "birth_date_2"),
        role="census",
    ),
    Column(
        "widowed",
        "word",
        "Whether this is a survivor's own row, with the amount that is paid to her or him.",
        "no",
        headers=_words("widow iswidow iswidowed"),
        hint="widow|janda|duda",
        read=_widowed,
        role="census",
    ),
]
COLUMNS = {column.name: column for column in _COLUMNS}
EXPENSES = ("initial", "per_policy", "per_premium", "per_claim")


def column_named(name: object) -> Column | None:
    """The description behind one of our names, such as "amount" or "age_2"."""
    stem, _, life = str(name).rpartition("_")
    if life.isdigit() and stem in COLUMNS and COLUMNS[stem].per_life:
        return COLUMNS[stem]
    found = COLUMNS.get(str(name))
    return None if found is None or found.per_life else found


def described(name: str) -> Column:
    """Like `column_named`, for a name that is known to be ours."""
    column = column_named(name)
    assert column is not None
    return column


def same_fact(name: str) -> list[str]:
    """The other columns that give the fact that this one does, as birth_date_2 for age_2."""
    column = described(name)
    life = name.removeprefix(column.name)
    return [x + life if x in COLUMNS and COLUMNS[x].per_life else x for x in column.or_from]


def kind_of(name: object) -> Kind | None:
    column = column_named(name)
    return column.kind if column else None


def may_hold_dates(name: object) -> bool:
    return name == "next_increase" or kind_of(name) == "date"


def holds_numbers(name: object) -> bool:
    column = column_named(name)
    return column is not None and column.is_numeric


def our_names(lives: int = MAX_LIVES) -> list[str]:
    return [name for column in COLUMNS.values() for name in column.names(lives)]


def contract_columns() -> list[Column]:
    """The columns that describe the contract, rather than who holds it."""
    return [column for column in COLUMNS.values() if column.role in ("term", "policy")]
