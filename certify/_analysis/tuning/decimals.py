"""From the best point in floating point to short decimals that are certified."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from certify._analysis.rates import Result, certified_rate
from certify._analysis.tuning.landscape import Landscape, Params, Record
from certify._analysis.tuning.search_space import Range
from lmis._model import InputError, Question, rounded

DIGITS = (2, 4, 5, 6, 7, 8, 10, 13)
_UNSEEN = 1e-7  # a loss that the printed rate does not show
_ACCEPTABLE = 1e-4  # a loss, in the cost's scale, that is not worth another proof
_PROOF_MARGIN = 3e-6  # of rho2, which any proof may lose


class _StepBack(NamedTuple):
    digits: int
    share: Fraction  # by which every parameter is made smaller


_STEPS_BACK = (_StepBack(13, Fraction(0)), _StepBack(8, Fraction("1e-5")), _StepBack(8, Fraction("1e-3")))
_FEW_DIGITS = 4
_RETREATS = (0.2, 0.5)  # shares of the loss, by which an earlier point's estimate may be worse


class _Proof(NamedTuple):
    cost: float
    result: Result
    params: Params


def _cost(result: Result) -> float:
    if result.rho2 is not None:
        return result.rho2
    return -result.theta if result.theta else math.inf


class _Proofs:
    """The roundings tried so far, with their certificates."""

    def __init__(self, landscape: Landscape, ranges: list[Range]) -> None:
        self._landscape, self._ranges = landscape, ranges
        self.tried: list[_Proof] = []

    @property
    def least_cost(self) -> float:
        return min((proof.cost for proof in self.tried), default=math.inf)

    def rounded(self, params: Params, digits: int, share: Fraction = Fraction(0)) -> Params:
        return {
            each.name: each.clipped(rounded(params[each.name] * (1 - share), digits)) for each in self._ranges
        }

    def shortest(self, record: Record) -> Params:
        """The shortest decimals that cost nothing."""
        if self._landscape.is_linear_rate:
            slack = min(_UNSEEN, _ACCEPTABLE * abs(1 - record.cost))
        else:
            slack = _UNSEEN * abs(record.cost)
        previous = None
        for digits in DIGITS:
            params = self.rounded(record.params, digits)
            if params != previous and self._landscape.reaches(params, record.cost + slack):
                break
            previous = params
        return params

    def attempt(self, params: Params) -> None:
        if all(params != proof.params for proof in self.tried):
            with suppress(InputError):  # rounding may cross the limit of a prox
                result = certified_rate(self._landscape.question.at(params))
                self.tried.append(_Proof(_cost(result), result, params))


def certified_best(landscape: Landscape, question: Question, ranges: list[Range]) -> Result:
    """The certificate at the best point, or near it if a proof there fails or loses much of the estimate."""
    best, records = landscape.best, [record for record in landscape.records if record.params]
    scale = landscape.scale(best.cost)
    good_enough = best.cost + _ACCEPTABLE * scale
    if landscape.is_linear_rate:
        good_enough += _PROOF_MARGIN

    proofs = _Proofs(landscape, ranges)
    proofs.attempt(proofs.shortest(best))
    # An optimum on the very edge of what can be proved may need a step back.
    for step_back in _STEPS_BACK:
        if proofs.least_cost == math.inf:
            proofs.attempt(proofs.rounded(best.params, step_back.digits, step_back.share))
    # Terms that nearly cancel make a proof lose digits, and may cancel in fewer.
    if proofs.least_cost > good_enough:
        proofs.attempt(proofs.rounded(best.params, _FEW_DIGITS))
    # Extreme steps lose digits too, and then a point on the way there may have the better proof.
    for share in _RETREATS:
        if proofs.least_cost > good_enough:
            allowed = best.cost + share * min(proofs.least_cost - best.cost, scale)
            earliest = next(record for record in records if record.cost <= allowed)
            proofs.attempt(proofs.shortest(earliest))

    chosen = min(proofs.tried, key=lambda proof: proof.cost)
    return certified_rate(question.at(chosen.params)) if question.accuracy else chosen.result
