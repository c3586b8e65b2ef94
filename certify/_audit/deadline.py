"""That the loop proves the tolerance within the stated iterations, anywhere in the ranges.

This follows "The budget" in docs/rounding.md, with the constants that stand in the C.
"""

import math
from typing import NamedTuple

from certify._audit.condensed import is_limited
from certify._audit.floating import Interval, dot, image
from certify._audit.record import FIELDS
from certify._audit.tables import ROOT_EXCESS, Subject
from certify._audit.verdicts import SLACK, require

_VISITS = (
    4  # besides the searches and the loop: two of a search's results, the last solution, and the cold start
)
_MAX_ROUND = 10_000


class Start(NamedTuple):
    """Bounds that hold once the cold start has been visited."""

    distance: float
    size: float  # a point at the distance D has a computed size of at most size + slope D
    slope: float
    given_noise: float
    own_size: float  # of the optimal first input, plus any u_prev that a limit is added to


def parameter_box(subject: Subject) -> list[Interval]:
    """The ends of a range may be rounded on their way into the C."""
    problem = subject.record.problem
    given = [each for field in FIELDS for each in problem.ranges[field] * problem.repeats(field)]
    return [each.widened(4 * subject.real.eps * each.largest) for each in [*given, Interval(1, 1)]]


def _check_no_conflict(subject: Subject, last: list[Interval]) -> None:
    for u_prev, change, limit in zip(last, subject.scaled.change, subject.scaled.limits, strict=False):
        highest_floor, lowest_ceiling = u_prev.upper + change.lower, u_prev.lower + change.upper
        rounding = (
            8 * subject.wide.eps * (u_prev.largest + min(map(abs, change))) if is_limited(change) else 0
        )
        require(
            highest_floor + rounding <= limit.upper and lowest_ceiling - rounding >= limit.lower,
            "u_prev_range holds a value from which the limits on the input cannot be reached",
        )


def _cold_starts(subject: Subject, last: list[Interval]) -> list[Interval]:
    """clip(0) in the scaled rows. On those of the first input, it rises with u_prev."""
    found = []
    for i, (limit, unit) in enumerate(zip(subject.scaled.limits, subject.units, strict=True)):
        ends = [limit.clip(0)] * 2
        if i < len(last):
            change = subject.scaled.change[i]
            ends = [limit.clip(Interval(end + change.lower, end + change.upper).clip(0)) for end in last[i]]
        found.append(Interval(ends[0] / unit, ends[1] / unit))
    return found


def _own_size(subject: Subject, last: list[Interval], fixed_point: float) -> float:
    sizes, added = [], [0.0]
    for u_prev, change, limit, unit in zip(
        last, subject.scaled.change, subject.scaled.limits, subject.units, strict=False
    ):
        sizes.append(
            min(limit.largest, u_prev.largest + change.largest + abs(limit.clip(0)), unit * fixed_point)
        )
        if is_limited(change):
            added.append(u_prev.largest)
    return max(sizes) + max(added)


def _start(subject: Subject, box: list[Interval]) -> Start:
    number, scaled, over = subject.program.number, subject.scaled, subject.margin
    slope, last = over * ROOT_EXCESS * number("NORM_MARGIN"), box[subject.u_prev]

    def computed_norm(true: float) -> float:
        return slope * (true + number("NORM_FLOOR"))

    def largest_norm(intervals: list[Interval]) -> float:
        return math.hypot(*(each.largest for each in intervals))

    largest = [each.largest for each in box]
    given_noise = over * dot(subject.program.vector("NOISE", subject.parameters), largest)
    # The cold start is its own reflection, so the step from it is lam resolvent (unlimited p - cold).
    cold = _cold_starts(subject, last)
    pushed, held = (
        image((scaled.resolvent @ scaled.unlimited).values(), box),
        image((-scaled.resolvent).values(), cold),
    )
    length = float(subject.record.lam) * largest_norm([a.plus(b) for a, b in zip(pushed, held, strict=True)])

    cold_size = over * largest_norm(cold) + given_noise
    unlimited = largest_norm(image(scaled.unlimited.values(), box)) + given_noise
    scale = over * (2 * computed_norm(cold_size) + computed_norm(unlimited))
    noise = over * (given_noise + number("GROWTH") * (scale + computed_norm(cold_size)))
    distance = over * number("AMPLIFY") * (computed_norm(length + 2 * noise) + noise)
    size = over * (scale + computed_norm(cold_size + distance))
    # A size includes SLACK of the terms of unlimited p, so those cannot overflow either.
    require(
        max(size, distance) < math.sqrt(subject.real.huge) / 100, "numbers may overflow within the ranges"
    )
    return Start(
        distance, size, over * slope, given_noise, over * _own_size(subject, last, cold_size + distance)
    )


def check_deadline(subject: Subject, box: list[Interval]) -> None:
    number, settings, over = subject.program.number, subject.program.settings, subject.margin
    if not settings["FALLBACK"]:
        _check_no_conflict(subject, box[subject.u_prev])
    start, length = _start(subject, box), settings["ROUND"] if subject.is_mixed else 1
    if settings["LEFT_OUT"]:
        force = over * (start.size + (1 + start.slope) * start.distance)
        require(
            over * number("FORCE_GUARD") * force <= 1, "a limit that was left out may bind within the ranges"
        )

    rate = number("RATE") * (1 + 4 * subject.wide.eps)
    require(rate < 1 and 1 <= length <= _MAX_ROUND, "the loop does not converge")
    noise = over * (start.given_noise + number("GROWTH") * start.size)  # at the distance D, + noise_slope D
    noise_slope = over * number("GROWTH") * start.slope
    steps = over * sum(rate**k for k in range(length))
    noises = 4 * steps if subject.is_mixed else steps
    shrink = (rate**length + steps * number("REAL_GROWTH") + noises * noise_slope) * (1 + 2.0**-51)
    require(shrink < 1 and number("OWN_GAIN") < 0.25, "rounding may undo all that the loop gains")

    searches = 2 if settings["FALLBACK"] else 1
    rounds = (subject.record.iterations - searches * settings["SEARCH_STEPS"] - _VISITS) // length
    require(rounds >= 0, "the searches may take all the iterations")
    distance = shrink**rounds * start.distance + noises * noise / (1 - shrink)
    error = number("GAIN") * distance + number("NOISE_GAIN") * (noise + noise_slope * distance)
    error = (over + SLACK) * (error + number("OWN_GAIN") * start.own_size) / (1 - 2 * number("OWN_GAIN"))
    require(
        error <= number("TOLERANCE"),
        f"over these ranges, {subject.record.iterations:,} iterations prove an error of {error:.6g}, "
        f"and not {number('TOLERANCE'):.6g}",
    )
