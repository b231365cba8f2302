"""Fits to censored, left-truncated couples."""

import math

import numpy as np
import pandas as pd
import pytest
from common import BASES, GOMPERTZ, TMI, reference
from scipy import optimize, stats

import lifecopula as lc


@pytest.fixture(scope="module")
def sample():
    return lc.sample_couples()


@pytest.fixture(scope="module")
def frank(sample):
    return lc.fit_couples(sample)


@pytest.mark.parametrize("row", list(reference("canlifins-fits").itertuples()), ids=lambda r: r[0])
@pytest.mark.filterwarnings("ignore:.*(reject this model|repeat another)")
def test_canadian_fits(canada, row):
    on = "cdf" if row.copula == "independence" else row.on
    fit = lc.fit_couples(canada, copula=row.copula, on=on, anchor=row.anchor)
    assert fit.loglik == pytest.approx(row.loglik, abs=0.01)
    assert fit.aic == pytest.approx(2 * len(fit.params) - 2 * row.loglik, abs=0.02)
    if row.copula != "independence":
        assert fit.params.iloc[-1] == pytest.approx(row.theta, rel=0.005)
        assert fit.stderr.iloc[-1] == pytest.approx(row.theta_se, rel=0.05)


@pytest.mark.filterwarnings("ignore:.*(reject this model|repeat another)")
def test_dependence_takes_five_per_cent_off_the_canadian_annuity(canada):
    fitted, independent = (
        lc.fit_couples(canada, copula=c).model for c in ("frank", "independence")
    )
    values = [
        lc.present_value(lc.Annuity(lc.LAST), model.at(65, 65), 0.05)
        for model in (fitted, lc.ready_model("canada-frank-gompertz"), independent)
    ]
    assert values == pytest.approx([14.2369, 14.2369, 15.0538], abs=2e-4)


def plain_loglik(data, x, copula, on, anchor):
    """The textbook likelihood, by differences of the joint survival function alone."""
    entry = data[["entry_age_1", "entry_age_2"]].to_numpy()
    exit = data[["exit_age_1", "exit_age_2"]].to_numpy()
    died = data[["died_1", "died_2"]].to_numpy()
    origin = entry if anchor == "issue" else 0

    def joint(ages):
        mode, spread = x[0:4:2], x[1:4:2]
        s = np.exp(np.exp((origin - mode) / spread) - np.exp((ages - mode) / spread))
        return copula.cdf(s) if on == "survival" else s.sum(axis=1) - 1 + copula.cdf(1 - s)

    step = np.minimum(0.01, (exit - entry) / 50) * died
    corners = sum(
        np.prod(np.where(died, -np.array(signs), 1), axis=1) * joint(exit + step * signs)
        for signs in [(-1, -1), (-1, 1), (1, -1), (1, 1)]
    )
    return np.log(corners / 4 / np.where(died, step, 1).prod(axis=1) / joint(entry)).sum()


@pytest.mark.parametrize(("on", "anchor"), BASES)
@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank", "joe", "gaussian"])
def test_the_fit_is_the_top_of_the_textbook_likelihood(family, on, anchor):
    truth = lc.copula(family, tau=0.3)
    data = lc.simulate_couples(lc.JointModel(GOMPERTZ, truth, on, anchor), 1500, rng=3)
    fit = lc.fit_couples(data, copula=family, on=on, anchor=anchor)
    x, covariance = fit.params.to_numpy(), fit.covariance.to_numpy()

    def loglik(y):
        return plain_loglik(data, y, lc.copula(family, y[-1]), on, anchor)

    top = loglik(x)
    assert fit.loglik == pytest.approx(top, abs=0.01)
    # A fifth of a standard error along each axis of the covariance costs 0.02 on either side.
    for direction in 0.2 * np.linalg.cholesky(covariance).T:
        assert [top - loglik(x + s * direction) for s in (1, -1)] == pytest.approx(
            [0.02] * 2, rel=0.1
        )
    assert abs(x[-1] - getattr(truth, fit.params.index[-1])) < 3.5 * fit.stderr.iloc[-1]
    assert (fit.model.on, fit.model.anchor) == (on, anchor)


def test_fixed_tables_leave_only_theta():
    data = lc.simulate_couples(lc.JointModel(TMI, lc.Frank(-3), anchor="birth"), 3000, rng=0)
    with pytest.warns(lc.ModelWarning, match='tables are not kept.*anchor="issue"'):
        fit = lc.fit_couples(data, law=TMI)
    assert list(fit.params.index) == ["theta"]
    assert fit.model.mortality == tuple(TMI)
    assert abs(fit.params["theta"] + 3) < 3 * fit.stderr["theta"]


def test_makeham_is_recovered():
    laws = [lc.Makeham(0.01, g.B, g.c) for g in GOMPERTZ]
    data = lc.simulate_couples(lc.JointModel(laws, lc.Frank(3), anchor="birth"), 8000, rng=0)
    fit = lc.fit_couples(data, law="makeham")
    truth = [86, 10, 0.01, 90, 8, 0.01, 3]
    assert (abs(fit.params - truth) < 3.5 * fit.stderr).all()
    assert fit.loglik > lc.fit_couples(data).loglik + 3


def test_ranking_finds_the_true_family_and_basis():
    model = lc.JointModel(GOMPERTZ, lc.Clayton(1.5), "survival", "birth")
    table = lc.rank_models(lc.simulate_couples(model, 3000, follow_up=25, rng=1), on="survival")
    assert table["copula"][0] == "clayton"
    assert table["aic"].is_monotonic_increasing
    assert table["copula"].iloc[-1] == "independence"
    assert table["fit"][0].aic == table["aic"][0]


