"""Points well inside an LMI, and the coordinates in which such a point is the centre.

A Lyapunov function of a momentum method on F(1, 1e6) spans as many orders of magnitude as a solver has
digits. Seen from a point inside, with every block scaled to the identity there, the problem is tame. And a
margin m then costs little: the point that lies the share m of the way from the optimum to the centre has it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lmis._model import Array, NoCertificate
from lmis._search.backends import solve
from lmis._search.engine import tolerances
from lmis._search.sdp import SDP, Block, eigenvalues, triangle, unpack


def _scaling(block: Block, slack: Array, zoom: float) -> Array:
    """What makes the slack, raised by `zoom`, the identity: a congruence, or a factor for each row."""
    if not block.order:
        return 1 / (np.abs(slack) + zoom)
    matrix = unpack(slack, block.order)
    sizes = np.sqrt(np.abs(matrix.diagonal()) + zoom)  # small eigenvalues are more accurate without them
    values, vectors = np.linalg.eigh((matrix + zoom * np.eye(block.order)) / np.outer(sizes, sizes))
    least = np.maximum(zoom / sizes.max() ** 2, np.finfo(float).eps)
    return np.asarray(vectors / np.sqrt(np.maximum(np.abs(values), least)) / sizes[:, None])


def _scaled(block: Block, scaling: Array) -> Block:
    if not block.order:
        return block.changed(lambda matrix: matrix * scaling[:, None])
    packing = triangle(block.order)

    def congruent(matrix: Array) -> Array:
        turned = scaling.T @ np.moveaxis(unpack(matrix, block.order), -1, 0) @ scaling
        return np.asarray(turned[:, packing.rows, packing.columns].T * packing.weights[:, None])

    return block.changed(congruent)


def _unit_moves(effects: Array) -> Array:
    """Combinations of the columns that are orthonormal. Moves with no effect are left out."""
    lengths = np.linalg.norm(effects, axis=0).clip(np.finfo(float).tiny ** 0.5)
    _, sizes, directions = np.linalg.svd(effects / lengths, full_matrices=False)
    kept = sizes > tolerances.RANK_TOLERANCE * sizes[0]
    return np.asarray(directions[kept].T / sizes[kept] / lengths[:, None])


class Centre:
    """Coordinates y, with z = point + moves @ y, in which every block is the identity at y = 0."""

    def __init__(self, sdp: SDP, point: Array) -> None:
        self.point = point
        self._scalings = [_scaling(block, block.slack(point), 0) for block in sdp.blocks]
        scaled = map(_scaled, sdp.blocks, self._scalings)
        self.moves = _unit_moves(np.concatenate([block.matrix[:, 1:] for block in scaled]))

    def view(self, sdp: SDP) -> SDP:
        """An SDP with the same blocks and unknowns, such as that of another rho2, in these coordinates."""

        def moved(matrix: Array) -> Array:
            return np.column_stack([matrix[:, 0] + matrix[:, 1:] @ self.point, matrix[:, 1:] @ self.moves])

        blocks = [_scaled(b.changed(moved), T) for b, T in zip(sdp.blocks, self._scalings, strict=True)]
        return SDP(sdp.cost @ self.moves, blocks)

    def unknowns(self, y: Array) -> Array:
        return self.point + self.moves @ y


class Roomiest(NamedTuple):
    """The point with the most room among those of one size.

    Its unknowns are (1, z) times any positive number. So nothing is unbounded, and the constant is one more
    cone, the last, which must have room like the others.
    """

    cones: list[Block]  # linear in those unknowns
    scaled_point: Array
    room: float
    duals: list[Array]  # for each cone

    @property
    def is_clear(self) -> bool:
        return self.room > tolerances.CLEAR_ROOM

    @property
    def is_empty(self) -> bool:
        return self.room < -tolerances.CLEAR_LACK

    @property
    def point(self) -> Array:
        return np.asarray(self.scaled_point[1:] / self.scaled_point[0])


def _roomiest(cones: list[Block], backend: str, moves: Array | None = None) -> Roomiest:
    """With `moves`, the solver's unknowns are weights of their columns."""
    matrices = [cone.matrix if moves is None else cone.matrix @ moves for cone in cones]
    # The columns are a constant of zero, the unknowns, and the room.
    blocks = [
        replace(cone, matrix=np.column_stack([np.zeros(len(matrix)), matrix, -cone.identity]))
        for cone, matrix in zip(cones, matrices, strict=True)
    ]
    trace = sum(cone.identity @ matrix for cone, matrix in zip(cones, matrices, strict=True))
    mean_is_one = np.concatenate([[-1], trace / sum(cone.identity.sum() for cone in cones), [0]])
    if not mean_is_one[1:].any():  # then no cone can have room unless another lacks it
        return Roomiest(cones, np.zeros(cones[0].matrix.shape[1]), -1.0, [])
    cost = np.append(np.zeros(len(mean_is_one) - 2), -1)
    answer = solve(SDP(cost, blocks, mean_is_one), backend, tolerances.ROOM_TOLERANCE)
    if answer.z is None:
        raise NoCertificate("solver", answer.status)
    weights, promised = answer.z[:-1], answer.z[-1]
    point = weights if moves is None else moves @ weights
    room = min(float(eigenvalues(cone.matrix @ point, cone.order).min()) for cone in cones)
    if answer.dual is None or room < promised - tolerances.BROKEN_PROMISE:
        raise NoCertificate("solver", f"no answer of {backend} was good enough for the exact check")
    duals = np.split(np.array(answer.dual), np.cumsum([len(cone.matrix) for cone in cones]))
    return Roomiest(cones, point, room, duals[:-1])


