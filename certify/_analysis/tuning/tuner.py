"""Finding the parameters with the best rate, and certifying exactly the numbers that are reported."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

from certify._analysis.pools import checked_executor
from certify._analysis.rates import Result, certified_rate, refused, require_fixed_steps, with_accuracy
from certify._analysis.tuning.decimals import certified_best
from certify._analysis.tuning.landscape import Landscape, Params
from certify._analysis.tuning.search_space import Range, bound_note, search_range, with_trial_values
from certify._analysis.tuning.strategies import search
from certify._io import progress_bar
from certify._requests import (
    AlgorithmLike,
    is_class,
    is_range,
    read_question,
    refuse_beside_steps,
    whole_number,
    yield_to_step,
)
from lmis._model import NoCertificate, OptionError, Question
from lmis._search import require_allowed, strongest_measure, with_default_search
from lmis.checker import MAX_STEPS

if TYPE_CHECKING:
    from certify._analysis.tuning.designs import TunedBound

_MOST_WORKERS = 10_000
_SMALL_STEPS = "Small steps make r = |s+ - s| small, so a large theta need not mean fast progress."


def _with_notes(result: Result, landscape: Landscape, ranges: list[Range]) -> Result:
    at_bound, notes = [], list(result.notes)
    for each in ranges:
        if note := bound_note(
            each, result.params[each.name], "rate", is_searched=each is not landscape.relaxed
        ):
            at_bound.append(each.name)
            notes.append(note)
    if landscape.question.measure == "residual" and landscape.question.algorithm.residual_scale is None:
        notes.append(_SMALL_STEPS)
    return replace(result, at_bound=tuple(at_bound), notes=tuple(notes))


def _is_bounds(value: object) -> bool:
    return is_range(value) and not is_class(value)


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
    if landscape.refusal and landscape.refusal.cause != "parameters" and not landscape.best.params:
        refusal = landscape.refusal  # no point gave any estimate, so nothing is known of the parameters
    result = refused(question, refusal)
    return replace(result, params={name: value for name, value in result.params.items() if name not in free})


def _tune_rate(
    algorithm: AlgorithmLike,
    options: Mapping[str, object],
    measure: str | None,
    lyapunov: str | None,
    history: int,
    backend: str,
    progress: bool,
) -> Result:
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
        question, free = with_trial_values(question, given)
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


@overload
def tune(algorithm: AlgorithmLike, /, *, steps: None = None, **options: Any) -> Result: ...
@overload
def tune(algorithm: AlgorithmLike, /, *, steps: int | str, **options: Any) -> "TunedBound": ...
def tune(
    algorithm: AlgorithmLike,
    /,
    *,
    measure: str | None = None,
    lyapunov: str | None = None,
    history: int = 0,
    backend: str = "clarabel",
    progress: bool = False,
    steps: int | str | None = None,
    workers: int | str | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> "Result | TunedBound":
    """Find the parameters with the best rate, or with `steps` the best schedules, and certify them.

    The arguments are those of `rate`, or with `steps` those of `bound`. A parameter given a number is held
    fixed, and one given a pair `(low, high)` stays within it. Every other parameter without a default is
    searched, up to three. The search is local after a coarse global pass; the certificate is exact wherever
    it ends.

    With `steps`, each free parameter gets a value for every step, and a list is a schedule that stays as it
    is. Up to `workers` processes are used when that pays, or any `concurrent.futures.Executor`.

    >>> tune("drs", f="m=1,L=100", lam=1).params
    {'alpha': 0.1, 'lam': 1.0}
    >>> round(tune(lambda x, *, f, alpha: x - alpha * f.grad(x), f="L=1", steps=2).bound, 4)
    0.066
    """
    algorithm, own = yield_to_step(algorithm, options, steps=steps, workers=workers, executor=executor)
    if "steps" not in own:
        if own:
            raise OptionError(min(own), "only the design of schedules is spread over cores; give --steps")
        return _tune_rate(algorithm, options, measure, lyapunov, history, backend, progress)
    from certify._analysis.tuning.designs import tune_schedule

    refuse_beside_steps(lyapunov, history, backend)
    processes = whole_number("workers", workers, 1, _MOST_WORKERS) if "workers" in own else None
    executor = checked_executor(executor if "executor" in own else None, processes)
    count = whole_number("steps", steps, 1, MAX_STEPS)
    return tune_schedule(algorithm, options, measure, count, executor, processes, progress)
