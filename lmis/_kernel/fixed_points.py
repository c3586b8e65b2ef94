"""The fixed point that a claim states, and the check that a step leaves it alone.

Its vectors are combinations of words: "A.T g" is the map A^T applied to the vector g. Nothing is assumed
of the maps or of those vectors, so an identity between words holds whatever they are.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from .arithmetic import ZERO, Invalid, Malformed, Vector, require
from .classes import Class, Classes
from .iteration import Iteration, MapCall, OracleCall
from .reading import MAX_VARIABLES, Section, combination, listed, only_keys, require_name

MAX_WORD = 400
SOLUTION = Vector.unit("*")


class Subgradient(NamedTuple):
    """The assumption that u is a subgradient at x of an oracle, or of its image under a map."""

    of: str
    image: str | None
    x: Vector
    u: Vector


class FixedPoint(NamedTuple):
    values: dict[str, Vector]  # of the states and the constants
    subgradients: list[Subgradient]
    equations: dict[str, Vector]  # each of these words is assumed to equal a combination of others
    is_minimum: bool = False  # whether the solution is assumed to minimise the sum of the terms globally

    def minimises(self, group: int, cls: Class) -> bool:
        """Whether this subgradient's point is where its own function, of this class, is least."""
        is_stationary = cls.is_function and self.subgradients[group].u.is_zero
        return is_stationary and (cls.is_monotone or (self.is_minimum and len(self.subgradients) == 1))

    def applied(self, letter: str, v: Vector) -> Vector:
        image = _applied(letter, v)
        return image.substitute({word: self.equations.get(word, Vector.unit(word)) for word in image.names})

    def matching(self, call: OracleCall, v: Vector) -> int:
        """Which subgradient answers the call. If others are possible too, we measure from this one."""
        for index, (of, image, x, u) in enumerate(self.subgradients):
            if call.penalty:
                A = call.penalty.map
                u = u.plus(call.penalty.weight, self.applied(A + ".T", self.applied(A, x)))
            if (of, image) == (call.of, call.image) and call.question(x, u).equals(v):
                return index
        raise Invalid(f"{call.name} is not at the solution")

    def run(self, iteration: Iteration) -> tuple[list[Vector], dict[str, int]]:
        """What the iteration returns from here, and the subgradient that each of its calls finds."""
        at, found = {name: self.values[name] for name in iteration.states + iteration.constants}, {}
        for call in iteration.calls:
            v = call.input.substitute(at)
            if isinstance(call, MapCall):
                at[call.name] = self.applied(call.letter, v)
            else:
                found[call.name] = self.matching(call, v)
                subgradient = self.subgradients[found[call.name]]
                if call.kind == "line_search":
                    directions = [direction.substitute(at) for direction in call.directions]
                    is_at_rest = all(vector.is_zero for vector in (subgradient.u, *directions))
                    require(is_at_rest, f"the search {call.name} is not at rest at the solution")
                at[call.name] = call.answer(subgradient.x, subgradient.u)
        return [formula.substitute(at) for formula in iteration.next], found

    def groups(self, iteration: Iteration, returned: list[Vector]) -> dict[str, int]:
        """The group of each call, once the iteration is seen to return these vectors.

        A group is the index of a subgradient, which names one oracle and one image: so it is one function.
        """
        outputs, found = self.run(iteration)
        is_fixed = len(outputs) == len(returned) and all(map(Vector.equals, outputs, returned))
        require(is_fixed, "the stated fixed point is not fixed")
        return found


def _applied(letter: str, v: Vector) -> Vector:
    require(len(v.names) <= MAX_VARIABLES, "the fixed point is too long to check", Malformed)
    return v.renamed(lambda word: f"{letter} {word}")


def _words(formula: Section, maps: Collection[str], bases: Collection[str]) -> Vector:
    for word in formula:
        *letters, base = word.split(" ")
        is_known = all(A.removesuffix(".T") in maps for A in letters) and base in bases
        require(is_known and len(word) <= MAX_WORD, f"{word!r:.40} is not made of the solution")
    return combination(formula)