def _as_cones(sdp: SDP) -> list[Block]:
    constant = Block("constant", 0, np.eye(1, len(sdp.cost) + 1))
    return [*(Block(block.label, block.order, block.matrix) for block in sdp.blocks), constant]


def roomiest(sdp: SDP, backend: str) -> Roomiest:
    return _roomiest(_as_cones(sdp), backend)


def _magnified(cones: list[Block], scaled_point: Array, zoom: float) -> list[Block]:
    return [_scaled(cone, _scaling(cone, cone.matrix @ scaled_point, zoom)) for cone in cones]


def zoomed(found: Roomiest, backend: str, zooms: int) -> Roomiest:
    """Magnify the slacks that came out small and look again, until the room is clear of the noise."""
    for _ in range(zooms):
        if found.is_clear or found.is_empty:
            break
        cones = _magnified(found.cones, found.scaled_point, tolerances.ZOOM)
        found = _roomiest(cones, backend, _unit_moves(np.concatenate([cone.matrix for cone in cones])))
    return found


def analytic_centre(sdp: SDP, inside: Array) -> Array:
    """From any point inside, to the one that maximises log det less trace, summed over the cones.

    The roomiest point has many eigenvalues as small as the least. Here each is about as large as it can be,
    so no solution is far away. Newton's method finds it, and needs no solver's tolerance.
    """
    cones = _as_cones(sdp)
    trace = sum(cone.identity @ cone.matrix for cone in cones)
    identity = np.concatenate([cone.identity for cone in cones])
    point = np.append(1, inside)
    point *= identity.sum() / (trace @ point)
    for _ in range(tolerances.MOST_NEWTON_STEPS):
        magnified = _magnified(cones, point, 0)
        effects = np.concatenate([cone.matrix for cone in magnified])
        moves = _unit_moves(effects)  # in these coordinates the Hessian is the identity
        gradient = (identity @ effects - trace) @ moves
        if np.linalg.norm(gradient) < tolerances.NEARLY_CENTRAL:
            break
        step = moves @ gradient
        growth = np.concatenate([eigenvalues(cone.matrix @ step, cone.order) for cone in magnified])
        lengths = tolerances.STEP_LENGTHS / max(-growth.min(), 1 / tolerances.LONGEST_STEP)
        gains = np.log1p(np.outer(lengths, growth)).sum(axis=1) - lengths * (trace @ step)
        point = point + lengths[np.argmax(gains)] * step
    return np.asarray(point[1:] / point[0])


def central_point(sdp: SDP, backend: str) -> Array | None:
    """A point well inside every block, however thin the room; None if there is no room."""
    found = zoomed(roomiest(sdp, backend), backend, tolerances.MOST_ZOOMS)
    return analytic_centre(sdp, found.point) if found.is_clear else None
