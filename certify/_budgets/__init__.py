"""In: a QP or an MPC problem. Out: the iterations that suffice for it, and solves with a proved error."""

from certify._budgets.budgets import Budget, budget
from certify._budgets.certified_solve import CertifiedSolution

__all__ = ["Budget", "CertifiedSolution", "budget"]
