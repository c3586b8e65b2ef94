"""Exact forms and rows as matrices of floats, with a column for each unknown."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lmis._builder import Form, Key
from lmis._model import Array, Vec
from lmis._search.sdp import triangle


class FloatForms:
    """Forms in floating point, restricted to some variables, as the two sides of each inner product."""

    def __init__(self, forms: Iterable[Form], variables: Sequence[int]) -> None:
        position = {variable: i for i, variable in enumerate(variables)}
        inside, width = position.keys(), len(variables)
        self._count = 0  # of forms
        self._owners: list[int] = []  # the forms that have a product in these variables
        self._starts: list[int] = []  # the first product of each
        weights: list[float] = []
        places: list[int] = []  # in one long row, which holds the two sides of each product in turn
        entries: list[float] = []
        for form in forms:
            start = len(weights)
            for c, a, b in form.products:
                if inside.isdisjoint(a) or inside.isdisjoint(b):
                    continue
                left = 2 * len(weights) * width
                for offset, side in ((left, a), (left + width, b)):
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
        left_sides, self._right = sides.reshape(len(weights), 2, width).swapaxes(0, 1)
        self._left = left_sides * np.array(weights)[:, None]

    def packed(self, basis: Array | None = None) -> Array:
        """A column for each form. With `basis`, the variables are that matrix times new ones."""
        a, b = (self._left, self._right) if basis is None else (self._left @ basis, self._right @ basis)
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
