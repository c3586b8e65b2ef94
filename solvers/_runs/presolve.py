"""From the user's problem to the one that a method runs on, and back."""

import numpy as np

from solvers._linalg import Vector, clip
from solvers._problems import SCALINGS, Point, Scaling, Stacked, equilibrate


def pattern(form: Stacked) -> bytes:
    """What the work on the matrices depends on, besides the matrices."""
    return form.equal.tobytes() + _unbounded(form).tobytes()


def _unbounded(form: Stacked) -> Vector:
    return np.asarray(np.isinf(form.lower) & np.isinf(form.upper) & ~form.rows_of(lambda _: True))


class Presolved:
    """The problem without its unbounded and its empty rows, scaled.

    With `fold`, terms that are quadratics leave the rows too, and join the quadratic part.
    """

    def __init__(self, form: Stacked, scaling: str, *, fold: bool) -> None:
        self._form = form
        self._folded = form.once("folded", lambda: form.rows_of(lambda f: fold and f.hessian is not None))
        self._empty = np.zeros_like(form.equal)
        if form.explicit:
            self._empty = (np.diff(form.L.indptr) == 0) & ~form.rows_of(lambda _: True)
        self.kept = ~(self._empty | _unbounded(form) | self._folded)
        reduced = form.rows(self.kept)
        if self._folded.any():
            reduced = reduced.with_quadratics_of(form, self._folded)
        natural = form.once("natural units", lambda: equilibrate(reduced))
        self.scaling = natural
        if scaling != "equilibrate":
            self.scaling = form.once("units", lambda: SCALINGS[scaling](reduced))
        self.scaled = self.scaling.apply(reduced, "scaled")
        self.natural, self.working = self._on_all_rows(natural), self._on_all_rows(self.scaling)

    def _on_all_rows(self, scaling: Scaling) -> Scaling:
        return Scaling(scaling.D, self.spread(scaling.E, 1.0), scaling.cost)

    def spread(self, values: Vector, elsewhere: Vector | float = 0.0) -> Vector:
        if len(values) == len(self.kept):
            return values
        spread = np.zeros(len(self.kept)) + elsewhere
        spread[self.kept] = values
        return spread

    def contradiction(self, tol: float) -> Vector | None:
        """A Farkas ray, if an empty row has bounds that exclude zero."""
        nearest = np.where(self._empty, clip(np.zeros(len(self.kept)), self._form.lower, self._form.upper), 0)
        broken = np.abs(nearest) > tol
        return np.asarray(-np.sign(nearest) * broken) if broken.any() else None

    def forward(self, point: Point) -> Point:
        return self.scaling.forward(Point(point.x, point.y[self.kept], point.u[self.kept]))

    def back(self, point: Point) -> Point:
        x, y, u = self.scaling.back(point)
        if len(y) == len(self.kept):
            return Point(x, y, u)
        y, u = self.spread(y, clip(self._form.L @ x, self._form.lower, self._form.upper)), self.spread(u)
        for f, rows in self._form.terms:
            if self._folded[rows.start]:
                u[rows] = f.grad(y[rows])
        return Point(x, y, u)
