"""Tracing a start, N steps and an output, with the very floats that the running code computes."""

import inspect
import math
import numbers
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

from lmis._model import (
    ONE,
    PRODUCT,
    REQUIRED,
    AnyClass,
    InputError,
    Json,
    Named,
    Number,
    OptionError,
    Question,
    Step,
    System,
    Tracer,
    Vec,
    Vector,
    call_traced,
    exact,
    place,
    require_repeatable,
    signature,
    system_of,
    with_balanced_projections,
    with_defaults,
    with_names,
)

Changing: TypeAlias = Sequence[object] | Callable[[int], object]  # a list that repeats, or a function of k
MOST_NAMED_STEPS = 1000  # the checker reads a step's own names again at every step


class Stage(NamedTuple):
    """A traced function, and the numbers that its formulas name."""

    system: System
    numbers: dict[str, Number]

    def inlined(self, names: Sequence[str]) -> Json:
        """Its program, with these numbers written into the formulas."""
        texts = {name: str(self.numbers[name]) for name in names}
        texts = {name: text if text.isdigit() else f"({text})" for name, text in texts.items()}

        def rewritten(part: Any, key: str = "") -> Any:
            if isinstance(part, dict):
                return {key: rewritten(each, key) for key, each in part.items()}
            if isinstance(part, list):
                return [rewritten(each, key) for each in part]
            is_formula = key in ("input", "step", "augmented", "directions", "next")
            return re.sub(r"\w+", lambda word: texts.get(word[0], word[0]), part) if is_formula else part

        own_names = {name: text for name, text in self.system.own_names.items() if name not in self.numbers}
        return dict(rewritten(with_names(self.system.program, own_names)))


@contextmanager
def at_step(k: int) -> Iterator[None]:
    try:
        yield
    except OptionError as error:
        raise type(error)(error.option, f"{error.problem} at k = {k}" if k else error.problem) from None
    except InputError as error:
        raise InputError(f"at k = {k}: {error}") from None


def renamed(names: Mapping[str, str], vector: Vec) -> Vec:
    return {names.get(name, name): weight for name, weight in vector.items()}


def _named(name: str, value: Number) -> Named:
    named = Named(value)
    named.name = name
    return named


def _number(state: object) -> Number | None:
    """A number state as the running code holds it, or None for a vector."""
    if isinstance(state, Vector):
        return None
    if not isinstance(state, numbers.Real) or not math.isfinite(state):
        raise InputError(f"a state must be a vector or a finite number, not {state!r:.40}")
    return float(state) if isinstance(state, Named) else state


