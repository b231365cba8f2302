"""The manual and the examples run, and say what the code does."""

import re
import runpy
import sys

import nbformat
import pytest
from common import ROOT, couple

import lifecopula as lc

BUILD = runpy.run_path(str(ROOT / "docs" / "build.py"))
# A figure that each example must print, from the sources in docs/validation.md.
EXPECTED = {
    "cemetery": "the right tau is 0.1",
    "compare_premiums": "0.007230577 0.005462278 0.005479203",
    "continuous_term": "Makeham (35, 34) 10",
    "death_and_disability": "2,553,578.19",
    "fit_to_price": "95% interval",
    "gompertz_makeham_annuities": "5.314513",
    "kinds_of_widowhood": "rejected decaying (Ji et al., 2011) 0.00",
    "pension_scheme": "Independence 0.0000 0.000 200 39,753,025.63",
    "profit_and_risk": "takes 27% off the NPV",
    "reserves_and_risk": "0.1233697564 0.6870982540 0.6061537287",
    "reserves_by_method": "25 100,000,000 100,000,000",
    "shared_covariate": "hazard ratio of life 2 for smoker yes against no",
    "survivor_pension": "1.20063977",
    "widows_pension": "date unknown 10.60 7.75 9.21",
}
# A computed figure has decimals or thousands. Counts and years have neither, and must be exact.
FIGURE = re.compile(r"(\d+(?:,\d{3})*\.\d+|\d+(?:,\d{3})+)")


def assert_same_but_for_last_digits(fresh, shown):
    """Another processor may round a figure's last digit the other way."""
    parts = FIGURE.split(fresh)
    for k, figure in enumerate(FIGURE.split(shown)[1::2]):
        own = parts[2 * k + 1] if 2 * k + 1 < len(parts) else ""
        same_form = re.sub(r"\d", "0", own) == re.sub(r"\d", "0", figure)
        if same_form and abs(int(re.sub(r"\D", "", own)) - int(re.sub(r"\D", "", figure))) == 1:
            parts[2 * k + 1] = figure
    assert "".join(parts) == shown


def test_only_the_last_digit_of_a_figure_may_differ():
    assert_same_but_for_last_digits("62 at 0.1299 of 3,108,250", "62 at 0.1300 of 3,108,251")
    for wrong in ("63 at 0.1299", "62 at 0.1297", "62 at -0.1299", "62 at 01.299", "62 at"):
        with pytest.raises(AssertionError):
            assert_same_but_for_last_digits(wrong, "62 at 0.1299")


@pytest.mark.parametrize("page", BUILD["PAGES"], ids=lambda page: page.name)
def test_blocks_run_and_print_what_the_page_shows(page):
    text = page.read_text(encoding="utf-8")
    if "import copulae" in text:
        pytest.importorskip("copulae")
    assert_same_but_for_last_digits(BUILD["with_fresh_outputs"](page), text)


@pytest.mark.parametrize("page", BUILD["PAGES"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            text = (page.parent / target).read_text(encoding="utf-8").lower().replace("`", "")
            assert f"# {anchor.replace('-', ' ')}\n" in text


@pytest.mark.filterwarnings("ignore:Proactor event loop")  # Jupyter's own, on Windows
def test_the_notebook_runs_and_shows_what_it_computes(monkeypatch):
    def shown(output):
        if output.output_type == "stream":
            return output.name, output.text
        return "result", "picture" if "image/png" in output.data else output.data["text/plain"]

    def outputs(notebook):
        return [shown(output) for cell in notebook.cells for output in cell.get("outputs", [])]

    monkeypatch.delenv("MPLBACKEND")  # so that the kernel draws into the notebook
    saved = outputs(nbformat.read(BUILD["NOTEBOOK"], as_version=4))
    fresh = outputs(BUILD["with_fresh_cells"](BUILD["NOTEBOOK"]))
    assert_same_but_for_last_digits(*("\n".join(map(" ".join, x)) for x in (fresh, saved)))
    assert saved.count(("result", "picture")) >= 5
    assert not [text for kind, text in saved if kind == "stderr"]


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "reference.rst").read_text(encoding="utf-8")
    listed = re.findall(r"^(?:   |\.\. py:data:: )([\w.]+)$", text, re.MULTILINE)
    public = [*set(lc.__all__) - {"plot"}, *(f"plot.{name}" for name in lc.plot.__all__)]
    assert sorted(listed) == sorted(public)


def test_the_table_of_symbols_holds_real_benefits():
    text = (ROOT / "docs" / "contracts.md").read_text(encoding="utf-8")
    table = text.split("| Symbol | R | Benefit |")[1].split("\n\n")[0]
    calls = re.findall(r"`(lc\..*)` \|$", table, re.MULTILINE)
    assert len(calls) > 20
    for call in calls:
        assert lc.present_value(eval(call, {"lc": lc, "n": 10}), couple(), 0.05) > 0


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_examples(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert EXPECTED[script.stem] in " ".join(capsys.readouterr().out.split())
