"""The bound after N steps as a function of the schedules, and the way downhill from one of them."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from certify._analysis.tuning.search_space import Range
from lmis._chains import Optimum, Tangent, optimum_of
from lmis._horizons import Changing, Horizon
from lmis._model import Array, InputError, NoCertificate, Number, Question

# For each free parameter, its coordinate at every step; or a single one, which then holds throughout.
Coordinates: TypeAlias = dict[str, Array]
Values: TypeAlias = dict[str, list[Number]]  # the same, as the numbers that the steps are given

_ACCURACY = 5e-4  # of a trial's bound. Its error changes smoothly, so trials compare far more finely
_NUDGE = 1e-7  # of a coordinate, for its effect
_FIRST_RADIUS, _LARGEST_RADIUS = 0.05, 1.0  # in the coordinates; the first is 12% of a step size
_LEAST_RADIUS = 1e-6  # a move this short is lost when the steps are rounded
_POOR, _GOOD = 0.25, 0.6  # shares of the promised gain that a move achieves


class Trial(NamedTuple):
    bound: float  # in floating point; infinite where there is none
    steps: int
    coordinates: Coordinates
    joints: tuple[int, ...] = ()  # the steps that join shorter schedules, if it was just made of such


class Effort(NamedTuple):
    most_moves: int
    least_gain: float  # the share of the bound that a move must promise


@dataclass(frozen=True)
class Design:
    """What is to be designed. It travels to workers as it is."""

    question: Question
    given: "Mapping[str, Changing]"  # the schedules that are not free
    ranges: dict[str, Range]
    calls: int  # in one step, which decide what a trial costs

    def values(self, coordinates: Coordinates) -> Values:
        return {
            name: [each.clipped(each.value(c)) for c in coordinates[name]]
            for name, each in self.ranges.items()
        }

    def run(self, values: Values) -> "tuple[Question, dict[str, Changing]]":
        """As `bound` takes it."""
        constant = {name: own[0] for name, own in values.items() if len(own) == 1}
        changing = {name: own for name, own in values.items() if name not in constant}
        return self.question.at(constant), {**self.given, **changing}

    def horizon(self, values: Values, steps: int) -> Horizon:
        return Horizon(*self.run(values), steps)

    def optimum(self, values: Values, steps: int) -> Optimum | None:
        try:
            return optimum_of(self.horizon(values, steps), "all", _ACCURACY)
        except (InputError, NoCertificate):  # such as a step that has no prox
            return None

    def bound(self, values: Values, steps: int) -> float:
        optimum = self.optimum(values, steps)
        return math.inf if optimum is None else optimum.bound

    def tried(self, coordinates: Coordinates, steps: int) -> Trial:
        inside = {name: np.clip(own, *self.ranges[name].reachable) for name, own in coordinates.items()}
        return Trial(self.bound(self.values(inside), steps), steps, inside)


class _Descent:
    """A trial's coordinates as one vector."""

    def __init__(self, design: Design, start: Trial) -> None:
        self._design, self._steps = design, start.steps
        self._counts = {name: len(own) for name, own in start.coordinates.items()}
        self.start = np.concatenate(list(start.coordinates.values()))
        reachable = [design.ranges[name].reachable for name in self._counts]
        self.low, self.high = np.repeat(reachable, list(self._counts.values()), axis=0).T

    def coordinates(self, point: Array) -> Coordinates:
        ends = np.cumsum(list(self._counts.values()))
        return dict(zip(self._counts, np.split(point, ends[:-1]), strict=True))

    def indices(self, only: Collection[int] | None) -> list[int]:
        """Of the coordinates that belong to these steps alone; or of all."""
        steps = [k if count == self._steps else None for count in self._counts.values() for k in range(count)]
        return [i for i, k in enumerate(steps) if only is None or k in only]

    def optimum(self, point: Array) -> Optimum | None:
        return self._design.optimum(self._design.values(self.coordinates(point)), self._steps)

    def effect(self, tangent: Tangent, point: Array, index: int) -> Array | None:
        """Of a unit of one coordinate. The SDP's layout may change on one side."""
        for nudge in (_NUDGE, -_NUDGE):
            nudged = point.copy()
            nudged[index] += nudge
            if not self.low[index] <= nudged[index] <= self.high[index]:
                continue
            with suppress(InputError, NoCertificate):
                values = self._design.values(self.coordinates(nudged))
                change = tangent.effect(self._design.horizon(values, self._steps))
                if change is not None:
                    return change / nudge
        return None


def improved(design: Design, start: Trial, effort: Effort, only: Collection[int] | None = None) -> Trial:
    """Follow the LMI's tangent, within a box in which it is trusted, while that promises a gain.

    With `only`, just those steps change.
    """
    descent = _Descent(design, start)
    point, radius = descent.start, _FIRST_RADIUS
    optimum = descent.optimum(point)
    if optimum is None:
        return start
    tangent = None
    for _ in range(effort.most_moves):
        if not optimum.bound or radius < _LEAST_RADIUS:
            break
        if tangent is None:
            tangent = Tangent(optimum)
            found = {i: descent.effect(tangent, point, i) for i in descent.indices(only)}
            effects = {i: effect for i, effect in found.items() if effect is not None}
            free = list(effects)  # the others sit where a term cancels, and stay there
        if not free:
            break
        low, high = np.maximum(descent.low - point, -radius), np.minimum(descent.high - point, radius)
        move = tangent.best_move(np.column_stack(list(effects.values())), low[free], high[free])
        if move is None:
            radius /= 4
            continue
        promised = optimum.bound - move.promised
        if promised < effort.least_gain * optimum.bound:
            break
        moved = point.copy()
        moved[free] += move.change
        following = descent.optimum(moved)
        achieved = -math.inf if following is None else (optimum.bound - following.bound) / promised
        if achieved < _POOR:
            radius = float(np.abs(move.change).max()) / 3
        elif achieved > _GOOD:
            radius = min(2 * radius, _LARGEST_RADIUS)
        if following is not None and achieved > 0:
            point, optimum, tangent = moved, following, None
    return Trial(optimum.bound, start.steps, descent.coordinates(point))
