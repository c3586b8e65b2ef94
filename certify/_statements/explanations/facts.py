"""The inequalities that a proof weighs, each with the reason why it holds."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from certify._statements.explanations.lines import Line, Terms, coefficient, formula, total
from certify._statements.explanations.notation import Notation
from lmis._model import ONE, Json, Number, Ratio, fast
from lmis._symbolic import sum_of_squares
from lmis.checker import IDENTITIES, Signal, number, weighted_fact

# Why each fact about one call holds. `f` is its oracle, and `at` the call.
_ABOUT_ONE_CALL = {
    "bounded": "{f} is Lipschitz, which bounds its subgradient at {at}",
    "bounded_at_solution": "{f} is Lipschitz, which bounds its subgradient at the solution",
    "relative": "the error at {at} is at most its share of the gradient",
    "indicator": "{f} is zero on its set, both at {at} and at the solution",
    "orthogonal": "at {at}, the subgradient is orthogonal to the search's move and its directions",
    "descent": "a gradient step from {at} cannot go below the least value of {f}",
    "pl": "the Polyak-Lojasiewicz inequality of {f}, at {at}",
    "qg": "the quadratic growth of {f}, at {at}",
    "rsi": "the restricted secant inequality of {f}, at {at}",
    "qg_upper": "{f} is convex and grows at most quadratically: its tangent at {at} stays below that growth",
}


def _property(notation: Notation, kind: str, call: str) -> str:
    """What is known of the oracle that answers a call."""

    def numeral(x: Fraction) -> str:
        return coefficient(notation.number(x))

    point = notation.window.point_or_value(Signal.read(call))
    (name, image), cls = point.function, point.cls
    f, m = f"${name}.image({image})$" if image else f"${name}$", numeral(cls.m)
    if kind == "lipschitz" and cls.L is not None:
        words = f"{f} is ${numeral(cls.L)}$-Lipschitz"
        return f"{words} in its gradient" if cls.is_function else words
    if cls.is_skew:
        return (
            f"{f} is linear and skew"
            if cls.L is None
            else f"{f} is linear, skew and ${numeral(cls.L)}$-Lipschitz"
        )
    if cls.is_function:
        is_plain = m == "0" and cls.L is None
        L = "inf" if cls.L is None else numeral(cls.L)
        return f"{f} is convex" if is_plain else f"{f} is in $F({m}, {L})$"
    if kind == "sector":
        return f"{f} is ${m}$ times the identity, plus a constant"
    constants = [text for text in map(numeral, (cls.cocoercive, cls.cohypomonotone)) if text != "0"]
    if kind != "monotone" and constants:
        return f"{f} is ${constants[0]}$-{kind}"
    return f"{f} is ${m}$-strongly monotone" if kind == "monotone" and m != "0" else f"{f} is monotone"


def _assumption(kind: str, operands: list[str]) -> str:
    if kind == "radius":
        return "the start is within the radius"
    if kind == "best":
        return f"the measure at state {operands[0]} is not below the least"
    return f"the objective at state {operands[0]} is not below the minimum"


def _reason(notation: Notation, key: str, calls: list[str]) -> str:
    window, (kind, *operands) = notation.window, key.split(" ")
    if kind in ("max", "min"):
        bound = "greatest" if kind == "max" else "least"
        return f"the bound on the {bound} singular value of ${operands[0]}$"
    if kind == "adjoint":
        A = window.products[Signal.read(operands[0])].map
        return f"${A}.T$ is the transpose of ${A}$"
    if kind == "error":
        answer = notation.marks.plain_name(Signal.read(operands[0]))
        return f"the error in ${answer}$ is at most ${notation.symbols['epsilon']}$"
    if key in window.assumed:
        return _assumption(kind, operands)
    if kind in _ABOUT_ONE_CALL:
        oracle, _ = window.point_or_value(Signal.read(operands[0])).function
        return _ABOUT_ONE_CALL[kind].format(f=f"${oracle}$", at=notation.point(operands[0]))
    operands = calls or operands
    known = _property(notation, kind, next(name for name in operands if name != "*"))
    points = " and ".join(map(notation.point, operands))
    is_skew = window.point_or_value(Signal.read(next(name for name in operands if name != "*"))).cls.is_skew
    return {
        "spectrum": f"{known}{'' if is_skew else ' and quadratic'}, at a combination of {points}",
        "diameter": f"the set's diameter bounds the distance between {points}",
        "finite": f"{known}: its value at {points.replace(' and ', ', bounded below from ')}",
        "symmetry": f"{known} and quadratic, so its Hessian is symmetric; at {points}",
        "value": f"{known} and quadratic, so its gradient gives its value; at {points}",
        "interpolation": f"{known}: its value at {points.replace(' and ', ', bounded below from ')}",
    }.get(kind, f"{known}: compare {points}")


def _parts(multiplier: str | Json) -> Iterator[tuple[Fraction, str | Json, list[str]]]:
    """A weight times a unit multiplier. A semidefinite matrix is one inequality for each of its squares."""
    if not isinstance(multiplier, dict):
        yield number(multiplier), "1", []
        return
    for weight, row in sum_of_squares([list(map(number, row)) for row in multiplier["matrix"]]):
        unit = {"calls": multiplier["calls"], "matrix": [[str(a * b) for b in row] for a in row]}
        yield weight, unit, [call for call, c in zip(multiplier["calls"], row, strict=True) if c]


class Facts:
    """Numbers the inequalities I1, I2, ... of one window, from `first`, and states each once."""

    def __init__(self, notation: Notation, first: int = 1) -> None:
        self.notation, self._first = notation, first
        self._labels: dict[str, str] = {}
        self.lines: list[Line] = []
        self.remarks: list[Line] = []  # on the identities that use them

    def __len__(self) -> int:
        return len(self._labels)

    def label(self, statement: str) -> tuple[str, bool]:
        """Its label, and whether that is new."""
        is_new = statement not in self._labels
        stem = self.notation.symbols.family("I")
        return self._labels.setdefault(statement, f"{stem}{self._first + len(self._labels)}"), is_new

    def term(self, key: str, weight: Number, unit: str | Json = "1", calls: Sequence[str] = ()) -> Terms:
        """The weight times the fact that has this `unit` as its multiplier."""
        notation, kind = self.notation, key.split(" ")[0]
        form = weighted_fact(notation.window, key, unit)
        is_norm_bound = kind == "lipschitz" and len(form.products) == 1
        fact = notation.as_two_squares(form) if is_norm_bound else notation.form(form)
        if weight == 0 or not fact:
            return []
        is_fixed = len(fact) == 1 and not isinstance(fact[0][0], Ratio)  # a formula's sign may change
        factor = abs(fact[0][0]) if is_fixed else ONE
        statement = (
            f"{total((c / factor, name) for c, name in fact)} {'= 0' if kind in IDENTITIES else '>= 0'}"
        )
        label, is_new = self.label(statement)
        if is_new:
            self.lines.append(formula(f"{label} = {statement}", _reason(notation, key, list(calls))))
        return [(weight * factor, label)]

    def weighted(self, multipliers: Mapping[str, str | Json]) -> Terms:
        terms = []
        for key, multiplier in multipliers.items():
            for weight, unit, calls in _parts(multiplier):
                terms += self.term(key, fast(weight), unit, calls)
        return terms
