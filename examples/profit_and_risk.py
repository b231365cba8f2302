"""What dependence costs an office that ignores it, and how that compares with its other risks.

The futures of mortality here are made up. Put those of your own projection in their place.
"""

import numpy as np
import pandas as pd

import lifecopula as lc

tables = [lc.table("tmi-2019-male"), lc.table("tmi-2019-female")]
model = lc.JointModel(tables, lc.Clayton(0.3))

# Cover on the second death is priced and reserved as if the lives were independent.
couple = model.at(60, 57)
policy = lc.whole_life("last", 1_000_000, expenses=lc.Expenses(initial=15_000, per_premium=0.05))
basis = {"premium": 19_000, "reserve_lives": couple.independent(), "reserve_interest": 0.04}
tests = {
    name: lc.profit_test(policy, lives, earned=0.05, discount=0.08, **basis)
    for name, lives in {"independent": couple.independent(), "dependent": couple}.items()
}
for name, test in tests.items():
    print(f"If they are {name}: NPV {test.npv:,.0f}, IRR {test.irr:.0%}, margin {test.margin:.1%}")
lost = 1 - tests["dependent"].npv / tests["independent"].npv
print(f"A tau of {model.copula.tau:.2f} takes {lost:.0%} off the NPV.\n")

# The variance of an annuity has three parts. Only that of the lifetimes falls as a book grows.
interest, annuity = lc.Interest.vasicek(0.0425, 0.5, 0.055, 0.02), lc.Annuity("last")
futures = [
    model.replace(mortality=[table.scaled(factor) for table in tables]).at(65, 62)
    for factor in np.exp(np.linspace(-0.15, 0.15, 7))
]
years = np.arange(60)
payments = [lives.survival(years, "last") for lives in futures]


def from_interest(expected):
    """The variance of a book so large that it pays just what is expected in each year."""
    certain = lc.Annuity(lc.at_least(0), lc.Schedule(expected), term=len(expected))
    return lc.variance(certain, futures[0], interest)


shared = {
    "interest": np.mean([from_interest(expected) for expected in payments]),
    "longevity": np.var([lc.present_value(annuity, lives, interest) for lives in futures]),
}
own = lc.variance(annuity, futures, interest) - sum(shared.values())
parts = pd.DataFrame(
    {f"{size:,} in the book": {"lifetimes": own / size} | shared for size in (1, 10_000)}
)
print("Shares of the variance of a last-survivor annuity at ages 65 and 62:")
print((parts / parts.sum()).map("{:.1%}".format))
print("Standard deviation for each couple:", parts.sum().pow(0.5).round(2).tolist())
