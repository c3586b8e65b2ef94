"""The least rho2 with a searched V, where rho2 multiplies unknowns and so must be fixed in each SDP.

The surplus at a rho2 is how much faster than that the best V of unit size decreases. Its root is the least
rho2. The dual solution gives its slope, so Newton's method finds that root in a few solves.
"""

import math
from typing import NamedTuple

import numpy as np

from lmis._search.backends import optimum
from lmis._search.compiled import RATE_INDEX
from lmis._search.engine import Centre, central_point
from lmis._search.sdp import SDP

NOISE = 1e-9  # the tolerance of a solve, and so the error of a surplus
CLEAR = 100 * NOISE  # a surplus of this size has a sure sign
ROOT_TOLERANCE = 2e-7  # a tenth of the distance above the root at which a rate is claimed
BLUR = 1e-4  # how far noise may move a root, as a share of its distance from one
NUDGE = 1e-6  # of rho2, for a slope. The SDP is affine in rho2, so any small one does
LEAST_SLOPE = 1e-12  # a surplus never falls as rho2 grows
MOST_STEPS = 40  # bisection alone needs 23
DAWDLING = 0.7  # a Newton step of more than this share of the one before is slower than bisection
CENTRE_DISTANCES = (1 / 2, 2, 16)  # above a blurred rho2, as shares of its distance from one


class Wanted(NamedTuple):
    """What is known of a root, and where it matters."""

    low: float = 0.0  # it is not below this
    guess: float = 1.0
    rival: float = 1.0  # above this, a rough value will do


def _lyapunov_cone(sdp: SDP) -> SDP:
    """The nonnegative functions V that shrink by rho2, of any size: no ceiling, and a floor of zero."""
    blocks = [block for block in sdp.blocks if not block.label.startswith("ceiling")]
    parts = [part for block in blocks for part in (block.matrix, block.discounted) if part is not None]
    is_kept = np.asarray(np.concatenate(parts).any(axis=0))
    is_kept[0], is_kept[1 + RATE_INDEX] = True, False
    return SDP(np.zeros(is_kept.sum() - 1), [block.changed(lambda m: m[:, is_kept]) for block in blocks])


def _surplus_sdp(cone: SDP) -> SDP:
    """One more unknown, the last: the surplus, which is maximised. The trace of the floor is one."""
    blocks = []
    for block in cone.blocks:
        wider = block.changed(lambda matrix: np.column_stack([matrix, np.zeros(len(matrix))]))
        if block.label == "decrease":
            wider.matrix[:, -1] = -block.identity
        blocks.append(wider)
    trace = np.sum([b.identity @ b.matrix for b in blocks if b.label.startswith("floor")], axis=0)
    trace[0] -= 1
    return SDP(np.append(cone.cost, -1), blocks, trace)


class Surplus:
    """The surplus at one rho2, and its slope there."""

    def __init__(self, surplus_sdp: SDP, rho2: float, backend: str) -> None:
        self.rho2, self.solution = rho2, optimum(surplus_sdp.at(rho2), backend, NOISE)
        self.slope = max(-self.solution.change(surplus_sdp.at(rho2 + NUDGE)) / NUDGE, LEAST_SLOPE)
        self.value = float(self.solution.z[-1]) - NOISE  # noise must not pass for a positive surplus


class Root:
    """The least rho2. It is `wanted.low` itself if it is within tolerance of that.

    Where V is so ill-conditioned that noise blurs the root, the search starts again, seen from a centre.
    """

    def __init__(self, sdp: SDP, backend: str, wanted: Wanted) -> None:
        self._cone, self._backend, self._wanted = _lyapunov_cone(sdp), backend, wanted
        self._centre: Centre | None = None
        self.met: list[Surplus] = []
        self.value = self._newton(wanted.guess, stops_if_blurred=True)
        if self._is_blurred(self.met[-1]):
            self._centre = self._centre_above(self.met[-1].rho2)
            self.value = self._newton(self.met[-1].rho2, stops_if_blurred=False)

    def _distance_from_one(self, rho2: float) -> float:
        return abs(1 - (rho2 if rho2 < 1 else self._wanted.low))

    def _is_blurred(self, surplus: Surplus) -> bool:
        return abs(surplus.value) < CLEAR and NOISE / surplus.slope > BLUR * self._distance_from_one(
            surplus.rho2
        )

    def _centre_above(self, rho2: float) -> Centre | None:
        for share in CENTRE_DISTANCES:
            cone = self._cone.at(rho2 + share * self._distance_from_one(rho2))
            if (point := central_point(cone, self._backend)) is not None:
                return Centre(cone, point)
        return None

    def _surplus_sdp(self, cone: SDP) -> SDP:
        return _surplus_sdp(self._centre.view(cone) if self._centre else cone)

    def _newton(self, guess: float, stops_if_blurred: bool) -> float:
        """The surplus has a kink at its root, so each Newton step tends to stay on its own side."""
        sdp, low, rival = self._surplus_sdp(self._cone), self._wanted.low, self._wanted.rival
        tolerance = min(ROOT_TOLERANCE, abs(1 - low) / 100)
        least = low + tolerance
        below, above = low, math.inf  # the root lies between
        rho2, last_step = max(guess, least), math.inf
        for _ in range(MOST_STEPS):
            surplus = Surplus(sdp, rho2, self._backend)
            self.met.append(surplus)
            below, above = (below, rho2) if surplus.value > 0 else (rho2, above)
            step = -surplus.value / surplus.slope
            root = min(max(rho2 + step, below), above)
            if above <= least:
                return low
            is_found = above - below <= tolerance or (surplus.value > 0 and -step <= tolerance)
            is_beaten = below >= rival or (surplus.value < -CLEAR and root > rival + step / 2)
            if is_found or is_beaten or (stops_if_blurred and self._is_blurred(surplus)):
                break
            aim = root + tolerance / 2  # a little high, to end on a surplus that is positive
            rho2 = min(max(aim, least), max(rival, least))
            if rho2 > least and (rho2 >= above or abs(step) > DAWDLING * last_step):
                rho2 = (below + min(above, rival)) / 2
            last_step = abs(step) if rho2 == aim else math.inf
        return root

    def change(self, nearby: SDP) -> float | None:
        """The root for an SDP very near this one, less this one's. None if it is laid out otherwise."""
        last, cone = self.met[-1], _lyapunov_cone(nearby)
        if not self._cone.at(last.rho2).is_near(cone.at(last.rho2)):
            return None
        return last.solution.change(self._surplus_sdp(cone).at(last.rho2)) / last.slope


def least_rate(sdp: SDP, backend: str, low: float) -> float:
    """The root between `low` and one; one if there is none."""
    root = Root(sdp, backend, Wanted(low, guess=low))
    return min(root.met[-1].rho2 if root.value == low else root.value, 1.0)
