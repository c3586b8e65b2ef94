"""A proof as a list of numbers, and the matrices that those numbers must keep semidefinite."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import product as pairs
from typing import Any, Literal, NamedTuple

from lmis._model import WEAKER, Json
from lmis._symbolic.rationals import echelon
from lmis.checker import IDENTITIES, Form, Signal, Window, number, obligations, weighted_fact

Document = Json
Entries = dict[tuple[Any, Any], Fraction]  # of a symmetric matrix, with both triangles
Factor = tuple[tuple[str, Fraction], ...]  # one side of an inner product in V, as weights on signals


class Unknown(NamedTuple):
    """One number of a certificate: a multiplier, a coefficient of a Lyapunov function, or what is claimed."""

    part: Literal["multiplier", "V", "claim"]
    owner: int  # which inequality, or which V
    key: str  # the multiplier's or the claim's; for V, "matrix", "gaps", "numbers" or "epsilon"
    names: tuple[Any, ...] = ()  # the two calls or factors of a matrix's entry, or the point of a gap

    @property
    def is_signed(self) -> bool:
        """Whether the checker lets it be negative, wherever it stands in a matrix."""
        return self.part != "multiplier" or self.key.split(" ")[0] in IDENTITIES


Values = Mapping[Unknown, Fraction]


class Block(NamedTuple):
    """A matrix that must be semidefinite: `terms[None]`, plus each unknown times its own term."""

    is_remainder: bool  # otherwise it is a multiplier, or a limit on the claim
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
            for (a, p), (b, q) in pairs(left, right if entry else ()):
                entries[a, b] += entry * p * q
    return {pair: c for pair, c in entries.items() if c}


def windows_of_functions(document: Document) -> list[Window]:
    """For each V, the window that starts where it does."""
    windows = [each.window for each in obligations(document)]
    return windows["steps" in document["claim"] :][: len(lyapunov_functions(document["proof"]))]


def entries_of(product: Unknown) -> dict[Unknown, Fraction]:
    """An entry of V's matrix between two factors, as entries between single signals."""
    left, right = product.names
    found: dict[Unknown, Fraction] = defaultdict(Fraction)
    for first, second in {(left, right), (right, left)}:
        for (a, p), (b, q) in pairs(first, second):
            if a <= b:
                found[_entry(product.owner, a, b)] += p * q
    return found


def _entry(owner: int, a: str, b: str) -> Unknown:
    return Unknown("V", owner, "matrix", (((a, Fraction(1)),), ((b, Fraction(1)),)))


def _free_numbers(document: Document) -> list[str]:
    """The numbers of the claim that multiply no unknown."""
    keys = ["theta", "bound", "C"] if document["proof"].get("lyapunov") else ["theta", "bound"]
    return [key for key in keys if key in document["claim"]]


def read_values(document: Document) -> dict[Unknown, Fraction]:
    """The certificate's numbers that are not zero."""
    values: dict[Unknown, Fraction] = defaultdict(Fraction)
    for key in _free_numbers(document):
        values[Unknown("claim", 0, key)] = number(document["claim"][key])
    for index, obligation in enumerate(obligations(document)):
        for key, multiplier in obligation.multipliers.items():
            if not isinstance(multiplier, dict):
                values[Unknown("multiplier", index, key)] = number(multiplier)
                continue
            for (i, a), (j, b) in pairs(enumerate(multiplier["calls"]), repeat=2):
                if a <= b:
                    values[Unknown("multiplier", index, key, (a, b))] += number(multiplier["matrix"][i][j])
    functions = zip(lyapunov_functions(document["proof"]), windows_of_functions(document), strict=True)
    for owner, (V, window) in enumerate(functions):
        values.update({_entry(owner, a, b): c for (a, b), c in on_signals(V, window).items() if a <= b})
        for key in ("gaps", "numbers"):
            values.update({Unknown("V", owner, key, (at,)): number(c) for at, c in V.get(key, {}).items()})
        values[Unknown("V", owner, "epsilon")] = number(V.get("epsilon", "0"))
    return {unknown: value for unknown, value in values.items() if value}


