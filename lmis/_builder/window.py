"""A few consecutive steps of a system, as deviations from a fixed point.

Every signal is a combination of independent variables: the first state, and one for each call whose
answer is not already determined. In the natural basis that variable is the call's output. In the
balanced basis it is the part of the output that the class leaves open, scaled to size one, so the
search sees the same numbers in any units.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

from lmis._model import (
    ONE,
    Call,
    F,
    Number,
    OracleClass,
    Question,
    System,
    Vec,
    add,
    fast,
    gain_range,
    magnitude,
    power_of_two,
    scaled,
    substitute,
)


class Variable(NamedTuple):
    name: str
    home: str  # a name whose space it shares
    definition: Vec  # in terms of signals, which are (name, step)


class Point(NamedTuple):
    """u is in the oracle's subdifferential at x."""

    name: str
    oracle: str
    image: str | None
    group: Hashable  # calls that share their values at the fixed point
    cls: OracleClass
    x: Vec
    u: Vec

    @property
    def has_gap(self) -> bool:
        return isinstance(self.cls, F) and not self.cls.is_linear

    @property
    def is_quadratic(self) -> bool:
        return self.has_gap and getattr(self.cls, "quadratic", False)


class Pair(NamedTuple):
    """A map's output at one of a set of independent inputs."""

    pivot: int
    input: Vec
    output: Vec
    origin: Vec  # as a combination of the named calls
    is_implied: bool = False  # by A A^T = max^2 I

    def times(self, c: Number) -> "Pair":
        return self._replace(
            input=scaled(c, self.input), output=scaled(c, self.output), origin=scaled(c, self.origin)
        )


class Extent(NamedTuple):
    """How much of the window some of its first steps take up."""

    variables: int
    points: int
    pairs: dict[tuple[str, bool], int]
    errors: int


def signal_name(signal: tuple[str, int]) -> str:
    return f"{signal[0]}[{signal[1]}]"


