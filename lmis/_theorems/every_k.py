"""Proving a bound for every k, with a V and multipliers that are polynomials in k.

The checker's `every_k` says which inequalities make the proof. The claim is measure <= distance / weight(N)
with weight(N) = a N^order + excess(N), and the search makes a, and then the excess, as large as it can.
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple

from lmis._builder import CONSTANT, RATE, Form, Inequality, Key, constraints, sdp_cost, squares
from lmis._horizons import Counted
from lmis._model import (
    ONE,
    NoCertificate,
    Number,
    Ratio,
    System,
    Vec,
    add,
    fast,
    rounded,
    substitute,
    value_at,
)
from lmis._search import Document, Proved, run_engine, written_lyapunov
from lmis._theorems.grams import Domain, Part, Polynomials
from lmis._theorems.identities import NO_PROOF, Identities, simple_number_near
from lmis._theorems.matrices import At, Matrix, multiplier, number, remainders
from lmis._theorems.windows import PolynomialWindow, Units
from lmis._theorems.writing import Writer

EXCESS: Key = ("excess",)
START = -1
K_SCALE = 4  # coefficients such as k + 3 are balanced in k / 4
MOST_GRAM_ROWS = 60
GRAM_COST = 100  # how many times more the decrease costs for every k than for one
EARLY = (1, 3, 10)  # the values of N at which the excess is made large
SLACK, DIGITS = 2e-4, 4  # of a best constant that is no simple number
EXCESS_SLACK, EXCESS_DIGITS = 0.01, 3
LEAST_EXCESS = 0.02  # a smaller coefficient is not worth printing


class Shape(NamedTuple):
    """What the proof may use: V's degree in k, the steps that it spans beyond one, and its first step."""

    degree: int
    history: int
    first: int
    has_ratios: bool = False  # whether the multipliers are over the denominators of the steps


def common_denominator(systems: list[System]) -> Number:
    """Of the steps' coefficients: a polynomial in k that is one at the first step."""
    vectors = [v for each in systems for v in (*each.next, *(call.input for call in each.calls))]
    total: Number = ONE
    for c in (c for vector in vectors for c in vector.values()):
        if isinstance(left := c * total, Ratio):
            total *= left.variables.ratio(left.bottom)
    return total / value_at(total, [0])


