"""Student, BB1, Ali–Mikhail–Haq, FGM, negative Clayton, and copulas made from others."""

import itertools
import pickle

import mpmath as mp
import numpy as np
import oracle
import pytest
import pyvinecopulib as vine
import scipy
from common import BASES, GOMPERTZ, MALE, REVERSION, TMI, couple
from scipy import stats
from widowed import assert_mean

import lifecopula as lc
from lifecopula.copulas import student_integral as integral
from lifecopula.copulas.base import Side
from lifecopula.copulas.evaluator import CopulaEvaluator
from lifecopula.fitting.estimation.newton import differences
from lifecopula.numerics.formulas import sum_over_nodes
from lifecopula.numerics.probability import Probability


class Plain(lc.Copula):
    """Farlie–Gumbel–Morgenstern, as a plugin would write it."""

    parameters = {"theta": lc.Range(-1, 1)}

    def cdf(self, u):
        return u.prod(axis=-1) * (1 + self.theta * (1 - u).prod(axis=-1))


FAMILIES = [lc.StudentT(0.5, 3.5), lc.BB1(0.7, 1.4), lc.AliMikhailHaq(0.8), lc.Clayton(-0.3)]
FAMILIES.append(lc.FGM(-0.7))
MADE = [
    lc.Rotated(lc.Clayton(2), 180),
    lc.Rotated(lc.Gumbel(1.5), 90),
    lc.Rotated(lc.Khoudraji(lc.Joe(3), 0.4, 0.9), 270),
    lc.Mixture([lc.Clayton(3), lc.Gumbel(2)], [0.3, 0.7]),
    lc.Khoudraji(lc.Gumbel(3), 0.4, 0.9),
    lc.Groups({(1, 0): lc.Khoudraji(lc.Clayton(3), 0.4, 0.9)}),
]
each = pytest.mark.parametrize("copula", FAMILIES + MADE, ids=repr)
POINTS = np.array(list(itertools.product([0.03, 0.3, 0.62, 0.97], [0.08, 0.5, 0.9])))
quietly = pytest.mark.filterwarnings("ignore::lifecopula.ModelWarning")


@pytest.mark.parametrize(
    "copula",
    [
        *FAMILIES[1:],
        *MADE,
        *[lc.BB1(1e-9, 1 + 1e-9), lc.BB1(8, 6), lc.Clayton(-1e-9), lc.Clayton(-0.9)],
        *[lc.AliMikhailHaq(theta) for theta in (-1, 1e-9, 0.999999)],
        *[lc.FGM(theta) for theta in (-1, 1e-9, 1)],
    ],
    ids=repr,
)
def test_every_orthant_keeps_its_digits_in_the_tails(copula):
    levels = [1e-12, 1e-5, 0.3, 1 - 2.0**-15, 1 - 2.0**-40]
    link = CopulaEvaluator(copula, 2)
    with mp.workdps(300), np.errstate(all="ignore"):
        for u in itertools.product(levels, repeat=2):
            for above in itertools.product([False, True], repeat=2):
                sides = {k: Side(Probability.of(np.array([u[k]])), above[k]) for k in (0, 1)}
                expected = float(oracle.orthant(copula, u, above))
                found = link.orthant(sides)[0]
                assert found == pytest.approx(expected, rel=1e-9, abs=1e-250), (u, above)


