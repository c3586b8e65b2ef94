"""From a question to the LMIs that the engine proves."""

import math
from contextlib import suppress
from fractions import Fraction

from lmis import checker
from lmis._builder import build
from lmis._instances import corner_rate
from lmis._model import LINEAR_MEASURES, NoCertificate, Question, tidy_bound
from lmis._search.choices import require_allowed, require_unique_fixed_point
from lmis._search.compiled import Compiled
from lmis._search.engine import Proved, first_attempt, run_engine
from lmis._search.estimates import in_floating_point
from lmis._search.least_rate import least_rate
from lmis._search.rate_lmis import NormRate, SearchedRate, SublinearRate
from lmis._search.trade_offs import iterations_for, prove_traded

# How far above the least rho2 to claim one, with a searched V. The first nearly always does. At a double
# root, V degenerates as the least rho2 nears, until floats cannot hold it.
OFFSETS = (2e-6, 1e-5, 5e-5, 1e-3, 1e-2)
INDIFFERENCE = Fraction(1, 10**5)  # a searched V that nobody asked for must beat `norm` by this share


def _prove_norm_rate(question: Question) -> Proved:
    try:
        return run_engine(NormRate(Compiled(build(question))))
    except NoCertificate:
        require_allowed(question)  # the classes may be the cause; a proof need not wait to know
        raise


def _rate_above(compiled: Compiled, least: float, offset: float) -> SearchedRate:
    offset = min(offset, 5 * math.sqrt(offset) * (1 - least))  # near one: from 0.7% of the way there to half
    return SearchedRate(compiled, tidy_bound(least + offset, 1), offset)


def _prove_searched_rate(question: Question) -> Proved:
    """No V beats the extreme quadratics, and they are often the worst case. So their rate is tried first."""
    require_unique_fixed_point(question)
    low = corner_rate(question.system)
    if low >= 1:
        raise NoCertificate("parameters", f"a quadratic instance has rho2 = {low:.7g}, not below 1", low)
    compiled = Compiled(build(question))
    if proved := first_attempt(_rate_above(compiled, low, OFFSETS[0])):
        return proved
    least = least_rate(compiled.sdp, question.backend, low)
    if least >= 1:
        raise NoCertificate("parameters", "no Lyapunov function of this form shrinks at any rate")
    *near, furthest = OFFSETS
    for offset in near:
        with suppress(NoCertificate):
            return run_engine(_rate_above(compiled, least, offset))
    return run_engine(_rate_above(compiled, least, furthest))


def _prove_fastest(question: Question) -> Proved:
    if question.measure not in LINEAR_MEASURES:
        return run_engine(SublinearRate(Compiled(build(question))))
    return _prove_norm_rate(question) if question.lyapunov == "norm" else _prove_searched_rate(question)


def _claimed(proved: Proved, name: str) -> Fraction:
    return checker.number(proved.document["claim"][name])


def _merit(question: Question, proved: Proved) -> Fraction:
    """The greater, the better the proof answers the question."""
    if question.measure not in LINEAR_MEASURES:
        return _claimed(proved, "theta")
    if question.inexact:
        return -_claimed(proved, "gain")
    if question.accuracy:
        rho2, C = (float(_claimed(proved, name)) for name in ("rho2", "C"))
        return -Fraction(iterations_for(question.accuracy, rho2, C))
    return -_claimed(proved, "rho2")


def _best_proof(question: Question) -> Proved:
    trades_for_C = bool(question.accuracy) and question.is_bilinear
    if not question.inexact and not trades_for_C:
        return _prove_fastest(question)
    fastest = _prove_fastest(question.asking(inexact=(), accuracy=None))
    try:
        traded = prove_traded(question, float(_claimed(fastest, "rho2")))
    except NoCertificate:
        if question.inexact:
            raise
        return fastest
    if question.inexact:
        return traded
    return max(fastest, traded, key=lambda proved: _merit(question, proved))


@in_floating_point
def prove(question: Question) -> Proved:
    """A document that the checker has accepted, or `NoCertificate`."""
    if question.lyapunov == "norm":
        return _best_proof(question)
    try:  # |s|^2 is one of the searched functions, and is proved more finely on its own
        plain = _best_proof(question.asking(lyapunov="norm"))
    except NoCertificate:
        return _best_proof(question)
    try:
        searched = _best_proof(question)
    except NoCertificate:
        return plain
    to_beat = _merit(question, plain)
    if question.prefers_norm:
        to_beat += INDIFFERENCE * abs(to_beat)
    return searched if _merit(question, searched) > to_beat else plain
