"""Quadratic functions, alone or on an affine set. Their subproblems are linear systems."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space, pinv
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, lsmr

from solvers._functions.function import Function, Image, Step
from solvers._functions.searches import span_of
from solvers._functions.sets import indicator
from solvers._linalg import (
    ACCURATE,
    DENSE_LIMIT,
    Matrix,
    Saddle,
    Sparse,
    Vector,
    as_convex,
    as_dense,
    as_matrix,
    as_sparse,
    as_vector,
    diagonal_of,
    largest,
    largest_eigenvalue,
    matrix_free,
    precision_of,
    smallest_eigenvalue,
    stack,
    take_rows,
)

_PATIENCE = 8  # factorisations for new steps, before an eigendecomposition takes over
_FAR = 1e3  # times the size of its projection: a point beyond that costs the projection three digits
_CONTRADICTION = 1e-5  # a relative misfit beyond what single-precision data or a linear solve explain


def _conjugate_gradients(
    product: Callable[[Vector], Vector], rhs: Vector, start: Vector | None = None
) -> Vector:
    system = LinearOperator((len(rhs), len(rhs)), matvec=product, dtype=float)
    x, failed = cg(system, rhs, x0=start, rtol=1e-12, maxiter=max(1000, 10 * len(rhs)))
    if failed:
        warnings.warn("conjugate gradients did not converge; give explicit matrices", RuntimeWarning, 2)
    return np.asarray(x)


class RestrictedQuadratic(Function):
    """x'Px / 2 + q'x on the set Cx = b, from data that is already checked.

    `q` and `b` may be replaced: no factorisation depends on them.
    """

    _accuracy = ACCURATE  # of the linear systems behind `image`

    def __init__(self, P: Matrix, q: Vector, C: Matrix | None = None, b: Vector | None = None) -> None:
        self.P, self.q, self.size, self._shape = P, q, len(q), q.shape
        self.C = Sparse((0, len(q))) if C is None else C
        self.b = np.zeros(0) if b is None else b
        self._diagonal = None if self.b.size else diagonal_of(P)
        self._step, self._factorisations = math.nan, 0

    @cached_property
    def m(self) -> float:
        return smallest_eigenvalue(self.P)

    @cached_property
    def L(self) -> float:
        return math.inf if self.b.size else largest_eigenvalue(self.P)

    def value(self, x: Vector) -> float:
        x = self._argument(x)
        return float(x @ (self.P @ x) / 2 + self.q @ x) + indicator(largest(self.C @ x - self.b), self.b)

    def grad(self, x: Vector) -> Vector:
        x = self._argument(x)
        if self.b.size:
            return super().grad(x)
        gradient: Vector = self.P @ x if self._diagonal is None else self._diagonal * x
        return gradient + self.q

    def line_search(self, x: Vector, *directions: Vector) -> Vector:
        x = np.asarray(self._argument(x), float)
        gradient, basis = self.grad(x), span_of(x, directions)
        curvatures, slopes = basis.T @ (self.P @ basis), gradient @ basis
        weights = np.linalg.lstsq(curvatures, -slopes)[0]
        if largest(curvatures @ weights + slopes) > _CONTRADICTION * largest(gradient):
            raise ValueError("the function has no least point along these directions")
        return np.asarray(x + basis @ weights)

    @cached_property
    def _proximal_system(self) -> Saddle:
        return Saddle(self.P, self.C)

    @cached_property
    def _plain_system(self) -> Saddle:
        # A positive diagonal, even one lost in rounding, tells the system that P needs no regularising.
        return Saddle(self.P, self.C).factor(1e-17 * self.m, 0.0)

    @cached_property
    def _eigenbasis(self) -> tuple[Vector, Vector, Vector]:
        """For a step that keeps changing: C's pseudo-inverse, and P diagonalised on C's null space."""
        C = as_dense(self.C)
        null = null_space(C)
        curvatures, rotation = np.linalg.eigh(null.T @ (self.P @ null))
        return pinv(C), null @ rotation, np.maximum(curvatures, 0)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        if self._diagonal is not None:
            return np.asarray((v - step * self.q) / (1 + step * self._diagonal))
        if matrix_free(self.P):
            return _conjugate_gradients(lambda x: x + step * (self.P @ x), v - step * self.q, v)
        if step != self._step:
            if self._factorisations >= _PATIENCE and len(v) <= DENSE_LIMIT:
                inverse, basis, curvatures = self._eigenbasis
                anchor = inverse @ self.b
                pull = basis.T @ (v - step * (self.q + self.P @ anchor))
                return np.asarray(anchor + basis @ (pull / (1 + step * curvatures)))
            self._proximal_system.factor(1 / step, 0.0)
            self._step, self._factorisations = float(step), self._factorisations + 1
        return self._proximal_system.solve(np.concatenate([v / step - self.q, self.b]))[: len(v)]

    def _conjugate_grad(self, w: Vector) -> Vector:
        if not self.b.size and not self.m > 0:
            return super()._conjugate_grad(w)
        if self._diagonal is not None:
            return np.asarray((w - self.q) / self._diagonal)
        if matrix_free(self.P):
            return _conjugate_gradients(self.P.matvec, w - self.q)
        return self._plain_system.solve(np.concatenate([w - self.q, self.b]))[: len(w)]

    def _image(self, A: Matrix) -> Function:
        if not matrix_free(self.P, A, self.C):
            return _FactoredImage(self, as_sparse(A))
        return Image(self, A) if self.b.size else _IterativeImage(self, A)

    def _augmented(self, A: Matrix, w: float) -> Function:
        if matrix_free(self.P, A, self.C) and self.b.size:
            return super()._augmented(A, w)
        convert = aslinearoperator if matrix_free(self.P, A) else as_sparse
        return RestrictedQuadratic(convert(self.P) + w * (convert(A).T @ convert(A)), self.q, self.C, self.b)


class _IterativeImage(Image):
    _f: RestrictedQuadratic

    def prox(self, v: Vector, step: Step) -> Vector:
        f, A = self._f, self._A
        self.x = _conjugate_gradients(
            lambda x: f.P @ x + A.T @ (A @ x / step), A.T @ (v / step) - f.q, self.x
        )
        return np.asarray(A @ self.x)


class _FactoredImage(Image):
    """Rows of A with one entry, such as bounds, only add to the diagonal, and stay out of the factor."""

    _f: RestrictedQuadratic

    def __init__(self, f: RestrictedQuadratic, A: Matrix) -> None:
        super().__init__(f, A)
        single = np.diff(A.indptr) == 1
        self._single, self._coupling = _indexer(single), _indexer(~single)
        stored_at = A.indptr[:-1][single]
        self._columns, self._entries = A.indices[stored_at].astype(np.intp), A.data[stored_at]
        self._system = Saddle(f.P, stack([take_rows(A, ~single), f.C]), f._accuracy)
        self._step: Step = math.nan

    def _factor(self, step: Step) -> None:
        self._step = step
        steps = np.broadcast_to(step, self._A.shape[0])
        self._softness, self._pull = steps[self._coupling], self._entries / steps[self._single]
        stiffness = np.bincount(self._columns, self._entries * self._pull, len(self.x))
        self._system.factor(stiffness, np.concatenate([self._softness, np.zeros_like(self._f.b)]))

    def prox(self, v: Vector, step: Step) -> Vector:
        """`step` may have an entry for each row."""
        f, n = self._f, len(self.x)
        if np.not_equal(step, self._step).any():
            self._factor(step)
        coupled = v[self._coupling]
        pull = np.bincount(self._columns, self._pull * v[self._single], n)
        solution = self._system.solve(np.concatenate([pull - f.q, coupled, f.b]))
        self.x = solution[:n]
        Ax = np.empty(len(v))
        Ax[self._single] = self._entries * self.x[self._columns]
        Ax[self._coupling] = coupled + self._softness * solution[n : n + len(coupled)]
        return Ax


def _indexer(mask: Vector) -> Vector | slice:
    """The positions in a mask, as a slice when they are adjacent: a slice copies nothing."""
    where = np.flatnonzero(mask)
    if not where.size:
        return where
    span = slice(where.min(), where.max() + 1)
    return span if mask[span].all() else where


class Quadratic(RestrictedQuadratic):
    """x'Px / 2 + q'x, for a positive semidefinite P that is dense, sparse or a LinearOperator."""

    def __init__(self, P: Matrix, q: ArrayLike | None = None) -> None:
        P = as_convex("P", as_matrix("P", P), precision_of(P))
        super().__init__(P, as_vector("q", 0.0 if q is None else q, P.shape[0]))
        self.elementwise = self._diagonal is not None


class LeastSquares(RestrictedQuadratic):
    """|Ax - b|^2 / 2."""

    def __init__(self, A: Matrix, b: ArrayLike) -> None:
        self._A = A = as_matrix("A", A)
        self._target = as_vector("b", b, A.shape[0])
        super().__init__(A.T @ A, -(A.T @ self._target))
        self.elementwise = self._diagonal is not None

    def value(self, x: Vector) -> float:
        x = self._argument(x)
        misfit = self._A @ x - self._target
        return float(misfit @ misfit) / 2


class Equalities(RestrictedQuadratic):
    """The set Ax = b, from data that is already checked. If it is empty, the prox is a least-squares fit."""

    def __init__(self, A: Matrix, b: Vector) -> None:
        n = A.shape[1]
        super().__init__(Sparse((n, n)), np.zeros(n), A, b)

    def value(self, x: Vector) -> float:
        return indicator(largest(x - self.prox(x, 1.0)), x)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        x = self._projected(v)
        # A projection's error is in proportion to v. Projecting again brings it into proportion with x.
        while largest(v) > _FAR * max(1.0, largest(x)):
            v, x = x, self._projected(x)
        return x

    def _projected(self, v: Vector) -> Vector:
        if not matrix_free(self.C):
            return super().prox(v, 1.0)
        gap = self.C @ v - self.b
        correction, *_ = lsmr(self.C, gap, atol=1e-14, btol=1e-14, maxiter=10 * len(v))
        return np.asarray(v - correction)

    def _conjugate_grad(self, w: Vector) -> Vector:
        return Function._conjugate_grad(self, w)


class AffineSet(Equalities):
    """The set Ax = b. Its rows may be dependent. The projection is factored once, and stays sparse."""

    def __init__(self, A: Matrix, b: ArrayLike) -> None:
        A = as_matrix("A", A)
        super().__init__(A, as_vector("b", b, A.shape[0]))
        nearest = self.prox(np.zeros(A.shape[1]), 1.0)
        if largest(A @ nearest - self.b) > _CONTRADICTION * max(1.0, largest(self.b)):
            raise ValueError(
                "the set is empty: Ax = b has no solution, or is too ill-conditioned to solve. "
                "For the best fit, use LeastSquares(A, b)"
            )
