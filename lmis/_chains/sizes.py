"""How large the vectors of each link can be, judged from runs on many quadratics.

An accelerated method's steps shrink as 1/k and its gaps as 1/k^2, and a linear rate shrinks everything
exponentially. In a basis where each link's vectors have size one, the solver sees none of that.
"""

import math
from collections.abc import Iterator

import numpy as np

from lmis._builder import Window
from lmis._horizons import Horizon
from lmis._instances import Family, call_matrix, respond, state_sizes
from lmis._model import Array, Call, F, NoCertificate, Vec

INSTANCES = 128
LEAST, LARGEST = 1e-120, 1e100  # of a vector's size
CORNERS = 32  # the extreme instances that are run beside the random ones
FLAT_AND_STEEP = 0.4  # the share of instances that are both, as a constraint is
# A quadratic may be solved in one step, where the worst case is not. So sizes are kept from falling faster
# than FASTEST_FALL in a step, and from falling below SMALLEST_STATE.
FASTEST_FALL, SMALLEST_STATE = 1e-4, 1e-100
# How far a vector may point where no quadratic goes, as shares of its last change, of its size, and of the
# size that it had a step before.
UNSEEN_CHANGE, UNSEEN_SIZE, UNSEEN_BEFORE = 0.03, 1e-4, 1e-3
TRUST_IN_QUADRATICS = 1e3  # where the classes hold nothing else, those shares are this much smaller
ROUNDING = 1e-13  # a vector with this share of the state's size is zero on every quadratic


def _spread(rng: np.random.Generator, shape: tuple[int, int], decades: float) -> Array:
    """Numbers in [0, 1] that crowd towards the slopes and the angles on which methods are slow."""
    near = 10 ** rng.uniform(-decades, 0, shape)
    choices = [near, near, 1 - near, rng.random(shape), 0 * near, 1 + 0 * near]
    points = np.choose(rng.integers(0, len(choices), shape), choices)
    flat_and_steep = rng.random(points[:, ::3].shape) < FLAT_AND_STEEP
    points[:, ::3], points[:, 1::3] = (
        np.where(flat_and_steep, 0, points[:, ::3]),
        np.where(flat_and_steep, 1, points[:, 1::3]),
    )
    points[:, 2::3] = (np.sqrt(near[:, 2::3]) / 2 + rng.integers(0, 2, points[:, 2::3].shape) / 2) % 1
    return np.asarray(points)