@pytest.mark.parametrize(("rho", "df"), [(0.5, 3.5), (-0.8, 1), (0, 30.25), (0.99, 0.7)])
def test_student_against_quadrature(rho, df):
    def below(x, nu):
        tail = mp.betainc(nu / 2, 0.5, 0, nu / (nu + x * x), regularized=True) / 2
        return tail if x < 0 else 1 - tail

    for x, y in [(-0.4, 1.1), (-9, -14), (-300, 2), (2.5, 3), (-40, 6)]:
        with mp.workdps(20):
            nu = mp.mpf(df)
            scale = mp.sqrt(nu) * mp.beta(nu / 2, 0.5)

            def density(z, y=y, nu=nu, scale=scale):
                spread = mp.sqrt((1 - rho**2) * (nu + z * z) / (nu + 1))
                own = (1 + z * z / nu) ** (-(nu + 1) / 2) / scale
                return own * below((y - rho * z) / spread, nu + 1)

            size = density(mp.mpf(x)) + density(mp.mpf(min(x, -abs(y))))
            cuts = [-200, *np.arange(-8, 0.0, 0.5), *np.arange(0, 9.0), 20, 50, 200]
            integral = mp.quad(
                lambda s, x=x, c=size: density(x - mp.exp(s)) * mp.exp(s) / c,
                cuts,
                method="gauss-legendre",
            )
            u = [float(below(mp.mpf(z), nu)) for z in (x, y)]
        assert lc.StudentT(rho, df).cdf(u) == pytest.approx(float(integral * size), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("copula", "family", "parameters", "rotation"),
    [
        (lc.StudentT(0.5, 4), "student", [0.5, 4], 0),
        (lc.BB1(0.7, 1.4), "bb1", [0.7, 1.4], 0),
        *[(lc.Rotated(lc.BB1(0.7, 1.4), d), "bb1", [0.7, 1.4], d) for d in (90, 180, 270)],
        (lc.Khoudraji(lc.Gumbel(3), 0.4, 0.9), "tawn", [0.4, 0.9, 3], 0),
    ],
)
def test_against_pyvinecopulib(copula, family, parameters, rotation):
    theirs = vine.Bicop(
        family=getattr(vine.BicopFamily, family),
        rotation=rotation,
        parameters=np.array(parameters, float)[:, None],
    )
    assert copula.cdf(POINTS) == pytest.approx(theirs.cdf(POINTS), rel=1e-8)
    assert np.exp(copula.logpdf(POINTS)) == pytest.approx(theirs.pdf(POINTS), rel=1e-7)
    assert copula.conditional(POINTS) == pytest.approx(theirs.hfunc1(POINTS), rel=1e-7)
    assert copula.tau == pytest.approx(theirs.tau, abs=1e-5)


@each
def test_samples_have_the_copulas_cdf_tau_and_rho(copula):
    lc.check_copula(copula)
    draws = copula.sample(20_000, rng=1)
    for point in POINTS:
        assert_mean(copula.cdf(point), np.append((draws <= point).all(axis=1), True))
    assert stats.kendalltau(*draws.T)[0] == pytest.approx(copula.tau, abs=0.015)
    assert stats.spearmanr(*draws.T)[0] == pytest.approx(copula.spearman, abs=0.02)


def test_closed_forms_of_rho_and_tail_dependence():
    assert lc.Gaussian(0.5).spearman == pytest.approx(6 / np.pi * np.arcsin(0.25))
    assert Plain(0.6).spearman == pytest.approx(0.2)
    assert lc.MarshallOlkin(0.3, 0.6).spearman == pytest.approx(0.54 / (1.8 - 0.18))
    assert lc.BB1(0.7, 1.4).tail_dependence == pytest.approx((2 ** (-1 / 0.98), 2 - 2 ** (1 / 1.4)))
    both = 2 * stats.t.cdf(-np.sqrt(4.5 * 0.5 / 1.5), 4.5)
    assert lc.StudentT(0.5, 3.5).tail_dependence == pytest.approx((both, both))
    assert MADE[0].tail_dependence == pytest.approx((0, 2**-0.5))
    assert MADE[3].tail_dependence == pytest.approx((0.3 * 2 ** (-1 / 3), 0.7 * (2 - 2**0.5)))
    assert MADE[4].tail_dependence[1] == pytest.approx(1.3 - (0.4**3 + 0.9**3) ** (1 / 3), 1e-4)


@pytest.mark.parametrize(("on", "anchor"), BASES)
@pytest.mark.parametrize("copula", FAMILIES[1:] + MADE, ids=repr)
def test_joint_survival(copula, on, anchor):
    lives = couple(copula, (71.5, 66), on, anchor, GOMPERTZ)
    with mp.workdps(60):
        expected = [float(oracle.joint_survival(lives, (t, t))) for t in (0.5, 12, 25)]
    assert lives.survival([0.5, 12, 25]) == pytest.approx(expected, rel=1e-9, abs=1e-15)


