import pickle

import numpy as np
import pytest

import lifecopula as lc


def test_equivalent_rates():
    # Compound interest tables at 5%.
    rate = lc.Interest(0.05)
    found = (rate.v, rate.d, rate.delta, rate.nominal(12), rate.nominal_discount(12))
    assert found == pytest.approx((0.952381, 0.047619, 0.048790, 0.048889, 0.048691), abs=5e-7)
    same = [
        lc.Interest.from_force(rate.delta),
        lc.Interest.from_nominal(rate.nominal(4), 4),
        lc.Interest.from_discount(rate.d),
        lc.Interest.from_discount(rate.nominal_discount(2), 2),
    ]
    assert [other.i for other in same] == pytest.approx([0.05] * 4)


def test_a_spot_curve():
    curve = lc.Interest.from_spot_rates([0.02, 0.04], [1, 3])
    expected = [1, 1.02**-0.5, (1.02**-1 * 1.04**-3) ** 0.5, 1.04**-3, 1.04**-10]
    assert curve.discount([0, 0.5, 2, 3, 10]) == pytest.approx(expected)
    with pytest.raises(lc.InputError, match="no single rate"):
        curve.nominal(2)


def test_a_percentage_warns():
    with pytest.warns(lc.ModelWarning, match="write 0.05 for 5%"):
        lc.Interest(5)


def test_policies_are_values():
    benefits = [
        lc.Insurance(lc.LAST, [1, 2], frequency=lc.CONTINUOUS),
        lc.SurvivorPension(5, {(1,): 2}),
    ]
    policy = lc.Policy(benefits, lc.Annuity(lc.JOINT, term=5), lc.Expenses(initial=3))
    assert pickle.loads(pickle.dumps(policy)) == policy
    assert repr(policy.premiums) == "Annuity(status=JOINT, term=5)"
    assert len({policy, pickle.loads(pickle.dumps(policy))}) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lc.Insurance(lc.JOINT, term=-1), "term"),
        (lambda: lc.Insurance(lc.JOINT, amount=np.inf), "amount"),
        (lambda: lc.Insurance(1), "a status such as"),
        (lambda: lc.Insurance(lc.JOINT, frequency=2.5), "whole number"),
        (lambda: lc.Annuity(lc.JOINT, frequency="montly"), "Did you mean 'monthly'"),
        (lambda: lc.Annuity(lc.JOINT, term=5, certain=10), "longer than the term"),
        (lambda: lc.SurvivorPension(5, {1: 2}), "tuple"),
        (lambda: lc.Policy([], lc.Annuity(lc.JOINT)), "empty"),
        (lambda: lc.Policy(lc.Insurance(lc.JOINT), lc.Annuity(lc.JOINT, 100)), "must be 1"),
        (lambda: lc.Expenses(per_premium=5), "share of each premium"),
        (lambda: lc.term_life(lc.JOINT, 10, premium_term=20), "longer than the term"),
        (lambda: lc.Interest(-1), "above -1"),
        (lambda: lc.Interest.from_spot_rates([0.01, 0.02], [2, 1]), "rising"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(lc.InputError, match=message):
        make()
