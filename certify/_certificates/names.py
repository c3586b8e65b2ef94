"""The checker knows no algorithm by name, so a built-in name is held against its step function."""

from collections.abc import Mapping
from typing import Any

from certify._requests import BUILTINS
from lmis import checker
from lmis._builder import claim_of
from lmis._horizons import Horizon
from lmis._model import (
    AnyClass,
    InputError,
    NoCertificate,
    Question,
    make_class,
    signature,
    solution_fixed_point,
)


def _classes(claim: Mapping[str, Any]) -> dict[str, AnyClass]:
    return {
        name: make_class({k: v if v in ("inf", True) else checker.number(v) for k, v in spec.items()})
        for name, spec in claim["classes"].items()
    }


def _expected_bound(question: Question, claim: Mapping[str, Any]) -> dict[str, Any]:
    entries = [entry["numbers"] for entry in claim["schedule"]]
    names = entries[0].keys() & question.keywords.keys()
    changing = {name: [checker.number(entry.get(name, "0")) for entry in entries] for name in sorted(names)}
    return Horizon(question, changing, claim["steps"]).claim


def require_true_name(claim: Mapping[str, Any]) -> None:
    name = claim["algorithm"]
    if ":" in name:
        return
    checker.require(name in BUILTINS, f"{name!r:.40} is not a built-in algorithm")
    algorithm, keywords = BUILTINS[name], signature(BUILTINS[name].step)[1]
    params = {key: checker.number(text) for key, text in claim["params"].items() if key in keywords}
    is_own = {*claim["classes"], *(() if "steps" in claim else claim["params"])} <= keywords.keys()
    checker.require(is_own, f"it gives {name} a keyword that it lacks")
    try:
        question = Question(algorithm, params, _classes(claim), claim["measure"])
        if "steps" in claim:
            expected = _expected_bound(question, claim)
            keys = (claim.keys() | expected.keys()) - {"classes", "bound"}
        else:
            checker.require(not algorithm.start, f"the steps of {name} change, so it has no such claim")
            expected, keys = claim_of(question), {"iteration", "residual_scale", "point", "points"}
    except (InputError, NoCertificate) as error:
        raise checker.Invalid(f"it is not a claim about {name}: {error}") from None
    for key in sorted(keys):
        checker.require(claim.get(key) == expected.get(key), f"its {key} is not that of {name}")
    if "solution" in claim.keys() - keys:
        terms = (solution_fixed_point(question.system) or {}).get("terms")
        checker.require(claim["solution"]["terms"] == terms, f"its problem is not that of {name}")
