"""Solving an SDP again around its last answer, for digits that one solve cannot give.

A Lyapunov function of a momentum method on F(1, 1e6) spans as many orders of magnitude as a solver has
digits. Seen from near the answer, with every cone scaled to its slack there, the problem is tame.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lmis._model import Array
from lmis._search.backends import solve
from lmis._search.sdp import SDP, Block, triangle, unpack

ZOOMS = (1e-4, 1e-8, 1e-11)  # the least slack that each round magnifies to one
MOST_ROUNDS = 8


def _magnified(block: Block, slack: Array, zoom: float) -> Block:
    """The same cone, in coordinates in which `slack`, raised by `zoom`, is the identity."""
    if not block.order:
        return block.changed(lambda matrix: matrix / (np.abs(slack) + zoom)[:, None])
    values, vectors = np.linalg.eigh(unpack(slack, block.order))
    T = vectors / np.sqrt(np.abs(values) + zoom)
    rows, columns, weights, _ = triangle(block.order)

    def congruent(matrix: Array) -> Array:
        turned = T.T @ np.moveaxis(unpack(matrix, block.order), -1, 0) @ T
        return np.asarray(turned[:, rows, columns].T * weights[:, None])

    return block.changed(congruent)


def magnified(sdp: SDP, rho2: float, z: Array, zoom: float) -> SDP:
    """The same SDP, with each cone scaled to its slack at z and `rho2`."""
    slacks = [block.slack(z) for block in sdp.at(rho2).blocks]
    return replace(sdp, blocks=[_magnified(b, s, zoom) for b, s in zip(sdp.blocks, slacks, strict=True)])


def _seen_from(sdp: SDP, z: Array) -> SDP:
    """The SDP whose unknown is the move from z."""
    blocks = [Block(b.label, b.order, np.column_stack([b.slack(z), b.matrix[:, 1:]])) for b in sdp.blocks]
    return replace(sdp, blocks=blocks)


def solve_near(sdp: SDP, z: Array, backend: str) -> Array | None:
    """A solution, sought in moves from z that are scaled to change the slacks by one."""
    free, moved = np.eye(len(z)), _seen_from(sdp, z).blocks
    if sdp.equalities is not None:  # z meets them well enough, so the moves need only keep them
        free = np.linalg.svd(sdp.equalities[:, 1:])[2][len(sdp.equalities) :].T
    effects = np.concatenate([block.matrix[:, 1:] for block in moved]) @ free
    lengths = np.linalg.norm(effects, axis=0).clip(1e-300) if sdp.equalities is None else 1.0
    _, sizes, directions = np.linalg.svd(effects / lengths, full_matrices=False)
    kept = sizes > 1e-13 * sizes[0]
    moves = (free / lengths) @ (directions[kept].T / sizes[kept])
    blocks = [replace(b, matrix=np.column_stack([b.matrix[:, 0], b.matrix[:, 1:] @ moves])) for b in moved]
    cost = sdp.cost @ moves
    step = solve(SDP(cost / np.abs(cost).max(), blocks), backend, 1e-8).z
    return None if step is None else z + moves @ step


def refinements(sdp: SDP, z: Array, backend: str) -> Iterator[Array]:
    """Ever more accurate solutions, starting from z."""
    for zoom in ZOOMS:
        origin = np.zeros(len(z))
        if (move := solve_near(magnified(_seen_from(sdp, z), 0, origin, zoom), origin, backend)) is not None:
            z = z + move
            yield z


def interior_point(sdp: SDP, rho2: float, backend: str) -> tuple[SDP, Array] | None:
    """A point well inside every cone at `rho2`, whatever its size, and the SDP magnified there.

    The constant term becomes an unknown. Each round finds the largest margin among points of one size, and
    magnifies the slacks that came out small, until the margin is clear of the solver's noise.
    """
    cones = [block.changed(lambda matrix: np.pad(matrix, ((0, 0), (1, 0)))) for block in sdp.blocks]
    scaled = SDP(np.append(0, sdp.cost), [*cones, Block("constant", 0, np.eye(1, len(sdp.cost) + 2, 1))])
    for _ in range(MOST_ROUNDS):
        fixed = scaled.at(rho2)
        size = np.mean([b.identity @ b.matrix for b in fixed.blocks], axis=0)
        limit = Block("size", 0, np.concatenate([[1], -size[1:], [0]])[None])
        roomy = SDP(-np.eye(len(size))[-1], [*fixed.blocks_less_margin(), limit])
        if (found := solve_near(roomy, np.zeros(len(size)), backend)) is None:
            break
        point, margin = found[:-1], found[-1]
        if margin > 1e-6 and fixed.violation(point) < -margin / 2:
            z = point[1:] / point[0]
            own = [block.changed(lambda matrix: matrix[:, 1:]) for block in scaled.blocks[:-1]]
            return magnified(SDP(sdp.cost, own), rho2, z, 0), z
        scaled = magnified(scaled, rho2, point, 1e-6)
    return None
