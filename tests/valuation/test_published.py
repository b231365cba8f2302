"""Published and independently computed figures; tests/reference/README.md has the sources."""

import numpy as np
import pytest
from common import REVERSION, couple, reference, single

import lifecopula as lc


def copula_of(row):
    return lc.copula(row.copula, *([] if np.isnan(row.theta) else [row.theta]))


def test_all_252_whole_life_values_to_the_last_printed_digit():
    table = reference("whole-life-published")
    assert table[["insurance", "annuity", "premium"]].size == 252
    for row in table.itertuples():
        lives = couple(copula_of(row), (row.male_age, row.female_age))
        assert round(lc.present_value(lc.Insurance(lc.JOINT), lives, 0.05), 7) == row.insurance
        assert round(lc.present_value(lc.Annuity(lc.JOINT), lives, 0.05), 5) == row.annuity
        assert round(lc.premium(lc.whole_life(), lives, 0.05), 9) == row.premium


@pytest.mark.parametrize(
    "row", list(reference("dependent-values").itertuples()), ids=lambda r: str(r.Index)
)
def test_dependent_values(row):
    lives = couple(copula_of(row), (row.male_age, row.female_age), row.on, row.anchor)
    status = {"joint": lc.JOINT, "last": lc.LAST, "reversionary": REVERSION}[row.status]
    terms = {
        "term": None if np.isnan(row.term) else row.term,
        "frequency": lc.CONTINUOUS if row.frequency == "continuous" else int(row.frequency),
    }
    assert lc.present_value(lc.Annuity(status, **terms), lives, 0.07) == pytest.approx(
        row.annuity, rel=1e-9
    )
    if status is not REVERSION:
        assert lc.present_value(lc.Insurance(status, **terms), lives, 0.07) == pytest.approx(
            row.insurance, rel=1e-9
        )


def test_survivor_pension():
    man = lc.HeligmanPollard(
        0.00194, 0.05093, 0.14249, 0.00607, 1.61992, 57.83349, 0.00005, 1.10715, 100
    )
    woman = lc.HeligmanPollard(
        0.00115, 0.03310, 0.12811, 0.00029, 23.44606, 21.11713, 0.00006, 1.09116, 100
    )
    table = reference("survivor-pension")
    n = table.term.to_numpy()
    benefits = [lc.PureEndowment(lc.JOINT, n), lc.SurvivorPension(n), lc.PremiumRefund(lc.JOINT, n)]
    policy = lc.Policy(benefits, lc.Annuity(lc.JOINT, term=n))
    for son, column, tolerance in [
        ([], table.two_lives_published, 3e-8),
        ([man], table.three_lives_exact, 1e-8),
        ([lc.LifeTable([*man.q[:70], 1])], table.three_lives_published, 3e-8),
    ]:
        lives = lc.JointModel([man, woman, *son]).at(50, 45, *[15] * len(son))
        np.testing.assert_allclose(lc.premium(policy, lives, 0.05), column, rtol=0, atol=tolerance)


def test_reserves():
    lives, policy = couple(lc.Clayton(2)), lc.whole_life(lc.LAST)
    assert lc.premium(policy, lives, 0.05) == pytest.approx(0.01709103117, abs=5e-12)
    found = [
        lc.reserve(policy, lives, 0.05, 10, alive)
        for alive in [(True, True), (True, False), (False, True)]
    ]
    assert found == pytest.approx([0.1233697564, 0.6870982540, 0.6061537287], abs=5e-11)


def test_gompertz_and_makeham_annuities():
    # Afrianti and Hasriati's constants; the paper's own figures do not follow from them.
    constants = [(0.00869, 1.044949746), (0.0026589, 1.0436251)]
    for laws, expected in [
        ([lc.Gompertz(*c) for c in constants], 5.331312),
        ([lc.Makeham(0.0005, *c) for c in constants], 5.314513),
    ]:
        lives = couple(ages=(50, 51), mortality=laws)
        assert round(lc.present_value(lc.Annuity(lc.JOINT, term=10), lives, 0.05), 6) == expected


@pytest.mark.parametrize(
    ("term", "paying", "expected"),
    [(None, 10, 2_553_578.19), (25, 10, 1_516_905.55), (25, 25, 916_027.23)],
)
def test_death_and_disability(term, paying, expected):
    # Huda, Devianto and Asdi's contract, computed from SOA tables 1 and 779.
    table = lc.DecrementTable.from_single_rates(
        {"death": lc.soa_table(1), "disability": lc.soa_table(779)}
    )
    benefits = [
        lc.Insurance(lc.JOINT, 100e6, term, cause="death"),
        lc.Insurance(lc.JOINT, 95e6, term, cause="disability"),
    ]
    policy = lc.Policy(benefits, lc.Annuity(lc.JOINT, term=paying))
    assert round(lc.premium(policy, single(table, 35), 0.06), 2) == expected
