"""A rate's LMI made ready for a back end: scaled, and with its forced equalities eliminated."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from lmis._builder import (
    CONSTANT,
    EPSILON,
    RATE,
    RELAXATION,
    Cone,
    Form,
    Inequality,
    Key,
    Problem,
    cone_null_vectors,
    flat_gaps,
    inequality_equations,
)
from lmis._model import ONE, Array, NoCertificate, Number, Span, Vec, add, magnitude, tidy_bound
from lmis._search.engine import Tight
from lmis._search.float_forms import dense, packed_forms
from lmis._search.sdp import SDP, Block, triangle
from lmis.checker import UNIT

GRID = 2**64  # unknowns are rounded to multiples of its reciprocal, which is far below any margin
RATE_INDEX = 0  # the rate is the first of an SDP's unknowns


@dataclass(frozen=True)
class Face:
    """What is known to be tight in every proof, beyond the differences of fixed points."""

    equations: list[Vec] = field(default_factory=list)  # on the unknowns
    null_vectors: dict[str | Key, list[Vec]] = field(default_factory=dict)  # by the name of a matrix


class Matrix(NamedTuple):
    """A block of the SDP that is some rows and columns of a matrix."""

    name: str | Key  # an inequality's label, or a multiplier matrix's first key
    coordinates: list[int]


class Numbers(NamedTuple):
    """A block of the SDP that is a list of numbers."""

    rows: list[Vec]  # each as an exact combination of the unknowns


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
        self.origins: list[Matrix | Numbers] = []  # what each block is made of
        self.directions = problem.directions()
        keys = dict.fromkeys([CONSTANT, RATE, *(key for each in problem.inequalities for key in each.terms)])
        self._columns = {key: i for i, key in enumerate(keys)}
        self._blocks: list[Block] = []
        self._signs: dict[str, list[Vec]] = defaultdict(list)  # for each inequality, its scalar multipliers
        self._equations: list[Vec] = list(self._face.equations)
        for inequality in problem.inequalities:
            self._add_matrices(inequality)
            self._add_gaps(inequality)
        is_alike = like is not None and like._columns == self._columns
        self._units: Array = like._units if like and is_alike else self._natural_units()
        self._exact_units = dict(zip(keys, map(mpq, self._units.tolist()), strict=True))
        for cone in problem.cones:
            self._add_multiplier(cone)
        if relaxation:
            self._add_relaxation_bounds(*relaxation)
        self._solve_equations()
        cost = np.zeros(len(self.free) - 1)
        cost[RATE_INDEX] = -1 if problem.maximises else 1
        self.sdp = SDP(cost, self._blocks_in_free_unknowns())

    def _add_matrices(self, inequality: Inequality) -> None:
        """A block for each space, without the rows that the null vectors determine."""
        window, label = self.problem.window, inequality.label
        variables = list(range(inequality.extent.variables + self.problem.extra_variables))
        null_vectors = self._face.null_vectors.get(label, [])
        if label == "decrease":
            null_vectors = self.directions + null_vectors
        if null_vectors:
            self._equations += inequality_equations(inequality.terms, null_vectors)
            pivots = Span(null_vectors).rows
            variables = [i for i in variables if i not in pivots]
        is_split = window.pairs and not self.problem.extra_variables
        by_space = defaultdict(list)
        for i in variables:
            by_space[window.system.spaces[window.variables[i].home] if is_split else ""].append(i)
        for part in by_space.values():
            block = Block(label, len(part), packed_forms(inequality.terms, self._columns, part))
            if inequality.discounted:
                block = replace(block, discounted=packed_forms(inequality.discounted, self._columns, part))
            self.origins.append(Matrix(label, part))
            self._blocks.append(block)

    def _gap_sizes(self, inequality: Inequality) -> dict[str, Number]:
        """About how large each nonnegative number is, when the variables have size one."""
        window, sizes = self.problem.window, {}
        if self.problem.question.uses_values:
            for p in window.points[: inequality.extent.points]:
                if p.has_gap:
                    sizes[p.name] = mpq(magnitude(p.x) * magnitude(add(p.u, -p.cls.slopes[0], p.x))) or ONE
        if window.errors:
            sizes[EPSILON] = mpq(min(magnitude(error) for _, error in window.errors) ** 2)
        used = {name for form in inequality.terms.values() for name in form.gaps}
        if window.reach is not None or window.values:  # no run has shown how the gaps differ in size
            sizes = dict.fromkeys(sorted(used), window.height()) | {UNIT: ONE}
        return {name: size for name, size in sizes.items() if name in used}

    def _add_gaps(self, inequality: Inequality) -> None:
        """The coefficient of each nonnegative number must be nonnegative."""
        if not (sizes := self._gap_sizes(inequality)):
            return

        def coefficients(terms: dict[Key, Form]) -> list[Vec]:
            return [
                {key: size * form.gaps[name] for key, form in terms.items() if name in form.gaps}
                for name, size in sizes.items()
            ]

        rows = coefficients(inequality.terms)
        flat = flat_gaps(self.problem.window) if self.problem.from_objective else []
        self._equations += [row for name, row in zip(sizes, rows, strict=True) if name in flat]
        block = Block(inequality.label, 0, dense(rows, self._columns))
        if inequality.discounted:
            block = replace(block, discounted=dense(coefficients(inequality.discounted), self._columns))
        self.origins.append(Numbers(rows))
        self._blocks.append(block)

    def _natural_units(self) -> Array:
        """Give each unknown a unit, a power of two, in which its largest coefficient is about one."""
        parts = [block.matrix for block in self._blocks] + [dense(self._equations, self._columns)]
        largest = np.abs(np.concatenate(parts)).max(axis=0, initial=0)
        if not np.isfinite(largest).all():
            raise NoCertificate("solver", "the constants are too far apart for floating point")
        _, exponents = np.frexp(largest)
        units: Array = np.ldexp(1.0, np.where(largest > 0, 1 - exponents, 0))
        units[self._columns[CONSTANT]] = 1
        for cone in self.problem.cones:  # a matrix must keep one unit to stay semidefinite
            if len(cone.keys) > 1:
                units[[self._columns[key] for row in cone.keys for key in row]] = 1
        return units

    def _add_multiplier(self, cone: Cone) -> None:
        name, kept = cone.keys[0][0], list(range(len(cone.keys)))
        label, *_ = name
        null_vectors = self._face.null_vectors.get(name, [])
        if self.directions and cone.arguments and label == "decrease":
            null_vectors = [*null_vectors, *cone_null_vectors(cone, self.directions).rows.values()]
        if null_vectors:
            by_pivot = Span(null_vectors).rows
            for null in by_pivot.values():
                self._equations += [{row[j]: c for j, c in null.items()} for row in cone.keys]
            kept = [i for i in kept if i not in by_pivot]
        if len(kept) == 1:
            self._signs[label].append({cone.keys[i][i]: ONE for i in kept})
        elif kept:
            rows, columns, weights, _ = triangle(len(kept))
            entries = [
                {cone.keys[kept[i]][kept[j]]: w} for i, j, w in zip(rows, columns, weights, strict=True)
            ]
            self.origins.append(Matrix(name, kept))
            self._blocks.append(Block(label + " multiplier", len(kept), dense(entries, self._columns)))

    def _add_relaxation_bounds(self, low: float, high: float) -> None:
        self._signs["decrease"].append({RELAXATION: ONE, CONSTANT: -mpq(low)})
        if high < math.inf:
            self._signs["decrease"].append({RELAXATION: -ONE, CONSTANT: mpq(high)})

    def unit(self, key: Key) -> Number:
        return self._exact_units[key]

    def _in_units(self, row: Vec) -> Vec:
        return {key: c * self._exact_units[key] for key, c in row.items() if c}

    def _solve_equations(self) -> None:
        # The rate stays an independent unknown wherever it can, so that it can be rounded down.
        reluctance = {CONSTANT: 2, RATE: 1}
        self._solved = Span(
            map(self._in_units, self._equations), lambda key, c: (-reluctance.get(key, 0), abs(c))
        )
        if CONSTANT in self._solved.rows or RATE in self._solved.rows:
            raise NoCertificate("parameters", "no multipliers fit the differences between fixed points")
        self.free = [key for key in self._columns if key not in self._solved.rows]
        self._expansion = np.diag(self._units)  # from (1, z) to all the unknowns
        if self._solved.rows:
            rows = [self._solved.remainder({key: ONE}) for key in self._columns]
            self._expansion = self._units[:, None] * dense(rows, {key: i for i, key in enumerate(self.free)})

    def _blocks_in_free_unknowns(self) -> list[Block]:
        blocks = [block.changed(lambda matrix: matrix @ self._expansion) for block in self._blocks]
        for label, rows in self._signs.items():
            matrix = dense(rows, self._columns) @ self._expansion
            sizes = np.abs(matrix).max(axis=1, initial=np.finfo(float).tiny)
            blocks.append(Block(label + " multiplier", 0, matrix / sizes[:, None]))
            self.origins.append(Numbers(rows))
        if not self._solved.rows:
            return blocks
        left = map(self._without_vanishing_rows, blocks, self.origins)
        kept = [(block, origin) for block, origin in left if len(block.matrix)]
        self.origins = [origin for _, origin in kept]
        return [block for block, _ in kept]

    def _without_vanishing_rows(
        self, block: Block, origin: Matrix | Numbers
    ) -> tuple[Block, Matrix | Numbers]:
        """A number that the equations make zero can have no margin."""
        if isinstance(origin, Matrix):
            return block, origin
        kept = [i for i, row in enumerate(origin.rows) if self._in_units(row) not in self._solved]
        return block.changed(lambda matrix: matrix[kept]), Numbers([origin.rows[i] for i in kept])

    def narrowed(self, tight: list[Tight], rho2: Number = None) -> "Compiled":
        """The same problem, where these things vanish too. A given `rho2` is fixed for good."""
        if rho2 is not None:
            return Compiled(self.problem.at(rho2), face=self._face).narrowed(tight)
        equations, null_vectors = list(self._face.equations), dict(self._face.null_vectors)
        for each in tight:
            origin = self.origins[each.block]
            if isinstance(origin, Numbers):
                equations += [origin.rows[i] for i in each.rows]
            else:
                new = [{origin.coordinates[i]: c for i, c in null.items()} for null in each.null_vectors]
                null_vectors[origin.name] = null_vectors.get(origin.name, []) + new
        return Compiled(self.problem, face=Face(equations, null_vectors))

    def row(self, key: Key = RATE) -> Array:
        """An unknown, as an affine function of (1, z)."""
        return np.asarray(self._expansion[self._columns[key]])

    def estimate(self, z: Array, key: Key = RATE) -> float:
        row = self.row(key)
        return float(row[0] + row[1:] @ z)

    def unknowns(self, z: Array) -> Vec:
        """Rationals near the solver's answer that meet the forced equalities exactly."""
        scaled = zip(self.free, [1.0, *z.tolist()], strict=True)
        values = {key: mpq(round(x * GRID), GRID) for key, x in scaled}
        weakening = -1 if self.problem.maximises else 1
        values[RATE] = mpq(tidy_bound(self.estimate(z), weakening)) / self.unit(RATE)
        for key, row in self._solved.rows.items():
            values[key] = -sum(c * values[other] for other, c in row.items() if other != key)
        return {key: value * self.unit(key) for key, value in values.items()}
