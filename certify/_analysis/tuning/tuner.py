"""Finding the parameters with the best rate, and certifying exactly the numbers that are reported."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certify._analysis.rates import Result, certified_rate, refused, require_fixed_steps, with_accuracy
from certify._analysis.tuning.decimals import certified_best
from certify._analysis.tuning.landscape import Landscape, Params
from certify._analysis.tuning.search_space import UNBOUNDED, Interval, Range, search_range, trial_value
from certify._analysis.tuning.strategies import search
from certify._io import progress_bar
from certify._requests import AlgorithmLike, about, is_class, is_range, read_bounds, read_question
from lmis._model import InputError, MissingParameter, NoCertificate, NoProx, Question, show
from lmis._search import require_allowed, strongest_measure, with_default_search

MAX_PARAMETERS = 3
_ON_BOUND = 1e-5  # relative: rounding and a step back move a parameter by less
_ON_EDGE = 1e-3  # of the coordinate
# A nonconvex class has a prox for some steps only, so ever shorter and longer ones are tried.
_PROX_FACTORS = [Fraction(4) ** (sign * power) for power in range(1, 30) for sign in (-1, 1)]
_SMALL_STEPS = "Small steps make r = |s+ - s| small, so a large theta need not mean fast progress."


def _bound_note(each: Range, value: float, *, is_searched: bool) -> str | None:
    """What to say if a value lies on the user's bound, or on the edge of the range that was searched."""
    note = None
    for side, bound, edge in zip(("lower", "upper"), each.bounds, each.reachable, strict=True):
        is_on_edge = is_searched and abs(each.coordinate(value) - edge) < _ON_EDGE
        if math.isclose(value, bound, rel_tol=_ON_BOUND):
            note = f"The optimum lies on the {side} bound of {each.name}, {show(bound)}."
        elif is_on_edge and not math.isfinite(bound):
            note = (
                f"The optimum lies on the {side} bound of the range searched for {each.name}: "
                "the rate goes on improving beyond it, so bound it to what suits your problem."
            )
    return note


def _with_notes(result: Result, landscape: Landscape, ranges: list[Range]) -> Result:
    at_bound, notes = [], list(result.notes)
    for each in ranges:
        if note := _bound_note(each, result.params[each.name], is_searched=each is not landscape.relaxed):
            at_bound.append(each.name)
            notes.append(note)
    if landscape.question.measure == "residual" and landscape.question.algorithm.residual_scale is None:
        notes.append(_SMALL_STEPS)
    return replace(result, at_bound=tuple(at_bound), notes=tuple(notes))


def _is_bounds(value: object) -> bool:
    return is_range(value) and not is_class(value)


def _with_trial_values(
    question: Question, given: Mapping[str, object]
) -> tuple[Question, dict[str, Interval]]:
    """The question with a trial value for each free parameter, and those parameters' bounds."""
    free = {}
    for name, value in given.items():
        with about(name):
            low, high = read_bounds(value)
        least = max(low, 0) if question.must_be_positive(name) and high > 0 else low
        question = question.at({name: trial_value(least, high)})
        if low < high:
            free[name] = Interval(low, high)
    factors = iter(_PROX_FACTORS)
    while True:
        try:
            _ = question.system
        except MissingParameter as missing:
            free[missing.option] = UNBOUNDED
            question = question.at({missing.option: trial_value(*UNBOUNDED)})
        except NoProx:
            factor = next(factors, None)
            if not free or factor is None:
                raise
            for name, (low, high) in free.items():
                moved = trial_value(max(low, 0), high) * factor
                question = question.at({name: min(max(moved, low), high)})
        else:
            return question, {name: free[name] for name in question.keywords if name in free}


def _searched(question: Question, ranges: list[Range], tick: Callable[[int], object]) -> Landscape:
    hint: Params = {}
    if question.lyapunov == "full" and len(question.system.states) == 1:
        # A start from norm's best ends no worse than norm.
        plain = Landscape(question.asking(lyapunov="norm", history=0), ranges, tick)
        search(plain, {})
        hint = plain.best.params
    landscape = Landscape(question, ranges, tick)
    search(landscape, hint)
    return landscape


def _nothing_found(question: Question, landscape: Landscape, free: Collection[str]) -> Result:
    refusal = NoCertificate("parameters", f"the search found no convergent choice of {', '.join(free)}")
    if landscape.refusal and landscape.refusal.cause == "solver" and not landscape.best.params:
        refusal = landscape.refusal  # no point gave any estimate, so nothing is known of the parameters
    result = refused(question, refusal)
    return replace(result, params={name: value for name, value in result.params.items() if name not in free})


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

    >>> tune("drs", f="m=1,L=100", lam=1).params
    {'alpha': 0.1, 'lam': 1.0}
    """
    question, given = read_question(
        algorithm,
        options,
        measure,
        lyapunov,
        history,
        backend,
        extras=("tol",),
        is_open=_is_bounds,
        tunes=True,
    )
    if "tol" not in question.keywords:
        question = with_accuracy(question, given.pop("tol", None))
    try:
        require_fixed_steps(question)
        question, free = _with_trial_values(question, given)
        if len(free) > MAX_PARAMETERS:
            raise InputError(
                f"tune searches at most {MAX_PARAMETERS} parameters; fix some of {', '.join(free)}"
            )
        question = with_default_search(question)
        question = question.asking(measure=strongest_measure(question))
        require_allowed(question)
    except NoCertificate as refusal:
        return replace(refused(question, refusal), params={})
    if not free:
        return certified_rate(question)
    ranges = [search_range(question, name, bounds) for name, bounds in free.items()]
    with progress_bar(progress, "tuning") as tick:
        landscape = _searched(question, ranges, tick)
        if not landscape.converges:
            return _nothing_found(question, landscape, free)
        result = certified_best(landscape, question, ranges)
    return _with_notes(result, landscape, ranges)
