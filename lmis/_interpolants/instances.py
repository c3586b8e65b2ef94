"""A whole problem from the samples of a worst run. Its solution is the origin, where each function is 0."""

import math
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from lmis._chains import Sample, Samples
from lmis._horizons import Horizon
from lmis._instances import natural_slope
from lmis._interpolants.functions import (
    ConvexSet,
    Interpolant,
    WithErrors,
    convex_set,
    highest,
    lowest,
)
from lmis._interpolants.maps import Dimensions, image_scales, linear_maps
from lmis._interpolants.matrices import linear_member
from lmis._interpolants.operators import OperatorInterpolant, coordinates, operator
from lmis._model import Array, F, Operator, OracleClass, System, Vec

Member: TypeAlias = Interpolant | ConvexSet | OperatorInterpolant | Array  # an array is a linear oracle
_THIN = 1e-4  # of a set's extra dimension, beside the others; it changes lengths by the square of this


@dataclass
class Instance:
    """`start` has the vectors that the algorithm is given. `rest` has each state at the fixed point, and
    `origin` the vectors from which the start stays there."""

    oracles: dict[str, Member]
    maps: dict[str, Array]
    start: dict[str, Array]
    rest: dict[str, Array]
    origin: dict[str, Array]
    errors: dict[str, WithErrors] = field(default_factory=dict)
    tilts: dict[str, Array] = field(
        default_factory=dict
    )  # what is added to a matrix's or an operator's values


def why_not_interpolated(name: str, cls: OracleClass) -> str | None:
    """For a class whose inequalities can hold at points through which none of its members passes."""
    if cls.is_linear:
        return None
    if isinstance(cls, Operator):
        is_exact = cls.skew or coordinates(cls, 1.0) is not None
        return None if is_exact else f"{name} is an operator with two properties"
    growth = [key for key in ("pl", "qg", "rsi") if key in cls.constants()]
    return f"{name} has {' and '.join(growth)}" if growth else None


def _padded(vector: Array, dimension: int) -> Array:
    return np.pad(vector, (0, dimension - len(vector)))


