"""`--report` and `--sensitivities`."""

import hashlib
import html
import io
import json
import re
import shutil
import sys

import openpyxl
import pandas as pd
import pytest
from common import TMI

import lifecopula as lc
from lifecopula.cli import report

MODEL = lc.JointModel(TMI, lc.Frank(3))
BOOK = (
    "Name,age_1,age_2,duration,amount,Branch\nSiti Rahayu,45,42,3,123456789012,x\n"
    "Budi Santoso,60,57,8,987654321098,y\nDewi Lestari,,,,,\n"
)
HOSTILE = "<script>alert(1)<_script> $a$ & " + "long" * 20


def words(page):
    return html.unescape(re.sub(r"\s*<[^>]*>\s*", " ", page.read_text(encoding="utf-8")))


def test_a_books_report_has_the_workbooks_summary_and_no_row(run, file, tmp_path):
    book = file(BOOK, "book.csv")
    run(f"portfolio '{book}' --copula frank:3 --sensitivities -o v.xlsx --report r.html")
    text = words(tmp_path / "r.html")
    with pytest.warns(lc.ModelWarning):
        expected = lc.portfolio_sensitivities(lc.read_portfolio(book), MODEL, 0.05)
    assert text.index(f"The liability is {expected['value'][0] / 1e9:.1f} billion") < text.index(
        "Totals"
    )
    assert all(f"{value:,.0f}" in text for value in expected["value"])
    cells = [x for row in openpyxl.load_workbook(tmp_path / "v.xlsx").active.values for x in row]
    values = [cells[cells.index(name) + 1] for name in expected["scenario"]]
    assert values == pytest.approx(list(expected["value"]))
    for said in (
        "Liability (reserve)",
        "tmi-2019-male and tmi-2019-female (udd)",
        "mortality +10%",
    ):
        assert said in cells and said in text
    assert "skipped as notes at the end of the file: row 4" in text
    assert f"book.csv SHA-256 {hashlib.sha256(book.read_bytes()).hexdigest()}" in " ".join(
        text.split()
    )
    assert f"lifecopula {lc.__version__}" in text
    assert not re.search(f"Siti|Budi|Dewi|123,?456|{re.escape(tmp_path.name)}", text)


def test_the_options_on_the_page_repeat_it(run, tmp_path):
    lc.save(MODEL, tmp_path / "mine.json")
    first = run("compare --ages 50 48 --model mine.json --term 9 --interest 3% --report r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    (tmp_path / "basis.toml").write_text(html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1]))
    assert run("compare --basis basis.toml") == first
    lives, policy = MODEL.at(50, 48), lc.term_life(lc.JOINT, 9)
    premium, apart = (lc.premium(policy, x, 0.03) for x in (lives, lives.independent()))
    assert (
        f"premium is {apart:#.7g}. " in page and f"{premium / apart - 1:+.2%} under Frank" in page
    )


def test_a_fits_report(run, tmp_path):
    couples = lc.sample_couples()
    couples.to_csv(tmp_path / "couples.csv", index=False)
    run("fit couples.csv --copula frank --copula clayton --report r.html --format json")
    text, fit = words(tmp_path / "r.html"), lc.fit_couples(couples)
    theta, error = fit.params["theta"], fit.stderr["theta"]
    assert f"{theta - 1.959964 * error:.4g} to {theta + 1.959964 * error:.4g}" in text
    lives, pension = fit.model.at(65, 62), lc.Annuity("reversionary")
    value, apart = (lc.present_value(pension, x, 0.05) for x in (lives, lives.independent()))
    assert f"has died by {value / apart - 1:+.2%}" in text
    assert f"{fit.aic:.2f}" in text and "clayton" in text and "Kaplan–Meier" in text
    assert f"{lc.observed_and_expected(couples, fit)['expected'].iloc[-1]:.2f}" in text


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--covariate gap --covariate smoker", "with gap 3.0, with smoker no"),
        ("--table tmi-2019-male --table tmi-2019-female --anchor issue", "Effect on a price"),
        ("--table short.csv --anchor issue", "There is no price at ages 65 and 62"),
    ],
)
def test_a_fits_report_with_other_features(run, file, tmp_path, options, said):
    couples = lc.sample_couples()
    couples = couples[couples[["entry_age_1", "entry_age_2"]].min(axis=1) > 66]
    couples.assign(smoker=["no" if k % 3 else "yes" for k in range(len(couples))]).to_csv(
        tmp_path / "couples.csv", index=False
    )
    file("age,qx\n" + "".join(f"{x},{TMI[0].q[x]}\n" for x in range(66, 112)), "short.csv")
    run(f"fit couples.csv --copula frank {options} --report r.html")
    assert said in words(tmp_path / "r.html")


