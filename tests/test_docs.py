"""Every example in the README and the manual runs.

Python blocks of a page share a namespace. A block whose first line is `# NAME.py` is saved as that file. In
shell blocks, lines that start with `certify` must succeed.
"""

import doctest
import importlib
import json
import os
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import certify
from certify._cli.entry import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
    *sorted((ROOT / "docs" / "gallery").glob("*.md")),
]


def skip_without_compiler(text):
    has_compiler = any(map(shutil.which, ("cc", "gcc", "clang"))) or os.environ.get("SPLITCERT_ALL_TOOLS")
    if ".compile()" in text and not has_compiler:
        pytest.skip("there is no C compiler")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(), {}
    skip_without_compiler(text)
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if language == "python" and (name := re.match(r"# (\w+\.py)\n", code)):
            Path(name[1]).write_text(code)
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "json" and '"proof"' in code:
            assert certify.verify(json.loads(code))
        elif language == "sh":
            for line in re.findall(r"(?:^|\.venv/bin/)certify (.*)", code.replace("\\\n", " "), re.M):
                answer = cli(line.partition(" #")[0])
                assert answer.code == 0, f"{line}\n{answer.out}{answer.err}"
    links = re.findall(r"\]\((?!http)([^)#]+)", re.sub(r"(?s)```.*?```", "", text))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "path", sorted((ROOT / "docs" / "tutorials").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_tutorial(path, tmp_path):
    skip_without_compiler(path.read_text())
    notebook = NotebookClient(
        nbformat.read(path, as_version=4), resources={"metadata": {"path": tmp_path}}
    ).execute()
    assert any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.parametrize("package", ["certify", "solvers"])
def test_docstring_examples(package, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module, runner = importlib.import_module(package), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    public = {name: getattr(module, name) for name in module.__all__}
    for name, item in public.items():
        for test in doctest.DocTestFinder().find(item, name, module=False, globs={package: module, **public}):
            runner.run(test)
    assert runner.tries and not runner.failures


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_is_whole_and_has_an_example(cli, name):
    text = cli(f"{name} --help").out
    assert re.search(rf"Examples?:\n( +certify .*\n)* +certify {name}", text)
    assert not re.search(r"\w\.\.\.$", text, re.M)


def test_the_readme_shows_what_its_first_command_prints(cli):
    line, shown = re.search(r"(?s)bin/certify (.*?)\n```\n\n```text\n(.*?)```", PAGES[0].read_text()).groups()
    # The last digits are the solver's.
    assert re.sub(r"(\.\d{5})\d+", r"\1", cli(line).out) == re.sub(r"(\.\d{5})\d+", r"\1", shown)
