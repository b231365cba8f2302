"""An endowment with a survivor's pension and a refund of premiums, on two and three lives.

The contract and the Heligman–Pollard constants are those of Bhuana, Widana and Harini
(E-Jurnal Matematika 4(4), 2015, 195–200). Their three-life premiums follow only if the son's table
ends at 70, when the woman is 100. The exact column pays him for life.
"""

import numpy as np
import pandas as pd

import lifecopula as lc

man = lc.HeligmanPollard(0.00194, 0.05093, 0.14249, 0.00607, 1.61992, 57.83349, 5e-5, 1.10715, 100)
woman = lc.HeligmanPollard(
    0.00115, 0.0331, 0.12811, 0.00029, 23.44606, 21.11713, 6e-5, 1.09116, 100
)

n = np.arange(1, 11)
benefits = [lc.PureEndowment(lc.JOINT, n), lc.SurvivorPension(n), lc.PremiumRefund(lc.JOINT, n)]
policy = lc.Policy(benefits, premiums=lc.Annuity(lc.JOINT, term=n))

parents = lc.Groups({(0, 1): lc.Frank(3)})  # and the son is independent
groups = {
    "two lives": lc.JointModel([man, woman]).at(50, 45),
    "three, as published": lc.JointModel([man, woman, man.to_table(last_age=70)]).at(50, 45, 15),
    "three, exact": lc.JointModel([man, woman, man]).at(50, 45, 15),
    "all by Frank(3)": lc.JointModel([man, woman, man], lc.Frank(3)).at(50, 45, 15),
    "parents by Frank(3)": lc.JointModel([man, woman, man], parents).at(50, 45, 15),
}
premiums = {name: lc.premium(policy, lives, 0.05) for name, lives in groups.items()}
print(pd.DataFrame(premiums, pd.Index(n, name="term")).to_string(float_format="{:.8f}".format))
