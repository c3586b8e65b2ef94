"""In: a QP's matrices. Out: the splitting with the best certified rate, and solves that it proves."""

from certify._deployment.contraction.analysis import Analysis, analyse, analyse_exact, fingerprint, refusal
from certify._deployment.contraction.certified_solve import (
    MAX_ITERATIONS,
    CertifiedSolution,
    check_huge_limits,
    solve_with_bound,
)

__all__ = [
    "MAX_ITERATIONS",
    "Analysis",
    "CertifiedSolution",
    "analyse",
    "analyse_exact",
    "check_huge_limits",
    "fingerprint",
    "refusal",
    "solve_with_bound",
]
