"""A seeded study on simulated couples: is θ recovered, is the family found, do intervals cover?

python benchmarks/calibration.py [samples]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import lifecopula as lc

FAMILIES = ["clayton", "gumbel", "frank", "joe", "gaussian"]
CANADA = lc.ready_model("canada-frank-gompertz")
POLICY, AGES = lc.whole_life(lc.LAST), (65, 62)


def trial(family, seed):
    model = CANADA.with_copula(lc.copula(family, tau=0.3))
    ranking = lc.rank_models(lc.simulate_couples(model, 3000, rng=seed), copulas=FAMILIES)
    fit = ranking.set_index("copula")["fit"][family]
    name = fit.params.index[-1]
    truth = getattr(model.copula, name)
    interval = fit.premium_interval(POLICY, AGES, 0.05)
    pairs = model.copula.sample(500, rng=seed)
    by_ranks = {method: lc.fit_copula(pairs, family, method) for method in ("tau", "mle")}

    def covers(result):
        return abs(result.params[name] - truth) < 1.96 * result.stderr[name]

    return {
        "family": family,
        "true": truth,
        "mean estimate": fit.params[name],
        "AIC right": ranking["copula"][0] == family,
        "theta covered": covers(fit),
        "premium covered": interval.low < lc.premium(POLICY, model.at(*AGES), 0.05) < interval.high,
        **{f"complete, {method}": covers(result) for method, result in by_ranks.items()},
    }


if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    with ProcessPoolExecutor() as pool:
        rows = pool.map(trial, FAMILIES * samples, range(len(FAMILIES) * samples))
        print(pd.DataFrame(rows).groupby("family", sort=False).mean().round(3).to_string())
