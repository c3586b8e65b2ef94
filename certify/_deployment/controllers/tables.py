"""The numbers that the C code stores, with the constants that bound its rounding.

docs/rounding.md derives each constant, under the names used here and in the C.
"""

import math
from dataclasses import dataclass

import numpy as np

from certify._deployment.controllers.precision import Precision
from solvers._splittings import Enclosure, Folded, Step, norm_bound

GROUP = 4  # a product adds this many columns at a time, so every table is padded to a multiple of it
ROOT_EXCESS = 1.001  # by at most this factor, Newton's method leaves a square root too large


@dataclass(frozen=True)
class Tables:
    """Every number is one of the format's. The last column or entry for parameters is that of the 1."""

    keep: float
    step: np.ndarray
    offset: np.ndarray
    unlimited: np.ndarray
    compliance: np.ndarray
    from_r: np.ndarray
    from_p: np.ndarray
    limits: np.ndarray
    # A step is off by at most step_noise'|p| + step_growth |s|, and the input by the same with input_.
    step_noise: np.ndarray
    step_growth: float
    input_noise: np.ndarray
    input_growth: float
    amplify: float  # at least 1 / (1 - rho)
    rate: float  # at least rho + step_growth
    gain: float  # the input's error for each unit of distance to the fixed point
    norm_margin: float
    norm_floor: float  # its square makes up for squares that underflow
    root_steps: int


def padded(count: int) -> int:
    return -(-count // GROUP) * GROUP


def _stored(exact: Enclosure, roundings: int, real: Precision) -> tuple[np.ndarray, np.ndarray]:
    """A matrix in the format, and E such that its computed product with v is off by at most E |v|."""
    real.check_sizes(exact.value)
    stored = real.nearest(exact.value)
    return stored, real.gamma(roundings) * np.abs(stored) + np.abs(stored - exact.value) + exact.error


def _lengths(matrix: np.ndarray, axis: int) -> np.ndarray:
    """Euclidean norms, without the squares that could underflow."""
    return np.asarray(np.hypot.reduce(np.abs(matrix), axis=axis))


def _root_steps(size: int) -> int:
    """The first guess, the sum of the magnitudes, is at most sqrt(size + 1) times too large."""
    excess, steps = 1.01 * math.sqrt(size + 1), 0
    while excess > (1 + ROOT_EXCESS) / 2:
        excess, steps = (excess + 1 / excess) / 2, steps + 1
    return steps


def tabulate(folded: Folded, traced: Step, rho: float, u_prev: slice, real: Precision) -> Tables:
    """`u_prev` is where the last input stands among the parameters."""
    size, parameters = map(padded, folded.offset.value.shape)
    u = real.unit
    in_step, in_offset, in_input = size // GROUP + 5, parameters // GROUP + 3, size + parameters + 8
    step, step_error = _stored(folded.step, in_step, real)
    offset, offset_error = _stored(folded.offset, in_offset + in_step, real)
    from_r, from_r_error = _stored(folded.from_r, in_input, real)
    from_p, from_p_error = _stored(folded.from_p, in_input, real)
    limits = real.nearest(folded.limits)

    # With sigma = |s| + 2 |clip(0)|, the reflection has a norm of at most sigma and an error of 6 u sigma.
    origin = 2 * float(_lengths(np.clip(0, *folded.limits), 0)) * (1 + 2 * u)
    step_norm = float(max(abs(traced.on_reflection), abs(traced.on_reflection + traced.on_prox)))
    step_growth = norm_bound(step_error) * (1 + 6 * u) + 6 * u * step_norm
    step_growth += abs(float(traced.keep)) * real.gamma(in_step + 2)
    gain = float(_lengths(np.abs(folded.from_r.value) + folded.from_r.error, 1).max())
    input_growth = float(_lengths(from_r_error, 1).max()) * (1 + 6 * u) + 6 * u * gain

    step_noise, input_noise = _lengths(offset_error, 0), from_p_error.max(axis=0)
    input_noise[u_prev] += 4 * u  # of adding it to the limits on its change
    entries = sum(float(np.abs(table).sum()) for table in (step, offset, from_r, from_p))
    underflow = math.sqrt(real.tiny) + 8 * real.tiny * entries
    step_noise[-1] += step_growth * origin + underflow
    input_noise[-1] += input_growth * origin + underflow

    # This covers the rounding above, and that of the C's own sums of these nonnegative numbers.
    margin = 1 + real.gamma(parameters + 16) + 1e-9
    step_growth = float(real.above(margin * step_growth))
    return Tables(
        keep=float(real.nearest(float(traced.keep))),
        step=step,
        offset=offset,
        unlimited=real.nearest(folded.unlimited),
        compliance=real.nearest(folded.compliance),
        from_r=from_r,
        from_p=from_p,
        limits=limits,
        step_noise=real.above(margin * step_noise),
        step_growth=step_growth,
        input_noise=real.above(margin * input_noise),
        input_growth=float(real.above(margin * input_growth)),
        amplify=float(real.above(margin / (1 - rho))),
        rate=float(real.above((rho + step_growth) * (1 + 6 * u))),
        gain=float(real.above(margin * (gain + input_growth))),
        norm_margin=float(real.above(1 + real.gamma(size + 16))),
        norm_floor=2.0 ** math.ceil(math.log2(4 * size * real.tiny) / 2),
        root_steps=_root_steps(size),
    )
