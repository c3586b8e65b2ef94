"""In: a `Question`. Out: a floating-point estimate of its rate, or a proof that the checker has accepted.

`search` turns a question into one of the `rate_lmis`, and the `engine` turns that into a proof: read
`engine/stages.py` first. Bounds and theorems bring LMIs of their own to the same engine.

Some words are those of `_builder`. A *window* is a few steps, unrolled, and its *extent* the part that one
inequality may use. A *gap* is a function's height above its tangent at the fixed point. The *directions* are
runs on which every solution is tight.
"""

from lmis._builder import conserved_quantity
from lmis._search.attainment import attaining_instance
from lmis._search.backends import BACKENDS, cvxpy_constraints, optimum, solve, solve_sparse
from lmis._search.choices import is_cheap, require_allowed, strongest_measure, with_default_search
from lmis._search.compiled import Compiled
from lmis._search.engine import (
    LMI,
    MARGIN,
    TOLERANCE_PER_MARGIN,
    DenseLMI,
    Document,
    Proved,
    Tick,
    Tight,
    Trial,
    run_engine,
)
from lmis._search.estimates import Estimate, estimate, in_floating_point
from lmis._search.float_forms import FloatForms
from lmis._search.least_rate import Wanted
from lmis._search.proof import written_lyapunov, written_multipliers
from lmis._search.relaxations import estimates_along
from lmis._search.sdp import SDP, Block, triangle, unpack
from lmis._search.search import prove

__all__ = [
    "BACKENDS",
    "LMI",
    "MARGIN",
    "SDP",
    "TOLERANCE_PER_MARGIN",
    "Block",
    "Compiled",
    "DenseLMI",
    "Document",
    "Estimate",
    "FloatForms",
    "Proved",
    "Tick",
    "Tight",
    "Trial",
    "Wanted",
    "attaining_instance",
    "conserved_quantity",
    "cvxpy_constraints",
    "estimate",
    "estimates_along",
    "in_floating_point",
    "is_cheap",
    "optimum",
    "prove",
    "require_allowed",
    "run_engine",
    "solve",
    "solve_sparse",
    "strongest_measure",
    "triangle",
    "unpack",
    "with_default_search",
    "written_lyapunov",
    "written_multipliers",
]
