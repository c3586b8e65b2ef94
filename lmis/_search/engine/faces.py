"""Reading a face from a dual solution.

Some LMIs have solutions but no room: every solution makes some multiplier zero, or some matrix singular.
The extragradient method is an example, as its two calls coincide at a fixed point. The solutions then lie
on a *face* of the cone, and no rounding survives unless it keeps to that face exactly.

The dual solution of "make the room largest" is orthogonal to every solution, so its leading eigenvectors
are null vectors that they all share. A wrong reading can lose a proof, but cannot make one.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lmis._model import Array, Vec, fast
from lmis._search.engine import tolerances
from lmis._search.sdp import Block, unpack


class Tight(NamedTuple):
    """What vanishes in one block of every solution."""

    block: int
    rows: list[int]  # of a block of numbers
    null_vectors: list[Vec]  # of a matrix, by the positions of its rows


def _rational_basis(vectors: Array) -> list[Vec]:
    """A basis of the columns' span in small rationals, if it has one.

    Ratios with denominators up to q lie about 1/q^2 apart, so an error times q^2 is the chance of a fluke.
    """
    from scipy.linalg import qr

    _, _, order = qr(vectors.T, pivoting=True)
    echelon = np.linalg.solve(vectors[order[: vectors.shape[1]]].T, vectors.T)
    best, least_chance = [], tolerances.MOST_CHANCE
    for largest in tolerances.DENOMINATORS:
        reading = [[Fraction(x).limit_denominator(largest) for x in row] for row in echelon.tolist()]
        chance = np.abs(np.array(reading, float) - echelon).max() * largest**2
        if chance < least_chance:
            best, least_chance = reading, chance
    return [{i: fast(c) for i, c in enumerate(row) if c} for row in best]


def _null_vectors(weights: Array, vectors: Array, threshold: float) -> list[Vec]:
    """The most leading eigenvectors that can be read.

    Those of a face within a face are the least accurate.
    """
    for first in np.flatnonzero(weights > threshold):  # the eigenvalues rise
        is_apart = first == 0 or weights[first] > tolerances.SPECTRAL_GAP * weights[first - 1]
        if is_apart and (basis := _rational_basis(vectors[:, first:])):
            return basis
    return []


def read_face(blocks: list[Block], duals: list[Array]) -> list[Tight]:
    """The blocks in which something is tight, as far as it can be read."""
    spectra = [
        np.linalg.eigh(unpack(dual, block.order)) if block.order else (dual, np.empty(0))
        for block, dual in zip(blocks, duals, strict=True)
    ]
    threshold = tolerances.TIGHT * max(weights.max() for weights, _ in spectra)
    face = []
    for index, (weights, vectors) in enumerate(spectra):
        is_tight = weights > threshold
        if not is_tight.any():
            continue
        if not blocks[index].order:
            face.append(Tight(index, np.flatnonzero(is_tight).tolist(), []))
        elif null_vectors := _null_vectors(weights, vectors, threshold):
            face.append(Tight(index, [], null_vectors))
    return face
