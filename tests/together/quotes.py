"""A row's values from the calls on one policy, put together as the manual says a book does it.

Nothing here reads a book. Each result is the present value, the premium and the reserve.
"""

import math

import numpy as np
from together.bases import MAN, WOMAN, for_sex
from together.facts import AGE_GAP, MARRIED, Person, years_between, years_later

import lifecopula as lc
from lifecopula.contracts.pension import MemberPension
from lifecopula.lives.model import PolicyLife
from lifecopula.lives.queries import model_for_lives


def numbers_of(valuation, row):
    """A row's terms, with its ages and times in years. Any of the numbers may become an array."""
    date, origin = valuation.date, valuation.date if row.is_pension else row.start
    numbers = row.terms | {"year": origin.year}
    for life, person in enumerate(couple_of(row), 1):
        exact = years_between(person.born, origin)
        rounded = {"exact": exact, "last": math.floor(exact), "nearest": math.floor(exact + 0.5)}
        numbers[f"age_{life}"] = float(rounded[valuation.age_basis])
        if person.died and not row.is_pension:
            numbers[f"died_at_{life}"] = years_between(origin, person.died)
    if not row.is_pension:
        return numbers | {"t": years_between(origin, date)}
    if row.start > date:
        return numbers | {"defer": years_between(date, row.start)}
    return numbers | {"certain": max(numbers.get("certain", 0) - years_between(row.start, date), 0)}


def couple_of(row):
    """The row's lives, with the spouse that a scheme would assume beside one life alone."""
    first = row.people[0]
    born = years_later(first.born, for_sex(first.sex, AGE_GAP, -AGE_GAP))
    return (*row.people, Person(for_sex(first.sex, WOMAN, MAN), born))[:2]


def generation_of(person, age_basis):
    """An age nearest birthday is reached half a year before that birthday."""
    return person.born.year - (age_basis == "nearest" and person.born.month <= 6)


def quote(valuation, row, numbers=None):
    """Without `numbers`, each life is on its generation's table. With them it takes their year."""
    people, births = couple_of(row), (None, None)
    if numbers is None:
        numbers = numbers_of(valuation, row)
        births = [generation_of(person, valuation.age_basis) for person in people]
        for late in (k for k in (0, 1) if row.is_pension and people[k].died):
            # On a pension's row, a late spouse is a whole number of years from the survivor.
            older_by = round(numbers[f"age_{late + 1}"] - numbers[f"age_{2 - late}"])
            births[late] = births[1 - late] - older_by
    model = valuation.model(tuple(person.sex for person in people), births)
    year = numbers["year"] if valuation.mortality.by_year and births[0] is None else None
    values = (of_pension if row.is_pension else of_policy)(valuation, row, model, numbers, year)
    return np.array(np.broadcast_arrays(*values)) * numbers.get("count", 1)


def alone(model, life, numbers, year, is_widowed=False, gap=0):
    """One life with no spouse, as the first of two whose second does not matter."""
    mortality, effect = model.mortality[life], is_widowed and model.bereavement
    shock = 0 if model.keep_tables or model.shock_on == "couple" else model.shock
    if effect and (model.keep_tables == "cohort" or effect.ages is not None):
        # No public call gives such a survivor, whom tests/lives sets against reference values.
        survivor = PolicyLife(life, mortality, None, True, gap)
        (mortality,) = model_for_lives(model, [survivor]).mortality
    elif effect and not model.keep_tables:
        mortality = (effect.mortality or model.mortality)[life]
        # A shift of 0 keeps the multiple exact between birthdays too.
        mortality = mortality.shifted(0).scaled(effect.factors[life, -1])
    age = numbers[f"age_{life + 1}"]
    return lc.JointModel([mortality] * 2, shock=shock).at(age, age, year=year)


def of_policy(valuation, row, model, numbers, year):
    interest, later = valuation.interest.make()
    interest = numbers.get("rate", interest)
    lives, died_at = None, [numbers.get(f"died_at_{life}") for life in (1, 2)]
    if len(row.people) == 2:
        lives, policy = model.at(numbers["age_1"], numbers["age_2"], year=year), policy_of(numbers)
    else:
        lives, policy = alone(model, 0, numbers, year), policy_of(numbers, is_single=True)
    premium = lc.premium(policy, lives, interest)
    # A book's present value is that of the benefits with any lapses, which is a single premium.
    single = lc.Policy(policy.benefits, lc.Annuity(lc.JOINT, term=1), **lapses_of(numbers))
    value = lc.premium(single, lives, interest)
    reserve = lc.reserve(
        policy,
        lives,
        interest,
        numbers["t"],
        alive=in_force(numbers) if row.is_unheard_of else [time is None for time in died_at],
        premium=numbers.get("contract_premium"),
        died_at=died_at,
        valuation_interest=later,
        method=numbers.get("method", "level"),
        zillmer=numbers.get("zillmer", 0),
    )
    return value, premium, reserve


def in_force(numbers):
    """The status that must hold for the policy to pay anything more."""
    return {"joint": lc.JOINT, "reversionary": lc.alive(1)}.get(numbers.get("status"), lc.LAST)


def some(numbers, *names):
    return {name: numbers[name] for name in names if name in numbers}


