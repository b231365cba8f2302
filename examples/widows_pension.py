"""A widow's pension under independence, a Frank copula, and bereavement with and without a shock.

All are fits to the same Canadian couples as they are recorded, which probably overstates their
dependence. They reject all but the last. The pension is 1 a year, bought at (65, 65) at 5%.
"""

import pandas as pd

import lifecopula as lc

apart = [lc.Gompertz.from_mode(86.369, 9.831), lc.Gompertz.from_mode(92.162, 8.112)]
models = {
    "independence": lc.JointModel(apart),
    "Frank": lc.ready_model("canada-frank-gompertz"),
    "with a shock": lc.ready_model("canada-widowhood-gompertz"),
    "bereavement": lc.ready_model("canada-bereavement-gompertz"),
}
policy = lc.Policy(lc.Annuity("reversionary"), premiums=lc.Annuity(lc.JOINT, term=1))
deaths = {"date unknown": None, "he died at 1": 1, "he died at 9.9": 9.9}


def values(model):
    couple = model.at(65, 65)
    found = {"single premium": lc.premium(policy, couple, 0.05)}
    for name, date in deaths.items():
        found[f"widow at 10, {name}"] = lc.reserve(
            policy, couple, 0.05, 10, alive=(False, True), died_at=(date, None)
        )
    return found


print(pd.DataFrame({name: values(model) for name, model in models.items()}).round(2).to_string())
