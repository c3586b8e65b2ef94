"""The quantities that the classes make nonnegative on a window: the Q of W + sum of sigma Q <= 0."""

import math
from collections.abc import Collection
from itertools import combinations_with_replacement, product

from lmis._builder.forms import EPSILON, Cone, Constraints, Form, Key, bregman, point_pairs
from lmis._builder.wider import add_wider_constraints
from lmis._builder.window import Extent, Pair, Point, Window
from lmis._model import (
    GROWTH,
    ONE,
    Number,
    add,
    fast,
    magnitude,
    power_of_two,
    reciprocal,
    scaled,
)


def _interpolation(i: Point, j: Point) -> Form:
    """Taylor, Hendrickx and Glineur's inequality, for f - m|.|^2/2 in F(0, L - m)."""
    m, L = i.cls.slopes
    slope_i, slope_j = add(i.u, -m, i.x), add(j.u, -m, j.x)
    change = add(slope_i, -1, slope_j)
    curvature = 1 / (L - m) if i.cls.is_smooth else 0 * ONE
    products = [(-ONE, slope_j, add(i.x, -1, j.x)), (-curvature / 2, change, change)]
    if i.base != m:
        products += [((i.base - m) / 2, i.x, i.x), ((m - i.base) / 2, j.x, j.x)]
    return Form(products, add(i.gap, -1, j.gap))


def _oracle_constraints(found: Constraints, label: str, points: list[Point], with_values: bool) -> None:
    for i, j in point_pairs([point for point in points if not (point.is_quadratic or point.is_skew)]):
        if with_values and i.is_function:
            says_nothing = j.name == "*" and not i.has_gap  # that a set's points are in it
            for first, second in [(j, i)] if says_nothing else [(i, j), (j, i)]:
                found.include(
                    (label, f"interpolation {first.name} {second.name}"), _interpolation(first, second)
                )
            continue
        x, u = add(i.x, -1, j.x), add(i.u, -1, j.u)
        if i.cls.is_linear and not add(u, -i.cls.slopes[0], x):
            continue  # it was substituted
        for kind, products in i.cls.constraints(x, u).items():
            found.include(
                (label, f"{kind} {i.name} {j.name}"), Form(products), [x] if kind == "lipschitz" else None
            )


def _linear_constraints(found: Constraints, label: str, points: list[Point], balanced: bool) -> None:
    """u = Hx for one H, symmetric or skew. So what bounds H holds for every combination of the points."""
    (m, L), is_skew = points[0].cls.slopes, points[0].is_skew
    for p, q in combinations_with_replacement(points, 2):
        if is_skew:
            found.forms[label, f"skew {p.name} {q.name}"] = Form([(ONE, p.u, q.x), (ONE, p.x, q.u)])
        elif p is not q:
            found.forms[label, f"symmetry {p.name} {q.name}"] = Form([(ONE, p.u, q.x), (-ONE, p.x, q.u)])
    if not is_skew:
        excess, room = [add(p.u, -m, p.x) for p in points], [add(p.x, -reciprocal(L), p.u) for p in points]
    elif points[0].cls.is_smooth:  # L^2 |x|^2 - |u|^2
        excess, room = ([add(scaled(L, p.x), sign, p.u) for p in points] for sign in (-1, 1))
    else:
        return
    # The size of each point is part of its multiplier's name, and keeps the multipliers free of units.
    sizes = [
        power_of_two(math.sqrt(magnitude(e) * magnitude(r))) if balanced else ONE
        for e, r in zip(excess, room, strict=True)
    ]
    name = f"spectrum {points[0].name}"
    keys = [
        [(label, name, *sorted([(p.name, a), (q.name, b)])) for q, b in zip(points, sizes, strict=True)]
        for p, a in zip(points, sizes, strict=True)
    ]
    for i, j in combinations_with_replacement(range(len(points)), 2):
        weight = 1 / (sizes[i] * sizes[j])
        found.forms[keys[i][j]] = Form([(weight, excess[a], room[b]) for a, b in {(i, j), (j, i)}])
    inputs = [scaled(1 / size, p.x) for p, size in zip(points, sizes, strict=True)]
    found.cones.append(Cone(keys, inputs if is_skew else None, inputs))


def _norm_bound(
    found: Constraints, prefix: Key, pairs: list[Pair], of_inputs: Number, of_outputs: Number
) -> None:
    """of_inputs X'X + of_outputs Y'Y is semidefinite (Bousselmi, Hendrickx and Glineur)."""
    chosen = [i for i, pair in enumerate(pairs) if not pair.is_implied]
    for i, j in combinations_with_replacement(chosen, 2):
        products = [
            (of_inputs, pairs[i].input, pairs[j].input),
            (of_outputs, pairs[i].output, pairs[j].output),
        ]
        found.forms[*prefix, i, j] = Form(products) * (1 if i == j else 2)
    if chosen:
        keys = [[(*prefix, min(i, j), max(i, j)) for j in chosen] for i in chosen]
        found.cones.append(Cone(keys, [pairs[i].input for i in chosen]))


def constraints(
    window: Window, extent: Extent, label: str, *, with_values: bool, measured: Collection[str] = ()
) -> Constraints:
    """All that is known within `extent`. Multipliers are named (label, constraint, *indices).

    The values of quadratics are inner products, so only the `measured` ones need to be named.
    """
    found, points = Constraints(), window.points[: extent.points]
    _oracle_constraints(found, label, points, with_values)
    add_wider_constraints(found, label, window, extent, with_values)
    for function in dict.fromkeys((p.oracle, p.image) for p in points if p.is_quadratic or p.is_skew):
        _linear_constraints(
            found, label, [p for p in points if (p.oracle, p.image) == function], window.is_balanced
        )
    for p in (p for p in points if p.is_quadratic and (p.name in measured or window.system.having(*GROWTH))):
        found.forms[label, f"value {p.name}"] = bregman(p) + Form([(-ONE / 2, p.x, p.u)])
    for name, error in window.errors[: extent.errors]:
        found.include((label, f"error {name}"), Form([(-ONE, error, error)], {EPSILON: ONE}))
    for A in sorted({A for A, _ in extent.pairs}):
        low, high = fast(window.system.map(A).min), fast(window.system.map(A).max)
        forward, backward = (window.pairs[A, t][: extent.pairs.get((A, t), 0)] for t in (False, True))
        # Dividing by max^2 keeps the multipliers free of units.
        _norm_bound(found, (label, f"max {A}"), forward, ONE, -1 / high**2)
        if low != high:  # otherwise A A^T = max^2 I has been substituted
            _norm_bound(found, (label, f"max {A}.T"), backward, ONE, -1 / high**2)
            if low != 0:
                _norm_bound(found, (label, f"min {A}.T"), backward, -((low / high) ** 2), 1 / high**2)
        # V can absorb the adjoint identities of the floor, which would only add idle unknowns.
        for (i, x), (j, u) in product(enumerate(forward), enumerate(backward)) if label != "floor" else ():
            products = [(ONE, x.output, u.input), (-ONE, x.input, u.output)]
            found.forms[label, f"adjoint {A}", i, j] = Form(products)
    return found
