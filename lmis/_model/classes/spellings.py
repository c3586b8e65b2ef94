"""Classes as people write them: `m=1,L=10`, `monotone`, or a mapping."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import TypeAlias

from lmis._model.classes.constants import LinearMap
from lmis._model.classes.functions import F
from lmis._model.classes.operators import Operator
from lmis._model.errors import InputError, choose, plain_spelling
from lmis._model.numbers import Number

OracleClass: TypeAlias = F | Operator
AnyClass: TypeAlias = F | Operator | LinearMap
_KEYS = {kind: [field.name for field in fields(kind)] for kind in (F, Operator, LinearMap)}
_BARE_WORDS = {
    "convex": "m=0",
    "monotone": "monotone=0",
    "quadratic": "quadratic=true",
    "indicator": "indicator=true",
    "skew": "skew=true",
}
_NEED_VALUES = {
    "smooth": "L=10",
    "strongly-convex": "m=1",
    "weakly-convex": "m=-1",
    "strongly-monotone": "monotone=1",
    "lipschitz": "lipschitz=5 for an operator, or M=5 for a function",
    "cocoercive": "cocoercive=0.1",
    "cohypomonotone": "cohypomonotone=0.1",
    **{key: f"{key}=0.1" for key in ("diameter", "pl", "qg", "rsi", "relative")},
}


def _key(word: str, beside: set[str]) -> str:
    """Keys are read in any letter case. So beside L, and with no m, a capital M is m."""
    if word.lower() in ("mu", "\N{GREEK SMALL LETTER MU}"):
        return "m"
    if word == "M" and not beside.isdisjoint({"L", "l"}) and beside.isdisjoint({"m", "mu"}):
        return "m"
    return choose(word, dict.fromkeys(key for keys in _KEYS.values() for key in keys), "key")


def is_class_text(text: str) -> bool:
    """Whether the text is meant as a class, rightly written or not, and not as a number."""
    first = re.split(r"[,;\s]+", text.strip()[:1000])[0]
    return "=" in text or plain_spelling(first) in (*_BARE_WORDS, *_NEED_VALUES, "maximal", "strongly")


def _with_values(text: str) -> str:
    """Write out each word that stands alone, as `monotone` does for monotone=0."""
    text = re.sub(r"(?i)\bmaximal(ly)?[-_ ]monotone\b", "monotone", text)
    text = re.sub(r"(?i)\bstrongly ", "strongly-", text)

    def written_out(found: re.Match[str]) -> str:
        word = plain_spelling(found[0])
        if word in _NEED_VALUES:
            raise InputError(f"{word} needs its constant, as in {_NEED_VALUES[word]}")
        return _BARE_WORDS.get(word, found[0])

    return re.sub(r"(?<![^\s,;])[\w-]+(?![^\s,;])", written_out, text)


def class_settings(text: str) -> dict[str, str]:
    """Split `m=1, L=10` into its keys, spelled properly, and their unread values."""
    text = _with_values(re.sub(r"\s*=\s*", "=", re.sub(r"^\w*\((.*)\)$", r"\1", text.strip()[:1000])))
    parts = [part.partition("=") for part in re.split(r"[,;\s]+(?=[^\s,;=]+=)", text.strip(",; "))]
    settings: dict[str, str] = {}
    for word, equals, value in parts:
        if not equals:
            raise InputError(f"{text[:60]!r} is not a class; write one such as m=1,L=10")
        key = _key(word, beside={other for other, _, _ in parts})
        if key in settings:
            raise InputError(f"{key} is given twice")
        settings[key] = value
    return settings


def make_class(settings: Mapping[str, Number]) -> AnyClass:
    may_be_lipschitz = re.fullmatch(r"0|-.*", str(settings.get("m", "")).strip()) and "M" not in settings
    if may_be_lipschitz:  # then `lipschitz` is M, as in `convex,lipschitz=1` and in a certificate
        settings = {"M" if key == "lipschitz" else key: value for key, value in settings.items()}
    kind = next((kind for kind, keys in _KEYS.items() if settings and settings.keys() <= set(keys)), None)
    if kind is None:
        function, operator, linear_map = (", ".join(keys) for keys in _KEYS.values())
        raise InputError(
            f"use the keys of one kind: {function} (function); {operator} (operator); "
            f"{linear_map} (linear map)"
        )
    if kind is LinearMap and "max" not in settings:
        raise InputError("a linear map needs max, a bound on its norm")
    return kind(**settings)


def spelled_settings(given: Mapping[object, Number]) -> dict[str, Number]:
    """A mapping, with its keys spelled properly."""
    words = {str(word): value for word, value in given.items()}
    return {_key(word, beside=set(words)): value for word, value in words.items()}
