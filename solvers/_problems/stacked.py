"""The one form in which the solver sees every problem."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from solvers._functions import Box, Function, Rescaled, RestrictedQuadratic, Step, step_for
from solvers._linalg import Matrix, Stored, Vector, as_sparse, clip, matrix_free, scale, stack, take_rows

_SMALL = 20_000  # entries
T = TypeVar("T")
Memory: TypeAlias = dict[Hashable, object]
Terms = tuple[tuple[Rescaled, slice], ...]


class Point(NamedTuple):
    """A candidate answer: y stands for Lx, and u is exactly a subgradient of g at y."""

    x: Vector
    y: Vector
    u: Vector


class Products(NamedTuple):
    """A problem's matrices as they are quickest to multiply by: a small one is dense."""

    Q: Matrix
    L: Matrix


@dataclass(frozen=True, eq=False)
class Stacked:
    """Minimise x'Qx / 2 + c'x + r + g(Lx).

    g bounds each row, except the rows of `terms`, which have infinite bounds and a function instead.
    Problems that differ only in their vectors share `memory`, so work on the matrices is done once.
    """

    Q: Stored
    c: Vector
    r: float
    L: Stored
    lower: Vector
    upper: Vector
    terms: Terms = ()
    memory: Memory = field(default_factory=dict)

    def once(self, key: Hashable, build: Callable[[], T]) -> T:
        if key not in self.memory:
            self.memory[key] = build()
        return cast(T, self.memory[key])

    @cached_property
    def g(self) -> Function:
        return _BoundsAndTerms(self) if self.terms else Box(self.lower, self.upper)

    @cached_property
    def equal(self) -> Vector:
        return np.asarray(self.lower == self.upper)

    @property
    def explicit(self) -> bool:
        return self.once("explicit", lambda: not matrix_free(self.Q, self.L))

    @property
    def products(self) -> Products:
        def quickest(M: Stored) -> Matrix:
            return M if matrix_free(M) or M.shape[0] * M.shape[1] > _SMALL else M.toarray()

        return self.once("products", lambda: Products(quickest(self.Q), quickest(self.L)))

    def rows_of(self, wanted: Callable[[Rescaled], bool]) -> Vector:
        mask = np.zeros(len(self.lower), dtype=bool)
        for f, rows in self.terms:
            mask[rows] = wanted(f)
        return mask

    def rows(self, mask: Vector) -> "Stacked":
        """The problem with these rows only. A term is kept or dropped whole."""
        if mask.all():
            return self
        L, memory = self.once(("rows", mask.tobytes()), lambda: (take_rows(self.L, mask), Memory()))
        before = np.concatenate([[0], np.cumsum(mask)])
        terms = tuple((f, slice(before[at.start], before[at.stop])) for f, at in self.terms if mask[at.start])
        return replace(self, L=L, lower=self.lower[mask], upper=self.upper[mask], terms=terms, memory=memory)

    def with_quadratics_of(self, whole: "Stacked", mask: Vector) -> "Stacked":
        """The problem with the quadratic terms on these rows of `whole` added to its quadratic part."""
        part = whole.rows(mask)

        def hessian() -> tuple[Stored, Memory]:
            Q = self.Q
            for f, rows in part.terms:
                inside = np.zeros(len(part.lower), dtype=bool)
                inside[rows] = True
                L, H = part.rows(inside).L, f.hessian
                if matrix_free(Q, L, H):
                    Q, L, H = map(aslinearoperator, (Q, L, H))
                Q = Q + L.T @ H @ L
            return as_sparse((Q + Q.T) / 2), {}

        Q, memory = self.once("with quadratics", hessian)
        slopes = np.concatenate([f.grad(np.zeros(rows.stop - rows.start)) for f, rows in part.terms])
        return replace(self, Q=Q, c=self.c + part.L.T @ slopes, memory=memory)

    def extended(self, key: str, build: Callable[[], Stored], lower: float, upper: float) -> "Stacked":
        """The problem with more rows below, which all have the same bounds."""
        L, memory = self.once(key, lambda: (stack([self.L, build()]), Memory()))
        added = np.ones(L.shape[0] - len(self.lower))
        lowers, uppers = (
            np.concatenate([self.lower, lower * added]),
            np.concatenate([self.upper, upper * added]),
        )
        return replace(self, L=L, lower=lowers, upper=uppers, memory=memory)

    def quadratic(self, equalities: Vector | None = None) -> RestrictedQuadratic:
        """The quadratic part, restricted by the given rows. It keeps its factorisations."""
        mask = np.zeros_like(self.equal) if equalities is None else equalities
        b = self.lower[mask]
        f = self.once(
            ("quadratic", mask.tobytes()),
            lambda: RestrictedQuadratic(
                self.Q, self.c.copy(), self.rows(mask).L if b.size else None, b.copy()
            ),
        )
        f.q[:], f.b[:] = self.c, b
        return f

    def point(self, x: Vector, v: Vector, penalty: Step) -> Point:
        """Splits v = y + u / penalty into a point y and a subgradient u there."""
        y = self.g.prox(v, 1 / penalty)
        return Point(x, y, penalty * (v - y))


@dataclass(frozen=True, eq=False)
class Scaling:
    """New units: x is D times the new x, rows are multiplied by E, and the objective by `cost`."""

    D: Vector
    E: Vector
    cost: float = 1.0

    def apply(self, form: Stacked, key: str) -> Stacked:
        D, E = self.D, self.E
        Q, L, memory = form.once(
            key, lambda: (scale(self.cost * D, form.Q, D), scale(E, form.L, D), Memory())
        )
        terms = tuple(
            (Rescaled(f, E[rows] if f.elementwise else float(E[rows.start]), weight=self.cost), rows)
            for f, rows in form.terms
        )
        c, r = self.cost * D * form.c, self.cost * form.r
        return Stacked(Q, c, r, L, E * form.lower, E * form.upper, terms, memory)

    def forward(self, point: Point) -> Point:
        return Point(point.x / self.D, point.y * self.E, point.u * self.cost / self.E)

    def back(self, point: Point) -> Point:
        return Point(point.x * self.D, point.y / self.E, point.u * self.E / self.cost)


class _BoundsAndTerms(Function):
    def __init__(self, form: Stacked) -> None:
        self._lower, self._upper, self._terms = form.lower, form.upper, form.terms

    def prox(self, v: Vector, step: Step) -> Vector:
        y = clip(v, self._lower, self._upper)
        for f, rows in self._terms:
            y[rows] = f.prox(v[rows], step_for(f, step, rows))
        return y
