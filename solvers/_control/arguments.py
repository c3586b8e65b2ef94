"""Checking the arguments of an MPC, and giving each a row or a matrix for every step."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvers._control.mistakes import as_pairs, warn_of_pairs, warn_of_time_last
from solvers._linalg import Given, Matrix, Vector, as_array, as_dense, as_matrix, as_vector, check_bounds
from solvers._problems import as_bound, as_given_bound, without_huge

Bounds = tuple[Given, Given] | None


def dense(name: str, value: Matrix) -> Vector:
    is_map = sparse.issparse(value) or hasattr(value, "matvec")
    return as_dense(as_matrix(name, value)) if is_map else as_array(name, value)


def plant(A: Matrix, B: Matrix, horizon: int) -> tuple[Vector, Vector]:
    """A and B, each one matrix or a matrix for each step."""
    A, B = np.atleast_2d(dense("A", A), dense("B", B))
    for name, matrix in (("A", A), ("B", B)):
        if matrix.ndim > 2 and matrix.shape[:-2] != (horizon,):
            raise ValueError(
                f"{name} has the wrong shape {matrix.shape}: give one matrix, or one for each of the "
                f"{horizon} steps, with the step as the first index"
            )
        if matrix.ndim == 3:
            warn_of_time_last(name, matrix)
    n = A.shape[-1]
    if A.shape[-2] != n or not n:
        raise ValueError(f"A has the wrong shape {A.shape}: it must be square")
    B = B.T if B.shape == (1, n) else B
    if B.shape[-2] != n or not B.size:
        raise ValueError(f"B has the wrong shape {B.shape}: it needs {n} rows, like A")
    return A, B


def outputs(C: Matrix, D: Matrix, n: int, m: int) -> tuple[Vector, Vector]:
    """C and D of y = Cx + Du, which have no rows if there is no output."""
    if C is None:
        if D is not None:
            raise ValueError("D needs the output matrix C")
        return np.zeros((0, n)), np.zeros((0, m))
    C = dense("C", C)
    C = as_matrix("C", C.reshape(-1, 1) if n == 1 and C.ndim == 1 else C, n)
    D = dense("D", 0 if D is None else D)
    if not D.ndim and not D:
        return C, np.zeros((len(C), m))
    if D.shape != (len(C), m) and not (D.ndim < 2 and D.size == len(C) * m and 1 in (len(C), m)):
        raise ValueError(f"D has the wrong shape {D.shape}: it needs ({len(C)}, {m}), like C and B")
    return C, D.reshape(len(C), m)


def switch(name: str, value: object) -> bool:
    if not isinstance(value, int | float | np.number | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be true or false")
    return bool(value)


def over_time(name: str, value: ArrayLike, horizon: int, width: int) -> Vector:
    """A row for each step, from such rows, from one row, or from one number."""
    array = as_array(name, value)
    if array.shape == (horizon, width) or (width == 1 and array.shape in ((horizon,), (1, horizon))):
        warn_of_time_last(name, array)
        return array.reshape(horizon, width)
    if array.size != width and array.ndim:
        raise ValueError(
            f"{name} has the wrong shape {array.shape}: "
            f"give a row of {width}, or such a row for each of the {horizon} steps"
        )
    return np.tile(as_vector(name, array, width), (horizon, 1))


def _pair(name: str, pair: Given) -> tuple[Given, Given]:
    if isinstance(pair, np.ndarray) and pair.shape == (1, 2):
        pair = pair[0]
    try:
        low, high = list(pair) if not isinstance(pair, str | dict) else []
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a pair (lower, upper): all the lower limits, and then all the upper ones"
        ) from None
    return low, high


def _side(name: str, value: Given, horizon: int, size: int, absent: float) -> Vector:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, list | tuple):
        if size == len(value) == 1 and isinstance(value[0], list):  # a .mat file has rows, and no vectors
            value = value[0]
        has_rows = any(isinstance(row, list | tuple | np.ndarray) and np.size(row) > 1 for row in value)
        if len(value) == horizon and (has_rows or size == 1):
            rows = np.array([as_given_bound(name, row, size, absent) for row in value])
            warn_of_time_last(name, rows)
            return rows
        if len(value) > 1 and (has_rows or len(value) != size):
            raise ValueError(
                f"{name} has the wrong shape: each side needs one number, a row of {size}, "
                f"or such a row for each of the {horizon} steps"
            )
    return np.tile(as_given_bound(name, value, size, absent), (horizon, 1))


def _check_order(name: str, lower: Vector, upper: Vector) -> None:
    """Each side has a row for each step."""
    is_constant = (lower == lower[0]).all() and (upper == upper[0]).all()
    sides = (lower[0], upper[0]) if is_constant else (lower.ravel(), upper.ravel())
    try:
        check_bounds(lower, upper, (f"{name}[0]", f"{name}[1]"))
    except ValueError as error:
        if as_pairs(*sides) is None:
            raise
        raise ValueError(f"{error}; give (lower, upper), and not a pair for each entry") from None
    warn_of_pairs(name, *sides)


def limits(name: str, pair: Bounds, horizon: int, size: int) -> Vector:
    """The lower and the upper limits as they were given, in an array of shape (2, horizon, size)."""
    low, high = (None, None) if pair is None else _pair(name, pair)
    lower, upper = _side(name, low, horizon, size, -math.inf), _side(name, high, horizon, size, math.inf)
    if low is None or high is None:  # a bare None is a side, and cannot be meant as a pair
        check_bounds(without_huge(lower), without_huge(upper), (f"{name}[0]", f"{name}[1]"))
    else:
        _check_order(name, without_huge(lower), without_huge(upper))
    return np.array([lower, upper])


def finite_range(name: str, pair: Bounds, size: int) -> Vector:
    """The two ends of a range, as an array of shape (2, size)."""
    low, high = _pair(name, pair)
    ends = np.array([as_bound(name, low, size, -math.inf), as_bound(name, high, size, math.inf)])
    if not np.isfinite(ends).all():
        raise ValueError(
            f"{name} is unbounded; every entry needs a lower and an upper end, each of a size below 1e20"
        )
    _check_order(name, ends[:1], ends[1:])
    return ends