def _matrix(entries: Mapping[tuple[Any, ...], str]) -> tuple[list[Any], list[list[str]]]:
    names = list(dict.fromkeys(name for pair in entries for name in pair))
    return names, [[entries.get((min(a, b), max(a, b)), "0") for b in names] for a in names]


def with_values(document: Document, values: Values) -> Document:
    """A certificate of the same shape that is made of these numbers."""
    parts: dict[tuple[str, int], dict[str, dict[tuple[Any, ...], str]]] = defaultdict(dict)
    for unknown, value in values.items():
        if value:
            parts[unknown.part, unknown.owner].setdefault(unknown.key, {})[unknown.names] = str(value)

    def multipliers(index: int) -> Document:
        return {
            key: entries.get(()) or dict(zip(("calls", "matrix"), _matrix(entries), strict=True))
            for key, entries in parts["multiplier", index].items()
        }

    def function(index: int) -> Document:
        own = parts["V", index]
        factors, matrix = _matrix(own.get("matrix", {}))
        basis = [{name: str(c) for name, c in factor} for factor in factors]
        gaps = {at: weight for (at,), weight in own.get("gaps", {}).items()}
        V: Document = {"basis": basis, "matrix": matrix, "gaps": gaps}
        if "numbers" in own:
            V["numbers"] = {name: weight for (name,), weight in own["numbers"].items()}
        return V | ({"epsilon": own["epsilon"][()]} if "epsilon" in own else {})

    claimed = {each.key: str(value) for each, value in values.items() if each.part == "claim"}
    old, document = document["proof"], document | {"claim": document["claim"] | claimed}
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
    """The checker's goals are affine in each unknown, so two of its values show its term."""
    ones = {unknown: Fraction(1) for unknown in values if unknown.part == "claim"}
    bare = list(obligations(with_values(document, ones)))
    constants = [Form().add(1, each.goal) for each in bare]
    for unknown in values:
        if unknown.part == "multiplier":
            yield unknown.owner, unknown, Form().add(-1, _fact(bare[unknown.owner].window, unknown))
            continue
        raised = with_values(document, ones | {unknown: ones.get(unknown, Fraction(0)) + 1})
        for index, each in enumerate(obligations(raised)):
            yield index, unknown, each.goal.add(-1, bare[index].goal)
            if unknown in ones:
                constants[index].add(-1, each.goal)
    for index, constant in enumerate(constants):
        yield index, None, constant


def blocks(document: Document, values: Values) -> dict[tuple[Any, ...], Block]:
    """All that the checker asks of these unknowns. A number that must be nonnegative is a 1 by 1 block."""
    found: dict[tuple[Any, ...], dict[Unknown | None, Entries]] = defaultdict(dict)
    for index, unknown, form in _remainder_terms(document, values):
        matrix, bottom = form.matrix()
        if entries := {(i, j): Fraction(n, bottom) for i in matrix for j, n in matrix[i].items() if n}:
            found[True, index][unknown] = entries
        for gap in form.gaps.top:
            found[True, index, gap][unknown] = {(0, 0): form.gaps[gap]}
    for unknown in values:
        if not unknown.is_signed:
            a, b = unknown.names or (0, 0)
            found[False, unknown.owner, unknown.key][unknown] = dict.fromkeys([(a, b), (b, a)], Fraction(1))
    return {key: Block(key[0], terms) for key, terms in found.items()}


def limits(claim: Document, unknowns: Iterable[Unknown]) -> Iterator[Block]:
    """That what is claimed is no weaker than this claim, and that C is at least one."""
    for unknown in unknowns:
        if unknown.part == "claim":
            sign = Fraction(WEAKER[unknown.key])
            yield Block(False, {None: {(0, 0): sign * number(claim[unknown.key])}, unknown: {(0, 0): -sign}})
            if unknown.key == "C":
                yield Block(False, {None: {(0, 0): -sign}, unknown: {(0, 0): sign}})
