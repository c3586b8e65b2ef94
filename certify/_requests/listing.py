"""The built-in algorithms, as `certify list` shows them."""

from collections.abc import Iterator, Mapping
from typing import Any

from certify._output import Displayed, indented
from certify._requests.algorithm import ALIASES, BUILTINS, Builtin
from lmis._model import signature

_CONSTANTS = ("b", "c")  # right-hand sides, on which no rate depends


def _describe(entry: Builtin) -> dict[str, Any]:
    conditions = {"distance": entry.linear, "objective": entry.objective, "residual": "always"}
    return {
        "problem": entry.problem,
        "aliases": [alias for alias, name in ALIASES.items() if name == entry.name],
        "options": []
        if entry.uncertified
        else [key for key in signature(entry.step)[1] if key not in _CONSTANTS],
        "measures": {}
        if entry.uncertified
        else {measure: when for measure, when in conditions.items() if when},
        **({"reason": entry.uncertified} if entry.uncertified else {}),
    }


class Listing(Displayed, Mapping[str, dict[str, Any]]):
    """For each name: its problem, its options, and the classes that each measure needs."""

    def __getitem__(self, name: str) -> dict[str, Any]:
        return _describe(BUILTINS[name])

    def __iter__(self) -> Iterator[str]:
        return iter(BUILTINS)

    def __len__(self) -> int:
        return len(BUILTINS)

    def to_dict(self) -> dict[str, Any]:
        return {"algorithms": dict(self)}

    def __repr__(self) -> str:
        blocks = []
        for name, facts in self.items():
            lines = [f"{measure + ':':<11}{when}" for measure, when in facts["measures"].items()]
            flags = " ".join(f"--{option}" for option in facts["options"])
            lines = [f"options:   {flags}", *lines] if lines else [f"no certificate yet: {facts['reason']}"]
            blocks.append(indented(f"{', '.join([name, *facts['aliases']])}: {facts['problem']}", lines))
        return "\n".join(blocks)


def algorithms() -> Listing:
    """The built-in algorithms, and what each can be certified for."""
    return Listing()
