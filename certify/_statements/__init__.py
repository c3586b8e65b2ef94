"""In: a claim that the checker has accepted. Out: its record, its one statement, and its proof for people.

`reading` makes the record (`claims`). `statements` puts `hypotheses` and `guarantees` together, spelled in
one of the `styles`. `formulas` lists the iteration, and `explanations` writes out the proof.
"""

from typing import TYPE_CHECKING

from certify._doors import on_first_use
from certify._statements.claims import Claim, LinearRate, StatedClass, StepsBound, SublinearRate
from certify._statements.formulas import iteration_lines, matrix_lines
from certify._statements.guarantees import inexact_calls
from certify._statements.reading import read_claim
from certify._statements.statements import assumptions, guarantee, statement
from certify._statements.styles import ExactStyle, Symbols

if TYPE_CHECKING:
    from certify._statements.explanations import Explanation, explained

__all__ = [
    "Claim",
    "ExactStyle",
    "Explanation",
    "LinearRate",
    "StatedClass",
    "StepsBound",
    "SublinearRate",
    "Symbols",
    "assumptions",
    "explained",
    "guarantee",
    "inexact_calls",
    "iteration_lines",
    "matrix_lines",
    "read_claim",
    "statement",
]

__getattr__ = on_first_use(__name__, {".explanations": ("Explanation", "explained")})
