"""Turning what users pass into checked floating-point vectors and matrices."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from solvers._linalg.operators import as_operator

Vector: TypeAlias = NDArray[Any]  # of floats, or a mask, or of indices
Given: TypeAlias = Any  # a user's argument, before one of the `as_` functions has checked it


class Sparse(sparse.csr_array):  # type: ignore[misc]
    """A sparse matrix that keeps its transpose, which SciPy would rebuild at every `A.T @ u`."""

    @cached_property
    def T(self) -> sparse.csr_array:
        return sparse.csr_array(self.transpose())


Stored: TypeAlias = Sparse | LinearOperator  # how a problem keeps its matrices
Matrix: TypeAlias = Any  # a dense array too. SciPy has no types, so a union could not be narrowed.


def as_array(name: str, value: Given, *, infinite: bool = False) -> Vector:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold real numbers, in rows of equal length") from None
    size = largest(array)
    if math.isnan(size):
        raise ValueError(f"{name} contains NaN or null; every entry must be a number")
    if size == math.inf and not infinite:
        raise ValueError(f"{name} contains an infinite entry; only bounds may be infinite")
    if size > 1e100 and not infinite:  # its square must not overflow
        raise ValueError(f"{name} has an entry beyond the limit of 1e100; change the units")
    return array


def as_vector(name: str, value: Given, size: int | None = None, *, infinite: bool = False) -> Vector:
    """A row or a column is flattened, and a single number fills `size` entries."""
    if not isinstance(value, np.ndarray) and sparse.issparse(value) and min(value.shape) <= 1:
        value = value.toarray()
    array = as_array(name, value, infinite=infinite)
    if array.shape == (size,):
        return array
    if array.ndim == 0 and size is not None:
        return np.full(size, float(array))
    if sum(extent > 1 for extent in array.shape) > 1:
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    if size is not None and array.size != size:
        raise ValueError(f"{name} has the wrong shape: {array.size} entries where {size} are needed")
    return array.ravel()


def as_matrix(name: str, value: Given, columns: int | None = None) -> Matrix:
    """Dense stays dense, sparse becomes `Sparse`, and anything with `matvec` a LinearOperator."""
    matrix: Matrix
    if sparse.issparse(value):
        matrix = Sparse(value.reshape(1, -1) if value.ndim == 1 else value, copy=True)
        matrix.data = as_array(name, matrix.data)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    elif hasattr(value, "matvec"):
        matrix = as_operator(name, value)
    else:
        matrix = np.atleast_2d(as_array(name, value))
        if matrix.size == 0 and columns is not None:
            matrix = np.zeros((0, columns))
    if len(matrix.shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if columns is not None and matrix.shape[1] != columns:
        raise ValueError(f"{name} has the wrong shape {matrix.shape}: it needs {columns} columns")
    return matrix


def as_number(name: str, value: Given, *, zero: bool = False) -> float:
    """A finite number above zero or, with `zero`, at least zero."""
    try:
        if isinstance(value, np.complexfloating):  # float() would drop its imaginary part
            raise TypeError
        number = float(Fraction(value) if isinstance(value, str) and "/" in value else value)
    except (TypeError, ValueError, ArithmeticError):
        number = math.nan
    is_allowed = 0 <= number < math.inf if zero else 0 < number < math.inf
    if not is_allowed:
        raise ValueError(f"{name} must be a {'nonnegative' if zero else 'positive'} number, not {value!r}")
    return number


def as_count(name: str, value: Given) -> int:
    number = as_number(name, value)
    if number != int(number):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return int(number)


def check_bounds(lower: Vector, upper: Vector, names: tuple[str, str]) -> None:
    if not np.count_nonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
        return
    lower, upper = (np.ravel(bound) for bound in np.broadcast_arrays(lower, upper))
    lower_name, upper_name = names
    if (lower > upper).any():
        i = np.argmax(lower > upper)
        raise ValueError(
            f"{lower_name} > {upper_name} at entry {i} ({lower[i]:g} > {upper[i]:g}): "
            "a lower bound must not exceed its upper bound"
        )
    i = np.argmax((lower == np.inf) | (upper == -np.inf))
    raise ValueError(f"{lower_name} is +inf or {upper_name} is -inf at entry {i}: no number meets that bound")


def tightest_bounds(
    variables: Vector, factors: Vector, lower: Vector, upper: Vector, size: int
) -> tuple[Vector, Vector]:
    """The bounds on x, of `size` entries, given lower[i] <= factors[i] x[variables[i]] <= upper[i].

    No factor is zero. The two results cross if the rows contradict each other by more than rounding.
    """
    lower_ends, upper_ends = np.sort([lower / factors, upper / factors], axis=0)
    low, high = np.full(size, -np.inf), np.full(size, np.inf)
    np.maximum.at(low, variables, lower_ends)
    np.minimum.at(high, variables, upper_ends)
    # Dividing by a factor can part the two sides of an equality.
    crossed = np.flatnonzero(low > high)
    equal = crossed[low[crossed] - high[crossed] <= 2 * math.ulp(1.0) * np.abs(high[crossed])]
    low[equal] = high[equal]
    return low, high


def matrix_free(*matrices: Matrix) -> bool:
    return any(isinstance(matrix, LinearOperator) for matrix in matrices)


def as_sparse(matrix: Matrix) -> Stored:
    return matrix if isinstance(matrix, Sparse) or matrix_free(matrix) else Sparse(matrix)


def as_dense(matrix: Matrix) -> Vector:
    if matrix_free(matrix):
        matrix = matrix @ np.eye(matrix.shape[1])
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def row_indices(matrix: Sparse) -> Vector:
    """The row of each stored entry of a CSR matrix."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def selection(columns: Vector, width: int, weights: Vector | float = 1.0) -> Sparse:
    """The matrix whose row i is weights[i] at columns[i]."""
    count = len(columns)
    return Sparse((np.ones(count) * weights, columns, np.arange(count + 1)), shape=(count, width))


