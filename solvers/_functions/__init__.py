"""In: the data of a convex function. Out: an oracle, with its prox, gradient and conjugate."""

from solvers._functions.calculus import MoreauEnvelope, Rescaled, SeparableSum, step_for
from solvers._functions.curvature import dual_hessian, strongly_convex
from solvers._functions.function import Function, Image, Step
from solvers._functions.momentum import restarted
from solvers._functions.penalties import Huber, L1Norm, L2Norm, LinfNorm
from solvers._functions.quadratic import AffineSet, Equalities, LeastSquares, Quadratic, RestrictedQuadratic
from solvers._functions.sets import Box, L1Ball, L2Ball, LinfBall, Orthant, SecondOrderCone
from solvers._functions.supplied import Oracle, as_function, is_oracle

__all__ = [
    "AffineSet",
    "Box",
    "Equalities",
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
    "MoreauEnvelope",
    "Oracle",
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
    "restarted",
    "step_for",
    "strongly_convex",
]
