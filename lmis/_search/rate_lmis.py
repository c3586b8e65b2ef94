"""The LMIs of rates and gains, as the engine takes them: their first attempts, and what each can afford."""

import copy
import math
from typing import NamedTuple, Self

import numpy as np

from lmis._builder import CEILING, RATE
from lmis._model import Array, NoCertificate, Number
from lmis._search.backends import optimum, solve
from lmis._search.compiled import RATE_INDEX, Compiled
from lmis._search.engine import MARGIN, DenseLMI, Document, Tight, Trial
from lmis._search.estimates import rate_of
from lmis._search.proof import document
from lmis._search.sdp import SDP, Block

FINEST_TOLERANCE = 1e-12  # of the solve that decides whether there is anything to prove
NEAREST_TO_ONE = 1e-11  # a claim's rho2 has twelve digits
SURELY_ABOVE_ONE = 1e-7  # no solve errs by this much


class Settings(NamedTuple):
    margin: float
    tolerance: float
    is_careful: bool


class _RateLMI(DenseLMI):
    """`rho2` is given where it multiplies unknowns, and so is not one of them."""

    def __init__(self, compiled: Compiled, rho2: Number = None) -> None:
        self.rho2, self.backend = rho2, compiled.problem.question.backend
        self._take(compiled)

    def _take(self, compiled: Compiled) -> None:
        self.compiled = compiled
        self.sdp = compiled.sdp if self.rho2 is None else compiled.sdp.at(float(self.rho2))
        self.worth = np.eye(1, len(self.sdp.cost) + 1, 1 + RATE_INDEX)[0]

    def narrowed(self, face: list[Tight]) -> Self:
        narrow = copy.copy(self)
        narrow._take(self.compiled.narrowed(face, self.rho2))
        return narrow

    def rounded(self, trial: Trial) -> Document:
        return document(self.compiled.problem, self.compiled.unknowns(trial.z), self.rho2)

    def _solve_with(self, settings: Settings) -> Trial | None:
        margin, tolerance, is_careful = settings
        answer = solve(self.sdp.with_margin(margin), self.backend, tolerance, is_careful)
        if answer.z is None or self.worth_at(answer.z) <= 0:
            return None
        is_sharp = self.sdp.duality_gap(answer.z, answer.dual) <= self.affordable_loss(answer.z)
        return Trial(answer.z, float(self.sdp.cost @ answer.z), self.sdp.room(answer.z), is_sharp)

    def _best_rate(self) -> float:
        return rate_of(self.compiled, optimum(self.sdp, self.backend, FINEST_TOLERANCE).z)


class NormRate(_RateLMI):
    """The least rho2 for V = |s - s*|^2."""

    FIRST_ATTEMPT = Settings(margin=1e-8, tolerance=1e-8, is_careful=False)  # the common case: speed counts
    MOST_LOSS, MOST_SHARE = 5e-7, 3e-3  # of rho2, and of its distance from one

    def _take(self, compiled: Compiled) -> None:
        super()._take(compiled)
        self._unit = float(compiled.unit(RATE))
        self.worth = (np.eye(1, len(self.worth))[0] - compiled.row()) / self._unit  # 1 - rho2

    def solve_quickly(self) -> Trial | None:
        return self._solve_with(self.FIRST_ATTEMPT)

    def affordable_loss(self, z: Array) -> float:
        return min(self.MOST_LOSS / self._unit, self.MOST_SHARE * self.worth_at(z))

    def require_worth_proving(self) -> None:
        if (best := self._best_rate()) >= 1 - NEAREST_TO_ONE:
            needed = "below 1" if best > 1 + SURELY_ABOVE_ONE else "measurably below 1"
            raise NoCertificate("parameters", f"the best rho2 is about {best:.7g}, not {needed}", best)


