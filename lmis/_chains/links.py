"""One link of a chain: its LMI in floating point, in a basis that the search may change."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq
from scipy import sparse

from lmis._builder import Form, Key, Window, constraints, signal_name, squares
from lmis._chains.sizes import Runs, lower_root
from lmis._horizons import Horizon
from lmis._model import Array, Vec, add, substitute
from lmis._search import FloatForms, triangle, unpack, written_multipliers


class Rows(NamedTuple):
    """Some columns' part in a link's cones: its matrices, one for each space, and then its gaps."""

    matrices: list[Array]
    gaps: Array

    def stacked(self) -> Array:
        return np.concatenate([*self.matrices, self.gaps])


def _floats(vectors: list[Vec], part: list[int]) -> Array:
    return np.array([[float(v.get(i, 0)) for i in part] for v in vectors]).reshape(len(vectors), len(part))


def _gram_columns(basis: Array) -> Array:
    """The packed matrix that each entry of a symmetric P contributes to the form P in these vectors."""
    rows, columns, packing, _ = triangle(basis.shape[1])
    i, j, weights, _ = triangle(len(basis))
    products = basis[i][:, rows] * basis[j][:, columns] + basis[j][:, rows] * basis[i][:, columns]
    return np.asarray(products.T * packing[:, None] * weights / 2)


class Link:
    """V before, less V after, less multiples of the facts, is nonnegative on the steps `first` to `last`.

    The V before a link is a form in the variables of its first step, and in that step's gaps.
    """

    def __init__(self, horizon: Horizon, first: int, last: int, runs: Runs, before: "Link | None") -> None:
        self.first, self.last = first, last
        window = horizon.window(first, last)
        own = window.extents[0]
        measure = horizon.measured(window) if last == horizon.N - 1 else Form([])
        distance = squares([window.signals[state, -1] for state in horizon.counted] if first < 0 else [])
        known = constraints(window, window.extent(), "link", with_values=True, measured=measure.gaps)
        self.keys = list(known.forms)
        forms = [distance, measure, *known.forms.values()]
        by_space: dict[str, list[int]] = defaultdict(list)
        for i, variable in enumerate(window.variables):
            by_space[window.system.spaces[variable.home] if window.system.maps else ""].append(i)
        self.spaces = dict(by_space)
        self._forms = [FloatForms(forms, part) for part in self.spaces.values()]
        self.bases = runs.bases(window, first, list(self.spaces.values()))

        points = [p for p in window.points if any(p.name in form.gaps for form in forms)]
        self._row_of = {point.name: row for row, point in enumerate(points)}
        self._gaps = np.array([[float(form.gaps.get(p.name, 0)) for form in forms] for p in points]).reshape(
            len(points), len(forms)
        )
        self.gap_sizes = np.array([self._gap_size(p.x, add(p.u, -p.cls.slopes[0], p.x)) for p in points])

        column_of = {key: i for i, key in enumerate(self.keys)}
        self.cones = [
            np.array([[column_of[key] for key in row] for row in cone.keys]) for cone in known.cones
        ]
        self._arguments = {
            index: [_floats(cone.arguments, part) for part in self.spaces.values()]
            for index, cone in enumerate(known.cones)
            if cone.arguments and len(cone.keys) > 1
        }
        self._window: Window = window
        if before:
            self._join(before, own.variables)

    def _gap_size(self, x: Vec, slope: Vec) -> float:
        a, b = np.hstack(
            [_floats([x, slope], part) @ L for part, L in zip(self.spaces.values(), self.bases, strict=True)]
        )
        return float(max(abs(a @ b), 1e-4 * np.linalg.norm(a) * np.linalg.norm(b), 1e-250))

    def _join(self, before: "Link", count: int) -> None:
        """Express this link's first variables in the link before, which can then forget its window."""
        window, earlier = self._window, before._window
        self._definitions = {
            s: [window.variables[i].definition for i in part if i < count] for s, part in self.spaces.items()
        }
        self._in_before = {
            space: _floats(
                [substitute(d, earlier.signals) for d in definitions], before.spaces.get(space, [])
            )
            for space, definitions in self._definitions.items()
        }
        self._shared_gaps = {
            point.name: earlier.point_of[signal].name
            for signal, point in reversed(window.point_of.items())
            if signal[1] == self.first
            and point.name in self._row_of
            and earlier.point_of[signal].name in before._row_of
        }
        earlier.signals, earlier.point_of, earlier.points, earlier.variables = {}, {}, [], []

    def rows(self) -> Rows:
        """The columns of the first distance, of the measure, and of each fact."""
        matrices = [forms.packed(L) for forms, L in zip(self._forms, self.bases, strict=True)]
        return Rows(matrices, self._gaps * self.gap_sizes[:, None])

    def multiplier_basis(self, facts: Array) -> Any:
        """A sparse matrix from unknowns of size one to the multipliers, which keeps each cone a cone.

        The inputs of a map are nearly dependent once the steps are small, and so are the facts about them.
        """
        sizes = np.abs(facts).max(axis=0, initial=0)
        units = 1 / np.where(sizes > 0, sizes, 1)
        is_free, parts = np.ones(len(units), bool), []
        for index, own in enumerate(self.cones):
            is_free[own] = False
            if len(own) == 1:
                continue
            T = np.diag(np.sqrt(units[own.diagonal()]))
            if index in self._arguments:
                inputs = T @ np.hstack(
                    [X @ L for X, L in zip(self._arguments[index], self.bases, strict=True)]
                )
                inputs /= np.abs(inputs).max()
                T = T @ np.linalg.inv(lower_root(np.hstack([inputs, 1e-3 * np.eye(len(T))]))).T
            i, j, weights, _ = triangle(len(own))
            congruence = _gram_columns(T.T) * weights / weights[:, None]
            parts.append((own[i, j], congruence / np.abs(facts[:, own[i, j]] @ congruence).max()))
        if is_free.any():
            free = np.flatnonzero(is_free)
            _, values, directions = np.linalg.svd(facts[:, free] * units[free], full_matrices=False)
            mixed = units[free, None] * directions.T / np.maximum(values, 1e-4)
            parts.append((free, np.pad(mixed, ((0, 0), (0, len(free) - len(values))))))
        basis = sparse.lil_array(sparse.diags_array(units)) if parts else sparse.diags_array(units)
        for columns, block in parts:
            basis[np.ix_(columns, columns)] = block
        return basis.tocsr()

    def _whitening(self) -> dict[str, Array]:
        """From the first step's variables to the vectors of size one that V is a form in."""
        counts = {space: len(definitions) for space, definitions in self._definitions.items()}
        return {
            s: np.linalg.inv(L[: counts[s], : counts[s]])
            for s, L in zip(self.spaces, self.bases, strict=True)
            if counts[s]
        }

    def lyapunov_columns(self, before: "Link") -> tuple[Array, Array]:
        """The columns of the V between two links, in the one before and in this one."""
        whitening, sides = self._whitening(), []
        for link in (before, self):
            groups = []
            for space, W in whitening.items():
                columns = len(W) * (len(W) + 1) // 2
                matrices = [
                    _gram_columns(np.eye(len(W), len(L)) if link is self else W @ self._in_before[space] @ L)
                    if own == space
                    else np.zeros((len(L) * (len(L) + 1) // 2, columns))
                    for own, L in zip(link.spaces, link.bases, strict=True)
                ]
                groups.append(Rows(matrices, np.zeros((len(link.gap_sizes), columns))).stacked())
            gaps = np.zeros((len(groups[0]), len(self._shared_gaps)))
            for column, (name, earlier) in enumerate(self._shared_gaps.items()):
                row = link._row_of[name if link is self else earlier]
                gaps[row - len(link.gap_sizes), column] = (
                    link.gap_sizes[row] / self.gap_sizes[self._row_of[name]]
                )
            sides.append(np.hstack([*groups, gaps]))
        return -sides[0], sides[1]

    def rescale(self, dual: Array, memory: float) -> None:
        """The dual is the Gram matrix of a worst run. Make that, plus some of the old basis, the unit."""
        ends = np.cumsum([len(L) * (len(L) + 1) // 2 for L in self.bases])
        *packed, gaps = np.split(dual, ends)
        for index, (L, part) in enumerate(zip(self.bases, packed, strict=True)):
            values, vectors = np.linalg.eigh(unpack(part, len(L)))
            root = vectors * np.sqrt(np.clip(values, 0, 1e12) + memory)
            self.bases[index] = L @ lower_root(root)
        self.gap_sizes = self.gap_sizes * (np.clip(gaps, 0, 1e12) + memory)

    def written_lyapunov(self, values: Array) -> dict[str, Any]:
        basis: list[dict[str, str]] = []
        whitening = self._whitening()
        matrix, used = np.zeros((sum(map(len, whitening.values())),) * 2), 0
        for space, W in whitening.items():
            signals = list(
                dict.fromkeys(signal for definition in self._definitions[space] for signal in definition)
            )
            own = slice(len(basis), len(basis) + len(W))
            matrix[own, own] = unpack(values[used : (used := used + len(W) * (len(W) + 1) // 2)], len(W))
            for row in (W @ _floats(self._definitions[space], signals)).tolist():
                basis.append(
                    {signal_name(signal): repr(c) for signal, c in zip(signals, row, strict=True) if c}
                )
        sizes = [self.gap_sizes[self._row_of[name]] for name in self._shared_gaps]
        gaps = dict(zip(self._shared_gaps, map(repr, (values[used:] / sizes).tolist()), strict=True))
        return {
            "basis": basis,
            "matrix": [[repr(entry) for entry in row] for row in matrix.tolist()],
            "gaps": gaps,
        }

    def written_multipliers(self, values: Array) -> dict[str, Any]:
        named: dict[Key, Any] = {
            key: v if len(key) == 2 else mpq(v) for key, v in zip(self.keys, values.tolist(), strict=True)
        }
        return written_multipliers(self._window, "link", named)
