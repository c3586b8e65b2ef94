"""The coefficients of the C loop, read from the traced step that the certificate is about."""

from fractions import Fraction

from lmis._model import System, fraction
from solvers._splittings import Step


def traced_step(system: System) -> Step:
    """The step in terms of s, the point that it clips. The constraint's constant c is zero."""
    (state,), (clip, prox), (update,) = system.states, system.calls, system.next
    # Through B = -I, the first call answers -clip(-input).
    sign = -1 if clip.image else 1
    unit = sign / fraction(clip.input[state])  # the traced state is unit * s

    def weight(formula: dict[str, Fraction], name: str) -> Fraction:
        return fraction(formula.get(name, Fraction(0)))

    on_clip, on_state = sign * weight(prox.input, clip.name), unit * weight(prox.input, state)
    calls = [(call.of, call.kind, call.dual) for call in system.calls]
    if calls != [("g", "prox", False), ("f", "prox", False)] or on_clip != 2 or on_state != -1:
        raise NotImplementedError("rounding is proved only for a step that reflects in the limits")
    on_reflection = sign * weight(update, clip.name) / unit / on_clip
    return Step(
        keep=weight(update, state) - on_reflection * on_state,
        on_reflection=on_reflection,
        on_prox=weight(update, prox.name) / unit,
        on_clip=on_clip,
        on_state=on_state,
        penalty=1 / fraction(prox.step),
    )
