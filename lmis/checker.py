"""The exact checker: the only code that may call a claim certified.

It uses the standard library alone and shares nothing with the search. From the claim it rebuilds
the iteration, a few steps of it as deviations from a fixed point, and every inequality that the
classes imply. From the proof it takes only weights. docs/certificates.md gives the argument.
To check a file with nothing installed: `python checker.py FILE`.
"""

from __future__ import annotations

import ast
import json
import re
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Hashable
from contextvars import ContextVar
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from typing import Any, NamedTuple

FORMAT = 1
MAX_DIGITS, MAX_FORMULA, MAX_LINES, MAX_HISTORY, MAX_VARIABLES = 4000, 1000, 100, 4, 80
MAX_NAME, MAX_WORD, MAX_SIZE = 60, 400, 10**300
MAX_WORK = 10**12  # squared bits, summed over operations: a few seconds
HALF, NOUGHT, ONE = Fraction(1, 2), Fraction(0), Fraction(1)


class Malformed(ValueError):
    """This is not a certificate that can be read."""


class Invalid(ValueError):
    """The proof does not prove the claim."""


def require(condition: object, message: str, error: type[ValueError] = Invalid) -> None:
    if not condition:
        raise error(message)


# Exact arithmetic, metered so that no file can keep the checker busy.

_work: ContextVar[int] = ContextVar("work")


def spend(operations: int, bits: int) -> None:
    total = _work.get(0) + operations * (bits + 500) ** 2
    if total > MAX_WORK:
        raise Malformed("its numbers are too large to check in reasonable time")
    _work.set(total)


def number(text: Any) -> Fraction:
    found = isinstance(text, str) and re.fullmatch(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*)|\.([0-9]+))?", text[:9000])
    if not found or len(text) > MAX_DIGITS:
        raise Malformed(f'{text!r:.40} is not a rational such as "2/5" of at most {MAX_DIGITS} digits')
    whole, bottom, decimals = found.groups("")
    return Fraction(int(whole + decimals), int(bottom or 10 ** len(decimals)))


