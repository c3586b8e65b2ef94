"""One link of a chain: its LMI in floating point, in a basis that the search may change."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq
from scipy import sparse

from lmis._builder import Key, Point, Window, signal_name
from lmis._chains.sizes import Runs, lower_root
from lmis._horizons import Horizon
from lmis._model import ONE, Array, Number, Span, Vec, add, substitute
from lmis._search import Document, FloatForms, triangle, unpack, written_multipliers
from lmis.checker import BEST, UNIT

# Shares of a size below which it is not trusted, so that no scaling divides by noise.
LEAST_GAP = 1e-4  # of |x| |u|, for a gap
LEAST_INPUT = 1e-3  # of the largest, for a combination of a map's inputs
LEAST_EFFECT = 1e-4  # of the largest, for a combination of the free multipliers
SMALLEST, LARGEST_GROWTH = 1e-250, 1e12  # floats must hold a size, and its change in one rescaling


class LinkColumns(NamedTuple):
    """What each thing adds to a link's cones: to its matrices, one for each space, and then to its gaps."""

    distance: Array  # or whatever else the bound multiplies, in the first link
    measure: Array  # in the last link
    facts: Array  # a column for each


def _floats(vectors: Sequence[Vec], part: Sequence[Hashable]) -> Array:
    return np.array([[float(v.get(i, 0)) for i in part] for v in vectors]).reshape(len(vectors), len(part))


