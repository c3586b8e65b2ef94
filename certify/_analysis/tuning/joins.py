"""Where to start looking for a schedule. The bound has many local minima, more with each step.

Good long schedules are short ones joined by one long step (Grimmer, Shu and Wang). A part that a long step
follows is not the best schedule of its length, though: it must not end on an overshoot. So two kinds are
built from the shortest up. A *head* is two heads joined, and improved with a longer step after it. A *whole*
schedule is a head and a shorter whole one, joined. Not every method gains from long steps, so a whole
schedule also starts from a shorter one stretched, and from constant steps.

The cost of a trial grows as the sixth power of its calls. But a join of good parts is already within a few
percent of where it ends. So the work goes into the short parts, and long runs are only touched up.
"""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import accumulate, islice

import numpy as np

from certify._analysis.pools import Batches
from certify._analysis.tuning.schedules import Coordinates, Design, Effort, Trial, improved

_SAMPLES = 12  # random constants, for each free parameter
_SAMPLED_STEPS = 4  # they are compared on so short a run, which is cheap and shows what diverges
_CHEAP_UP_TO = 12  # calls in a run; a trial then takes a tenth of a second at most
_HEAD_SHARES, _FEW_HEAD_SHARES = (0.5, 0.6, 0.7, 0.8, 1.0), (0.6, 0.7)  # of the steps beside the long one
_LENGTHENING, _MOST_LENGTHENINGS = 1.5, 12  # the long step grows by this factor while that helps
_BISECTIONS = 2  # of that factor, so that joins are compared fairly
_RIPPLED_UP_TO = 4  # steps; longer schedules inherit their ripples through the joins
_ROUGH, _FINE = Effort(most_moves=12, least_gain=1e-3), Effort(most_moves=60, least_gain=1e-5)
_BRIEF = Effort(most_moves=5, least_gain=1e-3)  # for a run that is not cheap
_FINISHED = 2  # how many of the best trials are pursued to the end


def _is_cheap(design: Design, steps: int) -> bool:
    return steps * design.calls <= _CHEAP_UP_TO


def _best(trials: Collection[Trial], number: int) -> list[Trial]:
    """Without those that have no bound, and without repeats."""
    distinct = {f"{trial.bound:.6g}": trial for trial in trials if trial.bound < math.inf}
    return sorted(distinct.values(), key=lambda trial: trial.bound)[:number]


def best_constant(design: Design, steps: int, batches: Batches) -> Trial | None:
    """The best parameters that do not change. None if no sample has a bound."""
    low, high = np.array([each.sampled for each in design.ranges.values()]).T
    points = np.random.default_rng(0).uniform(low, high, (_SAMPLES * len(low), len(low)))
    samples = [dict(zip(design.ranges, point[:, None], strict=True)) for point in points]
    trials = batches.run([partial(design.tried, each, min(steps, _SAMPLED_STEPS)) for each in samples])
    for length in sorted({min(steps, _SAMPLED_STEPS), steps}):
        pursued = _FINISHED if _is_cheap(design, length) else 1
        starts = [trial._replace(steps=length) for trial in _best(trials, pursued)]
        trials = batches.run([partial(improved, design, start, _FINE) for start in starts])
    return min(_best(trials, 1), default=None)


def _splits(design: Design, steps: int) -> list[tuple[int, int]]:
    """The lengths of the head and of the whole schedule that a long step may join."""
    shares = _HEAD_SHARES if _is_cheap(design, steps) else _FEW_HEAD_SHARES
    heads = {math.ceil(share * (steps - 1)) for share in shares}
    return [(head, steps - 1 - head) for head in sorted(heads)]


def _halves(steps: int) -> tuple[int, int]:
    return (steps - 1) // 2, steps // 2


def _joined(design: Design, parts: Sequence[Coordinates], constant: Trial, long: str) -> Trial:
    """Schedules with one more step between each two, each longer than the one before.

    In those steps the parameter `long` grows while the bound falls.
    """
    each, (first, *others) = design.ranges[long], parts
    usual = each.value(constant.coordinates[long].item())

    def tried(power: float) -> Trial:
        pieces = [first]
        for later, part in enumerate(others):
            length = usual * _LENGTHENING ** (power + later)
            pieces += [constant.coordinates | {long: np.array([each.coordinate(length)])}, part]
        joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in first}
        return design.tried(constant.coordinates | joined, len(joined[long]))

    # The best constant is at the edge of what is safe, so the step starts out shorter than that.
    power, best = -0.5, tried(-0.5)
    while power < _MOST_LENGTHENINGS and (longer := tried(power + 1)).bound < best.bound:
        power, best = power + 1, longer
    for halvings in range(1, _BISECTIONS + 1):
        if (longer := tried(power + 0.5**halvings)).bound < best.bound:
            power, best = power + 0.5**halvings, longer
    ends = accumulate(len(part[long]) + 1 for part in parts[:-1])
    return best._replace(joints=tuple(end - 1 for end in ends))


