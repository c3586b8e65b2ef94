"""The steady state that an MPC should be sent to, for given values of its outputs."""

import numpy as np
from scipy.linalg import null_space

from solvers._control.model import Model
from solvers._linalg import Vector
from solvers._problems import QP
from solvers._runs import Solver

_TOLERANCE = 1e-10


def _minimiser(qp: QP) -> Vector:
    solution = Solver(qp, tol=_TOLERANCE).solve()
    if solution.status == "infeasible":
        raise ValueError("the plant has no steady state within its limits; widen them, or check w")
    if solution.status != "solved":
        raise ValueError(f"no steady state was found, because the solve ended as {solution.status}")
    return solution.x


def nearest_steady_state(model: Model, output: Vector, y_ref: Vector, w: Vector) -> Vector:
    """The (x, u) with `output @ (x, u)` nearest to y_ref, and among those the one of least input cost.

    The plant, R and the limits are those of the horizon's last step.
    """
    _, n, m = model.sizes
    rest = np.hstack([np.eye(n) - model.plant.A[-1], -model.plant.B[-1]])  # rest @ (x, u) = w
    on_u, on_x, on_y, _ = (limit.bounds[:, -1] for limit in model.limits)
    limited = np.vstack([np.eye(n + m), output[: on_y.shape[1]]])
    lower, upper = np.hstack([on_x, on_u, on_y])
    rows = np.vstack([limited, rest])
    point = _minimiser(QP(output.T @ output, -y_ref @ output, rows, np.append(lower, w), np.append(upper, w)))

    free = null_space(np.vstack([rest, output]))  # the moves that change neither the rest nor the outputs
    if free.size:
        R, moves, values = model.stage_weights.R.reshape(-1, m, m)[-1], free[n:], limited @ point
        slope = moves.T @ (R + R.T) / 2
        room = np.minimum(lower - values, 0), np.maximum(upper - values, 0)
        reach = limited @ free
        reach[np.abs(reach) < 1e-12 * np.abs(limited).max(axis=1, keepdims=True)] = 0  # rounding in `free`
        point = point + free @ _minimiser(QP(slope @ moves, slope @ point[n:], reach, *room))
    return np.clip(point, lower[: n + m], upper[: n + m])
