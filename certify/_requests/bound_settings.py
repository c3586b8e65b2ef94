"""What a bound multiplies, and which iterate it is about."""

import re
from collections.abc import Mapping

from certify._requests.reading import about, positive_number
from lmis._model import InputError, Question, choose


def with_bound_settings(question: Question, settings: Mapping[str, object]) -> Question:
    with about("iterate"):
        question = question.asking(
            iterate=choose(settings.get("iterate", "last"), ("last", "best"), "iterate")
        )
    if "radius" in settings:
        question = question.asking(radius=positive_number("radius", settings["radius"]))
    with about("initial"):
        first, plus, added = str(settings.get("initial", "distance")).partition("+")
        question = question.asking(initial=choose(first, ("distance", "objective"), "first measure"))
        if not plus:
            return question
        weighted = re.fullmatch(r"(?i)\s*(?:(\S+?)\s*\*?\s*)?distance\s*", added[:200])
        if question.initial != "objective" or not weighted:
            raise InputError("a sum is written as objective+0.5*distance")
        return question.asking(distance_weight=positive_number("initial", weighted[1] or 1))
