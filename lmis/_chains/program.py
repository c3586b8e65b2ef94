"""The links of a chain as one sparse SDP, in their present bases."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lmis._chains.links import Link, LinkColumns
from lmis._model import Array
from lmis._search import Document, triangle, unpack

LEAST_BOUND = 1e-180  # floats end soon after, so no smaller one is sought
BOUND = 0  # the column of the bound, which is the first unknown


class Cone(NamedTuple):
    order: int  # of a semidefinite matrix; 0 for numbers
    height: int  # its rows in the SDP


class _Multipliers(NamedTuple):
    """One link's multipliers are `basis @ z[columns]`."""

    columns: slice
    basis: sparse.csr_array


class Program:
    """`constant + matrix @ z` lies in `cones`. The unknowns are the bound, the multipliers and each V.

    They are measured in `unit`, which is a guess of the bound; by default the size of the measure.
    """

    def __init__(self, links: list[Link], unit: float | None) -> None:
        self.links, columns = links, [link.columns() for link in links]
        measure = columns[-1].measure
        self.measure_size = float(np.abs(measure).max())
        self.unit = max(unit or self.measure_size, LEAST_BOUND)
        self.cones: list[Cone] = []
        self._entries: list[tuple[NDArray[np.intp], NDArray[np.intp], Array]] = []
        self._height, self._width = 0, 1
        self.rows = [self._add_rows(_cones_of(link)) for link in links]
        self._put(self.rows[0].start, BOUND, columns[0].distance[:, None])
        self._multipliers: list[_Multipliers] = []
        self._lyapunov: list[slice] = []  # the columns of the V after each link but the last
        for index, own in enumerate(columns):
            self._add_multipliers(index, own)
            if index:
                self._add_lyapunov_before(index)
        least = self._add_rows([Cone(0, 1)]).start
        self._put(least, BOUND, np.ones((1, 1)))
        i, j, values = map(np.concatenate, zip(*self._entries, strict=True))
        self.matrix = sparse.csc_matrix((values, (i, j)), shape=(self._height, self._width))
        self.constant = np.zeros(self._height)
        self.constant[self.rows[-1]] = -measure / self.unit
        self.constant[least] = -LEAST_BOUND / self.unit
        self.identity = np.concatenate(
            [triangle(cone.order).identity if cone.order else np.ones(cone.height) for cone in self.cones]
        )

    def _add_rows(self, cones: list[Cone]) -> slice:
        self.cones += [cone for cone in cones if cone.height]
        start, self._height = self._height, self._height + sum(cone.height for cone in cones)
        return slice(start, self._height)

    def _add_columns(self, count: int) -> slice:
        self._width += count
        return slice(self._width - count, self._width)

    def _put(self, row: int, column: int, block: Array) -> None:
        i, j = block.nonzero()
        self._entries.append((i + row, j + column, block[i, j]))

    def _add_multipliers(self, index: int, own: LinkColumns) -> None:
        link = self.links[index]
        basis, columns = link.multiplier_basis(own.facts), self._add_columns(own.facts.shape[1])
        scalars = np.array([keys.item() for keys in link.cones if keys.size == 1], int)
        start = self._add_rows([Cone(0, len(scalars))]).start
        self._entries.append(
            (start + np.arange(len(scalars)), columns.start + scalars, np.ones(len(scalars)))
        )
        for keys in link.cones:
            if keys.size > 1:
                i, j, weights, _ = triangle(len(keys))
                start = self._add_rows([Cone(len(keys), len(i))]).start
                self._entries.append((start + np.arange(len(i)), columns.start + keys[i, j], weights))
        self._put(self.rows[index].start, columns.start, -own.facts @ basis)
        self._multipliers.append(_Multipliers(columns, basis))

    def _add_lyapunov_before(self, index: int) -> None:
        in_earlier, in_own = self.links[index].lyapunov_columns(self.links[index - 1])
        columns = self._add_columns(in_own.shape[1])
        self._put(self.rows[index - 1].start, columns.start, in_earlier)
        self._put(self.rows[index].start, columns.start, in_own)
        self._lyapunov.append(columns)

    def room(self, z: Array) -> float:
        """The least eigenvalue of all cones. There are thousands, so those of one shape go together."""
        slack, least = self.constant + self.matrix @ z, np.inf
        starts = np.cumsum([0, *(cone.height for cone in self.cones[:-1])])
        for shape in set(self.cones):
            alike = starts[[cone == shape for cone in self.cones]]
            packed = slack[alike + np.arange(shape.height)[:, None]]
            values = np.linalg.eigvalsh(unpack(packed, shape.order).T) if shape.order else packed
            least = min(least, values.min())
        return float(least)

    def proof(self, z: Array) -> Document:
        z = z * self.unit
        written = [
            {"from": link.first, "to": link.last, "multipliers": link.written_multipliers(basis @ z[columns])}
            for link, (columns, basis) in zip(self.links, self._multipliers, strict=True)
        ]
        for each, link in zip(written, self.links, strict=True):
            if link.assumes:
                each["assumes"] = link.assumes
        for earlier, link, columns in zip(written, self.links[1:], self._lyapunov, strict=False):
            earlier["V"] = link.written_lyapunov(z[columns])
        return {"links": written}


def _cones_of(link: Link) -> list[Cone]:
    matrices = [Cone(len(basis), len(triangle(len(basis)).rows)) for basis in link.bases]
    return [*matrices, Cone(0, len(link.gap_sizes))]
