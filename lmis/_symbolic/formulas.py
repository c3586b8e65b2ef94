"""Deciding whether a formula holds over a range of its symbols: proved, refuted or undecided.

Each open interval is mapped onto t > 0. A rational function is then nonnegative if each of its factors
keeps its sign, which is read from its coefficients, from a count of its roots, or from a discriminant.
A refutation is a rational point at which the formula fails, in exact arithmetic.
"""

import random
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeAlias

import sympy

from lmis._model import InputError, exact, is_symbolic

Symbolic: TypeAlias = Any  # a symbol, an expression or a matrix of SymPy, which has no types

SAMPLES = 150
LARGEST_MATRIX = 8  # the principal minors are too many beyond it


@dataclass(frozen=True)
class FormulaCheck:
    """`status` is "proved", "refuted" (at `counterexample`) or "undecided"."""

    status: str
    reason: str
    counterexample: dict[str, Symbolic] | None = None

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"


def _plain(value: Symbolic) -> Symbolic:
    """An exact expression on symbols without assumptions, so that only a symbol's name matters."""
    if isinstance(value, str):  # SymPy would run the text as code
        return sympy.Symbol(value) if value.isidentifier() and value != "inf" else _plain(exact(value))
    if not is_symbolic(value):
        try:
            value = sympy.sympify(value, strict=True)
        except sympy.SympifyError:
            raise InputError(f"{value!r:.60} is not a number or a SymPy expression") from None
    floats = {number: sympy.Rational(number) for number in value.atoms(sympy.Float)}
    return value.xreplace(floats | {symbol: sympy.Symbol(symbol.name) for symbol in value.free_symbols})


def _sign(polynomial: Symbolic) -> tuple[int, bool] | None:
    """The sign that a polynomial keeps for t > 0, and whether it is never zero; None if unknown."""
    constant, factors = polynomial.factor_list()
    sign, is_strict = int(sympy.sign(constant)), constant != 0
    for factor, power in factors:
        found = _irreducible_sign(factor) or (None if power % 2 else (1, False))
        if found is None:
            return None
        sign, is_strict = sign * found[0] ** power, is_strict and found[1]
    return sign, is_strict


def _irreducible_sign(factor: Symbolic) -> tuple[int, bool] | None:
    used = [t for t in factor.gens if factor.degree(t) > 0]
    widened, total = factor, sympy.Poly(1 + sum(used), *factor.gens)
    # Polya: times a power of 1 + sum t, a positive polynomial shows it in its coefficients.
    for _ in range(12):
        if len(signs := {int(sympy.sign(c)) for c in widened.coeffs()}) == 1:
            return signs.pop(), True
        widened *= total
    if len(used) == 1:
        line = sympy.Poly(factor.as_expr(), used[0])
        return None if line.count_roots(0) else (int(sympy.sign(line.LC())), True)
    for t in used:
        if factor.degree(t) <= 2:
            line = sympy.Poly(factor.as_expr(), t)
            a, b, c = (sympy.Poly(line.nth(power), *factor.gens) for power in (2, 1, 0))
            parts = [_sign(part) for part in (a, b, c) if not part.is_zero]
            if all(parts) and len({part[0] for part in parts if part}) == 1:
                return next(part[0] for part in parts if part), any(part[1] for part in parts if part)
            leading, room = _sign(a), _sign(4 * a * c - b**2)
            if leading and leading[1] and room and room[0] >= 0:
                return leading[0], room[1]
    return None


class _Region:
    """Nested open intervals, as the image of t > 0."""

    def __init__(self, over: Mapping[Symbolic, tuple[Symbolic, Symbolic]]) -> None:
        self.values: dict[Symbolic, Symbolic] = {}
        self.ts, self.widths = [sympy.Dummy("t") for _ in range(len(over) or 1)], []
        for t, (name, ends) in zip(self.ts, over.items(), strict=False):
            if not isinstance(ends, tuple | list) or len(ends) != 2 or not _plain(name).is_Symbol:
                raise InputError(f"the range of {name} must be a pair (low, high) for a symbol")
            low, high = (self.express(_plain(end)) for end in ends)
            if low == -sympy.oo:
                self.values[_plain(name)] = t - 1 / t if high == sympy.oo else high - t
            elif high == sympy.oo:
                self.values[_plain(name)] = low + t
            else:
                self.values[_plain(name)] = low + (high - low) * t / (1 + t)
                self.widths.append(high - low)

    def express(self, expression: Symbolic) -> Symbolic:
        if missing := expression.free_symbols - self.values.keys():
            names = ", ".join(sorted(map(str, missing)))
            raise InputError(f"{names}: no formula is given, nor a range before its first use")
        return expression.xreplace(self.values)

    def samples(self) -> Iterator[dict[Symbolic, Symbolic]]:
        draw = random.Random(0)
        for count in range(SAMPLES):
            spread = (1, 1, 3, 9)[count % 4]
            ts = {
                t: sympy.Rational(draw.randint(1, 9), draw.randint(1, 9))
                * sympy.Integer(10) ** draw.randint(1 - spread, spread - 1)
                for t in self.ts
            }
            if all(width.xreplace(ts).is_positive for width in self.widths):
                yield {symbol: value.xreplace(ts) for symbol, value in self.values.items()}

    def proves(self, expression: Symbolic, strictly: bool) -> bool:
        """Whether the expression is defined and nonnegative, or positive, throughout."""
        if not expression.is_rational_function():
            return False
        divisors = [power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative]
        if not all((found := self._sign_of(divisor)) and found[1] for divisor in divisors):
            return False
        found = self._sign_of(expression)
        return found is not None and (found == (1, True) if strictly else found[0] >= 0)

    def _sign_of(self, expression: Symbolic) -> tuple[int, bool] | None:
        try:
            parts = sympy.fraction(sympy.cancel(sympy.together(self.express(expression))))
            top, bottom = (_sign(sympy.Poly(part, *self.ts, domain="QQ")) for part in parts)
        except sympy.polys.polyerrors.BasePolynomialError:  # it has an irrational part
            return None
        return (top[0] * bottom[0], top[1]) if top and bottom and bottom[1] else None


