"""From a scheme's census to its liability on Pri-2012 with MP-2020, in one command.

The 200 members in simulated_census.csv are simulated. This script only runs the command, which
docs/pension-scheme.md explains and which you can type yourself. It needs the extras excel and soa.
Give a folder to keep the workbook in, or it is thrown away.
"""

import sys
import tempfile
from pathlib import Path

from lifecopula.cli import main

CENSUS = Path(__file__).with_name("simulated_census.csv")
OPTIONS = """
    --valuation-date 2025-12-31 --interest 5%
    --columns Category=widowed
    --codes Category:WID=yes --codes Category:PEN=no --codes Category:DEF=no
    --defaults product=pension --defaults frequency=monthly --defaults survivor_share=50%
    --defaults growth=2% --defaults retirement_age=65 --defaults revaluation=2%
    --defaults married=80% --defaults age_gap=3
    --table 3532+3534@50 --table 3531+3533@50 --scale 3610 --scale 3609 --base-year 2012
    --keep-tables --bereavement shor-2012 --bereavement canada-unreported --copula independence
"""

with tempfile.TemporaryDirectory() as scratch:
    workbook = Path(sys.argv[1] if len(sys.argv) > 1 else scratch) / "valued.xlsx"
    main(["portfolio", str(CENSUS), "--output", str(workbook), *OPTIONS.split()])
