"""In: a claim that the checker has accepted. Out: its record, its one statement, and its proof for people.

`reading` makes the record (`claims`). `statements` puts `hypotheses` and `guarantees` together, spelled in
one of the `styles`. `formulas` lists the iteration and `schedules` its numbers, and
 `explanations` writes out the proof.
"""

from typing import TYPE_CHECKING

from certify._doors import on_first_use
from certify._statements.algebra import bracketed, readable
from certify._statements.claims import Claim, LinearRate, StatedClass, StepsBound, SublinearRate
from certify._statements.digits import exactly
from certify._statements.formulas import changing_step_lines, iteration_lines, matrix_lines
from certify._statements.guarantees import inexact_calls
from certify._statements.reading import read_claim
from certify._statements.statements import assumptions, guarantee, plain, statement
from certify._statements.styles import ExactStyle, Symbols
from certify._statements.theorems import EveryStepBound, RegionRate, StatedRange, joined

if TYPE_CHECKING:
    from certify._statements.explanations import Explanation, explained

__all__ = [
    "Claim",
    "EveryStepBound",
    "ExactStyle",
    "Explanation",
    "LinearRate",
    "RegionRate",
    "StatedClass",
    "StatedRange",
    "StepsBound",
    "SublinearRate",
    "Symbols",
    "assumptions",
    "bracketed",
    "changing_step_lines",
    "exactly",
    "explained",
    "guarantee",
    "inexact_calls",
    "iteration_lines",
    "joined",
    "matrix_lines",
    "plain",
    "read_claim",
    "readable",
    "statement",
]

__getattr__ = on_first_use(__name__, {".explanations": ("Explanation", "explained")})
