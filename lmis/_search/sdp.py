"""An LMI in floating point, scaled and with its forced equalities eliminated, ready for a back end."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from gmpy2 import mpq

from lmis._builder import (
    CONSTANT,
    RATE,
    RELAXATION,
    Form,
    Inequality,
    Key,
    Problem,
    cone_null_vectors,
    fixed_point_directions,
    inequality_equations,
)
from lmis._model import ONE, Array, NoCertificate, Number, Span, Vec, add, magnitude, tidy_bound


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

    def slack(self, z: Array) -> Array:
        return self.matrix[:, 0] + self.matrix[:, 1:] @ z


@dataclass(frozen=True)
class SDP:
    """Minimise `cost @ z` with every block in its cone and `equalities @ (1, z)` zero."""

    cost: Array
    blocks: list[Block]
    equalities: Array | None = None

    def with_margin(self, margin: float) -> "SDP":
        """Ask for room in every cone, so that an inexact answer is still feasible."""
        blocks = [Block(block.label, block.order, block.matrix.copy()) for block in self.blocks]
        for block in blocks:
            block.matrix[:, 0] -= margin * block.identity
        return SDP(self.cost, blocks, self.equalities)

    def seeking_margin(self, weight: float) -> "SDP":
        """Make the margin t an unknown, and maximise s with s^2 <= t * weight * z[0] and t <= z[0].

        Close to infeasibility a fixed margin leaves the solver a sliver; this problem is always roomy.
        t and s are the last two variables.
        """
        blocks = [
            Block(b.label, b.order, np.column_stack([b.matrix, -b.identity, 0 * b.identity]))
            for b in self.blocks
        ]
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


def _packed(terms: dict[Key, Form], columns: dict[Key, int], variables: list[int]) -> Array:
    """Each unknown's form, restricted to some variables, as one column."""
    left, right, owners, weights = [], [], [], []
    for key, form in terms.items():
        for c, a, b in form.products:
            left.append([float(a[i]) if i in a else 0.0 for i in variables])
            right.append([float(b[i]) if i in b else 0.0 for i in variables] if b is not a else left[-1])
            owners.append(columns[key])
            weights.append(float(c) / 2)
    rows, cols, packing, _ = triangle(len(variables))
    a_all, b_all = np.array(left).T, np.array(right).T
    selection = np.zeros((len(owners), len(columns)))
    selection[range(len(owners)), owners] = weights
    packed: Array = packing[:, None] * ((a_all[rows] * b_all[cols] + a_all[cols] * b_all[rows]) @ selection)
    return packed


def _dense(rows: list[Vec], columns: dict[Key, int]) -> Array:
    matrix = np.zeros((len(rows), len(columns)))
    for i, row in enumerate(rows):
        for key, entry in row.items():
            matrix[i, columns[key]] = float(entry)
    return matrix


