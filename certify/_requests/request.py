"""From what a user gives to the questions that `lmis` answers."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certify._requests.algorithm import Algorithm, AlgorithmLike, Builtin, resolve
from lmis._model import (
    LYAPUNOV_FUNCTIONS,
    MEASURES,
    ONE,
    REQUIRED,
    AnyClass,
    F,
    InputError,
    LinearMap,
    NoCertificate,
    Number,
    Operator,
    OptionError,
    Question,
    System,
    Vec,
    add,
    choose,
    class_key,
    class_settings,
    exact,
    is_symbolic,
    make_class,
    scaled,
    show,
    signature,
    solution_fixed_point,
    trace,
    trace_number,
)
from lmis._search import BACKENDS, require_allowed
from lmis.checker import MAX_HISTORY

SETTINGS = ("measure", "lyapunov", "history", "backend")
_POSITIVE = ("alpha", "beta", "gamma", "lam")  # in the built-in algorithms
_SPELLINGS = {"lambda": "lam", "\N{GREEK SMALL LETTER LAMDA}": "lam", "\N{GREEK SMALL LETTER ALPHA}": "alpha"}


@contextmanager
def about(option: str) -> Iterator[None]:
    """Bad input inside belongs to this option."""
    try:
        yield
    except OptionError:
        raise
    except InputError as error:
        raise OptionError(option, str(error)) from None


def is_class(value: Any) -> bool:
    return isinstance(value, F | Operator | LinearMap | Mapping) or (isinstance(value, str) and "=" in value)


def read_class(value: Any) -> AnyClass:
    if isinstance(value, Mapping):
        return make_class({class_key(str(key)): number for key, number in value.items()})
    return make_class(class_settings(value)) if isinstance(value, str) else value


@dataclass(frozen=True)
class Request:
    algorithm: Algorithm
    measure: str | None = None
    lyapunov: str = "norm"
    history: int = 0
    backend: str = "clarabel"
    params: dict[str, Number] = field(default_factory=dict)
    classes: dict[str, AnyClass] = field(default_factory=dict)

    @property
    def keywords(self) -> dict[str, Any]:
        return signature(self.algorithm.step)[1]

    def spelled(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options under the step function's own names."""
        keywords, named = self.keywords, {}
        if getattr(self.algorithm, "uncertified", ""):
            return {}
        for key, value in options.items():
            word = key if key in keywords else _SPELLINGS.get(key.lower(), key)
            name = choose(word, keywords, f"option of {self.algorithm.name}:")
            if name in named:
                raise OptionError(name, "it is given twice")
            if value is not None:
                named[name] = value
        return named

    def must_be_positive(self, name: str) -> bool:
        return isinstance(self.algorithm, Builtin) and name in _POSITIVE

    def given(self, options: Mapping[str, Any]) -> "Request":
        """The request with these classes and parameters too."""
        params, classes = dict(self.params), dict(self.classes)
        for name, value in options.items():
            try:
                if is_class(value):
                    classes[name] = read_class(value)
                    continue
                params[name] = number = exact(value)
            except InputError as error:
                raise OptionError(name, str(error)) from None
            if type(number) is float:
                raise OptionError(name, "a parameter must be finite")
            if self.must_be_positive(name) and not is_symbolic(number) and number.numerator <= 0:
                raise OptionError(name, f"must be positive, but it is {show(number)}")
        return Request(
            self.algorithm, self.measure, self.lyapunov, self.history, self.backend, params, classes
        )

    def with_default_relaxation(self) -> "Request":
        is_open = (
            self.keywords.get("lam") is REQUIRED and "lam" not in self.params and "lam" not in self.classes
        )
        return self.given({"lam": 1}) if is_open else self

    def system(self) -> System:
        if why := getattr(self.algorithm, "uncertified", ""):
            raise NoCertificate(
                "unsupported", f"{self.algorithm.name} can be run but not certified, as {why}"
            )
        return trace(self.algorithm.step, self.params, self.classes)

    def _estimate_call(self, system: System, terms: dict[str, str | None]) -> str | None:
        """The declared estimate; else the point of a nonsmooth term, which may be infinite elsewhere."""
        calls = [call for call in system.oracle_calls if terms[call.of] is None]
        if self.algorithm.estimate:
            name = choose(self.algorithm.estimate, sorted({call.of for call in calls}), "estimate")
            calls = [call for call in calls if call.of == name]
        return min(calls, key=lambda call: system.oracle(call.of).is_smooth).name if calls else None

    def question(self, measure: str, system: System | None = None) -> Question:
        system = system or self.system()
        oracles = [call.of for call in system.oracle_calls]
        extra: dict[str, Any] = {}
        needs_solution = measure == "objective" or len(set(oracles)) < len(oracles)
        if needs_solution and (solution := solution_fixed_point(system)):
            extra["solution"] = solution
            if measure == "objective":
                extra["point"] = self._estimate_call(system, solution["terms"])
        if measure == "residual" and self.algorithm.residual_scale:
            extra["residual_scale"] = trace_number(self.algorithm.residual_scale, system.params)
        return Question(self.algorithm.name, system, measure, self.lyapunov, self.history, **extra)

    def relaxation(self, name: str) -> list[Vec] | None:
        """How the next state changes with a parameter, if it is affine in it and no call depends on it."""
        try:
            one, half, other = (
                self.given({name: value}).system() for value in (1, Fraction(1, 2), Fraction(13, 7))
            )
        except InputError:
            return None
        direction = [scaled(2, add(a, -1, b)) for a, b in zip(one.next, half.next, strict=True)]
        predicted = tuple(add(a, 6 * ONE / 7, d) for a, d in zip(one.next, direction, strict=True))
        is_affine = one.calls == half.calls == other.calls and predicted == other.next
        return direction if is_affine and any(direction) and "pinned" not in one.program else None

    def require_allowed(self, measure: str) -> None:
        """Raise `NoCertificate` if the classes rule the measure out, whatever the parameters."""
        require_allowed(self.question(measure))

    def strongest_measure(self) -> str:
        """The measure asked for, or else the strongest that the classes allow."""
        for measure in [] if self.measure else MEASURES:
            try:
                self.require_allowed(measure)
            except NoCertificate:
                continue
            return measure
        return self.measure or MEASURES[-1]


def start(
    algorithm: AlgorithmLike, measure: str | None, lyapunov: str | None, history: Any, backend: str
) -> Request:
    """A request with its settings checked, and as yet no classes or parameters."""
    resolved = resolve(algorithm)
    states, keywords = signature(resolved.step)
    for name in keywords.keys() & SETTINGS:
        raise InputError(f"{name} is one of certify's own settings; rename that keyword of the step function")
    with about("measure"):
        measure = None if measure is None else choose(measure, MEASURES, "measure")
    with about("backend"):
        backend = choose(backend, BACKENDS, "back end")
    with about("history"):
        history = exact(history) if history else 0
        if history == math.inf or history not in range(MAX_HISTORY + 1):
            raise InputError(f"must be a whole number from 0 to {MAX_HISTORY}")
    with about("lyapunov"):
        default = "norm" if len(states) == 1 and not history else "full"
        lyapunov = choose(lyapunov or default, LYAPUNOV_FUNCTIONS, "Lyapunov function")
        if history and lyapunov == "norm":
            raise InputError("norm uses no history; choose full")
    return Request(resolved, measure, lyapunov, int(history), backend)


def complete(request: Request, options: Mapping[str, Any]) -> Request:
    """The request with all its classes and parameters; lam defaults to one."""
    return request.given(request.spelled(options)).with_default_relaxation()
