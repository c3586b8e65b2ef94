"""The algorithms known by name, and users' own."""

import contextlib
import io
import linecache
import sys
import tokenize
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from certify._output import decode, read_limited
from lmis._model import InputError, choose, plain_spelling
from solvers import steps


@dataclass(frozen=True)
class Algorithm:
    """A step function with optional facts about it. A bare step function serves wherever this does.

    `residual_scale` is a function of some of the parameters, and makes the residual |s+ - s| / scale.
    `estimate` names the oracle whose point estimates the solution, where the objective is taken.
    `ranges` bounds parameters in `tune`, as in {"lam": (0, 2)}.
    """

    step: Callable[..., Any]
    name: str = field(default="", kw_only=True)
    residual_scale: Callable[..., Any] | None = field(default=None, kw_only=True)
    estimate: str | None = field(default=None, kw_only=True)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    citation: str = field(default="", kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Builtin(Algorithm):
    problem: str
    linear: str = ""  # when the classes allow a linear rate
    objective: str = ""  # when they allow a bound on the objective
    uncertified: str = ""  # why there is no certificate at all


AlgorithmLike: TypeAlias = str | Callable[..., Any] | Algorithm


def _relaxed_step(alpha: Any, lam: Any) -> Any:
    return alpha * lam


def _splitting(
    step: Callable[..., Any], problem: str, linear: str, objective: str = "", point: str = ""
) -> Builtin:
    return Builtin(
        step,
        problem=problem,
        linear=linear,
        objective=objective,
        estimate=point or None,
        residual_scale=_relaxed_step,
    )


def _primal_dual(step: Callable[..., Any], problem: str, point: str) -> Builtin:
    linear = "a strongly convex primal term, and g smooth"
    return Builtin(step, problem=problem, linear=linear, objective="g smooth", estimate=point)


_TWO_BLOCKS = "minimise f(x) + g(y) subject to Ax + By = c"
_EQUALITY = "minimise f(x) subject to Ax = b"
_COMPOSITE = "minimise f(x) + h(x) + g(Ax)"
_FULL_RANK = "f strongly convex and smooth, and min > 0 for A"
_CHANGING = "its steps or its momentum change from one iteration to the next"

_TABLE = {
    "tos": _splitting(
        steps.tos, "minimise f(x) + g(x) + h(x)", "a strongly convex term, and f or g smooth", "f smooth", "g"
    ),
    "drs": _splitting(
        steps.drs, "minimise f(x) + g(x)", "a strongly convex term and a smooth one", "f smooth", "g"
    ),
    "fbs": _splitting(steps.fbs, "minimise f(x) + h(x)", "f or h strongly convex", "f smooth", "h"),
    "proximal-point": Builtin(
        steps.proximal_point, problem="minimise f(x)", linear="f strongly convex", objective="always"
    ),
    "admm": _splitting(steps.admm, _TWO_BLOCKS, _FULL_RANK),
    "ama": _splitting(steps.ama, _TWO_BLOCKS, _FULL_RANK),
    "mm": Builtin(steps.mm, problem=_EQUALITY, linear="f smooth, and min > 0 for A"),
    "pdhg": _primal_dual(steps.pdhg, "minimise f(x) + g(Ax)", "f"),
    "condat-vu": _primal_dual(steps.condat_vu, _COMPOSITE, "f"),
    "pd3o": _primal_dual(steps.pd3o, _COMPOSITE, "f"),
    "papc": _primal_dual(steps.papc, "minimise h(x) + g(Ax)", "h"),
    "linearized-admm": Builtin(
        steps.linearized_admm, problem=_TWO_BLOCKS, linear="f strongly convex and g smooth"
    ),
    "linearized-mm": Builtin(steps.linearized_mm, problem=_EQUALITY, linear=_FULL_RANK),
    "proximal-mm": Builtin(
        steps.proximal_mm,
        problem="minimise f(x) + h(x) subject to Ax = b",
        linear="f or h strongly convex, f smooth, and min > 0 for A",
    ),
    "proximal-admm": Builtin(
        steps.proximal_admm,
        problem=_TWO_BLOCKS,
        uncertified="general M and N have no class; see linearized-admm",
    ),
    "fista": Builtin(steps.fbs, problem="minimise f(x) + h(x)", uncertified=_CHANGING),
    "fama": Builtin(steps.ama, problem=_TWO_BLOCKS, uncertified=_CHANGING),
    "fadmm": Builtin(steps.admm, problem=_TWO_BLOCKS, uncertified=_CHANGING),
    "fpda": Builtin(steps.condat_vu, problem=_COMPOSITE, uncertified=_CHANGING),
}
BUILTINS = {name: replace(entry, name=name) for name, entry in _TABLE.items()}
ALIASES = {
    "pda": "condat-vu",
    "davis-yin": "tos",
    "douglas-rachford": "drs",
    "forward-backward": "fbs",
    "chambolle-pock": "pdhg",
}


def _run_file(path: Path) -> dict[str, Any]:
    """Run the user's own program, as Python would, and return what it defines."""
    data = read_limited(path, 1 << 20)
    try:
        is_wide = b"\0" in data[:200]
        source = (
            decode(data) if is_wide else data.decode(tokenize.detect_encoding(io.BytesIO(data).readline)[0])
        )
        code = compile(source, str(path), "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}") from None
    linecache.cache[str(path)] = (len(source), None, source.splitlines(keepends=True), str(path))
    # No importable module has this name, so that worker processes receive the function by value.
    module = type(sys)(f"<{path.stem}>")
    module.__file__ = str(path)
    sys.path.insert(0, str(path.resolve().parent))
    sys.modules[module.__name__] = module
    try:
        with contextlib.redirect_stdout(sys.stderr):
            exec(code, module.__dict__)
    except (Exception, SystemExit) as error:
        line = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        raise InputError(f"{path}:{line[-1]}: it raised {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.resolve().parent))
        del sys.modules[module.__name__]
    return module.__dict__


def _from_file(spec: str) -> Algorithm:
    file, _, function = (part.strip() for part in spec.rpartition(":"))
    if not file.lower().endswith(".py"):
        raise InputError(f"{spec} names no step function; write FILE.py:FUNCTION")
    defined = {
        name: item
        for name, item in _run_file(Path(file)).items()
        if callable(item) or isinstance(item, Algorithm)
    }
    name = choose(function, defined, f"function in {file}:")
    found = defined[name] if isinstance(defined[name], Algorithm) else Algorithm(defined[name])
    return replace(found, name=f"{Path(file).name}:{name}")


def resolve(algorithm: AlgorithmLike) -> Algorithm:
    """Only a built-in algorithm has a name without a colon, so none can pass for one."""
    if isinstance(algorithm, str):
        if ":" in algorithm or algorithm.strip().lower().endswith(".py"):
            return _from_file(algorithm.strip())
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
