"""Figure 3: three-operator splitting on the control problem (18), under its certified bounds."""

from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import certify
import solvers
from paper_repro._control_problem import ControlProblem, control_problem
from paper_repro._output import LINE_STYLES, new_figure, save

LAMS = (0.25, 0.5, 1.0, 1.5, 1.75)
ITERATIONS = 1000


class _Row(NamedTuple):
    lam: float
    k: int
    residual2: float
    bound: float


def least_residuals(problem: ControlProblem, lam: float) -> tuple[np.ndarray, float]:
    """The least squared residual after 1, 2, ... steps from zero, and |z_0 - z*|^2."""
    alpha, z = (2 - lam) / problem.L, np.zeros(problem.size)
    oracles = {"f": problem.f, "g": problem.g, "h": problem.h}
    residuals: list[float] = []
    for following in islice(
        solvers.iterate(solvers.steps.tos, z, **oracles, alpha=alpha, lam=lam), 100 * ITERATIONS
    ):
        residuals.append(float(np.sum((following - z) ** 2)) / (alpha * lam) ** 2)
        z = following
        if len(residuals) >= ITERATIONS and residuals[-1] < 1e-20 * residuals[0]:  # z is z* by now
            break
    return np.minimum.accumulate(residuals), float(z @ z)


def fastest_lam(seed: int) -> float:
    """The lam that first brings the residual down by 1e-6."""
    problem = control_problem(seed)
    curves = {lam: least_residuals(problem, lam)[0] for lam in LAMS}
    return min(LAMS, key=lambda lam: np.count_nonzero(curves[lam] > 1e-12 * curves[1.0][0]))


def draw(folder: Path) -> dict[str, float]:
    problem, k = control_problem(), np.arange(1, ITERATIONS + 1)
    figure = new_figure(7, 4.8)
    axes = figure.subplots()
    rows: list[_Row] = []
    for index, (lam, line) in enumerate(zip(LAMS, LINE_STYLES[: len(LAMS)], strict=True)):
        residuals, distance = least_residuals(problem, lam)
        result = certify.rate(
            "tos", h=certify.F(0, problem.L), alpha=(2 - lam) / problem.L, lam=lam, measure="residual"
        )
        bound = distance / ((result.theta or 0) * k)
        axes.loglog(
            k,
            residuals[:ITERATIONS],
            linestyle=line,
            color=f"C{index}",
            linewidth=2,
            label=rf"$\lambda = {lam:g}$",
        )
        axes.loglog(k, bound, linestyle=line, color=f"C{index}", linewidth=0.9)
        rows += [
            _Row(lam, *point) for point in zip(k.tolist(), residuals.tolist(), bound.tolist(), strict=False)
        ]
    top = max(row.bound for row in rows)
    axes.set(
        xlabel="iteration $k$",
        ylabel="least squared residual so far",
        xlim=(1, ITERATIONS),
        ylim=(1e-16 * top, 3 * top),
    )
    axes.legend(title="thick: the run\nthin: its certified bound", loc="lower left")
    axes.set_title(r"Problem (18) with $\alpha = (2 - \lambda) / L_h$")
    axes.grid(alpha=0.3)
    save(figure, folder / "figure3", _Row._fields, rows)
    return {"closest_share_of_bound": max(row.residual2 / row.bound for row in rows)}
