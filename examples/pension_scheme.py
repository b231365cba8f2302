"""From a simulated pension scheme's workbook to its liability on Pri-2012 with MP-2020.

Needs the extras excel and soa. Give a folder to keep the workbooks in, or they are thrown away.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import lifecopula as lc

TODAY = pd.Timestamp("2025-12-31")


def simulated_scheme(n=400):
    random = np.random.default_rng(2025)

    def years(low, high):
        return pd.to_timedelta(random.integers(low * 365, high * 365, n), "D")

    retired = TODAY - years(0, 20)
    born = retired - years(60, 66)
    married = random.random(n) < 0.75
    died = retired + ((TODAY - retired) * random.random(n)).floor("D")
    members = {
        "Member no": [f"{k:05}" for k in range(1, n + 1)],
        "Sex": random.choice(["M", "F"], n, p=[0.6, 0.4]),
        "Date of birth": born,
        "Spouse date of birth": (born + years(-5, 6)).where(married),
        "Retired on": retired,
        "Date of death": died.where(married & (random.random(n) < 0.15)),
        "Annual pension": random.integers(40, 400, n) * 100,
    }
    return pd.DataFrame(members)


def improved(men, women):
    scales = [lc.soa_table(3610), lc.soa_table(3609)]
    return [lc.soa_table(x).improved(s, 2012) for x, s in zip((men, women), scales, strict=True)]


retirees, survivors = improved(3534, 3533), improved(3536, 3535)
models = {
    "independence": lc.JointModel(retirees),
    "Frank": lc.JointModel(retirees, lc.copula("frank", tau=0.3)),
    "widowhood": lc.JointModel(retirees, bereavement=lc.Bereavement(mortality=survivors)),
}
rules = {"survivor_share": 0.5, "reduces_on": "member", "frequency": "monthly"}

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
    lc.write_portfolio(simulated_scheme(), folder / "scheme.xlsx")

    book = lc.read_portfolio(folder / "scheme.xlsx", columns={"Retired on": "issue_date"})
    book = book.assign(product="joint-and-survivor", **rules)
    totals = lc.write_valuation(book, models, 0.05, folder / "valued.xlsx", valuation_date=TODAY)

print(
    totals[["model", "policies", "reserve"]].to_string(index=False, float_format="{:,.0f}".format)
)
