"""Solving an SDP again around its last answer, for digits that one solve cannot give.

A Lyapunov function of a momentum method on F(1, 1e6) spans as many orders of magnitude as a solver has
digits. Seen from near the answer, with every cone scaled to its slack there, the problem is tame.
"""

from collections.abc import Iterator

import numpy as np

from lmis._model import Array
from lmis._search.backends import solve
from lmis._search.sdp import SDP, Block, triangle, unpack

ZOOMS = (1e-4, 1e-8, 1e-11)  # the least slack that each round magnifies to one


def _magnified(block: Block, z: Array, zoom: float) -> Array:
    slack = block.slack(z)
    matrix = np.column_stack([slack, block.matrix[:, 1:]])
    if not block.order:
        return np.asarray(matrix / (np.abs(slack) + zoom)[:, None])
    values, vectors = np.linalg.eigh(unpack(slack, block.order))
    T = vectors / np.sqrt(np.abs(values) + zoom)
    rows, columns, weights, _ = triangle(block.order)
    congruent = T.T @ np.moveaxis(unpack(matrix, block.order), -1, 0) @ T
    return np.asarray(congruent[:, rows, columns].T * weights[:, None])


def refinements(sdp: SDP, z: Array, backend: str) -> Iterator[Array]:
    """Ever more accurate solutions, starting from z."""
    free = np.eye(len(z))
    if sdp.equalities is not None:  # z meets them well enough, so the moves need only keep them
        free = np.linalg.svd(sdp.equalities[:, 1:])[2][len(sdp.equalities) :].T
    for zoom in ZOOMS:
        matrices = [_magnified(block, z, zoom) for block in sdp.blocks]
        _, sizes, directions = np.linalg.svd(np.concatenate(matrices)[:, 1:] @ free, full_matrices=False)
        kept = sizes > 1e-13 * sizes[0]
        moves = free @ (directions[kept].T / sizes[kept])
        blocks = [
            Block(block.label, block.order, np.column_stack([matrix[:, 0], matrix[:, 1:] @ moves]))
            for block, matrix in zip(sdp.blocks, matrices, strict=True)
        ]
        cost = sdp.cost @ moves
        step = solve(SDP(cost / np.abs(cost).max(), blocks), backend, 1e-8).z
        if step is not None:
            z = z + moves @ step
            yield z
