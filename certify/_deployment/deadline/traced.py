"""The coefficients of the C loop, read from the traced step that the certificate is about."""

from fractions import Fraction
from typing import NamedTuple

from lmis._model import System, fraction


class Step(NamedTuple):
    """s+ = s + lam (prox(r) - clip(s)), where r = 2 clip(s) - s.

    prox(r) is the value of the rows at the plan that minimises the cost + penalty |rows - r|^2 / 2.
    """

    lam: Fraction
    penalty: Fraction

    @property
    def keep(self) -> Fraction:
        """The weight of s, once clip(s) is written as (r + s) / 2."""
        return 1 - self.lam / 2


def traced_step(system: System) -> Step:
    """The step in terms of s, the point that it clips. The constraint's constant c is zero."""
    (state,), (clip, prox), (update,) = system.states, system.calls, system.next
    # Through B = -I, the first call answers -clip(-input).
    sign = -1 if clip.image else 1
    unit = sign / fraction(clip.input[state])  # the traced state is unit * s

    def weight(formula: dict[str, Fraction], name: str) -> Fraction:
        return fraction(formula.get(name, Fraction(0)))

    calls = [(call.of, call.kind, call.dual) for call in system.calls]
    lam = weight(update, prox.name) / unit
    reflects = sign * weight(prox.input, clip.name) == 2 and unit * weight(prox.input, state) == -1
    relaxes = weight(update, state) == 1 and sign * weight(update, clip.name) / unit == -lam
    if calls != [("g", "prox", False), ("f", "prox", False)] or not reflects or not relaxes:
        raise NotImplementedError("rounding is proved only for a step that reflects in the limits")
    return Step(lam, penalty=1 / fraction(prox.step))
