"""Settings that a command gained after steps could already have keywords of the same names."""

from certify._requests.reading import AlgorithmLike, resolve
from lmis._model import OptionError, plain_spelling, signature


def yield_to_step(
    algorithm: AlgorithmLike, options: dict[str, object], **settings: object
) -> tuple[AlgorithmLike, set[str]]:
    """The algorithm, and the names of the given settings that are the command's to read.

    A step's own keyword wins: such a setting is added to `options`.
    """
    given = {name: value for name, value in settings.items() if value is not None}
    if not given:
        return algorithm, set()
    resolved = resolve(algorithm)  # returned, so that a step's file is run only once
    _, keywords = signature(resolved.step)
    taken = {plain_spelling(keyword) for keyword in keywords}
    options.update({name: value for name, value in given.items() if name in taken})
    return resolved, given.keys() - taken


def refuse_beside_steps(lyapunov: str | None, history: object, backend: str) -> None:
    """These settings of a rate mean nothing for a bound after N steps."""
    problem = "this is a setting of a rate, and does not go with --steps"
    if lyapunov is not None:
        raise OptionError("lyapunov", problem)
    if history not in (0, "0"):
        raise OptionError("history", problem)
    if backend != "clarabel":
        raise OptionError("backend", problem)
