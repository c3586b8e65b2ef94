"""Ways to split a QP so that its class constants are known.

Both write the constraints as lower <= row_scale * (A x) <= upper, for a matrix A with independent rows.
Their state s has an entry for each such row, and the step clips it to the scaled limits.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from solvers._linalg import Matrix, Sparse, Vector, identity, optimal_diagonal
from solvers._problems import QP
from solvers._splittings.ball_arithmetic import Enclosure
from solvers._splittings.convexity import is_proved_definite
from solvers._splittings.enclosures import EPS, product_error, spectrum
from solvers._splittings.rows import Rows, SeparateRows

DENSE_LIMIT = 3000  # variables, for the eigenvalue bounds
_OPTIMISED_LIMIT = 200  # above it the diagonal is Jacobi's


class NoLinearRate(Exception):
    """What prevents a linear rate."""


@dataclass(frozen=True)
class Data:
    """A QP, and bounds on how far its entries are from those of the problem that the user gave."""

    qp: QP
    rows: Rows
    P_error: Matrix
    A_error: Matrix  # of `rows.A`
    q_error: Vector | float = 0.0
    limit_error: Vector | float = 0.0

    @classmethod
    def of(cls, qp: QP, rows: Rows | None = None) -> Self:
        """A QP that is itself the user's problem. Only making P symmetric may have rounded it.

        Where large entries cancel, that leaves the two triangles off in opposite directions.
        """
        rows = rows or Rows(qp)
        return cls(qp, rows, EPS * abs(qp.P) + abs(qp.P - qp.P.T), Sparse(rows.A.shape))

    @classmethod
    def with_slacks(cls, P: Enclosure, A: Enclosure, weights: Vector, *, are_bounds: bool) -> Self:
        """The matrices alone, where each row of a finite weight gains a variable for its violation."""
        soft = np.isfinite(weights)
        relief, penalties = np.eye(len(weights))[:, soft], np.diag(weights[soft])
        whole_P, whole_A = block_diag(P.value, penalties), np.hstack([A.value, -relief])
        qp = QP._checked(Sparse(whole_P), Sparse(whole_A), 0.0, 0.0, 0.0, 0.0)
        P_error, A_error = block_diag(P.error, 0 * penalties), np.hstack([A.error, 0 * relief])
        return cls(qp, SeparateRows(qp, are_bounds=are_bounds), Sparse(P_error), Sparse(A_error))


def _diagonal(H: Vector) -> Vector:
    jacobi: Vector = 1 / np.sqrt(H.diagonal())
    return jacobi * optimal_diagonal(jacobi[:, None] * H * jacobi) if len(H) <= _OPTIMISED_LIMIT else jacobi


def _size(matrix: Vector) -> float:
    return float(np.linalg.norm(matrix))


class BoxSplitting:
    """Douglas-Rachford on x = diag(scaling) y, with f the objective and g the bounds."""

    method = "drs"
    singular_values = None

    def __init__(self, P: Vector, data: Data) -> None:
        self.scaling = d = _diagonal(P)
        H = d[:, None] * P * d
        self.hessian = Sparse((H + H.T) / 2)
        self.m, self.L = spectrum(H, 2 * EPS * _size(H) + _size(d[:, None] * data.P_error.toarray() * d))
        self.A, self._bounded = identity(len(P)), data.rows.A.indices

    def scaled(self, values: Vector) -> Vector:
        """Values of the rows in the units of the state."""
        return np.asarray(values / self.scaling)

    def row_scales(self) -> list[Fraction]:
        """What `scaled` multiplies each row by, exactly."""
        return [1 / Fraction(entry) for entry in self.scaling.tolist()]

    def spread(self, values: Vector, absent: float) -> Vector:
        """An entry for each variable, from one for each bound."""
        whole = np.full(len(self.scaling), absent)
        whole[self._bounded] = values
        return whole

    def whitened_size(self, gradient: Vector) -> float:
        """A bound on |g| in the norm of P's inverse, for all g with |g| <= `gradient` in each entry."""
        return _size(self.scaling * gradient) / math.sqrt(self.m)


class RowSplitting:
    """ADMM on diag(scaling) A x = y, with f the objective and g the bounds on y.

    ADMM does not depend on the basis of x, so its classes are taken in one, x = W v, where P is nearly I.
    """

    method = "admm"

    def __init__(self, P: Vector, data: Data) -> None:
        self.A = data.rows.A
        self._W = W = solve_triangular(np.linalg.cholesky(P), np.eye(len(P)), lower=True).T
        self._magnitudes = size = np.abs(W)
        doubt = _size(size.T @ (data.P_error.toarray() @ size))
        self.m, self.L = spectrum(W.T @ P @ W, product_error(W.T, P, W) + doubt)
        plain = self.A.toarray() @ W
        gram = plain @ plain.T
        if not gram.diagonal().all():
            raise NoLinearRate("a constraint depends on no variable, so the dual is not strongly convex")
        self.scaling = _diagonal(gram)
        A = self.scaling[:, None] * self.A.toarray()
        whitened = A @ W
        error = product_error(A, W) + _size(self.scaling[:, None] * (data.A_error @ size))
        low, high = spectrum(whitened @ whitened.T, product_error(whitened, whitened.T))
        self.singular_values = (
            math.sqrt(max(low, 0)) * (1 - 2 * EPS) - 2 * error,
            math.sqrt(high) * (1 + 2 * EPS) + 2 * error,
        )
        if self.singular_values[0] <= 0:
            raise NoLinearRate(
                "its constraints are linearly dependent, or nearly, so the dual is not strongly convex"
            )

    @cached_property
    def least(self) -> float:
        """A lower bound on the eigenvalues of P, since W'PW >= m."""
        W = self._W
        return self.m / spectrum(W.T @ W, product_error(W.T, W))[1]

    def scaled(self, values: Vector) -> Vector:
        return np.asarray(values * self.scaling)

    def row_scales(self) -> list[Fraction]:
        return [Fraction(entry) for entry in self.scaling.tolist()]

    def spread(self, values: Vector, absent: float) -> Vector:
        return values

    def whitened_size(self, gradient: Vector) -> float:
        return _size(gradient @ self._magnitudes) / math.sqrt(self.m)


Splitting: TypeAlias = BoxSplitting | RowSplitting


def splittings(data: Data) -> list[Splitting]:
    """Those that have a linear rate; `NoLinearRate` if there is none."""
    qp, (count, n) = data.qp, data.rows.A.shape
    if count > n:
        obstacle = f"its {count} constraints outnumber its {n} variables, so the dual is not strongly convex"
        raise NoLinearRate(obstacle + ("" if qp.P.diagonal().all() else ", and P is singular"))
    if n > DENSE_LIMIT:
        raise NoLinearRate(f"its {n} variables exceed the {DENSE_LIMIT} up to which eigenvalues are bounded")
    P = qp.P.toarray()
    if not is_proved_definite(P):
        raise NoLinearRate("P is singular, or too nearly so to tell, so the objective is not strongly convex")
    found: list[Splitting] = [BoxSplitting(P, data)] if data.rows.are_bounds else []
    try:  # with every variable bounded, the dual is as hard as the primal
        if not found or 0 < count < n:
            found.append(RowSplitting(P, data))
    except NoLinearRate:
        if not found:
            raise
    found = [each for each in found if each.m > 0]
    if not found:
        raise NoLinearRate("P is too ill-conditioned for its least eigenvalue to be proved positive")
    return found
