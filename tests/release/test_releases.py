"""What was released keeps working: names, arguments, flags and results."""

import json
from pathlib import Path

import pytest
from common import ROOT
from release import program

import lifecopula as lc

FAMILIES = dict.fromkeys(["Frank", "Gumbel", "Joe", "AliMikhailHaq"], ("theta",))
RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def record(request):
    return json.loads(request.param.read_text())


def test_every_released_call_is_still_valid(record):
    today = program.interface()
    for name, released in record["interface"].items():
        now = today[name]
        if name in FAMILIES and released[:1] == [["values", "VAR_POSITIONAL", None]]:
            # These took their own parameters, by position or by name, and refused any other.
            released = [[x, "POSITIONAL_OR_KEYWORD", None] for x in FAMILIES[name]]
        in_order = [p for p in released if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(in_order)] == in_order, name
        assert all(p in now for p in released), name
        assert all(p[2] is not None for p in now if p not in released), name


def test_every_released_flag_is_still_there(record):
    today = program.flags()
    for command, released in record["flags"].items():
        assert set(released) <= set(today[command])


@pytest.mark.filterwarnings("ignore:.*the two readings")  # one fit has a factor of 131
@pytest.mark.filterwarnings("ignore:the curve of interest ends")
@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_a_released_program_gives_the_same_results(part):
    found = program.results(part)
    # A search stops within a small share of a standard error of the top, and kept tables are
    # solved in steps of time.
    is_solved = part in (program.fits, program.widowhood, program.records, program.cohorts)
    tolerance = 1e-5 if is_solved else 1e-9
    records = [json.loads(path.read_text()) for path in RELEASES]
    released = [record[part.__name__] for record in records if part.__name__ in record]
    assert released
    for results in released:
        for name, expected in results.items():
            assert found[name] == pytest.approx(expected, rel=tolerance, abs=1e-12), name


def test_the_current_version_is_recorded_and_cited():
    assert lc.__version__ in [path.stem for path in RELEASES]
    assert f"\nversion: {lc.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
