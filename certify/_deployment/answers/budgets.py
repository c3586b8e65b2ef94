"""The number of iterations that suffice for a QP or an MPC."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from certify._analysis import Result
from certify._certificates import Certificate
from certify._deployment.answers.wording import describe_deadline, describe_rate
from certify._deployment.c_code import Controller, Sample, hard_and_soft, take_sample
from certify._deployment.contraction import (
    Analysis,
    CertifiedSolution,
    analyse,
    fingerprint,
    refusal,
    solve_with_bound,
)
from certify._deployment.deadline import PRECISIONS, Design, design, most_operations
from certify._io import Displayed, PathLike
from certify._requests import about, positive_number
from lmis._model import InputError, OptionError, choose, exact
from solvers import MPC, QP
from solvers._splittings import Situation, as_problem, condensed_qp, remedy

Source: TypeAlias = QP | MPC | PathLike


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Budget(Displayed):
    """How many iterations suffice for a QP's matrices, whatever its linear term and the values of its bounds.

    With a linear rate they shrink the distance to the fixed point by `reduce`. Otherwise `obstacle` says what
    prevents one, and they bring the least residual below `reduce` times the first distance. With a `tol`
    they instead bring an MPC's first input within `tol` of the optimal one, anywhere in its ranges.
    "drs" runs on x = scaling * y, and "admm" on the constraints times `scaling`.
    """

    result: Result
    reduce: float
    scaling: np.ndarray | None = None
    obstacle: str | None = None
    tol: float | None = None
    _analysis: Analysis
    _matrices: str  # of the QP that was analysed as it stands, if any
    _mpc: MPC | None = None
    _design: Design | None = None
    _notes: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        return self.result.status

    @property
    def iterations(self) -> int | None:
        if self._design:
            return self._design.iterations
        return self.result.iterations(self.reduce) if self.result.certified else None

    @property
    def method(self) -> str:
        return self.result.algorithm

    @property
    def params(self) -> dict[str, float]:
        return self._analysis.params if self.certificate else {}

    @property
    def rho2(self) -> float | None:
        return self.result.rho2

    @property
    def certificate(self) -> Certificate | None:
        return self.result.certificate

    @property
    def _remedy(self) -> str | None:
        return remedy(self._mpc, for_c=self.tol is not None) if self._mpc and self.obstacle else None

    @cached_property
    def _sample(self) -> Sample | None:
        return take_sample(self._design) if self._design else None

    def solve(self, problem: QP, tol: float = 1e-6) -> CertifiedSolution:
        """Solve a QP with the same matrices until x is proved within `tol` of the minimiser.

        Example:
            solution = budget.solve(mpc.qp(x), tol=1e-6)
        """
        matrices = fingerprint(problem) if isinstance(problem, QP) else None
        if matrices == self._matrices:
            analysis, advice = self._analysis, self._remedy
        elif self._mpc and matrices == fingerprint(self._mpc.qp(0.0)):
            analysis, advice = analyse(problem), self._remedy or "build the MPC with condensed=True"
        else:
            raise InputError("this budget is for a QP with other matrices, or with other rows bounded")
        return solve_with_bound(analysis.data_of(problem), analysis, tol, advice or "")

    def compile(self) -> Controller:
        """The C that `codegen` writes, compiled, to simulate the closed loop. It needs a budget with `tol`.

        The controller takes x0 and the keywords x_ref, u_ref, u_prev and w, with the defaults of `MPC.qp`
        and not those of a file. Its answer has `u`, `error_bound`, `iterations`, `status` and `violation`,
        as in the C. Without a C compiler this is a RuntimeError.

        Example:
            controller = certify.budget(mpc, tol=1e-3).compile()
            x = A @ x + B @ controller(x, x_ref=[1, 0]).u
        """
        if self.tol is None:
            raise InputError("only a budget with a tolerance can be compiled: call budget(mpc, tol=1e-3)")
        if self._design is None:
            raise InputError(f"there is nothing to compile, as {self.result.reason}")
        return Controller(self._design)

    def to_dict(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("iterations", "rho2", "method", "reduce", "obstacle")}
        own["scaling"] = None if self.scaling is None else self.scaling.tolist()
        own["classes"] = self.certificate.claim["classes"] if self.certificate else None
        own["notes"] = [*self.result.notes, *self._notes]
        if self._remedy:
            own["remedy"] = self._remedy
        if self.tol is not None:
            own |= {"tol": self.tol, "reduce": None}
        if self._design:
            own |= _deadline_facts(self._design, self._sample)
        return self.result.to_dict() | own

    def __repr__(self) -> str:
        keys = ("iterations", "method", "params", "rho2")
        return f"Budget({', '.join(f'{key}={getattr(self, key)!r}' for key in keys)})"

    def __str__(self) -> str:
        notes = [*self.result.notes, *self._notes]
        if self._design:
            return describe_deadline(self._design, self._sample, notes)
        return describe_rate(self.result, self.reduce, self.obstacle, self._remedy, notes)


def _deadline_facts(made: Design, sample: Sample | None) -> dict[str, object]:
    operations = most_operations(made)
    return {
        "precision": made.precision.name,
        "rounding": made.course.floor,
        "ranges": {name: ends.tolist() for name, ends in made.ranges.named.items()},
        "limits": hard_and_soft(made),
        "operations": operations.total,
        "double_operations": operations.wide if made.precision.wide.name == "double" else 0,
        "sample": sample.to_dict() if sample else None,
    }


def _budget(analysis: Analysis, matrices: str, reduce: float, mpc: MPC | None = None) -> Budget:
    return Budget(
        result=replace(analysis.result, params=analysis.params),
        reduce=reduce,
        scaling=analysis.splitting.scaling if analysis.splitting else None,
        obstacle=analysis.obstacle,
        _analysis=analysis,
        _matrices=matrices,
        _mpc=mpc,
    )


def _for_mpc(mpc: MPC, reduce: float, *, prefer_condensed: bool) -> Budget:
    """For the preferred form, unless only the other has a linear rate."""
    own = mpc.qp(0.0)
    other = None if mpc.condensed else condensed_qp(mpc)
    if other is None:
        forms = [own]
    elif prefer_condensed:
        forms = [other, own]
    else:
        forms = [own, other]
    qp = next((qp for qp in forms if analyse(qp).splitting), forms[0])
    notes = () if qp is own else ("This is for the condensed form, whose variables leave out the states.",)
    return replace(_budget(analyse(qp), fingerprint(qp), reduce, mpc), _notes=notes)


def _outside(situation: Situation, ranges: dict[str, np.ndarray]) -> tuple[str, ...]:
    """A file's own setpoint is easily taken for the one that the budget is about."""
    mpc, notes = situation.mpc, []
    given = mpc._given(**{"x0": 0.0} | situation.keywords)._asdict()
    stated = set(situation.keywords)
    if mpc._u_prev is not None:
        stated.add("u_prev")
    for name, (lower, upper) in ranges.items():
        rows, can_preview = np.atleast_2d(given[name]), name in ("x_ref", "w")
        if name in stated and ((rows < lower) | (rows > upper)).any():
            notes.append(f"The given {name} is outside {name}_range, so the budget does not cover it.")
        if (rows != rows[0]).any() and not (can_preview and mpc._preview):
            unless = ", unless preview is true" if can_preview else ""
            notes.append(
                f"The given {name} changes from step to step, so the budget does not cover it: "
                f"the C takes one {name} for the whole horizon{unless}."
            )
    return tuple(notes)


