"""An office's book, from file to file (Linux).

python benchmarks/book.py                     everything but memory (about five minutes)
python benchmarks/book.py value --numpy-only  one case, without the compiled kernels
"""

import argparse
import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import office
import pandas as pd
from timing import report, side_by_side

import lifecopula as lc
from lifecopula.cli import main

TMI = [lc.table("tmi-2019-male"), lc.table("tmi-2019-female")]
FRANK = lc.JointModel(TMI, lc.Frank(3))
# A child inherits its parent's peak of memory, so the command is started from a small process.
MEASURED = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000)"
)


def valued(book, model=FRANK, **options):
    return lc.value_portfolio(book, model, 0.05, progress=False, **options)[office.RESULTS]


def value(book, _):
    times, (ours, theirs) = side_by_side(
        lambda: valued(book), lambda: office.plain_values(book, TMI, 3, 0.05), rounds=2
    )
    gap = ((ours - theirs).abs().max(axis=1) / book["amount"]).max()
    report(f"value {len(book):,} policies", times, gap, 1e-9)


def read(book, folder):
    path = folder / "book.csv"
    book.to_csv(path, index=False)
    times, frames = side_by_side(lambda: lc.read_portfolio(path), lambda: pd.read_csv(path), 4)
    gap = np.abs(np.subtract(*(frame["age_2"].to_numpy() for frame in frames))).max()
    report("read its CSV", times, gap, 1e-12)


def command(folder, model="--copula frank:3"):
    """Its peak of memory, in MB."""
    words = ["portfolio", folder / "book.csv", *model.split(), "-o", folder / "out.csv"]
    line = [sys.executable, "-c", MEASURED, sys.executable, "-m", "lifecopula", *words]
    return float(subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout)


def file_to_file(book, folder):
    book.to_csv(folder / "book.csv", index=False)
    results = valued(book)

    def only_read_and_write():
        pd.read_csv(folder / "book.csv").join(results).to_csv(folder / "plain.csv", index=False)

    times, (peak, _) = side_by_side(lambda: command(folder), only_read_and_write, rounds=3)
    gap = ((pd.read_csv(folder / "out.csv")["reserve"] - results["reserve"]) / book["amount"]).abs()
    report(f"CSV to CSV, in {peak:.0f} MB", times, gap.max(), 1e-9)


def scenarios(book, folder):
    """What each scenario adds to a run, against one more run of the base."""
    book.to_csv(folder / "book.csv", index=False)
    changes = ['interest = "4%"', "mortality-multiple = 0.9", 'copula = "frank:5"']
    tables = [f"[scenario.{k}]\n{change}" for k, change in enumerate(changes)]

    def run(*more):
        (folder / "basis.toml").write_text("\n".join(['copula = "frank:3"', *more]))
        with contextlib.redirect_stdout(io.StringIO()):
            main(["portfolio", str(folder / "book.csv"), "--basis", str(folder / "basis.toml")])

    (with_them, base), _ = side_by_side(lambda: run(*tables), run, rounds=2)
    each = (with_them - base) / len(changes)
    print(f"a scenario adds {each:.2f} s to {base:.2f} s, or {each / base:.2f} of a valuation")


def memory(book, folder):
    for k in range(10):
        book.to_csv(folder / "book.csv", index=False, header=not k, mode="a" if k else "w")
        if k in (0, 9):
            start, peak = time.perf_counter(), command(folder)
            seconds = time.perf_counter() - start
            print(f"{(k + 1) * len(book):,} policies: {seconds:.1f} s, {peak:.0f} MB", flush=True)


def memory_by_model(book, folder):
    book.to_csv(folder / "book.csv", index=False)
    bands = "--bereavement canada --copula independence"
    for model in ("--copula student-t:0.45,4.5", bands, f"{bands} --keep-tables"):
        print(f"{len(book):,} policies, {model}: {command(folder, model):.0f} MB", flush=True)


def on_dask(book, folder):
    import dask.dataframe as dd
    from distributed import Client

    expected = lc.portfolio_totals(book, FRANK, 0.05)[office.RESULTS]
    dd.from_pandas(book, npartitions=8).to_parquet(folder / "parts")
    with Client(n_workers=os.cpu_count(), threads_per_worker=1, dashboard_address=None):
        start = time.perf_counter()
        found = lc.portfolio_totals(dd.read_parquet(folder / "parts"), FRANK, 0.05)[office.RESULTS]
        seconds = time.perf_counter() - start
    gap = (found / expected - 1).abs().to_numpy().max()
    print(f"Dask, on worker processes: {seconds:.1f} s, totals differ by {gap:.0e}")
    if not gap < 1e-9:
        sys.exit("the totals differ")


CASES = {
    "value": value,
    "read": read,
    "file": file_to_file,
    "scenarios": scenarios,
    "dask": on_dask,
}
LONG_CASES = {"memory": memory, "memory-by-model": memory_by_model}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", help=", ".join(CASES | LONG_CASES))
    parser.add_argument("--policies", type=int, default=1_000_000)
    parser.add_argument("--numpy-only", action="store_true")
    arguments = parser.parse_args()
    if arguments.numpy_only:
        os.environ["NUMBA_DISABLE_JIT"] = "1"
    simulated = office.book(arguments.policies)
    with tempfile.TemporaryDirectory() as scratch:
        for case in arguments.cases or CASES:
            (CASES | LONG_CASES)[case](simulated, Path(scratch))
