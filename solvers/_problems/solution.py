"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from solvers._linalg import Vector

Status: TypeAlias = Literal["solved", "infeasible", "unbounded", "max_iterations", "time_limit", "diverged"]
# These end at a point worth going on from; the others have run off to infinity.
SETTLED = ("solved", "max_iterations", "time_limit")

_MEANING = {
    "infeasible": "No point meets the constraints.",
    "unbounded": "The objective falls without limit inside the constraints.",
    "max_iterations": "This is not a solution. Allow more iterations, loosen tol, or change the method.",
    "time_limit": "This is not a solution. Allow more time, loosen tol, or change the method.",
    "diverged": "The iterates overflowed. Take smaller steps, or rescale the data.",
}


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of a solve, in the user's units. Unless it is "solved", `x` is only the last iterate.

    `dual` has one multiplier for each row: those of a QP's A, or those of the terms and then of A.
    `history` has a row (iteration, primal residual, dual residual) for each stopping test.
    `ray` is the evidence for "infeasible" (weights of rows) or "unbounded" (a direction of x).
    `polish_steps` of the `iterations` were guesses at the active bounds, and not steps of the method.
    `params` are the last step parameters, which apply to the scaled problem.
    """

    status: Status
    method: str
    objective: float
    iterations: int
    primal_residual: float
    dual_residual: float
    x: Vector = field(repr=False)
    dual: Vector = field(repr=False)
    history: Vector = field(repr=False)
    params: dict[str, float] = field(repr=False)
    ray: Vector | None = field(default=None, repr=False)
    polish_steps: int = field(default=0, repr=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "method": self.method,
            "objective": self.objective,
            "iterations": self.iterations,
            "primal_residual": self.primal_residual,
            "dual_residual": self.dual_residual,
            "x": self.x.tolist(),
            "dual": self.dual.tolist(),
            "ray": None if self.ray is None else self.ray.tolist(),
        }

    def __str__(self) -> str:
        headline = f"{self.status}: {self.method}, {self.iterations} iterations"
        if self.polish_steps:
            headline += f", {self.polish_steps} of them to polish"
        lines = [headline]
        if self.status != "solved":
            lines.append(_MEANING[self.status])
        if self.status in SETTLED:
            lines += [
                f"objective  {self.objective:.10g}",
                f"residuals  primal {self.primal_residual:.1e}, dual {self.dual_residual:.1e}",
                "x          " + np.array2string(self.x, precision=6, threshold=12, prefix=" " * 11),
            ]
        return "\n".join(lines)
