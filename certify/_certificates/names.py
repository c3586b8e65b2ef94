"""The checker knows no algorithm by name, so a built-in name is held against its step function."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certify._requests import BUILTINS
from certify._statements import Claim, EveryStepBound, RegionRate, StepsBound, read_claim
from lmis import checker
from lmis._builder import claim_of
from lmis._horizons import Counted, Horizon
from lmis._model import (
    InputError,
    Json,
    NoCertificate,
    Question,
    Variables,
    make_class,
    signature,
    solution_fixed_point,
    split_names,
)


def _question(claim: Claim) -> Question:
    """What the built-in algorithm would be asked, for it to make this claim."""
    algorithm = BUILTINS[claim.algorithm]
    _, keywords = signature(algorithm.step)
    # A bound's parameters may also be those of its start or its output.
    named = {*claim.classes} if isinstance(claim, StepsBound) else {*claim.classes, *claim.params}
    checker.require(named <= keywords.keys(), f"it gives {claim.algorithm} a keyword that it lacks")
    params = {name: value for name, value in claim.params.items() if name in keywords}
    classes = {
        name: make_class({**cls.constants, **dict.fromkeys(cls.flags, True)})
        for name, cls in claim.classes.items()
    }
    return Question(algorithm, params, classes, claim.measure)


def _expected_bound(question: Question, claim: StepsBound) -> Json:
    names = claim.schedule[0].numbers.keys() & question.keywords.keys()
    changing = {name: [step.numbers.get(name, 0) for step in claim.schedule] for name in sorted(names)}
    asked = question.asking(
        initial="objective" if claim.initial.measure == "objective" else "distance",
        distance_weight=claim.initial.weight,
        radius=claim.initial.radius,
        iterate="best" if claim.is_best else "last",
    )
    return Horizon(asked, changing, claim.steps).claim


def _expected_for_every_k(question: Question, claim: EveryStepBound) -> Json:
    def schedule(value: str) -> Callable[[Fraction], Fraction]:
        return lambda k: checker.formula_value(value, {claim.counter: k})

    given = {name: schedule(each.value) for name, each in claim.changing.items() if name in question.keywords}
    return Counted(question, given).claim  # type: ignore[arg-type]


def _typical_question(claim: RegionRate) -> Question:
    """The built-in step traced on ratios, so that no two of its calls coincide by chance."""
    point: dict[str, Fraction] = {}
    for each in max((piece.ranges for piece in claim.pieces), key=lambda own: own[0].low != own[0].high):
        low, high = (checker.formula_value(end, point) for end in (each.low, each.high))
        point[each.name] = (low + high) / 2
    variables = Variables(point)

    def traced(x: Fraction) -> Any:
        return variables[str(x)] if str(x) in point else x

    classes = {
        name: replace(cls, constants={key: traced(x) for key, x in cls.constants.items()})
        for name, cls in claim.classes.items()
    }
    _, keywords = signature(BUILTINS[claim.algorithm].step)
    params = {**claim.params, **{name: variables[name] for name in point if name in keywords}}
    return _question(replace(claim, classes=classes, params=params))  # type: ignore[arg-type]


def _expected(question: Question, claim: Claim) -> Json:
    """The claim as we would write it."""
    if isinstance(claim, EveryStepBound):
        return _expected_for_every_k(question, claim)
    if isinstance(claim, StepsBound):
        return _expected_bound(question, claim)
    has_fixed_steps = question.algorithm.start is None
    checker.require(has_fixed_steps, f"the steps of {claim.algorithm} change, so it has no such claim")
    return claim_of(question)


def with_own_names(written: Json) -> Json:
    """A claim whose name is true, with the names that its step gives its vectors.

    A user's certificate holds them. A built-in's cannot, so its step is traced again as if it were a user's.
    """
    if ":" in written["algorithm"]:
        return written
    claim = read_claim(written)
    try:
        question = _typical_question(claim) if isinstance(claim, RegionRate) else _question(claim)
        as_a_users = replace(question.algorithm, name=f"builtin:{claim.algorithm}")
        named = _expected(replace(question, algorithm=as_a_users), claim)
    except (InputError, NoCertificate):
        return written
    programs = [named["iteration"]] if "iteration" in named else named["iterations"]
    own = [written["iteration"]] if "iteration" in written else written["iterations"]
    if [split_names(each)[0]["lines"] for each in programs] != [each["lines"] for each in own]:
        return written
    programs = [old | {"lines": new["lines"]} for old, new in zip(own, programs, strict=True)]
    return written | ({"iteration": programs[0]} if "iteration" in written else {"iterations": programs})


def require_true_name(written: Json) -> None:
    """`written` is a claim that the checker has accepted. It must be written as we would write it."""
    name = written["algorithm"]
    if ":" in name:
        return
    checker.require(name in BUILTINS, f"{name!r:.40} is not a built-in algorithm")
    claim = read_claim(written)
    try:
        question = _typical_question(claim) if isinstance(claim, RegionRate) else _question(claim)
        expected = _expected(question, claim)
    except (InputError, NoCertificate) as error:
        raise checker.Invalid(f"it is not a claim about {name}: {error}") from None
    if isinstance(claim, StepsBound):
        keys = (written.keys() | expected.keys()) - {"classes", "bound", "order", "weight"}
    else:
        keys = {"iteration", "residual_scale", "point", "points"}
    for key in sorted(keys):
        checker.require(written.get(key) == expected.get(key), f"its {key} is not that of {name}")
    if "solution" in written.keys() - keys:
        terms = (solution_fixed_point(question.system) or {}).get("terms")
        checker.require(written["solution"]["terms"] == terms, f"its problem is not that of {name}")
