"""The rules of docs/architecture.md that a machine can check."""

import ast
import collections
import re
import sys

import pytest
from common import ROOT, run_python

import lifecopula as lc

SOURCE = ROOT / "src" / "lifecopula"
MODULES = [path for path in sorted(SOURCE.rglob("*.py")) if not path.name.startswith("__")]


def nodes():
    for path in MODULES:
        parts = path.relative_to(SOURCE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield parts, node


def test_imports_point_only_upward_and_make_no_circle():
    """The contracts are in pyproject.toml."""
    script = "from importlinter.cli import lint_imports; exit(lint_imports(no_cache=True))"
    result = run_python("-c", script, cwd=ROOT)
    assert result.returncode == 0, result.stdout


def test_no_package_uses_the_underscore_members_of_another():
    defined, used = collections.defaultdict(set), set()
    for (package, *_), node in nodes():
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined[package].add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined[package].add(node.id)
        elif isinstance(node, ast.Attribute):
            if getattr(node.value, "id", "") in ("self", "cls"):
                defined[package].add(node.attr)
            used.add((package, node.attr))
        elif isinstance(node, ast.ImportFrom):
            used |= {(package, alias.name) for alias in node.names}
    ours = {name for names in defined.values() for name in names if re.match("_[a-zA-Z]", name)}
    ours -= {"_replace", "_asdict", "_fields"}  # public members of any named tuple
    assert not [(package, name) for package, name in used if name in ours - defined[package]]


def test_no_two_classes_share_a_name():
    names = [node.name.lstrip("_") for _, node in nodes() if isinstance(node, ast.ClassDef)]
    assert [name for name, count in collections.Counter(names).items() if count > 1] == []


def test_only_io_touches_files_and_only_cli_prints():
    files = {"open", "read_text", "read_bytes", "write_text", "write_bytes", "read_csv", "to_csv"}
    for parts, node in nodes():
        if isinstance(node, ast.Call):
            name = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
            assert name not in files or parts[0] == "io", parts
            assert name not in ("print", "echo") or parts[0] == "cli", parts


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
