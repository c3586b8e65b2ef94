"""Linear model predictive control as a quadratic program."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvers._linalg import (
    Matrix,
    Vector,
    as_array,
    as_convex,
    as_count,
    as_dense,
    as_matrix,
    as_number,
    as_sparse,
    as_vector,
    check_bounds,
    stack,
)
from solvers._problems import QP, Solution, as_bound

Bounds = tuple[Any, Any] | None
_CONDENSED_LIMIT = 5 * 10**7  # entries of the dense matrices


def _weight(name: str, value: Any, size: int) -> Vector:
    """A matrix, or its diagonal, or one number for the whole diagonal."""
    weight = as_array(name, value.toarray() if sparse.issparse(value) else value)
    matrix = weight if weight.ndim == 2 else np.diag(as_vector(name, weight, size))
    return as_dense(as_convex(name, as_matrix(name, matrix, size)))


def _bounds(name: str, pair: Bounds, size: int) -> tuple[Vector, Vector]:
    try:
        low, high = (None, None) if pair is None else pair
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (lower, upper)") from None
    lower, upper = as_bound(name, low, size, -math.inf), as_bound(name, high, size, math.inf)
    check_bounds(lower, upper, (f"{name}[0]", f"{name}[1]"))
    return lower, upper


class MPC:
    """Choose u_0, ..., u_{N-1} for x_{t+1} = A x_t + B u_t + w_t, so as to minimise half of

        sum_t |x_{t+1} - x_ref|^2_Q + |u_t - u_ref|^2_R

    with `terminal` in place of the last Q, within bounds on u_t, on x_{t+1} and on y = C x_{t+1}.
    The variables are (u_0, ..., u_{N-1}, x_1, ..., x_N), or the inputs alone if `condensed`.
    """

    def __init__(
        self,
        A: Matrix,
        B: Matrix,
        Q: Matrix,
        R: Matrix,
        horizon: int,
        *,
        terminal: Matrix = None,
        u_bounds: Bounds = None,
        x_bounds: Bounds = None,
        C: Matrix = None,
        y_bounds: Bounds = None,
        condensed: bool = False,
    ) -> None:
        self.A = as_dense(as_matrix("A", A))
        n = len(self.A)
        if self.A.shape != (n, n) or not n:
            raise ValueError(f"A has the wrong shape {self.A.shape}: it must be square")
        self.B = as_dense(as_matrix("B", B))
        self.B = self.B.T if self.B.shape == (1, n) else self.B
        if len(self.B) != n or not self.B.size:
            raise ValueError(f"B has the wrong shape {self.B.shape}: it needs {n} rows, like A")
        if C is None and y_bounds is not None:
            raise ValueError("y_bounds needs the output matrix C")
        self.horizon = N = as_count("horizon", horizon)
        self.condensed = condensed
        m = self.B.shape[1]
        stage = _weight("Q", Q, n)
        last = stage if terminal is None else _weight("terminal", terminal, n)
        self._Q = as_sparse(sparse.block_diag([_repeated(N - 1, stage), sparse.csr_array(last)]))
        self._R = _repeated(N, _weight("R", R, m))

        outputs = np.zeros((0, n)) if C is None else as_dense(as_matrix("C", C, n))
        on_states = np.hstack([_bounds("x_bounds", x_bounds, n), _bounds("y_bounds", y_bounds, len(outputs))])
        on_inputs = np.array(_bounds("u_bounds", u_bounds, m))
        bounded_states, bounded_inputs = (np.isfinite(pair).any(axis=0) for pair in (on_states, on_inputs))
        self._state_rows = _repeated(N, np.vstack([np.eye(n), outputs])[bounded_states])
        self._input_rows = _repeated(N, np.eye(m)[bounded_inputs])
        self._state_bounds = np.tile(on_states[:, bounded_states], N)
        self._input_bounds = np.tile(on_inputs[:, bounded_inputs], N)
        self._template = self._condensed_form() if condensed else self._sparse_form()

    @classmethod
    def from_statespace(
        cls, system: Any, Q: Matrix, R: Matrix, horizon: int, *, dt: float | None = None, **keywords: Any
    ) -> Self:
        """From a python-control or SciPy StateSpace. A continuous one is held constant over each `dt`."""
        from scipy.signal import cont2discrete

        if not all(hasattr(system, name) for name in ("A", "B", "C", "D", "dt")):
            raise ValueError(f"a {type(system).__name__} is not a state-space system; convert it first")
        A, B = system.A, system.B
        if not system.dt:
            if dt is None:
                raise ValueError("the system is in continuous time: give the sampling period dt")
            A, B, *_ = cont2discrete((A, B, system.C, system.D), as_number("dt", dt))
        elif dt is not None and system.dt is not True and not math.isclose(dt, system.dt):
            raise ValueError(f"dt is {dt:g}, but the system is already sampled at {system.dt:g}")
        if keywords.get("y_bounds") is not None and np.any(system.D):
            raise ValueError("y_bounds needs a system without feedthrough (D = 0)")
        return cls(A, B, Q, R, horizon, **{"C": system.C} | keywords)

    def _sparse_form(self) -> QP:
        N = self.horizon
        advance = sparse.eye_array(N * len(self.A)) - sparse.kron(
            sparse.eye_array(N, k=-1), sparse.csr_array(self.A)
        )
        dynamics = sparse.hstack([-_repeated(N, self.B), advance])
        rows = stack([sparse.block_diag([self._input_rows, self._state_rows]), dynamics])
        return QP(sparse.block_diag([self._R, self._Q]), A=rows)

    def _condensed_form(self) -> QP:
        N, (n, m) = self.horizon, self.B.shape
        if N * N * m * (n + m) > _CONDENSED_LIMIT:
            raise ValueError(f"a horizon of {N} is too long for the dense condensed form; use the sparse one")
        self._response = np.zeros((N * n, N * m))  # of the states to the inputs
        row = np.zeros((n, N * m))
        for t in range(N):
            row = self.A @ row
            row[:, t * m : (t + 1) * m] = self.B
            self._response[t * n : (t + 1) * n] = row
        P = self._response.T @ (self._Q @ self._response) + self._R
        return QP((P + P.T) / 2, A=stack([self._input_rows, self._state_rows @ self._response]))

    def _over_time(self, name: str, value: ArrayLike, width: int) -> Vector:
        array = as_array(name, value)
        if array.shape == (self.horizon, width):
            return array
        if array.size != width and array.ndim:
            raise ValueError(
                f"{name} has the wrong shape {array.shape}: give ({width},) or ({self.horizon}, {width})"
            )
        return np.tile(as_vector(name, array, width), (self.horizon, 1))

    def vectors(
        self,
        x0: ArrayLike,
        *,
        x_ref: ArrayLike = 0.0,
        u_ref: ArrayLike = 0.0,
        w: ArrayLike = 0.0,
        price: ArrayLike = 0.0,
    ) -> dict[str, Any]:
        """The q, l, u and r of one time step, for `Solver.update`. `price` adds sum_t price_t'u_t.

        Each keyword is one vector for all steps, or has a row for each.
        """
        n, m = self.B.shape
        drift = self._over_time("w", w, n).copy()
        drift[0] += self.A @ as_vector("x0", x0, n)
        x_goal, u_goal = (
            self._over_time("x_ref", x_ref, n).ravel(),
            self._over_time("u_ref", u_ref, m).ravel(),
        )
        q = self._over_time("price", price, m).ravel() - self._R @ u_goal
        if self.condensed:
            for t in range(1, self.horizon):  # the states if every input is zero
                drift[t] += self.A @ drift[t - 1]
            x_goal = x_goal - drift.ravel()
            q = q - self._response.T @ (self._Q @ x_goal)
            l, u = np.hstack([self._input_bounds, self._state_bounds - self._state_rows @ drift.ravel()])
        else:
            q = np.concatenate([q, -(self._Q @ x_goal)])
            l, u = np.hstack([self._input_bounds, self._state_bounds, [drift.ravel()] * 2])
        return {"q": q, "l": l, "u": u, "r": (x_goal @ (self._Q @ x_goal) + u_goal @ (self._R @ u_goal)) / 2}

    def qp(self, x0: ArrayLike, **keywords: ArrayLike) -> QP:
        """The problem at the state x0, with the keywords of `vectors`."""
        return self._template.updated(**self.vectors(x0, **keywords))

    def inputs(self, solution: Solution) -> Vector:
        """The planned inputs, a row for each step."""
        if solution.status != "solved":
            raise ValueError(f"there is no plan, because the solve ended as {solution.status}")
        return solution.x[: self.horizon * self.B.shape[1]].reshape(self.horizon, -1).copy()

    def __repr__(self) -> str:
        form = "condensed" if self.condensed else "sparse"
        return f"MPC({len(self.A)} states, {self.B.shape[1]} inputs, horizon {self.horizon}, {form})"


def _repeated(count: int, block: Vector) -> Matrix:
    """The block-diagonal matrix of `count` copies."""
    return as_sparse(sparse.kron(sparse.eye_array(count), sparse.csr_array(block), format="csr"))
