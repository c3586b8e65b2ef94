"""In: a `Question`, which may hold symbols, or a certificate. Out: matrices, formulas and short proofs."""

from lmis._symbolic.formulas import FormulaCheck, check_inequality
from lmis._symbolic.shortening import HAIR, Shortener, scale_of
from lmis._symbolic.squares import sum_of_squares
from lmis._symbolic.unknowns import lyapunov_functions, on_signals
from lmis._symbolic.view import LMI

__all__ = [
    "HAIR",
    "LMI",
    "FormulaCheck",
    "Shortener",
    "check_inequality",
    "lyapunov_functions",
    "on_signals",
    "scale_of",
    "sum_of_squares",
]
