"""Seeded instances of the classes, for running a solver against its certificate.

Each is shifted and tilted so that the origin is a fixed point, which loses no generality.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.stats import ortho_group

import solvers
from certify._analysis.rates import LinearOracle
from lmis._instances import bent, finite_slopes, largest_turn, natural_slope
from lmis._model import GROWTH, Array, F, Operator, OracleClass, System
from solvers._functions import Function, as_function

KINDS = ("quadratic", "Huber-like", "l1", "indicator", "ill-conditioned")
SIZE, MAX_CORNERS = 6, 24
Instance: TypeAlias = dict[str, Any]  # by the step's keywords: a matrix, or whatever has the oracles it calls


class Case(NamedTuple):
    kind: str
    instance: Instance
    start: list[Array]


@dataclass(frozen=True, eq=False)
class Separable:
    """x -> sum of m y^2 / 2 + e(y + shift) - tilt y, less its value at zero, with y = scale * (basis' x).

    e is `base`, or if `smoothing` is positive its Moreau envelope, which is (1 / smoothing)-smooth.
    """

    base: solvers.Box | solvers.L1Norm
    m: float | Array
    smoothing: float
    shift: Array
    tilt: Array
    basis: Array
    scale: Array

    @property
    def L(self) -> float:
        steepest = np.max(self.scale**2 * (self.m + 1 / self.smoothing)) if self.smoothing else math.inf
        return float(steepest)

    def _envelope(self, y: Array) -> float:
        near = self.base.prox(y, self.smoothing or 1e-300)  # at worst this undoes rounding out of a set
        if not self.smoothing:
            return self.base.value(near)
        return self.base.value(near) + float(np.sum((y - near) ** 2)) / (2 * self.smoothing)

    def value(self, x: Array) -> float:
        y = self.scale * (x @ self.basis)
        return float(
            (self.m * y) @ y / 2 + self._envelope(y + self.shift) - self._envelope(self.shift) - self.tilt @ y
        )

    def grad(self, x: Array) -> Array:
        y = self.scale * (x @ self.basis)
        slope = self.base.conj.prox((y + self.shift) / self.smoothing, 1 / self.smoothing)
        return np.asarray(self.basis @ (self.scale * (self.m * y + slope - self.tilt)))

    def _minimiser(self, curvature: Array, pull: Array) -> Array:
        """The minimiser of the function plus sum of curvature y^2 / 2 - pull y."""
        t = 1 / (self.m + curvature)
        v = t * (pull + self.tilt) + self.shift
        y = v + t / (t + self.smoothing) * (self.base.prox(v, t + self.smoothing) - v) - self.shift
        return np.asarray(self.basis @ (y / self.scale))

    def prox(self, v: Array, step: float) -> Array:
        return self._minimiser(1 / (step * self.scale**2), (v @ self.basis) / (step * self.scale))

    def image(self, A: Array) -> "Separable":
        """For a map that sends `basis` to orthogonal vectors, as those of `trial` do."""
        lengths = np.linalg.norm(A @ self.basis, axis=0)
        return replace(self, basis=A @ self.basis / lengths, scale=self.scale / lengths)

    def augmented(self, A: Array, weight: float) -> "Separable":
        """For the same maps as `image`."""
        return replace(self, m=self.m + weight * np.sum((A @ self.basis) ** 2, axis=0))

    @property
    def conj(self) -> "_Conjugate":
        return _Conjugate(self)


@dataclass(frozen=True, eq=False)
class _Conjugate:
    f: Separable

    def prox(self, v: Array, step: float) -> Array:
        return v - step * self.f.prox(v / step, 1 / step)

    def grad(self, u: Array) -> Array:
        return self.f._minimiser(0 * u, (u @ self.f.basis) / self.f.scale)


@dataclass(frozen=True, eq=False)
class _Cohypomonotone:
    """The operator whose inverse is that of a monotone one, less r I."""

    monotone: "Separable | LinearOracle"
    r: float

    def prox(self, v: Array, step: float) -> Array:
        return np.asarray(v - step * (v - self.monotone.prox(v, step - self.r)) / (step - self.r))

    @property
    def conj(self) -> "_CohypomonotoneInverse":
        return _CohypomonotoneInverse(self)


@dataclass(frozen=True, eq=False)
class _CohypomonotoneInverse:
    T: _Cohypomonotone

    def prox(self, v: Array, step: float) -> Array:
        rest = 1 - step * self.T.r
        return self.T.monotone.conj.prox(v / rest, step / rest)


@dataclass(frozen=True, eq=False)
class Noisy:
    """An oracle whose gradient g comes with the error Eg."""

    exact: Function
    E: Array

    def grad(self, x: Array) -> Array:
        gradient = self.exact.grad(x)
        return np.asarray(gradient + self.E @ gradient)

    def prox(self, v: Array, step: float) -> Array:
        return self.exact.prox(v, step)

    def value(self, x: Array) -> float:
        return self.exact.value(x)

    def line_search(self, x: Array, *directions: Array) -> Array:
        return self.exact.line_search(x, *directions)


def with_relative_errors(system: System, case: Case, rng: np.random.Generator) -> list[Case]:
    """The case with the largest errors: against the gradient, along it, and turned away from it."""
    if not (names := system.having("relative")):
        return [case]
    (name,), size = names, len(case.start[0])  # such an oracle is the only one, so it acts on the states
    share, exact = float(system.oracle(name).constants()["relative"]), as_function(case.instance[name])
    turns = [-np.eye(size), np.eye(size), *([ortho_group.rvs(size, random_state=rng)] if size > 1 else [])]
    return [case._replace(instance=case.instance | {name: Noisy(exact, share * turn)}) for turn in turns]


def _linear(
    cls: OracleClass, natural: float, basis: Array, extreme: bool, rng: np.random.Generator
) -> LinearOracle:
    size, (low, high) = len(basis), finite_slopes(cls, natural)
    high = min(high, (1e5 if extreme else 10) * max(natural, low))
    slopes = rng.choice([low, high], size) if extreme else rng.uniform(low, high, size)
    matrix = np.diag(slopes)
    is_skew = getattr(cls, "skew", False)
    turning_planes = () if isinstance(cls, F) else range(0, size - 1, 2)
    for i in turning_planes:
        turn = min(
            float(largest_turn(cls, slopes[i], natural)), 10 * natural if is_skew else high
        ) * rng.uniform(-1, 1)
        real, turn = bent(cls, slopes[i], turn)
        matrix[i : i + 2, i : i + 2] = [[real, -turn], [turn, real]]
    return LinearOracle(basis @ matrix @ basis.T)


def _oracle(
    kind: str, cls: OracleClass, natural: float, basis: Array, rng: np.random.Generator
) -> Separable | LinearOracle | _Cohypomonotone:
    bend = float(getattr(cls, "cohypomonotone", 0))
    if bend and not cls.is_smooth:
        return _Cohypomonotone(_of_kind(kind, Operator(), natural, basis, rng), bend)
    is_linear = cls.is_linear or getattr(cls, "quadratic", False) or getattr(cls, "skew", False)
    if bend or is_linear:  # we have no other instances of these
        return _linear(cls, natural, basis, kind == "ill-conditioned", rng)
    return _of_kind(kind, cls, natural, basis, rng)


def _of_kind(
    kind: str, cls: OracleClass, natural: float, basis: Array, rng: np.random.Generator
) -> Separable | LinearOracle:
    size, (m, L) = len(basis), map(float, cls.slopes)
    if getattr(cls, "indicator", False):
        kind = "indicator"
    elif not cls.constants().keys().isdisjoint(GROWTH):  # curvatures in this range give that growth
        m, steepest = finite_slopes(cls, natural)
        L = steepest if cls.is_smooth or "qg_upper" in cls.constants() else L
    if kind in ("quadratic", "ill-conditioned") or m == L:
        return _linear(cls, natural, basis, kind == "ill-conditioned", rng)
    if math.inf > L:
        smoothing = 1 / (L - m)
    elif kind == "Huber-like":
        smoothing = 0.1 / natural
    else:
        smoothing = 0.0
    widths = rng.uniform(0.05, 1, size)
    base = (
        solvers.Box(-widths, widths) if kind == "indicator" else solvers.L1Norm(widths * min(natural, L - m))
    )
    # A point on the graph of the subdifferential, often at a kink, becomes the origin.
    v, t = rng.normal(0, 0.7, size), 1 / natural
    tilt = (v - base.prox(v, t + smoothing)) / (t + smoothing)
    return Separable(base, m, smoothing, v - t * tilt, tilt, basis, np.ones(size))


def trial(system: System, kind: str, rng: np.random.Generator) -> tuple[Instance, dict[str, int]]:
    """Oracles and maps by name, and the dimension of each space."""
    spaces, through = system.spaces, {call.image: call.of for call in system.calls if call.image}
    aligned = through | {call.augmented[0]: call.of for call in system.calls if call.augmented}
    maps = system.maps
    sizes = dict.fromkeys(spaces.values(), SIZE)
    for A in maps:  # a wide map has a null space
        if A not in through and all(spaces[A + ".in"] != spaces[B + ".out"] for B in maps):
            sizes[spaces[A + ".in"]] = SIZE + 2
    bases = {
        name: ortho_group.rvs(sizes[spaces[name]], random_state=rng)
        for name in system.classes
        if name not in maps
    }
    instance: Instance = {
        name: _oracle(kind, system.oracle(name), natural_slope(system, name), basis, rng)
        for name, basis in bases.items()
    }
    if system.is_feasibility:  # sets that meet have no tilt
        instance |= {name: replace(instance[name], tilt=0 * instance[name].tilt) for name in system.sets}
    for A in maps:
        rows, columns = sizes[spaces[A + ".out"]], sizes[spaces[A + ".in"]]
        high = float(system.map(A).max)
        low = float(system.map(A).min) or (high / 30 if A in through else 0.0)
        singular = np.concatenate([[low, high], rng.uniform(low, high, rows - 2)])
        right = (bases[aligned[A]] if A in aligned else ortho_group.rvs(columns, random_state=rng))[:, :rows]
        instance[A] = ortho_group.rvs(rows, random_state=rng) * singular @ right.T
    return instance, sizes
