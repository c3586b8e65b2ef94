"""Reading a certificate's Lyapunov function and its measure off a real run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmis._model import Array, F, System, Vec
from lmis.checker import number
from solvers._functions import as_function


@dataclass(frozen=True)
class Observation:
    """One step: every signal, and each function call's point and Bregman gap."""

    signals: dict[str, Array]
    points: dict[str, Array]
    gaps: dict[str, float]
    values: dict[str, float]  # of the function, or of its conjugate where that is called


@dataclass(frozen=True)
class Run:
    """One run's measure at each k, how near it came to the claim, and how it broke it, if it did."""

    curve: Array
    closest: float
    closest_decrease: float
    violation: str | None


class Observer:
    def __init__(self, system: System, document: Mapping[str, Any], instance: dict[str, Any]) -> None:
        self.system, self.claim, self.V = system, document["claim"], document["proof"].get("lyapunov")
        self.instance: dict[str, Any] = {
            k: v if isinstance(v, np.ndarray) else as_function(v) for k, v in instance.items()
        }
        self.span = 1 + (self.V["history"] if self.V else 0)
        self._calls = system.calls_with_probes() if self.V else list(system.calls)
        if self.V:
            self._matrix = np.array([[float(number(entry)) for entry in row] for row in self.V["matrix"]])
            self._basis = [self._weights(combination) for combination in self.V["basis"]]
            self._gaps = self._weights(self.V["gaps"])

    @staticmethod
    def _weights(named: Mapping[str, str]) -> list[tuple[str, int, float]]:
        split = ((*name.removesuffix("]").split("["), weight) for name, weight in named.items())
        return [(name, int(k), float(number(weight))) for name, k, weight in split]

    def observe(self, state: list[Array]) -> Observation:
        seen = Observation(dict(zip(self.system.states, state, strict=True)), {}, {}, {})
        seen.signals.update(dict.fromkeys(self.system.constants, np.zeros(1)))

        def combine(combination: Vec) -> Any:
            return sum(float(c) * seen.signals[name] for name, c in combination.items())

        for call in self._calls:
            v, of, t = combine(call.input), self.instance[call.of], float(call.step)
            if call.kind == "map":
                seen.signals[call.name] = (of.T if call.dual else of) @ v
                continue
            function = oracle = of.image(self.instance[call.image]) if call.image else of
            if call.augmented:
                A = self.instance[call.augmented[0]]
                oracle = of.augmented(A, float(call.augmented[1]))
            oracle = oracle.conj if call.dual else oracle
            out = seen.signals[call.name] = oracle.prox(v, t) if call.kind == "prox" else oracle.grad(v)
            if call.augmented:
                seen.signals[call.name + ".A"], seen.signals[call.name + ".AA"] = A @ out, A.T @ (A @ out)
            if call.kind == "prox":
                x = seen.points[call.name] = (v - out) / t if call.dual else out
            else:
                x = seen.points[call.name] = out if call.dual else v
            if (self.V or "points" in self.claim) and isinstance(cls := self.system.class_of(call), F):
                value = seen.values[call.name] = function.value(x)
                seen.gaps[call.name] = value - float(cls.m) * float(x @ x) / 2
                if call.dual and not call.image:
                    seen.values[call.name] = float(x @ (out if call.kind == "prox" else v)) - value
        return seen

    def lyapunov(self, steps: list[Observation]) -> tuple[float, float]:
        """V at the first of some steps, and the size of its terms, which sets its rounding error."""
        if not self.V:
            total = sum(
                float(steps[0].signals[state] @ steps[0].signals[state]) for state in self.system.states
            )
            return total, total
        vectors = [sum(c * steps[k].signals[name] for name, k, c in weights) for weights in self._basis]
        terms = [
            self._matrix[i, j] * np.dot(vectors[i], vectors[j])
            for i, j in zip(*self._matrix.nonzero(), strict=True)
        ]
        terms += [c * steps[k].gaps[name] for name, k, c in self._gaps]
        return float(sum(terms)), float(sum(map(abs, terms)))

    def gap(self, step: Observation) -> float:
        """The objective's gap, or the Lagrangian's. Every function is zero at the origin, and flat there."""
        if "points" in self.claim:
            owners = {call.name: call.of for call in self._calls}
            terms = self.claim["points"].items()
            return float(
                sum(
                    step.values[at] if owners[at] == f else self.instance[f].value(step.points[at])
                    for f, at in terms
                )
            )
        p, terms = step.points[self.claim["point"]], self.claim["solution"]["terms"]
        return float(
            sum(self.instance[f].value(p if A is None else self.instance[A] @ p) for f, A in terms.items())
        )
