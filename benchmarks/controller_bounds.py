"""The generated C against exact optima, under the address and undefined-behaviour sanitizers.

Half of the states are solved cold, and half warm from the state before, which has nothing to do with them.
Some are solved again without the search for the active limits, which would hide a budget that is too small,
and all by a build that counts its operations.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

import certify
from benchmarks import c_programs, plants
from benchmarks.exact_mpc import ExactPlans, largest_error
from benchmarks.tables import Table
from solvers import MPC

STATES, WITHOUT_SEARCH = 10_000, 200
TRIALS = (
    (plants.aircraft, 1e-3, "double"),
    (plants.aircraft, 1e-3, "mixed"),
    (plants.cart, 1e-7, "double"),
    (plants.badly_scaled, 1e-6, "double"),
    (plants.cart, 0.1, "single"),
)
PROVED, RELAXED = 0, 3
_PATIENCE = 2e10  # operations, at worst, for all the states that are solved without the search


class Findings(NamedTuple):
    faults: int  # solves that break any promise
    missed: int  # states whose hard limits can be met, but whose status is 3
    can_be_met: int
    most: int  # iterations
    budget: int
    error_share: float  # the largest error over its bound
    work_share: float  # the most operations over the stated worst case


def _most_operations(folder: Path, level: str, warm: np.ndarray, cold: np.ndarray, few: np.ndarray) -> float:
    """Of every call, and of a few whose search soon gives up."""
    program = c_programs.build_counting(folder, [level])
    runs = [c_programs.answers(program, warm), c_programs.answers(program, cold, "cold")]
    runs.append(c_programs.answers(c_programs.build_counting(folder, [level, "-DMPC_GUESS_ROWS=1"]), few))
    return max(each.cost.max() for each in runs)


def _keeps_limits(arguments: dict, u: np.ndarray, u_prev: np.ndarray) -> bool:
    """Exactly: the difference of two doubles that are near each other fits in a long double."""
    hard = {"u_bounds": u} | (
        {} if "du_soft" in arguments else {"du_bounds": u.astype(np.longdouble) - u_prev}
    )
    for name, values in hard.items():
        lower, upper = (np.atleast_2d(np.array(end, float))[0] for end in arguments.get(name, (None, None)))
        if (values < lower).any() or (values > upper).any():  # an absent limit is NaN
            return False
    return True


def trial(
    arguments: dict, tol: float, precision: str, count: int, without_search: int, *, counted: bool = True
) -> Findings:
    (n, m), seen = np.shape(arguments["B"])[-2:], arguments["horizon"] if arguments.get("preview") else 1
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        stated = certify.codegen(MPC(**arguments), tol, folder, precision=precision).to_dict()
        rows = json.loads((folder / "mpc_problem.json").read_text())["rows"]
        inputs = plants.states(stated["ranges"], count, previewed=seen)
        inputs = inputs.astype(float if precision == "double" else np.float32).astype(float)
        warm, cold = np.split(np.arange(count), [count // 2])
        few = np.arange(min(without_search, max(int(_PATIENCE / stated["operations"]), 6)))
        level = "-O2" if count > 100 else "-O0"  # for a few states, compiling takes longer than running
        flags = [level, *c_programs.SANITIZED, "-DWITH_STATE"]
        program = c_programs.build(folder, flags)
        runs = [
            (warm, c_programs.answers(program, inputs[warm])),
            (cold, c_programs.answers(program, inputs[cold], "cold")),
        ]
        program = c_programs.build(folder, [*flags, "-DMPC_GUESS_ROWS=0"])
        runs.append((few, c_programs.answers(program, inputs[few])))
        work = _most_operations(folder, level, inputs[warm], inputs[cold], inputs[few]) if counted else 0.0

    labels = [(row["kind"], row["step"], row["entry"]) for row in rows]
    units = np.array([float(1 / Fraction(row["scale"])) for row in rows])
    problems = {PROVED: ExactPlans(arguments)}
    if arguments.get("fallback"):
        weights = {label: row["weight"] for label, row in zip(labels, rows, strict=True) if row["weight"]}
        problems[RELAXED] = ExactPlans(arguments, relaxed=weights)

    faults, share = int(work > stated["operations"]), 0.0
    for states, answers in runs:
        for state, status, iterations, bound, *_, u_and_warm_start in zip(states, *answers, strict=True):
            u, warm_start = np.split(u_and_warm_start, [m])
            hint = dict(zip(labels, (units * warm_start[: len(rows)]).tolist(), strict=True))
            error = largest_error(problems[status](inputs[state], hint), u) if status in problems else np.inf
            is_right = error <= bound <= tol and iterations <= stated["iterations"]
            faults += not (is_right and _keeps_limits(arguments, u, inputs[state, n + seen * n + m :][:m]))
            share = max(share, error / bound)
    statuses = np.concatenate([answers.status for _, answers in runs[:2]])
    missed = sum(problems[PROVED].can_be_met(inputs[state]) for state in np.flatnonzero(statuses == RELAXED))
    most = int(max(answers.iterations.max() for _, answers in runs))
    can_be_met = missed + int((statuses == PROVED).sum())
    return Findings(
        faults, missed, can_be_met, most, stated["iterations"], share, work / stated["operations"]
    )


def _findings(case: tuple[str, dict, float, str]) -> Findings:
    _, arguments, tol, precision = case
    return trial(arguments, tol, precision, STATES, WITHOUT_SEARCH)


def summary(precisions: list[str], findings: list[Findings]) -> Table:
    """A row for each precision, with the worst of its trials."""
    rows = []
    for precision in dict.fromkeys(precisions):
        own = [found for each, found in zip(precisions, findings, strict=True) if each == precision]
        counts = [sum(getattr(each, key) for each in own) for key in ("faults", "can_be_met", "missed")]
        shares = [(each.most / each.budget, each.error_share, each.work_share) for each in own]
        rows.append((f"`{precision}`", len(own), *counts, *np.max(shares, axis=0)))
    columns = ["Precision", "Plants", "Faults", "Feasible states", "Of those, relaxed"]
    return Table("trials", [*columns, "Iterations / K", "Error / bound", "Work / bound"], rows)


def tables() -> Iterator[Table]:
    cases = [(plant.__name__, plant(), tol, precision) for plant, tol, precision in TRIALS]
    for name, (arguments, tol) in plants.published().items():
        cases += [(name, arguments, tol, precision) for precision in ("double", "mixed")]
    findings = []
    with ProcessPoolExecutor() as pool:
        for (name, *_, precision), found in zip(cases, pool.map(_findings, cases), strict=True):
            print(name, precision, found, file=sys.stderr, flush=True)
            findings.append(found)
    yield summary([precision for *_, precision in cases], findings)
