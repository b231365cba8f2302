"""From a scheme's census to its liability on Pri-2012 with MP-2020, in one command.

The 200 members in simulated_census.csv are simulated, and pension_scheme.toml holds the basis. This
script only runs the command, which docs/pension-scheme.md explains. It needs the extras excel and
soa. Give a folder to keep the workbook in, or it is thrown away.
"""

import sys
import tempfile
from pathlib import Path

from lifecopula.cli import main

CENSUS = Path(__file__).with_name("simulated_census.csv")
BASIS = Path(__file__).with_suffix(".toml")

with tempfile.TemporaryDirectory() as scratch:
    workbook = Path(sys.argv[1] if len(sys.argv) > 1 else scratch) / "valued.xlsx"
    main(["portfolio", str(CENSUS), "--basis", str(BASIS), "--output", str(workbook)])
