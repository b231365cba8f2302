"""Strangers' families: from a cdf or a generator alone, and through entry points."""

import json
import math
import pickle

import numpy as np
import pytest
from common import BASES, COPULAS, GOMPERTZ, REVERSION, couple, run_python
from scipy import stats

import lifecopula as lc


class ByCdf(lc.Copula):
    """Clayton, as a stranger would write it."""

    parameters = {"theta": lc.Range(0, closed="neither")}

    def cdf(self, u):
        return ((u**-self.theta).sum(axis=-1) - 1) ** (-1 / self.theta)


class ByGenerator(lc.Archimedean):
    parameters = {"theta": lc.Range(0, closed="neither")}

    def generator(self, u):
        return np.expm1(-self.theta * np.log(u))


both_kinds = pytest.mark.parametrize("family", [ByCdf, ByGenerator])


@both_kinds
def test_everything_is_derived(family):
    plugin, exact = family(2), lc.Clayton(2)
    points = np.random.default_rng(0).uniform(0.02, 0.98, (50, 2))
    assert plugin.cdf(points) == pytest.approx(exact.cdf(points), rel=1e-12)
    assert list(plugin.cdf([[0, 0], [0, 0.3], [1, 0.3], [1, 1]])) == [0, 0, 0.3, 1]
    assert plugin.conditional(points) == pytest.approx(exact.conditional(points), abs=1e-8)
    assert plugin.logpdf(points) == pytest.approx(exact.logpdf(points), abs=1e-4)
    assert plugin.tau == pytest.approx(0.5, abs=1e-5)
    assert family.from_tau(0.5).theta == pytest.approx(2, rel=1e-4)
    assert plugin.tail_dependence == pytest.approx((2**-0.5, 0), abs=0.01)
    assert stats.kendalltau(*plugin.sample(1500, rng=0).T).statistic == pytest.approx(0.5, abs=0.04)
    assert pickle.loads(pickle.dumps(plugin)) == plugin
    assert repr(plugin) == f"{family.__name__}(theta=2)"


@both_kinds
@pytest.mark.parametrize(("on", "anchor"), BASES)
def test_prices_equal_those_of_the_built_in_family(family, on, anchor):
    benefits = [
        lc.Insurance(lc.LAST),
        lc.Annuity(REVERSION, frequency=12),
        lc.Insurance(lc.JOINT, frequency=lc.CONTINUOUS),
        lc.Insurance(lc.JOINT, term=10, first=0),
    ]
    for benefit in benefits:
        found, expected = (
            lc.present_value(benefit, couple(c, (60, 57.5), on, anchor), 0.05)
            for c in (family(2), lc.Clayton(2))
        )
        assert found == pytest.approx(expected, rel=1e-8)


@both_kinds
def test_fits_equal_those_of_the_built_in_family(family):
    pairs = lc.Clayton(1).sample(300, rng=0)
    data = lc.simulate_couples(lc.JointModel(GOMPERTZ, lc.Clayton(1), anchor="birth"), 400, rng=0)
    for fit in (lambda c: lc.fit_copula(pairs, c, "mle"), lambda c: lc.fit_couples(data, copula=c)):
        found, expected = fit(family), fit("clayton")
        assert found.loglik == pytest.approx(expected.loglik, abs=1e-3)
        assert list(found.params) == pytest.approx(list(expected.params), rel=1e-3)
        assert list(found.stderr) == pytest.approx(list(expected.stderr), rel=0.02)


def test_a_registered_family_is_ranked_and_saved(tmp_path):
    lc.register("mine")(ByCdf)
    assert lc.copula("mine", theta=3) == ByCdf(3)
    assert "mine" in set(lc.rank_copulas(lc.Clayton(2).sample(100, rng=0))["copula"][:2])
    lc.save(ByCdf(3), tmp_path / "mine.json")
    assert lc.load(tmp_path / "mine.json") == ByCdf(3)


def test_a_name_clash_is_an_error():
    with pytest.raises(lc.InputError, match="claimed by both"):
        lc.register("clayton")(ByCdf)
    assert lc.copula("clayton", 2) == lc.Clayton(2)


def test_the_example_plugin_is_found_through_its_entry_point(plugin_folder, tmp_path):
    def command(*words):
        done = run_python("-m", "lifecopula", *words, "--format", "json", path=[plugin_folder])
        assert (done.returncode, done.stderr) == (0, "")
        return json.loads(done.stdout)

    rows = command(
        "compare", "--ages", 60, 57, "--copula", "plackett:1", "--copula", "ali-mikhail-haq:0.5"
    )
    assert rows[1]["premium"] == pytest.approx(rows[0]["premium"], rel=1e-12)
    assert rows[2]["tau"] == pytest.approx(1 - 2 * (0.5 + 0.25 * math.log(0.5)) / 0.75, abs=1e-6)
    lc.sample_couples()[:500].to_csv(tmp_path / "couples.csv", index=False)
    ranked = {row["copula"]: row["aic"] for row in command("fit", tmp_path / "couples.csv")}
    assert max(ranked["plackett"], ranked["ali-mikhail-haq"]) < ranked["independence"] - 10
    check = (
        "import lifecopula as lc; lc.check_copula('plackett'); lc.check_copula('ali-mikhail-haq')"
    )
    assert run_python("-c", check, path=[plugin_folder]).stderr == ""


def test_broken_and_clashing_plugins_do_not_stop_the_rest(plugin_folder, tmp_path):
    (info := tmp_path / "bad-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: bad\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[lifecopula.copulas]\nbroken = absent:Family\njoe = example_copulas:Plackett\n"
    )
    start = ["-m", "lifecopula", "compare", "--ages", 60, 57, "--copula"]
    good, clash = (
        run_python(*start, c, path=[tmp_path, plugin_folder]) for c in ("plackett:2", "joe:2")
    )
    assert good.returncode == 0
    assert "'broken' (absent:Family) is broken" in good.stderr
    assert clash.returncode == 2
    assert "error: the copula name 'joe' is claimed by both" in clash.stderr
    listing = run_python("-m", "lifecopula", "copulas", path=[tmp_path, plugin_folder])
    assert "plackett" in listing.stdout


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_built_in_families_meet_the_axioms(copula):
    assert lc.check_copula(copula) is None


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda u, v: 0.9 * u * v, "uniform margins"),
        (lambda u, v: u * v * (1 + 3 * (1 - u) * (1 - v)), "negative probability|Fréchet"),
        (lambda u, v: u * v + 0.01 * u * v * (1 - u) * (1 - v) * np.sin(200 * u * v), "negative"),
    ],
)
def test_check_copula_names_the_axiom(formula, message):
    class Wrong(lc.Copula):
        def cdf(self, u):
            return formula(*u.T)

    with pytest.raises(lc.InputError, match=message):
        lc.check_copula(Wrong())