def identity(size: int) -> Matrix:
    return selection(np.arange(size), size)


def scale(left: Vector, matrix: Matrix, right: Vector) -> Stored:
    """diag(left) matrix diag(right)."""
    if matrix_free(matrix):
        rows, columns = (aslinearoperator(selection(np.arange(len(v)), len(v), v)) for v in (left, right))
        return rows @ matrix @ columns
    matrix = as_sparse(matrix)
    data = matrix.data * left[row_indices(matrix)] * right[matrix.indices]
    return Sparse((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def take_rows(matrix: Stored, mask: Vector) -> Stored:
    if mask.all():
        return matrix
    if matrix_free(matrix):
        return aslinearoperator(selection(np.flatnonzero(mask), len(mask))) @ matrix
    return as_sparse(matrix[np.flatnonzero(mask)])


def stack(blocks: Sequence[Matrix]) -> Stored:
    """One matrix above another."""
    blocks = [block for block in blocks if block.shape[0]] or blocks[:1]
    if len(blocks) == 1:
        return as_sparse(blocks[0])
    if not matrix_free(*blocks):
        return Sparse(sparse.vstack([as_sparse(block) for block in blocks], format="csr"))
    ends = np.cumsum([block.shape[0] for block in blocks])
    return LinearOperator(
        (ends[-1], blocks[0].shape[1]),
        matvec=lambda x: np.concatenate([block @ x for block in blocks]),
        rmatvec=lambda u: sum(b.T @ part for b, part in zip(blocks, np.split(u, ends[:-1]), strict=True)),
        dtype=float,
    )


def clip(v: Vector, lower: Vector | float, upper: Vector | float) -> Vector:
    """The method skips the checks of `np.clip`, which cost more than a short vector does."""
    clipped: Vector = np.asarray(v).clip(lower, upper)
    return clipped


def largest(vector: Vector) -> float:
    """The infinity norm, which is 0 for an empty vector."""
    sizes = np.abs(vector)
    return float(sizes.item(sizes.argmax())) if vector.size else 0.0  # `max` costs more to call
