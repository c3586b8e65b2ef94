"""Running a traced algorithm's own step function on a concrete instance whose fixed point is the origin."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np

import solvers
from lmis._instances import Family, is_linear_on_quadratics, respond, state_sizes
from lmis._model import (
    REQUIRED,
    AnyClass,
    Array,
    F,
    InputError,
    LinearMap,
    Question,
    Step,
    System,
    reciprocal,
    signature,
    state_scales,
)

COMPARED_STEPS = 25
Error = Callable[[Array], Array]  # what is added to an exact answer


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

    subgrad = grad

    def lmo(self, v: Array) -> Array:
        """The minimiser of the function plus <v, .>, which for a set is what an lmo finds."""
        return np.linalg.solve(self.H, -np.asarray(v, float))

    def line_search(self, x: Array, *directions: Array) -> Array:
        D = np.column_stack(directions)
        return np.asarray(x - D @ np.linalg.pinv(D.T @ self.H @ D) @ D.T @ self.H @ x)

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


@dataclass(frozen=True, eq=False)
class _OfClass:
    """An oracle whose m and L are those of its class, as in the trace, and whose answers may have errors."""

    oracle: Any
    cls: Any
    maps: dict[int, AnyClass]  # by the matrix's id
    error: Error | None
    is_dual: bool = False

    m = property(lambda self: float(reciprocal(self.cls.slopes[1]) if self.is_dual else self.cls.slopes[0]))
    L = property(lambda self: float(reciprocal(self.cls.slopes[0]) if self.is_dual else self.cls.slopes[1]))

    def _answer(self, exact: Array) -> Array:
        return exact + self.error(exact) if self.error else exact

    def grad(self, x: Array) -> Array:
        return self._answer(self.oracle.grad(x))

    __call__ = grad

    def prox(self, v: Array, step: float) -> Array:
        return self._answer(self.oracle.prox(v, step))

    def subgrad(self, x: Array) -> Array:
        return self._answer(self.oracle.subgrad(x))

    def lmo(self, v: Array) -> Array:
        return self._answer(self.oracle.lmo(v))

    def line_search(self, x: Array, *directions: Array) -> Array:
        return self._answer(self.oracle.line_search(x, *directions))

    def image(self, A: Array) -> "_OfClass":
        return replace(self, oracle=self.oracle.image(A), cls=self.cls.image(self.maps[id(A)]))

    def augmented(self, A: Array, weight: float) -> Any:
        if A is solvers.steps.MINUS_IDENTITY:  # type: ignore[comparison-overlap]
            return SimpleNamespace(prox=lambda v, t: self.prox(v / (1 + t * weight), t / (1 + t * weight)))
        return replace(self, oracle=self.oracle.augmented(A, weight))

    @property
    def conj(self) -> "_OfClass | None":
        return None if self.is_dual else replace(self, oracle=self.oracle.conj, is_dual=True)


class _NotTraced(InputError, AttributeError):
    """For `hasattr` it is a plain no, as when the run loop asks what a keyword is."""


class _Untraced(float):
    """Stands for a keyword that the trace never used. It may be a constant that cancels, so it is zero."""

    name: str

    def __new__(cls, name: str) -> "_Untraced":
        made = super().__new__(cls, 0.0)
        made.name = name
        return made

    def _refuse(self, *_: object) -> NoReturn:
        raise _NotTraced(f"it uses {self.name}, which its trace did not; a step must not choose by chance")

    __call__ = __matmul__ = _refuse

    def __getattr__(self, attribute: str) -> NoReturn:
        self._refuse()


def run_keywords(
    step: Step,
    system: System,
    instance: Mapping[str, Any],
    sizes: Mapping[str, int],
    errors: Mapping[str, Error],
) -> dict[str, Any]:
    """The oracles, maps and constants that a step needs to run on an instance. `sizes` are the states'."""
    lengths = {system.spaces[state]: size for state, size in sizes.items()}
    for A in system.maps:
        lengths[system.spaces[A + ".out"]], lengths[system.spaces[A + ".in"]] = instance[A].shape
    maps = {id(instance[A]): system.classes[A] for A in system.maps}
    given: dict[str, Any] = {
        name: np.zeros(lengths.get(system.spaces.get(name, name), 1)) for name in system.constants
    }
    for name, cls in system.classes.items():
        given[name] = (
            instance[name] if name in system.maps else _OfClass(instance[name], cls, maps, errors.get(name))
        )
    keywords = signature(step, needs_keywords=False)[1]
    return {
        name: given.get(name, _Untraced(name))
        for name, default in keywords.items()
        if name in given or default is REQUIRED
    }


