"""Couples who are listed only once both have died, and first deaths that nobody reported."""

import functools
import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
import recorded
from common import TMI, reference
from scipy.integrate import quad

import lifecopula as lc

quietly = pytest.mark.filterwarnings("ignore::lifecopula.ModelWarning")
LAWS = [84, 10.5, 89, 9.5]
FACTORS = [[3, 1.3], [2.5, 1.5]]
BANDS = {"copula": "independence", "bereavement": [0.25]}
MODEL = lc.JointModel(
    [lc.Gompertz.from_mode(*LAWS[:2]), lc.Gompertz.from_mode(*LAWS[2:])],
    bereavement=lc.Bereavement(FACTORS, [0.25]),
)


@pytest.fixture(scope="module")
def graves():
    return recorded.study(5000, 1, 20, all_died=True)


@pytest.fixture(scope="module")
def annuities():
    return recorded.study(8000, 2, 8, unreported=(0, 0.5), factors=FACTORS)


@pytest.fixture(scope="module")
def unreported_fit(annuities):
    return lc.fit_couples(annuities, **BANDS, unreported=2)


def assert_recovered(fit, truth):
    assert (abs(fit.params - truth) < 3.2 * fit.stderr).all(), fit.summary()
    assert not fit.notes


@quietly
@pytest.mark.parametrize("row", list(reference("record-fits").itertuples()), ids=lambda x: x.model)
def test_the_reference_fits(request, row):
    bands = [0.25] if "months" in row.model else [] if "lasting" in row.model else None
    fit = lc.fit_couples(
        request.getfixturevalue("gravesites" if row.data == "gravesites" else "canada"),
        copula="frank" if row.model == "frank" else "independence",
        bereavement=bands,
        tie_days=5.5,
        unreported=2 if "unreported" in row.model else None,
    )
    assert (fit.loglik, fit.aic) == pytest.approx((row.loglik, row.aic), abs=0.002)
    assert list(fit.params) == pytest.approx([getattr(row, x) for x in fit.params.index], abs=0.002)


def plain_loglik(data, fit):
    """The likelihood of the page on methods, under Clayton's copula on the survival curves."""
    theta, model, window = fit.params.get("theta", 0.0), fit.model, 5.5 / 365.25
    shock, hidden = model.shock, [fit.params.get(f"unreported_{j}", 0.0) for j in (1, 2)]
    factors = model.bereavement.factors.tolist() if model.bereavement else [[1, 1], [1, 1]]
    ratios = fit.relative_forces(data) if "smoker" in data else np.ones((2, len(data)))
    ages = np.arange(0, 111.0001, 1 / 64)
    with np.errstate(divide="ignore"):
        grids = [(-np.log(one.survival(ages, age=0))).tolist() for one in model.mortality]

    def own(life, age):
        """The cumulative hazard and the force. A table here has a constant force in each year."""
        law = model.mortality[life]
        if isinstance(law, lc.Gompertz):
            force = law.B * law.c**age
            return (force - law.B) / math.log(law.c), force
        year = min(int(age), 110) * 64
        force = grids[life][year + 64] - grids[life][year]
        return grids[life][year] + force * (age - year / 64), force

    def couple(entry, times, died, within, ratio):
        @functools.cache
        def survival(life, t):
            origin = own(life, entry[life])[0] if model.anchor == "issue" else 0
            return math.exp(-ratio[life] * (own(life, entry[life] + t)[0] - origin))

        def joint(u, v):
            return (u**-theta + v**-theta - 1) ** (-1 / theta) if theta else u * v

        def both(t):
            return joint(survival(0, t), survival(1, t)) * math.exp(-shock * t)

        def force(life, t, other):
            """The force of a life, times its share of the copula's generator."""
            u, v = survival(life, t), survival(1 - life, other)
            return ratio[life] * own(life, entry[life] + t)[1] * (joint(u, v) / u) ** theta

        def first(dead, s):
            return both(s) * force(dead, s, s)

        def stays(dead, s, t):
            a, b, c = (
                joint(survival(dead, s), survival(1 - dead, x)) ** (1 + theta)
                for x in (s, min(s + 0.25, t), t)
            )
            early, late = factors[1 - dead]
            return (b / a) ** early * (c / b) ** late * math.exp(-shock * (t - s))

        def dies(dead, s, t):
            factor = factors[1 - dead][int(t - s >= 0.25)]
            return stays(dead, s, t) * (factor * (1 + theta) * force(1 - dead, t, s) + shock)

        def over_first_deaths(fate, dead, t):
            is_table = not isinstance(model.mortality[0], lc.Gompertz)
            years = range(math.ceil(t) + 1) if is_table else ()
            lags = [entry[0], entry[1], entry[1 - dead] + 0.25]
            kinks = [k - age % 1 for k in years for age in lags]
            edges = sorted({0, t, *(x for x in [*kinks, t - 0.25] if 0 < x < t)})
            return sum(
                quad(lambda s: first(dead, s) * fate(dead, s, t), *pair, epsrel=1e-6)[0]
                for pair in itertools.pairwise(edges)
            )

        s, t, dead = min(times), max(times), int(np.argmin(times))
        if not any(died):
            value = both(s) + sum(p * over_first_deaths(stays, j, s) for j, p in enumerate(hidden))
        elif all(died) and t - s < window:
            value = shock * both(s)
            for j, p in enumerate(hidden):
                value += (1 - p) * first(j, s) * (1 - stays(j, s, s + window))
                value += p * over_first_deaths(dies, j, t)
        else:
            value = (1 - hidden[dead]) * first(dead, s) * (dies if all(died) else stays)(dead, s, t)
        listed = both(0)
        if np.isfinite(within):
            listed -= both(within) + sum(over_first_deaths(stays, j, within) for j in (0, 1))
        return math.log(value / listed)

    entry, exit, died = (
        data[[f"{x}_1", f"{x}_2"]].to_numpy() for x in ("entry_age", "exit_age", "died")
    )
    columns = entry, exit - entry, died, data["died_within"], ratios.T
    return sum(map(couple, *(column.tolist() for column in columns)))


