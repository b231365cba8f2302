import itertools

import mpmath as mp
import numpy as np
import oracle
import pytest
from common import BASES, COPULAS, GOMPERTZ, MALE, TMI, couple, single

import lifecopula as lc

MAKEHAM = [lc.Makeham(0.0005, law.B, law.c) for law in GOMPERTZ]


def by_mpmath(lives, term, rate, knots):
    with mp.workdps(20):
        delta = mp.log1p(rate)

        def discounted(t):
            return mp.exp(-delta * t) * oracle.joint_survival(lives, [t, t])

        annuity = mp.quad(discounted, knots, maxdegree=3)
        return float(1 - discounted(term) - delta * annuity), float(annuity)


def continuous(lives, term, rate, status=lc.JOINT):
    kinds = (lc.Insurance, lc.Annuity)
    return [
        lc.present_value(k(status, term=term, frequency=lc.CONTINUOUS), lives, rate) for k in kinds
    ]


@pytest.mark.parametrize("laws", [GOMPERTZ, MAKEHAM], ids=["gompertz", "makeham"])
@pytest.mark.parametrize("copula", [lc.Independence(), lc.Clayton(0.5), lc.Gumbel(2)], ids=repr)
def test_term_premiums_under_laws(laws, copula):
    terms, premiums = [5, 10, 20], []
    policy = lc.term_life(lc.JOINT, terms, frequency=lc.CONTINUOUS)
    for ages in [(35, 34), (43, 38), (45, 42)]:
        lives = couple(copula, ages, mortality=laws)
        premiums.append(lc.premium(policy, lives, 0.07))
        expected = [np.divide(*by_mpmath(lives, n, 0.07, [0, n])) for n in terms]
        np.testing.assert_allclose(premiums[-1], expected, rtol=1e-9)
        apart = sum(
            lc.premium(policy, single(law, x), 0.07) for law, x in zip(laws, ages, strict=True)
        )
        assert (premiums[-1] < apart).all()
    assert (np.diff(premiums, axis=0) > 0).all()
    assert (np.diff(premiums, axis=1) > 0).all()


@pytest.mark.parametrize(("on", "anchor"), BASES)
@pytest.mark.parametrize("copula", [lc.Clayton(28), lc.Gumbel(1.3)], ids=repr)
def test_the_last_years_of_a_table(copula, on, anchor):
    short = [lc.LifeTable([0.1, 0.2, 0.5, 0.6, 1]), lc.LifeTable([0.02, 0.05, 0.7, 0.4, 1])]
    lives = couple(copula, (1.25, 0.7), on, anchor, short)
    knots = sorted([0, *np.arange(0.75, 4), *np.arange(0.3, 3.5)])
    knots = np.unique([np.linspace(a, b, 4) for a, b in itertools.pairwise(knots)]).tolist()
    assert continuous(lives, None, 0.05) == pytest.approx(
        by_mpmath(lives, 3.75, 0.05, knots), rel=1e-9
    )


@pytest.mark.parametrize("copula", [*COPULAS, lc.Clayton(28), lc.Gumbel(28)], ids=repr)
@pytest.mark.parametrize("mortality", [TMI, GOMPERTZ], ids=["table", "law"])
def test_against_a_fine_simpson_rule(copula, mortality):
    from scipy.integrate import simpson

    lives = couple(copula, (70.25, 74.5), mortality=mortality)
    root = np.linspace(0, 1, 20_001)
    first, rest = 0.25 * root**4, np.linspace(0.25, 30, 119 * 1000 + 1)
    annuity = simpson(lives.survival(first) * 1.05**-first * root**3, x=root)
    annuity += simpson(lives.survival(rest) * 1.05**-rest, x=rest)
    insurance = 1 - 1.05**-30 * lives.survival(30) - np.log(1.05) * annuity
    assert continuous(lives, 30, 0.05) == pytest.approx([insurance, annuity], rel=2e-9)


def test_closed_forms_of_constant_forces_and_a_common_shock():
    own, shock, delta = np.array([0.01, 0.02]), 0.005, np.log(1.04)
    laws = [lc.ConstantForce(mu + shock) for mu in own]
    lives = couple(lc.MarshallOlkin(*(shock / (own + shock))), on="survival", mortality=laws)
    total = own.sum() + shock
    assert continuous(lives, None, 0.04) == pytest.approx(
        np.array([total, 1]) / (total + delta), rel=1e-10
    )
    first = lc.Insurance(lc.JOINT, frequency=lc.CONTINUOUS, first=0)
    assert lc.present_value(first, lives, 0.04) == pytest.approx(own[0] / (total + delta), rel=1e-9)
    assert lc.life_expectancy(lives) == pytest.approx(1 / total, rel=1e-10)
    assert lc.life_expectancy(lives, curtate=True) == pytest.approx(1 / np.expm1(total), rel=1e-12)


@pytest.mark.parametrize("frequency", [12, lc.CONTINUOUS])
@pytest.mark.parametrize("increase", [0, 1, -0.04])
def test_uniform_deaths_give_the_textbook_factor(frequency, increase):
    rate, life = lc.Interest(0.05), single(MALE, 45)
    yearly, often = (
        lc.present_value(lc.Insurance(lc.JOINT, 1, 20, 3, m, increase), life, rate)
        for m in (1, frequency)
    )
    assert often == pytest.approx(
        yearly * 0.05 / (rate.nominal(12) if frequency == 12 else rate.delta), rel=1e-11
    )


@pytest.mark.parametrize("frequency", [1, lc.CONTINUOUS])
def test_a_tiny_insurance_keeps_its_digits(frequency):
    lives = lc.JointModel([MALE] * 3).at(10, 11, 12)
    found = lc.present_value(lc.Insurance(lc.LAST, term=1, frequency=frequency), lives, 0.05)
    with mp.workdps(30):
        timing = 1 / 1.05 if frequency == 1 else mp.quad(lambda t: 3 * t**2 * 1.05**-t, [0, 1])
    assert found == pytest.approx(0.00019**3 * float(timing), rel=1e-10, abs=0)
