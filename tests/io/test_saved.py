"""Saved models. The fixtures of each format must load unchanged in every release."""

import json
from pathlib import Path

import numpy as np
import pytest
from common import COPULAS, TMI

import lifecopula as lc

FIXTURES = Path(__file__).with_name("fixtures")
MODEL = lc.JointModel(TMI, lc.Frank(1 / 3), "survival", "birth")


@pytest.mark.parametrize("value", [MODEL, TMI[0], lc.RateTable([0.1], 5, "é"), *COPULAS], ids=repr)
def test_round_trip(tmp_path, value):
    lc.save(value, tmp_path / "model.json")
    assert lc.load(tmp_path / "model.json") == value


def test_a_fit_on_a_bound_keeps_its_missing_error(tmp_path):
    data = lc.simulate_couples(MODEL.with_copula(lc.Frank(-5)), 500, rng=0)
    with pytest.warns(lc.ModelWarning):
        fit = lc.fit_couples(data, copula="gumbel")
    lc.save(fit, tmp_path / "fit.json")
    assert "NaN" not in (tmp_path / "fit.json").read_text()
    assert lc.load(tmp_path / "fit.json") == fit


def test_version_1_model():
    single = {"death": lc.LifeTable([0.1, 0.2, 1], 60), "lapse": lc.RateTable([0.05, 0.04], 60)}
    mortality = [
        lc.DecrementTable.from_single_rates(single, copula=lc.Clayton(1)),
        lc.SelectTable(
            {60: [0.05], 61: [0.1]}, lc.LifeTable([0.2, 0.3, 1], 61, "balducci"), "select"
        ),
        lc.Gompertz(1e-5, 1.1).shifted(-2),
        lc.Makeham(1e-3, 1e-5, 1.1),
        lc.Weibull(2e-11, 5),
        lc.DeMoivre(100),
        lc.ConstantForce(0.02),
        lc.HeligmanPollard(0.001, 0.03, 0.13, 3e-4, 23, 21, 6e-5, 1.09),
    ]
    expected = lc.JointModel(mortality, lc.Gumbel(1.5), "survival")
    assert lc.load(FIXTURES / "version-1-model.json") == expected


@pytest.mark.parametrize(
    ("name", "refit"),
    [
        ("couples", lambda: lc.fit_couples(lc.sample_couples())),
        (
            "copula",
            lambda: lc.fit_copula([[1, 2], [2, 1], [3, 5], [5, 3], [0, 4], [6, 6]], "frank"),
        ),
        ("law", lambda: lc.fit_law(lc.LifeTable([0.01, 0.012, 0.013, 0.016], 60), "gompertz")),
    ],
)
def test_version_1_fits(name, refit):
    loaded, fresh = lc.load(FIXTURES / f"version-1-{name}-fit.json"), refit()
    np.testing.assert_allclose(loaded.params, fresh.params, rtol=1e-5)
    np.testing.assert_allclose(loaded.stderr, fresh.stderr, rtol=1e-3)
    assert loaded.summary().splitlines()[1] == fresh.summary().splitlines()[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=6), "newer"),
        (lambda d: d.pop("format"), "not written by lc.save"),
        (lambda d: d["content"]["copula"].update(family="mine"), "plugin.*'mine'"),
        (lambda d: d["content"].pop("anchor"), "lacks its anchor"),
        (lambda d: d["content"].update(type="os.system"), "damaged"),
    ],
)
def test_files_that_cannot_be_loaded(tmp_path, file, change, message):
    lc.save(MODEL, tmp_path / "model.json")
    document = json.loads((tmp_path / "model.json").read_text())
    change(document)
    with pytest.raises(lc.InputError, match=message):
        lc.load(file(json.dumps(document)))


def test_a_failed_save_keeps_the_old_file(file):
    class Unregistered(lc.Clayton):
        pass

    path = file("old")
    with pytest.raises(lc.InputError, match="not registered"):
        lc.save(MODEL.with_copula(Unregistered(2)), path)
    assert path.read_text() == "old"


