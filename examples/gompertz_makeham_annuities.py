"""A ten-year joint annuity on ages (50, 51) at 5%, with Afrianti and Hasriati's constants.

The paper's figures follow from its printed joint survival column, but that column does not follow
from its constants. Both are shown.
"""

import numpy as np

import lifecopula as lc

constants = [(0.00869, 1.044949746), (0.0026589, 1.0436251)]
printed = [1, 0.89761, 0.79406, 0.69124, 0.58448, 0.48827, 0.39899, 0.31819, 0.24704, 0.18621]
t = np.arange(10)

for name, laws, accidents in [
    ("Gompertz", [lc.Gompertz(B, c) for B, c in constants], 0.0),
    ("Makeham", [lc.Makeham(0.0005, B, c) for B, c in constants], 0.001),
]:
    ours, dependent = (
        lc.present_value(lc.Annuity(lc.JOINT, term=10), lc.JointModel(laws, c).at(50, 51), 0.05)
        for c in (lc.Independence(), lc.Frank(3))
    )
    paper = np.sum(printed * np.exp(-accidents * t) / 1.05**t)
    print(f"{name:8} {ours:.6f}; from the paper's column {paper:.6f}; Frank(3) {dependent:.6f}")
