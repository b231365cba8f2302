"""A whole study of a joint endowment: a table, a fitted law, a copula, premiums and reserves.

Gompertz's law is fitted to TMI 2019, and an FGM copula joins the two lives. Its Kendall's tau of
0.1 is an assumption, in the range of docs/dependence.md: a table cannot give it. The figure needs
the extra plot. Give a folder to keep it in, or it is thrown away.
"""

import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import lifecopula as lc

AGES, INTEREST = (35, 32), 0.05
METHODS = ["level", "commissioners", "illinois", "new-jersey", "canadian"]

laws = [
    lc.fit_law(lc.table(name), "gompertz", ages=range(30, 66), method="log-least-squares").model
    for name in ("tmi-2019-male", "tmi-2019-female")
]
print(*laws, sep="\n")

couple = lc.JointModel(laws, lc.copula("fgm", tau=0.1)).at(*AGES)
policy = lc.endowment("joint", 25, 100_000_000)
prices = lc.compare(policy, couple, couple.model, INTEREST)
print("", prices[["model", "premium", "change"]].round({"premium": 0, "change": 4}), sep="\n")

table = lc.reserve_table(policy, couple, INTEREST, METHODS)
print("\nThe premiums of the first year and on renewal:")
for method, premiums in table.attrs["premiums"].items():
    print(f"{method:14}{premiums['first_year']:12,.0f}{premiums['renewal']:12,.0f}")
print("\nThe reserves:", table.loc[[1, 2, 5, 10, 19, 20, 25]].map("{:,.0f}".format), sep="\n")

# The reserves themselves nearly coincide, so the figure shows how far each is below the level one.
below = table[METHODS[1:]].rsub(table["level"], axis=0)
ax = lc.plot.reserve_table(below, Figure(layout="constrained").add_subplot())
ax.set(title="What each method holds less than the level reserve", ylabel="rupiah")
with tempfile.TemporaryDirectory() as scratch:
    ax.figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else scratch) / "reserves.png")
