"""In: a problem's matrices and terms. Out: the one `Stacked` form that methods see, and its scalings."""

from solvers._problems.problem import QP, Problem, as_bound, as_given_bound, as_hessian, without_huge
from solvers._problems.scaling import SCALINGS, equilibrate
from solvers._problems.solution import SETTLED, Solution, Status
from solvers._problems.stacked import Memory, Point, Scaling, Stacked

__all__ = [
    "QP",
    "SCALINGS",
    "SETTLED",
    "Memory",
    "Point",
    "Problem",
    "Scaling",
    "Solution",
    "Stacked",
    "Status",
    "as_bound",
    "as_given_bound",
    "as_hessian",
    "equilibrate",
    "without_huge",
]
