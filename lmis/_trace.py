"""Calling a step function on symbols, to get its linear system."""

from __future__ import annotations

import inspect
import numbers
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

from lmis._classes import AnyClass, F, LinearMap
from lmis._errors import InputError, OptionError
from lmis._linear import ONE
from lmis._numbers import Number, exact, fast, is_symbolic, show
from lmis._symbols import ATOM, MissingParameter, Scalar, StepError, Vector, literal
from lmis._system import Call, System

Step: TypeAlias = Callable[..., Any]
REQUIRED = inspect.Parameter.empty
MAX_STATES, MAX_CALLS, MAX_LINES = 8, 16, 60
CONVEX, ISOMETRY = F(), LinearMap(min=1, max=1)


@lru_cache(maxsize=128)
def signature(step: Step) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The names of the states, and each keyword with its default."""
    try:
        arguments = inspect.signature(step).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"{step!r:.60} is not a step function") from None
    if any(item.kind == item.VAR_POSITIONAL for item in arguments):
        raise InputError("a step function names each of its states; it cannot take *args")
    states = tuple(item.name for item in arguments if item.kind <= item.POSITIONAL_OR_KEYWORD)
    keywords = {item.name: item.default for item in arguments if item.kind == item.KEYWORD_ONLY}
    if not 1 <= len(states) <= MAX_STATES or not keywords:
        raise InputError(
            f"a step function takes 1 to {MAX_STATES} states, then a *, then its oracles and parameters, "
            "as in step(x, *, f, alpha)"
        )
    return states, keywords


class _Tracer:
    def __init__(self, taken: set[str], classes: Mapping[str, AnyClass]) -> None:
        self.taken, self.given = taken, classes
        self.unset: set[str] = set()
        self.classes: dict[str, AnyClass] = {}
        self.calls: list[Call] = []
        self.lines: list[dict[str, Any]] = []
        self.outputs: list[tuple[Call, Vector]] = []
        self.is_pinned = False
        self.refusal: Exception | None = None

    def pin(self) -> None:
        self.is_pinned = True

    def _new_name(self) -> str:
        if len(self.lines) >= MAX_LINES:
            raise StepError(f"it is too long: the limit is {MAX_LINES} lines of formulas")
        name = f"v{len(self.lines) + 1}"
        while name in self.taken:
            name += "_"
        return name

    def name_vector(self, text: str) -> str:
        name = self._new_name()
        self.lines.append({"name": name, "call": "let", "input": text})
        return name

    def use(self, name: str, *, as_map: bool) -> Any:
        """The class of an oracle or a map; one that was not given takes its default."""
        found = self.classes.setdefault(name, self.given.get(name, ISOMETRY if as_map else CONVEX))
        if isinstance(found, LinearMap) != as_map:
            role = "a linear map, as in min=1,max=3" if as_map else "an oracle, as in m=1,L=10"
            raise OptionError(name, f"the step uses it as {role}")
        return found

    def positive(self, value: Any, what: str) -> Scalar:
        if isinstance(value, Vector):
            value.refuse(f"{what} is a vector")
        number = literal(value, self)
        if number is None:
            raise StepError(f"{what} is not a number")
        if not is_symbolic(number.value) and number.value <= 0:
            problem = f"must be positive, as it is {what}, but it is {show(number.value)}"
            raise (
                OptionError(number.text, problem)
                if number.text in self.taken
                else StepError(f"{number.text} {problem}")
            )
        return number

    def record(self, call: Call, argument: Any, formulas: dict[str, Any]) -> Vector:
        if not isinstance(argument, Vector):
            raise StepError(
                f"{call.of} is applied to {argument!r:.30}, which is not made of the step's vectors"
            )
        call = call._replace(input=argument.terms)
        for earlier, output in self.outputs:
            if earlier == call:
                return output.copy()
        if len(self.calls) >= MAX_CALLS:
            raise StepError(f"it makes more than {MAX_CALLS} calls of oracles and maps, which is the limit")
        name = self._new_name()
        line = {"name": name, "call": call.kind, "of": call.of, "input": argument.text, **formulas}
        self.lines.append({**line, "dual": True} if call.dual else line)
        self.calls.append(call._replace(name=name))
        self.outputs.append((call, Vector({name: ONE}, name, ATOM, self)))
        return self.outputs[-1][1].copy()


@dataclass(frozen=True)
class _Oracle:
    tracer: _Tracer
    name: str
    dual: bool = False
    through: str | None = None
    penalty: tuple[str, Scalar] | None = None

    @property
    def conj(self) -> _Oracle:
        if self.penalty:
            raise StepError("an augmented oracle offers only prox")
        return replace(self, dual=not self.dual)

    def _map_name(self, A: Any) -> str:
        if not isinstance(A, _Keyword) or self.dual or self.through or self.penalty:
            raise StepError("image and augmented apply to a plain oracle, with a map passed by keyword")
        self.tracer.use(A.text, as_map=True)
        return A.text

    def image(self, A: Any) -> _Oracle:
        return replace(self, through=self._map_name(A))

    def augmented(self, A: Any, weight: Any) -> _Oracle:
        return replace(self, penalty=(self._map_name(A), self.tracer.positive(weight, "a penalty")))

    def prox(self, v: Any, step: Any) -> Vector:
        self.tracer.use(self.name, as_map=False)
        t = self.tracer.positive(step, f"the step of {self.name}.prox")
        formulas: dict[str, Any] = (
            {"step": t.text, "image": self.through} if self.through else {"step": t.text}
        )
        augmented = None
        if self.penalty:
            A, weight = self.penalty
            augmented, formulas["augmented"] = (A, weight.value), [A, weight.text]
        return self.tracer.record(
            Call("", "prox", self.name, self.dual, {}, t.value, self.through, augmented), v, formulas
        )

    def grad(self, x: Any) -> Vector:
        if self.penalty:
            raise StepError("an augmented oracle offers only prox")
        cls = self.tracer.use(self.name, as_map=False)
        if self.through:
            cls = cls.image(self.tracer.classes[self.through])
        if self.dual and not cls.is_strong:
            raise OptionError(
                self.name, "must be strongly convex, as the step takes its conjugate's gradient; give m > 0"
            )
        if not self.dual and not cls.is_smooth:
            raise OptionError(
                self.name,
                "must be smooth, as the step takes its gradient; give a finite L (for an operator, "
                "lipschitz or cocoercive)",
            )
        call = Call("", "grad", self.name, self.dual, {}, 0, self.through)
        return self.tracer.record(call, x, {"image": self.through} if self.through else {})


@dataclass(frozen=True)
class _Map:
    tracer: _Tracer
    name: str
    transposed: bool = False

    @property
    def T(self) -> _Map:
        return replace(self, transposed=not self.transposed)

    def __matmul__(self, x: Any) -> Any:
        self.tracer.use(self.name, as_map=True)
        if isinstance(x, _Keyword | _Map | _Product) and not (isinstance(x, _Keyword) and x.is_constant):
            return _Product(lambda v: self @ (x @ v))
        return self.tracer.record(Call("", "map", self.name, self.transposed, {}), x, {})

    def __mul__(self, factor: Any) -> _Product:
        return _Product(lambda v: factor * (self @ v))

    __rmul__ = __mul__


@dataclass(frozen=True)
class _Product:
    """A map times a number or another map, as in `alpha * A.T @ u` and `A.T @ A @ x`."""

    apply: Callable[[Any], Any]

    def __matmul__(self, x: Any) -> Any:
        if isinstance(x, _Map) or (isinstance(x, _Keyword) and not x.is_constant):
            return _Product(lambda v: self.apply(x @ v))
        return self.apply(x)


class _Keyword(Vector):
    """A keyword with no number: an oracle, a map or a constant vector, as its use shows."""

    __slots__ = ("tracer",)

    def __init__(self, name: str, tracer: _Tracer) -> None:
        super().__init__({name: ONE}, name, ATOM, tracer)
        self.tracer = tracer

    @property
    def is_constant(self) -> bool:
        return self.text not in self.tracer.given and self.text not in self.tracer.classes

    def __getattr__(self, name: str) -> Any:
        if name in ("prox", "grad", "conj", "image", "augmented"):
            return getattr(_Oracle(self.tracer, self.text), name)
        return _Map(self.tracer, self.text, True) if name == "T" else super().__getattr__(name)

    def __matmul__(self, x: Any) -> Any:
        return _Map(self.tracer, self.text) @ x

    def __mul__(self, other: Any) -> Any:
        is_map = isinstance(self.tracer.given.get(self.text), LinearMap) or self.text in self.tracer.classes
        if is_map and not isinstance(other, Vector):
            return _Map(self.tracer, self.text) * other
        product = super().__mul__(other)
        return _Multiple(product, lambda v: other * (self @ v))

    __rmul__ = __mul__


class _Multiple(Vector):
    """A number times a keyword: a constant vector, unless `@` follows."""

    __slots__ = ("apply",)

    def __init__(self, product: Vector, apply: Callable[[Any], Any]) -> None:
        super().__init__(product.terms, product.text, product.rank, product.recorder)
        self.apply = apply

    def __matmul__(self, x: Any) -> Any:
        return _Product(self.apply) @ x


def _place(step: Step, error: BaseException | None) -> str:
    """The innermost line of the user's own file, or else the function's first."""
    code = getattr(inspect.unwrap(getattr(step, "func", step)), "__code__", None)
    frames = traceback.extract_tb(error.__traceback__) if error else []
    own = [frame for frame in frames if code and frame.filename == code.co_filename]
    if own:
        return f"{own[-1].filename}:{own[-1].lineno}" + (f": `{own[-1].line}`" if own[-1].line else "")
    if code is None:
        return "the step function"
    return f"{code.co_filename}:{max(line or 0 for *_, line in code.co_lines())}"


def trace(step: Step, params: Mapping[str, Number], classes: Mapping[str, AnyClass]) -> System:
    """The linear system of `step`. Oracles with no class are convex, and maps have min = max = 1."""
    states, keywords = signature(step)
    tracer = _Tracer({*states, *keywords}, classes)
    values, arguments = {}, {}
    for name, default in keywords.items():
        if name in params or (isinstance(default, numbers.Real) and not isinstance(default, bool)):
            values[name] = params[name] if name in params else exact(default)
            arguments[name] = Scalar(fast(values[name]), name, ATOM, tracer)
        elif default is REQUIRED or name in classes:
            arguments[name] = _Keyword(name, tracer)  # type: ignore[assignment]
            tracer.unset.add(name)
    try:
        result = step(*(Vector({name: ONE}, name, ATOM, tracer) for name in states), **arguments)
        if tracer.refusal:
            raise tracer.refusal
    except MissingParameter as error:
        if error.option in classes or error.option in tracer.classes:
            raise OptionError(error.option, "the step uses it as a number") from None
        raise
    except OptionError:
        raise
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, StepError) else f"it raised {type(error).__name__}: {error}"
        raise InputError(f"{_place(step, error)}\nthe step cannot be traced: {cause}") from error

    outputs = tuple(result) if isinstance(result, tuple | list) else (result,)
    if len(outputs) != len(states) or not all(isinstance(output, Vector) for output in outputs):
        count = sum(isinstance(output, Vector) for output in outputs)
        raise InputError(
            f"{_place(step, None)}: the step takes {len(states)} state(s), {', '.join(states)}, and must "
            f"return as many vectors, but it returns {count}"
            + " and something else"
            * (count < len(outputs) > 1)
        )
    used = {
        name
        for vector in (*(call.input for call in tracer.calls), *(o.terms for o in outputs))
        for name in vector
    }
    for name in sorted(used & (tracer.classes.keys() | classes.keys())):
        raise OptionError(name, "the step uses it as a constant vector, which takes no class")
    constants = tuple(name for name in keywords if name in used)
    program = {"states": list(states), "lines": tracer.lines, "next": [output.text for output in outputs]}
    if constants:
        program["constants"] = list(constants)
    if tracer.is_pinned:
        program["pinned"] = {name: str(value) for name, value in values.items()}
    own_classes = {name: tracer.classes[name] for name in keywords if name in tracer.classes}
    return System(
        states, constants, tuple(tracer.calls), tuple(o.terms for o in outputs), values, own_classes, program
    )


def trace_number(formula: Callable[..., Any], params: Mapping[str, Number]) -> tuple[Number, str]:
    """The value and the text of a positive function of the parameters."""
    tracer = _Tracer(set(params), {})
    names = _argument_names(formula)
    if not params.keys() >= set(names):
        raise InputError(f"the residual's scale may depend only on the parameters {', '.join(params)}")
    result = formula(**{name: Scalar(fast(params[name]), name, ATOM, tracer) for name in names})
    scale = tracer.positive(result, "the residual's scale")
    return scale.value, scale.text


@lru_cache(maxsize=128)
def _argument_names(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)
