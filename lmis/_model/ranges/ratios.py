"""Numbers that are ratios of polynomials, so that one trace and one LMI serve a whole range."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

from gmpy2 import mpq

from lmis._model.numbers import Formula, Number

Polynomial: TypeAlias = Any  # FLINT's, with rational coefficients
Powers: TypeAlias = tuple[int, ...]


def to_flint(x: Number) -> Any:
    from flint import fmpq

    return fmpq(int(x.numerator), int(x.denominator))


def coefficients(p: Polynomial) -> dict[Powers, Number]:
    return {tuple(map(int, powers)): mpq(int(c.p), int(c.q)) for powers, c in p.to_dict().items()}


class Variables:
    """Some names, and a `sample`: a typical value of each, at which ratios are compared and measured."""

    def __init__(self, sample: Mapping[str, Number]) -> None:
        from flint import fmpq_mpoly_ctx

        self.names, self.sample = tuple(sample), tuple(map(mpq, sample.values()))
        self.ring = fmpq_mpoly_ctx.get([f"x{i}" for i in range(len(sample))], "lex")
        self.one = self.ring.constant(1)

    def __getitem__(self, name: str) -> "Ratio":
        return Ratio(self.ring.gen(self.names.index(name)), self.one, self)

    def parts(self, x: Number) -> tuple[Polynomial, Polynomial]:
        """The numerator and the denominator of a ratio or a rational."""
        return (x.top, x.bottom) if isinstance(x, Ratio) else (self.ring.constant(to_flint(x)), self.one)

    def polynomial(self, x: Number) -> Polynomial:
        top, bottom = self.parts(x)
        assert bottom.is_one()
        return top

    def ratio(self, top: Polynomial, bottom: Polynomial = None) -> Number:
        """In lowest terms, with a monic denominator. A constant becomes a plain rational."""
        if bottom is None:
            bottom = self.one
        elif bottom.is_zero():
            raise ZeroDivisionError("division by zero")
        elif not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        if top.is_constant() and bottom.is_one():
            return sum(coefficients(top).values(), mpq(0))
        return Ratio(top, bottom, self)

    def written(self, p: Polynomial) -> str:
        """With + - * / alone, as the checker reads formulas."""
        terms = []
        for powers, c in sorted(coefficients(p).items(), key=lambda term: (term[1] < 0, term[0])):
            factors = [name for name, power in zip(self.names, powers, strict=True) for _ in range(power)]
            if abs(c) != 1 or not factors:
                factors.insert(0, str(abs(c)))
            terms.append((" - " if c < 0 else " + ") + "*".join(factors))
        text = "".join(terms)
        return text.removeprefix(" + ") if text.startswith(" + ") else "-" + text.removeprefix(" - ")


def _rebuilt(sample: Mapping[str, Number], *parts: dict[Powers, Number]) -> Number:
    variables = Variables(sample)
    top, bottom = (variables.ring.from_dict({a: to_flint(c) for a, c in part.items()}) for part in parts)
    return variables.ratio(top, bottom)


class Ratio(Formula):
    """Two are equal only if they are so everywhere. Order and size are those at the sample.

    So a ratio behaves as a number near the sample does. The checker proves what is needed of the whole range.
    """

    def __init__(self, top: Polynomial, bottom: Polynomial, variables: Variables) -> None:
        self.top, self.bottom, self.variables = top, bottom, variables

    def at(self, values: Sequence[Number]) -> Number:
        """With a number, or a ratio in other variables, in the place of each variable."""

        def value(p: Polynomial) -> Number:
            total = mpq(0)
            for powers, term in coefficients(p).items():
                for x, power in zip(values, powers, strict=True):
                    term = term * x**power if power else term
                total = total + term
            return total

        return value(self.top) / value(self.bottom)

    @cached_property
    def at_sample(self) -> Number:
        return self.at(self.variables.sample)

    def _factored(self) -> tuple[Number, list[tuple[Polynomial, int]]]:
        """A number, and factors with their powers, which are negative for those of the denominator.

        Each factor is a name or is positive at the sample, unless turning a difference round saves a sign.
        """
        scale, found = mpq(1), []
        for p, exponent in ((self.top, 1), (self.bottom, -1)):
            constant, factors = p.factor()
            scale *= mpq(int(constant.p), int(constant.q)) ** exponent
            for factor, power in factors:
                if len(factor) > 1 and self.variables.ratio(factor) < 0:
                    factor, scale = -factor, scale * (-1) ** int(power)
                found.append((factor, exponent * int(power)))
        # FLINT's own order changes with its version.
        found.sort(key=lambda each: self.variables.written(each[0]))
        for i, (factor, power) in enumerate(found):
            if scale < 0 and power % 2 and min(factor.coeffs()) < 0:
                found[i], scale = (-factor, power), -scale
        return scale, found

    @property
    def formula(self) -> str:
        (scale, factors), above, below = self._factored(), list[str](), list[str]()
        for factor, power in factors:
            text = self.variables.written(factor)
            (above if power > 0 else below).extend(
                [text if text.isidentifier() else f"({text})"] * abs(power)
            )
        if abs(scale.numerator) != 1 or not above:
            above.insert(0, str(abs(scale.numerator)))
        if scale.denominator != 1:
            below.insert(0, str(scale.denominator))
        text = "*".join(above)
        if below:
            text += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        return "-" + text if scale < 0 else text

    def __str__(self) -> str:
        """As a certificate writes it."""
        return "=" + self.formula

    __repr__ = __str__

    def __reduce__(self) -> tuple[object, ...]:
        sample = dict(zip(self.variables.names, self.variables.sample, strict=True))
        return _rebuilt, (sample, coefficients(self.top), coefficients(self.bottom))

    def __add__(self, other: Number) -> Number:
        top, bottom = self.variables.parts(other)
        if bottom == self.bottom:
            return self.variables.ratio(self.top + top, bottom)
        return self.variables.ratio(self.top * bottom + top * self.bottom, self.bottom * bottom)

    def __mul__(self, other: Number) -> Number:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        top, bottom = self.variables.parts(other)
        return self.variables.ratio(self.top * top, self.bottom * bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom, self.variables)

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __truediv__(self, other: Number) -> Number:
        top, bottom = self.variables.parts(other)
        return self.variables.ratio(self.top * bottom, self.bottom * top)

    def __rtruediv__(self, other: Number) -> Number:
        return self.variables.ratio(self.bottom, self.top) * other

    def __pow__(self, power: int) -> Number:
        return self.variables.ratio(self.top**power, self.bottom**power) if power >= 0 else 1 / self**-power

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash((str(self.top), str(self.bottom)))

    def __float__(self) -> float:
        return float(self.at_sample)

    def __abs__(self) -> "Ratio":
        return -self if self < 0 else self

    def __lt__(self, other: Number) -> bool:
        return bool(self.at_sample < at_sample(other))

    def __le__(self, other: Number) -> bool:
        return bool(self.at_sample <= at_sample(other))

    def __gt__(self, other: Number) -> bool:
        return not self <= other

    def __ge__(self, other: Number) -> bool:
        return not self < other


_OPERANDS = (Ratio, int, Fraction, type(mpq()))


def at_sample(x: Number) -> Number:
    return x.at_sample if isinstance(x, Ratio) else x


def value_at(x: Number, values: Sequence[Number]) -> Number:
    return x.at(values) if isinstance(x, Ratio) else x
