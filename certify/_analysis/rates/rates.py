"""Certifying a rate for given classes and parameters."""

from dataclasses import replace
from typing import Any

from certify._analysis.rates.history import with_more_history
from certify._analysis.rates.replays import require_faithful_trace
from certify._analysis.rates.result import Result
from certify._certificates import Certificate, rate_fields
from certify._requests import AlgorithmLike, Builtin, about, read_question
from lmis._model import (
    DEFAULT_MEASURES,
    InputError,
    MissingParameter,
    NoCertificate,
    Question,
    System,
    Vec,
    analyse_fixed_points,
    describe_line,
    exact,
    fast,
    has_number_state,
    rounded,
)
from lmis._search import conserved_quantity, prove, with_default_search


def _with_decimal_coefficients(system: System) -> System:
    def tidy(vector: Vec) -> Vec:
        return {name: fast(rounded(c, 25).limit_denominator(10**9)) for name, c in vector.items()}

    calls = tuple(call._replace(input=tidy(call.input)) for call in system.calls)
    return replace(system, calls=calls, next=tuple(map(tidy, system.next)))


def _special_start(question: Question) -> tuple[str, ...]:
    if not (kept := conserved_quantity(question)):
        return ()
    lines = {
        line["name"]: describe_line(line).partition(" = ")[2] for line in question.system.program["lines"]
    }
    weights = {lines.get(name, name): c / next(iter(kept.values())) for name, c in kept.items()}
    terms = (f"{'-' if c < 0 else '+'} {f'{abs(c)}*' * (abs(c) != 1)}{name}" for name, c in weights.items())
    return (
        f"This step needs a special start: it never changes {' '.join(terms)[2:]}"
        f"{' except through a map' * bool(question.system.maps)}, so its limit depends on its start. "
        "A rate is for every start; give yours as Algorithm(step, start=...) and use `bound`.",
    )


def _about_problem(question: Question, is_contraction: bool) -> dict[str, Any]:
    """What the algorithm solves. A rate says that it converges, not that its limit is of any use."""
    algorithm, system = question.algorithm, question.system
    if isinstance(algorithm, Builtin):
        suffix = ", with operators in place of subdifferentials" * system.has_operator
        problem = algorithm.problem if "B" in system.classes else algorithm.problem.replace("+ By", "- y")
        return {"problem": problem + suffix, "solves_problem": True, "notes": ()}
    found = analyse_fixed_points(system)
    solves = found.solve_problem or (is_contraction and found.solution is not None)
    notes: tuple[str, ...] = (f"Reference: {algorithm.citation}",) if algorithm.citation else ()
    if not solves:
        problem = f"the problem ({found.problem})" if found.problem else "any problem that we recognise"
        warning = f"Warning: this algorithm's fixed points need not solve {problem}."
        if found.solution:
            warning += " Every solution gives a fixed point, but there may be others."
        elif analyse_fixed_points(_with_decimal_coefficients(system)).solve_problem:
            warning += (
                " The cause is rounding in floats such as 0.1; write Fraction(1, 10), or use a parameter."
            )
        notes += (warning, *_special_start(question))
    return {"problem": found.problem, "solves_problem": solves, "notes": notes}


def require_fixed_steps(question: Question) -> None:
    if has_number_state(question):
        raise NoCertificate(
            "unsupported",
            f"the steps of {question.name} change with k, and a rate is about one "
            "fixed step; use `certify bound` with --steps N",
        )


def refused(question: Question, refusal: NoCertificate, *, is_traced: bool = False) -> Result:
    params = question.system.params if is_traced else question.params
    return Result(
        status="no_certificate",
        algorithm=question.name,
        measure=question.measure or DEFAULT_MEASURES[0],
        lyapunov=question.lyapunov,
        params={name: float(value) for name, value in params.items()},
        cause=refusal.cause,
        reason=str(refusal),
        estimate=refusal.estimate,
        _system=question.system if is_traced else None,
        **(_about_problem(question, False) if is_traced else {}),
    )


def _certified(question: Question, passed_over: dict[str, NoCertificate]) -> Result:
    (status, document, _), system = prove(question), question.system
    if not question.is_builtin:
        require_faithful_trace(question)
    facts = _about_problem(question, question.measure == "distance")
    facts["notes"] += tuple(
        f"No certificate for the {stronger}, as {refusal}."
        for stronger, refusal in passed_over.items()
        if stronger == "distance" or refusal.cause in ("parameters", "solver")
    )
    return Result(
        status=status,
        algorithm=question.name,
        measure=question.measure,
        lyapunov="norm"
        if question.prefers_norm and "lyapunov" not in document["proof"]
        else question.lyapunov,
        params={name: float(value) for name, value in system.params.items()},
        certificate=Certificate(document),
        _system=system,
        _defaulted=tuple(A for A in system.maps if A not in question.classes),
        _accuracy=question.accuracy or 1e-6,
        **rate_fields(document["claim"]),
        **facts,
    )


def certified_rate(question: Question) -> Result:
    try:
        require_fixed_steps(question)
        _ = question.system
    except NoCertificate as refusal:
        return refused(question, refusal)
    except MissingParameter as missing:
        is_count = missing.option in ("k", "N")
        hint = (
            "`certify bound` counts the steps in k and N" if is_count else "`certify tune` finds the best one"
        )
        raise MissingParameter(missing.option, f"{missing.problem}; {hint}") from None
    refusals: dict[str, NoCertificate] = {}
    for measure in [question.measure] if question.measure else DEFAULT_MEASURES:
        asked = question.asking(measure=measure)
        try:
            if question.measure or not asked.moves_estimate:
                return _certified(asked, refusals)
        except NoCertificate as refusal:
            refusals[measure] = refusal
    allowed = (measure for measure, refusal in refusals.items() if refusal.cause in ("parameters", "solver"))
    measure = next(allowed, next(iter(refusals)))
    return refused(question.asking(measure=measure), refusals[measure], is_traced=True)


def with_accuracy(question: Question, tol: Any) -> Question:
    with about("tol"):
        if tol is not None and not 0 < exact(tol) < 1:
            raise InputError("must lie between 0 and 1, as 1e-6 does")
    return question if tol is None else question.asking(accuracy=float(exact(tol)))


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
    - "gap": the same bound on the Lagrangian gap, at the averages of the first k points.

    By default the measure is the first of the first three that can be proved. `lyapunov="norm"` uses
    V = |s - s*|^2, as in Wang, Fazlyab, Chen and Preciado; "full" searches for V, over `history`
    more steps. Bad input raises `ValueError`; having no certificate is a result, not an error.

    With a searched V, the option `tol` names the accuracy that you want: a little of rho2 is then given up
    for a smaller C, so that the fewest iterations reach it.

    >>> round(rate("drs", f="m=1,L=10", alpha="0.3").rho2, 6)
    0.591716
    """
    question, own = read_question(algorithm, options, measure, lyapunov, history, backend, extras=("tol",))
    return with_more_history(with_default_search(with_accuracy(question, own.get("tol"))), certified_rate)
