"""Long jobs show their progress on a terminal, and nowhere else."""

import contextlib
import io

import pandas as pd
import pytest
from common import TMI, couple

import lifecopula as lc
from lifecopula.support import progress

BOOK, MODEL = pd.DataFrame({"age_1": [40, 50], "age_2": 38}), lc.JointModel(TMI)
PAIRS = lc.Frank(3).sample(60, rng=0)
JOBS = {
    "policies": lambda _: lc.value_portfolio(BOOK, MODEL, 0.05),
    "families": lambda _: lc.rank_models(lc.sample_couples(), copulas=["frank"]),
    "steps of the fit": lambda _: lc.fit_couples(lc.sample_couples()),
    "samples": lambda _: lc.goodness_of_fit(PAIRS, "frank", n=20, rng=0),
    "models": lambda _: lc.compare(lc.whole_life(), couple(), [lc.Frank(2)], 0.05),
    "blocks of draws": lambda _: lc.simulate(lc.whole_life(), couple(), 0.05, 10),
    "blocks of rows written": lambda folder: lc.write_portfolio(BOOK, folder / "book.xlsx"),
}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def no_delay(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)


def shown(stream, job):
    with contextlib.redirect_stderr(stream):
        job()
    return stream.getvalue()


@pytest.mark.parametrize("unit", JOBS)
def test_a_job_counts_its_steps_on_a_terminal_alone(unit, tmp_path):
    assert f" {unit}/s" in shown(Terminal(), lambda: JOBS[unit](tmp_path))
    assert shown(io.StringIO(), lambda: JOBS[unit](tmp_path)) == ""


def test_no_progress_means_none_for_the_parts_of_a_job_either():
    book = pd.DataFrame({"age_1": [40 + k / 1000 for k in range(30_000)], "age_2": 38})
    assert shown(Terminal(), lambda: lc.value_portfolio(book, MODEL, 0.05, progress=False)) == ""
