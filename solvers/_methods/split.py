"""Dealing the rows of a problem out to the oracles of a method."""

import math
from functools import cached_property

import numpy as np

from solvers._functions import Equalities, Function, RestrictedQuadratic
from solvers._linalg import Saddle, Sparse, Vector, clip, squared_norm
from solvers._problems import Point, Stacked


def smooth_rows(form: Stacked) -> Vector:
    return form.rows_of(lambda f: math.inf > f.L)


class Split:
    """The equalities may go to f and the smooth terms to h. The other rows are `rest`, for g."""

    def __init__(self, form: Stacked, *, equalities: bool, smooth: bool) -> None:
        nothing = np.zeros_like(form.equal)
        self._form = form
        self._held = form.equal if equalities and form.explicit else nothing
        self._smooth = smooth_rows(form) if smooth else nothing
        self._others = ~(self._held | self._smooth)
        self.rest = form.rows(self._others)

    @property
    def quadratic(self) -> RestrictedQuadratic:
        """The quadratic part, on the set where the equalities hold."""
        return self._form.quadratic(self._held)

    @property
    def projection(self) -> Function:
        """The set where the equalities hold."""
        if not self._held.any():
            return _Zero()
        held = self._form.rows(self._held)
        affine = held.once("projection", lambda: Equalities(held.L, held.lower.copy()))
        affine.b[:] = held.lower
        return affine

    @cached_property
    def h(self) -> Function:
        """The quadratic part and the smooth terms."""
        quadratic = self._form.quadratic()
        return _Smooth(quadratic, self._form.rows(self._smooth)) if self._smooth.any() else quadratic

    @property
    def norm2(self) -> float:
        """|A|^2 for the map A of the other rows."""
        return self.rest.once("norm2", lambda: squared_norm(self.rest.L))

    def restrict(self, point: Point) -> Point:
        return Point(point.x, point.y[self._others], point.u[self._others])

    def complete(self, point: Point) -> Point:
        """From a point for `rest`, one for the whole problem."""
        form, x = self._form, point.x
        if self.rest is form:
            return point
        y, u = clip(form.L @ x, form.lower, form.upper), np.zeros(len(form.lower))
        y[self._others], u[self._others] = point.y, point.u
        for f, rows in form.terms:
            if self._smooth[rows.start]:
                u[rows] = f.grad(y[rows])
        if self._held.any():  # their multipliers are the ones that fit stationarity best
            held, n = form.rows(self._held), len(x)
            system = held.once("fit", lambda: Saddle(Sparse((n, n)), held.L).factor(1.0, 0.0))
            gradient = form.Q @ x + form.c + form.L.T @ u
            u[self._held] = system.solve(np.concatenate([-gradient, np.zeros_like(held.lower)]))[n:]
        return Point(x, y, u)


class _Zero(Function):
    def prox(self, v: Vector, step: float | Vector) -> Vector:
        return v


class _Smooth(Function):
    def __init__(self, quadratic: Function, smooth: Stacked) -> None:
        self._quadratic, self._part = quadratic, smooth

    @cached_property
    def L(self) -> float:
        def norm2(rows: slice) -> float:
            mask = np.zeros(len(self._part.lower), dtype=bool)
            mask[rows] = True
            return squared_norm(self._part.rows(mask).L)

        terms = self._part.once("smoothness", lambda: sum(f.L * norm2(rows) for f, rows in self._part.terms))
        return self._quadratic.L + terms

    def grad(self, x: Vector) -> Vector:
        y = self._part.L @ x
        slopes = np.concatenate([f.grad(y[rows]) for f, rows in self._part.terms])
        return np.asarray(self._quadratic.grad(x) + self._part.L.T @ slopes)
