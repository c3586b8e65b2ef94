"""What a checked folder is proved to do, in words, and that its own files state the same."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from certify._audit.condensed import is_limited
from certify._audit.floating import Interval
from certify._audit.record import FIELDS, KINDS, Problem, Record
from certify._audit.tables import Subject
from certify._audit.verdicts import require

TRUSTED = (
    "Still trusted: that the released code does what docs/rounding.md proves of it; your compiler and",
    "processor; and that the problem file holds the plant that you mean. Of the comments and the page, only",
    "the count of iterations, the tolerance and the ranges are checked.",
)


@dataclass(frozen=True)
class Statement:
    name: str
    tol: float
    iterations: int
    precision: str
    rho: float
    ranges: dict[str, list[Interval]]
    headline: str
    lines: list[str]


def _short(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")


def _tolerance(tol: Fraction) -> str:
    """A decimal stands for itself, or for its nearest double."""
    text = _short(float(tol))
    return text if tol in (Fraction(text), Fraction(float(tol))) else str(tol)


def _limited(problem: Problem, kind: str, *, soft: bool) -> list[str]:
    entries = {
        label.entry for label, limit in problem.limits.items() if label.kind == kind and is_limited(limit)
    }
    weights = problem.soft[kind]
    if soft:
        return [
            f"{kind}[{i}] with weight {_short(weights[i])}" for i in sorted(entries) if weights[i] < math.inf
        ]
    return [f"{kind}[{i}]" for i in sorted(entries) if weights[i] == math.inf]


def state(name: str, subject: Subject) -> Statement:
    record, problem = subject.record, subject.record.problem
    horizon, n, m = problem.sizes
    lines = [f"for the plant in {name}_problem.json, with states: {n}, inputs: {m}, horizon: {horizon}"]
    for field, ends in problem.ranges.items():
        lower, upper = (", ".join(map(_short, side)) for side in zip(*ends, strict=True))
        lines.append(f"for {field} from [{lower}] to [{upper}]")
    for sort, soft in (("Hard", False), ("Soft", True)):
        if names := [each for kind in KINDS for each in _limited(problem, kind, soft=soft)]:
            lines.append(f"{sort} limits: {', '.join(names)}.")
    if subject.program.settings["FALLBACK"]:
        moved = max(row.moved_by for row in record.rows)
        relaxed = [
            f"{row.label.kind}[{row.label.entry}] with weight {_short(row.weight)}"
            for row in subject.scaled.relaxed
        ]
        lines.append(
            f"With status 0, the optimum is that under these limits, each moved by at most {_short(moved)}."
        )
        lines.append(
            f"With status 3, it is that with these relaxed: {', '.join(dict.fromkeys(relaxed)) or 'none'}."
        )
    lines.append(f"That includes rounding in {record.precision} precision.")
    headline = (
        f"{name}_solve takes at most {record.iterations:,} iterations, for a first input within "
        f"{_tolerance(record.tol)} of the optimal one"
    )
    return Statement(
        name,
        float(record.tol),
        record.iterations,
        record.precision,
        float(record.rho),
        problem.ranges,
        headline,
        lines,
    )


def _numbers(text: str) -> list[float]:
    try:
        return [float(Fraction(each) if "/" in each else each) for each in text.split(",")]
    except (ValueError, ArithmeticError):
        return []


def check_prose(file: str, text: str, record: Record) -> None:
    """People read the count, the tolerance and the ranges in the header and on the page."""
    counts, tolerances = (
        re.findall(r"at most (\d+) iterations", text),
        re.findall(r"within (\d\S*?)\** of", text),
    )
    require(set(counts) == {str(record.iterations)}, f"{file} states another number of iterations")
    is_stated = bool(tolerances) and all(_numbers(each) == [float(record.tol)] for each in tolerances)
    require(is_stated, f"{file} states another tolerance")
    for field in FIELDS:
        in_header, in_page = rf" {field} +from \[(.*)\] to \[(.*)\]", rf"\| `{field}` \| (.*) \| (.*) \|"
        stated = [
            [_numbers(side) for side in ends]
            for ends in re.findall(in_header, text) + re.findall(in_page, text)
        ]
        proved = [list(side) for side in zip(*record.problem.ranges[field], strict=True)]
        require(stated == [proved], f"{file} states another range of {field}")
