"""Whole-life premiums for a couple on TMI 2019: independence against two copulas.

The θ are those of Fikriyah et al. (MILANG 18(1), 15–28), whose tables this reproduces. They are far
stronger than real couples show, so a Frank copula with τ = 0.3 stands beside them.
"""

import numpy as np

import lifecopula as lc

model = lc.JointModel([lc.table("tmi-2019-male"), lc.table("tmi-2019-female")])
copulas = [lc.Clayton(28), lc.Gumbel(17), lc.copula("frank", tau=0.3)]
policy = lc.whole_life(lc.JOINT)


def show(title, comparison, by):
    table = comparison.pivot_table("premium", by, "model", sort=False)
    print(title, table.to_string(float_format="{:.9f}".format), "", sep="\n")


husband = np.arange(28, 56)
by_age = lc.compare(policy, model.at(husband, husband - 1), copulas, 0.05)
show("Yearly premium by age, at 5%", by_age, ["age_1", "age_2"])

by_rate = lc.compare(policy, model.at(28, 27), copulas, np.arange(5, 11) / 100)
show("Yearly premium by rate of interest, at ages (28, 27)", by_rate, "interest")
