"""In: an algorithm, whose steps may change, and a number of steps. Out: a bound on the last iterate."""

from certify._analysis.bounds.bounds import bound, certified_bound, read_run
from certify._analysis.bounds.result import Bound

__all__ = ["Bound", "bound", "certified_bound", "read_run"]
