"""Certifying a rate for given classes and parameters."""

from dataclasses import replace
from typing import Any

from certify._proofs.certificate import Certificate, rate_fields
from certify._proofs.replays import require_faithful_trace
from certify._proofs.result import Result
from certify._requests import AlgorithmLike, Builtin, Request, complete, start
from lmis._model import MEASURES, NoCertificate, System, Vec, analyse_fixed_points, fast, rounded
from lmis._search import prove


def _with_decimal_coefficients(system: System) -> System:
    def tidy(vector: Vec) -> Vec:
        return {name: fast(rounded(c, 25).limit_denominator(10**9)) for name, c in vector.items()}

    calls = tuple(call._replace(input=tidy(call.input)) for call in system.calls)
    return replace(system, calls=calls, next=tuple(map(tidy, system.next)))


def _about_problem(request: Request, system: System, is_contraction: bool) -> dict[str, Any]:
    """What the algorithm solves. A rate says that it converges, not that its limit is of any use."""
    if isinstance(request.algorithm, Builtin):
        suffix = ", with operators in place of subdifferentials" * system.has_operator
        problem = request.algorithm.problem
        problem = problem if "B" in system.classes else problem.replace("+ By", "- y")
        return {"problem": problem + suffix, "solves_problem": True, "notes": ()}
    found = analyse_fixed_points(system)
    solves = found.solve_problem or (is_contraction and found.solution is not None)
    notes: tuple[str, ...] = (
        (f"Reference: {request.algorithm.citation}",) if request.algorithm.citation else ()
    )
    if not solves:
        problem = f"the problem ({found.problem})" if found.problem else "any problem that we recognise"
        warning = f"Warning: this algorithm's fixed points need not solve {problem}."
        if found.solution:
            warning += " Every solution gives a fixed point, but there may be others."
        elif analyse_fixed_points(_with_decimal_coefficients(system)).solve_problem:
            warning += (
                " The cause is rounding in floats such as 0.1; write Fraction(1, 10), or use a parameter."
            )
        notes += (warning,)
    return {"problem": found.problem, "solves_problem": solves, "notes": notes}


def refused(request: Request, measure: str, refusal: NoCertificate, system: System | None = None) -> Result:
    params = system.params if system else request.params
    return Result(
        status="no_certificate",
        algorithm=request.algorithm.name,
        measure=measure,
        lyapunov=request.lyapunov,
        params={name: float(value) for name, value in params.items()},
        cause=refusal.cause,
        reason=str(refusal),
        estimate=refusal.estimate,
        _system=system,
        **(_about_problem(request, system, False) if system else {}),
    )


def certified_rate(request: Request) -> Result:
    try:
        system = request.system()
    except NoCertificate as refusal:
        return refused(request, request.measure or MEASURES[0], refusal)
    refusals: dict[str, NoCertificate] = {}
    for measure in [request.measure] if request.measure else MEASURES:
        try:
            status, document = prove(request.question(measure, system), request.backend)
        except NoCertificate as refusal:
            refusals[measure] = refusal
            continue
        if not isinstance(request.algorithm, Builtin):
            require_faithful_trace(request, system)
        about = _about_problem(request, system, measure == "distance")
        about["notes"] += tuple(
            f"No certificate for the {stronger}, as {refusal}."
            for stronger, refusal in refusals.items()
            if stronger == "distance" or refusal.cause in ("parameters", "solver")
        )
        return Result(
            status=status,
            algorithm=request.algorithm.name,
            measure=measure,
            lyapunov=request.lyapunov,
            params={name: float(value) for name, value in system.params.items()},
            certificate=Certificate(document),
            _system=system,
            **rate_fields(document["claim"]),
            **about,
        )
    allowed = (measure for measure, refusal in refusals.items() if refusal.cause in ("parameters", "solver"))
    measure = next(allowed, next(iter(refusals)))
    return refused(request, measure, refusals[measure], system)


def rate(
    algorithm: AlgorithmLike,
    /,
    *,
    measure: str | None = None,
    lyapunov: str | None = None,
    history: int = 0,
    backend: str = "clarabel",
    **options: Any,
) -> Result:
    """Prove how fast an algorithm converges on every problem of some classes.

    `algorithm` is a name such as "tos", "file.py:function", or a step function. `options` are its
    keywords: classes, as in `f=F(1, 10)`, and parameters, as in `alpha=0.3` or `alpha="3/10"`.

    - "distance": |s_k - s*|^2 <= C rho2^k |s_0 - s*|^2.
    - "residual": min over i < k of r_i^2 <= |s_0 - s*|^2 / (theta k).
    - "objective": the same bound on F(p_i) - F*.

    Without `measure`, the strongest that can be proved is chosen. `lyapunov="norm"` uses
    V = |s - s*|^2, as in Wang, Fazlyab, Chen and Preciado; "full" searches for V, over `history`
    more steps. Bad input raises `ValueError`; having no certificate is a result, not an error.
    """
    return certified_rate(complete(start(algorithm, measure, lyapunov, history, backend), options))
