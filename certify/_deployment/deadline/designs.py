"""From an MPC and a tolerance to a controller with its deadline."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from certify._analysis import Result
from certify._deployment.contraction import MAX_ITERATIONS, Analysis, analyse_exact
from certify._deployment.deadline.folding import Folded, fold
from certify._deployment.deadline.iterations import Course, cold_start, course
from certify._deployment.deadline.precision import Precision
from certify._deployment.deadline.ranges import Ranges
from certify._deployment.deadline.rounding import Constants, constants
from certify._deployment.deadline.rows import Rows, choose_rows, condense
from certify._deployment.deadline.tables import Tables, padded, tabulate
from certify._deployment.deadline.traced import traced_step
from lmis._model import OptionError, directed_float, rounded
from solvers._splittings import ExactMPC, Situation, parameter_ranges

_VISITS = (
    4  # besides the searches and the loop: two of a search's results, the last solution, and the cold start
)
_GUESS_ROWS = 96  # a search keeps half the square of this many numbers on the stack
_ROUNDS = (1, 2, 4, 8, 16, *range(32, 513, 16))  # the lengths that mixed precision chooses from
_WIDE_COST = 32  # of an iteration in double beside one in float, on a processor that has only float
# For fallback=True. K grows as the square root of the stiffness, so it is lowered while the rate is slower
# than _BRISK, at which mixed precision still converges well, and while that gains at least a factor of three.
# The stiffest asks for a quicker rate still, since a slow one can cost mixed precision its thin factor.
_STIFFNESSES, _BRISK = (1e4, 1000.0, 100.0, 10.0, 1.0), (2e-3, 5e-4, 5e-4, 5e-4)
_QUICKER = "a shorter horizon, a smaller weight for soft or fallback, or a larger R"


@dataclass(frozen=True)
class Design:
    """A controller: within `ranges`, it proves an error of at most `tol` in at most `iterations`."""

    situation: Situation
    rows: Rows
    result: Result
    folded: Folded
    precision: Precision
    tables: Tables
    constants: Constants
    ranges: Ranges
    course: Course
    tol: Fraction

    @property
    def threshold(self) -> float:
        """tol, rounded down to the format. The largest number means "no bound", so it must not pass."""
        real = self.precision.real
        return float(real.below(min(directed_float(self.tol, -1), real.huge / 2)))

    @property
    def guess_rows(self) -> int:
        """Hard limits need one row more than can be independent, and relaxed ones some more."""
        kept, rank = self.rows.kept, self.folded.factor.shape[1]
        needed = rank + rank // 2 + 1 + sum(row.own_weight < np.inf for row in kept)
        return min(len(kept), max(_GUESS_ROWS, needed if self.rows.has_fallback else 0))

    @property
    def search_steps(self) -> int:
        """Enough for each row that a search can hold to join, leave and join again."""
        return 3 * self.guess_rows + 8

    @property
    def searches(self) -> int:
        return 2 if self.rows.has_fallback else 1

    @property
    def before_loop(self) -> int:
        return self.searches * self.search_steps + _VISITS

    @property
    def is_within_reach(self) -> bool:
        return self.threshold > 1.001 * self.course.floor

    @property
    def iterations(self) -> int:
        return self.before_loop + self.course.length * self.course.rounds(self.threshold)

    @property
    def is_workable(self) -> bool:
        return self.is_within_reach and self.iterations <= MAX_ITERATIONS


def _cost(made: Design) -> tuple[bool, float]:
    """The work of a design that is workable, or else the least error that it proves."""
    if not made.is_workable:
        return True, made.course.error_after(MAX_ITERATIONS - made.before_loop)
    return False, made.iterations + _WIDE_COST * made.course.rounds(made.threshold)


def _narrower(made: Design) -> str:
    """u_prev_range is easily overlooked, since nobody need have written it."""
    noises = made.constants.noise * made.ranges.box.largest
    is_unwritten = "u_prev" not in made.situation.mpc._ranges
    if is_unwritten and noises[made.ranges.of_u_prev].sum() > noises.sum() / 2:
        return "a u_prev_range that is narrower than u_bounds"
    return "narrower ranges"


def _refusal(made: Design) -> OptionError:
    enough = 1.5 * made.course.error_after(MAX_ITERATIONS - made.before_loop)  # clear of both refusals
    workable = float(rounded(enough, 1, 1))
    if made.is_within_reach:
        return OptionError(
            "tol",
            f"it may take {made.iterations:.1e} iterations, and the limit is {MAX_ITERATIONS:.0e}; "
            f"try {workable:g} or more, or {_QUICKER}",
        )
    wider = {"double": "", "mixed": ", or double precision", "single": ", or mixed precision"}
    other = _QUICKER if workable > 10 * made.course.floor else _narrower(made) + wider[made.precision.name]
    return OptionError(
        "tol",
        f"rounding in {made.precision.name} precision puts {float(made.tol):g} out of reach somewhere in the "
        f"ranges; try {workable:g} or more, or {other}",
    )


def design_for_rate(
    situation: Situation, rows: Rows, analysis: Analysis, ranges: Ranges, tol: Fraction, precision: Precision
) -> Design:
    """A thin factor is the cheaper way to take the step, but a whole matrix rounds less."""
    result, splitting = analysis.result, analysis.splitting
    assert result._system is not None and result.rho is not None and splitting is not None
    folded = fold(rows, splitting.row_scales(), traced_step(result._system))
    size, rank = map(padded, folded.factor.shape)
    designs: list[Design] = []
    for low_rank in (True, False) if size > 2 * rank else (False,):
        tables = tabulate(rows, folded, precision, low_rank=low_rank)
        proof = constants(rows, folded, tables, result.rho, ranges, tol, precision)
        start = cold_start(rows, folded, tables, proof, ranges, precision)
        precision.real.check_sizes(start.size, start.distance)
        for length in _ROUNDS if precision.is_mixed else (1,):
            if found := course(start, tables, proof, precision, length):
                designs.append(
                    Design(situation, rows, result, folded, precision, tables, proof, ranges, found, tol)
                )
        if any(each.is_workable for each in designs):
            break
    if not designs:
        raise OptionError(
            "precision", f"this problem converges too slowly for {precision.name} precision; try {_QUICKER}"
        )
    best = min(designs, key=_cost)
    if not best.is_workable:
        raise _refusal(best)
    precision.real.check_sizes(best.course.first)
    return best


def _speed(rows: Rows) -> float:
    """1 - rho, or zero without a linear rate."""
    rho = analyse_exact(rows.data()).result.rho
    return 0.0 if rho is None else 1 - rho


def _stiffest(candidates: list[Rows]) -> Rows:
    """They are in the order of _STIFFNESSES."""
    for rows, brisk in zip(candidates[:-1], _BRISK, strict=False):
        if _speed(rows) >= brisk or _speed(rows) >= _speed(candidates[-1]) / 3:
            return rows
    return candidates[-1]


def design(situation: Situation, tol: Fraction, precision: Precision) -> tuple[Analysis, Design | None]:
    """The design is None if the analysis has no linear rate."""
    mpc = situation.mpc
    ranges = Ranges(parameter_ranges(mpc), mpc.horizon if mpc._preview else 1, precision.real)
    exact = ExactMPC.anywhere(situation)
    problem = condense(mpc._model, exact)
    if problem is None:
        return analyse_exact(ExactMPC.at(Situation(mpc, {"x0": 0.0}), mpc._model).rounded()), None

    def attempt(*, leave_far: bool) -> tuple[Analysis, Design | None]:
        choose = partial(
            choose_rows, problem, ranges, tol, precision.wide, mpc._fallback, leave_far=leave_far
        )
        stiffnesses = _STIFFNESSES if mpc._fallback == "chosen" else _STIFFNESSES[:1]
        rows = _stiffest([choose(stiffness=each) for each in stiffnesses])
        analysis = analyse_exact(rows.data())
        if analysis.splitting is None:
            return analysis, None
        return analysis, design_for_rate(situation, rows, analysis, ranges, tol, precision)

    analysis, made = attempt(leave_far=True)
    if made and made.constants.force_guard * made.course.force > 0.5:  # a far limit may bind after all
        return attempt(leave_far=False)
    return analysis, made