class Vector:
    """A rational combination of named vectors: integers `top` over one denominator `bottom`."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: dict[Any, int], bottom: int = 1) -> None:
        spend(len(top) + 4, sum(map(abs, top.values()), bottom).bit_length())
        common = gcd(bottom, *top.values())
        self.top: dict[Any, int] = {key: n // common for key, n in top.items() if n}
        self.bottom: int = bottom // common

    def plus(self, c: Fraction | int, other: Vector) -> Vector:
        """self + c * other."""
        if not c or not other.top:
            return self
        theirs = c.denominator * other.bottom
        bottom = lcm(self.bottom, theirs)
        a, b = bottom // self.bottom, bottom // theirs * c.numerator
        top = {key: a * n for key, n in self.top.items()}
        for key, n in other.top.items():
            top[key] = top.get(key, 0) + b * n
        return Vector(top, bottom)

    def __mul__(self, c: Fraction | int) -> Vector:
        return ZERO.plus(c, self)

    def __sub__(self, other: Vector) -> Vector:
        return self.plus(-1, other)

    def __getitem__(self, key: Hashable) -> Fraction:
        return Fraction(self.top.get(key, 0), self.bottom)

    def equals(self, other: Vector) -> bool:
        return self.bottom == other.bottom and self.top == other.top

    def substitute(self, values: dict[str, Vector], suffix: str = "") -> Vector:
        total = ZERO
        for key, n in self.top.items():
            total = total.plus(n, values[key + suffix])
        return total if self.bottom == 1 else Vector(total.top, total.bottom * self.bottom)


ZERO = Vector({})


def combination(weights: dict[str, Any]) -> Vector:
    total = ZERO
    for key, weight in weights.items():
        total = total.plus(number(weight), Vector({key: 1}))
    return total


def is_semidefinite(rows: dict[Any, Vector]) -> bool:
    """Gaussian elimination on a symmetric matrix: no negative pivot, and a zero pivot has a zero row."""
    while rows:
        key, row = rows.popitem()
        pivot = row.top.get(key, 0)
        if pivot <= 0 and row.top:
            return False
        for other, n in row.top.items():
            if other != key:
                rows[other] = rows[other].plus(Fraction(-n, pivot), row)
    return True


class Form:
    """A sum of weighted inner products and of weighted Bregman gaps."""

    def __init__(self) -> None:
        self.products: list[tuple[Fraction, Vector, Vector]] = []
        self.gaps = ZERO

    def add(self, c: Fraction, a: Vector, b: Vector) -> None:
        self.products.append((c, a, b))

    def add_squares(self, c: Fraction, vectors: list[Vector]) -> None:
        self.products += [(c, v, v) for v in vectors]

    def add_gram(self, c: Fraction, matrix: list[Vector], vectors: list[Vector]) -> None:
        """c times the sum of matrix[i][j] <vectors[i], vectors[j]>."""
        by_index = {str(j): v for j, v in enumerate(vectors)}
        for row, v in zip(matrix, vectors, strict=True):
            self.add(c, v, row.substitute(by_index))

    def is_nonnegative(self) -> bool:
        """Gaps are nonnegative, so their weights and the matrix of the rest decide it."""
        bottom = 1
        for c, a, b in self.products:
            bottom = lcm(bottom, c.denominator * a.bottom * b.bottom)
            spend(4, bottom.bit_length())
        matrix: dict[Any, dict[Any, int]] = defaultdict(lambda: defaultdict(int))
        for c, a, b in self.products:
            weight = c.numerator * (bottom // (c.denominator * a.bottom * b.bottom))
            size = sum(map(abs, (*a.top.values(), *b.top.values())))
            spend(len(a.top) * len(b.top), weight.bit_length() // 4 + size.bit_length())
            for i, p in a.top.items():
                for j, q in b.top.items():
                    entry = weight * p * q
                    matrix[i][j] += entry
                    matrix[j][i] += entry
        rows = {i: Vector(row) for i, row in matrix.items()}
        return all(n > 0 for n in self.gaps.top.values()) and is_semidefinite(rows)


# The claim: classes, and the iteration as linear combinations.


class Class(NamedTuple):
    """A function in F(m, L), or an m-strongly monotone, L-Lipschitz, cocoercive operator."""

    is_function: bool
    m: Fraction
    L: Fraction | None  # None is infinite
    cocoercive: Fraction  # 1/L for a function

    @property
    def is_linear(self) -> bool:
        return self.m == self.L or (not self.is_function and self.m * self.cocoercive == 1)

    @property
    def is_smooth(self) -> bool:
        return self.L is not None or self.cocoercive > 0


def oracle_class(spec: dict[str, Any]) -> Class:
    is_function = spec.keys() == {"m", "L"}
    require(is_function or spec.keys() == {"monotone", "lipschitz", "cocoercive"}, "unknown class", Malformed)
    m, upper = (spec["m"], spec["L"]) if is_function else (spec["monotone"], spec["lipschitz"])
    m, L = number(m), None if upper == "inf" else number(upper)
    cocoercive = (1 / L if L else NOUGHT) if is_function else number(spec["cocoercive"])
    require(m >= 0 and cocoercive >= 0 and (L is None or m <= L) and m * cocoercive <= 1, "a class is empty")
    return Class(is_function, m, L, cocoercive)


def map_bounds(spec: dict[str, Any]) -> tuple[Fraction, Fraction]:
    """The least and the greatest eigenvalue of A A^T."""
    low, high = number(spec["min"]), number(spec["max"])
    require(len(spec) == 2 and 0 <= low <= high and high > 0, "a map needs 0 <= min <= max and max > 0")
    return low**2, high**2


def image_class(f: Class, low: Fraction, high: Fraction) -> Class:
    """The class of y -> min {f(x) : Ax = y}, whose conjugate is f*(A^T .)."""
    if f.is_function:
        L = f.L / low if f.L is not None and low else None
        return Class(True, f.m / high, L, 1 / L if L else NOUGHT)
    return Class(False, f.m / high, None, low * max(f.cocoercive, f.m / f.L**2 if f.L else NOUGHT))


@lru_cache(maxsize=256)
def parse(formula: str) -> ast.expr:
    require(re.fullmatch(r"[\w +\-*/()]*", formula) and len(formula) <= MAX_FORMULA, "bad formula", Malformed)
    require(is_plain_text(formula), "bad formula", Malformed)
    try:
        return ast.parse(formula, mode="eval").body
    except SyntaxError:
        raise Malformed(f"{formula!r:.40} is not a formula") from None


def value(node: ast.expr, names: dict[str, Fraction | Vector]) -> Fraction | Vector:
    """Interpret + - * / on integers and names; nothing is executed."""
    if isinstance(node, ast.Name):
        return names[node.id]
    if isinstance(node, ast.Constant) and type(node.value) is int:
        return Fraction(node.value)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return value(node.operand, names) * -1
    if isinstance(node, ast.BinOp):
        a, b = value(node.left, names), value(node.right, names)
        for operand in (a, b):
            if not isinstance(operand, Vector):
                spend(4, operand.numerator.bit_length() + operand.denominator.bit_length())
        if isinstance(node.op, ast.Add | ast.Sub):
            sign = 1 if isinstance(node.op, ast.Add) else -1
            if isinstance(a, Vector) and isinstance(b, Vector):
                return a.plus(sign, b)
            if not isinstance(a, Vector) and not isinstance(b, Vector):
                return a + sign * b
        elif isinstance(node.op, ast.Mult | ast.Div) and not isinstance(b, Vector):
            return a * (b if isinstance(node.op, ast.Mult) else 1 / b)
        elif isinstance(node.op, ast.Mult) and isinstance(b, Vector) and not isinstance(a, Vector):
            return b * a
    raise Malformed("a formula is not linear in its vectors")


class Call(NamedTuple):
    name: str
    kind: str  # "prox", "grad" or "map"
    of: str  # the oracle or the map
    dual: bool  # the conjugate, or the transpose
    input: Vector
    step: Fraction = NOUGHT
    cls: Any = None
    augmented: tuple[str, Fraction] | None = None


class Iteration:
    """The claim's step: its calls in order, and the next state."""

    def __init__(self, claim: dict[str, Any], with_probes: bool) -> None:
        program, self.classes = claim["iteration"], claim["classes"]
        only_keys(program, "states constants pinned lines next")
        self.names: dict[str, Fraction | Vector] = {key: number(v) for key, v in claim["params"].items()}
        for name in (*self.names, *self.classes):
            require_name(name)
        require(not self.names.keys() & self.classes.keys(), "a name is used twice", Malformed)
        self.maps = {name: map_bounds(spec) for name, spec in self.classes.items() if "max" in spec}
        self.oracles = {name: oracle_class(spec) for name, spec in self.classes.items() if "max" not in spec}
        for key, pinned in program.get("pinned", {}).items():
            require(self.names[key] == number(pinned), f"the iteration was traced for another {key}")
        self.states, self.constants = program["states"], program.get("constants", [])
        require(isinstance(self.states, list) and isinstance(self.constants, list), "bad states", Malformed)
        size = len(self.states) + len(self.constants) + len(program["lines"])
        require(self.states and size <= MAX_LINES, f"an iteration has 1 to {MAX_LINES} lines", Malformed)
        for name in self.states + self.constants:
            self.define(name, Vector({name: 1}))
        self.calls: list[Call] = []
        self.is_plain = not self.constants
        for line in program["lines"]:
            self.read(line, with_probes)
        self.next = dict(zip(self.states, map(self.vector, program["next"]), strict=True))

    def define(self, name: str, meaning: Vector) -> None:
        require_name(name)
        require(name not in self.names and name not in self.classes, f"{name} is used twice", Malformed)
        self.names[name] = meaning

    def vector(self, formula: str) -> Vector:
        found = value(parse(formula), self.names)
        if not isinstance(found, Vector):
            raise Malformed(f"{formula} is not a vector")
        return found

    def positive(self, formula: str) -> Fraction:
        found = value(parse(formula), self.names)
        if isinstance(found, Vector) or found <= 0:
            raise Invalid(f"{formula} is not a positive number")
        return found

    def read(self, line: dict[str, Any], with_probes: bool) -> None:
        name, kind, v = line["name"], line["call"], self.vector(line["input"])
        if kind == "let":
            only_keys(line, "name call input")
            return self.define(name, v)
        of, dual = line["of"], line.get("dual", False)
        require(of in self.classes and isinstance(dual, bool), "bad call", Malformed)
        if kind == "map":
            only_keys(line, "name call input of dual")
            # A state inside the argument lies in the map's domain, so V may use its image too.
            for state in self.states if with_probes else ():
                probe = f"{of}{'.T' * dual}@{state}"
                if state in v.top and all(call.name != probe for call in self.calls):
                    self.calls.append(Call(probe, kind, of, dual, Vector({state: 1})))
            self.calls.append(Call(name, kind, of, dual, v))
        else:
            require(kind in ("prox", "grad"), f"unknown call {kind!r:.40}", Malformed)
            only_keys(line, "name call input of dual image" + " step augmented" * (kind == "prox"))
            cls, augmented = self.oracles[of], None
            if "image" in line:
                cls, self.is_plain = image_class(cls, *self.maps[line["image"]]), False
            if "augmented" in line:
                require(not dual and "image" not in line, "only a plain prox can be augmented", Malformed)
                matrix, weight = line["augmented"]
                augmented, self.is_plain = (matrix, self.positive(weight)), False
            if kind == "grad":
                require(cls.m > 0 if dual else cls.is_smooth, f"a gradient of {of} need not exist")
            step = self.positive(line["step"]) if kind == "prox" else NOUGHT
            self.calls.append(Call(name, kind, of, dual, v, step, cls, augmented))
        self.define(name, Vector({name: 1}))


