"""Seeded properties across laws, copulas, bases, statuses and benefits.

A NumPy warning fails any test. Set LIFECOPULA_SEEDS to a number of cases for a longer run.
"""

import itertools
import os

import numpy as np
import pytest
from common import BASES, FEMALE, MALE, REVERSION

import lifecopula as lc

# Some of these insurances are meant to pay on every exit from a decrement table.
pytestmark = pytest.mark.filterwarnings("ignore:the table has several causes")

seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("LIFECOPULA_SEEDS", "60"))))
MORTALITY = [
    MALE,
    FEMALE.scaled(1.4),
    MALE.shifted(2.5),
    lc.table("tmi-2019-male", fractional="balducci"),
    lc.table("tmi-2019-female", fractional="constant-force"),
    lc.Gompertz.from_mode(86, 10),
    lc.Makeham(7e-4, 5e-5, 1.096),
    lc.Weibull(2e-11, 5),
    lc.DeMoivre(105),
    lc.ConstantForce(0.04),
    lc.HeligmanPollard(0.00115, 0.0331, 0.128, 0.00029, 23.4, 21.1, 6e-5, 1.09),
    lc.DecrementTable.from_single_rates({"death": MALE, "lapse": lc.RateTable([0.01] * 40, 20)}),
]
STATUSES = [lc.JOINT, lc.LAST, lc.alive(0), lc.alive(1), lc.at_least(2)]


class Case:
    def __init__(self, seed, lives=None):
        self.random = np.random.default_rng(seed)
        lives = lives or self.pick([2, 2, 3])
        tau = self.pick([1e-9, 0.1, 0.3, 0.6, 0.93])
        copulas = [lc.copula(name, tau=tau) for name in ("clayton", "gumbel", "frank", "joe")]
        copulas += [lc.Independence(), lc.Comonotone()]
        if lives == 2:
            copulas += [lc.copula(name, tau=-tau / 2) for name in ("frank", "gaussian")]
            copulas += [lc.copula(name, tau=tau) for name in ("gaussian", "marshall-olkin")]
        mortality = [self.pick(MORTALITY) for _ in range(lives)]
        self.model = lc.JointModel(mortality, self.pick(copulas), *self.pick(BASES))
        self.ages = self.random.uniform(0, 95, lives).round(self.pick([0, 1, 8]))
        self.lives = self.model.at(*self.ages)
        self.interest = self.pick([0.0, -0.01, 0.03, 0.12])
        self.status = self.pick(STATUSES)

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def benefit(self):
        span = {"term": self.pick([None, 0, 1, 7.5, 200]), "defer": self.pick([0, 0, 2, 3.3])}
        span["frequency"] = self.pick([1, 1, 4, lc.CONTINUOUS])
        return self.pick(
            [
                lc.Insurance(self.status, **span),
                lc.Insurance(self.status, increase=0.5, **span),
                lc.Annuity(self.status, due=self.pick([True, False]), growth=0.01, **span),
                lc.Annuity(self.status, certain=min(span["term"] or 0, 5), **span),
                lc.Annuity(REVERSION, **span),
                lc.PureEndowment(self.status, span["term"] or 10),
                lc.SurvivorPension(span["defer"]),
            ]
        )

    def value(self, benefit, lives=None):
        return lc.present_value(benefit, lives or self.lives, self.interest)


@seeds
def test_states_sum_to_one_and_survival_never_rises(seed):
    case, t = Case(seed), np.linspace(0, 120, 61)
    total = 0
    for flags in itertools.product([True, False], repeat=len(case.ages)):
        state = lc.at_least(0)
        for life, flag in enumerate(flags):
            state &= lc.alive(life) if flag else ~lc.alive(life)
        total += case.lives.survival(t, state)
    np.testing.assert_allclose(total, 1, atol=1e-9)
    curve = case.lives.survival(t, case.status)
    assert curve[0] == pytest.approx(1, abs=1e-12)
    assert np.diff(curve).max() <= 1e-12


@seeds
def test_swapping_the_lives_changes_nothing(seed):
    case = Case(seed, lives=2)
    model = case.model
    swapped = lc.JointModel(model.mortality[::-1], model.copula, model.on, model.anchor)
    frequency = case.pick([1, 12, lc.CONTINUOUS])

    def benefits(a, b):
        return [
            lc.Insurance(lc.LAST, frequency=frequency),
            lc.Annuity(lc.alive(b) & ~lc.alive(a), frequency=frequency),
            lc.Insurance(lc.JOINT, term=20, first=a),
        ]

    for one, other in zip(benefits(0, 1), benefits(1, 0), strict=True):
        expected = case.value(other, swapped.at(*case.ages[::-1]))
        assert case.value(one) == pytest.approx(expected, rel=1e-8, abs=1e-11)


