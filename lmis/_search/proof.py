"""Writing a claim and its multipliers as the document that the checker reads."""

from collections import defaultdict
from typing import Any

from lmis._builder import CEILING, EPSILON, RATE, Problem, Window, claim_of, signal_name
from lmis._model import LINEAR_MEASURES, Number, Vec, fast, root_above, rounded
from lmis.checker import least_format

ORIGIN_DIGITS = 50  # inputs that are nearly dependent cancel many digits, but floats told them apart


def _origins(window: Window, A: str, transposed: bool, has_room: bool) -> list[Vec]:
    """Each independent input of a map, as a combination of the named calls.

    Over many steps its exact weights grow to thousands of digits. Where the proof has room they are rounded,
    which keeps a multiplier semidefinite.
    """
    origins = [pair.origin for pair in window.pairs[A, transposed]]
    if not has_room:
        return origins
    return [{name: fast(rounded(c, ORIGIN_DIGITS)) for name, c in origin.items()} for origin in origins]


def _map_multipliers(window: Window, name: str, entries: Vec, has_room: bool) -> dict[str, Any]:
    """Restate multipliers on the window's independent inputs as multipliers on the named calls."""
    kind, operator = name.split(" ")
    A, transposed = operator.removesuffix(".T"), operator.endswith(".T")
    first = _origins(window, A, transposed, has_room)
    second = _origins(window, A, True, has_room) if kind == "adjoint" else first
    if kind != "adjoint":
        unit = fast(window.system.map(A).max) ** 2
        entries = {pair: value / unit for (i, j), value in entries.items() for pair in ((i, j), (j, i))}
    total: dict[tuple[str, str], Number] = defaultdict(int)
    for (i, j), value in entries.items():
        for a, c in first[i].items():
            for b, d in second[j].items():
                total[a, b] += value * c * d
    if kind == "adjoint":
        return {f"adjoint {a} {b}": str(value) for (a, b), value in total.items() if value}
    calls = sorted({a for a, _ in total})
    return {name: {"calls": calls, "matrix": [[str(total[a, b]) for b in calls] for a in calls]}}


def _spectrum_multiplier(entries: Vec) -> dict[str, Any]:
    """Each index is a call and its size, by which the builder divided that call's vectors."""
    calls = sorted({call for pair in entries for call in pair})
    matrix = [[str(entries.get((min(a, b), max(a, b)), 0) / (a[1] * b[1])) for b in calls] for a in calls]
    return {"calls": [name for name, _ in calls], "matrix": matrix}


def written_multipliers(window: Window, label: str, values: Vec, has_room: bool = False) -> dict[str, Any]:
    written: dict[str, Any] = {}
    matrices = defaultdict[str, Vec](dict)
    for key, value in values.items():
        if not value or not key or key[0] != label:
            continue
        _, fact, *indices = key
        if indices:
            matrices[fact][tuple(indices)] = value
        else:
            written[fact] = str(value)
    for name, entries in matrices.items():
        if name.startswith("spectrum"):
            written[name] = _spectrum_multiplier(entries)
        else:
            written |= _map_multipliers(window, name, entries, has_room)
    return written


def written_lyapunov(window: Window, history: int, values: Vec) -> dict[str, Any]:
    variables = window.variables[: window.extents[history].variables]
    indices = range(len(variables))
    return {
        "history": history,
        "basis": [{signal_name(signal): str(c) for signal, c in v.definition.items()} for v in variables],
        "matrix": [[str(values.get(("P", min(i, j), max(i, j)), 0)) for j in indices] for i in indices],
        "gaps": {key[1]: str(value) for key, value in values.items() if key[:1] == ("gap",)},
        **({EPSILON: str(values[(EPSILON,)])} if window.errors else {}),
    }


def document(problem: Problem, values: Vec, rho2: Number = None) -> dict[str, Any]:
    """`rho2` is given when it was not an unknown, as with a searched V."""
    question = problem.question
    if question.measure not in LINEAR_MEASURES:
        rate = {"theta": str(values[RATE])}
    elif question.inexact:
        values = {key: problem.norm_ratio * value for key, value in values.items()}
        C = rounded(max(values.get(CEILING, 1), 1), 6, 1)
        rate = {"rho2": str(rho2), "C": str(C), "gain": str(root_above(values[RATE]))}
    elif rho2 is None:
        rate = {"rho2": str(max(values[RATE], 0)), "C": "1"}
    else:  # the search finds c |s|^2 <= V <= |s|^2, and the claim wants a floor of one
        C = fast(rounded(problem.norm_ratio / values[RATE], 6, 1))
        values = {key: C * value for key, value in values.items()}
        rate = {"rho2": str(rho2), "C": str(C)}
    proof = {
        each.label: written_multipliers(problem.window, each.label, values) for each in problem.inequalities
    }
    if question.lyapunov == "full":
        proof = {"lyapunov": written_lyapunov(problem.window, question.history, values), **proof}
    claim = claim_of(question) | rate
    return {"format": least_format(claim), "claim": claim, "proof": proof}
