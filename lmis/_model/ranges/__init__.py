"""In: a question and ranges for some of its numbers. Out: its one trace, with ratios as coefficients."""

from lmis._model.ranges.families import Family, Range, system_at
from lmis._model.ranges.ratios import (
    Polynomial,
    Powers,
    Ratio,
    Variables,
    at_sample,
    coefficients,
    to_flint,
    value_at,
)

__all__ = [
    "Family",
    "Polynomial",
    "Powers",
    "Range",
    "Ratio",
    "Variables",
    "at_sample",
    "coefficients",
    "system_at",
    "to_flint",
    "value_at",
]
