"""The most iterations that the loop can need, anywhere in the ranges.

The C proves its own error as it runs. Here each number of that proof is bounded from above, in advance.
"""

import math
from typing import NamedTuple

import numpy as np

from certify._deployment.deadline.folding import Folded
from certify._deployment.deadline.precision import Precision
from certify._deployment.deadline.ranges import SLACK, Box, Ranges
from certify._deployment.deadline.rounding import ROOT_EXCESS, Constants, margin
from certify._deployment.deadline.rows import Rows
from certify._deployment.deadline.tables import Tables
from solvers._splittings import Enclosure


class Start(NamedTuple):
    """Bounds that hold once the cold start has been visited."""

    distance: float
    size: float  # a point at the distance D has a computed size of at most size + slope D
    slope: float
    given_noise: float  # NOISE'|p|
    own_size: float  # of the optimal first input, plus any u_prev that a limit is added to


class Course(NamedTuple):
    """After n rounds of `length` iterations, the error bound is at most first * shrink^n + floor."""

    length: int
    first: float
    shrink: float
    floor: float
    force: float  # the most that the C can compute for the norm of the forces

    def rounds(self, threshold: float) -> int:
        if self.first <= threshold - self.floor:
            return 0
        return math.ceil(
            math.log((threshold - self.floor) / self.first) / math.log(self.shrink) * (1 + 1e-9) + 1e-3
        )

    def error_after(self, iterations: int) -> float:
        return self.floor + self.first * self.shrink ** (iterations // self.length)


def _cold_starts(rows: Rows, folded: Folded, last: Box) -> Box:
    """clip(0) for every u_prev in `last`. It rises with each limit, and so with u_prev."""
    m, ends = len(last.lower), []
    for u_prev in last:
        lower, upper = np.array(rows.limits)
        lower[:m], upper[:m] = np.clip(u_prev + np.array(rows.change), lower[:m], upper[:m])
        ends.append(np.clip(0, lower, upper) / folded.units)
    return Box(*ends)


def cold_start(
    rows: Rows, folded: Folded, tables: Tables, constants: Constants, ranges: Ranges, precision: Precision
) -> Start:
    over, box, resolvent = margin(tables, precision), ranges.box, folded.resolvent
    slope = over * ROOT_EXCESS * constants.norm_margin

    def computed_norm(true: float) -> float:
        return slope * (true + constants.norm_floor)

    last = Box(*np.array(box)[:, ranges.of_u_prev])
    cold, given_noise = _cold_starts(rows, folded, last), over * float(constants.noise @ box.largest)
    # The cold start is its own reflection, so the step from it is lam resolvent (unlimited p - cold).
    Z = folded.unlimited
    product_error = resolvent.error @ Z.magnitude + resolvent.magnitude @ (Z.error + 1e-12 * Z.magnitude)
    pushed, held = box.image(Enclosure(resolvent.value @ Z.value, product_error)), cold.image(resolvent)
    length = float(folded.step.lam) * math.hypot(
        *Box(pushed.lower - held.upper, pushed.upper - held.lower).largest
    )

    cold_size = over * math.hypot(*cold.largest) + given_noise
    scale = over * (
        2 * computed_norm(cold_size) + computed_norm(math.hypot(*box.image(Z).largest) + given_noise)
    )
    noise = over * (given_noise + constants.growth * (scale + computed_norm(cold_size)))
    distance = over * constants.amplify * (computed_norm(length + 2 * noise) + noise)

    m, limits = len(last.lower), rows.limits
    by_limits = limits.largest[:m]
    by_change = last.largest + rows.change.largest + np.abs(np.clip(0, *limits))[:m]
    own_size = np.minimum(np.minimum(by_limits, by_change), folded.units[:m] * (cold_size + distance)).max()
    own_size += last.largest[np.isfinite(rows.change).any(axis=0)].max(initial=0)
    size = over * (scale + computed_norm(cold_size + distance))
    return Start(distance, size, over * slope, given_noise, over * float(own_size))


def course(
    start: Start, tables: Tables, constants: Constants, precision: Precision, length: int
) -> Course | None:
    """None if rounding may undo all that a round gains."""
    over, rate = margin(tables, precision), constants.rate * (1 + 4 * precision.wide.unit)
    noise = over * (start.given_noise + constants.growth * start.size)  # at the distance D, + noise_slope D
    noise_slope = over * constants.growth * start.slope
    if rate >= 1:
        return None
    steps = over * sum(rate**k for k in range(length))  # what a drift in each step of a round adds up to
    noises = 4 * steps if precision.is_mixed else steps
    shrink = rate**length + steps * constants.real_growth + noises * noise_slope
    shrink += SLACK * abs(1 - shrink)
    if shrink >= 1:
        return None
    settled = noises * noise / (1 - shrink)
    gain = constants.gain + constants.noise_gain * noise_slope
    floor = gain * settled + constants.noise_gain * noise + constants.own_gain * start.own_size
    over /= 1 - 2 * constants.own_gain  # the input that is returned may exceed the optimal one by its error
    force = over * (start.size + (1 + start.slope) * start.distance)
    return Course(length, over * gain * start.distance, shrink, over * floor, force)
