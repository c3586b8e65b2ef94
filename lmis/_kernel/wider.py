"""What is known of Lipschitz functions, sets, growth, relative errors, searches and skew operators.

Each fact stands beside the line of mathematics that makes it true, after the guards that it needs.
"""

from __future__ import annotations

from fractions import Fraction

from .arithmetic import HALF, ZERO, Form, Invalid, Vector, gram, inner, nonnegative_number, require, squares
from .window import Point, Signal, Window

UNIT = "one"  # as a nonnegative number of a form: the number 1
IDENTITIES = ("indicator", "orthogonal", "skew")
_GROWTH = ("descent", "pl", "qg", "rsi", "qg_upper")
INEQUALITIES = ("bounded", "bounded_at_solution", "diameter", "finite", "relative", *_GROWTH)


def _given(constant: Fraction | None, kind: str) -> Fraction:
    if constant is None:
        raise Invalid(f"the class does not imply {kind}")
    return constant


def _known_u_star(point: Point, kind: str) -> Vector:
    if point.u_star is None:
        raise Invalid(f"{kind} needs the subgradient at the fixed point")
    return point.u_star


def no_longer_than(radius: Fraction, vectors: list[Vector]) -> Form:
    """radius^2 - |vectors|^2."""
    return Form().add(radius * radius, nonnegative_number(UNIT)).add(-1, squares(vectors))


def _growth(kind: str, point: Point) -> Form:
    """Here x* minimises f and u* = 0, so the Bregman gap is f(x) - f*."""
    require(point.minimises, f"{kind} needs a fixed point that minimises the function")
    cls, x, u, height = point.cls, point.x, point.u, point.bregman(dual=False)
    if kind == "descent":  # f* <= f(x - u/L) <= f(x) - |u|^2 / (2L)
        _given(cls.L, kind)
        return height.add(-HALF * cls.inverse_L, inner(u, u))
    if kind == "pl":  # |u|^2 >= 2 pl (f(x) - f*)
        return inner(u, u).add(-2 * _given(cls.pl, kind), height)
    if kind == "qg":  # f(x) - f* >= qg |x|^2 / 2
        return height.add(-HALF * _given(cls.qg, kind), inner(x, x))
    if kind == "rsi":  # <u, x> >= rsi |x|^2
        return inner(u.plus(-_given(cls.rsi, kind), x), x)
    # With q = qg_upper and f convex: f* + |u|^2 / (2q) >= f(x* + u/q) >= f(x) + <u, x* + u/q - x>
    return inner(u, x.plus(-HALF / _given(cls.qg_upper, kind), u)).add(-1, height)


def _diameter(window: Window, first: str, second: str) -> Form:
    """diameter^2 - |x_i - x_j|^2 >= 0, as the points of an indicator lie in its set. So does x*."""
    i = window.point_or_value(Signal.read(first))
    j = i._replace(x=ZERO) if second == "*" else window.point_or_value(Signal.read(second))
    require(i.group == j.group, f"diameter {first} {second} joins unrelated calls")
    return no_longer_than(_given(i.cls.diameter, "diameter"), [i.x - j.x])


def _finite(i: Point, j: Point) -> Form:
    """With g = f - m|.|^2/2: g(x_i) >= g(x_j) + <g'(x_j), x_i - x_j>. It needs no subgradient at x_i."""
    require(i.group == j.group, "finite joins unrelated calls")
    move = i.x - j.x
    change = i.bregman(dual=False).add(-1, j.bregman(dual=False))
    return change.add(-1, inner(j.u.plus(HALF * j.cls.m, move), move))


def inequality(window: Window, kind: str, operands: list[str]) -> Form:
    """A quantity that is nonnegative."""
    if kind == "diameter":
        return _diameter(window, *operands)
    if kind == "finite":
        value, call = map(Signal.read, operands)
        return _finite(window.values[value], window.points[call])
    (call,) = map(Signal.read, operands)
    point = window.points[call]
    if kind == "bounded":  # M^2 - |u* + u|^2 >= 0
        return no_longer_than(_given(point.cls.M, kind), [_known_u_star(point, kind) + point.u])
    if kind == "bounded_at_solution":  # M^2 - |u*|^2 >= 0
        return no_longer_than(_given(point.cls.M, kind), [_known_u_star(point, kind)])
    if kind == "relative":  # relative^2 |u|^2 - |e|^2 >= 0
        require(point.is_stationary, "a relative error needs a gradient of zero at the fixed point")
        share = _given(point.cls.relative, kind)
        return inner(point.u, point.u, share * share).add(-1, squares([window.noises[call]]))
    return _growth(kind, point)


def _skew_points(window: Window, signals: list[Signal]) -> list[Point]:
    """For a skew operator u = Sx, whichever fixed point each is measured from."""
    points = [window.points[signal] for signal in signals]
    is_one = len({point.function for point in points}) == 1
    require(is_one and points[0].cls.is_skew, "these calls are not those of one skew operator")
    return points


def skew_norm_bound(window: Window, signals: list[Signal], matrix: list[Vector]) -> Form:
    """L^2 |z|^2 - |Sz|^2 >= 0 at each z = sum of c_i x_i, where Sz = sum of c_i u_i."""
    points = _skew_points(window, signals)
    L = _given(points[0].cls.L, "spectrum")
    inputs, outputs = [point.x * L for point in points], [point.u for point in points]
    return gram(matrix, inputs, inputs).add(-1, gram(matrix, outputs, outputs))


def identity(window: Window, kind: str, operands: list[str]) -> Form:
    """A quantity that is zero."""
    if kind == "skew":  # <Sx_i, x_j> = -<x_i, Sx_j>
        i, j = _skew_points(window, [Signal.read(name) for name in operands])
        return inner(i.u, j.x).add(1, inner(i.x, j.u))
    if kind == "indicator":  # f(x) = f(x*) = 0, so the Bregman gap is -<u*, x>
        (name,) = operands
        point = window.point_or_value(Signal.read(name))
        require(point.cls.is_indicator, "the class does not imply indicator")
        return point.bregman(dual=False).add(1, inner(_known_u_star(point, kind), point.x))
    # "orthogonal": where f is least along some directions, a subgradient is orthogonal to them all, and so
    # to the move. Each of these is zero at the fixed point, as `FixedPoint.run` has checked.
    name, index = operands
    point, vectors = window.points[Signal.read(name)], window.searched[Signal.read(name)]
    require(point.is_stationary, "a search needs a gradient of zero at the fixed point")
    return inner(point.u, {str(i): vector for i, vector in enumerate(vectors)}[index])