@quietly
@pytest.mark.parametrize(
    "options",
    [
        {"copula": "clayton", "bereavement": [0.25], "anchor": "issue"},
        {"copula": "clayton", "bereavement": [0.25], "anchor": "birth"},
        {"copula": "clayton", "anchor": "birth"},
        {"copula": "clayton", "anchor": "issue"},
        {"copula": "independence", "bereavement": [0.25], "multiples": True},
    ],
    ids=str,
)
def test_the_likelihood_of_everything_together_is_that_of_plain_quadrature(options):
    truth = {"unreported": (0.2, 0.4), "theta": 6, "shock": 0.004}
    parts = [recorded.study(150, 3, 12, True, **truth), recorded.study(130, 4, 9, **truth)]
    data = pd.concat(parts, ignore_index=True)
    if "multiples" in options:
        data["smoker"] = data.index % 2
        tables = [lc.LifeTable(table.q, fractional="constant-force") for table in TMI]
        options = options | {"law": tables, "covariates": ["smoker"]}
    fit = lc.fit_couples(data, on="survival", shock=True, unreported=[1, 2], **options)
    assert fit.converged
    assert fit.loglik == pytest.approx(plain_loglik(data, fit), abs=0.002)


def test_independent_lives_through_a_window_show_no_dependence(graves):
    assert_recovered(lc.fit_couples(graves), [*LAWS, 0])
    with pytest.warns(lc.ModelWarning) as caught:
        naive = lc.fit_couples(graves.drop(columns="died_within"))
    assert naive.copula.tau > 0.2
    assert "died_within" in str(caught[0].message) and "all_died=True" in str(caught[0].message)
    assert not any("bereavement" in note for note in naive.notes)


def test_known_dependence_comes_back_through_a_window():
    assert_recovered(lc.fit_couples(recorded.study(5000, 5, 20, True, theta=3)), [*LAWS, 3])


@quietly
def test_a_short_window_cannot_show_the_level_but_takes_tables():
    data = recorded.study(60_000, 1, 2, True, theta=2)
    assert any("too short" in note for note in lc.fit_couples(data).notes)
    assert not lc.fit_couples(data, list(MODEL.mortality), anchor="issue").notes


def test_unreported_deaths_come_back_and_the_model_is_of_real_deaths(unreported_fit, tmp_path):
    assert_recovered(unreported_fit, [*LAWS, *np.ravel(FACTORS), 0.5])
    lc.save(unreported_fit, tmp_path / "fit.json")
    fit, policy = lc.load(tmp_path / "fit.json"), lc.whole_life("last")
    assert (fit, fit.tie_days, fit.model.shock) == (unreported_fit, 5.5, 0)
    found = fit.premium_interval(policy, (65, 62), 0.05, level=0.998)
    assert found.low < lc.premium(policy, MODEL.at(65, 62), 0.05) < found.high < 1.1 * found.low
    assert json.loads((tmp_path / "fit.json").read_text())["version"] == 5


