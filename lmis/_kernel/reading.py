"""From text to exact values: JSON, numbers, names and formulas. Nothing that is read is executed."""

from __future__ import annotations

import ast
import json
import re
import unicodedata
from collections.abc import Mapping, Set
from fractions import Fraction
from functools import lru_cache
from math import lcm
from typing import Any, cast

from .arithmetic import Malformed, VaryingVector, Vector, is_constant, require, spend
from .varying import Varying

Section = dict[str, Any]  # an object of the file. Until it is checked, it may hold anything

MAX_BYTES = 200 << 20  # of a file
MAX_DIGITS = 4000  # of a number
MAX_FORMULA = 1000  # letters
MAX_NAME = 60  # letters
MAX_VARIABLES = 80  # independent vectors in one inequality
_RATIONAL = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*)|(?:\.([0-9]+))?(?:e([+-]?[0-9]{1,3}))?)")


def without_repeats(pairs: list[tuple[str, Any]]) -> Section:
    """A reader sees the first of two equal keys, and a parser keeps the second."""
    found: Section = {}
    for key, entry in pairs:
        if key in found:
            raise Malformed(f"the key {key!r:.40} appears twice")
        found[key] = entry
    return found


def _small_int(text: str) -> int:
    require(len(text) <= 18, f"it holds an integer of {len(text)} digits", Malformed)
    return int(text)


def _no_float(text: str) -> int:
    if text.endswith(".0"):  # as some tools rewrite the format's number
        return _small_int(text.removesuffix(".0"))
    raise Malformed(f'it holds the bare number {text[:30]}, but numbers are strings such as "2/5"')


def read_json(data: bytes) -> Any:
    require(len(data) <= MAX_BYTES, f"it is too large: the limit is {MAX_BYTES >> 20} MB", Malformed)
    try:
        return json.loads(
            data.decode(json.detect_encoding(data)).strip("\ufeff\x1a\0"),
            object_pairs_hook=without_repeats,
            parse_float=_no_float,
            parse_constant=_no_float,
            parse_int=_small_int,
        )
    except json.JSONDecodeError as error:
        raise Malformed(f"it is truncated or not JSON ({error.msg}, line {error.lineno})") from None
    except UnicodeError:
        raise Malformed("it is truncated or not text") from None
    except RecursionError:
        raise Malformed("it is nested too deeply") from None


def only_keys(section: Section, allowed: Set[str]) -> None:
    if unknown := section.keys() - allowed:
        raise Malformed(f"unexpected key {min(unknown)!r:.40}")


def listed(section: Any) -> list[Any]:
    """A string or an object would pass for a list of its letters or its keys."""
    require(isinstance(section, list), f"{section!r:.40} is not a list", Malformed)
    return list(section)


def whole(entry: Any, low: int, high: int, what: str) -> int:
    require(type(entry) is int and low <= entry <= high, f"bad {what}: {low} to {high} is allowed", Malformed)
    return int(entry)


def is_plain_text(text: str) -> bool:
    """The parser would identify look-alike letters, which a reader would then take for different names."""
    return unicodedata.is_normalized("NFKC", text)


def require_name(name: Any) -> None:
    is_name = isinstance(name, str) and name.isidentifier() and len(name) <= MAX_NAME
    if not (is_name and is_plain_text(name)):
        raise Malformed(f"{name!r:.40} is not a usable name")


def number(text: Any) -> Fraction:
    if isinstance(text, Varying):  # `theorems` has put it in the place of a formula
        return cast(Fraction, text)
    found = isinstance(text, str) and len(text) <= MAX_DIGITS and _RATIONAL.fullmatch(text)
    if not found:
        raise Malformed(f'{text!r:.40} is not a rational such as "2/5" of at most {MAX_DIGITS} digits')
    digits, denominator, decimals, exponent = found.groups("")
    shift = int(exponent or 0) - len(decimals)  # of the decimal point
    spend(8, len(text) + abs(shift))
    if denominator:
        return Fraction(int(digits), int(denominator))
    if shift < 0:
        return Fraction(int(digits + decimals), 10**-shift)
    return Fraction(int(digits + decimals) * 10**shift)


def combination(weights: Mapping[Any, Any]) -> Vector:
    exact, bottom = {key: number(weight) for key, weight in weights.items()}, 1
    if not all(map(is_constant, exact.values())):
        return VaryingVector(exact)
    for c in exact.values():
        bottom = lcm(bottom, c.denominator)
        spend(1, bottom.bit_length())
    return Vector({key: c.numerator * (bottom // c.denominator) for key, c in exact.items()}, bottom)


def symmetric(entries: list[list[Any]]) -> list[Vector]:
    require(len(entries) <= MAX_VARIABLES, "a matrix is too large", Malformed)
    require(entries == [list(column) for column in zip(*entries, strict=True)], "a matrix is not symmetric")
    return [combination(dict(enumerate(row))) for row in entries]


@lru_cache(maxsize=256)
def parse(formula: str, longest: int = MAX_FORMULA) -> ast.expr:
    require(re.fullmatch(r"[\w +\-*/()]*", formula) and len(formula) <= longest, "bad formula", Malformed)
    require(is_plain_text(formula), "bad formula", Malformed)
    try:
        return ast.parse(formula, mode="eval").body
    except (SyntaxError, MemoryError):  # Python's parser says the latter of one that is nested too deeply
        raise Malformed(f"{formula!r:.40} is not a formula") from None


def value(node: ast.expr, names: dict[str, Fraction | Vector]) -> Fraction | Vector:
    """Interpret + - * / on integers and names; nothing is executed."""
    spend(4, 0)
    if isinstance(node, ast.Name):
        return names[node.id]
    if isinstance(node, ast.Constant) and type(node.value) is int:
        return Fraction(node.value)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return value(node.operand, names) * -1
    if isinstance(node, ast.BinOp):
        return _operation(node.op, value(node.left, names), value(node.right, names))
    raise Malformed("a formula is not linear in its vectors")


def _operation(sign: ast.operator, a: Fraction | Vector, b: Fraction | Vector) -> Fraction | Vector:
    for operand in (a, b):
        if type(operand) is Fraction:  # the others meter themselves
            spend(4, operand.numerator.bit_length() + operand.denominator.bit_length())
    if isinstance(sign, ast.Add | ast.Sub):
        factor = 1 if isinstance(sign, ast.Add) else -1
        if isinstance(a, Vector) and isinstance(b, Vector):
            return a.plus(factor, b)
        if not isinstance(a, Vector) and not isinstance(b, Vector):
            return a + factor * b
    if isinstance(sign, ast.Mult):
        if not isinstance(b, Vector):
            return a * b
        if not isinstance(a, Vector):
            return b * a
    if isinstance(sign, ast.Div) and not isinstance(b, Vector):
        return a * (1 / b)
    raise Malformed("a formula is not linear in its vectors")
