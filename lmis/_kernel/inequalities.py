"""What the classes make nonnegative on a window, and the one rule of proof that uses it."""

from __future__ import annotations

from typing import Any, NamedTuple

from . import wider
from .arithmetic import (
    HALF,
    NOUGHT,
    ONE,
    ZERO,
    Form,
    Invalid,
    Vector,
    gram,
    inner,
    is_semidefinite,
    nonnegative_number,
    require,
    squares,
)
from .classes import Class
from .reading import Section, combination, listed, number, only_keys, symmetric
from .window import Point, Signal, Window

EPSILON = "epsilon"  # as a nonnegative number of a form: the square of the largest error in an answer
IDENTITIES = ("adjoint", "symmetry", "value", *wider.IDENTITIES)


def _sector(cls: Class, x: Vector, u: Vector) -> Form:
    excess = u.plus(-cls.m, x)
    if cls.is_linear:  # u = m x, so -|u - m x|^2 = 0
        return inner(excess, excess, -ONE)
    require(cls.is_function, "the class does not imply sector")
    # <u - m x, x - u/L> >= 0, scaled as the paper's Q(m, L)
    inverse_L = cls.inverse_L
    scale = 1 / (1 + cls.m * inverse_L) if cls.is_monotone else ONE
    return inner(excess, x.plus(-inverse_L, u), scale)


def _interpolation(i: Point, j: Point) -> Form:
    """With g = f - m|.|^2/2: g(x_i) >= g(x_j) + <g'(x_j), x_i - x_j> + |g'(x_i) - g'(x_j)|^2 / (2(L - m))."""
    cls = i.cls
    require(cls.is_function and not cls.is_linear, "the class does not imply interpolation")
    slope_i, slope_j = i.u.plus(-cls.m, i.x), j.u.plus(-cls.m, j.x)
    change = slope_i - slope_j
    curvature = NOUGHT if cls.L is None else HALF / (cls.L - cls.m)
    shift = HALF * (i.base - cls.m)  # g's gap is the point's own, plus shift |x|^2
    products = [
        (-ONE, slope_j, i.x - j.x),
        (-curvature, change, change),
        (shift, i.x, i.x),
        (-shift, j.x, j.x),
    ]
    return Form(products, i.gap - j.gap)


def _between(kind: str, i: Point, j: Point) -> Form:
    """A nonnegative quantity for two points of one oracle, whose differences are x and u."""
    if kind == "interpolation":
        return _interpolation(i, j)
    cls, x, u = i.cls, i.x - j.x, i.u - j.u
    if kind == "sector":
        return _sector(cls, x, u)
    if kind == "monotone" and cls.cohypomonotone == 0:  # <u, x> >= m |x|^2
        return inner(u.plus(-cls.m, x), x)
    if kind == "cocoercive" and cls.is_monotone:  # <u, x> >= beta |u|^2, and a convex f has beta = 1/L
        beta = cls.inverse_L if cls.is_function else cls.cocoercive
        return inner(u, x.plus(-beta, u))
    if kind == "cohypomonotone" and cls.cohypomonotone > 0:  # <u, x> >= -cohypomonotone |u|^2
        return inner(u, x.plus(cls.cohypomonotone, u))
    if kind == "lipschitz" and cls.L is not None and cls.m >= 0:  # L^2 |x|^2 - |u|^2 >= 0
        return inner(u.plus(cls.L, x), u.plus(-cls.L, x), -ONE)
    raise Invalid(f"the class does not imply {kind}")


def _two_points(window: Window, kind: str, first: str, second: str) -> tuple[Point, Point]:
    """Two points of one group. One of them may be "*", the group's own point at the fixed point."""
    known = window.points[Signal.read(second if first == "*" else first)]
    star = known._replace(x=ZERO, u=ZERO, gap=ZERO)
    i, j = (star if name == "*" else window.points[Signal.read(name)] for name in (first, second))
    # A group is one function, measured from one pair (x*, u*). So these differences are those of the run.
    require(i.group == j.group, f"{kind} {first} {second} joins unrelated calls")
    return i, j


def _constant_semidefinite(key: str, entries: list[list[Any]]) -> list[Vector]:
    matrix = symmetric(entries)
    require(is_semidefinite(dict(enumerate(matrix))), f"{key} is not semidefinite")
    return matrix


def _semidefinite(key: str, multiplier: Section) -> tuple[list[Signal], list[Vector]]:
    """A matrix, or one that may vary: a sum of parts weight * R' G R, with weight >= 0 and G semidefinite."""
    signals = [Signal.read(name) for name in listed(multiplier["calls"])]
    if "parts" not in multiplier:
        return signals, _constant_semidefinite(key, multiplier["matrix"])
    only_keys(multiplier, {"calls", "parts"})
    total = [ZERO] * len(signals)
    for part in listed(multiplier["parts"]):
        only_keys(part, {"weight", "rows", "matrix"})
        weight, G = number(part["weight"]), _constant_semidefinite(key, part["matrix"])
        require(weight >= 0, f"a weight of {key} is negative")
        R = [combination(dict(enumerate(listed(row)))) for row in listed(part["rows"])]
        for row_of_R, row_of_G in zip(R, G, strict=True):
            row_of_GR = row_of_G.substitute(dict(enumerate(R)))
            for i in row_of_R.names:
                total[i] = total[i].plus(weight * row_of_R[i], row_of_GR)
    return signals, total