class _Builder:
    def __init__(self, horizon: Horizon, samples: Samples) -> None:
        self._horizon, self._samples = horizon, samples
        self._system: System = horizon.schedule.merged
        self._dimensions = Dimensions(self._system, samples)
        self._seen_through = {call.of: call.image for call in self._system.calls if call.image}
        self.maps = linear_maps(self._system, samples, self._dimensions)
        self._lifts = self._lifted_sets()
        self.tilts = self._slopes_at_solution()

    @property
    def _free_term(self) -> str | None:
        """A term that may have any subgradient at the solution, and so balances those of the others."""
        if not self._horizon.anchor.terms or self._system.maps:
            return None
        bound = self._system.sets + self._system.having("M")
        return next((name for name in self._system.oracles if name not in bound), None)

    def _lifted_sets(self) -> dict[str, int]:
        """Where the solution is on a set's edge, the set's points rise above its tangent plane there.

        The LMI has only their heights. So such a set gets one more coordinate to rise in, which this gives.
        """
        lifts = {}
        for C in self._system.sets:
            rises = any(sample.height > 0 for sample in self._samples.points[C, None].values())
            if rises and self._free_term and C not in self._samples.slopes_at_solution:
                lifts[C] = self._dimensions[C]
                self._dimensions.widen(C, lifts[C] + 1)
        return lifts

    def _steepness(self, C: str) -> float:
        """Of the tangent plane, along the set's extra coordinate."""
        own = self._samples.points[C, None].values()
        width = max(float(np.linalg.norm(sample.x)) for sample in own) or 1.0
        return max(sample.height for sample in own) / (_THIN * width)

    def _slopes_at_solution(self) -> dict[str, Array]:
        tilts: dict[str, Array] = {name: np.zeros(self._dimensions[name]) for name in self._system.oracles}
        named = self._samples.slopes_at_solution
        if self._system.maps:
            return tilts
        for name, slope in named.items():
            tilts[name] = _padded(slope, self._dimensions[name])
        for C, coordinate in self._lifts.items():
            tilts[C][coordinate] = -self._steepness(C)
        if self._free_term:
            tilts[self._free_term] -= sum(tilts.values())
        elif np.any(sum(tilts.values())):  # the origin would be no solution
            return {name: np.zeros_like(tilt) for name, tilt in tilts.items()}
        limits = [(float(getattr(self._system.oracle(name), "M", math.inf)), tilts[name]) for name in tilts]
        excess = max(float(np.linalg.norm(tilt)) / limit for limit, tilt in limits)
        return {name: tilt / max(excess, 1) for name, tilt in tilts.items()}

    def _own_samples(self, name: str) -> list[Sample]:
        """In the oracle's own space, with all of its dimensions."""
        through, dimension = self._seen_through.get(name), self._dimensions[name]
        scale = image_scales(self._system)[through] if through else 1.0

        def moved(vector: Array | None, factor: float) -> Array | None:
            return None if vector is None else factor * _padded(vector, dimension)

        return [
            Sample(_padded(x, dimension) / scale, moved(u, scale), height, moved(error, scale))
            for x, u, height, error in self._samples.points[name, through].values()
        ]

    def _set(self, name: str, cls: F, samples: list[Sample]) -> ConvexSet:
        points = np.array([sample.x for sample in samples])
        if name in self._lifts:
            points[:, self._lifts[name]] = [
                max(sample.height, 0) / self._steepness(name) for sample in samples
            ]
        normal = self.tilts[name]
        if normal.any():  # no point may pass the tangent plane at the solution
            points -= np.outer(np.maximum(points @ normal, 0), normal / (normal @ normal))
        return convex_set(cls, points)

    def oracle(self, name: str) -> Member:
        cls, samples, tilt = self._system.oracle(name), self._own_samples(name), self.tilts[name]
        natural, dimension = natural_slope(self._system, name), self._dimensions[name]
        if isinstance(cls, Operator):
            if (to_nonexpansive := coordinates(cls, natural)) is not None:
                return operator(cls, to_nonexpansive, samples, dimension)
            return linear_member(cls, natural, samples, dimension)
        if cls.indicator:
            return self._set(name, cls, samples)
        if cls.quadratic or cls.is_linear or why_not_interpolated(name, cls):
            return linear_member(cls, natural, samples, dimension)
        must_stay_above = not cls.is_monotone and "minimum" in (self._horizon.solution or ())
        has_bare_values = any(sample.u is None for sample in samples) and not cls.has_subgradients
        return (highest if must_stay_above or has_bare_values else lowest)(cls, samples, tilt)

    def errors(self) -> dict[str, WithErrors]:
        found = {}
        for name in self._system.having("relative"):
            if erring := [sample for sample in self._own_samples(name) if sample.error is not None]:
                share = float(self._system.oracle(name).constants()["relative"])
                found[name] = WithErrors(
                    share, np.array([s.x for s in erring]), np.array([s.error for s in erring])
                )
        return found

    def at_rest(self, formulas: dict[str, Vec], names: tuple[str, ...]) -> dict[str, Array]:
        """The states whose formulas are in the words of the fixed point: x*, and the terms' subgradients."""
        if not any(tilt.any() for tilt in self.tilts.values()):
            return {name: np.zeros(self._dimensions[name]) for name in names}
        terms = self._horizon.anchor.subgradients
        words = list({word for term in terms for word in term.u})
        weights = np.array([[float(term.u.get(word, 0)) for word in words] for term in terms])
        meanings, *_ = np.linalg.lstsq(weights, np.array([self.tilts[term.of] for term in terms]))
        return {name: [float(formulas[name].get(word, 0)) for word in words] @ meanings for name in names}

    def start(self, oracles: dict[str, Member], origin: dict[str, Array]) -> dict[str, Array]:
        """Rounding must not take it beyond the radius, or out of a set in which it is assumed to be."""
        assumed = self._horizon.start
        moves = {name: _padded(move, self._dimensions[name]) for name, move in self._samples.start.items()}
        for name, C in assumed.inside.items():
            own = oracles[C]
            assert isinstance(own, ConvexSet)
            moves[name] = own.prox(moves[name], 1.0)
        length = math.hypot(*(float(np.linalg.norm(move)) for move in moves.values()))
        radius = math.inf if assumed.radius is None or assumed.is_after else float(assumed.radius)
        share = radius / length if length > radius else 1.0
        return {name: origin[name] + share * move for name, move in moves.items()}


def interpolated(horizon: Horizon, samples: Samples) -> Instance:
    builder, anchor = _Builder(horizon, samples), horizon.anchor
    oracles = {name: builder.oracle(name) for name in horizon.schedule.merged.oracles}
    origin = builder.at_rest(anchor.origin, horizon.counted)
    rest = builder.at_rest(anchor.values, horizon.schedule.states)
    tilts = {
        name: tilt
        for name, tilt in builder.tilts.items()
        if tilt.any() and not isinstance(oracles[name], Interpolant | ConvexSet)  # those have their own
    }
    return Instance(
        oracles, builder.maps, builder.start(oracles, origin), rest, origin, builder.errors(), tilts
    )
