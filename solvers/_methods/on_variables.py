"""g(Lx) as a function of x, which has a cheap prox when each row of L picks one variable."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from solvers._functions import Function, Step
from solvers._linalg import Matrix, Sparse, Vector, clip, selection, stack, tightest_bounds
from solvers._problems import Point, Stacked


def picks_variables(form: Stacked) -> bool:
    """Whether each row has one entry, and no variable of a term is in another row."""
    if not len(form.lower):
        return True
    if not form.explicit or (np.diff(form.L.indptr) != 1).any():
        return False
    uses = np.bincount(form.L.indices)
    return all(
        (uses[form.L.indices[rows]] == 1).all() and (f.elementwise or np.ptp(np.abs(form.L.data[rows])) == 0)
        for f, rows in form.terms
    )


class OnVariables(Function):
    def __init__(self, form: Stacked) -> None:
        self._form, n = form, len(form.c)
        rows = form.L if len(form.lower) else Sparse((0, n))
        self._columns: Vector = rows.indices
        self._a: Vector = rows.data
        self._lower, self._upper = tightest_bounds(self._columns, self._a, form.lower, form.upper, n)
        # Of the rows that bound one variable, the tightest carries the multiplier.
        ends = np.sort([form.lower / self._a, form.upper / self._a], axis=0)
        self._carries = [self._first(ends[0] >= self._lower[self._columns])]
        self._carries.append(self._first(ends[1] <= self._upper[self._columns]))

    def _first(self, tight: Vector) -> Vector:
        rows = np.flatnonzero(tight)
        return np.isin(np.arange(len(tight)), rows[np.unique(self._columns[rows], return_index=True)[1]])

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
        carried = np.where(slope < 0, *self._carries)
        return Point(
            x, clip(self._a * x[self._columns], self._form.lower, self._form.upper), carried * slope / self._a
        )


def with_slacks(form: Stacked, rows: Vector) -> Stacked:
    """The problem in (x, s), where these rows pick s, and new equalities below tie s to them."""
    count = int(rows.sum())

    def matrices() -> tuple[Matrix, Matrix, dict[Hashable, Any]]:
        spread = selection(np.flatnonzero(rows), len(rows))
        kept = sparse.diags_array(1.0 * ~rows) @ form.L
        ties = sparse.hstack([spread @ form.L, -sparse.eye_array(count)])
        L = stack([sparse.hstack([kept, spread.T]), ties])
        L.eliminate_zeros()
        return Sparse(sparse.block_diag([form.Q, Sparse((count, count))])), L, {}

    Q, L, memory = form.once("slacks", matrices)
    c, lower, upper = (np.pad(vector, (0, count)) for vector in (form.c, form.lower, form.upper))
    return replace(form, Q=Q, c=c, L=L, lower=lower, upper=upper, memory=memory)
