"""Checking the weights of an MPC: of its cost, of its soft limits, and of its fallback."""

from typing import Literal

import numpy as np
from scipy.linalg import solve_discrete_are

from solvers._control.arguments import dense
from solvers._control.mistakes import warn_of_time_last
from solvers._control.model import Plant, Weights
from solvers._linalg import Matrix, Vector, as_array, as_convex, as_matrix, as_vector, precision_of


def _one_weight(name: str, given: Vector, size: int, precision: float) -> Vector:
    """A matrix, or its diagonal, or one number for the whole diagonal. Only its symmetric part counts."""
    is_matrix = given.ndim > 1 and max(given.shape) < given.size
    matrix = as_matrix(name, given, size) if is_matrix else np.diag(as_vector(name, given, size))
    as_convex(name, matrix, precision)
    return np.asarray(matrix)


def _weight(name: str, value: Matrix, size: int, horizon: int) -> Vector:
    """One weight, or one for each step. A square array is always one matrix."""
    given, precision = dense(name, value), precision_of(value)
    if size == 1 and given.size == horizon > 1:
        given = given.reshape(horizon, 1, 1)
    has_diagonals = given.shape == (horizon, size) and horizon not in (1, size)
    has_matrices = given.ndim == 3 and given.size != size
    if not has_diagonals and not has_matrices:
        return _one_weight(name, given, size, precision)
    if len(given) != horizon:
        raise ValueError(
            f"{name} has the wrong shape {given.shape}: give one matrix, or one for each of the "
            f"{horizon} steps, with the step as the first index"
        )
    warn_of_time_last(name, given)
    steps = [each.reshape(()) if each.size == 1 else each for each in given]
    return np.array([_one_weight(f"{name}[{t}]", each, size, precision) for t, each in enumerate(steps)])


def _last(weight: Vector) -> Vector:
    return weight if weight.ndim == 2 else np.asarray(weight[-1])


def _riccati(plant: Plant, Q: Vector, R: Vector) -> Vector:
    """The cost of going on for ever without limits, with the last step's plant and weights."""
    try:
        P = solve_discrete_are(plant.A[-1], plant.B[-1], (Q + Q.T) / 2, (R + R.T) / 2)
        return _one_weight("terminal", (P + P.T) / 2, len(Q), 0.0)
    except ValueError:  # NumPy's LinAlgError is one
        raise ValueError(
            'terminal="lqr" needs a stabilising solution of the Riccati equation, and none was found: check '
            "that the inputs can steer every unstable mode, that Q weighs every mode on the unit circle and "
            "that R is positive definite, or give terminal as a matrix"
        ) from None


def cost_weights(plant: Plant, Q: Matrix, R: Matrix, terminal: Matrix, R_du: Matrix) -> Weights:
    N, n, m = plant.B.shape
    Q, R = _weight("Q", Q, n, N), _weight("R", R, m, N)
    if terminal is None:
        terminal = _last(Q)
    elif not isinstance(terminal, str):
        terminal = _one_weight("terminal", dense("terminal", terminal), n, precision_of(terminal))
    elif terminal.strip().lower() == "lqr":
        terminal = _riccati(plant, _last(Q), _last(R))
    else:
        raise ValueError(f'terminal must be a weight or "lqr", not {terminal!r:.40}')
    return Weights(Q, R, terminal, None if R_du is None else _weight("R_du", R_du, m, N))


def softness(name: str, value: object, kinds: list[Vector]) -> list[Vector]:
    """A weight for each quantity of each kind, which is infinite where the limit is hard.

    `kinds` says of each quantity whether it is limited. A list of weights covers the limited quantities, or
    all quantities of the kinds that have a limit, or all quantities.
    """
    is_limited = np.concatenate(kinds)
    weights = np.full(len(is_limited), np.inf)
    if isinstance(value, list | tuple):
        value = [np.inf if each is None else each for each in value]
    given = as_array(name, np.inf if value is None else value, infinite=True).ravel()
    is_too_large = np.isfinite(given) & (given > 1e100)
    if np.asarray(value).dtype == bool or (given <= 0).any() or is_too_large.any():
        raise ValueError(
            f"{name} must be a positive number, the weight of a violation, such as 1000, "
            "or have one for each limited quantity"
        )
    of_limited_kind = np.concatenate([np.full(len(kind), kind.any()) for kind in kinds])
    for covered in (is_limited, of_limited_kind, np.ones_like(is_limited)):
        if len(given) in (1, covered.sum()):
            weights[covered] = given
            return np.split(weights, np.cumsum([len(kind) for kind in kinds])[:-1])
    raise ValueError(
        f"{name} has {len(given)} weights: give one, or one for each of the {is_limited.sum()} limited "
        f"quantities, or one for each of all {of_limited_kind.sum() or len(weights)}"
    )


def fallback_weight(value: object) -> float | Literal["chosen"] | None:
    if isinstance(value, bool | np.bool_):
        return "chosen" if value else None
    if value is None:
        return None
    number = np.zeros(0) if isinstance(value, str) else as_array("fallback", value)
    if number.size != 1 or number.item() <= 0:
        raise ValueError("fallback must be true, or one positive number: the weight of a relaxed limit")
    return float(number.item())