def check_solution(iteration: Iteration, solution: dict[str, Any]) -> None:
    """Run one step on symbols: the stated fixed point must call every oracle at a solution.

    The problem is the sum of the terms f(x) or g(Ax). "*" is a solution, an oracle's name is its
    subgradient there, and "A.T g" is a map applied to one of those.
    """
    only_keys(solution, "terms fixed_point")
    terms = solution["terms"]
    oracles = {call.of for call in iteration.calls if call.kind != "map"}
    require(iteration.is_plain and terms.keys() == oracles, "the problem's terms are not the oracles")
    require(all(A is None or A in iteration.maps for A in terms.values()), "unknown map")
    require(solution["fixed_point"].keys() == set(iteration.states), "the fixed point is not a state")
    for word in (word for formula in solution["fixed_point"].values() for word in formula):
        *maps, base = word.split(" ")
        is_known = all(A.removesuffix(".T") in terms.values() for A in maps) and base in ("*", *terms)
        require(is_known and len(word) <= MAX_WORD, f"{word!r:.40} is not made of the solution")
    x = {f: Vector({"*" if A is None else f"{A} *": 1}) for f, A in terms.items()}
    u = {f: Vector({f: 1}) for f in terms}
    first = min(f for f, A in terms.items() if A is None)  # optimality: the subgradients sum to zero
    u[first] = Vector({f if A is None else f"{A}.T {f}": -1 for f, A in terms.items() if f != first})
    at = {state: combination(solution["fixed_point"][state]) for state in iteration.states}
    for call in iteration.calls:
        v = call.input.substitute(at)
        if call.kind == "map":
            require(len(v.top) <= MAX_VARIABLES, "the fixed point is too long to check", Malformed)
            at[call.name] = Vector(
                {f"{call.of}{'.T' * call.dual} {w}": n for w, n in v.top.items()}, v.bottom
            )
            continue
        point, slope = (u[call.of], x[call.of]) if call.dual else (x[call.of], u[call.of])
        require(v.equals(point.plus(call.step, slope)), f"{call.name} is not at the solution")
        at[call.name] = point if call.kind == "prox" else slope
    for state, formula in iteration.next.items():
        require(formula.substitute(at).equals(at[state]), "the stated fixed point is not fixed")


