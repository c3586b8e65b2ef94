"""In: a `Question`, which may hold symbols, or a certificate. Out: matrices, formulas and short proofs."""

from lmis._symbolic.formulas import FormulaCheck, check_inequality
from lmis._symbolic.shortening import HAIR, shorten
from lmis._symbolic.squares import sum_of_squares
from lmis._symbolic.unknowns import lyapunov_functions, on_signals
from lmis._symbolic.view import LMI

__all__ = [
    "HAIR",
    "LMI",
    "FormulaCheck",
    "check_inequality",
    "lyapunov_functions",
    "on_signals",
    "shorten",
    "sum_of_squares",
]
