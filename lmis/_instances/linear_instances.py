"""Quadratic functions, linear operators and matrices in the classes: the other side of a bound."""

import math
from itertools import islice, product
from typing import Any

import numpy as np

from lmis._model import Array, Call, F, LinearMap, Operator, OracleClass, System, Vec

STEEP = 1e7  # stands in for steeper slopes, in units of the natural one; more would drown the gentle ones
MAX_CORNERS = 2000


def natural_slope(system: System, name: str) -> float:
    """The slope at which the oracle and its proximal step weigh equally, or else a slope of its class."""
    low, high = map(float, system.oracle(name).slopes)
    for call in system.oracle_calls:
        if call.of == name and call.kind == "prox":
            through = float(system.map(call.image).max) ** 2 if call.image else 1.0
            return through * float(call.step if call.dual else 1 / call.step)
    return max(high if high < math.inf else low, -2 * low) or 1.0


def finite_slopes(cls: OracleClass, natural: float) -> tuple[float, float]:
    low, high = map(float, cls.slopes)
    return low, min(high, STEEP * max(natural, low))


def inside(slopes: Array, low: float, high: float) -> Array:
    """Eigenvalues far enough inside an interval for a matrix made of them to stay there after rounding."""
    steepest, gentlest = np.minimum(slopes.max(axis=-1), high), np.maximum(slopes.min(axis=-1), low)
    inset = np.clip(16 * np.finfo(float).eps * (steepest - gentlest), 0, (high - low) / 2)[..., None]
    return np.clip(slopes, low + inset, high - inset)


def largest_turn(cls: OracleClass, real: Any, natural: float) -> Any:
    """The largest b for which the rotation-scaling real + ib is in the class."""
    if not isinstance(cls, Operator):
        return 0 * real
    room = min(float(cls.lipschitz), 2 * finite_slopes(cls, natural)[1]) ** 2 - real**2
    if cls.cocoercive:
        room = np.minimum(room, real / float(cls.cocoercive) - real**2)
    return np.sqrt(np.maximum(room, 0))


def bent(cls: OracleClass, real: Any, turn: Any) -> tuple[Any, Any]:
    """From a monotone rotation-scaling real + i turn to one of a cohypomonotone class.

    Such an operator's inverse is a monotone one less r I, and a Lipschitz bound keeps that inverse from zero.
    """
    if not (r := float(getattr(cls, "cohypomonotone", 0))):
        return real, turn
    inverse = 1 / (real + 1j * turn + 1e-150) - r
    least = np.sqrt(np.maximum(max(1 / float(cls.slopes[1]), r / STEEP) ** 2 - inverse.real**2, 0))
    slope = 1 / (inverse.real + 1j * np.copysign(np.maximum(np.abs(inverse.imag), least), inverse.imag))
    return slope.real, slope.imag


def _floats(number: Any) -> Any:
    """A step's number, or an array of them if several steps are taken at once."""
    return number if isinstance(number, np.ndarray) else float(number)


def _transposed(matrix: Array) -> Array:
    return matrix.swapaxes(-1, -2)


def state_sizes(system: System, matrices: dict[str, Array]) -> list[int]:
    sizes = {}
    for name, matrix in matrices.items():
        if isinstance(system.classes[name], LinearMap):
            sizes[system.spaces[name + ".out"]], sizes[system.spaces[name + ".in"]] = matrix.shape[-2:]
        else:
            sizes[system.spaces[name]] = matrix.shape[-1]
    return [sizes.get(system.spaces[state], 1) for state in system.states]


def call_matrix(call: Call, matrices: dict[str, Array]) -> Array:
    """The matrix of a call's map, or the Hessian of the function that it asks."""
    H = matrices[call.of]
    if call.kind == "map":
        return _transposed(H) if call.dual else H
    if call.image:
        inverse = np.linalg.inv(matrices[call.image])
        return _transposed(inverse) @ H @ inverse
    if call.augmented:
        A = matrices[call.augmented[0]]
        return np.asarray(H + _floats(call.augmented[1]) * _transposed(A) @ A)
    return H


def respond(
    step: System, matrices: dict[str, Array], values: dict[str, Array], probes: bool = False
) -> list[Array]:
    """What a step returns when each oracle is linear. `values` holds the states, and gains every output."""
    batch, columns = (shape := next(iter(values.values())).shape)[:-2], shape[-1]

    def combine(combination: Vec, size: int) -> Array:
        parts = [_floats(c) * values[name] for name, c in combination.items() if name in values]
        return sum(parts[1:], parts[0]) if parts else np.zeros((*batch, size, columns))

    for call in step.calls_with_probes() if probes else step.calls:
        H, t = call_matrix(call, matrices), _floats(call.step)
        v, eye = combine(call.input, H.shape[-1]), np.eye(H.shape[-1])
        if call.kind == "prox":
            values[call.name] = (
                v - t * np.linalg.solve(H + t * eye, v) if call.dual else np.linalg.solve(eye + t * H, v)
            )
        else:
            values[call.name] = np.linalg.solve(H, v) if call.dual and call.kind == "grad" else H @ v
        if call.augmented:
            A = matrices[call.augmented[0]]
            values[call.name + ".A"] = A @ values[call.name]
            values[call.name + ".AA"] = _transposed(A) @ values[call.name + ".A"]
    sizes = [values[state].shape[-2] for state in step.states]
    return [combine(formula, sizes[min(i, len(sizes) - 1)]) for i, formula in enumerate(step.next)]


