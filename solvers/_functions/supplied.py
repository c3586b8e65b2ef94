"""Users' own objects as functions."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeAlias

import numpy as np

from solvers._functions.function import Function, Step, minimise
from solvers._linalg import COMPLEX, Vector


class _HasProx(Protocol):
    def prox(self, v: Vector, step: float, /) -> Vector: ...


class _HasGrad(Protocol):
    def grad(self, x: Vector, /) -> Vector: ...


class _HasSubgrad(Protocol):
    def subgrad(self, x: Vector, /) -> Vector: ...


class _HasLmo(Protocol):
    def lmo(self, v: Vector, /) -> Vector: ...


_ORACLES = ("prox", "grad", "subgrad", "lmo")
Oracle: TypeAlias = _HasProx | _HasGrad | _HasSubgrad | _HasLmo  # what a user may give for a function


class _Supplied(Function):
    """A user's object, with whatever it lacks derived from what it has."""

    def __init__(self, source: object) -> None:
        self._source = source
        for name in (*_ORACLES, "line_search"):
            if callable(method := getattr(source, name, None)):
                setattr(self, name, partial(self._real_answer, name, method))
        for name in ("value", "image", "augmented"):
            if callable(method := getattr(source, name, None)):
                setattr(self, name, method)
        conjugate = getattr(source, "conj", None)
        if is_oracle(conjugate):
            self.conj = as_function(conjugate)

    def _real_answer(
        self, name: str, method: Callable[..., Vector], *arguments: object, **keywords: object
    ) -> Vector:
        answer = method(*arguments, **keywords)
        if np.iscomplexobj(answer):
            raise ValueError(f"the {name} of {self!r} {COMPLEX}")
        return answer

    @property
    def m(self) -> float:
        return float(getattr(self._source, "m", 0.0))

    @property
    def L(self) -> float:
        return float(getattr(self._source, "L", math.inf)) if hasattr(self._source, "grad") else math.inf

    def value(self, x: Vector) -> float:
        return math.nan

    def prox(self, v: Vector, step: Step) -> Vector:
        if math.inf == self.L:
            raise ValueError(f"{self!r} needs a prox, or a smoothness constant L beside its grad")
        return minimise(lambda x, t: (step * x + t * v) / (step + t), self.grad, self.L, v)

    def __getattr__(self, name: str) -> Any:
        """Whatever else the user's object has, a step may use."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._source, name)

    def __repr__(self) -> str:
        return type(self._source).__name__


def is_oracle(candidate: object) -> bool:
    return any(callable(getattr(candidate, name, None)) for name in _ORACLES)


def as_function(candidate: object) -> Function:
    if isinstance(candidate, Function):
        return candidate
    if isinstance(candidate, type):
        raise ValueError(f"{candidate.__name__} is a class; call it to get a function")
    if not is_oracle(candidate):
        raise ValueError(
            f"a {type(candidate).__name__} is no function: it needs prox(v, step) or grad(x), "
            "or else subgrad(x) or lmo(v)"
        )
    return _Supplied(candidate)
