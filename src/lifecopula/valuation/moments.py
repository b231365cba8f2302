"""Second and higher moments of present values.

For a sum of legs, E[Z²] = ΣΣ E[Zᵢ·Zⱼ], and `engine/weighted.py` gives each term. A single claim or
endowment has every moment, because its power is again one payment.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ..contracts.discounting import BondPrices
from ..engine.batch import Batch, run
from ..engine.blocks import value_of
from ..engine.claims import Claims
from ..engine.contingent import Contingent, ContingentClaims
from ..engine.leg import Leg
from ..engine.payments import Payments
from ..engine.refund import Refund
from ..engine.weighted import ValueWeighted
from ..lives.model import Lives
from ..lives.probabilities import StatusProbabilities
from ..numerics.arrays import flatten
from ..support.checks import Array, Numbers
from ..support.errors import InputError
from .benefit_legs import SomeLeg
from .lapses import lapse_years
from .legs import ContractLeg


def higher_moment(
    parts: Sequence[ContractLeg], premium: Numbers, lives: Lives, moment: int
) -> Numbers:
    """E[Zᵐ] for the sum Z of the parts, each with its sign in the insurer's loss."""
    batch = Batch.of([part.leg for part in parts], lives, premium)
    leg = batch.legs[0]
    if len(parts) == 1 and isinstance(leg, Payments) and leg.is_endowment:
        batch.legs = [leg := _for_power(leg, moment)]
        with np.errstate(all="ignore"):
            paid = (
                leg.amount
                * leg.replace(log_persistency=None).yearly_factor(leg.start)
                * np.exp(leg.log_discount(leg.start))
            )
        return batch.shaped(np.ravel(batch.values()[0]) * paid ** (moment - 1))
    if len(parts) == 1 and _is_one_claim(leg):
        batch.legs = [_for_power(leg, moment).replace(moment=moment)]
        return batch.values(moment=moment)[0]
    if moment > 2:
        raise InputError(
            f"moment {moment} is computed only for one Insurance or PureEndowment: use lc.simulate"
        )
    scales, units = zip(*(leg.per_unit_amount() for leg in batch.legs), strict=True)
    level = flatten(premium, batch.shape)
    weights = [scale * part.sign(level) for scale, part in zip(scales, parts, strict=True)]
    if not batch.probabilities.size:
        return np.empty(batch.shape)
    products = run(
        lambda some: _all_products(some[0].legs, some[0].probabilities),
        [Batch(units, batch.probabilities, batch.shape)],
        moment=2,
    )
    pairs = itertools.combinations_with_replacement(range(len(units)), 2)
    terms = [
        (1 if a == b else 2) * weights[a] * weights[b] * product
        for (a, b), product in zip(pairs, products, strict=True)
    ]
    return batch.shaped(np.sum(terms, axis=0))


def _is_one_claim(leg: Leg) -> bool:
    return isinstance(leg, Claims) and not isinstance(leg, Refund)


def _all_products(legs: Sequence[Leg], probabilities: StatusProbabilities) -> Array:
    """E[Zᵢ·Zⱼ] for each pair of legs, with i ≤ j."""
    pairs = list(itertools.combinations_with_replacement(legs, 2))
    if legs[0].log_persistency is None:
        return np.array([_expected_product(a, b, probabilities) for a, b in pairs])
    # One lapse ends both legs, so each policy becomes a row for each year in which it may come.
    years, lapse_probabilities = lapse_years(legs)
    rows, ends = (
        np.tile(np.arange(probabilities.size), len(years)),
        np.repeat(years, probabilities.size),
    )
    products = _all_products(
        [leg.take(rows).lapsing_at(ends) for leg in legs], probabilities.take(rows)
    )
    return np.asarray(
        (products.reshape(len(pairs), len(years), -1) * lapse_probabilities).sum(axis=1)
    )


def _expected_product(a: Leg, b: Leg, probabilities: StatusProbabilities) -> Array:
    if isinstance(a.spot_curve, BondPrices):
        return _product_at_random_rates(a, b, probabilities)
    if a is b and _is_one_claim(a):
        return value_of(a.replace(moment=2), probabilities)
    if isinstance(a, Contingent) and isinstance(b, Contingent):
        if None not in (a.first, b.first) and a.first != b.first:
            return np.zeros(probabilities.size)
        if (
            isinstance(a, ContingentClaims)
            and isinstance(b, ContingentClaims)
            and _share_an_exit(a, b)
        ):
            both = a.times(b)
            return np.zeros(probabilities.size) if both is None else value_of(both, probabilities)
        if a.first == b.first and None in (a.cause, b.cause):
            outer, inner = (a, b) if b.cause is None else (b, a)
            return value_of(outer, ValueWeighted(probabilities, inner.unconditional()))
        raise InputError(
            "the second moment of insurances with cause= or first= that pay at different "
            "exits is not computed: use lc.simulate"
        )
    # A contingent leg needs densities, which a weighted source can give but cannot be weighted by.
    if isinstance(b, Contingent):
        return value_of(b, ValueWeighted(probabilities, a))
    return value_of(a, ValueWeighted(probabilities, b))


def _for_power(leg: SomeLeg, power: int) -> SomeLeg:
    """The leg for a moment of its one payment, which at a random rate is E[vᵐ], not E[v]ᵐ."""
    curve = leg.spot_curve
    return leg.replace(spot_curve=curve.for_power(power)) if isinstance(curve, BondPrices) else leg


def _product_at_random_rates(a: Leg, b: Leg, probabilities: StatusProbabilities) -> Array:
    """Payments at s and t are discounted by E[v(s)·v(t)], so one of the dates must be known."""
    if isinstance(a, Claims) and isinstance(b, Claims) and _are_paid_together(a, b):
        first = _for_power(a, 2)
        return _expected_product(first, first if a is b else _for_power(b, 2), probabilities)
    outer, inner = (a, b) if isinstance(a, Payments) else (b, a)
    if isinstance(outer, Payments) and not any(isinstance(x, Contingent) for x in (a, b)):
        return value_of(outer.undiscounted(), ValueWeighted(probabilities, inner, is_paired=True))
    raise InputError(
        "under random interest, the variance is not computed for insurances that pay at different "
        "times, or for one with cause= or first= beside other payments: use lc.simulate"
    )


def _are_paid_together(a: Claims, b: Claims) -> bool:
    is_in_step = a.per_year is None or not np.any((a.start - b.start) * a.per_year % 1)
    return a.status == b.status and a.per_year == b.per_year and is_in_step


def _share_an_exit(a: ContingentClaims, b: ContingentClaims) -> bool:
    return a.status == b.status and a.pays_at_that_exit and b.pays_at_that_exit
