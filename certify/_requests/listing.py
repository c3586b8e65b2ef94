"""The built-in algorithms, as `certify list` shows them."""

from collections.abc import Iterator, Mapping

from certify._io import Displayed, indented
from certify._requests.builtins import ALIASES, BUILTINS, Builtin
from lmis._model import Json, signature

_CONSTANTS = ("b", "c")  # right-hand sides, on which no rate depends


def _describe(entry: Builtin) -> Json:
    conditions = {
        "distance": entry.linear,
        "objective": entry.objective,
        "residual": "always",
        "gap": "convex terms",
    }
    facts = {
        "problem": entry.problem,
        "aliases": [alias for alias, name in ALIASES.items() if name == entry.name],
        "options": [key for key in signature(entry.step)[1] if key not in _CONSTANTS],
        "measures": {measure: when for measure, when in conditions.items() if when and not entry.start},
    }
    return facts | {"reason": "its steps change, so use `bound` in place of `rate`"} if entry.start else facts


class Listing(Displayed, Mapping[str, Json]):
    """For each name: its problem, its options, and the classes that each measure needs."""

    def __getitem__(self, name: str) -> Json:
        return _describe(BUILTINS[name])

    def __iter__(self) -> Iterator[str]:
        return iter(BUILTINS)

    def __len__(self) -> int:
        return len(BUILTINS)

    def to_dict(self) -> Json:
        return {"algorithms": dict(self)}

    def __repr__(self) -> str:
        blocks = []
        for name, facts in self.items():
            lines = [f"{measure + ':':<11}{when}" for measure, when in facts["measures"].items()]
            flags = " ".join(f"--{option}" for option in facts["options"])
            lines = [f"options:   {flags}", *(lines or [facts["reason"]])]
            blocks.append(indented(f"{', '.join([name, *facts['aliases']])}: {facts['problem']}", lines))
        return "\n".join(blocks)


def algorithms() -> Listing:
    """The built-in algorithms, and what each can be certified for."""
    return Listing()
