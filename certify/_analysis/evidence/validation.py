"""Running the real solver on instances of the classes, to see a certificate hold."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from certify._analysis.evidence.errors import runs_with_errors
from certify._analysis.evidence.observe import Observer, Run
from certify._analysis.evidence.plot import validation_figure
from certify._analysis.evidence.trials import KINDS, MAX_CORNERS, Case, trial, with_relative_errors
from certify._analysis.evidence.worst_cases import find_worst_case
from certify._analysis.rates import (
    Result,
    certified_rate,
    linear_instance,
    replay,
    with_errors,
)
from certify._io import Displayed, PathLike, check_picture, indented, save_figure
from certify._requests import AlgorithmLike, positive_number, read_question, require_output, whole_number
from certify._statements import guarantee
from lmis._instances import corner_instances, is_linear_on_quadratics, state_sizes
from lmis._model import (
    LINEAR_MEASURES,
    LINEAR_OBJECTIVE,
    Array,
    F,
    InputError,
    Json,
    OptionError,
    Question,
    System,
    state_scales,
)
from lmis._search import with_default_search

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUNDING = 1e-12  # of the first distance: the error allowed in each state
RELATIVE = 1e-9  # the error allowed in each step's values
_FALLEN = 10 * ROUNDING  # of the first distance: a run that is this near its end shows nothing more
_CLEAR_OF_NOISE, _CLEAR_BOUND = 1e6, 1e-10  # beyond these, a ratio keeps the digits that are printed
MAX_STEPS = 1_000_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Validation(Displayed):
    """`status` is "validated", "violated" or "no_certificate".

    `closest` is the largest share of the guaranteed bound that any run used at any k >= 1, and
    `closest_decrease` is the same for the Lyapunov inequality; above one, the claim is false. `runs` pairs
    each instance's kind with its measure over |s_0 - s*|^2, to compare with `bound`.
    """

    status: str
    result: Result
    closest: float | None = None
    closest_instance: str | None = None
    closest_decrease: float | None = None
    violations: tuple[str, ...] = ()
    runs: tuple[tuple[str, Array], ...] = ()
    bound: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def algorithm(self) -> str:
        return self.result.algorithm

    @property
    def measure(self) -> str:
        return self.result.measure

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A Matplotlib figure of the runs under the bound. It is saved if a path is given."""
        if not self.runs:
            raise InputError("there is no certificate, so nothing was run")
        figure = validation_figure(self.algorithm, self.measure, self.runs, self.bound)
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_dict(self) -> Json:
        keys = ("status", "closest", "closest_instance", "closest_decrease")
        own = {key: getattr(self, key) for key in keys} | {
            "runs": len(self.runs),
            "violations": list(self.violations),
        }
        return self.result.to_dict() | own

    def __repr__(self) -> str:
        return f"Validation(status={self.status!r}, runs={len(self.runs)}, closest={self.closest})"

    def __str__(self) -> str:
        if self.result.certificate is None:
            return str(self.result)
        steps = sum(len(curve) for _, curve in self.runs)
        lines = [
            *(note for note in self.result.notes if note.startswith("Tested")),
            *guarantee(self.result.certificate.claim),
            f"{len(self.runs)} runs of the real solver, {steps:,} steps in all.",
            f"Closest approach to the guarantee: {self.closest:.7%} of the bound ({self.closest_instance}).",
        ]
        if self.closest_decrease is not None:
            lines.append(f"Closest approach to the Lyapunov inequality: {self.closest_decrease:.7%}.")
        return indented(f"{self.status}: {self.algorithm}", [*lines, *self.violations[:5]])


def _bound(measure: str, claimed: float, C: float, count: int) -> Array:
    """Over the first squared distance or objective gap: from k = 0 for a linear rate, and else from 1."""
    if measure in LINEAR_MEASURES:
        return C * claimed ** np.arange(count, dtype=float)
    return 1 / (claimed * np.arange(1, count + 1))


def _squared_norm(state: list[Array]) -> float:
    return sum(float(part @ part) for part in state)


def _states(question: Question, observer: Observer, first: list[Array], steps: int) -> list[list[Array]]:
    """A real run, long enough for V at each of so many steps, unless it reaches rounding level sooner."""
    states = [first]
    for state in islice(replay(question, observer.instance, first), steps + observer.span):
        states.append(state)
        is_visible = _squared_norm(state) > _FALLEN**2 * _squared_norm(first)
        if len(states) > observer.span + 1 and not is_visible:
            break
    return states


