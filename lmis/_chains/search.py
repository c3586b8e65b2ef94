"""A chain's LMI, as the engine takes it."""

import numpy as np

from lmis._chains.exact import ExactBound
from lmis._chains.links import Link
from lmis._chains.pairs import needs_exact_face, spans
from lmis._chains.program import BOUND, LEAST_BOUND, Program
from lmis._chains.sizes import Runs
from lmis._horizons import Horizon
from lmis._model import tidy_bound
from lmis._search import (
    LMI,
    MARGIN,
    TOLERANCE_PER_MARGIN,
    Document,
    Proved,
    Tick,
    Trial,
    in_floating_point,
    run_engine,
    solve_sparse,
)
from lmis.checker import least_format

# The share of the bound that the margin may cost. Each link keeps a margin of its own.
AFFORDABLE, AFFORDABLE_PER_LINK = 2e-5, 1e-6
UNUSED_ROOM = 100  # an optimum has no more room than its margin, whatever a failing solver's dual says
# In good bases the bound, over its unit, is within this factor of one, and no unknown is much larger.
BALANCED_BOUND, LARGEST_BALANCED_UNKNOWN = 10, 30
# A new basis keeps this share of the old, for the directions that one worst run does not take. It keeps
# less if the bound came out far below its unit, as then the old basis was far too large.
MEMORY, SHORT_MEMORY, FAR_BELOW = 0.2, 1e-3, 1e-3
UNIT_RISE = 1e4  # where the solver has no answer, the bound may be far above its unit
MOST_UNIT_FALL = 1e-8  # the solver sees no bound below this share of the unit


class Chain(LMI):
    def __init__(self, claim: Document, links: list[Link], unit: float | None, tick: Tick) -> None:
        self._claim, self._links, self._tick = claim, links, tick
        self.program = Program(links, unit)

    def solve_quickly(self) -> Trial | None:
        if not self.program.measure_size:  # the steps reach the fixed point exactly
            return Trial(np.zeros(self.program.matrix.shape[1]), cost=0, room=0, is_sharp=True)
        return self.solve(MARGIN)

    def on_its_face(self) -> "Chain":
        """The links leave out the directions that the start does not bound. So a larger bound makes room."""
        return self

    def centred(self, last: Trial | None) -> "Chain":
        """The dual is the Gram matrix of a worst run. The new bases give that run size one."""
        if last is None or last.dual is None:
            return Chain(self._claim, self._links, self.program.unit * UNIT_RISE, self._tick)
        share = last.z[BOUND]
        if not (last.is_sharp and last.is_balanced):
            for link, rows in zip(self._links, self.program.rows, strict=True):
                link.rescale(last.dual[rows], MEMORY if share > FAR_BELOW else SHORT_MEMORY)
        return Chain(self._claim, self._links, self.program.unit * max(share, MOST_UNIT_FALL), self._tick)

    def solve(self, margin: float, affordable: float = AFFORDABLE) -> Trial | None:
        program = self.program
        constant = program.constant - margin * program.identity
        answer = solve_sparse(program.matrix, constant, program.cones, abs(margin) * TOLERANCE_PER_MARGIN)
        self._tick(len(self._links))
        if answer.z is None or answer.dual is None or not answer.z[BOUND] > 0:
            return None
        z, dual, share = answer.z, np.array(answer.dual), float(answer.z[BOUND])
        bound = share * program.unit
        loss = abs(share + program.constant @ dual) / share  # from the margin, and from stopping early
        room = program.room(z)
        most_loss = affordable + AFFORDABLE_PER_LINK * len(self._links)
        is_optimal = loss < most_loss and room < UNUSED_ROOM * abs(margin)
        is_sharp = is_optimal or bound < 2 * LEAST_BOUND
        is_balanced = (
            1 / BALANCED_BOUND < share < BALANCED_BOUND and np.abs(z).max() < LARGEST_BALANCED_UNKNOWN
        )
        return Trial(z, bound, room, bool(is_sharp), bool(is_balanced), dual)

    def rounded(self, trial: Trial) -> Document:
        claim = self._claim | {"bound": str(tidy_bound(trial.cost, 1))}
        return {"format": least_format(claim), "claim": claim, "proof": self.program.proof(trial.z)}


def chain_of(horizon: Horizon, pairs: str, tick: Tick) -> Chain:
    runs, links = Runs(horizon), list[Link]()
    for first, last in spans(horizon.N, pairs):
        links.append(Link(horizon, first, last, runs, links[-1] if links else None))
        tick(1)
    return Chain(horizon.claim, links, None, tick)


@in_floating_point
def prove_bound(horizon: Horizon, pairs: str, tick: Tick) -> Proved:
    """A document that the checker has accepted, or `NoCertificate`. `tick` counts work on links."""
    horizon.require_finite_bound()
    if needs_exact_face(horizon):
        return run_engine(ExactBound(horizon), tick)
    return run_engine(chain_of(horizon, pairs, tick), tick)
