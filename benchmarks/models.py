"""The office's book under each kind of model, and other long jobs, against Frank's time for them.

python benchmarks/models.py                    everything (about fifteen minutes)
python benchmarks/models.py kept student       the cases with these words in their names
python benchmarks/models.py --numpy-only       without the compiled kernels
"""

import argparse
import contextlib
import functools
import io
import os
import runpy
import tempfile
import time
import timeit
import warnings
from pathlib import Path
from unittest import mock

import office
import pandas as pd
from timing import side_by_side

import lifecopula as lc
from lifecopula.cli import main

ROOT = Path(__file__).resolve().parents[1]
CANLIFINS = ROOT.parent / "shared" / "data" / "canlifins.csv"
TMI = [lc.table("tmi-2019-male"), lc.table("tmi-2019-female")]
GRAVESITES = CANLIFINS.with_name("gravesites.csv")
ALONE = {"copula": "independence", "tie_days": 5.5}
FITS = {
    "Student fit": (CANLIFINS, {"copula": "student-t"}),
    "unreported fit": (CANLIFINS, ALONE | {"bereavement": [0.25], "unreported": 2}),
    "gravesites fit, independence": (GRAVESITES, ALONE),
    "gravesites fit, Frank": (GRAVESITES, {"tie_days": 5.5}),
    "gravesites fit, lasting factor": (GRAVESITES, ALONE | {"bereavement": []}),
    "gravesites fit, three months": (GRAVESITES, ALONE | {"bereavement": [0.25]}),
}
FRANKS_POLICIES = 300_000
FRANK, TODAY = lc.JointModel(TMI, lc.Frank(3)), "2025-12-31"


def models():
    bands, lasting = lc.ready_bereavement("canada"), lc.ready_bereavement("shor-2012")
    two_bands = lc.ready_bereavement("canada-unreported")
    by_age = lc.ready_bereavement("pri-2012")
    decaying = lc.Bereavement([[4, 1.2], [3, 1.1]], half_life=0.5)
    survivors = lc.Bereavement(mortality=[table.scaled(1.3) for table in TMI])
    copulas = [lc.Clayton(1), lc.Gumbel(1.5), lc.Joe(1.8), lc.BB1(0.4, 1.2)]
    copulas += [lc.Gaussian(0.45), lc.StudentT(0.45, 4.5)]
    ready = ["canada-frank-gompertz", "canada-widowhood-gompertz", "canada-bereavement-gompertz"]
    return (
        {repr(copula): FRANK.with_copula(copula) for copula in copulas}
        | {name: lc.ready_model(name).replace(fitted_ages=None) for name in ready}
        | {
            "one lasting factor": lc.JointModel(TMI, bereavement=lasting),
            "survivors' tables": lc.JointModel(TMI, bereavement=survivors),
            "three bands": lc.JointModel(TMI, bereavement=bands),
            "one lasting factor, kept": lc.JointModel(TMI, bereavement=lasting, keep_tables=True),
            "two bands, kept": lc.JointModel(TMI, bereavement=two_bands, keep_tables=True),
            "three bands, kept": lc.JointModel(TMI, bereavement=bands, keep_tables=True),
            "by age, cohort": lc.JointModel(TMI, bereavement=by_age, keep_tables="cohort"),
            "half-life": lc.JointModel(TMI, bereavement=decaying),
            "half-life, kept": lc.JointModel(TMI, bereavement=decaying, keep_tables=True),
            "half-life, cohort": lc.JointModel(TMI, bereavement=decaying, keep_tables="cohort"),
        }
    )


def valued(book, model=FRANK, **options):
    return lc.value_portfolio(book, model, 0.05, progress=False, **options)


def against_frank(ours, franks):
    (own, frank), _ = side_by_side(ours, franks, rounds=3)
    return f"{own:9.2f} s, {own / frank:5.1f} times Frank's {frank:.3f} s"


@functools.cache
def large_book():
    return office.book(FRANKS_POLICIES)


