"""The quadratic program that a file's entries describe."""

import math
import os

import numpy as np

from solvers._files.entries import read_entries
from solvers._files.qp_names import parts_of
from solvers._files.values import Entries, Value
from solvers._linalg import Matrix, Vector, as_matrix, as_vector, check_bounds, identity, stack
from solvers._problems import QP, as_bound, as_hessian


def read_qp(path: str | os.PathLike[str]) -> QP:
    """The QP in the .mat, .npz, .json, .qps or .mps file at `path`, as in `read_qp("HS21.mat")`.

    The file has P, q, r with l <= Ax <= u; or with Gx <= h, Ax = b and lb <= x <= ub; or quadprog's
    H, f with Ax <= b, Aeq x = beq, lb and ub. The rows of the QP are those of G, Aineq, A and Aeq, then
    one for each variable if lb or ub is given.
    """
    entries = read_entries(path)
    try:
        return qp_from_entries(entries)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def qp_from_entries(entries: Entries) -> QP:
    """The QP that the result of `read_entries` describes. Errors name the key, but not the file."""
    data = parts_of(entries)
    quadprog = bool(data.keys() & {"H", "f"})
    quadratic, linear = ("H", "f") if quadprog else ("P", "q")
    if quadratic not in data and linear not in data:
        raise ValueError("the objective's matrix and vector are both empty, so there are no variables")
    size = as_vector(linear, data[linear]).size if linear in data else None
    P = as_hessian(quadratic, data.get(quadratic), size)
    n = P.shape[0]
    q = as_vector(linear, data.get(linear, 0.0), n)
    blocks = [(np.zeros((0, n)), np.zeros(0), np.zeros(0))]
    for name, low, high in _constraints(data, quadprog=quadprog):
        given = [bound for bound in (low, high) if bound in data]
        if name in data and not given:
            raise ValueError(f"{name} has no bounds; give {'l and u, or b' if name == 'A' else high}")
        if given and name not in data:
            raise ValueError(f"{given[0]} bounds the rows of {name}, but {name} is missing")
        if given:
            blocks.append(_bounded(_rows(name, data[name], n), data, low, high))
    if data.keys() & {"lb", "ub"}:
        blocks.append(_bounded(identity(n), data, "lb", "ub"))
    rows, lower, upper = zip(*blocks, strict=True)
    return QP._checked(
        P, stack(list(rows)), q, np.concatenate(lower), np.concatenate(upper), data.get("r", 0.0)
    )


def _constraints(data: Entries, *, quadprog: bool) -> list[tuple[str, str, str]]:
    """The keys of each matrix and of its lower and upper bounds; "" is no bound."""
    of_A = ("l", "u")
    if "b" in data:
        if data.keys() & {"l", "u"}:
            raise ValueError("A has both b and l or u; give b, or l <= Ax <= u, not both")
        if not quadprog and "Aeq" in data:
            raise ValueError(
                "A and b are ambiguous: beside P they mean Ax = b, but beside Aeq they mean Ax <= b. "
                "For inequalities, call them G and h, or call the objective H and f"
            )
        of_A = ("", "b") if quadprog else ("b", "b")
    return [("G", "", "h"), ("Aineq", "", "bineq"), ("A", *of_A), ("Aeq", "beq", "beq")]


def _rows(name: str, value: Value, n: int) -> Matrix:
    """MATLAB's `jsonencode` writes a column as it writes a row, so with one variable a list is a column."""
    if n == 1 and as_matrix(name, value).shape[0] == 1 and np.ndim(value) == 1:
        value = np.reshape(value, (-1, 1))
    return as_matrix(name, value, n)


def _bounded(rows: Matrix, data: Entries, low: str, high: str) -> tuple[Matrix, Vector, Vector]:
    lower = as_bound(low, data.get(low), rows.shape[0], -math.inf)
    upper = as_bound(high, data.get(high), rows.shape[0], math.inf)
    check_bounds(lower, upper, (low or "the lower bound", high))
    return rows, lower, upper