# A few steps of the iteration, and what the classes say about them.


class Point(NamedTuple):
    """u is in the subdifferential at x, both measured from the fixed point of their group."""

    group: str
    cls: Class
    x: Vector
    u: Vector
    gap: Vector  # the Bregman gap of f - m|.|^2/2, which is nonnegative


class Window:
    def __init__(self, iteration: Iteration, steps: int, tied: bool) -> None:
        self.iteration, self.tied, self.size = iteration, tied, 0
        self.signals: dict[str, Vector] = {f"{state}[0]": self.fresh() for state in iteration.states}
        self.points: dict[str, Point] = {}
        self.pairs: dict[str, tuple[str, bool, Vector, Vector]] = {}  # map, transposed, input, output
        self.spans: dict[tuple[str, bool], list[tuple[Vector, Vector]]] = defaultdict(list)
        for k in range(steps):
            now = f"[{k}]"
            self.signals.update({name + now: ZERO for name in iteration.constants})
            for call in iteration.calls:
                v = call.input.substitute(self.signals, now)
                if call.kind == "map":
                    self.apply(call.name + now, call.of, call.dual, v)
                else:
                    self.ask(call, now, v)
            for state, formula in iteration.next.items():
                self.signals[f"{state}[{k + 1}]"] = formula.substitute(self.signals, now)

    def fresh(self) -> Vector:
        self.size += 1
        require(self.size <= MAX_VARIABLES, f"it needs more than {MAX_VARIABLES} vectors", Malformed)
        return Vector({self.size: 1})

    def apply(self, name: str, A: str, transposed: bool, v: Vector) -> Vector:
        """A v: a new vector, unless v is a combination of earlier arguments."""
        low, high = self.iteration.maps[A]
        rest, out = v, ZERO
        for known, image in self.spans[A, transposed]:
            pivot = max(known.top)
            c = rest[pivot] / known[pivot]
            rest, out = rest.plus(-c, known), out.plus(c, image)
        if rest.top:
            known_part, out = out, self.fresh()
            self.spans[A, transposed].append((rest, out - known_part))
            if transposed and low == high:  # then A A^T = high I
                self.spans[A, False].append((out, v * high))
        if transposed and low == high:
            self.pairs[name + "'"] = (A, False, out, v * high)
        self.pairs[name], self.signals[name] = (A, transposed, v, out), out
        return out

    def ask(self, call: Call, now: str, v: Vector) -> Point:
        name, cls, t = call.name + now, call.cls, call.step
        group = call.of if self.tied else call.name
        if call.augmented:
            A, weight = call.augmented
            x = self.fresh()
            pull = self.apply(f"{call.name}.AA{now}", A, True, self.apply(f"{call.name}.A{now}", A, False, x))
            u = ((v - x) * (1 / t)).plus(-weight, pull)
        elif cls.is_linear:  # u = m x
            x = v * (1 / (cls.m + t) if call.dual else 1 / (1 + t * cls.m))
            u = x * cls.m
        else:
            # Every call is single-valued, so an earlier point that answers this one is the answer.
            for known in self.points.values():
                p, s = (known.u, known.x) if call.dual else (known.x, known.u)
                if known.group == group and p.plus(t, s).equals(v):
                    self.points[name], self.signals[name] = known, p if t else s
                    return known
            new = self.fresh()
            p, s = (new, (v - new) * (1 / t)) if t else (v, new)
            x, u = (s, p) if call.dual else (p, s)
        gap = Vector({name: 1}) if cls.is_function and not cls.is_linear else ZERO
        self.points[name] = Point(group, cls, x, u, gap)
        self.signals[name] = x if call.dual != (call.kind == "prox") else u
        return self.points[name]

    def state(self, k: int) -> list[Vector]:
        return [self.signals[f"{state}[{k}]"] for state in self.iteration.states]


