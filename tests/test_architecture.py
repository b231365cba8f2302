"""The rules of docs/architecture.md that a machine can check."""

import ast
import inspect
import sys

import pytest
from common import ROOT, run_python

import lifecopula as lc

SOURCE = ROOT / "src" / "lifecopula"
LAYERS = ["support", "numerics", "mortality", "copulas", "lives", "contracts", "engine"]
LAYERS += ["valuation", "portfolio", "fitting", "io", "plot", "cli"]
MODULES = [path for path in sorted(SOURCE.rglob("*.py")) if not path.name.startswith("__")]


def nodes():
    for path in MODULES:
        parts = path.relative_to(SOURCE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield parts, node


def test_imports_point_only_upward():
    for parts, node in nodes():
        if isinstance(node, ast.ImportFrom):
            assert not (node.module or "").startswith("lifecopula"), parts
            if node.level == len(parts) and node.module:
                target = node.module.split(".")[0]
                assert LAYERS.index(target) < LAYERS.index(parts[0]), (parts, target)
                assert (parts[0], target) != ("copulas", "mortality"), parts
            elif node.level == len(parts):
                assert parts[0] == "cli", parts


def test_only_io_touches_files_and_only_cli_prints():
    files = {"open", "read_text", "read_bytes", "write_text", "write_bytes", "read_csv", "to_csv"}
    for parts, node in nodes():
        if isinstance(node, ast.Call):
            name = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
            assert name not in files or parts[0] == "io", parts
            assert name not in ("print", "echo") or parts[0] == "cli", parts


@pytest.mark.parametrize("module", [lc, lc.plot], ids=lambda module: module.__name__)
def test_every_public_name_has_a_docstring(module):
    for name in module.__all__:
        value = getattr(module, name)
        assert value.__doc__, name
        if inspect.isclass(value) and not issubclass(value, Exception):
            for member, content in inspect.getmembers(value):
                is_code = inspect.isroutine(content) or isinstance(content, property)
                assert member.startswith("_") or not is_code or inspect.getdoc(content), (
                    name,
                    member,
                )


def test_heavy_packages_are_imported_lazily():
    heavy = "click copulae dask matplotlib numba openpyxl pymort scipy.special scipy.stats tqdm"
    script = (
        "import sys, lifecopula as lc;"
        "lc.premium(lc.whole_life(), lc.JointModel([lc.table('tmi-2019-male')]).at(30), 0.05);"
        f"print(set({heavy.split()}) & set(sys.modules))"
    )
    assert run_python("-c", script, check=True).stdout == "set()\n"


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("matplotlib.pyplot", "plot", lambda: lc.plot.copula_contours(lc.Frank(1))),
        ("pymort", "soa", lambda: lc.soa_table(1)),
        ("copulae", "copulae", lambda: lc.to_copulae(lc.Frank(1))),
    ],
)
def test_a_missing_extra_gets_the_install_command(monkeypatch, module, extra, use):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        use()
