"""Finding the parameters with the best rate, and certifying exactly the numbers that are reported."""

import math
from dataclasses import replace
from typing import Any

from certify._output import progress_bar
from certify._proofs import Result, certified_rate, refused
from certify._requests import AlgorithmLike, Request, about, is_class, is_range, read_bounds, start
from certify._tuning.landscape import Landscape, Params, search
from certify._tuning.search_space import Range, search_range, trial_value
from lmis._model import MEASURES, InputError, MissingParameter, NoCertificate, Number, exact, rounded, show

MAX_PARAMETERS = 3
UNBOUNDED = (-math.inf, math.inf)


def _candidates(landscape: Landscape, ranges: list[Range]) -> list[Params]:
    """The best point in decimals: the shortest that cost nothing first, then other roundings."""
    best, params = landscape.best
    slack = min(1e-7, 1e-4 * abs(1 - best)) if landscape.measure == "distance" else 1e-7 * abs(best)
    roundings = [
        {each.name: each.clipped(rounded(params[each.name], digits)) for each in ranges}
        for digits in (2, 4, 5, 6, 7, 8, 10, 13)
    ]
    distinct = [each for i, each in enumerate(roundings) if each not in roundings[:i]]
    short = next((each for each in distinct if landscape.cost(each) <= best + slack), distinct[-1])
    # An optimum on the very edge of what can be proved may need a step back.
    retreats = [
        {r.name: r.clipped(rounded(short[r.name] * (1 - exact(e)), 8)) for r in ranges}
        for e in ("1e-5", "1e-3")
    ]
    return [short, distinct[-1], *retreats]


def _bound_notes(ranges: list[Range], params: dict[str, float], relaxed: Range | None) -> dict[str, str]:
    notes = {}
    for each in ranges:
        value = params[each.name]
        for side, bound, edge in zip(("lower", "upper"), each.bounds, each.reachable, strict=True):
            if math.isclose(value, bound, rel_tol=1e-5):
                notes[each.name] = f"The optimum lies on the {side} bound of {each.name}, {show(bound)}."
            elif (
                each is not relaxed and abs(each.coordinate(value) - edge) < 1e-3 and not math.isfinite(bound)
            ):
                notes[each.name] = (
                    f"The optimum lies on the {side} bound of the range searched for {each.name}: "
                    "the rate goes on improving beyond it, so bound it to what suits your problem."
                )
    return notes


def _read_options(
    request: Request, options: dict[str, Any]
) -> tuple[Request, dict[str, tuple[Number, Number]]]:
    """The request with a trial value for each free parameter, and those parameters' bounds."""
    free, fixed = {}, {}
    for name, value in {**request.spelled(request.algorithm.ranges), **request.spelled(options)}.items():
        if is_range(value) and not is_class(value):
            with about(name):
                low, high = read_bounds(value)
                positive = request.must_be_positive(name) and high > 0
                fixed[name] = trial_value((max(low, 0) if positive else low, high))
            if low < high:
                free[name] = low, high
        else:
            fixed[name] = value
    request = request.given(fixed)
    while True:
        try:
            request.system()
        except MissingParameter as missing:
            free[missing.option] = UNBOUNDED
            request = request.given({missing.option: trial_value(UNBOUNDED)})
        else:
            return request, {name: free[name] for name in request.keywords if name in free}


def tune(
    algorithm: AlgorithmLike,
    /,
    *,
    measure: str | None = None,
    lyapunov: str | None = None,
    history: int = 0,
    backend: str = "clarabel",
    progress: bool = False,
    **options: Any,
) -> Result:
    """Find the parameters with the best rate, and certify it.

    The arguments are those of `rate`. A parameter given a number is held fixed, and one given a pair
    `(low, high)` stays within it. Every other parameter without a default is searched, up to three.
    The search is local after a coarse global pass; the certificate is exact wherever it ends.
    """
    request = start(algorithm, measure, lyapunov, history, backend)
    try:
        request, free = _read_options(request, options)
        if len(free) > MAX_PARAMETERS:
            raise InputError(
                f"tune searches at most {MAX_PARAMETERS} parameters; fix some of {', '.join(free)}"
            )
        request = replace(request, measure=request.strongest_measure())
        assert request.measure
        request.require_allowed(request.measure)
    except NoCertificate as refusal:
        return replace(refused(request, request.measure or MEASURES[0], refusal), params={})
    if not free:
        return certified_rate(request)
    ranges = [search_range(request, name, bounds) for name, bounds in free.items()]
    with progress_bar(progress, "tuning") as tick:
        hint: Params = {}
        if request.lyapunov == "full" and len(request.system().states) == 1:
            # A start from norm's best ends no worse than norm.
            plain = Landscape(replace(request, lyapunov="norm", history=0), request.measure, ranges, tick)
            search(plain, {})
            hint = plain.best[1]
        landscape = Landscape(request, request.measure, ranges, tick)
        search(landscape, hint)
        if landscape.best[0] >= (1 - 1e-11 if request.measure == "distance" else 0):
            failed = landscape.refusal and landscape.refusal.cause == "solver" and not landscape.best[1]
            nothing = NoCertificate(
                "parameters", f"the search found no convergent choice of {', '.join(free)}"
            )
            result = refused(
                request, request.measure, landscape.refusal if failed and landscape.refusal else nothing
            )
            return replace(result, params={k: v for k, v in result.params.items() if k not in free})
        for params in _candidates(landscape, ranges):
            result = certified_rate(request.given(params))
            if result.certified:
                break
    notes = _bound_notes(ranges, result.params, landscape.relaxed)
    caveat = "Small steps make r = |s+ - s| small, so a large theta need not mean fast progress."
    caveats = [caveat] * (request.measure == "residual" and request.algorithm.residual_scale is None)
    return replace(result, at_bound=tuple(notes), notes=(*result.notes, *notes.values(), *caveats))
