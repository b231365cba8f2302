"""Measure single jobs beside their baselines, check that the answers agree, and print the ratios.

python benchmarks/run.py                  everything (a few minutes)
python benchmarks/run.py quote fit        some cases
python benchmarks/run.py --numpy-only     without the compiled kernels
"""

import argparse
import compileall
import functools
import subprocess
import sys
import warnings
from pathlib import Path

import baselines
import numpy as np
import pandas as pd
from timing import report, side_by_side

import lifecopula as lc

TMI = [lc.table("tmi-2019-male"), lc.table("tmi-2019-female")]
CANADA = lc.ready_model("canada-frank-gompertz")
CANLIFINS = Path(__file__).resolve().parents[2] / "shared" / "data" / "canlifins.csv"


def compare(case, measured, tolerance):
    times, (found, expected) = measured
    report(case, times, np.max(np.abs(np.divide(found, expected) - 1)), tolerance)


def couples(n):
    random = np.random.default_rng(0)
    first = random.uniform(25, 75, n)
    return first, first - random.normal(2, 2, n)


def portfolio(rounding, name):
    ages = [rounding(age) for age in couples(1_000_000)]
    frame = pd.DataFrame({"age_1": ages[0], "age_2": ages[1]})
    for family in baselines.FAMILIES:
        model = lc.JointModel(TMI, lc.copula(family, theta=2))
        measured = side_by_side(
            lambda model=model: lc.value_portfolio(frame, model, 0.05, progress=False)["premium"],
            functools.partial(baselines.whole_life_premiums, TMI, family, 2, ages, 0.05),
            rounds=3,
        )
        compare(f"1,000,000 {name}, {family}", measured, 1e-10)


def quote():
    from lifeActuary import life_2heads, mortality_table

    theirs = [mortality_table.MortalityTable(mt=[0, *table.q]) for table in TMI]
    model, policy = lc.JointModel(TMI), lc.whole_life()
    measured = side_by_side(
        lambda: lc.premium(policy, model.at(50, 48), 0.05),
        lambda: life_2heads.Axy(*theirs, 50, 48, 5) / life_2heads.aaxy(*theirs, 50, 48, 5),
        rounds=200,
        calls=5,
    )
    compare("one independent quote", measured, 1e-10)


def continuous():
    ages, laws = couples(10_000), CANADA.mortality
    policy = lc.term_life(lc.JOINT, 20, frequency=lc.CONTINUOUS)
    for family in baselines.FAMILIES:
        model = lc.JointModel(laws, lc.copula(family, theta=2))
        measured = side_by_side(
            lambda model=model: lc.premium(policy, model.at(*ages), 0.05),
            functools.partial(baselines.continuous_term_premiums, laws, family, 2, ages, 20, 0.05),
            rounds=15,
        )
        compare(f"10,000 continuous, {family}", measured, 1e-6)


def fit():
    real = CANLIFINS.exists()
    data = (
        lc.read_couples(CANLIFINS)
        if real
        else lc.simulate_couples(CANADA, 14_889, follow_up=5, rng=0)
    )

    def ours(data=data):
        found = lc.fit_couples(data)
        return found.params["theta"], found.loglik

    measured = side_by_side(ours, lambda: baselines.frank_fit(data), rounds=10)
    compare(f"Frank fit, 14,889 {'real' if real else 'simulated'}", measured, 5e-3)
    tenfold = pd.concat([data] * 10)
    (small, large), _ = side_by_side(ours, lambda: ours(tenfold), rounds=3)
    print(f"ten times the couples take {large / small:.1f} times as long")


def start_up():
    compileall.compile_dir(Path(lc.__file__).parent, quiet=2)  # as installing does

    def importing(names):
        return lambda: subprocess.run([sys.executable, "-c", f"import {names}"], check=True)

    (ours, theirs), _ = side_by_side(importing("lifecopula"), importing("numpy, pandas"), rounds=30)
    print(f"import takes {ours / theirs:.2f} times that of numpy and pandas")


CASES = {
    "fractional": functools.partial(portfolio, np.asarray, "fractional ages"),
    "whole": functools.partial(portfolio, np.round, "whole ages"),
    "quote": quote,
    "continuous": continuous,
    "fit": fit,
    "import": start_up,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--numpy-only", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lc.ModelWarning)  # the real couples reject Frank
    if arguments.numpy_only:
        sys.modules["numba"] = None
    for name in arguments.cases or CASES:
        CASES[name]()
