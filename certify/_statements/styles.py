"""How a statement is spelled: its numbers, its indices and its own symbols. Its words never change."""

import re
from collections.abc import Collection
from fractions import Fraction

from certify._statements.digits import exactly, safe_digits

# What stands for a symbol of ours when the algorithm uses that name too, as PDHG does theta.
_SECOND_NAMES = {
    "theta": "theta_rate",
    "rho2": "rho2_rate",
    "gain": "error_gain",
    "epsilon": "error",
    "s": "state",
    "p": "point",
    "r": "residual",
    "k": "count",
    "i": "index",
    "F": "objective",
    "D": "dual_objective",
    "L": "Lagrangian",
    "V": "Lyapunov",
    "G": "Bregman",
    "M": "measure",
    "S": "first",
}


class Symbols:
    """`symbols["theta"]` is "theta", or another name if that one is `taken`."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = taken

    def __getitem__(self, usual: str) -> str:
        name = _SECOND_NAMES.get(usual, usual) if usual in self._taken else usual
        while name in self._taken:
            name += "_"
        return name

    def family(self, usual: str) -> str:
        """The stem of names such as I1 and G_f, which no name that is taken may look like."""
        stem = self[usual]
        while any(re.fullmatch(rf"{stem}(\d*|_.*)", name) for name in self._taken):
            stem += usual
        return stem


class Style:
    """The spelling of `rate`, `gain` and `bound`."""

    times = " * "

    def given(self, value: Fraction) -> str:
        """A parameter or a constant of a class."""
        return exactly(value, brief=True)

    def proved(self, value: Fraction, weaker: int) -> str:
        """A number of the guarantee, which only weakens in the direction `weaker`."""
        return safe_digits(value, weaker)

    def at(self, name: str, index: int | str) -> str:
        """A vector at one step."""
        return f"{name}_({index})" if "-" in str(index) else f"{name}_{index}"

    def before_start(self, name: str, symbols: Symbols) -> str:
        """A vector as the start is given it."""
        return symbols[f"{name}_start"]


class ExactStyle(Style):
    """`verify` spells out the ratio that a float stands for."""

    def given(self, value: Fraction) -> str:
        return exactly(value)
