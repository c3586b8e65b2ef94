"""From a QP's data to a certificate, and to the number of iterations that suffice."""

import hashlib
import math
import os
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from certify._budgets.certified_solve import CertifiedSolution, Setup, solve_with_bound
from certify._output import Displayed, PathLike, indented
from certify._proofs import Certificate, Result, assumptions, guarantee, rate
from certify._requests import about
from certify._tuning import tune
from lmis._model import F, InputError, LinearMap, exact, rounded
from solvers import MPC, QP, read_qp
from solvers._splittings import BoxSplitting, NoLinearRate, Rows, RowSplitting, splittings

Source: TypeAlias = QP | MPC | PathLike
_DIGITS = 7  # of a class constant, rounded outwards
_REMEMBERED = 4


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Budget(Displayed):
    """How many iterations suffice for a QP's matrices, whatever its linear term and the values of its bounds.

    With a linear rate they shrink the distance to the fixed point by `reduce`. Otherwise `obstacle` says what
    prevents one, and they bring the least residual below `reduce` times the first distance. "drs" runs on
    x = scaling * y, and "admm" on the constraints times `scaling`.
    """

    result: Result
    reduce: float
    scaling: np.ndarray | None = None
    obstacle: str | None = None
    _rows: Rows
    _matrices: str
    _splitting: BoxSplitting | RowSplitting | None = None

    @property
    def status(self) -> str:
        return self.result.status

    @property
    def iterations(self) -> int | None:
        return self.result.iterations(self.reduce) if self.result.certified else None

    @property
    def method(self) -> str:
        return self.result.algorithm

    @property
    def params(self) -> dict[str, float]:
        """From the certificate, so that no edit of a result can change what is run."""
        claimed = self.certificate.claim["params"] if self.certificate else {}
        return {name: float(exact(text)) for name, text in claimed.items()}

    @property
    def rho2(self) -> float | None:
        return self.result.rho2

    @property
    def certificate(self) -> Certificate | None:
        return self.result.certificate

    def solve(self, problem: QP, tol: float = 1e-6) -> CertifiedSolution:
        """Solve a QP with the same matrices until x is proved within `tol` of the minimiser."""
        if not isinstance(problem, QP) or _fingerprint(problem) != self._matrices:
            raise InputError("this budget is for a QP with other matrices, or with other rows bounded")
        with about("tol"):
            tolerance = float(exact(tol))
            if not 0 < tolerance < math.inf:
                raise InputError("must be a positive number")
        setup = Setup(
            self.method,
            self.params,
            self.result.rho,
            self.certificate,
            self.obstacle,
            self._rows,
            self._splitting,
        )
        return solve_with_bound(problem, setup, tolerance)

    def to_dict(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("iterations", "rho2", "method", "reduce", "obstacle")}
        scaling = None if self.scaling is None else self.scaling.tolist()
        classes = self.certificate.claim["classes"] if self.certificate else None
        return {**self.result.to_dict(), **own, "classes": classes, "scaling": scaling}

    def __repr__(self) -> str:
        keys = ("iterations", "method", "params", "rho2")
        return f"Budget({', '.join(f'{key}={getattr(self, key)!r}' for key in keys)})"

    def __str__(self) -> str:
        if self.certificate is None:
            return str(self.result)
        if self.obstacle:
            goal = f"bring the least residual below {self.reduce:g} times the first distance"
            facts = [f"There is no linear rate, as {self.obstacle}."]
        else:
            goal = f"shrink the distance to the fixed point by {self.reduce:g}, whatever the linear term"
            scaled = "variables" if self.method == "drs" else "constraints"
            facts = [
                f"Its {scaled} are scaled by a diagonal, which --json gives; `solve --certified` applies it."
            ]
        claim = self.certificate.claim
        lines = [*assumptions(claim), *guarantee(claim), *facts]
        return indented(f"{self.status}: {self.iterations:,} iterations of {self.method} {goal}", lines)


def _fingerprint(qp: QP) -> str:
    digest = hashlib.sha256(repr(qp.A.shape).encode())
    for part in (
        *(getattr(M, name) for M in (qp.P, qp.A) for name in ("data", "indices", "indptr")),
        np.isfinite(qp.l) | np.isfinite(qp.u),
    ):
        digest.update(np.ascontiguousarray(part, float).tobytes() + b"|")
    return digest.hexdigest()


def _tuned(splitting: BoxSplitting | RowSplitting) -> Result:
    classes: dict[str, Any] = {"f": F(rounded(splitting.m, _DIGITS, -1), rounded(splitting.L, _DIGITS, 1))}
    if splitting.singular_values:
        low, high = splitting.singular_values
        classes["A"] = LinearMap(min=rounded(low, _DIGITS, -1), max=rounded(high, _DIGITS, 1))
    return tune(splitting.method, measure="distance", **classes)


def _analyse(qp: QP, matrices: str) -> Budget:
    rows = Rows(qp)
    try:
        tuned = [(result, each) for each in splittings(qp, rows) if (result := _tuned(each)).rho2 is not None]
        if not tuned:
            raise NoLinearRate("the problem is too ill-conditioned for a rate below one to be proved")
    except NoLinearRate as obstacle:
        # The 1/k rate holds for every step size and needs no constant, but for some bound on A.
        norm = rounded(2 * float(np.linalg.norm(qp.A.data)) or 1, 1, 1)
        classes: dict[str, Any] = {} if rows.are_bounds else {"A": LinearMap(max=norm)}
        result = rate("drs" if rows.are_bounds else "admm", alpha=1, measure="residual", **classes)
        return Budget(result=result, reduce=1, obstacle=str(obstacle), _rows=rows, _matrices=matrices)
    result, best = min(tuned, key=lambda pair: pair[0].rho2 or 0)
    best.scaling.flags.writeable = False  # the certificate is about these very numbers
    return Budget(
        result=result, reduce=1, scaling=best.scaling, _rows=rows, _matrices=matrices, _splitting=best
    )


_analysed: dict[str, Budget] = {}  # an MPC loop asks about the same matrices at every step


def as_qp(problem: Source) -> QP:
    if isinstance(problem, MPC):
        return problem.qp(np.zeros(len(problem.A)))
    qp = read_qp(problem) if isinstance(problem, str | os.PathLike) else problem
    if not isinstance(qp, QP):
        raise InputError(f"a {type(qp).__name__} has no certified budget: give a QP, an MPC or a QP file")
    return qp


def budget(problem: Source, reduce: float = 1e-5) -> Budget:
    """The iterations that suffice for a QP, an MPC problem or a QP file, and the method to use.

    The class constants come from the problem's matrices, widened to cover rounding. A linear rate needs a
    positive definite P, and constraints that are either bounds or linearly independent.
    """
    with about("reduce"):
        if not 0 < exact(reduce) < 1:
            raise InputError("must lie between 0 and 1, as 1e-5 does")
    qp = as_qp(problem)
    matrices = _fingerprint(qp)
    found = _analysed.pop(matrices, None) or _analyse(qp, matrices)
    _analysed[matrices] = found
    if len(_analysed) > _REMEMBERED:
        del _analysed[next(iter(_analysed))]
    if found.obstacle and isinstance(problem, MPC) and not problem.condensed:
        found = replace(found, obstacle=f"{found.obstacle}; the condensed form has fewer constraints")
    return replace(found, reduce=float(exact(reduce)), result=replace(found.result, params=found.params))
