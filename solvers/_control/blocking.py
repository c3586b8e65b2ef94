"""Blocks of steps over which the input is held, and what they mean for its limits."""

import numpy as np

from solvers._control.model import Limit, Limits
from solvers._linalg import Vector, as_array


def block_lengths(control_horizon: object, horizon: int) -> Vector:
    """They add up to the horizon: the last block lasts to its end."""
    if control_horizon is None:
        return np.ones(horizon, int)
    rule = "control_horizon must be a positive whole number, or a list of them: the lengths of the blocks"
    if isinstance(control_horizon, str | bool):
        raise ValueError(rule)
    given = as_array("control_horizon", control_horizon)
    if not given.size or given.size != max(given.shape, default=1) or (given < 1).any() or (given % 1).any():
        raise ValueError(rule)
    if given.sum() > horizon:
        what = "its blocks add up to" if given.ndim else "it is"
        raise ValueError(
            f"control_horizon is longer than the horizon: {what} {given.sum():g} steps, "
            f"and the horizon has {horizon}"
        )
    lengths = given.ravel().astype(int) if given.ndim else np.ones(int(given), int)
    lengths[-1] += horizon - lengths.sum()
    return lengths


def _tightest(bounds: Vector, blocks: Vector) -> Vector:
    starts, (lower, upper) = np.cumsum(blocks) - blocks, bounds
    of_blocks = np.array([np.maximum.reduceat(lower, starts), np.minimum.reduceat(upper, starts)])
    return np.repeat(of_blocks, blocks, axis=1)


def held(limits: Limits, blocks: Vector) -> Limits:
    """An input that is held must keep the limits of all the steps in its block."""
    on_u = Limit(
        "u_bounds", _tightest(limits.u.bounds, blocks), _tightest(limits.u.given, blocks), limits.u.soft
    )
    lower, upper = on_u.given
    for step, _ in np.argwhere(lower > upper)[:1]:
        raise ValueError(f"u_bounds leave no input that can be held over the block from step {step}")
    lower, upper = np.delete(limits.du.given, np.cumsum(blocks) - blocks, axis=1)
    if ((lower > 0) | (upper < 0)).any():
        raise ValueError("du_bounds demand a change at a step where control_horizon holds the input")
    return limits._replace(u=on_u)
