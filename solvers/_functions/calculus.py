"""Functions made from other functions."""

import math
from collections.abc import Sequence

import numpy as np

from solvers._functions.function import Function, Step
from solvers._functions.quadratic import RestrictedQuadratic
from solvers._functions.supplied import Oracle, as_function
from solvers._linalg import Matrix, Vector, as_count, as_number, largest, scale

_ROUNDING = 1e-13  # relative; a few hundred rounding errors


def step_for(f: Function, step: Step, block: slice) -> Step:
    """The steps of one block. A function that is not elementwise gets one, as they are all equal."""
    if not isinstance(step, np.ndarray):
        return step
    return step[block] if f.elementwise else float(step[block.start])


class SeparableSum(Function):
    """f_1(x_1) + f_2(x_2) + ..., where x is cut into consecutive blocks of the given sizes."""

    def __init__(self, functions: Sequence[Oracle], sizes: Sequence[int]) -> None:
        if len(functions) != len(sizes) or not len(sizes):
            raise ValueError(f"{len(functions)} functions and {len(sizes)} sizes: give one size for each")
        self._parts: list[tuple[Function, slice]] = []
        end = 0
        for candidate, size in zip(functions, sizes, strict=True):
            f = as_function(candidate)
            if f.size not in (None, size):
                raise ValueError(f"{f!r} takes {f.size} entries, but its block has {size}")
            start, end = end, end + as_count("a block's size", size)
            self._parts.append((f, slice(start, end)))
        self.size = end
        self.elementwise = all(f.elementwise for f, _ in self._parts)

    @property
    def m(self) -> float:
        return min(f.m for f, _ in self._parts)

    @property
    def L(self) -> float:
        return max(f.L for f, _ in self._parts)

    def _blocks(self, x: Vector) -> list[tuple[Function, slice]]:
        if len(x) != self.size:
            raise ValueError(f"the blocks cover {self.size} entries, but the vector has {len(x)}")
        return self._parts

    def value(self, x: Vector) -> float:
        return sum(f.value(x[block]) for f, block in self._blocks(x))

    def grad(self, x: Vector) -> Vector:
        return np.concatenate([f.grad(x[block]) for f, block in self._blocks(x)])

    def subgrad(self, x: Vector) -> Vector:
        return np.concatenate([f.subgrad(x[block]) for f, block in self._blocks(x)])

    def lmo(self, v: Vector) -> Vector:
        return np.concatenate([f.lmo(v[block]) for f, block in self._blocks(v)])

    def prox(self, v: Vector, step: Step) -> Vector:
        return np.concatenate([f.prox(v[block], step_for(f, step, block)) for f, block in self._blocks(v)])

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        return np.concatenate([f.conj.prox(v[at], step_for(f, step, at)) for f, at in self._blocks(v)])

    def _conjugate_grad(self, w: Vector) -> Vector:
        return np.concatenate([f.conj.grad(w[block]) for f, block in self._blocks(w)])


class MoreauEnvelope(Function):
    """x -> min_z f(z) + |x - z|^2 / (2 mu): a smooth function below f, with the same minimisers.

    `f` is any function with a prox, and a larger `mu` > 0 smooths more. If f has the class (m, L), the
    envelope has (m / (1 + mu m), L / (1 + mu L)), so it is (1 / mu)-smooth even where f is not smooth.

    For example, `MoreauEnvelope(L1Norm(), 0.1)` is a Huber loss, and `MoreauEnvelope(Box(-1, 1), 1e-3)`
    is a soft limit that costs 1000 / 2 times the squared violation.
    """

    def __init__(self, f: Oracle, mu: float) -> None:
        self._f, self._mu = as_function(f), as_number("mu", mu)
        self.elementwise, self.size = self._f.elementwise, self._f.size

    def _smoothed(self, curvature: float) -> float:
        return 1 / (self._mu + 1 / curvature) if curvature else 0.0

    @property
    def m(self) -> float:
        return self._smoothed(self._f.m)

    @property
    def L(self) -> float:
        return self._smoothed(self._f.L)

    def value(self, x: Vector) -> float:
        nearest = self._f.prox(x, self._mu)
        return self._f.value(nearest) + float(np.sum((x - nearest) ** 2)) / (2 * self._mu)

    def grad(self, x: Vector) -> Vector:
        return np.asarray((x - self._f.prox(x, self._mu)) / self._mu)

    def prox(self, v: Vector, step: Step) -> Vector:
        total = step + self._mu
        return np.asarray(self._mu / total * v + step / total * self._f.prox(v, total))

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        shrink = 1 / (1 + step * self._mu)  # the conjugate is f* + mu |w|^2 / 2
        return self._f.conj.prox(shrink * v, shrink * step)

    def _conjugate_grad(self, w: Vector) -> Vector:
        return self._f.conj.grad(w) + self._mu * w

    def __repr__(self) -> str:
        return f"MoreauEnvelope({self._f!r}, {self._mu:g})"


class Rescaled(Function):
    """y -> weight f(y / unit + offset). Unless f is elementwise, `unit` is one number."""

    def __init__(self, f: Function, unit: Step = 1.0, offset: Step = 0.0, weight: float = 1.0) -> None:
        if isinstance(f, Rescaled):
            inner, f = f, f._f
            unit = unit * inner._unit
            offset = offset / inner._unit + inner._offset
            weight = weight * inner._weight
        self._f: Function = f
        self._unit: Step = unit
        self._offset: Step = offset
        self._weight: float = weight
        self._curvature: Step = weight / unit**2
        self.elementwise = f.elementwise

    @property
    def m(self) -> float:
        return self._f.m * float(np.min(self._curvature))

    @property
    def L(self) -> float:
        return self._f.L * float(np.max(self._curvature))

    def value(self, x: Vector) -> float:
        argument = x / self._unit + self._offset
        value = self._f.value(argument)
        if value == math.inf:
            # Adding a large offset rounds, and can carry a point of a small domain just outside it.
            rounding = _ROUNDING * largest(np.asarray(self._offset))
            nearest = self._f.prox(argument, rounding**2 or 1.0)
            if largest(nearest - argument) <= rounding:
                value = self._f.value(nearest)
        return self._weight * value

    def grad(self, x: Vector) -> Vector:
        return self._weight / self._unit * self._f.grad(x / self._unit + self._offset)

    def prox(self, v: Vector, step: Step) -> Vector:
        return self._unit * (
            self._f.prox(v / self._unit + self._offset, step * self._curvature) - self._offset
        )

    @property
    def hessian(self) -> Matrix | None:
        """The constant Hessian, if f is a quadratic without constraints."""
        if not isinstance(self._f, RestrictedQuadratic) or self._f.b.size:
            return None
        factors = np.ones(len(self._f.q)) / self._unit
        return scale(self._weight * factors, self._f.P, factors)

    def __repr__(self) -> str:
        return repr(self._f)
