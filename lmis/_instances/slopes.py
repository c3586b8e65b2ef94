"""The slopes of a class's linear instances: real for a function, and rotation-scalings for an operator."""

import math
from typing import TypeVar

import numpy as np

from lmis._model import Array, Operator, OracleClass, System

STEEP = 1e7  # stands in for steeper slopes, in units of the natural one; more would drown the gentle ones
_NOT_ZERO = 1e-150  # its reciprocal can still be squared
Slope = TypeVar("Slope", float, Array)  # one, or one for each of many instances


def natural_slope(system: System, name: str) -> float:
    """The slope at which the oracle and its proximal step weigh equally, or else a slope of its class."""
    low, high = map(float, system.oracle(name).slopes)
    for call in system.oracle_calls:
        if call.of == name and call.kind == "prox":
            through = float(system.map(call.image).max) ** 2 if call.image else 1.0
            return through * float(call.step if call.dual else 1 / call.step)
    return max(high if high < math.inf else low, -2 * low) or 1.0


def finite_slopes(cls: OracleClass, natural: float) -> tuple[float, float]:
    """The real parts of the slopes. A quadratic grows from its minimum as its curvature says."""
    if getattr(cls, "skew", False):
        return 0.0, 0.0
    stated = {name: float(value) for name, value in cls.constants().items()}
    low, high = map(float, cls.slopes)
    low = max(low, *(stated.get(name, low) for name in ("pl", "qg", "rsi")))
    high = min(high, stated.get("qg_upper", high))
    return low, min(high, STEEP * max(natural, low))


def inside(slopes: Array, low: float, high: float) -> Array:
    """Eigenvalues far enough inside an interval for a matrix made of them to stay there after rounding."""
    steepest, gentlest = np.minimum(slopes.max(axis=-1), high), np.maximum(slopes.min(axis=-1), low)
    inset = np.clip(16 * np.finfo(float).eps * (steepest - gentlest), 0, (high - low) / 2)[..., None]
    return np.clip(slopes, low + inset, high - inset)


def largest_turn(cls: OracleClass, real: float | Array, natural: float) -> Array:
    """The largest b for which the rotation-scaling real + ib is in the class."""
    if not isinstance(cls, Operator):
        return np.zeros_like(real)
    steepest = STEEP * natural if cls.skew else finite_slopes(cls, natural)[1]
    room = min(float(cls.lipschitz), 2 * steepest) ** 2 - real**2
    if cls.cocoercive:
        room = np.minimum(room, real / float(cls.cocoercive) - real**2)
    return np.asarray(np.sqrt(np.maximum(room, 0)))


def bent(cls: OracleClass, real: Slope, turn: Slope) -> tuple[Slope, Slope]:
    """From a monotone rotation-scaling real + i turn to one of a cohypomonotone class.

    Such an operator's inverse is a monotone one less r I, and a Lipschitz bound keeps that inverse from zero.
    """
    r = float(getattr(cls, "cohypomonotone", 0))
    if not r:
        return real, turn
    inverse = 1 / (real + 1j * turn + _NOT_ZERO) - r
    _, steepest = map(float, cls.slopes)
    least_size = max(1 / steepest, r / STEEP)
    least = np.sqrt(np.maximum(least_size**2 - inverse.real**2, 0))
    slope = 1 / (inverse.real + 1j * np.copysign(np.maximum(np.abs(inverse.imag), least), inverse.imag))
    return slope.real, slope.imag


def slopes_at(cls: OracleClass, natural: float, shares: Array) -> Array:
    """From numbers in [0, 1] to the class's slopes, in a row for each instance.

    Even steps in the resolvent's gain, 1 / (natural + slope), spread the instances well.
    """
    low, high = finite_slopes(cls, natural)
    if getattr(cls, "indicator", False):  # a subspace is flat along itself, and steep across
        shares = np.round(shares)
    weights = shares * (natural + low)
    slopes = low + (high - low) * weights / (weights + (1 - shares) * (natural + high))
    return inside(slopes, low, high)


def rotation_scalings(cls: OracleClass, natural: float, real: Array, shares: Array) -> Array:
    """2 x 2 matrices of an operator class. Shares of 0 and 1 give the widest turn in each direction."""
    widest, reach = largest_turn(cls, real, natural), natural + real
    turn = reach * np.tan(np.arctan(widest / reach) * (2 * shares - 1))
    real, turn = bent(cls, real, np.clip(turn, -widest, widest))
    return np.moveaxis(np.array([[real, -turn], [turn, real]]), -1, 0)
