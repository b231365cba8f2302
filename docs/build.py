"""Rebuild what the manual takes from the code: its outputs, its figures and the notebook."""

import contextlib
import copy
import io
import re
import shlex
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import nbformat
import numpy as np
from nbclient import NotebookClient

import lifecopula as lc
from lifecopula.cli import main as command_line
from lifecopula.copulas import registry
from lifecopula.portfolio.schema.columns import COLUMNS

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"```(python|console)\n(.*?)```(\n\n```text\n.*?```)?", re.DOTALL)
COMMAND = re.compile(r"^\$ lifecopula (?:.*\\\n)*.*", re.MULTILINE)
COLUMNS_HEADING = "| Column | Meaning | If blank or absent |\n"
NOTEBOOK = DOCS / "tour.ipynb"
FIGURE = re.compile(r"!\[.*?\]\((.+?)\)")


def printed(function, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        function(*arguments)
    return "".join(line.rstrip() + "\n" for line in stream.getvalue().splitlines())


def words(command):
    return shlex.split(command.replace("\\\n", " "))[2:]


def table_of_columns():
    rows = [
        f"| {', '.join(f'`{name}`' for name in column.names(2))} | {column.help} "
        f"| {column.if_blank} |\n"
        for column in COLUMNS.values()
    ]
    return f"{COLUMNS_HEADING}| --- | --- | --- |\n{''.join(rows)}"


def with_fresh_outputs(page, figures_to=None):
    """The page after running its blocks in order, in a folder with only the examples.

    Any figures that the page both saves and shows are copied to the folder `figures_to`.
    """
    names = {"__name__": page.stem}

    def run(block):
        language, code, _ = block.groups()
        if language == "python":
            output = printed(exec, code, names)
            return f"```python\n{code}```" + (f"\n\n```text\n{output}```" if output else "")
        runs = [
            f"{typed}\n{printed(command_line, words(typed))}" for typed in COMMAND.findall(code)
        ]
        return "```console\n" + "\n".join(runs) + "```"

    lc.families()
    own_registry = mock.patch.dict(registry._families)  # a page may register a family
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), own_registry:
        shutil.copytree(DOCS.parent / "examples", "examples")
        text = BLOCK.sub(run, page.read_text(encoding="utf-8"))
        for figure in map(Path, FIGURE.findall(text)):
            if figures_to and figure.exists():
                shutil.copy(figure, figures_to)
    return re.sub(re.escape(COLUMNS_HEADING) + r"(\|.*\n)+", lambda _: table_of_columns(), text)


def with_fresh_cells(path):
    """The notebook after running it in an empty folder, without any record of the machine."""
    notebook = nbformat.read(path, as_version=4)
    metadata = copy.deepcopy(notebook.metadata)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder)
    notebook.metadata = metadata
    return notebook


def draw_figure():
    from matplotlib.figure import Figure

    model = lc.JointModel([lc.table("tmi-2019-male"), lc.table("tmi-2019-female")])
    ages = np.arange(28, 56)
    copulas = {"Frank, τ = 0.3": lc.copula("frank", tau=0.3), "Clayton, τ = 0.93": lc.Clayton(28)}
    ax = Figure((6.4, 3), layout="constrained").add_subplot()
    lc.plot.premium_by_age(lc.whole_life(), model.at(ages, ages - 1), copulas, 0.05, ax)
    ax.set(title="Whole-life insurance on the first death: TMI 2019, 5%")
    ax.set(xlabel="husband's age (his wife is a year younger)")
    ax.figure.savefig(DOCS / "premiums.png", dpi=100)


def photograph_report():
    """The README's picture of a report, if there is a browser."""
    from playwright.sync_api import sync_playwright

    if not (browser := shutil.which("chromium")):
        return
    examples = DOCS.parent / "examples"
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = Path(folder, "report.html")
        census, basis = examples / "simulated_census.csv", examples / "pension_scheme.toml"
        options = ["--basis", str(basis), "--sensitivities", "--report", str(page)]
        printed(command_line, ["portfolio", str(census), *options])
        tab = playwright.chromium.launch(executable_path=browser).new_page()
        tab.set_viewport_size({"width": 900, "height": 1560})
        tab.goto(page.as_uri())
        tab.screenshot(path=DOCS / "report.png")


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_fresh_outputs(page, DOCS), encoding="utf-8")
    nbformat.write(with_fresh_cells(NOTEBOOK), NOTEBOOK)
    draw_figure()
    photograph_report()
