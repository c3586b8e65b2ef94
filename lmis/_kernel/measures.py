"""The quantities that claims are about, as forms on a window: Lyapunov functions, objectives and gaps."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from .arithmetic import HALF, NOUGHT, ZERO, Form, Invalid, Malformed, Vector, gram, inner, require
from .iteration import OracleCall
from .reading import Section, combination, listed, number, symmetric
from .window import Point, Signal, Window


def searched_function(
    window: Window, V: Section, place: Callable[[Signal], Signal] = lambda signal: signal
) -> Form:
    """A quadratic form in combinations of signals, plus gaps. `place` says which signal a name means."""
    matrix = symmetric(V["matrix"])
    require(len(V["basis"]) == len(matrix), "V's basis and matrix differ in size", Malformed)
    basis = [
        combination(weights).substitute({name: window.signals[place(Signal.read(name))] for name in weights})
        for weights in listed(V["basis"])
    ]
    form = gram(matrix, basis, basis)
    for name, weight in V["gaps"].items():
        form.gaps = form.gaps.plus(number(weight), window.point_or_value(place(Signal.read(name))).gap)
    return form


def term_gap(
    window: Window, own: list[Point], site: Vector, dual: bool, k: int, is_finite: bool = False
) -> Form:
    """The Bregman gap of a function, or of its conjugate, at `site`. `own` are its points, of one group.

    The caller knows that the site and these points coincide at the fixed point, so equal deviations are
    equal points. Anywhere else the function may be infinite, unless it has a subgradient there, or the
    claim assumes that it `is_finite`.
    """
    (f, image), cls, group = own[0].function, own[0].cls, own[0].group
    require(cls.is_function, f"{f} is an operator, which has no value")
    require(cls.is_monotone or not dual, f"the conjugate of {f} needs a convex {f}")
    for point in own:
        if site.equals(point.u if dual else point.x):
            return point.bregman(dual)
    for point in () if dual else window.values.values():
        if point.group == group and site.equals(point.x):
            return point.bregman(dual=False)
    # No line of a step can have this name, as it holds a dot. So the new gap's name is its own.
    call = OracleCall(f"{f}.value", "grad", f, dual, ZERO, NOUGHT, cls, image)
    if cls.has_gradient(dual):
        return window.ask(call, k, site, group).bregman(dual)
    require(not dual and image is None, f"{f} may be infinite at the point")
    if cls.has_subgradients:
        return window.ask(call._replace(kind="subgrad"), k, site, group).bregman(dual=False)
    require(is_finite, f"{f} may be infinite at the point")
    return window.finite_at(Signal(call.name, k), f, group, site).bregman(dual=False)


def _term_bound(own: list[Point], site: Vector) -> Form:
    """An upper bound on the Bregman gap at `site` that needs no function values: the paper's (22) to (24)."""
    point = next((point for point in own if point.x.equals(site)), own[0])
    (f, _), cls, miss = point.function, point.cls, site - point.x
    require(cls.is_function, f"{f} is an operator, which has no value")
    # f(x*) >= f(x) + <u, x* - x> + min(m, 0) |x - x*|^2 / 2
    bound = inner(point.x, point.x, -HALF * min(cls.m, NOUGHT))
    if not miss.is_zero:  # f(site) <= f(x) + <u, miss> + L |miss|^2 / 2
        if cls.L is None:
            raise Invalid(f"{f} may be infinite at the point")
        bound.add(HALF * cls.L, inner(miss, miss))
    elif cls.is_monotone:  # the first inequality gains |u - u*|^2 / (2L) for a convex f
        bound.add(-HALF * cls.inverse_L, inner(point.u, point.u))
    return bound.add(1, inner(point.u, site))


def objective(
    window: Window, terms: Section, p: Vector, k: int, steps: range, exact: bool, is_finite: bool = False
) -> Form:
    """F(p) - F(x*), or an upper bound on it: the sum of the terms' gaps, as the subgradients sum to zero.

    p is x* at the fixed point. Known points are sought in `steps`, and new calls are named at step k.
    """
    total = Form()
    for f, A in sorted(terms.items()):
        site = p if A is None else window.apply(Signal(f"{f}.site", k), A, False, p)
        own = [point for at, point in window.points.items() if point.function[0] == f and at.step in steps]
        total.add(1, term_gap(window, own, site, False, k, is_finite) if exact else _term_bound(own, site))
    return total


def of_group(window: Window, group: Hashable) -> list[Point]:
    return [point for point in window.points.values() if point.group == group]
