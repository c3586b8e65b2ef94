"""A step whose coefficients are rational in k, traced exactly and once for every k."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from lmis._horizons.anchor import Anchor, Moves, find_anchor
from lmis._horizons.horizon import Horizon
from lmis._horizons.schedule import Changing, Schedule, Stage
from lmis._horizons.sequences import TERMS, closed_form
from lmis._model import (
    ATOM,
    REQUIRED,
    InputError,
    Json,
    NoCertificate,
    NotRational,
    Number,
    OptionError,
    Question,
    Ratio,
    Scalar,
    Step,
    Tracer,
    Variables,
    Vector,
    call_traced,
    fast,
    literal,
    signature,
    system_at,
    system_of,
    value_at,
    with_balanced_projections,
    with_defaults,
    without_names,
)

LATE = Fraction(100_003, 10_007)  # a k at which nothing special happens, for the trace to compare numbers at
RATIONAL_MOMENTUM = (
    "Write the momentum as k/(k + 3), as in `y = x_next + k / (k + 3) * (x_next - x)`, "
    "which has the order of FISTA's; or give --steps a number"
)


class NumberState(NamedTuple):
    """A number that changes from step to step. `value` is a ratio in the counter."""

    start: Number
    next: str  # a formula in the counter, the parameters and the number states
    value: Number


class _ExactSchedule(Schedule):
    """A start and an output with exact numbers. Its steps are set by `Counted`."""

    def __init__(self, question: Question, N: int) -> None:
        self.question, self.changing, self.N, algorithm = question, {}, N, question.algorithm
        self.all_states = signature(algorithm.step)[0]
        functions = [part for part in (algorithm.step, algorithm.start, algorithm.output) if part]
        self._taken = {*self.all_states, *(name for part in functions for name in signature(part, False)[1])}
        self.params = {k: v for part in functions for k, v in with_defaults(part, question.params).items()}
        self.stages, self.zero_vectors = {}, set()
        self.held = [self._trace_start()] * (N + 1)
        self.states = tuple(name for name, number in self.held[0].items() if number is None)

    def counts(self, function: Step, name: str) -> bool:
        """Whether the function takes this keyword, k or N, and nothing else gives it a value."""
        is_given = name in self.question.classes or name in self.question.params
        return signature(function, False)[1].get(name) is REQUIRED and not is_given

    def trace_with(
        self, function: Step, states: Mapping[str, Number], numbers: Mapping[str, Number]
    ) -> tuple[Tracer, list[object]]:
        """A state of None is a vector. Every number is known to the formulas by its name."""
        tracer = Tracer(self._taken, self.question.classes, keeps_names=not self.question.is_builtin)
        keywords = signature(function, False)[1]

        def named(name: str, x: Number) -> Scalar | None:
            return None if x is None else Scalar(fast(x), name, ATOM, tracer)

        arguments = {
            name: named(name, x) for name, x in {**self.params, **numbers}.items() if name in keywords
        }
        returned = call_traced(
            function, tracer, {name: named(name, x) for name, x in states.items()}, arguments
        )
        tracer.is_pinned = False  # the classes, which alone can be read, never change
        return tracer, returned

    def _trace(self, function: Step, k: int, states: Mapping[str, object]) -> tuple[Tracer, list[object]]:
        """The start or the output. A number state that the output does not use may have any value."""
        if self.counts(function, "k") or self.counts(function, "N"):
            raise OptionError("steps", "with `all`, neither the start nor the output may depend on k or N")
        tracer, returned = self.trace_with(function, states, {})
        return tracer, [Fraction(each.value) if isinstance(each, Scalar) else each for each in returned]


class Counted:
    """The step at any k. `numbers` are its number states, and its parameters that are functions of k."""

    def __init__(self, question: Question, changing: Mapping[str, Changing]) -> None:
        self.question, step = question, question.algorithm.step
        self._changing = list(changing)
        self._ends = ends = _ExactSchedule(question, 1)
        if ends.counts(step, "N"):
            raise OptionError(
                "steps", "the step depends on N, so it differs for every N; give a number, not all"
            )
        self.counter = "k" if ends.counts(step, "k") else _unused("k", ends._taken)
        self.k = Variables({self.counter: LATE})[self.counter]
        starts = {name: fast(Fraction(x)) for name, x in ends.held[0].items() if x is not None}
        self._variables = Variables({self.counter: LATE} | {name: x + 1 / LATE for name, x in starts.items()})
        parameters = {name: self._parameter(name, given) for name, given in changing.items()}
        returned = self._trace(starts, parameters)
        self.numbers = self._closed_forms(starts, returned) | parameters
        self._order = list(starts)
        self._first = self._find_anchor()

    def _parameter(self, name: str, given: Changing) -> NumberState:
        if not callable(given):
            raise OptionError(
                name, "with --steps all, give a function of k, as in Python lambda k: 1 / (k + 1)"
            )
        tracer = Tracer(set(), {})
        try:
            value = literal(given(Scalar(self.k, self.counter, ATOM, tracer)), tracer).value  # type: ignore[arg-type, union-attr]
            following = value_at(value, [self.k + 1])
            return NumberState(value_at(value, [0]), _formula(following), value)
        except Exception as error:
            raise OptionError(name, f"its schedule is no ratio of polynomials in k >= 0: {error}") from None

    def _trace(
        self, starts: Mapping[str, Number], parameters: Mapping[str, NumberState]
    ) -> dict[str, Scalar]:
        """Keep the step's system, and return what becomes of each number state."""
        ends, step, k = self._ends, self.question.algorithm.step, self._variables[self.counter]
        states = {name: self._variables[name] if name in starts else None for name in ends.all_states}
        numbers = {name: value_at(each.value, [k]) for name, each in parameters.items()} | {self.counter: k}
        try:
            tracer, returned = ends.trace_with(step, states, numbers)
        except InputError as error:
            if isinstance(error.__cause__, NotRational) and starts:
                raise NoCertificate("unsupported", _no_formula(next(iter(starts)))) from None
            raise
        after = dict(zip(states, returned, strict=False))
        if len(returned) != len(states) or any(isinstance(after[s], Vector) == (s in starts) for s in states):
            raise InputError(
                f"the step must return its states {', '.join(states)}, each of the kind that it was"
            )
        vectors = [each for each in returned if isinstance(each, Vector)]
        self._system = with_balanced_projections(system_of(step, tracer, ends.states, vectors, {}), tracer)
        return {name: number for name in starts if (number := literal(after[name], tracer)) is not None}

    def _closed_forms(
        self, starts: Mapping[str, Number], returned: Mapping[str, Scalar]
    ) -> dict[str, NumberState]:
        rows, found = [dict(starts)], {}
        for k in range(TERMS - 1):
            try:
                rows.append(
                    {name: value_at(x.value, [k, *rows[-1].values()]) for name, x in returned.items()}
                )
            except ZeroDivisionError:
                raise InputError(f"at k = {k}: the step divides by zero") from None
        for name, start in starts.items():
            if (value := closed_form([row[name] for row in rows], self.k)) is None:
                raise NoCertificate("unsupported", _no_formula(name))
            found[name] = NumberState(start, returned[name].text, value)
        return found

    @property
    def measure(self) -> str:
        return self._first.measure

    @property
    def changes(self) -> bool:
        """Whether any coefficient depends on k."""
        now, following = (stage.system for k, stage in self.schedule(self.k, 2).stages.items() if k >= 0)
        return (now.calls, now.next) != (following.calls, following.next)

    def schedule(self, first: Number, count: int) -> Schedule:
        """The steps from k = `first` on, numbered from 0. `first` is a number, or a ratio in the counter."""
        schedule = _ExactSchedule(self.question, count)
        for i in range(count):
            values = [first + i, *(value_at(self.numbers[name].value, [first + i]) for name in self._order)]
            try:
                schedule.stages[i] = Stage(system_at(self._system, list(map(fast, values))), {})
            except ZeroDivisionError:
                raise InputError(f"at k = {first + i}: the step divides by zero") from None
        return schedule

    def _find_anchor(self) -> Horizon:
        """Late steps decide the fixed point and the measure, as nothing cancels in them by chance."""
        return Horizon.of(self.schedule(fast(LATE), 3), find_anchor)

    def horizon(self, first: Number, count: int) -> Horizon:
        def anchor(schedule: Schedule) -> Anchor:
            try:
                return Anchor(schedule, self._first.anchor.claim, may_mend=False)
            except Moves:
                raise InputError(
                    "the fixed point moves with k, or floats such as 0.1 and 0.9 miss it by a "
                    "rounding error; "
                    "keep fixed any parameter on which it depends, and write x + w * (y - x) or use fractions"
                ) from None

        return Horizon.of(self.schedule(first, count), anchor, like=self._first)

    @property
    def claim(self) -> Json:
        """All of the claim but its weight, bound and order."""
        claim = dict(self.horizon(self.k, 1).claim)
        claim["iteration"] = without_names(claim.pop("iterations")[0], [self.counter])
        del claim["schedule"]
        claim["params"] = {name: text for name, text in claim["params"].items() if name not in self._changing}
        numbers = {
            name: {"start": str(each.start), "next": each.next, "value": str(each.value)}
            for name, each in self.numbers.items()
        }
        return claim | {"steps": "all", "counter": self.counter, "numbers": numbers}


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _formula(x: Number) -> str:
    return x.formula if isinstance(x, Ratio) else str(x)


def _no_formula(state: str) -> str:
    return (
        f"the number {state} is no ratio of polynomials in k, as where it takes a square root, "
        f"and a bound for every k needs one. {RATIONAL_MOMENTUM}"
    )
