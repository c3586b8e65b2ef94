"""Finding the parameters with the best rate, and certifying exactly the numbers that are reported."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certify._analysis.rates import Result, certified_rate, refused, require_fixed_steps, with_accuracy
from certify._analysis.tuning.decimals import certified_best
from certify._analysis.tuning.landscape import Landscape, Params
from certify._analysis.tuning.search_space import Range, search_range, trial_value
from certify._analysis.tuning.strategies import search
from certify._io import progress_bar
from certify._requests import AlgorithmLike, about, is_class, is_range, read_bounds, read_question
from lmis._model import (
    InputError,
    MissingParameter,
    NoCertificate,
    NoProx,
    Number,
    Question,
    show,
)
from lmis._search import require_allowed, strongest_measure, with_default_search

MAX_PARAMETERS = 3
UNBOUNDED = (-math.inf, math.inf)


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


def _is_bounds(value: Any) -> bool:
    return is_range(value) and not is_class(value)


def _with_trial_values(
    question: Question, ranges: dict[str, Any]
) -> tuple[Question, dict[str, tuple[Number, Number]]]:
    """The question with a trial value for each free parameter, and those parameters' bounds."""
    free = {}
    for name, value in ranges.items():
        with about(name):
            low, high = read_bounds(value)
        positive = question.must_be_positive(name) and high > 0
        question = question.at({name: trial_value((max(low, 0) if positive else low, high))})
        if low < high:
            free[name] = low, high
    factors = (Fraction(4) ** (sign * power) for power in range(1, 30) for sign in (-1, 1))
    while True:
        try:
            _ = question.system
        except MissingParameter as missing:
            free[missing.option] = UNBOUNDED
            question = question.at({missing.option: trial_value(UNBOUNDED)})
        except NoProx:  # a nonconvex class has a prox for some steps only, so try shorter and longer ones
            if not free or not (factor := next(factors, None)):
                raise
            moved = {name: trial_value((max(low, 0), high)) * factor for name, (low, high) in free.items()}
            question = question.at(
                {name: min(max(moved[name], low), high) for name, (low, high) in free.items()}
            )
        else:
            return question, {name: free[name] for name in question.keywords if name in free}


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
        hint: Params = {}
        if question.lyapunov == "full" and len(question.system.states) == 1:
            # A start from norm's best ends no worse than norm.
            plain = Landscape(question.asking(lyapunov="norm", history=0), ranges, tick)
            search(plain, {})
            hint = plain.best[1]
        landscape = Landscape(question, ranges, tick)
        search(landscape, hint)
        if not landscape.converges:
            failed = landscape.refusal and landscape.refusal.cause == "solver" and not landscape.best[1]
            nothing = NoCertificate(
                "parameters", f"the search found no convergent choice of {', '.join(free)}"
            )
            result = refused(question, landscape.refusal if failed and landscape.refusal else nothing)
            return replace(result, params={k: v for k, v in result.params.items() if k not in free})
        result = certified_best(landscape, question, ranges)
    notes = _bound_notes(ranges, result.params, landscape.relaxed)
    caveat = "Small steps make r = |s+ - s| small, so a large theta need not mean fast progress."
    caveats = [caveat] * (question.measure == "residual" and question.algorithm.residual_scale is None)
    return replace(result, at_bound=tuple(notes), notes=(*result.notes, *notes.values(), *caveats))