def _decide(claims: list[tuple[str, Symbolic, bool]], region: _Region) -> FormulaCheck:
    """Each claim is a description, an expression, and whether that must be positive or only nonnegative."""
    for _, expression, _ in claims:
        region.express(expression)
    samples = list(region.samples())
    if not samples:
        raise InputError("the ranges are empty")
    open_claims = [claim for claim in claims if not region.proves(claim[1], claim[2])]
    for point in samples:
        for what, expression, strictly in open_claims:
            value = expression.xreplace(point)
            if (
                value.is_negative
                or (strictly and value.is_zero)
                or value.is_real is False
                or value is sympy.nan
            ):
                where = ", ".join(f"{symbol} = {number}" for symbol, number in point.items())
                return FormulaCheck(
                    "refuted",
                    f"{what} fails at {where or 'this point'}",
                    {str(s): v for s, v in point.items()},
                )
    if open_claims:
        return FormulaCheck(
            "undecided", f"{open_claims[0][0]} held at {len(samples)} points, but was not proved"
        )
    return FormulaCheck("proved", "it holds throughout the ranges")


def _assumed(
    expressions: Iterable[Symbolic], formulas: dict[Symbolic, Symbolic]
) -> list[tuple[str, Symbolic, bool]]:
    """SymPy has simplified under the signs that the symbols were declared with, so these must hold too."""
    symbols = {symbol for item in expressions for symbol in getattr(item, "free_symbols", ())}
    signs = ((s, 1 if s.is_nonnegative else -1) for s in symbols if s.is_nonnegative or s.is_nonpositive)
    return [
        (f"the declared sign of {s}", sign * _plain(s).xreplace(formulas), bool(s.is_nonzero))
        for s, sign in signs
    ]


def check_inequality(
    inequality: Symbolic, over: Mapping[Symbolic, tuple[Symbolic, Symbolic]]
) -> FormulaCheck:
    """Whether a SymPy inequality holds for all values of its symbols in nested open intervals.

    For example, `check_inequality(x * (1 - x) <= Rational(1, 4), {x: (0, 1)})`.
    """
    if inequality in (True, False):
        raise InputError("SymPy has already reduced this to a truth value; use symbols without assumptions")
    if getattr(inequality, "rel_op", None) not in ("<", "<=", ">", ">="):
        raise InputError("give a SymPy inequality, such as x**2 <= 1")
    excess = _plain(inequality.gts) - _plain(inequality.lts)
    claims = [("the inequality", excess, "=" not in inequality.rel_op)]
    return _decide(claims + _assumed([inequality, *over], {}), _Region(over))


def check_solution(
    conditions: dict[str, Symbolic],
    positive: dict[str, Symbolic],
    nonnegative: dict[str, Symbolic],
    solution: Mapping[Symbolic, Symbolic],
    over: Mapping[Symbolic, tuple[Symbolic, Symbolic]],
) -> FormulaCheck:
    """`conditions` are matrices that must be negative semidefinite once `solution` is put into them."""
    formulas = {_plain(name): _plain(value) for name, value in solution.items()}
    for _ in formulas:  # one formula may use another, as sigma = 2 lam / alpha does
        formulas = {name: value.xreplace(formulas) for name, value in formulas.items()}
    region = _Region(
        {name: tuple(_plain(end).xreplace(formulas) for end in ends) for name, ends in over.items()}
    )
    if both := sorted(map(str, formulas.keys() & region.values.keys())):
        raise InputError(f"{both[0]} has both a formula and a range")
    claims = [(f"the sign of {what}", _plain(v).xreplace(formulas), True) for what, v in positive.items()]
    claims += [
        (f"the sign of {what}", _plain(v).xreplace(formulas), False) for what, v in nonnegative.items()
    ]
    claims += [
        (f"the formula for {name}", 1 + value**2, True)
        for name, value in formulas.items()
        if value.is_rational_function()
    ]
    claims += _assumed([*solution.values(), *conditions.values()], formulas)
    for what, matrix in conditions.items():
        if matrix.rows > LARGEST_MATRIX:
            return FormulaCheck("undecided", f"the {what} matrix has more than {LARGEST_MATRIX} rows")
        negated = -_plain(sympy.ImmutableMatrix(matrix)).xreplace(formulas).applyfunc(sympy.cancel)
        if negated.has(sympy.nan, sympy.zoo):
            return FormulaCheck("refuted", f"the formulas divide by zero in {what}")
        for order in range(1, matrix.rows + 1):
            for rows in combinations(range(matrix.rows), order):
                minor = sympy.cancel(negated.extract(rows, rows).det(method="berkowitz"))
                claims.append((what if matrix.rows == 1 else f"the {what} inequality", minor, False))
    return _decide(claims, region)
