"""Arguments that are valid, but more likely meant otherwise. They are read as documented, with a warning."""

import json
import warnings

import numpy as np

from solvers._linalg import Vector


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def _oddities(lower: Vector, upper: Vector) -> int:
    """Limits rarely pin an entry, and usually allow zero."""
    return int((lower == upper).sum() + ((lower > 0) | (upper < 0)).sum())


def as_pairs(lower: Vector, upper: Vector) -> tuple[Vector, Vector] | None:
    """The limits if the two sides were instead the pairs of two entries, where that makes sense."""
    if lower.shape != (2,):
        return None
    starts, ends = np.array([lower[0], upper[0]]), np.array([lower[1], upper[1]])
    starts[np.isinf(starts)], ends[np.isinf(ends)] = -np.inf, np.inf  # an absent limit has no sign of its own
    return (starts, ends) if (starts < ends).all() else None


def warn_of_pairs(name: str, lower: Vector, upper: Vector) -> None:
    """With two entries, [[a, b], [c, d]] is (lower, upper), but looks like a pair for each entry."""
    other = as_pairs(lower, upper)
    if other is not None and _oddities(*other) < _oddities(lower, upper):
        meant = [[end if np.isfinite(end) else None for end in side.tolist()] for side in other]
        _warn(
            f"{name} is read as (lower, upper), so its first entry lies in [{lower[0]:g}, {upper[0]:g}] and "
            f"its second in [{lower[1]:g}, {upper[1]:g}]; if you meant a pair for each entry, write "
            f"{json.dumps(meant)}"
        )


def warn_of_time_last(name: str, array: Vector) -> None:
    """Where the shape allows both readings, time is likely the index along which the entries change less."""
    if array.ndim < 2 or array.shape != np.moveaxis(array, -1, 0).shape:
        return
    finite = np.where(np.isfinite(array), array, 0)
    along_first, along_last = (np.abs(np.diff(finite, axis=axis)).sum() for axis in (0, -1))
    if along_last < along_first:
        _warn(
            f"{name} is read with the step as its first index, but it changes less along its last; if that "
            "is the step, as is usual in MATLAB, move it to the front"
        )


def warn_of_other_case(name: str, key: str) -> None:
    """In a file, W is usually a weight or a covariance, and d a disturbance."""
    meanings = {"w": "the known disturbance", "C": "the output matrix", "D": "the feedthrough"}
    if key in meanings and name.strip() != key:
        _warn(
            f"{name!r} is read as {key}, {meanings[key]}, since letter case is ignored; "
            "if it is something else, rename or remove it"
        )
