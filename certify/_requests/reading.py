"""Reading what a user gives: an algorithm, settings, classes and parameters."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

from certify._io import PathLike, check_writable
from certify._requests.builtins import ALIASES, BUILTINS, Builtin
from certify._requests.step_files import from_file
from lmis._model import (
    BACKEND_NAMES,
    LINEAR_OBJECTIVE,
    LYAPUNOV_FUNCTIONS,
    MEASURES,
    REQUIRED,
    Algorithm,
    AnyClass,
    F,
    InputError,
    LinearMap,
    Number,
    Operator,
    OptionError,
    Question,
    Step,
    choose,
    class_settings,
    exact,
    is_class_text,
    make_class,
    plain_spelling,
    signature,
    spelled_settings,
)
from lmis.checker import MAX_HISTORY

AlgorithmLike: TypeAlias = str | Step | Algorithm
SETTINGS = ("measure", "lyapunov", "history", "backend")
BOUND_SETTINGS = ("initial", "iterate", "radius")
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


def whole_number(name: str, value: object, least: int, most: int) -> int:
    with about(name):
        number = exact(value)
        if not least <= number <= most or number != int(number):
            raise InputError(f"must be a whole number from {least} to {most:,}")
    return int(number)


def positive_number(name: str, value: object) -> Number:
    with about(name):
        if not 0 < exact(value) < math.inf:
            raise InputError("must be a positive number")
    return exact(value)


def is_class(value: object) -> bool:
    if isinstance(value, str):
        return is_class_text(value)
    return isinstance(value, F | Operator | LinearMap | Mapping)


def read_class(value: Any) -> AnyClass:
    if isinstance(value, Mapping):
        return make_class(spelled_settings(value))
    return make_class(class_settings(value)) if isinstance(value, str) else value


def read_parameter(value: object) -> Number:
    number = exact(value)
    if type(number) is float:
        raise InputError("a parameter must be finite")
    return number


def resolve(algorithm: AlgorithmLike) -> Algorithm:
    if isinstance(algorithm, str):
        if ":" in algorithm or algorithm.strip().lower().endswith(".py"):
            return from_file(algorithm.strip())
        return BUILTINS[ALIASES.get(plain_spelling(algorithm)) or choose(algorithm, BUILTINS, "algorithm")]
    if isinstance(algorithm, Builtin):
        return algorithm
    if not isinstance(algorithm, Algorithm):
        if not callable(algorithm):
            raise InputError(
                f"{algorithm!r:.60} is no algorithm; give a name, FILE.py:FUNCTION or a step function"
            )
        if known := next((entry for entry in BUILTINS.values() if entry.step is algorithm), None):
            return known
        algorithm = Algorithm(algorithm)
    name = algorithm.name or getattr(algorithm.step, "__name__", "step")
    return replace(algorithm, name=name if ":" in name else f"user:{name}")


def require_output(path: PathLike | None, algorithm: AlgorithmLike) -> None:
    """Refuse a file that cannot be written, or that is the step file itself, before any work is done."""
    if path is not None:
        source = algorithm.rpartition(":")[0].strip() if isinstance(algorithm, str) else None
        code = getattr(getattr(algorithm, "step", algorithm), "__code__", None)
        check_writable(path, besides=source or (code and code.co_filename) or None)


def _spelled(algorithm: Algorithm, options: Mapping[str, object]) -> dict[str, Any]:
    """The options under the step function's own names."""
    functions = [part for part in (algorithm.output, algorithm.start, algorithm.step) if part]
    keywords, named = (
        {name: None for part in functions for name in signature(part, needs_keywords=False)[1]},
        {},
    )
    for key, value in options.items():
        word = key if key in keywords else _SPELLINGS.get(key.lower(), key)
        name = choose(word, keywords, f"option of {algorithm.name}:")
        if name in named:
            raise OptionError(name, "it is given twice")
        if value is not None:
            named[name] = value
    return named


