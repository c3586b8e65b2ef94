"""The lines ("cards") of an MPS file, sorted into sections and cut into fields."""

import re
import warnings
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_PREAMBLE = ("NAME", "OBJSENSE", "OBJNAME")
_SECTIONS = (*_PREAMBLE, "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC, "ENDATA")
_SPELLINGS = {"OBJSENS": "OBJSENSE"}
_BEYOND_A_QP = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone constraints",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)

# The fixed format's six fields. A number may spill into the gaps beside it; columns from 73 are a label.
_CODE, _NAME = slice(0, 4), slice(4, 12)
_GAP = slice(12, 14)
_FIRST_NAME, _FIRST_NUMBER = slice(14, 22), slice(22, 39)
_SECOND_NAME, _SECOND_NUMBER = slice(39, 47), slice(47, 72)


class Fault(ValueError):
    """What is wrong with one line."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line} {cause}")
        self.line = line


class Card(NamedTuple):
    line: int
    text: str

    def fields(self, *, fixed: bool, names: Container[str]) -> list[str]:
        """The fields that are not blank. A later field that starts with $ begins a comment, unless it is
        among `names`."""
        fields = self._fixed_fields() if fixed else iter(self.text.split())
        kept: list[str] = []
        for word in fields:
            if kept and word.startswith("$") and word not in names:
                break
            kept.append(word)
        return kept

    def _fixed_fields(self) -> Iterator[str]:
        if self.text[_GAP].strip():
            raise Fault(self.line, "has a name outside the columns of the fixed format")
        for place in (_CODE, _NAME, _FIRST_NAME, _FIRST_NUMBER, _SECOND_NAME, _SECOND_NUMBER):
            if word := self.text[place].strip():
                yield word

    def number(self, word: str) -> float:
        if not is_number(word):
            raise Fault(self.line, f"has {word!r} where a number is needed, such as -1.5 or 2e3")
        return float(word.lower().replace("d", "e"))  # Fortran writes 2D3


@dataclass
class Section:
    line: int
    argument: str = ""  # what follows the section's name on its line
    cards: list[Card] = field(default_factory=list)


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def _cards(text: str) -> Iterator[Card]:
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line = line.rstrip(" \t\0\x1a")  # DOS ends a file with the last of these
        words = line.split(maxsplit=1)
        if words and not line.startswith("*") and words[0] not in ("*", "$"):
            yield Card(number, line)


def _heading(card: Card, *, among_data: bool) -> str | None:
    """The section that this card opens, if any. Among data, a name such as RHS may also begin a card."""
    words = list(takewhile(lambda word: word != "$", card.text.split()))
    name = _SPELLINGS.get(words[0].upper(), words[0].upper())
    at_margin = not card.text[0].isspace()
    stands_alone = len(words) == 1 or (at_margin and len(words) == 2)
    if among_data and not stands_alone:
        return None
    if name in _BEYOND_A_QP:
        raise Fault(card.line, f"opens {name}, a section of {_BEYOND_A_QP[name]}, so this is not a convex QP")
    if name in _SECTIONS:
        return name
    if among_data and at_margin and len(words) == 1:
        raise Fault(card.line, f"opens the unknown section {words[0]}; known are {', '.join(_SECTIONS)}")
    return None


def read_sections(text: str) -> dict[str, Section]:
    """Each section by its name. As CPLEX allows, a quadratic section may follow the first ENDATA."""
    sections: dict[str, Section] = {}
    current: str | None = None  # None before the first section, and after ENDATA
    ended = False
    outside: list[Card] = []
    for card in _cards(text):
        name = _heading(card, among_data=current not in (None, *_PREAMBLE))
        if name is None:
            cards = outside if current is None else sections[current].cards
            cards.append(card)
        elif name == "ENDATA":
            current, ended = None, True
        elif ended and name == "NAME":
            continue
        elif ended and name not in QUADRATIC:
            raise Fault(card.line, f"opens {name} after ENDATA; move it up, and keep one problem to a file")
        elif name in sections:
            raise Fault(card.line, f"opens {name} a second time; join the two")
        else:
            argument = card.text.strip().split(maxsplit=1)[1:]
            current = name
            sections[name] = Section(card.line, "".join(argument))
    if current is not None or not ended:
        raise ValueError("the MPS file is cut short: it does not end with ENDATA")
    if outside:
        warnings.warn(f"line {outside[0].line} is outside every section, and is ignored", stacklevel=2)
    return sections
