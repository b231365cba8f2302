"""Fits to complete data."""

import math

import numpy as np
import pytest
from common import FEMALE, MALE
from scipy import optimize, stats

import lifecopula as lc

FAMILIES = ["clayton", "gumbel", "frank", "joe", "gaussian"]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("method", ["tau", "mle"])
@pytest.mark.parametrize("family", FAMILIES)
def test_theta_is_recovered_whatever_the_margins(family, method, dim):
    truth = lc.copula(family, tau=0.4)
    fit = lc.fit_copula(-20 * np.log1p(-truth.sample(1000, dim, rng=1)), family, method)
    (name,) = fit.params.index
    assert abs(fit.params[name] - getattr(truth, name)) < 3.5 * fit.stderr[name]
    assert fit.aic == pytest.approx(2 - 2 * fit.loglik)
    assert fit.bic == pytest.approx(math.log(1000) - 2 * fit.loglik)


@pytest.mark.parametrize("method", ["tau", "mle"])
def test_standard_errors_match_the_spread_of_repeated_fits(method):
    random = np.random.default_rng(0)
    fits = [lc.fit_copula(lc.Frank(5).sample(200, rng=random), "frank", method) for _ in range(150)]
    spread = np.std([fit.params["theta"] for fit in fits])
    assert np.mean([fit.stderr["theta"] for fit in fits]) == pytest.approx(spread, rel=0.15)


def test_the_tau_of_tied_data_is_tau_b():
    data = np.floor(5 * lc.Clayton(2).sample(300, rng=0))
    signs = np.sign(data[:, None] - data)
    tau = signs.prod(axis=2).sum() / np.sqrt((signs**2).sum(axis=(0, 1)).prod())
    assert lc.fit_copula(data, "clayton").tau == pytest.approx(tau)


def test_pseudo_likelihood_against_the_textbook_density():
    data = lc.Clayton(2).sample(400, rng=0)
    u, v = stats.rankdata(data, axis=0).T / 401

    def minus_loglik(t):
        return -np.log((1 + t) * (u * v) ** (-1 - t) * (u**-t + v**-t - 1) ** (-2 - 1 / t)).sum()

    best = optimize.minimize_scalar(minus_loglik, bounds=(1, 3), options={"xatol": 1e-9})
    fit = lc.fit_copula(data, "clayton", "mle")
    assert (fit.params["theta"], fit.loglik) == pytest.approx((best.x, -best.fun), rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_aic_picks_the_true_family(family):
    assert lc.rank_copulas(lc.copula(family, tau=0.5).sample(1500, rng=2))["copula"][0] == family


@pytest.mark.parametrize("method", ["tau", "mle"])
def test_negative_tau(method):
    data = lc.Frank(-5).sample(400, rng=0)
    with pytest.raises(lc.InputError, match="tau is negative"):
        lc.fit_copula(data, "gumbel", method)
    table = lc.rank_copulas(data, method=method).set_index("copula")
    assert table.index[0] == "frank"
    assert table.loc[["gumbel", "joe"], "note"].str.startswith("unsuitable").all()


def test_table_columns_warn_of_ageing():
    with pytest.warns(lc.ModelWarning, match="ageing, not dependence"):
        fit = lc.fit_copula(np.column_stack([MALE.q, FEMALE.q]), "gumbel")
    assert fit.tau == pytest.approx(0.99, abs=0.005)


def test_zero_and_one_are_just_ranks():
    data = lc.Gumbel(2).sample(200, rng=0)
    stretched = (data - data.min(axis=0)) / np.ptp(data, axis=0)
    assert lc.fit_copula(stretched, "gumbel", "mle") == lc.fit_copula(data, "gumbel", "mle")


def test_goodness_of_fit_by_likelihood_for_three_lives():
    data = lc.Gumbel(2.5).sample(150, 3, rng=0)
    pvalues = [
        lc.goodness_of_fit(data, name, "mle", n=29, rng=0).pvalue for name in ("gumbel", "clayton")
    ]
    assert pvalues[1] < 0.05 < pvalues[0]


def test_goodness_of_fit_rejects_only_the_wrong_family():
    data = lc.Clayton(3).sample(300, rng=0)
    assert lc.goodness_of_fit(data, "clayton", n=99, rng=0).pvalue > 0.05
    assert lc.goodness_of_fit(data, "gumbel", n=99, rng=0).pvalue == 0.01


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([1, 2, 3], "shape"),
        ([[1, 2], [2, np.nan], [3, 1]], "row 1"),
        ([[1, 2], [1, 3], [1, 1]], "constant"),
    ],
)
def test_bad_pairs(pairs, message):
    with pytest.raises(lc.InputError, match=message):
        lc.fit_copula(pairs, "frank")
