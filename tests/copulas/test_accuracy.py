import itertools

import mpmath as mp
import numpy as np
import oracle
import pytest
from common import ARCHIMEDEAN, COPULAS, SMOOTH
from scipy import stats

import lifecopula as lc
from lifecopula.copulas.base import Side
from lifecopula.numerics.probability import Probability

STEPS = [1e-12, 1e-5, 0.3, 2, 28, 100, 3000, 1e4]
EXTREME = [
    *(lc.Clayton(x) for x in STEPS),
    *(lc.Gumbel(1 + x) for x in STEPS),
    *(lc.Joe(1 + x) for x in STEPS),
    *(lc.Frank(sign * x) for x in STEPS for sign in (1, -1)),
    lc.MarshallOlkin(1e-12, 0.5),
    lc.MarshallOlkin(0.999, 1),
]
LEVELS = [1e-300, 1e-150, 1e-20, 0.00046, 0.00065, 0.3, 0.5, 0.7001, 0.999, 1 - 1e-12]


def digits(copula):
    return mp.workdps(360 + int(abs(copula.theta) / 2 if isinstance(copula, lc.Frank) else 0))


@pytest.mark.parametrize("copula", EXTREME, ids=repr)
def test_cdf_matches_mpmath_at_extremes(copula):
    points = list(itertools.combinations_with_replacement(LEVELS, 2))
    if copula.max_lives > 2:
        points += [
            (1e-100, 1e-90, 0.2),
            (0.3, 0.5, 0.7),
            (0.999,) * 8,
            tuple(np.linspace(0.1, 0.9, 8)),
        ]
    with digits(copula):
        for u in points:
            assert copula.cdf(u) == pytest.approx(
                float(oracle.cdf(copula, u)), rel=1e-12, abs=1e-305
            ), u


@pytest.mark.parametrize(
    ("copula", "u", "expected"),
    [
        (lc.Clayton(100), (0.00065, 0.00046), 0.00046),
        (lc.Clayton(1e-12), (0.5, 0.5), 0.25000000000012),
        (lc.Gumbel(3000), (0.5, 0.5), 0.49991992166),
        (lc.Frank(80), (0.5, 0.5), 0.49133566024),
    ],
)
def test_values_that_textbook_formulas_miss(copula, u, expected):
    assert copula.cdf(u) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("copula", [*COPULAS, *EXTREME], ids=repr)
def test_edges_are_exact(copula):
    for x in [0, 1e-300, 1e-17, 0.1, 0.3, 0.77, 1]:
        assert copula.cdf([[0, x], [x, 0], [1, x], [x, 1]]).tolist() == [0, 0, x, x]


MODERATE = [c for c in EXTREME if abs(getattr(c, "theta", 0)) < 30]


@pytest.mark.parametrize("copula", MODERATE, ids=repr)
def test_every_quadrant_keeps_its_relative_accuracy(copula):
    levels = [
        (1e-9, 1 - mp.mpf(1e-9)),
        (0.01, None),
        (0.02, None),
        (0.6, None),
        (None, 2e-3),
        (None, 1e-7),
        (None, 1e-30),
    ]
    with mp.workdps(1000), np.errstate(all="ignore"):
        exact = [1 - mp.mpf(q) if p is None else mp.mpf(p) for p, q in levels]
        for u in itertools.product(exact, repeat=2):
            chances = [Probability(np.float64(x), np.float64(1 - x)) for x in u]
            for above in [(True, True), (True, False), (False, True)]:
                found = copula._orthant(dict(enumerate(map(Side, chances, above))), 2)
                expected = float(oracle.orthant(copula, u, above))
                assert found == pytest.approx(expected, rel=1e-10, abs=1e-300), (chances, above)


@pytest.mark.parametrize("copula", [c for c in MODERATE if c.has_density], ids=repr)
def test_conditional_and_density_are_the_derivatives(copula):
    points = [(0.3, 0.5), (0.001, 0.002), (0.97, 0.99), (0.9, 0.2)]
    points += [(0.3, 0.5, 0.4), (0.6, 0.5, 0.8, 0.7)] * (copula.max_lives > 2)
    with mp.workdps(60):
        for u in points:

            def f(*x):
                return oracle.cdf(copula, x)

            last = len(u) - 1
            slope = mp.diff(f, u, (0,) * last + (1,))
            assert copula.conditional(u, given=last) == pytest.approx(float(slope), rel=1e-11)
            density = mp.diff(f, u, (1,) * len(u))
            assert copula.logpdf(u) == pytest.approx(float(mp.log(density)), abs=1e-10)