def unit_states(system: System, matrices: dict[str, Array]) -> dict[str, Array]:
    """Each state's rows of the identity matrix. Leading axes hold a batch of instances."""
    sizes = state_sizes(system, matrices)
    batch = next(iter(matrices.values())).shape[:-2]
    identity = np.broadcast_to(np.eye(sum(sizes)), (*batch, sum(sizes), sum(sizes)))
    return dict(zip(system.states, np.split(identity, np.cumsum(sizes)[:-1], axis=-2), strict=True))


def iteration_matrix(system: System, matrices: dict[str, Array]) -> Array:
    """The matrix of one step when each oracle is linear."""
    return np.concatenate(respond(system, matrices, unit_states(system, matrices)), axis=-2)


class Family:
    """Instances of one shape, three numbers in [0, 1] for each oracle and map.

    Spaces have `size` dimensions, but with size 1 a map's domain has two, so that it has a null space.
    """

    def __init__(self, system: System, size: int) -> None:
        self.system, self.size = system, size
        spaces, self._through = system.spaces, {call.image for call in system.calls}
        maps = system.maps
        square = {spaces[A + ".out"] for A in maps} | {spaces[A + ".in"] for A in maps if A in self._through}
        self._wide = {spaces[A + ".in"] for A in maps} - square

    def _dimension(self, name: str) -> int:
        return 2 if self.system.spaces[name] in self._wide else self.size

    def _map(self, name: str, cls: LinearMap, p: Array) -> Array:
        A = np.zeros((len(p), self._dimension(name + ".out"), self._dimension(name + ".in")))
        high = float(cls.max)
        low = float(cls.min) or (high / math.sqrt(STEEP) if name in self._through else 0.0)
        for i in range(A.shape[1]):
            A[:, i, i] = low + (high - low) * p[:, i]
        return A

    def _oracle(self, name: str, cls: OracleClass, p: Array) -> Array:
        natural = natural_slope(self.system, name)
        low, high = finite_slopes(cls, natural)
        # Even steps in the resolvent's gain, 1 / (natural + slope), spread the instances well.
        share = p[:, :2] * (natural + low)
        slopes = low + (high - low) * share / (share + (1 - p[:, :2]) * (natural + high))
        a, b = inside(slopes[:, : self._dimension(name)], low, high)[:, [0, -1]].T
        if self._dimension(name) == 1:
            return np.array(a)[:, None, None]
        if isinstance(cls, F):
            cos, sin = np.cos(math.pi * p[:, 2]), np.sin(math.pi * p[:, 2])
            entries = [
                [a * cos**2 + b * sin**2, (a - b) * cos * sin],
                [(a - b) * cos * sin, a * sin**2 + b * cos**2],
            ]
        else:
            widest, reach = largest_turn(cls, a, natural), natural + a
            turn = reach * np.tan(np.arctan(widest / reach) * (2 * p[:, 2] - 1))
            a, turn = bent(cls, a, np.clip(turn, -widest, widest))
            entries = [[a, -turn], [turn, a]]
        return np.moveaxis(np.array(entries), -1, 0)

    def matrices(self, points: Array) -> dict[str, Array]:
        parts = points.reshape(len(points), points.shape[1] // 3, 3).swapaxes(0, 1)
        return {
            name: self._map(name, cls, p) if isinstance(cls, LinearMap) else self._oracle(name, cls, p)
            for (name, cls), p in zip(self.system.classes.items(), parts, strict=True)
        }

    def corners(self) -> Array:
        choices = [
            [(a, a, turn) for a in (0, 0.5, 1) for turn in (0, 0.5, 1)]
            if isinstance(cls, Operator)
            else [(a, a, 0) for a in ((0, 0.5, 1) if isinstance(cls, LinearMap) else (0, 1))]
            for cls in self.system.classes.values()
        ]
        corners = np.array(list(islice(product(*choices), MAX_CORNERS)), dtype=float)
        return corners.reshape(len(corners), 3 * len(choices))

    def rates(self, points: Array, one_step: bool = False) -> Array:
        """Squared spectral radii, or with `one_step` squared norms."""
        with np.errstate(all="ignore"):
            return squared_rates(iteration_matrix(self.system, self.matrices(points)), one_step)


def squared_rates(steps: Array, one_step: bool = False) -> Array:
    steps = np.nan_to_num(steps, nan=0, posinf=1e150, neginf=-1e150)
    sizes = np.linalg.svdvals(steps) if one_step else np.abs(np.linalg.eigvals(steps))
    return np.asarray(sizes.max(axis=-1) ** 2)


def slowest_instance(system: System, *, one_step: bool = False) -> tuple[float, dict[str, Array]]:
    """The instance in one or two dimensions with the slowest rate that a search finds."""
    from scipy.optimize import differential_evolution

    best: tuple[float, dict[str, Array]] = (-1.0, {})
    for size in (1, 2):
        family = Family(system, size)
        points = family.corners()
        searched = differential_evolution(
            lambda p, family=family: -family.rates(np.clip(p.T, 0, 1), one_step),
            [(-0.15, 1.15)] * points.shape[1],  # past the ends, so that extreme slopes are often met
            maxiter=120,
            tol=1e-9,
            rng=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        points = np.vstack([points, np.clip(searched.x, 0, 1)])
        rates = family.rates(points, one_step)
        index = int(np.argmax(rates >= rates.max() * (1 - 1e-9)))  # the simplest of the slowest
        if rates[index] > best[0] * (1 + 1e-7):
            best = float(rates[index]), {name: m[index] for name, m in family.matrices(points).items()}
    return best
