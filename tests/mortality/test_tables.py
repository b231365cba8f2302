import numpy as np
import pytest
from common import FEMALE, MALE, single

import lifecopula as lc


@pytest.mark.parametrize(
    ("rule", "survival", "force"),
    [
        ("udd", 1 - 0.25 * 0.2, 0.2 / (1 - 0.25 * 0.2)),
        ("constant-force", 0.8**0.25, -np.log(0.8)),
        ("balducci", 0.8 / (1 - 0.75 * 0.2), 0.2 / (1 - 0.75 * 0.2)),
    ],
)
def test_fractional_rules(rule, survival, force):
    table = lc.LifeTable([0.1, 0.2, 1], start_age=50, fractional=rule)
    assert table.survival(1.25, 50) == pytest.approx(0.9 * survival)
    assert table.survival(0.75, 51.25) == pytest.approx(0.8 / survival)
    assert table.force(51.25) == pytest.approx(force)
    assert table.survival([0, 2, 3, 1e12], 50) == pytest.approx([1, 0.72, 0, 0])


def test_from_lx_and_to_frame():
    table = lc.LifeTable.from_lx([1000, 900, 450, 0, 0], start_age=7)
    frame = table.to_frame()
    assert frame["q"].to_dict() == pytest.approx({7: 0.1, 8: 0.5, 9: 1})
    assert frame["d"].tolist() == pytest.approx([10_000, 45_000, 45_000])


def test_commutation_columns_give_the_engines_values():
    c, life = MALE.commutation(lc.Interest(0.05)), single(MALE, 40)
    assert c.D[0] == 100_000
    assert c.N[40] / c.D[40] == pytest.approx(lc.present_value(lc.Annuity(lc.JOINT), life, 0.05))
    assert c.R[40] / c.D[40] == pytest.approx(
        lc.present_value(lc.Insurance(lc.JOINT, increase=1), life, 0.05)
    )
    np.testing.assert_allclose(c.M, c.D - 0.05 / 1.05 * c.N, rtol=1e-11)
    np.testing.assert_allclose(c.R, c.N - 0.05 / 1.05 * c.S, rtol=1e-11)


def test_an_open_table_warns_only_when_its_closing_matters():
    table = lc.LifeTable([0.1, 0.2], start_age=50)
    life = single(table, 50)
    assert table.survival(2, 50) == life.survival(2) == pytest.approx(0.72)
    assert lc.present_value(lc.Insurance(lc.JOINT, term=2), life, 0) == pytest.approx(0.28)
    assert lc.present_value(lc.Annuity(lc.JOINT, term=3), life, 0) == pytest.approx(2.62)
    pair = lc.JointModel([table, FEMALE]).at(50, 110)
    assert lc.present_value(lc.Insurance(lc.JOINT), pair, 0) == pytest.approx(1)
    for ask in (
        lambda: table.survival(2.5, 50) / 0.36,
        lambda: life.survival(2.5) / 0.36,
        lambda: lc.present_value(lc.Insurance(lc.JOINT), life, 0),
        lambda: lc.present_value(lc.Annuity(lc.LAST), pair, 0) / (2 + 0.72 - 0.1 * 0.58702),
    ):
        with pytest.warns(lc.ModelWarning, match="closed by a q of 1 at age 52"):
            assert ask() == pytest.approx(1)


SELECT = lc.SelectTable({50: [0.01, 0.03], 51: [0.02, 0.05]}, lc.LifeTable([0.1, 0.2, 1], 52))


def test_a_select_table_follows_the_age_at_issue():
    assert SELECT.survival(3, [50, 51]) == pytest.approx([0.99 * 0.97 * 0.9, 0.98 * 0.95 * 0.8])
    cover = lc.Insurance(lc.JOINT, frequency=lc.CONTINUOUS)
    yearly = 0.02 / 1.05 + 0.98 * 0.05 / 1.05**2 + 0.931 * 0.2 / 1.05**3 + 0.931 * 0.8 / 1.05**4
    found = lc.present_value(cover, single(SELECT, [50, 51]), 0.05)[1]
    assert found == pytest.approx(0.05 / np.log(1.05) * yearly, rel=1e-12)
    with pytest.raises(lc.InputError, match="select"):
        lc.JointModel([SELECT, SELECT], lc.Frank(2), anchor="birth")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: lc.LifeTable([0.1, 1.2], 30),
            "q at age 31 must be at least 0 and at most 1, not 1.2",
        ),
        (lambda: lc.LifeTable([np.nan]), "not nan"),
        (lambda: lc.LifeTable([]), "one number for each age"),
        (lambda: lc.LifeTable([1], fractional="uud"), "Did you mean 'udd'"),
        (lambda: lc.LifeTable.from_lx([10, 11, 0]), "rises from 10 to 11 at age 1"),
        (lambda: MALE.survival(1, 112), "below 112, not 112"),
        (lambda: lc.table("tmi-2019-mail"), "Did you mean 'tmi-2019-male'"),
        (lambda: lc.SelectTable({40: [0.1]}, lc.LifeTable([1], 50)), "only start at 50"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(lc.InputError, match=message):
        make()


def test_a_table_keeps_its_own_copy():
    q = np.array([0.1, 1.0])
    table = lc.LifeTable(q)
    q[0] = 0.5
    assert table == lc.LifeTable([0.1, 1])
    with pytest.raises(ValueError, match="read-only"):
        table.q[0] = 0.5
