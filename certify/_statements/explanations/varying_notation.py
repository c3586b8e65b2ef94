"""The checker's vectors and forms when their coefficients vary, written with formulas in the ranged names."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from certify._statements.algebra import bracketed, readable
from certify._statements.explanations.lines import Line, formula, numeral, prose
from certify._statements.explanations.notation import start_name
from certify._statements.styles import Symbols
from lmis._model import ONE, Json, Number, Ratio, Vec, add, fast, fraction, scaled
from lmis._symbolic import sum_of_squares
from lmis.checker import Form, Obligation, Signal, Vector, formula_value, number, weighted_fact

Terms = list[tuple[Number, str]]
MOST_SPELLED_OUT = 3  # rows: a larger matrix has shorter numbers than its squares


def coefficient(x: Number) -> str:
    return readable(str(x)) if isinstance(x, Ratio) else numeral(fraction(x))


def weighted_sum(terms: Iterable[tuple[Number, str]]) -> str:
    """As in `2 alpha x - (1 + k) y`."""
    parts = []
    for c, name in terms:
        if c != 0:
            size = "" if abs(c) == 1 else coefficient(abs(c))
            factor = bracketed(size, "+-/") if isinstance(c, Ratio) else size
            parts.append(f"{'-' if c < 0 else '+'} {factor} {name}")
    text = " ".join(" ".join(parts).split())
    return text.removeprefix("+ ").replace("- ", "-", 1 if text.startswith("-") else 0) or "0"


def _product(a: str, b: str) -> str:
    return f"|{a}|^2" if a == b else f"<{a}, {b}>"


class VaryingNotation:
    """For one inequality. `places` are the checker's variables, and `names` what the proof's formulas use."""

    def __init__(
        self, obligation: Obligation, places: Sequence[Number], names: Mapping[str, Number], symbols: Symbols
    ) -> None:
        self.obligation, self.window, self.symbols = obligation, obligation.window, symbols
        self._places, self._names = [*places, ONE][:2], dict(names)
        self.variables = [self._name(signal) for signal in self.window.variables]
        self._signals: dict[Signal, Vector] = {}
        self._points: dict[Signal, None] = {}
        self.statements: list[Line] = []

    def _name(self, signal: Signal) -> str:
        is_start = signal.step < 0 and signal in self.window.signals
        return start_name(self.window, signal) if is_start else repr(signal)

    def number(self, x: Any) -> Number:
        """A number of the checker, or of the certificate."""
        if isinstance(x, str):
            return fast(formula_value(x, self._names))
        if isinstance(x, Fraction | int):
            return fast(Fraction(x))
        u, v = self._places

        def value(terms: Iterable[tuple[tuple[int, int], int]]) -> Number:
            return sum(c * u**i * v**j for (i, j), c in terms)

        found = value(x.numerator.items()) / (ONE * x.scale)
        for factor in x.factors.elements():
            found /= value(factor)
        return found

    def _vec(self, vector: Vector) -> Vec:
        return {i: self.number(vector[i]) for i in sorted(vector.names)}

    def _written(self, vector: Vec) -> str:
        return weighted_sum((vector[i], self.variables[i]) for i in sorted(vector))

    def vector(self, vector: Vector) -> str:
        return self._written(self._vec(vector))

    def _direction(self, vector: Vec) -> tuple[Number, str]:
        """A factor, and the rest, which is as short as a factor can make it."""
        ways = [(factor, self._written(scaled(1 / factor, vector))) for factor in (*vector.values(), ONE)]
        return min(ways, key=lambda way: len(way[1]))

    def gaps(self, gaps: Vector) -> Terms:
        self._points |= dict.fromkeys(gap for gap in gaps.names if isinstance(gap, Signal))
        return [(self.number(gaps[gap]), f"{self.symbols['G']}({gap!r})") for gap in gaps.names]

    def form(self, form: Form) -> Terms:
        terms: Vec = {}
        for c, a, b in form.products:
            if not a.is_zero and not b.is_zero:
                (p, left), (q, right) = self._direction(self._vec(a)), self._direction(self._vec(b))
                terms = add(terms, self.number(c) * p * q, {_product(left, right): ONE})
        return self.gaps(form.gaps) + [(c, name) for name, c in terms.items()]

    def signal(self, signal: Signal, value: Vector | None = None) -> str:
        self._signals[signal] = value or self.window.signals[signal]
        return repr(signal)

    def lyapunov(self, V: Json, shift: int = 0, names: Mapping[str, Number] | None = None) -> Terms:
        """A certificate's V, `shift` steps later, and with other values for the `names` of its formulas."""

        def value(text: str) -> Number:
            return fast(formula_value(text, self._names | dict(names or {})))

        def later(name: str) -> Signal:
            return (signal := Signal.read(name))._replace(step=signal.step + shift)

        basis = [{name: value(c) for name, c in vector.items()} for vector in V["basis"]]
        weights: dict[tuple[str, str], Number] = defaultdict(int)
        for (i, left), (j, right) in product(enumerate(basis), repeat=2):
            if (entry := value(V["matrix"][i][j])) != 0:
                for (a, p), (b, q) in product(left.items(), right.items()):
                    weights[min(a, b), max(a, b)] += entry * p * q
        terms = [
            (c, _product(*(self.signal(later(x)) for x in pair))) for pair, c in weights.items() if c != 0
        ]
        for name, weight in V["gaps"].items():
            if (c := value(weight)) != 0:
                terms += [(c * one, gap) for one, gap in self.gaps(self.window.points[later(name)].gap)]
        return terms

    def _reason(self, key: str) -> str:
        kind, *operands = key.split(" ")
        calls = [Signal.read(name) for name in operands if name.endswith(("]", "]'"))]
        if kind == "adjoint":
            A = self.window.products[calls[0]].map
            return f"${A}.T$ is the transpose of ${A}$"
        points = [call for call in calls if call in self.window.points]
        self._points |= dict.fromkeys(points)
        where = " and ".join("the fixed point" if name == "*" else f"${name}$" for name in operands)
        owner = f"the class of ${self.window.points[points[0]].function[0]}$" if points else "the classes"
        return f"{owner}: {kind}, at {where}"

    def _fact(self, key: str) -> str | None:
        if not (fact := self.form(weighted_fact(self.window, key, "1"))):
            return None
        label = f"I{sum(line.text.startswith('I') for line in self.statements if line.kind == 'formula') + 1}"
        sign = "= 0" if key.startswith(("adjoint", "symmetry", "value")) else ">= 0"
        self.statements.append(formula(f"{label} = {weighted_sum(fact)} {sign}", self._reason(key)))
        return label

    def _arguments(self, key: str, calls: list[str]) -> tuple[list[Vec], str, str]:
        """The vectors that a matrix of multipliers combines, what it weighs of two of them, and why."""
        kind, _, A = key.partition(" ")
        signals = list(map(Signal.read, calls))
        if kind == "squares":
            return [self._vec(self.window.signals[s]) for s in signals], "<w[i], w[j]>", "a sum of squares"
        if kind == "spectrum":
            points = [self.window.points[s] for s in signals]
            m, inverse_L = (coefficient(self.number(x)) for x in (points[0].cls.m, points[0].cls.inverse_L))
            pair = f"<H w[i] - ({m}) w[i], w[j] - ({inverse_L}) H w[j]>"
            return [self._vec(p.x) for p in points], pair, f"$H$ is the Hessian of ${points[0].function[0]}$"
        low, high = (coefficient(self.number(x)) for x in self.window.classes.maps[A.removesuffix(".T")])
        images = f"<{A} w[i], {A} w[j]>"
        pair = (
            f"(({high}) <w[i], w[j]> - {images})" if kind == "max" else f"({images} - ({low}) <w[i], w[j]>)"
        )
        return (
            [self._vec(self.window.products[s].input) for s in signals],
            pair,
            f"the singular values of ${A}$",
        )

    def _matrix_part(self, key: str, calls: list[str], part: Json) -> Terms:
        arguments, pair, reason = self._arguments(key, calls)

        def combined(weights: Iterable[Number], vectors: list[Vec]) -> Vec:
            total: Vec = {}
            for c, vector in zip(weights, vectors, strict=False):
                total = add(total, c, vector)
            return total

        rows = [combined(map(self.number, row), arguments) for row in part["rows"]]
        G, weight = [[number(entry) for entry in row] for row in part["matrix"]], self.number(part["weight"])
        if key == "squares" and len(rows) <= MOST_SPELLED_OUT:
            squares = [(fast(c), combined(map(fast, row), rows)) for c, row in sum_of_squares(G)]
            directions = [(c, *self._direction(vector)) for c, vector in squares if vector]
            return [(weight * c * factor * factor, f"|{name}|^2") for c, factor, name in directions]
        label = f"S{sum(line.text.startswith('$S') for line in self.statements) + 1}"
        self.statements.append(
            prose(
                f"${label} >= 0$ is the sum of $g[ij] {pair}$ ({reason}), "
                "for these vectors and this semidefinite $g$:"
            )
        )
        self.statements += [formula(f"w[{i}] = {self._written(row)}") for i, row in enumerate(rows, 1)]
        self.statements += [
            formula(f"g[{i}] = ({', '.join(map(numeral, row))})") for i, row in enumerate(G, 1)
        ]
        return [(weight, label)]

    def right_side(self) -> Terms:
        """The goal as a sum of terms that are nonnegative. What they stand for goes to `statements`."""
        terms: Terms = []
        for key, multiplier in self.obligation.multipliers.items():
            if isinstance(multiplier, dict):
                calls = multiplier["calls"]
                identity = [[str(int(a == b)) for b in range(len(calls))] for a in range(len(calls))]
                parts = multiplier.get(
                    "parts", [{"weight": "1", "rows": identity, "matrix": multiplier.get("matrix")}]
                )
                terms += [term for part in parts for term in self._matrix_part(key, calls, part)]
            elif (weight := self.number(multiplier)) != 0 and (label := self._fact(key)):
                terms.append((weight, label))
        rest = self.obligation.remainder()
        if not rest.varies:  # one that varies is zero, but the checker eliminates a constant one itself
            (matrix, bottom), indices = rest.matrix(), range(len(self.variables))
            for c, row in sum_of_squares(
                [[Fraction(matrix[i][j], bottom) for j in indices] for i in indices]
            ):
                terms.append((fast(c), f"|{self._written({i: fast(x) for i, x in enumerate(row) if x})}|^2"))
        merged: dict[str, Number] = defaultdict(int)
        for c, name in terms:
            merged[name] += c
        return [(c, name) for name, c in merged.items()] + self.gaps(rest.gaps)

    def definitions(self) -> Iterator[Line]:
        window = self.window
        yield prose(f"The free vectors are ${'$, $'.join(self.variables)}$.")
        for signal, value in self._signals.items():
            if (written := self.vector(value)) != repr(signal):
                yield formula(f"{signal!r} = {written}")
        for signal, name in zip(window.variables, self.variables, strict=True):
            if made := window.products.get(signal):
                A = f"{made.map}.T" if made.transposed else made.map
                yield prose(f"${name}$ is ${A}$ applied to ${self.vector(made.input)}$.")
        for signal in self._points:
            point = window.points[signal]
            (f, image), what = point.function, "subgradient" if point.cls.is_function else "value"
            oracle = f"{f}.image({image})" if image else f
            yield prose(
                f"Call ${signal!r}$ finds the {what} ${self.vector(point.u)}$ of ${oracle}$ at "
                f"${self.vector(point.x)}$."
            )
