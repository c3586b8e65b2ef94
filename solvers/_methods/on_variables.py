"""g(Lx) as a function of x, which has a cheap prox when each row of L picks one variable."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers._functions import Function, Step
from solvers._linalg import Sparse, Stored, Vector, clip, selection, stack, tightest_bounds
from solvers._problems import Memory, Point, Stacked


def picks_variables(form: Stacked) -> bool:
    """Whether each row has one entry, and no variable of a term is in another row."""
    if not len(form.lower):
        return True
    if not form.explicit or (np.diff(form.L.indptr) != 1).any():
        return False
    uses = np.bincount(form.L.indices)
    for f, rows in form.terms:
        has_own_variables = (uses[form.L.indices[rows]] == 1).all()
        has_one_scale = np.ptp(np.abs(form.L.data[rows])) == 0
        if not has_own_variables or not (f.elementwise or has_one_scale):
            return False
    return True


class OnVariables(Function):
    def __init__(self, form: Stacked) -> None:
        self._form, n = form, len(form.c)
        rows = form.L if len(form.lower) else Sparse((0, n))
        self._columns: Vector = rows.indices
        self._a: Vector = rows.data
        self._lower, self._upper = tightest_bounds(self._columns, self._a, form.lower, form.upper, n)
        # Of the rows that bound one variable, the tightest carries the multiplier.
        lower_ends, upper_ends = np.sort([form.lower / self._a, form.upper / self._a], axis=0)
        self._carries_lower = self._first(lower_ends >= self._lower[self._columns])
        self._carries_upper = self._first(upper_ends <= self._upper[self._columns])

    def _first(self, tight: Vector) -> Vector:
        rows = np.flatnonzero(tight)
        _, first_of_each = np.unique(self._columns[rows], return_index=True)
        return np.isin(np.arange(len(tight)), rows[first_of_each])

    def prox(self, v: Vector, step: Step) -> Vector:
        x = clip(v, self._lower, self._upper)
        for f, rows in self._form.terms:
            a, columns = self._a[rows], self._columns[rows]
            x[columns] = f.prox(a * v[columns], step * (a**2 if f.elementwise else a[0] ** 2)) / a
        return x

    def point(self, v: Vector, step: float) -> Point:
        """The prox of v, with its subgradient spread over the rows."""
        x = self.prox(v, step)
        slope = ((v - x) / step)[self._columns]
        carries = np.where(slope < 0, self._carries_lower, self._carries_upper)
        y = clip(self._a * x[self._columns], self._form.lower, self._form.upper)
        return Point(x, y, np.where(carries, slope / self._a, 0))


def with_slacks(form: Stacked, rows: Vector) -> Stacked:
    """The problem in (x, s), where these rows pick s, and new equalities below tie s to them."""
    count = int(rows.sum())

    def matrices() -> tuple[Stored, Stored, Memory]:
        spread = selection(np.flatnonzero(rows), len(rows))
        kept = sparse.diags_array(np.where(rows, 0.0, 1.0)) @ form.L
        ties = sparse.hstack([spread @ form.L, -sparse.eye_array(count)])
        L = stack([sparse.hstack([kept, spread.T]), ties])
        L.eliminate_zeros()
        return Sparse(sparse.block_diag([form.Q, Sparse((count, count))])), L, {}

    Q, L, memory = form.once("slacks", matrices)
    c, lower, upper = (np.pad(vector, (0, count)) for vector in (form.c, form.lower, form.upper))
    return replace(form, Q=Q, c=c, L=L, lower=lower, upper=upper, memory=memory)