@each
def test_prices_agree_with_simulation_and_are_saved(copula, tmp_path):
    grief = lc.Bereavement([[2], [3]])
    model = lc.JointModel(GOMPERTZ, copula, "survival", "birth", 0.002, grief)
    for lives in (couple(copula), model.at(65, 62)):
        for benefit in (lc.Annuity(REVERSION), lc.Insurance(lc.JOINT, first=0)):
            draws = lc.simulate(benefit, lives, 0.05, 10_000, rng=4)
            assert_mean(lc.present_value(benefit, lives, 0.05), draws)
    lc.save(model, tmp_path / "model.json")
    assert lc.load(tmp_path / "model.json") == model == pickle.loads(pickle.dumps(model))


@quietly
@pytest.mark.parametrize("copula", FAMILIES + MADE[:2] + MADE[3:5], ids=repr)
def test_fits_recover_the_parameters(copula):
    fit = lc.fit_copula(copula.sample(2000, rng=2), copula, "mle")
    assert fit.copula.cdf(POINTS) == pytest.approx(copula.cdf(POINTS), abs=0.012)
    assert (fit.stderr > 0).all()
    data = lc.simulate_couples(lc.JointModel(GOMPERTZ, copula, anchor="issue"), 2500, None, 30, 3)
    fit = lc.fit_couples(data, copula=copula, anchor="issue")
    assert fit.model.copula.cdf(POINTS) == pytest.approx(copula.cdf(POINTS), abs=0.015)
    assert (fit.stderr > 0).all()


def test_parameters_that_the_data_cannot_tell_apart_are_noted():
    same = lc.Mixture([lc.Independence(), lc.Independence()], [0.5, 0.5])
    with pytest.warns(lc.ModelWarning, match="do not determine"):
        lc.fit_copula(lc.Frank(1).sample(300, rng=1), same, "mle")


def test_constructions_take_a_plugin():
    u, v = POINTS.T
    turned = v - Plain(0.8).cdf(np.c_[1 - u, v])
    assert lc.Rotated(Plain(0.8), 90).cdf(POINTS) == pytest.approx(turned)
    mixed = lc.Mixture([Plain(1), Plain(-1)], [0.75, 0.25])
    expected = lc.premium(lc.whole_life(), couple(Plain(0.5)), 0.05)
    assert lc.premium(lc.whole_life(), couple(mixed), 0.05) == pytest.approx(expected)
    assert lc.Khoudraji(Plain(0.9), 1, 1).tau == pytest.approx(0.2, abs=1e-6)


def test_a_child_outside_the_group_is_independent():
    family = lc.JointModel([*TMI, MALE], lc.Groups({(0, 1): lc.Frank(3)})).at(50, 45, 15)
    t = np.array([1, 20, 40])
    assert family.survival(t) == pytest.approx(
        couple(lc.Frank(3), (50, 45)).survival(t) * MALE.survival(t, 15)
    )


def test_a_name_that_was_free_can_still_be_registered():
    lc.register("bb1")(type("Mine", (Plain,), {}))
    assert isinstance(lc.copula("bb1", theta=0.5), Plain)


@pytest.mark.parametrize(
    "make",
    [
        lambda: lc.Rotated(lc.Frank(1), 45),
        lambda: lc.Mixture([lc.Frank(1), lc.Frank(2)], [0.5, 0.6]),
        lambda: lc.Khoudraji(lc.Frank(1), 1.2, 0.5),
        lambda: lc.Groups({(0, 1): lc.Frank(1), (1, 2): lc.Frank(1)}),
        lambda: lc.JointModel(TMI, lc.Groups({(0, 2): lc.Frank(1)})),
        lambda: lc.JointModel([*TMI, MALE], lc.Clayton(-0.3)),
        lambda: lc.JointModel([*TMI, MALE], lc.Rotated(lc.Clayton(1), 90)),
        lambda: lc.StudentT(0.5, 0),
    ],
)
def test_bad_copulas_are_refused(make):
    with pytest.raises(lc.InputError):
        make()


def test_student_crosses_the_bridge_both_ways():
    pytest.importorskip("copulae")
    theirs = lc.to_copulae(lc.StudentT(0.5, 4.5))
    assert theirs.pdf(POINTS) == pytest.approx(np.exp(lc.StudentT(0.5, 4.5).logpdf(POINTS)))
    assert lc.from_copulae(theirs) == lc.StudentT(0.5, 4.5)


