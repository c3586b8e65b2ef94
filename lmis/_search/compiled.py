"""An LMI made ready for a back end: scaled, and with its forced equalities eliminated."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from lmis._builder import (
    CONSTANT,
    EPSILON,
    RATE,
    RELAXATION,
    Inequality,
    Key,
    Problem,
    cone_null_vectors,
    fixed_point_directions,
    inequality_equations,
)
from lmis._model import ONE, Array, NoCertificate, Number, Span, Vec, add, magnitude, tidy_bound
from lmis._search.sdp import SDP, Block, dense, packed_forms, triangle


@dataclass
class Face:
    """What is known to be tight in every proof, beyond the differences of fixed points."""

    equations: list[Vec] = field(default_factory=list)  # on the unknowns
    null_vectors: dict[str | Key, list[Vec]] = field(default_factory=lambda: defaultdict(list))  # by matrix


class Origin(NamedTuple):
    """What a block of the SDP is made of: a matrix and its coordinates, or else exact rows."""

    matrix: str | Key | None  # an inequality's label, or a multiplier matrix's first key
    parts: list[Any]


class Compiled:
    """A problem's SDP, and the way back from the SDP's variables z to the problem's unknowns.

    With `like`, a nearby problem, the unknowns keep its units, so that the two SDPs can be subtracted.
    """

    def __init__(
        self,
        problem: Problem,
        relaxation: tuple[float, float] | None = None,
        face: Face | None = None,
        like: "Compiled | None" = None,
    ) -> None:
        self.problem, self._face = problem, face or Face()
        self.origins: list[Origin] = []
        sublinear = problem.question.measure != "distance"
        self.directions = fixed_point_directions(problem.window) if sublinear else []
        keys = dict.fromkeys([CONSTANT, RATE, *(key for each in problem.inequalities for key in each.terms)])
        self._columns = {key: i for i, key in enumerate(keys)}
        self._blocks: list[Block] = []
        self._entries: dict[str, list[Vec]] = defaultdict(list)  # exact rows that must be nonnegative
        self._equations: list[Vec] = list(self._face.equations)
        for inequality in problem.inequalities:
            self._add_inequality(inequality)
        is_alike = like is not None and like._columns == self._columns
        self._units: Array = like._units if like and is_alike else self._natural_units()
        self._exact_units = dict(zip(keys, map(mpq, self._units.tolist()), strict=True))
        self._add_cones(relaxation)
        self._eliminate()

    def _add_inequality(self, inequality: Inequality) -> None:
        window, label = self.problem.window, inequality.label
        variables = list(range(inequality.extent.variables + self.problem.extra_variables))
        if directions := self.directions * (label == "decrease") + self._face.null_vectors[label]:
            self._equations += inequality_equations(inequality, directions)
            pivots = Span(directions).rows
            variables = [i for i in variables if i not in pivots]
        by_space = defaultdict(list)
        for i in variables:
            is_split = window.pairs and not self.problem.extra_variables
            by_space[window.system.spaces[window.variables[i].home] if is_split else ""].append(i)
        for part in by_space.values():
            self.origins.append(Origin(label, part))
            discounted = (
                packed_forms(inequality.discounted, self._columns, part) if inequality.discounted else None
            )
            self._blocks.append(
                Block(label, len(part), packed_forms(inequality.terms, self._columns, part), discounted)
            )
        sizes = {
            p.name: mpq(magnitude(p.x) * magnitude(add(p.u, -p.cls.slopes[0], p.x))) or ONE
            for p in window.points[: inequality.extent.points]
            if p.has_gap and self.problem.question.uses_values
        }
        if window.errors:
            sizes[EPSILON] = mpq(min(magnitude(error) for _, error in window.errors) ** 2)
        sizes = {
            name: size
            for name, size in sizes.items()
            if any(name in f.gaps for f in inequality.terms.values())
        }
        rows, later = (
            [
                {key: size * f.gaps[name] for key, f in terms.items() if name in f.gaps}
                for name, size in sizes.items()
            ]
            for terms in (inequality.terms, inequality.discounted)
        )
        if sizes:
            self.origins.append(Origin(None, rows))
            discounted = dense(later, self._columns) if inequality.discounted else None
            self._blocks.append(Block(label, 0, dense(rows, self._columns), discounted))

    def _natural_units(self) -> Array:
        """Give each unknown a unit, a power of two, in which its largest coefficient is about one."""
        parts = [block.matrix for block in self._blocks] + [dense(self._equations, self._columns)]
        largest = np.abs(np.concatenate(parts)).max(axis=0, initial=0)
        if not np.isfinite(largest).all():
            raise NoCertificate("solver", "the constants are too far apart for floating point")
        units: Array = np.ldexp(1.0, np.where(largest > 0, 1 - np.frexp(largest)[1], 0))
        units[0] = 1
        for cone in self.problem.cones:  # a matrix must keep one unit to stay semidefinite
            if len(cone.keys) > 1:
                units[[self._columns[key] for row in cone.keys for key in row]] = 1
        return units

    def _add_cones(self, relaxation: tuple[float, float] | None) -> None:
        for cone in self.problem.cones:
            label, kept = cone.keys[0][0][0], list(range(len(cone.keys)))
            vectors = self._face.null_vectors.get(cone.keys[0][0], [])
            if self.directions and cone.arguments and label == "decrease":
                vectors = [*vectors, *cone_null_vectors(cone, self.directions).rows.values()]
            if vectors:
                null = Span(vectors).rows
                self._equations += [
                    {row[j]: c for j, c in n.items()} for n in null.values() for row in cone.keys
                ]
                kept = [i for i in kept if i not in null]
            if len(kept) == 1:
                self._entries[label].append({cone.keys[kept[0]][kept[0]]: ONE})
            elif kept:
                rows, columns, weights, _ = triangle(len(kept))
                entries = [
                    {cone.keys[kept[i]][kept[j]]: w} for i, j, w in zip(rows, columns, weights, strict=True)
                ]
                self.origins.append(Origin(cone.keys[0][0], kept))
                self._blocks.append(Block(label + " multiplier", len(kept), dense(entries, self._columns)))
        if relaxation:
            low, high = relaxation
            self._entries["decrease"].append({RELAXATION: ONE, CONSTANT: -mpq(low)})
            if high < math.inf:
                self._entries["decrease"].append({RELAXATION: -ONE, CONSTANT: mpq(high)})

    def unit(self, key: Key) -> Number:
        return self._exact_units[key]

    def _in_units(self, row: Vec) -> Vec:
        return {key: c * self._exact_units[key] for key, c in row.items() if c}

    def _eliminate(self) -> None:
        # The rate stays an independent unknown wherever it can, so that it can be rounded down.
        last = {CONSTANT: 0, RATE: 1}
        self._solved = Span(map(self._in_units, self._equations), lambda key, c: (last.get(key, 2), abs(c)))
        if CONSTANT in self._solved.rows or RATE in self._solved.rows:
            raise NoCertificate("parameters", "no multipliers fit the differences between fixed points")
        self.free = [key for key in self._columns if key not in self._solved.rows]
        position = {key: i for i, key in enumerate(self.free)}
        self._expansion = expansion = np.diag(self._units)
        if self._solved.rows:
            rows = [self._solved.remainder({key: ONE}) for key in self._columns]
            self._expansion = expansion = self._units[:, None] * dense(rows, position)
        blocks = [block.changed(lambda matrix: matrix @ expansion) for block in self._blocks]
        for label, entries in self._entries.items():
            matrix = dense(entries, self._columns) @ expansion
            blocks.append(
                Block(label + " multiplier", 0, matrix / np.abs(matrix).max(axis=1, initial=1e-300)[:, None])
            )
            self.origins.append(Origin(None, entries))
        for index, (matrix_name, rows) in enumerate(self.origins) if self._solved.rows else ():
            if matrix_name is None:  # a row that the equations make zero can have no margin
                kept = [i for i, row in enumerate(rows) if self._in_units(row) not in self._solved]
                blocks[index] = replace(blocks[index], matrix=blocks[index].matrix[kept])
                self.origins[index] = Origin(None, [rows[i] for i in kept])
        self.origins = [origin for origin in self.origins if origin.parts]
        blocks = [block for block in blocks if len(block.matrix)]
        cost = np.zeros(len(self.free) - 1)
        cost[0] = -1 if self.problem.maximises else 1
        self.sdp = SDP(cost, blocks)

    def estimate(self, z: Array, key: Key = RATE) -> float:
        row = self._expansion[self._columns[key]]
        return float(row[0] + row[1:] @ z)

    def unknowns(self, z: Array) -> Vec:
        """Rationals near the solver's answer that meet the forced equalities exactly."""
        values = {
            key: mpq(round(x * 2.0**52), 2**52) for key, x in zip(self.free, [1.0, *z.tolist()], strict=True)
        }
        values[RATE] = mpq(tidy_bound(self.estimate(z), -1 if self.problem.maximises else 1)) / self.unit(
            RATE
        )
        for key, row in self._solved.rows.items():
            values[key] = -sum(c * values[other] for other, c in row.items() if other != key)
        return {key: value * self.unit(key) for key, value in values.items()}
