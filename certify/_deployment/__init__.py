"""The engineer's wing. In: a QP or an MPC. Out: its solution, a proved budget of iterations, or C code."""

from typing import TYPE_CHECKING

from certify._doors import on_first_use

if TYPE_CHECKING:
    from certify._deployment.budgets import Budget, CertifiedSolution, budget
    from certify._deployment.generation import codegen
    from certify._deployment.solving import solve

__all__ = ["Budget", "CertifiedSolution", "budget", "codegen", "solve"]

__getattr__ = on_first_use(
    __name__,
    {
        ".budgets": ("Budget", "CertifiedSolution", "budget"),
        ".generation": ("codegen",),
        ".solving": ("solve",),
    },
)
