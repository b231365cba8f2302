"""Changes to a valuation: some must leave its values alone, and others must not.

Each gives two valuations to compare, or None where it does not apply. `cases.py` keeps most of
them away from choices to which they cannot.
"""

import dataclasses
import datetime

import pandas as pd
from together.bases import (
    BASE_YEAR,
    DEPENDENCE,
    KEPT,
    STEPPED,
    Interest,
    Mortality,
    tmi,
    with_withdrawal,
)
from together.facts import years_later

import lifecopula as lc


def on_mortality(valuation, change, by_year=None):
    old = valuation.mortality
    by_year = old.by_year if by_year is None else by_year
    return valuation.but(mortality=Mortality(lambda *x: change(old.make(*x)), by_year=by_year))


def with_arguments(valuation, **arguments):
    old = valuation.dependence
    return valuation.but(dependence=old._replace(make=lambda *x: old.make(*x) | arguments))


def in_book(valuation, **cells):
    return valuation.but(amend_book=lambda book, options: (book.assign(**cells), options))


def with_defaults(valuation, **defaults):
    def amend(book, options):
        return book, options | {"defaults": options.get("defaults", {}) | defaults}

    return valuation.but(amend_book=amend)


def with_row(valuation, **changes):
    return valuation.but(rows=(dataclasses.replace(valuation.rows[0], **changes),))


def improved_by(valuation, rate):
    def change(table):
        return table.improved(lc.ImprovementScale([rate]), BASE_YEAR)

    return on_mortality(valuation, change, by_year=True)


def has_bereavement(valuation):
    return valuation.model().bereavement is not None


def no_loading(valuation):
    return valuation, on_mortality(valuation, lambda table: table.shifted(0).scaled(1))


def no_improvement(valuation):
    return valuation, improved_by(valuation, 0.0)


def no_withdrawal(valuation):
    return valuation, on_mortality(valuation, lambda table: with_withdrawal(table, 0.0))


def factors_of_one(valuation):
    if has_bereavement(valuation) or len(valuation.model().mortality[0].causes) > 1:
        return None
    changed = with_arguments(valuation, bereavement=lc.Bereavement([[1, 1], [1, 1]], [0.5]))
    accuracy = KEPT if valuation.model().keep_tables else STEPPED
    return valuation, changed.but(dependence=changed.dependence._replace(accuracy=accuracy))


def flat_curve(valuation):
    flat = lc.Interest.from_spot_rates([0.04, 0.04], [1, 20])
    return [
        valuation.but(interest=Interest(lambda x=x: x, ())) for x in ((0.04, None), (flat, 0.04))
    ]


def terms_of_zero(valuation):
    row = valuation.rows[0]
    idle = {"per_policy": 0.0} | ({} if row.is_pension else {"lapse": 0.0, "surrender": 0.0})
    if "method" in row.terms:
        return None
    return valuation, valuation.with_terms(**idle | row.terms)


def ended_guarantee(valuation):
    row = valuation.rows[0]
    retired = with_row(valuation, start=years_later(row.start, -10)).with_terms(certain=0)
    unsaid = {name: x for name, x in row.terms.items() if name != "certain"}
    return retired, with_defaults(with_row(retired, terms=unsaid), certain=10)


def overruled_defaults(valuation):
    """Defaults for what the row says itself, or for what cannot apply to it."""
    row = valuation.rows[0]
    defaults = {"amount": 7, "frequency": 4, "sex_1": "female", "duration": 3}
    if row.is_pension:
        defaults |= {"retirement_age": 99, "survivor_share": 0.1}
        defaults |= {"defer": 4, "certain": 10} if row.is_survivors_own else {}
        defaults |= {} if row.is_spouse_unknown else {"married": 0.3}
        has_late_spouse = len(row.people) == 1 and valuation.model().keep_tables == "cohort"
        defaults |= {} if row.is_spouse_unknown or has_late_spouse else {"age_gap": 9}
    return valuation, with_defaults(valuation, **defaults)


