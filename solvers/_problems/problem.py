"""The problems that `Solver` takes: the survey's (P), and the quadratic program."""

import copy
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from solvers._functions import Box, Function, Rescaled, as_function
from solvers._linalg import (
    Given,
    Matrix,
    Sparse,
    Stored,
    Vector,
    as_convex,
    as_dense,
    as_matrix,
    as_sparse,
    as_vector,
    check_bounds,
    identity,
    precision_of,
    stack,
)
from solvers._problems.stacked import Stacked

# Problem files write infinity as 1e20, and some lose its last digits to arithmetic.
_INFINITE = 0.9999e20


def as_hessian(name: str, matrix: Matrix, size: int | None) -> Stored:
    """None or a single 0 is the zero matrix of `size` rows. Convexity is judged by the data's precision."""
    if matrix is not None:
        checked = as_matrix(name, matrix)
        is_single_zero = checked.shape == (1, 1) and not as_dense(checked).any()
        if not is_single_zero or size in (None, 0, 1):
            return as_sparse(as_convex(name, checked, precision_of(matrix)))
    if not size:
        raise ValueError(f"the number of variables is unknown: give {name} or the linear term")
    return Sparse((size, size))


def _filled(value: Given, absent: float, depth: int = 2) -> Given:
    if depth and isinstance(value, list | tuple):
        return [_filled(entry, absent, depth - 1) for entry in value]
    return absent if value is None else value


def as_given_bound(name: str, value: Given, size: int, absent: float) -> Vector:
    """None, whole or as an entry, is no bound."""
    value = _filled(value, absent)
    if isinstance(value, list):  # a column may have bare entries among its rows of one
        value = [entry[0] if isinstance(entry, list) and len(entry) == 1 else entry for entry in value]
    return as_vector(name, value, size, infinite=True)


def without_huge(bounds: Vector) -> Vector:
    """To a QP, a number of size 1e20 or more is no bound either."""
    return np.where(np.abs(bounds) >= _INFINITE, np.copysign(np.inf, bounds), bounds)


def as_bound(name: str, value: Given, size: int, absent: float) -> Vector:
    return without_huge(as_given_bound(name, value, size, absent))


class QP:
    """Minimise x'Px / 2 + q'x + r subject to l <= Ax <= u.

    P is positive semidefinite, or None for a linear program. Equal bounds make a row an equality.
    """

    def __init__(
        self,
        P: Matrix,
        q: ArrayLike | None = None,
        A: Matrix = None,
        l: Given = None,
        u: Given = None,
        r: float = 0.0,
    ) -> None:
        self.P = as_hessian("P", P, None if q is None else as_vector("q", q).size)
        n = self.P.shape[0]
        self.A: Matrix = Sparse((0, n)) if A is None else as_sparse(as_matrix("A", A, n))
        if A is None and any(bound is not None and np.size(bound) for bound in (l, u)):
            raise ValueError("l and u bound the rows of A, but A is missing")
        self._set_vectors(0.0 if q is None else q, l, u, r)

    @classmethod
    def _checked(cls, P: Stored, A: Stored, q: Given, l: Given, u: Given, r: Given) -> Self:
        """From sparse matrices that have passed their checks."""
        qp = cls.__new__(cls)
        qp.P, qp.A = P, A
        qp._set_vectors(q, l, u, r)
        return qp

    def _set_vectors(self, q: Given, l: Given, u: Given, r: Given) -> None:
        rows, n = self.A.shape
        self.q = as_vector("q", q, n)
        self.l, self.u = as_bound("l", l, rows, -math.inf), as_bound("u", u, rows, math.inf)
        self.r = r if type(r) is float and abs(r) <= 1e100 else float(as_vector("r", r, 1)[0])
        check_bounds(self.l, self.u, ("l", "u"))

    def updated(self, **vectors: Given) -> Self:
        """A copy with new q, l, u or r, which shares the matrices."""
        changed = copy.copy(self)
        changed._set_vectors(**_merged({"q": self.q, "l": self.l, "u": self.u, "r": self.r}, vectors))
        return changed

    def _stacked(self) -> Stacked:
        return Stacked(self.P, self.q, self.r, self.A, self.l, self.u)

    def __repr__(self) -> str:
        return f"QP({self.A.shape[1]} variables, {self.A.shape[0]} constraints)"


