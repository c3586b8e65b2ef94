"""The gallery's values are PEPit's. tests/test_docs.py holds our certificates against the same values."""

import importlib
import re
from pathlib import Path

import PEPit
import pytest

DOCS = Path(__file__).parents[1] / "docs"
PAGES = {path.name: path.read_text() for path in sorted((DOCS / "gallery").glob("*.md"))}
ENTRIES = [
    entry
    for text in PAGES.values()
    for entry in re.findall(r"check\(found, ([\d.e-]+)\)\n```\n\nPEPit: `(\w+)\.(\w+)\((.*)\)`", text)
]
# Clarabel fails on these, and PEPit's other solver is less accurate than its closed forms.
CLOSED_FORMS = ("wc_gradient_descent_lc", "wc_proximal_gradient_quadratics")


def example(folder, name):
    return getattr(importlib.import_module(f"PEPit.examples.{folder}"), name)


def test_the_table_lists_every_example_and_where_it_is():
    index = (DOCS / "gallery.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| `(\w+)` \| (?:\[.*\]\(gallery/(.*)\) )?\|(.*)\|$", index, re.M)
    files = (Path(PEPit.__file__).parent / "examples").glob("*/[a-z]*.py")
    assert sorted((folder, name) for folder, name, _, _ in rows) == sorted(
        (p.parent.name, p.stem) for p in files
    )
    shown = {
        (folder, example(folder, name).__module__.rpartition(".")[2], page)
        for page, text in PAGES.items()
        for folder, name in re.findall(r"^(?:PEPit|Restates): `(\w+)\.(\w+)", text, re.M)
    }
    assert shown == {(folder, name, page) for folder, name, page, _ in rows if page}
    assert all(bool(page) != bool(needs.strip()) for _, _, page, needs in rows)
    assert len(shown) >= 60 and f"{len(shown)} of the {len(rows)} examples" in index


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("value", "folder", "name", "arguments"), ENTRIES, ids=[entry[2] for entry in ENTRIES]
)
def test_the_stated_value_is_pepits(value, folder, name, arguments, monkeypatch):
    # Some examples go on to seek a worst case of low rank, which is slow and does not change the value.
    solve = PEPit.PEP.solve
    monkeypatch.setattr(
        PEPit.PEP,
        "solve",
        lambda self, **given: solve(self, **given | {"dimension_reduction_heuristic": None}),
    )
    solver = {} if name in CLOSED_FORMS else {"solver": "CLARABEL"}
    computed, published = example(folder, name)(*eval(f"({arguments},)"), verbose=-1, **solver)
    assert float(value) == pytest.approx(published if name in CLOSED_FORMS else computed, rel=1e-4)