class Runs:
    """The runs, advanced as the links ask for them. Each signal has axes instance, coordinate and start."""

    def __init__(self, horizon: Horizon) -> None:
        self._horizon, system = horizon, horizon.schedule.merged
        is_quadratic = [
            isinstance(cls, F) and (cls.quadratic or cls.is_linear) for cls in system.classes.values()
        ]
        self.trust = TRUST_IN_QUADRATICS if all(is_quadratic) else 1.0  # in what the runs show
        family = Family(system, 2)
        spread = _spread(
            np.random.default_rng(0), (INSTANCES, 3 * len(system.classes)), 1 + 2 * np.log10(horizon.N + 1)
        )
        self._matrices = family.matrices(np.vstack([spread, family.corners()[:CORNERS]]))
        # A relative error shortens the gradient in one run, and lengthens it in the next.
        self._errors: dict[str, Array] = {}
        for name in system.having("relative"):
            signs = (-1.0) ** np.arange(len(self._matrices[name]))[:, None, None]
            self._errors[name] = signs * float(system.oracle(name).constants()["relative"])
            self._matrices[name] = self._matrices[name] * (1 + self._errors[name])
        self._signals: dict[tuple[str, int], Array] = {}
        self._stages, self._reached = self._run(), -math.inf

    def _run(self) -> Iterator[int]:
        horizon, system = self._horizon, self._horizon.schedule.merged
        sizes = dict(zip(system.states, state_sizes(system, self._matrices), strict=True))
        own = [sizes[state] for state in horizon.counted]
        units = np.split(float(horizon.start.length) * np.eye(sum(own)), np.cumsum(own)[:-1])
        count = len(next(iter(self._matrices.values())))
        values: dict[str, Array] = {
            s: np.broadcast_to(unit, (count, *unit.shape))
            for s, unit in zip(horizon.counted, units, strict=True)
        }
        for k, stage in sorted(horizon.anchor.stages.items()):
            returned = respond(stage.system, self._matrices, values, probes=True)
            for call in stage.system.oracle_calls:
                if call.of in self._errors and call.kind == "grad":
                    error = self._errors[call.of]
                    self._signals[f"{call.name}.noise", k] = values[call.name] * error / (1 + error)
            self._signals.update({(name, k): value for name, value in values.items()})
            before, values = values, dict(zip(system.states, returned, strict=False))
            if 0 <= k < horizon.N:
                values = _kept_from_vanishing({state: before[state] for state in values}, values)
            if not all(np.abs(value).max() < LARGEST for value in returned):
                raise NoCertificate(
                    "parameters", f"on a quadratic, the iterates pass 1e100 times their start at k = {k}"
                )
            yield k

    def _combined(self, definition: Vec, shift: int = 0) -> Array:
        """A combination of signals, `shift` steps later. Signals that do not exist then count as zero."""
        parts = [
            float(c) * self._signals[name, k + shift]
            for (name, k), c in definition.items()
            if (name, k + shift) in self._signals
        ]
        return sum(parts[1:], parts[0]) if parts else np.zeros(0)

    def _answer_for_measure(self, window: Window, index: int, known: list[Array]) -> Array:
        """A variable that the objective has added: from a map's output, or from an oracle's."""

        def value(vector: Vec) -> Array:
            parts = [float(c) * known[i] for i, c in vector.items() if i < index]
            return sum(parts[1:], parts[0])

        for (A, transposed), pairs in window.pairs.items():
            for pair in (pair for pair in pairs if max(pair.output) == index and not pair.is_implied):
                image = call_matrix(Call("", "map", A, transposed, {}), self._matrices) @ value(pair.input)
                return np.asarray(image / float(pair.output[index]))
        point = next(point for point in window.points if index in point.x or index in point.u)
        H = call_matrix(Call("", "grad", point.oracle, False, {}, image=point.image), self._matrices)
        if index in point.u:
            return np.asarray(
                (H @ value(point.x) - value({min(point.x): 0, **point.u})) / float(point.u[index])
            )
        return np.asarray(
            (np.linalg.solve(H, value(point.u)) - value({min(point.u): 0, **point.x})) / float(point.x[index])
        )

    def bases(self, window: Window, first: int, spaces: list[list[int]]) -> list[Array]:
        """For each space, a lower triangular L such that its variables are L times vectors of size one."""
        last = max(k for _, k in window.signals)
        while self._reached < last:
            self._reached = next(self._stages, last)
        self._signals = {signal: value for signal, value in self._signals.items() if signal[1] >= first - 1}
        samples: list[Array] = []
        floors = np.zeros(len(window.variables))
        for i, variable in enumerate(window.variables):
            is_of_measure = (
                ".site" in variable.name or ".value" in variable.name or "output." in variable.name
            )
            if is_of_measure:
                now, before = self._answer_for_measure(window, i, samples), None
            else:
                now, before = self._combined(variable.definition), self._combined(variable.definition, -1)
            samples.append(now)
            floors[i] = self._unseen(now, before, max(k for _, k in variable.definition))
            if ".noise[" in variable.name:  # it may point anywhere
                floors[i] = _largest(now)
        floors[floors == 0] = max(UNSEEN_SIZE * floors.max(), LEAST)
        return [_whitening([samples[i] for i in part], floors[part]) for part in spaces]

    def _unseen(self, now: Array, before: Array | None, k: int) -> float:
        """How far a variable of step k may point where no run goes; zero if the runs say nothing of it."""
        size = change = _largest(now)
        if before is not None and before.shape == now.shape:
            size, change = max(size, UNSEEN_BEFORE * _largest(before)), min(size, _largest(now - before))
        states = [self._signals[s, k] for s in self._horizon.schedule.states if (s, k) in self._signals]
        if size <= ROUNDING * min(map(_largest, states), default=0):
            return 0
        return max(max(UNSEEN_CHANGE * change, UNSEEN_SIZE * size) / self.trust, LEAST)


def _kept_from_vanishing(before: dict[str, Array], after: dict[str, Array]) -> dict[str, Array]:
    least = FASTEST_FALL * max(map(_largest, before.values()))
    if max(map(_largest, after.values())) >= max(least, SMALLEST_STATE):
        return after
    factor = FASTEST_FALL if least > SMALLEST_STATE else 1
    return {state: factor * runs for state, runs in before.items()}


def lower_root(M: Array) -> Array:
    """The lower triangular L with L L' = M M', found without squaring M."""
    return np.asarray(np.linalg.qr(M.T, mode="r")).T


def _largest(runs: Array) -> float:
    return float(np.abs(runs).max())


def _whitening(samples: list[Array], floors: Array) -> Array:
    """Scaled so that the largest run has size one, as a mean over the instances would not be."""
    runs = np.array([sample.reshape(len(sample), -1) for sample in samples])  # variable, instance, entry
    rows = runs.reshape(len(runs), -1).T

    def factor(weight: float) -> Array:
        return lower_root(np.vstack([weight * rows, np.diag(floors)]).T)

    shares = np.linalg.solve(factor(1), rows.T).reshape(runs.shape)
    return factor(float(np.sqrt(np.sum(shares**2, axis=2).max(axis=1).mean())) or 1.0)
