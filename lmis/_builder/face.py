"""Where fixed points need not be unique, and what that forces on a proof.

The difference of two fixed points is a run on which nothing decreases, so it is a null vector of
every feasible matrix. Left in, those directions leave the SDP with no interior and no rounding
survives. Here they are found exactly, and turned into linear equations on the unknowns.
"""

from collections import defaultdict
from collections.abc import Iterator

from lmis._builder.facts import Cone
from lmis._builder.inequalities import Inequality
from lmis._builder.window import Window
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


def fixed_point_directions(window: Window) -> list[Vec]:
    """The span of differences of fixed points: in the solution alone, and in its subgradients alone."""
    still = [add(signal, -1, window.signals[name, 0]) for (name, k), signal in window.signals.items() if k]
    first = {point.group: point for point in reversed(window.points)}
    for point in window.points:
        still += [add(point.x, -1, first[point.group].x), add(point.u, -1, first[point.group].u)]

    def subspace(conditions: list[Vec]) -> list[Vec]:
        zero = Span(still + conditions)
        _close_under_maps(window, zero)
        return zero.null_space(range(len(window.variables)))

    points = window.points
    primal = subspace([p.u for p in points] + [p.x for p in points if p.cls.is_strong])
    # A Lipschitz operator may turn a move of x into a move of u at right angles.
    rotates = [
        isinstance(p.cls, Operator)
        and p.cls.cocoercive == 0
        and not p.cls.is_linear
        and any(dot(p.x, w) for w in primal)
        for p in points
    ]
    rigid = [p.u for p, turns in zip(points, rotates, strict=True) if p.cls.is_smooth and not turns]
    return list(Span(primal + subspace([p.x for p in points] + rigid)).rows.values())


def inequality_equations(inequality: Inequality, directions: list[Vec]) -> Iterator[Vec]:
    """The matrix annihilates each direction."""
    for w in directions:
        rows: dict[int, Vec] = defaultdict(dict)
        for key, form in inequality.terms.items():
            for c, a, b in form.products:
                for side, other in ((a, b), (b, a)):
                    if not w.keys().isdisjoint(other) and (along := c * dot(w, other)):
                        for i, entry in side.items():
                            rows[i][key] = rows[i].get(key, 0) + along * entry
        yield from ({key: c for key, c in row.items() if c} for row in rows.values())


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