class Compiled:
    """A problem's SDP, and the way back from the SDP's variables z to the problem's unknowns."""

    def __init__(self, problem: Problem, relaxation: tuple[float, float] | None = None) -> None:
        self.problem = problem
        sublinear = problem.question.measure != "distance"
        self.directions = fixed_point_directions(problem.window) if sublinear else []
        keys = dict.fromkeys([CONSTANT, RATE, *(key for each in problem.inequalities for key in each.terms)])
        self._columns = {key: i for i, key in enumerate(keys)}
        self._blocks: list[Block] = []
        self._entries: dict[str, list[Vec]] = defaultdict(list)  # exact rows that must be nonnegative
        self._equations: list[Vec] = []
        for inequality in problem.inequalities:
            self._add_inequality(inequality)
        self._scale()
        self._add_cones(relaxation)
        self._eliminate()

    def _add_inequality(self, inequality: Inequality) -> None:
        window, label = self.problem.window, inequality.label
        variables = list(range(inequality.extent.variables + self.problem.extra_variables))
        if self.directions and label == "decrease":
            self._equations += inequality_equations(inequality, self.directions)
            pivots = Span(self.directions).rows
            variables = [i for i in variables if i not in pivots]
        by_space = defaultdict(list)
        for i in variables:
            is_split = window.pairs and not self.problem.extra_variables
            by_space[window.system.spaces[window.variables[i].home] if is_split else ""].append(i)
        for part in by_space.values():
            discounted = (
                _packed(inequality.discounted, self._columns, part) if inequality.discounted else None
            )
            self._blocks.append(
                Block(label, len(part), _packed(inequality.terms, self._columns, part), discounted)
            )
        if self.problem.question.lyapunov == "norm":
            return
        sizes = {
            p.name: mpq(magnitude(p.x) * magnitude(add(p.u, -p.cls.slopes[0], p.x))) or ONE
            for p in window.points[: inequality.extent.points]
            if p.has_gap
        }
        rows, later = (
            [
                {key: size * f.gaps[name] for key, f in terms.items() if name in f.gaps}
                for name, size in sizes.items()
            ]
            for terms in (inequality.terms, inequality.discounted)
        )
        if sizes:
            discounted = _dense(later, self._columns) if inequality.discounted else None
            self._blocks.append(Block(label, 0, _dense(rows, self._columns), discounted))

    def _scale(self) -> None:
        """Give each unknown a unit, a power of two, in which its largest coefficient is about one."""
        parts = [block.matrix for block in self._blocks] + [_dense(self._equations, self._columns)]
        largest = np.abs(np.concatenate(parts)).max(axis=0, initial=0)
        if not np.isfinite(largest).all():
            raise NoCertificate("solver", "the constants are too far apart for floating point")
        self._units = np.ldexp(1.0, np.where(largest > 0, 1 - np.frexp(largest)[1], 0))
        self._units[0] = 1
        for cone in self.problem.cones:  # a matrix must keep one unit to stay semidefinite
            if len(cone.keys) > 1:
                self._units[[self._columns[key] for row in cone.keys for key in row]] = 1

    def _add_cones(self, relaxation: tuple[float, float] | None) -> None:
        for cone in self.problem.cones:
            label, kept = cone.keys[0][0][0], list(range(len(cone.keys)))
            if self.directions and cone.arguments and label == "decrease":
                null = cone_null_vectors(cone, self.directions).rows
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
                self._blocks.append(Block(label + " multiplier", len(kept), _dense(entries, self._columns)))
        if relaxation:
            low, high = relaxation
            self._entries["decrease"].append({RELAXATION: ONE, CONSTANT: -mpq(low)})
            if high < math.inf:
                self._entries["decrease"].append({RELAXATION: -ONE, CONSTANT: mpq(high)})

    def unit(self, key: Key) -> Number:
        return mpq(self._units[self._columns[key]])

    def _eliminate(self) -> None:
        # The rate stays an independent unknown wherever it can, so that it can be rounded down.
        last = {CONSTANT: 0, RATE: 1}
        equations = ({key: c * self.unit(key) for key, c in row.items()} for row in self._equations)
        self._solved = Span(equations, lambda key, c: (last.get(key, 2), abs(c)))
        if CONSTANT in self._solved.rows or RATE in self._solved.rows:
            raise NoCertificate("parameters", "no multipliers fit the differences between fixed points")
        self.free = [key for key in self._columns if key not in self._solved.rows]
        position = {key: i for i, key in enumerate(self.free)}
        self._expansion = expansion = np.diag(self._units)
        if self._solved.rows:
            rows = [self._solved.remainder({key: ONE}) for key in self._columns]
            self._expansion = expansion = self._units[:, None] * _dense(rows, position)
        blocks = [
            Block(
                b.label,
                b.order,
                b.matrix @ expansion,
                None if b.discounted is None else b.discounted @ expansion,
            )
            for b in self._blocks
        ]
        for label, entries in self._entries.items():
            matrix = _dense(entries, self._columns) @ expansion
            largest = np.abs(matrix).max(axis=1)  # zero where the equations force a multiplier to vanish
            if largest.any():
                blocks.append(
                    Block(label + " multiplier", 0, matrix[largest > 0] / largest[largest > 0, None])
                )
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
