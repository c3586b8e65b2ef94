"""A concrete instance that attains a certified rate, or shows how far it is from being attained."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from certify._analysis.rates import (
    Result,
    certified_rate,
    diverging_instance,
    linear_instance,
    replay,
)
from certify._io import Displayed, PathLike, indented, sentence
from certify._requests import AlgorithmLike, read_question, refuse_beside_steps, whole_number, yield_to_step
from certify._statements import matrix_lines
from lmis._instances import DIVERGES, is_linear_on_quadratics, slowest_instance, state_sizes
from lmis._model import GROWTH, Array, InputError, Json, OptionError, Question, System
from lmis._search import attaining_instance
from lmis.checker import MAX_STEPS

if TYPE_CHECKING:
    from certify._analysis.worst_runs import WorstRun

TIGHT = 1e-5  # a gap that the margin of a proof explains


def _has_scale(system: System | None) -> bool:
    """Then a quadratic is like a member of the class only near the fixed point."""
    return system is not None and bool(system.having("M", "diameter"))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class WorstCase(Displayed):
    """An instance beside the certified `rho2`.

    `matrices` holds each function's Hessian, each operator's matrix and each linear map; the fixed point
    is the origin. With `norm`, `attained` is |s_1|^2 / |s_0|^2 from `start`. With `full`, or without a
    certificate, it is the squared spectral radius, and `start` lies along the slowest mode.
    """

    result: Result
    attained: float
    start: Array | tuple[Array, ...]
    matrices: dict[str, Array]

    @property
    def status(self) -> str:
        return self.result.status

    @property
    def rho2(self) -> float | None:
        return self.result.rho2

    @property
    def gap(self) -> float | None:
        return None if self.rho2 is None else self.rho2 - self.attained

    @property
    def _is_local(self) -> bool:
        return _has_scale(self.result._system)

    def _start_lists(self) -> list[float] | list[list[float]]:
        if isinstance(self.start, tuple):
            return [part.tolist() for part in self.start]
        return list(self.start.tolist())

    def to_dict(self) -> Json:
        matrices = {name: matrix.tolist() for name, matrix in self.matrices.items()}
        instance = {
            "attained": self.attained,
            "gap": self.gap,
            "start": self._start_lists(),
            "matrices": matrices,
        }
        return {**self.result.to_dict(), "rho2": self.rho2, **instance}

    def __repr__(self) -> str:
        return f"WorstCase(status={self.status!r}, rho2={self.rho2}, attained={self.attained})"

    def __str__(self) -> str:
        if self.gap is None:
            verdict = f"The slowest instance found has rho2 = {self.attained:.9g}"
            if self.attained > DIVERGES:
                verdict += ", so it moves away" if self._is_local else ", so it diverges"
            lines = [sentence(self.result.reason or ""), verdict + "."]
            headline = f"no certificate for {self.result.algorithm}"
        else:
            how = "in one step" if self.result.lyapunov == "norm" else "in the long run"
            verdict = "the bound is tight" if self.gap < TIGHT else "the true rate lies between the two"
            lines = [
                f"This instance attains {self.attained:.9g} {how}: a gap of {self.gap:.2g}, so {verdict}."
            ]
            headline = f"{self.status}: {self.result.algorithm} has rho2 = {self.rho2}"
        if self._is_local:
            lines.append(
                "M or a diameter cuts it off far from the fixed point, so this holds only near there."
            )
        parts = self.start if isinstance(self.start, tuple) else (self.start,)
        lines += ["Hessians H of the quadratics x'Hx / 2, and matrices of operators and maps:"]
        lines += [*matrix_lines(self.matrices), "Start, with the fixed point at the origin:"]
        return indented(headline, [*lines, *(f"  {np.round(part, 7).tolist()}" for part in parts)])


class _Measured(NamedTuple):
    rate: float
    start: list[Array]
    matrices: dict[str, Array]


def _measured(question: Question, matrices: dict[str, Array], one_step: bool) -> _Measured:
    """The rate of the real step function on an instance, and the start that shows it."""
    system = question.system
    instance, sizes = linear_instance(system, matrices), state_sizes(system, matrices)

    def split(state: Array) -> list[Array]:
        return np.split(state, np.cumsum(sizes)[:-1])

    def advance(state: Array) -> Array:
        return np.concatenate(next(replay(question, instance, split(state))))

    step = np.column_stack([advance(unit) for unit in np.eye(sum(sizes))])
    if one_step:
        first = np.linalg.svd(step).Vh[0]
        return _Measured(float(np.sum(advance(first) ** 2)), split(first), matrices)
    values, vectors = np.linalg.eig(step)
    slowest = vectors[:, np.argmax(np.abs(values))]
    first = max(slowest.real, slowest.imag, key=lambda part: float(part @ part))
    return _Measured(float(np.abs(values).max() ** 2), split(first / np.linalg.norm(first)), matrices)


def find_worst_case(question: Question, result: Result) -> WorstCase:
    system = result._system
    if system is None:
        raise InputError(result.reason)
    if not is_linear_on_quadratics(system):
        raise InputError("a line search has no one rate on an instance; give --steps N, or try validate")
    # The dual solution gives matrices of the classes m and L, which need not have any further property.
    is_plain = not (
        system.sets
        or system.having("relative", *GROWTH)
        or any(getattr(c, "skew", False) for c in system.oracles.values())
    )
    one_step = result.certified and question.lyapunov == "norm"
    candidates = []
    if one_step and is_plain and (matrices := attaining_instance(question)):
        candidates.append(_measured(question, matrices, one_step))
    is_tight = any((result.rho2 or 0) - candidate.rate <= TIGHT / 2 for candidate in candidates)
    if not is_tight:
        try:
            _, matrices = slowest_instance(system, one_step=one_step, thorough=not result.certified)
        except (np.linalg.LinAlgError, OverflowError):
            raise InputError(
                "the constants are too far apart to build an instance in floating point"
            ) from None
        candidates.append(_measured(question, matrices, one_step))
    attained, first, matrices = max(candidates, key=lambda candidate: candidate.rate)
    # `diverging` would repeat this very search.
    if not result.certified and result.cause != "solver" and not _has_scale(system):
        vars(result)["diverging"] = diverging_instance(attained, matrices)
    return WorstCase(
        result=result,
        attained=attained,
        start=first[0] if len(first) == 1 else tuple(first),
        matrices=matrices,
    )


@overload
def worst_case(algorithm: AlgorithmLike, /, *, steps: None = None, **options: Any) -> WorstCase: ...
@overload
def worst_case(algorithm: AlgorithmLike, /, *, steps: int | str, **options: Any) -> "WorstRun": ...
def worst_case(
    algorithm: AlgorithmLike,
    /,
    *,
    measure: str | None = None,
    lyapunov: str | None = None,
    history: int = 0,
    backend: str = "clarabel",
    steps: int | str | None = None,
    pairs: str | None = None,
    plot: PathLike | None = None,
    **options: Any,
) -> "WorstCase | WorstRun":
    """Certify a linear rate, or with `steps` a bound, and find a small instance that is that bad.

    The arguments are those of `rate`. With `norm` the instance comes from the dual SDP; otherwise it is
    the slowest quadratic one that a search finds.

    With `steps` the arguments are those of `bound`, and the instance is made of functions and operators that
    you can call. `plot` is a file in which to draw it with the iterates.

    >>> round(worst_case("drs", f="m=1,L=10", alpha="0.3").attained, 4)
    0.5917
    >>> round(1 / worst_case("proximal-point", alpha=1, steps=5).attained, 2)
    20.0
    """
    algorithm, own = yield_to_step(algorithm, options, steps=steps, pairs=pairs, plot=plot)
    if "steps" in own:
        from certify._analysis.worst_runs import worst_run

        refuse_beside_steps(lyapunov, history, backend)
        count = whole_number("steps", steps, 1, MAX_STEPS)
        pairs, plot = pairs if "pairs" in own else None, plot if "plot" in own else None
        return worst_run(algorithm, options, measure, count, pairs, plot)
    if own:
        raise OptionError(min(own), "this is for a run of so many steps; give --steps N")
    question, _ = read_question(algorithm, options, measure or "distance", lyapunov, history, backend)
    if question.measure != "distance":
        raise OptionError("measure", "without --steps N, worst cases are for the distance; or try validate")
    return find_worst_case(question, certified_rate(question))
