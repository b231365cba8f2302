import gc
import os
import shlex
import subprocess
import sys

import pytest
from common import ROOT

import lifecopula as lc
from lifecopula.cli import main
from lifecopula.copulas import registry

CANLIFINS = ROOT.parent / "shared" / "data" / "canlifins.csv"
GRAVESITES = CANLIFINS.with_name("gravesites.csv")
os.environ["MPLBACKEND"] = "agg"
# The workers of pytest-xdist inherit this. They fill the cores already, and BLAS's threads would
# only spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """The collector need not search the modules and the tests themselves over and over."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    """Families that a test registers do not reach the next test."""
    registry.families()
    monkeypatch.setattr(registry, "_families", dict(registry._families))


@pytest.fixture(scope="session")
def plugin_folder(tmp_path_factory):
    """A folder into which pip has installed the example plugin."""
    folder = tmp_path_factory.mktemp("site")
    options = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", folder]
    command = [sys.executable, "-m", "pip", "install", *options, ROOT / "examples" / "plugin"]
    subprocess.run(command, check=True)
    return folder


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def write(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Writes a sheet for each keyword, and gives the workbook's path."""
    import openpyxl

    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write


@pytest.fixture(scope="session")
def canada():
    if not CANLIFINS.exists():
        pytest.skip(
            "../shared/data/canlifins.csv is absent: its licence keeps it out of the project"
        )
    return lc.read_couples(CANLIFINS)


@pytest.fixture(scope="session")
def gravesites():
    if not GRAVESITES.exists():
        pytest.skip(
            "../shared/data/gravesites.csv is absent: real couples are kept out of the project"
        )
    return lc.read_couples(GRAVESITES)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line, and gives its output or, if it is to fail, its message."""
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        try:
            main(shlex.split(line))
            code = 0
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, err
        return err if status else out

    return command
