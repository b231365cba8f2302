"""A seeded study of the fits to imperfect records, on couples simulated without the library.

It asks whether the truth comes back, whether 95% intervals cover it, and how often each warning
is raised, rightly or wrongly.

python benchmarks/records.py [samples]
"""

import runpy
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import lifecopula as lc

study = runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests" / "recorded.py"))["study"]
LAWS, FACTORS = [84, 10.5, 89, 9.5], [[3, 1.3], [2.5, 1.5]]
CEMETERY, INSURER = {"n": 4000, "years": 20, "all_died": True}, {"n": 4000, "years": 10}
GRIEF, HIDDEN = {"factors": FACTORS}, {"unreported": (0, 0.5)}
CASES = {
    "window, independent": CEMETERY | {"theta": 0},
    "window, Frank(2)": CEMETERY | {"theta": 2},
    "window, bereavement": CEMETERY | GRIEF,
    "unreported, independent": INSURER | HIDDEN | {"theta": 0},
    "unreported, bereavement": INSURER | HIDDEN | GRIEF,
    "both, Frank(2)": CEMETERY | HIDDEN | {"theta": 2},
    "both, bereavement": CEMETERY | HIDDEN | GRIEF,
    "neither, bereavement": INSURER | GRIEF,
    "neither, with a shock": INSURER | GRIEF | {"shock": 0.002},
}
WARNINGS = {"rejected": "reject", "unreported": "two readings", "all died": "died_within"}
POLICY, AGES = lc.Policy(lc.Annuity("reversionary"), premiums=lc.Annuity("joint")), (65, 62)


def true_model(case):
    laws = [lc.Gompertz.from_mode(*LAWS[:2]), lc.Gompertz.from_mode(*LAWS[2:])]
    if "theta" in case:
        return lc.JointModel(laws, lc.Frank(case["theta"]), anchor="birth")
    grief = lc.Bereavement(FACTORS, [0.25])
    return lc.JointModel(laws, shock=case.get("shock", 0), bereavement=grief)


def raised(fit):
    return {name: any(words in note for note in fit.notes) for name, words in WARNINGS.items()}


def trial(name, seed):
    warnings.simplefilter("ignore", lc.ModelWarning)
    case = CASES[name]
    data, is_hidden = study(seed=seed, **case), "unreported" in case
    terms = {"copula": "independence", "bereavement": [0.25], "shock": "shock" in case}
    terms = {} if "theta" in case else terms
    fit = lc.fit_couples(data, **terms, unreported=2 if is_hidden else None)
    dependence = [case["theta"]] if "theta" in case else list(np.ravel(FACTORS))
    truth = [*LAWS, *[case.get("shock")] * ("shock" in case), *dependence, *[0.5] * is_hidden]
    is_covered = (fit.params - truth).abs() < 1.96 * fit.stderr
    interval = fit.premium_interval(POLICY, AGES, 0.05)
    premium = lc.premium(POLICY, true_model(case).at(*AGES), 0.05)
    naive = lc.fit_couples(data.drop(columns="died_within", errors="ignore"), **terms)
    return {
        "case": name,
        "couples": len(data),
        "true tau": true_model(case).at(*AGES).lifetime_tau(),
        "fitted tau": fit.model.at(*AGES).lifetime_tau(),
        "naive tau": naive.model.at(*AGES).lifetime_tau(),
        **{f"covers {parameter}": covered for parameter, covered in is_covered.items()},
        "covers the premium": interval.low < premium < interval.high,
        **{f"right fit warns: {kind}": found for kind, found in raised(fit).items()},
        **{f"naive fit warns: {kind}": found for kind, found in raised(naive).items()},
    }


if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    with ProcessPoolExecutor() as pool:
        rows = pool.map(trial, [*CASES] * samples, range(len(CASES) * samples))
        print(pd.DataFrame(rows).groupby("case", sort=False).mean().round(3).T.to_string())
