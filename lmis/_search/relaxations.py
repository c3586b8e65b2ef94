"""rho2 with `norm` at many values of a relaxation parameter lam, from few solves.

With s+ = s + lam d, only the SDP's constant term depends on lam, as a quadratic. So a dual solution at one
lam bounds rho2 from below at every other. And (rho2 - 1) / lam^2, the largest 2 <s, d> / lam + |d|^2 over
all runs, is convex in 1 / lam, so two solutions bound it from above between them. Where the two bounds
agree, nothing is solved.
"""

import numpy as np

from lmis._builder import RATE, Form, build, squares
from lmis._model import ONE, Array, Question, Vec
from lmis._search.backends import solver_for_constants
from lmis._search.compiled import RATE_INDEX, Compiled, Matrix
from lmis._search.float_forms import FloatForms

TOLERANCE, AGREEMENT = 1e-8, 1e-7  # of a solve, and of the two bounds
LONGEST_CHORD = 4  # as a ratio of its ends: a longer one magnifies the solver's error at its start
LARGEST = 1e4  # beyond this lam the quadratic loses digits


def _constants(compiled: Compiled, direction: list[Vec], lams: Array) -> Array:
    """The SDP's constant term, -|s + lam d|^2, in a row for each lam."""
    window = compiled.problem.window
    after, moves = window.state(1), [window.at(d, 0) for d in direction]
    cross = Form([(2 * ONE, s, d) for s, d in zip(after, moves, strict=True)])
    parts = [
        FloatForms([squares(after), cross, squares(moves)], origin.coordinates).packed()
        if isinstance(origin, Matrix) and origin.name == "decrease"
        else np.zeros((len(block.matrix), 3))
        for block, origin in zip(compiled.sdp.blocks, compiled.origins, strict=True)
    ]
    return -np.vander(lams - 1, 3, increasing=True) @ np.concatenate(parts).T


def estimates_along(question: Question, direction: list[Vec], values: Array) -> Array:
    """The question has lam = 1, and `direction` is d. NaN where the solver fails, or lam is out of range."""
    compiled, (lams, order) = Compiled(build(question)), np.unique(values, return_inverse=True)
    constants = _constants(compiled, direction, lams)
    solve, unit = solver_for_constants(compiled.sdp, TOLERANCE), float(compiled.unit(RATE))
    rates, floors = np.full(len(lams), np.nan), np.zeros(len(lams))

    def solve_at(i: int) -> None:
        answer = solve(constants[i])
        if answer.status == "solved" and answer.z is not None:
            rates[i] = max(unit * answer.z[RATE_INDEX], 0)
            np.maximum(floors, -unit * (constants @ np.array(answer.dual)), out=floors)

    def fill(first: int, last: int) -> None:
        if last - first < 2:
            return
        inner, ends = slice(first + 1, last), [last, first]
        heights = (rates[ends] - 1) / lams[ends] ** 2
        chord = 1 + lams[inner] ** 2 * np.interp(1 / lams[inner], 1 / lams[ends], heights)
        is_short = lams[last] <= LONGEST_CHORD * lams[first]
        if is_short and (np.abs(chord - floors[inner]) <= AGREEMENT * np.maximum(chord, 1)).all():
            rates[inner] = chord
        else:
            solve_at(middle := (first + last) // 2)
            fill(first, middle)
            fill(middle, last)

    usable = np.flatnonzero((lams > 0) & (lams < LARGEST))
    if len(usable):
        solve_at(usable[0])
        solve_at(usable[-1])
        fill(usable[0], usable[-1])
    return rates[order]
