"""In: a `Question`. Out: its LMI, W + sum of sigma Q <= 0, with exact coefficients."""

from lmis._builder.claims import claim_of
from lmis._builder.cost import sdp_cost
from lmis._builder.face import (
    cone_null_vectors,
    conserved_quantity,
    fixed_point_directions,
    inequality_equations,
)
from lmis._builder.facts import EPSILON, Cone, Constraints, Form, Key, constraints, squares
from lmis._builder.inequalities import (
    CEILING,
    CONSTANT,
    RATE,
    RELAXATION,
    Inequality,
    Problem,
    build,
    build_on,
)
from lmis._builder.measures import gap_points, objective, term_gap
from lmis._builder.window import Pair, Point, Window, signal_name

__all__ = [
    "CEILING",
    "CONSTANT",
    "EPSILON",
    "RATE",
    "RELAXATION",
    "Cone",
    "Constraints",
    "Form",
    "Inequality",
    "Key",
    "Pair",
    "Point",
    "Problem",
    "Window",
    "build",
    "build_on",
    "claim_of",
    "cone_null_vectors",
    "conserved_quantity",
    "constraints",
    "fixed_point_directions",
    "gap_points",
    "inequality_equations",
    "objective",
    "sdp_cost",
    "signal_name",
    "squares",
    "term_gap",
]
