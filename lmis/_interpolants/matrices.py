"""The matrix of a class that comes nearest to giving some answers. Each is found by a small SDP."""

import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lmis._chains import Sample
from lmis._instances import finite_slopes
from lmis._model import Array, F, LinearMap, Operator, OracleClass

if TYPE_CHECKING:
    import cvxpy

Products = Sequence[tuple[Array, Array]]  # inputs, and their images
_SPANNED = 1e-4  # a direction in which the inputs are shorter than this share of the longest is not fitted
_INSET = 1e-7  # the share by which a fit is drawn into its class, beyond the solver's error


def _misfit(matrix: "cvxpy.Expression", products: Products) -> "cvxpy.Expression | float":
    """On orthonormal combinations of the inputs, so that short ones count as much as long ones."""
    import cvxpy

    lengths = [float(np.linalg.norm(np.append(*pair))) for pair in products]
    pairs = [(x / length, y / length) for (x, y), length in zip(products, lengths, strict=True) if length]
    if not pairs:
        return 0.0
    inputs, images = (np.column_stack(side) for side in zip(*pairs, strict=True))
    axes, sizes, mixes = np.linalg.svd(inputs, full_matrices=False)
    weights = 1 / np.maximum(sizes, _SPANNED)
    return cvxpy.norm(matrix @ (axes * sizes * weights) - images @ mixes.T * weights, "fro")


def _solved(
    matrix: "cvxpy.Variable", misfit: "cvxpy.Expression | float", limits: "list[cvxpy.Constraint]"
) -> Array:
    import cvxpy

    with warnings.catch_warnings(action="ignore"):  # an inexact fit is only a poorer instance
        try:
            cvxpy.Problem(cvxpy.Minimize(misfit), limits).solve(cvxpy.CLARABEL)
        except cvxpy.SolverError:
            raise np.linalg.LinAlgError("no matrix could be fitted") from None
    if matrix.value is None:
        raise np.linalg.LinAlgError("no matrix could be fitted")
    return np.asarray(matrix.value)


def with_singular_values_in(cls: LinearMap, A: Array) -> Array:
    left, sizes, right = np.linalg.svd(A, full_matrices=False)
    return np.asarray(left * sizes.clip(float(cls.min), float(cls.max)) @ right)


def contraction(cls: LinearMap, shape: tuple[int, int], forward: Products, backward: Products) -> Array:
    """A matrix of norm `max` at most. Its `min` is not yet met."""
    import cvxpy

    unit, A = float(cls.max), cvxpy.Variable(shape)
    forward, backward = ([(x, y / unit) for x, y in side] for side in (forward, backward))
    misfit = _misfit(A, forward) + _misfit(A.T, backward)
    return np.asarray(unit * _solved(A, misfit, [cvxpy.sigma_max(A) <= 1]))


def missing_columns(cls: LinearMap, A: Array) -> Array:
    """Those that raise the singular values of A to `min`, and leave its products as they are."""
    squares, axes = np.linalg.eigh(A @ A.T)
    lack = float(cls.min) ** 2 - squares
    is_lacking = lack > _SPANNED * float(cls.min) ** 2
    return np.asarray(axes[:, is_lacking] * np.sqrt(lack[is_lacking]))


def _hessian(cls: F, natural: float, products: Products, dimension: int) -> Array:
    """The resolvent is fitted, since it is bounded even where the Hessian is not."""
    import cvxpy

    low, high = finite_slopes(cls, natural)
    least, most = natural / (natural + high), natural / (natural + low)
    R, eye = cvxpy.Variable((dimension, dimension), symmetric=True), np.eye(dimension)
    misfit = _misfit(R, [(x + u / natural, x) for x, u in products])
    gains, axes = np.linalg.eigh(_solved(R, misfit, [R >> least * eye, R << most * eye]))
    H: Array = axes * (natural / gains.clip(least, most) - natural).clip(low, high) @ axes.T
    return np.asarray((H + H.T) / 2)


def _linear_operator(cls: Operator, natural: float, products: Products, dimension: int) -> Array:
    """A cohypomonotone class gets a monotone member, as its own members form no convex set."""
    import cvxpy

    T, eye = cvxpy.Variable((dimension, dimension)), np.eye(dimension)
    low, high = float(cls.monotone) / natural, float(cls.slopes[1]) / natural
    limits = [T + T.T == 0] if cls.skew else [T + T.T >> 2 * low * eye]
    if math.inf > cls.lipschitz:
        limits.append(cvxpy.sigma_max(T) <= float(cls.lipschitz) / natural)
    if cls.cocoercive:
        limits.append(cvxpy.sigma_max(2 * float(cls.cocoercive) * natural * T - eye) <= 1)
    found = _solved(T, _misfit(T, [(x, u / natural) for x, u in products]), limits)
    if cls.skew:
        return np.asarray(natural * (1 - _INSET) * (found - found.T) / 2)
    centre = (low + min(high, low + 2)) / 2 * eye
    return np.asarray(natural * (centre + (1 - _INSET) * (found - centre)))


def linear_member(cls: OracleClass, natural: float, samples: Sequence[Sample], dimension: int) -> Array:
    if cls.is_linear:
        slope, _ = cls.slopes
        return np.asarray(float(slope) * np.eye(dimension))
    products = [(sample.x, sample.u) for sample in samples if sample.u is not None]
    if isinstance(cls, F):
        return _hessian(cls, natural, products, dimension)
    return _linear_operator(cls, natural, products, dimension)
