"""Calling a step function on symbols, to get its linear system."""

from __future__ import annotations

import inspect
import numbers
import traceback
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from lmis._model.algorithm import Step
from lmis._model.classes import AnyClass
from lmis._model.errors import InputError, OptionError
from lmis._model.fixed_points import projection_steps
from lmis._model.linear import ONE
from lmis._model.numbers import Number, exact, fast
from lmis._model.recording import Keyword, Tracer
from lmis._model.symbols import ATOM, MissingParameter, Scalar, StepError, Vector
from lmis._model.system import System

REQUIRED = inspect.Parameter.empty
MAX_STATES = 8
REPEATS = 24  # a step that tosses a fair coin passes once in 16 million times
_repeatable: deque[Step] = deque(maxlen=16)  # the steps that have lately passed


@lru_cache(maxsize=128)
def signature(step: Step, needs_keywords: bool = True) -> tuple[tuple[str, ...], dict[str, object]]:
    """The names of the states, and each keyword with its default."""
    try:
        arguments = inspect.signature(step).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"{step!r:.60} is not a step function") from None
    if any(item.kind == item.VAR_POSITIONAL for item in arguments):
        raise InputError("a step function names each of its states; it cannot take *args")
    states = tuple(item.name for item in arguments if item.kind <= item.POSITIONAL_OR_KEYWORD)
    keywords = {item.name: item.default for item in arguments if item.kind == item.KEYWORD_ONLY}
    if not 1 <= len(states) <= MAX_STATES or (needs_keywords and not keywords):
        raise InputError(
            f"a step function takes 1 to {MAX_STATES} states, then a *, then its oracles and parameters, "
            "as in step(x, *, f, alpha)"
        )
    return states, keywords


def place(step: Step, error: BaseException | None) -> str:
    """The innermost line of the user's own file, or else the function's last."""
    code = getattr(inspect.unwrap(getattr(step, "func", step)), "__code__", None)
    frames = traceback.extract_tb(error.__traceback__) if error else []
    own = [frame for frame in frames if code and frame.filename == code.co_filename]
    if own:
        return f"{own[-1].filename}:{own[-1].lineno}" + (f": `{own[-1].line}`" if own[-1].line else "")
    if code is None:
        return "the step function"
    return f"{code.co_filename}:{max(line or 0 for *_, line in code.co_lines())}"


def call_traced(
    step: Step, tracer: Tracer, states: Mapping[str, object], values: Mapping[str, object]
) -> list[object]:
    """What `step` returns. A state of None is a vector, and a keyword with no value is a stand-in."""
    arguments = dict(values)
    for name, default in signature(step, needs_keywords=False)[1].items():
        if name not in values and (default is REQUIRED or name in tracer.given):
            arguments[name] = Keyword(name, tracer)
            tracer.unset.add(name)
    inputs = [Vector({name: ONE}, name, ATOM, tracer) if s is None else s for name, s in states.items()]
    try:
        called = partial(step, *inputs, **arguments)
        result = tracer.own_names.watch(called) if tracer.own_names else called()
        if tracer.refusal:
            raise tracer.refusal
    except MissingParameter as error:
        if error.option in tracer.given or error.option in tracer.classes:
            raise OptionError(error.option, "the step uses it as a number") from None
        raise
    except (OptionError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, StepError) else f"it raised {type(error).__name__}: {error}"
        raise InputError(f"{place(step, error)}\nthe step cannot be traced: {cause}") from error
    return list(result) if isinstance(result, tuple | list) else [result]


