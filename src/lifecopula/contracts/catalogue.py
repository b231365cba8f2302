"""Products and frequencies by the names that they have in portfolios and on the command line."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..lives.status import JOINT, Status
from ..lives.truth import can_revive
from ..support import checks
from ..support.errors import InputError, require, unknown
from ..support.words import hyphenated
from .benefits import CONTINUOUS, MAX_FREQUENCY, Annuity, Frequency, PureEndowment
from .policy import Policy
from .products import endowment, joint_and_survivor, term_life, whole_life

PRODUCTS = ("whole-life", "term", "endowment", "pure-endowment", "annuity", "joint-and-survivor")
_PRODUCT_SPELLINGS = {
    "wholelife": "whole-life",
    "term-life": "term",
    "seumur-hidup": "whole-life",
    "berjangka": "term",
    "dwiguna": "endowment",
    "dwiguna-murni": "pure-endowment",
    "anuitas": "annuity",
}
_FREQUENCIES: dict[str, Frequency] = {
    **dict.fromkeys(("yearly", "annual", "tahunan"), 1),
    **dict.fromkeys(("half-yearly", "semesteran"), 2),
    **dict.fromkeys(("quarterly", "triwulanan"), 4),
    **dict.fromkeys(("monthly", "bulanan"), 12),
    **dict.fromkeys(("continuous", "kontinu"), CONTINUOUS),
}


def product_named(text: Any) -> str:
    word = hyphenated(text)
    return checks.choice(_PRODUCT_SPELLINGS.get(word, word), "product", PRODUCTS)


def default_product(has_term: bool) -> str:
    return "term" if has_term else "whole-life"


def frequency_named(text: Any) -> Frequency:
    if (word := hyphenated(text)) in _FREQUENCIES:
        return _FREQUENCIES[word]
    try:
        count = float(re.sub(r",0{1,2}$", "", str(text)))
    except ValueError:
        raise unknown("frequency", text, ["a whole number", *_FREQUENCIES]) from None
    return checks.whole(count, "frequency", 1, MAX_FREQUENCY)


def make_policy(
    product: str,
    status: Status,
    lives: int,
    *,
    amount: ArrayLike = 1,
    term: ArrayLike | None = None,
    premium_term: ArrayLike | None = None,
    frequency: Frequency = 1,
    defer: ArrayLike = 0,
    survivor_share: ArrayLike = 2 / 3,
) -> Policy:
    """One of `PRODUCTS`. Annuities are bought by one premium unless `premium_term` is given."""
    paying = 1 if premium_term is None else premium_term
    if product == "joint-and-survivor":
        return joint_and_survivor(
            survivor_share, amount, term=term, defer=defer, premium_term=paying, frequency=frequency
        )
    # A status that begins at a death is paid for before that death.
    payers = JOINT if can_revive(status._truth(lives)) else status
    if product == "annuity":
        return Policy(Annuity(status, amount, term, defer, frequency), Annuity(payers, term=paying))
    require(np.equal(defer, 0), lambda _: f"only annuities can be deferred, not {product}")
    if product == "whole-life":
        if term is not None:
            raise InputError(
                "a whole-life policy has no term: leave it out, or use the product term"
            )
        return whole_life(status, amount, premium_term=premium_term, frequency=frequency)
    if term is None:
        raise InputError(f"the product {product} needs a term")
    if product == "pure-endowment":
        premiums = term_life(payers, term, premium_term=premium_term, frequency=frequency).premiums
        return Policy(PureEndowment(status, term, amount), premiums)
    build = endowment if product == "endowment" else term_life
    return build(status, term, amount, premium_term=premium_term, frequency=frequency)
