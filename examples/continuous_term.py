"""Fully continuous term premiums at 7% under Gompertz and Makeham, with illustrative constants."""

import numpy as np
import pandas as pd

import lifecopula as lc

gompertz = [lc.Gompertz.from_mode(86, 10), lc.Gompertz.from_mode(90, 8)]
laws = {"Gompertz": gompertz, "Makeham": [lc.Makeham(0.0005, g.B, g.c) for g in gompertz]}
terms = np.array([10, 20, 30])


def premiums(model, ages, status):
    return lc.premium(lc.term_life(status, terms, frequency=lc.CONTINUOUS), model.at(*ages), 0.07)


blocks = {}
for name, mortality in laws.items():
    model = lc.JointModel(mortality)
    for ages in [(35, 34), (43, 38), (45, 42)]:
        columns = {
            "two policies": sum(premiums(model, ages, lc.alive(life)) for life in (0, 1)),
            "joint": premiums(model, ages, lc.JOINT),
            "joint, Frank(3)": premiums(model.with_copula(lc.Frank(3)), ages, lc.JOINT),
        }
        blocks[name, str(ages)] = pd.DataFrame(columns, terms)
print(pd.concat(blocks, names=["law", "ages", "term"]).to_string(float_format="{:.8f}".format))
