"""What can be run: step functions, proximal operators, problems and the run loop."""

from importlib import import_module
from typing import TYPE_CHECKING

from solvers import steps

if TYPE_CHECKING:
    from solvers._control import MPC
    from solvers._files import read_qp
    from solvers._functions import (
        AffineSet,
        Box,
        Huber,
        L1Ball,
        L1Norm,
        L2Ball,
        L2Norm,
        LeastSquares,
        LinfBall,
        LinfNorm,
        MoreauEnvelope,
        Orthant,
        Quadratic,
        SecondOrderCone,
        SeparableSum,
    )
    from solvers._linalg import optimal_diagonal
    from solvers._problems import QP, Problem, Solution
    from solvers._runs import Solver, iterate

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
    "MoreauEnvelope",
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
    "solvers._control": ("MPC",),
    "solvers._files": ("read_qp",),
    "solvers._functions": (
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
        "MoreauEnvelope",
        "Orthant",
        "Quadratic",
        "SecondOrderCone",
        "SeparableSum",
    ),
    "solvers._linalg": ("optimal_diagonal",),
    "solvers._problems": ("Problem", "QP", "Solution"),
    "solvers._runs": ("Solver", "iterate"),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = value = getattr(import_module(module), name)
            return value
    raise AttributeError(f"module 'solvers' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
