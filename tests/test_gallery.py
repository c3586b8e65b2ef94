"""The gallery's values are PEPit's. tests/test_docs.py holds our certificates against the same values."""

import importlib
import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "gallery.md").read_text()
ENTRIES = re.findall(r"check\(found, ([\d.e-]+)\)\n```\n\nPEPit: `(\w+)\.(\w+)\((.*)\)`", PAGE)
# Clarabel fails on these, and PEPit's other solver is less accurate than its closed forms.
CLOSED_FORMS = ("wc_gradient_descent_lc", "wc_proximal_gradient_quadratics")


def test_it_has_thirty_methods():
    assert len(ENTRIES) >= 30


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("value", "module", "name", "arguments"), ENTRIES, ids=[entry[2] for entry in ENTRIES]
)
def test_the_stated_value_is_pepits(value, module, name, arguments):
    example = getattr(importlib.import_module(f"PEPit.examples.{module}"), name)
    solver = {} if name in CLOSED_FORMS else {"solver": "CLARABEL"}
    computed, published = example(*eval(f"({arguments},)"), verbose=-1, **solver)
    assert float(value) == pytest.approx(published if name in CLOSED_FORMS else computed, rel=1e-4)
