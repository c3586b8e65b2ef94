"""In: the data of a convex function. Out: an oracle, with its prox, gradient and conjugate."""

from solvers._functions.calculus import MoreauEnvelope, Rescaled, SeparableSum, step_for
from solvers._functions.curvature import dual_hessian, strongly_convex
from solvers._functions.function import Function, Image, Step, as_function, is_oracle
from solvers._functions.momentum import Momentum, next_momentum
from solvers._functions.penalties import Huber, L1Norm, L2Norm, LinfNorm
from solvers._functions.quadratic import AffineSet, LeastSquares, Quadratic, RestrictedQuadratic
from solvers._functions.sets import Box, L1Ball, L2Ball, LinfBall, Orthant, SecondOrderCone

__all__ = [
    "AffineSet",
    "Box",
    "Function",
    "Huber",
    "Image",
    "L1Ball",
    "L1Norm",
    "L2Ball",
    "L2Norm",
    "LeastSquares",
    "LinfBall",
    "LinfNorm",
    "Momentum",
    "MoreauEnvelope",
    "Orthant",
    "Quadratic",
    "Rescaled",
    "RestrictedQuadratic",
    "SecondOrderCone",
    "SeparableSum",
    "Step",
    "as_function",
    "dual_hessian",
    "is_oracle",
    "next_momentum",
    "step_for",
    "strongly_convex",
]