class Schedule:
    """`stages[k]` is step k, and the start is stage -1. `held[k]` has each number state before step k."""

    def __init__(self, question: Question, changing: Mapping[str, Changing], N: int) -> None:
        self.question, self.changing, self.N = question, changing, N
        algorithm = question.algorithm
        self.all_states = signature(algorithm.step)[0]
        functions = [part for part in (algorithm.step, algorithm.start, algorithm.output) if part]
        self._taken = {*self.all_states, *(name for part in functions for name in signature(part, False)[1])}
        defaults = {k: v for part in functions for k, v in with_defaults(part, question.params).items()}
        self.params = {name: Fraction(float(v)) for name, v in defaults.items() if name not in changing}
        self.stages: dict[int, Stage] = {}
        self.zero_vectors: set[str] = set()  # the vectors that the start gives as the number 0
        self.held = [self._trace_start()]
        self._find_zero_vectors()
        self.states = tuple(name for name, number in self.held[0].items() if number is None)
        if not question.is_builtin:
            with at_step(0):
                require_repeatable(algorithm.step, question.name, self._first_step)
        for k in range(N):
            with at_step(k):
                self.held.append(self._trace_step(k))
        if not any(stage.system.calls for stage in self.stages.values()):
            raise InputError(f"{place(algorithm.step, None)}: the step calls no oracle and applies no map")
        self._require_descent()

    def values_at(self, k: int) -> dict[str, float]:
        """The parameters that change, at step k."""
        values = {}
        for name, given in self.changing.items():
            try:
                values[name] = float(exact(given(k) if callable(given) else given[k % len(given)]))
            except Exception as error:
                raise OptionError(name, f"its schedule fails with {type(error).__name__}: {error}") from None
            if values[name] == math.inf or (values[name] <= 0 and self.question.must_be_positive(name)):
                raise OptionError(name, f"must be positive and finite, but it is {values[name]:g}")
        return values

    def arguments(self, function: Step, k: int) -> dict[str, Number]:
        """The numbers that a function is given at step k. The start is at 0, and the output at N."""
        keywords, is_step = signature(function, False)[1], function is self.question.algorithm.step
        counts = {"k": k, "N": self.N}
        found: dict[str, Number] = {
            n: counts[n] for n in counts if keywords.get(n) is REQUIRED and n not in self.question.classes
        }
        found |= {
            n: _named(n, v)
            for n, v in self.params.items()
            if n in self.question.params and keywords.get(n) != v
        }
        found |= {
            name: _named(name, v) if is_step else v for name, v in self.values_at(min(k, self.N - 1)).items()
        }
        return {name: value for name, value in found.items() if name in keywords}

    def _trace(self, function: Step, k: int, states: Mapping[str, object]) -> tuple[Tracer, list[object]]:
        keeps_names = not self.question.is_builtin and self.N <= MOST_NAMED_STEPS
        tracer = Tracer(self._taken, self.question.classes, in_floats=True, keeps_names=keeps_names)
        return tracer, call_traced(function, tracer, states, self.arguments(function, k))

    def _keep(
        self, k: int, function: Step, tracer: Tracer, inputs: Sequence[str], returned: list[object]
    ) -> None:
        vectors = [each for each in returned if isinstance(each, Vector)]
        system = system_of(function, tracer, inputs, vectors, {})
        if 0 <= k < self.N:
            system = with_balanced_projections(system, tracer)
        self.stages[k] = Stage(system, tracer.numbers)

    def _call_start(self, start: Step, names: Sequence[str]) -> tuple[Tracer, list[object]]:
        tracer, returned = self._trace(start, 0, dict.fromkeys(names))
        for index, state in enumerate(self.all_states[: len(returned)]):
            if state in self.zero_vectors:
                returned[index] = Vector({}, f"0*{names[0]}", PRODUCT, tracer)
        return tracer, returned

    def _find_zero_vectors(self) -> None:
        """People write a first velocity as 0. It is a vector if the step makes one of it."""
        (before,) = self.held
        if self.question.algorithm.start is None or 0 not in before.values():
            return
        with at_step(0):
            _, returned = self._trace(self.question.algorithm.step, 0, before)
        after = dict(zip(before, returned, strict=False))
        self.zero_vectors = {s for s in after if before[s] == 0 and isinstance(after[s], Vector)}
        self.held = [self._trace_start()]

    def _trace_start(self) -> dict[str, Number]:
        step, start = self.question.algorithm.step, self.question.algorithm.start
        if start is None:  # every state is free, unless its default is a number
            defaults = {name: inspect.signature(step).parameters[name].default for name in self.all_states}
            held = {name: d if isinstance(d, numbers.Real) else None for name, d in defaults.items()}
            free = [name for name, number in held.items() if number is None]
            program = {"states": free, "lines": [], "next": free}
            self.stages[-1] = Stage(
                System(tuple(free), (), (), tuple({s: ONE} for s in free), {}, {}, program), {}
            )
            return held
        names = signature(start, False)[0]
        _, returned = self._call_start(start, names)
        if len(returned) != len(self.all_states):
            raise InputError(
                f"{place(start, None)}: start must return the states {', '.join(self.all_states)}"
            )
        held = dict(zip(self.all_states, map(_number, returned), strict=True))
        copies = {
            v.text: state
            for state, v in reversed(list(zip(held, returned, strict=True)))
            if isinstance(v, Vector)
        }
        inputs = [name if held.get(name, 0) is None else copies.get(name, "") for name in names]
        if inputs == [""]:  # one point, from which the start makes the first vector
            inputs = [name for name, number in held.items() if number is None][:1]
        if "" in inputs or not inputs or len(set(inputs)) < len(inputs):
            raise InputError(
                f"{place(start, None)}: name the arguments of start after the states that they give"
            )
        tracer, returned = self._call_start(start, inputs)
        self._keep(-1, start, tracer, inputs, returned)
        return held

    def _trace_step(self, k: int) -> dict[str, Number]:
        step, before = self.question.algorithm.step, self.held[k]
        tracer, returned = self._trace(step, k, before)
        after = dict(zip(before, map(_number, returned), strict=False))
        if len(returned) != len(before) or any((before[s] is None) != (after[s] is None) for s in before):
            kinds = ", ".join(
                f"the {'vector' if n is None else 'number'} {name}" for name, n in before.items()
            )
            raise InputError(
                f"{place(step, None)}: the step must return {kinds}. A state is a number if "
                "Algorithm(step, start=...) starts it as one"
            )
        tracer.numbers |= {name: Fraction(value) for name, value in self.values_at(k).items()}
        self._keep(k, step, tracer, self.states, returned)
        return after

    def _first_step(self) -> object:
        """All that the start and step 0 compute."""
        held = self._trace_start(), self._trace_step(0)
        return held, [(self.stages[k].system.program, self.stages[k].numbers) for k in (-1, 0)]

    def _require_descent(self) -> None:
        """A gradient step whose length changes sign is a schedule that has run past its end."""
        descends = set()
        for k in range(self.N):
            system = self.stages[k].system
            for call in system.oracle_calls:
                if call.kind == "grad" and sum(other.of == call.of for other in system.calls) == 1:
                    weight = system.next[0].get(call.name, 0)
                    if weight > 0 and call.of in descends:
                        raise InputError(
                            f"at k = {k}: the step along the gradient of {call.of} turns negative"
                        )
                    descends |= {call.of} if weight < 0 else set()

    def output_inputs(self) -> dict[str, Number]:
        """The last states that the output takes: all of them, or those that it names."""
        output, last = self.question.algorithm.output, self.held[self.N]
        if output is None:
            raise OptionError("measure", "the output needs Algorithm(step, output=...)")
        names = signature(output, False)[0]
        if not last.keys() >= set(names) and len(names) != len(last):
            raise InputError(
                f"{place(output, None)}: output takes the states {', '.join(last)}, or some of them"
            )
        return {name: last[name] for name in names} if last.keys() >= set(names) else last

    def require_one_output(self) -> None:
        """For the best iterate, the output must be the same function of every state."""
        output, last = self.question.algorithm.output, self.stages[self.N]
        assert output
        for k in range(self.N):
            inputs = {name: self.held[k][name] for name in self.output_inputs()}
            tracer, returned = self._trace(output, k, inputs)
            if tracer.numbers != last.numbers or list(map(repr, returned)) != last.system.program["next"]:
                raise OptionError("iterate", "the output changes with k, so its values cannot be compared")

    def trace_output(self) -> None:
        inputs, output = self.output_inputs(), self.question.algorithm.output
        assert output
        tracer, returned = self._trace(output, self.N, inputs)
        if not returned or not all(isinstance(each, Vector) for each in returned):
            raise InputError(f"{place(output, None)}: output must return vectors")
        self._keep(self.N, output, tracer, self.states, returned)

    @cached_property
    def merged(self) -> System:
        """One system with the calls of every kind of stage, for their classes and their spaces."""
        kinds = {repr(stage.system.program): (k, stage.system) for k, stage in reversed(self.stages.items())}
        calls, links, classes, constants = [], [], dict[str, AnyClass](), dict[str, None]()
        for k, system in sorted(kinds.values(), key=lambda kind: kind[0] not in range(self.N)):
            own = {call.name: f"{call.name}@{k}" for call in system.calls}
            calls += [
                call.changed(partial(renamed, own))._replace(name=own[call.name]) for call in system.calls
            ]
            links += [renamed(own, formula) for formula in system.next if k < self.N]
            classes |= system.classes
            constants |= dict.fromkeys(system.constants)
        merged = System(
            self.states, tuple(constants), tuple(calls), tuple(links[: len(self.states)]), {}, classes, {}
        )
        every_link = replace(merged, states=self.states * (len(links) // len(self.states)), next=tuple(links))
        vars(merged)["spaces"] = every_link.spaces
        return merged
