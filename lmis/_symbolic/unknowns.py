"""A proof as a list of numbers, and the matrices that those numbers must keep semidefinite."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from lmis._model import Json
from lmis._symbolic.rationals import echelon
from lmis.checker import IDENTITIES, Form, Signal, Window, number, obligations, weighted_fact

Document = Json
Entries = dict[tuple[Any, Any], Fraction]  # of a symmetric matrix, with both triangles


class Unknown(NamedTuple):
    """One number of a proof: a multiplier, or a coefficient of a Lyapunov function V."""

    is_of_V: bool
    owner: int  # which inequality, or which V
    key: str  # the multiplier's; for V, "matrix", "gaps", "numbers" or "epsilon"
    names: tuple[str, ...] = ()  # the two signals of a matrix's entry, or the point of a gap


Values = Mapping[Unknown, Fraction]


class Block(NamedTuple):
    """A matrix that must be semidefinite: `terms[None]`, plus each unknown times its own term."""

    is_remainder: bool  # otherwise it is a multiplier
    terms: dict[Unknown | None, Entries]


def lyapunov_functions(proof: Document) -> list[Document]:
    if "links" in proof:
        return [link["V"] for link in proof["links"][:-1]]
    return [proof["lyapunov"]] if proof.get("lyapunov") else []


def on_signals(V: Document, window: Window | None = None) -> Entries:
    """V's matrix with single signals as its basis; given a window, with independent ones alone."""
    names = list(dict.fromkeys(name for weights in V["basis"] for name in weights))
    parts = {name: {name: Fraction(1)} for name in names}
    if window:
        names.sort(key=lambda name: Signal.read(name) not in window.variables)
        vectors = [window.signals[Signal.read(name)] for name in names]
        rows = echelon([[v[i] for v in vectors] for i in range(len(window.variables))])
        parts = {
            name: {names[i]: row[j] for i, row in rows.items() if row[j]} for j, name in enumerate(names)
        }
    basis = [
        [(part, number(weight) * c) for name, weight in weights.items() for part, c in parts[name].items()]
        for weights in V["basis"]
    ]
    entries: Entries = defaultdict(Fraction)
    for left, row in zip(basis, V["matrix"], strict=True):
        for right, entry in zip(basis, map(number, row), strict=True):
            for (a, p), (b, q) in product(left, right if entry else ()):
                entries[a, b] += entry * p * q
    return {pair: c for pair, c in entries.items() if c}


def read_values(document: Document) -> dict[Unknown, Fraction]:
    """The proof's numbers that are not zero."""
    values: dict[Unknown, Fraction] = defaultdict(Fraction)
    functions, is_chain = lyapunov_functions(document["proof"]), "steps" in document["claim"]
    for index, obligation in enumerate(obligations(document)):
        for key, multiplier in obligation.multipliers.items():
            if not isinstance(multiplier, dict):
                values[Unknown(False, index, key)] = number(multiplier)
                continue
            for (i, a), (j, b) in product(enumerate(multiplier["calls"]), repeat=2):
                if a <= b:
                    values[Unknown(False, index, key, (a, b))] += number(multiplier["matrix"][i][j])
        if 0 <= (owner := index - is_chain) < len(functions):  # this window starts where that V does
            V = functions[owner]
            entries = on_signals(V, obligation.window).items()
            values.update({Unknown(True, owner, "matrix", (a, b)): c for (a, b), c in entries if a <= b})
            values.update({Unknown(True, owner, "gaps", (at,)): number(c) for at, c in V["gaps"].items()})
            for name, c in V.get("numbers", {}).items():
                values[Unknown(True, owner, "numbers", (name,))] = number(c)
            values[Unknown(True, owner, "epsilon")] = number(V.get("epsilon", "0"))
    return {unknown: value for unknown, value in values.items() if value}


def _matrix(entries: Mapping[tuple[str, ...], str]) -> tuple[list[str], list[list[str]]]:
    names = list(dict.fromkeys(name for pair in entries for name in pair))
    return names, [[entries.get((min(a, b), max(a, b)), "0") for b in names] for a in names]