def _first_failure(holds: NDArray[np.bool_]) -> int | None:
    return None if holds.all() else int(np.argmin(holds))


def _objective_run(
    question: Question, observer: Observer, first: list[Array], claimed: float, steps: int
) -> Run:
    """All is relative to the first objective gap. The run begins after a step, where that is finite."""
    _, *states = _states(question, observer, first, steps + 1)
    gaps = np.array([observer.objective(x) for (x,) in states])
    noise = ROUNDING * max(gaps[0], _squared_norm(first))  # function values cancel
    curve, bound = gaps / max(gaps[0], noise), _bound(LINEAR_OBJECTIVE, claimed, 1.0, len(gaps))
    broken = _first_failure(gaps[1:] <= claimed * gaps[:-1] * (1 + RELATIVE) + noise)
    is_clear = gaps[:-1] > _CLEAR_OF_NOISE * noise
    return Run(
        curve,
        closest=float((curve / bound)[1:][is_clear].max(initial=0)),
        closest_decrease=float((gaps[1:] / (claimed * gaps[:-1]))[is_clear].max(initial=0)),
        violation=None if broken is None else f"the objective does not shrink as claimed at step {broken}",
    )


def _run(
    question: Question, result: Result, observer: Observer, first: list[Array], claimed: float, steps: int
) -> Run:
    """Everything is relative to the first squared distance."""
    if result.measure == LINEAR_OBJECTIVE:
        return _objective_run(question, observer, first, claimed, steps)
    measure, C, initial = result.measure, result.C or 1.0, _squared_norm(first)
    states = _states(question, observer, first, steps)
    seen = [observer.observe(state) for state in states]
    count = len(states) - observer.span
    V, size = np.array([observer.lyapunov(seen[k : k + observer.span]) for k in range(count + 1)]).T / initial
    flat = np.array([np.concatenate(state) for state in states[: count + 1]]) / np.sqrt(initial)

    # Errors of a fixed size in the state change a quadratic in proportion to its root.
    noise = RELATIVE * size[:-1] + ROUNDING * np.sqrt(size[0] * size[:-1]) + ROUNDING**2 * size[0]
    if observer.V or measure in ("objective", "gap"):  # function values cancel
        noise += ROUNDING * size[0]
    if measure == "distance":
        k = np.arange(count + 1)
        curve = np.sum(flat**2, axis=1)
        used, allowed = V[1:], claimed * V[:-1]
    else:
        k = np.arange(1, count + 1)
        if measure == "residual":
            scale, _ = question.residual_scale
            gains = np.sum(np.diff(flat, axis=0) ** 2, axis=1) / float(scale) ** 2
        else:
            gains = np.array([observer.gap(step) for step in seen[:count]]) / initial
        # The mean of the gaps bounds the gap at the averaged points.
        curve = np.cumsum(gains) / k if measure == "gap" else np.minimum.accumulate(gains)
        used, allowed = V[1:] + claimed * gains, V[:-1]

    bound = _bound(measure, claimed, C, len(curve))
    drift = RELATIVE * np.arange(1, len(bound) + 1)
    room = bound * (1 + drift) + ROUNDING * np.sqrt(bound * bound[0]) + ROUNDING**2 * C
    violation = None
    if (broken := _first_failure(curve <= room)) is not None:
        violation = f"the guarantee fails at k = {k[broken]}"
    elif (broken := _first_failure(used <= allowed + noise)) is not None:
        violation = f"the Lyapunov function does not decrease as claimed at step {broken}"

    # Near rounding level a ratio says nothing, so only clear steps count as approaches.
    is_clear = allowed > _CLEAR_OF_NOISE * noise
    is_counted = (k > 0) & (bound > _CLEAR_BOUND * bound[0])
    return Run(
        curve,
        closest=float((curve / bound)[is_counted].max(initial=0)),
        closest_decrease=float((used[is_clear] / allowed[is_clear]).max(initial=0)),
        violation=violation,
    )


def _seeded_cases(system: System, trials: int, rng: np.random.Generator) -> Iterator[Case]:
    scales = dict(zip(system.states, map(float, state_scales(system)), strict=True))
    for kind, index in product(KINDS, range(trials)):
        instance, sizes = trial(system, kind, rng)
        reach = 3 * 10.0 ** (index % 3 - 1)  # from among the kinks to far outside them
        start: list[Array] = [
            rng.normal(0, reach * scale, sizes[system.spaces[s]]) for s, scale in scales.items()
        ]
        yield Case(kind, instance, start)


