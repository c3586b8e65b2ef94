"""The rate as a function of the parameters, in floating point: its values, slopes and lower bounds."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from certify._analysis.tuning.descent import Sample
from certify._analysis.tuning.search_space import Range
from lmis._instances import corner_rates
from lmis._model import Array, InputError, NoCertificate, Number, Question
from lmis._search import Estimate, Wanted

WORST = 1e300
NUDGE = 1e-8  # of a coordinate, for a slope
Params = dict[str, Number]


class Landscape:
    """The cost of parameters, rho2 or -theta, and the best ones met so far."""

    def __init__(self, question: Question, ranges: list[Range], tick: Callable[[int], object]) -> None:
        self.question, self.measure, self.tick = question.asking(accuracy=None), question.measure, tick
        self.sign = 1 if self.measure == "distance" else -1
        self.relaxed = next((each for each in ranges if self._is_relaxation(each.name)), None)
        self.ranges = [each for each in ranges if each is not self.relaxed]
        self.bounds = np.array([each.reachable for each in self.ranges])
        self.records: list[tuple[float, Params]] = [(WORST, {})]  # each better than the one before
        self.work = 0  # of all the estimates so far
        self.refusal: NoCertificate | None = None

    def _is_relaxation(self, name: str) -> bool:
        """Whether the Schur complement can make this parameter an unknown of the SDP."""
        if self.question.lyapunov != "norm" or name != "lam" or self.question.relaxation(name) is None:
            return False
        if self.measure != "residual":
            return True
        one, two = (self.question.at({name: value}) for value in (1, 2))
        return bool(two.residual_scale[0] == 2 * one.residual_scale[0])  # so that r does not depend on it

    def params(self, point: Iterable[float]) -> Params:
        return {each.name: each.clipped(each.value(c)) for each, c in zip(self.ranges, point, strict=True)}

    @property
    def best(self) -> tuple[float, Params]:
        return self.records[-1]

    @property
    def best_point(self) -> Array:
        point = [each.coordinate(float(self.best[1][each.name])) for each in self.ranges]
        return np.asarray(np.clip(point, *self.bounds.T))

    @property
    def converges(self) -> bool:
        return self.best[0] < (1 - 1e-11 if self.measure == "distance" else 0)

    @property
    def is_bounded_below(self) -> bool:
        """Whether the rate on quadratics is a lower bound on the cost."""
        return self.measure == "distance" and not self.relaxed

    def scale(self, cost: float) -> float:
        """What would be a large change in a cost."""
        return max(min(abs(1 - cost), cost), 1e-12) if self.measure == "distance" else abs(cost)

    def _estimate(self, params: Params, low: float, guess: float, rival: float) -> Estimate | None:
        """With a relaxation parameter left out of `params`, the best rate over it."""
        self.tick(1)
        try:
            if self.relaxed and self.relaxed.name not in params:
                name, (least, most) = self.relaxed.name, self.relaxed.bounds
                relaxed = name, (max(float(least), 0.0), float(most))
                found = Estimate(self.question.at({**params, name: 1}), 1e-10, relaxed)
                params = {**params, name: self.relaxed.clipped(max(found.relaxation, 1e-12))}
            else:
                rival = min(rival, 1)
                wanted = Wanted(low, min(guess, rival), rival)
                found = Estimate(self.question.at(params), 1e-9, wanted=wanted)
        except NoCertificate as refusal:
            self.refusal = refusal
            return None
        except InputError:
            return None
        self.work += found.work
        if self.sign * found.value < self.best[0]:
            self.records.append((self.sign * found.value, params))
        return found

    def cost(self, params: Params, guess: float = math.inf, rival: float | None = None) -> float:
        """A cost above `rival`, which is by default the best so far, may be rough."""
        low, rival = 0.0, self.best[0] if rival is None else rival
        if self.question.is_bilinear and (low := float(self._corner_rates([params]).max())) >= min(rival, 1):
            return low
        found = self._estimate(params, low, guess, rival)
        return self.sign * found.value if found else WORST

    def reaches(self, params: Params, cost: float) -> bool:
        return self.cost(params, rival=cost) <= cost

    def at(self, point: Iterable[float], guess: float = math.inf) -> float:
        return self.cost(self.params(point), guess)

    def _corner_rates(self, points: Iterable[Params]) -> Array:
        """A row for each point, with the rates of the simplest quadratics. They cost little beside an SDP."""
        systems, count = {}, 0
        for count, params in enumerate(points, 1):
            with suppress(InputError):
                systems[count - 1] = self.question.at(params).system
        found = corner_rates(list(systems.values())) if systems else np.zeros((0, 1))
        rates = np.full((count, found.shape[1]), WORST)
        rates[list(systems)] = found
        return rates

    def lower_bounds(self, points: Array) -> Array:
        return np.asarray(self._corner_rates(map(self.params, points)).max(axis=1))

    def _nudges(self, point: Array) -> Array:
        """A small move in each coordinate, that stays within its bounds."""
        return np.diag(np.where(point + NUDGE > self.bounds[:, 1], -NUDGE, NUDGE))

    def on_quadratics(self, point: Array) -> Sample:
        """The slowest rate on the simplest quadratics, with cuts for the few slowest."""
        nudges = self._nudges(point)
        rates = self._corner_rates(map(self.params, [point, *(point + nudges)]))
        if rates.max() >= WORST:
            return Sample(WORST, np.zeros((0, len(point) + 1)), False)
        slowest = np.unique(rates[0].round(12), return_index=True)[1][-4:]
        slopes = (rates[1:, slowest] - rates[0, slowest]).T / nudges.diagonal()
        return Sample(float(rates[0].max()), np.column_stack([rates[0, slowest], slopes]))

    def _slope(self, found: Estimate, point: Array, nudge: Array) -> float | None:
        fixed = {self.relaxed.name: 1} if self.relaxed else {}
        for move in (nudge, -nudge):  # the SDP's layout may change on one side
            with suppress(InputError, NoCertificate):
                params = {r.name: r.value(c) for r, c in zip(self.ranges, point + move, strict=True)}
                if (change := found.change(self.question.at(params | fixed))) is not None:
                    return float(self.sign * change / move.sum())
        return None

    def sample(self, point: Array, guess: float, rival: float) -> Sample:
        """The cost with its cuts. No SDP is solved where quadratics show that it cannot beat `rival`."""
        cuts: Array = np.zeros((0, len(point) + 1))
        low, guess = 0.0, min(guess, self.best[0])
        if self.is_bounded_below:
            low, cuts, _ = self.on_quadratics(point)
            if low >= min(rival, WORST):
                return Sample(low, cuts, False)
        elif not self.relaxed:
            growth, walls, _ = self.on_quadratics(point)
            if growth > 1 + 1e-6:  # it diverges: a wall, as theta may fall to zero all at once
                walls = walls[walls[:, 0] > 1 + 1e-6] - np.eye(1, len(point) + 1)
                return Sample(WORST, walls * 1e7 * abs(self.best[0]), False)
        found = self._estimate(self.params(point), low, guess, rival)
        if found is None or (self.sign < 0 and found.value <= 0):
            return Sample(WORST, cuts[:0], False)
        cost = self.sign * found.value
        if not (self.is_bounded_below and cost <= low):
            slopes = [self._slope(found, point, nudge) for nudge in self._nudges(point)]
            self.work += found.work * len(slopes) // 3
            if None not in slopes:
                cuts = np.vstack([cuts, np.array([cost, *slopes])])
        return Sample(cost, cuts)
