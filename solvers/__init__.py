"""What can be run: step functions, proximal operators, problems and the run loop."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solvers import steps

if TYPE_CHECKING:
    from solvers._calculus import SeparableSum
    from solvers._conditioning import optimal_diagonal
    from solvers._iterate import iterate
    from solvers._mpc import MPC
    from solvers._penalties import Huber, L1Norm, L2Norm, LinfNorm
    from solvers._problem import QP, Problem
    from solvers._qp_files import read_qp
    from solvers._quadratic import AffineSet, LeastSquares, Quadratic
    from solvers._sets import Box, L1Ball, L2Ball, LinfBall, Orthant, SecondOrderCone
    from solvers._solution import Solution
    from solvers._solver import Solver

__all__ = [
    "MPC",
    "QP",
    "AffineSet",
    "Box",
    "Huber",
    "L1Ball",
    "L1Norm",
    "L2Ball",
    "L2Norm",
    "LeastSquares",
    "LinfBall",
    "LinfNorm",
    "Orthant",
    "Problem",
    "Quadratic",
    "SecondOrderCone",
    "SeparableSum",
    "Solution",
    "Solver",
    "iterate",
    "optimal_diagonal",
    "read_qp",
    "steps",
]

# These load on first use, so that a certificate does not wait for NumPy and SciPy.
_MODULES = {
    "_calculus": ("SeparableSum",),
    "_conditioning": ("optimal_diagonal",),
    "_iterate": ("iterate",),
    "_mpc": ("MPC",),
    "_penalties": ("Huber", "L1Norm", "L2Norm", "LinfNorm"),
    "_problem": ("QP", "Problem"),
    "_qp_files": ("read_qp",),
    "_quadratic": ("AffineSet", "LeastSquares", "Quadratic"),
    "_sets": ("Box", "L1Ball", "L2Ball", "LinfBall", "Orthant", "SecondOrderCone"),
    "_solution": ("Solution",),
    "_solver": ("Solver",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = value = getattr(import_module(f"solvers.{module}"), name)
            return value
    raise AttributeError(f"module 'solvers' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
