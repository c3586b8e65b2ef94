"""The checker knows no algorithm by name, so a built-in name is held against its step function."""

from certify._requests import BUILTINS
from certify._statements import Claim, StepsBound, read_claim
from lmis import checker
from lmis._builder import claim_of
from lmis._horizons import Horizon
from lmis._model import (
    InputError,
    Json,
    NoCertificate,
    Question,
    make_class,
    signature,
    solution_fixed_point,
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
    return Horizon(question, changing, claim.steps).claim


def require_true_name(written: Json) -> None:
    """`written` is a claim that the checker has accepted. It must be written as we would write it."""
    name = written["algorithm"]
    if ":" in name:
        return
    checker.require(name in BUILTINS, f"{name!r:.40} is not a built-in algorithm")
    claim = read_claim(written)
    try:
        question = _question(claim)
        if isinstance(claim, StepsBound):
            expected = _expected_bound(question, claim)
            keys = (written.keys() | expected.keys()) - {"classes", "bound"}
        else:
            has_fixed_steps = question.algorithm.start is None
            checker.require(has_fixed_steps, f"the steps of {name} change, so it has no such claim")
            expected, keys = claim_of(question), {"iteration", "residual_scale", "point", "points"}
    except (InputError, NoCertificate) as error:
        raise checker.Invalid(f"it is not a claim about {name}: {error}") from None
    for key in sorted(keys):
        checker.require(written.get(key) == expected.get(key), f"its {key} is not that of {name}")
    if "solution" in written.keys() - keys:
        terms = (solution_fixed_point(question.system) or {}).get("terms")
        checker.require(written["solution"]["terms"] == terms, f"its problem is not that of {name}")
