"""From the dual solution to a worst run: the points at which it asks each oracle, and the answers.

The dual holds the Gram matrix of the run's vectors, and its function values. A solver returns the worst run
that takes the most dimensions. Penalising the logarithm of the determinant, by its tangent, leads to one that
takes few (Fazel, Hindi and Boyd).
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lmis._builder import Point, Window
from lmis._chains.links import Link
from lmis._chains.optima import Optimum
from lmis._chains.program import BOUND, Program
from lmis._horizons import Horizon
from lmis._model import Array, System, Vec, dot
from lmis._search import MARGIN, solve_sparse, triangle, unpack

_TOLERANCE = 1e-10  # of the solver: the run must meet its facts to more digits than `_STRICTNESS` has
_PENALTY = 1e-4  # the share of the bound that one dimension is worth
_FLOORS = (
    1e-1,
    1e-2,
    1e-3,
)  # for each round: eigenvalues below this share of the largest are pressed to zero
_NEGLIGIBLE = 1e-7  # an eigenvalue below this share of the largest is the solver's error
# Where an oracle has several right answers, the worst run takes one of them. If every fact holds with this
# much to spare, its answer is the only one.
_STRICTNESS = 1e-6


class Sample(NamedTuple):
    """All is measured from the fixed point: u from the subgradient there, and `height` from the tangent."""

    x: Array
    u: Array | None  # None where only the value is known
    height: float
    error: Array | None = None  # in the answer that the step was given


@dataclass
class Samples:
    """A worst run, whose first measure is one."""

    dimensions: dict[str, int]  # of each space of the system
    start: dict[str, Array] = field(default_factory=dict)
    # By the oracle, and the map through which it is seen, if any.
    points: dict[tuple[str, str | None], dict[str, Sample]] = field(default_factory=lambda: defaultdict(dict))
    # By the map, and whether it is transposed: each input and its image.
    products: dict[tuple[str, bool], list[tuple[Array, Array]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    slopes_at_solution: dict[str, Array] = field(default_factory=dict)  # where the LMI names them


class _Part(NamedTuple):
    """One link's share of the dual, in the link's own bases."""

    grams: list[Array]  # for each space
    gaps: Array


def _parts(program: Program, dual: Array) -> Iterator[_Part]:
    for link, rows in zip(program.links, program.rows, strict=True):
        ends = np.cumsum([len(triangle(len(basis)).rows) for basis in link.bases])
        *packed, gaps = np.split(dual[rows], ends)
        yield _Part([unpack(each, len(basis)) for each, basis in zip(packed, link.bases, strict=True)], gaps)


def _factor(gram: Array) -> Array:
    """Vectors, one in each row, with this Gram matrix. The longest axis comes first."""
    values, axes = np.linalg.eigh(gram)
    is_kept = values > _NEGLIGIBLE * max(values.max(initial=0), 0)
    return np.asarray(axes[:, is_kept] * np.sqrt(values[is_kept]))[:, ::-1]


def _penalties(program: Program, dual: Array, floor: float) -> Array:
    """The tangent of log det(G + floor), for each Gram matrix G, in the rows of the program."""
    penalties = np.zeros(len(dual))
    for rows, part in zip(program.rows, _parts(program, dual), strict=True):
        packed = []
        for gram in part.grams:
            i, j, weights, _ = triangle(len(gram))
            size = max(float(np.linalg.norm(gram, 2)), _NEGLIGIBLE)
            packed.append(np.linalg.inv(gram + floor * size * np.eye(len(gram)))[i, j] * weights)
        penalties[rows] = np.concatenate([*packed, np.zeros(len(part.gaps))])
    return penalties / len(program.links)


def _with_strict_facts(program: Program) -> sparse.csc_matrix:
    """The program's matrix, with each inequality less a little of the first measure."""
    is_number = np.repeat(
        [cone.order == 0 for cone in program.cones], [cone.height for cone in program.cones]
    )
    in_links = slice(0, program.rows[-1].stop)
    is_number[in_links] = False  # what is left are the signs of the multipliers
    is_inequality = program.matrix[is_number].getnnz(axis=0) > 0
    says_something = program.matrix[in_links].getnnz(axis=0) > 0
    shares = np.where(is_inequality & says_something, _STRICTNESS, 0.0)
    shares[BOUND] = 0
    return sparse.csc_matrix(program.matrix + program.matrix[:, [BOUND]] @ sparse.csr_matrix(shares))


