"""The terms of a contract as options, made from the columns of a book that have the same names."""

from __future__ import annotations

import click

from ..portfolio.schema.columns import EXPENSES, Column, contract_columns
from ..portfolio.schema.products import PRODUCTS
from ..portfolio.schema.terms import Terms, product_of
from . import parsing
from .options import Callback, OptionValues
from .wording import flag

# A column of yes or no is a pair of flags, and this is the flag for no.
_OPPOSITES = {"due": "arrears"}
# How a value reads in the basis, where "name value" would not do.
_PHRASES: dict[tuple[str, object], str] = {("due", False): "paid in arrears"}


def _columns() -> list[Column]:
    return [column for column in contract_columns() if column.name not in EXPENSES]


def with_default(column: Column) -> str:
    """A column's line in the help."""
    return f"{column.help}  [default: {column.if_blank}]" if column.if_blank else column.help


def term_options(command: Callback) -> Callback:
    for column in reversed(_columns()):
        name, text = flag(column.name), with_default(column)
        if isinstance(column.default, bool):
            opposite = _OPPOSITES.get(column.name, f"no-{name[2:]}")
            option = click.option(f"{name}/--{opposite}", default=None, help=text)
        elif column.kind in ("number", "money"):
            option = click.option(name, type=float, help=text)
        else:
            option = click.option(name, metavar=column.kind.upper(), help=text)
        command = option(command)
    return command


def terms_given(options: OptionValues) -> Terms:
    terms = {}
    for column in _columns():
        value = options[column.name]
        if isinstance(value, str):
            value = column.read(value) if column.read else parsing.rate(value, flag(column.name))
        terms[column.name] = value
    return terms


def terms_in_words(options: OptionValues) -> str:
    """The product, and each term that it uses unless that is simply absent."""
    terms = terms_given(options)
    name = product_of(terms)
    words = [name]
    for column in _columns():
        default = PRODUCTS[name].defaults.get(column.name, column.default)
        value = default if terms[column.name] is None else terms[column.name]
        is_used = column.role == "policy" or column.name in PRODUCTS[name].arguments
        label = column.name.replace("_", " ")
        if column.name == "product" or not is_used or value is None:
            continue
        if (column.name, value) in _PHRASES:
            words.append(_PHRASES[column.name, value])
        elif isinstance(terms[column.name], float) and value:
            words.append(f"{label} {value:,.12g}")
        elif value is not True and value != 0:
            words.append(f"{label} {options[column.name] or column.if_blank}")
    return ", ".join(words)