def per_policy(job, policies):
    """Frank is timed on a large book, since in a small one its fixed costs flatter the ratio."""
    (own, frank), _ = side_by_side(job, lambda: valued(large_book()), rounds=2)
    own, frank = own / policies * 1e6, frank / FRANKS_POLICIES * 1e6
    return f"{own:9.1f} µs a policy, {own / frank:5.1f} times Frank's {frank:.1f} µs"


def under(model, book):
    return per_policy(lambda: valued(book, model), len(book))


def with_dates(book):
    improving = [table.improved(lc.ImprovementScale([0.01] * 112), 2019) for table in TMI]
    dated, model = office.with_dates(book, TODAY), lc.JointModel(improving, lc.Frank(3))
    return per_policy(lambda: valued(dated, model, valuation_date=TODAY), len(book))


def vasicek(book):
    random = lc.Interest.vasicek(0.0425, 0.5, 0.055, 0.02)
    fixed = lc.Interest.from_discount_factors(random.discount(range(1, 121)))
    jobs = [
        functools.partial(lc.value_portfolio, book, FRANK, x, valuation_interest=x)
        for x in (random, fixed)
    ]
    (own, on_curve), _ = side_by_side(*jobs, rounds=3)
    return f"{own:9.2f} s, {own / on_curve:5.2f} times a fixed curve's"


def profit_test(_):
    policy, lives = lc.whole_life("last", 1e6, expenses=lc.Expenses(15_000)), FRANK.at(60, 57)
    seconds = min(timeit.repeat(lambda: lc.profit_test(policy, lives, 0.05, 0.08), number=1))
    return f"{1000 * seconds:9.1f} ms"


def projection(book):
    return per_policy(lambda: lc.project_portfolio(book, FRANK, 0.05, progress=False), len(book))


def canadian_couples():
    if CANLIFINS.exists():
        return lc.read_couples(CANLIFINS)
    return lc.simulate_couples(lc.ready_model("canada-frank-gompertz"), 14_889, follow_up=5, rng=0)


def fit(path, options, _):
    """A fit to the couples in a file, against Frank's on the Canadian ones."""
    canada = canadian_couples()
    if not path.exists() and path != CANLIFINS:
        return f"needs {path.name}"
    couples = canada if path == CANLIFINS else lc.read_couples(path)
    return against_frank(lambda: lc.fit_couples(couples, **options), lambda: lc.fit_couples(canada))


def pension_scheme(_):
    """The example's command on 20,000 members: its 200, each moved by up to 99 days."""
    with contextlib.redirect_stdout(io.StringIO()), mock.patch("sys.argv", [""]):
        example = runpy.run_path(str(ROOT / "examples" / "pension_scheme.py"))
    census = pd.read_csv(example["CENSUS"])
    dates = [name for name in census if "birth" in name.lower()]
    copies = [
        census.assign(
            **{name: pd.to_datetime(census[name]) - pd.Timedelta(days=k) for name in dates}
        )
        for k in range(100)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        files = [str(Path(scratch, name)) for name in ("census.xlsx", "valued.xlsx")]
        pd.concat(copies).to_excel(files[0], index=False)
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):
            main(["portfolio", files[0], "--output", files[1], "--basis", str(example["BASIS"])])
        return f"{time.perf_counter() - start:9.2f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--policies", type=int, default=100_000)
    parser.add_argument("--numpy-only", action="store_true")
    arguments = parser.parse_args()
    if arguments.numpy_only:
        os.environ["NUMBA_DISABLE_JIT"] = "1"
    warnings.simplefilter("ignore", lc.ModelWarning)  # the real couples reject these copulas
    cases = {name: functools.partial(under, model) for name, model in models().items()}
    cases |= {"Frank, dates and improvement": with_dates, "projection": projection}
    cases |= {name: functools.partial(fit, *case) for name, case in FITS.items()}
    cases |= {"pension scheme": pension_scheme, "Vasicek": vasicek, "profit test": profit_test}
    simulated = office.book(arguments.policies)
    for name, case in cases.items():
        if any(word.lower() in name.lower() for word in arguments.words):
            print(f"{name:32}{case(simulated)}", flush=True)