def _duals(optimum: Optimum, is_strict: bool) -> Iterator[Array]:
    """Of worst runs in ever fewer dimensions."""
    program, dual = optimum.program, optimum.dual
    yield dual
    leeway = MARGIN * program.identity if optimum.keeps_every_direction else 0
    matrix = _with_strict_facts(program) if is_strict else program.matrix
    worth = _PENALTY * optimum.z[BOUND]
    for floor in _FLOORS:
        constant = program.constant + leeway + worth * _penalties(program, dual, floor)
        answer = solve_sparse(matrix, constant, program.cones, _TOLERANCE)
        if answer.dual is None:
            return
        dual = np.array(answer.dual)
        yield dual


def _padded(vectors: Array, dimension: int) -> Array:
    return np.pad(vectors, ((0, 0), (0, dimension - vectors.shape[1])))


def _key(system: System, name: str) -> str:
    """As a link calls the space of this name."""
    return system.spaces[name] if system.maps else ""


class _Reader:
    """Reads the links in turn. Each is turned so that its first vectors meet those of the link before."""

    def __init__(self, horizon: Horizon, ranks: dict[str, int]) -> None:
        self._horizon, self._system, self._ranks = horizon, horizon.schedule.merged, ranks
        self._by_space: dict[str, Array] = {}  # the latest link's variables, one in each row
        self._variables: dict[int, Array] = {}
        self._handed: dict[str, Array] = {}  # the states with which the next link begins
        spaces = self._system.spaces
        self.samples = Samples({spaces[name]: ranks.get(_key(self._system, name), 1) for name in spaces})

    def _place(self, link: Link, factors: list[Array]) -> None:
        earlier, self._by_space, self._variables = self._by_space, {}, {}
        for (space, indices), basis, factor in zip(link.spaces.items(), link.bases, factors, strict=True):
            factor = _padded(factor, self._ranks[space])
            if space in earlier:
                shared = link._in_before[space] @ earlier[space]
                count = len(shared)
                targets = np.linalg.solve(basis[:count, :count], shared)
                left, _, right = np.linalg.svd(factor[:count].T @ targets)  # Procrustes' problem
                factor = factor @ left @ right
            self._by_space[space] = basis @ factor
            self._variables |= dict(zip(indices, self._by_space[space], strict=True))

    def _vector(self, combination: Vec, home: str) -> Array:
        """A variable on which the start sets no limit is left out of the link, and is zero here."""
        total: Array = np.zeros(self.samples.dimensions[self._system.spaces[home]])
        for index, weight in combination.items():
            if index in self._variables:
                total += float(weight) * self._variables[index]
        return total

    def _read_point(
        self, point: Point, gaps: dict[str, float], window: Window, errors: dict[str, Vec]
    ) -> None:
        home = f"{point.image}.out" if point.image else point.oracle
        x = self._vector(point.x, home)
        u = None if point.name in window.values else self._vector(point.u, home)
        gap = sum(float(weight) * gaps.get(name, 0.0) for name, weight in point.gap.items())
        error = self._vector(errors[point.name], home) if point.name in errors else None
        sample = Sample(x, u, gap + float(point.base) * float(x @ x) / 2, error)
        self.samples.points[point.oracle, point.image].setdefault(point.name, sample)
        if point.u_star:
            self.samples.slopes_at_solution.setdefault(point.oracle, self._vector(point.u_star, home))

    def _slide(self, link: Link, window: Window) -> None:
        """Where the start does not bound the distance, each link has put its own first state at the origin.
        Move it to where the link before has that state."""
        states, rows = self._system.states, list(link._free.values())
        if rows and link.first >= 0 and not self._system.maps:
            signals = [window.signals[state, link.first] for state in states]
            effects = np.array([[float(dot(signal, row)) for row in rows] for signal in signals])
            misses = [
                self._handed[s] - self._vector(signal, s) for s, signal in zip(states, signals, strict=True)
            ]
            moves, *_ = np.linalg.lstsq(effects, np.array(misses))
            for row, move in zip(rows, moves, strict=True):
                for index, weight in row.items():
                    self._variables[index] = self._variables.get(index, 0) + float(weight) * move
        self._handed = {state: self._vector(window.signals[state, link.last], state) for state in states}

    def read(self, link: Link, factors: list[Array], scaled_gaps: Array) -> None:
        window = self._horizon.window(link.first, link.last)
        self._horizon.add_measures(window, link.first, link.last)
        self._place(link, factors)
        self._slide(link, window)
        gaps = dict(zip(link._row_of, (scaled_gaps * link.gap_sizes).tolist(), strict=True))
        errors = {noise.point.name: noise.error for noise in window.noises}
        for point in window.points + window.free_values:
            self._read_point(point, gaps, window, errors)
        for (A, transposed), pairs in window.pairs.items():
            source, target = (f"{A}.out", f"{A}.in") if transposed else (f"{A}.in", f"{A}.out")
            found = [(self._vector(pair.input, source), self._vector(pair.output, target)) for pair in pairs]
            self.samples.products[A, transposed] += found
        if link.first < 0:
            for state in self._horizon.counted:
                self.samples.start[state] = self._vector(window.signals[state, link.first], state)


