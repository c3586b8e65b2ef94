"""Which states stay in which sets. The checker follows them in the same way."""

from collections.abc import Mapping

from lmis._builder import Window, signal_name
from lmis._horizons.anchor import Anchor
from lmis._model import System, Vec, substitute


def _is_mean(formula: Vec, of: set[str]) -> bool:
    return of.issuperset(formula) and all(w > 0 for w in formula.values()) and sum(formula.values()) == 1


def _name(state: str, C: str, k: int) -> str:
    return signal_name((f"{state}.in.{C}", k))


class Members:
    """A set holds the answers of its prox and its lmo; and, being convex, the means of its points."""

    def __init__(
        self, system: System, anchor: Anchor, N: int, assumed: Mapping[str, str], is_on: bool
    ) -> None:
        self._states, self._stages = system.states, anchor.stages
        terms = enumerate(anchor.subgradients if anchor.terms and is_on else ())
        self._groups = {each.of: group for group, each in terms if each.of in system.sets}
        self._before = {-1: list(assumed.items())}  # the pairs (state, set) before each step
        for k in range(-1, N):
            self._before[k + 1] = [pair for C in self._groups for pair in self._after(k, C)]

    def _after(self, k: int, C: str) -> list[tuple[str, str]]:
        step = self._stages[k].system
        inside = {state for state, own in self._before[k] if own == C}
        inside |= {call.name for call in step.oracle_calls if call.of == C and call.returns_point}
        formulas = zip(self._states, step.next, strict=True)
        return [(state, C) for state, formula in formulas if _is_mean(formula, inside)]

    def begin(self, window: Window, k: int) -> None:
        """Name the members among a window's first states."""
        for state, C in self._before[k]:
            window.finite_at(_name(state, C, k), C, self._groups[C], window.signals[state, k])

    def follow(self, window: Window, k: int) -> None:
        """Name those after step k. On its set, an indicator's gap is linear."""
        step = self._stages[k].system
        for state, C in self._before[k + 1]:
            formula = step.next[self._states.index(state)]
            parts = {
                name: window.values[_name(name, C, k)] if name in step.states else window.point_of[name, k]
                for name in formula
            }
            gap = substitute(formula, {name: point.gap for name, point in parts.items()})
            window.finite_at(_name(state, C, k + 1), C, self._groups[C], window.signals[state, k + 1], gap)
