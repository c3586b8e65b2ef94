"""From a claim's JSON to its record. The checker has accepted it, so every part has its shape."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Literal, TypedDict

from certify._statements.claims import (
    Claim,
    Conditions,
    Line,
    LinearRate,
    Program,
    ScheduledStep,
    Solution,
    StatedClass,
    StepsBound,
    Subgradient,
    SublinearRate,
)
from lmis._model import Json, callee, describe_line
from lmis.checker import number


class _Shared(TypedDict):
    """The fields of `Claim`."""

    algorithm: str
    measure: str
    params: Mapping[str, Fraction]
    classes: Mapping[str, StatedClass]
    iterations: tuple[Program, ...]
    fixed_point: Solution | Conditions | None


def _numbers(texts: Mapping[str, str]) -> dict[str, Fraction]:
    return {name: number(text) for name, text in texts.items()}


def _class(spec: Json) -> StatedClass:
    kind: Literal["function", "operator", "map"] = "operator"
    if "m" in spec:
        kind = "function"
    elif "max" in spec:
        kind = "map"
    flags = frozenset(key for key, value in spec.items() if value is True)
    finite = {key: text for key, text in spec.items() if key not in flags and text != "inf"}
    return StatedClass(kind, _numbers(finite), flags)


def _line(line: Json) -> Line:
    return Line(
        name=line["name"],
        call=line["call"],
        text=describe_line(line),
        callee=callee(line),
        of=line.get("of"),
        is_dual=line.get("dual", False),
        image=line.get("image"),
        is_augmented="augmented" in line,
    )


def _program(program: Json) -> Program:
    return Program(
        states=tuple(program["states"]),
        constants=tuple(program.get("constants", ())),
        lines=tuple(map(_line, program["lines"])),
        returned=tuple(program["next"]),
    )


def _vectors(formulas: Json) -> dict[str, dict[str, Fraction]]:
    return {name: _numbers(words) for name, words in formulas.items()}


def _fixed_point(claim: Json) -> Solution | Conditions | None:
    if solution := claim.get("solution"):
        return Solution(dict(solution["terms"]), _vectors(solution["fixed_point"]))
    if stated := claim.get("fixed_point"):
        subgradients = (
            Subgradient(each["of"], each.get("image"), _numbers(each["x"]), _numbers(each["u"]))
            for each in stated["subgradients"]
        )
        values, equations = _vectors(stated["values"]), _vectors(stated.get("equations", {}))
        return Conditions(tuple(stated["vectors"]), values, tuple(subgradients), equations)
    return None


def read_claim(claim: Json) -> Claim:
    programs = claim["iterations"] if "iterations" in claim else [claim["iteration"]]
    shared = _Shared(
        algorithm=claim["algorithm"],
        measure=claim["measure"],
        params=_numbers(claim["params"]),
        classes={name: _class(spec) for name, spec in claim["classes"].items()},
        iterations=tuple(map(_program, programs)),
        fixed_point=_fixed_point(claim),
    )
    if "steps" in claim:
        schedule = (ScheduledStep(each["iteration"], _numbers(each["numbers"])) for each in claim["schedule"])
        return StepsBound(
            **shared,
            bound=number(claim["bound"]),
            start=_program(claim["start"]),
            schedule=tuple(schedule),
            output=_program(claim["output"]) if "output" in claim else None,
            residual_scale=claim.get("residual_scale"),
            point=claim.get("point"),
            is_dual="dual" in claim,
        )
    if "rho2" in claim:
        return LinearRate(
            **shared,
            rho2=number(claim["rho2"]),
            C=number(claim["C"]),
            gain=number(claim["gain"]) if "gain" in claim else None,
            inexact=tuple(claim.get("inexact", ())),
        )
    return SublinearRate(
        **shared,
        theta=number(claim["theta"]),
        residual_scale=claim.get("residual_scale"),
        point=claim.get("point"),
        points=dict(claim.get("points", {})),
    )
