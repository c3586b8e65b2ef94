"""Certifying the worst case after a given number of steps."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

from certify._analysis.bounds.result import Bound
from certify._certificates import Certificate, rate_fields
from certify._io import PathLike, check_picture, progress_bar
from certify._requests import (
    BOUND_SETTINGS,
    AlgorithmLike,
    Grid,
    about,
    is_class,
    is_range,
    read_parameter,
    read_question,
    require_output,
    whole_number,
    with_bound_settings,
)
from lmis._model import InputError, NoCertificate, OptionError, Question, choose
from lmis.checker import MAX_STEPS, number

if TYPE_CHECKING:
    from lmis._horizons import Changing, Horizon
    from lmis._search import Proved, Tick

MAX_CURVE_STEPS = 10 * MAX_STEPS  # summed over a curve
_MENDED = (
    "As floats, some coefficients miss the fixed point by a rounding error, as w and 1 - w can. The proof is "
    "for coefficients moved by that much; `verify` shows them. Write x + w * (y - x) to avoid this."
)


def _is_changing(value: object) -> bool:
    if isinstance(value, str):
        return not is_class(value) and value.strip().startswith(("[", "("))
    return not is_class(value) and (callable(value) or is_range(value))


def _read_changing(name: str, value: Any) -> "Changing":
    if callable(value):
        return value  # type: ignore[no-any-return]
    with about(name):
        if isinstance(value, str) and value.strip()[-1] not in "])":
            raise InputError("a list ends with ], as in [1.5,2.9]")
        items = (
            re.findall(r"[^\s,;]+", value.strip()[1:-1])
            if isinstance(value, str)
            else list(islice(value, MAX_STEPS))
        )
        if not items:
            raise InputError("the list has no values")
        return [read_parameter(item) for item in items]


def read_run(
    algorithm: AlgorithmLike, options: dict[str, object], measure: str | None, *, tunes: bool = False
) -> "tuple[Question, dict[str, Changing], dict[str, object]]":
    """What `bound`, `tune` and `worst-case` read of a run: its question and the parameters that change.

    With `tunes`, a tuple or LOW:HIGH bounds a parameter and is no schedule; those come third.
    """
    from lmis._horizons import BOUND_MEASURES

    def is_bounds(value: object) -> bool:
        return tunes and isinstance(value, str | tuple) and is_range(value) and not is_class(value)

    question, given = read_question(
        algorithm,
        options,
        is_open=lambda value: _is_changing(value) or is_bounds(value),
        tunes=tunes,
        changing_steps=True,
        extras=BOUND_SETTINGS,
    )
    settings = {name: given.pop(name) for name in BOUND_SETTINGS if name in given.keys() - question.keywords}
    question = with_bound_settings(question, settings)
    with about("measure"):
        question = question.asking(
            measure="" if measure is None else choose(measure, BOUND_MEASURES, "measure")
        )
    bounds = {name: value for name, value in given.items() if is_bounds(value)}
    changing = {name: _read_changing(name, value) for name, value in given.items() if name not in bounds}
    return question, changing, bounds


def _read_steps(steps: Any) -> list[int]:
    with about("steps"):
        if steps is None:
            raise InputError("say how many, as in 10; or 1:1000:10:log for a curve; or all")
        if isinstance(steps, str) and is_range(steps):
            grid = Grid(steps)
            given = [round(grid[i]) for i in range(min(len(grid), MAX_CURVE_STEPS))]
        else:
            given = list(islice(steps, MAX_CURVE_STEPS)) if is_range(steps) else [steps]
        counts = sorted({whole_number("steps", count, 1, MAX_STEPS) for count in given})
        if not 0 < sum(counts) <= MAX_CURVE_STEPS:
            raise InputError(f"a curve has from 1 to {MAX_CURVE_STEPS:,} steps in all")
    return counts


def _all_or_else_near(horizon: "Horizon", tick: "Tick") -> tuple["Proved", str]:
    """The proof, and the pairs that it compares. Where all pairs defeat the solver, a chain may not."""
    from lmis._chains import prove_bound

    try:
        proved = prove_bound(horizon, "all", tick)
    except NoCertificate as refusal:
        if refusal.cause == "parameters":
            raise
        return prove_bound(horizon, "near", tick), "near"
    if not proved.is_sharp:
        with suppress(NoCertificate):
            chain = prove_bound(horizon, "near", tick)
            if number(chain.document["claim"]["bound"]) < number(proved.document["claim"]["bound"]):
                return chain, "near"
    return proved, "all"


def _looseness(horizon: "Horizon", proved: "Proved", chosen: str) -> list[str]:
    from lmis._chains import surely_allows_all_pairs

    notes = [] if proved.is_sharp else ["The solver met its limit of accuracy, so the bound may be loose."]
    if chosen == "all" or horizon.N <= 2:
        return notes
    if surely_allows_all_pairs(horizon):
        advice = "--pairs all is tight, but slower"
    else:
        advice = "to see by how much, compare --pairs near with --pairs all at fewer steps"
    return [*notes, f"Only neighbouring steps are compared, so the bound may be loose; {advice}."]


def _notes(horizon: "Horizon") -> Iterator[str]:
    if horizon.anchor.is_mended:
        yield _MENDED
    if horizon.anchor.has_offset:
        yield "The output is not zero at the fixed point, so it is measured from its value there."


def _certified(horizon: "Horizon", pairs: str | None, progress: bool) -> Bound:
    from certify._analysis.bounds.faithful import require_faithful_schedule
    from lmis._chains import choose_pairs, prove_bound

    question = horizon.question
    chosen = choose_pairs(horizon, pairs)
    if not question.is_builtin:
        require_faithful_schedule(horizon.schedule)
    with progress_bar(progress, f"proving {horizon.N:,} steps", 3 * horizon.N, "links") as tick:
        if pairs is None and chosen == "all":
            proved, chosen = _all_or_else_near(horizon, tick)
        else:
            proved = prove_bound(horizon, chosen, tick)
    certificate = Certificate(proved.document)
    return Bound(
        status=proved.status,
        algorithm=question.name,
        measure=horizon.measure,
        steps=horizon.N,
        pairs=chosen,
        certificate=certificate,
        notes=(*_notes(horizon), *_looseness(horizon, proved, chosen)),
        _defaulted=tuple(A for A in horizon.schedule.merged.maps if A not in question.classes),
        bound=rate_fields(proved.document["claim"])["bound"],
    )


def certified_bound(
    question: Question, changing: "dict[str, Changing]", N: int, pairs: str | None, progress: bool
) -> Bound:
    from lmis._horizons import Horizon

    measure = question.measure
    try:
        horizon = Horizon(question, changing, N)
        measure = horizon.measure
        return _certified(horizon, pairs, progress)
    except NoCertificate as refusal:
        reason = str(refusal).replace("no such rate", "no such bound")
        return Bound(
            status="no_certificate",
            algorithm=question.name,
            measure=measure or "distance",
            steps=N,
            cause=refusal.cause,
            reason=reason,
        )


def _curve(
    question: Question, changing: "dict[str, Changing]", counts: list[int], pairs: str | None, progress: bool
) -> Bound:
    *earlier, most = counts
    last = certified_bound(question, changing, most, pairs, progress)  # first, as it meets any limit first
    question = question.asking(measure=last.measure)
    curve = [(N, certified_bound(question, changing, N, pairs, progress).bound) for N in earlier]
    return replace(last, curve=(*curve, (most, last.bound)))


def bound(
    algorithm: AlgorithmLike,
    /,
    *,
    steps: object = None,
    measure: str | None = None,
    pairs: str | None = None,
    plot: PathLike | None = None,
    progress: bool = False,
    **options: object,
) -> Bound:
    """Prove that a measure after so many steps is at most a bound times the squared distance at the start.

    Args:
        algorithm: As for `rate`. Its states may be numbers, and its keywords `k` and `N`, if given no value,
            are the counter, from 0, and the number of steps.
        steps: How many; or several, as a list or a grid such as "1:1000:10:log"; or "all", for a
            bound with its order that holds for every k. The step's coefficients must then be rational in k.
        measure: "distance", "objective", "residual" or "output". By default a user's output, else
            the objective if it is finite, else the distance if a class is strongly convex, else the residual.
        pairs: "all" compares every two calls of an oracle, and is the default where it is quick. "near"
            compares those of neighbouring steps, takes time in proportion to `steps`, and need not be tight.
        plot: A file in which to draw the bound against the number of steps.
        progress: Whether to show a progress bar on a terminal.
        options: Classes and parameters. A parameter may be a list, which repeats, or a function of k. And,
            unless the step has keywords of these names, three settings. `initial="objective"` makes the bound
            a multiple of F(x_0) - F*, and "objective+0.5*distance" adds half the squared distance to that.
            `iterate="best"` bounds the least measure of the states 0 to N. `radius` bounds the first
            distance, and makes the bound absolute.

    >>> round(bound("fista", h="L=1", alpha=1, steps=5).bound, 5)
    0.03751
    """
    from lmis._chains import PAIRS

    is_every_k = isinstance(steps, str) and steps.strip().lower() == "all"
    counts = [] if is_every_k else _read_steps(steps)
    question, changing, _ = read_run(algorithm, options, measure)
    for name in question.keywords.keys() & {"steps", "pairs", "plot", "progress"}:
        raise OptionError(name, "this is a setting of `bound`; rename that keyword of the step function")
    with about("pairs"):
        pairs = None if pairs is None else choose(pairs, PAIRS, "choice of pairs")
    require_output(plot, algorithm)
    if plot is not None:
        check_picture(plot)
    if not is_every_k:
        result = _curve(question, changing, counts, pairs, progress)
    elif pairs is not None:
        raise OptionError(
            "pairs", "a bound for every k compares neighbouring steps, and has no choice of pairs"
        )
    else:
        from certify._analysis.bounds.every_k import bound_for_every_k

        result = bound_for_every_k(question, changing)
    if plot is not None and any(value for _, value in result.curve):
        result.plot(plot)
    return result
