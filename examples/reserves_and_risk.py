"""A last-survivor insurance under Clayton(2): reserves by who is alive, and the insurer's risk."""

import pandas as pd

import lifecopula as lc

model = lc.JointModel([lc.table("tmi-2019-male"), lc.table("tmi-2019-female")], lc.Clayton(2))
couple, policy = model.at(60, 57), lc.whole_life(lc.LAST)
low, high = lc.frechet_bounds(policy, couple, 0.05)
print(f"premium {lc.premium(policy, couple, 0.05):.11f}; under any copula, {low:.5f} to {high:.5f}")

times = pd.Index([1, 5, 10, 20, 30], name="t")
states = {"both": (True, True), "only the man": (True, False), "only the woman": (False, True)}
reserves = {name: lc.reserve(policy, couple, 0.05, times, alive) for name, alive in states.items()}
print(pd.DataFrame(reserves, times).to_string(float_format="{:.10f}".format))

losses = lc.simulate(policy, couple, 0.05, n=200_000, rng=1)
print(f"variance of the loss {lc.variance(policy, couple, 0.05):.5f}; simulated {losses.var():.5f}")
print(f"simulated 99% quantile {lc.value_at_risk(losses, 0.99):.4f}")
print(f"simulated 99% tail expectation {lc.tail_expectation(losses, 0.99):.4f}")
