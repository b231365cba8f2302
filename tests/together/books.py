"""The same rows as a book, in each of the ways that offices write them."""

import math

import pandas as pd
from together.bases import MAN, WOMAN, for_sex
from together.facts import AGE_GAP, MARRIED, years_between

ENGLISH = {
    "id": "Member no",
    "birth_date_1": "Date of birth",
    "birth_date_2": "Spouse DOB",
    "death_date_1": "Date of death",
    "death_date_2": "Spouse date of death",
    "sex_1": "Gender",
    "issue_date": "Date of issue",
    "retirement_date": "Date of retirement",
    "term": "Term (yrs)",
    "certain": "Guarantee period",
    "married": "Marital status",
    "survivor_share": "Spouse's share",
}
INDONESIAN = {
    "id": "Nomor peserta",
    "birth_date_1": "Tanggal lahir",
    "birth_date_2": "Tanggal lahir pasangan",
    "death_date_1": "Tanggal meninggal",
    "sex_1": "Jenis kelamin",
    "issue_date": "Tanggal terbit",
    "retirement_date": "Tanggal pensiun",
    "product": "Produk",
    "term": "Jangka waktu",
    "frequency": "Frekuensi",
    "married": "Status perkawinan",
}


def cells_of(row, number):
    """A row with dates, under our own names."""
    first, *spouse = row.people
    cells = {"id": f"{number:05}", "sex_1": first.sex} | row.terms
    for life, person in enumerate(row.people, 1):
        cells |= {f"birth_date_{life}": person.born, f"death_date_{life}": person.died}
    if row.is_unheard_of:
        cells |= {"alive_1": "unknown", "alive_2": "Unknown"}
    if not row.is_pension:
        return cells | {"issue_date": row.start}
    if row.is_survivors_own:
        return cells | {"widowed": "yes"}
    is_single = not (spouse or row.is_spouse_unknown or first.died)
    return cells | {"retirement_date": row.start, "married": "no" if is_single else None}


def with_dates(valuation):
    book = pd.DataFrame([cells_of(row, k) for k, row in enumerate(valuation.rows)])
    options = {"valuation_date": valuation.date.isoformat(), "sexes": list(valuation.sexes)}
    if valuation.rows[0].is_pension:
        options["defaults"] = {"married": MARRIED, "age_gap": AGE_GAP}
    return book.dropna(axis=1, how="all"), options


def years(starts, ends):
    pairs = pd.DataFrame({"start": starts, "end": ends}).itertuples(index=False)
    return [math.nan if pd.isna(a) or pd.isna(b) else years_between(a, b) for a, b in pairs]


def with_ages(valuation):
    book, options = with_dates(valuation)
    today = pd.Series(valuation.date, book.index)
    origin = book.pop("issue_date") if "issue_date" in book else today
    for life in (1, 2):
        if f"birth_date_{life}" in book:
            book[f"age_{life}"] = years(book.pop(f"birth_date_{life}"), origin)
        if f"death_date_{life}" in book and origin is today:
            is_alive = book.pop(f"death_date_{life}").isna()
            book[f"alive_{life}"] = is_alive.astype(object).where(book[f"age_{life}"].notna(), None)
        elif f"death_date_{life}" in book:
            book[f"died_at_{life}"] = years(origin, book.pop(f"death_date_{life}"))
    if origin is not today:
        book["duration"], book["issue_year"] = years(origin, today), [day.year for day in origin]
    elif "retirement_date" in book:
        starts = book.pop("retirement_date")
        ahead, past = (pd.Series(years(*x)) for x in ((today, starts), (starts, today)))
        book["retirement_age"] = book["age_1"] + ahead.where(ahead > 0, -past)
    return book, options


def as_of_today(valuation):
    """Today's ages and payments, and for a pension what is left of its deferment and guarantee."""
    book, options = with_ages(valuation)
    for life in (1, 2):
        if f"age_{life}" in book:
            book[f"current_age_{life}"] = book.pop(f"age_{life}") + book.get("duration", 0)
    if "retirement_age" in book:
        ahead = book.pop("retirement_age") - book["current_age_1"]
        book["defer"] = ahead.clip(lower=0)
        if "certain" in book:
            book["certain"] = (book["certain"] + ahead.clip(upper=0)).clip(lower=0)
    elif "duration" in book and "growth" in book:
        increases = (book["duration"] - book.get("defer", 0)).clip(lower=0) // 1
        book["current_amount"] = book.pop("amount") * (1 + book["growth"]) ** increases
    return book, options


def translated(headers, words):
    def write(valuation):
        book, options = with_dates(valuation)
        for name, meanings in words.items():
            if name in book:
                book[name] = [meanings.get(cell, cell) for cell in book[name]]
        return book.rename(columns=headers), options

    return write


def in_own_words(valuation):
    words = {"sex_1": {MAN: "1", WOMAN: "2"}, "married": {"no": "X"}}
    headers = {"amount": "Bedrag", "sex_1": "Geslacht", "birth_date_1": "Geboren"}
    book, options = translated(headers, words)(valuation)
    codes = {name: {x: meaning for meaning, x in words[name].items()} for name in words}
    codes = {name: x for name, x in codes.items() if headers.get(name, name) in book}
    columns = {header: name for name, header in headers.items()} | {"Score": None}
    return book.assign(Score=7), options | {"columns": columns, "codes": codes}


def with_defaults(valuation):
    """Whatever the first row's contract shares with the others is a default."""
    book, options = with_dates(valuation)
    terms = valuation.rows[0].terms
    shared = {name: x for name, x in terms.items() if (book[name].dropna() == x).all()}
    if valuation.rows[0].is_survivors_own:
        # These must not reach a survivor, and must leave any member's own guarantee as it is.
        has_members = not all(row.is_survivors_own for row in valuation.rows)
        shared = {"retirement_age": 99} | ({} if has_members else {"certain": 10}) | shared
    options["defaults"] = options.get("defaults", {}) | shared
    return book.drop(columns=list(shared), errors="ignore"), options


def with_named_tables(valuation):
    book, options = with_dates(valuation)
    book["table_1"] = [for_sex(row.people[0].sex, "staff", "ladies") for row in valuation.rows]
    tables = {name: valuation.mortality.make(sex, None) for name, sex in NAMED_TABLES.items()}
    return book, options | {"tables": tables}


def rounded(valuation):
    book, options = with_dates(valuation)
    return book, options | {"ages": valuation.age_basis}


NAMED_TABLES = {"staff": MAN, "ladies": WOMAN}
WORDINGS = {
    "dates": with_dates,
    "ages": with_ages,
    "as of today": as_of_today,
    "English": translated(
        ENGLISH,
        {
            "sex_1": {MAN: "M", WOMAN: "F"},
            "married": {"no": "Single"},
            "frequency": {12: "Monthly"},
        },
    ),
    "Indonesian": translated(
        INDONESIAN,
        {
            "sex_1": {MAN: "Laki-laki", WOMAN: "Perempuan"},
            "married": {"no": "Belum kawin"},
            "frequency": {1: "Tahunan", 12: "Bulanan"},
            "product": {"pension": "Pensiun", "endowment": "Dwiguna"},
        },
    ),
    "own headers and codes": in_own_words,
    "defaults": with_defaults,
    "named tables": with_named_tables,
    "ages last birthday": rounded,
    "ages nearest birthday": rounded,
}


def book_of(valuation, wording):
    """The book, and the options of the call that values it."""
    book, options = valuation.amend_book(*WORDINGS[wording](valuation))
    return book, options | {"workers": 2, "valuation_interest": valuation.interest.make()[1]}