def test_tau_stands_in_for_one_parameter():
    assert lc.copula("student-t", tau=0.3, df=4).rho == pytest.approx(np.sin(0.15 * np.pi))
    assert lc.copula("bb1", tau=0.5, theta=1).delta == pytest.approx(4 / 3)


@pytest.mark.parametrize(("rho", "df"), [(0.5, 75.0), (-0.3, 1.5), (0.9, 4.0)])
def test_students_derivatives_agree_with_differences_of_its_cdf(rho, df):
    hazards, steps = (
        np.array([[0.02, 0.7, 2.5, 0.69], [0.3, 0.1, 1.5, 0.7]]),
        [2e-4] * 3 + [df / 500],
    )

    def log_both_alive(moves):
        first, second, more_rho, more_df = np.multiply(moves, steps)
        alive = np.exp(-hazards * [[1 + first], [1 + second]])
        return np.log(lc.StudentT(rho + more_rho, df + more_df).cdf(alive.T))

    expected = differences(log_both_alive, steps, symmetric=True)
    found = CopulaEvaluator(lc.StudentT(rho, df), 2).both_alive_derivatives(*hazards)
    for ours, theirs, tolerance in zip(found, expected, (1e-11, 1e-5, 5e-3), strict=True):
        assert (abs(ours - theirs) <= tolerance * abs(theirs).max(axis=-1, keepdims=True)).all()


@pytest.mark.parametrize("df", [1, 2.5, 4.5, 30, 400])
@pytest.mark.parametrize("rho", [-0.95, -0.4, 0.45, 0.99])
def test_students_integral_agrees_with_scipys_quadrature(rho, df):
    scores = np.random.default_rng(0).standard_t(df, (2, 40)) / np.sqrt(df)
    plus, minus = np.sum(scores, axis=0) ** 2, np.diff(scores, axis=0)[0] ** 2

    def integrand(y):
        form = (plus * (1 + np.exp(-2 * y)) + minus * (1 + np.exp(2 * y))) / 4
        return np.exp(np.log1p(form) * (-df / 2)) / (2 * np.pi * np.cosh(y))

    expected, _ = scipy.integrate.quad_vec(
        integrand, -40, np.arctanh(rho), epsabs=1e-15, epsrel=0, limit=300
    )
    found = integral.student_integral(df, np.arctanh(rho), plus, minus, tails=False)
    assert found == pytest.approx(expected, abs=1e-9, rel=0)
    # The short rule is meant to change nothing that the full one gives.
    full = sum_over_nodes(integral._term, integral._rules(df, np.arctanh(rho))[1], plus, minus)
    assert found == pytest.approx(full, abs=1e-15, rel=1e-13)


@pytest.mark.parametrize("theta", [-1, 0.4, 1])
def test_fgm_is_the_plugins_formula(theta):
    ours, plain = lc.copula("fgm", tau=2 * theta / 9), Plain(theta)
    assert (ours.theta, ours.tau) == pytest.approx((theta, plain.tau), abs=1e-6)
    assert ours.logpdf(POINTS) == pytest.approx(np.log(1 + theta * (1 - 2 * POINTS).prod(axis=1)))
    for given in (0, 1):
        assert ours.conditional(POINTS, given) == pytest.approx(plain.conditional(POINTS, given))


def test_fgm_names_its_limit():
    for refused in (
        lambda: lc.copula("fgm", tau=-0.23),
        lambda: lc.fit_copula(lc.Frank(6).sample(300, rng=0), "fgm"),
    ):
        with pytest.raises(lc.InputError, match="±2/9"):
            refused()
    with pytest.raises(lc.InputError, match="at most 2 lives"):
        lc.JointModel([MALE] * 3, lc.FGM(0.5))


def test_fgm_is_fitted_to_couples():
    truth = lc.JointModel(GOMPERTZ, lc.FGM(0.6), anchor="birth")
    fit = lc.fit_couples(lc.simulate_couples(truth, 4000, follow_up=25, rng=3), copula="fgm")
    assert abs(fit.copula.theta - 0.6) < 3 * fit.stderr["theta"] < 0.4
