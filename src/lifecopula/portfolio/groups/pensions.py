"""From a group of a census's rows to pensions and lives. There may or may not be a spouse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...contracts.benefits import Annuity
from ...contracts.pension import after_members_death
from ...contracts.policy import Policy
from ...lives.model import JointModel, Lives
from ...lives.queries import is_of_cohort
from ...lives.status import JOINT
from ...support.checks import Array, Numbers
from ...support.errors import InputError, require, warn
from ...support.immutable import replaced
from ...support.words import MALE
from ..reading.book import Book, GroupKey
from ..reading.sexes import OTHER_SEX
from ..schema.columns import contract_columns
from ..schema.terms import Terms, policy_from
from .policies import lives_of_rows, terms_of_rows
from .row_models import RowLife, RowModels, with_both_sexes

# A guarantee is paid whoever is alive, so any age will do for the life that the engine needs.
_ANY_AGE = 65.0


class Household(NamedTuple):
    """One possibility for who is alive today, and what would then be paid."""

    probability: Numbers
    policy: Policy
    lives: Lives


class PensionGroup(NamedTuple):
    product: str
    households: Sequence[Household]  # none if nothing more can be paid
    is_survivors_own: bool  # whether the pension that the row holds is itself a spouse's
    sex: str  # of whoever is paid first


def pension_group(
    book: Book, rows: Array, group_key: GroupKey, row_models: RowModels, model: JointModel
) -> PensionGroup:
    terms, married = _terms(book, rows, group_key), book.column("married", rows)
    member, spouse = _couple(group_key, row_models, model)
    age = book.column("age_1", rows, shared=False)

    def household(
        probability: Numbers, policy: Policy, *aged: tuple[RowLife, Numbers]
    ) -> Household:
        return Household(probability, policy, lives_of_rows(book, rows, row_models, model, aged))

    def survivor(life: RowLife) -> RowLife:
        older_by = _late_spouse_older_by(group_key, life, row_models.sex_of(model, life))
        return life._replace(is_widowed=True, late_spouse_older_by=older_by)

    households, has_cohort, single = [], is_of_cohort(model), 1 - married
    if group_key["may_be_married"]:
        policy = policy_from(terms, 2)
        spouses_age = _spouses_age(book, rows, group_key, row_models.sex_of(model, member))
        couple = (member, age), (spouse, spouses_age)
        if group_key["member_dead"]:
            if left := _left_after_death(policy, has_spouse=True):
                households.append(household(married, left, (survivor(spouse), spouses_age)))
        elif has_cohort and not group_key["is_known_couple"]:
            # A cohort's table is of the married and the unmarried together, so it serves a member
            # who may be either. The couple then adds only what the spouse brings.
            single = 1.0
            households += [household(sign * married, x, *couple) for sign, x in _for_spouse(policy)]
        else:
            households.append(household(married, policy, *couple))
    if np.any(single):
        policy = policy_from(terms, 1)
        if not group_key["member_dead"]:
            is_widowed = group_key["widowed"] or group_key["spouse_dead"]
            is_widowed = is_widowed or (has_cohort and group_key["is_known_single"])
            alone = survivor(member) if is_widowed else member
            households.append(household(single, policy, (alone, age)))
        elif left := _left_after_death(policy, has_spouse=False):
            households.append(household(single, left, (member, np.full(len(rows), _ANY_AGE))))
    paid = spouse if group_key["member_dead"] and group_key["may_be_married"] else member
    sex = row_models.sex_of(model, paid)
    return PensionGroup(terms["product"], households, group_key["widowed"], sex)


def _late_spouse_older_by(group_key: GroupKey, survivor: RowLife, sex: str) -> float:
    if (difference := group_key.get("first_older_by")) is not None:
        return float(difference if survivor.position else -difference)
    gap = float(group_key.get("man_older_by") or 0.0)
    return -gap if sex == MALE else gap


def _for_spouse(policy: Policy) -> list[tuple[int, Policy]]:
    """Policies, each with its sign, that add up to what the spouse's pension adds to the cost."""
    member, spouse = policy.benefits
    if policy.expenses is None:
        return [(1, replaced(policy, benefits=[spouse]))]
    # Expenses run while either pension may be paid, so the spouse's share is a difference.
    return [(1, policy), (-1, replaced(policy, benefits=[member]))]


def _terms(book: Book, rows: Array, group_key: GroupKey) -> Terms:
    """The terms of the pensions, without those that belong to a policy with premiums."""
    terms = dict(terms_of_rows(book, rows, group_key))
    for column in contract_columns():
        if column.is_from_issue and np.any(terms.pop(column.name, None)):
            warn(f"a pension does not use {column.name}: leave it blank on those rows")
    if "next_increase" in book.numbers:
        terms["next_increase"] = book.column("next_increase", rows)
    if group_key["has_contract_premium"]:
        require(
            np.equal(book.column("contract_premium", rows), 0),
            lambda _: "nobody pays a premium for a pension, so it takes no contract_premium",
        )
    return terms


def _couple(group_key: GroupKey, row_models: RowModels, model: JointModel) -> list[RowLife]:
    """The member and any spouse. Either one's sex gives the other's, even if only one is alive."""
    couple = [
        RowLife(k - 1, group_key.get(f"sex_{k}"), group_key.get(f"table_{k}")) for k in (1, 2)
    ]
    if len(set(row_models.sexes_of(model))) != 2:
        return couple
    member, spouse = with_both_sexes(couple)
    if not (group_key["has_2"] or spouse.sex):
        # Only the member's table may tell us the sexes, and an assumed spouse is of the other.
        spouse = spouse._replace(sex=OTHER_SEX[row_models.sex_of(model, member)])
    return [member, spouse]


def _spouses_age(book: Book, rows: Array, group_key: GroupKey, members_sex: str) -> Numbers:
    if group_key["has_2"]:
        return book.column("age_2", rows, shared=False)
    if group_key["sex_2"] == members_sex:
        raise InputError("age_gap is for a spouse of the other sex: give this spouse's own age")
    years_younger = book.column("age_gap", rows) * (1 if members_sex == MALE else -1)
    return book.column("age_1", rows, shared=False) - years_younger


def _left_after_death(policy: Policy, has_spouse: bool) -> Policy | None:
    benefits = after_members_death(policy.benefits, has_spouse)
    return Policy(benefits, Annuity(JOINT, term=1.0), policy.expenses) if benefits else None