def _over_ranges(situation: Situation, reduce: float, tol: float, precision: str) -> Budget:
    with about("precision"):
        formats = PRECISIONS[choose(precision, PRECISIONS, "precision")]
    exact_tol = positive_number("tol", tol)
    analysis, made = design(situation, exact_tol, formats)
    found = replace(_budget(analysis, "", reduce, situation.mpc), tol=float(exact_tol))
    if made is None:
        reason = (
            f"a tolerance needs a linear rate, but {analysis.obstacle or 'the cost is too nearly singular'}"
        )
        return replace(found, result=refusal(found.method, "distance", reason))
    return replace(found, _design=made, _notes=_outside(situation, made.ranges.named))


def budget(
    problem: Source, reduce: float = 1e-5, *, tol: float | None = None, precision: str = "double"
) -> Budget:
    """The iterations that suffice for a QP, an MPC, or the file of either, and the method to use.

    They shrink the distance to the fixed point by `reduce`. Given `tol`, they instead bring each entry of an
    MPC's first input within `tol` of the optimal one, anywhere in the MPC's ranges, with rounding included;
    `precision` is then that of the generated C, "double", "mixed" or "single".

    A linear rate needs a positive definite P, and constraints that are bounds or linearly independent.
    An MPC with a positive definite R has one if only its `u_bounds` are hard. With `tol`,
    `fallback` allows other hard limits.

    Example:
        certify.budget("aircraft.json", tol=1e-3).iterations
    """
    with about("reduce"):
        if not 0 < exact(reduce) < 1:
            raise InputError("must lie between 0 and 1, as 1e-5 does")
    reduce, is_file = float(exact(reduce)), isinstance(problem, str | os.PathLike)
    read = as_problem(problem)
    if tol is None and precision != "double":
        raise OptionError("precision", "it belongs to a budget with tol")
    if isinstance(read, Situation):
        if tol is not None:
            return _over_ranges(read, reduce, tol, precision)
        return _for_mpc(read.mpc, reduce, prefer_condensed=is_file)
    if not isinstance(read, QP):
        raise InputError(f"a {type(read).__name__} has no certified budget: give a QP, an MPC or a file")
    if tol is not None:
        raise OptionError("tol", "it needs an MPC with an x0_range; for one QP, use `solve --certified`")
    return _budget(analyse(read), fingerprint(read), reduce)
