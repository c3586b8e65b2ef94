"""In: a problem and a method's name, or a step function. Out: a `Solution`, or the iterates."""

from solvers._runs.iterates import iterate
from solvers._runs.solver import Solver

__all__ = ["Solver", "iterate"]
