"""Guessing a formula in k from the first terms of a sequence. The checker confirms it by induction."""

from collections.abc import Sequence

from lmis._model import ONE, Number, Span

MOST_DEGREE = 3  # of the formula's numerator and denominator
TERMS = 2 * MOST_DEGREE + 5  # three more than such a formula has coefficients


def closed_form(terms: Sequence[Number], k: Number) -> Number | None:
    """The ratio p(k) / q(k) of least degree with these values at 0, 1, 2, ...; None if there is none."""
    for degree in range(MOST_DEGREE + 1):
        unknowns = [(part, i) for part in "pq" for i in range(degree + 1)]
        equations = (
            {(part, i): c for part, i in unknowns if (c := j**i * (ONE if part == "p" else -term))}
            for j, term in enumerate(terms)
        )
        for solution in Span(equations).null_space(unknowns):
            p, q = (sum(solution.get((part, i), 0) * k**i for i in range(degree + 1)) for part in "pq")
            return p / q
    return None
