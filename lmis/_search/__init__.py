"""In: a `Question`. Out: a floating-point estimate of its rate, or a proof that the checker has accepted."""

from lmis._builder import conserved_quantity
from lmis._search.attainment import attaining_instance
from lmis._search.backends import BACKENDS, cvxpy_constraints, solve, solve_sparse
from lmis._search.compiled import Compiled
from lmis._search.estimates import Estimate, estimate, in_floating_point
from lmis._search.margins import Wanted
from lmis._search.proof import written_multipliers
from lmis._search.relaxations import estimates_along
from lmis._search.sdp import SDP, Block, FloatForms, triangle, unpack
from lmis._search.search import (
    Proved,
    first_accepted,
    prove,
    require_allowed,
    strongest_measure,
    with_default_search,
)

__all__ = [
    "BACKENDS",
    "SDP",
    "Block",
    "Compiled",
    "Estimate",
    "FloatForms",
    "Proved",
    "Wanted",
    "attaining_instance",
    "conserved_quantity",
    "cvxpy_constraints",
    "estimate",
    "estimates_along",
    "first_accepted",
    "in_floating_point",
    "prove",
    "require_allowed",
    "solve",
    "solve_sparse",
    "strongest_measure",
    "triangle",
    "unpack",
    "with_default_search",
    "written_multipliers",
]
