"""Problem files whose keys are the arguments of `MPC` and of its `qp`."""

import inspect
import os
import re
import warnings
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvers._control.arguments import switch
from solvers._control.mistakes import warn_of_other_case
from solvers._control.mpc import MPC
from solvers._files import NOTES, Unreadable, Workspace, qp_from_entries, read_entries
from solvers._linalg import Given
from solvers._problems import QP, Problem

STEP_KEYS = tuple(inspect.signature(MPC.vectors).parameters)[1:]
_KEYS = {key.lower(): key for key in (*inspect.signature(MPC).parameters, *STEP_KEYS)}
_REQUIRED = ("A", "B", "Q", "R", "horizon")
_BY_STEP = ("A", "B", "Q", "R", "R_du")  # a cell array of these has a matrix for each step
# What the books and other tools call our keys, in lower case and without underscores.
_OTHER_NAMES = {
    "A": ("ad", "adisc", "adyn", "phi"),
    "B": ("bd", "bdisc", "bdyn", "gamma", "gam"),
    "horizon": ("n", "np", "nh", "hp", "predictionhorizon"),
    "terminal": ("qn", "qf", "pn", "pf"),
    "control_horizon": ("nc", "hc", "hu", "controlhorizon"),
    "x0": ("xinit",),
    "x_ref": ("xr", "xref"),
    "u_ref": ("ur", "uref"),
}
_LIMIT = re.compile(r"(d?u|x|y)(min|max|lb|ub|lo|hi)")
# A stray variable with such a name is more likely a limit, a weight or a setpoint than not.
_SUSPECT = re.compile(
    r"min|max|bound|range|lim|lb|ub|lower|upper|constr|slew|rate|slack|soft"
    r"|weight|cost|penalty|terminal|ref|setpoint|target|dist"
    r"|^([fghp]|[a-h](eq|in|ineq)|[fgh][xuf]|[pqr](d?[xuy]|[dfnt])|d[uqr]|d?[xuy](f|l|u|lo|hi|sp)|u(0|last|old))$"
)


class Situation(NamedTuple):
    """An MPC, and the arguments of its `qp` that came with it."""

    mpc: MPC
    keywords: dict[str, Given]


def as_problem(given: QP | Problem | MPC | str | os.PathLike[str]) -> QP | Problem | Situation:
    if isinstance(given, str | os.PathLike):
        return _read_problem(given)
    return Situation(given, {}) if isinstance(given, MPC) else given


def _read_problem(path: str | os.PathLike[str]) -> QP | Situation:
    """The QP or the MPC in a file."""
    entries = read_entries(path)
    try:
        structs = [value for value in entries.values() if isinstance(value, dict) and _is_mpc(value)]
        if _is_mpc(entries):
            return _situation(entries)
        if structs:
            raise ValueError("an MPC is in a struct beside other variables; save the struct alone")
        return qp_from_entries(entries)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _is_mpc(entries: dict[str, Given]) -> bool:
    """A QP's keys A, b, q and r differ from a plant's only by their case, but it has a P or an H too."""
    exact = {name.strip() for name in entries}
    folded = {name.lower() for name in exact}
    bare = set(map(_bare, entries))
    has_plant_by_other_names = all(bare.intersection(_OTHER_NAMES[key]) for key in ("A", "B"))
    if exact >= set(_REQUIRED) or has_plant_by_other_names:
        return not (exact >= {"P", "q"} or exact >= {"H", "f"})
    if folded >= {"p", "q"} or folded >= {"h", "f"}:
        return folded >= {"a", "b", "q", "r", "horizon"} and not exact >= {"P", "q"}
    return bool(bare & {"horizon", "ubounds", "umin", "umax"}) or exact >= {"A", "B"}


def _bare(name: str) -> str:
    return name.strip().lower().replace("_", "")


