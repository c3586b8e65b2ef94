"""An MPC over its whole horizon, in matrices that hold only the user's own numbers and signs.

Nothing here is rounded, so both forms of the QP and the proofs about rounding start from the same data.
The "signals" are one long vector: the inputs, the states x_1, ..., x_N, the slacks, x0 and u_prev.
A slack is the amount by which one soft limit is violated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvers._linalg import Matrix, Sparse, Vector


class Limit(NamedTuple):
    """`bounds`, of shape (2, horizon, size), on one kind of quantity. It is hard if `soft` is None."""

    name: str
    bounds: Vector
    soft: float | None


@dataclass(frozen=True)
class Model:
    """Minimise |terms @ signals - goal|^2 / 2 in the norm of `weights`, with `rows @ signals` in `bounds`.

    The goal is u_ref for the first terms, x_ref for the next, and zero for the rest.
    """

    A: Vector  # a matrix for each step
    B: Vector
    slacks: int
    terms: Matrix
    weights: Matrix
    rows: Matrix
    bounds: Vector
    limits: tuple[Limit, ...]  # on the inputs, the states, the outputs, and the changes of the inputs

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The horizon, the number of states, and the number of inputs."""
        horizon, n, m = self.B.shape
        return horizon, n, m


def block_diagonal(blocks: Vector, count: int) -> Matrix:
    """From `count` blocks, or from one that is repeated."""
    if blocks.ndim == 2:
        return Sparse(sparse.kron(sparse.eye_array(count), sparse.csr_array(blocks), format="csr"))
    step, row, column = np.array(np.nonzero(blocks), np.int32)  # as SciPy's own indices are
    height, width = blocks.shape[1:]
    where = step * height + row, step * width + column
    return Sparse((blocks[step, row, column], where), shape=(count * height, count * width))


def build_model(
    plant: tuple[Vector, Vector, Vector, Vector],
    weights: dict[str, Vector],
    limits: tuple[Limit, Limit, Limit, Limit],
) -> Model:
    A, B, C, D = plant
    (N, m), n = limits[0].bounds.shape[1:], A.shape[-1]
    is_bounded = [np.isfinite(limit.bounds).any(axis=0) for limit in limits]
    slacks = sum(int(mask.sum()) for mask, limit in zip(is_bounded, limits, strict=True) if limit.soft)
    signals = sparse.eye_array(N * (m + n) + slacks + n + m, format="csr")
    ends = np.cumsum([0, N * m, N * n, slacks, n, m])
    u, x, slack, x0, u_prev = (signals[ends[i] : ends[i + 1]] for i in range(5))
    change = u - sparse.vstack([u_prev, u[:-m]])

    # An output with feedthrough is limited at the times 0 to N - 1, since the plan has no input at time N.
    is_direct = np.reshape(D.any(axis=1), (-1, 1))
    y = block_diagonal(C * ~is_direct, N) @ x + block_diagonal(D, N) @ u
    y += block_diagonal(C * is_direct, N) @ sparse.vstack([x0, x[:-n]])

    # The rows are those of the inputs, then of each step's states and outputs, then of the changes.
    counts = [mask.size for mask in is_bounded]
    of_u, of_x, of_y, of_change = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
    order = np.concatenate([of_u, np.hstack([of_x.reshape(N, -1), of_y.reshape(N, -1)]).ravel(), of_change])
    order = order[np.concatenate(is_bounded, axis=None)[order]]
    soft = np.repeat([limit.soft or 0.0 for limit in limits], counts)[order]
    relief = sparse.eye_array(len(order), format="csc")[:, np.flatnonzero(soft)] if slacks else None
    rows = sparse.vstack([u, x, y, change], format="csr")[order]

    costs = [
        (u, block_diagonal(weights["R"], N)),
        (x[:-n], block_diagonal(weights["Q"], N - 1)),
        (x[-n:], Sparse(weights["terminal"])),
    ]
    if "R_du" in weights:
        costs.append((change, block_diagonal(weights["R_du"], N)))
    if slacks:
        costs.append((slack, sparse.diags_array(soft[soft > 0])))
    return Model(
        A=np.broadcast_to(A, (N, n, n)),
        B=np.broadcast_to(B, (N, n, m)),
        slacks=slacks,
        terms=Sparse(sparse.vstack([term for term, _ in costs], format="csr")),
        weights=Sparse(sparse.block_diag([weight for _, weight in costs], format="csr")),
        rows=Sparse(rows if relief is None else rows - relief @ slack),
        bounds=np.hstack([limit.bounds.reshape(2, -1) for limit in limits])[:, order],
        limits=limits,
    )
