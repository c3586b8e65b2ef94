"""How a bound changes with the steps, and the change that lowers it most.

The LMI is bilinear in the multipliers and the step sizes. Made linear in both at an optimum, it is one more
SDP, with a column for each step size. That sees every worst case that is about to take over, where one slope
from the dual would see only the present one; and good schedules lie where many of them cross.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lmis._builder import Window
from lmis._chains.links import Link
from lmis._chains.optima import Optimum, with_every_direction
from lmis._chains.program import BOUND, Cone, Program
from lmis._chains.sizes import Runs
from lmis._horizons import Horizon
from lmis._model import Array
from lmis._search import MARGIN, in_floating_point, solve_sparse

_TOLERANCE = 1e-7  # of the solver: a move is only a proposal, and is judged by a solve of its own
_JUMP = 1e-2  # entries have size one, so a larger change means that rows or columns have changed places


class Move(NamedTuple):
    change: Array  # of each coordinate
    promised: float  # the bound after it, to first order


class _OtherLayout(Exception):
    """A term cancels in one of two horizons and not in the other."""


class _SizesOf(Runs):
    """The sizes that a link already has, without any runs."""

    def __init__(self, link: Link) -> None:
        self._link, self.trust = link, link._trust

    def bases(self, window: Window, first: int, spaces: list[list[int]]) -> list[Array]:
        if spaces != list(self._link.spaces.values()):
            raise _OtherLayout
        return self._link.bases


class _Nearby(Link):
    """The link of a horizon with slightly other steps, in the very coordinates of the original."""

    def __init__(self, horizon: Horizon, original: Link, multiplier_basis: sparse.csr_array) -> None:
        super().__init__(horizon, original.first, original.last, _SizesOf(original), None)
        if self.keys != original.keys or len(self.gap_sizes) != len(original.gap_sizes):
            raise _OtherLayout
        self.gap_sizes, self._multiplier_basis = original.gap_sizes, multiplier_basis

    def multiplier_basis(self, facts: Array) -> sparse.csr_array:
        return self._multiplier_basis


class Tangent:
    """At the optimum of a proof that compares all pairs."""

    def __init__(self, optimum: Optimum) -> None:
        self._optimum, (self._link,) = optimum, optimum.links
        self._basis = self._link.multiplier_basis(self._link.columns().facts)
        self._slack = self._slack_in(optimum.program)

    def _slack_in(self, program: Program) -> Array:
        return np.asarray(program.constant + program.matrix @ self._optimum.z)

    @in_floating_point
    def effect(self, nearby: Horizon) -> Array | None:
        """How the LMI changes with these steps, if the multipliers stay. None if it is laid out otherwise."""
        if self._optimum.keeps_every_direction:
            nearby = with_every_direction(nearby)
        try:
            link = _Nearby(nearby, self._link, self._basis)
        except _OtherLayout:
            return None
        change = self._slack_in(Program([link], self._optimum.program.unit)) - self._slack
        return change if np.abs(change).max() < _JUMP * max(1, np.abs(self._optimum.z).max()) else None

    def best_move(self, effects: Array, low: Array, high: Array) -> Move | None:
        """`effects` has a column for a unit of each coordinate, which may change from `low` to `high`."""
        program, count = self._optimum.program, len(low)
        unit = max(np.abs(low).max(), np.abs(high).max())
        limits = sparse.vstack([sparse.eye_array(count), -sparse.eye_array(count)])
        matrix = sparse.block_array([[program.matrix, sparse.csc_array(effects * unit)], [None, limits]])
        leeway = MARGIN * program.identity if self._optimum.keeps_every_direction else 0
        constant = np.concatenate([program.constant + leeway, -low / unit, high / unit])
        cones = [*program.cones, Cone(0, 2 * count)]
        z = solve_sparse(sparse.csc_matrix(matrix), constant, cones, _TOLERANCE).z
        if z is None:
            return None
        return Move(np.clip(z[-count:] * unit, low, high), float(z[BOUND]) * program.unit)