def with_values(document: Document, values: Values) -> Document:
    """The same claim, with a proof of the same shape that is made of these numbers."""
    parts: dict[tuple[bool, int], dict[str, dict[tuple[str, ...], str]]] = defaultdict(dict)
    for unknown, value in values.items():
        if value:
            parts[unknown.is_of_V, unknown.owner].setdefault(unknown.key, {})[unknown.names] = str(value)

    def multipliers(index: int) -> Document:
        return {
            key: entries.get(()) or dict(zip(("calls", "matrix"), _matrix(entries), strict=True))
            for key, entries in parts[False, index].items()
        }

    def function(index: int) -> Document:
        own = parts[True, index]
        names, matrix = _matrix(own.get("matrix", {}))
        gaps = {at: weight for (at,), weight in own.get("gaps", {}).items()}
        V: Document = {"basis": [{name: "1"} for name in names], "matrix": matrix, "gaps": gaps}
        if "numbers" in own:
            V["numbers"] = {name: weight for (name,), weight in own["numbers"].items()}
        return V | ({"epsilon": own["epsilon"][()]} if "epsilon" in own else {})

    old = document["proof"]
    if "links" in old:
        links = [
            link | {"multipliers": multipliers(i)} | ({"V": function(i)} if "V" in link else {})
            for i, link in enumerate(old["links"])
        ]
        return document | {"proof": {"links": links}}
    proof = {name: multipliers(i) for i, name in enumerate(("decrease", "floor", "ceiling")) if name in old}
    if old.get("lyapunov"):
        proof = {"lyapunov": {"history": old["lyapunov"]["history"], **function(0)}, **proof}
    return document | {"proof": proof}


def _fact(window: Window, unknown: Unknown) -> Form:
    """What a multiplier weighs. The checker takes only semidefinite matrices, so an entry is made of them."""
    if not unknown.names:
        return weighted_fact(window, unknown.key, "1")

    def ones(*calls: str) -> Form:
        matrix = [["1"] * len(calls)] * len(calls)
        return weighted_fact(window, unknown.key, {"calls": list(calls), "matrix": matrix})

    a, b = unknown.names
    return ones(a) if a == b else ones(a, b).add(-1, ones(a)).add(-1, ones(b))


def _remainder_terms(document: Document, values: Values) -> Iterator[tuple[int, Unknown | None, Form]]:
    bare = list(obligations(with_values(document, {})))
    for index, obligation in enumerate(bare):
        yield index, None, obligation.goal
    for unknown in values:
        if unknown.is_of_V:
            for index, each in enumerate(obligations(with_values(document, {unknown: Fraction(1)}))):
                yield index, unknown, each.goal.add(-1, bare[index].goal)
        else:
            yield unknown.owner, unknown, Form().add(-1, _fact(bare[unknown.owner].window, unknown))


def blocks(document: Document, values: Values) -> list[Block]:
    """All that the checker asks of these unknowns. A number that must be nonnegative is a 1 by 1 block."""
    found: dict[tuple[Any, ...], dict[Unknown | None, Entries]] = defaultdict(dict)
    for index, unknown, form in _remainder_terms(document, values):
        matrix, bottom = form.matrix()
        if entries := {(i, j): Fraction(n, bottom) for i in matrix for j, n in matrix[i].items() if n}:
            found[True, index][unknown] = entries
        for gap in form.gaps.top:
            found[True, index, gap][unknown] = {(0, 0): form.gaps[gap]}
    for unknown in values:
        is_signed = unknown.is_of_V or unknown.key.split(" ")[0] in IDENTITIES
        if not is_signed:
            a, b = unknown.names or (0, 0)
            found[False, unknown.owner, unknown.key][unknown] = dict.fromkeys([(a, b), (b, a)], Fraction(1))
    return [Block(key[0], terms) for key, terms in found.items()]