IDLE = {
    "a loading of 1": no_loading,
    "no improvement": no_improvement,
    "no withdrawal": no_withdrawal,
    "factors of 1": factors_of_one,
    "a flat curve": flat_curve,
    "terms of 0": terms_of_zero,
    "a guarantee that has ended": ended_guarantee,
    "defaults that are overruled": overruled_defaults,
}


def is_on_own_table(valuation):
    """A survivor on the survivors' table does not feel a change to that of the married."""
    row, bereavement = valuation.rows[0], valuation.model().bereavement
    has_survivor = row.is_survivors_own or any(person.died for person in row.people)
    return not (row.is_pension and has_survivor and bereavement and bereavement.mortality)


def heavier(valuation):
    changed = on_mortality(valuation, lambda table: table.scaled(1.3))
    return is_on_own_table(valuation) and (valuation, changed)


def improvement(valuation):
    return is_on_own_table(valuation) and (valuation, improved_by(valuation, 0.02))


def dependence(valuation):
    first, *spouse = valuation.rows[0].people
    is_couple = spouse and not (valuation.rows[0].is_pension and (first.died or spouse[0].died))
    model = valuation.model()
    # Bereavement on the tables of the married changes nothing until the first death.
    is_idle = valuation.rows[0].terms.get("status") == "joint" and not model.keep_tables
    is_dependent = (
        model.shock or model.copula != lc.Independence() or (model.bereavement and not is_idle)
    )
    return is_couple and is_dependent and (valuation.but(dependence=DEPENDENCE["none"]), valuation)


def interest(valuation):
    return [valuation.but(interest=Interest(lambda x=x: (x, None), ())) for x in (0.03, 0.04)]


def each_term(name, value):
    def change(valuation):
        is_given = valuation.rows[0].terms.get(name)
        return not is_given and (valuation, valuation.with_terms(**{name: value}))

    return change


def static_table_beside_improvement(valuation):
    """A row's own table that does not improve, where the model's does."""
    sex = valuation.rows[0].people[0].sex
    if valuation.rows[0].is_pension and valuation.rows[0].people[0].died:
        return None  # a dead member's table is of no further use

    def amend(book, options):
        return book.assign(table_1="staff"), options | {"tables": {"staff": tmi(sex)}}

    return valuation, valuation.but(amend_book=amend)


def withdrawal(valuation):
    """An exit that is not a death must not start a survivor's payment, or a claim, in silence."""
    return valuation, on_mortality(valuation, with_withdrawal)


def repeated_row(valuation):
    return valuation, valuation.but(amend_book=lambda book, x: (pd.concat([book, book]), x))


def unknown_column(valuation):
    """A column of ours under a header that we do not know, beside a default for it."""
    book = {"Burgerlijke staat": "Single", "birth_date_2": None}
    return valuation, in_book(valuation, **book)


# These change the value, or else are refused or warned of.
MATTERS = {
    "a loading": heavier,
    "improvement": improvement,
    "dependence": dependence,
    "interest": interest,
    "growth": each_term("growth", 0.02),
    "lapses": each_term("lapse", 0.05),
    "a column that is not known": unknown_column,
}
# These are seldom meant, so they are refused or warned of whatever they do to the value.
DOUBTFUL = {
    "a table that does not improve": static_table_beside_improvement,
    "withdrawal": withdrawal,
    "a repeated row": repeated_row,
}


def days_around(valuation):
    """The valuation on three days that follow each other. A new policy's issue moves with it."""
    row = valuation.rows[0]
    for days in (-1, 0, 1):
        date = valuation.date + datetime.timedelta(days)
        moved = valuation.but(date=date)
        yield with_row(moved, start=date) if row.start == valuation.date else moved


def mirrored(valuation):
    """The couple in the other order, if the contract treats both lives alike."""
    row = valuation.rows[0]
    is_even = row.terms.get("status") in ("joint", "last") and len(row.people) == 2
    return is_even and (valuation, with_row(valuation, people=row.people[::-1]))
