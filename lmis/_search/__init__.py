"""In: a `Question`. Out: a floating-point estimate of its rate, or a proof that the checker has accepted."""

from lmis._builder import conserved_quantity
from lmis._search.attainment import attaining_instance
from lmis._search.backends import BACKENDS, cvxpy_constraints
from lmis._search.compiled import Compiled
from lmis._search.estimates import estimate, estimate_relaxed, estimates_along
from lmis._search.proof import claim_of
from lmis._search.sdp import unpack
from lmis._search.search import prove, require_allowed, strongest_measure, with_default_search

__all__ = [
    "BACKENDS",
    "Compiled",
    "attaining_instance",
    "claim_of",
    "conserved_quantity",
    "cvxpy_constraints",
    "estimate",
    "estimate_relaxed",
    "estimates_along",
    "prove",
    "require_allowed",
    "strongest_measure",
    "unpack",
    "with_default_search",
]
