"""In: a claim. Out: what it assumes, its iteration and what it guarantees, in plain words."""

from certify._wording.formulas import iteration_lines
from certify._wording.wording import (
    assumptions,
    guarantee,
    matrix_lines,
    problem_in_words,
    unmentioned_maps,
)

__all__ = [
    "assumptions",
    "guarantee",
    "iteration_lines",
    "matrix_lines",
    "problem_in_words",
    "unmentioned_maps",
]