def test_ranking_reports_a_family_without_a_density(sample):
    table = lc.rank_models(sample, copulas=["comonotone", "frank"], anchor=["birth", "issue"])
    assert list(table["copula"]) == ["frank", "frank", "comonotone", "comonotone"]
    assert "no density" in table["note"][2]


def test_the_likelihood_ratio_test_minds_the_boundary():
    data = lc.simulate_couples(lc.JointModel(GOMPERTZ, lc.Frank(0.6), anchor="birth"), 1500, rng=5)
    null = lc.fit_couples(data, copula="independence").loglik
    for family, share in [("frank", 1), ("gaussian", 1), ("clayton", 1), ("gumbel", 0.5)]:
        fit = lc.fit_couples(data, copula=family)
        statistic = 2 * (fit.loglik - null)
        assert fit.independence_test() == pytest.approx(
            (statistic, share * stats.chi2.sf(statistic, 1))
        )


@pytest.mark.filterwarnings("ignore:.*(reject this model|repeat another)")
def test_an_estimate_on_a_bound_says_so():
    data = lc.simulate_couples(lc.JointModel(GOMPERTZ, lc.Frank(-4), anchor="birth"), 1500, rng=0)
    with pytest.warns(lc.ModelWarning, match="theta is on a bound"):
        fit = lc.fit_couples(data, copula="gumbel")
    assert fit.params["theta"] == 1
    assert math.isnan(fit.stderr["theta"])
    assert fit.independence_test().pvalue == 1
    assert "on a bound" in fit.summary()


def test_the_premium_interval_matches_draws_from_the_covariance(frank):
    policy = lc.whole_life(lc.LAST)
    found = frank.premium_interval(policy, (65, 62), 0.05)
    draws = np.random.default_rng(0).multivariate_normal(frank.params, frank.covariance, 1000)
    premiums = []
    for m1, d1, m2, d2, theta in draws:
        laws = [lc.Gompertz.from_mode(m1, d1), lc.Gompertz.from_mode(m2, d2)]
        model = lc.JointModel(laws, lc.Frank(theta), anchor="birth")
        premiums.append(lc.premium(policy, model.at(65, 62), 0.05))
    assert found.stderr == pytest.approx(np.std(premiums), rel=0.07)
    ends = np.quantile(premiums, [0.025, 0.975])
    assert (found.low, found.high) == pytest.approx(ends, abs=0.3 * found.stderr)
    several = frank.premium_interval(policy, ([65, 70], 62), 0.05)
    assert several.low[0] == pytest.approx(found.low)


def test_a_fit_to_few_couples_agrees_with_another_optimiser(sample):
    data = sample[:150]
    found = optimize.minimize(
        lambda x: -plain_loglik(data, x, lc.Frank(x[-1]), "cdf", "birth"),
        [85, 10, 90, 9, 2],
        method="Nelder-Mead",
    )
    assert lc.fit_couples(data).params.to_numpy() == pytest.approx(found.x, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"exit_age_2": lambda d: d["exit_age_2"].mask(d.index == 7, 3)},
            "row 7: exit_age_2 .* before",
        ),
        ({"died_1": 0, "died_2": 0}, "no deaths"),
        ({"died_2": 0}, "no deaths in died_2"),
        ({"died_1": 2}, "row 0: died_1 must be 0 or 1"),
        ({"entry_age_1": np.nan}, "row 0: entry_age_1"),
    ],
)
def test_bad_data_is_named(sample, change, message):
    with pytest.raises(lc.InputError, match=message):
        lc.fit_couples(sample.assign(**change))


def test_kaplan_meier_by_hand():
    life = {
        "entry_age": [60, 60, 60, 63, 60],
        "exit_age": [62, 64, 65, 65, 70],
        "died": [1, 0, 1, 1, 0],
    }
    data = pd.DataFrame({f"{name}_{k}": x for name, x in life.items() for k in (1, 2)})
    curve = lc.kaplan_meier(data, from_age=60).query("life == 1")
    assert list(curve["at_risk"]) == [4, 4, 3]
    assert list(curve["survival"]) == pytest.approx([1, 3 / 4, 1 / 4])
    assert curve["stderr"].iloc[-1] == pytest.approx(math.sqrt(1 / 12 + 2 / 3) / 4)


def test_kaplan_meier_follows_the_true_model():
    model = lc.JointModel(GOMPERTZ, lc.Frank(8), anchor="birth")
    curves = lc.kaplan_meier(lc.simulate_couples(model, 40_000, rng=0), model, from_age=60)
    curves = curves[curves.groupby("life").cumcount() > 30]  # where errors are nearly normal
    assert ((curves["survival"] - curves["fitted"]).abs() < 3.5 * curves["stderr"]).all()


def test_simulated_couples_die_as_the_model_says():
    model = lc.JointModel(TMI, lc.Gumbel(2), "survival", "birth")
    data = lc.simulate_couples(model, 40_000, (70, 66), follow_up=12, rng=0)
    both = (data["died_1"] & data["died_2"]).mean()
    assert both == pytest.approx(model.at(70, 66).survival(12, ~lc.LAST), abs=0.005)
    assert data["exit_age_1"].max() == 82
    assert data.equals(lc.simulate_couples(model, 40_000, (70, 66), follow_up=12, rng=0))
