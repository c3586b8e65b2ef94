"""An SDP in floating point, as the back ends take it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmis._model import Array

NEAR = 1e-2  # entries have size one, so a larger difference means that rows or columns have changed places


@dataclass(frozen=True)
class Block:
    """`matrix @ (1, z)` has nonnegative entries, or is the packed triangle of a semidefinite matrix."""

    label: str
    order: int  # of the semidefinite matrix; 0 for entries
    matrix: Array
    discounted: Array | None = None  # added after multiplying by rho2

    @property
    def identity(self) -> Array:
        return triangle(self.order).identity if self.order else np.ones(len(self.matrix))

    def changed(self, change: Callable[[Array], Array]) -> "Block":
        """The block with one linear change made to both of its parts."""
        discounted = None if self.discounted is None else change(self.discounted)
        return Block(self.label, self.order, change(self.matrix), discounted)

    def slack(self, z: Array) -> Array:
        return self.matrix[:, 0] + self.matrix[:, 1:] @ z


@dataclass(frozen=True)
class SDP:
    """Minimise `cost @ z` with every block in its cone and `equality @ (1, z)` zero."""

    cost: Array
    blocks: list[Block]
    equality: Array | None = None

    def stacked(self) -> Array:
        """The rows of every block, then the equality."""
        rows = np.concatenate([block.matrix for block in self.blocks])
        return rows if self.equality is None else np.vstack([rows, self.equality])

    def with_margin(self, margin: float) -> "SDP":
        """Ask for room in every cone, so that an inexact answer is still feasible."""
        blocks = [Block(block.label, block.order, block.matrix.copy()) for block in self.blocks]
        for block in blocks:
            block.matrix[:, 0] -= margin * block.identity
        return SDP(self.cost, blocks, self.equality)

    def room(self, z: Array) -> float:
        """The least eigenvalue of all blocks. It is negative if z is outside."""
        return min(float(eigenvalues(block.slack(z), block.order).min()) for block in self.blocks)

    def duality_gap(self, z: Array, dual: Sequence[float] | None) -> float:
        """How far the cost at z may be from the least, which the dual bounds. It may be for a margin."""
        if dual is None:
            return math.inf
        constants = np.concatenate([block.matrix[:, 0] for block in self.blocks])
        return abs(float(self.cost @ z + constants @ dual))

    def is_near(self, other: "SDP") -> bool:
        """Whether the two are laid out alike, so that their difference means something."""
        ours, theirs = self.stacked(), other.stacked()
        return ours.shape == theirs.shape and bool(np.abs(theirs - ours).max() <= NEAR)

    def at(self, rho2: float) -> "SDP":
        blocks = [
            b if b.discounted is None else Block(b.label, b.order, b.matrix + rho2 * b.discounted)
            for b in self.blocks
        ]
        return replace(self, blocks=blocks)


class Triangle(NamedTuple):
    """How a symmetric matrix is packed: its upper triangle by columns, weighed to keep inner products."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    weights: Array
    identity: Array


@lru_cache
def triangle(order: int) -> Triangle:
    columns, rows = np.tril_indices(order)
    is_diagonal = rows == columns
    return Triangle(rows, columns, np.where(is_diagonal, 1.0, math.sqrt(2)), is_diagonal.astype(float))


def unpack(packed: Array, order: int) -> Array:
    rows, columns, weights, _ = triangle(order)
    matrix = np.zeros((order, order, *packed.shape[1:]))
    matrix[rows, columns] = matrix[columns, rows] = (packed.T / weights).T
    return matrix


def eigenvalues(packed: Array, order: int) -> Array:
    """Of a packed matrix; with order 0, the entries themselves."""
    return np.linalg.eigvalsh(unpack(packed, order)) if order else packed
