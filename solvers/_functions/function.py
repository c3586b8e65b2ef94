"""What every oracle offers to a step function, given no more than a prox or a gradient."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import TypeAlias

import numpy as np

from solvers import steps
from solvers._functions.momentum import restarted
from solvers._functions.searches import least_by_lines, least_by_splitting, span_of
from solvers._linalg import COMPLEX, Matrix, Vector, largest, squared_norm

Step: TypeAlias = float | Vector  # one step for each entry is allowed where `elementwise` holds

_INNER_ITERATIONS = 20_000
_INNER_TOLERANCE = 1e-13  # of a move, relative to the iterates: a few hundred rounding errors
_REMEMBERED = 4  # functions derived from one; each may hold a factorisation


def _repeats_over(shape: tuple[int, ...], whole: tuple[int, ...]) -> bool:
    """Whether NumPy spreads data of this shape over an array of shape `whole` without enlarging it."""
    try:
        return np.broadcast_shapes(shape, whole) == whole
    except ValueError:
        return False


class Function:
    """A closed convex function that is m-strongly convex and L-smooth."""

    elementwise = False
    size: int | None = None  # the length of its argument, if only one will do
    _shape: tuple[int, ...] = ()  # of the data that it combines with its argument

    @property
    def m(self) -> float:
        return 0.0

    @property
    def L(self) -> float:
        return math.inf

    def value(self, x: Vector) -> float:
        raise ValueError(f"{self!r} does not know its value")

    def prox(self, v: Vector, step: Step) -> Vector:
        """The minimiser of f(x) + |x - v|^2 / (2 step)."""
        raise NotImplementedError

    def grad(self, x: Vector) -> Vector:
        raise ValueError(f"{self!r} has no gradient; use it where the method takes a prox")

    def subgrad(self, x: Vector) -> Vector:
        """One of the subgradients at x. Where the function is smooth, that is its gradient."""
        return self.grad(x)

    def lmo(self, v: Vector) -> Vector:
        """For a bounded set: a point of it at which <v, .> is least."""
        raise ValueError(f"{self!r} is not a bounded set with a linear minimisation oracle")

    def line_search(self, x: Vector, *directions: Vector) -> Vector:
        """The minimiser of f over x plus the span of the directions."""
        x = np.asarray(self._argument(x), float)
        basis = span_of(x, directions)

        def at(weights: Vector) -> Vector:
            return np.asarray(x + (basis @ weights).reshape(x.shape))

        def slopes(weights: Vector) -> Vector:
            return np.asarray(np.ravel(self.subgrad(at(weights))) @ basis)

        count = basis.shape[1]
        if count == 0:
            return x
        if count == 1 or math.inf > self.L:
            return at(least_by_lines(slopes, count, largest(x) or 1.0))
        step = (largest(x) or 1.0) / (largest(self.subgrad(x)) or 1.0)
        return least_by_splitting(lambda v: self.prox(v, step), x, basis)

    def __call__(self, x: Vector) -> Vector:
        """A step function may write T(x) for T.grad(x). The function's own value is `value(x)`."""
        return self.grad(x)

    def _argument(self, x: Vector) -> Vector:
        """NumPy would order complex numbers, and spread a column over a vector, without a word."""
        x, shape = np.asarray(x), self._shape
        if x.dtype.kind == "c":
            raise ValueError(f"the argument of {self!r} {COMPLEX}")
        fits = not shape or not x.ndim or x.shape == shape
        if not fits and not (self.elementwise and _repeats_over(shape, x.shape)):
            raise ValueError(f"{self!r} takes an array of shape {shape}, not {x.shape}")
        return x

    @cached_property
    def conj(self) -> "Function":
        """The convex conjugate."""
        return _Conjugate(self)

    def image(self, A: Matrix) -> "Function":
        """y -> min {f(x) : Ax = y}."""
        build = self._mirror if A is steps.MINUS_IDENTITY else lambda: self._image(A)
        return self._remember(A, None, build)

    def augmented(self, A: Matrix, w: float) -> "Function":
        """x -> f(x) + w |Ax|^2 / 2."""
        if A is steps.MINUS_IDENTITY:
            return _Regularised(self, w)
        return self._remember(A, w, lambda: self._augmented(A, w))

    def __repr__(self) -> str:
        return type(self).__name__.lstrip("_")

    @cached_property
    def _derived(self) -> dict[tuple[int, float | None], tuple[Matrix, "Function"]]:
        return {}

    def _remember(self, A: Matrix, w: float | None, build: Callable[[], "Function"]) -> "Function":
        """Steps ask again at every iteration. Holding on to A keeps its id from being reused."""
        key = id(A), w
        if key not in self._derived:
            if len(self._derived) == _REMEMBERED:
                del self._derived[next(iter(self._derived))]
            self._derived[key] = A, build()
        return self._derived[key][1]

    # Subclasses replace what follows where they have a closed form.

    def _mirror(self) -> "Function":
        return _Mirrored(self)

    def _image(self, A: Matrix) -> "Function":
        return Image(self, A)

    def _augmented(self, A: Matrix, w: float) -> "Function":
        return _Augmented(self, A, w)

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        return v - step * self.prox(v / step, 1 / step)

    def _conjugate_grad(self, w: Vector) -> Vector:
        if not self.m > 0:
            raise ValueError(f"{self!r} is not strongly convex, so its conjugate has no gradient")
        step = 1e3 / self.m  # each proximal point step then gains three digits
        x = np.zeros_like(w)
        for _ in range(6):
            x = self.prox(x + step * w, step)
        return x