@pytest.mark.parametrize("rho", [-0.999999, -0.9, -0.3, 1e-12, 0.5, 0.95, 0.999999])
def test_gaussian_cdf_matches_quadrature_even_in_the_tails(rho):
    points = [
        (0.5, 0.5),
        (0.3, 0.8),
        (0.5, 0.1),
        (0.9, 0.95),
        (1e-4, 2e-4),
        (1e-12, 0.4),
        (1e-40, 1e-30),
    ]
    with mp.workdps(30):
        spread = mp.sqrt(1 - mp.mpf(rho) ** 2)
        for u, v in points:
            h, k = stats.norm.ppf([u, v])

            def density(x, k=k):
                return mp.npdf(x) * mp.ncdf((k - rho * x) / spread)

            peak = max(density(h), mp.mpf(10) ** -400)
            near = [h - 2.0**-j for j in range(-4, 14, 1)] + [
                k / rho + j * spread for j in (-8, -2, 0, 2, 8)
            ]
            knots = sorted({h, *(x for x in near if h - 17 < x < h)})
            expected = float(
                peak
                * mp.quad(
                    lambda x, d=density, p=peak: d(x) / p,
                    knots,
                    method="gauss-legendre",
                    maxdegree=3,
                )
            )
            assert lc.Gaussian(rho).cdf([u, v]) == pytest.approx(expected, rel=1e-10, abs=1e-300), (
                u,
                v,
            )


def test_gaussian_in_three_dimensions():
    copula, rho = lc.Gaussian(0.6), 0.6
    assert copula.cdf([0.5] * 3) == pytest.approx(
        1 / 8 + 3 * np.arcsin(rho) / (4 * np.pi), rel=1e-12
    )
    u = np.array([0.2, 0.7, 0.4])
    z = stats.norm.ppf(u)
    normal = stats.multivariate_normal(cov=np.full((3, 3), rho) + (1 - rho) * np.eye(3))
    assert copula.logpdf(u) == pytest.approx(normal.logpdf(z) - stats.norm.logpdf(z).sum())
    step = np.array([0, 1e-5, 0])
    slope = (copula.cdf(u + step) - copula.cdf(u - step)) / 2e-5
    assert copula.conditional(u, given=1) == pytest.approx(slope, rel=1e-8)


@pytest.mark.parametrize(
    "copula", [*ARCHIMEDEAN, lc.Frank(0.2), lc.Frank(-30), lc.Joe(2), lc.Joe(2.0001)], ids=repr
)
def test_tau_is_the_integral_of_the_generator(copula):
    theta = mp.mpf(copula.theta)
    generator = {
        lc.Clayton: lambda t: t**-theta - 1,
        lc.Gumbel: lambda t: (-mp.log(t)) ** theta,
        lc.Frank: lambda t: -mp.log(mp.expm1(-theta * t) / mp.expm1(-theta)),
        lc.Joe: lambda t: -mp.log1p(-((1 - t) ** theta)),
    }[type(copula)]
    with mp.workdps(25):
        integral = mp.quad(lambda t: generator(t) / mp.diff(generator, t), [1e-12, 0.5, 1 - 1e-12])
    assert copula.tau == pytest.approx(float(1 + 4 * integral), abs=1e-11)


@pytest.mark.parametrize("copula", SMOOTH, ids=repr)
def test_density_on_the_edges_is_a_limit_never_nan(copula):
    assert not np.isnan(copula.logpdf(list(itertools.product([0, 0.4, 1], repeat=2)))).any()
    assert not np.isnan(copula.conditional(list(itertools.product([0, 0.4, 1], repeat=2)))).any()


def test_known_limits_of_densities():
    assert lc.Frank(3).logpdf([0, 0]) == pytest.approx(np.log(3 / (1 - np.exp(-3))))
    assert lc.Clayton(2).logpdf([1, 0.5]) == pytest.approx(np.log(3 * 0.5**2))
    assert lc.Clayton(2).logpdf([[0, 0.5], [0, 0]]).tolist() == [-np.inf, np.inf]
