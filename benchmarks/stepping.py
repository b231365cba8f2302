"""How far a book's steps through time are from exact integrals, and whether kept tables solve.

python benchmarks/stepping.py   (about five minutes)
"""

import math
import sys
import warnings
from unittest import mock

import numpy as np
import office

import lifecopula as lc
from lifecopula.engine import batch

PROMISED = 1e-6
TMI = [lc.table("tmi-2019-male"), lc.table("tmi-2019-female")]
TABLES = {
    "TMI 2019": TMI,
    "constant force": [lc.LifeTable(table.q, fractional="constant-force") for table in TMI],
    "closed at 100": [lc.LifeTable([*table.q[:100], 1]) for table in TMI],
    "a table and a law": [TMI[0].scaled(2), lc.Gompertz.from_mode(92, 8)],
}
BEREAVEMENTS = {name: lc.ready_bereavement(name) for name in ("shor-2012", "moon-2011", "canada")}
BEREAVEMENTS["factors below 1"] = lc.Bereavement([[40, 0, 0.7], [1, 9, 0.5]], [0.1, 0.33])


def with_old_couples(book):
    """One policy in five is made up to 30 years older, so that some tables end within a term."""
    older = np.random.default_rng(0).uniform(-120, 30, len(book)).clip(0)
    return book.assign(age_1=book["age_1"] + older, age_2=book["age_2"] + older)


def valued(book, model):
    return lc.value_portfolio(book, model, 0.05, errors="report", progress=False)


def largest_error(book, model):
    """Each value is measured against itself, and a reserve against the benefits if it is less."""
    with mock.patch.multiple(batch, _ROWS_FOR_GRIDS=1, _ROWS_FOR_KERNELS=1):
        stepped = valued(book, model)
    with mock.patch.object(batch, "_ROWS_FOR_GRIDS", math.inf):
        exact = valued(book, model)
    if (
        not stepped["error"].equals(exact["error"])
        or exact["error"].str.contains("no forces").any()
    ):
        sys.exit(f"the two ways refuse different rows, or a solution failed, under {model}")
    sizes = exact[office.RESULTS].abs()
    sizes["reserve"] = np.maximum(sizes["reserve"], sizes["present_value"])
    return ((stepped[office.RESULTS] - exact[office.RESULTS]).abs() / sizes).max(axis=None)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lc.ModelWarning)
    simulated, errors = with_old_couples(office.book(300)), []
    for tables_name, tables in TABLES.items():
        for name, bereavement in BEREAVEMENTS.items():
            models = [
                lc.JointModel(tables, bereavement=bereavement, keep_tables=kept)
                for kept in (False, True)
            ]
            married, kept = (largest_error(simulated, model) for model in models)
            print(f"{tables_name:18}{name:16} married {married:.0e}   kept {kept:.0e}", flush=True)
            errors += [married, kept]
    if not np.max(errors) <= PROMISED:
        sys.exit(f"an error is above {PROMISED:g}")
