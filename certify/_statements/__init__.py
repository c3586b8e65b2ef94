"""In: a claim. Out: its statement in plain words, and its proof as text, LaTeX or Markdown."""

from typing import TYPE_CHECKING

from certify._doors import on_first_use
from certify._statements.digits import exactly, safe_digits
from certify._statements.formulas import iteration_lines
from certify._statements.wording import (
    Claim,
    assumed_point,
    assumptions,
    class_in_words,
    guarantee,
    matrix_lines,
    problem_in_words,
    unmentioned_maps,
)

if TYPE_CHECKING:
    from certify._statements.explanations import Explanation, explained

__all__ = [
    "Claim",
    "Explanation",
    "assumed_point",
    "assumptions",
    "class_in_words",
    "exactly",
    "explained",
    "guarantee",
    "iteration_lines",
    "matrix_lines",
    "problem_in_words",
    "safe_digits",
    "unmentioned_maps",
]

__getattr__ = on_first_use(__name__, {".explanations": ("Explanation", "explained")})
