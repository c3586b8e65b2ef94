"""A bound's whole schedule in words: a rule for each number if it follows one, and otherwise its values.

Mathematics stands between dollar signs.
"""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

from certify._statements.algebra import readable
from certify._statements.claims import Claim, StepsBound
from certify._statements.digits import exactly
from certify._statements.styles import Symbols
from certify._statements.theorems import EveryStepBound
from lmis._model import Ratio, Variables, fast, simplest_near, value_at

_DIGITS = 12  # to which a rule must give every value
_LEAST_FOR_A_RULE = 9  # values: fewer are listed
_TERMS = 14  # from which a ratio of polynomials is guessed
_LONGEST_RULE = 50  # letters
_MOST_IN_BRIEF = 200  # values of a number that the step itself computes
_COMPUTED = re.compile(r"(c|rounding_)\d+_*")  # the tracer's names for such numbers
_NESTEROV = ", where ${t}[0] = 1$ and ${t}[{k}+1] = (1 + sqrt(1 + 4 {t}[{k}]^2))/2$"
Rule = tuple[str, list[float]]  # its words, and its values


def _ratio_rules(values: Sequence[Fraction], k: str) -> Iterator[Rule]:
    """A ratio of polynomials in k, or its square root."""
    from lmis._horizons import closed_form  # a rate has no schedule, and need not load it

    for power, words in ((1, "${}$"), (2, "$sqrt({})$")):
        terms = [simplest_near(x**power, abs(x**power) / 10**14) for x in values[:-1][:_TERMS]]
        try:
            ratio = closed_form(list(map(fast, terms)), Variables({k: len(values) + Fraction(1, 3)})[k])
            if isinstance(ratio, Ratio) and len(text := readable(str(ratio))) <= _LONGEST_RULE:
                found = [float(value_at(ratio, [i])) for i in range(len(values))]
                yield words.format(text), found if power == 1 else list(map(math.sqrt, found))
        except (ArithmeticError, ValueError):  # a pole, or a root of a negative number
            continue


def _momentum_rules(count: int, k: str, t: str) -> Iterator[Rule]:
    """The weights of Nesterov's sequence."""
    terms = [1.0]
    for _ in range(count):
        terms.append((1 + math.sqrt(1 + 4 * terms[-1] ** 2)) / 2)
    for top, less in ((f"({t}[{k}] - 1)", 1), (f"{t}[{k}]", 0)):
        words = f"${top}/{t}[{k}+1]$" + _NESTEROV.format(t=t, k=k)
        yield words, [(terms[i] - less) / terms[i + 1] for i in range(count)]


def _rule(name: str, values: Sequence[Fraction], symbols: Symbols) -> str | None:
    """The last step may be an exception, as it is in the optimised gradient method."""
    k = symbols["k"]
    for words, found in (*_ratio_rules(values, k), *_momentum_rules(len(values), k, symbols["t"])):
        errors = [abs(Fraction(a) - b) for a, b in zip(found, values, strict=True)]
        *others, last = (error <= abs(b) / 10**_DIGITS for error, b in zip(errors, values, strict=True))
        if all(others):
            is_whole = not any(errors) and all(x.denominator == 1 for x in values)
            digits = "" if is_whole else f", to {_DIGITS} digits,"
            exception = "" if last else f"; but at the last step it is ${exactly(values[-1], brief=True)}$"
            return f"at step ${k} = 0, 1, ...$, ${name}$ is{digits} {words}{exception}"
    return None


def _period(values: Sequence[object]) -> int:
    """The least one that shows twice, or else the whole length."""
    periods = range(1, len(values) // 2 + 1)
    return next((p for p in periods if all(x == values[i % p] for i, x in enumerate(values))), len(values))


def _listed(texts: Sequence[str]) -> str:
    period = _period(texts)
    listed = ", ".join(f"${text}$" for text in texts[:period])
    if period == 1:
        return f"{listed} at every step"
    return f"{listed} in turn" + (", and these repeat" if period < len(texts) else "")


def _values(values: Sequence[Fraction]) -> str:
    texts = [exactly(x, brief=True) for x in values]
    if any(text.startswith("float") for text in texts) and all(
        abs(x) < 1e300 and Fraction(float(x)) == x for x in values
    ):
        return _listed([repr(float(x)).removesuffix(".0") for x in values]) + " (each as the nearest float)"
    return _listed(texts)


def _number(name: str, values: list[Fraction], claim: StepsBound, brief: bool) -> str:
    symbols, period = Symbols(claim.names), _period(values)
    has_rule = period == claim.steps == len(values) >= _LEAST_FOR_A_RULE
    if has_rule and (rule := _rule(name, values, symbols)):
        return rule
    if brief and _COMPUTED.fullmatch(name) and period > _MOST_IN_BRIEF:
        return f"${name}$ is as the step computes it; `verify` lists its {len(values):,} values"
    return f"${name}$ is {_values(values)}"


def _clauses(claim: StepsBound, brief: bool) -> Iterator[str]:
    if len(claim.iterations) > 1:
        yield f"the steps are iteration {_listed([str(step.iteration) for step in claim.schedule])}"
    everywhere = [
        name for name in claim.schedule[0].numbers if all(name in s.numbers for s in claim.schedule)
    ]
    first_with: dict[tuple[Fraction, ...], str] = {}
    for name in everywhere:
        values = [step.numbers[name] for step in claim.schedule]
        same = first_with.setdefault(tuple(values), name)
        yield _number(name, values, claim, brief) if same == name else f"${name} = {same}$ at every step"
    for index in range(len(claim.iterations)):
        steps = [step for step in claim.schedule if step.iteration == index]
        for name in dict.fromkeys(name for step in steps for name in step.numbers if name not in everywhere):
            values = [step.numbers[name] for step in steps if name in step.numbers]
            yield f"in the steps of iteration {index} that use it, {_number(name, values, claim, brief)}"


def schedule_sentences(claim: Claim, brief: bool = False) -> list[str]:
    """With `brief`, a long list is left out if the step's own code defines it."""
    if isinstance(claim, EveryStepBound):
        return claim.number_lines() if claim.changing or not brief else []
    if not isinstance(claim, StepsBound):
        return []
    return [f"{clause[0].upper()}{clause[1:]}." for clause in _clauses(claim, brief)]


def needs_iteration(claim: Claim) -> bool:
    """Whether the schedule speaks of more than the step's own parameters."""
    assert isinstance(claim, StepsBound)
    return len(claim.iterations) > 1 or any(map(_COMPUTED.fullmatch, claim.schedule[0].numbers))