def _settings(
    algorithm: Algorithm, measure: object, lyapunov: object, history: object, backend: object
) -> dict[str, Any]:
    states, keywords = signature(algorithm.step)
    for name in keywords.keys() & SETTINGS:
        raise InputError(f"{name} is one of certify's own settings; rename that keyword of the step function")
    with about("measure"):
        found: dict[str, Any] = {"measure": "" if measure is None else choose(measure, MEASURES, "measure")}
    with about("backend"):
        found["backend"] = choose(backend, BACKEND_NAMES, "back end")
    history = found["history"] = whole_number("history", history or 0, 0, MAX_HISTORY)
    with about("lyapunov"):
        default = "norm" if len(states) == 1 and not history else "full"
        found["lyapunov"] = choose(lyapunov or default, LYAPUNOV_FUNCTIONS, "Lyapunov function")
        if history and found["lyapunov"] == "norm":
            raise InputError("norm uses no history; choose full")
    return found | {"prefers_norm": not lyapunov and default == "norm"}


def _without_bound_settings(
    algorithm: Algorithm, measure: str | None, options: Mapping[str, object]
) -> tuple[str | None, Mapping[str, object]]:
    """Of a bound's settings a rate has one: from the objective, it is the objective that shrinks."""
    _, keywords = signature(algorithm.step)
    taken = {plain_spelling(keyword) for keyword in keywords}
    given = {
        key: plain_spelling(key) for key in options if plain_spelling(key) in set(BOUND_SETTINGS) - taken
    }
    for key, name in given.items():
        if options[key] is None:
            continue
        with about(name):
            if name != "initial":
                raise InputError("this is a setting of a bound after N steps, so it goes with --steps")
            if choose(options[key], ("distance", "objective"), "first measure") == "objective":
                if plain_spelling(measure or "objective") not in ("objective", LINEAR_OBJECTIVE):
                    raise InputError("from the objective, a rate is of the objective; for others use `bound`")
                measure = LINEAR_OBJECTIVE
    return measure, {key: value for key, value in options.items() if key not in given}


def read_question(
    algorithm: AlgorithmLike,
    options: Mapping[str, object],
    measure: str | None = None,
    lyapunov: str | None = None,
    history: object = 0,
    backend: str = "clarabel",
    *,
    extras: tuple[str, ...] = (),
    is_open: Callable[[object], bool] | None = None,
    tunes: bool = False,
    changing_steps: bool = False,
) -> tuple[Question, dict[str, Any]]:
    """The question, and the options that are the calling command's to read.

    Those are the values for which `is_open` holds, such as grids, and the settings named in `extras`. A
    step's keyword may have any name, so it takes precedence over such a setting. With `tunes`, the
    algorithm's own ranges count as options, and lam does not default to one.
    """
    resolved = resolve(algorithm)
    if not changing_steps:
        measure, options = _without_bound_settings(resolved, measure, options)
    settings, keywords = _settings(resolved, measure, lyapunov, history, backend), signature(resolved.step)[1]
    own = {key: value for key, value in options.items() if key not in keywords and key.lower() in extras}
    options = {key: value for key, value in options.items() if key not in own}
    left = {key.lower(): value for key, value in own.items() if value is not None}
    if isinstance(resolved, Builtin) and resolved.start and not changing_steps:
        options = {}  # its steps change, so whatever they are the answer is to use `bound`
    named = _spelled(resolved, resolved.ranges if tunes else {}) | _spelled(resolved, options)
    if keywords.get("lam") is REQUIRED and not tunes:
        named.setdefault("lam", 1)
    params, classes = {}, {}
    for name, value in named.items():
        with about(name):
            if is_open and is_open(value):
                left[name] = value
            elif is_class(value):
                classes[name] = read_class(value)
            else:
                params[name] = read_parameter(value)
    return Question(resolved, params, classes, **settings), left
