import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_imports_flow_one_way():
    code = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"
    done = python(code, ROOT)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("package", ["certify", "lmis", "solvers"])
def test_each_folder_is_small_and_its_door_says_what_passes(package):
    for door in (ROOT / package).glob("_*/**/__init__.py"):
        assert len(list(door.parent.glob("*.py"))) <= 14, door
        if door.parent.name != "commands":
            docstring = ast.get_docstring(ast.parse(door.read_text()))
            assert "In: " in docstring and "Out: " in docstring, door


@pytest.mark.parametrize("path", sorted((ROOT / "paper_repro").rglob("*.py")), ids=lambda path: path.name)
def test_paper_repro_uses_public_names_only(path):
    used = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            used += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            used.append((node.value.id, node.attr))
    ours = [(module, name) for module, name in used if module.split(".")[0] in ("certify", "solvers", "lmis")]
    assert [
        (m, name) for m, name in ours if name not in getattr(importlib.import_module(m), "__all__", ())
    ] == []


def test_a_users_own_solvers_file_is_named_as_the_cause(tmp_path):
    (tmp_path / "solvers.py").write_text("")
    assert "solvers.py hides splitcert's own package" in python("import certify", tmp_path).stderr


def test_a_rate_loads_no_heavy_library(tmp_path):
    code = (
        "import sys, certify; assert certify.rate('drs', f=certify.F(1, 9), alpha=1).certified;"
        "print([name for name in ('cvxpy', 'sympy', 'matplotlib', 'scipy.optimize') if name in sys.modules])"
    )
    assert python(code, tmp_path).stdout == "[]\n"


def test_verify_does_not_load_the_search(tmp_path):
    files = [str(path) for path in sorted((ROOT / "tests" / "certificates").glob("format*/*.json"))]
    code = (
        "import contextlib, io, sys; from certify._cli.entry import run\n"
        f"for file in {files}:\n"
        "    with contextlib.redirect_stdout(io.StringIO()):\n"
        "        assert run(['verify', file]) == 0\n"
        "print([name for name in ('lmis._search', 'lmis._chains', 'clarabel') if name in sys.modules])"
    )
    done = python(code, tmp_path)
    assert done.stdout == "[]\n", done.stderr
