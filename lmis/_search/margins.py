"""The least rho2 with a searched V, where rho2 multiplies unknowns and so must be fixed in each SDP.

The margin at a rho2 is how much faster than that the best V of unit size decreases. Its root is the least
rho2. The dual solution gives its slope, so Newton's method finds that root in a few solves.
"""

import math
from typing import NamedTuple

import numpy as np

from lmis._search.backends import optimum
from lmis._search.refinement import ZOOMS, refinements
from lmis._search.sdp import SDP

NOISE, ROOT_TOLERANCE = 1e-9, 2e-7  # of a margin, and of its root
BLUR = 1e-4  # how far noise may move a root, as a share of its distance from one
MOST_STEPS = 40


class Wanted(NamedTuple):
    """What is known of a root, and where it matters."""

    low: float = 0.0  # it is not below this
    guess: float = 1.0
    rival: float = 1.0  # above this, a rough value will do


def _margin_sdp(sdp: SDP) -> SDP:
    """The SDP of the largest margin, z[0]. The blocks keep their discounted parts."""
    blocks = [block for block in sdp.blocks if not block.label.startswith("ceiling")]
    parts = [part for block in blocks for part in (block.matrix, block.discounted) if part is not None]
    used = np.asarray(np.concatenate(parts).any(axis=0))
    used[:2] = True  # the floor's constant is set to zero, and its column holds the margin instead
    size = np.sum([b.identity @ b.matrix for b in blocks if b.label.startswith("floor")], axis=0)
    size[:2] = -1, 0
    trimmed = [block.changed(lambda matrix: matrix[:, used]) for block in blocks]
    for block in trimmed:
        block.matrix[:, 1] = -block.identity if block.label == "decrease" else 0
    return SDP(sdp.cost[used[1:]], trimmed, size[None, used])


class Margin:
    """The margin at one rho2, and its slope there. It is refined if noise would move its root by `blur`."""

    def __init__(self, margin_sdp: SDP, rho2: float, backend: str, blur: float) -> None:
        sdp = margin_sdp.at(rho2)
        self.rho2, self.solution = rho2, optimum(sdp, backend, 1e-9)
        self.slope = max(-(self.solution.change(margin_sdp.at(rho2 + 1e-6)) or 0) / 1e-6, 1e-12)
        z, self.noise, self.solves = self.solution.z, NOISE, 1
        if abs(z[0]) < 100 * NOISE and self.slope * blur < NOISE:
            z, self.noise = [z, *refinements(sdp, z, backend)][-1], NOISE * 1e-6
            self.solves += len(ZOOMS)
        self.value = float(z[0]) - self.noise  # noise must not pass for a positive margin

    def change_of_root(self, nearby: SDP) -> float | None:
        loss = self.solution.change(_margin_sdp(nearby).at(self.rho2))
        return loss and loss / self.slope


def root_of_margin(sdp: SDP, backend: str, wanted: Wanted) -> tuple[float, list[Margin]]:
    """The root, and the margins met. The root is `wanted.low` itself if it is within tolerance of that.

    The margin has a kink at its root, so each Newton step tends to stay on its own side.
    """
    margin_sdp, (low, rho2, rival) = _margin_sdp(sdp), wanted
    tolerance = min(ROOT_TOLERANCE, abs(1 - low) / 100)
    least = low + tolerance
    below, above, rho2, previous = low, math.inf, max(rho2, least), math.inf
    met: list[Margin] = []
    while len(met) < MOST_STEPS:
        margin = Margin(margin_sdp, rho2, backend, BLUR * abs(1 - (rho2 if rho2 < 1 else low)))
        met.append(margin)
        below, above = (below, rho2) if margin.value > 0 else (rho2, above)
        step = -margin.value / margin.slope
        root = min(max(rho2 + step, below), above)
        if above <= least:
            return low, met
        if below >= rival or above - below <= tolerance:
            break
        is_clear = margin.value < -100 * margin.noise
        if is_clear and root > rival + step / 2:
            break
        if margin.value > 0 and -step <= tolerance:
            break
        # Aim a little high, to end on a margin that is positive. Bisect where Newton's method dawdles.
        rho2 = min(max(root + tolerance / 2, least), max(rival, least))
        if rho2 > least and (rho2 >= above or abs(step) > 0.7 * previous):
            rho2 = (below + min(above, rival)) / 2
        previous = abs(step) if rho2 == root + tolerance / 2 else math.inf
    return root, met


def least_rate(sdp: SDP, backend: str, low: float) -> float:
    """The root of the margin between `low` and one; one if there is none."""
    root, met = root_of_margin(sdp, backend, Wanted(low, guess=low))
    return min(met[-1].rho2 if root == low else root, 1.0)
