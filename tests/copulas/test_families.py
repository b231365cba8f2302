import pickle

import numpy as np
import pytest
from common import ARCHIMEDEAN, COPULAS, SINGULAR
from scipy import stats

import lifecopula as lc

INDEPENDENT = [
    lc.Clayton(0),
    lc.Gumbel(1),
    lc.Frank(0),
    lc.Joe(1),
    lc.Gaussian(0),
    lc.MarshallOlkin(0, 0.4),
]
STRONG = [lc.Clayton(1e4), lc.Gumbel(1e4), lc.Frank(1e4), lc.Frank(-1e4), lc.Joe(1e4)]
WEAK = [lc.Clayton(1e-12), lc.Gumbel(1 + 1e-12), lc.Frank(1e-12), lc.Joe(1 + 1e-12)]


@pytest.mark.parametrize("copula", [*COPULAS, *STRONG, *WEAK], ids=repr)
def test_samples_follow_the_cdf_and_tau(copula):
    dim = min(copula.max_lives, 3)
    draws = copula.sample(40_000, dim, rng=1)
    assert stats.kstest(draws[:, -1], "uniform").pvalue > 1e-3
    assert stats.kendalltau(draws[:, 0], draws[:, 1])[0] == pytest.approx(copula.tau, abs=0.012)
    for u in ([0.2, 0.3, 0.5], [0.8, 0.6, 0.9]):
        assert (draws <= u[:dim]).all(axis=1).mean() == pytest.approx(
            copula.cdf(u[:dim]), abs=0.009
        )
    assert np.array_equal(copula.sample(5, rng=3), copula.sample(5, rng=np.random.default_rng(3)))


@pytest.mark.parametrize("copula", INDEPENDENT, ids=repr)
def test_the_parameter_of_independence(copula):
    assert (copula.cdf([0.3, 0.6]), copula.logpdf([0.3, 0.6]), copula.tau) == (0.3 * 0.6, 0, 0)
    assert copula.conditional([0.3, 0.6]) == 0.6
    assert copula.tail_dependence == (0, 0)


@pytest.mark.parametrize(
    "name", ["clayton", "gumbel", "frank", "joe", "gaussian", "marshall-olkin"]
)
@pytest.mark.parametrize("tau", [0, 1e-6, 0.3, 0.999])
def test_from_tau_inverts_tau(name, tau):
    assert lc.copula(name, tau=tau).tau == pytest.approx(tau, abs=1e-10)


@pytest.mark.parametrize("copula", [*ARCHIMEDEAN, *SINGULAR], ids=repr)
def test_tail_dependence_is_the_limit_on_the_diagonal(copula):
    assert copula.tail_dependence.lower == pytest.approx(copula.cdf([1e-30] * 2) / 1e-30, abs=1e-6)
    upper = 2 - (1 - copula.cdf([1 - 1e-7] * 2)) / 1e-7
    assert copula.tail_dependence.upper == pytest.approx(upper, abs=1e-6)


@pytest.mark.parametrize("copula", SINGULAR, ids=repr)
@pytest.mark.parametrize("given", [0, 1])
def test_conditionals_of_singular_families(copula, given):
    u = np.random.default_rng(2).uniform(0.05, 0.95, (50, 2))
    step = 1e-7 * np.eye(2)[given]
    slope = (copula.cdf(u + step) - copula.cdf(u - step)) / 2e-7
    np.testing.assert_allclose(copula.conditional(u, given), slope, atol=1e-7)
    with pytest.raises(lc.InputError, match="no density"):
        copula.logpdf(u)


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_copulas_are_values_that_obey_the_axioms(copula):
    lc.check_copula(copula)
    assert pickle.loads(pickle.dumps(copula)) == copula == eval(repr(copula), vars(lc))
    assert type(copula.cdf([0.2, 0.3])) is float
    assert copula.cdf(np.full((4, 3, 2), 0.5)).shape == (4, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lc.Clayton(-1.5), "theta must be .* at least -1, not -1.5"),
        (lambda: lc.Gumbel(0.9), "at least 1, not 0.9"),
        (lambda: lc.Joe(float("nan")), "not nan"),
        (lambda: lc.Frank("3"), "must be a number"),
        (lambda: lc.Gaussian(1), "below 1"),
        (lambda: lc.Frank(-2).cdf([0.5] * 3), "at most 2 lives"),
        (lambda: lc.Clayton(2).cdf([0.5, 1.2]), "not 1.2"),
        (lambda: lc.Clayton(2).cdf(0.5), "last axis"),
        (lambda: lc.Gumbel.from_tau(-0.2), "tau of Gumbel"),
        (lambda: lc.copula("claiton", theta=2), "Did you mean 'clayton'"),
        (lambda: lc.copula("clayton"), "takes theta"),
        (lambda: lc.copula("gaussian", theta=0.5), "takes rho"),
        (lambda: lc.copula("clayton", theta=2, tau=0.5), "not both"),
        (lambda: lc.Clayton(2).sample(3, rng="x"), "rng"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(lc.InputError, match=message):
        make()


def test_copulas_cannot_be_changed():
    with pytest.raises(AttributeError, match="immutable"):
        lc.Clayton(2).theta = 3
