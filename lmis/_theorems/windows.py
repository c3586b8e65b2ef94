"""A window whose coefficients are polynomials of low degree, in exact units.

The variable of a prox is its subgradient, so no step is a denominator. And every variable is measured in a
unit made of the problem's own constants. So the SDP is the same in any units, and a null vector that it
shows has small rational entries.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from lmis._builder import CONSTANT, Key, Pair, Window
from lmis._model import (
    ONE,
    Call,
    Number,
    OracleClass,
    Ratio,
    System,
    Vec,
    add,
    at_sample,
    fast,
    scaled,
    value_at,
)
from lmis._theorems.matrices import At, Matrix

NEGLIGIBLE = 10  # a coefficient this many times smaller than another does not set a vector's size


class Units:
    """A typical size of each state and each answer of a step, when the variables have `reference` values."""

    def __init__(self, system: System, reference: Sequence[Number]) -> None:
        self._system, self._reference = system, reference
        self.of = self._of_states()

    def size(self, x: Number) -> Number:
        """|x| at the reference, or at the sample if it is zero or infinite there."""
        with suppress(ZeroDivisionError):
            if value := value_at(x, self._reference):
                return fast(abs(value))
        return fast(abs(at_sample(x))) or ONE

    def gain(self, call: Call) -> Number:
        """The size of a call's answer over that of its input."""
        if call.kind == "map":
            return self.size(self._system.map(call.of).max)
        if call.kind != "grad":
            return ONE
        m, L = self._system.class_of(call).slopes
        if call.dual:
            return 1 / self.size(m)
        return ONE if math.inf == L else self.size(L)

    def _couplings(self) -> dict[str, Vec]:
        """For each next state, how strongly each state drives it along the strongest path."""
        reach: dict[str, Vec] = {state: {state: ONE} for state in self._system.states}

        def strongest(combination: Vec) -> Vec:
            found: Vec = {}
            for name, c in combination.items():
                for state, strength in reach.get(name, {}).items():
                    found[state] = max(found.get(state, 0), self.size(c) * strength)
            return found

        for call in self._system.calls:
            reach[call.name] = scaled(self.gain(call), strongest(call.input))
        return dict(zip(self._system.states, map(strongest, self._system.next), strict=True))

    def _of_states(self) -> dict[str, Number]:
        """Each state is as large as one that it copies, or else drives an earlier one with strength one."""
        system, couplings = self._system, self._couplings()
        formulas, units = dict(zip(system.states, system.next, strict=True)), dict[str, Number]()
        for state in system.states:
            copied = [unit for other, unit in units.items() if formulas[state] == {other: 1}]
            driving = [
                unit / couplings[other][state] for other, unit in units.items() if state in couplings[other]
            ]
            driven = [
                unit * couplings[state][other] for other, unit in units.items() if other in couplings[state]
            ]
            units[state] = [*copied, *driving, *driven, ONE][0]
        return {state: unit / min(units.values()) for state, unit in units.items()}

    def of_vector(self, v: Vec) -> Number:
        """The size of a combination of variables: its first constant coefficient that is not negligible."""
        sizes = [self.size(v[i]) for i in sorted(v, key=lambda i: (isinstance(v[i], Ratio), i))]
        return next((size for size in sizes if NEGLIGIBLE * size >= max(sizes)), ONE)

    def of_functions(self, matrices: Sequence[Matrix]) -> dict[Key, Number]:
        """A typical size of each unknown function: that at which its largest term is as large as the rest."""

        def sizes(entries: Iterable[Vec]) -> dict[Key, Number]:
            largest: dict[Key, Number] = {}
            for use, c in (term for entry in entries for term in entry.items()):
                key = use.key if isinstance(use, At) else use
                largest[key] = max(largest.get(key, 0), self.size(c))
            return largest

        quadratic = sizes(e for each in matrices if each.fact == "squares" for e in each.entries.values())
        units = {key: 1 / size for key, size in quadratic.items()}
        for each in matrices:
            if each.fact not in ("", "squares"):  # the builder has sized a matrix of multipliers
                units |= dict.fromkeys(sizes(each.entries.values()), ONE)
        units[CONSTANT] = ONE
        numbers = [sizes(each.entries.values()) for each in matrices if not each.fact]
        for row in (*numbers, *numbers):  # twice, as one weight of a gap may take its unit from another
            if known := [size * units[key] for key, size in row.items() if key in units]:
                units = {key: max(known) / size for key, size in row.items()} | units
        return units


class PolynomialWindow(Window):
    def __init__(self, system: System, units: Units, inexact: Collection[str] = ()) -> None:
        super().__init__(system, balanced=False, inexact=inexact)
        self.units = units

    def begin(self, states: Sequence[str], k: int, scales: Sequence[Number] | None = None) -> None:
        super().begin(states, k, [self.units.of[state] for state in states])

    def _output(self, call: Call, cls: OracleClass, k: int, v: Vec, argument: Vec) -> Vec:
        signal, size = (call.name, k), self.units.of_vector(v) * self.units.gain(call)
        if call.kind != "prox":
            return self._fresh(signal, call.home, {signal: ONE}, size)
        size = size * call.step / self.units.size(call.step)
        return add(v, -1, self._fresh(signal, call.home, add(argument, -1, {signal: ONE}), size))

    def _new_pair(self, signal: tuple[str, int], A: str, home: str, rest: Pair) -> tuple[Pair, Vec]:
        """The new variable is the image of an input whose leading coefficient is one."""
        pivot = max(rest.input, key=lambda i: (not isinstance(rest.input[i], Ratio), i))
        leading = rest.input[pivot]
        definition = add({signal: ONE}, -1, self.in_signals(rest.output))
        new = self._fresh(signal, home, definition, leading * self.units.size(self.system.map(A).max))
        return Pair(pivot, rest.input, new, rest.origin).times(1 / leading), new
