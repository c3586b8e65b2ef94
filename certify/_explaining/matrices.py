"""Looking at the LMI behind a rate."""

from typing import Any

from certify._requests import AlgorithmLike, complete, start
from lmis._model import InputError, NoCertificate, is_symbolic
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
    """The LMI that `rate` would solve. Parameters and class constants may be SymPy expressions."""
    request = complete(start(algorithm, measure, lyapunov, history, "clarabel"), options)
    constants = [value for cls in request.classes.values() for value in cls.constants().values()]
    if not request.measure and any(map(is_symbolic, [*request.params.values(), *constants])):
        raise InputError("with symbols, say which measure: distance, residual or objective")
    try:
        return LMI(request.question(request.strongest_measure()))
    except NoCertificate as refusal:
        raise InputError(f"there is no such LMI, as {refusal}") from None