class EveryK:
    def __init__(self, counted: Counted, order: int, shape: Shape) -> None:
        self.counted, self.order, self.shape, k = counted, order, shape, counted.k
        K, span = shape.first, shape.history + 1
        self.domain = Domain(k.variables, False, (ONE * K,), (ONE * K_SCALE,))
        self._units = Units(counted.horizon(k, 1).anchor.stages[0].system, [K + 1])
        self._windows: dict[str, PolynomialWindow] = {}
        self._matrices: list[Matrix] = [number({EXCESS: ONE}), number({RATE: ONE})]
        self._degrees: dict[Key, tuple[int, ...]] = {CONSTANT: (0,), RATE: (0,), EXCESS: (order - 1,)}

        self._denominators: dict[str, Number] = {}

        window, _ = self._window("decrease", k, 0, span + 1)
        self._require("decrease", self._V(window, k, 0, ONE) | self._V(window, k + 1, 1, -ONE), shape.degree)
        window, measure = self._window("lower", k, 0, span, is_measured=True)
        self._require("lower", self._V(window, k, 0, ONE) | self._weighed(measure, k + span), shape.degree)
        window, _ = self._window("start", 0, START, K + span)
        self._require("start", self._distance(window) | self._V(window, ONE * K, K, -ONE), 0)
        for N in range(1, K + span):
            window, measure = self._window(f"step {N}", 0, START, N, is_measured=True)
            self._require(f"step {N}", self._distance(window) | self._weighed(measure, ONE * N), 0)
        self._polynomials = Polynomials(self.domain, self._degrees, self._units.of_functions(self._matrices))

    def _window(
        self, label: str, k: Number, first: int, count: int, is_measured: bool = False
    ) -> tuple[PolynomialWindow, Form]:
        horizon = self.counted.horizon(k, count)
        window = self._windows[label] = PolynomialWindow(horizon.schedule.merged, self._units)
        horizon.run_on(window, first, count - 1)
        systems = [horizon.schedule.stages[i].system for i in range(count)]
        self._denominators[label] = common_denominator(systems) if self.shape.has_ratios else ONE
        return window, horizon.measured(window) if is_measured else Form([])

    def _distance(self, window: PolynomialWindow) -> dict[Key, Form]:
        return {
            CONSTANT: squares(
                [value for (_, k), value in window.signals.items() if k == START][: self._given]
            )
        }

    @property
    def _given(self) -> int:
        return len(self.counted.horizon(0, 1).counted)

    def _weighed(self, measure: Form, N: Number) -> dict[Key, Form]:
        """Minus the weight times the measure.

        The excess has its variable at N = 1 where k is the first step.
        """
        return {RATE: measure * -(N**self.order), At(EXCESS, N - 1 + self.shape.first): measure * -1}

    def _V(self, window: PolynomialWindow, k: Number, shift: int, sign: Number) -> dict[Key, Form]:
        """V(k), on a window in which step k has the number `shift`."""
        model = self._windows["decrease"]
        extent, spaces = model.extents[self.shape.history], model.system.spaces
        variables = model.variables[: extent.variables]
        later = {(name, step - shift): value for (name, step), value in window.signals.items()}
        basis = [substitute({s: value_at(c, [k]) for s, c in v.definition.items()}, later) for v in variables]
        V: dict[Key, Form] = {
            ("P", i, j): Form([(ONE if i == j else 2 * ONE, basis[i], basis[j])])
            for i, j in combinations_with_replacement(range(len(basis)), 2)
            if spaces[variables[i].home] == spaces[variables[j].home]
        }
        own = {
            point.name for point in model.points[: extent.points] if point.has_gap and not point.is_quadratic
        }
        for (name, step), point in model.point_of.items():
            if point.name in own:
                V.setdefault(("gap", point.name), Form([], {window.point_of[name, step + shift].name: ONE}))
        self._degrees |= dict.fromkeys(V, (self.shape.degree,))
        return {At(key, k): form * sign for key, form in V.items()}

    def _require(self, label: str, terms: dict[Key, Form], degree: int) -> None:
        window, measured = self._windows[label], terms[RATE].gaps if RATE in terms else ()
        known = constraints(window, window.extent(), label, with_values=True, measured=measured)
        denominator = self._denominators[label]
        terms = {key: form * denominator for key, form in terms.items()}
        degree += denominator.top.total_degree() if isinstance(denominator, Ratio) else 0
        inequality = Inequality(
            label, window.extent(), terms | {key: f * -1 for key, f in known.forms.items()}
        )
        self._matrices += [matrix for matrix, _ in remainders(inequality, window)]
        self._matrices += map(multiplier, known.cones)
        self._degrees |= dict.fromkeys(known.forms, (int(degree),))

    @property
    def cost(self) -> float:
        """About the solver's work. A sum of squares has a row for each vector and each power of k."""
        own = {label: sdp_cost(window, window.extent()) for label, window in self._windows.items()}
        return sum(own.values()) + GRAM_COST * own["decrease"]

    def best_constant(self) -> float:
        """The least bound that this shape proves, in floating point; or `NoCertificate`."""
        self._a = self._polynomials.basis(RATE)
        self._lmi = Identities(self._matrices, self._polynomials, MOST_GRAM_ROWS, self._a, self._document)
        self._lmi = self._lmi.on_its_face()
        if (a := self._lmi.best(self._a)(self._a)) <= 0:
            raise NoCertificate("parameters", NO_PROOF)
        return 1 / a

    def prove(self, best: float) -> Proved:
        """A tight proof if the best constant is a simple number, and otherwise one a little weaker."""
        if (simple := simple_number_near(best, 1 / self._polynomials.unit(RATE))) is not None:
            with suppress(NoCertificate):
                return self._prove_bound(simple, _simple_or_weaker)
        return self._prove_bound(rounded(best * (1 + SLACK), DIGITS, 1), _weaker)

    def _prove_bound(self, bound: Fraction, shortened: Callable[[float], Fraction]) -> Proved:
        lmi = self._lmi.fixing([self._a | {None: -1 / fast(bound)}]).on_its_face()
        basis, aim = self._polynomials.basis(EXCESS), dict[Key, Number]()
        for N in EARLY:
            at_N = {name: value_at(b, [N - 1 + self.shape.first]) for name, b in basis.items()}
            aim = add(aim, ONE / N**self.order, at_N)
        best, equations = lmi.best(aim), []
        for name in basis:  # as a coefficient of (N - 1)^power in bound * weight
            (_, (power,)) = name
            unit = fast(bound) * self._polynomials.unit(EXCESS) / K_SCALE**power
            equations.append({name: unit, None: -fast(shortened(float(unit) * best({name: ONE})))})
        try:
            return run_engine(lmi.fixing(equations))
        except NoCertificate:
            return run_engine(lmi.fixing([{name: ONE} for name in basis]))

    def _document(self, values: Vec, parts: list[Part]) -> Document:
        functions = {key: self._polynomials.function(key, values) for key in self._degrees}
        writer = Writer(self.domain, values, parts, functions)
        k, history, K = self.counted.k, self.shape.history, self.shape.first
        multipliers = {
            label: writer.multipliers(w, {label: 1 / self._denominators[label]})
            for label, w in self._windows.items()
        }
        weight = functions[RATE] * k**self.order + value_at(functions[EXCESS], [k - 1 + K])
        claim = self.counted.claim | {
            "weight": str(weight),
            "bound": str(1 / functions[RATE]),
            "order": self.order,
        }
        proof = {
            "first": K,
            "lyapunov": written_lyapunov(self._windows["decrease"], history, functions),
            "early": [multipliers[f"step {N}"] for N in range(1, K + history + 1)],
            "start": multipliers["start"],
            "decrease": multipliers["decrease"],
            "floor": multipliers["lower"],
        }
        return {"format": 3, "claim": claim, "proof": proof}


def _weaker(x: float) -> Fraction:
    return rounded(x * (1 - EXCESS_SLACK), EXCESS_DIGITS, -1) if x > LEAST_EXCESS else Fraction(0)


def _simple_or_weaker(x: float) -> Fraction:
    simple = simple_number_near(x) if x > LEAST_EXCESS else None
    return _weaker(x) if simple is None else simple
