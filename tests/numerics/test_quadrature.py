import numpy as np
import pytest

import lifecopula as lc
from lifecopula.numerics.quadrature import integrate

UNIT = np.array([[0.0], [1.0]])


@pytest.mark.parametrize("order", [7, 15])
def test_a_kink_is_found_wherever_it_lies(order):
    kinks = np.random.default_rng(0).random(20_000)
    found = integrate(
        lambda t, rows: abs(t - (kinks if rows is None else kinks[rows])),
        UNIT,
        len(kinks),
        order=order,
    )
    np.testing.assert_allclose(found, (kinks**2 + (1 - kinks) ** 2) / 2, rtol=1e-8)


def test_a_singularity_at_zero():
    assert integrate(lambda t, _: t**0.1, UNIT, 1) == pytest.approx(1 / 1.1, rel=1e-9)


def test_noise_is_reported_not_chased_for_ever():
    random = np.random.default_rng(0)
    with pytest.warns(lc.ModelWarning, match="did not converge"):
        integrate(lambda t, _: random.random(t.shape), UNIT, 1)
