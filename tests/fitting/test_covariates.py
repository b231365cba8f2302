"""Multiples of a table and covariates, against reference fits, closed forms and simulation."""

import numpy as np
import pandas as pd
import pytest
from common import ROOT, TMI

import lifecopula as lc

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(rows repeat another|the data reject|two readings)"
)
REFERENCE = pd.read_csv(ROOT / "tests/reference/bereavement-fits.csv").dropna(subset="covariate")
STEPPED = [lc.table(table.name, fractional="constant-force") for table in TMI]
IMPROVING = [table.improved(lc.ImprovementScale([0.03]), 2000) for table in STEPPED]
POLICY = lc.whole_life(lc.LAST)


def expected_deaths(data, life, table):
    entry, exit = data[f"entry_age_{life}"], data[f"exit_age_{life}"]
    return -np.log(table.survival(exit - entry, entry))


def by_class(model, ratios, n, seed):
    """Couples in classes, each of which multiplies both forces by its own ratio."""
    parts = []
    for k, (name, ratio) in enumerate(ratios.items()):
        own = model.replace(mortality=[table.scaled(ratio) for table in model.mortality])
        parts.append(lc.simulate_couples(own, n, rng=seed + k).assign(job=name))
    return pd.concat(parts, ignore_index=True)


CLASSES = by_class(lc.JointModel(STEPPED), {"clerk": 1, "miner": 2.5, "farmer": 0.7}, 700, 5)


def test_the_canadian_multiples_are_actual_over_expected(canada):
    fit = lc.fit_couples(canada, STEPPED, "independence", multiples=True)
    assert dict(fit.params) == pytest.approx(
        {"multiple_1": 1.257221, "multiple_2": 0.697638}, abs=1e-6
    )
    assert list(fit.stderr) == pytest.approx(list(fit.params / np.sqrt([1554, 572])), rel=1e-4)
    scaled = lc.JointModel([STEPPED[0].scaled(1.257221), STEPPED[1].scaled(0.697638)])
    price = fit.premium_interval(POLICY, (65, 62), 0.05)
    assert (
        price.low
        < price.estimate
        == pytest.approx(lc.premium(POLICY, scaled.at(65, 62), 0.05), rel=1e-5)
    )


@pytest.mark.parametrize("row", list(REFERENCE.itertuples()), ids=["bereavement", "frank"])
def test_the_canadian_fits_with_the_age_gap(canada, row):
    until = [0.015, 0.25] if row.copula == "independence" else None
    fit = lc.fit_couples(
        canada, copula=row.copula, bereavement=until, tie_days=5.5, covariates=["gap"]
    )
    assert (len(fit.params), fit.loglik) == (row.parameters, pytest.approx(row.loglik, abs=0.002))
    found = fit.params[["beta_gap_1", "beta_gap_2", "mode_1", "dispersion_2"]]
    assert list(found) == pytest.approx(
        [row.beta_1, row.beta_2, row.mode_1, row.dispersion_2], rel=2e-3
    )
    older = fit.model_for(gap=3).mortality[1].force(70) / fit.model.mortality[1].force(70)
    assert older == pytest.approx(np.exp(3 * row.beta_2), rel=1e-3)


def test_categories_on_a_table_have_the_poisson_estimates(tmp_path):
    fit = lc.fit_couples(CLASSES, STEPPED, "independence", multiples=True, covariates=[["job"], []])
    totals = CLASSES.assign(expected=expected_deaths(CLASSES, 1, STEPPED[0])).groupby("job").sum()
    ratio, deaths = totals["died_1"] / totals["expected"], totals["died_1"]
    found = fit.hazard_ratios().set_index("covariate").loc["job miner against clerk"]
    margin = np.exp(1.959964 * np.sqrt(1 / deaths["miner"] + 1 / deaths["clerk"]))
    relative = ratio["miner"] / ratio["clerk"]
    assert list(found) == pytest.approx(
        [1, relative, relative / margin, relative * margin], rel=1e-3
    )
    assert f"job miner against clerk: {relative:.4g}" in fit.summary()
    lc.save(fit, tmp_path / "fit.json")
    loaded = lc.load(tmp_path / "fit.json")
    assert loaded == fit

    def multiple(model):
        return model.mortality[0].force(70) / STEPPED[0].force(70)

    interval = loaded.interval(multiple, covariates={"job": "miner"})
    assert interval.estimate == pytest.approx(ratio["miner"], rel=1e-5)
    assert interval.stderr == pytest.approx(ratio["miner"] / np.sqrt(deaths["miner"]), rel=1e-3)


