"""Quadratic functions, linear operators and matrices in the classes, as functions of numbers in [0, 1]."""

import math
from itertools import islice, product

import numpy as np

from lmis._instances.responses import iteration_matrix, squared_rates
from lmis._instances.slopes import STEEP, natural_slope, rotation_scalings, slopes_at
from lmis._model import AnyClass, Array, F, LinearMap, Operator, OracleClass, System

MAX_CORNERS = 2000


class _Shapes:
    """Spaces have `size` dimensions, but a map's domain has `wide_size` where it may have a null space."""

    def __init__(self, system: System, size: int, wide_size: int) -> None:
        self.system, self.size, self._wide_size = system, size, wide_size
        spaces, maps = system.spaces, system.maps
        self._through = {call.image for call in system.calls}
        square = {spaces[A + ".out"] for A in maps} | {spaces[A + ".in"] for A in maps if A in self._through}
        self._wide = {spaces[A + ".in"] for A in maps} - square

    def _dimension(self, name: str) -> int:
        return self._wide_size if self.system.spaces[name] in self._wide else self.size

    def _diagonal_map(self, name: str, cls: LinearMap, shares: Array) -> Array:
        """A function is seen through the inverse of its map, so such a map is not quite singular."""
        A = np.zeros((len(shares), self._dimension(name + ".out"), self._dimension(name + ".in")))
        low, high = float(cls.min), float(cls.max)
        if not low and name in self._through:
            low = high / math.sqrt(STEEP)
        for i in range(self._dimension(name + ".out")):
            A[:, i, i] = low + (high - low) * shares[:, i]
        return A

    def matrices(self, points: Array) -> dict[str, Array]:
        raise NotImplementedError

    def rates(self, points: Array, one_step: bool = False) -> Array:
        """Squared spectral radii, or with `one_step` squared norms."""
        with np.errstate(all="ignore"):
            return squared_rates(iteration_matrix(self.system, self.matrices(points)), one_step)

    def instance(self, point: Array) -> dict[str, Array]:
        return {name: matrix for name, (matrix,) in self.matrices(point[None]).items()}


class Family(_Shapes):
    """Instances in one or two dimensions. Each oracle and map takes three numbers: two slopes and a turn."""

    def __init__(self, system: System, size: int) -> None:
        super().__init__(system, size, wide_size=2)

    def _oracle(self, name: str, cls: OracleClass, shares: Array) -> Array:
        natural, dimension = natural_slope(self.system, name), self._dimension(name)
        slopes, turns = slopes_at(cls, natural, shares[:, :dimension]), shares[:, 2]
        if dimension == 1:
            return slopes[:, :, None]
        a, b = slopes.T
        if not isinstance(cls, F):
            return rotation_scalings(cls, natural, a, turns)
        cos, sin = np.cos(math.pi * turns), np.sin(math.pi * turns)
        entries = [
            [a * cos**2 + b * sin**2, (a - b) * cos * sin],
            [(a - b) * cos * sin, a * sin**2 + b * cos**2],
        ]
        return np.moveaxis(np.array(entries), -1, 0)

    def matrices(self, points: Array) -> dict[str, Array]:
        found = {}
        for i, (name, cls) in enumerate(self.system.classes.items()):
            shares = points[:, 3 * i : 3 * i + 3]
            if isinstance(cls, LinearMap):
                found[name] = self._diagonal_map(name, cls, shares)
            else:
                found[name] = self._oracle(name, cls, shares)
        return found

    def corners(self) -> Array:
        def own_corners(cls: AnyClass) -> list[tuple[float, float, float]]:
            slopes = (0, 1) if isinstance(cls, F) else (0, 0.5, 1)
            turns = (0, 0.5, 1) if isinstance(cls, Operator) else (0,)
            return [(slope, slope, turn) for slope in slopes for turn in turns]

        choices = [own_corners(cls) for cls in self.system.classes.values()]
        corners = np.array(list(islice(product(*choices), MAX_CORNERS)), dtype=float)
        return corners.reshape(len(corners), 3 * len(choices))


def _rotations(shares: Array, size: int) -> Array:
    """Products of one plane rotation for each pair of axes. Shares of a half give the identity."""
    rotations = np.tile(np.eye(size), (len(shares), 1, 1))
    for i, j, angles in zip(*np.triu_indices(size, 1), math.pi * (shares.T - 0.5), strict=True):
        cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
        first, second = rotations[:, i], rotations[:, j]
        rotations[:, i], rotations[:, j] = cos * first - sin * second, sin * first + cos * second
    return rotations


class TurnedFamily(_Shapes):
    """Instances in any dimension: each matrix has slopes of its own, along axes of its own.

    A point holds the shares of all slopes first, and then those of all angles.
    """

    def __init__(self, system: System, size: int) -> None:
        super().__init__(system, size, wide_size=size + 1)
        self.slope_count = self.angle_count = 0
        self._slopes: dict[str, slice] = {}
        self._angles: dict[str, slice] = {}  # of an oracle, or of "A.in" and "A.out" for a map
        for name, cls in system.classes.items():
            sides = [name + ".out", name + ".in"] if isinstance(cls, LinearMap) else [name]
            self._slopes[name] = slice(self.slope_count, self.slope_count + self._dimension(sides[0]))
            self.slope_count = self._slopes[name].stop
            for side in sides:
                pairs = math.comb(self._dimension(side), 2)
                self._angles[side] = slice(self.angle_count, self.angle_count + pairs)
                self.angle_count += pairs

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        """Extreme slopes along axes that are nearly aligned are the hardest, so those are drawn most often.

        In half of the instances all oracles are also steep along the same number of axes, and maps are as
        large as they may be. Left to chance, that would be rare.
        """
        slopes = np.clip(rng.uniform(-2, 3, (count, self.slope_count)), 0, 1)
        alike = slopes[: count // 2]
        is_steep = np.arange(self._wide_size) >= rng.integers(1, self.size, (len(alike), 1))
        for name, at in self._slopes.items():
            alike[:, at] = 1 if name in self.system.maps else is_steep[:, : at.stop - at.start]
        spreads = 10 ** rng.uniform(-1, 0, (count, 1))
        angles = 0.5 + spreads * rng.uniform(-0.5, 0.5, (count, self.angle_count))
        return np.hstack([slopes, angles])

    def _along_axes(self, name: str, cls: OracleClass, shares: Array) -> Array:
        """An operator turns in each plane of two axes, whose second share is that of the turn."""
        natural, size = natural_slope(self.system, name), self._dimension(name)
        slopes = slopes_at(cls, natural, shares)
        blocks = slopes[:, :, None] * np.eye(size)
        if isinstance(cls, Operator):
            for i in range(0, size - 1, 2):
                blocks[:, i : i + 2, i : i + 2] = rotation_scalings(
                    cls, natural, slopes[:, i], shares[:, i + 1]
                )
        return blocks

    def matrices(self, points: Array) -> dict[str, Array]:
        slopes, angles = np.split(points, [self.slope_count], axis=1)
        axes = {side: _rotations(angles[:, at], self._dimension(side)) for side, at in self._angles.items()}
        found: dict[str, Array] = {}
        for name, cls in self.system.classes.items():
            shares = slopes[:, self._slopes[name]]
            if isinstance(cls, LinearMap):
                diagonal = self._diagonal_map(name, cls, shares)
                found[name] = axes[name + ".out"] @ diagonal @ axes[name + ".in"].mT
            else:
                matrix = axes[name] @ self._along_axes(name, cls, shares) @ axes[name].mT
                found[name] = (matrix + matrix.mT) / 2 if isinstance(cls, F) else matrix
        return found