def solution_words(formulas: Section, terms: dict[str, str | None]) -> dict[str, Vector]:
    maps = [A for A in terms.values() if A is not None]
    return {name: _words(formula, maps, ("*", *terms)) for name, formula in formulas.items()}


def _optimality(terms: dict[str, str | None], classes: Classes) -> list[Subgradient]:
    """At a solution the terms' subgradients sum to zero, so one of them is minus the sum of the others."""
    balancing = min(f for f, A in terms.items() if A is None)
    slopes, others = {f: Vector.unit(f) for f in terms}, ZERO
    for f, A in terms.items():
        if f != balancing:
            others += slopes[f] if A is None else _applied(f"{A}.T", slopes[f])
    slopes[balancing] = others * -1
    if all(classes.oracles[f].is_indicator for f in terms):  # then zero is a subgradient of each
        slopes = dict.fromkeys(terms, ZERO)
    return [
        Subgradient(f, None, SOLUTION if A is None else _applied(A, SOLUTION), slopes[f])
        for f, A in terms.items()
    ]


def from_solution(solution: Section, classes: Classes, steps: list[Iteration]) -> FixedPoint:
    """For a sum of terms f(x) and g(Ax): "*" is a solution, and an oracle's name is its subgradient there."""
    only_keys(solution, {"terms", "fixed_point", "minimum"})
    terms, formulas = solution["terms"], solution["fixed_point"]
    calls = [call for step in steps for call in step.oracle_calls.values()]
    has_constraint = any(step.constants for step in steps) or any(c.image or c.penalty for c in calls)
    require(not has_constraint, "the problem is not a sum of terms")
    require(terms.keys() == {call.of for call in calls}, "the problem's terms are not the oracles")
    require(all(A is None or A in classes.maps for A in terms.values()), "unknown map")
    require(formulas.keys() == set(steps[0].states), "the fixed point is not a state")
    require(solution.get("minimum", True) is True, "minimum can only be true", Malformed)
    are_functions = all(classes.oracles[f].is_function for f in terms)
    require(are_functions or "minimum" not in solution, "operators have no minimum")
    values = solution_words(formulas, terms)
    return FixedPoint(values, _optimality(terms, classes), {}, is_minimum="minimum" in solution)


def from_conditions(stated: Section, classes: Classes) -> FixedPoint:
    """For any problem: there are `vectors` that meet these conditions on subgradients, constants and maps."""
    only_keys(stated, {"vectors", "values", "subgradients", "equations"})
    bases, subgradients = listed(stated["vectors"]), []
    require(len(stated["subgradients"]) <= MAX_VARIABLES, "the fixed point is too long to check", Malformed)
    for name in (*bases, *stated["values"]):
        require_name(name)
    for each in listed(stated["subgradients"]):
        only_keys(each, {"of", "image", "x", "u"})
        require(
            each["of"] in classes.oracles and each.get("image") in (None, *classes.maps), "unknown oracle"
        )
        x, u = _words(each["x"], classes.maps, bases), _words(each["u"], classes.maps, bases)
        subgradients.append(Subgradient(each["of"], each.get("image"), x, u))
    values = {name: _words(formula, classes.maps, bases) for name, formula in stated["values"].items()}
    equations = {}
    for word, formula in stated.get("equations", {}).items():
        _words({word: "1"}, classes.maps, bases)
        equations[word] = _words(formula, classes.maps, bases)
    return FixedPoint(values, subgradients, equations)


def require_least(fixed: FixedPoint, classes: Classes) -> None:
    """F* must be the least value of F, as it is if the terms are convex."""
    is_convex = all(classes.oracles[each.of].is_monotone for each in fixed.subgradients)
    require(is_convex or fixed.is_minimum, "F* is not stated to be the least value")
