"""What a checked folder is proved to do, in words, and that its own files state the same."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from certify._audit.condensed import is_limited
from certify._audit.floating import Interval
from certify._audit.record import FIELDS, KINDS, Label, Problem
from certify._audit.tables import Subject
from certify._audit.verdicts import require

TRUSTED = (
    "Still trusted: that the released code does what docs/rounding.md proves of it; your compiler and",
    "processor; and that the problem file holds the plant that you mean. Of the comments and the page, only",
    "the count of iterations, the tolerance, the ranges and the limits are checked.",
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


def _statuses(subject: Subject) -> list[str]:
    moved, relaxed = max(row.moved_by for row in subject.record.rows), []
    for (kind, _, entry), _, weight, _ in subject.scaled.relaxed:
        when = " after the first step" if kind == "du" else ""
        relaxed.append(f"{kind}[{entry}]{when} with weight {_short(weight)}")
    lines = [
        f"With status 0, the optimum is that under these limits, each moved by at most {_short(moved)}.",
        f"With status 3, it is that with these relaxed: {', '.join(dict.fromkeys(relaxed)) or 'none'}.",
    ]
    if any(map(is_limited, subject.scaled.change)):
        lines.append(
            "If no allowed change takes u_prev within its limits, u is the nearer one, with status 3."
        )
    return lines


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
        lines += _statuses(subject)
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


def _states_limit(subject: Subject, kind: str, entry: int, where: str, how: str) -> bool:
    """For a line such as `x[1] in [-1, 1]: hard; in status 3 relaxed with weight 50; ...`."""
    problem = subject.record.problem
    steps = [list(problem.limits[Label(kind, step, entry)]) for step in range(problem.sizes[0])]
    ends = steps[:1] if all(each == steps[0] for each in steps) else [steps[0], steps[-1]]
    soft = problem.soft[kind][entry]
    sort = "hard" if soft == math.inf else f"soft, with weight {_short(soft)}"

    rows = [row for row in subject.record.rows if (row.label.kind, row.label.entry) == (kind, entry)]
    weights = {_short(row.weight) for row in rows if row in subject.scaled.relaxed}
    if kind == "du" and soft == math.inf:
        rows.append(subject.record.rows[entry])  # the first input's row carries the first change
    moved = max((row.moved_by for row in rows if subject.program.settings["FALLBACK"]), default=0)
    allowed = [number for each in re.findall(r"moved by at most ([^;]+)", how) for number in _numbers(each)]
    return (
        [_numbers(each) for each in re.findall(r"\[(.*?)\]", where)] == ends
        and how.partition(";")[0] == sort
        and set(re.findall(r"relaxed with weight ([^;]+)", how)) == weights
        and moved <= min(allowed, default=0)
    )


def _check_limit_lines(file: str, text: str, subject: Subject) -> None:
    lines = re.findall(r"\b(u|x|y|du)\[(\d{1,9})\] in ([^:\n]*): ([^`\n]*)", text)
    limits = subject.record.problem.limits
    limited = {(label.kind, label.entry) for label, limit in limits.items() if is_limited(limit)}
    stated = {(kind, int(entry)) for kind, entry, _, _ in lines}
    require(stated == limited, f"{file} states limits on other quantities")
    for kind, entry, where, how in lines:
        require(
            _states_limit(subject, kind, int(entry), where, how.strip()),
            f"{file} states the limit on {kind}[{entry}] otherwise than it is kept",
        )


def check_prose(file: str, text: str, subject: Subject) -> None:
    """People read the count, the tolerance, the ranges and the limits in the header and on the page."""
    record = subject.record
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
    _check_limit_lines(file, text, subject)
