"""Tests of a map that is known only by its products, which would otherwise be taken on trust."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator

_Product = Callable[[NDArray[np.float64]], ArrayLike]
COMPLEX = "is complex, and only real data are supported; stack the real and imaginary parts"


def precision_of(value: object) -> float:
    """The relative size of a rounding error in the type that the user's numbers come in."""
    dtype = np.dtype(getattr(value, "dtype", None) or float)
    return float(np.finfo(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else float).eps)


def _image(name: str, product: _Product, v: NDArray[np.float64]) -> NDArray[np.float64]:
    image = np.array(product(v.copy()))
    if image.dtype.kind == "c":
        raise ValueError(f"{name} {COMPLEX}")
    if not np.isfinite(image).all():
        raise ValueError(f"{name} gives NaN or infinity for a finite vector")
    return image


def has_adjoint(operator: LinearOperator) -> bool:
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except NotImplementedError:
        return False
    return True


def are_adjoint(name: str, operator: LinearOperator, adjoint: _Product) -> bool:
    """Whether <Ax, y> = <x, adjoint(y)> for some random x and y, which also needs both to be linear."""
    rng, (rows, columns) = np.random.default_rng(0), operator.shape
    for _ in range(3):
        x, y = rng.standard_normal(columns), rng.standard_normal(rows)
        Ax, Ay = _image(name, operator.matvec, x), _image(name, adjoint, y)
        tolerance = max(1e-6, 1e3 * precision_of(operator), 1e3 * precision_of(Ax))
        if abs(Ax @ y - x @ Ay) > tolerance * (np.linalg.norm(Ax * y) + np.linalg.norm(x * Ay)):
            return False
    return True


def as_operator(name: str, value: object) -> LinearOperator:
    """A real LinearOperator whose `rmatvec` is its adjoint. A symmetric one may go without."""
    operator = aslinearoperator(value)
    if has_adjoint(operator):
        if not are_adjoint(name, operator, operator.rmatvec):
            raise ValueError(
                f"the rmatvec of {name} is not the adjoint of its matvec, or one of them is not linear: "
                "matvec(x) @ y must equal x @ rmatvec(y). Check their scaling and their boundary terms"
            )
        return operator
    if operator.shape[0] != operator.shape[1] or not are_adjoint(name, operator, operator.matvec):
        raise ValueError(f"{name} is not symmetric, and has no rmatvec for its transpose")
    return LinearOperator(operator.shape, operator.matvec, operator.matvec, dtype=operator.dtype)
