"""Giving up some of the best rho2 for something else: a smaller gain, or a smaller constant C."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lmis._builder import CEILING, build
from lmis._model import Array, NoCertificate, Question, rounded
from lmis._search.compiled import Compiled
from lmis._search.proof import document
from lmis._search.refinement import MOST_ROUNDS, interior_point, magnified, solve_near
from lmis._search.sdp import SDP, Block

MARGINS = (1e-7, 1e-5, 1e-3, 1e-1)  # as shares of the slacks at the anchor
_PRICE_OF_C = 1e-5  # beside the gain's: just enough to keep it finite
_FAILED = 1e3  # as the logarithm of a cost


def iterations_for(accuracy: float, rho2: float, C: float) -> float:
    return math.log(max(C / accuracy**2, 1)) / -math.log(min(max(rho2, 1e-300), 1 - 1e-16))


def _anchored(compiled: Compiled, rho2: float) -> tuple[SDP, Array]:
    """An anchor, which is an interior point not far from the optimum at `rho2`, and the SDP magnified there.

    A gain or a C may be of any size. Seen from the anchor it is about one, at any rho2 nearby.
    """
    sdp, backend = compiled.sdp, compiled.problem.question.backend
    positive = Block("rate", 0, np.eye(1, len(sdp.cost) + 1, 1))
    if not (found := interior_point(replace(sdp, blocks=[*sdp.blocks, positive]), rho2, backend)):
        raise NoCertificate("solver", f"{backend} found no point inside the LMI")
    sdp, anchor = found
    for _ in range(MOST_ROUNDS):
        cost = compiled.sdp.cost / anchor[0]
        if CEILING in compiled.free:
            index = compiled.free.index(CEILING) - 1
            cost[index] = _PRICE_OF_C / anchor[index]
        sdp = replace(sdp, cost=cost)
        best = solve_near(sdp.at(rho2), anchor, backend)
        if best is None or 0.3 < best[0] / anchor[0] < 3:
            break
        share = min(max(best[0] / anchor[0] / 2, 1e-4), 0.5)  # of the old anchor, which keeps it inside
        anchor = best + share * (anchor - best)
        sdp = magnified(sdp, rho2, anchor, 1e-6)
    return sdp, anchor


def traded_proposals(question: Question, fastest: float) -> Iterator[dict[str, Any]]:
    """Proofs at the rho2 above `fastest` that gives the least gain, or else the fewest iterations."""
    from scipy.optimize import minimize_scalar

    compiled, backend = Compiled(build(question)), question.backend
    sdp, anchor = _anchored(compiled, (1 + fastest) / 2)
    met: list[tuple[float, Any, Array]] = []

    def solution(rho2: Any, margin: float) -> Array | None:
        fixed = sdp.at(float(rho2))
        z = solve_near(fixed.with_margin(margin), anchor, backend)
        return z if z is not None and z[0] > 0 and fixed.violation(z) < 1e-5 else None

    def cost(position: float) -> float:
        """`position` is the logit of the share of 1 - fastest that is given up."""
        rho2 = 1 - rounded((1 - fastest) / (1 + math.exp(position)), 9, -1)
        if (z := solution(rho2, MARGINS[0])) is None:
            return _FAILED - position  # too near the fastest rate, most likely
        value = compiled.estimate(z)
        if question.accuracy:
            value = iterations_for(question.accuracy, float(rho2), float(compiled.problem.norm_ratio) / value)
        met.append((math.log(max(value, 1e-300)), rho2, z))
        return met[-1][0]

    minimize_scalar(cost, bounds=(-12, 3), options={"xatol": 2e-3 if question.lyapunov == "norm" else 0.03})
    for _, rho2, first in sorted(met, key=lambda trial: trial[0])[:2]:
        for margin in MARGINS:
            if (z := first if margin == MARGINS[0] else solution(rho2, margin)) is not None:
                yield document(compiled.problem, compiled.unknowns(z), rho2)
    raise NoCertificate("solver", f"no answer of {backend} passed the exact check")
