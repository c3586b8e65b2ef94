"""Running the certified method until the error in x is proved small.

A contraction by rho gives |z - z*| <= |z+ - z| / (1 - rho), and |z+ - z| itself shrinks by rho at each step.
So the first step bounds the work, and any step bounds the error.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from certify._certificates import Certificate
from certify._deployment.contraction.analysis import Analysis
from certify._io import sentence
from certify._requests import positive_number
from lmis._model import InputError, OptionError, directed_float, rounded
from solvers import QP, Solution
from solvers._splittings import Data, Reading, Run

MAX_ITERATIONS = 20_000_000
_HUGE = 0.999e20  # just below the size from which a QP reads a limit as none
_LOOK_EVERY = 1000  # iterations, for a tolerance that is out of reach


@dataclass(frozen=True, eq=False, kw_only=True)
class CertifiedSolution(Solution):
    """A solution with a proved `error_bound` on |x - x*|, reached within `iteration_bound` iterations.

    Where no such bound can be proved, the status is "no_certificate" and `reason` says why.
    """

    error_bound: float | None = None
    iteration_bound: int | None = None
    certificate: Certificate | None = None
    reason: str | None = None

    def to_dict(self) -> dict[str, Any]:
        keys = ("error_bound", "iteration_bound", "params", "reason")
        return super().to_dict() | {key: getattr(self, key) for key in keys}

    def __str__(self) -> str:
        if self.reason:
            return f"no certificate: {self.reason}"
        if self.error_bound is None:
            return super().__str__()
        shown = float(rounded(self.error_bound, 3, 1))
        proved = f"|x - x*| <= {shown:.3g}, within at most {self.iteration_bound} iterations"
        return f"{super().__str__()}\nproved     {proved}"


def _unsolved(
    qp: QP, analysis: Analysis, status: Literal["infeasible", "no_certificate"], reason: str | None = None
) -> CertifiedSolution:
    return CertifiedSolution(
        status=status,  # type: ignore[arg-type]  # only a certified solve has "no_certificate"
        method=analysis.result.algorithm,
        objective=math.inf if status == "infeasible" else math.nan,
        iterations=0,
        primal_residual=math.nan,
        dual_residual=math.nan,
        x=np.full(len(qp.q), np.nan),
        dual=np.full(len(qp.l), np.nan),
        history=np.zeros((0, 3)),
        params=analysis.params,
        certificate=analysis.result.certificate,
        reason=reason,
    )


def check_huge_limits(sizes: np.ndarray) -> None:
    """`sizes` bound, at the optimum, the quantities that may have had a limit that was read as none."""
    if not (sizes < _HUGE).all():
        raise InputError(
            "a limit of size 1e20 or more is read as none, and the solution reaches that size, so we cannot "
            "prove that it keeps its limits; change the units"
        )


def _solved(data: Data, analysis: Analysis, reading: Reading, count: int, bound: int) -> CertifiedSolution:
    qp, x, dual = data.qp, reading.x, data.rows.multipliers(data.qp, reading.dual)
    Ax, Px = qp.A @ x, qp.P @ x
    reach = abs(qp.A) @ (np.abs(x) + reading.error)
    check_huge_limits(reach[np.isinf(qp.l) | np.isinf(qp.u)])
    primal_residual = float(np.abs(Ax - np.clip(Ax, qp.l, qp.u)).max(initial=0))
    dual_residual = float(np.abs(Px + qp.q + qp.A.T @ dual).max(initial=0))
    return CertifiedSolution(
        status="solved",
        method=analysis.result.algorithm,
        objective=float(x @ Px / 2 + qp.q @ x + qp.r),
        iterations=count,
        primal_residual=primal_residual,
        dual_residual=dual_residual,
        x=x,
        dual=dual,
        history=np.array([[count, primal_residual, dual_residual]]),
        params=analysis.params,
        certificate=analysis.result.certificate,
        error_bound=reading.error,
        iteration_bound=bound,
    )


def solve_with_bound(
    data: Data, analysis: Analysis, tol: float = 1e-6, remedy: str = ""
) -> CertifiedSolution:
    """`analysis` is that of the data's matrices, and `remedy` what to change if they have no linear rate."""
    tol, rho = directed_float(positive_number("tol", tol), -1), analysis.result.rho
    if data.rows.are_contradictory(data.qp):
        return _unsolved(data.qp, analysis, "infeasible")
    if analysis.splitting is None or rho is None:
        advice = remedy or "what holds is a 1/k rate of the residual, which `budget` states"
        reason = analysis.result.reason or (
            f"an error bound needs a linear rate, but {analysis.obstacle}. {sentence(advice)} "
            "A plain solve still works."
        )
        return _unsolved(data.qp, analysis, "no_certificate", reason)
    run = Run(analysis.splitting, data, **analysis.params)
    s, bound, count, next_proof = run.start, 1, 0, 0
    while True:
        following, count = next(run.states), count + 1
        estimate = run.gain / (1 - rho) * float(np.linalg.norm(following - s))  # says when to try the proof
        if count == 1 and tol / 2 < estimate < math.inf:  # the other half of tol is left for rounding
            bound += math.ceil(math.log(tol / 2 / estimate) / math.log(rho))
        is_due = count >= bound or count % _LOOK_EVERY == 0 or (count == 1 and bound > MAX_ITERATIONS)
        if is_due or (estimate <= tol and count >= next_proof):
            reading, next_proof = run.read(s, rho), count + count // 50
            if reading.error <= tol:
                return _solved(data, analysis, reading, count, bound)
            if not math.isfinite(reading.error):
                raise InputError("the iteration overflows; rescale the problem")
            if count >= bound or estimate <= reading.floor > tol:  # only near the solution is the floor known
                enough = float(rounded(4 * max(reading.error, estimate), 1, 1))
                raise OptionError("tol", f"rounding puts {tol:g} out of reach here; try {enough:g} or more")
            if bound > MAX_ITERATIONS:
                raise OptionError(
                    "tol", f"it may take {bound:.1e} iterations, and the limit is {MAX_ITERATIONS:.0e}"
                )
        s = following
