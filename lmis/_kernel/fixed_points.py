"""The fixed point that a claim states, and the check that a step leaves it alone.

Its vectors are combinations of words: "A.T g" is the map A^T applied to the vector g. Nothing is assumed
of the maps or of those vectors, so an identity between words holds whatever they are.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

from .arithmetic import Invalid, Malformed, Vector, require
from .classes import Classes
from .iteration import Iteration, MapCall, OracleCall
from .reading import MAX_VARIABLES, combination, listed, only_keys, require_name

MAX_WORD = 400


class Subgradient(NamedTuple):
    """The assumption that u is a subgradient at x of an oracle, or of its image under a map."""

    of: str
    image: str | None
    x: Vector
    u: Vector


class FixedPoint(NamedTuple):
    values: dict[str, Vector]  # of the states and the constants
    subgradients: list[Subgradient]

    def matching(self, call: OracleCall, v: Vector) -> int:
        """Which subgradient answers the call. Calls are single-valued, so no other answer is possible."""
        for index, (of, image, x, u) in enumerate(self.subgradients):
            if call.penalty:
                A = call.penalty.map
                u = u.plus(call.penalty.weight, _applied(A + ".T", _applied(A, x)))
            if (of, image) == (call.of, call.image) and call.question(x, u).equals(v):
                return index
        raise Invalid(f"{call.name} is not at the solution")

    def run(self, iteration: Iteration) -> tuple[list[Vector], dict[str, int]]:
        """What the iteration returns from here, and the subgradient that each of its calls finds."""
        at, found = {name: self.values[name] for name in iteration.states + iteration.constants}, {}
        for call in iteration.calls:
            v = call.input.substitute(at)
            if isinstance(call, MapCall):
                at[call.name] = _applied(call.of + ".T" * call.transposed, v)
            else:
                found[call.name] = self.matching(call, v)
                subgradient = self.subgradients[found[call.name]]
                at[call.name] = call.answer(subgradient.x, subgradient.u)
        return [formula.substitute(at) for formula in iteration.next], found

    def groups(self, iteration: Iteration, returned: list[Vector]) -> dict[str, int]:
        """The subgradient of each call, once the iteration is seen to return these vectors."""
        outputs, found = self.run(iteration)
        is_fixed = len(outputs) == len(returned) and all(map(Vector.equals, outputs, returned))
        require(is_fixed, "the stated fixed point is not fixed")
        return found


def _applied(letter: str, v: Vector) -> Vector:
    require(len(v.top) <= MAX_VARIABLES, "the fixed point is too long to check", Malformed)
    return Vector({f"{letter} {word}": n for word, n in v.top.items()}, v.bottom)


def _words(formula: dict[str, Any], maps: Collection[str], bases: Collection[str]) -> Vector:
    for word in formula:
        *letters, base = word.split(" ")
        is_known = all(A.removesuffix(".T") in maps for A in letters) and base in bases
        require(is_known and len(word) <= MAX_WORD, f"{word!r:.40} is not made of the solution")
    return combination(formula)


def from_solution(solution: dict[str, Any], classes: Classes, steps: list[Iteration]) -> FixedPoint:
    """For a sum of terms f(x) and g(Ax): "*" is a solution, and an oracle's name is its subgradient there."""
    only_keys(solution, "terms fixed_point")
    terms, calls = solution["terms"], [call for step in steps for call in step.oracle_calls.values()]
    is_plain = not any(step.constants for step in steps) and not any(c.image or c.penalty for c in calls)
    require(
        is_plain and terms.keys() == {call.of for call in calls}, "the problem's terms are not the oracles"
    )
    require(all(A is None or A in classes.maps for A in terms.values()), "unknown map")
    require(solution["fixed_point"].keys() == set(steps[0].states), "the fixed point is not a state")
    u = {f: Vector({f: 1}) for f in terms}
    first = min(f for f, A in terms.items() if A is None)  # optimality: the subgradients sum to zero
    u[first] = Vector({f if A is None else f"{A}.T {f}": -1 for f, A in terms.items() if f != first})
    return FixedPoint(
        {s: _words(formula, terms.values(), ("*", *terms)) for s, formula in solution["fixed_point"].items()},
        [Subgradient(f, None, Vector({"*" if A is None else f"{A} *": 1}), u[f]) for f, A in terms.items()],
    )


def from_conditions(stated: dict[str, Any], classes: Classes) -> FixedPoint:
    """For any problem: there are `vectors` that meet these conditions on subgradients and constants."""
    only_keys(stated, "vectors values subgradients")
    bases, subgradients = listed(stated["vectors"]), []
    require(len(stated["subgradients"]) <= MAX_VARIABLES, "the fixed point is too long to check", Malformed)
    for name in (*bases, *stated["values"]):
        require_name(name)
    for each in listed(stated["subgradients"]):
        only_keys(each, "of image x u")
        require(
            each["of"] in classes.oracles and each.get("image") in (None, *classes.maps), "unknown oracle"
        )
        x, u = (_words(each[key], classes.maps, bases) for key in "xu")
        subgradients.append(Subgradient(each["of"], each.get("image"), x, u))
    values = {name: _words(formula, classes.maps, bases) for name, formula in stated["values"].items()}
    return FixedPoint(values, subgradients)
