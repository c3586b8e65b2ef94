"""The rate as a function of the parameters, in floating point: its values, slopes and lower bounds."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from certify._analysis.tuning.cuts import Box, Cut, Sample
from certify._analysis.tuning.search_space import Range
from lmis._instances import DIVERGES, corner_rates
from lmis._model import LINEAR_MEASURES, Array, InputError, NoCertificate, Number, Question
from lmis._search import Estimate, Wanted

WORST = 1e300  # the cost where there is no rate; finite, so that optimisers can subtract it
_CONTRACTS = 1 - 1e-11  # a rho2 that is below one by more than the solver's error
_NUDGE = 1e-8  # of a coordinate, for a slope: the root of the floats' precision
_TOLERANCE = 1e-9  # of the solver; a tenth of it where the relaxation is an unknown, whose optimum is flat
_TINY = 1e-12  # stands in for zero where that is not allowed
_SLOWEST_CORNERS = 4  # three parameters balance no more than four rates
_WALL_STEEPNESS = 1e7  # in units of the best cost, so that no gain in theta is worth a visible divergence
Params = dict[str, Number]


class Record(NamedTuple):
    cost: float
    params: Params  # empty while no parameters have given a cost


class Landscape:
    """The cost of parameters, rho2 or -theta, and the best ones met so far.

    A point has a coordinate for each of `ranges`. The `relaxed` parameter has none: each SDP finds its best.
    """

    def __init__(self, question: Question, ranges: list[Range], tick: Callable[[int], object]) -> None:
        self.question = question.asking(accuracy=None)
        self.is_linear_rate = question.measure in LINEAR_MEASURES
        self._sign = 1 if self.is_linear_rate else -1
        self._tick = tick
        self.relaxed = next((each for each in ranges if self._is_relaxation(each.name)), None)
        self.ranges = [each for each in ranges if each is not self.relaxed]
        self.box = Box(
            np.array([each.reachable.low for each in self.ranges]),
            np.array([each.reachable.high for each in self.ranges]),
        )
        self.records = [Record(WORST, {})]  # each better than the one before
        self.work = 0  # of all the estimates so far
        self.refusal: NoCertificate | None = None  # the latest

    def _is_relaxation(self, name: str) -> bool:
        """Whether the Schur complement can make this parameter an unknown of the SDP."""
        if self.question.lyapunov != "norm" or name != "lam" or self.question.relaxation(name) is None:
            return False
        if self.question.measure != "residual":
            return True
        scale_at_one, _ = self.question.at({name: 1}).residual_scale
        scale_at_two, _ = self.question.at({name: 2}).residual_scale
        return bool(scale_at_two == 2 * scale_at_one)  # so that r does not depend on it

    def params(self, point: Iterable[float]) -> Params:
        return {each.name: each.clipped(each.value(c)) for each, c in zip(self.ranges, point, strict=True)}

    @property
    def best(self) -> Record:
        return self.records[-1]

    @property
    def best_point(self) -> Array:
        coordinates = [each.coordinate(float(self.best.params[each.name])) for each in self.ranges]
        return self.box.clipped(np.array(coordinates))

    @property
    def converges(self) -> bool:
        return self.best.cost < (_CONTRACTS if self.is_linear_rate else 0)

    @property
    def is_bounded_below(self) -> bool:
        """Whether the rate on quadratics is a lower bound on the cost."""
        return self.is_linear_rate and not self.relaxed

    def scale(self, cost: float) -> float:
        """What would be a large change in a cost. For rho2, that is its distance from zero or from one."""
        if self.is_linear_rate:
            return max(min(abs(1 - cost), cost), _TINY)
        return abs(cost)

    def _estimate(self, params: Params, low: float, guess: float, rival: float) -> Estimate | None:
        """With a relaxation parameter left out of `params`, the best rate over it."""
        self._tick(1)
        try:
            if self.relaxed and self.relaxed.name not in params:
                name, bounds = self.relaxed.name, self.relaxed.bounds
                allowed = max(float(bounds.low), 0.0), float(bounds.high)
                found = Estimate(self.question.at({**params, name: 1}), _TOLERANCE / 10, (name, allowed))
                params = {**params, name: self.relaxed.clipped(max(found.relaxation, _TINY))}
            else:
                rival = min(rival, 1)
                wanted = Wanted(low, min(guess, rival), rival)
                found = Estimate(self.question.at(params), _TOLERANCE, wanted=wanted)
        except NoCertificate as refusal:
            self.refusal = refusal
            return None
        except InputError:
            return None
        self.work += found.work
        if self._sign * found.value < self.best.cost:
            self.records.append(Record(self._sign * found.value, params))
        return found

    def cost(self, params: Params, guess: float = math.inf, rival: float | None = None) -> float:
        """A cost above `rival`, which is by default the best so far, may be rough."""
        if rival is None:
            rival = self.best.cost
        low = 0.0
        if self.question.is_bilinear:  # the estimate takes several solves, which quadratics may spare
            low = float(self._corner_rates([params]).max())
            if low >= min(rival, 1):
                return low
        found = self._estimate(params, low, guess, rival)
        return self._sign * found.value if found else WORST

    def reaches(self, params: Params, cost: float) -> bool:
        return self.cost(params, rival=cost) <= cost

    def at(self, point: Iterable[float], guess: float = math.inf) -> float:
        return self.cost(self.params(point), guess)

    def _corner_rates(self, choices: Sequence[Params]) -> Array:
        """A row for each choice, with the rates of the simplest quadratics. They cost little."""
        systems = {}
        for row, params in enumerate(choices):
            with suppress(InputError):
                systems[row] = self.question.at(params).system
        if not systems:
            return np.full((len(choices), 1), WORST)
        found = corner_rates(list(systems.values()))
        rates = np.full((len(choices), found.shape[1]), WORST)
        rates[list(systems)] = found
        return rates

    def lower_bounds(self, points: Array) -> Array:
        return np.asarray(self._corner_rates([self.params(point) for point in points]).max(axis=1))

    def _nudges(self, point: Array) -> Array:
        """A row for each coordinate: a small move in it, that stays within its bounds."""
        return np.diag(np.where(point + _NUDGE > self.box.high, -_NUDGE, _NUDGE))

    def on_quadratics(self, point: Array) -> Sample:
        """The slowest rate on the simplest quadratics, with cuts for the few slowest."""
        nudges = self._nudges(point)
        rates = self._corner_rates([self.params(each) for each in [point, *(point + nudges)]])
        if rates.max() >= WORST:
            return Sample(WORST, is_exact=False)
        here, *nudged = rates
        slopes = (np.array(nudged) - here).T / nudges.diagonal()
        _, distinct = np.unique(here.round(12), return_index=True)  # from the fastest to the slowest
        cuts = [Cut(here[corner], slopes[corner]) for corner in distinct[-_SLOWEST_CORNERS:]]
        return Sample(float(here.max()), cuts)

    def _walls(self, diverging: Sample) -> list[Cut]:
        """Steep cuts from where each quadratic starts to diverge, as theta may drop there at once."""
        steepness = _WALL_STEEPNESS * abs(self.best.cost)
        return [
            Cut((cut.height - 1) * steepness, cut.slopes * steepness)
            for cut in diverging.cuts
            if cut.height > DIVERGES
        ]

    def _slope(self, found: Estimate, point: Array, nudge: Array) -> float | None:
        fixed = {self.relaxed.name: 1} if self.relaxed else {}
        for move in (nudge, -nudge):  # the SDP's layout may change on one side
            with suppress(InputError, NoCertificate):
                params = {each.name: each.value(c) for each, c in zip(self.ranges, point + move, strict=True)}
                change = found.change(self.question.at(params | fixed))
                if change is not None:
                    return float(self._sign * change / move.sum())
        return None

    def sample(self, point: Array, guess: float, rival: float) -> Sample:
        """The cost with its cuts. No SDP is solved where quadratics show that it cannot beat `rival`."""
        floor = Sample(0.0)
        if self.is_bounded_below:
            floor = self.on_quadratics(point)
            if floor.value >= min(rival, WORST):
                return floor._replace(is_exact=False)
        elif not self.relaxed:
            growth = self.on_quadratics(point)
            if growth.value > DIVERGES:
                return Sample(WORST, self._walls(growth), is_exact=False)

        found = self._estimate(self.params(point), floor.value, min(guess, self.best.cost), rival)
        if found is None or (not self.is_linear_rate and found.value <= 0):
            return Sample(WORST, is_exact=False)
        cost = self._sign * found.value
        if self.is_bounded_below and cost <= floor.value:  # a quadratic attains it, and has its slopes
            return Sample(cost, floor.cuts)

        slopes = [self._slope(found, point, nudge) for nudge in self._nudges(point)]
        self.work += found.work * len(slopes) // 3  # an SDP is built for each, but not solved
        if None in slopes:
            return Sample(cost, floor.cuts)
        return Sample(cost, [*floor.cuts, Cut(cost, np.array(slopes))])