def test_machine_formats_give_the_sensitivities(run, file):
    rows = json.loads(run("compare --ages 65 62 --copula frank:3 --sensitivities --format json"))
    expected = lc.sensitivities(lc.whole_life(), MODEL.at(65, 62), 0.05)
    assert rows == [{"model": "Frank(theta=3)"} | row for row in expected.to_dict("records")]
    file("age_1,age_2,duration\n45,42,3\n", "book.csv")
    printed = run("portfolio book.csv --copula frank:3 --sensitivities --format csv")
    expected = lc.portfolio_sensitivities(lc.read_portfolio("book.csv"), MODEL, 0.05)
    assert list(pd.read_csv(io.StringIO(printed))["value"]) == pytest.approx(
        list(expected["value"])
    )


def test_a_new_book_reports_its_premiums_and_why_it_has_no_bars(run, file, tmp_path):
    file("age_1,age_2,amount\n45,42,100000\n", "book.csv")
    run("portfolio book.csv --copula frank:3 --sensitivities --report r.html")
    premium = lc.premium(lc.whole_life(amount=100_000), MODEL.at(45, 42), 0.05)
    text = words(tmp_path / "r.html")
    assert (
        f"The yearly premiums are {premium:,.0f} under" in text
        and "reserve of the base is 0" in text
    )


def test_a_failed_run_leaves_the_earlier_report(run, file, tmp_path, monkeypatch):
    page = file("earlier", "r.html")
    assert "age" in run("compare --ages 65 620 --report r.html", 2)
    assert "needs a --copula" in run("compare --ages 65 62 --report r.html --figure tau", 2)
    assert "report ending" in run("compare --ages 65 62 --report r.pdf", 2)
    monkeypatch.setattr(report, "toml_text", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run("compare --ages 65 62 --report r.html")
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert 'pip install ".[report]"' in run("fit absent.csv --report r.html", 2)
    assert [x.name for x in tmp_path.iterdir()] == ["r.html"] and page.read_text() == "earlier"


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), 0
    )
    if not found or sys.platform == "win32":
        pytest.skip("there is no Chromium on the path, or a file's name cannot hold <")
    api = pytest.importorskip("playwright.sync_api", reason="playwright drives the browser")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


OVERFLOWING = """() => [...document.querySelectorAll("body, body *:not(svg *), svg text")]
    .filter(x => {
        const own = x.getBoundingClientRect(), room = (x.closest("figure") ?? document.body).getBoundingClientRect();
        const spills = !x.closest("svg") && x.clientWidth && x.scrollWidth > x.clientWidth + 1;
        return own.width && (spills || own.right > room.right + 1 || own.left < room.left - 1);
    }).map(x => x.tagName + " " + x.textContent.slice(0, 40))"""  # noqa: E501


@pytest.mark.parametrize(
    "command",
    [
        "compare --ages 65 62 --amount 1e12 --sensitivities {models}",
        "compare --ages 50:60:5 48:58:5 --amount 1e10 --figure heatmap {models}",
        "reserves --ages 65 62 --amount 1e12 --method illinois --zillmer 9 {models}",
        "portfolio book.csv --sensitivities {models}",
        "portfolio book.csv --defaults product=pension --defaults survivor_share=0.5 --by Branch "
        "--title '{hostile}' --author '<script>' --currency '<b>' {models}",
        "fit '{hostile}.csv' --copula frank --copula clayton --unreported 2",
    ],
    ids=["compare", "ranges", "reserves", "portfolio", "scheme", "fit"],
)
def test_in_a_browser(browser, run, file, tmp_path, command):
    file(BOOK, "book.csv")
    lc.save(MODEL, tmp_path / "<script>")
    lc.save(lc.JointModel([lc.LifeTable(x.q, name=HOSTILE) for x in TMI], lc.Joe(2)), HOSTILE)
    lc.sample_couples()[:600].to_csv(tmp_path / f"{HOSTILE}.csv", index=False)
    models = f"--model '<script>' --model '{HOSTILE}'"
    run(command.format(models=models, hostile=HOSTILE) + " --report r.html")
    address, requests, events = (tmp_path / "r.html").as_uri(), [], []
    tab = browser.new_page()
    tab.on("request", lambda request: requests.append(request.url))
    # Anything that the page's policy had to block would be reported on the console.
    for kind in ("console", "dialog", "pageerror"):
        tab.on(kind, lambda event: events.append(event))
    tab.goto(address)
    for width, medium in ((375, "screen"), (1280, "screen"), (673, "print")):  # A4 less its margins
        tab.set_viewport_size({"width": width, "height": 800})
        tab.emulate_media(media=medium)
        assert tab.evaluate("document.documentElement.scrollWidth") == width
        assert tab.evaluate(OVERFLOWING) == []
    assert [url for url in requests if not url.startswith("data:")] == [address] and not events
    assert tab.locator("script").count() == 0 and HOSTILE in tab.inner_text("body")
    if "--sensitivities" in command:
        drawn = tab.locator("svg text").all_text_contents()
        assert "<script>" in drawn and any("<_script> $a$ &" in text for text in drawn)
