"""Guessing a QP's active set where a splitting method is slow to find it.

Each bound gets a slack s > 0 and a multiplier z > 0, and Newton steps drive the products s z to zero
together (Mehrotra's predictor-corrector method, 1992). A bound counts as active where z > s. A step
solves the same kind of linear system as ADMM does, with z / s as the penalty of the row.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from solvers._functions import Image, RestrictedQuadratic
from solvers._linalg import Vector, clip, identity, largest, stack
from solvers._problems import Point, Stacked

_STEPS = 200
_TINY_STEP = 1e-3  # as a fraction of Newton's
_RUNAWAY = 1e30  # no solution of a scaled problem is this large
_PATIENCE = 10  # tiny steps in a row, which are the sign of a problem without a solution
_CURVATURE = 1e-9  # added to Q in each step, which keeps the system regular and does not move the solution
_ACCURACY = 1e-9


class _Path:
    def __init__(self, form: Stacked) -> None:
        self._form, (m, n) = form, form.L.shape
        self._f = RestrictedQuadratic(form.Q, form.c.copy())
        self._f._accuracy = _ACCURACY
        self._image = cast(Image, self._f.image(stack([form.L, identity(n)])))
        # The finite bounds, as sign (Lx)[row] <= sign bound; then the equalities, which have no slack.
        upper, lower = (np.flatnonzero(np.isfinite(side) & ~form.equal) for side in (form.upper, form.lower))
        equal = np.flatnonzero(form.equal)
        self._rows, self._count = np.concatenate([upper, lower, equal]), len(upper) + len(lower)
        self._signs = np.repeat([1.0, -1.0, 1.0], [len(upper), len(lower), len(equal)])
        self._bounds = np.concatenate([form.upper[upper], form.lower[lower], form.lower[equal]])

        nearest = clip(np.zeros(m), form.lower, form.upper)
        self._x, _ = self._minimiser(nearest, np.where(form.equal, 1e4, 1.0), 1e-6)
        misses = self._misses()[: self._count]
        self._s = 1.5 * misses.max(initial=0) + 0.01 - misses
        self._z = np.zeros(len(self._rows))
        self._z[: self._count] = self._mean(self._s * (np.maximum(misses, 0) + 1)) / self._s

    def _mean(self, products: Vector) -> float:
        return float(products.sum()) / max(self._count, 1)

    def _misses(self) -> Vector:
        return np.asarray(self._signs * ((self._form.L @ self._x)[self._rows] - self._bounds))

    def _by_row(self, values: Vector) -> Vector:
        return np.bincount(self._rows, values, len(self._form.lower)).astype(float)

    def _minimiser(self, target: Vector, weights: Vector, curvature: float) -> tuple[Vector, Vector]:
        """x and Lx that minimise f(x) + (sum_i weights_i (L_i x - target_i)^2 + curvature |x|^2) / 2."""
        n = len(self._form.c)
        Lx = self._image.prox(np.append(target, np.zeros(n)), 1 / np.append(weights, np.full(n, curvature)))
        return self._image.x, Lx[: len(target)]

    def advance(self) -> float:
        """Take one step, and return its length as a fraction of Newton's."""
        form, k, s, z = self._form, self._count, self._s, self._z[: self._count]
        self._f.q[:] = form.Q @ self._x + form.c + form.L.T @ self._by_row(self._signs * self._z)
        mean, misses = self._mean(s * z), self._misses()
        misses[:k] += s
        weights = np.full(len(misses), 1 / min(max(1e-4 * mean, 1e-13), 1e-8))
        weights[:k] = 1 / (s / z + 1e-16)
        total = self._by_row(weights)

        def direction(excess: Vector) -> tuple[Vector, Vector, Vector, float]:
            """Newton's, for lowering s z by `excess`, and how far s and z stay positive along it."""
            errors = misses.copy()
            errors[:k] -= excess / z
            dx, Ldx = self._minimiser(
                -self._by_row(self._signs * weights * errors) / total, total, _CURVATURE
            )
            dz = weights * (self._signs * Ldx[self._rows] + errors)
            ds = -(excess + s * dz[:k]) / z
            return dx, ds, dz, 1 / float(np.append(-ds / s, -dz[:k] / z).max(initial=1))

        _, ds, dz, length = direction(s * z)
        gain = self._mean((s + length * ds) * (z + length * dz[:k])) / (mean or 1.0)
        dx, ds, dz, length = direction(s * z + ds * dz[:k] - min(gain, 1.0) ** 3 * mean)
        length *= 0.99
        self._x, self._s, self._z = self._x + length * dx, s + length * ds, self._z + length * dz
        return length

    def point(self) -> Point:
        """With the bounds that look active met exactly, and no multiplier on the others."""
        form, k = self._form, self._count
        active = np.ones(len(self._rows), dtype=bool)
        active[:k] = self._z[:k] > self._s
        u, y = (
            self._by_row(np.where(active, self._signs * self._z, 0)),
            clip(form.L @ self._x, form.lower, form.upper),
        )
        return Point(self._x, np.where(u > 0, form.upper, np.where(u < 0, form.lower, y)), u)


def interior_guesses(form: Stacked) -> Iterator[Point]:
    """Ever better points for a scaled QP whose rows all have a bound, until no more progress is made."""
    path, stalled = _Path(form), 0
    for _ in range(_STEPS):
        stalled = 0 if path.advance() > _TINY_STEP else stalled + 1
        point = path.point()
        if stalled == _PATIENCE or not largest(point.x) + largest(point.u) < _RUNAWAY:
            return
        yield point