def subtract_oracle_inequality(form: Form, window: Window, key: str, sigma: Fraction) -> None:
    """Subtract sigma times a quantity that is nonnegative between two points of one oracle."""
    kind, first, second = key.split(" ")
    known = window.points[second if first == "*" else first]
    cls, star = known.cls, Point(known.group, known.cls, ZERO, ZERO, ZERO)
    i, j = (star if name == "*" else window.points[name] for name in (first, second))
    require(sigma >= 0, f"the multiplier of {key} is negative")
    require(i.group == j.group, f"{key} joins unrelated calls")
    x, u = i.x - j.x, i.u - j.u
    excess = u.plus(-cls.m, x)
    if kind == "sector" and cls.is_linear:
        form.add(sigma, excess, excess)
    elif kind == "sector" and cls.is_function:  # the paper's Q(m, L)
        form.add(-sigma / (1 + cls.m * cls.cocoercive), excess, x.plus(-cls.cocoercive, u))
    elif kind == "interpolation" and cls.is_function and not cls.is_linear:
        form.gaps = form.gaps.plus(-sigma, i.gap - j.gap)
        form.add(sigma, j.u.plus(-cls.m, j.x), x)
        form.add(sigma * HALF / (cls.L - cls.m) if cls.L else NOUGHT, excess, excess)
    elif kind == "monotone":
        form.add(-sigma, excess, x)
    elif kind == "cocoercive":
        form.add(-sigma, u, x.plus(-cls.cocoercive, u))
    elif kind == "lipschitz" and cls.L is not None:
        form.add(sigma, u.plus(cls.L, x), u.plus(-cls.L, x))
    else:
        raise Invalid(f"the class does not imply {key}")


def symmetric(entries: list[list[Any]]) -> list[Vector]:
    require(len(entries) <= MAX_VARIABLES, "a matrix is too large", Malformed)
    require(entries == [list(column) for column in zip(*entries, strict=True)], "a matrix is not symmetric")
    return [combination({str(j): entry for j, entry in enumerate(row)}) for row in entries]