class SublinearRate(_RateLMI):
    """The greatest theta, for any V."""

    # theta may be small, and a margin costs it about its own size. So the solver goes as far as it can.
    FIRST_ATTEMPT = Settings(margin=1e-12, tolerance=1e-14, is_careful=True)
    MOST_SHARE = 2e-7  # of theta

    def solve_quickly(self) -> Trial | None:
        return self._solve_with(self.FIRST_ATTEMPT)

    def affordable_loss(self, z: Array) -> float:
        return self.MOST_SHARE * self.worth_at(z)

    def require_worth_proving(self) -> None:
        try:
            best = self._best_rate()
        except NoCertificate as refusal:
            if refusal.cause == "solver":  # as it may on an LMI with no room, which the face will show
                return
            raise
        if best <= 0:
            raise NoCertificate("parameters", f"the best theta is about {best:.7g}, not positive", best)


class SearchedRate(_RateLMI):
    """A searched V that shrinks by a given rho2, with the greatest floor c = 1/C.

    `offset` is how far rho2 is above the least possible. The room is no more than about that.
    """

    MOST_SHARE = 0.05  # of c: iteration counts see only its logarithm
    TOLERANCE_PER_OFFSET = 1e-3
    least_margin = 0.02  # it is cheap, and covers the rounding of the data however thin the room

    def __init__(self, compiled: Compiled, rho2: Number, offset: float = 1.0) -> None:
        super().__init__(compiled, rho2)
        self._offset = offset

    def _seeking_room(self) -> SDP:
        """Two more unknowns, the room t and a mean s. Maximise s, with s^2 <= t c offset / 10 and t <= c.

        So near the least rho2, a fixed margin would leave the solver a sliver. This problem is always roomy.
        """
        count = len(self.sdp.cost)
        c, t, s = np.eye(count + 3)[[1 + RATE_INDEX, count + 1, count + 2]]
        blocks = [
            Block(b.label, b.order, np.column_stack([b.matrix, -b.identity, np.zeros(len(b.matrix))]))
            for b in self.sdp.blocks
        ]
        weight = self._offset / 10 * float(self.compiled.unit(RATE))
        mean = Block("mean", 2, np.array([t, math.sqrt(2) * s, weight * c]))
        return SDP(-s[1:], [*blocks, mean, Block("least", 0, (c - t)[None])])

    def solve_quickly(self) -> Trial | None:
        tolerance = self.TOLERANCE_PER_OFFSET * self._offset
        answer = solve(self._seeking_room(), self.backend, tolerance)
        if answer.z is None:
            return None
        z, (_, mean) = np.split(answer.z, [len(self.sdp.cost)])
        if self.worth_at(z) <= 0:
            return None
        # A mean within the solver's tolerance of zero was not maximised, so C may be far too large.
        return Trial(z, float(self.sdp.cost @ z), self.sdp.room(z), is_sharp=bool(mean > tolerance))

    def affordable_loss(self, z: Array) -> float:
        return self.MOST_SHARE * self.worth_at(z)

    def require_worth_proving(self) -> None:
        """The floor is positive at every point inside, so the search for room decides."""


class TradedRate(_RateLMI):
    """At a given rho2 well above the least: the least gain, or else the least C. It is always centred."""

    MOST_SHARE = 1e-4  # of gain^2, or of 1/C
    PRICE_OF_C = 1e-5  # beside the gain's: just enough to keep it finite

    def at(self, rho2: Number) -> "TradedRate":
        """The LMI of another rho2, seen from the same centre."""
        moved = TradedRate(self.compiled, rho2)
        moved.centre = self.centre
        return moved

    def cost_near(self, centre: Array) -> Array:
        if CEILING not in self.compiled.free:
            return self.sdp.cost
        price = self.PRICE_OF_C * self.worth_at(centre) / self.compiled.estimate(centre, CEILING)
        return self.sdp.cost + price * self.compiled.row(CEILING)[1:]

    def solve_quickly(self) -> Trial | None:
        return self.solve(MARGIN)

    def affordable_loss(self, z: Array) -> float:
        return self.MOST_SHARE * self.worth_at(z)

    def require_worth_proving(self) -> None:
        """A rate below this rho2 has been proved already."""
