"""The exact tables of a controller, with its linear systems solved in advance.

The rows are scaled. Forces f on them, which are their multipliers over the penalty, give them the values
unlimited p - (coupling + diag(compliance)) f. The coupling has at most the rank of the moves, and the step
is a function of it, so one thin factor serves the search, the step and the proof.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certify._deployment.deadline.rows import Rows
from certify._deployment.deadline.traced import Step
from solvers._splittings import (
    Balls,
    Enclosure,
    ball,
    balls,
    enclosure,
    plus_diagonal,
    precisely,
    scaled_rows,
    take,
)


@dataclass(frozen=True)
class Folded:
    """With H = coupling + diag(compliance), the step's matrix is lam (I / 2 - resolvent)."""

    step: Step
    scales: list[Fraction]
    unlimited: Enclosure
    coupling: Balls
    resolvent: Enclosure  # (I + H)^-1
    matrix: Balls
    compliance: np.ndarray  # this and the rest are rounded to doubles
    own_compliance: np.ndarray  # before any limit is relaxed
    factor: np.ndarray  # coupling = factor factor', with columns that are orthogonal in the weights `pull`
    pull: np.ndarray  # 1 / (1 + compliance)
    spectrum: np.ndarray  # of factor' diag(pull) factor

    @property
    def units(self) -> np.ndarray:
        return np.array([float(1 / scale) for scale in self.scales])


def _orthonormal(basis: Balls, P: Balls) -> Balls:
    """A basis that is nearly orthonormal in the norm of P. Each of Newton's steps doubles its digits."""
    for _ in range(3):
        gram = basis.transpose() * (P * basis)
        basis = (basis * plus_diagonal(gram / -2, [1.5] * gram.nrows())).mid()
    return basis


def _factor(G: Balls, P: Balls, rounded_P: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """G W for W W' = P^-1, turned so that its columns are orthogonal. Nothing rests on its accuracy."""
    whitening = _orthonormal(balls(np.linalg.inv(np.linalg.cholesky(rounded_P)).T), P)
    weighted = np.sqrt(pull)[:, None] * enclosure(G * whitening).value
    turn = np.linalg.svd(weighted, full_matrices=False).Vh.T
    return enclosure(G * _orthonormal(whitening * balls(turn), P)).value


def _compliance(weights: list[float], scales: list[Fraction], penalty: Fraction) -> list[Fraction]:
    pairs = zip(weights, scales, strict=True)
    return [
        Fraction(0) if weight == np.inf else penalty * scale**2 / Fraction(weight) for weight, scale in pairs
    ]


def fold(rows: Rows, scales: list[Fraction], step: Step) -> Folded:
    problem = rows.problem
    compliance = _compliance([row.weight for row in rows.kept], scales, step.penalty)
    own_compliance = _compliance([row.own_weight for row in rows.kept], scales, step.penalty)
    pull = [1 / (1 + each) for each in compliance]
    rounded_pull = np.array(pull, float)
    with precisely():
        exact_scales, exact_pull = [ball(each) for each in scales], [ball(each) for each in pull]
        root, P = ball(step.penalty).sqrt(), problem.exact.P
        G = scaled_rows([root * each for each in exact_scales], take(problem.exact.A, rows.places))
        pulled = scaled_rows(exact_pull, G)
        # By Woodbury's identity, so that only a matrix of the size of P is inverted.
        through_moves = pulled * ((P + G.transpose() * pulled).inv() * pulled.transpose())
        resolvent = plus_diagonal(-through_moves, exact_pull)
        factor = _factor(G, P, problem.P.value, rounded_pull)
        return Folded(
            step=step,
            scales=scales,
            unlimited=enclosure(scaled_rows(exact_scales, take(problem.Z, rows.places))),
            coupling=G * (P.inv() * G.transpose()),
            resolvent=enclosure(resolvent),
            matrix=plus_diagonal(-resolvent, [0.5] * len(scales)) * ball(step.lam),
            compliance=np.array(compliance, float),
            own_compliance=np.array(own_compliance, float),
            factor=factor,
            pull=rounded_pull,
            spectrum=rounded_pull @ factor**2,
        )
