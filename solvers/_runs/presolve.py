"""From the user's problem to the one that a method runs on, and back."""

import numpy as np

from solvers._linalg import Vector, clip
from solvers._problems import SCALINGS, Point, Scaling, Stacked, equilibrate


def pattern(form: Stacked) -> bytes:
    """What the work on the matrices depends on, besides the matrices."""
    return form.equal.tobytes() + (np.isinf(form.lower) & np.isinf(form.upper)).tobytes()


class Presolved:
    """How to drop a problem's unbounded and empty rows, and scale it. It serves all of one `pattern`.

    With `fold`, terms that are quadratics leave the rows too, and join the quadratic part.
    """

    def __init__(self, form: Stacked, scaling: str, *, fold: bool) -> None:
        self._folded = form.rows_of(lambda f: fold and f.hessian is not None)
        bounds = ~form.rows_of(lambda _: True)
        self._empty = bounds & (np.diff(form.L.indptr) == 0) if form.explicit else np.zeros_like(bounds)
        unbounded = bounds & np.isinf(form.lower) & np.isinf(form.upper)
        self.kept = ~(self._empty | unbounded | self._folded)
        reduced = self._reduced(form)
        natural = equilibrate(reduced)
        self.scaling = natural if scaling == "equilibrate" else SCALINGS[scaling](reduced)
        self.natural, self.working = self._on_all_rows(natural), self._on_all_rows(self.scaling)

    def _reduced(self, form: Stacked) -> Stacked:
        reduced = form.rows(self.kept)
        return reduced.with_quadratics_of(form, self._folded) if self._folded.any() else reduced

    def scaled(self, form: Stacked) -> Stacked:
        return self.scaling.apply(self._reduced(form), "scaled")

    def _on_all_rows(self, scaling: Scaling) -> Scaling:
        return Scaling(scaling.D, self.spread(scaling.E, 1.0), scaling.cost)

    def spread(self, values: Vector, elsewhere: Vector | float = 0.0) -> Vector:
        if len(values) == len(self.kept):
            return values
        spread = np.zeros(len(self.kept)) + elsewhere
        spread[self.kept] = values
        return spread

    def contradiction(self, form: Stacked, tol: float) -> Vector | None:
        """A Farkas ray, if an empty row has bounds that exclude zero."""
        nearest = np.where(self._empty, clip(np.zeros(len(self.kept)), form.lower, form.upper), 0)
        broken = np.abs(nearest) > tol
        return np.where(broken, -np.sign(nearest), 0.0) if broken.any() else None

    def forward(self, point: Point) -> Point:
        return self.scaling.forward(Point(point.x, point.y[self.kept], point.u[self.kept]))

    def back(self, form: Stacked, point: Point) -> Point:
        x, y, u = self.scaling.back(point)
        if len(y) == len(self.kept):
            return Point(x, y, u)
        y, u = self.spread(y, clip(form.L @ x, form.lower, form.upper)), self.spread(u)
        for f, rows in form.terms:
            if self._folded[rows.start]:
                u[rows] = f.grad(y[rows])
        return Point(x, y, u)
