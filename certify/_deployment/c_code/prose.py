"""What the generated files and the budget say of a controller's limits and of its work."""

import numpy as np

from certify._deployment.deadline import Design, Operations, most_operations


def short(number: float) -> str:
    """Exact, and without a needless .0."""
    return repr(float(number) + 0.0).removesuffix(".0")


def _interval(bounds: np.ndarray) -> str:
    """`bounds` are (lower, upper), each with an entry for each step."""
    first, last = (f"[{short(lower)}, {short(upper)}]" for lower, upper in bounds.T[[0, -1]])
    is_constant = (bounds == bounds[:, :1]).all()
    return f"in {first}" if is_constant else f"in limits that vary, from {first} at first to {last} at last"


def _treatment(design: Design, kind: str, entry: int, soft: float) -> str:
    hard = design.constants.hard
    places = [
        i for i, row in enumerate(design.rows.kept) if (row.label.kind, row.label.entry) == (kind, entry)
    ]
    parts = ["hard" if soft == np.inf else f"soft, with weight {short(soft)}"]
    if relaxed := [design.rows.kept[i] for i in places if design.rows.kept[i].is_relaxed]:
        which = "after the first step it is relaxed" if kind == "du" else "relaxed"
        parts.append(f"in status 3 {which} with weight {short(relaxed[0].weight)}")
    if kind == "du" and soft == np.inf:
        places.append(entry)  # the first input's row carries the first change
    if hard and places:
        parts.append(f"in status 0 moved by at most {hard.moved_by[places].max():g}")
    if idle := sum((label.kind, label.entry) == (kind, entry) for label in design.rows.left_out):
        parts.append(f"left out at {idle} of the steps, where it cannot bind in the ranges")
    return "; ".join(parts)


def limit_lines(design: Design) -> list[str]:
    """A line for each limited quantity."""
    lines = [
        f"{kind}[{entry}] {_interval(limit.given[:, :, entry])}: {_treatment(design, kind, entry, soft)}"
        for kind, limit in design.rows.problem.model.limits._asdict().items()
        for entry, soft in enumerate(limit.soft)
        if np.isfinite(limit.given[:, :, entry]).any()
    ]
    return lines or ["There are no limits, hard or soft."]


def hard_and_soft(design: Design) -> dict[str, list[str]]:
    """The arguments that have limits of each sort."""
    sorts: dict[str, list[str]] = {"hard": [], "soft": []}
    for limit in design.rows.problem.model.limits:
        weights = limit.soft[np.isfinite(limit.given).any(axis=(0, 1))]
        if np.isinf(weights).any():
            sorts["hard"].append(limit.name)
        if np.isfinite(weights).any():
            sorts["soft"].append(limit.name)
    return sorts


def operations_in_words(design: Design, operations: Operations) -> str:
    if design.precision.is_mixed:
        return f"{operations.total:,} operations, of which {operations.wide:,} are in double"
    return f"{operations.total:,} operations"


def work_in_words(design: Design) -> str:
    words = operations_in_words(design, most_operations(design))
    return f"at most {words.replace(' operations', ' floating-point operations')}"
