"""The plant over its horizon: the cost and each limited quantity, in the moves and the parameters."""

import math
from dataclasses import dataclass
from fractions import Fraction

from certify._audit.enclosures import Floats, Matrix, stacked
from certify._audit.floating import Interval
from certify._audit.record import FIELDS, Label, Problem
from certify._audit.verdicts import Imprecise, require


@dataclass(frozen=True)
class Condensed:
    """The cost is v'Pv / 2 + (q p)'v and the quantities are G v + F p, which without limits become Z p.

    v holds the input of each block, and p the fields of the C's input and the number 1. The quantities are
    the moves, and then whatever else has a limit.
    """

    labels: list[Label]
    limits: list[Interval]
    P: Matrix
    G: Matrix
    F: Matrix
    Z: Matrix
    free: Matrix  # G P^-1


def is_limited(limit: Interval) -> bool:
    return math.isfinite(limit.lower) or math.isfinite(limit.upper)


def _symmetric(weight: Floats) -> list[list[Fraction]]:
    size = range(len(weight))
    return [[(Fraction(weight[i][j]) + Fraction(weight[j][i])) / 2 for j in size] for i in size]


def _held(problem: Problem, start: int, length: int, entry: int) -> Interval:
    """The limits of an input that is held over a block. Its change is zero there, which must be allowed."""
    steps = range(start, start + length)
    for step in steps[1:]:
        label = Label("du", step, entry)
        require(problem.limits[label].clip(0) == 0, f"{label} cannot be held")
    limits = [problem.limits[Label("u", step, entry)] for step in steps]
    held = Interval(max(each.lower for each in limits), min(each.upper for each in limits))
    require(held.lower <= held.upper, f"{Label('u', start, entry)} cannot be held")
    return held


class _Columns:
    """Hands out the columns for the moves and the parameters, as the matrices that pick them."""

    def __init__(self, count: int, bits: int) -> None:
        self._count, self._bits, self._next = count, bits, 0

    def take(self, size: int) -> Matrix:
        rows = [[0] * self._count for _ in range(size)]
        for row in rows:
            row[self._next] = 1 << self._bits
            self._next += 1
        return Matrix(rows, 0, self._bits)


def condense(problem: Problem, bits: int) -> Condensed:
    (_, n, m), seen = problem.sizes, problem.previewed
    moves = len(problem.blocks) * m
    columns = _Columns(
        moves + sum(len(problem.ranges[each]) * problem.repeats(each) for each in FIELDS) + 1, bits
    )
    inputs, x = [columns.take(m) for _ in problem.blocks], columns.take(n)
    x_ref, u_ref, last = [columns.take(n) for _ in range(seen)], columns.take(m), columns.take(m)
    w, one = [columns.take(n) for _ in range(seen)], columns.take(1)
    exact, t = one.like, 0

    of_moves: dict[Label, tuple[Matrix, Interval]] = {}
    others: dict[Label, tuple[Matrix, Interval]] = {}
    misses, weighted = [], []  # the cost's gradient is misses' weighted

    def note(kind: str, entry: int, values: Matrix) -> None:
        label = Label(kind, t, entry)
        if is_limited(problem.limits[label]):
            others[label] = values.part(slice(entry, entry + 1)), problem.limits[label]

    for u, length in zip(inputs, problem.blocks, strict=True):
        for j in range(m):
            of_moves[Label("u", t, j)] = u.part(slice(j, j + 1)), _held(problem, t, length, j)
            note("du", j, u - last)
        for _ in range(length):
            following = exact(problem.A[t]) @ x + exact(problem.B[t]) @ u + w[t % seen]
            for i in range(n):
                note("x", i, following)
            if problem.C:  # an output with feedthrough is limited one step earlier
                direct, later = exact(problem.C) @ x + exact(problem.D) @ u, exact(problem.C) @ following
                for i, feedthrough in enumerate(problem.D):
                    note("y", i, direct if any(feedthrough) else later)
            terms = [(following - x_ref[t % seen], problem.Q[t]), (u - u_ref, problem.R[t])]
            if problem.R_du:
                terms.append((u - last, problem.R_du[t]))
            misses += [*(miss for miss, _ in terms), u]
            weighted += [exact(_symmetric(weight)) @ miss for miss, weight in terms]
            weighted.append(exact([[each] for each in problem.price[t]]) @ one)
            x, last, t = following, u, t + 1

    by_moves, by_parameters = slice(moves), slice(moves, None)
    gradient = stacked(misses).part(columns=by_moves).transposed() @ stacked(weighted)
    P, q = gradient.part(columns=by_moves), gradient.part(columns=by_parameters)
    P.values()  # which asks for more bits if it needs them
    if not P.is_definite():
        raise Imprecise("the cost is not proved to be strongly convex")
    quantities = of_moves | others
    whole = stacked([values for values, _ in quantities.values()])
    G, F = whole.part(columns=by_moves), whole.part(columns=by_parameters)
    free = G @ P.inverse()
    return Condensed(
        list(quantities), [limit for _, limit in quantities.values()], P, G, F, F - free @ q, free
    )