def _zigzags(system: System) -> Iterator[Case]:
    """Kantorovich's start, from which exact line searches are slowest. In one dimension they end at once."""
    (name, cls), *others = system.classes.items()
    if not others and isinstance(cls, F) and 0 < cls.m < cls.L < np.inf:
        curvatures = np.array([float(cls.m), float(cls.L)])
        start: list[Array] = [1 / curvatures for _ in system.states]
        yield Case("zigzag", linear_instance(system, {name: np.diag(curvatures)}), start)


def _worst_cases(question: Question, result: Result) -> Iterator[Case]:
    """The worst case of a linear rate. For 1/k, the extreme instances: each is worst at some step size."""
    system = question.system
    if result.measure == "distance" and is_linear_on_quadratics(system):
        worst = find_worst_case(question, result)
        first = list(worst.start) if isinstance(worst.start, tuple) else [worst.start]
        yield Case("worst case", linear_instance(system, worst.matrices), first)
        return
    if not is_linear_on_quadratics(system):
        yield from _zigzags(system)
    for matrices in islice(corner_instances(system), MAX_CORNERS):
        start: list[Array] = [np.ones(size) for size in state_sizes(system, matrices)]
        yield Case("extreme", linear_instance(system, matrices), start)


def validate(
    algorithm: AlgorithmLike,
    /,
    *,
    measure: str | None = None,
    lyapunov: str | None = None,
    history: int = 0,
    backend: str = "clarabel",
    claim: float | str | None = None,
    trials: int = 4,
    steps: int = 200,
    seed: int = 0,
    plot: PathLike | None = None,
    **options: Any,
) -> Validation:
    """Certify a rate, then check it at every step of real runs, down to rounding level.

    The arguments are those of `rate`. There are `trials` seeded instances of each kind (quadratic,
    Huber-like, l1, indicator, ill-conditioned) and the worst case. `claim` tests another rho2 or theta in
    place of the certified one.

    With the option `inexact`, as for `gain`, runs have worst-case and random errors, and `claim` is a gain.

    >>> validate("drs", f="m=1,L=10", alpha="0.3", trials=1).status
    'validated'
    """
    question, own = read_question(
        algorithm, options, measure, lyapunov, history, backend, extras=("inexact",)
    )
    question = with_errors(question, own["inexact"]) if own else question
    trials, steps = whole_number("trials", trials, 1, MAX_STEPS), whole_number("steps", steps, 1, MAX_STEPS)
    rng = np.random.default_rng(whole_number("seed", seed, 0, MAX_STEPS))
    if trials * steps > MAX_STEPS:
        raise OptionError("steps", f"trials times steps is limited to {MAX_STEPS:,}")
    tested = None if claim is None else float(positive_number("claim", claim))
    require_output(plot, algorithm)
    if plot is not None:
        check_picture(plot)
    result = certified_rate(question)
    if result._system and not is_linear_on_quadratics(result._system):  # a search needs V to hold values
        result = certified_rate(question := with_default_search(question))
    system = result._system
    if result.certificate is None or system is None:
        return Validation(status=result.status, result=result)
    question = question.asking(measure=result.measure)
    proved = result.gain if question.inexact else (result.theta or result.rho2)
    claimed = tested or proved or 0.0
    document = result.certificate.to_dict()
    if tested is not None:
        result = replace(
            result, notes=(*result.notes, f"Tested: the claim {claimed:.9g} in place of this one.")
        )

    cases = list(_seeded_cases(system, trials, rng))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        if question.inexact:
            runs, bound = runs_with_errors(question, result, claimed, cases, steps, rng)
        else:
            cases += _worst_cases(question, result)
            runs = [
                (kind, _run(question, result, Observer(system, document, case), first, claimed, steps))
                for exact in cases
                for kind, case, first in with_relative_errors(system, exact, rng)
            ]
            bound = _bound(result.measure, claimed, result.C or 1.0, max(len(run.curve) for _, run in runs))
    violations = tuple(
        f"{kind} (run {i + 1}): {run.violation}" for i, (kind, run) in enumerate(runs) if run.violation
    )
    nearest_kind, nearest = max(runs, key=lambda pair: pair[1].closest)
    validation = Validation(
        status="violated" if violations else "validated",
        result=result,
        closest=nearest.closest,
        closest_instance=nearest_kind,
        closest_decrease=None if question.inexact else max(run.closest_decrease for _, run in runs),
        violations=violations,
        runs=tuple((kind, run.curve) for kind, run in runs),
        bound=bound,
    )
    if plot is not None:
        validation.plot(plot)
    return validation
