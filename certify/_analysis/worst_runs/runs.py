"""The user's own start, steps and output on an instance, and the measure of that run."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from certify._analysis.rates import LinearOracle, run_keywords
from lmis._horizons import Horizon
from lmis._interpolants import Instance, Member, WithErrors
from lmis._model import Array, Call, Step, Vec
from solvers._functions import Function, as_function

_LOST = 1e-8  # a distance that is this share of the vectors around it has lost half of its digits
States = dict[str, Array | float]  # a state may be a number, as FISTA's t is


class Visit(NamedTuple):
    """u is a subgradient at x; for a function seen through a map, of the function so seen."""

    call: Call
    x: Array
    u: Array


@dataclass(frozen=True, eq=False)
class _Erring:
    """A function whose gradients are off."""

    exact: Function
    errors: WithErrors

    def grad(self, x: Array) -> Array:
        return self.errors.added(x, self.exact.grad(x))

    def subgrad(self, x: Array) -> Array:
        return self.errors.added(x, self.exact.subgrad(x))

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.exact, name)


@dataclass(frozen=True, eq=False)
class _Tilted:
    """A function plus a linear term, or an operator plus a constant."""

    plain: Function
    tilt: Array

    @property
    def m(self) -> float:
        return self.plain.m

    def value(self, x: Array) -> float:
        return self.plain.value(x) + float(self.tilt @ x)

    def grad(self, x: Array) -> Array:
        return self.plain.grad(x) + self.tilt

    def prox(self, v: Array, step: float) -> Array:
        return self.plain.prox(v - step * self.tilt, step)


def _callable(member: Member, tilt: Array | None) -> Function:
    """With its conjugate, and all else that a step may ask for."""
    plain = as_function(LinearOracle(member) if isinstance(member, np.ndarray) else member)
    return plain if tilt is None else as_function(_Tilted(plain, tilt))


def _squared(vectors: list[Array]) -> float:
    return sum(float(vector @ vector) for vector in vectors)


class Run:
    """`states[k]` has the states after k steps."""

    def __init__(self, horizon: Horizon, instance: Instance) -> None:
        self.horizon, self.instance = horizon, instance
        self._schedule, self._system = horizon.schedule, horizon.schedule.merged
        self._exact = {
            name: _callable(each, instance.tilts.get(name)) for name, each in instance.oracles.items()
        }
        erring = {
            name: as_function(_Erring(self._exact[name], each)) for name, each in instance.errors.items()
        }
        self.oracles = self._exact | erring
        self._sizes = {name: len(vector) for name, vector in instance.rest.items()}
        step = horizon.question.algorithm.step
        keywords = self._keywords(step, self.oracles)
        self.states = [self._started()]
        for k in range(horizon.N):
            returned = self._called(step, k, self.states[k], keywords)
            self.states.append(dict(zip(self._schedule.all_states, returned, strict=True)))

    def _keywords(self, function: Step, oracles: Mapping[str, Function]) -> dict[str, object]:
        return run_keywords(function, self._system, {**oracles, **self.instance.maps}, self._sizes, {})

    def _called(
        self, function: Step, k: int, states: Mapping[str, Array | float], keywords: dict[str, object]
    ) -> list[Array | float]:
        arguments = self._schedule.arguments(function, k).items()
        numbers = {name: value if isinstance(value, int) else float(value) for name, value in arguments}
        copies = [
            np.array(state) if np.ndim(state) else state for state in states.values()
        ]  # it may change them
        returned = function(*copies, **keywords | numbers)
        return list(returned) if isinstance(returned, tuple | list) else [returned]

    def _started(self) -> States:
        start, held = self.horizon.question.algorithm.start, self._schedule.held[0]
        if start is None:
            return {
                name: self.instance.start[name] if number is None else number for name, number in held.items()
            }
        returned = self._called(start, 0, self.instance.start, self._keywords(start, self.oracles))
        states = dict(zip(held, returned, strict=True))
        for name in self._schedule.states:  # a start may write a zero vector as 0
            states[name] = states[name] + np.zeros(self._sizes[name])
        return states

    def vectors(self, k: int) -> dict[str, Array]:
        return {name: np.asarray(self.states[k][name]) for name in self._schedule.states}

    def _answer(self, call: Call, v: Array, directions: list[Array]) -> Array:
        if call.kind == "map":
            A = self.instance.maps[call.of]
            return (A.T if call.dual else A) @ v
        oracle = self.oracles[call.of]
        if call.kind == "lmo":
            return oracle.lmo(-v)
        if call.image:
            oracle = oracle.image(self.instance.maps[call.image])
        if call.augmented:
            name, weight = call.augmented
            oracle = oracle.augmented(self.instance.maps[name], float(weight))
        if call.dual:
            oracle = oracle.conj
        if call.kind == "prox":
            return oracle.prox(v, float(call.step))
        if call.kind == "line_search":
            return oracle.line_search(v, *directions)
        return oracle.grad(v) if call.kind == "grad" else oracle.subgrad(v)

    def visits(self, k: int) -> dict[str, Visit]:
        """Where step k asks the oracles, by the names of its calls. Its trace says what they are asked."""
        step, found = self.horizon.anchor.stages[k].system, {}
        signals = self.vectors(k)

        def combined(combination: Vec) -> Array:
            return np.asarray(sum(float(c) * signals[n] for n, c in combination.items() if n in signals))

        for call in step.calls:
            v = combined(call.input)
            out = signals[call.name] = self._answer(call, v, [combined(each) for each in call.directions])
            other = (v - out) / float(call.step) if call.kind == "prox" else v
            if call.kind != "map":
                found[call.name] = Visit(call, out, other) if call.returns_point else Visit(call, other, out)
        return found

    def objective_at(self, p: Array) -> float:
        """Less its least value, which is zero."""
        terms, maps = self.horizon.anchor.terms or {}, self.instance.maps
        return sum(self._exact[f].value(p if A is None else maps[A] @ p) for f, A in terms.items())

    def _dual_objective_at(self, u: Array, visits: list[Visit]) -> float:
        """A conjugate is u'Ax - f(x) at the best x. Without strong convexity, the step has found that x."""
        total = 0.0
        for term in self.horizon.anchor.subgradients:
            f, A = self._exact[term.of], self.instance.maps[str(term.image)]
            if self._system.oracle(term.of).is_strong:
                x = f.conj.grad(A.T @ u)
            else:
                own = [visit for visit in visits if visit.call.of == term.of]
                x = np.linalg.solve(A, min(own, key=lambda visit: _squared([visit.u - u])).x)
            total += float(u @ A @ x) - f.value(x)
        return total

    def _objective(self, k: int) -> float:
        name, is_dual = self.horizon.point, self.horizon.is_dual
        state = name.removeprefix("-")
        if state in self._schedule.states and not is_dual:
            return self.objective_at(self.vectors(k)[state])
        visits = self.visits(max(k - 1, 0))
        if not is_dual:
            return self.objective_at(visits[name].x)
        if state not in self._schedule.states:
            return self._dual_objective_at(visits[name].u, list(visits.values()))
        sign = 1 if name == state else -1
        return self._dual_objective_at(sign * self.vectors(k)[state], list(visits.values()))

    def _output(self, k: int) -> float:
        output = self.horizon.question.algorithm.output
        assert output is not None
        keywords, names = self._keywords(output, self._exact), self._schedule.output_inputs()

        def of(states: States) -> list[Array | float]:
            return self._called(output, self.horizon.N, {name: states[name] for name in names}, keywords)

        now, at_rest = of(self.states[k]), of(self.states[k] | self.instance.rest)
        return _squared([np.subtract(a, b) for a, b in zip(now, at_rest, strict=True)])

    def _distance(self, vectors: Mapping[str, Array], fixed: Mapping[str, Array]) -> float:
        return _squared([vectors[name] - fixed[name] for name in self.horizon.counted])

    def measure(self, k: int) -> float:
        """After k steps, as a share of what the bound multiplies."""
        kind = self.horizon.measure
        if kind == "objective":
            value = self._objective(k)
        elif kind == "output":
            value = self._output(k)
        elif kind == "residual":
            scale, _ = self.horizon.residual_scale(k - 1)
            value = self._distance(self.vectors(k), self.vectors(k - 1)) / float(scale) ** 2
        else:
            value = self._distance(self.vectors(k), self.instance.rest)
        return value / self._first

    @cached_property
    def _first(self) -> float:
        """What the bound multiplies."""
        assumed, instance = self.horizon.start, self.instance
        if assumed.measure == "one":
            return 1.0
        vectors, fixed = (
            (self.vectors(0), instance.rest) if assumed.is_after else (instance.start, instance.origin)
        )
        distance = self._distance(vectors, fixed)
        if distance <= _LOST**2 * _squared(list(instance.start.values())):
            raise ZeroDivisionError("the start has gone to the fixed point, and a ratio would be rounding")
        if assumed.point is None:
            return distance
        return self.objective_at(vectors[assumed.point]) + float(assumed.weight) * distance

    @cached_property
    def attained(self) -> float:
        N = self.horizon.N
        if self.horizon.question.iterate == "best":
            return min(self.measure(k) for k in self.horizon.candidate_states(-1, N - 1))
        return self.measure(N)
