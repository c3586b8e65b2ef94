"""In: an algorithm and options, as a user gives them. Out: a checked `Request`, which is never read again."""

from certify._requests.algorithm import BUILTINS, Algorithm, AlgorithmLike, Builtin
from certify._requests.listing import algorithms
from certify._requests.ranges import MAX_POINTS, Grid, is_range, read_bounds
from certify._requests.request import SETTINGS, Request, about, complete, is_class, read_class, start

__all__ = [
    "BUILTINS",
    "MAX_POINTS",
    "SETTINGS",
    "Algorithm",
    "AlgorithmLike",
    "Builtin",
    "Grid",
    "Request",
    "about",
    "algorithms",
    "complete",
    "is_class",
    "is_range",
    "read_bounds",
    "read_class",
    "start",
]
