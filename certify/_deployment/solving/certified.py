"""A solve with a proved error. It is a file apart because it loads the machinery of proofs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from certify._deployment.contraction import (
    CertifiedSolution,
    analyse,
    analyse_exact,
    check_huge_limits,
    solve_with_bound,
)
from certify._deployment.solving.plans import Plan, with_inputs
from solvers import QP, Problem, Solution
from solvers._splittings import ExactMPC, Situation, enclosure, precisely, remedy


@dataclass(frozen=True, eq=False, kw_only=True)
class CertifiedPlan(Plan, CertifiedSolution):
    """Its x is that of the condensed form: the inputs, and then the violation of each soft limit."""


def _check_dropped_limits(situation: Situation, solution: CertifiedSolution) -> None:
    """The QP leaves out a limit of 1e20 or more, so the plan must be seen to keep it."""
    model = situation.mpc._model
    if solution.error_bound is None or all((each.given == each.bounds).all() for each in model.limits):
        return
    whole = ExactMPC.at(situation, model.without_slacks())
    with precisely():
        rows, shift = enclosure(whole.A).magnitude, enclosure(whole.shift).magnitude
    check_huge_limits(rows @ (np.abs(solution.x[: model.moves]) + solution.error_bound) + shift[:, -1])


def solve_certified(problem: QP | Problem | Situation, options: dict[str, Any]) -> Solution:
    given = {name: value for name, value in options.items() if value is not None}
    if extra := sorted(given.keys() - {"tol"}):
        raise ValueError(f"a certified solve chooses its own method and settings, so it takes no {extra[0]}")
    if isinstance(problem, Situation):
        data = ExactMPC.at(problem, problem.mpc._model).rounded()
        solution = solve_with_bound(data, analyse_exact(data), remedy=remedy(problem.mpc), **given)
        _check_dropped_limits(problem, solution)
        return with_inputs(solution, problem, CertifiedPlan)
    if not isinstance(problem, QP):
        raise ValueError(f"a certified solve needs a QP or an MPC, not a {type(problem).__name__}")
    analysis = analyse(problem)
    return solve_with_bound(analysis.data_of(problem), analysis, **given)
