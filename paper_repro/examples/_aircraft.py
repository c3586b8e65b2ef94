"""Aircraft MPC in closed loop, from cold and from warm starts (the survey's section 6.1)."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from paper_repro import afti16
from paper_repro._output import Options
from paper_repro.examples._model_file import Array, Model, read_model
from paper_repro.examples._report import Report, panels
from solvers import MPC, QP, Solution, Solver

METHODS = {"admm": "equilibrate", "fadmm": "equilibrate", "fama": "optimal", "fpda": "optimal"}
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Flight:
    """A controller and the setpoints that it tracks, a row for each time step."""

    mpc: MPC
    period: float
    x0: Array
    x_targets: Array
    u_targets: Array


class _Effort(NamedTuple):
    method: str
    start: str
    problems: int
    solved: int
    mean_iterations: int
    max_iterations: int


def built_in_model() -> Model:
    A, B, C = afti16(0.05)
    limits = {"u_abs_max": 25, "y_abs_max": [0.5, 100], "weight_y": 100, "weight_du": 0.1}
    return Model({"A": A, "B": B, "C": C, "Ts": 0.05, "N": 10} | limits)


def flight(model: Model) -> Flight:
    B = model.array("B", None, None)
    n, m = B.shape
    keywords: Options = {"terminal": model.array("P", n, n) if "P" in model else None}
    if "Q" in model:
        Q, R = model.array("Q", n, n), model.array("R", m, m)
        keywords["u_bounds"] = model.array("u_min", m), model.array("u_max", m)
        x_targets = model.array("x_target", n, None).T
    else:  # the last output is to step to 10 and back
        C = model.array("C", None, n)
        Q, R = model.positive("weight_y") * C.T @ C, model.positive("weight_du") * np.eye(m)
        u_limit, y_limit = model.array("u_abs_max", m), model.array("y_abs_max", len(C))
        keywords |= {"u_bounds": (-u_limit, u_limit), "C": C, "y_bounds": (-y_limit, y_limit)}
        x_targets = np.outer(np.repeat([10.0, 0.0], 40), np.linalg.pinv(C)[:, -1])
    count = len(x_targets)
    return Flight(
        MPC(model.array("A", n, n), B, Q, R, round(model.positive("N")), condensed=True, **keywords),
        model.positive("Ts"),
        model.array("x0", n) if "x0" in model else np.zeros(n),
        x_targets,
        model.array("u_target", m, count).T if "u_target" in model else np.zeros((count, m)),
    )


def fly(plan: Flight) -> tuple[Array, Array]:
    """The states and inputs of the closed loop."""
    mpc, states, inputs = plan.mpc, [plan.x0], []
    solver, solution = Solver(mpc.qp(plan.x0), tol=1e-8), None
    for x_ref, u_ref in zip(plan.x_targets, plan.u_targets, strict=True):
        solver.update(**mpc.vectors(states[-1], x_ref=x_ref, u_ref=u_ref))
        solution = solver.solve(solution)
        inputs.append(mpc.inputs(solution)[0])
        states.append(mpc.A @ states[-1] + mpc.B @ inputs[-1])
    return np.array(states[:-1]), np.array(inputs)


def replay(plan: Flight, states: Array, method: str, *, warm: bool) -> list[Solution]:
    """Solve the problems of one closed loop, in the survey's basis (6.3), where the Hessian is I."""
    first = plan.mpc.qp(plan.x0)
    basis = np.linalg.inv(np.linalg.cholesky(first.P.toarray())).T
    whitened = QP(np.eye(len(basis)), A=first.A @ basis, l=first.l, u=first.u)
    solver = Solver(
        whitened, method, polish=False, tol=TOLERANCE, scaling=METHODS[method], max_iterations=10_000
    )
    solutions: list[Solution] = []
    for x, x_ref, u_ref in zip(states, plan.x_targets, plan.u_targets, strict=False):
        vectors = plan.mpc.vectors(x, x_ref=x_ref, u_ref=u_ref)
        solver.update(**vectors | {"q": basis.T @ vectors["q"]})
        solutions.append(solver.solve(solutions[-1] if warm and solutions else None))
    return solutions


def run(path: Path | None = None) -> Report:
    plan = flight(read_model(path) if path else built_in_model())
    states, inputs = fly(plan)
    time = plan.period * np.arange(len(states))
    figure, (tracking, actuation, effort) = panels(3)
    for i in np.argsort(-np.ptp(plan.x_targets, axis=0))[: 2 if path else 1]:
        tracking.plot(time, states[:, i], label=f"state {i + 1}" if path else "pitch")
        tracking.step(time, plan.x_targets[:, i], "k:", where="post", linewidth=1)
    if not path:
        tracking.plot(time, states[:, 1], "--", label="angle of attack")
    tracking.set(xlabel="time (s)", ylabel="state and its target (dotted)" if path else "angle (degrees)")
    tracking.legend(fontsize="small")
    lines = actuation.step(time, inputs, where="post")
    actuation.set(xlabel="time (s)", ylabel="inputs" if path else "input (degrees)")
    if not path:
        lines[1].set_linestyle("--")
        actuation.legend(lines, ["elevator", "flaperon"], fontsize="small")

    rows = []
    for method in METHODS:
        for start in ("cold", "warm"):
            solutions = replay(plan, states, method, warm=start == "warm")
            counts = [solution.iterations for solution in solutions]
            solved = sum(solution.status == "solved" for solution in solutions)
            rows.append(
                _Effort(method, start, len(counts), solved, round(float(np.mean(counts))), max(counts))
            )
    for start, offset, shade in (("cold", -0.2, "0.3"), ("warm", 0.2, "0.75")):
        heights = [row.mean_iterations for row in rows if row.start == start]
        effort.bar_label(effort.bar(np.arange(len(METHODS)) + offset, heights, 0.4, color=shade, label=start))
    effort.set(
        xticks=range(len(METHODS)), xticklabels=list(METHODS), ylabel="mean iterations for a time step"
    )
    effort.margins(y=0.1)
    effort.legend(fontsize="small")
    return Report(figure, _Effort._fields, rows)
