"""Stand-ins for numbers and vectors, which record what a step function does with them.

Each carries its exact value, for the builder, and its formula as text, for the checker.
"""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from typing import Any, NoReturn, Protocol

import numpy as np
from gmpy2 import mpq

from lmis._model.errors import InputError, OptionError
from lmis._model.linear import Vec, add, scaled
from lmis._model.numbers import Formula, Number, is_symbolic

SUM, PRODUCT, ATOM = range(3)  # how tightly a formula binds
LONGEST = 240  # a formula used twice doubles in length, so long ones get a name or a value
_LINEAR_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
}


class StepError(InputError):
    """The step function does something that has no linear system."""


class NotRational(StepError):
    """The step branches on a number that ranges, or takes a root or another function of it."""

    def __str__(self) -> str:
        return (
            f"it branches on {self.args[0]:.60}, or takes its root or another function of it; a proof for a "
            "whole range needs coefficients made with + - * / alone"
        )


class MissingParameter(OptionError):
    """A keyword with no value was used as a number."""


class Recorder(Protocol):
    """What the stand-ins need of the tracer."""

    unset: set[str]
    refusal: Exception | None

    def pin(self) -> None: ...
    def name_vector(self, text: str) -> str: ...
    def name_number(self, given: object, value: Number) -> str | None: ...


