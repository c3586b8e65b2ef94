"""Looking at the LMI behind a rate."""

from typing import Any

from certify._analysis.rates import require_fixed_steps
from certify._requests import AlgorithmLike, read_question
from lmis._model import InputError, NoCertificate
from lmis._search import strongest_measure
from lmis._symbolic import LMI


def lmi(
    algorithm: AlgorithmLike,
    /,
    *,
    measure: str | None = None,
    lyapunov: str | None = None,
    history: int = 0,
    **options: Any,
) -> LMI:
    """The LMI that `rate` would solve. Parameters and class constants may be SymPy expressions.

    With `norm` it has the sector inequalities alone. Where a step calls an oracle twice, `rate` compares
    function values too.

    >>> list(lmi("drs", f="m=1,L=10", alpha=1).Q)
    ['sigma_g', 'sigma_f']
    """
    question, _ = read_question(algorithm, options, measure, lyapunov, history)
    if not question.measure and question.is_symbolic:
        raise InputError("with symbols, say which measure: distance, residual, objective or gap")
    try:
        require_fixed_steps(question)
        return LMI(question.asking(measure=strongest_measure(question), compares_values=False))
    except NoCertificate as refusal:
        raise InputError(f"there is no such LMI, as {refusal}") from None