def _pursued(design: Design, start: Trial, effort: Effort) -> Trial:
    """The parts are at the edge of what is safe, so the long steps get far only if they first move alone."""
    if start.joints:
        start = improved(design, start, _ROUGH, only=start.joints)
    return improved(design, start, effort)


def _stretched(own: Coordinates, steps: int) -> Coordinates:
    places = np.linspace(0, 1, steps)
    return {name: np.interp(places, np.linspace(0, 1, len(each)), each) for name, each in own.items()}


class Joins:
    """Schedules for the parameters in `changing`. The others stay constant, as in `constant`."""

    def __init__(self, design: Design, changing: Collection[str], constant: Trial, batches: Batches) -> None:
        self._design, self._constant, self._batches = design, constant, batches
        self._flat = {name: constant.coordinates[name] for name in changing}
        empty: Coordinates = {name: np.zeros(0) for name in changing}
        self._heads, self._wholes = {0: empty}, {0: empty}

    def _joins(self, *parts: Coordinates) -> list[Callable[[], Trial]]:
        return [partial(_joined, self._design, parts, self._constant, long) for long in self._flat]

    def _rippled(self, steps: int) -> list[Trial]:
        """Short and long steps in turn. They may well start out worse than constant ones, which are a local
        minimum among schedules, so they are improved whatever their bound."""
        if not 1 < steps <= _RIPPLED_UP_TO:
            return []
        factors = _LENGTHENING ** np.resize([-0.5, 0.5], steps)
        trials = []
        for name, usual in self._flat.items():
            each = self._design.ranges[name]
            rippled = np.array([each.coordinate(factor * each.value(usual.item())) for factor in factors])
            coordinates = self._constant.coordinates | _stretched(self._flat, steps) | {name: rippled}
            trials.append(self._design.tried(coordinates, steps))
        return trials

    def _improved(self, starts: list[Trial], effort: Effort) -> list[Trial]:
        return self._batches.run([partial(_pursued, self._design, start, effort) for start in starts])

    def _roughly_improved(self, starts: list[Trial], steps: int) -> list[Trial]:
        return self._improved(starts, _ROUGH if _is_cheap(self._design, steps) else _BRIEF)

    def _schedules(self, trials: list[Trial], steps: int) -> Coordinates:
        """The first steps of the best trial, or constant ones if there is none."""
        for best in _best(trials, 1):
            return {name: best.coordinates[name][:steps] for name in self._flat}
        return _stretched(self._flat, steps)

    def _head(self, steps: int) -> Coordinates:
        if steps not in self._heads:
            first, second = map(self._head, _halves(steps))
            starts = _best(self._batches.run(self._joins(first, second, self._heads[0])), 1)
            self._heads[steps] = self._schedules(self._roughly_improved(starts, steps), steps)
        return self._heads[steps]

    def _whole(self, steps: int) -> Coordinates:
        if steps not in self._wholes:
            starts = _best(self._starts(steps), _FINISHED) + self._rippled(steps)
            self._wholes[steps] = self._schedules(self._roughly_improved(starts, steps), steps)
        return self._wholes[steps]

    def _starts(self, steps: int) -> list[Trial]:
        """The best join for each split, and the better of a stretched schedule and a constant one."""
        groups = []
        for head_steps, whole_steps in _splits(self._design, steps):
            head, whole = self._head(head_steps), self._whole(whole_steps)
            # A measure that looks at gradients prefers the mirror image.
            groups.append(self._joins(head, whole) + self._joins(whole, head))
        longest = max(self._wholes)
        shapes = [self._flat, self._wholes[longest]] if longest else [self._flat]
        plain = [self._constant.coordinates | _stretched(shape, steps) for shape in shapes]
        groups.append([partial(self._design.tried, coordinates, steps) for coordinates in plain])
        trials = iter(self._batches.run([call for group in groups for call in group]))
        return [best for group in groups for best in _best(list(islice(trials, len(group))), 1)]

    def best(self) -> Trial:
        """At the number of steps of `constant`, which is the answer if nothing beats it."""
        steps = self._constant.steps
        starts, rippled = self._starts(steps), self._rippled(steps)
        if _is_cheap(self._design, steps):
            rough = self._improved(starts + rippled, _ROUGH)
            finished = self._improved(_best(rough, _FINISHED), _FINE)
        else:
            finished = self._improved(_best(starts, _FINISHED) + rippled, _BRIEF)
        return min([self._constant, *finished], key=lambda trial: trial.bound)
