"""The copulae package, as an independent check and through the bridge."""

import numpy as np
import pytest
from common import couple

import lifecopula as lc

copulae = pytest.importorskip("copulae")
SHARED = [lc.Clayton(2), lc.Gumbel(1.7), lc.Frank(4), lc.Gaussian(0.5)]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("ours", SHARED, ids=repr)
def test_cdf_density_and_tau_agree(ours, dim):
    theirs = lc.to_copulae(ours, dim)
    points = np.random.default_rng(0).uniform(0.02, 0.98, (20, dim))
    simulated = isinstance(ours, lc.Gaussian) and dim > 2  # theirs, by quasi-Monte Carlo
    assert ours.cdf(points) == pytest.approx(theirs.cdf(points), abs=1e-4 if simulated else 1e-12)
    assert ours.logpdf(points) == pytest.approx(theirs.pdf(points, log=True), abs=1e-9)
    assert ours.tau == pytest.approx(np.ravel(theirs.tau)[0], abs=1e-8)
    assert lc.from_copulae(theirs) == ours


def test_an_object_with_no_twin_is_priced_by_its_cdf():
    wrapped = lc.from_copulae(copulae.ClaytonCopula(-0.3, 2))
    u, v = (
        1 - m.survival(20, age) for m, age in zip(couple().model.mortality, (60, 57), strict=True)
    )
    both_dead = max(u**0.3 + v**0.3 - 1, 0) ** (1 / 0.3)
    value = lc.present_value(lc.PureEndowment(lc.LAST, 20), couple(wrapped), 0)
    assert value == pytest.approx(1 - both_dead)
    assert wrapped.cdf([0.5, 0.6]) == pytest.approx((0.5**0.3 + 0.6**0.3 - 1) ** (1 / 0.3))
    assert wrapped.tau == pytest.approx(-0.3 / 1.7, abs=1e-4)


def test_what_cannot_be_converted_names_the_cause():
    with pytest.raises(lc.InputError, match="cdf is not implemented"):
        lc.from_copulae(copulae.StudentCopula(3))
    with pytest.raises(lc.InputError, match="no theta yet"):
        lc.from_copulae(copulae.ClaytonCopula(dim=2))
    with pytest.raises(lc.InputError, match="no family like Joe"):
        lc.to_copulae(lc.Joe(2))