def _packed_size(order: int) -> int:
    return order * (order + 1) // 2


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
        claim = horizon.link(window, first, last, "link")
        self.assumes = claim.assumes
        self._free = Span(horizon.unbounded(window, first), lambda index, _: -index).rows
        self._numbers = horizon.shared_numbers
        handed = {UNIT, *(before._bounded() if before else ())}
        known = claim.usable(claim.known.unmoved_by(list(self._free.values())), handed)
        self._bounds_best = BEST in handed | known.limited_gaps()
        self.keys = list(known.forms)
        forms = [claim.first, claim.measure, *known.forms.values()]
        by_space: dict[str, list[int]] = defaultdict(list)
        for i, variable in enumerate(window.variables):
            if i not in self._free:
                by_space[window.system.spaces[variable.home] if window.system.maps else ""].append(i)
        self.spaces = dict(by_space)
        self._forms = [FloatForms(forms, part) for part in self.spaces.values()]
        if horizon.is_like_quadratics:
            self.bases = runs.bases(window, first, list(self.spaces.values()))
        else:  # the window's own variables have about size one
            self.bases = [np.eye(len(part)) for part in self.spaces.values()]

        used = {name for form in forms for name in form.gaps}
        points = [point for point in window.points + window.free_values if point.name in used]
        names = [*(point.name for point in points), *self._numbers]
        self._row_of = {name: row for row, name in enumerate(names)}
        self._gaps = np.array([[float(form.gaps.get(name, 0)) for form in forms] for name in names]).reshape(
            len(names), len(forms)
        )
        self.gap_sizes = np.array([self._gap_size(window, p) for p in points] + [1.0] * len(self._numbers))
        if BEST in self._numbers:
            self._size_best()

        column_of = {key: i for i, key in enumerate(self.keys)}
        self.cones = [
            np.array([[column_of[key] for key in row] for row in cone.keys]) for cone in known.cones
        ]
        self._arguments = {
            index: [_floats(cone.arguments or cone.points, part) for part in self.spaces.values()]
            for index, cone in enumerate(known.cones)
            if len(cone.keys) > 1
        }
        self._trust = runs.trust
        self._window: Window = window
        if before:
            self._join(before, own.variables)

    def _gap_size(self, window: Window, point: Point) -> float:
        if window.reach is not None or point.name in window.values:
            return float(window.height())
        sides = [point.x, add(point.u, -point.base, point.x)]
        a, b = np.hstack(
            [_floats(sides, part) @ L for part, L in zip(self.spaces.values(), self.bases, strict=True)]
        )
        return float(max(abs(a @ b), LEAST_GAP * np.linalg.norm(a) * np.linalg.norm(b), SMALLEST))

    def _bounded(self) -> list[str]:
        """What this link can bound, and so hand on: the gaps of states in sets, and the least measure."""
        values = self._window.values.items()
        names = [name for name, value in values if value.gap.keys() <= self._row_of.keys()]
        return [*names, BEST] if self._bounds_best else names

    def _size_best(self) -> None:
        """The least measure is about as large as the smallest of this link's."""
        row = self._row_of[BEST]
        self.gap_sizes[row] = 0
        is_measure = [str(key[1]).startswith("best ") for key in self.keys]
        sizes = np.abs(self.columns().facts[:, is_measure]).max(axis=0, initial=0)
        self.gap_sizes[row] = min(sizes[sizes > 0], default=1.0)

    def _definition(self, index: int) -> Vec:
        """A variable in terms of signals, less whatever makes it move in an unbounded direction."""
        variable = {index: ONE} | {pivot: -row[index] for pivot, row in self._free.items() if index in row}
        return self._window.in_signals(variable)

    def _join(self, before: "Link", count: int) -> None:
        """Express this link's first variables in the link before, which can then forget its window."""
        window, earlier = self._window, before._window
        self._definitions = {
            s: [self._definition(i) for i in part if i < count] for s, part in self.spaces.items()
        }
        self._in_before = {
            space: _floats(
                [substitute(d, earlier.signals) for d in definitions], before.spaces.get(space, [])
            )
            for space, definitions in self._definitions.items()
        }
        shared = {
            point.name: earlier.point_of[signal].gap
            for signal, point in reversed(window.point_of.items())
            if signal[1] == self.first
        }
        shared |= {name: earlier.values[name].gap for name in window.values.keys() & earlier.values.keys()}
        shared |= {name: {name: ONE} for name in self._numbers}
        self._shared_gaps = {
            name: gap
            for name, gap in shared.items()
            if name in self._row_of and gap.keys() <= before._row_of.keys()
        }
        earlier.signals, earlier.point_of, earlier.points, earlier.variables = {}, {}, [], []

    def columns(self) -> LinkColumns:
        matrices = [forms.packed(L) for forms, L in zip(self._forms, self.bases, strict=True)]
        stacked = np.concatenate([*matrices, self._gaps * self.gap_sizes[:, None]])
        return LinkColumns(distance=stacked[:, 0], measure=stacked[:, 1], facts=stacked[:, 2:])

    def _matrix_basis(self, index: int, facts: Array, units: Array) -> Array:
        """A congruence for one matrix of multipliers, on its packed entries.

        The inputs of a map are nearly dependent once the steps are small, and so are the facts about them.
        """
        own = self.cones[index]
        T = np.diag(np.sqrt(units[own.diagonal()]))
        inputs = T @ np.hstack([X @ L for X, L in zip(self._arguments[index], self.bases, strict=True)])
        inputs /= np.abs(inputs).max()
        floor = LEAST_INPUT / self._trust * np.eye(len(T))
        T = T @ np.linalg.inv(lower_root(np.hstack([inputs, floor]))).T
        i, j, weights, _ = triangle(len(own))
        congruence = _gram_columns(T.T) * weights / weights[:, None]
        return np.asarray(congruence / np.abs(facts[:, own[i, j]] @ congruence).max())

    def multiplier_basis(self, facts: Array) -> sparse.csr_array:
        """A sparse matrix from unknowns of size one to the multipliers, which keeps each cone a cone."""
        sizes = np.abs(facts).max(axis=0, initial=0)
        units = 1 / np.where(sizes > 0, sizes, 1)
        is_free, parts = np.ones(len(units), bool), []
        for index, own in enumerate(self.cones):
            is_free[own] = False
            if len(own) > 1:
                packing = triangle(len(own))
                parts.append((own[packing.rows, packing.columns], self._matrix_basis(index, facts, units)))
        if is_free.any():  # the multipliers of identities have no cone, and may be mixed at will
            free = np.flatnonzero(is_free)
            _, values, directions = np.linalg.svd(facts[:, free] * units[free], full_matrices=False)
            mixed = units[free, None] * directions.T / np.maximum(values, LEAST_EFFECT / self._trust)
            parts.append((free, np.pad(mixed, ((0, 0), (0, len(free) - len(values))))))
        if not parts:
            return sparse.diags_array(units).tocsr()
        basis = sparse.lil_array(sparse.diags_array(units))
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

    def _form_columns(self, space: str, vectors: Array) -> Array:
        """The columns of a quadratic form in these vectors, which lie in one of this link's spaces."""
        form = _gram_columns(vectors)
        parts = [
            form if own == space else np.zeros((_packed_size(len(L)), form.shape[1]))
            for own, L in zip(self.spaces, self.bases, strict=True)
        ]
        return np.concatenate([*parts, np.zeros((len(self.gap_sizes), form.shape[1]))])

    def _gap_column(self, gap: Vec, unit: float) -> Array:
        gaps = np.array([float(gap.get(name, 0)) for name in self._row_of]) * self.gap_sizes / unit
        return np.concatenate([np.zeros(sum(_packed_size(len(L)) for L in self.bases)), gaps])

    def _basis_of(self, space: str) -> Array:
        return self.bases[list(self.spaces).index(space)]

    def lyapunov_columns(self, before: "Link") -> tuple[Array, Array]:
        """The columns of the V between two links, in the one before and in this one."""
        earlier, own = [], []
        for space, W in self._whitening().items():
            earlier.append(before._form_columns(space, W @ self._in_before[space] @ before._basis_of(space)))
            own.append(self._form_columns(space, np.eye(len(W), len(self._basis_of(space)))))
        for name, gap in self._shared_gaps.items():
            unit = self.gap_sizes[self._row_of[name]]
            earlier.append(before._gap_column(gap, unit))
            own.append(self._gap_column({name: ONE}, unit))
        return -np.column_stack(earlier), np.column_stack(own)

    def rescale(self, dual: Array, memory: float) -> None:
        """The dual is the Gram matrix of a worst run. Make that, plus some of the old basis, the unit."""
        ends = np.cumsum([_packed_size(len(L)) for L in self.bases])
        *packed, gaps = np.split(dual, ends)
        for index, (L, part) in enumerate(zip(self.bases, packed, strict=True)):
            values, vectors = np.linalg.eigh(unpack(part, len(L)))
            root = vectors * np.sqrt(np.clip(values, 0, LARGEST_GROWTH) + memory)
            self.bases[index] = L @ lower_root(root)
        self.gap_sizes = self.gap_sizes * (np.clip(gaps, 0, LARGEST_GROWTH) + memory)

    def _written_basis(self, W: Array, definitions: list[Vec]) -> list[dict[str, str]]:
        """W times these variables. If V must not move in some direction, no weight may be rounded."""
        if self._free:
            exact = (
                substitute(dict(enumerate(map(mpq, row))), dict(enumerate(definitions))) for row in W.tolist()
            )
            return [{signal_name(signal): str(c) for signal, c in vector.items()} for vector in exact]
        signals = list(dict.fromkeys(signal for definition in definitions for signal in definition))
        return [
            {signal_name(signal): repr(c) for signal, c in zip(signals, row, strict=True) if c}
            for row in (W @ _floats(definitions, signals)).tolist()
        ]

    def written_lyapunov(self, values: Array) -> Document:
        basis: list[dict[str, str]] = []
        whitening = self._whitening()
        matrix, used = np.zeros((sum(map(len, whitening.values())),) * 2), 0
        for space, W in whitening.items():
            own = slice(len(basis), len(basis) + len(W))
            matrix[own, own] = unpack(values[used : used + _packed_size(len(W))], len(W))
            used += _packed_size(len(W))
            basis += self._written_basis(W, self._definitions[space])
        sizes = [self.gap_sizes[self._row_of[name]] for name in self._shared_gaps]
        gaps = dict(zip(self._shared_gaps, map(repr, (values[used:] / sizes).tolist()), strict=True))
        numbers = {name: gaps.pop(name) for name in self._numbers}
        V = {
            "basis": basis,
            "matrix": [[repr(entry) for entry in row] for row in matrix.tolist()],
            "gaps": gaps,
        }
        return V | {"numbers": numbers} if numbers else V

    def written_multipliers(self, values: Array) -> Document:
        named: dict[Key, Number] = {}
        for key, value in zip(self.keys, values.tolist(), strict=True):
            _, _, *indices = key
            named[key] = mpq(value) if indices else value  # a matrix is restated, which must be exact
        return written_multipliers(self._window, "link", named, has_room=True)
