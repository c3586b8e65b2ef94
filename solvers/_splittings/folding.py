"""An MPC's step with its linear system solved in advance, so that an iteration is one matrix product."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers._linalg import Vector
from solvers._splittings.balls import Enclosure, ball, balls, enclosure, precisely
from solvers._splittings.condensing import ExactMPC
from solvers._splittings.enclosures import EPS, product_error, spectrum
from solvers._splittings.kinds import BoxSplitting, Splitting


class Step(NamedTuple):
    """s+ = keep s + on_reflection r + on_prox prox(r), where r = on_clip clip(s) + on_state s.

    prox(r) is the value of the rows at the plan that minimises the cost + penalty |rows - r|^2 / 2.
    """

    keep: Fraction
    on_reflection: Fraction
    on_prox: Fraction
    on_clip: Fraction
    on_state: Fraction
    penalty: Fraction


class Folded(NamedTuple):
    """With parameters p: s+ = keep s + step r + offset p, and the first input is from_r r + from_p p.

    At the fixed point, clip(s) = unlimited p - compliance (s - clip(s)). `limits` are rounded once.
    """

    step: Enclosure
    offset: Enclosure
    from_r: Enclosure
    from_p: Enclosure
    unlimited: Vector
    compliance: Vector
    limits: Vector


def fold(problem: ExactMPC, splitting: Splitting, step: Step) -> Folded:
    size, count, m = splitting.A.shape[0], problem.P.nrows(), problem.model.sizes[2]
    lower, upper = problem.model.bounds
    limits = splitting.scaled(np.array([splitting.spread(lower, -np.inf), splitting.spread(upper, np.inf)]))
    with precisely():
        scaling, eye = balls(np.diag(splitting.scaling)), balls(np.eye(size))
        if isinstance(splitting, BoxSplitting):
            A, shift = scaling.inv(), balls(np.zeros((size, problem.q.ncols())))
        else:
            A, shift = scaling * problem.A, scaling * problem.shift
        pull = A.transpose() * ball(step.penalty)
        inverse = (problem.P + pull * A).inv()
        from_r, from_p = inverse * pull, -(inverse * (problem.q + pull * shift))
        first, free = balls(np.eye(m, count)), A * problem.P.inv()
        return Folded(
            step=enclosure(eye * ball(step.on_reflection) + A * from_r * ball(step.on_prox)),
            offset=enclosure((A * from_p + shift) * ball(step.on_prox)),
            from_r=enclosure(first * from_r),
            from_p=enclosure(first * from_p),
            unlimited=enclosure(shift - free * problem.q).value,
            compliance=enclosure(free * pull).value,
            limits=limits,
        )


def norm_bound(matrix: Vector) -> float:
    """An upper bound on the largest singular value."""
    return math.sqrt(spectrum(matrix.T @ matrix, product_error(matrix.T, matrix))[1]) * (1 + 2 * EPS)