def test_both_kinds_of_record_together():
    data = recorded.study(5000, 6, 20, True, (0, 0.4), factors=FACTORS)
    assert_recovered(lc.fit_couples(data, **BANDS, unreported=2), [*LAWS, *np.ravel(FACTORS), 0.4])


@pytest.mark.parametrize("keep_tables", [False, True])
def test_the_check_expects_what_a_window_leaves(keep_tables):
    model = MODEL.replace(shock=0.003, keep_tables=keep_tables)
    data = recorded.study(20_000, 7, 12, True, factors=FACTORS, shock=0.003)
    if keep_tables:
        data = lc.simulate_couples(model, 20_000, (75, 73), 12, rng=7, all_died=True)
    for by in ("time", "age", "close"):
        assert lc.observed_and_expected(data, model, by=by)["pvalue"].min() > 0.002
    assert lc.observed_and_expected(data, MODEL)["pvalue"].min() < 1e-9


def test_the_check_expects_the_pairs_that_unreported_deaths_make(annuities, unreported_fit):
    for by in ("time", "age", "close"):
        assert lc.observed_and_expected(annuities, unreported_fit, by=by)["pvalue"].min() > 0.01
    assert lc.observed_and_expected(annuities, unreported_fit.model)["ratio"][0] > 10
    with pytest.raises(lc.InputError, match="first band must last at least 0.0151"):
        lc.observed_and_expected(annuities, unreported_fit, until=[0.005])
    assert (
        lc.observed_and_expected(annuities, unreported_fit, until=[0.0151])["pvalue"].min() > 0.01
    )


def test_a_wider_window_for_late_reports_reaches_the_check(annuities):
    gap = (annuities["exit_age_1"] - annuities["entry_age_1"]) - (
        annuities["exit_age_2"] - annuities["entry_age_2"]
    )
    early = annuities["died_1"] * annuities["died_2"] * gap.between(0, 0.014) * 0.05
    moved = np.maximum(annuities["exit_age_2"] - early, annuities["entry_age_2"])
    data = annuities.assign(exit_age_2=moved)
    assert not lc.fit_couples(data, **BANDS, unreported=2, tie_days=30).notes


def test_either_sign_of_unreported_deaths_draws_the_advice(annuities):
    with pytest.warns(lc.ModelWarning, match="life 2 is recorded as dying first.*unreported=2,"):
        lc.fit_couples(annuities)
    swapped = annuities.rename(columns=lambda name: name[:-1] + "21"[int(name[-1]) - 1])
    with pytest.warns(lc.ModelWarning, match="life 1 is recorded as dying first.*unreported=1,"):
        lc.fit_couples(swapped, copula="independence", bereavement=[0.015, 0.25])
    unordered = lc.simulate_couples(lc.ready_model("canada-bereavement-gompertz"), 3000, rng=1)
    with pytest.warns(lc.ModelWarning, match=r"lives, [^:]*: the first band has a factor of 1\d\d"):
        lc.fit_couples(unordered, copula="independence", bereavement=[0.015, 0.25])


def test_a_ranking_adds_the_other_reading_when_the_data_suggest_it(annuities):
    data = annuities[:3000]
    with pytest.warns(lc.ModelWarning, match="may not choose between the two readings"):
        ranked = lc.rank_models(data, copulas="independence", widowhood=True)
    assert sorted(ranked["unreported"])[-3:] == ["", "1", "2"]
    chosen = lc.rank_models(data, copulas="independence", bereavement=[0.25], unreported=[None, 2])
    assert list(chosen["unreported"]) == ["2", ""]
    assert chosen["aic"][0] == pytest.approx(ranked.query("unreported == '2'")["aic"].item())


def test_a_ranking_honours_a_window_and_warns_without_one(graves):
    data = graves[:600]
    ranked = lc.rank_models(data, copulas=["frank"])
    assert ranked["loglik"][0] == pytest.approx(lc.fit_couples(data).loglik)
    with pytest.warns(lc.ModelWarning, match="nothing says how they were chosen"):
        lc.rank_models(data.assign(died_within=np.nan), copulas=["frank"])


def test_what_needs_exposure_refuses(graves, annuities, unreported_fit):
    for study in (lc.experience, lc.kaplan_meier, lc.plot.kaplan_meier):
        with pytest.raises(lc.InputError, match="died_within says.*observed_and_expected"):
            study(graves, MODEL)
        with pytest.raises(lc.InputError, match="takes every death as reported"):
            study(annuities, unreported_fit)
    with pytest.raises(lc.InputError, match="died_within says"):
        lc.kaplan_meier(graves)
    with pytest.raises(lc.InputError, match="cannot be a covariate"):
        lc.fit_couples(graves, covariates=["died_within"])


