"""Choosing the formula of a piece's rate, so that it is short and not far from the best."""

from math import prod

from lmis._builder import RATE
from lmis._model import ONE, NoCertificate, Number, Powers, Vec, add, fast, rounded
from lmis._theorems.grams import Polynomials, all_powers
from lmis._theorems.identities import NO_PROOF, Identities, simple_number_near

SHARE_OF_BEST = 0.9  # of the best constant in a rate: the rest leaves room to round
WORTH_A_SLOPE = 4  # a rate that can be this many times better at one end gets a factor that slopes


class _Shapes:
    """Rates that are combinations of a few given polynomials."""

    def __init__(self, lmi: Identities, polynomials: Polynomials) -> None:
        self._lmi, self._polynomials = lmi, polynomials

    def _coefficients(self, rate: Number) -> Vec:
        return self._polynomials.coefficients(RATE, rate)

    def fixed(self, rate: Number) -> Identities:
        own = self._coefficients(rate)
        basis = self._polynomials.basis(RATE)
        return self._lmi.fixing([{name: ONE, None: -own.get(name, 0)} for name in basis])

    def best_weights(self, shapes: list[Number]) -> list[float]:
        """The weights whose sum is greatest. Each shape must have a coefficient that no other has."""
        own = list(map(self._coefficients, shapes))
        weights: list[Vec] = []
        for each in own:
            name = next(name for name in each if sum(name in other for other in own) == 1)
            weights.append({name: 1 / each[name]})
        equations, total = [], dict[object, Number]()
        for name in self._polynomials.basis(RATE):
            equation: Vec = {name: ONE}
            for weight, each in zip(weights, own, strict=True):
                equation = add(equation, -each.get(name, 0), weight)
            equations.append(equation)
        for weight in weights:
            total |= weight
        return list(map(self._lmi.fixing(equations).best(total), weights))


def _vanishing_shape(lmi: Identities, polynomials: Polynomials) -> tuple[Number, Powers]:
    """The powers of the distances from the ends that every rate has as a factor, and their degrees."""
    degrees = polynomials.degrees[RATE]
    alive = [a for a in all_powers(degrees) if not lmi.vanishes({(RATE, a): ONE})]
    lows, highs = tuple(map(min, zip(*alive, strict=True))), tuple(map(max, zip(*alive, strict=True)))
    if len(degrees) == 2:  # a rate that must vanish at a corner alone does so along the side through it
        whole = [i for i in range(lows[0], highs[0] + 1) if {(i, lows[1]), (i, highs[1])} <= set(alive)]
        if whole:
            lows, highs = (whole[0], lows[1]), (whole[-1], highs[1])
    own = tuple(low + total - high for low, high, total in zip(lows, highs, degrees, strict=True))
    return polynomials.domain.power(lows, own), own


def _sloping(polynomials: Polynomials, at_low: float, at_high: float) -> Number:
    """A line in the one name, with short numbers, that is a little below these values at the ends."""
    domain = polynomials.domain
    (name,), (low,), (length,) = domain.variables.names, domain.origins, domain.lengths
    x = domain.variables[name]
    distance = x - low if at_low < at_high else low + length - x
    slope = rounded(abs(at_high - at_low) / float(length), 2, -1)
    return fast(slope) * (distance + fast(rounded(min(at_low, at_high) / slope, 1, -1)))


def with_simple_rates(lmi: Identities, polynomials: Polynomials) -> list[Identities]:
    """First with the best constant, if that is a simple number; and last with a rate that leaves room."""
    domain, shapes = polynomials.domain, _Shapes(lmi, polynomials)
    shape, degrees = _vanishing_shape(lmi, polynomials)
    (best,) = shapes.best_weights([shape])
    if best <= 0:
        raise NoCertificate("parameters", NO_PROOF)
    lengths = prod((x**n for x, n in zip(domain.lengths, degrees, strict=True)), start=ONE)
    shape, best = shape * lengths, best / float(lengths)  # as it is written in the names
    if len(degrees) == 1 and degrees < polynomials.degrees[RATE]:
        ends = shapes.best_weights([shape * domain.power((end,), (1,)) for end in (0, 1)])
        if max(ends) > WORTH_A_SLOPE * best:
            # Halfway between two solutions is a solution, and one of them is positive at both ends.
            at_low, at_high = (SHARE_OF_BEST * (best + max(end, 0)) / 2 for end in ends)
            return [shapes.fixed(shape * _sloping(polynomials, at_low, at_high))]
    simple = simple_number_near(best, polynomials.unit(RATE) / lengths)
    return [shapes.fixed(shape * fast(c)) for c in (simple, rounded(SHARE_OF_BEST * best, 2, -1)) if c]
