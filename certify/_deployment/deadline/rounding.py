"""The constants with which the C proves its own error.

docs/rounding.md derives each of them, under its name in capitals.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from certify._deployment.deadline.folding import Folded
from certify._deployment.deadline.precision import Precision
from certify._deployment.deadline.ranges import RESOLUTION, SLACK, Ranges
from certify._deployment.deadline.rows import Rows
from certify._deployment.deadline.tables import Tables, lengths, padded
from lmis._model import rounded
from solvers._splittings import balls, enclosure, precisely

ROOT_EXCESS = 1.001  # by at most this factor, Newton's method leaves a square root too large
# A hard limit may be moved as far as this share of tol, in every input, would move its row.
_MOVE_SHARE = 1e-4
_MOVE_IN_NOISES = 256  # or else by this many times the rounding of the plan without limits
# A closed loop rides on its limits, and rounding its state to float may put it beyond them. So a limit may
# also be moved by this many such roundings, up to that share of tol.
_MOVE_IN_ROUNDINGS, _LARGEST_MOVE_SHARE = 32, 0.1


@dataclass(frozen=True)
class HardLimits:
    allowance: np.ndarray  # for each scaled row
    moved_by: np.ndarray  # the same in the user's units, rounded up to two digits
    growth: float


@dataclass(frozen=True)
class Constants:
    rho: float
    growth: float
    noise: np.ndarray
    real_growth: float
    amplify: float
    rate: float
    gain: float
    noise_gain: float
    own_gain: float
    norm_margin: float
    norm_floor: float  # its square makes up for squares that underflow
    root_steps: int
    guard: np.ndarray
    force_guard: float
    hard: HardLimits | None


def margin(tables: Tables, precision: Precision) -> float:
    """For the rounding of any one line that adds and multiplies nonnegative numbers, here or in the C."""
    return 1 + precision.wide.gamma(sum(map(padded, tables.unlimited.shape)) + 32) + SLACK


def _root_steps(size: int) -> int:
    """The first guess, the sum of the magnitudes, is at most sqrt(size + 1) times too large."""
    excess, steps = 1.01 * math.sqrt(size + 1), 0
    while excess > (1 + ROOT_EXCESS) / 2:
        excess, steps = (excess + 1 / excess) / 2, steps + 1
    return steps


def _hard_limits(
    rows: Rows,
    folded: Folded,
    tables: Tables,
    noise: np.ndarray,
    ranges: Ranges,
    tol: Fraction,
    precision: Precision,
) -> HardLimits:
    factor = tables.wide.factor
    with precisely():
        miss = enclosure(balls(factor) * balls(factor.T) - folded.coupling).magnitude + RESOLUTION
    growth = (miss / np.outer(tables.lengths, tables.lengths)).max()
    growth += precision.wide.gamma(sum(map(padded, factor.shape)) + 20)

    doubt = noise @ ranges.box.largest + growth * ranges.box.image(folded.unlimited).largest
    sensitivity = np.abs(rows.problem.quantities.G.value[rows.places]).sum(axis=1)
    moves = np.maximum(_MOVE_SHARE * float(tol) * sensitivity, _MOVE_IN_NOISES * doubt * folded.units)
    if precision.is_mixed:
        limits = np.abs(np.where(np.isfinite(rows.limits), rows.limits, 0)).max(axis=0)
        sizes = rows.problem.quantities.F.magnitude[rows.places] @ ranges.box.largest + limits
        for_rounding = _MOVE_IN_ROUNDINGS * precision.real.unit * sizes
        moves = np.maximum(moves, np.minimum(for_rounding, _LARGEST_MOVE_SHARE * float(tol) * sensitivity))
    is_input = np.array([row.label.kind == "u" for row in rows.kept])
    moves[is_input] = np.minimum(moves[is_input], float(tol) / 4)
    moved_by = np.array([float(rounded(move, 2, 1)) for move in moves])
    # The last hundredth is for the rounding of the move itself.
    allowance = precision.real.below(0.98 * moved_by / folded.units)
    return HardLimits(allowance, moved_by, float(precision.wide.above(margin(tables, precision) * growth)))


def constants(
    rows: Rows,
    folded: Folded,
    tables: Tables,
    rho: float,
    ranges: Ranges,
    tol: Fraction,
    precision: Precision,
) -> Constants:
    wide, real, m = precision.wide, precision.real, len(rows.change.lower)
    eps, lam, keep = wide.unit, float(folded.step.lam), abs(float(folded.step.keep))
    size, over = padded(len(rows.kept)), margin(tables, precision)
    rho += SLACK * (1 - rho)  # room for the second checker, which proves the rate from the matrices

    def raised(value: ArrayLike) -> np.ndarray:
        return wide.above(over * np.asarray(value))

    has_change = np.isfinite(rows.change).any(axis=0)
    limit_error = 6 * eps if has_change.any() else 2 * eps
    growth = tables.wide.error + 2 * limit_error + (4 + 8 * keep) * eps
    real_growth = float(raised(tables.real.error + 24 * real.unit)) if precision.is_mixed else 0.0

    noise = max(lam, 1) * tables.unlimited_error
    noise[ranges.of_u_prev] += np.where(has_change, 6 * eps / folded.units[:m], 0)
    noise[-1] += math.sqrt(real.tiny) + 8 * wide.tiny * (
        np.abs(tables.unlimited).sum() + (1 / folded.units).sum()
    )
    noise = raised(noise)

    # Row i of I - resolvent takes the reflection to entry i of the first input.
    readout = np.abs(np.eye(m, len(rows.kept)) - folded.resolvent.value[:m]) + folded.resolvent.error[:m]
    amplify = float(raised(1 / (1 - rho)))
    farthest_push = math.sqrt(4 * amplify * float(folded.step.penalty))
    return Constants(
        rho=rho,
        growth=float(raised(growth)),
        noise=noise,
        real_growth=real_growth,
        amplify=amplify,
        rate=float(wide.above((rho + real_growth) * (1 + 8 * eps))),
        gain=float(raised((folded.units[:m] * (lengths(readout, 1) + RESOLUTION)).max())),
        noise_gain=float(raised(folded.units[:m].max() * (1 + 4 / lam) + math.sqrt(real.tiny))),
        own_gain=float(raised(6 * eps + (3 * real.unit if precision.is_mixed else 0))),
        norm_margin=float(wide.above(1 + wide.gamma(size + 18))),
        norm_floor=2.0 ** math.ceil(math.log2(4 * size * wide.tiny) / 2),
        root_steps=_root_steps(size),
        guard=raised(rows.screen.guard),
        force_guard=float(raised(rows.screen.force_share * farthest_push)),
        hard=_hard_limits(rows, folded, tables, noise, ranges, tol, precision) if rows.has_fallback else None,
    )
