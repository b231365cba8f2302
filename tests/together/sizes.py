"""Sizes on both sides of each threshold at which the engine changes its path."""

import pkgutil

# The thresholds that a small book cannot reach are lowered to meet it, in three sets.
THREADS = {"engine.batch._ROWS_FOR_THREADS": 4}
KERNELS = {"engine.batch._ROWS_FOR_KERNELS": 4}
PIECES = {
    "portfolio.valuer.ROWS_AT_ONCE": 65,
    "engine.duplicates._SAMPLE_ROWS": 8,
    "engine.flows._ROWS_AT_ONCE": 40,
    "engine.horizon._ROWS_AT_ONCE": 30,
    "engine.blocks.BLOCK_POINTS": 20_000,
    "engine.grid.GRID_POINTS": 5000,
    "lives.distribution.JointDistribution.rows_at_once": 25,
    "lives.distributions.kept_tables.KeptTables.rows_at_once": 25,
    "lives.distributions.bereaved._COUPLES_IN_A_PASS": 30,
    "lives.distributions.widowed_integrals._PANELS_AT_ONCE": 2000,
    "lives.distributions.forward_pass._SAMPLED_AT_ONCE": 4000,
    "lives.distributions.forward_pass._KEPT_AT_ONCE": 100,
    "lives.distributions.widowhood._DRAWS_AT_ONCE": 30,
    "lives.forces._COUPLES_AT_ONCE": 25,
    "io.books.reader.PARQUET_ROWS": 65,
    "io.cells.xlsx._ROWS_AT_ONCE": 30,
    "io.writing.writers._CSV_ROWS": 30,
    "io.writing.csv_text._FAST_FROM": 10,
    "io.writing.xlsx_rows._ROWS_AT_ONCE": 30,
    "valuation.risk._DRAWS_AT_ONCE": 70,
}
# The others, each with the sizes below that lie on its two sides.
MET_AS_THEY_ARE = {
    "engine.flows._ROWS_FOR_GRIDS": (7, 8),
    "engine.batch._ROWS_FOR_GRIDS": (63, 64),
    "lives.distributions.calibrated._COUPLES_IN_A_QUOTE": (64, 67),
}
# The number of rows, and the thresholds that are lowered.
SIZES = {
    "1": (1, {}),
    "7": (7, {}),
    "8": (8, {}),
    "a mixed book": (0, {}),
    "63": (63, {}),
    "64": (64, {}),
    "67, in pieces and threads": (67, PIECES | THREADS),
    "65, compiled": (65, KERNELS),
}


def threshold(path):
    """The module or class that holds a threshold, and its name there."""
    module, _, name = path.rpartition(".")
    return pkgutil.resolve_name(f"lifecopula.{module}"), name