@seeds
def test_arrays_equal_scalars_and_nothing_is_nan(seed):
    case = Case(seed)
    benefit, ages = case.benefit(), [case.ages, case.ages / 2, case.ages.round()]
    together = case.value(benefit, case.model.at(*np.transpose(ages)))
    apart = [case.value(benefit, case.model.at(*row)) for row in ages]
    assert all(type(value) is float and value >= -1e-12 for value in apart)
    np.testing.assert_allclose(together, apart, rtol=1e-9, atol=1e-12, equal_nan=False)


@seeds
def test_frequent_payments_tend_to_continuous_ones(seed):
    case = Case(seed, lives=2)
    span = {"term": 12, "defer": case.pick([0, 1.5])}
    flow = case.value(lc.Annuity(case.status, frequency=lc.CONTINUOUS, **span))
    claim = case.value(lc.Insurance(case.status, frequency=lc.CONTINUOUS, **span))
    for m in (12, 600):
        assert case.value(lc.Annuity(case.status, frequency=m, **span)) == pytest.approx(
            flow, abs=1.3 / m
        )
        found = case.value(lc.Insurance(case.status, frequency=m, **span))
        assert found == pytest.approx(claim, rel=abs(case.interest) * 1.01 / m + 1e-8, abs=1e-12)


def pair(first, second=FEMALE, copula=lc.Clayton(2)):  # noqa: B008 (copulas are immutable)
    return lc.JointModel([first, second], copula)


def test_the_last_age_of_a_table():
    lives = pair(MALE).at(111, 40)
    assert lc.present_value(lc.Annuity(lc.JOINT), lives, 0.05) == 1
    assert lc.present_value(lc.Insurance(lc.JOINT), lives, 0.05) == pytest.approx(1 / 1.05)
    assert lc.life_expectancy(pair(MALE).at(111.5, 40), lc.alive(0)) == pytest.approx(0.25)


@pytest.mark.parametrize("frequency", [1, 12, lc.CONTINUOUS])
@pytest.mark.parametrize("kind", [lc.Insurance, lc.Annuity])
def test_terms_of_zero_and_past_the_end(kind, frequency):
    def value(**span):
        return lc.present_value(
            kind(lc.LAST, frequency=frequency, **span), pair(MALE).at(90.3, 88), 0.05
        )

    assert value(term=0) == value(defer=50) == 0
    assert value(term=500) == pytest.approx(value(), rel=1e-12)
    assert value(term=3) + value(defer=3) == pytest.approx(value(), rel=1e-9)


def test_zero_and_negative_interest():
    lives = pair(MALE).at(40.5, 38)
    assert lc.present_value(lc.Insurance(lc.LAST), lives, 0) == pytest.approx(1, rel=1e-13)
    annuity = lc.present_value(lc.Annuity(lc.LAST), lives, -0.02)
    assert lc.present_value(lc.Insurance(lc.LAST), lives, -0.02) == pytest.approx(1 + annuity / 49)


def test_a_last_q_below_one_warns_only_when_it_matters():
    lives = pair(lc.LifeTable([0.1, 0.2], 60)).at(60, 60)
    assert lc.present_value(lc.Insurance(lc.alive(0), term=2), lives, 0) == pytest.approx(0.28)
    with pytest.warns(lc.ModelWarning, match="closed by a q of 1 at age 62"):
        assert lc.present_value(lc.Annuity(lc.alive(0)), lives, 0) == pytest.approx(2.62)


def test_a_select_table_with_continuous_payments():
    table = lc.SelectTable({60: [0.1], 61: [0.15]}, lc.LifeTable([0.3, 0.5, 1], 61))
    expected = [np.sum(alive) - 0.5 for alive in ([1, 0.9, 0.63, 0.315], [1, 0.85, 0.425])]
    assert lc.life_expectancy(pair(table).at([60, 61], 50), lc.alive(0)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "copula", [lc.Clayton(0), lc.Gumbel(1), lc.Frank(0), lc.Joe(1), lc.Gaussian(0)]
)
def test_the_density_at_independence(copula):
    assert list(copula.logpdf([[0, 0], [0.3, 1], [0.2, 0.7]])) == [0, 0, 0]


def test_what_diverges_or_is_too_fine_is_refused():
    lives = lc.JointModel([lc.ConstantForce(0.01)]).at(30)
    with pytest.raises(lc.InputError, match="diverges"):
        lc.present_value(lc.Annuity(lc.JOINT, growth=0.07), lives, 0.05)
    with pytest.raises(lc.InputError, match="limit of 5,000,000"):
        lc.present_value(lc.Annuity(lc.JOINT, frequency=100_000), lives, 0.05)
