"""Certifying how far errors in the oracles can push the iterates."""

from collections.abc import Iterable
from dataclasses import replace

from certify._analysis.rates.history import with_more_history
from certify._analysis.rates.rates import certified_rate
from certify._analysis.rates.result import Result
from certify._requests import AlgorithmLike, about, positive_number, read_question
from lmis._model import InputError, Question, choose, has_number_state
from lmis._search import with_default_search


def with_errors(question: Question, inexact: object) -> Question:
    """The question about the same algorithm when the oracles named in `inexact` err."""
    if has_number_state(question):
        return question  # it has no rate, and `certified_rate` says why
    oracles = list(dict.fromkeys(call.of for call in question.system.oracle_calls))
    words = inexact.replace(",", " ").split() if isinstance(inexact, str) else inexact
    with about("inexact"):
        if question.measure not in ("", "distance"):
            raise InputError("errors are bounded only for the distance")
        if not isinstance(words, Iterable) or not (words := list(words)):
            raise InputError(f"name one or more of the oracles {', '.join(oracles)}")
        names = tuple(dict.fromkeys(choose(word, oracles, f"oracle of {question.name}:") for word in words))
    return replace(question, inexact=names, measure="distance")


def gain(
    algorithm: AlgorithmLike,
    /,
    *,
    inexact: str | Iterable[str],
    tol: object = 1e-6,
    lyapunov: str | None = None,
    history: int = 0,
    backend: str = "clarabel",
    **options: object,
) -> Result:
    """Prove how far errors in some oracles can push an algorithm that has a linear rate.

    If each answer of the `inexact` oracles is off by at most epsilon, then
    |s_k - s*|^2 <= C rho2^k |s_0 - s*|^2 + (gain epsilon)^2. rho2 is chosen for the least gain.

    Args:
        algorithm: As for `rate`, and so are `lyapunov`, `history`, `backend` and the `options`.
        inexact: The oracles' names, as in "f" or "f,g".
        tol: The final accuracy for which the output states epsilon. `Result.epsilon` takes any other.

    >>> round(gain("drs", f="m=1,L=10", alpha="0.3", inexact="f").gain, 3)
    4.333
    """
    accuracy = float(positive_number("tol", tol))
    question, _ = read_question(algorithm, options, "distance", lyapunov, history, backend)
    result = with_more_history(with_default_search(with_errors(question, inexact)), certified_rate)
    if result.cause in ("classes", "parameters"):
        result = replace(
            result, notes=("A gain needs a linear rate: without one, errors can add up.", *result.notes)
        )
    return replace(result, _accuracy=accuracy)
