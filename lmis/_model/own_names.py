"""The names that a step gives its vectors, read from its variables as it runs. No source is needed.

A certificate holds each as one more `let` line that nothing uses, which every release can check.
"""

import re
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from types import FrameType

from lmis._model.numbers import Json
from lmis._model.symbols import Vector

MOST_NAMES, LONGEST_NAME = 20, 40  # well within the checker's limits on lines and letters


class OwnNames:
    """Looks at the variables at each call of an oracle, as one may be bound again, and after the step."""

    def __init__(self) -> None:
        self._frames: dict[FrameType, int] = {}  # with their depths below the step
        self._seen: dict[tuple[str, str], int] = {}  # the least depth at which a name held a formula

    def watch(self, step: Callable[[], object]) -> object:
        try:
            return step()
        finally:
            self.look()
            self._frames.clear()

    def look(self) -> None:
        """At the step and the helpers that are running, and at those that were at an earlier look."""
        running, frame = [], sys._getframe().f_back
        while frame and frame.f_code is not OwnNames.watch.__code__:
            if not frame.f_globals.get("__name__", "").startswith("lmis._model"):
                running.append(frame)
            frame = frame.f_back
        self._frames |= {each: depth for depth, each in enumerate(reversed(running))}
        for each, depth in self._frames.items():
            code = each.f_code  # a helper's arguments are named for the helper's sake
            arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount] if depth else ()
            for name, value in each.f_locals.items():
                if type(value) is Vector and name not in arguments:
                    self._seen.setdefault((name, value.text), depth)

    def of(self, program: Json, taken: Collection[str]) -> dict[str, str]:
        """A formula of the program for each name. A name that is bound again gets a number."""
        lines = {line["name"] for line in program["lines"]}
        formulas, found = " , ".join(formulas_of(program)), dict[str, str]()
        for name, text in sorted(self._seen, key=self._seen.__getitem__):
            is_part = text in lines or (not text.isidentifier() and text in formulas)
            is_usable = name.isidentifier() and name[0] != "_" and len(name) <= LONGEST_NAME
            if is_part and is_usable and text not in found.values() and len(found) < MOST_NAMES:
                found[numbered(name, {*taken, *lines, *found})] = text
        return found


def numbered(name: str, taken: Collection[str]) -> str:
    """The name itself, or else with the first number from 2 that makes it new."""
    return next(each for n in range(1, len(taken) + 2) if (each := name + str(n) * (n > 1)) not in taken)


def formulas_of(program: Json) -> Iterator[str]:
    """Those that may hold vectors."""
    for line in program["lines"]:
        yield from (line["input"], *line.get("directions", ()))
    yield from program["next"]


def with_names(program: Json, names: Mapping[str, str]) -> Json:
    lets = [{"name": name, "call": "let", "input": text} for name, text in names.items()]
    return program | {"lines": [*program["lines"], *lets]}


def split_names(program: Json) -> tuple[Json, dict[str, str]]:
    """The program without the `let` lines that nothing uses, and the formulas of those."""
    used = set(re.findall(r"\w+", " ".join(formulas_of(program))))
    lets = (line for line in program["lines"] if line["call"] == "let")
    names = {
        line["name"]: line["input"]
        for line in lets
        if re.fullmatch(r"\w+", line["name"]) and line["name"] not in used
    }
    return program | {"lines": [line for line in program["lines"] if line["name"] not in names]}, names


def without_names(program: Json, taken: Collection[str]) -> Json:
    """For a claim that gives these names another meaning."""
    bare, names = split_names(program)
    return with_names(bare, {name: text for name, text in names.items() if name not in taken})
