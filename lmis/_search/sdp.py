"""An SDP in floating point, as the back ends take it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from lmis._builder import (
    Form,
    Key,
)
from lmis._model import Array, Vec


@dataclass(frozen=True)
class Block:
    """`matrix @ (1, z)` has nonnegative entries, or is the packed triangle of a semidefinite matrix."""

    label: str
    order: int  # of the semidefinite matrix; 0 for entries
    matrix: Array
    discounted: Array | None = None  # added after multiplying by rho2

    @property
    def identity(self) -> Array:
        return triangle(self.order)[3] if self.order else np.ones(len(self.matrix))

    def changed(self, change: Callable[[Array], Array]) -> "Block":
        """The block with one linear change made to both of its parts."""
        discounted = None if self.discounted is None else change(self.discounted)
        return Block(self.label, self.order, change(self.matrix), discounted)

    def slack(self, z: Array) -> Array:
        return self.matrix[:, 0] + self.matrix[:, 1:] @ z


@dataclass(frozen=True)
class SDP:
    """Minimise `cost @ z` with every block in its cone and `equalities @ (1, z)` zero."""

    cost: Array
    blocks: list[Block]
    equalities: Array | None = None

    def stacked(self) -> Array:
        """The rows of every block, then the equalities."""
        equalities = [] if self.equalities is None else [self.equalities]
        return np.concatenate([*(block.matrix for block in self.blocks), *equalities])

    def with_margin(self, margin: float) -> "SDP":
        """Ask for room in every cone, so that an inexact answer is still feasible."""
        blocks = [Block(block.label, block.order, block.matrix.copy()) for block in self.blocks]
        for block in blocks:
            block.matrix[:, 0] -= margin * block.identity
        return SDP(self.cost, blocks, self.equalities)

    def blocks_less_margin(self) -> list[Block]:
        """The blocks with one more unknown, the last: a margin that every cone must keep."""
        return [Block(b.label, b.order, np.column_stack([b.matrix, -b.identity])) for b in self.blocks]

    def seeking_margin(self, weight: float) -> "SDP":
        """Make the margin t an unknown, and maximise s with s^2 <= t * weight * z[0] and t <= z[0].

        Close to infeasibility a fixed margin leaves the solver a sliver; this problem is always roomy.
        t and s are the last two variables.
        """
        blocks = [b.changed(lambda m: np.pad(m, ((0, 0), (0, 1)))) for b in self.blocks_less_margin()]
        mean, least = np.zeros((3, len(self.cost) + 3)), np.zeros((1, len(self.cost) + 3))
        mean[0, -2], mean[1, -1], mean[2, 1] = 1, math.sqrt(2), weight
        least[0, 1], least[0, -2] = 1, -1
        return SDP(
            np.append(0 * self.cost, [0, -1]), [*blocks, Block("mean", 2, mean), Block("least", 0, least)]
        )

    def rebalanced(self, z: Array) -> "SDP":
        """The same SDP, with each matrix scaled so that its diagonal's terms have size one at z."""
        blocks = []
        for block in self.blocks:
            if block.order:
                rows, columns, _, identity = triangle(block.order)
                sizes = np.sqrt(np.abs(block.matrix[identity == 1]) @ np.abs(np.append(1, z)))
                sizes[sizes == 0] = 1
                block = Block(
                    block.label, block.order, block.matrix / (sizes[rows] * sizes[columns])[:, None]
                )
            blocks.append(block)
        return SDP(self.cost, blocks)

    def violation(self, z: Array) -> float:
        """How far outside its cone the worst block is."""
        values = [(block.order, block.slack(z)) for block in self.blocks]
        return -min(
            float((np.linalg.eigvalsh(unpack(v, order)) if order else v).min()) for order, v in values
        )

    def at(self, rho2: float) -> "SDP":
        blocks = [
            b if b.discounted is None else Block(b.label, b.order, b.matrix + rho2 * b.discounted)
            for b in self.blocks
        ]
        return replace(self, blocks=blocks)


@lru_cache
def triangle(order: int) -> tuple[Any, Any, Array, Array]:
    """Rows, columns and weights of the upper triangle by columns, and the packed identity."""
    columns, rows = np.tril_indices(order)
    return rows, columns, np.where(rows == columns, 1.0, math.sqrt(2)), (rows == columns).astype(float)


def unpack(packed: Array, order: int) -> Array:
    rows, columns, weights, _ = triangle(order)
    matrix = np.zeros((order, order, *packed.shape[1:]))
    matrix[rows, columns] = matrix[columns, rows] = (packed.T / weights).T
    return matrix


class FloatForms:
    """Forms in floating point, restricted to some variables, as the two sides of each inner product."""

    def __init__(self, forms: Iterable[Form], variables: Sequence[int]) -> None:
        position = {variable: i for i, variable in enumerate(variables)}
        inside, width = position.keys(), len(variables)
        self._owners, self._starts, self._count = [], [], 0
        weights: list[float] = []
        places: list[int] = []
        entries: list[float] = []
        for form in forms:
            start = len(weights)
            for c, a, b in form.products:
                if inside.isdisjoint(a) or inside.isdisjoint(b):
                    continue
                for offset, side in ((2 * len(weights) * width, a), ((2 * len(weights) + 1) * width, b)):
                    for i, entry in side.items():
                        if i in position:
                            places.append(offset + position[i])
                            entries.append(float(entry))
                weights.append(float(c) / 2)
            if len(weights) > start:
                self._owners.append(self._count)
                self._starts.append(start)
            self._count += 1
        sides = np.zeros(2 * len(weights) * width)
        sides[places] = entries
        self._sides = sides.reshape(len(weights), 2, width).swapaxes(0, 1)
        self._sides[0] *= np.array(weights)[:, None]

    def packed(self, basis: Array | None = None) -> Array:
        """A column for each form. With `basis`, the variables are that matrix times new ones."""
        a, b = self._sides if basis is None else self._sides @ basis
        rows, columns, packing, _ = triangle(a.shape[1])
        packed = np.zeros((len(rows), self._count))
        if self._owners:
            products = a[:, rows] * b[:, columns] + a[:, columns] * b[:, rows]
            packed[:, self._owners] = (np.add.reduceat(products, self._starts) * packing).T
        return packed


def packed_forms(terms: Mapping[Key, Form], columns: Mapping[Key, int], variables: list[int]) -> Array:
    """Each unknown's form, restricted to some variables, in that unknown's column."""
    own = FloatForms(terms.values(), variables).packed()
    packed = np.zeros((len(own), len(columns)))
    packed[:, [columns[key] for key in terms]] = own
    return packed


def dense(rows: list[Vec], columns: Mapping[Key, int]) -> Array:
    matrix = np.zeros((len(rows), len(columns)))
    for i, row in enumerate(rows):
        for key, entry in row.items():
            matrix[i, columns[key]] = float(entry)
    return matrix
