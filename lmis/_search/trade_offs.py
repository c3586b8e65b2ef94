"""Giving up some of the best rho2 for something else: a smaller gain, or a smaller constant C."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from lmis._builder import CEILING, build
from lmis._model import Array, NoCertificate, Question, rounded
from lmis._search.backends import solve
from lmis._search.compiled import Compiled
from lmis._search.proof import document

MARGINS = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4)
_PRICE_OF_C = 1e-7  # beside the gain's: just enough to keep it finite
_FAILED = 1e3  # as the logarithm of a cost


def iterations_for(accuracy: float, rho2: float, C: float) -> float:
    return math.log(max(C / accuracy**2, 1)) / -math.log(min(max(rho2, 1e-300), 1 - 1e-16))


def traded_proposals(question: Question, fastest: float) -> Iterator[dict[str, Any]]:
    """Proofs at the rho2 above `fastest` that gives the least gain, or else the fewest iterations."""
    from scipy.optimize import minimize_scalar

    compiled = Compiled(build(question))
    sdp, backend = compiled.sdp, question.backend
    if CEILING in compiled.free:
        sdp = replace(sdp, cost=sdp.cost.copy())
        sdp.cost[compiled.free.index(CEILING) - 1] = _PRICE_OF_C
    met: list[tuple[float, Any, Array]] = []

    def cost(position: float) -> float:
        """`position` is the logit of the share of 1 - fastest that is given up."""
        rho2 = 1 - rounded((1 - fastest) / (1 + math.exp(position)), 9, -1)
        answer = solve(sdp.at(float(rho2)), backend, 1e-9)
        if answer.z is None or sdp.at(float(rho2)).violation(answer.z) > 1e-6 * max(1, abs(answer.z[0])):
            return _FAILED - position  # too near the fastest rate, most likely
        value = compiled.estimate(answer.z)
        if question.accuracy:
            if value <= 1e-9:
                return _FAILED - position
            value = iterations_for(question.accuracy, float(rho2), 1 / value)
        met.append((math.log(max(value, 1e-300)), rho2, answer.z))
        return met[-1][0]

    minimize_scalar(cost, bounds=(-12, 3), options={"xatol": 2e-3 if question.inexact else 0.05})
    for _, rho2, z in sorted(met, key=lambda trial: trial[0])[:2]:
        for margin in MARGINS:
            for variant in (sdp.at(float(rho2)), sdp.at(float(rho2)).rebalanced(z)):
                found = solve(variant.with_margin(margin), backend, max(margin / 100, 1e-10)).z
                if found is not None and found[0] > 0:
                    yield document(compiled.problem, compiled.unknowns(found), rho2)
    raise NoCertificate("solver", f"no answer of {backend} passed the exact check")
