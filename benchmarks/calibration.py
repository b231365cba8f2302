"""A seeded study of the fits, on simulated couples.

It asks whether θ is recovered, the family is found and the intervals cover, and how often the check
of a fit raises a false alarm.

python benchmarks/calibration.py [samples]
"""

import math
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import lifecopula as lc

FAMILIES = ["clayton", "gumbel", "frank", "joe", "gaussian"]
CANADA = lc.ready_model("canada-frank-gompertz")
# Each ready model, and the terms with which to fit its kind.
WIDOWHOOD = {
    "canada-bereavement-gompertz": {"bereavement": [0.015, 0.25]},
    "canada-widowhood-gompertz": {"shock": True, "bereavement": [0.25, 1]},
}
TMI = [lc.table(f"tmi-2019-{sex}", fractional="constant-force") for sex in ("male", "female")]
POLICY, AGES = lc.whole_life(lc.LAST), (65, 62)


def is_rejected(fit):
    return any("reject" in note for note in fit.notes)


def widowhood_trial(name, seed):
    """As many couples as the Canadian ones, watched as long."""
    warnings.simplefilter("ignore", lc.ModelWarning)
    model = lc.ready_model(name)
    data = lc.simulate_couples(model, 14_889, follow_up=5, rng=seed)
    fits = {x: lc.fit_couples(data, copula="independence", **WIDOWHOOD[x]) for x in WIDOWHOOD}
    fit, (other,) = fits.pop(name), fits.values()
    interval = fit.premium_interval(POLICY, AGES, 0.05)
    factors = model.bereavement.factors
    truth = [model.shock, *factors.ravel()] if model.shock else [*factors[0], *factors[1, 1:]]
    return {
        "model": name,
        "false alarm": is_rejected(fit),
        "other kind rejected": is_rejected(other),
        "Frank rejected": is_rejected(lc.fit_couples(data)),
        "shock and factors covered": (
            (fit.params[4:] - truth).abs() < 1.96 * fit.stderr[4:]
        ).mean(),
        "premium covered": interval.low < lc.premium(POLICY, model.at(*AGES), 0.05) < interval.high,
    }


def covariate_trial(seed):
    """3,000 independent couples on TMI 2019, in half of which both forces are 2.5 times as high."""
    warnings.simplefilter("ignore", lc.ModelWarning)
    models = {"no": multiples_of_tmi(0.8), "yes": multiples_of_tmi(2.0)}
    groups = {x: lc.simulate_couples(models[x], 1500, rng=2 * seed + (x == "yes")) for x in models}
    data = pd.concat([group.assign(smoker=x) for x, group in groups.items()], ignore_index=True)
    without, fit = (
        lc.fit_couples(data, TMI, anchor="issue", multiples=True, covariates=names)
        for names in ([], ["smoker"])
    )
    is_covered = (fit.params - [*[0.8, math.log(2.5)] * 2, 0]).abs() < 1.96 * fit.stderr
    interval = fit.premium_interval(POLICY, AGES, 0.05, covariates={"smoker": "yes"})
    truth = lc.premium(POLICY, models["yes"].at(*AGES), 0.05)
    return {
        "multiples covered": is_covered.filter(like="multiple").mean(),
        "hazard ratios covered": is_covered.filter(like="beta").mean(),
        "premium covered": interval.low < truth < interval.high,
        "ratios of experience covered": lc.experience(groups["no"], TMI, None)
        .eval("low < 0.8 < high")
        .mean(),
        "tau without the covariate": without.copula.tau,
        "dependence found without it": without.independence_test().pvalue < 0.05,
        "tau with it": fit.copula.tau,
        "dependence found with it": fit.independence_test().pvalue < 0.05,
    }


def multiples_of_tmi(multiple):
    return lc.JointModel([table.scaled(multiple) for table in TMI])


def trial(family, seed):
    warnings.simplefilter("ignore", lc.ModelWarning)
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
        "false alarm": is_rejected(fit),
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
        print(pd.DataFrame(rows).groupby("family", sort=False).mean().round(4).to_string())
        rows = pool.map(widowhood_trial, [*WIDOWHOOD] * samples, range(len(WIDOWHOOD) * samples))
        print(pd.DataFrame(rows).groupby("model").mean().round(4).T.to_string())
        print(pd.DataFrame(pool.map(covariate_trial, range(samples))).mean().round(4).to_string())
