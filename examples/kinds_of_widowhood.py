"""The published kinds of two-life model, fitted to the same couples and set side by side.

Give a file of couples, or the script simulates some whose grief has a half-life of six months. It
needs the extra plot. Give a second path to keep the figure of the cross-ratios.
"""

import sys
import warnings

import pandas as pd

import lifecopula as lc

if len(sys.argv) > 1:
    couples = lc.read_couples(sys.argv[1])
else:
    married = [lc.Gompertz.from_mode(86, 10), lc.Gompertz.from_mode(90, 9)]
    truth = lc.JointModel(married, bereavement=lc.Bereavement([[5, 1.3], [4, 1.2]], half_life=0.5))
    couples = lc.simulate_couples(truth, 6000, follow_up=10, rng=1)

KINDS = {
    "independence": {},
    "Frank (Frees et al., 1996)": {"copula": "frank"},
    "a common shock": {"shock": True},
    "one lasting factor": {"bereavement": []},
    "lasting, by age": {"bereavement": [], "bereavement_ages": [70, 90]},
    "bands (Spreeuw and Owadally, 2013)": {"bereavement": [1]},
    "decaying (Ji et al., 2011)": {"bereavement": "decaying"},
}
# AICs compare only if every fit treats close deaths alike, so all have the same tie_days. The data
# reject most of these models, which the table shows in place of a warning for each.
with warnings.catch_warnings(action="ignore", category=lc.ModelWarning):
    fits = {
        name: lc.fit_couples(couples, tie_days=5.5, **{"copula": "independence"} | terms)
        for name, terms in KINDS.items()
    }


def summary(fit):
    couple, row = fit.model.at(65, 62), {"aic": fit.aic}
    for age in (70, 85):
        t = age - 62
        row[f"ratio at {age}"] = couple.force(1, t, died_at=t) / couple.force(1, t)
    row["widow's annuity"] = lc.present_value(lc.Annuity("reversionary"), couple, 0.05)
    row["second death"] = lc.premium(lc.whole_life("last", 1000), couple, 0.05)
    return row | {"rejected": any("reject" in note for note in fit.notes)}


table = pd.DataFrame([summary(fit) for fit in fits.values()], list(fits)).sort_values("aic")
table["aic"] -= table["aic"].min()
print("The wife's cross-ratios, and prices for a couple aged 65 and 62 at 5%:")
print(table.rename(columns={"aic": "delta_aic"}).round(2).to_string())
for note in fits[table.index[0]].notes:
    print(f"Of the best: {note}")

models = {name: fit.model for name, fit in fits.items() if name != "independence"}
ax = lc.plot.cross_ratio(fits["independence"].model.at(65, 62), models)
if len(sys.argv) > 2:
    ax.figure.savefig(sys.argv[2])
