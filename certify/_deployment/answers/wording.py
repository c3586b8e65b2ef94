"""A budget in words."""

import numpy as np

from certify._analysis import Result
from certify._deployment.c_code import Sample, hard_and_soft, sample_in_words, work_in_words
from certify._deployment.deadline import Design
from certify._io import indented, sentence
from certify._statements import assumptions, guarantee
from lmis._model import rounded


def _work(iterations: int, result: Result) -> str:
    if iterations < 10**7:
        count = f"{iterations:,}"
    else:
        count = f"{float(rounded(iterations, 2, 1)):.2g}".replace("e+0", "e").replace("+", "")
    return f"{count} iterations of {result.algorithm}"


def _range(name: str, ends: np.ndarray) -> str:
    lower, upper = (", ".join(repr(end + 0.0).removesuffix(".0") for end in side) for side in ends.tolist())
    return f"for {name} from [{lower}] to [{upper}]"


def _limits(design: Design) -> list[str]:
    sorts, lines = hard_and_soft(design), []
    titles = {"hard": "Hard limits", "soft": "Soft limits, which the plan exceeds whenever that pays"}
    of_both = set(sorts["hard"]) & set(sorts["soft"])
    for sort, title in titles.items():
        if names := [f"some of {name}" if name in of_both else name for name in sorts[sort]]:
            lines.append(f"{title}: {', '.join(names)}.")
    if hard := design.constants.hard:
        lines.append(
            f"Status 0 is about these limits, each moved by at most {hard.moved_by.max():g}. "
            "Where that is not proved, status 3 is about the relaxed problem."
        )
    if design.rows.left_out:
        lines.append(
            f"Rows left out, since their limits cannot bind in the ranges: {len(design.rows.left_out)}."
        )
    return lines


def describe_deadline(design: Design, sample: Sample | None, notes: list[str]) -> str:
    ranges = design.ranges.named
    lines = [_range(name, ends) for name, ends in ranges.items() if ends.any()]
    if zero := [name for name, ends in ranges.items() if not ends.any()]:
        lines.append(f"with {' = '.join(zero)} = 0")
    share = float(rounded(design.course.floor, 2, 1))
    lines += [
        f"That includes rounding in {design.precision.name} precision, which takes at most {share:g}.",
        *_limits(design),
        f"A call takes {work_in_words(design)}.",
        sample_in_words(design, sample),
        f"It rests on the certified rate rho2 = {design.result.rho2}. `codegen` writes the C.",
    ]
    goal = f"bring the first input within {repr(float(design.tol)).removesuffix('.0')} of the optimal one"
    return indented(f"certified: {_work(design.iterations, design.result)} {goal}", lines + notes)


def describe_rate(
    result: Result, reduce: float, obstacle: str | None, remedy: str | None, notes: list[str]
) -> str:
    """A budget without a tolerance, or a refusal."""
    advice = [sentence(remedy)] if remedy else []
    if result.certificate is None:
        return indented(f"no certificate: {result.reason}", advice)
    claim = result.certificate.claim
    work, proof = _work(result.iterations(reduce), result), assumptions(claim) + guarantee(claim)
    if obstacle:
        slow = (
            f"All that is certified is a 1/k rate: {work} bring the least residual below "
            f"{reduce:g} times the first distance,"
        )
        return indented(f"no linear rate: {obstacle}", [*advice, slow, *proof, *notes])
    scaled = "variables" if result.algorithm == "drs" else "constraints"
    scaling = f"Its {scaled} are scaled by a diagonal, which --json gives; `solve --certified` applies it."
    goal = f"shrink the distance to the fixed point by {reduce:g}, whatever the linear term"
    return indented(f"certified: {work} {goal}", [*proof, scaling, *notes])
