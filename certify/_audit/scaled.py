"""The rows that the C has: that they are the problem's, their exact tables, and the step's rate."""

import math
from dataclasses import dataclass
from fractions import Fraction

from certify._audit.condensed import Condensed, is_limited
from certify._audit.enclosures import Matrix
from certify._audit.floating import Interval
from certify._audit.record import Label, Problem, Record, Row
from certify._audit.verdicts import require

_NONE = Interval(-math.inf, math.inf)


@dataclass(frozen=True)
class Scaled:
    """Forces f give the scaled rows the values unlimited p - H f, where H = coupling + diag(compliance)."""

    limits: list[Interval]  # in the user's units
    change: list[Interval]  # the hard limits on the change of the first input, which its rows carry too
    relaxed: list[Row]
    left_out: list[int]  # the places of the limits that no row enforces
    compliance: list[Fraction]
    own_compliance: list[Fraction]  # before any limit is relaxed
    unlimited: Matrix
    coupling: Matrix
    resolvent: Matrix  # (I + H)^-1
    stiffest: Fraction  # at least the norm of H


def _is_spare(row: Row, change: list[Interval]) -> bool:
    """A row of the first input may be soft if its limits never bind. They then count as left out."""
    kind, step, entry = row.label
    return (kind, step) == ("u", 0) and row.weight < math.inf and not is_limited(change[entry])


def _is_relaxed(row: Row, problem: Problem) -> bool:
    kind, step, entry = row.label
    own = problem.soft[kind][entry]
    if row.weight == own:
        return False
    may_give = own == math.inf and (kind in ("x", "y") or (kind == "du" and step > 0))
    has_weight = problem.fallback is True or row.weight == problem.fallback
    require(may_give and has_weight, f"{row.label} does not have the weight that the problem gives it")
    return True


def _rate(record: Record, H: Matrix) -> Fraction:
    """The step is (1 - lam/2) s + (lam/2) (H - I)(H + I)^-1 r(s) + a constant, and r moves no two points
    apart. So it contracts by rho if each eigenvalue h of H has |h - 1| / (h + 1) <= delta. Returns a bound
    on them."""
    delta = (record.rho - abs(1 - record.lam / 2)) / (record.lam / 2)
    require(record.rho < 1 and delta > 0, "rho is no rate of this step")
    stiffest, size = (1 + delta) / (1 - delta), len(H.rows)
    H.values()  # which asks for more bits if it needs them
    require(
        H.plus_diagonal([-1 / stiffest] * size).is_definite()
        and (-H).plus_diagonal([stiffest] * size).is_definite(),
        f"for this plant and these weights, the step does not contract by rho = {float(record.rho)}",
    )
    return stiffest


def scale(record: Record, condensed: Condensed) -> Scaled:
    problem, rows, m = record.problem, record.rows, record.problem.sizes[2]
    labels, place_of = [row.label for row in rows], {label: i for i, label in enumerate(condensed.labels)}
    require(labels[:m] == [Label("u", 0, j) for j in range(m)], "the first rows are not the first input")
    require(len(set(labels)) == len(labels), "a limit has two rows")
    for label in labels:
        require(label in place_of, f"{str(label)!a} has a row, but no limit")

    first_changes = [Label("du", 0, j) for j in range(m)]
    merged = [label for label in first_changes if problem.soft["du"][label.entry] == math.inf]
    change = [problem.limits[label] if label in merged else _NONE for label in first_changes]
    proper = [row for row in rows if not _is_spare(row, change)]
    relaxed = [row for row in proper if _is_relaxed(row, problem)]
    enforced = {*merged, *(row.label for row in proper)}
    left_out = [
        i for label, i in place_of.items() if label not in enforced and is_limited(condensed.limits[i])
    ]

    def kept(matrix: Matrix) -> Matrix:
        chosen = Matrix([matrix.rows[place_of[label]] for label in labels], matrix.radius, matrix.bits)
        return chosen.scaled([row.scale for row in rows])

    compliance = [
        Fraction(0) if row.weight == math.inf else record.penalty * row.scale**2 / Fraction(row.weight)
        for row in rows
    ]
    G, pull = kept(condensed.G), [1 / (1 + each) for each in compliance]
    coupling = (kept(condensed.free) @ G.transposed()).times(record.penalty)
    stiffest = _rate(record, coupling.plus_diagonal(compliance))
    pulled = G.scaled(pull)  # for Woodbury's identity
    inner = (condensed.P.times(1 / record.penalty) + G.transposed() @ pulled).inverse()
    return Scaled(
        limits=[condensed.limits[place_of[label]] for label in labels],
        change=change,
        relaxed=relaxed,
        left_out=left_out,
        compliance=compliance,
        own_compliance=[
            Fraction(0) if row in relaxed else own for row, own in zip(rows, compliance, strict=True)
        ],
        unlimited=kept(condensed.Z),
        coupling=coupling,
        resolvent=(-(pulled @ (inner @ pulled.transposed()))).plus_diagonal(pull),
        stiffest=stiffest,
    )
