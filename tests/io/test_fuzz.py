"""Damaged files give a result or an InputError, and nothing else.

Set LIFECOPULA_FUZZ to a number of rounds for a longer run.
"""

import io
import os
import random
import warnings
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from common import TMI

import lifecopula as lc

ROUNDS = int(os.environ.get("LIFECOPULA_FUZZ", "250"))
PIECES = [
    *(bytes([byte]) for byte in b",;\t\n\r \"'.-+%#<>/{}[]:0\x00\xff\xe9"),
    *(b"1e999", b"nan", b"-1", b"9" * 30, b"null", b"age", b"qx", b"lx", b"sex", b"1.000", b"true"),
]
FIXTURES = Path(__file__).with_name("fixtures")
BOOK = pd.DataFrame(
    {
        "id": ["a", "b"],
        "age_1": [40, 50.5],
        "age_2": 38,
        "term": 9,
        "product": "term",
        "frequency": 12,
    }
)
XTBML = (
    "<XTbML><ContentClassification><ContentType>CSO/CET</ContentType></ContentClassification>"
    "<Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef><AxisDef><AxisName>Duration"
    '</AxisName></AxisDef></MetaData><Values><Axis t="1"><Y t="1">0.1</Y><Y t="2">0.2</Y></Axis>'
    "</Values></Table><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData>"
    '<Values><Axis><Y t="3">0.3</Y><Y t="4">1</Y></Axis></Values></Table></XTbML>'
)


def value(path):
    return lc.value_portfolio(lc.read_portfolio(path), lc.JointModel(TMI), 0.05)


def saved_as(method):
    stream = io.BytesIO()
    getattr(BOOK, method)(stream, index=False)
    return stream.getvalue()


SEEDS = {
    "table": (lc.read_table, b"Title\nusia;qx (%);ex\n0;1,5;3\n1;2;2\n2+;100;1\nSumber: x"),
    "long": (
        lambda p: lc.read_table(p, "male"),
        b"year,sex,age,lx\n1,m,0,1000\n1,m,1,900\n1,f,0,9",
    ),
    "xtbml": (lc.read_table, XTBML.encode()),
    "ages": (lc.read_couples, lc.sample_couples()[:2].to_csv().encode()),
    "dates": (
        lc.read_couples,
        b"dob_1,dob_2,entry,death_1,death_2,end\n25/03/1940,2 Jan 1943,2001-05-04,40000,,20151231",
    ),
    "book": (value, saved_as("to_csv")),
    "xlsx": (value, saved_as("to_excel")),
    "parquet": (value, saved_as("to_parquet")),
    "model": (lc.load, (FIXTURES / "version-1-model.json").read_bytes().replace(b" ", b"")),
    "fit": (lc.load, (FIXTURES / "version-1-law-fit.json").read_bytes().replace(b" ", b"")),
}


def damaged(data, chance):
    if data.startswith(b"PK") and chance.random() < 0.8:
        result = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
            for name in old.namelist():
                part = old.read(name)
                new.writestr(name, damaged(part, chance) if "sheet1" in name else part)
        return result.getvalue()
    for _ in range(chance.randint(1, 3)):
        start, other = (chance.randrange(len(data) + 1) for _ in range(2))
        piece = chance.choice(
            [b"", chance.choice(PIECES), chance.choice(PIECES), data[other : other + 12]]
        )
        data = data[:start] + piece + data[start + chance.choice([0, 1, 1, 2, 8]) :]
    return data


@pytest.mark.parametrize("name", SEEDS)
@pytest.mark.filterwarnings("ignore:.*the open group of ages")
def test_only_input_errors_come_out(file, name):
    read, seed = SEEDS[name]
    read(file(seed))
    chance, refused = random.Random(name), 0
    for _ in range(ROUNDS):
        content = damaged(seed, chance)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                read(file(content))
        except lc.InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"The file: {content[:300]!r}")
            raise
    assert 0 < refused < ROUNDS
