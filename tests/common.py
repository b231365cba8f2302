"""Models and reference figures that many tests share."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

import lifecopula as lc

ROOT = Path(__file__).resolve().parents[1]
MALE, FEMALE = lc.table("tmi-2019-male"), lc.table("tmi-2019-female")
TMI = [MALE, FEMALE]
GOMPERTZ = [lc.Gompertz.from_mode(86, 10), lc.Gompertz.from_mode(90, 8)]
BASES = [("cdf", "issue"), ("survival", "issue"), ("cdf", "birth"), ("survival", "birth")]
ARCHIMEDEAN = [lc.Clayton(2), lc.Gumbel(1.7), lc.Frank(4), lc.Joe(2.2)]
SMOOTH = [*ARCHIMEDEAN, lc.Frank(-3), lc.Gaussian(0.5), lc.Gaussian(-0.4)]
SINGULAR = [lc.MarshallOlkin(0.3, 0.6), lc.Comonotone(), lc.Countermonotone()]
COPULAS = [lc.Independence(), *SMOOTH, *SINGULAR]
REVERSION = lc.alive(1) & ~lc.alive(0)


def reference(name):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def couple(copula=None, ages=(60, 57), on="cdf", anchor="issue", mortality=TMI):
    return lc.JointModel(mortality, copula or lc.Independence(), on, anchor).at(*ages)


def single(mortality, age):
    return lc.JointModel([mortality]).at(age)


def run_python(*arguments, path=(), **options):
    """Python in a process of its own, with the folders in `path` importable."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path)), "PYTHONUTF8": "1"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=environment, capture_output=True, encoding="utf-8", **options
    )
