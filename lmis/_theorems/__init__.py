"""In: a `Family` of questions, or a step `Counted` in k. Out: one proof for all their values.

The unknowns are polynomials. On `windows` with polynomial coefficients, the inequalities become `matrices`,
and those become sums of squares (`grams`). That is an LMI (`identities`), which the engine proves and
`writing` writes. `every_k` and `orders` use this for a bound, and `regions` for a rate.
"""

from lmis._theorems.orders import is_linear_on_quadratics, prove_for_every_k
from lmis._theorems.regions import INFINITE, Instance, Mapped, Refuted, Stretch, map_region

__all__ = [
    "INFINITE",
    "Instance",
    "Mapped",
    "Refuted",
    "Stretch",
    "is_linear_on_quadratics",
    "map_region",
    "prove_for_every_k",
]
