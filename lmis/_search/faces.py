"""Finding what else is tight in every proof, when the SDP has no interior.

Calls that coincide at a fixed point only by virtue of the classes, as those of the extragradient method do,
force some multipliers to vanish and some matrices to be singular. The dual of the problem of the largest
margin points at them. A wrong guess can lose a proof, but cannot make one.
"""

from fractions import Fraction

import numpy as np

from lmis._model import Array, Vec, fast
from lmis._search.backends import solve
from lmis._search.compiled import Compiled, Face
from lmis._search.sdp import SDP, unpack

_ROOMY, _TIGHT = 1e-7, 1e-3  # a margin that needs no help, and a share of the dual that marks a face


def _rational(vectors: Array, coordinates: list[int]) -> list[Vec]:
    """A basis of the columns' span in small rationals, if it has one."""
    from scipy.linalg import qr

    pivots = qr(vectors.T, pivoting=True)[2][: vectors.shape[1]]
    rows = np.linalg.solve(vectors[pivots].T, vectors.T)
    for largest in (12, 300, 10_000):
        guess = [[Fraction(x).limit_denominator(largest) for x in row] for row in rows.tolist()]
        if np.abs(np.array(guess, float) - rows).max() < 1e-2 / largest**1.5:
            return [{i: fast(c) for i, c in zip(coordinates, row, strict=True) if c} for row in guess]
    return []


def narrow(compiled: Compiled, rate: float, face: Face) -> bool:
    """Add to `face` what is tight at this scaled rate, which is well below the best. False if nothing is."""
    sdp, count = compiled.sdp, len(compiled.sdp.cost)
    blocks = sdp.blocks_less_margin()
    fixed = np.zeros((1, count + 2))
    fixed[0, :2] = -rate, 1
    answer = solve(SDP(np.append(np.zeros(count), -1), blocks, fixed), "clarabel", 1e-11)
    if answer.z is None or answer.dual is None or answer.z[-1] > _ROOMY:
        return False
    duals = np.split(np.array(answer.dual), np.cumsum([len(block.matrix) for block in blocks]))
    found = False
    for block, (matrix, parts), dual in zip(blocks, compiled.origins, duals, strict=False):
        if matrix is None:
            tight = [row for row, weight in zip(parts, dual, strict=True) if weight > _TIGHT]
            face.equations += tight
        else:
            weights, vectors = np.linalg.eigh(unpack(dual, block.order))
            tight = _rational(vectors[:, weights > _TIGHT], parts) if weights[-1] > _TIGHT else []
            face.null_vectors[matrix] += tight
        found = found or bool(tight)
    return found
