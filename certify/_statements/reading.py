"""From a claim's JSON to its record. The checker has accepted it, so every part has its shape."""

from collections.abc import Mapping
from dataclasses import fields, replace
from fractions import Fraction
from typing import Literal, TypedDict

from certify._statements.algebra import bracketed, readable
from certify._statements.claims import (
    Claim,
    Conditions,
    Initial,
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
from certify._statements.digits import Formula
from certify._statements.styles import Symbols
from certify._statements.theorems import EveryStepBound, RegionRate, StatedNumber, read_piece
from lmis import checker
from lmis._model import Json, callee, describe_line, split_names


class _Shared(TypedDict):
    """The fields of `Claim`."""

    algorithm: str
    measure: str
    params: Mapping[str, Fraction]
    classes: Mapping[str, StatedClass]
    iterations: tuple[Program, ...]
    fixed_point: Solution | Conditions | None


def number(text: str | Formula) -> Fraction:
    if isinstance(text, Formula):
        return text
    return Formula.of(bracketed(readable(text))) if text.startswith("=") else checker.number(text)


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


def read_line(line: Json) -> Line:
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
        lines=tuple(map(read_line, split_names(program)[0]["lines"])),
        returned=tuple(program["next"]),
    )


def _vectors(formulas: Json) -> dict[str, dict[str, Fraction]]:
    return {name: _numbers(words) for name, words in formulas.items()}


def _fixed_point(claim: Json) -> Solution | Conditions | None:
    if solution := claim.get("solution"):
        return Solution(dict(solution["terms"]), _vectors(solution["fixed_point"]), "minimum" in solution)
    if stated := claim.get("fixed_point"):
        subgradients = (
            Subgradient(each["of"], each.get("image"), _numbers(each["x"]), _numbers(each["u"]))
            for each in stated["subgradients"]
        )
        values, equations = _vectors(stated["values"]), _vectors(stated.get("equations", {}))
        return Conditions(tuple(stated["vectors"]), values, tuple(subgradients), equations)
    return None


def _fields(record: Claim, kind: type[Claim]) -> Json:
    return {each.name: getattr(record, each.name) for each in fields(kind)}


def _region(claim: Json) -> RegionRate:
    pieces = tuple(map(read_piece, claim["region"]))
    ranges = [each for piece in pieces for each in piece.ranges]
    signs = {each.name for each in ranges if each.low.startswith(("-", "="))}
    symbols = {f"={each.name}": Formula.of(each.name, may_be_negative=each.name in signs) for each in ranges}
    classes = {
        name: {key: symbols.get(text, text) for key, text in spec.items()}
        for name, spec in claim["classes"].items()
    }
    params = {name: text for name, text in claim["params"].items() if text not in symbols}
    at_a_point = {key: part for key, part in claim.items() if key != "region"} | {
        "classes": classes,
        "params": params,
    }
    rates = dict.fromkeys(pieces[0].rates, "1")
    taken = read_claim(at_a_point | rates).names | {each.name for each in ranges}
    varying = {key for piece in pieces for key, text in piece.rates.items() if key != "C" or text != "1"}
    rate = read_claim(at_a_point | rates | {key: Formula.of(Symbols(taken)[key]) for key in varying})
    ranged = {
        each.name: symbols[f"={each.name}"] for each in ranges
    }  # so that no symbol of ours takes their names
    return RegionRate(
        **_fields(rate, Claim), pieces=pieces, rate=replace(rate, params={**rate.params, **ranged})
    )


def _every_step(claim: Json) -> EveryStepBound:
    one_step = {"steps": 1, "iterations": [claim["iteration"]], "schedule": [{"iteration": 0, "numbers": {}}]}
    return EveryStepBound(
        **_fields(read_claim(claim | one_step), StepsBound),
        counter=claim["counter"],
        order=claim["order"],
        weight=claim["weight"],
        changing={
            name: StatedNumber(n["start"], n["next"], n["value"]) for name, n in claim["numbers"].items()
        },
    )


def _initial(initial: Json) -> Initial:
    return Initial(
        measure=initial["measure"],
        is_after="after" in initial,
        point=initial.get("point"),
        weight=number(initial.get("weight", "0")),
        radius=number(initial["radius"]) if "radius" in initial else None,
    )


def read_claim(claim: Json) -> Claim:
    if "region" in claim:
        return _region(claim)
    if claim.get("steps") == "all":
        return _every_step(claim)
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
            initial=_initial(claim.get("initial", {"measure": "distance"})),
            is_best="iterate" in claim,
            origin=_vectors(claim.get("origin", {})),
            inside=dict(claim.get("inside", {})),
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