def subtract_map_inequality(form: Form, window: Window, key: str, multiplier: dict[str, Any]) -> None:
    """Subtract tr(Lambda (max^2 X'X - Y'Y)) for Y = AX or A'X, or tr(Lambda (Y'Y - min^2 X'X)) for A'X."""
    kind, operator = key.split(" ")
    A, transposed = operator.removesuffix(".T"), operator.endswith(".T")
    pairs, matrix = [window.pairs[name] for name in multiplier["calls"]], symmetric(multiplier["matrix"])
    require(all(pair[:2] == (A, transposed) for pair in pairs), f"{key} names a call of another map")
    require(kind == "max" or transposed, "min bounds only the transpose")
    require(is_semidefinite({str(i): row for i, row in enumerate(matrix)}), f"{key} is not semidefinite")
    low, high = window.iteration.maps[A]
    sign, bound = (ONE, high) if kind == "max" else (-ONE, low)
    form.add_gram(-sign * bound, matrix, [pair[2] for pair in pairs])
    form.add_gram(sign, matrix, [pair[3] for pair in pairs])


def prove(name: str, form: Form, window: Window, multipliers: dict[str, Any]) -> None:
    """form >= 0 on every run, if it stays so for all vectors after known nonnegatives are subtracted."""
    for key, multiplier in multipliers.items():
        kind, *operands = key.split(" ")
        if kind in ("max", "min"):
            subtract_map_inequality(form, window, key, multiplier)
        elif kind == "adjoint":  # <Ax, u> = <x, A'u>, so its multiplier has either sign
            (A, forward, x, Ax), (B, backward, u, Atu) = (window.pairs[call] for call in operands)
            require(A == B and not forward and backward, f"{key} does not join a map and its transpose")
            form.add(-number(multiplier), Ax, u)
            form.add(number(multiplier), x, Atu)
        else:
            subtract_oracle_inequality(form, window, key, number(multiplier))
    require(form.is_nonnegative(), f"the {name} inequality does not hold")


# What is claimed: a Lyapunov function that decreases, between a floor and a ceiling.


def add_lyapunov(form: Form, c: Fraction, window: Window, V: dict[str, Any] | None, shift: int) -> None:
    """Add c V, at the window's first step or `shift` steps later."""
    if V is None:
        return form.add_squares(c, window.state(shift))

    def later(name: str) -> str:
        base, k = name.removesuffix("]").split("[")
        require(0 <= int(k) <= V["history"], f"V may not use {name}")
        return f"{base}[{int(k) + shift}]"

    matrix = symmetric(V["matrix"])
    require(len(V["basis"]) == len(matrix), "V's basis and matrix differ in size", Malformed)
    basis = [combination(b).substitute({name: window.signals[later(name)] for name in b}) for b in V["basis"]]
    form.add_gram(c, matrix, basis)
    for name, weight in V["gaps"].items():
        form.gaps = form.gaps.plus(c * number(weight), window.points[later(name)].gap)


def add_objective(form: Form, c: Fraction, window: Window, claim: dict[str, Any], exact: bool) -> None:
    """Add c times F(p) - F*, or the paper's upper bound on it: a sum of gaps, by optimality."""
    calls = [call for call in window.iteration.calls if call.kind != "map"]
    estimate = next(call for call in calls if call.name == claim["point"])
    terms = claim["solution"]["terms"]
    require(terms[estimate.of] is None, "the objective's point is not a primal one")
    p = window.points[estimate.name + "[0]"].x
    for f, A in sorted(terms.items()):
        site = p if A is None else window.apply(f"{f}.site[0]", A, False, p)
        own = [window.points[call.name + "[0]"] for call in calls if call.of == f]
        # At the fixed point the site and these calls coincide, so equal deviations are equal points.
        point = next((point for point in own if point.x.equals(site)), own[0])
        cls, miss = point.cls, site - point.x
        require(cls.is_function and (cls.is_smooth or not miss.top), f"{f} may be infinite at the point")
        if exact:
            if miss.top:
                point = window.ask(Call(f"{f}.value", "grad", f, False, ZERO, NOUGHT, cls), "[0]", site)
            form.gaps = form.gaps.plus(c, point.gap)
            form.add(c * HALF * cls.m, site, site)
        elif miss.top:
            form.add(c, point.u, site)
            form.add(c * HALF * (cls.L or 0), miss, miss)
        else:
            form.add(c, point.u, site.plus(-HALF * cls.cocoercive, point.u))


