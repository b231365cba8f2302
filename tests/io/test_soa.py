"""The Society of Actuaries' collection."""

import collections
import warnings

import numpy as np
import pytest
from common import single

import lifecopula as lc
from lifecopula.io.tables import soa

pymort = pytest.importorskip("pymort")


def test_every_table_loads_as_what_it_is_or_is_refused():
    outcomes = collections.Counter()
    for id, _, content, _ in lc.search_soa_tables().itertuples(index=False):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", lc.ModelWarning)  # three have typing errors
                table = lc.soa_table(id)
        except lc.InputError as error:
            assert content in str(error)
            outcomes["refused"] += 1
            continue
        outcomes[type(table).__name__] += 1
        if isinstance(table, lc.RateTable | lc.ImprovementScale):
            continue
        assert any(word in content for word in ("Mortality", "CSO", "Life")), id
        ultimate = table.ultimate if isinstance(table, lc.SelectTable) else table
        q = ultimate.to_frame()["q"][: len(ultimate.q)]
        assert 0.001 < q.get(70, 0.01) < 0.16, id
        if isinstance(table, lc.SelectTable) and 45 in table.select:
            path, period = table.selected(45).q, len(table.select[45])
            assert 0.8 < path[period] / path[period - 1] < 2.2, id
    assert outcomes["LifeTable"] + outcomes["SelectTable"] > 1700


@pytest.mark.parametrize(("name", "id"), [("tmi-1999-male", 50013), ("tmi-1999-female", 50014)])
def test_tmi_1999_equals_what_pymort_reads(name, id):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        expected = pymort.MortXML.from_id(id).Tables[0].Values["vals"]
    np.testing.assert_array_equal(lc.table(name).q, expected)
    np.testing.assert_array_equal(lc.read_table(soa._folder() / f"t{id}.xml").q, expected)
    assert id in set(lc.search_soa_tables("indonesia")["id"])


def test_am92_is_priced_as_select():
    # q[60], q[60]+1 and q62, from the Continuous Mortality Investigation's AM92 sheet.
    expected = np.prod(1 - np.array([0.005774, 0.008680, 0.010112]))
    assert single(lc.soa_table(2360), 60).survival(3) == pytest.approx(expected, rel=1e-12)


def test_ultimate_rates_listed_by_issue_age_follow_their_select_rates():
    assert list(lc.soa_table(3601).selected(45).q[14:17]) == [0.01002, 0.01189, 0.01317]


@pytest.mark.parametrize(
    ("id", "message"),
    [
        (47, "factors"),
        (1501, "generational"),
        (2921, "abridged"),
        (3123, "3 parts"),
        (99_999, "no table"),
    ],
)
def test_a_refusal_says_what_the_table_is(id, message):
    with pytest.raises(lc.InputError, match=message):
        lc.soa_table(id)


def test_parts_and_other_decrements():
    assert lc.soa_table(3123, "healthy annuitant").start_age == 50
    with pytest.raises(lc.InputError, match="another decrement"):
        lc.JointModel([lc.soa_table(779)])
