"""Running a traced algorithm's own step function on a concrete instance whose fixed point is the origin."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import solvers
from certify._requests import Request
from lmis._instances import Family, iteration_matrix, state_sizes
from lmis._model import REQUIRED, Array, InputError, LinearMap, System, state_scales

COMPARED_STEPS = 25


@dataclass(frozen=True, eq=False)
class LinearOracle:
    """The operator x -> Hx, which is the gradient of x'Hx / 2 if H is symmetric."""

    H: Array

    def value(self, x: Array) -> float:
        return float(x @ self.H @ x / 2)

    def grad(self, x: Array) -> Array:
        return self.H @ x

    def prox(self, v: Array, step: float) -> Array:
        return np.linalg.solve(np.eye(len(v)) + float(step) * self.H, np.asarray(v, float))

    def image(self, A: Array) -> "LinearOracle":
        inverse = np.linalg.inv(A)
        return LinearOracle(inverse.T @ self.H @ inverse)

    def augmented(self, A: Array, weight: float) -> "LinearOracle":
        return LinearOracle(self.H + float(weight) * A.T @ A)

    @property
    def conj(self) -> "_Inverse":
        return _Inverse(self.H)


@dataclass(frozen=True, eq=False)
class _Inverse:
    H: Array

    def grad(self, u: Array) -> Array:
        return np.linalg.solve(self.H, np.asarray(u, float))

    def prox(self, v: Array, step: float) -> Array:
        return self.H @ np.linalg.solve(self.H + float(step) * np.eye(len(v)), np.asarray(v, float))


def linear_instance(system: System, matrices: dict[str, Array]) -> dict[str, Any]:
    return {
        name: matrix if isinstance(system.classes[name], LinearMap) else LinearOracle(matrix)
        for name, matrix in matrices.items()
    }


def replay(
    request: Request, system: System, instance: dict[str, Any], start: list[Array]
) -> Iterator[list[Array]]:
    """The states after `start`, from the run loop that solves real problems."""
    sizes = {system.spaces[state]: len(part) for state, part in zip(system.states, start, strict=True)}
    for A in system.maps:
        sizes[system.spaces[A + ".out"]], sizes[system.spaces[A + ".in"]] = instance[A].shape
    required: dict[str, Any] = {
        name: 0.0 for name, default in request.keywords.items() if default is REQUIRED
    }
    required |= {name: np.zeros(sizes.get(system.spaces[name], 1)) for name in system.constants}
    keywords = required | {name: float(value) for name, value in system.params.items()} | instance
    states = solvers.iterate(request.algorithm.step, tuple(part.copy() for part in start), **keywords)
    return ([np.array(part, float) for part in state] for state in states)  # a step may update in place


def require_faithful_trace(request: Request, system: System) -> None:
    """Run the step on arrays and floats, and compare it with the system that the proof is about.

    Hidden state, random draws, shared arrays and branches that rounding decides all show up here.
    """
    rng = np.random.default_rng(0)
    matrices = Family(system, 2).matrices(rng.uniform(0.2, 0.7, (1, 3 * len(system.classes))))
    step, matrices = iteration_matrix(system, matrices)[0], {name: m[0] for name, m in matrices.items()}
    sizes = state_sizes(system, matrices)
    scales = np.repeat([float(scale) for scale in state_scales(system)], sizes)
    state = scales * rng.standard_normal(len(scales))
    run = replay(request, system, linear_instance(system, matrices), np.split(state, np.cumsum(sizes)[:-1]))
    for k in range(1, COMPARED_STEPS + 1):
        try:
            following = np.concatenate(next(run))
            errors = np.abs(following - step @ state) / scales
        except Exception as error:
            raise InputError(
                f"{request.algorithm.name} fails on arrays: {type(error).__name__}: {error}"
            ) from error
        if not errors.max() <= 1e-6 * np.abs([state / scales, following / scales]).max() + 1e-200:
            raise InputError(
                f"on arrays, step {k} of {request.algorithm.name} differs from its trace; a step must depend "
                "on its arguments alone, not on hidden state, chance or rounding"
            )
        state = following