def lapses_of(numbers):
    return some(numbers, "lapse", "lapse_until", "surrender")


def policy_of(numbers, is_single=False):
    product, amount, term = numbers["product"], numbers["amount"], numbers.get("term")
    status, payers = (lc.alive(0),) * 2 if is_single else (numbers.get("status"), lc.JOINT)
    costs = some(numbers, "initial", "per_policy", "per_premium", "per_claim")
    shared = {"expenses": lc.Expenses(**costs) if costs else None, **lapses_of(numbers)}
    cover = some(numbers, "premium_term", "frequency", "cause") | shared
    paying = some(numbers, "term", "defer", "frequency", "due", "certain", "growth")
    if product == "whole-life":
        return lc.whole_life(status, amount, **cover)
    if product in ("term", "endowment"):
        return (lc.term_life if product == "term" else lc.endowment)(status, term, amount, **cover)
    if product == "mortgage-protection":
        return lc.mortgage_protection(status, term, amount, numbers["loan_rate"], **cover)
    premiums = lc.Annuity(payers, term=term, frequency=numbers["frequency"])
    if product == "pure-endowment":
        benefits = lc.PureEndowment(status, term, amount)
    elif product == "savings":
        rising = lc.Schedule([1, 1.5, 2.5], scale=amount)
        benefits = [lc.Insurance(payers, rising, term), lc.SurvivorPension(term, amount / 10)]
        benefits.append(lc.PremiumRefund(payers, 1.5, interest=0.02))
    elif product == "contingent":
        second_death = lc.Insurance(lc.alive(1), amount, term, frequency=2, cause="any", first=0)
        benefits = [second_death, lc.Insurance(lc.LAST, amount, term, defer=2, increase=20)]
    elif product == "joint-and-survivor" and not is_single:
        share, reduces_on = numbers["survivor_share"], numbers["reduces_on"]
        paying |= {"premium_term": numbers["premium_term"], "expenses": shared["expenses"]}
        made = lc.joint_and_survivor(share, amount, reduces_on=reduces_on, **paying)
        benefits, premiums = made.benefits, made.premiums
    else:
        benefits = lc.Annuity(status, amount, **paying)
        payers = payers if numbers.get("status") != "last" else status
        premiums = lc.Annuity(payers, term=numbers.get("premium_term", 1))
    return lc.Policy(benefits, premiums, **shared)


def of_pension(valuation, row, model, numbers, year):
    first, *spouse = row.people
    interest = numbers.get("rate", valuation.interest.make()[1] or valuation.interest.make()[0])
    names = (
        "amount",
        "defer",
        "frequency",
        "due",
        "growth",
        "revaluation",
        "certain",
        "next_increase",
    )
    terms, share = some(numbers, *names), numbers["survivor_share"]

    def value(benefits, lives):
        return lc.present_value(benefits, lives, interest)

    # Arrays of ages are given the gap of the row itself.
    ages = numbers_of(valuation, row)
    gap, is_of_cohort = round(ages["age_2"] - ages["age_1"]), model.keep_tables == "cohort"

    def of_member(is_widowed=False):
        member = alone(model, 0, numbers, year, is_widowed, gap)
        return value(lc.pension(survivor_share=0, **terms), member)

    def of_couple(share=share):
        couple = model.at(numbers["age_1"], numbers["age_2"], year=year)
        return value(lc.pension(survivor_share=share, **terms), couple)

    if first.died:
        widow = alone(model, 1, numbers, year, is_widowed=True, gap=-gap)
        liability = value(left_by_member(share * bool(spouse), **terms), widow)
    elif row.is_spouse_unknown and is_of_cohort:
        liability = of_member() + MARRIED * (of_couple() - of_couple(share=0))
    elif row.is_spouse_unknown:
        liability = MARRIED * of_couple() + (1 - MARRIED) * of_member()
    elif spouse and not spouse[0].died:
        liability = of_couple()
    else:
        liability = of_member(is_widowed=bool(spouse) or row.is_survivors_own or is_of_cohort)
    return liability, 0.0, liability


def left_by_member(share, amount, frequency, defer=None, revaluation=0, certain=0, **paying):
    """What is paid after a member's death, on a model whose first life is the spouse's."""
    spouse, paying = lc.alive(0), paying | {"frequency": frequency}
    if defer is None:
        # The guarantee pays the whole pension, and the spouse's share counts towards it.
        whoever = lc.at_least(0)
        first = paying.pop("next_increase", 1)
        if first == 1:
            return [
                lc.Annuity(whoever, amount * (1 - share), term=certain, **paying),
                lc.Annuity(spouse, amount * share, certain=certain, **paying),
            ]
        return [
            MemberPension(
                *terms,
                0,
                frequency,
                paying.get("due", True),
                guaranteed,
                paying.get("growth", 0),
                first,
            )
            for *terms, guaranteed in [
                (whoever, amount * (1 - share), certain, 0),
                (spouse, amount * share, None, certain),
            ]
        ]
    first_date = 0 if frequency == "continuous" else defer % (1 / frequency)
    early = paying | {"growth": revaluation}
    return [
        lc.Annuity(spouse, amount * share, defer - first_date, first_date, **early),
        lc.Annuity(spouse, amount * share * (1 + revaluation) ** defer, defer=defer, **paying),
    ]
