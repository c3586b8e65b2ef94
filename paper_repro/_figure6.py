"""Figure 6: an aircraft MPC's real iteration counts, under its certified budget."""

from itertools import islice
from pathlib import Path

import numpy as np

import certify
import solvers
from paper_repro import afti16
from paper_repro._output import new_figure, save

REDUCE, TOL = 1e-5, 1e-6
PITCH_TARGETS = np.repeat([10.0, 0.0], 40)


def iterations_to_shrink(qp: solvers.QP, budget: certify.Budget) -> int:
    """Run the budget's method by hand, and count the steps until the distance has shrunk enough."""
    assert budget.scaling is not None and budget.iterations is not None
    d = budget.scaling
    f, g = solvers.Quadratic(d[:, None] * qp.P.toarray() * d, d * qp.q), solvers.Box(qp.l / d, qp.u / d)
    run = solvers.iterate(solvers.steps.drs, np.zeros(len(d)), f=f, g=g, **budget.params)
    states = np.array(list(islice(run, 3 * budget.iterations)))
    distances = np.linalg.norm(states - states[-1], axis=1)
    return 1 + int(np.argmax(distances <= REDUCE * np.linalg.norm(states[-1])))


def draw(folder: Path) -> dict[str, float]:
    A, B, C = afti16()
    mpc = solvers.MPC(A, B, 100 * C.T @ C, 0.1, 10, u_bounds=(-25, 25), condensed=True)
    budget = certify.budget(mpc, REDUCE)
    x, rows = np.zeros(len(A)), []
    for step, pitch in enumerate(PITCH_TARGETS):
        qp = mpc.qp(x, x_ref=[0, 0, 0, pitch])
        solution = budget.solve(qp, TOL)
        counts = (
            iterations_to_shrink(qp, budget),
            budget.iterations,
            solution.iterations,
            solution.iteration_bound,
        )
        rows.append((step, *counts))
        x = A @ x + B @ mpc.inputs(solution)[0]
    steps, shrinking, budgets, proving, bounds = np.array(rows).T

    figure = new_figure(10, 3.9)
    titles = (r"Shrinking the distance by $10^{-5}$", r"Proving $\|x - x^\star\| \leq 10^{-6}$")
    limits = ("budget, known before any solve", "bound, known after one iteration")
    for axes, title, limit, real, bound in zip(
        figure.subplots(1, 2), titles, limits, (shrinking, proving), (budgets, bounds), strict=True
    ):
        axes.plot(steps, bound, "k--", label=limit)
        axes.plot(steps, real, "o", markersize=3, label="real iterations")
        axes.set(
            title=title,
            xlabel="time step of the AFTI-16's MPC",
            ylabel="iterations",
            ylim=(0, 1.1 * bound.max()),
        )
        axes.legend(loc="lower left")
        axes.grid(alpha=0.3)
    save(
        figure,
        folder / "figure6",
        ("step", "iterations", "budget", "solve_iterations", "iteration_bound"),
        rows,
    )
    return {"budget": budget.iterations or 0, "most_real_iterations": int(shrinking.max())}