def test_version_2_model():
    scale = lc.ImprovementScale([[0.01, 0.02], [0.03, 0.04]], 60, 2021, "scale")
    improving = lc.LifeTable([0.1, 0.2, 1], 60).improved(scale, 2020)
    copula = lc.Mixture(
        [
            lc.Rotated(lc.BB1(0.5, 1.5), 180),
            lc.Khoudraji(lc.StudentT(0.5, 4.5), 0.4, 0.9),
            lc.Groups({(1, 0): lc.AliMikhailHaq(0.5)}),
        ],
        [0.5, 0.25, 0.25],
    )
    grief = lc.Bereavement([[6, 1.5], [7, 2]], [0.25], [improving, lc.Gompertz(1e-5, 1.1)])
    expected = lc.JointModel(
        [improving] * 2, copula, "survival", "issue", 0.001, grief, shock_on="all"
    )
    assert lc.load(FIXTURES / "version-2-model.json") == expected


@pytest.mark.filterwarnings("ignore::lifecopula.ModelWarning")
def test_version_2_fit():
    loaded = lc.load(FIXTURES / "version-2-couples-fit.json")
    fresh = lc.fit_couples(lc.sample_couples(), copula="independence", shock=True, bereavement=[])
    np.testing.assert_allclose(loaded.params, fresh.params, rtol=1e-3, atol=1e-6)
    assert loaded.model.bereavement.factors.shape == (2, 1)


def test_version_3_model():
    tables = [lc.LifeTable([0.1, 0.2, 1], 60), lc.Gompertz(1e-4, 1.1)]
    grief = lc.Bereavement([[120, 1.5], [120, 2]], [0.015])
    loaded = lc.load(FIXTURES / "version-3-model.json")
    assert loaded == lc.JointModel(tables, shock=0.001, bereavement=grief, keep_tables=True)
    assert loaded.fitted_ages == ((55, 80), (50, 78))


@pytest.mark.filterwarnings("ignore::lifecopula.ModelWarning")
def test_version_3_fit():
    loaded = lc.load(FIXTURES / "version-3-couples-fit.json")
    fresh = lc.fit_couples(lc.sample_couples(), copula="independence", bereavement=[0.015])
    np.testing.assert_allclose(loaded.params, fresh.params, rtol=1e-3, atol=1e-3)
    assert "factor_both_1" in loaded.params
    assert loaded.model.fitted_ages[0] == (55, 80)


def test_version_5_models():
    effect = lc.Bereavement(
        [[[4, 1.3], [2, 1.1]], [[3, 1.2], [2, 1]]], ages=[65, 90], half_life=[0.5, 1]
    )
    laws = [lc.Gompertz.from_mode(86, 10).plus(0.001), lc.Gompertz.from_mode(90, 8)]
    expected = lc.JointModel(laws, bereavement=effect, keep_tables="cohort")
    assert lc.load(FIXTURES / "version-5-cohort-model.json") == expected
    textbook = lc.load(FIXTURES / "version-5-textbook-model.json")
    assert textbook.at(40, 50).survival(10) == pytest.approx(0.9776547, abs=1e-7)
    assert textbook.shock_on == "couple"


def test_version_4_fit():
    loaded = lc.load(FIXTURES / "version-4-couples-fit.json")
    model = lc.ready_model("canada-frank-gompertz")
    data = lc.simulate_couples(model, 3000, rng=4, all_died=True, unreported={2: 0.4})
    fresh = lc.fit_couples(data, unreported=2, covariates=["gap"])
    np.testing.assert_allclose(loaded.params, fresh.params, rtol=1e-3, atol=1e-5)
    assert (loaded.tie_days, lc.load(FIXTURES / "version-3-couples-fit.json").tie_days) == (
        5.5,
        None,
    )


def test_the_further_files_of_format_5():
    table = lc.load(FIXTURES / "version-5-table-by-birth.json")
    assert table.cohort(1932).q[1:5] == pytest.approx([0.1, 0.2, 0.375, 0.8])
    with pytest.raises(lc.InputError, match="first generation is of 1931"):
        table.cohort(1930)
    fit = lc.load(FIXTURES / "version-5-law-fit-to-groups.json")
    assert fit.errors["relative_error"].abs().max() < 0.005
    interest = lc.load(FIXTURES / "version-5-random-interest.json")
    assert interest == lc.Interest.vasicek(0.0425, 0.5, 0.055, 0.02)
