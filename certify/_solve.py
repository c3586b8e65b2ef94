"""Solving a problem, given as an object or as a file."""

import os
from typing import Any

from solvers import QP, Problem, Solution, Solver, read_qp


def solve(problem: QP | Problem | str | os.PathLike[str], method: str = "admm", **options: Any) -> Solution:
    """Solve a `solvers.QP`, a `solvers.Problem`, or the QP in a .mat, .npz or .json file.

    The options are those of `solvers.Solver`, which also offers warm starts and updates.
    """
    if isinstance(problem, str | os.PathLike):
        problem = read_qp(problem)
    return Solver(problem, method, **options).solve()
