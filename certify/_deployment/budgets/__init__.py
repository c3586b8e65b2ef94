"""In: a QP or an MPC problem. Out: the iterations that suffice for it, and solves with a proved error."""

from certify._deployment.budgets.analysis import analyse, analyse_exact
from certify._deployment.budgets.budgets import Budget, Source, budget
from certify._deployment.budgets.certified_solve import CertifiedSolution, solve_with_bound

__all__ = ["Budget", "CertifiedSolution", "Source", "analyse", "analyse_exact", "budget", "solve_with_bound"]