def _raise_bare_values(samples: dict[str, Sample], m: float) -> None:
    """The LMI leaves out a value that may be any size, as at a start in a set. It must clear the tangents."""
    tangents = [(x, u, height) for x, u, height, _ in samples.values() if u is not None]
    for name, (x, u, height, _) in samples.items():
        if u is None:
            least = max([0.0, *(float(h + (g + m * (x - y) / 2) @ (x - y)) for y, g, h in tangents)])
            if least > height * (1 + _PENALTY):
                samples[name] = Sample(x, None, 2 * least)


def _place_solution(samples: Samples, system: System) -> None:
    """With the first objective bounded, the LMI says nothing of where the solution is. It can be where a
    gradient step from one of the points promises the least value (Drori and Shamir)."""
    (((name, _), own),) = samples.points.items()
    _, L = map(float, system.oracle(name).slopes)
    steps = [(height - u @ u / (2 * L), x - u / L) for x, u, height, _ in own.values() if u is not None]
    _, solution = min(steps, key=lambda step: step[0])
    own.update({key: sample._replace(x=sample.x - solution) for key, sample in own.items()})
    samples.start = {state: vector - solution for state, vector in samples.start.items()}


def _samples(horizon: Horizon, program: Program, dual: Array) -> Samples:
    parts = list(_parts(program, dual))
    factors = [[_factor(gram) for gram in part.grams] for part in parts]
    ranks: dict[str, int] = {}
    for link, own in zip(program.links, factors, strict=True):
        for space, factor in zip(link.spaces, own, strict=True):
            ranks[space] = max(ranks.get(space, 1), factor.shape[1])
    reader = _Reader(horizon, ranks)
    for link, own, part in zip(program.links, factors, parts, strict=True):
        reader.read(link, own, part.gaps)
    samples = reader.samples
    for (name, _), points in samples.points.items():
        slope, _ = horizon.schedule.merged.oracle(name).slopes
        _raise_bare_values(points, float(slope))
    if program.links[0]._free and not horizon.start.bounds_distance and len(samples.points) == 1:
        _place_solution(samples, horizon.schedule.merged)
    return samples


def worst_samples(horizon: Horizon, optimum: Optimum) -> list[Samples]:
    """Some worst runs, with the fewest dimensions first. Those of a chain are worst only link by link."""
    if not optimum.bound:
        return []
    is_strict = not all(call.is_single_valued for call in horizon.schedule.merged.calls)
    found = [_samples(horizon, optimum.program, dual) for dual in _duals(optimum, is_strict)]
    found.reverse()  # of runs with equally many, the one that was pressed longest is the cleanest
    return sorted(found, key=lambda samples: sum(samples.dimensions.values()))
