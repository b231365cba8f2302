"""Ages as SDMX codes them, and open groups however they are written."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import MALE

import lifecopula as lc

PATH = Path(__file__).with_name("files") / "coded_ages.csv"
FRAME = pd.read_csv(PATH)
RATES = FRAME.set_index("age")["OBS_VALUE"][["Y_LT1", *(f"Y{x}" for x in range(1, 85)), "Y_GE85"]]


def read(source, **options):
    with pytest.warns(lc.ModelWarning, match="open group of ages 85 and over") as caught:
        table = lc.read_table(source, **options)
    assert len(caught) == 1
    return table


def test_the_codes_in_any_order_and_with_their_labels():
    labelled = FRAME.assign(age=FRAME["age"] + ": some years", indic_de="PROBDEATH: Probability")
    for source in (PATH, FRAME.sample(frac=1, random_state=1), labelled):
        table = read(source)
        assert (table.start_age, list(table.q)) == (0, list(RATES))


def test_a_whole_download_is_narrowed_by_the_advice():
    central = FRAME.assign(indic_de="DEATHRATE", OBS_VALUE=0.01)
    download = pd.concat([central, FRAME])
    download = pd.concat([download, download.assign(TIME_PERIOD=2023)])
    download = pd.concat([download, download.assign(sex="T", OBS_VALUE=0.5)])
    options = {}
    for advice, option in (
        ("sex=", {"sex": "M"}),
        ("year=", {"year": 2022}),
        ("where={'indic_de': 'PROBDEATH'}", {"where": {"indic_de": "PROBDEATH"}}),
    ):
        with pytest.raises(lc.InputError, match=advice):
            lc.read_table(download, **options)
        options |= option
    assert list(read(download, **options).q) == list(RATES)
    assert read(download, **options | {"year": "all"}).q.shape == (86, 2)
    with pytest.raises(
        lc.InputError, match='central death rates, not q: to convert, pass kind="m"'
    ):
        lc.read_table(central)


def test_groups_of_ages():
    text = b"age,qx\nY5T9,0.01\nY_GT14,1\nY_LT5,0.02\nY10-14,0.03"
    with pytest.raises(lc.InputError, match="5-year groups"):
        lc.read_table(text)
    with pytest.warns(lc.ModelWarning, match="ages 15 and over"):
        table = lc.read_table(text, gaps="spread")
    assert table.survival([5, 10, 15], 0) == pytest.approx(np.cumprod([0.98, 0.99, 0.97]))


@pytest.mark.parametrize("last", ["85+", "≥85", "85 years or over", "85 tahun ke atas", "Y_GT84"])
def test_an_open_group_is_never_one_year_in_silence(last):
    assert list(read(f"age,qx\n84,0.1\n{last},1".encode()).q) == [0.1, 1]
    with pytest.raises(lc.InputError, match="row 2 is an open group"):
        lc.read_table(f"age,qx\n{last},1\n86,0.2".encode())


def test_the_advice_continues_the_table(run):
    joined = read(PATH).joined(MALE, 85)
    assert list(joined.q[84:87]) == [RATES["Y84"], *MALE.q[85:87]]
    rows = run(f"compare --ages 70 --table '{PATH}+tmi-2019-male@85' --format json")
    expected = lc.premium(lc.whole_life(), lc.JointModel([joined]).at(70), 0.05)
    assert json.loads(rows)[0]["premium"] == expected
