"""The choices that a user can make about a solve."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import NamedTuple

from solvers._linalg import Given, as_count, as_number
from solvers._problems import SCALINGS

STEP_PARAMETERS = ("alpha", "beta", "lam", "theta")


def known(kind: str, name: str, choices: Collection[str]) -> str:
    """The choice that `name` spells, in any letter case."""
    spelt = str(name).strip().lower()
    for candidate in (spelt, spelt.replace("_", "-")):
        if candidate in choices:
            return candidate
    nearest = get_close_matches(spelt, list(choices), n=1, cutoff=0)[0]
    raise ValueError(f"unknown {kind} {name!r}; did you mean {nearest!r}? Known: {', '.join(choices)}")


class Options(NamedTuple):
    tol: float = 1e-6
    max_iterations: int | None = None
    time_limit: float | None = None
    alpha: float | None = None
    beta: float | None = None
    lam: float | None = None
    theta: float | None = None
    scaling: str = "equilibrate"
    adaptive: bool = True
    restart: bool = True
    polish: bool = True


def checked_options(given: dict[str, Given]) -> Options:
    """A step that the user gives is meant in the user's units, so it turns the automatic choices off."""
    values = {
        known("option", name, Options._fields): value for name, value in given.items() if value is not None
    }
    for name in values.keys() & {"tol", "time_limit", *STEP_PARAMETERS}:
        values[name] = as_number(name, values[name], zero=name == "theta")
    if "max_iterations" in values:
        values["max_iterations"] = as_count("max_iterations", values["max_iterations"])
    if "scaling" in values:
        values["scaling"] = known("scaling", values["scaling"], SCALINGS)
    fixed = values.keys() & {"alpha", "beta"}
    options = (Options(scaling="none", adaptive=False) if fixed else Options())._replace(**values)
    if not 1e-14 <= options.tol < 1:
        raise ValueError(f"tol must be at least 1e-14 and below 1, not {options.tol:g}")
    return options
