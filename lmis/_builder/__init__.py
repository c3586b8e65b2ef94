"""In: a `Question`. Out: its LMI, W + sum of sigma Q <= 0, with exact coefficients."""

from lmis._builder.constraints import Form, Key
from lmis._builder.face import cone_null_vectors, fixed_point_directions, inequality_equations
from lmis._builder.inequalities import CONSTANT, RATE, RELAXATION, Inequality, Problem, build
from lmis._builder.window import Window, signal_name

__all__ = [
    "CONSTANT",
    "RATE",
    "RELAXATION",
    "Form",
    "Inequality",
    "Key",
    "Problem",
    "Window",
    "build",
    "cone_null_vectors",
    "fixed_point_directions",
    "inequality_equations",
    "signal_name",
]