def system_of(
    step: Step, tracer: Tracer, states: Sequence[str], outputs: Sequence[Vector], params: dict[str, Number]
) -> System:
    keywords = signature(step, needs_keywords=False)[1]
    given = [vector for call in tracer.calls for vector in (call.input, *call.directions)]
    used = {name for vector in (*given, *(output.terms for output in outputs)) for name in vector}
    for name in sorted(used & (tracer.classes.keys() | tracer.given.keys())):
        raise OptionError(name, "the step uses it as a constant vector, which takes no class")
    constants = tuple(name for name in keywords if name in used)
    program = {"states": list(states), "lines": tracer.lines, "next": [output.text for output in outputs]}
    if constants:
        program["constants"] = list(constants)
    if tracer.is_pinned and not tracer.in_floats:
        program["pinned"] = {name: str(value) for name, value in params.items()}
    classes = {name: tracer.classes[name] for name in keywords if name in tracer.classes}
    return System(
        tuple(states),
        constants,
        tuple(tracer.calls),
        tuple(o.terms for o in outputs),
        params,
        classes,
        program,
        tracer.own_names.of(program, {*tracer.taken, *tracer.numbers}) if tracer.own_names else {},
    )


def with_balanced_projections(system: System, tracer: Tracer) -> System:
    """The same step, with the `projection_steps` that let a solution be its fixed point."""
    steps = {name: tracer.positive(step, "a step") for name, step in projection_steps(system).items()}
    if not steps:
        return system
    calls = [c._replace(step=steps[c.name].value) if c.name in steps else c for c in system.calls]
    lines = [
        line | {"step": steps[line["name"]].text} if line["name"] in steps else line
        for line in system.program["lines"]
    ]
    return replace(system, calls=tuple(calls), program=system.program | {"lines": lines}, as_written=system)


def with_defaults(step: Step, params: Mapping[str, object]) -> dict[str, Number]:
    """The parameters that a step takes, in its own order, with its numeric defaults for those not given."""
    return {
        name: params[name] if name in params else exact(default)
        for name, default in signature(step, needs_keywords=False)[1].items()
        if name in params or (isinstance(default, numbers.Real) and not isinstance(default, bool))
    }


def trace(
    step: Step,
    params: Mapping[str, Number],
    classes: Mapping[str, AnyClass],
    inexact: Collection[str] = (),
    keeps_names: bool = False,
) -> System:
    """The linear system of `step`. Oracles with no class are convex, and maps have min = max = 1."""
    (states, keywords), values = signature(step), with_defaults(step, params)
    tracer = Tracer({*states, *keywords}, classes, inexact, keeps_names=keeps_names)
    scalars = {name: Scalar(fast(value), name, ATOM, tracer) for name, value in values.items()}
    outputs = call_traced(step, tracer, dict.fromkeys(states), scalars)
    vectors = [output for output in outputs if isinstance(output, Vector)]
    if len(outputs) != len(states) or len(vectors) < len(outputs):
        count = len(vectors)
        others = " and something else" if count < len(outputs) and len(outputs) > 1 else ""
        raise InputError(
            f"{place(step, None)}: the step takes {len(states)} state(s), {', '.join(states)}, and must "
            f"return as many vectors, but it returns {count}{others}"
        )
    if not tracer.calls:
        raise InputError(f"{place(step, None)}: the step calls no oracle and applies no map")
    return with_balanced_projections(system_of(step, tracer, states, vectors, values), tracer)


def require_repeatable(step: Step, name: str, traced: Callable[[], object]) -> None:
    """A proof is about one trace, so every trace must be the same. It is asked once."""
    if step in _repeatable.copy():  # another thread may add to it
        return
    first = traced()
    if any(traced() != first for _ in range(REPEATS)):
        raise InputError(
            f"{name} differs from its trace when it is called again; a step must depend on its "
            "arguments alone, not on hidden state or chance. We cannot prove a bound in expectation; to "
            "cover one order of the oracles, write that order into the step, or choose by k in `bound`"
        )
    _repeatable.append(step)


def trace_number(formula: Step, params: Mapping[str, Number]) -> tuple[Number, str]:
    """The value and the text of a positive function of the parameters."""
    tracer = Tracer(set(params), {})
    names = argument_names(formula)
    if not params.keys() >= set(names):
        raise InputError(f"the residual's scale may depend only on the parameters {', '.join(params)}")
    result = formula(**{name: Scalar(fast(params[name]), name, ATOM, tracer) for name in names})
    scale = tracer.positive(result, "the residual's scale")
    return scale.value, scale.text


@lru_cache(maxsize=128)
def argument_names(function: Step) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)