def test_a_shared_covariate_left_out_looks_like_dependence():
    options = {"law": STEPPED, "anchor": "issue", "multiples": True}
    assert lc.fit_couples(CLASSES, **options).independence_test().pvalue < 1e-4
    ranked = lc.rank_models(
        CLASSES, copulas=["independence", "frank"], covariates=["job"], **options
    )
    assert ranked.set_index("copula")["fit"]["frank"].independence_test().pvalue > 0.05


@pytest.mark.parametrize(
    ("truth", "terms"),
    [
        (lc.JointModel(STEPPED, lc.Clayton(1), anchor="birth"), {"copula": "clayton"}),
        (
            lc.JointModel(STEPPED, shock=0.003, bereavement=lc.Bereavement([[2], [3]])),
            {"copula": "independence", "shock": True, "bereavement": []},
        ),
    ],
)
def test_multiples_and_covariates_are_recovered_with_dependence(truth, terms):
    data = by_class(truth, {"a": 0.8, "b": 1.6}, 1500, 11)
    fit = lc.fit_couples(data, STEPPED, multiples=True, covariates=["job"], **terms)
    rest = [0.003, 2, 3] if truth.shock else [1]
    errors = (fit.params - [0.8, np.log(2), 0.8, np.log(2), *rest]) / fit.stderr
    assert errors.abs().max() < 3 and not fit.notes
    check = lc.observed_and_expected(data, fit, by="age")
    assert check["pvalue"].min() > 0.001


@pytest.mark.parametrize("anchor", ["issue", "birth"])
def test_improving_tables_follow_each_couples_year(anchor):
    years = np.random.default_rng(2).integers(2000, 2040, 3000)
    truth = lc.JointModel(IMPROVING, lc.Frank(2), anchor=anchor)
    data = lc.simulate_couples(truth, 3000, rng=8, year=years)
    fit = lc.fit_couples(data, IMPROVING, anchor=anchor, multiples=True, bereavement=[])
    assert ((fit.params - [1, 1, 2, 1, 1]) / fit.stderr).abs().max() < 3
    assert fit.premium_interval(POLICY, (65, 62), 0.05, year=2030).stderr > 0
    with pytest.raises(lc.InputError, match="add a column entry_year"):
        lc.fit_couples(pd.DataFrame(data.to_dict("list")), IMPROVING, multiples=True)


@pytest.mark.parametrize(
    ("change", "names", "message"),
    [
        ({}, ["jobs"], "Did you mean 'job'"),
        ({"z": 1}, ["z"], "z is the same for every couple"),
        ({"z": "x"}, ["z"], "z is the same for every couple"),
        ({"z": lambda d: d["job"].where(d.index != 7)}, ["z"], "row 7: the covariate z is blank"),
        (
            {"z": lambda d: d["entry_age_1"].astype(object).where(d.index != 7, "6O")},
            ["z"],
            "row 7: z must be a number",
        ),
        (
            {"z": lambda d: 2.0 * (d["job"] == "miner")},
            ["job", "z"],
            r"z is collinear with job\[miner\]",
        ),
        ({"z": lambda d: 1950 + d.index % 20}, ["z"], "first subtract a typical value"),
        ({"z": lambda d: np.where(d["died_1"], "a", "b")}, ["z"], "no deaths where z is b"),
        ({}, ["died_2"], "an outcome"),
        ({}, [["job"]], "a list of two such lists"),
    ],
)
def test_a_covariate_that_cannot_be_fitted_is_named(change, names, message):
    with pytest.raises(lc.InputError, match=message):
        lc.fit_couples(CLASSES.assign(**change), copula="independence", covariates=names)


@pytest.mark.filterwarnings("ignore:.*bound")
def test_a_model_needs_every_covariate_and_no_other():
    fit = lc.fit_couples(CLASSES, "makeham", "independence", covariates=["job", "gap"])
    for values in ({"job": "miner"}, {"job": "miner", "gap": 1, "smoker": 1}):
        with pytest.raises(lc.InputError, match="each of its covariates, job and gap"):
            fit.model_for(**values)
    with pytest.raises(lc.InputError, match="job must be clerk, farmer or miner"):
        fit.model_for(job="Miner", gap=0)
    assert fit.model_for(job="clerk", gap=0) == fit.model
    with pytest.raises(lc.InputError, match="needs tables"):
        lc.fit_couples(CLASSES, multiples=True)
