"""Where fixed points need not be unique, and what that forces on a proof.

The difference of two fixed points is a run on which nothing decreases, so it is a null vector of
every feasible matrix. Left in, those directions leave the SDP with no interior and no rounding
survives. Here they are found exactly, and turned into linear equations on the unknowns.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from lmis._builder.forms import Cone, Form, Key
from lmis._builder.window import Point, Window
from lmis._model import ONE, Operator, Question, Span, Vec, add, dot


def _consequences(zero: Span, triples: list[tuple[Vec, Vec, Vec]]) -> list[Vec]:
    """The combinations of the third parts whose first and second parts combine to zero."""
    tagged = (
        {
            (tag, i): c
            for tag, part in ((2, zero.remainder(a)), (1, zero.remainder(b)), (0, rest))
            for i, c in part.items()
        }
        for a, b, rest in triples
    )
    rows = Span(tagged, lambda key, _: key).rows
    return [{i: c for (_, i), c in row.items()} for pivot, row in rows.items() if pivot[0] == 0]


def _close_under_maps(window: Window, zero: Span) -> None:
    rules: list[list[tuple[Vec, Vec, Vec]]] = []
    for (A, transposed), pairs in window.pairs.items():
        rules.append([(pair.input, {}, pair.output) for pair in pairs])  # a map sends zero to zero
        if transposed and window.system.map(A).min != 0:  # and this one sends nothing else there
            rules.append([(pair.output, {}, pair.input) for pair in pairs])
        back = window.pairs.get((A, not transposed), [])  # A'Ax = 0 gives Ax = 0
        rules.append([(p.output, {}, p.output) for p in pairs] + [(p.input, p.output, {}) for p in back])
    rank = -1
    while rank < (rank := len(zero.rows)):
        for vector in (vector for rule in rules for vector in _consequences(zero, rule)):
            zero.include(vector)


def _null_space(window: Window, vectors: list[Vec]) -> list[Vec]:
    """The directions in which these vectors stay zero, and with them the relative errors."""
    zero = Span(vectors + [noise.error for noise in window.noises])
    _close_under_maps(window, zero)
    return zero.null_space(range(len(window.variables)))


def _has(point: Point, constant: str) -> bool:
    return constant in point.cls.constants()


def _pins_its_point(point: Point) -> bool:
    """Whether a subgradient that does not move keeps the point from moving."""
    return point.cls.is_strong or _has(point, "qg") or _has(point, "rsi")


def _is_nonconvex_sum(window: Window) -> bool:
    oracles = window.system.oracles.values()
    return len(oracles) > 1 and not all(cls.is_monotone for cls in oracles)


def flat_gaps(window: Window) -> list[str]:
    """The gaps that the first objective does not bound, so that their coefficients must be exactly zero.

    If a sum is not convex, its minimiser may be anywhere. Then each term's gap from there may be any size.
    """
    if not _is_nonconvex_sum(window) or sum(cls.slopes[0] for cls in window.system.oracles.values()) > 0:
        return []
    return [point.name for point in window.points + window.free_values if point.has_gap]


def unbounded_directions(window: Window, bounded: list[Vec], from_objective: bool) -> list[Vec]:
    """The directions in which a run can be as large as it likes, though these vectors are `bounded`.

    No fact limits a run there, so each is a null vector of every proof. The first objective says nothing of
    how far away the solution is; a search may go anywhere on a flat function; and the vector that a start
    projects may be anywhere along the normal.
    """
    points = window.points
    # M and a diameter limit nothing in a claim that scales with the first objective.
    has_scale = not from_objective
    star = [v for (name, _), v in window.signals.items() if name.endswith(".star") and has_scale]
    if from_objective and flat_gaps(window) and not bounded:
        first = {point.group: point for point in reversed(points)}
        moves = [add(p.x, -1, first[p.group].x) for p in points + window.free_values]
        return _null_space(window, moves + [add(p.u, -1, first[p.group].u) for p in points])
    is_strong_sum = sum(cls.slopes[0] for cls in window.system.oracles.values()) > 0
    may_slide = not (is_strong_sum and _is_nonconvex_sum(window))
    pinned = [
        p.x for p in points if _pins_its_point(p) or not may_slide or (has_scale and _has(p, "diameter"))
    ]
    primal = _null_space(window, bounded + star + [p.u for p in points] + pinned)
    limited = [p.u for p in points if p.cls.is_smooth or _has(p, "qg_upper") or (has_scale and _has(p, "M"))]
    dual = _null_space(window, bounded + star + [p.x for p in points + window.free_values] + limited)
    return list(Span(primal + dual).rows.values())


def _at_rest(window: Window) -> list[Vec]:
    """What vanishes on a run that does not move."""
    first_of: dict[str, Vec] = {}
    still = [
        add(signal, -1, first_of.setdefault(name, signal)) for (name, _), signal in window.signals.items()
    ]
    first = {point.group: point for point in reversed(window.points)}
    for point in window.points:
        still += [add(point.x, -1, first[point.group].x), add(point.u, -1, first[point.group].u)]
    return still


def sliding_directions(window: Window) -> list[Vec]:
    """The span of differences of fixed points that have the same subgradients."""
    points = window.points
    return _null_space(
        window, _at_rest(window) + [p.u for p in points] + [p.x for p in points if _pins_its_point(p)]
    )


def fixed_point_directions(window: Window) -> list[Vec]:
    """The span of differences of fixed points: in the solution alone, and in its subgradients alone."""
    points, primal = window.points, sliding_directions(window)
    # A Lipschitz operator may turn a move of x into a move of u at right angles.
    rotates = [
        isinstance(p.cls, Operator)
        and p.cls.cocoercive == 0
        and not p.cls.is_linear
        and any(dot(p.x, w) for w in primal)
        for p in points
    ]
    rigid = [p.u for p, turns in zip(points, rotates, strict=True) if p.cls.is_smooth and not turns]
    return list(
        Span(primal + _null_space(window, _at_rest(window) + [p.x for p in points] + rigid)).rows.values()
    )


def inequality_equations(terms: Mapping[Key, Form], directions: list[Vec]) -> Iterator[Vec]:
    """The matrix annihilates each direction."""
    for w in directions:
        rows: dict[int, Vec] = defaultdict(dict)
        for key, form in terms.items():
            for i, entry in form.times_vector(w).items():
                rows[i][key] = entry
        yield from rows.values()


def cone_null_vectors(cone: Cone, directions: list[Vec]) -> Span:
    values = ({i: dot(x, w) for i, x in enumerate(cone.arguments or ())} for w in directions)
    return Span({i: ONE * c for i, c in vector.items() if c} for vector in values)


def conserved_quantity(question: Question) -> Vec | None:
    """A combination of states and outputs that no step changes, except by the output of a map."""
    window = Window.of(question, 2, probes=False, scales=None)
    mapped = Span(pair.output for pairs in window.pairs.values() for pair in pairs)
    system = question.system
    names = [*system.states, *(call.name for call in system.oracle_calls)]
    changes: list[tuple[Vec, Vec, Vec]] = [
        (mapped.remainder(add(window.signals[n, 1], -1, window.signals[n, 0])), {}, {n: ONE}) for n in names
    ]
    unchanged = _consequences(Span(), changes)
    return next((each for each in unchanged if mapped.remainder(window.at(each, 0))), None)
