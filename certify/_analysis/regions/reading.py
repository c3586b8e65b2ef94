"""Reading the ranges of a region."""

import math
from collections.abc import Mapping
from fractions import Fraction

from certify._requests import about, is_class, is_range, read_bounds
from lmis._model import (
    Family,
    InputError,
    OptionError,
    Question,
    Range,
    class_settings,
    show,
    signature,
    spelled_settings,
)

MOST_RANGES = 2


def has_range(value: object) -> bool:
    if isinstance(value, Mapping):
        return any(map(is_range, value.values()))
    return is_range(value)


def _ends(value: object) -> tuple[Fraction, Fraction]:
    if isinstance(value, str) and value.count(":") > 1:
        raise InputError("a region takes LOW:HIGH, and no number of points: it proves every value between")
    try:
        low, high = read_bounds(value)
    except InputError as error:
        raise InputError(f"{error}; write LOW:HIGH, as in 0:2") from None
    if math.inf in (-low, high):
        raise InputError("a range has two finite ends, as in 0:2")
    if low == high:
        raise InputError(
            f"the range is empty, as both of its ends are {show(low)}; `certify rate` takes one value"
        )
    return low, high


def read_family(question: Question, given: Mapping[str, object]) -> Family:
    """`given` holds the options that have a range, as they were given."""
    states, keywords = signature(question.algorithm.step)
    taken, ranges, open_classes = {*states, *keywords}, list[Range](), {}
    for keyword, value in given.items():
        with about(keyword):
            if not is_class(value):
                ranges.append(Range(keyword, *_ends(value)))
                continue
            if isinstance(value, Mapping):
                settings = spelled_settings(value)
            else:
                settings = dict(class_settings(str(value)))
            open_classes[keyword] = {key: each for key, each in settings.items() if not is_range(each)}
            for key in [key for key, each in settings.items() if is_range(each)]:
                name = key if key not in taken and len(key) == 1 else f"{keyword}_{key}"
                taken.add(name)
                ranges.append(Range(name, *_ends(settings[key]), keyword, key))
    if not ranges:
        raise InputError(
            "nothing ranges; give a parameter or a constant of a class as LOW:HIGH, as in --alpha 0:2"
        )
    if len(ranges) > MOST_RANGES:
        names = ", ".join(each.name for each in ranges)
        raise OptionError(
            ranges[-1].owner or ranges[-1].name, f"a region has one or two ranges, but {names} all range"
        )
    return Family(question, tuple(ranges), open_classes)
