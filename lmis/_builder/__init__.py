"""In: a `Question`. Out: its LMI, W + sum of sigma Q <= 0, with exact coefficients."""

from lmis._builder.claims import claim_of
from lmis._builder.cost import sdp_cost
from lmis._builder.face import (
    cone_null_vectors,
    conserved_quantity,
    fixed_point_directions,
    flat_gaps,
    inequality_equations,
    sliding_directions,
    unbounded_directions,
)
from lmis._builder.facts import constraints
from lmis._builder.forms import EPSILON, Cone, Constraints, Form, Key, squares
from lmis._builder.inequalities import (
    CEILING,
    CONSTANT,
    RATE,
    RELAXATION,
    Inequality,
    Problem,
    build,
    build_on,
    state_weights,
)
from lmis._builder.measures import gap_points, objective, term_gap
from lmis._builder.wider import add_scale_constraints, no_longer_than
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
    "add_scale_constraints",
    "build",
    "build_on",
    "claim_of",
    "cone_null_vectors",
    "conserved_quantity",
    "constraints",
    "fixed_point_directions",
    "flat_gaps",
    "gap_points",
    "inequality_equations",
    "no_longer_than",
    "objective",
    "sdp_cost",
    "signal_name",
    "sliding_directions",
    "squares",
    "state_weights",
    "term_gap",
    "unbounded_directions",
]
