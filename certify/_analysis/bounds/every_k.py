"""Certifying a bound for every number of steps."""

from collections.abc import Mapping
from fractions import Fraction

from certify._analysis.bounds.faithful import require_faithful_schedule
from certify._analysis.bounds.result import Bound
from certify._certificates import Certificate, rate_fields
from certify._statements import EveryStepBound
from lmis._horizons import Changing, Counted, Schedule
from lmis._model import InputError, NoCertificate, Question, add, directed_float, magnitude
from lmis._theorems import is_linear_on_quadratics, prove_for_every_k
from lmis.checker import formula_value

COMPARED_STEPS = 12
ROUNDING = 1e-9  # of a coefficient that the running code computes in floats
CURVE = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_EXACT = "The coefficients are taken exactly, as ratios in k; the running code rounds them."
_LINEAR = "On quadratics it converges linearly, which is more than any order says: see `certify rate`."


def _require_faithful(counted: Counted, changing: Mapping[str, Changing]) -> None:
    """The first steps, as the running code takes them, must be those of the formulas in k."""
    running, exact = Schedule(counted.question, changing, COMPARED_STEPS), counted.schedule(0, COMPARED_STEPS)
    require_faithful_schedule(running)
    for k in range(COMPARED_STEPS):
        ours, theirs = exact.stages[k].system, running.stages[k].system
        if len(ours.calls) != len(theirs.calls):  # two calls coincide at this k, so the names differ
            continue
        vectors = zip(
            *([*(call.input for call in each.calls), *each.next] for each in (ours, theirs)), strict=True
        )
        if any(magnitude(add(a, -1, b)) > ROUNDING * magnitude(a) for a, b in vectors):
            raise InputError(f"step {k} of {counted.question.name} is not what its formulas in k say")


def bound_for_every_k(question: Question, changing: Mapping[str, Changing]) -> Bound:
    measure = question.measure or "objective"
    try:
        counted = Counted(question, changing)
        measure = counted.measure
        if not question.is_builtin:
            _require_faithful(counted, changing)
        proved = prove_for_every_k(counted)
    except NoCertificate as refusal:
        reason = str(refusal).replace("no such rate", "no such bound")
        return Bound(
            status="no_certificate",
            algorithm=question.name,
            measure=measure,
            steps="all",
            cause=refusal.cause,
            reason=reason,
        )
    certificate = Certificate(proved.document)
    claim = certificate._record
    assert isinstance(claim, EveryStepBound)
    weights = {k: formula_value(claim.weight, {claim.counter: Fraction(k)}) for k in CURVE}
    notes = [_EXACT] if counted.changes else []
    return Bound(
        status=proved.status,
        algorithm=question.name,
        measure=measure,
        steps="all",
        bound=rate_fields(proved.document["claim"])["bound"],
        order=claim.order,
        formula=claim.sharper,
        certificate=certificate,
        curve=tuple((k, directed_float(1 / weight, 1)) for k, weight in weights.items()),
        notes=(*notes, _LINEAR) if is_linear_on_quadratics(counted) else tuple(notes),
        _defaulted=tuple(A for A in counted.schedule(0, 1).merged.maps if A not in question.classes),
    )
