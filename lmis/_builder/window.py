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
    Json,
    NoCertificate,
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
    solution_pairs,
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
    u_star: Vec | None = None  # the subgradient at the fixed point, if it is zero or a vector of the window
    minimises: bool = False  # whether the fixed point minimises this function
    mean_gap: Vec | None = None  # for a mean of a set's points, the same mean of their gaps

    @property
    def is_function(self) -> bool:
        """Whether it is one that has more than one member, up to a linear term."""
        return isinstance(self.cls, F) and not self.cls.is_linear

    @property
    def has_gap(self) -> bool:
        return self.is_function and not (self.minimises and getattr(self.cls, "indicator", False))

    @property
    def gap(self) -> Vec:
        """The Bregman gap of f - base |.|^2/2, as a combination of nonnegative numbers."""
        if self.mean_gap is not None:
            return self.mean_gap
        return {self.name: ONE} if self.has_gap and self.name != "*" else {}

    @property
    def base(self) -> Number:
        """As for the checker: m, or zero where a function that is not convex is measured from its minimum."""
        return 0 * ONE if self.minimises and not self.cls.is_monotone else self.cls.slopes[0]

    @property
    def is_skew(self) -> bool:
        return getattr(self.cls, "skew", False)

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


class Noise(NamedTuple):
    """The relative error in the answer of a call."""

    call: str
    point: Point
    error: Vec


