"""Reading the numbers of a certificate that are formulas."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..arithmetic import Malformed, Vector
from ..reading import number, parse, value

MAX_VARYING_FORMULA = 50_000  # letters: a proof's polynomials have long coefficients


def evaluated(formula: str, names: dict[str, Fraction]) -> Fraction:
    found = value(parse(formula, MAX_VARYING_FORMULA), dict(names))
    assert not isinstance(found, Vector)
    return found


def as_entry(x: Fraction) -> Any:
    """A number as `reading.number` takes it."""
    return str(x) if isinstance(x, Fraction) else x


def with_values(section: Any, names: dict[str, Fraction]) -> Any:
    """A part of a certificate, with its value in the place of each formula."""
    if isinstance(section, dict):
        return {key: with_values(part, names) for key, part in section.items()}
    if isinstance(section, list):
        return [with_values(part, names) for part in section]
    if isinstance(section, str) and section.startswith("="):
        return as_entry(evaluated(section[1:], names))
    return section


def formula_value(text: Any, names: dict[str, Fraction]) -> Fraction:
    if not isinstance(text, str):
        raise Malformed(f"{text!r:.40} is neither a number nor a formula")
    return evaluated(text[1:], names) if text.startswith("=") else number(text)
