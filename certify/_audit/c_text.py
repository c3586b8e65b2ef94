"""Reading the numbers that stand in the C, and seeing that all the rest is code that has been released."""

import hashlib
import json
import re
from dataclasses import dataclass

from certify._audit.enclosures import Floats
from certify._audit.floating import DOUBLE, SINGLE, Format, decimal_to_single, to_single
from certify._audit.verdicts import Invalid, require

# The SHA-256 of each released header and source together, without comments, numbers and the controller's
# name. A change to the templates adds a line. A line is removed only if that code is found to be wrong.
RELEASED_CODE = frozenset(
    {
        "7bb3b564d5e02ca9e9a791c25e08668c1fa9f237a48457b34be2d9f0ee339075",
    }
)
_LOWER_NAMES = "real|input|output|work|solve"
_UPPER_NAMES = (
    "SPLITCERT_H|NX|NU|HORIZON|MAX_ITERATIONS|TOLERANCE|PROVED|UNFINISHED|NOT_FINITE|RELAXED|GUESS_ROWS"
    "|ITERATION_CAP"
)
_SETTINGS = (
    "WIDE_BITS|REAL_BITS|USED_ROWS|USED_RANK|PREVIEW|LOW_RANK|FALLBACK|LEFT_OUT|SEARCH_STEPS|ROUND|ROOT_STEPS"
    "|@NX|@NU|@HORIZON|@MAX_ITERATIONS|@GUESS_ROWS"
)
_WHOLE = r"(?:0|[1-9]\d{0,8})"  # a leading zero would make it octal
_LITERAL = re.compile(
    rf"-?(?:DBL_MAX|FLT_MAX|(?:\d+\.\d*(?:e[-+]?\d{{1,3}})?|\d+e[-+]?\d{{1,3}})f?|{_WHOLE})"
)
# No directive can hide in an initialiser, not even in one that is unused and so never read.
_TABLE = re.compile(r"^static const (wide|real) (\w+)((?:\[\w+\])*) = ([-+.,{}\w \n]*);", re.MULTILINE)


@dataclass(frozen=True)
class Program:
    """`tables` holds the text of each initialiser, with the format in which it is stored."""

    settings: dict[str, int]
    tables: dict[str, tuple[str, Format]]
    real_type: str
    state_size: int
    has_preview: bool
    digest: str

    def _parsed(self, name: str) -> object:
        text, stored = self.tables[name]
        unreadable = Invalid(f"{name} in the C is not made of plain numbers")
        if set(_LITERAL.sub("", text)) - set("{}, \n"):
            raise unreadable
        try:
            plain = _LITERAL.sub(lambda match: f" {_value(match[0], stored)!r} ", text)
            return json.loads(re.sub(r",\s*\}", "}", plain).replace("{", "[").replace("}", "]"))
        except (ValueError, OverflowError, RecursionError):
            raise unreadable from None

    def number(self, name: str) -> float:
        value = self._parsed(name)
        if not isinstance(value, float):
            raise Invalid(f"{name} in the C is not one number")
        return value

    def vector(self, name: str, size: int) -> list[float]:
        """The compiler pads it with zeros."""
        return _as_vector(name, self._parsed(name), size)

    def matrix(self, name: str, height: int, width: int) -> Floats:
        rows = self._parsed(name)
        if not isinstance(rows, list) or len(rows) != height:
            raise Invalid(f"{name} in the C does not have {height} rows")
        return [_as_vector(name, row, width) for row in rows]


def _as_vector(name: str, row: object, size: int) -> list[float]:
    if not isinstance(row, list) or len(row) != size or not all(isinstance(each, float) for each in row):
        raise Invalid(f"{name} in the C does not have {size} numbers to a row")
    return row


def _value(literal: str, stored: Format) -> float:
    if literal.endswith("_MAX"):
        value = DOUBLE.huge if "DBL" in literal else SINGLE.huge
        value = -value if literal.startswith("-") else value
    else:
        value = decimal_to_single(literal[:-1]) if literal.endswith("f") else float(literal)
    if value and not stored.tiny <= abs(value) <= stored.huge:  # a subnormal number might be flushed to zero
        raise OverflowError
    return value if stored == DOUBLE else to_single(value)


def _as_compiled(text: str, name: str) -> str:
    """Without comments or spare space, and with @ for the name.

    What could hide a comment's end is refused.
    """
    is_plain = re.fullmatch(r"[ -~\t\n]*", text) and "\\" not in text and "??" not in text
    require(bool(is_plain), "the C has a backslash, a trigraph or a character that codegen never writes")
    text = re.sub(r'("[^"\n]*")|/\*.*?\*/', lambda match: match[1] or " ", text, flags=re.DOTALL)
    require("@" not in text, "the C has a character that codegen never writes")
    text = re.sub(rf"\b{name}_(?=(?:{_LOWER_NAMES})\b)|\b{name.upper()}_(?=(?:{_UPPER_NAMES})\b)", "@", text)
    lines = (" ".join(line.split()) for line in text.replace(f'"{name}.h"', '"@.h"').split("\n"))
    return "\n".join(line for line in lines if line)


def read_program(header: str, source: str, name: str, wide: Format, real: Format) -> Program:
    """Each number that belongs to this controller is taken out of the text, and what remains is digested."""
    text = f"{_as_compiled(header, name)}\n@@\n{_as_compiled(source, name)}"

    def take(pattern: str | re.Pattern[str], kept: str) -> list[re.Match[str]]:
        nonlocal text
        matches = list(re.finditer(pattern, text))
        text = re.sub(pattern, kept, text)
        return matches

    settings = take(rf"(?m)^#define ({_SETTINGS}) ({_WHOLE})$", r"#define \1 @@")
    declared = take(_TABLE, r"static const \1 \2\3 = @@;")
    tolerance = take(r"(?m)^#define @TOLERANCE (\S+)$", "#define @TOLERANCE @@")
    real_type = take(r"(?m)^typedef (float|double) @real;$", "typedef @@ @real;")
    state = take(rf"(?m)^@real state\[({_WHOLE})\];$", "@real state[@@];")
    previews = take(r"(?m)^@real (x_ref|w)\[@HORIZON\]", r"@real \1")
    is_whole = len(tolerance) == len(real_type) == len(state) == 1 and len(previews) in (0, 2)
    require(is_whole, "the header is not one that codegen writes")

    tables = {match[2]: (match[4], wide if match[1] == "wide" else real) for match in declared}
    # The macro is compared as it is written, so it must not need rounding to be a real number.
    require(
        tolerance[0][1].endswith("f") == (real == SINGLE), "the tolerance in the header has the wrong type"
    )
    return Program(
        settings={match[1].lstrip("@"): int(match[2]) for match in settings},
        tables=tables | {"TOLERANCE": (tolerance[0][1], real)},
        real_type=real_type[0][1],
        state_size=int(state[0][1]),
        has_preview=bool(previews),
        digest=hashlib.sha256(text.encode()).hexdigest(),
    )
