"""Limits that never bind, and so need no row.

If the optimum without a limit keeps that limit, it is the optimum with it too. There are two ways to know
that it does: every plan within the input limits keeps it, or the limit is so far away that no forces of the
size that the other limits exert could reach it. Both hold only near the ranges, so the C checks a guard.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from certify._deployment.deadline.precision import Format
from certify._deployment.deadline.ranges import RESOLUTION, SLACK, Box
from solvers._splittings import Enclosure

# A limit is called far if it is this many times any value that the ranges suggest. That is only a guess,
# which `iterations` confirms with the forces that it proves.
_FAR = 1e10
# These stand for infinity.
# An input that large, times the RESOLUTION of its coefficient, leaves no limit any room.
_LARGEST_LIMIT, _LARGEST_INPUT = 1e100, 1e200


class Quantities(NamedTuple):
    """Every limited quantity at every step, with the moves first: G v + F p, or without limits Z p."""

    G: Enclosure
    F: Enclosure
    Z: Enclosure
    mobility: np.ndarray  # the diagonal of G P^-1 G': how far a unit of force moves each
    limits: Box


@dataclass(frozen=True)
class Screen:
    """The quantities that are `idle` keep their limits while

        guard'(how far p is outside `box`) + force_guard |f| <= 1,

    where f are the forces, and force_guard is `force_share` times a bound on how far a unit of them pushes.
    """

    idle: np.ndarray
    box: Box
    guard: np.ndarray
    force_share: float


def _room(values: Box, limits: Box) -> np.ndarray:
    lower, upper = np.clip(limits, -_LARGEST_LIMIT, _LARGEST_LIMIT)
    return np.asarray((1 - SLACK) * np.minimum(values.lower - lower, upper - values.upper))


def _by_inputs(quantities: Quantities, box: Box, tol: Fraction) -> np.ndarray:
    """The room that every plan leaves. The proof of the hard limits may move those of the inputs by tol."""
    moves = quantities.G.value.shape[1]
    allowed = Box(*np.clip(quantities.limits, -_LARGEST_INPUT, _LARGEST_INPUT)[:, :moves]).widened(float(tol))
    moved, given = allowed.image(quantities.G), box.image(quantities.F)
    return _room(Box(moved.lower + given.lower, moved.upper + given.upper), quantities.limits)


def _is_far(quantities: Quantities, box: Box) -> np.ndarray:
    unlimited, root = box.image(quantities.Z), np.sqrt(quantities.mobility)
    needed = unlimited.largest + np.abs(np.clip(0, *quantities.limits))
    effort = (needed[root > 0] / root[root > 0]).max()
    return np.asarray(_room(unlimited, quantities.limits) > _FAR * (unlimited.largest + root * effort))


def screen(
    quantities: Quantities, box: Box, tol: Fraction, wide: Format, *, widening: float, leave_far: bool
) -> Screen:
    """A limit is left out only if it is idle even in ranges that are `widening` times as wide."""
    box = Box(wide.below(box.lower), wide.above(box.upper))
    wider = box.widened((widening - 1) * (box.upper - box.lower) / 2)
    is_kept_by_inputs = _by_inputs(quantities, wider, tol) > 0
    is_far = _is_far(quantities, wider) & ~is_kept_by_inputs & leave_far
    is_limited = np.isfinite(quantities.limits).any(axis=0)

    def worst_share(coefficients: np.ndarray, room: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        chosen = chosen & is_limited
        return np.asarray(((coefficients[chosen] + RESOLUTION) / room[chosen, None]).max(axis=0, initial=0))

    near_room, far_room = _by_inputs(quantities, box, tol), _room(box.image(quantities.Z), quantities.limits)
    guard = np.maximum(
        worst_share(quantities.F.magnitude, near_room, is_kept_by_inputs),
        worst_share(quantities.Z.magnitude, far_room, is_far),
    )
    force_share = worst_share(np.sqrt(quantities.mobility + RESOLUTION)[:, None], far_room, is_far).item()
    return Screen(is_kept_by_inputs | is_far | ~is_limited, box, guard, force_share)
