"""Certifying a rate for every value in a part of one or two ranges."""

from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction

from certify._analysis.pools import Batches, checked_executor
from certify._analysis.rates import purpose_of, require_faithful_trace, require_fixed_steps
from certify._analysis.regions.reading import has_range, read_family
from certify._analysis.regions.result import Region, unproved, with_ground
from certify._certificates import Certificate
from certify._io import PathLike, check_picture, progress_bar
from certify._requests import AlgorithmLike, about, read_question, require_output, whole_number, yield_to_step
from lmis._model import LINEAR_MEASURES, Family, InputError, NoCertificate, exact, fraction
from lmis._search import require_allowed, strongest_measure
from lmis._theorems import Mapped, map_region

MOST_WORKERS = 1024


def _read_target(rho2: object, measure: str) -> Fraction:
    with about("rho2"):
        if not 0 <= (target := exact(rho2)) < 1:
            raise InputError("a rate lies from 0 up to, but not at, 1")
        if measure not in ("", "distance"):
            raise InputError(f"it is a rate of the distance, not of the {measure}")
    return Fraction(target)


def _with_measure(family: Family, target: Fraction | None) -> Family:
    """The measure asked for, or else the strongest that the classes allow at a typical point."""
    typical = family.at(list(map(exact, family.variables.sample)))
    return family.asking(measure="distance" if target is not None else strongest_measure(typical))


def _notes(family: Family, mapped: Mapped) -> tuple[str, ...]:
    """At a point of each end of the region: check that the step is its trace, and say what it solves."""
    if family.question.is_builtin:
        return ()
    notes: dict[str, None] = {}
    for piece in (mapped.pieces[0], mapped.pieces[-1]):
        question = family.at(list(map(fraction, piece.typical_point)))
        require_faithful_trace(question)
        notes |= dict.fromkeys(purpose_of(question, question.measure in LINEAR_MEASURES).notes)
    return tuple(notes)


def region(
    algorithm: AlgorithmLike,
    /,
    *,
    measure: str | None = None,
    rho2: object = None,
    lyapunov: str | None = None,
    history: int = 0,
    plot: PathLike | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
    **options: object,
) -> Region:
    """Prove a rate for every real value in as large a part of one or two ranges as we can.

    Args:
        algorithm: As for `rate`. Its coefficients must be made of the ranged numbers with + - * / alone.
        measure: As for `rate`. By default the strongest that the classes allow.
        rho2: Prove that rho2 is at most this. Without it, and with one range, the best rho2 is proved as a
            formula where it is one.
        lyapunov: "norm" allows no other V. Otherwise any V, and more `history`, are tried where they help.
        plot: A file in which to draw the ground: proved, diverging and undecided.
        executor: Any `concurrent.futures` executor, for the pieces. By default they run on all cores.
        workers: The most processes to use.
        progress: Whether to show a progress bar on a terminal.
        options: Classes and parameters. A range is "0:2" or (0, 2); in a class, "m=1,L=2:40".

    >>> region("fbs", h="L=1", alpha="0:3", measure="residual").intervals
    ((0.0, 2.0),)
    """
    algorithm, own = yield_to_step(algorithm, options, rho2=rho2, plot=plot, workers=workers)
    question, given = read_question(algorithm, options, measure, lyapunov, history, is_open=has_range)
    target = _read_target(rho2, question.measure) if "rho2" in own else None
    most = whole_number("workers", workers, 1, MOST_WORKERS) if "workers" in own else None
    if plot is not None and "plot" in own:
        require_output(plot, algorithm)
        check_picture(plot)
    try:
        require_fixed_steps(question)
        if question.algorithm.start and question.is_builtin:
            raise NoCertificate("unsupported", "its steps change with k; use `certify bound`")
    except NoCertificate as refusal:
        raise InputError(str(refusal)) from None
    family = _with_measure(read_family(question, given), target)
    result = unproved(family, target)
    try:
        require_allowed(family.at(list(map(exact, family.variables.sample))))
        with (
            progress_bar(progress, "proving the region", unit="pieces") as tick,
            Batches(checked_executor(executor, most), most, tick) as batches,
        ):
            mapped = map_region(family, target, lyapunov is None or question.lyapunov == "full", batches.run)
    except NoCertificate as refusal:
        return replace(result, cause=refusal.cause, reason=str(refusal))
    result = with_ground(result, mapped)
    if mapped.proved:
        certificate, notes = Certificate(mapped.proved.document), _notes(family, mapped)
        result = replace(result, status=mapped.proved.status, certificate=certificate, notes=notes)
    if plot is not None and "plot" in own:
        result.plot(plot)
    return result
