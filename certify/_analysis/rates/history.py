"""After a refusal: a Lyapunov function over more steps may prove what a shorter one cannot."""

from collections.abc import Callable
from dataclasses import replace

from certify._analysis.rates.result import Result
from lmis._model import LINEAR_OBJECTIVE, Question
from lmis._search import is_cheap
from lmis.checker import MAX_HISTORY

MOST_HISTORY_UNASKED = 2


def with_more_history(question: Question, answer: Callable[[Question], Result]) -> Result:
    """The answer; or after a refusal one with more history, where that is cheap; or else what to try."""
    result = answer(question)
    if result.cause != "parameters" or result.diverging or result.measure == LINEAR_OBJECTIVE:
        return result
    if question.lyapunov == "norm":
        hint = "A searched V proves more: try --lyapunov full, and then --history 1."
        return replace(result, notes=(*result.notes, hint))
    tried = question.history
    while tried < MOST_HISTORY_UNASKED and is_cheap(question.asking(history=tried + 1)):
        tried += 1
        longer = answer(question.asking(history=tried, measure=result.measure))
        if longer.certified:
            note = f"With less history there was no proof, so this one has --history {tried}."
            return replace(longer, notes=(*longer.notes, note))
    hints = ["We found no instance that diverges."]
    if tried > question.history:
        hints.append(f"--history {tried} gives no proof either.")
    if tried < MAX_HISTORY:
        hints.append(f"A V over more steps may: try --history {tried + 1}.")
    return replace(result, notes=(*result.notes, " ".join(hints)))
