"""The checker's vectors and quadratic forms, written with the names of a window's vectors."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from itertools import product as pairs
from typing import Any

from certify._statements.claims import StepsBound
from certify._statements.explanations.landmarks import Landmarks, NumbersAt
from certify._statements.explanations.lines import Line, Terms, formula, prose, total
from certify._statements.explanations.wording import Worded
from certify._statements.styles import Symbols
from lmis._model import ONE, Json, Number, Ratio, Vec, add, coefficients, fast, scaled, substitute
from lmis._symbolic import sum_of_squares
from lmis.checker import BEST, UNIT, Form, Signal, Vector, Window, formula_value

_SMALL = 1000  # whole coefficients up to this size read better than ratios


def _common(weights: list[Number]) -> Number:
    """The factor that leaves whole numbers, or polynomials of them, with no factor in common."""
    common = weights[0]
    for weight in weights:
        if isinstance(share := weight / common, Ratio):
            common /= share.variables.ratio(share.bottom)
    shares = [weight / common for weight in weights]
    numbers = [c for x in shares for c in (coefficients(x.top).values() if isinstance(x, Ratio) else [x])]
    bottom = math.lcm(*(int(c.denominator) for c in numbers))
    common *= ONE * math.gcd(*(int(c * bottom) for c in numbers)) / bottom
    return common if weights[0] / common > 0 else -common


def _factor(terms: Vec) -> Number:
    """What to take out of a combination, for the rest to be easiest to read."""
    weights = list(terms.values())
    common = _common(weights)
    if any(isinstance(c, Ratio) for c in weights):
        factors = [common, ONE]
    elif max(map(abs, weights)) <= _SMALL * abs(common):
        return common
    elif 10**12 % common.denominator:
        factors = [common, weights[0]]
    else:  # decimals
        return ONE if weights[0] > 0 else -ONE
    return min(factors, key=lambda c: len(_written(scaled(1 / c, terms))))


def _written(terms: Vec) -> str:
    return total((c, name) for name, c in terms.items())


def merged(terms: Terms) -> Terms:
    found = Vec()
    for c, name in terms:
        found = add(found, c, {name: ONE})
    return [(c, name) for name, c in found.items()]


def constant(x: Any) -> Number:
    return fast(Fraction(x))


def number_reader(places: Sequence[Number], names: Mapping[str, Number]) -> Callable[[Any], Number]:
    """`places` are the checker's variables, and `names` what the proof's formulas use."""
    u, v = [*places, ONE][:2]

    def polynomial(terms: Iterable[tuple[tuple[int, int], int]]) -> Number:
        return sum(c * u**i * v**j for (i, j), c in terms)

    def read(x: Any) -> Number:
        if isinstance(x, str):
            return fast(formula_value(x, dict(names)))
        if isinstance(x, Fraction | int):
            return constant(x)
        found = polynomial(x.numerator.items()) / (ONE * x.scale)
        for factor in x.factors.elements():
            found /= polynomial(factor)
        return found

    return read


class Notation:
    """Writes the forms of one window. A number that varies is read by `number`, and written as a formula."""

    def __init__(
        self,
        window: Window,
        worded: Worded,
        numbers_at: NumbersAt | None = None,
        number: Callable[[Any], Number] = constant,
        steps: int | None = None,
    ) -> None:
        claim = worded.claim

        def as_claimed(k: int) -> dict[str, Number]:
            is_step = isinstance(claim, StepsBound) and 0 <= k < claim.steps
            own = claim.schedule[k].numbers if isinstance(claim, StepsBound) and is_step else {}
            return {name: fast(x) for name, x in {**claim.params, **own}.items()}

        self.window, self.symbols, self.number = window, Symbols(claim.names), number
        self.marks = Landmarks(
            window, worded, numbers_at or as_claimed, number, steps or getattr(claim, "steps", 0)
        )
        self._points: dict[Signal, None] = {}
        self._gaps: dict[Signal, None] = {}

    def vector(self, vector: Vec) -> str:
        return _written(self.marks.shortest(vector))

    def factored(self, vector: Vec) -> str:
        """With a common factor taken out, if that is shorter."""
        terms = self.marks.shortest(vector)
        factor = _factor(terms) if terms else ONE
        return min(_written(terms), total([(factor, f"({_written(scaled(1 / factor, terms))})")]), key=len)

    def _product(self, c: Number, a: Vec, b: Vec) -> Terms:
        """Of two combinations of named vectors."""
        if not (a and b) or c == 0:
            return []
        p, q = _factor(a), _factor(b)
        left, right = _written(scaled(1 / p, a)), _written(scaled(1 / q, b))
        return [(c * p * q, f"|{left}|^2" if left == right else f"<{left}, {right}>")]

    def product(self, c: Number, a: Vec, b: Vec) -> Terms:
        return self._product(c, self.marks.shortest(a), self.marks.shortest(b))

    def first_squares(self, count: int, weight: Number = ONE) -> Terms:
        """The squared norm of the first state, whose parts are the first variables."""
        return [(weight, f"|{name}|^2") for name in list(self.marks.free)[:count]]

    def at(self, signal: Signal) -> str:
        """The point at which a call finds its subgradient."""
        x = self.marks.vec(self.window.point_or_value(signal).x)
        return self.marks.name_of(x) or self.vector(x)

    def point(self, name: str) -> str:
        """The same in prose, for a call whose subgradient is then to be stated."""
        if name == "*":
            return "the fixed point"
        self._points[Signal.read(name)] = None
        return f"${self.at(Signal.read(name))}$"

    def gap_name(self, gap: Signal | str) -> str:
        if not isinstance(gap, Signal):
            return {UNIT: "", BEST: self.symbols["M"]}.get(gap, f"{self.symbols['epsilon']}^2")
        self._gaps[gap], point = None, self.window.point_or_value(gap)
        name = f"{self.symbols.family('G')}_{point.function[0]}"
        if not self.marks.is_one_function(point.function[0]):  # each group has its own fixed point
            call = gap._replace(name=str(point.group))
            name += "." + (
                f"call{point.group}"
                if isinstance(point.group, int)
                else self.marks.plain_name(call).partition("[")[0]
            )
        return f"{name}({self.at(gap)})"

    def gaps(self, gaps: Vector, weight: Number = ONE) -> Terms:
        return [(weight * self.number(gaps[gap]), self.gap_name(gap)) for gap in gaps.names]

    def form(self, form: Form) -> Terms:
        """Inner products with the same second vector are gathered into one."""
        gathered: list[tuple[Vec, Vec]] = []
        for c, first, second in form.products:
            if b := self.marks.vec(second):
                a, b = scaled(self.number(c) * b[max(b)], self.marks.vec(first)), scaled(1 / b[max(b)], b)
                place = next((i for i, (_, right) in enumerate(gathered) if right == b), len(gathered))
                earlier = gathered[place][0] if place < len(gathered) else {}
                gathered[place : place + 1] = [(add(earlier, 1, a), b)]
        return merged(self.gaps(form.gaps) + [term for a, b in gathered for term in self.product(ONE, a, b)])

    def as_two_squares(self, form: Form) -> Terms:
        """One inner product <a + b, a - b> as |a|^2 - |b|^2, with the positive one first."""
        ((c, first, second),), vec = form.products, self.marks.vec
        a, b = (add(vec(first), sign, vec(second)) for sign in (1, -1))
        terms = self.product(self.number(c) / 4, a, a) + self.product(-self.number(c) / 4, b, b)
        return sorted(merged(terms), key=lambda term: term[0] < 0)

    def squares_of(self, matrix: list[list[Fraction]], vectors: list[Vec], weight: Number = ONE) -> Terms:
        """The quadratic form of a semidefinite matrix in these vectors."""
        terms = []
        for c, row in sum_of_squares(matrix):
            vector = substitute({i: fast(x) for i, x in enumerate(row)}, dict(enumerate(vectors)))
            terms += self.product(weight * fast(c), vector, vector)
        return terms

    def squares(self, form: Form) -> Terms:
        """A form that is nonnegative for all vectors, as a sum of terms that plainly are."""
        if form.varies:  # then the checker has found its matrix to be zero
            return self.gaps(form.gaps)
        (matrix, bottom), indices = form.matrix(), range(len(self.window.variables))
        rows = [[Fraction(matrix[i][j], bottom) for j in indices] for i in indices]
        return self.squares_of(rows, [{i: ONE} for i in indices]) + self.gaps(form.gaps)

    def _quadratic(self, entries: Mapping[tuple[int, int], Number], factors: list[Vec]) -> Terms:
        terms = []
        for i, j in combinations_with_replacement(range(len(factors)), 2):
            terms += self._product(entries.get((i, j), 0) * (1 + (i < j)), factors[i], factors[j])
        return merged(terms)

    def lyapunov(self, V: Json, shift: int = 0, names: Mapping[str, Number] | None = None) -> Terms:
        """A certificate's V, `shift` steps later. `names` are those of its formulas."""

        def value(text: str) -> Number:
            return fast(formula_value(text, dict(names or {})))

        def later(name: str, steps: int = shift) -> Signal:
            return (signal := Signal.read(name))._replace(step=signal.step + steps)

        def factor(weights: Vec) -> Vec:
            """In the shape that it has with no shift, if the names allow."""
            first, shifted = (
                substitute(
                    weights, {n: self.marks.vec(self.window.signals[later(n, steps)]) for n in weights}
                )
                for steps in (0, shift)
            )
            return self.marks.shifted(self.marks.shortest(first), shift, shifted) or self.marks.shortest(
                shifted
            )

        basis = [{name: value(c) for name, c in weights.items()} for weights in V["basis"]]
        signals = list(dict.fromkeys(name for weights in basis for name in weights))
        entries = {(i, j): value(text) for i, row in enumerate(V["matrix"]) for j, text in enumerate(row)}
        expanded = Vec()
        for (i, j), c in entries.items():
            for (a, p), (b, q) in pairs(basis[i].items(), basis[j].items()):
                expanded = add(expanded, c, {(signals.index(a), signals.index(b)): p * q})
        as_given = self._quadratic(entries, list(map(factor, basis)))
        terms = min(as_given, self._quadratic(expanded, [factor({name: ONE}) for name in signals]), key=len)
        for name, weight in V["gaps"].items():
            if value(weight) != 0:
                terms += self.gaps(self.window.point_or_value(later(name)).gap, value(weight))
        terms += [(value(weight), self.gap_name(name)) for name, weight in V.get("numbers", {}).items()]
        return [*terms, (value(V.get("epsilon", "0")), self.gap_name("epsilon"))]

    def _gap_meaning(self, signal: Signal) -> str:
        point, w = self.window.point_or_value(signal), self.symbols["w"]
        f, base = self._oracle(signal), self.number(point.base)
        height = f"${self.symbols.family('G')}_{point.function[0]}({w}) >= 0$ is the height"
        if point.base != point.cls.m:
            return f"{height} of ${f}$ at ${w}$ above its least value."
        if base == 0:
            return f"{height} of ${f}$ at ${w}$ above its tangent at the fixed point."
        convex = total([(ONE, f"{f}({w})"), (-base / 2, f"|{w}|^2")])
        return f"{height} of the convex function ${convex}$ above its tangent at the fixed point."

    def gap_meanings(self) -> list[Line]:
        """Of those that have been written."""
        return list(dict.fromkeys(prose(self._gap_meaning(signal)) for signal in self._gaps))

    def _oracle(self, signal: Signal) -> str:
        name, image = self.window.point_or_value(signal).function
        return f"{name}.image({image})" if image else name

    def _meanings(self) -> Iterator[str]:
        """Of the free vectors that do not show theirs, and of the calls that inequalities are about."""
        window, marks = self.window, self.marks
        for signal, name in zip(window.variables, marks.free, strict=True):
            if (product := window.products.get(signal)) and "@" not in name:
                A = f"{product.map}.T" if product.transposed else product.map
                yield f"${name}$ is ${A}$ applied to ${self.vector(marks.vec(product.input))}$."
            if signal.name.endswith(".star"):
                yield f"${name}$ is the subgradient of ${signal.name.partition('.')[0]}$ at the solution."
        for signal in sorted(self._points, key=lambda each: each.step):
            point, f, x = window.point_or_value(signal), self._oracle(signal), self.at(signal)
            if signal in window.values:
                yield f"${f}$ is finite at ${x}$."
            elif (u := self.vector(marks.vec(point.u))) not in (f"{f}.grad({x})", f"{f}({x})"):
                yield f"${f}$ has the {'subgradient' if point.cls.is_function else 'value'} ${u}$ at ${x}$."

    def definitions(self, lines: Iterable[Line]) -> Iterator[Line]:
        """What the names in these lines stand for."""
        meanings, marks = list(dict.fromkeys(self._meanings())), self.marks
        used = marks.used_in([*(f"{line.text} {line.note}" for line in lines), *meanings, *marks.free])
        yield prose(f"The free vectors are ${'$, $'.join(marks.free)}$" + (", and" if used else "."))
        yield from (formula(f"{name} = {_written(marks.on_free(marks.others[name]))}") for name in used)
        yield from map(prose, meanings)
