"""Reading a certificate's Lyapunov function and its measure off a real run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certify._analysis.evidence.trials import Instance
from lmis._model import Array, Call, F, Json, System, Vec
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


class _Term(NamedTuple):
    """A weight on a signal or a gap, `later` steps after the first."""

    name: str
    later: int
    weight: float


def _terms(named: Mapping[str, str]) -> list[_Term]:
    """From a certificate's names, such as "x[1]"."""
    terms = []
    for text, weight in named.items():
        name, later = text.removesuffix("]").split("[")
        terms.append(_Term(name, int(later), float(number(weight))))
    return terms


def _combined(combination: Vec, signals: Mapping[str, Array]) -> Array:
    return np.asarray(sum(float(c) * signals[name] for name, c in combination.items()))


class Observer:
    def __init__(self, system: System, document: Json, instance: Instance) -> None:
        self.system, self.claim, self.V = system, document["claim"], document["proof"].get("lyapunov")
        self.instance: Instance = {
            k: v if isinstance(v, np.ndarray) else as_function(v) for k, v in instance.items()
        }
        self.span = 1 + (self.V["history"] if self.V else 0)
        self._calls = system.calls_with_probes() if self.V else list(system.calls)
        if self.V:
            self._matrix = np.array([[float(number(entry)) for entry in row] for row in self.V["matrix"]])
            self._basis = [_terms(combination) for combination in self.V["basis"]]
            self._gaps = _terms(self.V["gaps"])

    def observe(self, state: list[Array]) -> Observation:
        seen = Observation(dict(zip(self.system.states, state, strict=True)), {}, {}, {})
        seen.signals.update(dict.fromkeys(self.system.constants, np.zeros(1)))
        for call in self._calls:
            v = _combined(call.input, seen.signals)
            if call.kind == "map":
                A = self.instance[call.of]
                seen.signals[call.name] = (A.T if call.dual else A) @ v
            else:
                self._observe_oracle(call, v, seen)
        return seen

    def _observe_oracle(self, call: Call, v: Array, seen: Observation) -> None:
        function, t = self.instance[call.of], float(call.step)
        oracle = function = function.image(self.instance[call.image]) if call.image else function
        if call.augmented:
            name, weight = call.augmented
            A = self.instance[name]
            oracle = function.augmented(A, float(weight))
        if call.dual:
            oracle = oracle.conj
        if call.kind == "line_search":
            v = oracle.line_search(v, *(_combined(each, seen.signals) for each in call.directions))
        exact = getattr(oracle, "exact", oracle)  # without its relative errors
        out = seen.signals[call.name] = exact.prox(v, t) if call.kind == "prox" else exact.grad(v)
        if call.kind == "line_search":
            seen.signals[call.name], seen.signals[call.name + ".slope"] = v, out
        elif call.kind != "prox" and exact is not oracle:
            seen.signals[call.name] = oracle.grad(v)
            seen.signals[call.name + ".noise"] = seen.signals[call.name] - out
        if call.augmented:
            seen.signals[call.name + ".A"], seen.signals[call.name + ".AA"] = A @ out, A.T @ (A @ out)

        point, slope = (out, (v - out) / t) if call.kind == "prox" else (v, out)  # of the oracle called
        x = seen.points[call.name] = slope if call.dual else point
        cls = self.system.class_of(call)
        if isinstance(cls, F) and (self.V or "points" in self.claim):
            value = function.value(x)
            is_from_minimum = "minimum" in self.claim.get("solution", ()) and len(self.system.oracles) == 1
            seen.gaps[call.name] = value - (0 if is_from_minimum else float(cls.m)) * float(x @ x) / 2
            is_conjugate = call.dual and not call.image
            seen.values[call.name] = float(point @ slope) - value if is_conjugate else value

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
        return self.objective(step.points[self.claim["point"]])

    def objective(self, p: Array) -> float:
        terms = self.claim["solution"]["terms"]
        return float(
            sum(self.instance[f].value(p if A is None else self.instance[A] @ p) for f, A in terms.items())
        )