class Problem:
    """Minimise z'Qz / 2 + c'z + sum_i g_i(L_i z + l_i) subject to Az = b.

    Each term is (g, L, l), (g, L) or a bare g. An L of None is the identity.
    """

    def __init__(
        self,
        Q: Matrix = None,
        c: ArrayLike | None = None,
        terms: Iterable[Given] = (),
        A: Matrix = None,
        b: ArrayLike | None = None,
    ) -> None:
        given = [_read_term(term) for term in terms]
        maps = [as_matrix(f"L of term {i}", term.L) for i, term in enumerate(given) if term.L is not None]
        if A is not None:
            maps.append(as_matrix("A", A))
        sizes = [term.g.size for term in given if term.L is None and term.g.size] + [L.shape[1] for L in maps]
        self.Q = as_hessian("Q", Q, next(iter(sizes), None) if c is None else as_vector("c", c).size)
        n = self.Q.shape[0]
        if A is None and b is not None:
            raise ValueError("b is given, but A is missing")
        self.A = Sparse((0, n)) if A is None else as_matrix("A", A, n)
        self._functions = [term.g for term in given]
        self._maps = [
            identity(n) if term.L is None else as_matrix(f"L of term {i}", term.L, n)
            for i, term in enumerate(given)
        ]
        for i, (g, L) in enumerate(zip(self._functions, self._maps, strict=True)):
            if g.size not in (None, L.shape[0]):
                raise ValueError(
                    f"term {i} has the wrong shape: {g!r} takes {g.size} entries, not {L.shape[0]}"
                )
        self._rows = stack([*self._maps, self.A])
        self._set_vectors(0.0 if c is None else c, 0.0 if b is None else b, [term.l for term in given])

    def _set_vectors(self, c: Given, b: Given, offsets: Sequence[Given]) -> None:
        if len(offsets) != len(self._maps):
            raise ValueError(f"offsets needs one entry for each of the {len(self._maps)} terms")
        self.c, self.b = as_vector("c", c, self.A.shape[1]), as_vector("b", b, self.A.shape[0])
        self.offsets = [as_vector(f"l of term {i}", offsets[i], L.shape[0]) for i, L in enumerate(self._maps)]

    def updated(self, **vectors: Given) -> Self:
        """A copy with new c, b or offsets (the list of all l_i), which shares the matrices."""
        changed = copy.copy(self)
        changed._set_vectors(**_merged({"c": self.c, "b": self.b, "offsets": self.offsets}, vectors))
        return changed

    def _stacked(self) -> Stacked:
        free = np.full(self._rows.shape[0] - len(self.b), np.inf)
        lower, upper = np.concatenate([-free, self.b]), np.concatenate([free, self.b])
        terms, end = [], 0
        for g, l in zip(self._functions, self.offsets, strict=True):
            rows = slice(end, end + len(l))
            end = rows.stop
            if isinstance(g, Box):
                lower[rows], upper[rows] = g.lower.ravel() - l, g.upper.ravel() - l
            elif len(l):
                terms.append((Rescaled(g, offset=l), rows))
        return Stacked(self.Q, self.c, 0.0, self._rows, lower, upper, tuple(terms))

    def __repr__(self) -> str:
        return f"Problem({len(self.c)} variables, terms {self._functions}, {len(self.b)} equalities)"


class _Term(NamedTuple):
    g: Function
    L: Given = None
    l: Given = None


def _read_term(term: Given) -> _Term:
    parts = tuple(term) if isinstance(term, tuple | list) else (term,)
    if not 1 <= len(parts) <= 3:
        raise ValueError("each term must be g, (g, L) or (g, L, l)")
    g, L, l = _Term(*parts)
    return _Term(as_function(g), L, 0.0 if l is None else l)


def _merged(current: dict[str, Given], new: dict[str, Given]) -> dict[str, Given]:
    for name in new.keys() - current.keys():
        raise ValueError(f"{name} cannot be updated; only {', '.join(current)} can")
    return current | new
