"""The engineer's wing. In: a QP or an MPC. Out: its solution, a proved budget of iterations, or C code.

contraction   a QP's matrices to a certified linear rate
deadline      that rate and an MPC's ranges to tables and a worst case, with all that they rest on
c_code        those to C, in a folder or compiled
answers       `budget` and `codegen`, as the user calls them
solving       `solve`
"""

from typing import TYPE_CHECKING

from certify._doors import on_first_use

if TYPE_CHECKING:
    from certify._deployment.answers import Budget, budget, codegen
    from certify._deployment.contraction import CertifiedSolution
    from certify._deployment.solving import solve

__all__ = ["Budget", "CertifiedSolution", "budget", "codegen", "solve"]

__getattr__ = on_first_use(
    __name__,
    {
        ".answers": ("Budget", "budget", "codegen"),
        ".contraction": ("CertifiedSolution",),
        ".solving": ("solve",),
    },
)
