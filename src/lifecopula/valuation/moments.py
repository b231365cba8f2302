"""Second and higher moments of present values."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..contracts.benefits import PureEndowment
from ..engine.batch import Batch, flatten
from ..engine.blocks import value_of
from ..engine.claims import Claims, plain
from ..engine.contingent import ContingentClaims
from ..engine.leg import Leg
from ..engine.refund import Refund
from ..engine.weighted import Weighted
from ..lives.model import Lives
from ..lives.outlook import Outlook
from ..support.checks import Array, Numbers
from ..support.errors import InputError
from .breakdown import Part


def higher_moment(parts: Sequence[Part], premium: Any, lives: Lives, moment: int) -> Numbers:
    """E[Zᵐ] for the sum Z of the parts, each with its sign in the insurer's loss."""
    batch = Batch.of([part.leg for part in parts], lives, premium)
    leg = batch.legs[0]
    if len(parts) == 1 and isinstance(parts[0].source, PureEndowment):
        with np.errstate(all="ignore"):
            rest = (leg.amount * np.exp(leg.log_discount(leg.start))) ** (moment - 1)
        return batch.shaped(np.ravel(batch.values()[0]) * rest)
    if len(parts) == 1 and _is_one_claim(leg):
        batch.legs = [leg.but(power=moment)]
        return batch.values(moment=moment)[0]
    if moment > 2:
        raise InputError(
            f"moment {moment} is computed only for one Insurance or PureEndowment: use lc.simulate"
        )
    scales, units = zip(*(leg.factored() for leg in batch.legs), strict=True)
    level = flatten(premium, batch.shape)
    weights = [scale * part.sign(level) for scale, part in zip(scales, parts, strict=True)]
    if not batch.outlook.size:
        return np.empty(batch.shape)
    products = batch.run(_all_products, units, moment=2)
    pairs = itertools.combinations_with_replacement(range(len(units)), 2)
    terms = [
        (1 if a == b else 2) * weights[a] * weights[b] * product
        for (a, b), product in zip(pairs, products, strict=True)
    ]
    return batch.shaped(np.sum(terms, axis=0))


def _is_one_claim(leg: Leg) -> bool:
    return isinstance(leg, Claims) and not isinstance(leg, Refund)


def _all_products(legs: Sequence[Leg], outlook: Outlook) -> Array:
    pairs = itertools.combinations_with_replacement(legs, 2)
    return np.array([_expected_product(a, b, outlook) for a, b in pairs])


def _expected_product(a: Leg, b: Leg, outlook: Outlook) -> Array:
    if a is b and _is_one_claim(a):
        return value_of(a.but(power=2), outlook)
    if isinstance(a, ContingentClaims) and isinstance(b, ContingentClaims):
        if None not in (a.first, b.first) and a.first != b.first:
            return np.zeros(outlook.size)
        if a.status != b.status or not (a.pays_at_that_exit and b.pays_at_that_exit):
            if a.first == b.first and None in (a.cause, b.cause):
                outer, inner = (a, b) if b.cause is None else (b, a)
                return value_of(outer, Weighted(outlook, plain(inner)))
            raise InputError(
                "the second moment of insurances with cause= or first= that pay at different "
                "exits is not computed: use lc.simulate"
            )
        both = a.times(b)
        return np.zeros(outlook.size) if both is None else value_of(both, outlook)
    # A leg that needs densities must be the outer one.
    if isinstance(b, ContingentClaims):
        return value_of(b, Weighted(outlook, a))
    return value_of(a, Weighted(outlook, b))