def minimise(prox: Callable[..., Vector], grad: Callable[[Vector], Vector], L: float, x: Vector) -> Vector:
    """Restarted FISTA down to rounding level, for subproblems without a closed form."""
    fista, y, t = restarted(steps.fista), x, 1.0
    f, h = SimpleNamespace(prox=prox), SimpleNamespace(grad=grad)
    scale = 0.0
    for _ in range(_INNER_ITERATIONS):
        origin = y
        x, y, t = fista(x, y, t, f=f, h=h, alpha=1 / (L or 1.0))
        scale = max(scale, largest(x))
        if not largest(x - origin) > _INNER_TOLERANCE * scale:
            return x
    warnings.warn("an inner iteration did not converge; prefer a linearized method", RuntimeWarning, 2)
    return x


class _Conjugate(Function):
    def __init__(self, f: Function) -> None:
        self._f, self.conj = f, f
        self.elementwise, self.size = f.elementwise, f.size

    @property
    def m(self) -> float:
        return 1 / self._f.L if self._f.L else math.inf

    @property
    def L(self) -> float:
        return 1 / self._f.m if self._f.m else math.inf

    def prox(self, v: Vector, step: Step) -> Vector:
        return self._f._conjugate_prox(self._f._argument(v), step)

    def grad(self, x: Vector) -> Vector:
        return self._f._conjugate_grad(self._f._argument(x))

    def subgrad(self, x: Vector) -> Vector:
        return self.grad(x) if self._f.m > 0 else self._f.lmo(-np.asarray(x))

    def lmo(self, v: Vector) -> Vector:
        """The conjugate of a norm is a ball."""
        return self._f.subgrad(-np.asarray(v))

    def _conjugate_grad(self, w: Vector) -> Vector:
        return self._f.grad(w)

    def __repr__(self) -> str:
        return f"{self._f!r}.conj"


class _Mirrored(Function):
    """y -> f(-y)."""

    def __init__(self, f: Function) -> None:
        self._f = f

    def prox(self, v: Vector, step: Step) -> Vector:
        return -self._f.prox(-v, step)

    def _conjugate_grad(self, w: Vector) -> Vector:
        return -self._f.conj.grad(-w)


class _Regularised(Function):
    """x -> f(x) + w |x|^2 / 2."""

    def __init__(self, f: Function, w: float) -> None:
        self._f, self._w = f, w

    def prox(self, v: Vector, step: Step) -> Vector:
        shrink = 1 / (1 + step * self._w)
        return self._f.prox(shrink * v, shrink * step)


class Image(Function):
    """y -> min {f(x) : Ax = y}. After a prox, `x` is the minimiser behind it."""

    def __init__(self, f: Function, A: Matrix) -> None:
        self._f, self._A = f, A
        self.x: Vector = np.zeros(A.shape[1])

    @cached_property
    def _norm2(self) -> float:
        return squared_norm(self._A)

    def prox(self, v: Vector, step: Step) -> Vector:
        A = self._A
        self.x = minimise(self._f.prox, lambda x: A.T @ (A @ x - v) / step, self._norm2 / float(step), self.x)
        return np.asarray(A @ self.x)

    def _conjugate_grad(self, w: Vector) -> Vector:
        return np.asarray(self._A @ self._f.conj.grad(self._A.T @ w))


class _Augmented(Function):
    def __init__(self, f: Function, A: Matrix, w: float) -> None:
        self._f, self._A, self._w = f, A, w
        self._smoothness = w * squared_norm(A)
        self._x: Vector = np.zeros(A.shape[1])

    def prox(self, v: Vector, step: Step) -> Vector:
        def grad(x: Vector) -> Vector:
            return np.asarray(self._w * (self._A.T @ (self._A @ x)) + (x - v) / step)

        self._x = minimise(self._f.prox, grad, self._smoothness + 1 / float(step), self._x)
        return self._x