def linear_instance(system: System, matrices: dict[str, Array]) -> dict[str, Any]:
    return {
        name: matrix if isinstance(system.classes[name], LinearMap) else LinearOracle(matrix)
        for name, matrix in matrices.items()
    }


def replay(
    question: Question,
    instance: dict[str, Any],
    start: list[Array],
    errors: Mapping[str, Error] | None = None,
) -> Iterator[list[Array]]:
    """The states after `start`, from the run loop that solves real problems."""
    system, step = question.system, question.algorithm.step
    sizes = {state: len(part) for state, part in zip(system.states, start, strict=True)}
    keywords = run_keywords(step, system, instance, sizes, errors or {})
    keywords |= {name: float(value) for name, value in system.params.items()}
    states = solvers.iterate(step, tuple(part.copy() for part in start), **keywords)
    return ([np.array(part, float) for part in state] for state in states)  # a step may update in place


def generic_instance(system: System, rng: np.random.Generator) -> dict[str, Array]:
    """Matrices with no special structure. A set's would be singular, so a convex function stands for it."""
    spaces, system = system.spaces, replace(system, classes=system.classes | dict.fromkeys(system.sets, F()))
    vars(system)["spaces"] = spaces
    batch = Family(system, 2).matrices(rng.uniform(0.2, 0.7, (1, 3 * len(system.classes))))
    return {name: matrices[0] for name, matrices in batch.items()}


def compare_with_trace(what: str, run: Callable[[], Array], expected: Array, size: Array) -> Array:
    """Hidden state, random draws, shared arrays and branches that rounding decides all show up here."""
    try:
        found = run().reshape(expected.shape)
    except InputError as error:
        raise InputError(f"{what} fails on arrays: {error}") from error
    except Exception as error:
        raise InputError(f"{what} fails on arrays: {type(error).__name__}: {error}") from error
    if not (np.abs(found - expected) <= 1e-6 * size + 1e-200).all():
        raise InputError(
            f"on arrays, {what} differs from its trace; a step must depend on its arguments alone, "
            "not on hidden state, chance, rounding, or two states that share one array"
        )
    return found


def require_faithful_trace(question: Question) -> None:
    """Run the step on arrays and floats, and compare it with the system that the proof is about."""
    rng, system = np.random.default_rng(0), question.system.as_written or question.system
    matrices = generic_instance(system, rng)
    sizes = state_sizes(system, matrices)
    scales = np.repeat([float(scale) for scale in state_scales(system)], sizes)
    state = scales * rng.standard_normal(len(scales))
    run = replay(question, linear_instance(system, matrices), np.split(state, np.cumsum(sizes)[:-1]))
    # Two searches can solve the instance, after which both runs are rounding error.
    for k in range(1, 1 + (COMPARED_STEPS if is_linear_on_quadratics(system) else 2)):
        parts = dict(zip(system.states, np.split(state[:, None], np.cumsum(sizes)[:-1]), strict=True))
        traced = np.concatenate(respond(system, matrices, parts))[:, 0]
        size = scales * np.abs([state / scales, traced / scales]).max()
        state = compare_with_trace(
            f"step {k} of {question.name}", lambda: np.concatenate(next(run)), traced, size
        )
