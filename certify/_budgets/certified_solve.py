"""Running the certified method until the error in x is proved small.

A contraction by rho gives |z - z*| <= |z+ - z| / (1 - rho), and |z+ - z| itself shrinks by rho at each step.
So the first step bounds the work, and any step bounds the error.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from certify._proofs import Certificate
from lmis._model import InputError, OptionError, rounded
from solvers import QP, Solution
from solvers._splittings import BoxSplitting, Reading, Rows, RowSplitting

MAX_ITERATIONS = 20_000_000
_UNDERFLOW = 1e-150  # a norm below this may come out as zero
_SAFETY = 1 + 1e-9  # for the rounding in these few formulas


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


class Setup(NamedTuple):
    """What a budget has settled about a QP's matrices."""

    method: str
    params: dict[str, float]
    rho: float | None
    certificate: Certificate | None
    obstacle: str | None
    rows: Rows
    splitting: BoxSplitting | RowSplitting | None


def _unsolved(qp: QP, setup: Setup, status: Any, reason: str | None = None) -> CertifiedSolution:
    return CertifiedSolution(
        status=status,
        method=setup.method,
        objective=math.inf if status == "infeasible" else math.nan,
        iterations=0,
        primal_residual=math.nan,
        dual_residual=math.nan,
        x=np.full(len(qp.q), np.nan),
        dual=np.full(len(qp.l), np.nan),
        history=np.zeros((0, 3)),
        params=setup.params,
        certificate=setup.certificate,
        reason=reason,
    )


def _solved(qp: QP, setup: Setup, reading: Reading, iterations: int, **bounds: Any) -> CertifiedSolution:
    x, dual = reading.x, setup.rows.multipliers(qp, reading.dual)
    Ax, Px = qp.A @ x, qp.P @ x
    primal_residual = float(np.abs(Ax - np.clip(Ax, qp.l, qp.u)).max(initial=0))
    dual_residual = float(np.abs(Px + qp.q + qp.A.T @ dual).max(initial=0))
    return CertifiedSolution(
        status="solved",
        method=setup.method,
        objective=float(x @ Px / 2 + qp.q @ x + qp.r),
        iterations=iterations,
        primal_residual=primal_residual,
        dual_residual=dual_residual,
        x=x,
        dual=dual,
        history=np.array([[iterations, primal_residual, dual_residual]]),
        params=setup.params,
        certificate=setup.certificate,
        **bounds,
    )


def solve_with_bound(qp: QP, setup: Setup, tol: float) -> CertifiedSolution:
    rows, splitting, rho = setup.rows, setup.splitting, setup.rho
    if rows.are_contradictory(qp):
        return _unsolved(qp, setup, "infeasible")
    if splitting is None or rho is None:
        reason = (
            f"an error bound needs a linear rate, but {setup.obstacle}. What holds is a 1/k rate of the "
            "residual, which `budget` states; a plain solve still works."
        )
        return _unsolved(qp, setup, "no_certificate", reason)
    params = setup.params
    run = splitting.run(qp, **params)
    factor = _SAFETY * splitting.gain(params["alpha"]) / (1 - rho)
    z, bound, count = run.start, 1, 0
    while True:
        following, count = next(run.states), count + 1
        error = factor * float(np.linalg.norm(following - z))
        if count == 1 and tol / 2 < error < math.inf:  # the other half of tol is left for rounding
            bound += math.ceil(math.log(tol / 2 / error) / math.log(rho))
        if error <= tol or count >= bound or count & (count - 1) == 0:
            reading = run.read(z)
            floor = factor * (reading.noise + _UNDERFLOW)
            if error + floor <= tol:
                return _solved(qp, setup, reading, count, error_bound=error + floor, iteration_bound=bound)
            if not math.isfinite(error + floor):
                raise InputError("the iteration overflows; rescale the problem")
            if count >= bound or error <= floor > tol:  # only near the solution is the floor known
                enough = float(rounded(4 * max(floor, error), 1, 1))
                raise OptionError("tol", f"rounding puts {tol:g} out of reach here; try {enough:g} or more")
            if bound > MAX_ITERATIONS:
                raise OptionError(
                    "tol", f"it may take {bound:,} iterations, and the limit is {MAX_ITERATIONS:,}"
                )
        z = following
