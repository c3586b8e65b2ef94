"""The stopping test: the optimality conditions of the survey's appendix C, in the user's units.

It sees the problem and a candidate, never the method, so no method can claim more than it has.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from solvers._linalg import Vector, largest
from solvers._problems import Point, Scaling, Stacked

_ROUNDING = 1e-13  # of the terms of a row: what a linear solve cannot avoid


class Verdict(NamedTuple):
    optimal: bool
    objective: float
    primal: float  # |Lx - y|
    dual: float  # |Qx + c + L'u|
    relative_primal: float  # these two are in the method's units, and steer its steps
    relative_dual: float


def _norm(v: Vector) -> float:
    return math.sqrt(v @ v)


def _data_sizes(form: Stacked, natural: Scaling) -> tuple[float, float]:
    """The sizes of x and of the gradient that the vectors suggest, in natural units and at most 1."""
    if form.terms or not form.explicit:
        return 1.0, 1.0
    bounds = np.concatenate([form.lower * natural.E, form.upper * natural.E])
    slope = natural.cost * largest(natural.D * form.c)
    curvature = form.once("curvature", lambda: natural.cost * largest(natural.D**2 * form.Q.diagonal()))
    length = max(largest(bounds[np.isfinite(bounds)]), slope / curvature if curvature else 0.0) or 1.0
    return min(length, 1.0), min(max(slope, length * curvature) or 1.0, 1.0)


class StoppingTest:
    """Each residual must be within tol of zero, relative to its own terms or to 1.

    Where the `natural` unit of a row, a variable or the cost is less than 1 it takes the place of 1,
    or any point would solve a problem whose data are small enough.
    """

    def __init__(self, form: Stacked, tol: float, natural: Scaling, working: Scaling) -> None:
        self._form, self._tol, self._working = form, tol, working
        length, slope = _data_sizes(form, natural)
        self.row_floor = np.minimum(1, length / natural.E)
        self._column_floor = np.minimum(1, slope / (natural.D * natural.cost))
        # Without a quadratic part L'u itself tends to zero, so its size is no yardstick.
        has_quadratic_part = (form.explicit and form.Q.nnz) or form.c.any()
        self._terms_lead = bool(form.terms) or not has_quadratic_part
        self._cost_floor = min(1, length * slope / natural.cost)

    def __call__(self, point: Point) -> Verdict:
        form, (x, y, u) = self._form, point
        Q, L = form.products
        Lx, Qx, Lu = L @ x, Q @ x, L.T @ u
        r, s = Lx - y, Qx + form.c + Lu
        quadratic = float(x @ (Qx / 2 + form.c))
        objective = quadratic + sum(f.value(y[rows]) for f, rows in form.terms)
        pulls = np.maximum(np.maximum(np.abs(Qx), np.abs(form.c)), np.abs(Lu))
        size = min(abs(objective), abs(objective + form.r)) if math.isfinite(objective) else abs(quadratic)
        optimal = (
            # x's - u'r is the duality gap. Its two parts are not allowed to cancel.
            abs(x @ s) + abs(u @ r) <= self._tol * (self._cost_floor + size) < math.inf
            and self._entries_pass(point, r, s, pulls)
        )
        # Equal ratios mean equal shares of the gap, which is bounded by |u||r| + |x||s|.
        D, E, cost = self._working.D, self._working.E, self._working.cost
        relative_primal = float(_norm(E * r) / (_norm(x / D) or 1.0))
        relative_dual = float(cost * _norm(D * s) / (cost * _norm(u / E) or 1.0))
        return Verdict(
            bool(optimal), objective + form.r, largest(r), largest(s), relative_primal, relative_dual
        )

    def _entries_pass(self, point: Point, r: Vector, s: Vector, pulls: Vector) -> bool:
        form, (x, y, u) = self._form, map(np.abs, point)
        allowed, sizes = self._tol * (self.row_floor + y), cast(Vector, largest(pulls))
        if form.explicit:
            Q, L = form.once("magnitudes", lambda: tuple(map(abs, form.products)))
            allowed += _ROUNDING * (L @ x)
            own = Q @ x + np.abs(form.c) + L.T @ u
            sizes = own if self._terms_lead else np.minimum(sizes, own)
        passed = np.concatenate([np.abs(r) <= allowed, np.abs(s) <= self._tol * (self._column_floor + sizes)])
        return bool(np.count_nonzero(passed) == len(passed))
