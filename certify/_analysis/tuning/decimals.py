"""From the best point in floating point to short decimals that are certified."""

import math
from contextlib import suppress

from certify._analysis.rates import Result, certified_rate
from certify._analysis.tuning.landscape import Landscape, Params
from certify._analysis.tuning.search_space import Range
from lmis._model import InputError, Question, exact, rounded

DIGITS = (2, 4, 5, 6, 7, 8, 10, 13)


def _rounded(params: Params, ranges: list[Range], digits: int, shrink: str = "0") -> Params:
    return {r.name: r.clipped(rounded(params[r.name] * (1 - exact(shrink)), digits)) for r in ranges}


def _shortest(landscape: Landscape, ranges: list[Range], cost: float, params: Params) -> Params:
    """The shortest decimals that cost nothing."""
    slack = min(1e-7, 1e-4 * abs(1 - cost)) if landscape.measure == "distance" else 1e-7 * abs(cost)
    roundings = [_rounded(params, ranges, digits) for digits in DIGITS]
    distinct = (each for i, each in enumerate(roundings) if each not in roundings[:i])
    return next((each for each in distinct if landscape.reaches(each, cost + slack)), roundings[-1])


def _cost(result: Result) -> float:
    return result.rho2 if result.rho2 is not None else -result.theta if result.theta else math.inf


def certified_best(landscape: Landscape, question: Question, ranges: list[Range]) -> Result:
    """The certificate at the best point, or near it if a proof there fails or loses much of the estimate."""
    (best, params), records = landscape.best, landscape.records[1:]
    scale, tried = landscape.scale(best), list[tuple[Result, Params]]()

    def loss(candidate: Params) -> float:
        """How far the best proof so far falls short, once this one is tried."""
        if all(candidate != earlier for _, earlier in tried):
            with suppress(InputError):  # rounding may cross the limit of a prox
                tried.append((certified_rate(landscape.question.at(candidate)), candidate))
        return min((_cost(result) for result, _ in tried), default=math.inf) - best

    enough = 1e-4 * scale + (3e-6 if landscape.measure == "distance" else 0)
    lost = loss(_shortest(landscape, ranges, best, params))
    # An optimum on the very edge of what can be proved may need a step back.
    for digits, shrink in ((13, "0"), (8, "1e-5"), (8, "1e-3")):
        if lost == math.inf:
            lost = loss(_rounded(params, ranges, digits, shrink))
    if lost > enough:  # terms that nearly cancel make a proof lose digits, and may cancel in fewer
        lost = loss(_rounded(params, ranges, 4))
    # So do extreme steps, and then a point on the way there may have the better one.
    for share in (0.2, 0.5):
        if lost > enough:
            earlier = next(record for record in records if record[0] <= best + share * min(lost, scale))
            lost = loss(_shortest(landscape, ranges, *earlier))
    result, chosen = min(tried, key=lambda trial: _cost(trial[0]))
    return certified_rate(question.at(chosen)) if question.accuracy else result
