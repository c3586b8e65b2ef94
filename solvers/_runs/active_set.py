"""Solving a QP on a guess of its active set: the rows that are at a bound in the solution.

With those rows as equalities and the others left out, the QP is one linear system. After a small change
of the data, the last solution's active set is right or nearly so.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from solvers._linalg import Saddle, Vector, as_dense, largest, take_rows
from solvers._problems import Point, Scaling, Stacked

_DENSE_SIZE = 450  # variables and rows; up to here a dense factor costs less than the calls for a sparse one
_BOLD_GUESSES, _SPARSE_GUESSES, _DENSE_GUESSES = 7, 14, 40
_SOFTNESS = 1e-14  # in natural units; it keeps a system with dependent rows or a flat objective regular


class _System:
    """The optimality conditions with some rows as equalities. It keeps the factor of the last such set."""

    _solve: Callable[[Vector], Vector]

    def __init__(self, form: Stacked, natural: Scaling) -> None:
        scaled, (m, n) = natural.apply(form, "all rows in natural units"), form.L.shape
        self._n, self.dense = n, n + m <= _DENSE_SIZE
        self._active: bytes | None = None
        self._Q, self._L = scaled.Q, scaled.L
        self._into = np.concatenate([natural.cost * natural.D, natural.E])
        self._back = np.concatenate([natural.D, natural.E / natural.cost])
        self.pull: Vector = np.zeros(n)
        if self.dense:
            self.pull = _SOFTNESS / (natural.cost * natural.D**2)
            Q, L = as_dense(scaled.Q), as_dense(scaled.L)
            self._K = np.block([[Q + _SOFTNESS * np.eye(n), L.T], [L, -_SOFTNESS * np.eye(m)]])

    def _factor(self, active: Vector) -> None:
        self._active = active.tobytes()
        self._kept = kept = np.concatenate([np.arange(self._n), self._n + active.nonzero()[0]])
        if self.dense:
            lu, pivots, _ = dgetrf(self._K.take(kept, 0).take(kept, 1).T, overwrite_a=True)
            self._solve = lambda rhs: dgetrs(lu, pivots, rhs)[0]
        else:
            self._solve = Saddle(self._Q, take_rows(self._L, active), 1e-10).factor(0.0, 0.0).solve

    def solve(self, c: Vector, bounds: Vector, active: Vector) -> tuple[Vector, Vector]:
        """x, and a multiplier for every row."""
        if active.tobytes() != self._active:
            self._factor(active)
        solution = np.zeros(len(self._back))
        solution[self._kept] = self._solve((self._into * np.concatenate([-c, bounds]))[self._kept])
        solution *= self._back
        return solution[: self._n], solution[self._n :]


def on_active_set(
    form: Stacked, natural: Scaling, start: Vector, multipliers: Vector, slack: Vector
) -> Iterator[Point | None]:
    """Yields None for each wrong guess, and then a point if a guess holds. The first is the multipliers'.

    At first, all rows whose multiplier has the wrong sign leave the set, and those that miss their bounds
    most, and by more than `slack`, join it (after Hintermueller, Ito and Kunisch 2002). That is quick but
    can cycle. Then the guesses start again and change one row each, as Goldfarb and Idnani's (1983) do.
    """
    system, L = form.once("active set", lambda: _System(form, natural)), form.products.L
    lower, upper = form.lower, form.upper
    first = np.sign(multipliers)  # 1 at the upper bound, -1 at the lower, 0 at neither
    first[form.equal] = 1
    first[np.isinf(np.where(first > 0, upper, lower))] = 0
    side, held = first, np.abs(multipliers)
    c = form.c - system.pull * start  # so that the softness draws x to the start, and not to zero
    for guess in range(1, 1 + (_DENSE_GUESSES if system.dense else _SPARSE_GUESSES)):
        bounds, active = np.where(side > 0, upper, lower), side != 0
        x, u = system.solve(c, bounds, active)
        Lx = L @ x
        y = np.where(active, bounds, np.minimum(np.maximum(Lx, lower), upper))
        pushes, distances = np.where(form.equal, 0, side * u), np.abs(Lx - y)
        misses = np.where((distances > slack) & ~active, natural.E * distances, 0)
        worst, leaving = largest(misses), (pushes < 0).nonzero()[0]
        if not worst and not leaving.size:
            yield Point(x, y, u)
            return
        yield None
        if guess < _BOLD_GUESSES:
            side = np.where(misses > worst / 2, np.sign(Lx - y), side)
            side[leaving] = 0
        elif guess == _BOLD_GUESSES:
            side = first
        elif leaving.size:  # the multipliers move towards the new ones, until one of them is zero
            shares = held[leaving] / (held[leaving] - pushes[leaving])
            side[leaving[shares.argmin()]] = 0
            held = np.maximum(held + shares.min() * (pushes - held), 0)
        else:
            side, held = np.where(misses == worst, np.sign(Lx - y), side), pushes