def _check_names(entries: dict[str, Given]) -> None:
    """Says at once all that a controller in another tool's names needs. Reading them would be a guess:
    beside Ad, an A is the continuous plant, and N may be a cross weight."""
    given = {_KEYS.get(name.strip().lower()) for name in entries}
    missing = [key for key in _REQUIRED if key not in given]
    renamings = [
        f"rename {name} to {key}"
        for key, others in _OTHER_NAMES.items()
        for name in entries
        if key not in given and _bare(name) in others
    ]
    limited = {match[1]: name for name in entries if (match := _LIMIT.fullmatch(_bare(name)))}
    pairs = [
        f"replace {name} and its other side by the pair {quantity}_bounds = (lower, upper)"
        for quantity, name in limited.items()
    ]
    if missing and (renamings or pairs):
        advice = "; ".join(renamings + pairs)
        raise ValueError(
            f"this looks like a controller, but it lacks {', '.join(missing)}: {advice}. "
            f"An MPC needs {', '.join(_REQUIRED)}; in MATLAB a pair is a cell array, {{lower, upper}}"
        )


def _situation(entries: dict[str, Given]) -> Situation:
    _check_names(entries)
    data: dict[str, Given] = {}
    for name, value in entries.items():
        key = _KEYS.get(name.strip().lower())
        if key is None:
            _pass_over(name, value, lenient=isinstance(entries, Workspace))
        elif key in data:
            raise ValueError(f"{key} is given twice (letter case is ignored); keep one")
        elif isinstance(value, Unreadable):
            raise ValueError(f"{key} {value.reason}")
        else:
            data[key] = _plain(value)
            if data[key] is not None:
                warn_of_other_case(name, key)
        if key in _BY_STEP and isinstance(entries, Workspace) and isinstance(data[key], list):
            data[key] = [np.atleast_2d(cell) for cell in data[key]]  # a 1 x 1 matrix was read as a number
    data = {key: value for key, value in data.items() if value is not None}
    for key in _REQUIRED:
        if key not in data:
            raise ValueError(f"{key} is missing; an MPC needs {', '.join(_REQUIRED)}")
    switch("condensed", data.get("condensed", False))
    if isinstance(entries, Workspace) and _is_logical(entries, "fallback"):
        data["fallback"] = bool(data["fallback"])
    keywords = {key: data.pop(key) for key in STEP_KEYS if key in data}
    mpc = MPC(**data)
    mpc._given(**{"x0": 0.0} | keywords)  # a wrong shape is an error for every command
    return Situation(mpc, keywords)


def _is_logical(entries: Workspace, key: str) -> bool:
    """A MAT-file stores true and false as bytes."""
    values = [value for name, value in entries.items() if name.strip().lower() == key]
    return any(isinstance(value, np.uint8) and value <= 1 for value in values)


def _plain(value: Given, depth: int = 2) -> Given:
    """An empty array, as MATLAB writes what is absent, becomes None, and a lone number a number."""
    if sparse.issparse(value):
        if not min(value.shape):
            return None
        is_whole_matrix = depth == 2 and min(value.shape) > 1
        return value if is_whole_matrix else value.toarray()  # a vector, or a cell
    if isinstance(value, list) and depth:
        return [_plain(item, depth - 1) for item in value] if value else None
    if isinstance(value, np.ndarray) and not value.ndim:
        return value.item()
    return None if isinstance(value, np.ndarray) and not value.size else value


def _pass_over(name: str, value: Given, *, lenient: bool) -> None:
    """A misspelt limit that was skipped would change the problem, so skipping is never silent."""
    word = name.strip().lower()
    if word in NOTES or not word or (_plain(value) if lenient else value) is None:
        return
    near = get_close_matches(word, _KEYS, n=1, cutoff=0.75)
    words = [word, *(value if isinstance(value, dict) else ())]  # a struct may hold the limits
    if near or not lenient or any(_SUSPECT.search(each.lower().replace("_", "")) for each in words):
        hint = f"did you mean {_KEYS[near[0]]!r}?" if near else f"the keys are {', '.join(_KEYS.values())}"
        raise ValueError(f"unknown key {name!r}; rename or remove it: {hint}")
    warnings.warn(f"{name!r} is ignored, since it is no argument of an MPC", stacklevel=2)
