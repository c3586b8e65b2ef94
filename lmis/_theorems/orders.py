"""Finding the order of a bound for every k, and the shape of proof that gives it the least constant."""

from contextlib import suppress
from typing import NamedTuple

from lmis._horizons import Counted
from lmis._instances import corner_rate
from lmis._model import ONE, NoCertificate
from lmis._search import Proved, in_floating_point
from lmis._theorems.every_k import EveryK, Shape, common_denominator

USUAL_ORDER, MOST_ORDER = 2, 4  # the order that is tried first, and the highest
LATE_STEPS = (1000, 10**6)
SURELY_ABOVE_ONE, SURELY_BELOW_ONE = 1 + 1e-6, 1 - 1e-4  # for the rate of a late step on a quadratic
# A polynomial cannot follow the first steps if they are the worst, so
# more of them are then proved one by one.
EARLY_STEPS, WORTHWHILE = (4, 10), 0.99  # as long as each choice lowers the constant to this share
MOST_COST = 2e7  # of `sdp_cost`, for a proof that is only an improvement or a second try: a few seconds


class _Found(NamedTuple):
    constant: float
    lmi: EveryK


def _best(counted: Counted, order: int, shape: Shape, is_optional: bool) -> _Found | None:
    with suppress(NoCertificate):
        lmi = EveryK(counted, order, shape)
        if not is_optional or lmi.cost < MOST_COST:
            return _Found(lmi.best_constant(), lmi)
    return None


def _with_order(counted: Counted, order: int, is_thorough: bool) -> _Found | None:
    degree = max(order, 2)
    shapes = [Shape(degree, 0, 0)]
    if is_thorough and common_denominator([counted.schedule(counted.k, 1).stages[0].system]) != 1:
        shapes.append(Shape(degree, 0, 0, has_ratios=True))
    if is_thorough:
        shapes.append(Shape(degree + 1, 1, 2))
    return next(filter(None, (_best(counted, order, s, is_optional=s.history > 0) for s in shapes)), None)


def _improved(counted: Counted, found: _Found) -> list[_Found]:
    """Proofs of the same order with ever lower constants, the best first."""
    better = [found]
    for first in EARLY_STEPS:
        later = _best(counted, found.lmi.order, found.lmi.shape._replace(first=first), is_optional=True)
        if later is None or later.constant > WORTHWHILE * better[0].constant:
            break
        better.insert(0, later)
    return better


def late_rate(counted: Counted) -> float:
    """How an extreme quadratic fares under a late step. Below one, the method may converge linearly."""
    return min(corner_rate(counted.schedule(ONE * k, 1).stages[0].system) for k in LATE_STEPS)


def is_linear_on_quadratics(counted: Counted) -> bool:
    return corner_rate(counted.schedule(ONE * LATE_STEPS[-1], 1).stages[0].system) < SURELY_BELOW_ONE


@in_floating_point
def prove_for_every_k(counted: Counted) -> Proved:
    """A certificate of the highest order that we find, or `NoCertificate`."""
    if (rate := late_rate(counted)) > SURELY_ABOVE_ONE:
        raise NoCertificate(
            "parameters", f"on a quadratic, a late step multiplies the squared distance by {rate:.7g}"
        )
    found = [_with_order(counted, USUAL_ORDER, is_thorough=True)]
    # A linear rate has every order, with ever larger constants, so none above the usual is worth having.
    while found[0] and found[0].lmi.order < MOST_ORDER and not is_linear_on_quadratics(counted):
        found.insert(0, _with_order(counted, found[0].lmi.order + 1, is_thorough=False))
    for each in filter(None, found):
        if proved := _first_proof(counted, each):
            return proved
    if (slow := _with_order(counted, 1, is_thorough=True)) and (proved := _first_proof(counted, slow)):
        return proved
    raise NoCertificate(
        "parameters",
        "no V that is a polynomial in k proves even the order 1/k; try another --measure, "
        "or a number of --steps",
    )


def _first_proof(counted: Counted, found: _Found) -> Proved | None:
    for constant, lmi in _improved(counted, found):
        with suppress(NoCertificate):
            return lmi.prove(constant)
    return None
