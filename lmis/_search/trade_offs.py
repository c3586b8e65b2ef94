"""Giving up some of the best rho2 for something else: a smaller gain, or a smaller constant C."""

import math
from fractions import Fraction

from lmis._builder import build
from lmis._model import NoCertificate, Question, rounded
from lmis._search.compiled import Compiled
from lmis._search.engine import MARGIN, MOST_ROUNDS, Proved, central_point, run_engine
from lmis._search.rate_lmis import TradedRate

# The line search is over the logit of the share of 1 - rho2 that is given up: from 6e-6 of it to 95%.
POSITIONS = (-12, 3)
POSITION_TOLERANCE = {"norm": 2e-3, "full": 0.03}  # the cost is flat at its least, and a searched V is slow
FAILED = 1e3  # the logarithm of a cost that no answer has
NEARLY_INSIDE = 1e-5  # an answer that misses the cones by no more than this still tells its cost
TINY = 1e-300  # stands for zero in a logarithm


def iterations_for(accuracy: float, rho2: float, C: float) -> float:
    rho2 = min(max(rho2, TINY), math.nextafter(1, 0))
    return math.log(max(C / accuracy**2, 1)) / -math.log(rho2)


def _anchored(compiled: Compiled, rho2: float) -> TradedRate:
    """The LMI seen from a centre that is not far from its optimum at `rho2`.

    A gain or a C may be of any size. Seen from there it is about one, at any rho2 nearby.
    """
    lmi = TradedRate(compiled, Fraction(rho2))
    if (point := central_point(lmi.with_worth(), lmi.backend)) is None:
        raise NoCertificate("solver", f"{lmi.backend} found no point inside the LMI")
    lmi = lmi.centred_at(point)
    for _ in range(MOST_ROUNDS):
        trial = lmi.solve(MARGIN)
        if trial is None or trial.is_balanced:
            break
        lmi = lmi.centred(trial)
    return lmi


def prove_traded(question: Question, fastest: float) -> Proved:
    """A proof at the rho2 above `fastest` that gives the least gain, or else the fewest iterations."""
    from scipy.optimize import minimize_scalar

    compiled = Compiled(build(question))
    anchored = _anchored(compiled, (1 + fastest) / 2)

    def rho2_at(position: float) -> Fraction:
        return 1 - rounded((1 - fastest) / (1 + math.exp(position)), 9, -1)

    def cost(position: float) -> float:
        rho2 = rho2_at(position)
        trial = anchored.at(rho2).solve(MARGIN)
        if trial is None or trial.room < -NEARLY_INSIDE or (value := compiled.estimate(trial.z)) <= 0:
            return FAILED - position  # too near the fastest rate, most likely
        if question.accuracy:
            value = iterations_for(question.accuracy, float(rho2), float(compiled.problem.norm_ratio) / value)
        return math.log(max(value, TINY))

    best = minimize_scalar(cost, bounds=POSITIONS, options={"xatol": POSITION_TOLERANCE[question.lyapunov]})
    return run_engine(anchored.at(rho2_at(best.x)))