class Window:
    """`system` gives the classes and the spaces. Calls of one group share their values at the fixed point."""

    def __init__(self, system: System, *, balanced: bool, inexact: Collection[str] = ()) -> None:
        self.system, self.is_balanced, self.inexact = system, balanced, inexact
        self.variables: list[Variable] = []
        self.signals: dict[tuple[str, int], Vec] = {}
        self.points: list[Point] = []
        self.point_of: dict[tuple[str, int], Point] = {}
        self.pairs: dict[tuple[str, bool], list[Pair]] = defaultdict(list)
        self.errors: list[tuple[str, Vec]] = []  # each inexact call, and the error in its answer
        self.extents: list[Extent] = []

    @classmethod
    def of(cls, question: Question, steps: int, *, probes: bool, scales: Sequence[Number] | None) -> "Window":
        """`scales` are the states' sizes in the balanced basis; None asks for the natural one."""
        window = cls(question.system, balanced=scales is not None, inexact=question.inexact)
        window.run(question, steps, probes, scales)
        return window

    def run(self, question: Question, steps: int, probes: bool, scales: Sequence[Number] | None) -> None:
        system, is_tied = question.system, question.solution is not None
        groups = {call.name: call.of if is_tied else call.name for call in system.calls}
        self.begin(system.states, 0, scales)
        for k in range(steps):
            self.advance(system, k, system.states, groups, probes)

    def begin(self, states: Sequence[str], k: int, scales: Sequence[Number] | None = None) -> None:
        for state, size in zip(states, scales or [ONE] * len(states), strict=True):
            self.signals[state, k] = self._fresh((state, k), state, {(state, k): ONE}, size)

    def advance(
        self, step: System, k: int, results: Sequence[str], groups: Mapping[str, Hashable], probes: bool
    ) -> None:
        """Take step k, and give what it returns these names at step k + 1."""
        for name in step.constants:
            self.signals[name, k] = {}
        for call in step.calls_with_probes() if probes else step.calls:
            argument = {(name, k): c for name, c in call.input.items()}
            v = substitute(argument, self.signals)
            if call.kind == "map":
                self.apply((call.name, k), call.of, call.dual, v)
                continue
            self.ask(call, k, v, argument, groups[call.name])
            if call.of in self.inexact:
                self._perturb(call, k)
        for name, formula in zip(results, step.next, strict=True):
            self.signals[name, k + 1] = self.at(formula, k)
        self.extents.append(self.extent())

    def _perturb(self, call: Call, k: int) -> None:
        """The signal becomes the answer plus its error, which a variable made of the answer subtracts."""
        signal, name = (call.name, k), (call.name + ".error", k)
        self.variables = [
            v._replace(definition=add(v.definition, -v.definition.get(signal, 0), {name: ONE}))
            for v in self.variables
        ]
        size = power_of_two(magnitude(self.signals[signal])) if self.is_balanced else ONE
        error = self.signals[name] = self._fresh(name, call.home, {name: ONE}, size)
        self.errors.append((signal_name(signal), error))
        self.signals[signal] = add(self.signals[signal], ONE, error)

    def at(self, combination: Vec, k: int) -> Vec:
        return substitute({(name, k): c for name, c in combination.items()}, self.signals)

    def in_signals(self, vector: Vec) -> Vec:
        return substitute(vector, {i: self.variables[i].definition for i in vector})

    def state(self, k: int) -> list[Vec]:
        return [self.signals[state, k] for state in self.system.states]

    def extent(self) -> Extent:
        pairs = {key: len(p) for key, p in self.pairs.items()}
        return Extent(len(self.variables), len(self.points), pairs, len(self.errors))

    def _fresh(self, signal: tuple[str, int], home: str, definition: Vec, size: Number) -> Vec:
        self.variables.append(Variable(signal_name(signal), home, scaled(1 / size, definition)))
        return {len(self.variables) - 1: size}

    def apply(self, signal: tuple[str, int], A: str, transposed: bool, v: Vec) -> Vec:
        """The image of v, which needs a new variable only outside the span of earlier inputs."""
        rest, known, origin = v, dict[int, Number](), {signal_name(signal): ONE}
        for pair in self.pairs[A, transposed]:
            if pair.pivot in rest:
                c = rest[pair.pivot] / pair.input[pair.pivot]
                rest = add(rest, -c, pair.input)
                rest.pop(pair.pivot, None)  # SymPy does not see every cancellation
                known, origin = add(known, c, pair.output), add(origin, -c, pair.origin)
        if rest:
            bounds, home = self.system.map(A), A + (".in" if transposed else ".out")
            pair, new = self._new_pair(signal, A, home, Pair(max(rest), rest, known, origin))
            self.pairs[A, transposed].append(pair)
            known = add(known, ONE, new)
            if transposed and bounds.min == bounds.max:
                primed = {name + "'": c for name, c in pair.origin.items()}
                image = scaled(fast(bounds.max) ** 2, pair.input)
                implied = Pair(len(self.variables) - 1, pair.output, image, primed, is_implied=True)
                gain = power_of_two(float(bounds.max)) if self.is_balanced else ONE
                self.pairs[A, False].append(implied.times(1 / gain))
        self.signals[signal] = known
        return known

    def _new_pair(self, signal: tuple[str, int], A: str, home: str, rest: Pair) -> tuple[Pair, Vec]:
        """The pair for a new input, and its image. `rest.output` is the image of what was left out of it."""
        if not self.is_balanced:
            new = add(self._fresh(signal, home, {signal: ONE}, ONE), -1, rest.output)
            return rest._replace(output=new), new
        pivot, size = max(rest.input, key=lambda i: abs(rest.input[i])), power_of_two(magnitude(rest.input))
        definition = add(self.in_signals(scaled(-1, rest.output)), ONE, {signal: ONE})
        new = self._fresh(signal, home, definition, power_of_two(float(self.system.map(A).max)) * size)
        return Pair(pivot, rest.input, new, rest.origin).times(1 / size), new

    def _output(self, call: Call, cls: OracleClass, k: int, v: Vec, argument: Vec) -> Vec:
        signal = (call.name, k)
        if not self.is_balanced:
            return self._fresh(signal, call.home, {signal: ONE}, ONE)
        low, high = gain_range(call, cls)
        if call.augmented:  # the penalty can shrink the output by any amount
            low = 0 * ONE
        centre, size = (low + high) / 2, power_of_two(float(high - low) / 2 * magnitude(v))
        return add(self._fresh(signal, call.home, add({signal: ONE}, -centre, argument), size), centre, v)

    def ask(self, call: Call, k: int, v: Vec, argument: Vec, group: Hashable) -> Point:
        cls, t = self.system.class_of(call), call.step
        point = None
        if call.augmented:
            (A, weight), x = call.augmented, self._output(call, cls, k, v, argument)
            pull = self.apply((call.name + ".AA", k), A, True, self.apply((call.name + ".A", k), A, False, x))
            u = add(scaled(1 / t, add(v, -1, x)), -weight, pull)
        elif cls.is_linear:
            m = cls.slopes[0]
            x = scaled(1 / (m + t) if call.dual else 1 / (1 + t * m), v)
            u = scaled(m, x)
        else:
            for known in self.points:
                p, s = (known.u, known.x) if call.dual else (known.x, known.u)
                if known.group == group and add(p, t, s) == v:
                    point, x, u = known, known.x, known.u
                    break
            else:
                out = self._output(call, cls, k, v, argument)
                p, s = (out, scaled(1 / t, add(v, -1, out))) if call.kind == "prox" else (v, out)
                x, u = (s, p) if call.dual else (p, s)
        if point is None:
            point = Point(signal_name((call.name, k)), call.of, call.image, group, cls, x, u)
            self.points.append(point)
        self.point_of[call.name, k] = point
        self.signals[call.name, k] = x if call.dual != (call.kind == "prox") else u
        return point
