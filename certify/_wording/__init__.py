"""In: a claim. Out: what it assumes, its iteration and what it guarantees, in plain words."""

from certify._wording.digits import exactly, safe_digits
from certify._wording.formulas import iteration_lines
from certify._wording.wording import (
    Claim,
    assumed_point,
    assumptions,
    class_in_words,
    guarantee,
    matrix_lines,
    problem_in_words,
    unmentioned_maps,
)

__all__ = [
    "Claim",
    "assumed_point",
    "assumptions",
    "class_in_words",
    "exactly",
    "guarantee",
    "iteration_lines",
    "matrix_lines",
    "problem_in_words",
    "safe_digits",
    "unmentioned_maps",
]
