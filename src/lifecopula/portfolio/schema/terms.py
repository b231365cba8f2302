"""From the terms of a contract, as a book or the command line gives them, to a `Policy`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...contracts.policy import Expenses, Policy
from ...support.errors import InputError, require, warn
from ...support.words import listed
from .columns import EXPENSES, Column, contract_columns
from .products import PRODUCTS, products_using

# Values by the names of columns, each of its own column's type. Numbers may be arrays.
Terms = Mapping[str, Any]


def product_of(terms: Terms) -> str:
    """The product that is named, or else the one that the other terms imply."""
    if terms.get("product") is not None:
        return str(terms["product"])
    if terms.get("loan_rate") is not None:
        return "mortgage-protection"
    return "whole-life" if terms.get("term") is None else "term"


def policy_from(terms: Terms, lives: int) -> Policy:
    """The policy on so many `lives`. A term that is left out, or is None, takes its default."""
    name = product_of(terms)
    product, columns = PRODUCTS[name], contract_columns()
    defaults = {column.name: column.default for column in columns} | dict(product.defaults)
    values: dict[str, Any] = defaults | {
        key: value for key, value in terms.items() if value is not None
    }
    for column in columns:
        if column.role == "term" and column.name not in product.arguments:
            _check_unused(column, values[column.name], defaults[column.name], name)
    values["lives"] = lives
    for argument, is_required in product.arguments.items():
        if is_required and values[argument] is None:
            raise InputError(f"the product {name} needs a {argument}")
    made = product.build(**{x: values[x] for x in product.arguments if values[x] is not None})
    has_expenses = any(terms.get(expense) is not None for expense in EXPENSES)
    expenses = Expenses(*(values[expense] for expense in EXPENSES)) if has_expenses else None
    return Policy(
        made.benefits,
        made.premiums,
        expenses,
        *(values[x] for x in ("lapse", "lapse_until", "surrender")),
    )


def _check_unused(column: Column, value: object, default: object, product: str) -> None:
    """Refuse, or warn of, a value that this product would otherwise ignore."""
    if value is None or column.if_unused == "ignore":
        return
    is_harmless = np.any(
        np.broadcast_arrays(*(value == one for one in (default, *column.harmless))), axis=0
    )
    if column.if_unused == "refuse":
        require(is_harmless, lambda _: column.refusal.format(product=product, name=column.name))
    elif not is_harmless.all():
        users = listed(products_using(column.name))
        warn(f"the product {product} does not use {column.name}, which is for {users}")
