"""Preconditioning: the choice of units for variables, rows and cost (the survey's chapter 4)."""

import numpy as np

from solvers._functions import dual_hessian, strongly_convex
from solvers._linalg import SIZE_LIMIT, Vector, as_dense, largest, optimal_diagonal, row_indices
from solvers._problems.stacked import Scaling, Stacked

_SWEEPS = 15
_RANGE = 1e8  # of a unit; a more extreme one would lose half of the digits
_SETTLED = 0.05  # a sweep that changes no unit by more is the last


def unscaled(form: Stacked) -> Scaling:
    return Scaling(np.ones(len(form.c)), np.ones(len(form.lower)))


def _uniform_blocks(form: Stacked) -> tuple[list[Vector], list[slice]]:
    """The variables and rows that must share one unit, or a closed-form prox is lost (Table 4.1)."""
    rows = [at for f, at in form.terms if not f.elementwise]
    entries = np.diff(form.L.indptr)
    return [form.L[at].indices for at in rows if (entries[at] == 1).all()], rows


def _typical(where: Vector, values: Vector, size: int) -> Vector:
    """The root mean square of the values at each place."""
    return np.sqrt(np.bincount(where, values**2, size) / np.maximum(np.bincount(where, minlength=size), 1))


def _inverse(sizes: Vector) -> Vector:
    return 1 / np.where(sizes > 0, sizes, 1)


def equilibrate(form: Stacked) -> Scaling:
    """Ruiz's iteration, which brings the entries of each row of [[Q, L'], [L, 0]] towards 1.

    It goes by their mean square: the largest alone leaves badly scaled columns as they are.
    """
    if not form.explicit:
        return unscaled(form)
    Q, L = form.Q, form.L
    m, n = L.shape
    columns_alike, rows_alike = _uniform_blocks(form)
    L_rows, Q_rows, Q_sizes = row_indices(L), row_indices(Q), np.abs(Q.data)
    # A row with one entry can be brought to 1 whatever D is, so it has no say in D.
    coupling = (np.diff(L.indptr) > 1)[L_rows]
    rows, columns, sizes = L_rows[coupling], L.indices[coupling].astype(np.intp), np.abs(L.data[coupling])
    D, E = np.ones(n), _inverse(_typical(rows, sizes, m))
    cost = _cost_unit(largest(Q.data), form.c)
    for _ in range(_SWEEPS):
        scaled = sizes * E[rows] * D[columns]
        by_row = _typical(rows, scaled, m)
        by_column = np.maximum(
            _typical(columns, scaled, n), _typical(Q_rows, cost * Q_sizes * D[Q.indices], n) * D
        )
        for variables in columns_alike:
            by_column[variables] = by_column[variables].max()
        for block in rows_alike:
            by_row[block] = by_row[block].max()
        change_D, change_E = np.sqrt(_inverse(by_column)), np.sqrt(_inverse(by_row))
        D, E = (D * change_D).clip(1 / _RANGE, _RANGE), E * change_E
        if max(largest(change_D - 1), largest(change_E - 1)) < _SETTLED:
            break
    curvature = float(np.mean(_typical(Q_rows, Q_sizes * D[Q.indices], n) * D))
    cost = _cost_unit(curvature, D * form.c)
    if not form.terms:  # a variable that is tied to no other has only its own cost to go by
        alone = (by_column == 0) & (form.c != 0)
        D[alone] = 1 / np.maximum(cost * np.abs(form.c[alone]), 1 / _RANGE)
    by_row = _typical(L_rows, np.abs(L.data) * D[L.indices], m)
    for block in rows_alike:
        by_row[block] = by_row[block].max()
    return Scaling(D, _inverse(by_row).clip(_RANGE**-2, _RANGE**2), cost)


def _cost_unit(curvature: float, c: Vector) -> float:
    size = max(curvature, largest(c))
    return 1 / size if size > 1e-100 else 1.0


def minimise_condition(form: Stacked) -> Scaling:
    """D for the condition number of Q, and E for that of the dual Hessian (Algorithms 7 to 9)."""
    if not form.explicit:
        raise ValueError("scaling 'optimal' needs explicit matrices, not a LinearOperator")
    f = form.quadratic(form.equal)
    if not strongly_convex(f):
        raise ValueError("scaling 'optimal' needs a strongly convex quadratic part; use 'equilibrate'")
    soft = ~form.equal
    if soft.sum() > SIZE_LIMIT:
        raise ValueError(f"scaling 'optimal' is limited to {SIZE_LIMIT} inequality rows; use 'equilibrate'")
    columns_alike, rows_alike = _uniform_blocks(form)
    start = equilibrate(form)
    D, E = start.D * np.sqrt(start.cost), start.E / np.sqrt(start.cost)
    if len(D) <= SIZE_LIMIT and f.m > 0:
        groups = np.arange(len(D))
        for variables in columns_alike:
            groups[variables] = groups[variables[0]]
        D = optimal_diagonal(form.Q, groups)
        E = _inverse(_typical(row_indices(form.L), np.abs(form.L.data) * D[form.L.indices], len(E)))
    if soft.any():
        groups = np.arange(len(E))
        for block in rows_alike:
            groups[block] = block.start
        H = as_dense(dual_hessian(f, form.rows(soft).L))
        # Rows that the equalities fix have no curvature, only the noise of the solve.
        values, vectors = np.linalg.eigh(E[soft, None] * (H + H.T) / 2 * E[soft])
        root = vectors * np.sqrt(np.where(values > 1e-11 * values[-1], values, 0))
        root[np.abs(root).max(axis=1) < 1e-7 * largest(root)] = 0
        root /= E[soft, None]
        E[soft] = optimal_diagonal(root @ root.T, groups[soft])
    return Scaling(D, E)


SCALINGS = {"equilibrate": equilibrate, "optimal": minimise_condition, "none": unscaled}
