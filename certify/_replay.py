"""Running a traced algorithm's own step function on a concrete instance whose fixed point is the origin."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import solvers
from certify._request import Request
from lmis._classes import LinearMap
from lmis._sdp import Array
from lmis._system import System
from lmis._trace import REQUIRED


@dataclass(frozen=True, eq=False)
class LinearOracle:
    """The operator x -> Hx, which is the gradient of x'Hx / 2 if H is symmetric."""

    H: Array

    def value(self, x: Array) -> float:
        return float(x @ self.H @ x / 2)

    def grad(self, x: Array) -> Array:
        return self.H @ x

    def prox(self, v: Array, step: float) -> Array:
        return np.linalg.solve(np.eye(len(v)) + step * self.H, v)

    def image(self, A: Array) -> "LinearOracle":
        inverse = np.linalg.inv(A)
        return LinearOracle(inverse.T @ self.H @ inverse)

    def augmented(self, A: Array, weight: float) -> "LinearOracle":
        return LinearOracle(self.H + weight * A.T @ A)

    @property
    def conj(self) -> "_Inverse":
        return _Inverse(self.H)


@dataclass(frozen=True, eq=False)
class _Inverse:
    H: Array

    def grad(self, u: Array) -> Array:
        return np.linalg.solve(self.H, u)

    def prox(self, v: Array, step: float) -> Array:
        return self.H @ np.linalg.solve(self.H + step * np.eye(len(v)), v)


def linear_instance(system: System, matrices: dict[str, Array]) -> dict[str, Any]:
    return {
        name: matrix if isinstance(system.classes[name], LinearMap) else LinearOracle(matrix)
        for name, matrix in matrices.items()
    }


def replay(
    request: Request, system: System, instance: dict[str, Any], start: list[Array]
) -> Iterator[list[Array]]:
    """The states after `start`, from the run loop that solves real problems."""
    required = {name: 0.0 for name, default in request.keywords.items() if default is REQUIRED}
    keywords = required | {name: float(value) for name, value in system.params.items()} | instance
    return map(list, solvers.iterate(request.algorithm.step, tuple(start), **keywords))
