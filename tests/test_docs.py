"""Every example in the README and the manual runs.

Python blocks of a page share a namespace. A block whose first line is `# NAME.py` is saved as that file. In
shell blocks, lines that start with `certify` must succeed.
"""

import json
import re
from pathlib import Path

import pytest

import certify

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(), {}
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
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
