"""From a cemetery's file to a premium, with the naive tau beside the right one.

Give a file and the first and last years in which it lists every death, or run it as it is. Its own
couples are simulated, under a Frank copula with a tau of 0.12.
"""

import sys
from pathlib import Path

import lifecopula as lc

path, start, end = sys.argv[1:] or (Path(__file__).with_name("simulated_cemetery.csv"), 2000, 2020)
couples = lc.read_couples(path, start=start, end=end, all_died=True)

# Both deaths had to fall in those years, which by itself makes the two ages at death alike.
naive = couples["exit_age_1"].corr(couples["exit_age_2"], method="kendall")
fit = lc.fit_couples(couples, copula="frank")
tau = fit.interval(lambda model: model.copula.tau)
print(f"{len(couples):,} couples, whose ages at death have a naive tau of {naive:.2f}")
print(
    f"the right tau is {tau.estimate:.2f}, with a 95% interval of {tau.low:.2f} to {tau.high:.2f}\n"
)

# The copula links the ages at death. On a prescribed table it must link the lifetimes from issue.
at_issue = fit.model.at(65, 62).lifetime_tau()
copulas = {"right": lc.copula("frank", tau=at_issue), "naive": lc.copula("frank", tau=naive)}
couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
widows_pension = lc.Policy(lc.Annuity("reversionary", 12_000_000), premiums=lc.Annuity("joint"))
prices = lc.compare(widows_pension, couple, copulas, interest=0.05)
print("The yearly premium for a widow's pension of 12,000,000, at (65, 62) on TMI 2019:")
print(prices[["model", "tau", "premium", "change"]].round({"premium": 0}).round(3).to_string())
