"""Certifying a rate for given classes and parameters."""

from certify._analysis.rates.history import with_more_history
from certify._analysis.rates.purposes import purpose_of
from certify._analysis.rates.replays import require_faithful_trace
from certify._analysis.rates.result import Result
from certify._certificates import Certificate, rate_fields
from certify._requests import AlgorithmLike, about, read_question
from lmis._model import (
    DEFAULT_MEASURES,
    LINEAR_MEASURES,
    InputError,
    MissingParameter,
    NoCertificate,
    Question,
    exact,
    has_number_state,
)
from lmis._search import prove, with_default_search


def require_fixed_steps(question: Question) -> None:
    if has_number_state(question):
        raise NoCertificate(
            "unsupported",
            f"the steps of {question.name} change with k, and a rate is about one "
            "fixed step; use `certify bound` with --steps N",
        )


def refused(question: Question, refusal: NoCertificate, *, is_traced: bool = False) -> Result:
    params = question.system.params if is_traced else question.params
    purpose = purpose_of(question, is_contraction=False) if is_traced else None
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
        problem=purpose.problem if purpose else None,
        solves_problem=purpose.is_solved if purpose else None,
        notes=purpose.notes if purpose else (),
    )


def _certified(question: Question, passed_over: dict[str, NoCertificate]) -> Result:
    (status, document, _), system = prove(question), question.system
    if not question.is_builtin:
        require_faithful_trace(question)
    certificate, purpose = Certificate(document), purpose_of(question, question.measure in LINEAR_MEASURES)
    proved = rate_fields(document["claim"])
    weaker = tuple(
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
        certificate=certificate,
        _system=system,
        _defaulted=tuple(A for A in system.maps if A not in question.classes),
        _accuracy=question.accuracy or 1e-6,
        problem=purpose.problem,
        solves_problem=purpose.is_solved,
        notes=purpose.notes + weaker,
        rho2=proved.get("rho2"),
        C=proved.get("C"),
        theta=proved.get("theta"),
        gain=proved.get("gain"),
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
    for measure in [question.measure] if question.measure else question.default_measures:
        asked = question.asking(measure=measure)
        try:
            if question.measure or not asked.moves_estimate:
                return _certified(asked, refusals)
        except NoCertificate as refusal:
            refusals[measure] = refusal
    allowed = (measure for measure, refusal in refusals.items() if refusal.cause in ("parameters", "solver"))
    measure = next(allowed, next(iter(refusals)))
    return refused(question.asking(measure=measure), refusals[measure], is_traced=True)


def with_accuracy(question: Question, tol: object) -> Question:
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
    **options: object,
) -> Result:
    """Prove how fast an algorithm converges on every problem of some classes.

    `algorithm` is a name such as "tos", "file.py:function", or a step function. `options` are its
    keywords: classes, as in `f=F(1, 10)`, and parameters, as in `alpha=0.3` or `alpha="3/10"`.

    - "distance": |s_k - s*|^2 <= C rho2^k |s_0 - s*|^2.
    - "residual": min over i < k of r_i^2 <= |s_0 - s*|^2 / (theta k).
    - "objective": the same bound on F(p_i) - F*.
    - "gap": the same bound on the Lagrangian gap, at the averages of the first k points.
    - "linear-objective": F(x_k) - F* <= rho2^k (F(x_0) - F*). `initial="objective"` asks for this too.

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
