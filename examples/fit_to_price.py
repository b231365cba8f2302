"""From couples' data to a premium with its interval.

Give the path of a file of couples, or run it as it is on the simulated sample.
"""

import sys

import lifecopula as lc

couples = lc.read_couples(sys.argv[1]) if len(sys.argv) > 1 else lc.sample_couples()
ranking = lc.rank_models(couples)
print(ranking[["copula", "loglik", "aic", "tau"]].round(3).to_string(index=False), end="\n\n")

best = ranking["fit"][0]
print(best.summary(), end="\n\n")

policy = lc.whole_life(lc.LAST, amount=100_000_000)
for name, fit in [("best", best), ("independent", lc.fit_couples(couples, copula="independence"))]:
    premium, low, high, _ = fit.premium_interval(policy, ages=(65, 62), interest=0.05)
    print(f"{name:12} premium {premium:,.0f}, 95% interval {low:,.0f} to {high:,.0f}")
