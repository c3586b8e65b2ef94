"""The checker's vectors and quadratic forms, written with the names of a window's signals.

A window is a few steps of the iteration. A signal is a state or an answer at one step, such as `v1[0]`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from certify._statements.explanations.lines import Line, formula, prose, total
from certify._statements.styles import Symbols
from lmis._model import Json
from lmis._symbolic import on_signals, sum_of_squares
from lmis.checker import BEST, UNIT, Form, Signal, Vector, Window, number

Terms = list[tuple[Fraction, str]]
_SMALL = 1000  # whole coefficients up to this size read better than ratios


def _direction(vector: Vector) -> tuple[Fraction, Vector]:
    """A factor, and the multiple of the vector that is easiest to read."""
    first, common = vector.top[min(vector.top)], math.gcd(*vector.top.values())
    if max(map(abs, vector.top.values())) <= _SMALL * common:
        factor = Fraction(common if first > 0 else -common, vector.bottom)
    else:
        factor = (
            Fraction(first, vector.bottom) if 10**12 % vector.bottom else Fraction(1 if first > 0 else -1)
        )
    return factor, vector * (1 / factor)


def _product(a: str, b: str) -> str:
    return f"|{a}|^2" if a == b else f"<{a}, {b}>"


def start_name(window: Window, signal: Signal) -> str:
    """The start is step -1, but usually hands its state to step 0 unchanged."""
    later = signal._replace(step=0)
    is_same = later in window.signals and window.signals[later].equals(window.signals[signal])
    return repr(later if is_same else signal)


def gap_meaning(window: Window, calls: Iterable[Signal], G: str) -> Line:
    points = map(window.point_or_value, calls)
    if any(point.base != point.cls.m for point in points):
        return prose(f"A call's ${G}$ is the height of the function above its least value, so ${G} >= 0$.")
    return prose(
        f"If a call finds a subgradient of $f in F(m, L)$ at $x$, its ${G}$ is the height at $x$ of",
        f"$f - m/2 |x|^2$ above its tangent at the fixed point. That function is convex, so ${G} >= 0$.",
    )


class Notation:
    """Writes the forms of one window, and remembers which names need a definition."""

    def __init__(self, window: Window, symbols: Symbols) -> None:
        self.window, self.symbols, self.names = window, symbols, []
        for signal in window.variables:
            if signal in window.errors or signal in window.noises:
                signal = signal._replace(name=signal.name + ".exact")
            is_start = signal.step < 0 and signal in window.signals
            self.names.append(start_name(window, signal) if is_start else repr(signal))
        self._signals: dict[Signal, Vector] = {}
        self._points: dict[Signal, None] = {}
        self._gaps: dict[Signal, None] = {}

    @property
    def has_gaps(self) -> bool:
        return bool(self._gaps)

    def gap_name(self, gap: Signal | str) -> str:
        if isinstance(gap, Signal):
            return f"{self.symbols['G']}({gap!r})"
        return {UNIT: "", BEST: self.symbols["M"]}.get(gap, f"{self.symbols['epsilon']}^2")

    def vector(self, vector: Vector) -> str:
        return total((vector[i], self.names[i]) for i in sorted(vector.top))

    def signal(self, signal: Signal, value: Vector | None = None) -> str:
        self._signals[signal] = value or self.window.signals[signal]
        return repr(signal)

    def point(self, name: str) -> str:
        if name == "*":
            return "the fixed point"
        self._points[Signal.read(name)] = None
        return f"${name}$"

    def gaps(self, gaps: Vector) -> Terms:
        self._gaps |= dict.fromkeys(gap for gap in gaps.top if isinstance(gap, Signal))
        return [(gaps[gap], self.gap_name(gap)) for gap in gaps.top]

    def form(self, form: Form) -> Terms:
        """Inner products with the same second vector are gathered into one."""
        gathered: dict[str, Vector] = defaultdict(lambda: Vector({}))
        for c, a, b in form.products:
            if b.top:
                factor, direction = _direction(b)
                right = self.vector(direction)
                gathered[right] = gathered[right].plus(c * factor, a)
        lefts = [(*_direction(left), right) for right, left in gathered.items() if left.top]
        return self.gaps(form.gaps) + [(c, _product(self.vector(left), right)) for c, left, right in lefts]

    def squares(self, form: Form) -> Terms:
        """A form that is nonnegative for all vectors, as a sum of terms that plainly are."""
        (matrix, bottom), indices, terms = form.matrix(), range(len(self.names)), []
        for weight, row in sum_of_squares(
            [[Fraction(matrix[i][j], bottom) for j in indices] for i in indices]
        ):
            common = math.lcm(*(c.denominator for c in row))
            factor, direction = _direction(Vector({i: int(c * common) for i, c in enumerate(row)}, common))
            terms.append((weight * factor**2, f"|{self.vector(direction)}|^2"))
        return terms + self.gaps(form.gaps)

    def lyapunov(self, V: Json, shift: int = 0) -> Terms:
        """A certificate's V, `shift` steps later."""

        def later(name: str) -> Signal:
            signal = Signal.read(name)
            return signal._replace(step=signal.step + shift)

        terms = [
            (c if a == b else 2 * c, _product(self.signal(later(a)), self.signal(later(b))))
            for (a, b), c in on_signals(V).items()
            if a <= b
        ]
        for name, weight in V["gaps"].items():
            terms += self.gaps(self.window.point_or_value(later(name)).gap * number(weight))
        terms += [(number(weight), self.gap_name(name)) for name, weight in V.get("numbers", {}).items()]
        return [*terms, (number(V.get("epsilon", "0")), self.gap_name("epsilon"))]

    def _oracle(self, signal: Signal) -> str:
        name, image = self.window.point_or_value(signal).function
        return f"{name}.image({image})" if image else name

    def definitions(self, defines_gaps: bool) -> Iterator[Line]:
        """What the names that were used stand for."""
        window = self.window
        yield prose(f"The free vectors are ${'$, $'.join(self.names)}$.")
        for signal, value in self._signals.items():
            if (written := self.vector(value)) != repr(signal):
                yield formula(f"{signal!r} = {written}")
        for signal, name in zip(window.variables, self.names, strict=True):
            if product := window.products.get(signal):
                A = f"{product.map}.T" if product.transposed else product.map
                yield prose(f"${name}$ is ${A}$ applied to ${self.vector(product.input)}$.")
            if signal.name.endswith(".star"):
                yield prose(
                    f"${name}$ is the subgradient of ${signal.name.partition('.')[0]}$ at the solution."
                )
        for signal in self._points | self._gaps:
            point = window.point_or_value(signal)
            if signal in window.values:
                x, f = self.vector(point.x), self._oracle(signal)
                yield prose(f"${signal!r}$ is the point ${x}$, where ${f}$ is finite.")
                continue
            what = "subgradient" if point.cls.is_function else "value"
            x, u = self.vector(point.x), self.vector(point.u)
            yield prose(f"Call ${signal!r}$ finds the {what} ${u}$ of ${self._oracle(signal)}$ at ${x}$.")
        if defines_gaps and self._gaps:
            yield gap_meaning(window, self._gaps, self.symbols["G"])