def _squares(window: Window, key: str, multiplier: Section) -> Form:
    """A sum of squared norms of combinations of signals."""
    signals, matrix = _semidefinite(key, multiplier)
    vectors = [window.signals[signal] for signal in signals]
    return gram(matrix, vectors, vectors)


def _norm_bound(window: Window, kind: str, operator: str, multiplier: Section) -> Form:
    """A semidefinite matrix is a sum of c c', so this is a sum of bounds on |Az| at z = sum of c_i z_i."""
    A, transposed = operator.removesuffix(".T"), operator.endswith(".T")
    signals, matrix = _semidefinite(f"{kind} {operator}", multiplier)
    products = [window.products[signal] for signal in signals]
    is_own = all((each.map, each.transposed) == (A, transposed) for each in products)
    require(is_own, f"{kind} {operator} names a call of another map")
    inputs, outputs = [each.input for each in products], [each.output for each in products]
    before, after = gram(matrix, inputs, inputs), gram(matrix, outputs, outputs)
    bounds = window.classes.maps[A]
    if kind == "max":  # max^2 |z|^2 - |Az|^2 >= 0, and the same for A'
        return Form().add(bounds.high, before).add(-1, after)
    require(transposed, "min bounds only the transpose")
    return after.add(-bounds.low, before)  # |A'z|^2 - min^2 |z|^2 >= 0


def _quadratic_points(window: Window, signals: list[Signal]) -> list[Point]:
    """For a quadratic u = Hx, whichever fixed point each is measured from."""
    points = [window.points[signal] for signal in signals]
    is_one = len({point.function for point in points}) == 1
    require(is_one and points[0].cls.is_quadratic, "these calls are not those of one quadratic")
    return points


def _spectrum(window: Window, key: str, multiplier: Section) -> Form:
    """The sector inequality at each z = sum of c_i x_i, where Hz = sum of c_i u_i."""
    signals, matrix = _semidefinite(key, multiplier)
    if window.points[signals[0]].cls.is_skew:
        return wider.skew_norm_bound(window, signals, matrix)
    points = _quadratic_points(window, signals)
    above_m = [p.u.plus(-p.cls.m, p.x) for p in points]
    below_L = [p.x.plus(-p.cls.inverse_L, p.u) for p in points]
    return gram(matrix, above_m, below_L)


def _identity(window: Window, kind: str, operands: list[str]) -> Form:
    """A quantity that is zero, so that its multiplier may have either sign."""
    if kind in wider.IDENTITIES:
        return wider.identity(window, kind, operands)
    signals = [Signal.read(name) for name in operands]
    if kind == "adjoint":  # <Ax, u> = <x, A'u>
        forward, backward = (window.products[signal] for signal in signals)
        is_pair = forward.map == backward.map and backward.transposed and not forward.transposed
        require(is_pair, "adjoint does not join a map and its transpose")
        return inner(forward.output, backward.input).add(-1, inner(forward.input, backward.output))
    if kind == "symmetry":  # <Hx_i, x_j> = <x_i, Hx_j>
        i, j = _quadratic_points(window, signals)
        return inner(i.u, j.x).add(-1, inner(i.x, j.u))
    (point,) = _quadratic_points(window, signals)  # "value": the Bregman gap of a quadratic is <x, Hx> / 2
    return point.bregman(dual=False).add(-HALF, inner(point.x, point.u))


def _inequality(window: Window, kind: str, operands: list[str]) -> Form:
    """A quantity that is nonnegative."""
    if kind == "error":  # epsilon^2 - |e|^2 >= 0
        (call,) = operands
        return nonnegative_number(EPSILON).add(-1, squares([window.errors[Signal.read(call)]]))
    if kind in wider.INEQUALITIES:
        return wider.inequality(window, kind, operands)
    first, second = operands
    return _between(kind, *_two_points(window, kind, first, second))


def weighted_fact(window: Window, key: str, multiplier: Any) -> Form:
    """The multiplier times the quantity that `key` names. It is nonnegative on every run."""
    kind, *operands = key.split(" ")
    if kind in ("max", "min"):
        (operator,) = operands
        return _norm_bound(window, kind, operator, multiplier)
    if kind == "spectrum":
        return _spectrum(window, key, multiplier)
    if kind == "squares":
        return _squares(window, key, multiplier)
    sigma = number(multiplier)
    if kind in IDENTITIES:
        return Form().add(sigma, _identity(window, kind, operands))
    require(sigma >= 0, f"the multiplier of {key} is negative")
    if key in window.assumed:
        return Form().add(sigma, window.assumed[key])
    return Form().add(sigma, _inequality(window, kind, operands))


class Obligation(NamedTuple):
    """`goal` must be nonnegative on every run."""

    name: str
    goal: Form
    window: Window
    multipliers: Section

    def remainder(self) -> Form:
        rest = Form().add(1, self.goal)
        for key, multiplier in self.multipliers.items():
            rest.add(-1, weighted_fact(self.window, key, multiplier))
        return rest

    def discharge(self) -> None:
        """goal = (facts, which are nonnegative) + (a remainder that is so for all vectors)."""
        require(self.remainder().is_nonnegative(), f"the {self.name} inequality does not hold")
