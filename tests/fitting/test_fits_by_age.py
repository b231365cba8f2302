"""Fitting factors of bereavement by age, and with a half-life."""

import numpy as np
import pandas as pd
import pytest
import small_steps
from common import reference

import lifecopula as lc

pytestmark = pytest.mark.filterwarnings("ignore::lifecopula.ModelWarning")
ALONE = {"copula": "independence"}
BY_AGE = ([[2.5, 1.1], [2.0, 1.3]], [70, 90], (), None)
DECAY = ([[6, 1.3], [4, 1.1]], None, (), 0.4)
BOTH = ([[[7, 1.6], [3, 1.1]], [[5, 1.4], [3, 1]]], [70, 90], (), 0.4)


def simulated(effect, size, years=10):
    random = np.random.default_rng(5)
    his = random.uniform(62, 90, size)
    entry = np.array([his, his + random.normal(-2, 3, size)])
    deaths = small_steps.lifetimes([(86, 10), (90, 8)], effect, entry, size, seed=6)
    columns = {
        "entry_age": entry,
        "exit_age": entry + deaths.clip(max=years),
        "died": deaths < years,
    }
    return pd.DataFrame({f"{name}_{k + 1}": x[k] for name, x in columns.items() for k in (0, 1)})


@pytest.mark.parametrize("row", list(reference("by-age-fits").itertuples()))
def test_reference_fits(row, request):
    data = request.getfixturevalue("canada" if row.data == "canlifins" else "gravesites")
    unreported = None if np.isnan(row.unreported) else 2
    given = {"bereavement": [], "bereavement_ages": [70, 90], "tie_days": 5.5}
    fit = lc.fit_couples(data, **ALONE, **given, unreported=unreported)
    assert fit.loglik == pytest.approx(row.loglik, abs=0.001)
    assert list(fit.params[:8]) == pytest.approx(row[5:13], abs=0.002)


def test_the_canadian_couples_with_a_half_life(canada):
    fit = lc.fit_couples(canada, **ALONE, bereavement="decaying", unreported=2)
    assert fit.loglik == pytest.approx(-9950.40, abs=0.01)
    assert fit.params["half_life"] == pytest.approx(0.0408, abs=1e-4)
    assert fit.model.bereavement.factors.ravel() == pytest.approx(
        [26.1, 1.368, 13.4, 1.477], rel=0.005
    )
    assert any("delay in the reports" in note for note in fit.notes)


def test_a_half_life_that_runs_down_into_the_window_is_said_to(canada):
    with pytest.warns(lc.ModelWarning) as said:
        fit = lc.fit_couples(canada, **ALONE, bereavement="decaying")
    assert fit.params["half_life"] * 365.25 < fit.tie_days == 5.5
    assert any("half-life has run down" in str(one.message) for one in said)


@pytest.mark.parametrize("effect", [BY_AGE, DECAY, BOTH])
def test_known_factors_come_back(effect, tmp_path):
    factors, ages, _, half_life = effect
    kind, data = "decaying" if half_life else [], simulated(effect, 12_000)
    fit = lc.fit_couples(data, **ALONE, bereavement=kind, bereavement_ages=ages)
    # The parameters run through the ages within each band.
    true = np.reshape(factors, (2, len(ages or [0]), -1)).transpose(0, 2, 1).ravel()
    true = [86, 10, 90, 8, *true, *([half_life] if half_life else [])]
    assert fit.converged and not fit.notes
    assert (abs(fit.params - true) < 3.2 * fit.stderr).all()
    assert (lc.observed_and_expected(data, fit)["pvalue"] > 0.001).all()
    lc.save(fit, tmp_path / "fit.json")
    laws = [lc.Gompertz.from_mode(86, 10), lc.Gompertz.from_mode(90, 8)]
    model = lc.JointModel(laws, bereavement=lc.Bereavement(factors, ages=ages, half_life=half_life))
    policy = lc.term_life("last", 10)
    found = lc.load(tmp_path / "fit.json").premium_interval(policy, (75, 72), 0.05, level=0.999)
    assert found.low < lc.premium(policy, model.at(75, 72), 0.05) < found.high < 1.3 * found.low


def test_a_covariate_and_a_window_of_deaths_beside_a_half_life():
    data = simulated(DECAY, 4000, years=14).query("died_1 and died_2").assign(died_within=14.0)
    data["smokes"] = np.arange(len(data)) % 2
    laws = [lc.Gompertz.from_mode(86, 10), lc.Gompertz.from_mode(90, 8)]
    fit = lc.fit_couples(data, laws, **ALONE, bereavement="decaying", covariates=[["smokes"], []])
    assert (abs(fit.params - [0, 6, 1.3, 4, 1.1, 0.4]) < 3.2 * fit.stderr).all()


def test_the_true_kind_is_ranked_first():
    kinds = {"bereavement": [None, [], "decaying"], "bereavement_ages": [None, [70, 90]]}
    ranked = lc.rank_models(simulated(DECAY, 3000), copulas=["independence"], **kinds)
    assert len(ranked) == 5 and {one.tie_days for one in ranked["fit"]} == {5.5}
    assert list(ranked.loc[0, ["bereavement", "bereavement_ages"]]) == ["decaying", ""]


def test_the_command_line(run, tmp_path):
    simulated(BY_AGE, 1500).to_csv(tmp_path / "couples.csv", index=False)
    words = "fit couples.csv --copula independence --decaying --bereavement-ages 70,90"
    shown = run(f"{words} --widowhood --report fit.html")
    assert "decaying" in shown and "[70, 90]" in shown
    assert "decaying bereavement, at ages [70, 90]" in (tmp_path / "fit.html").read_text("utf-8")
    assert "need --widowhood" in run(words, status=2)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"bereavement_ages": [70, 90]}, r"add bereavement=\[\]"),
        ({"bereavement": "decay"}, '"decaying"'),
        ({"bereavement": [], "bereavement_ages": 70}, r"bereavement_ages=\[70, 90\]"),
        ({"bereavement": [], "bereavement_ages": [20, 30, 80]}, "age 20 cannot be fitted"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.fit_couples(lc.sample_couples(), **given)
