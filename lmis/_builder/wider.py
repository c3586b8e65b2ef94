"""The facts of Lipschitz functions, sets, growth, relative errors and searches, as the kernel has them."""

from collections.abc import Iterator

from lmis._builder.forms import Constraints, Form, bregman, point_pairs, squares
from lmis._builder.window import Extent, Point, Window
from lmis._model import ONE, Number, Vec, add, fast
from lmis.checker import UNIT


def _growth_facts(point: Point) -> Iterator[tuple[str, Form]]:
    """What follows where the fixed point minimises the function, whose Bregman gap is then f - f*."""
    stated = {name: fast(value) for name, value in point.cls.constants().items()}
    x, u, height = point.x, point.u, bregman(point)
    if not point.cls.is_monotone and point.cls.is_smooth:  # for a convex f, interpolation says as much
        yield "descent", height + squares([u], -1 / (2 * stated["L"]))
    if "pl" in stated:
        yield "pl", squares([u]) + height * (-2 * stated["pl"])
    if "qg" in stated:
        yield "qg", height + squares([x], -stated["qg"] / 2)
    if "rsi" in stated:
        yield "rsi", Form([(ONE, add(u, -stated["rsi"], x), x)])
    if "qg_upper" in stated:
        yield "qg_upper", Form([(ONE, u, add(x, -1 / (2 * stated["qg_upper"]), u))]) + height * -1


def add_wider_constraints(
    found: Constraints, label: str, window: Window, extent: Extent, with_values: bool
) -> None:
    points = window.points[: extent.points]
    for point in points:
        if point.minimises and with_values:
            for kind, form in _growth_facts(point):
                found.include((label, f"{kind} {point.name}"), form)
        for index, vector in enumerate(window.searches.get(point.name, ())):
            found.forms[label, f"orthogonal {point.name} {index}"] = Form([(ONE, point.u, vector)])
    for call, point, error in window.noises[: extent.noises]:
        share = fast(point.cls.constants()["relative"])
        found.include((label, f"relative {call}"), squares([point.u], share**2) + squares([error], -ONE))
    for value in window.free_values:
        for point in (point for point in points if point.group == value.group):
            move = add(value.x, -1, point.x)
            tangent = Form([(ONE, add(point.u, point.cls.slopes[0] / 2, move), move)])
            found.include(
                (label, f"finite {value.name} {point.name}"), bregman(value) + (bregman(point) + tangent) * -1
            )


def no_longer_than(radius: Number, vectors: list[Vec]) -> Form:
    return Form([(-ONE, v, v) for v in vectors], {UNIT: fast(radius) ** 2})


def add_scale_constraints(found: Constraints, label: str, window: Window) -> None:
    """The facts that hold a length, M or a diameter. Only a bound that is absolute can use them."""
    for name, cls in window.system.oracles.items():
        stated = cls.constants()
        calls = [point for point in window.points if point.oracle == name]
        own = calls + [value for value in window.free_values if value.oracle == name]
        u_star = own[0].u_star if own else None
        if "M" in stated and u_star is not None:
            for point in calls:
                found.include(
                    (label, f"bounded {point.name}"), no_longer_than(stated["M"], [add(u_star, 1, point.u)])
                )
            if u_star:
                found.include(
                    (label, f"bounded_at_solution {calls[0].name}"), no_longer_than(stated["M"], [u_star])
                )
        if name in window.system.sets and u_star:
            for point in own:
                found.forms[label, f"indicator {point.name}"] = bregman(point) + Form(
                    [(ONE, u_star, point.x)]
                )
        for i, j in point_pairs(own) if "diameter" in stated else ():
            found.include(
                (label, f"diameter {i.name} {j.name}"),
                no_longer_than(stated["diameter"], [add(i.x, -1, j.x)]),
            )
