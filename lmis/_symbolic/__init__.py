"""In: a `Question`, which may hold symbols. Out: its matrices, LaTeX, and proofs of closed forms."""

from lmis._symbolic.formulas import FormulaCheck, check_inequality
from lmis._symbolic.view import LMI

__all__ = ["LMI", "FormulaCheck", "check_inequality"]