def is_plain_text(text: str) -> bool:
    """The parser would identify look-alike letters, which a reader would then take for different names."""
    return unicodedata.is_normalized("NFKC", text)


def require_name(name: Any) -> None:
    is_name = isinstance(name, str) and name.isidentifier() and len(name) <= MAX_NAME
    if not (is_name and is_plain_text(name)):
        raise Malformed(f"{name!r:.40} is not a usable name")


def only_keys(section: dict[str, Any], allowed: str) -> None:
    if unknown := section.keys() - allowed.split():
        raise Malformed(f"unexpected key {min(unknown)!r:.40}")


def check_claim(claim: dict[str, Any], proof: dict[str, Any]) -> None:
    measure, V = claim["measure"], proof.get("lyapunov")
    own_keys = {"distance": "rho2 C", "residual": "theta residual_scale", "objective": "theta point"}
    require(measure in own_keys, f"unknown measure {measure!r:.40}", Malformed)
    only_keys(claim, "algorithm params classes iteration solution measure " + own_keys[measure])
    only_keys(proof, "decrease" if V is None else "lyapunov decrease floor ceiling")
    require(isinstance(claim["algorithm"], str), "the algorithm has no name", Malformed)
    if V is not None:
        only_keys(V, "history basis matrix gaps")
        require(type(V["history"]) is int and 0 <= V["history"] <= MAX_HISTORY, "bad history", Malformed)
    iteration = Iteration(claim, with_probes=V is not None)
    if "solution" in claim:
        check_solution(iteration, claim["solution"])
    window = Window(iteration, 1 if V is None else V["history"] + 2, tied="solution" in claim)

    decrease = Form()
    if measure == "distance":  # |s|^2 <= V <= C |s|^2 and V+ <= rho2 V
        rho2, floor, ceiling = number(claim["rho2"]), ONE, number(claim["C"])
        require(0 <= rho2 < 1 <= ceiling < MAX_SIZE, "a linear rate needs 0 <= rho2 < 1 <= C < 1e300")
    else:  # 0 <= V <= |s|^2 and V+ + theta * measure <= V
        rho2, floor, ceiling, theta = ONE, NOUGHT, ONE, number(claim["theta"])
        require(theta * MAX_SIZE > 1 and theta < MAX_SIZE, "theta is not between 1e-300 and 1e300")
        if measure == "residual":
            moves = [b - a for a, b in zip(window.state(0), window.state(1), strict=True)]
            decrease.add_squares(-theta / iteration.positive(claim["residual_scale"]) ** 2, moves)
        else:
            add_objective(decrease, -theta, window, claim, exact=V is not None)
    add_lyapunov(decrease, rho2, window, V, 0)
    add_lyapunov(decrease, -ONE, window, V, 1)
    prove("decrease", decrease, window, proof["decrease"])
    for name, sign, bound in (("floor", ONE, floor), ("ceiling", -ONE, ceiling)) if V is not None else ():
        form = Form()
        add_lyapunov(form, sign, window, V, 0)
        form.add_squares(-sign * bound, window.state(0))
        prove(name, form, window, proof[name])


def check(document: Any) -> str:
    """Return "certified", or raise `Invalid` or `Malformed` with the cause."""
    _work.set(0)
    require(isinstance(document, dict) and type(document.get("format")) is int, "it has no format", Malformed)
    require(
        document["format"] <= FORMAT, "its format is newer than this release; upgrade splitcert", Malformed
    )
    require(document["format"] >= 1, "its format is unknown", Malformed)
    try:
        only_keys(document, "format claim proof")
        check_claim(document["claim"], document["proof"])
    except (Invalid, Malformed):
        raise
    except KeyError as error:
        raise Malformed(f"{error!s:.60} is missing or undefined") from None
    except Exception as error:  # whatever else is wrong with its shape, it is not certified
        raise Malformed(f"a part of it has the wrong shape ({type(error).__name__}: {error!s:.80})") from None
    return "certified"


if __name__ == "__main__":
    try:
        with open(sys.argv[1], "rb") as file:
            sys.stdout.write(check(json.load(file)) + ": the claim holds for the iteration that it states\n")
    except (ValueError, OSError, IndexError, RecursionError) as refusal:
        sys.exit(f"not certified: {refusal}")
