"""Floating-point estimates of the best rate: what tuning and sweeps compare, and where proofs start."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from lmis._builder import RATE, RELAXATION, build
from lmis._instances import corner_rate
from lmis._model import LINEAR_MEASURES, Array, NoCertificate, Question
from lmis._search.backends import optimum
from lmis._search.compiled import RATE_INDEX, Compiled
from lmis._search.least_rate import Root, Wanted, least_rate

NEGLIGIBLE = 1e-9  # a scaled theta below this is rounding noise
NOISY_THETA = 2e-3  # without an interior, a solver can find a scaled theta this large where there is none
NOISE_PER_TOLERANCE = 10  # an optimum errs by a few times the tolerance of its solve
SURELY_DIVERGING = 1 + 1e-6  # a rate of an instance that rounding does not explain
Relaxed = tuple[str, tuple[float, float]]  # a relaxation parameter, and its bounds
P = ParamSpec("P")
T = TypeVar("T")


def in_floating_point(search: Callable[P, T]) -> Callable[P, T]:
    """Numbers that floats cannot hold make a refusal, not a crash."""

    @wraps(search)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            with np.errstate(all="ignore"):
                return search(*arguments, **keywords)
        except (OverflowError, np.linalg.LinAlgError):
            raise NoCertificate("solver", "the constants are too far apart for floating point") from None

    return guarded


@in_floating_point
def estimate(question: Question, tolerance: float) -> float:
    """The best rho2 or theta in floating point. It may be useless: rho2 >= 1 or theta <= 0."""
    if not question.is_bilinear:
        return Estimate(question, tolerance).value
    low = corner_rate(question.system)
    return low if low >= 1 else least_rate(_compile(question).sdp, question.backend, low)


def _compile(question: Question, relaxed: Relaxed | None = None, like: Compiled | None = None) -> Compiled:
    direction = question.relaxation(relaxed[0]) if relaxed else None
    problem = build(question, direction=direction, with_ceiling=not question.is_bilinear)
    return Compiled(problem, relaxed[1] if relaxed else None, like=like)


class Estimate:
    """A rate in floating point, whose dual solution tells how it changes with the question.

    With `relaxed`, it is the best rate over that parameter, whose value in the question must be one.
    A linear rate with a searched V is sought as `wanted` says.
    """

    @in_floating_point
    def __init__(
        self,
        question: Question,
        tolerance: float,
        relaxed: Relaxed | None = None,
        wanted: Wanted | None = None,
    ) -> None:
        self._relaxed = relaxed
        self._root: Root | None = None
        self._compiled = compiled = _compile(question, relaxed)
        if question.is_bilinear:
            self._root = Root(compiled.sdp, question.backend, wanted or Wanted())
            self.value = self._root.value
        else:
            self._solution = optimum(compiled.sdp, question.backend, tolerance)
            self.value = rate_of(compiled, self._solution.z)
            if question.measure not in LINEAR_MEASURES and not relaxed and self._is_noise(tolerance):
                self.value = 0.0

    def _is_noise(self, tolerance: float) -> bool:
        """Whether a theta is within the solver's error of zero, or is small while an instance diverges."""
        theta, system = self._solution.z[RATE_INDEX], self._compiled.problem.question.system
        if abs(theta) < NOISE_PER_TOLERANCE * tolerance:
            return True
        return bool(0 < theta < NOISY_THETA and corner_rate(system) > SURELY_DIVERGING)

    @property
    def work(self) -> int:
        """About what it cost: the number of unknowns, for each SDP built or solved."""
        solves = len(self._root.met) if self._root else 1
        return len(self._compiled.sdp.cost) * (1 + solves)

    @property
    def relaxation(self) -> float:
        return self._compiled.estimate(self._solution.z, RELAXATION)

    @in_floating_point
    def change(self, nearby: Question) -> float | None:
        """The rate of a question very near this one, less this one's, without solving its SDP.

        None if that SDP is laid out otherwise, as when a term cancels in only one of them.
        """
        sdp = _compile(nearby, self._relaxed, self._compiled).sdp
        if self._root:
            return self._root.change(sdp)
        if not self._solution.sdp.is_near(sdp):
            return None
        return self._solution.change(sdp) * float(self._compiled.unit(RATE) * sdp.cost[RATE_INDEX])


def rate_of(compiled: Compiled, z: Array) -> float:
    if compiled.problem.question.measure in LINEAR_MEASURES:
        return max(compiled.estimate(z), 0.0)
    return 0.0 if abs(z[RATE_INDEX]) < NEGLIGIBLE else compiled.estimate(z)
