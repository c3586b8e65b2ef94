"""Solving a problem, given as an object or as a file."""

import os
from typing import Any

from certify._output import PathLike
from solvers import QP, Problem, Solution, Solver, read_qp


def solve(
    problem: QP | Problem | PathLike, method: str | None = None, *, certified: bool = False, **options: Any
) -> Solution:
    """Solve a `solvers.QP`, a `solvers.Problem`, or the QP in a .mat, .npz or .json file.

    The method is "admm" unless named, and the options are those of `solvers.Solver`, which also offers
    warm starts and updates. With `certified`, the method and its fixed parameters come from `budget`, and
    `tol` is a proved bound on the Euclidean distance from x to the minimiser.
    """
    if isinstance(problem, str | os.PathLike):
        problem = read_qp(problem)
    if not certified:
        return Solver(problem, method or "admm", **options).solve()
    from certify._budgets import budget

    given = {name: value for name, value in {"method": method, **options}.items() if value is not None}
    if extra := sorted(given.keys() - {"tol"}):
        raise ValueError(f"a certified solve chooses its own method and settings, so it takes no {extra[0]}")
    if not isinstance(problem, QP):
        raise ValueError(f"a certified solve needs a QP, not a {type(problem).__name__}")
    return budget(problem).solve(problem, **given)
