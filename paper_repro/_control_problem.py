"""The paper's box-constrained control problem (18), split as in (19)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solvers import AffineSet, Box, Quadratic

STATES, INPUTS, HORIZON = 20, 5, 20


@dataclass(frozen=True)
class ControlProblem:
    """Minimise f(w) + g(w) + h(w) over w = (x_0, ..., x_N, u_0, ..., u_{N-1})."""

    f: Box  # |u| <= 1
    g: AffineSet  # the initial state and the dynamics
    h: Quadratic  # the cost, which is L-smooth
    L: float
    size: int


def control_problem(seed: int = 0) -> ControlProblem:
    """A random instance whose A has spectral radius 1. The paper does not give its own data."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((STATES, STATES))
    A /= np.abs(np.linalg.eigvals(A)).max()
    B = rng.standard_normal((STATES, INPUTS))
    Q_root, R_root = rng.standard_normal((STATES, STATES)), rng.standard_normal((INPUTS, INPUTS))
    Q = Q_root @ Q_root.T / STATES
    R = R_root @ R_root.T / INPUTS + 0.1 * np.eye(INPUTS)
    x_init = 5 * rng.standard_normal(STATES)  # far enough out for some inputs to saturate

    state_count = (HORIZON + 1) * STATES
    on_states = sparse.eye_array(state_count) - sparse.kron(sparse.eye_array(HORIZON + 1, k=-1), A)
    on_inputs = -sparse.kron(sparse.eye_array(HORIZON + 1, HORIZON, k=-1), B)
    dynamics = AffineSet(sparse.hstack([on_states, on_inputs]), np.pad(x_init, (0, HORIZON * STATES)))
    limit = np.concatenate([np.full(state_count, np.inf), np.ones(HORIZON * INPUTS)])
    cost = Quadratic(sparse.block_diag([Q] * (HORIZON + 1) + [R] * HORIZON))
    L = float(max(np.linalg.eigvalsh(Q)[-1], np.linalg.eigvalsh(R)[-1]))
    return ControlProblem(f=Box(-limit, limit), g=dynamics, h=cost, L=L, size=len(limit))
