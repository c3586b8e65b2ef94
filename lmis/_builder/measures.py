"""The objective and the gap, as forms on a window. Each is a sum of the terms' Bregman gaps."""

from collections.abc import Mapping

from lmis._builder.forms import Form, bregman, squares
from lmis._builder.window import Point, Window, signal_name
from lmis._model import ONE, Call, F, NoCertificate, Question, Vec, add, estimate_call, reciprocal


def _require_finite(point: Point, misses: bool, dual: bool = False) -> None:
    name, cls = point.oracle, point.cls
    if not isinstance(cls, F):
        raise NoCertificate("classes", f"{name} is an operator, which has no objective value")
    if misses and not (cls.is_strong if dual else cls.is_smooth):
        fault = "not strongly convex, so its conjugate" if dual else "not smooth, so it"
        raise NoCertificate("classes", f"{name} is {fault} may be infinite at the estimate")


def term_gap(
    window: Window, own: list[Point], site: Vec, dual: bool, k: int, is_finite: bool = False
) -> Form:
    """The Bregman gap at `site` of the function whose points are `own`, or of its conjugate.

    `is_finite` says that the claim assumes the function to be finite there.
    """
    first = own[0]
    _require_finite(first, misses=False)
    values = [] if dual else [value for value in window.values.values() if value.group == first.group]
    for point in own + values:
        if site == (point.u if dual else point.x):
            return bregman(point, dual)
    call = Call(f"{first.oracle}.value", "grad", first.oracle, dual, {}, image=first.image)
    if dual or first.cls.is_smooth or first.image:
        _require_finite(first, True, dual)
    elif getattr(first.cls, "has_subgradients", False):
        call = call._replace(kind="subgrad")
    else:
        _require_finite(first, misses=not is_finite)
        return bregman(window.finite_at(signal_name((call.name, k)), first.oracle, first.group, site))
    # The definition of the new variable needs the site in terms of signals.
    return bregman(window.ask(call, k, site, window.in_signals(site), first.group), dual)


def _term_bound(own: list[Point], site: Vec) -> Form:
    """Theorem 2's upper bound on the gap at `site`, which needs no function values: (22) to (24)."""
    point = next((point for point in own if point.x == site), own[0])
    miss, (m, L) = add(site, -1, point.x), point.cls.slopes
    _require_finite(point, bool(miss))
    bound = Form([(ONE, point.u, site)])
    if not point.cls.is_monotone:
        bound += squares([point.x], -m / 2)
    if miss:
        return bound + squares([miss], L / 2)
    return bound + squares([point.u], -reciprocal(L) / 2 if L != 0 and point.cls.is_monotone else 0)


def objective(
    window: Window,
    terms: Mapping[str, str | None],
    p: Vec,
    k: int,
    steps: range,
    exact: bool,
    is_finite: bool = False,
) -> Form:
    """F(p) - F*, or an upper bound on it. Known points are sought in `steps`; new calls are at step k."""
    total = Form([])
    for name, A in sorted(terms.items()):
        site = p if A is None else window.apply((f"{name}.site", k), A, False, p)
        own = [
            point for (_, step), point in window.point_of.items() if point.oracle == name and step in steps
        ]
        total += term_gap(window, own, site, False, k, is_finite) if exact else _term_bound(own, site)
    return total


def gap_points(question: Question) -> dict[str, str]:
    """For each oracle, the call at whose point its gap is taken.

    That is its own last call. But a term that is only differentiated is taken where the terms beside it are,
    so that the sum is the Lagrangian gap at one point.
    """
    system, terms = question.system, (question.solution or {}).get("terms")
    points = {call.of: call.name for call in system.oracle_calls}
    points |= {call.of: call.name for call in system.oracle_calls if call.kind == "prox"}
    proximal = [
        call for call in system.oracle_calls if call.kind == "prox" and terms and terms[call.of] is None
    ]
    if terms and (direct := [call for call in proximal if not call.dual]):
        estimate = estimate_call(system, terms, question.algorithm.estimate, False)
        shared = estimate if estimate in direct else direct[-1]
        for name, A in terms.items():
            if A is None and all(
                c.kind == "grad" and not c.dual for c in system.oracle_calls if c.of == name
            ):
                points[name] = shared.name
    return points


def _gap(question: Question, window: Window) -> Form:
    calls, total = {call.name: call for call in question.system.oracle_calls}, Form([])
    for name, at in sorted(gap_points(question).items()):
        cls, point = question.system.oracle(name), window.point_of[at, 0]
        if not isinstance(cls, F) or not cls.is_monotone:
            raise NoCertificate("classes", f"the gap is for convex functions, and {name} is none")
        if calls[at].of == name:
            total += bregman(point, calls[at].dual and not calls[at].image)
        else:
            total += term_gap(window, [p for p in window.points if p.oracle == name], point.x, False, 0)
    return total


def objective_before_and_after(question: Question, window: Window) -> tuple[Form, Form]:
    """F - F* at the window's two states."""
    solution = question.solution
    if solution is None or list(solution["fixed_point"].values()) != [{"*": "1"}]:
        raise NoCertificate(
            "unsupported",
            "the objective shrinks at every step only if the state is one point, which is the solution when "
            "the step is at rest; try `certify bound` with --initial objective",
        )
    (before,), (after,) = window.state(0), window.state(1)
    first = objective(window, solution["terms"], before, -1, range(-1, 2), exact=True, is_finite=True)
    return first, objective(window, solution["terms"], after, 1, range(-1, 2), exact=True)


def measured(question: Question, window: Window) -> Form:
    """What a 1/k rate bounds, at the window's first step."""
    if question.measure == "gap":
        return _gap(question, window)
    if question.measure == "residual":
        moves = [add(b, -1, a) for a, b in zip(window.state(0), window.state(1), strict=True)]
        return squares(moves, 1 / question.residual_scale[0] ** 2)
    if question.solution is None or question.point is None:
        raise NoCertificate(
            "unsupported",
            "the objective is bounded only for a sum of terms f(x) and g(Ax); try --measure gap",
        )
    p = window.point_of[question.point, 0].x
    return objective(window, question.solution["terms"], p, 0, range(1), question.lyapunov == "full")
