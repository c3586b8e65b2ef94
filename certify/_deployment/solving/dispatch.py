"""Solving a problem, given as an object or as a file."""

from typing import Any

from certify._deployment.solving.plans import with_inputs
from certify._io import PathLike
from solvers import MPC, QP, Problem, Solution, Solver
from solvers._splittings import STEP_KEYS, Situation, as_problem


def solve(
    problem: QP | Problem | MPC | PathLike,
    method: str | None = None,
    *,
    certified: bool = False,
    **options: Any,
) -> Solution:
    """Solve a `solvers.QP`, a `solvers.Problem`, one step of a `solvers.MPC`, or the QP or MPC in a file.

    The method is "admm" unless named, and the options are those of `solvers.Solver`, which also offers
    warm starts and updates. With `certified`, the method and its fixed parameters come from `budget`, and
    `tol` is a proved bound on the Euclidean distance from x to the minimiser, rounding included.

    An MPC also takes `x0` and the other keywords of its `qp`, and its solution has `inputs`.

    Example:
        certify.solve(mpc, x0=[2, 0], certified=True, tol=1e-6).inputs[0]
    """
    read = as_problem(problem)
    if isinstance(read, Situation):
        keywords = read.keywords | {key: options.pop(key) for key in STEP_KEYS if key in options}
        if "x0" not in keywords:
            raise ValueError("x0 is missing: solving an MPC needs the present state")
        read = Situation(read.mpc, keywords)
    if certified:
        from certify._deployment.solving.certified import solve_certified

        return solve_certified(read, {"method": method, **options})
    if isinstance(read, Situation):
        return with_inputs(Solver(read.mpc.qp(**read.keywords), method or "admm", **options).solve(), read)
    return Solver(read, method or "admm", **options).solve()
