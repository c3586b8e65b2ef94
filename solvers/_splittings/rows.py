"""The distinct constraints behind a QP's rows."""

import numpy as np

from solvers._linalg import Sparse, Vector, tightest_bounds
from solvers._problems import QP
from solvers._splittings.enclosures import EPS

_ZERO_ROW_SLACK = 1e-9


class Rows:
    """A QP's constraints, with idle rows dropped and the rows of one direction joined.

    Rows with one entry are bounds on a variable, however they are scaled. Others are joined only when they
    are equal or opposite, as G x <= h writes the two sides of one constraint.
    """

    def __init__(self, qp: QP) -> None:
        A = Sparse(qp.A, copy=True)
        A.sum_duplicates()
        A.eliminate_zeros()
        self._is_zero = np.diff(A.indptr) == 0
        self.used = np.flatnonzero(~self._is_zero & (np.isfinite(qp.l) | np.isfinite(qp.u)))
        groups: dict[tuple[bytes, bytes], int] = {}
        self._group, self._factor = np.zeros(len(self.used), int), np.zeros(len(self.used))
        for i, row in enumerate(self.used):
            span = slice(A.indptr[row], A.indptr[row + 1])
            entries = A.data[span]
            self._factor[i] = entries[0] if len(entries) == 1 else np.sign(entries[0])
            key = A.indices[span].tobytes(), (entries / self._factor[i]).tobytes()
            self._group[i] = groups.setdefault(key, len(groups))
        first = np.unique(self._group, return_index=True)[1]
        self.A = A[self.used[first]]
        self.A.data /= np.repeat(self._factor[first], np.diff(self.A.indptr))
        self.are_bounds = bool((np.diff(self.A.indptr) == 1).all())

    def limits(self, qp: QP) -> tuple[Vector, Vector]:
        """The joined rows' bounds, which cross if the problem is infeasible."""
        return tightest_bounds(self._group, self._factor, qp.l[self.used], qp.u[self.used], self.A.shape[0])

    def are_contradictory(self, qp: QP) -> bool:
        """Files hold zero rows such as 0 <= -1e-17, which are rounding and not meant."""
        lower, upper = self.limits(qp)
        misses = np.maximum(qp.l[self._is_zero], -qp.u[self._is_zero])
        return bool((lower > upper).any() or (misses > _ZERO_ROW_SLACK).any())

    def multipliers(self, qp: QP, joined: Vector) -> Vector:
        """Each joined row's multiplier, given to the first of the user's rows that sets the active bound."""
        own = joined[self._group] / self._factor
        lower, upper = (limit[self._group] for limit in self.limits(qp))
        side = np.where(own > 0, qp.u[self.used], qp.l[self.used]) / self._factor
        active = np.flatnonzero(np.isclose(side, np.where(joined[self._group] > 0, upper, lower), 4 * EPS, 0))
        chosen = active[np.unique(self._group[active], return_index=True)[1]]
        dual = np.zeros(len(qp.l))
        dual[self.used[chosen]] = own[chosen]
        return dual


class SeparateRows(Rows):
    """Every row as it stands: rows that were rounded may look equal or zero without being so."""

    def __init__(self, qp: QP, *, are_bounds: bool) -> None:
        self.A, self.are_bounds = qp.A, are_bounds
        self.used = self._group = np.arange(len(qp.l))
        self._factor, self._is_zero = np.ones(len(qp.l)), np.zeros(len(qp.l), bool)
