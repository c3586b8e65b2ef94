"""Quadratic forms on a window, and the signs that their multipliers must have."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

from lmis._builder.window import Point
from lmis._model import ONE, Number, Products, Vec, add, dot, scaled

Key: TypeAlias = tuple[Any, ...]  # the name of an unknown
EPSILON = "epsilon"  # among a form's gaps: the square of the largest error in an answer


@dataclass(frozen=True, slots=True)
class Form:
    """A sum of weighted inner products, and of weighted Bregman gaps of f - m|.|^2/2 at named points."""

    products: Products
    gaps: Vec = field(default_factory=dict)

    def __add__(self, other: "Form") -> "Form":
        return Form(self.products + other.products, add(self.gaps, ONE, other.gaps))

    def __mul__(self, factor: Number) -> "Form":
        return Form([(factor * c, a, b) for c, a, b in self.products], scaled(factor, self.gaps))

    def times_vector(self, w: Vec) -> Vec:
        """Twice the matrix of its inner products, times w."""
        total: Vec = {}
        for c, a, b in self.products:
            total = add(add(total, c * dot(w, b), a), c * dot(w, a), b)
        return total


def squares(vectors: list[Vec], weight: Number = ONE) -> Form:
    return Form([(weight, v, v) for v in vectors])


class Cone(NamedTuple):
    """A symmetric matrix of multipliers that must be semidefinite; most have one entry.

    A norm bound has slack to spare, so its multiplier must annihilate its `arguments` wherever the
    whole inequality is forced to be tight.
    """

    keys: list[list[Key]]
    arguments: list[Vec] | None = None
    points: Sequence[Vec] = ()  # at whose combinations a quadratic's sector inequality is taken

    def holds_any(self, keys: set[Key]) -> bool:
        return any(key in keys for row in self.keys for key in row)


@dataclass
class Constraints:
    forms: dict[Key, Form] = field(default_factory=dict)
    cones: list[Cone] = field(default_factory=list)

    def include(self, key: Key, form: Form, arguments: list[Vec] | None = None) -> None:
        self.forms[key] = form
        self.cones.append(Cone([[key]], arguments))

    def _without(self, dropped: set[Key]) -> "Constraints":
        """A matrix of multipliers is kept whole, or not at all."""
        dropped = dropped | {key for c in self.cones if c.holds_any(dropped) for row in c.keys for key in row}
        forms = {key: form for key, form in self.forms.items() if key not in dropped}
        return Constraints(forms, [cone for cone in self.cones if not cone.holds_any(dropped)])

    def unmoved_by(self, directions: list[Vec]) -> "Constraints":
        """The facts that do not change along these directions."""
        return self._without(
            {key for key, form in self.forms.items() if any(map(form.times_vector, directions))}
        )

    def limited_gaps(self) -> set[str]:
        """The gaps that some fact bounds from above."""
        signed = {key for cone in self.cones for row in cone.keys for key in row}
        weights = ((key, name, c) for key, form in self.forms.items() for name, c in form.gaps.items())
        return {name for key, name, c in weights if c < 0 or key not in signed}

    def within(self, limited: set[str]) -> "Constraints":
        """Without the facts that grow with a gap that nothing bounds. Their multipliers must be zero."""
        limited = limited | self.limited_gaps()
        dropped = {key for key, form in self.forms.items() if not limited.issuperset(form.gaps)}
        return self._without(dropped) if dropped else self


def bregman(point: Point, dual: bool = False) -> Form:
    """The Bregman gap of the point's function from the fixed point, or that of its conjugate."""
    own = Form([(point.base / 2, point.x, point.x)], point.gap)
    return Form([(ONE, point.x, point.u)]) + own * -1 if dual else own


def point_pairs(points: list[Point]) -> Iterator[tuple[Point, Point]]:
    for point in points:
        yield point, point._replace(name="*", x={}, u={})
    yield from ((i, j) for i, j in combinations(points, 2) if i.group == j.group)
