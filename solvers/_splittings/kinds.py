"""Ways to split a QP so that its class constants are known, and the error in x follows from the residual."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from solvers import steps
from solvers._functions import Box, RestrictedQuadratic
from solvers._linalg import EPS, Sparse, Vector, optimal_diagonal, product_error, spectrum
from solvers._problems import QP
from solvers._runs import iterate
from solvers._splittings.rows import Rows

DENSE_LIMIT = 3000  # variables, for the eigenvalue bounds
_OPTIMISED_LIMIT = 200  # above it the diagonal is Jacobi's
_ROUNDINGS = 2  # units of rounding allowed for each term of a step


class NoLinearRate(Exception):
    """What prevents a linear rate."""


@dataclass(frozen=True)
class Reading:
    """What a state gives: x, the joined rows' multipliers, and an estimate of one step's rounding error."""

    x: Vector
    dual: Vector
    noise: float


class Run(Protocol):
    start: Vector
    states: Iterator[Vector]

    def read(self, z: Vector) -> Reading: ...


def _diagonal(H: Vector) -> Vector:
    jacobi: Vector = 1 / np.sqrt(H.diagonal())
    return jacobi * optimal_diagonal(jacobi[:, None] * H * jacobi) if len(H) <= _OPTIMISED_LIMIT else jacobi


def scaled_spectrum(P: Vector, d: Vector) -> tuple[float, float]:
    H = d[:, None] * P * d
    return spectrum(H, 2 * EPS * float(np.linalg.norm(H)))


def definite_hessian(qp: QP) -> tuple[Vector, float]:
    """P as a dense matrix, and a positive lower bound on its eigenvalues."""
    if len(qp.q) > DENSE_LIMIT:
        raise NoLinearRate(
            f"its {len(qp.q)} variables exceed the {DENSE_LIMIT} up to which eigenvalues are bounded"
        )
    P = qp.P.toarray()
    if P.diagonal().min() > 0:
        d = 1 / np.sqrt(P.diagonal())
        if (least := scaled_spectrum(P, d)[0]) > 0:
            return P, max(least / float(d.max()) ** 2 * (1 - 4 * EPS), spectrum(P, 0)[0])
    raise NoLinearRate("P is singular, or too nearly so to tell, so the objective is not strongly convex")


class BoxSplitting:
    """Douglas-Rachford on x = diag(scaling) y, with f the objective and g the bounds."""

    method = "drs"

    def __init__(self, P: Vector, rows: Rows) -> None:
        self.scaling, self._rows = _diagonal(P), rows
        self._H = self.scaling[:, None] * P * self.scaling
        self._H = (self._H + self._H.T) / 2
        self.m, self.L = scaled_spectrum(P, self.scaling)
        self.singular_values = None

    def gain(self, alpha: float) -> float:
        """|x - x*| <= gain |z - z*|, as the projection is nonexpansive."""
        return float(self.scaling.max())

    def run(self, qp: QP, alpha: float, lam: float) -> Run:
        return _BoxRun(self, qp, alpha, lam)


class _BoxRun:
    def __init__(self, splitting: BoxSplitting, qp: QP, alpha: float, lam: float) -> None:
        self._d, self._H, self._alpha, self._lam = splitting.scaling, splitting._H, alpha, lam
        self._bounded, self._q = splitting._rows.A.indices, splitting.scaling * qp.q
        self._lower, self._upper = np.full(len(qp.q), -np.inf), np.full(len(qp.q), np.inf)
        self._lower[self._bounded], self._upper[self._bounded] = splitting._rows.limits(qp)
        self._g = Box(self._lower / self._d, self._upper / self._d)
        self.start = np.zeros(len(qp.q))
        f = RestrictedQuadratic(Sparse(self._H), self._q)
        self.states = iterate(steps.drs, self.start, f=f, g=self._g, alpha=alpha, lam=lam)

    def read(self, z: Vector) -> Reading:
        y = self._g.prox(z, self._alpha)
        terms = np.abs(z) + np.abs(y) + self._alpha * (np.abs(self._H) @ np.abs(y) + np.abs(self._q))
        noise = _ROUNDINGS * EPS * self._lam * float(np.linalg.norm(terms))
        dual = (z - y) / (self._alpha * self._d)
        return Reading(np.clip(self._d * y, self._lower, self._upper), dual[self._bounded], noise)


class RowSplitting:
    """ADMM on diag(scaling) A x = y, with f the objective and g the bounds on y.

    ADMM does not depend on the basis of x, so its classes are taken in one where P is nearly I.
    """

    method = "admm"

    def __init__(self, P: Vector, least: float, rows: Rows) -> None:
        self._rows, self._least = rows, least
        self._W = W = solve_triangular(np.linalg.cholesky(P), np.eye(len(P)), lower=True).T
        self.m, self.L = spectrum(W.T @ P @ W, product_error(W.T, P, W))
        plain = rows.A.toarray() @ W
        self.scaling = _diagonal(plain @ plain.T)
        self._A = self.scaling[:, None] * rows.A.toarray()
        whitened, error = self._A @ W, product_error(self._A, W)
        low, high = spectrum(whitened @ whitened.T, product_error(whitened, whitened.T))
        self.singular_values = (
            math.sqrt(max(low, 0)) * (1 - EPS) - 2 * error,
            math.sqrt(high) * (1 + EPS) + 2 * error,
        )
        if self.singular_values[0] <= 0:
            raise NoLinearRate(
                "its constraints are linearly dependent, or nearly, so the dual is not strongly convex"
            )

    def gain(self, alpha: float) -> float:
        """(P + alpha A'A) x = A'w - q and |w - w*| <= |z - z*|, so 4 alpha |x - x*|_P^2 <= |z - z*|^2."""
        return 1 / (2 * math.sqrt(alpha * self._least))

    def run(self, qp: QP, alpha: float, lam: float) -> Run:
        return _RowRun(self, qp, alpha, lam)


class _Penalised:
    """The objective as ADMM asks for it, by Cholesky: the rounding estimate needs a stable solve."""

    def __init__(self, qp: QP, A: Vector, alpha: float) -> None:
        self._q, self._A, self._alpha = qp.q, A, alpha
        self._factor = cho_factor(qp.P.toarray() + alpha * A.T @ A)

    def minimiser(self, v: Vector) -> Vector:
        return np.asarray(cho_solve(self._factor, self._alpha * (v @ self._A) - self._q, check_finite=False))

    def image(self, _: Vector) -> "_Penalised":
        return self

    def prox(self, v: Vector, _: float) -> Vector:
        return np.asarray(self._A @ self.minimiser(v))


class _RowRun:
    def __init__(self, splitting: RowSplitting, qp: QP, alpha: float, lam: float) -> None:
        self._splitting, self._qp, self._alpha, self._lam = splitting, qp, alpha, lam
        self._f = _Penalised(qp, splitting._A, alpha)
        self._g = Box(*(splitting.scaling * limit for limit in splitting._rows.limits(qp)))
        self.start = np.zeros(len(splitting._A))
        oracles = {"f": self._f, "g": self._g, "A": splitting._A, "B": steps.MINUS_IDENTITY, "c": 0.0}
        self.states = iterate(steps.admm, self.start, **oracles, alpha=alpha, lam=lam)

    def read(self, z: Vector) -> Reading:
        alpha, A, qp = self._alpha, np.abs(self._splitting._A), self._qp
        y = self._g.prox(z / alpha, 1 / alpha)
        target = 2 * y - z / alpha
        x = self._f.minimiser(target)
        terms = abs(qp.P) @ np.abs(x) + np.abs(qp.q) + alpha * (A.T @ (A @ np.abs(x) + np.abs(target)))
        size = math.sqrt(alpha) * np.linalg.norm(np.abs(self._splitting._W.T) @ terms) + np.linalg.norm(z)
        noise = _ROUNDINGS * EPS * self._lam * float(size)
        return Reading(x, self._splitting.scaling * (z - alpha * y), noise)


def splittings(qp: QP, rows: Rows) -> list[BoxSplitting | RowSplitting]:
    """Those that have a linear rate; `NoLinearRate` if there is none."""
    count, n = rows.A.shape
    obstacle = f"its {count} constraints outnumber its {n} variables, so the dual is not strongly convex"
    if count > n:
        raise NoLinearRate(obstacle + ("" if qp.P.diagonal().all() else ", and P is singular"))
    P, least = definite_hessian(qp)
    found: list[BoxSplitting | RowSplitting] = [BoxSplitting(P, rows)] if rows.are_bounds else []
    try:  # with every variable bounded, the dual is as hard as the primal
        if not found or 0 < count < n:
            found.append(RowSplitting(P, least, rows))
    except NoLinearRate:
        if not found:
            raise
    found = [each for each in found if each.m > 0]
    if not found:
        raise NoLinearRate("P is too ill-conditioned for its least eigenvalue to be told from zero")
    return found