class _Formula:
    __slots__ = ("rank", "recorder", "text")
    rank: int
    text: str
    recorder: Recorder

    def bracketed(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"

    def __repr__(self) -> str:
        return self.text


def _joined(a: _Formula, symbol: str, b: _Formula) -> tuple[str, int]:
    if symbol in "+-":
        return f"{a.text} {symbol} {b.bracketed(PRODUCT)}", SUM
    return f"{a.bracketed(PRODUCT)}{symbol}{b.bracketed(ATOM if symbol == '/' else PRODUCT)}", PRODUCT


def literal(value: Any, recorder: Recorder) -> Scalar | None:
    """The number as a Scalar, or None if it is no number."""
    if type(value) is Scalar:
        return value
    given = value
    if type(value) is not int:
        if is_symbolic(value):
            return Scalar(value, f"({value})", ATOM, recorder)
        if isinstance(value, Formula):
            return Scalar(value, f"({value.formula})", ATOM, recorder)
        if not isinstance(value, numbers.Real):
            return None
        if not math.isfinite(value):
            raise StepError(f"it computes with {value}")
        if isinstance(value, numbers.Rational):
            value = mpq(int(value.numerator), int(value.denominator))
        else:
            value = mpq(*value.as_integer_ratio())  # type: ignore[attr-defined]
    if name := recorder.name_number(given, mpq(value)):
        return Scalar(mpq(value), name, ATOM, recorder)
    rank = SUM if value < 0 else ATOM if value.denominator == 1 else PRODUCT
    return Scalar(mpq(value), str(value), rank, recorder)


def _arithmetic(symbol: str, operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def method(self: Scalar, given: object) -> Any:
        other = None if isinstance(given, Vector) else literal(given, self.recorder)
        if other is None:
            return NotImplemented
        a, b = (other, self) if reflected else (self, other)
        result = Scalar(operation(a.value, b.value), *_joined(a, symbol, b), self.recorder)
        if len(result.text) <= LONGEST or is_symbolic(result.value) or isinstance(result.value, Formula):
            return result
        return literal(result.pinned(), self.recorder)

    return method


def _comparison(operation: Callable[[Any, Any], Any]) -> Any:
    def method(self: Scalar, other: object) -> bool:
        return bool(operation(self.pinned(), other.value if isinstance(other, Scalar) else other))

    return method


class Scalar(_Formula):
    __slots__ = ("value",)

    def __init__(self, value: Number, text: str, rank: int, recorder: Recorder) -> None:
        self.value, self.text, self.rank, self.recorder = value, text, rank, recorder

    def pinned(self) -> Number:
        """The bare value. What follows from it holds for these parameters only."""
        if is_symbolic(self.value):
            raise StepError("it compares or converts a parameter, which a symbol does not allow")
        if isinstance(self.value, Formula):
            self.recorder.refusal = NotRational(self.text)  # kept, in case the step catches it
            raise self.recorder.refusal
        self.recorder.pin()
        return self.value

    __add__, __radd__ = _arithmetic("+", operator.add), _arithmetic("+", operator.add, True)
    __sub__, __rsub__ = _arithmetic("-", operator.sub), _arithmetic("-", operator.sub, True)
    __mul__, __rmul__ = _arithmetic("*", operator.mul), _arithmetic("*", operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic("/", operator.truediv), _arithmetic("/", operator.truediv, True)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __pos__(self) -> Scalar:
        return self

    def __neg__(self) -> Scalar:
        return Scalar(-self.value, f"-{self.bracketed(ATOM)}", SUM, self.recorder)

    def __abs__(self) -> Any:
        return literal(abs(self.pinned()), self.recorder)

    def __bool__(self) -> bool:
        return bool(self.pinned() != 0)

    def __float__(self) -> float:
        return float(self.pinned())

    def __format__(self, spec: str) -> str:
        return format(float(self), spec)

    def __pow__(self, exponent: Any) -> Any:
        if isinstance(exponent, int) and 0 < abs(exponent) <= 16:
            power: Any = math.prod([self] * (abs(exponent) - 1), start=self)
            return power if exponent > 0 else 1 / power
        if is_symbolic(self.value):
            return literal(self.value ** mpq(float(exponent)), self.recorder)
        return math.pow(self, exponent)

    def __rpow__(self, base: Any) -> float:
        return math.pow(base, self)

    def __array_ufunc__(self, ufunc: Any, _: str, *inputs: Any) -> Any:
        if any(isinstance(item, Vector) for item in inputs):
            return NotImplemented
        operands = [literal(item, self.recorder) for item in inputs]
        if any(operand is None for operand in operands):
            raise StepError("it combines a parameter with an array")
        if ufunc.__name__ in _LINEAR_UFUNCS:
            return _LINEAR_UFUNCS[ufunc.__name__](*operands)
        return float(ufunc(*map(float, inputs)))

    def _as_map(self, *_: object) -> NoReturn:
        raise OptionError(self.text, "is a linear map, so it takes bounds such as min=1,max=3, not a number")

    def _as_oracle(self, *_: object) -> NoReturn:
        raise OptionError(self.text, "is an oracle, so it takes a class such as m=1,L=10, not a number")

    __matmul__, T = _as_map, property(_as_map)
    prox = grad = subgrad = lmo = line_search = image = augmented = __call__ = _as_oracle
    conj = m = L = property(_as_oracle)


def _refusal(what: str) -> Any:
    def method(self: Vector, *others: object, **_: object) -> NoReturn:
        self.refuse(what, *others[:1])

    return method


class Vector(_Formula):
    """A linear combination of states, constant vectors and the outputs of calls."""

    __slots__ = ("terms",)

    def __init__(self, terms: Vec, text: str, rank: int, recorder: Recorder) -> None:
        if len(text) > LONGEST:
            text, rank = recorder.name_vector(text), ATOM
        self.terms, self.text, self.rank, self.recorder = terms, text, rank, recorder

    def refuse(self, what: str, other: object = None) -> NoReturn:
        # A keyword with no value passes for a constant vector until it is used as a number.
        for operand in (self, other):
            if isinstance(operand, Vector) and operand.terms and operand.terms.keys() <= self.recorder.unset:
                raise MissingParameter(next(iter(operand.terms)), "this parameter needs a value")
        self.recorder.refusal = StepError(what)  # kept, in case the step catches it
        raise self.recorder.refusal

    def _sum(self, symbol: str, other: object) -> Vector:
        if isinstance(other, Vector):
            terms = add(self.terms, 1 if symbol == "+" else -1, other.terms)
            return Vector(terms, *_joined(self, symbol, other), self.recorder)
        if isinstance(other, int | float) and other == 0:  # as sum() starts
            return self.copy()
        self.refuse(
            "it adds a number or an array to a vector, which is not linear; pass constants by keyword"
        )

    def __add__(self, other: object) -> Vector:
        return self._sum("+", other)

    __radd__ = __add__

    def __sub__(self, other: object) -> Vector:
        return self._sum("-", other)

    def __rsub__(self, other: object) -> Vector:
        return (-self)._sum("+", other)

    def __neg__(self) -> Vector:
        return Vector(scaled(-1, self.terms), f"-{self.bracketed(ATOM)}", SUM, self.recorder)

    def _factor(self, other: object) -> Scalar:
        factor = None if isinstance(other, Vector) else literal(other, self.recorder)
        if factor is None:
            self.refuse(
                "it multiplies or divides a vector by a vector or an array, which is not linear", other
            )
        return factor

    def __mul__(self, other: object) -> Vector:
        factor = self._factor(other)
        return Vector(scaled(factor.value, self.terms), *_joined(factor, "*", self), self.recorder)

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> Vector:
        factor = self._factor(other)
        return Vector(scaled(1 / factor.value, self.terms), *_joined(self, "/", factor), self.recorder)

    def __array_ufunc__(self, ufunc: Any, _: str, *inputs: Any, **options: Any) -> Any:
        operands = [item if isinstance(item, _Formula) else literal(item, self.recorder) for item in inputs]
        if options or ufunc.__name__ not in _LINEAR_UFUNCS or any(operand is None for operand in operands):
            self.refuse(f"NumPy's {ufunc.__name__} is not linear in its vectors; put that work in an oracle")
        return _LINEAR_UFUNCS[ufunc.__name__](*operands)

    def __array__(self, dtype: object = None, copy: object = None) -> Any:
        """One object to NumPy, so that `np.mean([x, y], axis=0)` adds and divides stand-ins."""
        if dtype is not None and dtype != np.dtype(object):
            self.refuse("it converts a vector, which is not linear; put that work in an oracle")
        held = np.empty((), object)
        held[()] = self
        return held

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function is np.copy or function is np.zeros_like:
            return self.copy() if function is np.copy else 0 * self
        if function is np.stack and not options.get("axis") and len(arguments) == 1:
            return np.array(list(arguments[0]))
        self.refuse(f"NumPy's {function.__name__} is not linear in its vectors; put that work in an oracle")

    def copy(self, *_: object) -> Vector:
        return Vector(self.terms, self.text, self.rank, self.recorder)

    __pos__ = __copy__ = __deepcopy__ = copy

    def _become(self, result: Vector) -> Vector:
        """An update in place, which every other name for this vector sees, as with an array."""
        if self.text in self.recorder.unset:
            self.refuse(f"it changes the constant {self.text} in place")
        self.terms, self.text, self.rank = result.terms, result.text, result.rank
        return self

    def __iadd__(self, other: object) -> Vector:
        return self._become(self + other)

    def __isub__(self, other: object) -> Vector:
        return self._become(self - other)

    def __imul__(self, other: object) -> Vector:
        return self._become(self * other)

    def __itruediv__(self, other: object) -> Vector:
        return self._become(self / other)

    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refusal("it branches on a vector")
    __abs__ = __pow__ = __rpow__ = __rtruediv__ = __float__ = __matmul__ = __rmatmul__ = _refusal(
        "it is not linear in its vectors; put that work in an oracle, or in a linear map passed by keyword"
    )
    __getitem__ = __setitem__ = __iter__ = __len__ = _refusal("it looks at the entries of a vector")

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or name == "dtype":  # np.mean looks for one
            raise AttributeError(name)
        if name in ("prox", "grad", "subgrad", "lmo", "line_search", "conj"):
            raise StepError(f"{self.text} is a vector; oracles and parameters go after a * in the signature")
        raise StepError(
            f"{self.text}.{name} is not linear in a vector, "
            "nor an oracle's prox, grad, subgrad, lmo, line_search, conj, m or L, nor a map's T"
        )