@pytest.mark.parametrize("study", [lc.experience, lc.kaplan_meier, lc.observed_and_expected])
def test_every_study_warns_if_all_have_died_and_nothing_says_why(graves, study):
    with pytest.warns(lc.ModelWarning, match="both have died in every couple, and") as caught:
        study(graves.drop(columns="died_within"), MODEL)
    assert len(caught) == 1
    with pytest.warns(lc.ModelWarning, match="every couple without a died_within"):
        study(graves.assign(died_within=[np.nan] + [np.inf] * (len(graves) - 1)), MODEL)


@pytest.mark.parametrize("follow_up", [None, 100])
def test_complete_follow_up_is_a_window_of_infinity(follow_up):
    data = lc.simulate_couples(MODEL, 400, follow_up=follow_up, rng=1)
    assert (data["died_within"] == np.inf).all()
    fit, wide = lc.fit_couples(data), lc.fit_couples(data.assign(died_within=100))
    assert wide.loglik == pytest.approx(fit.loglik, abs=1e-6)


def test_simulated_records_are_those_of_the_separate_simulation():
    n, random = 40_000, np.random.default_rng(8)
    entry, death = recorded.lives(n, random, factors=FACTORS)

    def counts(data):
        times = [data[f"exit_age_{life}"] - data[f"entry_age_{life}"] for life in (1, 2)]
        gaps = (times[0] - times[1])[data["died_1"] * data["died_2"] == 1] * 365.25
        seen = np.histogram(gaps, [-np.inf, -5.5, 0, 5.5, np.inf])[0]
        return np.array([len(data), data["died_1"].sum(), data["died_2"].sum(), *seen])

    for all_died in (False, True):
        theirs = counts(recorded.records(entry, death, random, 10, all_died, (0.1, 0.5)))
        options = {"all_died": all_died, "unreported": {1: 0.1, 2: 0.5}}
        ours = counts(lc.simulate_couples(MODEL, n, entry, 10, rng=9, **options))
        assert (abs(ours - theirs) < 3 * np.sqrt(ours + theirs)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"died_within": 0}, "above 0"),
        ({"died_within": 2020}, "at most 150"),
        ({"died_within": "twenty"}, "not twenty"),
        ({"died_within": True}, "number of years"),
        ({"died_within": 10}, "years after entry, but died_within is 10"),
        ({"died_2": 0}, "not both have died"),
    ],
)
def test_windows_that_cannot_be(graves, change, message):
    with pytest.raises(lc.InputError, match=message):
        lc.fit_couples(graves.assign(**change))


@pytest.mark.parametrize("lives", [0, 3, 0.5, True, "2", [1, 3], {2: 0.5}], ids=repr)
def test_unreported_names_lives(annuities, lives):
    with pytest.raises(lc.InputError, match=r"1, 2 or \[1, 2\]"):
        lc.fit_couples(annuities, unreported=lives)


def test_unreported_needs_a_window_and_a_simulation_needs_probabilities(annuities):
    with pytest.raises(lc.InputError, match="tie_days must be.*above 0"):
        lc.fit_couples(annuities, unreported=2, tie_days=0)
    with pytest.raises(lc.InputError, match="{2: 0.5}"):
        lc.simulate_couples(MODEL, 10, unreported=2)


@pytest.mark.parametrize(
    ("name", "row", "tau", "change"),
    [("us-gravesites", 3, 0.095, -0.048), ("canada-unreported", 4, 0.109, -0.067)],
)
def test_the_ready_factors_are_the_reference_fits(name, row, tau, change):
    """The tau and the change in a widow's annuity are also from the separate implementation."""
    effect, fitted = lc.ready_bereavement(name), reference("record-fits").iloc[row]
    assert effect.factors.tolist() == [[fitted[f"factor_{i}_{k}"] for k in "12"] for i in "12"]
    couple = lc.JointModel(TMI, bereavement=effect, keep_tables=True).at(65, 62)
    values = [
        lc.present_value(lc.Annuity("reversionary"), x, 0.05)
        for x in (couple, couple.independent())
    ]
    assert (couple.lifetime_tau(), values[0] / values[1] - 1) == pytest.approx(
        (tau, change), abs=0.001
    )
