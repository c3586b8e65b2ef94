"""What an algorithm solves. A rate says that it converges, not that its limit is of any use."""

from dataclasses import replace
from typing import NamedTuple

from certify._requests import Builtin
from lmis._model import Question, System, Vec, analyse_fixed_points, describe_line, fast, rounded
from lmis._search import conserved_quantity


class Purpose(NamedTuple):
    problem: str | None  # in words, if we recognise it
    is_solved: bool  # by every fixed point
    notes: tuple[str, ...] = ()


def _with_decimal_coefficients(system: System) -> System:
    def tidy(vector: Vec) -> Vec:
        return {name: fast(rounded(c, 25).limit_denominator(10**9)) for name, c in vector.items()}

    calls = tuple(call._replace(input=tidy(call.input)) for call in system.calls)
    return replace(system, calls=calls, next=tuple(map(tidy, system.next)))


def _special_start(question: Question) -> list[str]:
    if not (kept := conserved_quantity(question)):
        return []
    calls = {
        line["name"]: describe_line(line).partition(" = ")[2] for line in question.system.program["lines"]
    }
    unit, terms = next(iter(kept.values())), []
    for name, c in kept.items():
        factor = "" if abs(c / unit) == 1 else f"{abs(c / unit)}*"
        terms.append(f"{'-' if c / unit < 0 else '+'} {factor}{calls.get(name, name)}")
    quantity = " ".join(terms).removeprefix("+ ")
    if question.system.maps:
        quantity += " except through a map"
    return [
        f"This step needs a special start: it never changes {quantity}, so its limit depends on its start. "
        "A rate is for every start; give yours as Algorithm(step, start=...) and use `bound`."
    ]


def _builtin_purpose(algorithm: Builtin, system: System) -> Purpose:
    problem = algorithm.problem if "B" in system.classes else algorithm.problem.replace("+ By", "- y")
    if system.has_operator:
        problem += ", with operators in place of subdifferentials"
    return Purpose(problem, is_solved=True)


def purpose_of(question: Question, is_contraction: bool) -> Purpose:
    algorithm, system = question.algorithm, question.system
    if isinstance(algorithm, Builtin):
        return _builtin_purpose(algorithm, system)
    notes = [f"Reference: {algorithm.citation}"] if algorithm.citation else []
    if not system.oracle_calls:
        remark = "The step calls no oracle, so the claim is about its fixed points, whatever they solve."
        return Purpose(None, False, (*notes, remark))
    found = analyse_fixed_points(system)
    if found.solve_problem or (is_contraction and found.solution is not None):
        return Purpose(found.problem, True, tuple(notes))
    if any(call.directions for call in system.calls):  # we do not follow what keeps a search at rest
        return Purpose(found.problem, False, tuple(notes))
    problem = f"the problem ({found.problem})" if found.problem else "any problem that we recognise"
    warning = f"Warning: this algorithm's fixed points need not solve {problem}."
    if found.solution:
        warning += " Every solution gives a fixed point, but there may be others."
    elif analyse_fixed_points(_with_decimal_coefficients(system)).solve_problem:
        warning += " The cause is rounding in floats such as 0.1; write Fraction(1, 10), or use a parameter."
    return Purpose(found.problem, False, (*notes, warning, *_special_start(question)))