class Extent(NamedTuple):
    """How much of the window some of its first steps take up."""

    variables: int
    points: int
    pairs: dict[tuple[str, bool], int]
    errors: int
    noises: int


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
        self.noises: list[Noise] = []
        self.searches: dict[str, list[Vec]] = {}  # each line search's move, and then its directions
        self.values: dict[str, Point] = {}  # where a function is finite, but need have no subgradient
        self.extents: list[Extent] = []
        self.reach: Number | None = None  # if known, about how far any point is from the fixed point
        self._u_stars: dict[str, Vec] = {}
        self._minimised: set[str] = set()

    def measure_from(self, solution: Json | None) -> None:
        """A lone term's subgradient at a solution is zero, and so are those of sets that meet there."""
        if solution and (len(solution["terms"]) == 1 or self.system.is_feasibility):
            for name, cls in self.system.oracles.items():
                self._u_stars[name] = {}
                if isinstance(cls, F) and (cls.is_monotone or "minimum" in solution):
                    self._minimised.add(name)

    def name_lipschitz_slopes(self, terms: dict[str, str | None]) -> None:
        """As the checker does: each Lipschitz term's subgradient at the solution is a variable."""
        slopes = {name: u for name, (_, u) in solution_pairs(self.system, terms).items()}
        for name in terms:
            if name in self.system.having("M") and name not in self._u_stars:
                signal, size = (f"{name}.star", 0), power_of_two(self.system.oracle(name).constants()["M"])
                self._u_stars[name] = self.signals[signal] = self._fresh(signal, name, {signal: ONE}, size)
                for other in (other for other in terms if not add(slopes[name], 1, slopes[other])):
                    self._u_stars[other] = scaled(-1, self.signals[signal])

    @classmethod
    def of(cls, question: Question, steps: int, *, probes: bool, scales: Sequence[Number] | None) -> "Window":
        """`scales` are the states' sizes in the balanced basis; None asks for the natural one."""
        window = cls(question.system, balanced=scales is not None, inexact=question.inexact)
        window.run(question, steps, probes, scales)
        return window

    def run(self, question: Question, steps: int, probes: bool, scales: Sequence[Number] | None) -> None:
        for name in question.system.scaled_oracles:
            raise NoCertificate(
                "unsupported",
                f"the answers of {name} do not shrink near the solution, so a fixed step has no rate; use "
                "`certify bound` with --steps N, and steps that fall with k",
            )
        system, is_tied = question.system, question.solution is not None
        groups = {call.name: call.of if is_tied else call.name for call in system.calls}
        self.measure_from(question.solution)
        self.begin(system.states, 0, scales)
        for k in range(steps):
            self.advance(system, k, system.states, groups, probes)

    def begin(self, states: Sequence[str], k: int, scales: Sequence[Number] | None = None) -> None:
        for state, size in zip(states, scales or [ONE] * len(states), strict=True):
            self.signals[state, k] = self._fresh((state, k), state, {(state, k): ONE}, size)

    def advance(
        self,
        step: System,
        k: int,
        results: Sequence[str],
        groups: Mapping[str, Hashable],
        probes: bool,
        is_measure: bool = False,
    ) -> None:
        """Take step k, and give what it returns these names at step k + 1. A measure has no errors."""
        for name in step.constants:
            self.signals[name, k] = {}
        for call in step.calls_with_probes() if probes else step.calls:
            argument = {(name, k): c for name, c in call.input.items()}
            v = substitute(argument, self.signals)
            if call.kind == "map":
                self.apply((call.name, k), call.of, call.dual, v)
                continue
            point = self.ask(call, k, v, argument, groups[call.name])
            if call.kind == "line_search":
                directions = [self.at(direction, k) for direction in call.directions]
                self.searches[point.name] = [add(point.x, -1, v), *directions]
            share = point.cls.constants().get("relative") if call.kind in ("grad", "subgrad") else None
            if share is not None and not is_measure:
                noise = self._perturb(call, k, "noise", share)
                self.noises.append(Noise(signal_name((call.name, k)), point, noise))
            if call.of in self.inexact:
                self.errors.append((signal_name((call.name, k)), self._perturb(call, k, "error", ONE)))
        for name, formula in zip(results, step.next, strict=True):
            self.signals[name, k + 1] = self.at(formula, k)
        self.extents.append(self.extent())

    def _perturb(self, call: Call, k: int, kind: str, share: Number) -> Vec:
        """The signal becomes the answer plus its error, which a variable made of the answer subtracts."""
        signal, name = (call.name, k), (f"{call.name}.{kind}", k)
        self.variables = [
            v._replace(definition=add(v.definition, -v.definition.get(signal, 0), {name: ONE}))
            for v in self.variables
        ]
        size = power_of_two(float(share) * magnitude(self.signals[signal])) if self.is_balanced else ONE
        error = self.signals[name] = self._fresh(name, call.home, {name: ONE}, size)
        self.signals[signal] = add(self.signals[signal], ONE, error)
        return error

    def at(self, combination: Vec, k: int) -> Vec:
        return substitute({(name, k): c for name, c in combination.items()}, self.signals)

    def in_signals(self, vector: Vec) -> Vec:
        return substitute(vector, {i: self.variables[i].definition for i in vector})

    def state(self, k: int) -> list[Vec]:
        return [self.signals[state, k] for state in self.system.states]

    def extent(self) -> Extent:
        pairs = {key: len(p) for key, p in self.pairs.items()}
        return Extent(len(self.variables), len(self.points), pairs, len(self.errors), len(self.noises))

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

    def _length(self, x: Vec) -> float:
        """About how long a point is. The sum of its weights can be far too long, after many steps."""
        return magnitude(x) if self.reach is None else float(self.reach)

    def height(self) -> Number:
        """About how large a gap is. All terms' gaps have one unit, that of the objective."""
        return power_of_two(max(self._length(point.x) * magnitude(point.u) for point in self.points))

    def _output(self, call: Call, cls: OracleClass, k: int, v: Vec, argument: Vec) -> Vec:
        signal, constants = (call.name, k), cls.constants()
        if not self.is_balanced:
            return self._fresh(signal, call.home, {signal: ONE}, ONE)
        limit = {"subgrad": constants.get("M"), "lmo": constants.get("diameter")}.get(call.kind)
        if limit is not None or call.kind == "line_search":  # the answer is no multiple of the question
            return self._fresh(signal, call.home, {signal: ONE}, power_of_two(limit or self._length(v)))
        low, high = gain_range(call, cls)
        if call.augmented:  # the penalty can shrink the output by any amount
            low = 0 * ONE
        length = magnitude(v) if call.dual else self._length(v)
        centre, size = (low + high) / 2, power_of_two(float(high - low) / 2 * length)
        return add(self._fresh(signal, call.home, add({signal: ONE}, -centre, argument), size), centre, v)

    def _point(self, name: str, call: Call, group: Hashable, x: Vec, u: Vec) -> Point:
        cls, u_star = self.system.class_of(call), self._u_stars.get(call.of)
        return Point(name, call.of, call.image, group, cls, x, u, u_star, call.of in self._minimised)

    def finite_at(self, name: str, f: str, group: Hashable, x: Vec, mean_gap: Vec | None = None) -> Point:
        point = self._point(name, Call(name, "grad", f, False, {}), group, x, {})
        self.values[name] = point._replace(mean_gap=mean_gap)
        return self.values[name]

    @property
    def free_values(self) -> list[Point]:
        """What is known of a mean follows from what is known of its parts, so means are left out."""
        return [value for value in self.values.values() if value.mean_gap is None]

    def _earlier_answer(self, call: Call, v: Vec, group: Hashable) -> Point | None:
        if call.augmented or self.system.class_of(call).is_linear or not call.is_single_valued:
            return None
        for known in self.points:
            p, s = (known.u, known.x) if call.dual else (known.x, known.u)
            if known.group == group and add(p, call.step, s) == v:
                return known
        return None

    def _pair(self, call: Call, k: int, v: Vec, argument: Vec) -> tuple[Vec, Vec]:
        """An x and a u that fit the input v, with a new variable for whatever the class leaves open."""
        cls, t = self.system.class_of(call), call.step
        if call.augmented:
            (A, weight), x = call.augmented, self._output(call, cls, k, v, argument)
            pull = self.apply((call.name + ".AA", k), A, True, self.apply((call.name + ".A", k), A, False, x))
            return x, add(scaled(1 / t, add(v, -1, x)), -weight, pull)
        if call.kind == "line_search":
            x = self.signals[call.name, k] = self._output(call, cls, k, v, argument)
            if cls.is_linear:
                return x, scaled(cls.slopes[0], x)
            slope = Call(f"{call.name}.slope", "grad" if cls.is_smooth else "subgrad", call.of, False, {})
            self.signals[slope.name, k] = self._output(slope, cls, k, x, {(call.name, k): ONE})
            return x, self.signals[slope.name, k]
        if cls.is_linear:
            m = cls.slopes[0]
            x = scaled(1 / (m + t) if call.dual else 1 / (1 + t * m), v)
            return x, scaled(m, x)
        out = self._output(call, cls, k, v, argument)
        p, s = (out, scaled(1 / t, add(v, -1, out))) if call.kind == "prox" else (v, out)
        return (s, p) if call.dual else (p, s)

    def ask(self, call: Call, k: int, v: Vec, argument: Vec, group: Hashable) -> Point:
        point = self._earlier_answer(call, v, group)
        if point is None:
            point = self._point(signal_name((call.name, k)), call, group, *self._pair(call, k, v, argument))
            self.points.append(point)
        self.point_of[call.name, k] = point
        self.signals[call.name, k] = point.x if call.returns_point else point.u
        return point
