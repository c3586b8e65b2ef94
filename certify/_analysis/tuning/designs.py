"""`tune --steps N`: a schedule for each free parameter, in short decimals, with its certificate."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields, replace
from functools import partial

import numpy as np

from certify._analysis.bounds import Bound, certified_bound, read_run
from certify._analysis.pools import Batches
from certify._analysis.tuning.joins import Joins, best_constant
from certify._analysis.tuning.schedules import Design, Trial, Values
from certify._analysis.tuning.search_space import bound_note, search_range, with_trial_values
from certify._io import indented, progress_bar
from certify._requests import AlgorithmLike
from lmis._chains import all_pairs_are_quick
from lmis._horizons import Changing, Horizon, Schedule
from lmis._model import Json, NoCertificate, OptionError, Question, System, rounded

_DIGITS = (2, 3, 4, 5, 6, 8, 12)
_ROUNDING_COSTS = 2e-4  # the share of the bound that short decimals may cost
_SMALL_STEPS = "Small steps make the residual small, so bound them from below if they have shrunk to nothing."


@dataclass(frozen=True, repr=False, kw_only=True)
class TunedBound(Bound):
    """A `Bound` for the schedules that `tune` found, which are in `params`: a value for each step.

    `constant` is the same for the best parameters found that do not change, to compare with. `at_bound` names
    the parameters that reach a bound of yours, or the end of the search.
    """

    params: dict[str, list[float]] = field(default_factory=dict)
    at_bound: tuple[str, ...] = ()
    constant: "TunedBound | None" = None

    def to_dict(self) -> Json:
        found = super().to_dict() | {"params": self.params, "at_bound": list(self.at_bound)}
        if self.constant is not None:
            found["constant"] = {"params": self.constant.params, "bound": self.constant.bound}
        return found

    def _options(self) -> str:
        """As they are given to `bound`."""
        words = []
        for name, values in self.params.items():
            texts = [repr(value).removesuffix(".0") for value in values]
            words.append(f"--{name} {texts[0]}" if len(set(texts)) == 1 else f"--{name} [{','.join(texts)}]")
        return " ".join(words)

    def __str__(self) -> str:
        lines = [f"Designed: {self._options()}"] if self.params else []
        if self.constant is not None and self.constant.certified:
            lines.append(
                f"The best constant choice found, {self.constant._options()}, has {self.constant.bound}."
            )
        return indented(super().__str__(), lines)


def _first_step(given: "Mapping[str, Changing]", steps: int, question: Question) -> System:
    """The second step is traced too, since the first may not use every parameter."""
    return Schedule(question, given, min(steps, 2)).stages[0].system


def _may_change(design: Design, constant: Trial, name: str) -> bool:
    """A parameter on which the fixed point depends must not."""
    values = design.values(constant.coordinates)
    (usual,), each = values[name], design.ranges[name]
    others = [each.clipped(usual + change * (abs(usual) or 1)) for change in (1e-3, -1e-3)]
    for other in others:
        if other != usual and design.optimum(values | {name: [usual, other]}, 2) is not None:
            return True
    return False


def _shortened(design: Design, trial: Trial) -> Values:
    """The shortest decimals that cost next to nothing."""
    values = design.values(trial.coordinates)
    for digits in _DIGITS:
        short = {
            name: [design.ranges[name].clipped(rounded(value, digits)) for value in own]
            for name, own in values.items()
        }
        if design.bound(short, trial.steps) <= trial.bound * (1 + _ROUNDING_COSTS):
            return short
    return values


def _certified(design: Design, trial: Trial) -> TunedBound:
    values = _shortened(design, trial)
    found = certified_bound(*design.run(values), trial.steps, None, False)
    params = {name: np.resize(np.array(own, float), trial.steps).tolist() for name, own in values.items()}
    notes = {}
    for name, own in params.items():
        for value in (min(own), max(own)):
            if note := bound_note(design.ranges[name], value, "bound", is_searched=True):
                notes[name] = note
    found = replace(found, curve=((trial.steps, found.bound),), notes=(*found.notes, *notes.values()))
    return replace(_tuned(found), params=params, at_bound=tuple(notes))


def _tuned(found: Bound) -> TunedBound:
    return TunedBound(**{each.name: getattr(found, each.name) for each in fields(found)})


def _searched(design: Design, steps: int, batches: Batches) -> TunedBound | None:
    constant = best_constant(design, steps, batches)
    if constant is None:
        return None
    changing = [name for name in design.ranges if steps > 1 and _may_change(design, constant, name)]
    best = Joins(design, changing, constant, batches).best() if changing else constant
    baseline = _certified(design, constant)
    result = baseline if best is constant else _certified(design, best)
    if (result.bound or math.inf) > (baseline.bound or math.inf) * (1 - _ROUNDING_COSTS):
        result = baseline  # its proof failed, or it gains next to nothing
    notes = [
        f"{name} is the same at every step, since the fixed point depends on it."
        for name in design.ranges
        if steps > 1 and name not in changing
    ]
    if result.measure == "residual" and design.question.algorithm.residual_scale is None:
        notes.append(_SMALL_STEPS)
    return replace(result, constant=baseline, notes=(*result.notes, *notes))


def tune_schedule(
    algorithm: AlgorithmLike,
    options: dict[str, object],
    measure: str | None,
    steps: int,
    executor: Executor | None,
    workers: int | None,
    progress: bool,
) -> TunedBound:
    question, given, bounds = read_run(algorithm, options, measure, tunes=True)
    first_step = partial(_first_step, given, steps)
    question, free = with_trial_values(question, bounds, first_step)
    if not free:
        return _tuned(certified_bound(question, given, steps, None, progress))
    try:
        horizon = Horizon(question, given, steps)
        horizon.require_finite_bound()
        is_affordable = all_pairs_are_quick(horizon)
    except NoCertificate:  # no schedule mends a measure that has no meaning, and `bound` says why
        return _tuned(certified_bound(question, given, steps, None, progress))
    if not is_affordable:
        raise OptionError(
            "steps",
            f"a design compares all calls of {steps} steps hundreds of times, which takes too long; the "
            "limit is about 30 calls. Design fewer steps, and give `bound` the list, which repeats",
        )
    ranges = {name: search_range(question, name, each, first_step) for name, each in free.items()}
    design = Design(question.asking(measure=horizon.measure), given, ranges, len(first_step(question).calls))
    with (
        progress_bar(progress, "designing", unit="trials") as tick,
        Batches(executor, workers, tick) as batches,
    ):
        result = _searched(design, steps, batches)
    if result is not None:
        return result
    middle = {name: np.array([np.mean(each.sampled)]) for name, each in ranges.items()}
    typical = certified_bound(*design.run(design.values(middle)), steps, None, False)
    if typical.cause not in (None, "solver"):
        advice = f"A design needs a bound at some constant {', '.join(free)}, from which it starts"
        return _tuned(replace(typical, reason=f"{typical.reason}. {advice}"))
    refusal = NoCertificate("solver", f"it found no bound at any choice of {', '.join(free)} that was tried")
    return TunedBound(
        status="no_certificate",
        algorithm=question.name,
        measure=horizon.measure,
        steps=steps,
        cause=refusal.cause,
        reason=str(refusal),
    )
