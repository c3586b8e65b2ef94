"""An MPC over its whole horizon, in matrices that hold only the user's own numbers and signs.

Nothing here is rounded, so both forms of the QP and the proofs about rounding start from the same data.
The "signals" are one long vector: the moves, the states x_1, ..., x_N, the slacks, x0 and u_prev.
A move is an entry of the input over one block of steps. A slack is the amount by which one soft limit is
violated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvers._linalg import Matrix, Sparse, Vector


class Plant(NamedTuple):
    """A and B have a matrix for each step. C and D have no rows if there is no output."""

    A: Vector
    B: Vector
    C: Vector
    D: Vector


class Weights(NamedTuple):
    """Q, R and R_du are one matrix, or have one for each step. `terminal` replaces the last Q."""

    Q: Vector
    R: Vector
    terminal: Vector
    R_du: Vector | None


class Limit(NamedTuple):
    """The limits on one kind of quantity, as (lower, upper), each with a row for each step."""

    name: str
    bounds: Vector  # as a QP reads them: one of size 1e20 or more is none
    given: Vector  # as the user wrote them, which is what a proof must be about
    soft: Vector  # the weight of each quantity's violation, which is infinite if the limit is hard

    @property
    def is_hard(self) -> Vector:
        """For each quantity, whether it has a hard limit at some step."""
        return np.asarray(np.isfinite(self.bounds).any(axis=(0, 1)) & np.isinf(self.soft))


class Limits(NamedTuple):
    u: Limit
    x: Limit
    y: Limit
    du: Limit


class Label(NamedTuple):
    """What a row limits: `kind` is a field of `Limits`, and `entry` counts the quantities of that kind."""

    kind: str
    step: int
    entry: int


@dataclass(frozen=True)
class Model:
    """Minimise |terms @ signals - goal|^2 / 2 in the norm of `weights`, with `rows @ signals` in `bounds`.

    The goal is u_ref for the first terms, x_ref for the next, and zero for the rest.
    """

    plant: Plant
    stage_weights: Weights
    limits: Limits
    blocks: Vector  # the lengths of the blocks of steps over which the input is held
    hold: Matrix  # the inputs of all steps are hold @ moves
    slacks: int
    terms: Matrix
    weights: Matrix
    rows: Matrix
    bounds: Vector
    _places: Vector  # of the rows among all quantities, taken kind by kind and then step by step

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The horizon, the number of states, and the number of inputs."""
        horizon, n, m = self.plant.B.shape
        return horizon, n, m

    @property
    def moves(self) -> int:
        return int(self.hold.shape[1])

    def labels(self) -> list[Label]:
        """One for each row."""
        every = [
            Label(kind, step, entry)
            for kind, limit in self.limits._asdict().items()
            for step, entry in np.ndindex(limit.bounds.shape[1:])
        ]
        return [every[place] for place in self._places]

    def without_slacks(self) -> "Model":
        """With a plain row for every limit as it was given, soft or not, and for every move."""
        limits = [
            each._replace(bounds=each.given, soft=np.full_like(each.soft, np.inf)) for each in self.limits
        ]
        return build_model(self.plant, self.stage_weights, Limits(*limits), self.blocks, every_move=True)


def block_diagonal(blocks: Vector, count: int) -> Matrix:
    """From the first `count` blocks, or from one that is repeated."""
    if blocks.ndim == 2:
        return Sparse(sparse.kron(sparse.eye_array(count), sparse.csr_array(blocks), format="csr"))
    step, row, column = np.array(np.nonzero(blocks[:count]), np.int32)  # as SciPy's own indices are
    height, width = blocks.shape[1:]
    where = step * height + row, step * width + column
    return Sparse((blocks[step, row, column], where), shape=(count * height, count * width))


def _has_row(limits: Limits, blocks: Vector, *, every_move: bool) -> list[Vector]:
    """For each kind, step and quantity. Within a block the input has nothing new to limit."""
    on_u, on_x, on_y, on_du = (np.asarray(np.isfinite(limit.bounds).any(axis=0)) for limit in limits)
    starts_block = np.zeros((len(on_u), 1), bool)
    starts_block[np.cumsum(blocks) - blocks] = True
    return [(on_u | every_move) & starts_block, on_x, on_y, on_du & starts_block]


def build_model(
    plant: Plant, weights: Weights, limits: Limits, blocks: Vector, *, every_move: bool = False
) -> Model:
    (N, n, m), C, D = plant.B.shape, plant.C, plant.D
    has_row = _has_row(limits, blocks, every_move=every_move)

    # The rows are those of the inputs, then of each step's states and outputs, then of the changes.
    counts = [mask.size for mask in has_row]
    of_u, of_x, of_y, of_change = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
    order = np.concatenate([of_u, np.hstack([of_x.reshape(N, -1), of_y.reshape(N, -1)]).ravel(), of_change])
    order = order[np.concatenate(has_row, axis=None)[order]]
    soft = np.concatenate([np.tile(limit.soft, N) for limit in limits])[order]
    soft_rows = np.flatnonzero(np.isfinite(soft))

    ends = np.cumsum([0, len(blocks) * m, N * n, len(soft_rows), n, m])
    signals = sparse.eye_array(ends[-1], format="csr")
    moves, x, slack, x0, u_prev = (signals[ends[i] : ends[i + 1]] for i in range(5))
    move_of_input = np.repeat(np.arange(ends[1]).reshape(-1, m), blocks, axis=0).ravel()
    hold = sparse.eye_array(ends[1], format="csr")[move_of_input]
    u = moves[move_of_input]
    change = u - sparse.vstack([u_prev, u[:-m]])

    # An output with feedthrough is limited at the times 0 to N - 1, since the plan has no input at time N.
    is_direct = np.reshape(D.any(axis=1), (-1, 1))
    y = block_diagonal(C * ~is_direct, N) @ x + block_diagonal(D, N) @ u
    y += block_diagonal(C * is_direct, N) @ sparse.vstack([x0, x[:-n]])
    rows = sparse.vstack([u, x, y, change], format="csr")[order]

    costs = [
        (u, block_diagonal(weights.R, N)),
        (x[:-n], block_diagonal(weights.Q, N - 1)),
        (x[-n:], Sparse(weights.terminal)),
    ]
    if weights.R_du is not None:
        costs.append((change, block_diagonal(weights.R_du, N)))
    if len(soft_rows):
        costs.append((slack, sparse.diags_array(soft[soft_rows])))
        rows = rows - sparse.eye_array(len(order), format="csc")[:, soft_rows] @ slack
    return Model(
        plant=plant,
        stage_weights=weights,
        limits=limits,
        blocks=blocks,
        hold=Sparse(hold),
        slacks=len(soft_rows),
        terms=Sparse(sparse.vstack([term for term, _ in costs], format="csr")),
        weights=Sparse(sparse.block_diag([weight for _, weight in costs], format="csr")),
        rows=Sparse(rows),
        bounds=np.hstack([limit.bounds.reshape(2, -1) for limit in limits])[:, order],
        _places=order,
    )
