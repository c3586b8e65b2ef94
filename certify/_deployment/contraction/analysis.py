"""From a QP's matrices to the splitting with the best certified rate."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from certify._analysis import Result, rate, tune
from lmis._model import F, LinearMap, exact, rounded
from solvers import QP
from solvers._splittings import Data, Matrix, NoLinearRate, Splitting, doubt_about_convexity, splittings

_DIGITS = 7  # of a class constant, rounded outwards
_REMEMBERED = 6


@dataclass(frozen=True)
class Analysis:
    """What holds for some matrices, whatever the vectors: a linear rate, or else `obstacle` says why not."""

    result: Result
    data: Data
    splitting: Splitting | None = None
    obstacle: str | None = None

    @property
    def params(self) -> dict[str, float]:
        """From the certificate, so that no edit of a result can change what is run."""
        claimed = self.result.certificate.claim["params"] if self.result.certificate else {}
        return {name: float(exact(text)) for name, text in claimed.items()}

    def data_of(self, qp: QP) -> Data:
        """For another QP with the same matrices."""
        return replace(self.data, qp=qp)


def fingerprint(qp: QP, *more: Matrix) -> str:
    digest = hashlib.sha256(repr(qp.A.shape).encode())
    for part in (
        *(getattr(M, name) for M in (qp.P, qp.A, *more) for name in ("data", "indices", "indptr")),
        np.isfinite(qp.l) | np.isfinite(qp.u),
    ):
        digest.update(np.ascontiguousarray(part, float).tobytes() + b"|")
    return digest.hexdigest()


def refusal(method: str, measure: str, reason: str) -> Result:
    return Result(
        status="no_certificate",
        algorithm=method,
        measure=measure,
        lyapunov="norm",
        params={},
        cause="classes",
        reason=reason,
    )


def _tuned(splitting: Splitting) -> Result:
    f = F(rounded(splitting.m, _DIGITS, -1), rounded(splitting.L, _DIGITS, 1))
    # The error bounds need each single step to contract in the plain norm.
    tuned = partial(tune, splitting.method, measure="distance", lyapunov="norm", f=f)
    if splitting.singular_values is None:
        return tuned()
    low, high = splitting.singular_values
    return tuned(A=LinearMap(min=rounded(low, _DIGITS, -1), max=rounded(high, _DIGITS, 1)))


def _without_linear_rate(data: Data) -> Result:
    """The 1/k rate holds for every step size, and needs only convexity and some bound on A."""
    method = "drs" if data.rows.are_bounds else "admm"
    if doubt := doubt_about_convexity(data.qp.P):
        return refusal(method, "residual", doubt)
    if data.rows.are_bounds:
        return rate(method, alpha=1, measure="residual")
    norm = rounded(2 * float(np.linalg.norm(data.qp.A.data)) or 1, 1, 1)
    return rate(method, alpha=1, measure="residual", A=LinearMap(max=norm))


def _analysis(data: Data) -> Analysis:
    try:
        tuned = [(result, each) for each in splittings(data) if (result := _tuned(each)).rho2 is not None]
        if not tuned:
            raise NoLinearRate("the problem is too ill-conditioned for a rate below one to be proved")
    except NoLinearRate as obstacle:
        return Analysis(_without_linear_rate(data), data, obstacle=str(obstacle))
    result, best = min(tuned, key=lambda pair: pair[0].rho2 or 0)
    best.scaling.flags.writeable = False  # the certificate is about these very numbers
    return Analysis(result, data, best)


_analysed: dict[str, Analysis] = {}  # an MPC loop asks about the same matrices at every step


def _remembered(key: str, data: Callable[[], Data]) -> Analysis:
    _analysed[key] = found = _analysed.pop(key, None) or _analysis(data())
    if len(_analysed) > _REMEMBERED:
        del _analysed[next(iter(_analysed))]
    return found


def analyse(qp: QP) -> Analysis:
    return _remembered(fingerprint(qp), lambda: Data.of(qp))


def analyse_exact(data: Data) -> Analysis:
    """Of an MPC as the user gave it, whose condensed matrices are known within the data's errors."""
    key = f"{fingerprint(data.qp, data.P_error, data.A_error)} {data.rows.are_bounds}"
    return _remembered(key, lambda: data)
